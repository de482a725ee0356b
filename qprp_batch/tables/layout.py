"""The rows of a sheet or a text file that are not data: blank ones, repeated headers, comments and footers."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qprp_batch.model.errors import quote
from qprp_batch.tables.arrays import Mask, Positions, mask, matches
from qprp_batch.tables.cells import SPACES, labels, trimmed
from qprp_batch.tables.part import Part, Request

_RULE = r"[ |:+]*[-=]{3,}[-=|:+ ]*"
_TOTAL = r"(?i)\s*((grand |sub)?totals?|sum|summe|gesamt)\s*:?\s*|\(\d+ rows?( affected)?\)"
_NUMBERS = r"[-\d.,' %eE+]+"
_MOST_FOOTER_ROWS = 20
_ROWS_SAMPLED = 20


def data_rows(part: Part, request: Request, warnings: list[str]) -> Part:
    """The part without them. A row that might be a damaged record is kept, so that it is reported as a fault."""
    filled = np.zeros(len(part.rows), np.int64)
    for column in part.columns:
        filled += mask(trimmed(labels(column)).is_valid())
    first = labels(part.columns[0])
    remarks = (filled == 1) & matches(first, r"(?s)\s*((#|//)[^\d].*|```\w*)")
    remarks |= _footer(part, filled, request) | _is_row_of_units(part, filled)
    if remarks.any():
        position = int(np.argmax(remarks))
        text = next(filter(None, (labels(column[position : position + 1])[0].as_py() for column in part.columns)))
        warnings.append(
            f"{part.name}: rows that are comments, units or totals were skipped: {remarks.sum():,}, "
            f"first row {part.rows[position]} ({quote(text)})"
        )
    kept = (filled > 0) & ~remarks & ~_repeats_header(part) & ~_is_rule(part, filled)
    if not kept.all():
        part.rows = part.rows[kept]
        for position, column in enumerate(part.columns):
            part.columns[position] = column.filter(kept)
    return part


def _repeats_header(part: Part) -> Mask:
    """As in files that were joined end to end."""
    same = np.ones(len(part.rows), np.bool_)
    for header, column in zip(part.headers, part.columns, strict=False):
        if header and same.any():
            same &= mask(pc.equal(pc.utf8_trim(labels(column), SPACES), header))
    return same


def _is_rule(part: Part, filled: Positions) -> Mask:
    """A line of dashes under the header."""
    rule = np.zeros(len(part.rows), np.bool_)
    if len(rule):
        rule[0] = sum(matches(labels(column[:1]), _RULE)[0] for column in part.columns) == filled[0]
    return rule


def _is_row_of_units(part: Part, filled: Positions) -> Mask:
    """A row under the header that starts with two blanks, and has words such as "ms" only above numbers."""
    units = np.zeros(len(filled), np.bool_)
    if len(filled) > 1 and filled[0]:
        tops = [trimmed(labels(column[:_ROWS_SAMPLED])) for column in part.columns]
        worded = [cells for cells in tops if cells[0].is_valid]
        units[0] = not (tops[0][0].is_valid or tops[min(1, len(tops) - 1)][0].is_valid) and all(
            matches(cells[:1], r"\D+")[0] and matches(cells[1:].drop_null(), _NUMBERS).all() for cells in worded
        )
    return units


def _footer(part: Part, filled: Positions, request: Request) -> Mask:
    """The last rows, where each is a total, or a lone sentence after a blank row."""
    footer = np.zeros(len(filled), np.bool_)
    known = [column for header, column in zip(part.headers, part.columns, strict=False) if request.known(header)]
    unsure = []
    for position in np.flatnonzero(filled)[::-1][:_MOST_FOOTER_ROWS]:
        cells = pa.concat_arrays([trimmed(labels(column[position : position + 1])) for column in part.columns])
        cells = cells.drop_null()
        is_total = matches(cells[:1], _TOTAL)[0] and matches(cells[1:], _NUMBERS).all()
        is_total = is_total and len(cells) < max(len(known), 2)
        if not is_total and (len(known) < 2 or len(cells) > 1 or not matches(cells, r"(?s).*\S\s+\S.*")[0]):
            break
        unsure.append(position)
        if is_total or (position and not filled[position - 1]):
            footer[unsure] = True
    return footer
