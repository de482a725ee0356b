"""Expected values for routes: the contract's sentences in exact fractions, applied to every state of every part."""

import functools
import itertools
import math
import random

import numpy as np

from qprp_batch import Arc, Node, Query, RiskGroup, Route, SolverOptions
from tests.solver.oracle import Instance, grid, needs, random_instance, simple_paths, typed

EXACT = SolverOptions(tolerance=0, absolute_tolerance=0)


def as_route(path):
    nodes, arcs = path
    return Route(tuple(arc.arc_id for arc in arcs), nodes)


def held_to(instance, paths):
    return instance.query._replace(routes=[as_route(path) for path in paths])


def are_separate(paths):
    names = [arc.arc_id for _, arcs in paths for arc in arcs]
    return len(names) == len(set(names))


def service(seed, *, split=False):
    """A random instance with repair times, an arc of channels, and a demand, a rate or both."""
    draw, (arcs, nodes, groups, query) = random.Random(seed), random_instance(seed)
    arcs[0] = arcs[0]._replace(capacities=None, probabilities=None, capacity=1.5, availability=0.9, channels=3)
    arcs, nodes, groups = (
        [record._replace(repair_hours=draw.choice([4, 24])) for record in records] for records in (arcs, nodes, groups)
    )
    rate = draw.choice([2.5, 3, 4.5, 5] if split else [1, 2, 2.5])
    amounts = [{}, {"demand": None, "rate": rate}, {"rate": rate}]
    query = query._replace(**draw.choice(amounts[: 2 if split else 3]), max_paths=draw.randint(2, 3) if split else 1)
    if split:
        arcs[-1] = arcs[-1]._replace(from_node=query.source, to_node=query.sink)
        query = query._replace(time_limit=query.time_limit and query.time_limit - 2)
    return Instance(arcs, nodes, groups, query)


def some_paths(instance, seed):
    paths, kept = list(simple_paths(instance)), []
    random.Random(seed).shuffle(paths)
    for path in paths[:8]:
        if instance.query.max_paths == 1 or are_separate([*kept, path]):
            kept.append(path)
    return kept


def mesh(seed, rows, columns):
    """A grid with ducts, nodes that fail and links of two channels, whose latency limit binds."""
    draw, scale = random.Random(seed), 10 ** -(1 + seed % 4)
    groups = [RiskGroup(f"g{i}", 1 - scale * draw.choice([0.01, 0.3])) for i in range(3)]
    arcs = [
        Arc(
            *arc[:2],
            draw.randint(1, 4),
            draw.randint(1, 4),
            capacity=draw.choice([2, 3]),
            channels=draw.choice([1, 2]),
            availability=round(1 - scale * draw.random(), 9),
            risk_groups=[group.group_id for group in groups if draw.random() < 0.15],
            arc_id=f"a{number}",
        )
        for number, arc in enumerate(grid(rows, columns, 1))
    ]
    names = [f"{row},{column}" for row in range(rows) for column in range(columns)]
    nodes = [Node(name, round(1 - scale**2 * draw.random(), 12)) for name in names]
    limits = draw.choice([None, 14, 17, 20]), draw.choice([None, None, 90])
    query = Query(names[draw.randint(0, 1)], names[-1 - draw.randint(0, 1)], 6, *limits)
    return Instance(arcs, nodes, groups, query._replace(demand=None, rate=2) if seed % 2 else query)


def _law(arc):
    if arc.probabilities:
        return list(arc.capacities), list(arc.probabilities)
    count, up = arc.channels or 1, typed(arc.availability)
    chances = [float(math.comb(count, k) * up**k * (1 - up) ** (count - k)) for k in range(count + 1)]
    return [k * arc.capacity for k in range(count + 1)], chances


def _share(query, arcs, capacity):
    """What one route can take."""
    amount = typed(query.demand or query.rate)
    spare = math.inf if query.time_limit is None else typed(query.time_limit) - sum(typed(a.lead_time) for a in arcs)
    if capacity == 0 or spare < 0 or (query.demand and query.rate and capacity < query.rate):
        return 0
    if not query.demand:
        return typed(capacity)
    return amount if spare == math.inf else typed(capacity) * math.floor(spare)


