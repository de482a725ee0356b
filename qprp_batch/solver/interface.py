"""The solver's entry points. Each has the kernels compiled first, so that no query's clock runs meanwhile."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar, get_args

from qprp_batch.model import Arc, Network, Node, Query, SolverOptions
from qprp_batch.model.options import Method
from qprp_batch.solver import one_query, paths
from qprp_batch.solver.kernels.cache import mark_compiled

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@functools.cache
def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by asking small queries that reach them all."""
    bridge = [("a", "b"), ("a", "c"), ("b", "c"), ("b", "d"), ("c", "d"), ("d", "e")]
    network = Network([Arc(*ends, 1, capacity=1, availability=0.5) for ends in bridge], [Node("b", 0.5)])
    for method in get_args(Method):
        one_query.solve(network, Query("a", "e", 1), SolverOptions(method=method, max_seconds=1e6), importance=1)
    paths.best_paths(network, Query("a", "e", 1), 1, max_seconds=1e6)
    mark_compiled()


def _warmed(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @functools.wraps(function, assigned=("__name__", "__qualname__", "__doc__"))  # pickled by this module's name
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        warm_up()
        return function(*args, **kwargs)

    return call


solve = _warmed(one_query.solve)
iter_solutions = _warmed(paths.iter_solutions)
quickest_time = _warmed(paths.quickest_time)
best_paths = _warmed(paths.best_paths)
blocking_reason = _warmed(paths.blocking_reason)
