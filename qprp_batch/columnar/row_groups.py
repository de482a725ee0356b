"""Parquet row groups that are encoded anywhere, and joined into one file by copying their bytes.

Arrow can neither join row groups nor write lists quickly: it spends tens of nanoseconds on each item. Here a column
is a dictionary page and one data page of whole-byte codes, which NumPy lays out. No value is null and no list empty.
The numbers in braces are the fields of Apache's parquet.thrift.
"""

import struct
from collections.abc import Mapping, Sequence
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from qprp_batch.columnar import thrift
from qprp_batch.columnar.thrift import Long, Struct

_MAGIC = b"PAR1"
_WRITER = "qprp-batch"
_PHYSICAL = {pa.int64(): 2, pa.float64(): 5, pa.string(): 6}
_DATA_PAGE, _DICTIONARY_PAGE = 0, 2
_PLAIN, _RLE, _RLE_DICTIONARY = 0, 3, 8
_ZSTD = 6
_OPTIONAL, _REPEATED = 1, 2
_AS_TEXT: Struct = {6: 0, 10: {1: {}}}  # in the old notation and in the new
_AS_LIST: Struct = {6: 3, 10: {3: {}}}


class Coded(NamedTuple):
    """A column as positions among its distinct values."""

    values: pa.Array
    codes: NDArray[np.integer[Any]]
    starts: NDArray[np.integer[Any]] | None = None  # of each row's list among the codes, for a column of lists


class Encoded(NamedTuple):
    """One column of one row group."""

    pages: bytes | memoryview
    dictionary_bytes: int
    unpacked_bytes: int
    n_values: int
    extremes: tuple[Any, Any] | None  # which let a reader skip the row group


class RowGroup(NamedTuple):
    n_rows: int
    columns: Mapping[str, Encoded]


def code_type(n_values: int) -> np.dtype[Any]:
    """The narrowest that tells so many values apart."""
    return np.min_scalar_type(max(0, n_values - 1)).newbyteorder("<")


def coded(column: pa.Array) -> Coded:
    if pa.types.is_list(column.type):
        offsets = column.offsets.to_numpy()
        return coded(column.flatten())._replace(starts=offsets[:-1] - offsets[0])
    found = column.dictionary_encode()
    return Coded(found.dictionary, found.indices.to_numpy())


def encode(column: Coded) -> Encoded:
    values, count = column.values.to_pylist(), len(column.codes)
    if pa.types.is_string(column.values.type):
        dictionary = b"".join([_sized(text.encode()) for text in values])
    else:
        dictionary = b"".join(map(_plain, values))
    codes = np.ascontiguousarray(column.codes, code_type(len(values)))
    padding = bytes(-count % 8 * codes.itemsize)
    data = b"".join([_levels(column), bytes([8 * codes.itemsize]), _packed_run(count), codes.data, padding])
    first, first_size = _page(dictionary, {1: _DICTIONARY_PAGE, 7: {1: len(values), 2: _PLAIN}})
    second, second_size = _page(data, {1: _DATA_PAGE, 5: {1: count, 2: _RLE_DICTIONARY, 3: _RLE, 4: _RLE}})
    extremes = (min(values), max(values)) if column.starts is None else None
    return Encoded(first + second, len(first), first_size + second_size, count, extremes)


def row_group_of(file: bytes) -> RowGroup:
    """The only row group of a file that `Writer` wrote, without decoding it."""
    group, columns = pq.read_metadata(pa.BufferReader(file)).row_group(0), {}
    for column in map(group.column, range(group.num_columns)):
        start, known = column.dictionary_page_offset, column.statistics
        columns[column.path_in_schema.partition(".")[0]] = Encoded(
            memoryview(file)[start : start + column.total_compressed_size],
            column.data_page_offset - start,
            column.total_uncompressed_size,
            column.num_values,
            (known.min, known.max) if known is not None and known.has_min_max else None,
        )
    return RowGroup(group.num_rows, columns)


