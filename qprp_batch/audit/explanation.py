"""One query of a finished run, looked at closely. Everything comes from the run folder's own copy of the input."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import pyarrow.compute as pc

from qprp_batch import solver
from qprp_batch.audit.components import find_components, places
from qprp_batch.audit.wording import Row
from qprp_batch.columnar.joins import QUERY_KEY
from qprp_batch.model import Answer, InputError, Network, Query, Solution, SolverOptions
from qprp_batch.model.decimals import as_typed
from qprp_batch.run.folder import RunFolder

PATHS = 5
WEAK_POINTS = 5  # for a run that ranked none
STRETCHES = (1.25, 1.5, 2)  # of the time limit, or of the quickest time if that is longer
SECONDS_FOR_A_DEADLINE = 1.0
FIGURES = Answer._fields[: Answer._fields.index("enumerate_seconds")]
DEADLINE_FIGURES = [name for name in FIGURES if name not in ("n_solutions", "solutions_complete")]


@dataclass
class Explanation:
    """With components `without`, everything from `what_if` on describes the network while they are down."""

    result: Row  # the query's row of results.parquet
    assumptions: list[str] = field(default_factory=list)  # about the arcs of its network
    without: list[Row] = field(default_factory=list)
    what_if: Row | None = None
    paths: list[Row] = field(default_factory=list)
    weak_points: list[Row] = field(default_factory=list)
    failure_sets: list[Row] = field(default_factory=list)
    deadlines: list[Row] = field(default_factory=list)


def explain(run: RunFolder, network_id: str, query_id: str, without: Sequence[str] = ()) -> Explanation:
    """Raises `InputError` for a query or a component that the run does not have."""
    case = run.inventory().case(network_id, query_id)
    key = [("network_id", "==", network_id), ("query_id", "==", query_id)]
    told = Explanation(run.table("results", filters=key).slice(0, 1).to_pylist()[0])
    if told.result["status"] != "ok":
        return told
    network, query = case.network, case.query
    if network is None or query is None:
        raise InputError(f"this version of qprp-batch cannot use the run's input: {case.error}")
    assumed = run.inventory().rows("arcs", network_id)["assumed"]
    told.assumptions = pc.list_flatten(assumed).unique().drop_null().to_pylist()
    if without:
        down = find_components(network, without)
        told.without, network = [component._asdict() for component in down], network.without(down)
    if without or not run.importance:
        answer = solver.solve(network, query, run.options, importance=run.importance or WEAK_POINTS)
        weak_points, told.failure_sets = _weak_points_of(answer)
        told.what_if = _figures(answer, FIGURES) if without else None
    else:
        weak_points, told.failure_sets = (
            run.table(name, filters=key).drop_columns(QUERY_KEY).to_pylist() for name in ("importance", "failure_sets")
        )
    found = places(run.inventory(), [{"network_id": network_id, **row} for row in weak_points])
    told.weak_points = [{**row, "place": place} for row, place in zip(weak_points, found, strict=True)]
    quickest = solver.best_paths(network, query._replace(time_limit=None), PATHS, max_seconds=run.options.max_seconds)
    told.paths = [_path(solution, time, query) for solution, time in quickest]
    times = [time for _, time in quickest]
    told.deadlines = _deadlines(network, query, run.options, times, told.what_if or told.result)
    return told


def _weak_points_of(answer: Answer) -> tuple[list[Row], list[Row]]:
    """As rows of importance.parquet and of failure_sets.parquet."""
    return [weak_point._asdict() for weak_point in answer.importance], [
        {
            "rank": rank,
            "probability": found.probability,
            "failures": [failure._asdict() for failure in found.failures],
            "description": str(found),
        }
        for rank, found in enumerate(answer.failure_sets, 1)
    ]


def _figures(answer: Answer, names: Sequence[str]) -> Row:
    return {name: getattr(answer, name) for name in names}


def _path(solution: Solution, time: float, query: Query) -> Row:
    """A path within the budget. Its `time_slack` is negative if it is too slow."""
    total_cost = as_typed(query.amount) * as_typed(solution.cost)
    return {
        "arcs": solution.arcs,
        "nodes": solution.nodes,
        "lead_time": solution.lead_time,
        "time": time,
        "time_slack": None if query.time_limit is None else float(as_typed(query.time_limit) - as_typed(time)),
        "total_cost": float(total_cost),
        "budget_slack": None if query.budget is None else float(as_typed(query.budget) - total_cost),
    }


def _deadlines(network: Network, query: Query, options: SolverOptions, times: list[float], known: Row) -> list[Row]:
    """The answer at the times where the quickest paths come in, at the query's own limit, and at looser ones."""
    if not times:
        return []
    base = as_typed(max(times[0], query.time_limit or 0))
    looser = [float(f"{base * as_typed(stretch):.3g}") for stretch in STRETCHES]
    limits = sorted({limit for limit in (*times, *looser, query.time_limit) if limit is not None} - {math.inf})
    seconds = min(options.max_seconds, SECONDS_FOR_A_DEADLINE)
    brief = options.model_copy(update={"solutions": "skip", "max_seconds": seconds})

    def at(limit: float | None) -> Row:
        if limit == query.time_limit:
            return {name: known[name] for name in DEADLINE_FIGURES}
        return _figures(solver.solve(network, query._replace(time_limit=limit), brief), DEADLINE_FIGURES)

    return [{"time_limit": limit, **at(limit)} for limit in [*limits, None]]
