"""What a query might use, against NetworkX's list of all simple paths."""

import math
import random

import networkx as nx
import pytest

from qprp_batch.audit.changes.reach import within_reach
from qprp_batch.model import Arc, Network, Node, Query


def random_network(generator, directed):
    arcs = [
        Arc(
            *generator.choices("ABCDEFGH", k=2),
            lead_time=generator.randint(0, 4),
            cost=generator.randint(0, 2),
            capacity=generator.choice([1, 10, 10]),
            availability=0.9,
            directed=generator.random() < directed,
        )
        for _ in range(11)
    ]
    return Network(arcs, [Node("A"), Node("B"), Node("C", transit=False)])


def on_solutions(network, query):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from("AB")
    for arc in network.arcs:
        graph.add_edge(arc.from_node, arc.to_node, key=arc)
        if not arc.directed:
            graph.add_edge(arc.to_node, arc.from_node, key=arc)
    graph.remove_nodes_from("C")
    found = set()
    for path in nx.all_simple_edge_paths(graph, "A", "B"):
        arcs = [arc for *_, arc in path]
        width = min(arc.capacities[-1] for arc in arcs)
        time = sum(arc.lead_time for arc in arcs) + math.ceil((query.demand or 0) / width)
        cost = query.amount * sum(arc.cost for arc in arcs)
        if width >= (query.rate or 0) and time <= (query.time_limit or math.inf) and cost <= (query.budget or math.inf):
            found.update(arcs)
    return found


@pytest.mark.parametrize("seed", range(3))
def test_no_arc_of_a_solution_is_ruled_out(seed):
    generator = random.Random(seed)
    for _ in range(100):
        network, amount = random_network(generator, 0.3), {generator.choice(["rate", "demand"]): 5}
        query = Query(
            "A", "B", time_limit=generator.choice([None, 4, 8]), budget=generator.choice([None, 15]), **amount
        )
        assert set(within_reach(network, query)) >= on_solutions(network, query)


@pytest.mark.parametrize("seed", range(3))
def test_without_limits_or_directions_every_other_arc_is(seed):
    generator = random.Random(seed)
    for _ in range(100):
        network, query = random_network(generator, 0), Query("A", "B", rate=5)
        assert set(within_reach(network, query)) == on_solutions(network, query)


def test_a_detour_that_just_fits_counts_and_a_longer_one_does_not():
    legs = {"AX": 0.1, "XB": 0.2, "AY": 0.2, "YB": 0.2}
    network = Network([Arc(*ends, lead, capacity=1, availability=0.9, arc_id=ends) for ends, lead in legs.items()])
    assert {arc.arc_id for arc in within_reach(network, Query("A", "B", time_limit=0.3, rate=1))} == {"AX", "XB"}
