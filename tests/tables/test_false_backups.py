"""Rows that may be one link, and a risk group spelt two ways, in a job's own tables."""

import pytest

from tests.tables.support import HEADER


def arcs(*rows):
    return f"arc_id,directed,{HEADER}\n" + "".join(f"{row},10,0.9\n" for row in rows)


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([",,A,B,1", ",,A,B,1", ",,B,C,1"], "their ends and their figures are the same"),
        ([",yes,A,B,1", ",yes,A,B,1", ",,B,C,1"], "their ends and their figures are the same"),
        ([",,A,B,1", ",,B,A,2", ",,B,C,1"], "their ends are swapped"),
        ([f",,{a},{b},1" for a, b in ("AB", "BA", "BC", "CB", "CA", "AC")], "each direction were listed"),
        ([",yes,A,B,1", ",,B,A,2", ",,B,C,1"], "their ends are swapped"),
        (["CKT-1,,A,B,1", "ckt 01,,A,B,2", "x,,B,C,1"], "their ids are the same"),
        (["c1,,A,B,1", "c1 (copy),,A,B,2", "x,,B,C,1"], "their ids are the same"),
        (["A-B,,A,B,1", "B-A,,B,A,2", "x,,B,C,1"], "differ only by a direction"),
        (["c1_fwd,,A,B,1", "c1_rev,,B,A,2", "x,,B,C,1"], "differ only by a direction"),
        (["1,,A,B,1", "2,,B,A,2", "3,,B,C,1", "4,,C,B,2"], "each direction were listed"),
        (["1,,A,B,1", "2,,B,C,1", "3,,C,D,1", "4,,A,B,2", "5,,B,C,2", "6,,C,D,2"], "listed twice"),
    ],
)
def test_rows_that_may_be_one_link_are_pointed_out(read, rows, reason):
    (warning,) = read(arcs(*rows)).warnings
    assert reason in warning
    assert "such as row 2 and row" in warning


@pytest.mark.parametrize(
    "rows",
    [
        ["c1,,A,B,1", "c2,,A,B,1", "c3,,B,C,1", "c4,,B,C,1"],
        ["c1,,A,B,1", "c2,,B,A,1", "c3,,B,C,1"],
        ["007,,A,B,1", "7,,A,B,1"],
        [",yes,A,B,1", ",yes,B,A,1", ",yes,B,C,1", ",yes,C,B,1"],
        [",,A,B,1", ",,A,B,2", ",,B,C,1"],
    ],
)
def test_links_that_are_told_apart_draw_no_warning(read, rows):
    assert read(arcs(*rows)).warnings == ()


def test_equal_rows_of_two_networks_are_two_links(read):
    text = f"network_id,{HEADER}\nx,A,B,1,10,0.9\ny,A,B,1,10,0.9\n"
    assert read(text, "network_id,source,sink,demand\nx,A,B,1\ny,A,B,1\n").warnings == ()


@pytest.mark.parametrize(("other", "alike"), [("duct 1", True), ("DUCT-01", True), ("Duct 10", False)])
def test_a_group_spelt_two_ways_is_pointed_out(read, other, alike):
    text = f"{HEADER},risk_groups\nA,B,1,10,0.9,Duct 1\nA,B,2,10,0.9,{other}\n"
    warnings = read(text, risk_groups=f"group_id,availability\nDuct 1,0.9\n{other},0.9\n").warnings
    assert [f'"Duct 1" in row 2 and "{other}" in row 3' in warning for warning in warnings] == [True] * alike
