"""When a query works, as a function of independent *series*: the parts that lie on the very same routes.

A set of routes is a mask, with a bit for each.
"""

import bisect
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, Protocol

from qprp_batch.solver.routes.measured import MeasuredRoute
from qprp_batch.solver.routes.parts import Part

FAILS, WORKS = "fails", "works"  # the cases that are decided

Need = tuple[int, int]  # a series by its position, and a level


class Series:
    """Its level is the number of `steps` that the lowest capacity of its parts reaches."""

    def __init__(self, routes: int, parts: Sequence[Part], steps: Sequence[float]) -> None:
        self.routes, self.parts, self.steps = routes, parts, steps
        # For each level: the probability of a lower one, and that of this or a higher one. Both keep their digits.
        self.below, self.reach, self.law = [0.0], [1.0], list[float]()
        for step in steps:
            below, reach = 0.0, 1.0
            for part in parts:
                state = bisect.bisect_left(part.capacities, step)
                below, reach = below + reach * part.below[state], reach * part.reach[state]
            self.law.append(max(below - self.below[-1] if below < 0.5 or not self.law else self.reach[-1] - reach, 0.0))
            self.below.append(below)
            self.reach.append(reach)
        self.law.append(self.reach[-1])

    def level_at(self, capacity: float) -> int:
        return bisect.bisect_right(self.steps, capacity)


class Rule(Protocol):
    """Decides the series one after another. A *case* is all that matters of those that are decided."""

    routes: list[MeasuredRoute]  # those that may help
    users: dict[Part, int]  # the routes over each part
    series: list[Series]
    start: Hashable

    def after(self, position: int, case: Any) -> Sequence[Hashable]:
        """The next case for each level of the series at this position."""

    def risk(self, position: int, case: Any) -> float:
        """An upper bound on the probability that a case fails, before the series at this position is decided."""

    def way_through(self, ceilings: Mapping[int, int]) -> Sequence[Need] | None:
        """Levels that are enough to work, with some series at most at their `ceilings`. None if it then fails."""

    def survives(self, lost: int) -> bool:
        """Whether it works without these routes, with all else at its maximum."""


def users_of(routes: Sequence[MeasuredRoute]) -> dict[Part, int]:
    users = dict.fromkeys(routes[0].parts, 1) if routes else {}
    for number, route in enumerate(routes[1:], 1):
        bit = 1 << number
        for part in route.parts:
            users[part] = users.get(part, 0) | bit
    return users


def parts_by_routes(users: Mapping[Part, int]) -> dict[int, list[Part]]:
    """Those that can fail."""
    grouped = defaultdict(list)
    for part, routes in users.items():
        if part.can_fail:
            grouped[routes].append(part)
    return grouped


def members(mask: int) -> Iterator[int]:
    while mask:
        yield first(mask)
        mask &= mask - 1


def first(mask: int) -> int:
    return (mask & -mask).bit_length() - 1
