"""Which column of a sheet holds which field: as --map says, or else by its name."""

from collections.abc import Mapping, Sequence

from qprp_batch.formats.header_row import header_key, listed_headers
from qprp_batch.formats.raw_table import Request
from qprp_batch.importers.log import Log
from qprp_batch.importers.measures.units import parse_unit
from qprp_batch.importers.readers.source import Sheet, refusal
from qprp_batch.importers.recognition.columns import Columns
from qprp_batch.importers.recognition.fields import (
    ARC_FIELDS,
    ARC_FIGURES,
    DEMAND_FIELDS,
    END_NAMES,
    LAYOUTS,
    NODE_FIELDS,
    Field,
)
from qprp_batch.importers.recognition.header_names import Match, find_ends, find_matches, keys_of, mapped_match
from qprp_batch.importers.settings import Kind, Settings
from qprp_batch.model import InputError
from qprp_batch.model.errors import quote, suggest

_FIELDS: dict[Kind, dict[str, Field]] = {"links": ARC_FIELDS, "nodes": NODE_FIELDS, "demands": DEMAND_FIELDS}
_REQUIRED = {"links": ("from_node", "to_node"), "nodes": ("node_id",), "demands": ("source", "sink")}
_END_KEYS = {name for pair in END_NAMES for name in pair if len(name) > 1}  # a row "A,B" is sooner a link


def flag_name(kind: Kind, field: str) -> str:
    """The field as --map and --unit name it."""
    return field if kind == "links" else f"{kind}.{field}"


_BY_FLAG_NAME = {flag_name(kind, name): field for kind in _FIELDS for name, field in _FIELDS[kind].items()}


