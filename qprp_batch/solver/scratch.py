"""The large buffers, made once for each thread. Their pages cost memory only once a hard query has touched them."""

import threading

import numpy as np

from qprp_batch.solver.factoring.split import STEP
from qprp_batch.solver.kernels.graph import HEAP_ENTRY
from qprp_batch.solver.listing.counter import FREE_PREFIX, LARGEST_LAYER, MOST_NODES
from qprp_batch.solver.search.path_search import LABEL, Labels

KEPT_STEPS = 8_000_000  # 128 MB
PASSING_STEPS = 4_000_000  # for the splits on the way to the current box
MOST_LABELS = 1_000_000  # 48 MB


class _Scratch(threading.local):
    def __init__(self) -> None:
        self.steps = np.empty(KEPT_STEPS + PASSING_STEPS, STEP)
        self.prefixes = np.empty((MOST_NODES + 1) * LARGEST_LAYER, FREE_PREFIX)
        self.labels = Labels(np.empty(MOST_LABELS, LABEL), np.empty(MOST_LABELS + 2, HEAP_ENTRY))


SCRATCH = _Scratch()
