"""Each method against the sum over all states in oracle.py, and the laws that any answer obeys."""

import collections
import functools
import random

import pytest

from qprp_batch import Arc, Network, Node, Query, RiskGroup, SolverOptions, solve
from tests.solver.oracle import AllStates, grid, random_instance

EXACT = SolverOptions(tolerance=0, absolute_tolerance=0, solutions="skip")


def exactly(method):
    return EXACT.model_copy(update={"method": method})


@functools.cache
def truth(seed, **kind):
    return AllStates(random_instance(seed, **kind)).unreliability()


@pytest.mark.parametrize(
    ("method", "kind"),
    [
        ("factoring", {}),
        ("disjoint_products", {}),
        ("frontier", {"limits": False}),
        ("blocks", {"chain": True}),
        ("blocks", {"chain": True, "limits": False}),
    ],
)
def test_each_method_gives_the_sum_over_all_states(method, kind):
    used = collections.Counter()
    for seed in range(200):
        instance = random_instance(seed, **kind)
        answer = solve(instance.network, instance.query, exactly(method))
        assert answer.unreliability == pytest.approx(truth(seed, **kind), rel=1e-11, abs=0), seed
        assert answer.precision == "exact"
        used[answer.method] += 1
    assert used[method] > 70


@pytest.mark.parametrize("tolerance", [3, 0.3, 1e-2, 1e-5])
@pytest.mark.parametrize("max_seconds", [1e-9, 10])
def test_bounds_contain_the_truth(tolerance, max_seconds):
    options = SolverOptions(tolerance=tolerance, absolute_tolerance=0, max_seconds=max_seconds)
    for seed in range(200 if max_seconds > 1 else 25):
        instance = random_instance(seed)
        answer = solve(instance.network, instance.query, options)
        lower, upper = answer.unreliability_lower, answer.unreliability_upper
        assert lower * (1 - 1e-12) <= truth(seed) <= upper * (1 + 1e-12), seed
        assert lower <= answer.unreliability <= upper
        assert (answer.precision == "exact") == (lower == upper)
        assert (answer.precision == "estimated") == (upper - lower > tolerance * lower)


def meshed(seed):
    """Too large for the oracle, with three capacities, failing nodes, a duct and both limits."""
    draw = random.Random(seed)
    arcs = [
        Arc(arc.from_node, arc.to_node, draw.randint(1, 3), draw.randint(1, 3), [0, 1, 2], [0.01, 0.04, 0.95])
        for arc in grid(3, 5, 1)
    ]
    arcs = [arc._replace(risk_groups=["duct"] * (draw.random() < 0.15)) for arc in arcs]
    network = Network(arcs, [Node("1,1", 0.99), Node("1,3", 0.98)], [RiskGroup("duct", 0.99)])
    return network, Query("1,0", "1,4", 4, draw.randint(14, 22), 4 * draw.randint(12, 20))


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_of_spare_paths_hold_on_meshes(seed):
    network, query = meshed(seed)
    reference = solve(network, query, exactly("disjoint_products"))
    assert reference.method == "disjoint_products"
    for tolerance in (10, 1, 0.1, 1e-3, 1e-6):
        answer = solve(network, query, exactly("factoring").model_copy(update={"tolerance": tolerance}))
        assert answer.unreliability_lower <= reference.unreliability * (1 + 1e-12)
        assert answer.unreliability_upper >= reference.unreliability * (1 - 1e-12)


def test_more_time_budget_or_capacity_never_hurts():
    for seed in range(100):
        instance = random_instance(seed)
        query = instance.query._replace(time_limit=6, budget=30)
        wider = [arc._replace(capacities=[2 * c for c in arc.capacities]) for arc in instance.arcs]
        before = solve(instance.network, query, EXACT).unreliability
        for network, easier in [
            (instance.network, query._replace(time_limit=7.1)),
            (instance.network, query._replace(budget=41)),
            (instance._replace(arcs=wider).network, query),
        ]:
            assert solve(network, easier, EXACT).unreliability <= before * (1 + 1e-12), seed


def test_reordering_changes_no_bit_and_renaming_changes_nothing():
    for seed in range(100):
        instance, draw = random_instance(seed), random.Random(seed)
        arcs, nodes, groups = (draw.sample(rows, len(rows)) for rows in instance[:3])
        assert solve(Network(arcs, nodes, groups), instance.query)[:11] == solve(instance.network, instance.query)[:11]
        name = collections.defaultdict(lambda draw=draw: f"x{draw.random()}")
        renamed = Network(
            [arc._replace(from_node=name[arc.from_node], to_node=name[arc.to_node], arc_id=None) for arc in arcs],
            [node._replace(node_id=name[node.node_id]) for node in nodes],
            groups,
        )
        query = instance.query._replace(source=name[instance.query.source], sink=name[instance.query.sink])
        assert solve(renamed, query, EXACT).unreliability == pytest.approx(truth(seed), rel=1e-11, abs=0)


def test_a_tiny_unreliability_keeps_its_digits():
    network = Network([Arc("a", "b", 1, capacity=1, availability=0.999999999)] * 2)
    assert solve(network, Query("a", "b", 1), EXACT).unreliability == pytest.approx(1e-18, rel=1e-14, abs=0)


def test_decimals_compare_as_typed():
    arcs = [Arc("a", "b", 0.1, 0.1, capacity=0.3, availability=1), Arc("b", "c", 0.2, 0.2, capacity=1, availability=1)]
    assert solve(Network(arcs), Query("a", "c", 0.9, time_limit=3.3, budget=0.27)).reliability == 1
    assert solve(Network(arcs), Query("a", "c", 0.9, time_limit=3.2999999999)).reliability == 0


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        (Query("b", "a", 1), "disconnected"),
        (Query("a", "b", 1, time_limit=5.5), "too slow"),
        (Query("a", "b", 1, budget=1.9), "too dear"),
        (Query("a", "b", 1, time_limit=6, budget=2), "too dear"),
        (Query("a", "b", 3, time_limit=6), "too narrow"),
    ],
)
def test_no_solution_is_an_answer_with_a_reason(query, reason):
    quick, cheap = (Arc("a", "b", *ways, capacity=2, availability=0.9, directed=True) for ways in [(5, 9), (8, 2)])
    answer = solve(Network([quick, cheap]), query, importance=3)
    assert (answer.reliability, answer.precision, answer.n_solutions, answer.reason) == (0, "exact", 0, reason)
    assert answer.importance == answer.failure_sets == ()


@pytest.mark.parametrize(("target", "verdict"), [(0.97, "met"), (0.98, "met"), (0.9800001, "missed"), (None, None)])
def test_verdicts(target, verdict):
    network = Network([Arc("a", "b", 1, capacity=1, availability=up) for up in (0.9, 0.8)])  # 1 - 0.1 * 0.2, by hand
    assert solve(network, Query("a", "b", 1, target=target)).verdict == verdict


@pytest.mark.parametrize(("margin", "verdict"), [(1 + 1e-5, "met"), (1 - 1e-5, "missed")])
def test_a_target_is_refined_past_the_tolerance(margin, verdict):
    network, query = meshed(1)
    reference = solve(network, query, exactly("disjoint_products")).unreliability
    options = SolverOptions(tolerance=1, method="factoring")
    assert solve(network, query._replace(target=1 - reference * margin), options).verdict == verdict
