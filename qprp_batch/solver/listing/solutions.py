"""Counts and lists a query's solutions with any of the three enumerators."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qprp_batch.model import Query, SolutionChunk
from qprp_batch.model.options import Enumerator
from qprp_batch.solver.kernels.graph import Ragged, other_end
from qprp_batch.solver.kernels.jit import Floats, Longs, kernel
from qprp_batch.solver.kernels.meter import Meter
from qprp_batch.solver.listing.counter import PREFIXES, count_solutions, fits
from qprp_batch.solver.listing.enumerator import advance, outlook_of, start_walk
from qprp_batch.solver.prepare.network_arrays import Topology
from qprp_batch.solver.prepare.reduction import SOURCE, Graph, Origins
from qprp_batch.solver.prepare.ticks import Ticks, ratio
from qprp_batch.solver.problem import Problem

CHUNK_ARCS = 1 << 19  # bounds the memory of one chunk
CHUNK_PATHS = 1 << 14
NOWHERE = Ragged(np.zeros(1, np.int32), np.empty(0, np.int32))


class Listing:
    """One enumeration. After `count()` or `chunks()`, `found` and `complete` say how far it got."""

    def __init__(self, problem: Problem, enumerator: Enumerator, most: int, meter: Meter) -> None:
        self.problem, self.most, self.meter = problem, most, meter
        self.found, self.complete = 0, False
        self._graph, self._origins = problem.graph, problem.origins
        if enumerator != "look_ahead":
            self._graph, self._origins = problem.reduced(prune=False)
        self._outlook = outlook_of(self._graph, enumerator)

    def count(self) -> None:
        if fits(self._graph):
            self._accept(*count_solutions(self._graph, self._outlook, PREFIXES.array, self.most, self.meter.cell))
        else:
            walk = start_walk(self._graph, self._outlook)
            self._accept(advance(walk, self.most + 1, NOWHERE, self.meter.cell), not walk.pending[0])

    def chunks(self, query: Query) -> Iterator[SolutionChunk]:
        """The solutions in the network's own terms, with the capacity that each needs for `query`."""
        longest_series = int(np.diff(self._origins.members.ptr).max(initial=1))
        room = max(CHUNK_ARCS // longest_series, len(self._graph.lead_left))
        buffer = Ragged(np.zeros(CHUNK_PATHS + 1, np.int32), np.empty(room, np.int32))
        walk = start_walk(self._graph, self._outlook)
        while True:
            count = advance(walk, self.most + 1 - self.found, buffer, self.meter.cell)
            if kept := self._accept(count, not walk.pending[0]):
                paths = Ragged(buffer.ptr[: kept + 1], buffer.items[: buffer.ptr[kept]])
                yield _chunk_of(self.problem, query, expand(self.problem.topology, self._graph, self._origins, paths))
            if kept < count or self.complete or self.meter.late:
                return

    def _accept(self, count: int, exhausted: bool) -> int:
        """The search looks for one solution too many, which tells a limit that was reached from one that was hit."""
        kept = min(count, self.most - self.found)
        self.found, self.complete = self.found + kept, exhausted and kept == count
        return kept


class Expanded(NamedTuple):
    """Paths over the network's own arcs and nodes."""

    arcs: Ragged
    nodes: Ragged
    lead: Longs  # [paths], in ticks
    cost: Longs


@kernel
def expand(topology: Topology, graph: Graph, origins: Origins, paths: Ragged) -> Expanded:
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
            along = origins.nodes[graph.arcs[arc].tail] == node
            for j in range(first, last + 1):
                member = members.items[j if along else first + last - j]
                node = other_end(topology.arcs, member, node)
                arcs.items[used], nodes.items[used + index + 1], used = member, node, used + 1
            lead[index], cost[index] = lead[index] + graph.arcs[arc].lead, cost[index] + graph.arcs[arc].cost
        arcs.ptr[index + 1], nodes.ptr[index + 1] = used, used + index + 1
    return Expanded(arcs, nodes, lead, cost)


def _chunk_of(problem: Problem, query: Query, paths: Expanded) -> SolutionChunk:
    leads, position = np.unique(paths.lead, return_inverse=True)
    required = np.array([_required_capacity(problem, query, lead) for lead in leads.tolist()])
    return SolutionChunk(
        *paths.arcs,
        *paths.nodes,
        _in_units(paths.lead, problem.arrays.lead, problem.coarsening[0]),
        _in_units(paths.cost, problem.arrays.cost, problem.coarsening[1]),
        required[position],
    )


def _in_units(counts: Longs, ticks: Ticks, coarsening: int) -> Floats:
    """Dividing by a whole power of ten gives 3 ticks of 0.1 as 0.3, which multiplying by 0.1 would not."""
    if coarsening <= ticks.per_unit < coarsening * 10**300:
        return counts.astype(np.float64) / float(ticks.per_unit // coarsening)
    return counts.astype(np.float64) * (coarsening / ticks.per_unit)


def _required_capacity(problem: Problem, query: Query, lead: int) -> float:
    """The least capacity that is in time: the paper's ceil(d / (T - L)) where all capacities are whole numbers."""
    arrays = problem.arrays
    whole = arrays.capacity_ticks.per_unit == 1
    if query.time_limit is None or query.demand is None:
        return query.rate or (1.0 if whole else float(arrays.capacities[1]))
    (top, bottom), per_unit = ratio(query.time_limit), arrays.lead.per_unit
    time_left = (top * per_unit - lead * problem.coarsening[0] * bottom) // (bottom * per_unit)
    top, bottom = ratio(query.demand)
    in_time = float(-(-top // (bottom * time_left))) if whole else top / (bottom * time_left)
    return max(in_time, query.rate or 0.0)
