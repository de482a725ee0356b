"""Imported by the template of local workers, and by nothing else: all that a worker needs, loaded once."""

import contextlib
import gc
import importlib
import signal

from qprp_batch.cluster.unused_libraries import skip_unused_libraries

# Ctrl-C reaches the whole process group. The client stores what has arrived and then ends the workers itself.
signal.signal(signal.SIGINT, signal.SIG_IGN)
skip_unused_libraries()

# An error here would end the template without a word. The first task meets it again and reports it.
with contextlib.suppress(Exception):
    for module in ("distributed", "qprp_batch.batches.batch", "qprp_batch.batches.generation"):
        importlib.import_module(module)
    importlib.import_module("qprp_batch.jobs.path_totals").path_totals([(1, 2, 1, 1, 1)], 1, 2)
    importlib.import_module("qprp_batch.solver").warm_up()

gc.freeze()  # collections then skip the libraries' objects, whose memory the workers keep sharing
