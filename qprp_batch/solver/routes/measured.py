"""A route measured against its query's limits, in the numbers as they were typed."""

import decimal
import itertools
import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from decimal import Decimal

from qprp_batch.model import Network, Query, Route
from qprp_batch.model.decimals import as_typed
from qprp_batch.solver.routes.parts import links_of

_ALL_DIGITS = decimal.Context(prec=2_000, Emin=-999_999, Emax=999_999, traps=[])


def unrounded() -> AbstractContextManager[decimal.Context]:
    """With room for every digit of a sum of products of two floats."""
    return decimal.localcontext(_ALL_DIGITS)


class MeasuredRoute:
    """A checked route of a checked query."""

    def __init__(self, network: Network, query: Query, route: Route) -> None:
        self.route_id, self.arcs, self.nodes = str(route.route_id), tuple(route.arcs or ()), tuple(route.nodes or ())
        leads, costs, capacities, parts = zip(*map(links_of(network).__getitem__, self.arcs), strict=True)
        self.capacity: float = min(capacities)
        self.parts = dict.fromkeys(itertools.chain.from_iterable(parts))  # a set, in the order of the way
        with unrounded():
            self.lead: Decimal = sum(leads, Decimal(0))
            self.cost: Decimal = sum(costs, Decimal(0))
            # Whole units of time that are left for sending; None without a time limit.
            self.time_left = None if query.time_limit is None else math.floor(as_typed(query.time_limit) - self.lead)
            self.too_dear = query.budget is not None and as_typed(query.amount) * self.cost > as_typed(query.budget)
        self.too_slow = self.time_left is not None and self.time_left < bool(query.demand)
        self.needed = math.inf if self.too_slow else least_capacity(query, self.time_left)  # to carry it all
        self.too_narrow = self.capacity < self.needed
        self.succeeds = not (self.too_narrow or self.too_dear)

    @property
    def unreliability(self) -> float:
        """Of the query on this route alone."""
        if not self.succeeds:
            return 1.0
        fails, works = 0.0, 1.0
        for part in self.parts:
            if part.can_fail:
                state = part.state_for(self.needed)
                fails, works = fails + works * part.below[state], works * part.reach[state]
        return min(fails, 1.0)


def least_capacity(query: Query, time_left: int | None) -> float:
    """The least float that keeps the rate, and sends the demand in the time left."""
    least = query.rate or math.ulp(0)
    if query.demand is None or time_left is None:
        return least
    with unrounded():
        demand, capacity = as_typed(query.demand), query.demand / time_left
        while as_typed(capacity) * time_left >= demand:
            capacity = math.nextafter(capacity, 0)
        while as_typed(capacity) * time_left < demand:
            capacity = math.nextafter(capacity, math.inf)
    return max(least, capacity)


def reason_among(routes: Sequence[MeasuredRoute]) -> str | None:
    """Why none of the routes succeeds alone, in the words and the order of a free query; None if one does."""
    if any(route.succeeds for route in routes):
        return None
    connected = [route for route in routes if route.capacity]
    if not connected:
        return "disconnected"
    if all(route.too_slow for route in connected):
        return "too slow"
    if all(route.too_dear for route in connected) or not all(route.too_narrow for route in connected):
        return "too dear"
    return "too narrow"
