"""Listed routes, alone or split. Expected values are sums over all states (support.py), or worked out by hand."""

import itertools
import math
import time

import pytest

from qprp_batch import Arc, Network, Node, Query, RiskGroup, Route, SolverOptions, iter_solutions, solve, solver
from tests.solver.oracle import Instance, grid, simple_paths
from tests.solver.routes.support import EXACT, OnRoutes, held_to, service, some_paths


def listed_cases(split, count):
    instances = ((seed, service(seed, split=split)) for seed in range(count))
    return [(instance, paths) for seed, instance in instances if (paths := some_paths(instance, seed))]


def parallel(*arcs):
    """Arcs from s to t, each a route."""
    network = Network([Arc("s", "t", **{"lead_time": 1, "capacity": 10, "availability": 0.9} | arc) for arc in arcs])
    return network, [Route([str(number + 1)]) for number in range(len(arcs))]


@pytest.mark.parametrize("split", [False, True])
def test_every_figure_is_the_sum_over_all_states(split):
    working = 0
    for instance, paths in listed_cases(split, 70):
        truth, answer = OnRoutes(instance, paths), solve(instance.network, held_to(instance, paths), importance=20)
        assert (answer.precision, answer.unreliability) == ("exact", pytest.approx(truth.unreliability(), rel=1e-12))
        assert answer.outages_per_year == pytest.approx(truth.outages_per_year(), rel=1e-9, abs=1e-12)
        assert (answer.reason is not None) == truth.fails.all()
        alone = instance._replace(query=instance.query._replace(max_paths=1))
        each = [OnRoutes(alone, [path]) for path in paths]
        assert [route.unreliability for route in answer.routes] == pytest.approx([one.unreliability() for one in each])
        assert answer.n_solutions == (None if split else sum(not one.fails.all() for one in each))
        if answer.reason or not answer.unreliability:
            continue
        working += 1
        shares = {row[:2]: row.share for row in answer.importance}
        for name in truth.laws:
            assert shares.get(name, 0) == pytest.approx(1 - truth.unreliability(name) / answer.unreliability, abs=1e-9)
        assert {row[:2] for row in answer.importance if row.single_point_of_failure} == truth.single_points()
        sets = truth.failure_sets()
        assert [found.probability for found in answer.failure_sets] == pytest.approx(sorted(sets.values())[::-1][:20])
        assert all(sets[frozenset(found.failures)] == pytest.approx(found.probability) for found in answer.failure_sets)
    assert working > 25


def test_a_free_query_is_the_query_with_all_its_paths_listed():
    """So rates, alone or with a demand, are checked for free queries too, and listed routes never beat them."""
    for seed in range(60):
        instance = service(seed)
        network, free, paths = instance.network, instance.query, list(simple_paths(instance))
        if not paths:
            continue
        listed, answer = held_to(instance, paths), solve(network, free, EXACT)
        assert answer.unreliability == pytest.approx(OnRoutes(instance, paths).unreliability(), rel=1e-12)
        on_routes = solve(network, listed, EXACT, importance=1)
        assert (on_routes.reason, on_routes.n_solutions) == (answer.reason, answer.n_solutions)
        assert on_routes.outages_per_year == pytest.approx(answer.outages_per_year)
        assert on_routes.unreliability_if_rerouted == pytest.approx(answer.unreliability, rel=1e-12)
        assert sorted(iter_solutions(network, listed)) == sorted(iter_solutions(network, free))
        assert solver.best_paths(network, listed, 50) == solver.best_paths(network, free, 50)
        assert solver.quickest_time(network, listed) == solver.quickest_time(network, free)
        assert solver.blocking_reason(network, listed) == answer.reason
        assert solve(network, held_to(instance, paths[:2])).unreliability >= answer.unreliability * (1 - 1e-12)


@pytest.mark.parametrize("split", [False, True])
def test_one_more_route_or_path_never_hurts(split):
    for instance, paths in listed_cases(split, 40):
        network, query = instance.network, held_to(instance, paths)
        longer = [query._replace(routes=query.routes[: count + 1]) for count in range(len(paths))]
        wider = [query._replace(max_paths=count) for count in range(1, 5)] if split else []
        for queries in (longer, wider):
            values = [solve(network, each).unreliability for each in queries]
            assert all(after <= before * (1 + 1e-12) for before, after in itertools.pairwise(values))


def test_the_quickest_time_of_a_split_query_is_the_least_limit_that_it_keeps():
    for instance, paths in listed_cases(True, 40):
        network, query = instance.network, held_to(instance, paths)
        quickest = solver.quickest_time(network, query)
        assert (solver.blocking_reason(network, query._replace(time_limit=quickest)) is None) == (quickest is not None)
        if quickest:
            assert solver.blocking_reason(network, query._replace(time_limit=math.nextafter(quickest, 0)))


def test_numbers_compare_as_typed():
    arcs = [
        Arc("s", "m", 0.1, 0.1, capacity=0.7, availability=0.9),
        Arc("m", "t", 0.2, 0.2, capacity=1, availability=1),
    ]
    query = Query("s", "t", 2.1, 3.3, 0.63, routes=[Route(nodes=["s", "m", "t"])])
    assert solve(Network(arcs), query).reliability == pytest.approx(0.9)  # 2.1 / 0.7 is above 3 in floats
    for column, reason in [("time_limit", "too narrow"), ("budget", "too dear")]:
        tighter = query._replace(**{column: math.nextafter(getattr(query, column), 0)})
        assert solve(Network(arcs), tighter).reason == reason
    network, routes = parallel({"capacity": 0.1}, {"capacity": 0.7})
    assert solve(network, Query("s", "t", rate=0.8, routes=routes, max_paths=2)).reliability == pytest.approx(0.81)


