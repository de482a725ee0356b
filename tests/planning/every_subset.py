"""The independent source of the plans' expected values: every subset of upgrades, every path and every state.

It works on the rows as typed, for queries with a rate, and shares no code with the package.
"""

import functools
import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple

import numpy as np

RATE = 10


class Instance(NamedTuple):
    arcs: list
    nodes: list
    risk_groups: list
    queries: list
    routes: list
    upgrades: list

    @property
    def prices(self):
        return {row["upgrade_id"]: Fraction(str(row["price"])) for row in self.upgrades}


def upgraded(instance, bought):
    """The arcs by id, and the availability of each node and group."""
    rows = [row for row in instance.upgrades if row["upgrade_id"] in bought]
    arcs = {arc["arc_id"]: dict(arc) for arc in instance.arcs}
    arcs |= {row["component_id"]: {"risk_groups": [], "channels": 1} | row for row in rows if "from_node" in row}
    others = {row["node_id"]: dict(row) for row in instance.nodes}
    others |= {row["group_id"]: dict(row) for row in instance.risk_groups}
    for row in rows:
        if record := (arcs | others).get(row["component_id"]):
            record |= {
                key: max(record[key], row[key]) for key in ("availability", "capacity", "channels") if key in row
            }
            if "leave_group" in row:
                record["risk_groups"] = [group for group in record["risk_groups"] if group != row["leave_group"]]
    return arcs, {name: row["availability"] for name, row in others.items()}


def wide_enough(arc):
    count, up = arc["channels"], arc["availability"]
    working = [k for k in range(count + 1) if k * arc["capacity"] >= RATE]
    return sum(math.comb(count, k) * up**k * (1 - up) ** (count - k) for k in working)


def simple_paths(arcs, nodes, sink):
    """Each as the ids of its arcs."""
    if nodes[-1] == sink:
        yield ()
        return
    for name, arc in arcs.items():
        for start, end in itertools.permutations([arc["from_node"], arc["to_node"]]):
            if start == nodes[-1] and end not in nodes:
                yield from ((name, *rest) for rest in simple_paths(arcs, (*nodes, end), sink))


def unreliabilities(instance, bought):
    """Of each query."""
    arcs, up = upgraded(instance, bought)
    up |= {name: wide_enough(arc) for name, arc in arcs.items()}
    chance = functools.reduce(np.kron, [[1 - p, p] for p in reversed(up.values())])
    bit, states = {name: 1 << place for place, name in enumerate(up)}, np.arange(len(chance))

    def fails(path):
        parts = {part for name in path for part in (name, arcs[name]["from_node"], arcs[name]["to_node"])}
        needed = sum(bit.get(part, 0) for part in parts.union(*[arcs[name]["risk_groups"] for name in path]))
        return states & needed != needed

    for query in instance.queries:
        listed = [row["expected_arcs"] for row in instance.routes if row["query_id"] == query["query_id"]]
        paths = listed or simple_paths(arcs, (query["source"],), query["sink"])
        failing = [fails(path) for path in paths if sum(arcs[a]["lead_time"] for a in path) <= query["time_limit"]]
        choices = itertools.combinations(failing, min(query.get("choose_routes", math.inf), len(failing)))
        yield min(float(chance[np.all(some, axis=0)].sum()) if some else 1.0 for some in choices)


def met_by_each_subset(instance):
    """The ids of the queries that meet their targets."""
    ids = list(instance.prices)
    subsets = [frozenset(some) for size in range(len(ids) + 1) for some in itertools.combinations(ids, size)]
    return {
        bought: {
            query["query_id"]
            for query, value in zip(instance.queries, unreliabilities(instance, bought), strict=True)
            if value <= 1 - query["target"]
        }
        for bought in subsets
    }


def random_instance(seed):
    """A ring with a chord; a free, a listed and two chosen queries; and upgrades of which some help only together."""
    draw, names = random.Random(seed), "ABCD"

    def figures():
        return {"lead_time": draw.randint(1, 3), "capacity": 10, "availability": draw.choice([0.8, 0.9, 0.95])}

    arcs = [
        {"arc_id": a + b, "from_node": a, "to_node": b, "channels": 1, "risk_groups": ["duct"] * (draw.random() < 0.4)}
        | figures()
        for a, b in ["AB", "BC", "CD", "DA", "AC"]
    ]
    arcs[0]["risk_groups"] = arcs[3]["risk_groups"] = ["duct"]
    narrow, *others = draw.sample(arcs, 3)
    narrow["capacity"] = 4
    beside = draw.choice(arcs)
    ideas = [
        [{"component_id": narrow["arc_id"], "capacity": 5}],
        [{"component_id": narrow["arc_id"], "channels": 2}],  # of no use without the one above
        [{"component_id": "AB", "leave_group": "duct"}],
        [{"component_id": others[0]["arc_id"], "availability": 0.999}, {"component_id": "B", "availability": 0.999}],
        [{"component_id": "twin", "from_node": beside["from_node"], "to_node": beside["to_node"]} | figures()],
        [{"component_id": "twin", "availability": 0.999}],  # likewise
        [{"component_id": "duct", "availability": 0.9999}],
        [{"component_id": "AX", "from_node": "A", "to_node": "X"} | figures()],  # two halves of a way by a new site
        [{"component_id": "XC", "from_node": "X", "to_node": "C"} | figures()],
        [{"component_id": draw.choice(others)["arc_id"], "channels": 2}],
    ]
    upgrades = []
    for number in draw.choice([(0, 1, 2, 3, 4, 5, 9), (2, 3, 4, 6, 7, 8, 9), (0, 1, 3, 6, 7, 8, 9)]):
        price = draw.choice([0, 0.1, 0.2, 0.3, 1, 1.5, 2, 3, 5])
        upgrades += [row | {"upgrade_id": f"u{number}", "price": price} for row in ideas[number]]
    queries = [
        dict(zip(("source", "sink"), draw.sample(names, 2), strict=True), query_id=name, rate=RATE) | extra
        for name, extra in {"free": {}, "one": {"choose_routes": 1}, "two": {"choose_routes": 2}}.items()
    ]
    queries.append({"query_id": "listed", "source": "A", "sink": "C", "rate": RATE})
    routes = [
        {"query_id": "listed", "nodes": list(nodes), "expected_arcs": steps}
        for nodes, steps in (("AC", ["AC"]), ("ABC", ["AB", "BC"]))
    ]
    for query in queries:
        query["time_limit"] = draw.choice([4, 6, 9])
    nodes, groups = [{"node_id": "B", "availability": 0.98}], [{"group_id": "duct", "availability": 0.95}]
    instance = Instance(arcs, nodes, groups, queries, routes, upgrades)
    now, best = unreliabilities(instance, ()), unreliabilities(instance, instance.prices)
    for query, worst, least in zip(queries, now, best, strict=True):
        allowed = draw.uniform(0.9, 1.1) * (least + draw.random() ** 2 * (worst - least))
        query["target"] = round(max(1 - allowed, 0.01), 6)
    return instance
