"""Answers queries. It knows nothing of Dask, Arrow or files, and loads Numba only when one of these names is used."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qprp_batch.solver.answering import solve, warm_up
    from qprp_batch.solver.paths import best_paths, blocking_reason, iter_solutions, quickest_time

__all__ = ["best_paths", "blocking_reason", "iter_solutions", "quickest_time", "solve", "warm_up"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "answering" if name in ("solve", "warm_up") else "paths"
    globals()[name] = found = getattr(importlib.import_module(f"{__name__}.{module}"), name)
    return found
