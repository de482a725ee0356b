import pyarrow as pa
import pytest

from tests.report.texts import FORMULA, MARKUP


def table_of(rows):
    return pa.table({name: [row.get(name) for row in rows] for name in {name: 0 for row in rows for name in row}})


def link(name, ends, availability, **more):
    ids = {"arc_id": name, "from_node": ends[0], "to_node": ends[1]}
    return ids | {"lead_time": 1, "capacity": 10, "availability": availability} | more


def service(name, ends, target, **more):
    return {"query_id": name, "source": ends[0], "sink": ends[1], "rate": 10, "target": target} | more


def upgrade(name, price, component, **figures):
    return {"upgrade_id": name, "price": price, "component_id": component} | figures


def bought(plan):
    return sorted(plan.upgrades["upgrade_id"].to_pylist())


@pytest.fixture(scope="session")
def run_of(tmp_path_factory, write_job, submit):
    return lambda *tables, **more: submit(write_job(tmp_path_factory.mktemp("run"), *tables, **more))


@pytest.fixture(scope="session")
def line(run_of):
    """A to B to C. Each service has one link at 0.9 and a target of 0.95, and "fine" meets its own."""
    arcs = [link("ab", "AB", 0.9), link("bc", "BC", 0.9, risk_groups=["duct"])]
    states = {"capacity": None, "availability": None, "capacities": [0, 5, 10], "probabilities": [0.1, 0.18, 0.72]}
    arcs.append(link("C", "CD", 0) | states)
    queries = [service("first", "AB", 0.95), service("second", "BC", 0.95), service("fine", "CD", 0.5)]
    nodes, groups = [{"node_id": "D", "availability": 0.999}], [{"group_id": "duct", "availability": 0.999}]
    return run_of(arcs, queries, nodes, groups)


@pytest.fixture(scope="session")
def marked_up(run_of):
    """With markup or a formula for every id, and a table of upgrades with which one target is out of reach."""
    ends = [MARKUP, "007"]
    arcs = [link(FORMULA, ends, 0.9, risk_groups=[MARKUP]), link("007", ["007", "1-2"], 0.9)]
    queries = [service(MARKUP, ends, 0.95), service(FORMULA, ["007", "1-2"], 0.9999)]
    run = run_of(arcs, queries, None, [{"group_id": MARKUP, "availability": 0.99}], name=MARKUP, notes=[MARKUP])
    return run, table_of([upgrade(MARKUP, 1200, FORMULA, channels=2, description=MARKUP, assumed=["price"])])
