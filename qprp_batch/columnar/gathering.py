"""Rows that lie in many pieces, gathered in the order of their owners without holding every piece at once."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from qprp_batch.columnar.arrays import UNKNOWN, Positions


class Piece(NamedTuple):
    owners: Positions  # one for each row; a row of UNKNOWN is left out
    load: Callable[[], pa.Table]


class Gathered(NamedTuple):
    first: int  # the first owner of the slice
    rows: pa.Table  # by owner, and for one owner as they lie; without columns if there are none
    counts: Positions  # of the rows of each owner of the slice


def gather(pieces: Sequence[Piece], count: int, size: int) -> Iterator[Gathered]:
    """The rows of `count` owners, `size` owners at a time. A piece is held from its first slice to its last."""
    needed: dict[int, list[int]] = defaultdict(list)  # the pieces of each slice
    for index, piece in enumerate(pieces):
        for number in np.flatnonzero(np.bincount(piece.owners[piece.owners != UNKNOWN] // size)).tolist():
            needed[number].append(index)
    held: dict[int, pa.Table] = {}
    for number, first in enumerate(range(0, count, size)):
        stop = min(first + size, count)
        tables, owners = [], [np.empty(0, np.int64)]
        for index in needed[number]:
            piece = pieces[index]
            table = held.pop(index) if index in held else piece.load()
            inside = (first <= piece.owners) & (piece.owners < stop)
            tables.append(table if inside.all() else table.filter(inside))
            owners.append(piece.owners[inside] - first)
            if piece.owners.max() >= stop:
                held[index] = table
        found = np.concatenate(owners)
        rows = pa.concat_tables(tables).take(np.argsort(found, kind="stable")) if tables else pa.table({})
        yield Gathered(first, rows, np.bincount(found, minlength=stop - first))
