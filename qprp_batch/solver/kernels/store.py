"""Keeps each compiled kernel in a file that is named after all that went into it.

Numba's own cache is tied to the folder of the install, misses changes to a callee in another file, and fails on a
damaged or a full disk. Here a file that cannot be read or written only costs a compilation.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from qprp_batch.solver.kernels.cache import PACKAGE, cache_folder

CHECKSUM_BYTES = 32
_IMPORTED = re.compile(rb"^from qprp_batch\.(solver\.[\w.]+) import (\w*)", re.MULTILINE)


class KernelStore(NullCache):  # type: ignore[misc]
    """Takes the place of one kernel's cache in Numba."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._name = function.__module__, function.__name__

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            stored = self._file(signature, context).read_bytes()
        except OSError:
            return None
        checksum, data = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
        if hashlib.sha256(data).digest() != checksum:
            return None
        return CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        assert not compiled.library.has_dynamic_globals, f"{self._name} holds an address of this process"
        file, data = self._file(signature, compiled.target_context), dumps(compiled._reduce())
        with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=file.parent) as folder:
            draft = Path(folder, file.name)
            draft.write_bytes(hashlib.sha256(data).digest() + data)
            os.replace(draft, file)

    def _file(self, signature: Any, context: Any) -> Path:
        tools = sys.implementation.cache_tag, numba.__version__, np.__version__, numba.config.BOUNDSCHECK
        setting = repr([_source_digest(self._module), str(signature), context.codegen().magic_tuple(), tools])
        return cache_folder() / f"{self._name}-{hashlib.sha256(setting.encode()).hexdigest()[:24]}"


@functools.cache
def _source_digest(module: str) -> str:
    """Of a module, and of all the solver's modules that it imports, however indirectly."""
    source = _path(module.removeprefix("qprp_batch.")).read_bytes().replace(b"\r\n", b"\n")
    digest = hashlib.sha256(source)
    for origin, name in _IMPORTED.findall(source):
        imported = origin.decode() if _path(origin.decode()).exists() else f"{origin.decode()}.{name.decode()}"
        digest.update(_source_digest(imported).encode())
    return digest.hexdigest()


def _path(module: str) -> Path:
    return PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
