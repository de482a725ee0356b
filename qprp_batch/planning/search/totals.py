"""The cheapest way to share a number of targets among independent parts."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

LARGEST_INT64 = 2**63 - 1


class Totals:
    """`prices[part][count]` ascends with the count. `least[count]` is the least sum whose counts add up to `count`."""

    least: NDArray[np.int64]  # of Python's ints where those would overflow

    def __init__(self, prices: Sequence[Sequence[int]]) -> None:
        most = sum(each[-1] for each in prices)
        dtype = np.int64 if most <= LARGEST_INT64 else object
        self._parts = len(prices)
        if len(prices) <= 1:
            self.least = np.array(prices[0] if prices else [0], dtype)
            return
        self._halves = Totals(prices[: len(prices) // 2]), Totals(prices[len(prices) // 2 :])
        first, second = (half.least.astype(dtype) for half in self._halves)
        self.least = np.full(len(first) + len(second) - 1, most, dtype)
        for count, price in enumerate(first):
            sums = self.least[count : count + len(second)]
            np.minimum(sums, second + price, out=sums)

    def most_within(self, budget: int) -> int:
        return sum(price <= budget for price in self.least.tolist()) - 1

    def shares(self, count: int) -> list[int]:
        """Each part's count."""
        if self._parts <= 1:
            return [count] * self._parts
        first, second = self._halves
        own = np.arange(max(0, count - len(second.least) + 1), min(count + 1, len(first.least)))
        sums = first.least[own].astype(self.least.dtype) + second.least[count - own].astype(self.least.dtype)
        best = int(own[sums.argmin()])
        return first.shares(best) + second.shares(count - best)
