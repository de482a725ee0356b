"""The maintenance calendar as bars: each stretch of windows that touch, over what it does to services."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from qprp_batch.audit import wording
from qprp_batch.audit.findings import Findings
from qprp_batch.audit.impacts import IMPACT_WORDS, Clock
from qprp_batch.audit.wording import Row, name
from qprp_batch.columnar.joins import first_rows, group_codes

MOST_STRETCHES = 8
MOST_WINDOWS = 10  # in a stretch
MOST_PERIODS = 2_000  # counted once for each impact


class Window(NamedTuple):
    start: datetime
    end: datetime
    window_id: str
    components: list[str]


class Bar(NamedTuple):
    left: float  # per cent of the stretch
    width: float
    text: str
    title: str


class Lane(NamedTuple):
    label: str
    note: str
    style: str  # "window", "overlap" or an impact
    bars: list[Bar]


class Stretch(NamedTuple):
    title: str
    lanes: list[Lane]
    overlaps: list[Bar]  # where several windows are open at once
    hours: tuple[str, str]  # at both ends of the axis
    windows_left_out: int


class Timeline(NamedTuple):
    stretches: list[Stretch]
    left_out: bool


def timeline(findings: Findings) -> Timeline | None:
    """The stretches in the order of their worst impact, so that outages come first."""
    if (impacts := findings.impacts) is None:
        return None
    stretches: dict[tuple[str, datetime], tuple[list[Window], list[Row]]] = {}
    calendars: dict[str, list[list[Window]]] = {}
    periods = _periods(impacts)
    left_out = len(periods) == MOST_PERIODS
    for period in periods:
        network = period["network_id"]
        if network not in calendars:
            calendars[network] = list(_touching(_windows(findings, network)))
        for windows in calendars[network]:
            if not any(_is_open(window, period) for window in windows):
                continue
            if (key := (network, windows[0].start)) in stretches or len(stretches) < MOST_STRETCHES:
                stretches.setdefault(key, (windows, []))[1].append(period)
            else:
                left_out = True
    return Timeline([_stretch(findings, *found) for found in stretches.values()], left_out)


def _periods(impacts: pa.Table) -> list[Row]:
    """The first row of each impact in each period, with the number of `services` that it stands for."""
    if not impacts.num_rows:
        return []
    codes = group_codes(impacts, ["network_id", "start", "impact", "by_overlap"])
    periods = impacts.take(first_rows(codes)).append_column("services", pa.array(np.bincount(codes)))
    return list(periods.slice(0, MOST_PERIODS).to_pylist())


def _windows(findings: Findings, network_id: str) -> list[Window]:
    """By their start. Those that are over, or have no proper times, hurt nothing and are left out."""
    found = defaultdict(list)
    for row in findings.run.inventory().rows("maintenance", network_id).to_pylist():
        if row["start"] and row["end"] and row["end"] > max(row["start"], findings.run.manifest.started):
            component = wording.component(row) if row["kind"] in wording.KINDS else name(row["component_id"])
            found[row["start"], row["end"], row["window_id"] or ""].append(component)
    return sorted(Window(*key, components) for key, components in found.items())


def _touching(windows: Sequence[Window]) -> Iterator[list[Window]]:
    first, end = 0, None
    for index, window in enumerate(windows):
        if end and window.start >= end:
            yield list(windows[first:index])
            first = index
        end = max(end or window.end, window.end)
    yield list(windows[first:])


def _is_open(window: Window, period: Row) -> bool:
    return bool(window.start < period["end"] and period["start"] < window.end)


def _stretch(findings: Findings, windows: list[Window], periods: list[Row]) -> Stretch:
    clock, terms = Clock(findings.run), findings.terms
    start, end = windows[0].start, max(window.end for window in windows)

    def bar(first: datetime, last: datetime, text: str = "") -> Bar:
        left, right = (100 * (max(time, start) - start) / (end - start) for time in (first, min(last, end)))
        return Bar(round(left, 2), round(right - left, 2), text, f"{text}: {clock.span(first, last)}".lstrip(": "))

    shown = sorted(sorted(windows, key=lambda window: not _is_open(window, periods[0]))[:MOST_WINDOWS])
    lanes = [
        Lane(
            name(one.window_id), wording.listed(one.components), "window", [bar(one.start, one.end, _hours(one, clock))]
        )
        for one in shown
    ]
    by_impact = defaultdict(list)
    for period in periods:
        by_impact["overlap" if period["by_overlap"] else period["impact"]].append(period)
    for style, found in by_impact.items():
        bars = [
            bar(
                one["start"],
                one["end"],
                terms.service(one) if one["services"] == 1 else terms.services(one["services"]),
            )
            for one in found
        ]
        lanes.append(Lane(IMPACT_WORDS.get(style, "down by overlap"), "", style, bars))
    network = "" if terms.one_network else f" in {name(periods[0]['network_id'])}"
    overlaps = [bar(*span) for span in _overlaps(windows)]
    hours = clock.hour(start), clock.hour(end)
    return Stretch(clock.span(start, end) + network, lanes, overlaps, hours, len(windows) - len(shown))


def _hours(window: Window, clock: Clock) -> str:
    within_a_day = (window.end - window.start).days == 0
    if within_a_day:
        return f"{clock.hour(window.start)} to {clock.hour(window.end)}"
    return wording.duration((window.end - window.start).total_seconds() / 3600)


def _overlaps(windows: Sequence[Window]) -> list[tuple[datetime, datetime]]:
    """The spans in which a window is open beside an earlier one, joined where they touch."""
    spans: list[tuple[datetime, datetime]] = []
    end = windows[0].end
    for window in windows[1:]:
        first, last = window.start, min(window.end, end)
        if spans and first <= spans[-1][1]:
            first, last = spans[-1][0], max(spans.pop()[1], last)
        spans.append((first, last))
        end = max(end, window.end)
    return spans
