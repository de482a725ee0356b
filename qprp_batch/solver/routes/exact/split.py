"""The rule of a query that is split over up to `max_paths` routes that share no arc."""

import bisect
import functools
import itertools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from qprp_batch.model import Query
from qprp_batch.model.decimals import as_typed
from qprp_batch.solver.routes.exact.rule import FAILS, WORKS, Need, Series, first, members, parts_by_routes, users_of
from qprp_batch.solver.routes.measured import MeasuredRoute, reason_among, unrounded
from qprp_batch.solver.routes.parts import Part

FEW_LEVELS = 8  # of more, those that decide a case are found by bisection


class Load(NamedTuple):
    """What is still to be carried, in whole ticks. Less of the first and more of the others is better."""

    amount: int
    paths: int  # that may yet be used
    budget: int


Case = tuple[int, tuple[Load, ...]]  # the later routes that are down, and the best loads that the earlier ones leave


class Split:
    """Routes are decided cheapest first, so each that is used takes as much as it can.

    Every route has a series of its own parts. Before it come the nodes and groups that it shares with later routes.
    """

    def __init__(self, routes: Sequence[MeasuredRoute], query: Query) -> None:
        idle = idle_routes(routes, query)
        helpful = [route for route in routes if route not in idle]
        self.routes = sorted(helpful, key=lambda route: route.cost if query.budget is not None else 0)
        self.users = users_of(self.routes)
        grouped = parts_by_routes(self.users)
        own = [_shares(route, grouped.pop(1 << number, []), query) for number, route in enumerate(self.routes)]
        self._count_in_ticks(query, [list(shares.values()) for _, shares in own])
        self.series = [Series(routes, parts, [math.inf]) for routes, parts in grouped.items()]
        self.series += [Series(1 << number, parts, list(shares)[1:]) for number, (parts, shares) in enumerate(own)]
        self.series.sort(key=lambda series: (first(series.routes), -series.routes.bit_count()))
        self._most_from = list(itertools.accumulate([shares[-1] for shares in reversed(self._shares)], max))[::-1]
        self._usual = self._carriers([shares[-1] for shares in self._shares])
        self.start: Hashable = FAILS if self._usual is None else (0, (self._whole,))

    def _count_in_ticks(self, query: Query, shares: Sequence[Sequence[Decimal]]) -> None:
        amount, priced = as_typed(query.amount), query.budget is not None
        prices = [route.cost if priced else Decimal(0) for route in self.routes]
        with unrounded():
            per_unit, per_price = _ticks_per_unit([amount, *itertools.chain(*shares)]), _ticks_per_unit(prices)
            self._shares = [[int(share * per_unit) for share in each] for each in shares]  # per route and level
            self._prices = [int(price * per_price) for price in prices]
            budget = int(as_typed(query.budget or 0) * per_unit * per_price)
            self._whole = Load(int(amount * per_unit), query.max_paths, budget)

    def _with(self, route: int, share: int, load: Load) -> Load:
        share = min(share, load.amount)
        return Load(load.amount - share, load.paths - 1, load.budget - share * self._prices[route])

    def _hopeful(self, route: int, load: Load) -> bool:
        """Whether this route and the later ones might carry the load."""
        paths = min(load.paths, len(self.routes) - route)
        fits = paths > 0 and load.amount <= paths * self._most_from[route]
        return fits and load.amount * self._prices[route] <= load.budget

    def _best(self, route: int, loads: Iterable[Load]) -> list[Load]:
        """Those that are worth offering to this route."""
        best: list[Load] = []
        for load in sorted(loads, key=lambda load: (load.amount, -load.paths, -load.budget)):
            beaten = any(other.paths >= load.paths and other.budget >= load.budget for other in best)
            if not beaten and self._hopeful(route, load):
                best.append(load)
        return best

    def after(self, position: int, case: Case) -> list[Hashable]:
        (down, loads), routes = case, self.series[position].routes
        if routes.bit_count() > 1:
            return [(down | routes, loads), case]
        route = first(routes)
        if down & routes:
            return [self._next_case(route, 0, case)] * len(self._shares[route])
        shares, next_case = self._shares[route], functools.partial(self._next_case, route, case=case)
        if len(shares) <= FEW_LEVELS:
            return list(map(next_case, shares))
        low = bisect.bisect_left(shares, True, key=lambda share: next_case(share) != FAILS)
        high = bisect.bisect_left(shares, True, low, key=lambda share: next_case(share) == WORKS)
        return [*[FAILS] * low, *map(next_case, shares[low:high]), *[WORKS] * (len(shares) - high)]

    def _next_case(self, route: int, share: int, case: Case) -> Hashable:
        down, loads = case
        lighter = [self._with(route, share, load) for load in loads] if share else []
        if any(load.amount == 0 and load.budget >= 0 for load in lighter):
            return WORKS
        later = len(self.routes) - route - 1  # more paths than that are of no use, and would keep equal cases apart
        left = [Load(amount, min(paths, later), budget) for amount, paths, budget in (*loads, *lighter) if amount]
        best = self._best(route + 1, left)
        return (down & ~(1 << route), tuple(best)) if best else FAILS

    def risk(self, position: int, case: Case) -> float:
        return 1.0

    def _carriers(self, shares: Sequence[int]) -> dict[int, int] | None:
        """Routes that carry the query if each can take this share, with what they take."""
        ways: dict[Load, dict[int, int]] = {self._whole: {}}
        for route, share in enumerate(shares):
            if not share:
                continue
            for load, taken in list(ways.items()):
                if self._hopeful(route, load):
                    lighter = self._with(route, share, load)
                    ways[lighter] = taken | {route: load.amount - lighter.amount}
                    if lighter.amount == 0:
                        return ways[lighter]
            ways = {load: ways[load] for load in self._best(route + 1, ways)}
        return None

    def way_through(self, ceilings: Mapping[int, int]) -> list[Need] | None:
        shares = [each[-1] for each in self._shares]
        for position, level in ceilings.items():
            routes = self.series[position].routes
            for route in members(routes):
                if routes.bit_count() == 1:
                    shares[route] = min(shares[route], self._shares[route][level])
                elif level == 0:
                    shares[route] = 0
        taken = self._carriers(shares)
        if taken is None:
            return None
        used, needs = sum([1 << route for route in taken]), []
        for position, series in enumerate(self.series):
            if series.routes & used:
                route, shared = first(series.routes), series.routes.bit_count() > 1
                needs.append((position, 1 if shared else bisect.bisect_left(self._shares[route], taken[route])))
        return [need for need in needs if need[1]]

    def survives(self, lost: int) -> bool:
        if self._usual is not None and not any(lost >> route & 1 for route in self._usual):
            return True
        shares = [0 if lost >> route & 1 else each[-1] for route, each in enumerate(self._shares)]
        return self._carriers(shares) is not None


