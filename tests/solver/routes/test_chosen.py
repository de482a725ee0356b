"""Chosen routes. The expected choice is the best of all sets of paths, each answered as listed routes."""

import csv
import itertools
import time
from pathlib import Path

import pytest

from qprp_batch import Arc, Network, Query, RiskGroup, Route, SolverOptions, iter_solutions, solve, solver
from tests.solver.oracle import Instance, grid, simple_paths
from tests.solver.routes.support import EXACT, OnRoutes, are_separate, as_route, held_to, mesh, service


def least_unreliability(instance, network, count, beside=()):
    paths, split = list(simple_paths(instance)), instance.query.max_paths > 1
    if not split:
        paths = [path for path in paths if not solver.blocking_reason(network, held_to(instance, [path]))]
    sizes = range(1, count + 1) if split else [min(count, len(paths))]
    teams = [(*beside, *team) for size in sizes for team in itertools.combinations(paths, size)]
    teams = [team for team in teams if team and (not split or are_separate(team))]
    return min((solve(network, held_to(instance, team), EXACT).unreliability for team in teams), default=1.0)


def check_choice(instance, count):
    network, query = instance.network, instance.query._replace(choose_routes=count)
    answer = solve(network, query, EXACT)
    assert answer.routes_optimal
    assert answer.unreliability == pytest.approx(least_unreliability(instance, network, count), rel=1e-9, abs=0)
    assert len(answer.routes) <= count
    assert (answer.reason is None) == bool(answer.routes)
    if answer.routes:
        again = solve(network, instance.query._replace(routes=[Route(route.arcs) for route in answer.routes]), EXACT)
        assert again[:11] == answer[:11]
        assert (again.routes, again.outages_per_year) == (answer.routes, answer.outages_per_year)


@pytest.mark.parametrize("split", [False, True])
def test_the_choice_is_the_best_of_all_sets_of_paths(split):
    for seed in range(40):
        check_choice(service(seed, split=split), 1 + seed % 4)


@pytest.mark.parametrize(("count", "rows", "columns", "seeds"), [(2, 3, 4, 8), (3, 3, 3, 8), (4, 3, 3, 4)])
def test_the_bounds_lose_no_better_team_in_a_mesh(count, rows, columns, seeds):
    for seed in range(seeds):
        check_choice(mesh(seed, rows, columns), count)


def links(*rows, **usual):
    return [Arc(*ends, 1, capacity=1, availability=up, arc_id=ends, **usual) for ends, up in rows]


TRAP = links(("sa", 0.999), ("ab", 0.999), ("bt", 0.999), ("sb", 0.99), ("at", 0.99))


def test_the_best_path_is_given_up_when_it_blocks_every_backup():
    network, query = Network(TRAP), Query("s", "t", rate=1, choose_routes=2)
    assert [found.arcs for found in iter_solutions(network, query._replace(choose_routes=1))] == [("sa", "ab", "bt")]
    answer = solve(network, query)
    assert [(route.route_id, route.arcs) for route in answer.routes] == [("1", ("sa", "at")), ("2", ("sb", "bt"))]
    assert answer.unreliability == pytest.approx((1 - 0.999 * 0.99) ** 2)
    assert [found.arcs for found, _ in solver.best_paths(network, query, 5)] == [("sa", "at"), ("sb", "bt")]
    assert solve(network, query._replace(rate=2, max_paths=2)).reliability == pytest.approx((0.999 * 0.99) ** 2)


def test_without_a_route_to_choose_the_reason_is_that_of_all_paths():
    network, query = Network(TRAP), Query("s", "t", time_limit=1, rate=1, choose_routes=2)
    answer = solve(network, query, importance=3)
    assert (answer.reliability, answer.reason, answer.routes, answer.routes_optimal) == (0, "too slow", (), True)
    assert solver.quickest_time(network, query) == 2


def test_a_route_that_adds_nothing_is_not_chosen():
    network = Network(links(("sa", 0.9), ("at", 0.9), ("st", 0.9)))
    assert len(solve(network, Query("s", "t", rate=1, choose_routes=4)).routes) == 2


