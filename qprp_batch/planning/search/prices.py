"""Prices as whole numbers, so that they add up and compare as they were typed: 0.1 and 0.2 fit a budget of 0.3."""

import math
from collections.abc import Iterable
from fractions import Fraction

from qprp_batch.model.decimals import as_typed


class PriceUnit:
    """The largest amount of which each of some prices is a multiple."""

    def __init__(self, prices: Iterable[float]) -> None:
        exact = [Fraction(as_typed(price)) for price in set(prices)]
        top, bottom = math.gcd(*[each.numerator for each in exact]), math.lcm(*[each.denominator for each in exact])
        self._unit = Fraction(top or 1, bottom)

    def whole(self, price: float) -> int:
        """Rounded down, which only a budget can need."""
        return Fraction(as_typed(price)) // self._unit

    def price(self, units: int) -> float:
        return float(units * self._unit)
