"""Targets met against money spent, as inline SVG."""

import itertools
import math
from collections.abc import Sequence
from xml.etree import ElementTree

import leather
from markupsafe import Markup

from qprp_batch.planning.result import UpgradePlan
from qprp_batch.planning.wording import money
from qprp_batch.report.charts import Chart

WIDTH, HEIGHT = 560, 340
FOUND_COLOUR, BOUND_COLOUR, PLAN_COLOUR = "#4a7ab5", "#8892a0", "#c8392d"
LAST_LABEL = 30  # room for the half of it that lies beyond the axis
MOST_STEPS = 5  # of an axis

Point = tuple[float, int]


def curve_chart(plan: UpgradePlan) -> Chart | None:
    """None if no money buys anything."""
    prices, bounds, counts = (plan.curve[name].to_pylist() for name in ("price", "price_lower", "targets_met"))
    if len(prices) < 2:
        return None
    across, up = _ticks(0, prices[-1], 0), _ticks(counts[0], max(counts[-1], plan.targets_met), 1)
    chart = leather.Chart()
    if bounds != prices:
        # A point's bound is all that is known of the counts between it and the next.
        most = [*[count - 1 for count in counts[1:]], counts[-1], counts[-1]]
        hoped = list(zip([*bounds, prices[-1]], most, strict=True))
        chart.add_line(
            _stairs(hoped), name="proven limit", stroke_color=BOUND_COLOUR, width=1.5, stroke_dasharray="4 3"
        )
    chart.add_line(
        _stairs(list(zip(prices, counts, strict=True))), name="best plans", stroke_color=FOUND_COLOUR, width=2.5
    )
    chart.add_dots([(plan.price, max(plan.targets_met, up[0]))], name="this plan", fill_color=PLAN_COLOUR, radius=5)
    chart.add_x_scale(0, across[-1])
    chart.add_y_scale(up[0], up[-1])
    chart.add_x_axis(across, lambda value, *_: money(float(value)), "price")
    chart.add_y_axis(up, lambda value, *_: f"{value:,.0f}", "targets met")
    svg = ElementTree.Element("svg", {"class": "chart", "viewBox": f"0 0 {WIDTH} {HEIGHT}", "aria-hidden": "true"})
    svg.append(chart.to_svg_group(WIDTH - LAST_LABEL, HEIGHT))
    told = f"From {counts[0]:,} targets met for nothing to {counts[-1]:,} for {money(prices[-1])}"
    return Chart(Markup(ElementTree.tostring(svg, encoding="unicode")), told)


def _stairs(points: Sequence[Point]) -> list[Point]:
    steps = [[(price, below), (price, count)] for (_, below), (price, count) in itertools.pairwise(points)]
    return [points[0], *itertools.chain(*steps)]


def _ticks(low: float, high: float, least_step: float) -> list[float]:
    """Round numbers that span from `low` to `high`."""
    rough = max((high - low) / MOST_STEPS, least_step)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    return [index * step for index in range(math.floor(low / step), math.ceil(high / step) + 1)]
