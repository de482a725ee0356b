"""Listed routes beside free queries of the same ends, and choosing routes beside NetworkX."""

import functools
import itertools
import math
import random
import statistics
from collections.abc import Callable, Sequence

import networkx as nx

from benchmarks.measuring import figure, table, timed
from benchmarks.networks import cut_probability, node_pairs, topohub_links
from qprp_batch import Answer, Arc, Network, Node, Query, RiskGroup, Route, SolverOptions, solve, solver

OPTIONS, HURRIED = SolverOptions(solutions="skip"), SolverOptions(solutions="skip", max_seconds=3)
BACKBONES = ("sndlib/germany50", "topozoo/TataNld", "backbone/europe")
SERVICES, RATE, MICROSECONDS_PER_KM = 60, 100, 5
NODE_UP, DUCT_UP, NODES_WITH_A_DUCT = 0.999999, 0.9999, 0.125
SLACKS = {"none": None, "1.5 x least": 1.5}

Paths = Sequence[Sequence[str]]  # each by its nodes


def run(quick: bool) -> str:
    networks = {name: with_ducts(name) for name in (BACKBONES[:1] if quick else BACKBONES)}
    count, (name, largest) = 5 if quick else SERVICES, list(networks.items())[-1]
    listed = [_listed_row(name, network, services(network, count, 1.5)) for name, network in networks.items()]
    chosen = [row for slack in SLACKS for row in _chosen_rows(largest, slack, count)]
    larger = [_larger_row(name, network, count // 5) for name, network in networks.items()]
    columns = ["Latency limit", "Pair from", "Median (ms)", "Slowest (ms)", "Median unreliability", "Worse", "Proven"]
    return "\n\n".join(
        [
            table("A listed pair", ["Network", "Listed (ms)", "Free (ms)", "Listed is quicker"], listed),
            table(f"Choosing a pair on {name}", columns, chosen, text_columns=2),
            table(
                "Choosing more, within 3 s",
                ["Network", "Three (ms)", "Proven", "Split over two (ms)", "Proven"],
                larger,
            ),
        ]
    )


def with_ducts(name: str) -> Network:
    """Real lengths. At some nodes, two links leave in one invented duct."""
    links, draws = topohub_links(name), random.Random(0)
    nodes = sorted({node for link in links for node in link[:2]})
    ducts = {}
    for node in nodes:
        leaving = [link for link in links if node in link[:2]]
        if draws.random() < NODES_WITH_A_DUCT and len(leaving) > 1:
            ducts[f"duct {node}"] = draws.sample(leaving, 2)
    arcs = [
        Arc(
            *link[:2],
            round(MICROSECONDS_PER_KM * link[2]),
            capacity=RATE,
            availability=1 - cut_probability(link[2]),
            risk_groups=[duct for duct, members in ducts.items() if link in members],
        )
        for link in links
    ]
    return Network(arcs, [Node(node, NODE_UP) for node in nodes], [RiskGroup(duct, DUCT_UP) for duct in ducts])


def services(network: Network, count: int, slack: float | None) -> list[Query]:
    queries = [Query(*pair, rate=RATE) for pair in node_pairs(network, count)]
    if slack is None:
        return queries
    return [query._replace(time_limit=slack * solver.quickest_time(network, query)) for query in queries]


def _milliseconds(seconds: Sequence[float], summary: Callable[..., float] = statistics.median) -> str:
    return figure(1000 * summary(seconds))


def _choose(
    network: Network, queries: Sequence[Query], options: SolverOptions = OPTIONS, **changes: object
) -> list[Answer]:
    return [solve(network, query._replace(**changes), options) for query in queries]


def _proven(answers: Sequence[Answer]) -> str:
    return f"{sum(answer.routes_optimal for answer in answers)} of {len(answers)}"


def _listed_row(name: str, network: Network, queries: Sequence[Query]) -> list[object]:
    """The check of the routes is timed too."""
    pairs = _choose(network, queries, choose_routes=2)
    listed = [q._replace(routes=[Route(r.arcs) for r in a.routes]) for q, a in zip(queries, pairs, strict=True)]
    ours, free = (
        [timed(functools.partial(solve, network, query, OPTIONS), 3).seconds for query in each]
        for each in (listed, queries)
    )
    quicker = sum(first <= second for first, second in zip(ours, free, strict=True))
    return [name, _milliseconds(ours), _milliseconds(free), f"{quicker} of {len(queries)}"]


def _chosen_rows(network: Network, slack: str, count: int) -> list[list[object]]:
    """The column "Worse" counts the services whose pair fails at least 1% more often than ours."""
    queries, graph = services(network, count, SLACKS[slack]), nx.Graph()
    for arc in network.arcs:
        graph.add_edge(arc.from_node, arc.to_node, weight=round(-1e9 * math.log(arc.probabilities[-1])), capacity=1)
    ours = _choose(network, queries, choose_routes=2)

    def row(method: str, seconds: Sequence[float], answers: Sequence[Answer], proven: str) -> list[object]:
        values = [answer.unreliability for answer in answers]
        worse = sum(value > 1.01 * best.unreliability for value, best in zip(values, ours, strict=True))
        times = _milliseconds(seconds), _milliseconds(seconds, max)
        return [slack, method, *times, f"{statistics.median(values):.2e}", f"{worse} of {count}", proven]

    rows = [row("qprp-batch", [answer.evaluate_seconds for answer in ours], ours, _proven(ours))]
    for method, find in {"NetworkX, two searches": _two_searches, "NetworkX, cheapest flow": _cheapest_flow}.items():
        found = [timed(functools.partial(find, graph, query.source, query.sink)) for query in queries]
        answers = [
            solve(network, query._replace(routes=[Route(nodes=nodes) for nodes in paths.value]), OPTIONS)
            for query, paths in zip(queries, found, strict=True)
        ]
        rows.append(row(method, [paths.seconds for paths in found], answers, ""))
    return rows


def _two_searches(graph: nx.Graph, source: str, sink: str) -> Paths:
    """The most reliable path, and then the one that takes the fewest of its links."""
    working = nx.shortest_path(graph, source, sink, "weight")
    taken = set(map(frozenset, itertools.pairwise(working)))

    def weight(tail: str, head: str, link: dict[str, int]) -> int:
        return link["weight"] * (10**6 if frozenset((tail, head)) in taken else 1)

    return working, nx.shortest_path(graph, source, sink, weight)


def _cheapest_flow(graph: nx.Graph, source: str, sink: str) -> Paths:
    """The two paths without a common link whose weights add up to least, where there are any."""
    directed = graph.to_directed()
    nx.set_node_attributes(directed, {source: -2, sink: 2}, "demand")
    try:
        flow = nx.min_cost_flow(directed)
    except nx.NetworkXUnfeasible:
        return _two_searches(graph, source, sink)
    used = nx.DiGraph([(tail, head) for tail in flow for head, units in flow[tail].items() if units])
    return list(nx.edge_disjoint_paths(used, source, sink))


def _larger_row(name: str, network: Network, count: int) -> list[object]:
    queries, cells = services(network, count, 1.5), []
    for changes in ({"choose_routes": 3}, {"choose_routes": 2, "max_paths": 2, "rate": 1.5 * RATE}):
        answers = _choose(network, queries, HURRIED, **changes)
        cells += [_milliseconds([answer.evaluate_seconds for answer in answers]), _proven(answers)]
    return [name, *cells]
