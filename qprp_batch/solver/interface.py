"""The solver's entry points. A kernel is compiled when it is first needed, and no query's clock runs meanwhile."""

import functools
from typing import get_args

from qprp_batch.model import Arc, Network, Node, Query, SolverOptions
from qprp_batch.model.options import Method
from qprp_batch.solver.kernels.cache import mark_compiled
from qprp_batch.solver.one_query import solve
from qprp_batch.solver.paths import best_paths, blocking_reason, iter_solutions, quickest_time

__all__ = ["best_paths", "blocking_reason", "iter_solutions", "quickest_time", "solve", "warm_up"]


@functools.cache
def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by asking small queries that reach them all."""
    bridge = [("a", "b"), ("a", "c"), ("b", "c"), ("b", "d"), ("c", "d"), ("d", "e")]
    network = Network([Arc(*ends, 1, capacity=1, availability=0.5) for ends in bridge], [Node("b", 0.5)])
    for method in get_args(Method):
        solve(network, Query("a", "e", 1), SolverOptions(method=method), importance=1)
    best_paths(network, Query("a", "e", 1), 1)
    mark_compiled()
