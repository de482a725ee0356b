"""Edge, node and demand tables, in any form that a job's own tables may have."""

import functools

import pyarrow as pa

from qprp_batch.formats.any_format import read_parts
from qprp_batch.formats.cells import labels
from qprp_batch.formats.raw_table import Part, Request
from qprp_batch.importers.log import Log
from qprp_batch.importers.readers.source import Sheet, refusal
from qprp_batch.model.errors import printable
from qprp_batch.storage.files import shown
from qprp_batch.storage.location import Location


def read_table(location: Location, request: Request, log: Log) -> Sheet:
    """A file, or a folder of parts, as one sheet."""
    warnings: list[str] = []
    parts = list(read_parts(location, request, warnings))
    for warning in warnings:
        log.warn(warning)
    for part in parts:
        for rows, texts, remedy in part.problems:
            raise refusal(f"{part.name} row {part.rows[rows[0]]}", printable(texts[0].as_py()), remedy)
    headers = [*parts[0].headers] if parts else []
    headers += dict.fromkeys(header for part in parts[1:] for header in part.headers if header not in headers)
    return Sheet(
        parts[0].name if len(parts) == 1 else shown(location),
        [f"{part.name} row {row}" for part in parts for row in part.rows.tolist()],
        headers,
        functools.cache(functools.partial(_joined, parts)),
        is_table=True,
        typed=all(part.typed for part in parts),
        delimiter=next((part.delimiter for part in parts if part.delimiter), ""),
    )


def _joined(parts: list[Part], header: str) -> pa.Array:
    """A column that the parts store in different types becomes text."""
    pieces = {at: part.columns[part.headers.index(header)] for at, part in enumerate(parts) if header in part.headers}
    if len({piece.type for piece in pieces.values()}) > 1:
        pieces = {at: labels(piece) for at, piece in pieces.items()}
    kind = next(iter(pieces.values())).type
    return pa.concat_arrays([pieces.get(at, pa.nulls(len(part.rows), kind)) for at, part in enumerate(parts)])
