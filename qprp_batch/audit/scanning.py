"""A few rows of a run's table, without holding the whole of it."""

from collections.abc import Callable, Iterator

import pyarrow as pa

from qprp_batch.audit.wording import Row
from qprp_batch.model import InputError
from qprp_batch.run.folder import RunFolder
from qprp_batch.tables.rows import Mask
from qprp_batch.tables.storage import redact

ROWS_AT_ONCE = 65_536


def pieces(run: RunFolder, name: str, size: int = ROWS_AT_ONCE) -> Iterator[pa.Table]:
    """The table in order, `size` rows at a time."""
    try:
        with run.path(name).open_parquet() as file:
            for batch in file.iter_batches(size, use_threads=False):
                yield pa.table(batch)
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(f"cannot read {run.path(name)} ({redact(str(error))}); submit the job with --fresh") from None


def head(run: RunFolder, name: str, count: int, where: Callable[[pa.Table], Mask] | None = None) -> list[Row]:
    """The first `count` rows, or the first of those that `where` picks."""
    found: list[Row] = []
    for piece in pieces(run, name, ROWS_AT_ONCE if where else count):
        found += (piece.filter(where(piece)) if where else piece).slice(0, count - len(found)).to_pylist()
        if len(found) == count:
            break
    return found
