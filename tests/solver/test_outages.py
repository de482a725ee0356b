"""Outages a year, against the Markov chain of all states and against a simulation of failures and repairs in time."""

import functools
import math
import random

import pytest

from qprp_batch import Arc, Network, Node, Query, RiskGroup, SolverOptions, solve
from tests.solver.oracle import AllStates, grid, random_instance

YEAR = 8766
EXACT = {"tolerance": 0, "absolute_tolerance": 0}


@functools.cache
def timed_instance(seed):
    """Its network with repair times, its query, and the rate of all repairs that lead from failing to working."""
    instance, draw = random_instance(seed, chain=seed % 3 == 0, limits=seed % 4 > 0), random.Random(seed)
    arcs, nodes, groups = (
        [each._replace(repair_hours=draw.choice([2, 12, 700])) for each in rows] for rows in instance[:3]
    )
    hours = {("arc", arc.arc_id): arc.repair_hours for arc in arcs}
    hours |= {
        (kind, each[0]): each.repair_hours for kind, rows in (("node", nodes), ("risk_group", groups)) for each in rows
    }
    states = AllStates(instance)
    rate = sum((states.unreliability() - states.unreliability(perfect=part)) / hours[part] for part in states.laws)
    return Network(arcs, nodes, groups), instance.query, YEAR * rate


@pytest.mark.parametrize("method", ["auto", "factoring", "frontier", "blocks", "disjoint_products"])
def test_each_method_gives_the_rate_of_the_repairs_that_end_an_outage(method):
    for seed in range(40):
        network, query, truth = timed_instance(seed)
        answer = solve(network, query, SolverOptions(method=method, **EXACT))
        figures = answer.outages_per_year_lower, answer.outages_per_year, answer.outages_per_year_upper
        assert figures == pytest.approx([truth] * 3, rel=1e-6, abs=1e-9), seed


@pytest.mark.parametrize("tolerance", [10, 1, 0.1, 1e-3, 1e-6])
def test_the_bounds_hold_at_every_tolerance(tolerance):
    cases = [timed_instance(seed) for seed in range(40)]
    for up in (0.7, 0.99):
        network = Network([arc._replace(repair_hours=2 + 20 * (i % 3)) for i, arc in enumerate(grid(4, 4, up))])
        exact = solve(network, Query("0,1", "3,2", 1), SolverOptions(method="frontier", **EXACT))
        cases.append((network, Query("0,1", "3,2", 1), exact.outages_per_year))
    for network, query, truth in cases:
        answer = solve(network, query, SolverOptions(method="factoring", tolerance=tolerance))
        assert answer.outages_per_year_lower <= answer.outages_per_year <= answer.outages_per_year_upper
        assert (
            answer.outages_per_year_lower * (1 - 1e-9) - 1e-9
            <= truth
            <= answer.outages_per_year_upper * (1 + 1e-9) + 1e-9
        )


def test_a_simulation_in_time_sees_as_many_outages_and_as_long():
    """Three channels, two of them needed, beside two links in one duct through a router."""
    network = Network(
        [
            Arc("A", "B", 1, capacity=5, availability=0.8, channels=3, repair_hours=10),
            Arc("A", "M", 1, capacity=10, availability=0.9, risk_groups=["duct"], repair_hours=4),
            Arc("M", "B", 1, capacity=10, availability=0.7, risk_groups=["duct"], repair_hours=30),
        ],
        [Node("M", 0.95, repair_hours=2)],
        [RiskGroup("duct", 0.9, repair_hours=50)],
    )
    units = [(0.8, 10)] * 3 + [(0.9, 4), (0.7, 30), (0.95, 2), (0.9, 50)]
    draw, is_up, works = random.Random(1), [True] * len(units), True
    hours = hours_down = outages = 0
    for _ in range(150_000):
        rates = [((1 - up) / up if state else 1) / repair for state, (up, repair) in zip(is_up, units, strict=True)]
        stay = draw.expovariate(sum(rates))
        hours, hours_down = hours + stay, hours_down + stay * (not works)
        (changed,) = draw.choices(range(len(units)), rates)
        is_up[changed] = not is_up[changed]
        worked, works = works, sum(is_up[:3]) >= 2 or all(is_up[3:])
        outages += worked and not works
    answer = solve(network, Query("A", "B", rate=10), SolverOptions(**EXACT))
    noise = 4 / math.sqrt(outages)
    assert answer.outages_per_year == pytest.approx(outages / hours * YEAR, rel=noise)
    assert answer.mean_outage_hours == pytest.approx(hours_down / outages, rel=noise)


def test_only_a_component_on_a_solution_needs_a_repair_time():
    """Each crossing is quick or cheap. With the third way, a path keeps either limit of 5, but not both."""
    ways = [(1, 4, 3), (4, 1, 3), (3, 3, None)]
    arcs = [Arc("s", "m", lead, cost, capacity=1, availability=0.9, repair_hours=hours) for lead, cost, hours in ways]
    arcs += [Arc("m", "t", lead, cost, capacity=1, availability=0.9, repair_hours=3) for lead, cost, _ in ways[:2]]
    tight, loose = (solve(Network(arcs), Query("s", "t", None, limit, limit, rate=1)) for limit in (5, 7))
    assert tight.outages_per_year == pytest.approx(YEAR * 4 * 0.1 / 3 * 0.9 * 0.19, rel=1e-3)
    assert loose.outages_per_year is None


@pytest.mark.parametrize("hours", [None, 5])
def test_a_query_that_never_works_has_no_outages(hours):
    answer = solve(
        Network([Arc("s", "t", 1, capacity=1, availability=0.9, repair_hours=hours)]), Query("s", "t", rate=2)
    )
    assert (answer.outages_per_year, answer.mean_outage_hours) == (hours and 0, None)
