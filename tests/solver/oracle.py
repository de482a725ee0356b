"""The independent source of the solver's expected values: every simple path, and every state of every component.

It works on the records as typed, in exact fractions for the limits, and shares no code with the package.
"""

import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qprp_batch import Arc, Network, Node, Query, RiskGroup


class Instance(NamedTuple):
    arcs: list
    nodes: list
    groups: list
    query: Query

    @property
    def network(self):
        return Network(self.arcs, self.nodes, self.groups)


def typed(number):
    return Fraction(str(number))


def simple_paths(instance, nodes=None, arcs=()):
    """Each as its nodes and its arcs."""
    nodes = nodes or (instance.query.source,)
    if nodes[-1] == instance.query.sink:
        yield nodes, arcs
    elif len(nodes) == 1 or all(node.transit for node in instance.nodes if node.node_id == nodes[-1]):
        for arc in instance.arcs:
            for start, end in [(arc.from_node, arc.to_node), (arc.to_node, arc.from_node)][: 2 - arc.directed]:
                if start == nodes[-1] and end not in nodes:
                    yield from simple_paths(instance, (*nodes, end), (*arcs, arc))


def total_time(arcs, demand, capacity):
    return sum(typed(arc.lead_time) for arc in arcs) + math.ceil(typed(demand) / typed(capacity))


def succeeds(query, arcs, capacity):
    return (
        capacity > 0
        and (query.time_limit is None or total_time(arcs, query.demand, capacity) <= typed(query.time_limit))
        and (query.budget is None or typed(query.demand) * sum(typed(a.cost) for a in arcs) <= typed(query.budget))
    )


def narrowest(arcs):
    return min(max(arc.capacities) for arc in arcs)


def solutions(instance):
    return [(nodes, arcs) for nodes, arcs in simple_paths(instance) if succeeds(instance.query, arcs, narrowest(arcs))]


def needs(nodes, arcs):
    groups = [("risk_group", group) for arc in arcs for group in arc.risk_groups]
    return {*[("arc", arc.arc_id) for arc in arcs], *[("node", node) for node in nodes], *groups}


class AllStates:
    """Arrays with one axis for each component, whose states ascend."""

    def __init__(self, instance):
        self.laws = {("arc", arc.arc_id): (arc.capacities, arc.probabilities) for arc in instance.arcs}
        for kind, records in (("node", instance.nodes), ("risk_group", instance.groups)):
            for name, up, *_ in records:
                if up < 1:
                    self.laws[kind, name] = ((0, math.inf), (float(1 - typed(up)), up))
        self.axis = {component: axis for axis, component in enumerate(self.laws)}
        self.fails = np.ones([len(values) for values, _ in self.laws.values()], bool)
        for nodes, arcs in solutions(instance):
            works = np.ones_like(self.fails)
            for component in needs(nodes, arcs) & set(self.laws):
                enough = [
                    value == math.inf or succeeds(instance.query, arcs, value) for value in self.laws[component][0]
                ]
                works &= self._along(component, enough)
            self.fails &= ~works

    def _along(self, component, values):
        return np.reshape(values, [-1 if other == component else 1 for other in self.laws])

    def unreliability(self, perfect=None):
        mass = self.fails.astype(float)
        for component, (_, probabilities) in self.laws.items():
            at_maximum = np.arange(len(probabilities)) == len(probabilities) - 1
            mass *= self._along(component, at_maximum if component == perfect else probabilities)
        return float(mass.sum())

    def minimal_cuts(self):
        """Each as {component: its state}, with the probability that all are in that state or lower."""
        maximal = self.fails.copy()
        for axis in range(self.fails.ndim):
            ahead, behind = np.moveaxis(self.fails, axis, 0), np.moveaxis(maximal, axis, 0)
            behind[:-1] &= ~ahead[1:]
        for index in np.argwhere(maximal).tolist():
            cut = {c: state for c, state in zip(self.laws, index, strict=True) if state + 1 < len(self.laws[c][0])}
            yield cut, math.prod(sum(self.laws[c][1][: state + 1]) for c, state in cut.items())


def random_instance(seed, *, limits=True, chain=False):
    """Mixed, parallel and looping arcs, decimal times, sparse capacities, failing and no-transit nodes, and groups.

    A `chain` passes a cut node. Without `limits` only connectivity matters.
    """
    draw = random.Random(seed)
    names = [f"n{i}" for i in range(draw.randint(3, 6))]
    sides = [names[: len(names) // 2 + 1], names[len(names) // 2 :]] if chain else [names]
    ends = list(itertools.pairwise(names))
    ends += [tuple(draw.choices(draw.choice(sides), k=2)) for _ in range(draw.randint(5, 9) - len(ends))]
    groups = [RiskGroup(f"g{i}", draw.choice([0.9, 0.999, 1])) for i in range(draw.randint(0, 2))]
    arcs = []
    for number, (tail, head) in enumerate(ends):
        capacities = sorted(draw.sample([0, 0, 0, 1, 2, 2.5, 4, 7], draw.randint(1, 3)))
        capacities = (
            sorted({*capacities, draw.choice([2, 3, 4e11])})[-3:] if number % 3 else sorted({*capacities, 3})[-2:]
        )
        weights = [draw.choice([1e-4, 0.1, 1]) for _ in capacities[1:]] + [draw.choice([1, 9])]
        arcs.append(
            Arc(
                tail,
                head,
                draw.choice([0, 0.1, 0.2, 1, 1, 2]),
                draw.choice([0, 0.5, 1, 3]),
                capacities,
                [weight / sum(weights) for weight in weights],
                directed=draw.random() < 0.2,
                risk_groups=[group.group_id for group in groups if draw.random() < 0.25],
                arc_id=f"a{number}",
            )
        )
    nodes = [
        Node(name, draw.choice([0.95, 0.9999]), draw.random() < 0.9) for name in draw.sample(names, draw.randint(0, 3))
    ]
    time_limit, budget = draw.choice([None, 4, 5.3, 6, 7.1, 9]), draw.choice([None, None, 20, 30.5, 50])
    query = Query(names[0], names[-1], draw.choice([2.5, 5, 7]), *((time_limit, budget) if limits else ()))
    return Instance(arcs, nodes, groups, query)


def grid(rows, columns, availability, lead_time=1):
    """The arcs of a grid whose nodes are named "row,column"."""
    return [
        Arc(f"{r},{c}", f"{r + down},{c + 1 - down}", lead_time, capacity=1, availability=availability)
        for r, c, down in itertools.product(range(rows), range(columns), (0, 1))
        if r + down < rows and c + 1 - down < columns
    ]
