"""The problems that are measured."""

import itertools
import math
import random
from pathlib import Path

import numpy as np
import topohub

from qprp_batch import Arc, Network, Query, SolverOptions, solver
from qprp_batch.jobs.generators import generate_here
from qprp_batch.jobs.job_file import load_job

JOBS = Path(__file__).parents[1] / "jobs"
KM_PER_TIME_UNIT, CUTS_PER_KM = 20, 6e-6
CHANNELS, DEMAND = 4, 8

Link = tuple[int, int, float]  # two nodes and a length


def generated(job_name: str, every: int = 1) -> tuple[list[tuple[Network, Query]], SolverOptions]:
    """The problems of one of the paper's jobs, and its options."""
    job = load_job(JOBS / f"{job_name}.yaml")
    inventory = generate_here(job.generate)
    cases = inventory.select(np.arange(0, len(inventory.queries), every)).cases()
    return [(case.network, case.query) for case in cases], job.solver


def unprepared(network: Network) -> Network:
    """A copy for which the solver has no arrays yet."""
    return network.without([])


def topohub_links(name: str) -> list[Link]:
    """Without loops and parallel links, which Graphillion cannot hold."""
    graph = topohub.get(name)
    number = {node["id"]: index for index, node in enumerate(graph["nodes"])}
    ends = {tuple(sorted([number[e["source"]], number[e["target"]]])): e["dist"] for e in graph["edges"]}
    return [(tail, head, length) for (tail, head), length in ends.items() if tail != head]


def grid_links(size: int) -> list[Link]:
    across = [(row * size + column, row * size + column + 1, 1) for row in range(size) for column in range(size - 1)]
    return across + [(node, node + size, 1) for node in range(size * (size - 1))]


def cut_probability(length: float) -> float:
    return CUTS_PER_KM * max(length, 1)


def backbone(links: list[Link], *, unreliable: bool) -> Network:
    """Real lengths with invented costs and laws. With `unreliable`, a link is cut 1% of the time."""
    draws, up = random.Random(0), 0.95 if unreliable else 0.995
    channels = [math.comb(CHANNELS, k) * up**k * (1 - up) ** (CHANNELS - k) for k in range(CHANNELS + 1)]
    arcs = []
    for tail, head, length in links:
        cut = 0.01 if unreliable else cut_probability(length)
        law = [(1 - cut) * chance + cut * (working == 0) for working, chance in enumerate(channels)]
        arcs.append(Arc(tail, head, max(1, round(length / KM_PER_TIME_UNIT)), draws.randint(5, 15), probabilities=law))
    return Network(arcs)


def node_pairs(network: Network, count: int) -> list[tuple[str, str]]:
    draws = random.Random(0)
    pairs = (tuple(node.node_id for node in draws.sample(network.nodes, 2)) for _ in itertools.count())
    connected = (pair for pair in pairs if solver.blocking_reason(network, Query(*pair, 1)) is None)
    return list(itertools.islice(connected, count))


def service(network: Network, source: str, sink: str) -> Query:
    """Half as much time again as the quickest path's lead time, and twice its cost."""
    ((quickest, _),) = solver.best_paths(network, Query(source, sink, DEMAND), 1)
    return Query(source, sink, DEMAND, int(1.5 * quickest.lead_time) + DEMAND, 2 * DEMAND * quickest.cost)
