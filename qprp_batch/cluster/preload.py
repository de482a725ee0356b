"""Imported by the fork server of local workers, and by nothing else: all that a worker needs, loaded once."""

import contextlib
import gc
import importlib
import os
import signal

from qprp_batch.cluster.fork_server import KERNELS_VARIABLE
from qprp_batch.cluster.unused_libraries import skip_unused_libraries

# Ctrl-C reaches the whole process group. The client stores what has arrived and then ends the workers itself.
signal.signal(signal.SIGINT, signal.SIG_IGN)
skip_unused_libraries()
gc.disable()  # all that is loaded here stays

# An error here would end the server without a word. The first task meets it again and reports it.
with contextlib.suppress(Exception):
    importlib.import_module("qprp_batch.solver.kernels.ahead").load_kernels(os.environ[KERNELS_VARIABLE].split())
    for module in ("distributed", "qprp_batch.batches.batch", "qprp_batch.batches.generation"):
        importlib.import_module(module)
    importlib.import_module("qprp_batch.solver.interface")

gc.freeze()  # collections then skip the libraries' objects, whose memory the workers keep sharing
gc.enable()
