"""The process that local workers are forked from.

It imports Dask and loads the kernels once for all workers, while the client is still reading its input, and a
worker that dies is replaced at once. This module stays light, since starting the server is a submit's first act.
"""

import atexit
import contextlib
import importlib.machinery
import multiprocessing
import os
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence

import psutil

START_METHOD = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
LONGEST_SOCKET_FOLDER = 64  # a socket's path may have about 100 bytes, and Python adds 32 to its folder's
KERNELS_VARIABLE = "QPRP_BATCH_KERNELS"  # tells `preload` which to load
_STARTED = threading.Event()


def start(kernels: Sequence[str]) -> None:
    """Start the server without waiting for it, unless it runs already. It lives as long as this process."""
    if START_METHOD != "forkserver" or _STARTED.is_set():
        return
    _STARTED.set()
    from multiprocessing import forkserver

    _choose_socket_folder()
    multiprocessing.set_forkserver_preload(["qprp_batch.cluster.preload"])
    # The server must import the same code as we did, whatever the current folder holds.
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    before = set(psutil.Process().children())
    own = {"PYTHONPATH": path, "PYTHONSAFEPATH": "1", KERNELS_VARIABLE: " ".join(kernels)}
    with _environment(**own, OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1"):
        forkserver.ensure_running()
    for child in set(psutil.Process().children()) - before:
        atexit.register(_end_server, child)


def _choose_socket_folder() -> None:
    """Python puts the server's socket into a private folder that it makes once, by default below TMPDIR."""
    from multiprocessing import util

    usual = tempfile.gettempdir()
    usable = (folder for folder in (usual, "/tmp", "/var/tmp", "/dev/shm") if os.access(folder, os.W_OK))
    tempfile.tempdir = next((folder for folder in usable if len(os.fsencode(folder)) <= LONGEST_SOCKET_FOLDER), usual)
    try:
        util.get_temp_dir()
    finally:
        tempfile.tempdir = usual


def wait_until_ready() -> None:
    """Dask would wait in a thread that Ctrl-C cannot reach, which matters while the kernels are being compiled."""
    if START_METHOD == "forkserver":
        process = multiprocessing.get_context("forkserver").Process(target=os.getpid)
        process.start()
        process.join()


def _end_server(process: psutil.Process) -> None:
    """A server that is still compiling would keep our output open long after a refusal."""
    with contextlib.suppress(psutil.Error):
        if "multiprocessing.resource_tracker" not in " ".join(process.cmdline()):
            process.kill()


@contextlib.contextmanager
def _environment(**values: str) -> Iterator[None]:
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            del os.environ[name]
        os.environ.update(before)


@contextlib.contextmanager
def main_script_hidden() -> Iterator[None]:
    """Keep new workers from importing the user's script again, so that it needs no `__main__` guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = importlib.machinery.ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
