"""One query, from its check to its answer."""

from collections.abc import Callable

from qprp_batch.model import Answer, InputError, Network, Query, SolutionChunk, SolverOptions
from qprp_batch.solver.kernels.clock import now
from qprp_batch.solver.kernels.meter import Meter
from qprp_batch.solver.listing.solutions import Listing
from qprp_batch.solver.methods import SHORTEST_ESTIMATE, evaluate
from qprp_batch.solver.paths import DEFAULTS, reason_for
from qprp_batch.solver.problem import Problem
from qprp_batch.solver.weak_points.failure_sets import failure_sets
from qprp_batch.solver.weak_points.importance import ranking, single_points

MOST_SETS = 20
CUTS_FOR_A_SET = 3  # a cut of the reduced graph may turn out not to be minimal


def solve(
    network: Network,
    query: Query,
    options: SolverOptions = DEFAULTS,
    *,
    importance: int = 0,
    on_solutions: Callable[[SolutionChunk], None] | None = None,
) -> Answer:
    """The query's reliability and its number of solutions. Raises `InvalidDataError` for a bad query.

    `importance` is the number of components to rank and of failure sets to list. `on_solutions` is handed the
    solutions, some thousands at a time.
    """
    if importance < 0:
        raise InputError(f"importance is {importance}; give the number of components to rank, or 0 for none")
    start = now()
    deadline = start + options.max_seconds
    problem = Problem(network, query.checked(network))
    single = single_points(problem, Meter(start + options.max_seconds / 2)) if importance else []
    n_sets = min(importance, MOST_SETS)
    found = evaluate(problem, options, CUTS_FOR_A_SET * n_sets, deadline)
    afterwards = Meter(max(deadline, now() + SHORTEST_ESTIMATE))
    reason = reason_for(problem, afterwards) if found.bounds.lower == 1 else None
    explains = importance > 0 and reason is None
    ranked = ranking(problem, found.evidence, found.bounds, importance, single) if explains else ()
    sets = failure_sets(problem, found.evidence, n_sets, afterwards) if explains else ()
    evaluated = now()
    listing = None if options.solutions == "skip" else _enumerate(problem, options, on_solutions)
    return Answer(
        1 - found.value,
        found.value,
        *found.bounds,
        found.precision,
        found.std_error,
        found.method,
        reason,
        listing.found if listing else None,
        listing.complete if listing else None,
        found.bounds.verdict(problem.query.target),
        now() - evaluated if listing else 0.0,
        evaluated - start,
        ranked,
        sets,
    )


def _enumerate(
    problem: Problem, options: SolverOptions, on_solutions: Callable[[SolutionChunk], None] | None
) -> Listing:
    listing = Listing(problem, options.enumerator, options.max_solutions, Meter.lasting(options.max_seconds))
    if on_solutions is None:
        listing.count()
    else:
        for chunk in listing.chunks(problem.query):
            on_solutions(chunk)
    return listing
