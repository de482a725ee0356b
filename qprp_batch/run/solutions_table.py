"""From the stored pieces of a run to its solutions.parquet."""

import functools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qprp_batch.batches.answer_store import Parts
from qprp_batch.batches.backlog import by_network
from qprp_batch.columnar.joins import QUERY_KEY, group_codes
from qprp_batch.progress import OnProgress, Progress
from qprp_batch.storage.location import Location
from qprp_batch.tables.inventory import Inventory
from qprp_batch.tables.output_schema import SOLUTIONS
from qprp_batch.tables.schema import TEXT

ROWS_AT_ONCE = 65_536
PIECES_KEPT = 4
_CODED = pa.dictionary(pa.int32(), TEXT)
# Solutions repeat a few ids hundreds of millions of times, so the ids go to Parquet without being spelt out.
_CODED_SOLUTIONS = pa.schema(
    [(name, {TEXT: _CODED, pa.list_(TEXT): pa.list_(_CODED)}.get(kind, kind)) for name, kind, *_ in SOLUTIONS.columns]
)


def write_solutions(root: Location, inventory: Inventory, parts: Parts, total: int, on_progress: OnProgress) -> int:
    """Returns the number of rows."""
    done = 0
    with (root / SOLUTIONS.file_name).parquet_writer(_CODED_SOLUTIONS, store_schema=False) as writer:
        for solutions in _solutions(inventory, parts):
            writer.write_table(solutions)
            done += len(solutions)
            on_progress(Progress("Writing", "solutions", done, total))
    return done


def _solutions(inventory: Inventory, parts: Parts) -> Iterator[pa.Table]:
    """Network by network, which is the order they were found in, so that nearly every piece is read just once."""
    order = by_network(inventory)
    lists = pa.concat_tables(answers for _, answers in parts.read(["pieces"], ROWS_AT_ONCE))["pieces"]
    lists = lists.take(order).combine_chunks()
    names, owners = lists.flatten(), order[pc.list_parent_indices(lists).to_numpy()]
    starts = np.flatnonzero(np.diff(group_codes(pa.table({"name": names}), ["name"]), prepend=-1))
    read_piece = functools.lru_cache(PIECES_KEPT)(parts.read_piece)
    keys = inventory.queries.select(QUERY_KEY).combine_chunks()
    for start, end in zip(starts, [*starts[1:], len(names)], strict=False):
        piece, positions = read_piece(names[start].as_py()), owners[start:end]
        # A piece may also hold solutions of a query that crashed, or that was answered again.
        owner = pc.index_in(piece["position"], pa.array(positions)).fill_null(len(positions)).to_numpy()
        if owner[-1] == len(positions) or (np.diff(owner) < 0).any():
            rows = np.argsort(owner, kind="stable")[: np.count_nonzero(owner < len(positions))]
            piece, owner = piece.take(rows), owner[rows]
        ids = [column.combine_chunks().dictionary_encode().take(owner) for column in keys.take(positions).columns]
        yield pa.table([*ids, *piece.select(SOLUTIONS.names[len(ids) :]).columns], schema=_CODED_SOLUTIONS)
