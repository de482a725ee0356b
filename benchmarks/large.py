"""Large and long networks: what outages add, the world, corridors, and counts that reach their cap."""

import random
import statistics
import tempfile
from pathlib import Path

import numpy as np

import qprp_batch
from benchmarks.commands import import_backbone, watch_submit
from benchmarks.measuring import figure, table
from qprp_batch import Arc, Network, Query, SolverOptions, solve, solver
from qprp_batch.jobs.job_file import load_job
from qprp_batch.run.inputs import read_input

CORRIDORS = ((3, 100), (3, 200), (4, 60), (4, 100))
IMPORTANCE = 5


def run(quick: bool) -> str:
    solver.warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        europe = import_backbone(Path(scratch, "europe"), "europe", 100 if quick else 3_000)
        world = import_backbone(Path(scratch, "world"), "world", 4 if quick else 100)
        header = ["Network", "Services", "Time (s)", "Proven", "Largest worker (MB)"]
        whole = table("Imported backbones", header, [_whole_command(job) for job in (europe, world)])
        cases = list(read_input(load_job(europe).input).cases())[:: 5 if quick else 10]
    queries = [case.query for case in cases]
    rows = [_corridor(*size) for size in CORRIDORS[: 1 if quick else None]]
    corridors = table("Corridors", ["Lines x length", "Method", "Lower", "Upper", "Time (s)"], rows, text_columns=2)
    return "\n\n".join([whole, _steps(cases[0].network, queries), corridors])


def _whole_command(job: Path) -> list[object]:
    watched = watch_submit(job, "--output", job.with_name("run"))
    precision = qprp_batch.RunFolder.open(job.with_name("run")).table("results")["precision"].to_pylist()
    proven = sum(each != "estimated" for each in precision)
    return [job.parent.name, f"{len(precision):,}", figure(watched.seconds), f"{proven:,}", figure(watched.worker)]


def _steps(timed: Network, queries: list[Query]) -> str:
    """The ways to ask take turns query by query, and the quickest of three rounds counts."""
    untimed = Network.of_checked(
        [arc._replace(repair_hours=None) for arc in timed.arcs], timed.nodes, timed.risk_groups
    )
    skip = SolverOptions(solutions="skip")
    assert solve(timed, queries[0], skip).outages_per_year is not None
    ways = [(untimed, 0), (untimed, IMPORTANCE), (timed, IMPORTANCE)]
    rounds = [
        [
            [solve(network, query, skip, importance=ranked).evaluate_seconds for network, ranked in ways]
            for query in queries
        ]
        for _ in range(3)
    ]
    plain, ranked, with_outages = 1000 * np.min(rounds, axis=0).mean(axis=0)
    counts = [solve(untimed, query) for query in queries]
    counting = 1000 * statistics.fmean(answer.enumerate_seconds for answer in counts)
    capped = sum(not answer.solutions_complete for answer in counts)
    rows = [
        ["Reliability", figure(plain), ""],
        [f"With `importance: {IMPORTANCE}`", figure(ranked), f"{ranked / plain - 1:.0%}"],
        ["With outages too", figure(with_outages), f"{with_outages / ranked - 1:.0%}"],
        [f"Counting alone; {capped} reach the cap", figure(counting), ""],
    ]
    return table(f"The steps of {len(queries)} services on europe", ["Step", "Mean (ms)", "Added"], rows)


def _corridor(lines: int, length: int) -> list[object]:
    """Every link is down 1% of the time, and the limit is 1.5 times the least lead time."""
    draws, nodes = random.Random(0), [(line, place) for line in range(lines) for place in range(length)]
    ends = [(node, (node[0] + down, node[1] + 1 - down)) for node in nodes for down in (0, 1)]
    ends = [pair for pair in ends if pair[1][0] < lines and pair[1][1] < length]
    ends += [pair for line in range(lines) for pair in (("s", (line, 0)), ((line, length - 1), "t"))]
    network = Network(
        Arc(str(tail), str(head), round(draws.uniform(1.5, 4), 3), capacity=1, availability=0.99) for tail, head in ends
    )
    query = Query("s", "t", rate=1)
    query = query._replace(time_limit=round(1.5 * solver.quickest_time(network, query)))
    answer = solve(network, query, SolverOptions(tolerance=1e-2, absolute_tolerance=0, solutions="skip"))
    bounds = f"{answer.unreliability_lower:.4e}", f"{answer.unreliability_upper:.4e}"
    return [f"{lines} x {length}", answer.method, *bounds, figure(answer.evaluate_seconds)]
