"""The compiler's options, set once, and the types that kernels share."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from qprp_batch.solver.kernels.store import KernelStore

Function = TypeVar("Function", bound=Callable[..., Any])

Ints: TypeAlias = NDArray[np.int32]
Longs: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Words: TypeAlias = NDArray[np.uint64]
Records: TypeAlias = Any  # an array with a `record` dtype; kernels read its fields as attributes
Record: TypeAlias = Any  # one element of such an array, by reference

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def record(**fields: type) -> np.dtype[np.void]:
    """A C struct as a dtype."""
    return np.dtype(list(fields.items()), align=True)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, always with the same types, and keep it on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = KernelStore(function)
    return cast(Function, dispatcher)


def builder(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates arrays."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=True, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing, which spares all reference counting."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """An `inner` function on a hot path, where passing its tuples would cost more than its work."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=False, forceinline=True, **_OPTIONS)(function))