def works(query, paths, capacities):
    offers = [
        (sum(typed(arc.cost) for arc in arcs), _share(query, arcs, capacity))
        for (_, arcs), capacity in zip(paths, capacities, strict=True)
    ]
    for some in itertools.combinations(sorted(offers), min(query.max_paths, len(paths))):
        left, cost = typed(query.demand or query.rate), 0
        for price, share in some:
            left, cost = left - min(share, left), cost + price * min(share, left)
        if left == 0 and (query.budget is None or cost <= typed(query.budget)):
            return True
    return False


class OnRoutes:
    """`fails` has one axis for each part of the routes, whose states ascend."""

    def __init__(self, instance, paths):
        self.records = {("arc", arc.arc_id): arc for arc in instance.arcs}
        self.laws = {name: _law(arc) for name, arc in self.records.items()}
        for kind, records in (("node", instance.nodes), ("risk_group", instance.groups)):
            for record in records:
                self.records[kind, record[0]] = record
                if record[1] < 1:
                    self.laws[kind, record[0]] = [0, math.inf], [float(1 - typed(record[1])), record[1]]
        self.query, self.paths, self.needs = instance.query, paths, [needs(*path) for path in paths]
        self.laws = {name: law for name, law in self.laws.items() if any(name in each for each in self.needs)}
        self.shape = [len(capacities) for capacities, _ in self.laws.values()]
        narrowest = [self._narrowest(each) for each in self.needs]
        self.top, self.fails = [float(each.max()) for each in narrowest], np.ones(self.shape, bool)
        for some in itertools.combinations(range(len(paths)), min(self.query.max_paths, len(paths))):
            possible = [np.unique(narrowest[i]) for i in some]
            combinations = itertools.product(*[each.tolist() for each in possible])
            table = np.array([works(self.query, [paths[i] for i in some], each) for each in combinations])
            states = tuple(each.searchsorted(narrowest[i]) for each, i in zip(possible, some, strict=True))
            self.fails &= ~table.reshape([len(each) for each in possible])[states]

    def _along(self, name, values):
        return np.reshape(values, [-1 if other == name else 1 for other in self.laws])

    def _narrowest(self, names):
        capacities = [self._along(name, self.laws[name][0]) for name in names if name in self.laws]
        return functools.reduce(np.minimum, capacities)

    def mass(self, perfect=None):
        laws = {name: np.eye(len(law))[-1] if name == perfect else law for name, (_, law) in self.laws.items()}
        return functools.reduce(np.multiply, itertools.starmap(self._along, laws.items()))

    def unreliability(self, perfect=None):
        return float((self.mass(perfect) * self.fails).sum())

    def single_points(self):
        def stops(name):
            left = [0 if name in each else top for each, top in zip(self.needs, self.top, strict=True)]
            return not works(self.query, self.paths, left)

        return set(filter(stops, set().union(*self.needs))) - {("node", self.query.source), ("node", self.query.sink)}

    def outages_per_year(self):
        """Every repair from a failing state to a working one."""
        total = 0.0
        for axis, name in enumerate(self.laws):
            record, fails, mass = self.records[name], *(np.moveaxis(a, axis, 0) for a in (self.fails, self.mass()))
            channels = getattr(record, "channels", None)
            for state in range(len(fails) - 1):
                after, waiting = (state + 1, channels - state) if channels else (-1, 1)
                total += (mass[state] * (fails[state] & ~fails[after])).sum() * waiting / record.repair_hours
        return 8766 * total

    def failure_sets(self):
        """Each minimal one, as a set of (kind, id, the capacity that it is below or None), with its probability."""
        maximal, found = self.fails.copy(), {}
        for axis in range(self.fails.ndim):
            np.moveaxis(maximal, axis, 0)[:-1] &= ~np.moveaxis(self.fails, axis, 0)[1:]
        for index in np.argwhere(maximal).tolist():
            fallen = [(n, *law, s) for (n, law), s in zip(self.laws.items(), index, strict=True) if s + 1 < len(law[0])]
            failures = frozenset((*name, levels[s + 1] if levels[s] else None) for name, levels, _, s in fallen)
            found[failures] = math.prod(sum(chances[: s + 1]) for _, _, chances, s in fallen)
        return found
