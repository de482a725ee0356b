"""The solver's functions for a query that is held to routes."""

from collections.abc import Callable, Iterator
from typing import Any

from qprp_batch.model import Answer, Network, Query, Solution, SolutionChunk, SolverOptions
from qprp_batch.solver import one_query
from qprp_batch.solver.kernels.clock import now
from qprp_batch.solver.routes.exact import weak_points
from qprp_batch.solver.routes.exact.diagram import Evaluation, evaluate
from qprp_batch.solver.routes.exact.failure_sets import failure_sets
from qprp_batch.solver.routes.held import Held

MOST_SETS = 20
EVALUATION_SHARE = 0.8  # of the time, when weak points follow


def solve(
    network: Network,
    query: Query,
    options: SolverOptions,
    *,
    importance: int,
    on_solutions: Callable[[SolutionChunk], None] | None,
) -> Answer:
    start = now()
    deadline = start + options.max_seconds
    held = _held(network, query, options.max_seconds)
    query = held.query
    until = deadline - (1 - EVALUATION_SHARE) * options.max_seconds * bool(importance)
    found = evaluate(held.rules, options, query.target, until)
    details = _weak_points(held, found, importance, deadline)
    if importance:
        details |= _alternatives(held, found, options, deadline)
    routes, evaluated = tuple(map(held.figures, held.routes)), now()
    listed = [] if options.solutions == "skip" else held.solutions[: options.max_solutions]
    if on_solutions and listed:
        on_solutions(held.chunk(listed))
    counted = options.solutions != "skip" and query.max_paths == 1
    return Answer(
        1 - found.value,
        found.value,
        *found.bounds,
        found.precision,
        found.std_error,
        "routes",
        held.reason,
        len(listed) if counted else None,
        len(listed) == len(held.solutions) if counted else None,
        found.bounds.verdict(query.target),
        0.0 if options.solutions == "skip" else now() - evaluated,
        evaluated - start,
        bounds_only=found.precision == "estimated" and found.std_error is None,
        routes=routes,
        **details,
    )


def _held(network: Network, query: Query, max_seconds: float) -> Held:
    query = query.checked(network)
    if query.choose_routes:
        raise NotImplementedError("choose_routes")
    return Held(network, query, query.routes)


def _weak_points(held: Held, found: Evaluation, importance: int, deadline: float) -> dict[str, Any]:
    """Fields of the answer."""
    if held.reason:
        return _outage_fields(weak_points.Outages(0.0, 0.0, 0.0), found)
    rule, fields = found.sweep.rule, {}
    repaired = weak_points.has_repair_times(rule)
    crossings = weak_points.crossings_of(found) if importance or repaired else []
    if repaired:
        fields = _outage_fields(weak_points.outages(found, crossings), found)
    if importance:
        fields["importance"] = tuple(weak_points.ranking(found, crossings, importance, held.ends))
        fields["failure_sets"] = tuple(failure_sets(rule, min(importance, MOST_SETS), deadline))
    return fields


def _outage_fields(outages: weak_points.Outages, found: Evaluation) -> dict[str, Any]:
    return {
        "outages_per_year": outages.per_year,
        "outages_per_year_lower": outages.lower,
        "outages_per_year_upper": outages.upper,
        "mean_outage_hours": found.value * weak_points.HOURS_A_YEAR / outages.per_year if outages.per_year else None,
    }


def _alternatives(held: Held, found: Evaluation, options: SolverOptions, deadline: float) -> dict[str, Any]:
    """Fields of the answer: what other routes would give, as far as the time allows."""
    seconds = deadline - now()
    if held.query.max_paths > 1 or seconds <= 0:
        return {}
    options = options.model_copy(update={"solutions": "skip", "max_seconds": seconds})
    free = one_query.solve(held.network, held.query.rerouted_freely()._replace(target=None), options)
    return {} if free.precision == "estimated" else {"unreliability_if_rerouted": min(free.unreliability, found.value)}


def iter_solutions(network: Network, query: Query, options: SolverOptions) -> Iterator[Solution]:
    held = _held(network, query, options.max_seconds)
    return held.chunk(held.solutions[: options.max_solutions]).solutions(network)


def best_paths(network: Network, query: Query, count: int, *, max_seconds: float) -> list[tuple[Solution, float]]:
    held = _held(network, query, max_seconds)
    timed = zip(held.chunk(held.solutions).solutions(network), map(held.total_time, held.solutions), strict=True)
    return sorted(timed, key=lambda item: (item[1], item[0].cost, item[0].arcs))[:count]


def blocking_reason(network: Network, query: Query, *, max_seconds: float) -> str | None:
    return _held(network, query, max_seconds).reason


def quickest_time(network: Network, query: Query, *, max_seconds: float) -> float | None:
    return _held(network, query, max_seconds).quickest_time()
