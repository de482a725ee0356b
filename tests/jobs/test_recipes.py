"""The generated problems against the paper's recipe, with every simple path listed in plain Python."""

import math
import random
import statistics

import pytest

from qprp_batch.jobs.generators import generate_here
from qprp_batch.jobs.job import Generate
from qprp_batch.jobs.path_totals import path_totals
from tests.run.support import ROOT

SMALL = {"min_nodes": 11, "max_nodes": 12, "networks_per_size": 2, "seed": 5}


def simple_paths(arcs, node, sink, seen=()):
    if node == sink:
        yield []
        return
    for arc in arcs:
        for tail, head in ((arc["from_node"], arc["to_node"]), (arc["to_node"], arc["from_node"])):
            if tail == node and head not in seen:
                yield from ([arc, *rest] for rest in simple_paths(arcs, head, sink, (*seen, node)))


def check_limits_and_solutions(arcs, result, multiple):
    """Returns the number of simple paths."""
    paths = [
        (
            sum(a["lead_time"] for a in path),
            sum(a["cost"] for a in path),
            min(len(a["probabilities"]) for a in path) - 1,
        )
        for path in simple_paths(arcs, result["source"], result["sink"])
    ]
    lead_time, cost, capacity = map(statistics.mean, zip(*paths, strict=True))
    demand, time_limit = multiple * math.ceil(capacity), math.floor(lead_time)
    assert (result["demand"], result["time_limit"], result["budget"]) == (demand, time_limit, demand * int(cost))
    fitting = [path for path in paths if path[0] + math.ceil(demand / path[2]) <= time_limit and path[1] <= int(cost)]
    assert result["n_solutions"] == len(fitting)
    return len(paths)


@pytest.mark.parametrize("seed", range(30))
def test_path_totals_equal_those_of_the_listed_paths(seed):
    draws = random.Random(seed)
    size = draws.randint(2, 9)
    ends = [(node, draws.randrange(node)) for node in range(1, size)]
    ends += [tuple(draws.sample(range(size), 2)) for _ in range(draws.randrange(12))]
    arcs = [(*pair, draws.randrange(9), draws.randrange(9), draws.randint(1, 6)) for pair in ends]
    source, sink = draws.sample(range(size), 2)

    paths = simple_paths([{"from_node": arc[0], "to_node": arc[1], "figures": arc[2:]} for arc in arcs], source, sink)
    columns = [list(zip(*[arc["figures"] for arc in path], strict=True)) for path in paths]
    each = [(1, sum(lead_times), sum(costs), min(capacities)) for lead_times, costs, capacities in columns]
    assert path_totals(arcs, source, sink) == tuple(map(sum, zip(*each, strict=True)))


def test_random_networks_follow_the_recipe_wherever_they_are_made(tmp_path, submit):
    (tmp_path / "job.yaml").write_text(f"generate: {SMALL}\noutput: run")
    run = submit(tmp_path / "job.yaml")

    assert run.manifest.inputs == generate_here(Generate(**SMALL)).hashes()
    assert run.manifest.inputs != generate_here(Generate(**SMALL | {"seed": 6})).hashes()
    assert run.table("stats")["group"].to_pylist() == ["n=11", "n=12", None]
    for result in run.table("results").to_pylist():
        arcs = run.inventory().rows("arcs", result["network_id"]).to_pylist()
        assert 15 <= len({(arc["from_node"], arc["to_node"]) for arc in arcs}) == len(arcs) <= 32
        for arc in arcs:
            law = arc["probabilities"]
            assert (law[0], sum(law)) == (0.01, pytest.approx(1))
            assert (3 <= arc["lead_time"] <= 10, 5 <= arc["cost"] <= 15, 5 <= len(law) - 1 <= 20) == (True,) * 3
        check_limits_and_solutions(arcs, result, 1)


def test_arpanet_has_the_paths_and_the_demands_of_table_3(tmp_path, submit):
    run = submit(ROOT / "jobs/arpanet.yaml", output=tmp_path)
    results, arcs = run.table("results").to_pylist(), run.inventory().arcs.to_pylist()
    assert [result["demand"] for result in results] == list(range(96, 151, 6))
    assert check_limits_and_solutions(arcs, results[0], 16) == check_limits_and_solutions(arcs, results[-1], 25) == 1610
    assert results[0]["n_solutions"] > results[-1]["n_solutions"] > 0
