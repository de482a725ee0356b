"""The report's two histograms, as inline SVG."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

import leather
import numpy as np
from markupsafe import Markup

from qprp_batch.audit.wording import NOISE
from qprp_batch.run.folder import RunFolder
from qprp_batch.tables.rows import Figures, figures

WIDTH, HEIGHT = 560, 270
COLOUR = "#4a7ab5"
MOST_NINES = 10
FEWEST_COLUMNS = 7
TIME_LABELS = ("0.1 ms", "1 ms", "10 ms", "0.1 s", "1 s", "10 s", "more")
TIME_EDGES = (1e-4, 1e-3, 1e-2, 0.1, 1, 10)


class Chart(NamedTuple):
    svg: Markup
    description: str  # the same figures in words, for a screen reader


def spread(unreliability: Figures) -> Chart | None:
    """Queries by their whole number of nines."""
    answered = unreliability[~np.isnan(unreliability)]
    if not len(answered):
        return None
    nines = np.floor(NOISE - np.log10(np.maximum(answered, 10.0**-MOST_NINES))).astype(np.int64)
    counts = np.bincount(nines, minlength=FEWEST_COLUMNS)
    labels = [f"{count}+" if count == MOST_NINES else str(count) for count in range(len(counts))]
    return _histogram(labels, counts.tolist(), "nines (3 is from 99.9% up to 99.99%)")


def times(run: RunFolder) -> Chart | None:
    """Queries by the time that both steps took."""
    steps = run.table("results", ["enumerate_seconds", "evaluate_seconds"])
    seconds = np.nan_to_num(figures(steps["enumerate_seconds"])) + figures(steps["evaluate_seconds"])
    seconds = seconds[~np.isnan(seconds)]
    if not len(seconds):
        return None
    counts = np.bincount(np.searchsorted(TIME_EDGES, seconds), minlength=len(TIME_LABELS))
    return _histogram(TIME_LABELS, counts.tolist(), "time for one query, at most")


def _histogram(labels: Sequence[str], counts: Sequence[int], axis: str) -> Chart:
    ticks = _ticks(max(counts))
    chart = leather.Chart()
    chart.add_columns(list(zip(labels, counts, strict=True)), fill_color=COLOUR)
    chart.set_x_scale(leather.Ordinal(list(labels)))
    chart.add_y_scale(0, ticks[-1])
    chart.add_x_axis(name=axis)
    chart.add_y_axis(ticks, lambda value, *_: f"{value:,}")
    svg = ElementTree.Element("svg", {"class": "chart", "viewBox": f"0 0 {WIDTH} {HEIGHT}", "aria-hidden": "true"})
    svg.append(chart.to_svg_group(WIDTH, HEIGHT))
    told = ", ".join(f"{label}: {count:,}" for label, count in zip(labels, counts, strict=True) if count)
    return Chart(Markup(ElementTree.tostring(svg, encoding="unicode")), f"Queries by {axis}. {told}")


def _ticks(most: int) -> list[int]:
    """Round whole numbers from 0 to at least `most`, since leather's own may be fractions of a query."""
    step = next(step for power in range(19) for step in (10**power, 2 * 10**power, 5 * 10**power) if 5 * step >= most)
    return list(range(0, most + step, step))
