"""The solver's entry points. A kernel is compiled when it is first needed, and no query's clock runs meanwhile."""

import functools
from collections.abc import Callable, Iterator
from typing import get_args

from qprp_batch.model import Answer, Arc, InputError, Network, Node, Query, Solution, SolutionChunk, SolverOptions
from qprp_batch.model.options import Method
from qprp_batch.solver import one_query, paths
from qprp_batch.solver.kernel_sets import kernels_for
from qprp_batch.solver.kernels.ahead import load_kernels
from qprp_batch.solver.paths import DEFAULTS
from qprp_batch.solver.routes import answer as on_routes

__all__ = ["best_paths", "blocking_reason", "iter_solutions", "quickest_time", "solve", "warm_up"]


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
    answer = one_query.solve if query.routing == "free" else on_routes.solve
    return answer(network, query, options, importance=importance, on_solutions=on_solutions)


def iter_solutions(network: Network, query: Query, options: SolverOptions = DEFAULTS) -> Iterator[Solution]:
    """The solutions, up to `options.max_solutions`. The caller sets the pace, so no time limit applies."""
    solutions = paths.iter_solutions if query.routing == "free" else on_routes.iter_solutions
    return solutions(network, query, options)


def quickest_time(network: Network, query: Query, *, max_seconds: float = DEFAULTS.max_seconds) -> float | None:
    """The least time in which the demand is delivered within the budget, whatever the query's time limit."""
    quickest = paths.quickest_time if query.routing == "free" else on_routes.quickest_time
    return quickest(network, query, max_seconds=max_seconds)


def best_paths(
    network: Network, query: Query, count: int, *, max_seconds: float = DEFAULTS.max_seconds
) -> list[tuple[Solution, float]]:
    """Up to `count` solutions with their total times, quickest first."""
    best = paths.best_paths if query.routing == "free" else on_routes.best_paths
    return best(network, query, count, max_seconds=max_seconds)


def blocking_reason(network: Network, query: Query, *, max_seconds: float = DEFAULTS.max_seconds) -> str | None:
    """Why the query can never work; None if it can."""
    reason = paths.blocking_reason if query.routing == "free" else on_routes.blocking_reason
    return reason(network, query, max_seconds=max_seconds)


@functools.cache
def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by asking small queries that reach them all."""
    load_kernels(kernels_for(DEFAULTS, importance=1))
    bridge = [("a", "b"), ("a", "c"), ("b", "c"), ("b", "d"), ("c", "d"), ("d", "e")]
    arcs = [Arc(*ends, 1, capacity=1, availability=0.5, repair_hours=1) for ends in bridge]
    network, query = Network(arcs, [Node("b", 0.5, repair_hours=1)]), Query("a", "e", 1)
    for method in get_args(Method):
        solve(network, query._replace(time_limit=4.0 if method == "corridor" else None), SolverOptions(method=method))
    solve(network, query._replace(time_limit=1))
    best_paths(network, query, 1)
