"""The paper's test problems (section 6), each from its own seed, so that no problem depends on who made it."""

import math
import random
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from qprp_batch.jobs.job import Generate
from qprp_batch.tables.inventory import Inventory
from qprp_batch.tables.reading import read_inventory
from qprp_batch.tables.schema import ARCS, QUERIES, Table

CAPACITY, LEAD_TIME, COST = (5, 20), (3, 10), (5, 15)
# The paper gives no probabilities for these networks. Ours follow its Table 2.
CUT_PROBABILITY = 0.01
WHOLE_PROBABILITY = (0.75, 0.95)
# From Forghani-elahabad and Francesquini, Reliability Engineering & System Safety (2023) 109417.
ARPANET = (
    "1-2 1-3 1-11 2-3 2-4 3-5 4-5 4-6 5-7 6-7 6-8 7-10 8-9 8-10 8-12 9-10 9-11 10-18 11-15 12-13 "
    "12-16 13-14 13-16 13-20 14-15 14-17 15-19 16-17 17-18 18-19 18-20 19-20"
)
ARPANET_MULTIPLES = range(16, 26)  # of the mean path capacity: the demands of Table 3

Row = dict[str, Any]
Ends = tuple[int, int]


class Tables(NamedTuple):
    arcs: pa.Table
    queries: pa.Table


def count_networks(section: Generate) -> int:
    if section.recipe == "arpanet":
        return 1
    return (section.max_nodes - section.min_nodes + 1) * section.networks_per_size


def count_queries(section: Generate) -> int:
    return len(ARPANET_MULTIPLES) if section.recipe == "arpanet" else count_networks(section)


def make_tables(section: Generate, numbers: Iterable[int]) -> Tables:
    """The networks with these numbers, counted from 0, and their queries."""
    recipe = _arpanet if section.recipe == "arpanet" else _random
    problems = [recipe(section, number) for number in numbers]
    arcs, queries = ([row for rows in side for row in rows] for side in zip(*problems, strict=True))
    return Tables(_table(arcs, ARCS), _table(queries, QUERIES))


def joined(parts: Sequence[Tables]) -> Inventory:
    arcs, queries = (pa.concat_tables(tables) for tables in zip(*parts, strict=True))
    return read_inventory(arcs, queries)


def generate_here(section: Generate) -> Inventory:
    """All of the section's problems, made in this process."""
    return joined([make_tables(section, range(count_networks(section)))])


def _random(section: Generate, number: int) -> tuple[list[Row], list[Row]]:
    """A chain through all nodes plus further arcs at random, which gives the paper's numbers of paths."""
    size, serial = divmod(number, section.networks_per_size)
    nodes = section.min_nodes + size
    name, half = f"n{nodes}-{serial + 1:03d}", math.ceil(nodes / 2)
    draws = random.Random(f"{section.seed} {name}")
    wanted = _whole(draws, (3 * (half - 1), 2 * (half + 10)))
    ends = {(node, node + 1) for node in range(1, nodes)}
    while len(ends) < wanted:
        low, high = sorted([_whole(draws, (1, nodes)), _whole(draws, (1, nodes))])
        if low != high:
            ends.add((low, high))
    arcs = _arcs(name, sorted(ends), draws)
    return arcs, [query | {"query_id": "1", "group": f"n={nodes}"} for query in _queries(arcs, nodes, [1])]


def _arpanet(section: Generate, number: int) -> tuple[list[Row], list[Row]]:
    ends = [(int(tail), int(head)) for tail, head in (arc.split("-") for arc in ARPANET.split())]
    arcs = _arcs("arpanet", ends, random.Random(f"{section.seed} arpanet"))
    queries = _queries(arcs, ends[-1][1], ARPANET_MULTIPLES)
    return arcs, [query | dict.fromkeys(["query_id", "group"], f"d={query['demand']}") for query in queries]


def _arcs(network_id: str, ends: Sequence[Ends], draws: random.Random) -> list[Row]:
    return [
        {
            "network_id": network_id,
            "arc_id": f"a{serial}",
            "from_node": str(tail),
            "to_node": str(head),
            "lead_time": _whole(draws, LEAD_TIME),
            "cost": _whole(draws, COST),
            "probabilities": _probabilities(_whole(draws, CAPACITY), draws),
        }
        for serial, (tail, head) in enumerate(ends, 1)
    ]


def _probabilities(maximum: int, draws: random.Random) -> list[float]:
    """Of the capacities from 0 to `maximum`."""
    whole = draws.uniform(*WHOLE_PROBABILITY)
    weights = [1 - draws.random() for _ in range(maximum - 1)]
    scale = (1 - CUT_PROBABILITY - whole) / math.fsum(weights)
    return [CUT_PROBABILITY, *[weight * scale for weight in weights], whole]


def _queries(arcs: Sequence[Row], sink: int, multiples: Iterable[int]) -> list[Row]:
    """From node 1, with limits at the means over all simple paths, and demands at multiples of their mean capacity."""
    from qprp_batch.jobs.path_totals import path_totals  # the client imports this module too, and has no use for Numba

    at_maximum = [
        (int(arc["from_node"]), int(arc["to_node"]), arc["lead_time"], arc["cost"], len(arc["probabilities"]) - 1)
        for arc in arcs
    ]
    totals = path_totals(at_maximum, 1, sink)
    capacity, cost = -(-totals.capacity // totals.paths), totals.cost // totals.paths
    shared = {"network_id": arcs[0]["network_id"], "source": "1", "sink": str(sink)}
    shared["time_limit"] = totals.lead_time // totals.paths
    return [shared | {"demand": times * capacity, "budget": times * capacity * cost} for times in multiples]


def _whole(draws: random.Random, limits: tuple[int, int]) -> int:
    """Of Python's draws, only `random` is promised to stay the same from version to version."""
    low, high = limits
    return low + int(draws.random() * (high - low + 1))


def _table(rows: Sequence[Row], table: Table) -> pa.Table:
    return pa.Table.from_pylist(rows, pa.schema([field for field in table.arrow if field.name in rows[0]]))
