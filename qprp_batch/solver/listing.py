"""Counts and lists a query's solutions with any of the three enumerators."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qprp_batch.model import Query, SolutionChunk
from qprp_batch.model.options import Enumerator
from qprp_batch.solver.arrays import Topology
from qprp_batch.solver.enumerator import advance, keep_solutions, start_walk
from qprp_batch.solver.graph import FAR, Ragged, other_end
from qprp_batch.solver.jit import Floats, Longs, kernel
from qprp_batch.solver.meter import UNLIMITED, Meter
from qprp_batch.solver.problem import Problem
from qprp_batch.solver.reduction import SOURCE, Origins, Routes
from qprp_batch.solver.ticks import Ticks, ratio

CHUNK_ARCS = 1 << 19  # bounds the memory of one chunk
CHUNK_PATHS = 1 << 14
NOWHERE = Ragged(np.zeros(1, np.int32), np.empty(0, np.int32))


def without_limits(routes: Routes) -> Routes:
    return routes._replace(lead_limit=np.full_like(routes.lead_limit, FAR - 1), cost_limit=FAR - 1)


class Listing:
    """One enumeration. After `count()` or `chunks()`, `found` and `complete` say how far it got."""

    def __init__(self, problem: Problem, enumerator: Enumerator, most: int, meter: Meter) -> None:
        self.problem, self.most, self.meter = problem, most, meter
        self.found, self.complete = 0, False
        self.routes, self.origins = problem.routes, problem.origins
        if enumerator != "look_ahead":
            self.routes, self.origins = problem.reduced(problem.limits, prune=False)
        self._tests_afterwards = enumerator == "all_paths"
        walked = without_limits(self.routes) if self._tests_afterwards else self.routes
        self._walk = start_walk(walked, enumerator == "look_ahead")

    def count(self) -> None:
        if self._tests_afterwards:
            for _ in self.paths():
                pass
        else:
            self._accept(advance(self._walk, self.most + 1, NOWHERE, self.meter.cell))

    def paths(self) -> Iterator[Ragged]:
        """The solutions as arcs of the reduced graph, in a buffer that the next item overwrites."""
        longest_series = int(np.diff(self.origins.members.ptr).max(initial=1))
        room = max(CHUNK_ARCS // longest_series, len(self.routes.lead_left))
        buffer = Ragged(np.zeros(CHUNK_PATHS + 1, np.int32), np.empty(room, np.int32))
        while True:
            wanted = UNLIMITED if self._tests_afterwards else self.most + 1 - self.found
            count = advance(self._walk, wanted, buffer, self.meter.cell)
            count = keep_solutions(self.routes, buffer, count) if self._tests_afterwards else count
            surplus = self.found + count > self.most
            if count := self._accept(count):
                yield Ragged(buffer.ptr[: count + 1], buffer.items[: buffer.ptr[count]])
            if surplus or self.complete or self.meter.late:
                return

    def chunks(self, query: Query) -> Iterator[SolutionChunk]:
        """The solutions in the network's own terms, with the capacity that each needs for `query`."""
        for paths in self.paths():
            yield _chunk_of(self.problem, query, expand(self.problem.topology, self.routes, self.origins, paths))

    def _accept(self, count: int) -> int:
        """The search looks for one solution too many, which tells a limit that was reached from one that was hit."""
        accepted = min(count, self.most - self.found)
        self.found += accepted
        self.complete = accepted == count and not self._walk.tally["pending"][0]
        return accepted


class Expanded(NamedTuple):
    """Paths over the network's own arcs and nodes."""

    arcs: Ragged
    nodes: Ragged
    lead: Longs  # [paths], in ticks
    cost: Longs