class Writer:
    """Writes a Parquet file of text, doubles, 64-bit integers and lists of these."""

    def __init__(self, file: IO[bytes], schema: pa.Schema) -> None:
        self._file, self._schema, self._size = file, schema, file.write(_MAGIC)
        self._groups: list[thrift.Value] = []
        self.n_rows = 0

    def add(self, group: RowGroup) -> None:
        """Of the group's columns, those of the schema."""
        chunks = [self._add_column(field, group.columns[field.name]) for field in self._schema]
        unpacked = sum(group.columns[name].unpacked_bytes for name in self._schema.names)
        self._groups.append({1: chunks, 2: Long(unpacked), 3: Long(group.n_rows)})
        self.n_rows += group.n_rows

    def close(self) -> None:
        root: Struct = {4: "schema", 5: len(self._schema)}
        elements: list[thrift.Value] = [root]
        for field in self._schema:
            elements += _elements(field.name, field.type)
        orders: list[thrift.Value] = [{1: {}}] * len(self._schema)  # each column sorts as its type does
        footer = thrift.encode({1: 1, 2: elements, 3: Long(self.n_rows), 4: self._groups, 6: _WRITER, 7: orders})
        self._file.write(footer + struct.pack("<I", len(footer)) + _MAGIC)

    def _add_column(self, field: pa.Field, column: Encoded) -> thrift.Value:
        is_list, start = pa.types.is_list(field.type), self._size
        self._size += self._file.write(column.pages)
        described: Struct = {
            1: _PHYSICAL[field.type.value_type if is_list else field.type],
            2: [_PLAIN, _RLE, _RLE_DICTIONARY],
            3: [field.name, "list", "element"] if is_list else [field.name],
            4: _ZSTD,
            5: Long(column.n_values),
            6: Long(column.unpacked_bytes),
            7: Long(len(column.pages)),
            9: Long(start + column.dictionary_bytes),
            11: Long(start),
        }
        if column.extremes:
            described[12] = {3: Long(0), 5: _plain(column.extremes[1]), 6: _plain(column.extremes[0])}
        return {2: Long(0), 3: described}


def _elements(name: str, kind: pa.DataType) -> Sequence[Struct]:
    """A column in the file's schema, as Arrow would put it: everything is declared as optional."""
    if pa.types.is_list(kind):
        outer: Struct = {3: _OPTIONAL, 4: name, 5: 1, **_AS_LIST}
        return [outer, {3: _REPEATED, 4: "list", 5: 1}, *_elements("element", kind.value_type)]
    return [{1: _PHYSICAL[kind], 3: _OPTIONAL, 4: name, **(_AS_TEXT if pa.types.is_string(kind) else {})}]


def _levels(column: Coded) -> bytes:
    """Which values go on with the list before them, and that all are present: at depth 1, or at 3 inside a list."""
    count = len(column.codes)
    same_for_all = thrift.varint(2 * count)
    if column.starts is None:
        return _sized(same_for_all + b"\1")
    goes_on = np.ones(count, np.bool_)
    goes_on[column.starts] = False
    repetition = _packed_run(count) + np.packbits(goes_on, bitorder="little").tobytes()
    return _sized(repetition) + _sized(same_for_all + b"\3")


def _packed_run(count: int) -> bytes:
    """The header of so many values of a fixed width, which come in eights."""
    return thrift.varint(2 * -(-count // 8) + 1)


def _page(body: bytes, header: Struct) -> tuple[bytes, int]:
    """The compressed page, and the size that it would have without compression."""
    packed = pa.compress(body, "zstd")
    start = thrift.encode({**header, 2: len(body), 3: len(packed)})
    return b"".join([start, packed]), len(start) + len(body)


def _sized(data: bytes) -> bytes:
    return struct.pack("<I", len(data)) + data


def _plain(value: str | float) -> bytes:
    return value.encode() if isinstance(value, str) else struct.pack("<d" if isinstance(value, float) else "<q", value)
