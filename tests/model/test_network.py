"""Records are checked and put in one form. Expected values are worked by hand."""

import math

import pytest

from qprp_batch import Arc, InputError, InvalidDataError, Network, Node, Query, RiskGroup, solve
from qprp_batch.model import Component

GOOD = Arc("a", "b", 1, capacity=1, availability=0.9)
LISTED = GOOD._replace(capacity=None, availability=None)


def law(arc):
    (checked,) = Network([arc]).arcs
    return checked.capacities, checked.probabilities


def test_channels_make_a_binomial_law():
    assert law(GOOD._replace(capacity=0.1, channels=3)) == ((0, 0.1, 0.2, 0.3), (0.001, 0.027, 0.243, 0.729))


def test_states_are_sorted_and_joined_and_impossible_ones_go():
    assert law(LISTED._replace(capacities=[5, 0, 9, 5], probabilities=[0.25, 0.5, 0, 0.25])) == ((0, 5), (0.5, 0.5))


def test_a_sum_close_to_one_is_scaled():
    assert math.fsum(law(LISTED._replace(probabilities=[0.333333, 0.333333, 0.333333]))[1]) == pytest.approx(
        1, abs=1e-15
    )


def test_whole_numbers_are_ids_and_text_is_kept():
    network = Network([GOOD._replace(from_node=7, to_node="007"), GOOD._replace(from_node=7.0, to_node="7")])
    assert [node.node_id for node in network.nodes] == ["007", "7"]


@pytest.mark.parametrize(
    ("arc", "column", "value"),
    [
        (GOOD._replace(lead_time=-1), "lead_time", "-1"),
        (GOOD._replace(cost=math.nan), "cost", "nan"),
        (GOOD._replace(availability=99.9), "availability", "99.9"),
        (GOOD._replace(channels=1.5), "channels", "1.5"),
        (GOOD._replace(risk_groups=["duct"]), "risk_groups", "duct"),
        (GOOD._replace(probabilities=[1]), "capacity", "beside probabilities"),
        (LISTED._replace(probabilities=[0.5, 0.47]), "probabilities", "0.97"),
        (LISTED._replace(capacities=[1], probabilities=[0.5, 0.5]), "probabilities", "2 entries"),
    ],
)
def test_a_bad_value_names_its_row_column_and_remedy(arc, column, value):
    with pytest.raises(InvalidDataError) as caught:
        Network([GOOD, arc])
    (fault,) = caught.value.faults
    assert (fault.table, fault.row, fault.column) == ("arcs", 2, column)
    assert value in fault.problem
    assert fault.remedy


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (Query("Berln", "b", 1), 'did you mean "Berlin"'),
        (Query("b", "b", 1), "also the source"),
        (Query("Berlin", "b", 0), "column demand"),
        (Query("Berlin", "b", 1, target=1.5), "column target"),
    ],
)
def test_a_bad_query_is_refused(query, message):
    with pytest.raises(InvalidDataError, match=message):
        solve(Network([GOOD._replace(from_node="Berlin")]), query)


@pytest.mark.parametrize(
    ("down", "reliability"),
    [(("arc", "1"), 0.9), (("node", "b"), 0), (("risk_group", "duct"), 0.9), (("arc", "2"), 0.45)],
)
def test_a_network_without_a_component(down, reliability):
    network = Network([GOOD._replace(risk_groups=["duct"]), GOOD], [Node("b")], [RiskGroup("duct", 0.5)])
    assert solve(network.without([Component(*down)]), Query("a", "b", 1)).reliability == pytest.approx(reliability)
    with pytest.raises(InputError, match='did you mean "duct"'):
        network.without([Component("risk_group", "duckt")])
