"""Proven bounds on the unreliability, and when they are tight enough."""

from typing import NamedTuple

from qprp_batch.model import SolverOptions, Verdict
from qprp_batch.model.decimals import complement

ROUNDING = 1e-12  # a reliability that equals its target on paper meets it, whatever the last bits say


class Bounds(NamedTuple):
    lower: float
    upper: float

    @property
    def gap(self) -> float:
        return self.upper - self.lower

    @property
    def middle(self) -> float:
        return self.lower + self.gap / 2

    def allowed_gap(self, options: SolverOptions) -> float:
        return max(options.tolerance * self.lower, options.absolute_tolerance)

    def verdict(self, target: float | None) -> Verdict | None:
        if target is None:
            return None
        allowed = complement(target) * (1 + ROUNDING)
        return "met" if self.upper <= allowed else "missed" if self.lower > allowed else "undecided"
