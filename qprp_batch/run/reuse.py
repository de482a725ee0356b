"""Copies a baseline's answers into a run's parts, as if they had just been found."""

from collections import defaultdict

import numpy as np
import pyarrow as pa

from qprp_batch.batches import stored_solutions
from qprp_batch.batches.answer_store import Parts
from qprp_batch.batches.answers import ANSWERS, NESTED, OUTCOME
from qprp_batch.columnar.arrays import UNKNOWN, Positions, as_lists
from qprp_batch.columnar.joins import QUERY_KEY, look_up
from qprp_batch.run.folder import RunFolder
from qprp_batch.tables.output_schema import MAINTENANCE_IMPACTS, RESULTS, SOLUTIONS
from qprp_batch.tables.schema import TEXTS, Table

SOLUTIONS_IN_A_PIECE = 100_000


def copy_answers(baseline: RunFolder, rows: Positions, parts: Parts) -> None:
    """`rows` has, for each query, the row of the baseline's results to take or UNKNOWN."""
    positions = np.flatnonzero((rows != UNKNOWN) & ~parts.answered)
    if not len(positions):
        return
    results = baseline.table(RESULTS.name, [*QUERY_KEY, *OUTCOME]).take(rows[positions])
    keys = results.select(QUERY_KEY)
    columns = {name: results[name] for name in OUTCOME} | {"position": positions, "reused": np.ones(len(keys), bool)}
    columns |= {table.name: _nested(baseline, table, keys) for table in NESTED}
    stored = _copy_solutions(baseline, keys, positions, parts) if baseline.options.solutions == "store" else {}
    columns["pieces"] = pa.array([stored.get(row, ()) for row in range(len(keys))], TEXTS)
    parts.add(pa.table(columns, ANSWERS))
    parts.commit()


def _nested(baseline: RunFolder, table: Table, keys: pa.Table) -> pa.ListArray:
    """Each query's rows of the table, as one list."""
    is_reused = table.name in baseline.manifest.rows and table is not MAINTENANCE_IMPACTS  # calendars move on
    found = baseline.table(table.name) if is_reused else table.arrow.empty_table()
    owners = look_up(found, keys, QUERY_KEY)
    order = np.argsort(owners, kind="stable")[np.count_nonzero(owners == UNKNOWN) :]
    fields = found.drop_columns(QUERY_KEY).take(order)
    values = pa.StructArray.from_arrays([column.combine_chunks() for column in fields.columns], fields.column_names)
    return as_lists(values, np.bincount(owners[order], minlength=len(keys)))


def _copy_solutions(baseline: RunFolder, keys: pa.Table, positions: Positions, parts: Parts) -> dict[int, list[str]]:
    """Returns the names of the pieces for each row of `keys`."""
    names: dict[int, list[str]] = defaultdict(list)
    for solutions in baseline.batches(SOLUTIONS.name, SOLUTIONS_IN_A_PIECE):
        owners = look_up(solutions, keys, QUERY_KEY)
        kept, owners = solutions.filter(owners != UNKNOWN), owners[owners != UNKNOWN]
        if len(kept):
            kept = kept.append_column("position", pa.array(positions[owners]))
            name = parts.add_piece(stored_solutions.piece_of(stored_solutions.encode_table(kept)))
            for row in np.unique(owners).tolist():
                names[row].append(name)
    return names
