"""The solver's two main functions, behind a check of their arguments. Neither loads Arrow."""

import numbers
from collections.abc import Callable, Iterator

from qprp_batch import solver
from qprp_batch.model import Answer, InputError, Network, Query, Solution, SolutionChunk, SolverOptions
from qprp_batch.model.errors import wrong_type

DEFAULTS = SolverOptions()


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
    check_arguments(network, options, importance)
    check_query(query)
    if on_solutions is not None and not callable(on_solutions):
        raise wrong_type("on_solutions", on_solutions, "a function")
    return solver.solve(network, query, options, importance=importance, on_solutions=on_solutions)


def iter_solutions(network: Network, query: Query, options: SolverOptions = DEFAULTS) -> Iterator[Solution]:
    """The solutions, up to `options.max_solutions`. The caller sets the pace, so no time limit applies."""
    check_arguments(network, options)
    check_query(query)
    return solver.iter_solutions(network, query, options)


def check_arguments(network: object, options: object, importance: object = 0) -> None:
    if not isinstance(network, Network):
        raise wrong_type("network", network, "a Network, such as from Network.from_networkx or Network.from_tables")
    if not isinstance(options, SolverOptions):
        raise wrong_type("options", options, "a SolverOptions, such as SolverOptions(tolerance=1e-6)")
    if not isinstance(importance, numbers.Integral):
        raise wrong_type("importance", importance, "the number of components to rank")
    if int(importance) < 0:
        raise InputError(f"importance is {importance}; give the number of components to rank, or 0 for none")


def check_query(query: object, name: str = "query") -> None:
    if not isinstance(query, Query):
        raise wrong_type(name, query, "a Query, such as Query(source, sink, demand=10)")