def idle_routes(routes: Sequence[MeasuredRoute], query: Query) -> dict[MeasuredRoute, str | None]:
    """Those that cannot help even beside the widest or the cheapest of the others, each with its reason."""
    idle = {route: reason_among([route]) for route in routes if route.too_slow or not route.capacity}
    with unrounded():
        shares = {route: _share(route, route.capacity, query) for route in routes if route not in idle}
        widest = sorted(shares, key=shares.__getitem__, reverse=True)[: query.max_paths]
        amount, cheapest = as_typed(query.amount), min([route.cost for route in shares], default=Decimal(0))
        has_money_left = query.budget is None or amount * cheapest < as_typed(query.budget)
        for route, share in shares.items():
            partners = [shares[other] for other in widest if other is not route][: query.max_paths - 1]
            if route.too_dear and not has_money_left:
                idle[route] = "too dear"
            elif share + sum(partners) < amount:
                idle[route] = "too narrow"
    return idle


def _share(route: MeasuredRoute, capacity: float, query: Query) -> Decimal:
    """What the route can take at this capacity."""
    if capacity >= route.needed:
        return as_typed(query.amount)
    return as_typed(capacity) * ((route.time_left or 0) if query.demand else 1)


def _shares(route: MeasuredRoute, parts: list[Part], query: Query) -> tuple[list[Part], dict[float, Decimal]]:
    """Each capacity of the route's own parts at which it can take more, with the share that it then takes."""
    possible = {min(capacity, route.capacity) for part in parts for capacity in part.capacities}
    shares = {}
    with unrounded():
        for capacity in sorted(possible | {route.capacity}):
            shares[capacity] = _share(route, capacity, query)
            if capacity >= route.needed:
                break
    return parts, shares


def _ticks_per_unit(values: Iterable[Decimal]) -> int:
    return math.lcm(*[value.as_integer_ratio()[1] for value in values])
