"""Small inventories whose answers can be worked out by hand, and the command line run in this process."""

import contextlib
import io
import sys
from typing import NamedTuple
from unittest import mock

import pytest

from qprp_batch.cli import main

YEAR = 525_960  # minutes
EXACT = {"tolerance": 0, "absolute_tolerance": 0}


def arc(network, name, ends, availability=0.9, **more):
    row = {"network_id": network, "arc_id": name, "from_node": ends[0], "to_node": ends[1], "lead_time": 1.0}
    return row | {"capacity": 10.0, "availability": availability, "risk_groups": []} | more


def query(network, name, ends, target=None, **more):
    row = {"network_id": network, "query_id": name, "source": ends[0], "sink": ends[1], "demand": 10.0}
    return row | {"time_limit": None, "budget": None, "target": target} | more


def by_query(table):
    return {row["query_id"]: row for row in table.to_pylist()}


class Printed(NamedTuple):
    code: int
    out: str
    err: str


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["qprp-batch", *map(str, arguments)]),
        mock.patch.object(sys, "meta_path", list(sys.meta_path)),  # the command hides libraries that other tests use
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return Printed(ended.value.code, out.getvalue(), err.getvalue())
