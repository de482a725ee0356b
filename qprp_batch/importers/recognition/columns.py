"""The recognised columns of a sheet as Python values. A cell that cannot be read is refused with its place."""

import math
import shlex
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pyarrow as pa

from qprp_batch.formats import cells, lists, numbers
from qprp_batch.formats.header_row import header_key, split_unit
from qprp_batch.formats.raw_table import Converted, Request
from qprp_batch.importers.log import Log, Reading
from qprp_batch.importers.measures.geography import Point
from qprp_batch.importers.readers.source import Sheet, refusal
from qprp_batch.importers.recognition.fields import PHYSICAL_MARKS, Field
from qprp_batch.importers.recognition.header_names import Match
from qprp_batch.model import InputError
from qprp_batch.model.errors import printable, quote

_PLAIN_NUMBERS = ("cost", "budget", "probabilities", "latitude", "longitude")


class Columns:
    """Each reader gives one value for each row still held, and None for a blank cell or an absent field."""

    def __init__(
        self,
        sheet: Sheet,
        fields: Mapping[str, Field],
        found: dict[str, list[Match]],
        given_units: Mapping[str, str],
        presumed_units: Mapping[str, str],
        request: Request,
        log: Log,
    ) -> None:
        self.sheet, self.origin, self.fields, self.log = sheet, sheet.origin, fields, log
        self.given_units, self.presumed_units = given_units, presumed_units
        self.places = sheet.places
        self.is_physical = sheet.is_table and not PHYSICAL_MARKS.isdisjoint(map(header_key, sheet.headers))
        numeric = [found[name][0] for name in found if fields[name].dimensions or name.endswith(_PLAIN_NUMBERS)]
        self.style = numbers.NumberStyle([sheet.column(match.header) for match in numeric], sheet.delimiter, request)
        self._found, self._prefix = found, "" if request.table == "links" else f"{request.table}."
        self._kept: pa.Array | None = None
        self._used: set[str] = set()

    def keep(self, wanted: list[bool]) -> None:
        """Hold only these rows of the sheet, so that a fault in a row that is left out does no harm."""
        self._kept = pa.array(wanted)
        self.places = [place for place, keep in zip(self.sheet.places, wanted, strict=True) if keep]

    def matches(self, field: str) -> list[Match]:
        """The field's column, followed by any that a blank cell falls back on."""
        return self._found.get(field, [])[: None if self.fields[field].every_column else 1]

    def column(self, header: str) -> pa.Array:
        column = self.sheet.column(header)
        return column if self._kept is None else column.filter(self._kept)

    def ids(self, field: str) -> list[str | None]:
        return self._read(field, lambda column: cells.ids(column, self.sheet.typed))

    def texts(self, field: str) -> list[str | None]:
        return self._read(field, lambda column: Converted(cells.trimmed(cells.labels(column)), []))

    def flags(self, field: str) -> list[bool | None]:
        return self._read(field, cells.flags)

    def id_lists(self, field: str) -> list[list[str] | None]:
        return self._read(field, lambda column: lists.id_lists(column, self.sheet.typed))

    def number_lists(self, field: str) -> list[list[float] | None]:
        return self._read(field, lambda column: lists.number_lists(column, self.style))

    def numbers(self, field: str, least: float = 0) -> list[float | None]:
        values = self._read(field, lambda column: numbers.numbers(column, self.style))
        for row, value in enumerate(values):
            if value is not None and value < least:
                raise self.refusal(row, self.matches(field)[0].header, f"{value:g} is negative", "correct it")
        return [None if value is None or math.isnan(value) else value for value in values]

    def points(self, prefix: str) -> list[Point | None]:
        """Coordinates are never needed, so a column that holds something else is passed over."""
        pairs = zip(*[self.numbers_if_any(prefix + axis, -math.inf) for axis in ("longitude", "latitude")], strict=True)
        return [None if x is None or y is None else Point(x, y) for x, y in pairs]

    def numbers_if_any(self, field: str, least: float = 0) -> list[float | None]:
        """As `numbers`, but unless --map named the column, a fault only puts it aside."""
        try:
            return self.numbers(field, least)
        except InputError as error:
            if not self.matches(field)[0].name:
                raise
            self.log.warn(f"the column {quote(self.ignore(field))} is not used, since at {error}")
            return [None] * len(self.places)

    def geometries(self) -> list[object]:
        def convert(column: pa.Array) -> Converted:
            column = getattr(column, "storage", column)
            return Converted(column if "binary" in str(column.type) else cells.labels(column), [])

        return self._read("geometry", convert)

    def every(self, field: str) -> Iterator[tuple[str, list[str | None]]]:
        """The header and the texts of each column of free text. Call `record` for one that proves to be of use."""
        for match in self.matches(field):
            yield match.header, cells.trimmed(cells.labels(self.column(match.header))).to_pylist()

    def record(self, field: str, header: str, unit: str = "") -> None:
        self._used.add(header)
        self.log.readings[Reading(self._prefix + field, header, unit)] = None

    def ignore(self, field: str) -> str:
        """Read the field no more, and give its header."""
        header = self._found.pop(field)[0].header
        self._used.discard(header)
        self.log.readings.pop(Reading(self._prefix + field, header, ""), None)
        return header

    def log_unused(self) -> None:
        """List the columns that were not read, and warn of any that looks like a figure which is missing."""
        unused = [header for header in self.sheet.headers if header and header not in self._used]
        self.log.unused_columns |= dict.fromkeys(unused)
        missing = [name for name, field in self.fields.items() if field.dimensions and not self._found.get(name)]
        for header in unused if self.sheet.is_table else ():
            key = header_key(split_unit(header)[0])
            if name := next((name for name in missing if self.fields[name].resembles(key)), None):
                flag = f"--map {self._prefix}{name}={printable(shlex.quote(header))}"
                self.log.warn(f"the column {quote(header)} is not used; if it holds the {name}, add {flag}")

    def refusal(self, row: int, header: str, problem: str, remedy: str) -> InputError:
        return refusal(f"{self.places[row]}, column {quote(header)}", printable(problem), remedy)

    def _read(self, field: str, convert: Callable[[pa.Array], Converted]) -> list[Any]:
        if not (matches := self.matches(field)):
            return [None] * len(self.places)
        header = matches[0].header
        values, problems = convert(self.column(header))
        for rows, texts, remedy in problems:
            raise self.refusal(rows[0], header, texts[0].as_py(), remedy)
        if values.null_count < len(values) and not self.fields[field].dimensions:
            self.record(field, header)
        self._used.add(header)
        return list(values.to_pylist())