def test_tiny_probabilities_keep_their_digits():
    network, routes = parallel(*[{"availability": 0.999999999, "repair_hours": 8766}] * 3)
    for max_paths, rate, expected, needed in [(1, 10, 1e-27, 3), (2, 20, 3e-18 - 2e-27, 2)]:
        answer = solve(network, Query("s", "t", rate=rate, routes=routes, max_paths=max_paths))
        assert answer.unreliability == pytest.approx(expected, rel=1e-12, abs=0)
        assert answer.mean_outage_hours == pytest.approx(8766 / needed)


def test_each_route_says_what_it_shares_and_why_it_never_helps():
    ends = {"a": "sm", "b": "mt", "c": "sm", "d": "mt", "slow": "st", "thin": "st", "cut": "st"}
    unusual = {"a": {"risk_groups": ["duct"]}, "d": {"risk_groups": ["duct"]}, "slow": {"lead_time": 9}}
    unusual |= {"thin": {"capacity": 1}, "cut": {"availability": 0}}
    usual = {"lead_time": 1, "capacity": 10, "availability": 0.9}
    arcs = [Arc(*pair, arc_id=name, **usual | unusual.get(name, {})) for name, pair in ends.items()]
    network = Network(arcs, [Node("s", 0.99)], [RiskGroup("duct", 0.99)])
    routes = [Route(names) for names in (["a", "b"], ["c", "d"], ["slow"], ["thin"], ["cut"])]
    chunks = []
    answer = solve(network, Query("s", "t", time_limit=5, rate=10, routes=routes), on_solutions=chunks.append)
    assert [route.reason for route in answer.routes] == [None, None, "too slow", "too narrow", "disconnected"]
    assert [route.shared for route in answer.routes] == [(), (("node", "m"), ("risk_group", "duct")), (), (), ()]
    assert [found.arcs for found in chunks[0].solutions(network)] == [("a", "b"), ("c", "d")]
    assert answer.outages_per_year is answer.unreliability_if_rerouted is None


def test_a_route_that_cannot_take_a_useful_share_says_so():
    network, routes = parallel({"cost": 2}, {"cost": 2}, {"cost": 2, "capacity": 1}, {"cost": 3})
    query = Query("s", "t", budget=40, rate=20, routes=routes, max_paths=2)
    assert [route.reason for route in solve(network, query).routes] == [None, None, "too narrow", "too dear"]
    assert solve(network, query._replace(budget=39)).reason == "too dear"
    assert solve(network, query._replace(rate=21, budget=None)).reason == "too narrow"


def test_routes_of_many_channels_add_up():
    network, routes = parallel(*[{"channels": 40}] * 3)
    answer = solve(network, Query("s", "t", rate=1000, routes=routes, max_paths=3), EXACT)
    fewer_than_100_up = sum(math.comb(120, up) * 0.9**up * 0.1 ** (120 - up) for up in range(100))
    assert answer.unreliability == pytest.approx(fewer_than_100_up, rel=1e-12)


def all_paths_of_grid(rows, columns, availability):
    arcs = [arc._replace(arc_id=f"a{i}", repair_hours=5) for i, arc in enumerate(grid(rows, columns, availability))]
    instance = Instance(arcs, [], [], Query("0,0", f"{rows - 1},{columns - 1}", 1))
    return instance, held_to(instance, list(itertools.islice(simple_paths(instance), 1000)))


def test_hundreds_of_overlapping_routes_are_exact():
    instance, query = all_paths_of_grid(4, 4, 0.9)
    answer = solve(instance.network, query, importance=3)
    assert (len(answer.routes), answer.precision) == (184, "exact")
    assert answer.unreliability == pytest.approx(
        solve(instance.network, instance.query, EXACT).unreliability, rel=1e-12
    )
    assert [found.probability for found in answer.failure_sets] == pytest.approx(
        [0.01, 0.01, 0.001]
    )  # corners, then beyond


def test_the_bounds_hold_when_cases_are_left_out(monkeypatch):
    instance, query = all_paths_of_grid(5, 4, 0.8)
    query = query._replace(routes=query.routes[::23])
    exact = solve(instance.network, query, EXACT, importance=40)
    monkeypatch.setattr("qprp_batch.solver.routes.exact.diagram.WIDEST", 16)
    answer = solve(instance.network, query, EXACT, importance=5)
    assert (exact.precision, answer.precision) == ("exact", "estimated")
    assert answer.unreliability_lower < exact.unreliability < answer.unreliability_upper
    assert abs(answer.unreliability - exact.unreliability) < 5 * answer.std_error
    assert answer.outages_per_year_lower <= exact.outages_per_year <= answer.outages_per_year_upper
    shares = {row[:2]: row.share for row in exact.importance}
    assert all(row.share_lower <= shares[row[:2]] <= row.share_upper for row in answer.importance)


def test_a_thousand_routes_obey_the_time_limit():
    instance, query = all_paths_of_grid(5, 5, 0.5)
    network, start = instance.network, time.process_time()
    answer = solve(network, query._replace(target=0.9), SolverOptions(max_seconds=1e-3))
    assert time.process_time() - start < 1.5
    assert answer.precision == "estimated"
    assert answer.bounds_only
    assert answer.unreliability == answer.unreliability_upper >= solve(network, instance.query).unreliability
    assert answer.verdict != "met"