class Recogniser:
    """One for each import, since a --map need fit only one of its files."""

    def __init__(self, settings: Settings, log: Log) -> None:
        self.settings, self.log = settings, log
        self._headers: dict[str, None] = {}  # of all sheets so far
        self._found: set[str] = set()  # the flag names of the fields that some sheet has
        self._mapped: set[str] = set()  # those found where --map said
        for flag, names in (("--map", settings.map), ("--unit", settings.unit)):
            for name in sorted(names.keys() - _BY_FLAG_NAME.keys()):
                remedy = suggest(name, _BY_FLAG_NAME, f"the fields are {', '.join(_BY_FLAG_NAME)}")
                raise refusal(flag, f"{quote(name)} is not a field", remedy)
        for name, unit in settings.unit.items():
            if not parse_unit(unit, _BY_FLAG_NAME[name].dimensions):
                raise refusal("--unit", f"{quote(unit)} is not a unit of {name}", "write one like ms, km, Mbit/s or %")

    def request(self, kind: Kind) -> Request:
        """How the table reader tells this kind's header row from a title, and its sheet from the others."""
        named = {header_key(header) for header in self._maps(kind).values()} - {""}
        any_field = Field(" ".join(field.names for field in _FIELDS[kind].values()))

        def known(header: str) -> bool:
            key = header_key(header)
            fields = _FIELDS[kind].values() if any_field.starting(key) else ()
            return key in named or key in _END_KEYS or any(find_matches(field, {header: key}) for field in fields)

        def fits(headers: Sequence[str]) -> bool:
            found = self._find(kind, headers)
            return found.keys() >= set(_REQUIRED[kind]) and not self._is_another_kind(kind, headers, found)

        settings = self.settings
        options = ("--encoding", "--decimal", "--sheet NAME" if kind == "links" else f"--sheet {kind}=NAME")
        return Request(known, fits, kind, settings.encoding, settings.decimal, settings.sheet.get(kind), *options)

    def columns(self, kind: Kind, sheet: Sheet, presumed_units: Mapping[str, str] | None = None) -> Columns:
        """Raises `InputError` if the sheet lacks a required field, or has one twice."""
        found = self._find(kind, sheet.headers, is_table=sheet.is_table)
        self._headers |= dict.fromkeys(sheet.headers)
        self._found |= {flag_name(kind, field) for field in found}
        self._mapped |= {flag_name(kind, field) for field, matches in found.items() if not matches[0].name}
        if set(_REQUIRED[kind]) - found.keys():
            raise self._incomplete(kind, sheet)
        if kind == "links" and sheet.is_table and self._is_another_kind(kind, sheet.headers, found):
            remedy = "name it with --demands; if its rows are links, name their ends with --map"
            raise refusal(sheet.origin, "it looks like a table of demands", remedy)
        for field, matches in found.items() if sheet.is_table else ():
            _check_once(sheet, flag_name(kind, field), matches)
        given = {field: self.settings.unit.get(flag_name(kind, field), "") for field in found}
        return Columns(sheet, _FIELDS[kind], found, given, presumed_units or {}, self.request(kind), self.log)

    def check_all_used(self) -> None:
        """Refuse a --map or a --unit that fitted no file, since the user expects it to have had an effect."""
        self._check_maps(self.settings.map)
        for name in sorted(self.settings.unit.keys() - self._found):
            raise refusal("--unit", f"no file has a column for {name}", f"name one with --map {name}=COLUMN")

    def _check_maps(self, maps: Mapping[str, str]) -> None:
        for name, header in maps.items():
            if header and name not in self._mapped:
                remedy = suggest(header, self._headers, f"the columns are {listed_headers(self._headers)}")
                raise refusal(f"--map {name}", f"there is no such column as {quote(header)} for it", remedy)

    def _maps(self, kind: Kind) -> dict[str, str]:
        names = {field: flag_name(kind, field) for field in _FIELDS[kind]}
        return {field: self.settings.map[name] for field, name in names.items() if name in self.settings.map}

    def _find(self, kind: Kind, headers: Sequence[str], *, is_table: bool = True) -> dict[str, list[Match]]:
        """Each field's columns, best first. A column that --map or an end has taken holds nothing else."""
        fields, maps, keys = _FIELDS[kind], self._maps(kind), keys_of(headers)
        found = {
            field: [mapped_match(fields[field], header)]
            for field, wanted in maps.items()
            if wanted and (header := _header_like(wanted, keys)) is not None
        }
        # A graph file's own ends win over attributes that happen to be called from and to.
        ends = (
            ("source", "target") if kind == "links" and not is_table and {"source", "target"} <= keys.keys() else None
        )
        if kind != "nodes" and (ends := ends or find_ends(keys)):
            for field, header in zip(_REQUIRED[kind], ends, strict=True):
                found.setdefault(field, [Match(header, keys[header])])
        taken = {matches[0].header for matches in found.values()}
        free = {header: key for header, key in keys.items() if header not in taken}
        for mark, renamed in LAYOUTS.items() if kind == "links" else ():
            fields = fields | renamed if mark in keys.values() else fields
        for field in fields:
            if field not in found and maps.get(field) != "" and (matches := find_matches(fields[field], free)):
                found[field] = matches
        return found

    def _is_another_kind(self, kind: Kind, headers: Sequence[str], found: Mapping[str, list[Match]]) -> bool:
        if kind == "nodes":
            return find_ends(keys_of(headers)) is not None
        asks = self._find("demands", headers)
        names = {matches[0].name for matches in asks.values()}
        is_demands = "time_limit" in asks or bool(names & {"demand", "volume"})
        return (
            kind == "links" and is_demands and not found.keys() & ARC_FIGURES and "from_node" not in self.settings.map
        )

    def _incomplete(self, kind: Kind, sheet: Sheet) -> InputError:
        names = [flag_name(kind, field) for field in _REQUIRED[kind]]
        self._check_maps({name: self.settings.map.get(name, "") for name in names})
        remedy = f"name them with {' '.join(f'--map {name}=COLUMN' for name in names)}, under a row of column names"
        if any(header_key(header).startswith("terminationb") for header in sheet.headers):
            remedy = "a cable's terminations are ports, so export Device A and Device B, or Site A and Site B, too"
        elif kind == "links" and "latitude" in self._find("nodes", sheet.headers):
            remedy += "; for a table of nodes, use --nodes"
        problem = f"the {kind} lack {' and '.join(_REQUIRED[kind])} among the columns {listed_headers(sheet.headers)}"
        return refusal(sheet.origin, problem, remedy)


def _header_like(wanted: str, keys: Mapping[str, str]) -> str | None:
    key = header_key(wanted)
    return wanted if wanted in keys else next((header for header in keys if key and keys[header] == key), None)


def _check_once(sheet: Sheet, name: str, matches: list[Match]) -> None:
    first = matches[0]
    twins = [match.header for match in matches if (match.name, match.unit) == (first.name, first.unit)]
    if len(twins) > 1 or sheet.headers.count(first.header) > 1:
        problem = f"the columns {quote(twins[0])} and {quote(twins[-1])} could both be {name}"
        raise refusal(sheet.origin, problem, f"rename one, or choose with --map {name}=COLUMN")
