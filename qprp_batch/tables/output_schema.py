"""The one definition of the tables that a run writes."""

import pyarrow as pa

from qprp_batch.tables.schema import COUNT, FLAG, NUMBER, QUERIES, TEXT, TEXTS, Column, Table

_QUERY_COLUMNS = (
    Column("network_id", TEXT, "The query's network."),
    Column("query_id", TEXT, "The query, within its network."),
)

RESULTS = Table(
    "results",
    "One row for each query, in the queries' order. Unless the status is ok, the figures are null.",
    (
        *_QUERY_COLUMNS,
        *[column._replace(required=False) for column in QUERIES.columns[len(_QUERY_COLUMNS) :]],
        Column("status", TEXT, "ok; invalid (bad data in the query or its network); failed (it crashed).", True),
        Column("error", TEXT, "Unless the status is ok: the row, the column, the value and the remedy."),
        Column("reliability", NUMBER, "The probability that at least one path succeeds."),
        Column("unreliability", NUMBER, "Computed directly, never as 1 minus the reliability."),
        Column("unreliability_lower", NUMBER, "A proven lower bound, up to rounding."),
        Column("unreliability_upper", NUMBER, "A proven upper bound, up to rounding."),
        Column("precision", TEXT, "exact (the bounds meet), bounded (within tolerance) or estimated (time ran out)."),
        Column("std_error", NUMBER, "The standard error of an estimate."),
        Column("method", TEXT, "The algorithm that answered."),
        Column("reason", TEXT, "Why there is no solution."),
        Column("n_solutions", COUNT, "The paths that succeed with every arc at its maximum. Null when skipped."),
        Column("solutions_complete", FLAG, "False when a limit stopped the enumeration."),
        Column("verdict", TEXT, "With a target: met or missed when the bounds prove it, else undecided."),
        Column("enumerate_seconds", NUMBER, "Time spent listing solutions."),
        Column("evaluate_seconds", NUMBER, "Time spent on the reliability."),
        Column("worker", TEXT, "The worker that answered."),
        Column("reused", FLAG, "True when the answer was taken from the baseline."),
    ),
)

_STATISTICS = {"mean": "Mean", "median": "Median", "p95": "95th percentile", "max": "Maximum", "total": "Sum"}

STATS = Table(
    "stats",
    "Counts and times for each group of queries, then for all of them.",
    (
        Column("group", TEXT, "The queries' group. Null in the overall row, and for queries without one."),
        Column("overall", FLAG, "True in the one row that covers all queries.", True),
        Column("n_queries", COUNT, "Queries.", True),
        *[Column(f"n_{name}", COUNT, f"Queries with status {name}.", True) for name in ("ok", "invalid", "failed")],
        *[Column(f"n_{name}", COUNT, f"Answers that are {name}.", True) for name in ("exact", "bounded", "estimated")],
        Column("mean_solutions", NUMBER, "Mean of n_solutions."),
        *[
            Column(f"{step}_seconds_{name}", NUMBER, f"{words} of {step}_seconds.")
            for step in ("enumerate", "evaluate")
            for name, words in _STATISTICS.items()
        ],
    ),
)

SOLUTIONS = Table(
    "solutions",
    "With solutions: store, one row for each path that succeeds with every arc at its maximum.",
    (
        *_QUERY_COLUMNS,
        Column("arcs", TEXTS, "The path's arcs, from source to sink.", True),
        Column("nodes", TEXTS, "The path's nodes, from source to sink.", True),
        Column("lead_time", NUMBER, "The sum of its arcs' lead times.", True),
        Column("cost", NUMBER, "The sum of its arcs' costs, per unit sent.", True),
        Column("required_capacity", NUMBER, "The paper's state vector is this on the path's arcs, else 0.", True),
    ),
)

IMPORTANCE = Table(
    "importance",
    "For each query, the components with the largest shares, and every single point of failure.",
    (
        *_QUERY_COLUMNS,
        Column("kind", TEXT, "arc, node or risk_group.", True),
        Column("component_id", TEXT, "Its id.", True),
        Column("share", NUMBER, "The part of the unreliability that would go were it always at its maximum.", True),
        Column("share_lower", NUMBER, "A proven lower bound on the share.", True),
        Column("share_upper", NUMBER, "A proven upper bound on the share.", True),
        Column("single_point_of_failure", FLAG, "It is on every solution, and is not an end of the query.", True),
    ),
)

FAILURE = pa.struct([("kind", TEXT), ("component_id", TEXT), ("below", NUMBER)])

FAILURE_SETS = Table(
    "failure_sets",
    "For each query, the most probable sets of failures that stop every path and have none to spare.",
    (
        *_QUERY_COLUMNS,
        Column("rank", COUNT, "1 for the query's most probable set.", True),
        Column("probability", NUMBER, "That all of the set's failures hold at once.", True),
        Column("failures", pa.list_(FAILURE), "Each is down, or an arc whose capacity is `below` a level.", True),
        Column("description", TEXT, "The set in words.", True),
    ),
)

OUTPUT_TABLES = (RESULTS, STATS, SOLUTIONS, IMPORTANCE, FAILURE_SETS)