def test_a_large_mesh_gets_good_routes_in_time_and_the_same_on_every_run():
    network, query = Network(grid(14, 14, 0.999)), Query("2,2", "11,11", rate=1)
    solve(network, query._replace(choose_routes=2), SolverOptions(max_seconds=1e-3))  # loads the kernels
    start = time.process_time()
    hurried = solve(network, query._replace(choose_routes=4), SolverOptions(max_seconds=0.02))
    assert time.process_time() - start < 0.3
    assert (hurried.precision, hurried.routes_optimal) == ("exact", False)
    assert hurried.unreliability <= 1 - 0.999**18 + 1e-12
    first, second = (solve(network, query._replace(choose_routes=2)) for _ in range(2))
    assert first.routes == second.routes
    assert (first.unreliability, first.routes_optimal) == (pytest.approx((1 - 0.999**18) ** 2), True)


@pytest.mark.parametrize("split", [False, True])
def test_a_better_backup_is_offered_only_if_it_does_better(split):
    offered = 0
    for seed in range(40):
        instance = service(seed, split=split)
        network, paths = instance.network, list(simple_paths(instance))[:1]
        if not paths:
            continue
        answer = solve(network, held_to(instance, paths)._replace(target=1), importance=1)
        best = least_unreliability(instance, network, 1, beside=paths)
        if answer.better_backup is None:
            assert best >= answer.unreliability * (1 - 1e-8)
            continue
        offered += 1
        pair = instance.query._replace(routes=[as_route(paths[0]), Route(answer.better_backup.arcs)])
        assert answer.unreliability_with_better_backup == solve(network, pair).unreliability == pytest.approx(best)
    assert offered > 10


def test_a_backup_is_offered_only_with_importance_and_for_a_missed_target():
    arcs = links(("sa", 0.99), ("at", 0.99), ("sb", 0.99), ("bt", 0.99), risk_groups=["duct"]) + links(("st", 0.9))
    network = Network(arcs, risk_groups=[RiskGroup("duct", 0.99)])
    query = Query("s", "t", target=0.995, rate=1, routes=[Route(["sa", "at"]), Route(["sb", "bt"])])
    answer = solve(network, query, importance=1)
    assert (answer.verdict, answer.better_backup.arcs, answer.better_backup.shared) == ("missed", ("st",), ())
    assert answer.unreliability_with_better_backup == pytest.approx(0.1 * (1 - 0.99**3))
    assert solve(network, query).better_backup is None
    assert solve(network, query._replace(target=0.9), importance=1).better_backup is None


def test_the_example_job_gives_the_table_in_the_manual():
    """Each figure is also the sum over all states of the routes that were chosen."""
    root = Path(__file__).parents[3]
    with (root / "jobs/smart_grid/arcs.csv").open() as file:
        rows = list(csv.DictReader(file))
    arcs = {}
    for row in rows:
        law = [float(chance) for chance in row["probabilities"].split()]
        ends, figures = (row["from_node"], row["to_node"]), (int(row["lead_time"]), int(row["cost"]))
        arcs[row["arc_id"]] = Arc(*ends, *figures, range(len(law)), law, arc_id=row["arc_id"])
    network, manual = Network(arcs.values()), (root / "docs/routes.md").read_text(encoding="utf-8")
    with (root / "jobs/smart_grid/split_queries.csv").open() as file:
        for row in csv.DictReader(file):
            numbers = {name: int(row[name]) for name in Query._all_fields if name in row}
            query = Query(**numbers | {"source": row["source"], "sink": row["sink"]})
            answer = solve(network, query, EXACT)
            paths = [(route.nodes, [arcs[name] for name in route.arcs]) for route in answer.routes]
            truth = OnRoutes(Instance(list(arcs.values()), [], [], query), paths)
            assert (answer.unreliability, answer.routes_optimal) == (pytest.approx(truth.unreliability()), True)
            assert f"| {answer.reliability:.6f} |" in manual