@kernel
def expand(topology: Topology, routes: Routes, origins: Origins, paths: Ragged) -> Expanded:
    count, members, total = len(paths.ptr) - 1, origins.members, 0
    for arc in paths.items:
        total += members.ptr[arc + 1] - members.ptr[arc]
    arcs = Ragged(np.zeros(count + 1, np.int32), np.empty(total, np.int32))
    nodes = Ragged(np.zeros(count + 1, np.int32), np.empty(total + count, np.int32))
    lead, cost, used = np.zeros(count, np.int64), np.zeros(count, np.int64), 0
    for index in range(count):
        node = nodes.items[used + index] = origins.nodes[SOURCE]
        for i in range(paths.ptr[index], paths.ptr[index + 1]):
            arc = paths.items[i]
            first, last = members.ptr[arc], members.ptr[arc + 1] - 1
            along = origins.nodes[routes.arcs[arc].tail] == node
            for j in range(first, last + 1):
                member = members.items[j if along else first + last - j]
                node = other_end(topology.arcs, member, node)
                arcs.items[used], nodes.items[used + index + 1], used = member, node, used + 1
            lead[index], cost[index] = lead[index] + routes.arcs[arc].lead, cost[index] + routes.arcs[arc].cost
        arcs.ptr[index + 1], nodes.ptr[index + 1] = used, used + index + 1
    return Expanded(arcs, nodes, lead, cost)


def _chunk_of(problem: Problem, query: Query, paths: Expanded) -> SolutionChunk:
    leads, position = np.unique(paths.lead, return_inverse=True)
    required = np.array([_required_capacity(problem, query, lead) for lead in leads.tolist()])
    return SolutionChunk(
        *paths.arcs,
        *paths.nodes,
        in_units(paths.lead, problem.arrays.lead, problem.coarsening[0]),
        in_units(paths.cost, problem.arrays.cost, problem.coarsening[1]),
        required[position],
    )


def in_units(counts: Longs | Floats, ticks: Ticks, coarsening: int) -> Floats:
    """Dividing by a whole power of ten gives 3 ticks of 0.1 as 0.3, which multiplying by 0.1 would not."""
    if coarsening <= ticks.per_unit < coarsening * 10**300:
        return counts / float(ticks.per_unit // coarsening)
    return counts * (coarsening / ticks.per_unit)


def _required_capacity(problem: Problem, query: Query, lead: int) -> float:
    """The least capacity that is in time: the paper's ceil(d / (T - L)) where all capacities are whole numbers."""
    arrays = problem.arrays
    whole = arrays.capacity_ticks.per_unit == 1
    if query.time_limit is None:
        return 1.0 if whole else float(arrays.capacities[1])
    (top, bottom), per_unit = ratio(query.time_limit), arrays.lead.per_unit
    time_left = (top * per_unit - lead * problem.coarsening[0] * bottom) // (bottom * per_unit)
    top, bottom = ratio(query.demand)
    return float(-(-top // (bottom * time_left))) if whole else top / (bottom * time_left)


class PathStatistics(NamedTuple):
    """Totals over all simple paths between two nodes, with every arc at its maximum."""

    count: int  # type: ignore[assignment]
    total_lead_time: float
    total_cost: float
    total_capacity: float


def statistics_of(problem: Problem) -> PathStatistics:
    """The problem has no limits. Each capacity gets a level of its own, so the tally by level is one by capacity."""
    arrays, ranks = problem.arrays, len(problem.arrays.capacities)
    limits = problem.limits._replace(level_of=np.arange(ranks, dtype=np.int32), lead_limit=np.zeros(ranks, np.int64))
    walk = start_walk(without_limits(problem.reduced(limits, prune=False)[0]), True)
    count = advance(walk, UNLIMITED, NOWHERE, Meter(math.inf).cell)
    return PathStatistics(
        count,
        float(in_units(walk.tally["lead"], arrays.lead, problem.coarsening[0])[0]),
        float(in_units(walk.tally["cost"], arrays.cost, problem.coarsening[1])[0]),
        math.fsum(walk.by_level * arrays.capacities),
    )
