"""Factoring with bounds: rounds of `explore` at falling thresholds, and an estimate when time runs out."""

import math
import statistics
from typing import NamedTuple

from qprp_batch.solver.bounds import Bounds
from qprp_batch.solver.factoring.split import STEP
from qprp_batch.solver.factoring.tree import explore, plant
from qprp_batch.solver.kernels.clock import now
from qprp_batch.solver.kernels.meter import Meter
from qprp_batch.solver.kernels.scratch import Scratch
from qprp_batch.solver.problem import Problem

FIRST_THRESHOLD = 1e-3
STEEPEST, GENTLEST, GENTLEST_WHEN_FULL = 1 / 16, 1 / 1.5, 1 / 4  # from one threshold to the next
FIRST_SAMPLE = 2  # boxes followed by the first trial
REPEATS = 48  # that the time should hold
MOST_REPEATS = 100_000

KEPT_STEPS = 8_000_000  # 128 MB
PASSING_STEPS = 4_000_000  # for the splits on the way to the current box
STEPS = Scratch(KEPT_STEPS + PASSING_STEPS, STEP)


class Estimate(NamedTuple):
    value: float
    std_error: float


class Factoring:
    """The state of one query's factoring. It uses the thread's scratch space, so only the newest may go on."""

    def __init__(self, problem: Problem, n_cuts: int, seed: int, deadline: float) -> None:
        self.bounds, self.meter, self.can_improve = Bounds(0.0, 1.0), Meter(deadline), True
        self._search, self._box = problem.search_and_box
        self._tree = plant(self._box, STEPS.array, KEPT_STEPS, n_cuts, seed)
        self._totals, self.evidence = self._tree.totals[0], self._tree.evidence
        self._heaviest = FIRST_THRESHOLD / STEEPEST

    def refine(self, wanted_gap: float, most_work: int) -> None:
        """One round. The gap shrinks more slowly than the threshold, so aiming straight seldom overshoots."""
        self.meter.limit_work(most_work)
        gentlest = GENTLEST if self._totals["kept"] < KEPT_STEPS else GENTLEST_WHEN_FULL
        factor = min(max(0.8 * wanted_gap / self.bounds.gap if wanted_gap else 0, STEEPEST), gentlest)
        explore(self._tree, self._search, self._box, self._heaviest * factor, False, self.meter.cell)
        *_, failing, still_open, stuck, self._heaviest = self._totals.item()
        lower = min(max(self.bounds.lower, failing), 1.0)
        self.bounds = Bounds(lower, max(lower, min(self.bounds.upper, failing + still_open + stuck)))
        self.can_improve = still_open > 0

    def estimate(self, deadline: float) -> Estimate:
        """As precise as the time allows."""
        if not self.can_improve:
            return Estimate(self.bounds.middle, self.bounds.gap / 2)
        return self.sample(self._sampling_threshold(Meter(deadline)), MOST_REPEATS, deadline)

    def sample(self, threshold: float, repeats: int, deadline: float) -> Estimate:
        """The mean of independent samples of the undecided boxes, kept within the bounds."""
        meter, values, doubts = Meter(deadline), list[float](), []
        while len(values) < repeats and not meter.late:
            explore(self._tree, self._search, self._box, threshold, True, meter.cell)
            if not meter.stopped:
                doubts.append(float(self._totals["stuck"]) / 2)  # the search could not decide these boxes
                values.append(float(self._totals["failing"]) + doubts[-1])
        if len(values) < 4:
            return Estimate(self.bounds.middle, self.bounds.gap / 2)
        # The second term is one failing box more, so that samples which all see nothing do not claim to be exact.
        error = math.hypot(statistics.stdev(values) / len(values) ** 0.5, threshold / len(values), max(doubts))
        value = min(max(statistics.fmean(values), self.bounds.lower), self.bounds.upper)
        return Estimate(value, min(error, self.bounds.gap))

    def _sampling_threshold(self, meter: Meter) -> float:
        """Lower it in trials until following boxes takes most of a sample's time, or too few samples would fit."""
        threshold, first = self.bounds.gap / FIRST_SAMPLE, None
        share = (meter.deadline - now()) / REPEATS
        while True:
            start = now()
            explore(self._tree, self._search, self._box, threshold, True, meter.cell)
            spent = now() - start
            first = spent if first is None else first
            if spent > max(share / 4, 1.25 * first) or spent > 6 * share or threshold < 1e-6 * self.bounds.gap:
                return threshold
            threshold /= 4
