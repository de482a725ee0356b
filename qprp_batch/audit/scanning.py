"""A few rows of a run's table, without holding the whole of it."""

from collections.abc import Callable

import pyarrow as pa

from qprp_batch.audit.wording import Row
from qprp_batch.columnar.arrays import Mask
from qprp_batch.run.folder import RunFolder


def head(run: RunFolder, name: str, count: int, where: Callable[[pa.Table], Mask] | None = None) -> list[Row]:
    """The first `count` rows, or the first of those that `where` picks."""
    found: list[Row] = []
    for batch in run.batches(name) if where else run.batches(name, count):
        found += (batch.filter(where(batch)) if where else batch).slice(0, count - len(found)).to_pylist()
        if len(found) == count:
            break
    return found
