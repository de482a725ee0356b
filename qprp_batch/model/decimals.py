"""Numbers as they were typed: a float stands for the shortest decimal that reads back as it."""

import decimal
import functools
from contextlib import AbstractContextManager
from decimal import Decimal

_CONTEXT = decimal.Context(prec=40, rounding=decimal.ROUND_HALF_EVEN, Emin=-999_999, Emax=999_999, clamp=0, traps=[])


def exact_decimals() -> AbstractContextManager[decimal.Context]:
    """For all arithmetic on decimals: the thread's own context is the calling program's, and may keep few digits."""
    return decimal.localcontext(_CONTEXT)


def as_typed(value: float) -> Decimal:
    """The decimal that a user typed, so that 0.1 + 0.2 is 0.3."""
    return Decimal(repr(float(value)))


@functools.lru_cache(maxsize=4096)
def complement(probability: float) -> float:
    """1 - probability with all its digits: 0.999999999 gives 1e-9, which float subtraction misses by 3e-8 of itself."""
    return float(_CONTEXT.subtract(1, as_typed(probability)))
