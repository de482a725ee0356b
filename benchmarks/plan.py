"""Upgrade plans on topohub's europe: the price against its proven lower bound, and against the greedy plan."""

import random
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import topohub
import yaml

import qprp_batch
from benchmarks.measuring import figure, table, timed
from benchmarks.networks import cut_probability
from qprp_batch import Arc, Network, Node, Query, RiskGroup, SolverOptions, solver

KM_PER_MS = 200
DUCTS_PER_NODE = 0.15
ROUTER, DUCT = 0.9999999, 0.9999
STRETCH, SLACK_MS = 1.3, 1.0  # of a service's latency limit over its quickest path
MISSED_SHARE = 0.25
WEAK = 2  # times the downtime of its own two routers, for a missed service; those alone would be easy to fix
WORKERS = 2
SECONDS = 285  # so that reading, confirming and the page fit into five minutes too


def run(quick: bool) -> str:
    name, services, offered, seconds = (
        ("sndlib/germany50", 20, 30, 10) if quick else ("backbone/europe", 200, 300, SECONDS)
    )
    with tempfile.TemporaryDirectory() as scratch:
        audit, upgrades = prepare(Path(scratch), name, services, offered)
        wall, plan, _ = timed(
            lambda: qprp_batch.plan(audit, upgrades, output=Path(scratch, "plan"), max_seconds=seconds, workers=WORKERS)
        )
    row = {
        "Network": name,
        "Services": plan.n_targets,
        "Missed": plan.n_targets - plan.targets_met_before,
        "Candidates": len(upgrades),
        "Out of reach": len(plan.with_outcome("unreachable")),
        "Undecided": len(plan.with_outcome("undecided")),
        "Bought": len(plan.upgrades),
        "Greedy price": "unfinished" if plan.greedy_price is None else figure(plan.greedy_price),
        "Price": figure(plan.price),
        "Lower bound": figure(plan.price_lower),
        "Above it": f"{plan.price / plan.price_lower - 1:.1%}" if plan.price_lower else "",
        "Wall (s)": figure(wall),
    }
    return table("Upgrade plans", list(row), [list(row.values())])


def prepare(folder: Path, name: str, services: int, offered: int) -> tuple[qprp_batch.RunFolder, pa.Table]:
    """A run, and the first of its own candidates with their prices spread by up to a half."""
    draws, graph = random.Random(0), topohub.get(name)
    arcs, nodes, ducts = _inventory(graph, draws)
    cities = [node.node_id for node in nodes if node.availability < 1]
    queries = _services(Network(arcs, nodes, ducts), cities, services, draws)
    for kind, records in {"arcs": arcs, "nodes": nodes, "risk_groups": ducts, "queries": queries}.items():
        pq.write_table(pa.Table.from_pylist([record._asdict() for record in records]), folder / f"{kind}.parquet")
    tables = {kind: f"{kind}.parquet" for kind in ("arcs", "nodes", "risk_groups", "queries")}
    (folder / "job.yaml").write_text(yaml.safe_dump({"input": tables, "solver": {"solutions": "skip"}}))
    audit = qprp_batch.submit(folder / "job.yaml", output=folder / "run", workers=WORKERS)
    rows = qprp_batch.candidates(audit, workers=WORKERS).slice(0, offered).to_pylist()
    return audit, pa.Table.from_pylist([row | {"price": round(row["price"] * draws.uniform(0.5, 1.5))} for row in rows])


def _inventory(graph: dict, draws: random.Random) -> tuple[list[Arc], list[Node], list[RiskGroup]]:
    """Real lengths with invented failures. Cities have a router, and at some nodes two links share a duct."""
    links, groups, ducts = graph["edges"], [[] for _ in graph["edges"]], []
    for node in draws.sample(graph["nodes"], round(DUCTS_PER_NODE * len(graph["nodes"]))):
        own = [index for index, link in enumerate(links) if node["id"] in (link["source"], link["target"])]
        ducts.append(RiskGroup(f"duct-{node['id']}", DUCT))
        for index in draws.sample(own, min(2, len(own))):
            groups[index].append(ducts[-1].group_id)
    arcs = [
        Arc(
            str(link["source"]),
            str(link["target"]),
            round(link["dist"] / KM_PER_MS, 3),
            capacity=100,
            availability=round(1 - cut_probability(link["dist"]), 8),
            risk_groups=groups[index],
            arc_id=str(index),
        )
        for index, link in enumerate(links)
    ]
    nodes = [Node(str(node["id"]), ROUTER if node.get("type", "City") == "City" else 1.0) for node in graph["nodes"]]
    return arcs, nodes, ducts


def _services(network: Network, cities: list[str], count: int, draws: random.Random) -> list[Query]:
    """Streams between cities. A quarter must cut their downtime 2 to 10 times over; the rest have room."""
    found = []
    while len(found) < count:
        query = Query(*draws.sample(cities, 2), rate=10)
        if (quickest := solver.quickest_time(network, query)) is not None:
            query = query._replace(time_limit=round(STRETCH * quickest + SLACK_MS, 1))
            found.append((solver.solve(network, query, SolverOptions(solutions="skip")).unreliability, query))
    weak = [place for place, (now, _) in enumerate(found) if now > WEAK * 2 * (1 - ROUTER)]
    missed = set(draws.sample(weak, round(MISSED_SHARE * count)))
    factors = [draws.uniform(2, 10) if place in missed else 0.5 for place in range(count)]
    return [query._replace(target=1 - now / factor) for (now, query), factor in zip(found, factors, strict=True)]
