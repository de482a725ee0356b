"""Plans of seeded networks against every_subset.py, which tries each set of upgrades."""

import math
from fractions import Fraction

import pytest

import qprp_batch
from qprp_batch.planning.search import workers
from tests.planning.conftest import table_of
from tests.planning.every_subset import Instance, met_by_each_subset, random_instance

INSTANCES = {f"n{seed}": random_instance(seed) for seed in range(10)}


def rows(table):
    return [row | {"network_id": name} for name, instance in INSTANCES.items() for row in getattr(instance, table)]


UPGRADES = table_of(rows("upgrades"))


@pytest.fixture(scope="module")
def run(run_of):
    return run_of(**{table: rows(table) for table in Instance._fields if table != "upgrades"})


@pytest.fixture(scope="module")
def met():
    return {name: met_by_each_subset(instance) for name, instance in INSTANCES.items()}


@pytest.fixture(scope="module")
def cheapest(met):
    """The least price for each number of targets, over all networks."""
    totals = {0: Fraction(0)}
    for name, subsets in met.items():
        own = {(len(queries), price_of(name, bought)) for bought, queries in subsets.items()}
        sums = [(count + more, price + extra) for count, price in totals.items() for more, extra in own]
        totals = dict(sorted(sums, reverse=True))
    return {count: min(price for other, price in totals.items() if other >= count) for count in range(max(totals) + 1)}


@pytest.fixture(scope="module")
def plan(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    return qprp_batch.plan(run, UPGRADES, output=folder, workers=1), folder


def price_of(network, bought):
    return sum(INSTANCES[network].prices[name] for name in bought)


def of_network(upgrades, network):
    return frozenset(row["upgrade_id"] for row in upgrades if row["network_id"] == network)


def test_the_instances_have_every_kind_of_case(met):
    saved = [
        (subsets, query) for subsets in met.values() for query in max(subsets.values(), key=len) - subsets[frozenset()]
    ]
    assert {query for _, query in saved} == {"free", "listed", "one", "two"}
    assert sum(not any(query in subsets[some] for some in subsets if len(some) == 1) for subsets, query in saved) >= 5
    assert any(len(max(subsets.values(), key=len)) < 4 for subsets in met.values())


def test_the_plan_is_the_cheapest_that_meets_every_reachable_target(plan, met, cheapest):
    found, upgrades = plan[0], plan[0].upgrades.to_pylist()
    assert (found.price, found.price_lower, found.optimal) == (*[float(cheapest[max(cheapest)])] * 2, True)
    assert found.greedy_price >= found.price
    unreachable = {(row["network_id"], row["query_id"]) for row in found.with_outcome("unreachable")}
    for name, subsets in met.items():
        bought, reachable = of_network(upgrades, name), max(subsets.values(), key=len)
        assert (
            subsets[bought] == reachable == {"free", "listed", "one", "two"} - {q for n, q in unreachable if n == name}
        )
        for row in [row for row in upgrades if row["network_id"] == name]:
            assert set(row["needed_by"]) == reachable - subsets[bought - {row["upgrade_id"]}] != set()


def test_the_curve_has_every_best_plan(plan, met, cheapest):
    curve = plan[0].curve.to_pylist()
    steps = [(count, float(price)) for count, price in cheapest.items() if price < cheapest.get(count + 1, math.inf)]
    assert [(point["targets_met"], point["price"]) for point in curve] == steps
    for point in curve:
        assert point["price_lower"] == point["price"]
        assert sum(len(met[name][of_network(point["upgrades"], name)]) for name in met) == point["targets_met"]


def test_its_job_confirms_it(plan, met, submit):
    """The listed routes name nodes, and some of them now have a second link between them."""
    found, folder = plan
    results = submit(folder / "job.yaml").table("results").to_pylist()
    assert {row["status"] for row in results} == {"ok"}
    assert "u4" in found.upgrades["upgrade_id"].to_pylist()
    for name, subsets in met.items():
        confirmed = {row["query_id"] for row in results if (row["network_id"], row["verdict"]) == (name, "met")}
        assert confirmed == subsets[of_network(found.upgrades.to_pylist(), name)]


@pytest.mark.parametrize("budget", [0.3, 4.75])
def test_a_budget_buys_the_most_targets_for_the_least(run, met, cheapest, budget, monkeypatch):
    monkeypatch.setattr("qprp_batch.planning.search.rounds._lowest_open", lambda part: [])  # no help from the curve
    found = qprp_batch.plan(run, UPGRADES, budget=budget, workers=1)
    count = max(count for count, price in cheapest.items() if price <= Fraction(str(budget)))
    assert (found.targets_met, found.targets_met_upper, found.optimal) == (count, count, True)
    assert found.price == found.price_lower == float(cheapest[count])
    assert sum(len(met[name][of_network(found.upgrades.to_pylist(), name)]) for name in met) == count
    assert len(found.with_outcome("over_budget")) == max(cheapest) - count


@pytest.mark.parametrize("seconds", [1e-6, 0.3])
def test_a_search_that_is_cut_short_still_meets_the_targets(run, met, cheapest, seconds):
    found = qprp_batch.plan(run, UPGRADES, max_seconds=seconds, workers=1)
    assert found.price_lower <= float(cheapest[max(cheapest)]) <= found.price
    assert found.optimal == (found.price_lower == found.price)
    assert sum(len(met[name][of_network(found.upgrades.to_pylist(), name)]) for name in met) == max(cheapest)


def test_on_a_cluster_it_is_the_same(run, plan, scheduler, remarks, monkeypatch):
    monkeypatch.setattr(workers, "ALONE_SECONDS", 0)
    monkeypatch.setattr("qprp_batch.planning.search.rounds._lowest_open", lambda part: [])
    found = qprp_batch.plan(run, UPGRADES, scheduler=scheduler)
    assert (found.price, found.optimal, found.targets_met) == (plan[0].price, True, plan[0].targets_met)
    assert "Running on the scheduler" in remarks()
    assert "without the cluster" not in remarks()
