"""Records with added fields still behave as the named tuples that were released. Expected: `collections.namedtuple`."""

import collections
import copy
import pickle

import pytest

from qprp_batch import Arc, Node, Query, RiskGroup, Route

Released = collections.namedtuple("Query", "source sink demand time_limit budget target", defaults=[None] * 3)


def test_a_query_without_added_fields_is_the_released_tuple():
    new, old = Query("A", "B", 5, budget=9), Released("A", "B", 5, budget=9)
    assert (new, hash(new), repr(new), new._asdict(), new._fields) == (
        old,
        hash(old),
        repr(old),
        old._asdict(),
        old._fields,
    )
    assert Query._make(old) == old


def test_added_fields_leave_the_items_alone():
    assert tuple(Query("A", "B", rate=10, routes=[Route(["a"])])) == ("A", "B", None, None, None, None)
    assert tuple(Node("A", repair_hours=2)) == ("A", 1, True)
    assert tuple(RiskGroup("duct", 0.9, repair_hours=2)) == ("duct", 0.9)
    assert len(Arc("A", "B", 1, repair_hours=2)) == 12


@pytest.mark.parametrize(
    "again",
    [copy.deepcopy, lambda q: pickle.loads(pickle.dumps(q)), lambda q: Query(**q._asdict()), lambda q: q._replace()],
)
def test_added_fields_are_copied_and_compared(again):
    query = Query("A", "B", rate=10, choose_routes=2)
    assert (again(query).rate, again(query).choose_routes) == (10, 2)
    assert again(query) == query != query._replace(rate=11)


def test_a_record_cannot_be_changed():
    with pytest.raises(AttributeError, match="_replace"):
        Query("A", "B", 1).rate = 2
