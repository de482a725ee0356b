"""Proven bounds on the unreliability, and when they are tight enough."""

from typing import NamedTuple

from qprp_batch.model import SolverOptions, Verdict
from qprp_batch.model.decimals import complement

ROUNDING = 1e-12  # a reliability that equals its target on paper meets it, whatever the last bits say


def most_allowed(target: float) -> float:
    """The largest unreliability that meets the target."""
    return complement(target) * (1 + ROUNDING)


class Goal(NamedTuple):
    """When the work on a query ends: its bounds are within a tolerance, and on one side of `most_allowed`."""

    tolerance: float
    absolute_tolerance: float
    most_allowed: float = -1.0  # without a target, all bounds are above it
    magnification: float = 1.0  # the undecided probability must be this many times smaller than the allowed gap

    @classmethod
    def of(cls, options: SolverOptions, target: float | None) -> "Goal":
        tolerances = float(options.tolerance), float(options.absolute_tolerance)
        return cls(*tolerances) if target is None else cls(*tolerances, most_allowed(target))


EXACTLY = Goal(0.0, 0.0)


class Bounds(NamedTuple):
    lower: float
    upper: float

    @property
    def gap(self) -> float:
        return self.upper - self.lower

    @property
    def middle(self) -> float:
        return self.lower + self.gap / 2

    def within(self, other: "Bounds") -> "Bounds":
        """What both prove. Where they touch, rounding may put them in the wrong order."""
        lower = max(self.lower, other.lower)
        return Bounds(lower, max(lower, min(self.upper, other.upper)))

    def allowed_gap(self, options: SolverOptions) -> float:
        return max(options.tolerance * self.lower, options.absolute_tolerance)

    def verdict(self, target: float | None) -> Verdict | None:
        if target is None:
            return None
        allowed = most_allowed(target)
        return "met" if self.upper <= allowed else "missed" if self.lower > allowed else "undecided"
