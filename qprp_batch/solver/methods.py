"""Chooses among the methods.

Factoring goes first, and ends most queries within its head start. After that it takes turns with the first exact
method that suits the graph. Turns go by work done, not by the clock, so a query always gets the same figures.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qprp_batch.model import Precision, SolverOptions
from qprp_batch.solver.bounds import Bounds
from qprp_batch.solver.exact.blocks import by_blocks
from qprp_batch.solver.exact.diagram import Exact, Sweep, UnsuitableError
from qprp_batch.solver.exact.frontier import by_frontier
from qprp_batch.solver.exact.products import by_disjoint_products
from qprp_batch.solver.factoring.evidence import Evidence
from qprp_batch.solver.factoring.rounds import Factoring
from qprp_batch.solver.kernels.clock import now
from qprp_batch.solver.kernels.meter import UNLIMITED, Meter
from qprp_batch.solver.problem import Problem

HEAD_START = 2_000_000  # units of work
WORK_OF_A_PAUSE = 10_000  # what Python does for one layer
ESTIMATE_SHARE = 0.12  # of the time allowed
SHORTEST_ESTIMATE = 0.02  # seconds, even if that is more than allowed

EXACT_METHODS: dict[str, Callable[[Problem, Meter, bool], Sweep]] = {
    "frontier": by_frontier,
    "blocks": by_blocks,
    "disjoint_products": by_disjoint_products,
}


class Evaluation(NamedTuple):
    value: float
    bounds: Bounds
    precision: Precision
    std_error: float | None
    method: str
    evidence: Evidence


class _Rival:
    """The exact methods that are allowed, one after another, a layer at a time."""

    def __init__(self, problem: Problem, options: SolverOptions, weak_points: bool, deadline: float) -> None:
        self.meter, self.in_the_race = Meter(deadline), options.method != "factoring"
        self.method = ""
        self.result: Exact | None = None
        self._turns = self._try_each(problem, options, weak_points)

    def take_turn(self) -> None:
        self.meter.add(WORK_OF_A_PAUSE)
        self.in_the_race = next(self._turns, False) is None

    def _try_each(self, problem: Problem, options: SolverOptions, weak_points: bool) -> Iterator[None]:
        for name, method in EXACT_METHODS.items():
            if options.method in ("auto", name) and not self.meter.late:
                with contextlib.suppress(UnsuitableError):
                    self.result = yield from method(problem, self.meter, weak_points)
                    self.method = name
                    return


def evaluate(problem: Problem, options: SolverOptions, n_cuts: int, deadline: float) -> Evaluation:
    """With `n_cuts` above 0, evidence of the weak points is collected too."""
    time_to_estimate = deadline - ESTIMATE_SHARE * options.max_seconds
    factoring = Factoring(problem, n_cuts, options.seed, time_to_estimate)
    rival = _Rival(problem, options, n_cuts > 0, time_to_estimate)
    factoring.refine(0.0, HEAD_START)
    if options.method != "auto" and factoring.bounds.lower < 1:
        while rival.in_the_race and not rival.meter.late:
            rival.take_turn()
    _race(factoring, rival, options, problem.query.target)
    if rival.result:
        return _exact(rival.result, rival.method, factoring)
    bounds = factoring.bounds
    if bounds.gap <= bounds.allowed_gap(options):
        precision: Precision = "bounded" if bounds.gap else "exact"
        return Evaluation(bounds.middle, bounds, precision, None, "factoring", factoring.evidence)
    value, std_error = factoring.estimate(max(deadline, now() + SHORTEST_ESTIMATE))
    return Evaluation(value, bounds, "estimated", std_error, "factoring", factoring.evidence)


def _race(factoring: Factoring, rival: _Rival, options: SolverOptions, target: float | None) -> None:
    while not (rival.result or rival.meter.late):
        bounds, allowed = factoring.bounds, factoring.bounds.allowed_gap(options)
        if bounds.gap <= allowed and bounds.verdict(target) != "undecided":
            return
        factorings_turn = factoring.meter.work <= HEAD_START + rival.meter.work or not rival.in_the_race
        if factorings_turn and factoring.can_improve:
            most_work = HEAD_START + 2 * rival.meter.work if rival.in_the_race else UNLIMITED
            factoring.refine(allowed if bounds.gap > allowed else bounds.gap / 4, most_work)
        elif rival.in_the_race:
            rival.take_turn()
        else:
            return


def _exact(result: Exact, method: str, factoring: Factoring) -> Evaluation:
    """Cuts come from factoring alone, which gets its head start for that even when another method was asked for."""
    value, evidence = min(result.unreliability, 1.0), factoring.evidence
    while len(evidence.probability) and factoring.can_improve and not factoring.meter.stopped:
        factoring.refine(0.0, HEAD_START)
    if result.sensitivity is not None:
        evidence = evidence._replace(mass=np.array([value]), sensitivity=result.sensitivity)
    return Evaluation(value, Bounds(value, value), "exact", None, method, evidence)
