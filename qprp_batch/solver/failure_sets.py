"""Turns the cuts of the reduced graph into minimal sets of the network's own failures."""

import bisect
import heapq
import math
from typing import NamedTuple

import numpy as np

from qprp_batch.model import Failure, FailureSet
from qprp_batch.solver.arrays import Laws
from qprp_batch.solver.box import Box, cap, undo
from qprp_batch.solver.components import STATE, part_law
from qprp_batch.solver.evidence import Evidence
from qprp_batch.solver.jit import Ints, Record, Records, inner, kernel, record
from qprp_batch.solver.meter import Meter
from qprp_batch.solver.problem import Problem
from qprp_batch.solver.search import GAVE_UP, NO_PATH, Search, find_path

# The network's `part` of a reduced `component` is below `level`, so at `ceiling` at most. Level 0: it is mended.
FAULT = record(component=np.int32, part=np.int32, level=np.int32, ceiling=np.int32)


class _Candidate(NamedTuple):
    probability: float
    faults: tuple[tuple[int, int, int, int], ...]  # as FAULT


def failure_sets(problem: Problem, evidence: Evidence, count: int, meter: Meter) -> tuple[FailureSet, ...]:
    """Up to `count` sets, most probable first. Each is checked by searches, and left out if they run out of time."""
    best: list[_Candidate] = []
    for row in np.argsort(-evidence.probability, kind="stable").tolist():
        if evidence.probability[row] <= (best[-1].probability if len(best) == count else 0):
            break  # no member is likelier to fail than its series
        states = evidence.cuts[row, 1 : 1 + evidence.cuts[row, 0]]
        best = heapq.nlargest(count, best + _members(problem, problem.components.states[states].tolist(), count))
    found, (search, box) = set(), problem.search_and_box
    for candidate in best:
        faults = np.array(list(candidate.faults), FAULT)
        if _ease(search, box, problem.arrays.laws, problem.origins.level_of, faults, meter.cell):
            eased = sorted([(part, level) for _, part, level, _ in faults.tolist() if level])
            failures, chances = zip(*[_failure(problem, *fault) for fault in eased], strict=True)
            found.add(FailureSet(failures, math.prod(chances)))
    return tuple(sorted(found, key=lambda each: (-each.probability, [failure[:2] for failure in each.failures])))


def _members(problem: Problem, cut: list[tuple[float, int, int]], count: int) -> list[_Candidate]:
    """The likeliest ways to choose one failing member for each component of the cut."""
    own, chosen = problem.parts.own, [_Candidate(1.0, ())]
    for _, level, component in cut:
        parts = own.items[own.ptr[component] : own.ptr[component + 1]].tolist()
        options = heapq.nlargest(count, [(_failure(problem, part, level)[1], part) for part in parts])
        longer = [
            _Candidate(probability * chance, (*faults, (component, part, level, 0)))
            for probability, faults in chosen
            for chance, part in options
            if chance > 0
        ]
        chosen = heapq.nlargest(count, longer)
    return chosen


def _failure(problem: Problem, part: int, level: int) -> tuple[Failure, float]:
    """That the part is below a level which it can reach, and the probability of that."""
    name = problem.network.components[part]
    if name.kind != "arc":
        return Failure(*name, None), float(problem.arrays.laws.down[part])
    arc = problem.network.arcs[part]
    state = bisect.bisect_left(arc.capacities, problem.least_capacity[level])
    below = arc.capacities[state] if arc.capacities[max(state - 1, 0)] else None
    return Failure(*name, below), math.fsum(arc.probabilities[:state])


@kernel
def _ease(search: Search, box: Box, laws: Laws, level_of: Ints, faults: Records, meter: Records) -> bool:
    """Raise each fault for as long as no path comes back. What is left is minimal, because more never hurts."""
    top = len(search.routes.lead_limit) - 1
    law: Records = np.empty(top + 2, STATE)
    for i in range(len(faults)):
        for state in range(part_law(laws, level_of, top, faults[i].part, law)):
            if law[state].level < faults[i].level:
                faults[i].ceiling = law[state].level
    for i in range(len(faults)):
        fault, count = faults[i], part_law(laws, level_of, top, faults[i].part, law)
        fault.level = 0
        for state in range(count):
            if law[state].level > fault.ceiling:
                before, fault.ceiling = fault.ceiling, law[state].level
                level = _find_path_despite(search, box, faults, meter[0])
                if level == GAVE_UP:
                    return False
                if level != NO_PATH:
                    fault.level, fault.ceiling = fault.ceiling, before
                    break
    return True


@inner
def _find_path_despite(search: Search, box: Box, faults: Records, meter: Record) -> int:
    for i in range(len(faults)):
        if faults[i].ceiling < len(search.routes.lead_limit) - 1:
            cap(box, faults[i].component, faults[i].ceiling)
    level = find_path(search, box, np.int64(1), np.bool_(False), meter)
    undo(box, 0)
    return level
