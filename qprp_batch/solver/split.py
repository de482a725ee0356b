"""Splits a box along a path, and bounds the parts from above with spare paths.

The path needs components c1, c2, ... Part i has c1 to c(i-1) holding and ci failing; in the rest of the box the path
succeeds. A part can fail only if every spare path fails. Spares share no undecided component with each other, and
those they share with the path come first in the split, so in all later parts they fail independently.
"""

from typing import NamedTuple

import numpy as np

from qprp_batch.solver.box import Box, add_surcharge, cap, chances, first_state_at, is_risk, keep_from, undo
from qprp_batch.solver.guide import ROWS
from qprp_batch.solver.jit import Ints, Longs, Record, Records, builder, inline, inner, record
from qprp_batch.solver.search import Search, probable_path

# One part of a split: the component of `state` is below it. `weight` is at least the probability that fails in it.
# `child` is where the part's own split starts, or one of the marks below.
STEP = record(weight=np.float64, state=np.int32, child=np.int32)
OPEN, FAILS, STUCK = -1, -2, -3

NEED = record(fails=np.float64, holds=np.float64, state=np.int32, component=np.int32)

SHARING_PENALTY = 4  # a spare pays this many times its weight for a component of the path
DETOUR = 4  # a search for a spare may settle this many nodes for each arc of the path
MOST_SPARES = 8


class Needs(NamedTuple):
    """Scratch space for the components that a path needs and the box does not yet promise."""

    of_path: Records  # NEED[components]
    of_spare: Records  # NEED[components]
    listed: Longs  # [components]: the stamp of the last list that took it
    place: Ints  # [components]: its index in `of_path` until it is split, else -1


@builder
def empty_needs(count: int) -> Needs:
    return Needs(np.empty(count, NEED), np.empty(count, NEED), np.zeros(count, np.int64), np.full(count, -1, np.int32))


@inner
def split(
    search: Search, box: Box, needs: Needs, level: int, mass: float, negligible: float, steps: Records, meter: Record
) -> int:
    """Write the steps for the path just found, and return their number. Spares are sought until `negligible`."""
    trail_size, reach = box.trail_size[0], DETOUR * (search.counters[0].path_length + 2)
    count = _list_needs(search, box, needs.listed, level, needs.of_path)
    for index in range(count):
        needs.place[needs.of_path[index].component] = index
    done, bound = 0, 1.0
    for spare in range(MOST_SPARES):
        if count - done < 2 or mass * bound * _chance_of_failing(needs, count) < negligible:
            break
        for index in range(count if spare == 0 else 0):
            component = needs.of_path[index].component
            add_surcharge(box, component, _penalty(search, box, level, component))
        if not probable_path(search, box, level, search.routes.lead_left, reach, meter):
            break
        own = _list_needs(search, box, needs.listed, level, needs.of_spare)
        fails = 0.0
        for index in range(own):
            need = needs.of_spare[index]
            if needs.place[need.component] >= 0:
                mass, done = _write_step(steps[done], needs, need, mass, bound), done + 1
                add_surcharge(box, need.component, -_penalty(search, box, level, need.component))
                keep_from(box, need.state)
            else:
                fails = need.fails + need.holds * fails
                cap(box, need.component, 0)
        bound *= fails
    for index in range(count):
        need = needs.of_path[index]
        if needs.place[need.component] >= 0:
            mass, done = _write_step(steps[done], needs, need, mass, bound), done + 1
    undo(box, trail_size)
    return count


@inline
def _penalty(search: Search, box: Box, level: int, component: int) -> int:
    if is_risk(box, component):
        return int(SHARING_PENALTY * box.risk_weight[component])
    return int(SHARING_PENALTY * search.guide.weight[min(level, ROWS - 1), component])


@inline
def _write_step(step: Record, needs: Needs, need: Record, mass: float, bound: float) -> float:
    """Returns the probability of the box that is left."""
    step.weight, step.state, step.child = mass * need.fails * bound, need.state, OPEN
    needs.place[need.component] = -1
    return float(mass * need.holds)


@inline
def _chance_of_failing(needs: Needs, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += needs.of_path[index].fails * (needs.place[needs.of_path[index].component] >= 0)
    return total


@inner
def _list_needs(search: Search, box: Box, listed: Longs, level: int, found: Records) -> int:
    """From both ends of the path inwards, because most cuts lie near an end."""
    search.counters[0].stamp += 1
    stamp, length, risks, count = search.counters[0].stamp, search.counters[0].path_length, box.components.risks, 0
    for i in range(length):
        arc = search.path[length - 1 - (i >> 1) if i & 1 else i >> 1]
        for j in range(risks.ptr[arc], risks.ptr[arc + 1] + 1):
            component = risks.items[j] if j < risks.ptr[arc + 1] else arc
            if box.cells[component].floor < level and listed[component] != stamp:
                need, listed[component], count = found[count], stamp, count + 1
                need.component, need.state = component, first_state_at(box, component, level)
                need.fails, need.holds = chances(box, need.state)
    return count
