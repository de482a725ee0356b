"""Answers queries. It knows nothing of Dask, Arrow or files, and loads Numba only when one of these names is used."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qprp_batch.solver.interface import best_paths, blocking_reason, iter_solutions, quickest_time, solve, warm_up

__all__ = ["best_paths", "blocking_reason", "iter_solutions", "quickest_time", "solve", "warm_up"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = found = getattr(importlib.import_module(f"{__name__}.interface"), name)
    return found
