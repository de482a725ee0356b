"""The figures that a file lacks: from a flag, else from the arc's length, else from its peers, else a default."""

import statistics

from qprp_batch.importers.building.draft import Draft, DraftArc
from qprp_batch.importers.completing.flags import Figures, quantity
from qprp_batch.importers.measures.geography import length_km
from qprp_batch.importers.measures.units import HOURS_A_YEAR
from qprp_batch.importers.recognition.fields import RATE
from qprp_batch.importers.settings import (
    DEFAULT_AVAILABILITY,
    DEFAULT_CAPACITY,
    DEFAULT_GROUP_AVAILABILITY,
    LONG_HAUL,
    SUBMARINE,
    Cuts,
    Settings,
)
from qprp_batch.model import RiskGroup
from qprp_batch.model.decimals import complement

SHORTEST_KM = 1.0  # two nodes in one town have the same coordinates, yet the link between them can fail
UNAVAILABILITY_DIGITS = 4


def fill_gaps(draft: Draft, settings: Settings, given: Figures) -> None:
    """Complete every arc, and record on it each figure that the file did not state."""
    for arc in draft.arcs:
        if arc.outages_a_year is not None and _lacks(arc, "availability"):
            _from_outages(arc, arc.outages_a_year, "the file's outage rate", settings)
        _from_flags(arc, settings, given)
        if arc.lead_time is None or _lacks(arc, "availability"):
            _from_length(arc, draft, settings, given)
    _from_peers(draft, "lead_time", 1.0, f"1 {draft.units.time}, so the deadline counts hops")
    default_capacity = draft.units.convert(quantity("--capacity", DEFAULT_CAPACITY, RATE, ""))
    _from_peers(draft, "capacity", default_capacity, DEFAULT_CAPACITY)
    _from_peers(draft, "availability", DEFAULT_AVAILABILITY, str(DEFAULT_AVAILABILITY))
    _risk_groups(draft, given)


def _lacks(arc: DraftArc, field: str) -> bool:
    return getattr(arc, field) is None and (field == "lead_time" or arc.probabilities is None)


def _from_flags(arc: DraftArc, settings: Settings, given: Figures) -> None:
    for field in ("lead_time", "capacity", "availability"):
        if getattr(given, field) is not None and _lacks(arc, field):
            setattr(arc, field, getattr(given, field))
            arc.assume(f"{field}: {getattr(settings, field)}, from --{field.replace('_', '-')}")


def _from_length(arc: DraftArc, draft: Draft, settings: Settings, given: Figures) -> None:
    start, end = arc.end_points or (draft.nodes[arc.from_node].point, draft.nodes[arc.to_node].point)
    if arc.length is not None:
        km, basis = arc.length, "its length"
    elif start and end:
        km = length_km((start, end)) * settings.route_factor
        basis = f"{settings.route_factor:g} times " * (settings.route_factor != 1) + "the great-circle distance"
    elif given.length is not None:
        km, basis = given.length, f"a length of {given.length:g} km (--length)"
    else:
        return
    if arc.lead_time is None:
        arc.lead_time = round(km * given.delay_per_km, draft.units.decimals)
        arc.assume(f"lead_time: from {basis}, at {settings.delay_per_km} per km")
    if _lacks(arc, "availability"):
        cuts = _usual_cuts(arc).per_km_year if settings.cuts_per_km_year is None else settings.cuts_per_km_year
        basis += f" (at least {SHORTEST_KM:g} km), {cuts:g} cuts per km a year"
        _from_outages(arc, cuts * max(km, SHORTEST_KM), basis, settings)


def _from_outages(arc: DraftArc, outages_a_year: float, basis: str, settings: Settings) -> None:
    if arc.repair_hours is None:
        hours = _usual_cuts(arc).repair_hours if settings.repair_hours is None else settings.repair_hours
        arc.assume(f"availability: from {basis} and {hours:g} h to repair")
    else:
        hours = arc.repair_hours
        arc.assume(f"availability: from {basis} and the file's repair time")
    down = outages_a_year * hours
    arc.availability = complement(float(f"{down / (down + HOURS_A_YEAR):.{UNAVAILABILITY_DIGITS}g}"))


def _usual_cuts(arc: DraftArc) -> Cuts:
    return SUBMARINE if arc.submarine else LONG_HAUL


def _from_peers(draft: Draft, field: str, default: float, default_in_words: str) -> None:
    lacking = [arc for arc in draft.arcs if _lacks(arc, field)]
    if not lacking:
        return
    known = [value for arc in draft.arcs if (value := getattr(arc, field))]
    value = statistics.median_low(known) if known else default
    basis = "the median of its network's other arcs" if known else f"the default of {default_in_words}"
    for arc in lacking:
        setattr(arc, field, value)
        arc.assume(f"{field}: {basis}")


def _risk_groups(draft: Draft, given: Figures) -> None:
    availability = DEFAULT_GROUP_AVAILABILITY if given.group_availability is None else given.group_availability
    for arc in draft.arcs:
        if arc.risk_groups:
            draft.risk_groups |= {name: RiskGroup(name, availability) for name in arc.risk_groups}
            arc.assume(f"risk_groups: each has availability {availability} (--group-availability)")
