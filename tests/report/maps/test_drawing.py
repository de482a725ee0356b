"""Where nodes are drawn, and what is kept of a network that is too large."""

import numpy as np
import pyarrow as pa
import pytest

from qprp_batch.report.maps import layout
from qprp_batch.report.maps.shape import MOST_LAID_OUT, shape_of
from qprp_batch.tables.schema import ARCS, NODES
from tests.audit.support import arc


def shape(arcs, ends, weak=(), places=()):
    nodes = [dict(zip(["node_id", "latitude", "longitude"], place, strict=True)) for place in places]
    tables = pa.Table.from_pylist(arcs, ARCS.arrow), pa.Table.from_pylist(nodes, NODES.arrow)
    found = shape_of(*tables, ends, [{"kind": kind, "component_id": name} for kind, name in weak])
    return found, dict(zip(found.labels, layout.fitted(found.points, 100, 100), strict=True))


def test_north_is_up_and_east_is_right_also_across_the_date_line():
    places = [("T", 35.7, 139.7), ("S", 47.6, -122.3)]  # Tokyo and Seattle
    found, at = shape([arc("n", "a", "TX"), arc("n", "b", "XS")], "TS", places=places)
    assert found.on_coordinates
    assert at["T"][0] < at["X"][0] < at["S"][0]
    assert at["S"][1] < at["T"][1]


@pytest.mark.parametrize("places", [[], [("A", 1.0, 1.0), ("B", 1.0, 1.0)], [("A", float("inf"), 1.0)]])
def test_without_usable_coordinates_no_two_nodes_coincide(places):
    found, at = shape([arc("n", ends, ends) for ends in ("AB", "AB", "AA", "CD")], "AB", places=places)
    assert not found.on_coordinates
    assert min(np.hypot(*(at[a] - at[b])) for a in at for b in at if a < b) > 10


def test_a_large_map_is_framed_around_what_is_marked():
    chain = [arc("n", f"a{i}", [str(i), str(i + 1)]) for i in range(999)]
    found, _ = shape(chain, ["400", "600"], places=[(str(i), 0.0, i / 10) for i in range(1000)])
    kept = sorted(map(int, found.labels))
    assert kept == list(range(kept[0], kept[-1] + 1))
    assert (kept[0], kept[-1]) == pytest.approx((340, 660), abs=1)  # three tenths of 200 on each side


def test_a_large_network_is_cut_to_what_is_marked():
    chain = [arc("n", f"a{i}", [str(i), str(i + 1)], risk_groups=["duct"] * (i in (500, 700))) for i in range(1000)]
    found, _ = shape(chain, ["0", "1000"], [("arc", "a300"), ("node", "900"), ("risk_group", "duct")])
    named = [
        found.labels[node] if node is not None else [found.labels[end] for end in found.arcs[arcs].ravel()]
        for node, arcs in found.weak
    ]
    assert named == [["300", "301"], "900", ["500", "501", "700", "701"]]
    assert [found.labels[node] for node in found.ends] == ["0", "1000"]
    assert (len(found.labels), found.nodes_left_out) == (MOST_LAID_OUT, 1001 - MOST_LAID_OUT)
    assert len(found.arcs) + found.arcs_left_out == 1000
