"""How a run tells of itself: sentences to a logger, and counts to a callback."""

import logging
from collections.abc import Callable
from typing import NamedTuple

log = logging.getLogger("qprp_batch")


class Progress(NamedTuple):
    step: str  # such as "Answering"
    unit: str  # such as "queries"
    done: int
    total: int


OnProgress = Callable[[Progress], None]
