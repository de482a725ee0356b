"""The rows of an edge sheet as arcs, with every figure that the file states."""

import re
from collections.abc import Iterator
from typing import Any

from qprp_batch.importers.building.draft import DraftArc
from qprp_batch.importers.log import Log
from qprp_batch.importers.measures.geography import length_km, line_points
from qprp_batch.importers.measures.speeds import speed_in
from qprp_batch.importers.measures.units import HOURS_A_YEAR, Units
from qprp_batch.importers.recognition.columns import Columns
from qprp_batch.importers.recognition.quantities import FROM_A_LABEL, read_capacity_lists, read_cells
from qprp_batch.model.decimals import complement
from qprp_batch.model.errors import quote

_NO_DATA = re.compile(r"(dcim\.)?(console ?(server ?)?port|power ?(port|outlet|feed))|power|console", re.IGNORECASE)
_SUBMARINE = re.compile(r"sea ?cable|sub(marine|sea)|undersea", re.IGNORECASE)
_UNBUILT = re.compile(r"planned|future|under construction|proposed", re.IGNORECASE)
_NAME = re.compile(r"[a-z]\d+", re.IGNORECASE)


def read_arcs(columns: Columns, ends: list[tuple[str, str]], units: Units, log: Log) -> list[DraftArc]:
    """One arc for each row that `columns` still holds."""
    arcs = [DraftArc(place, *pair) for place, pair in zip(columns.places, ends, strict=True)]
    stated: dict[str, list[Any]] = {
        "arc_id": columns.ids("arc_id"),
        "provider": columns.texts("provider"),
        "directed": columns.flags("directed"),
        # A column called cost often holds a price list, and no default query has a budget.
        "cost": columns.numbers_if_any("cost"),
        "channels": columns.numbers("channels"),
        "probabilities": columns.number_lists("probabilities"),
        "risk_groups": columns.id_lists("risk_groups"),
        "assumed": [tuple(bases or ()) for bases in columns.id_lists("assumed")],
    }
    for field, values in stated.items():
        for arc, value in zip(arcs, values, strict=True):
            setattr(arc, field, value)
    _read_figures(arcs, columns, units)
    _read_availability(arcs, columns, units)
    _read_labels(arcs, columns, units, log)
    _read_geometry(arcs, columns, log)
    _read_media(arcs, columns, log)
    return arcs


def _read_figures(arcs: list[DraftArc], columns: Columns, units: Units) -> None:
    for field in ("lead_time", "capacity", "length"):
        for arc, cell in zip(arcs, read_cells(columns, field, units), strict=True):
            if cell:
                setattr(arc, field, cell.quantity.in_base_unit if field == "length" else units.convert(cell.quantity))
                arc.assume(*cell.assumed)
                arc.carries_vehicles |= cell.quantity.unit is not None and cell.quantity.unit.dimension == "flow"
    for arc, cells in zip(arcs, read_capacity_lists(columns, units), strict=True):
        if cells:
            arc.capacities = [units.convert(cell.quantity) for cell in cells]
            arc.assume(*cells[0].assumed)


def _read_availability(arcs: list[DraftArc], columns: Columns, units: Units) -> None:
    fields = ("availability", "unavailability", "outage_rate", "mtbf", "repair_time")
    cells = [read_cells(columns, field, units) for field in fields]
    for arc, up, down, rate, mtbf, repair in zip(arcs, *cells, strict=True):
        if repair:
            arc.repair_hours = repair.quantity.in_base_unit / 3600
        if up:
            arc.availability = up.quantity.in_base_unit
            arc.assume(*up.assumed)
        elif down:
            arc.availability = complement(down.quantity.in_base_unit)
            arc.assume(*down.assumed)
        elif rate:
            arc.outages_a_year = rate.quantity.in_base_unit
            arc.assume(*rate.assumed)
        elif mtbf and mtbf.quantity.value:
            arc.outages_a_year = HOURS_A_YEAR * 3600 / mtbf.quantity.in_base_unit
            arc.assume(*mtbf.assumed)
        if repair and arc.availability is None:
            arc.assume(*repair.assumed)


def _read_labels(arcs: list[DraftArc], columns: Columns, units: Units, log: Log) -> None:
    """Labels are free text: one that names no speed is no fault."""
    for header, labels in columns.every("speed_label"):
        for arc, label in _filled(arcs, labels):
            if _UNBUILT.search(label):
                kind = f"links kept although {quote(header)} calls them unbuilt (remove them if they are)"
                log.count(kind, arc.place, warn=True)
                arc.assume("status: its label calls it unbuilt, yet it counts as in service")
            # Under a plain "label", E1 or T3 is sooner the name of a link than a line rate.
            is_name = header.casefold() == "label" and _NAME.fullmatch(label)
            if arc.capacity is None and arc.probabilities is None and not is_name and (speed := speed_in(label)):
                arc.capacity = units.convert(speed)
                arc.assume(FROM_A_LABEL)
                columns.record("speed_label", header)


def _read_geometry(arcs: list[DraftArc], columns: Columns, log: Log) -> None:
    lines = [line_points(geometry) for geometry in columns.geometries()]
    ends = zip(columns.points("from_"), columns.points("to_"), strict=True)
    pairs = [(start, end) if start and end else None for start, end in ends]
    if not all(point.on_globe for points in (*lines, *filter(None, pairs)) for point in points):
        log.warn(f"{columns.origin}: the links' coordinates are not all degrees, so none is used")
        return
    for arc, line, pair in zip(arcs, lines, pairs, strict=True):
        arc.end_points = pair or ((line[0], line[-1]) if line else None)
        if arc.length is None and line:
            arc.length = length_km(line)
            arc.assume("length: along its geometry, read as degrees of longitude and latitude")


def _read_media(arcs: list[DraftArc], columns: Columns, log: Log) -> None:
    for header, media in columns.every("medium"):
        for arc, medium in _filled(arcs, media):
            if _SUBMARINE.search(medium):
                arc.submarine = True
                columns.record("medium", header)
            elif _NO_DATA.fullmatch(medium) and columns.is_physical and arc.capacity != 0:
                arc.capacity = 0.0
                arc.assume("capacity: 0, since a console or power cable carries no traffic")
                log.count("console and power cables, kept with capacity 0 so that they are no backup", arc.place)
                columns.record("medium", header)


def _filled(arcs: list[DraftArc], texts: list[str | None]) -> Iterator[tuple[DraftArc, str]]:
    return ((arc, text) for arc, text in zip(arcs, texts, strict=True) if text)
