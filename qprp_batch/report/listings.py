"""The report's tables, as rows of plain cells. Only the rows that are shown become Python objects."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from qprp_batch.audit import wording
from qprp_batch.audit.changes import change_wording
from qprp_batch.audit.components import ends, places
from qprp_batch.audit.findings import Findings
from qprp_batch.audit.scanning import head
from qprp_batch.audit.schema import CHANGE_ORDER
from qprp_batch.audit.wording import Row, name
from qprp_batch.columnar.joins import QUERY_KEY, first_rows, group_codes, look_up, take
from qprp_batch.report.cells import Cell, Listing, badge, count_cell, figure_cell
from qprp_batch.run.folder import RunFolder

EDITS_SHOWN = 4
LEAST_RELIABLE = 250


def all_listings(findings: Findings, most: int) -> dict[str, Listing]:
    """The tables that have rows, each with its first `most`."""
    builders = {
        "misses": _misses,
        "changes": _changes,
        "weak-points": _weak_points,
        "queries": _queries,
        "runtime": _runtime,
        "errors": _errors,
    }
    return {key: listing for key, build in builders.items() if (listing := build(findings, most)) and listing.total}


def _misses(findings: Findings, most: int) -> Listing | None:
    if not len(findings.at_risk):
        return None
    shown = findings.results.take(findings.at_risk[:most])
    rows = _answer_rows(findings.run, shown.to_pylist())
    columns = list(_ANSWER_COLUMNS)
    if findings.run.importance:
        columns += [("Weakest component and its share", "wide"), ("Most probable failure", "wide")]
        weakest, likeliest = (_first_of_each(findings.run, table, shown) for table in ("importance", "failure_sets"))
        for cells, weak_point, failure_set in zip(rows, weakest, likeliest, strict=True):
            cells += [_weak_point_cell(weak_point), Cell(failure_set["description"] or "")]
    return Listing(columns, rows, len(findings.at_risk), "results.parquet")


def _queries(findings: Findings, most: int) -> Listing:
    rows = _answer_rows(findings.run, findings.rows(findings.least_reliable[: min(most, LEAST_RELIABLE)]))
    columns = _ANSWER_COLUMNS
    if not findings.met + findings.missed + findings.undecided:
        kept = [index for index, (heading, _) in enumerate(columns) if heading not in ("Verdict", "Target")]
        columns, rows = [columns[index] for index in kept], [[row[index] for index in kept] for row in rows]
    return Listing(columns, rows, findings.answered, "results.parquet")


_ANSWER_COLUMNS = [
    ("Query", ""),
    ("Network", ""),
    ("Verdict", ""),
    ("Reliability", "number"),
    ("Target", "number"),
    ("Minutes a year out of promise", "number"),
]


def _answer_rows(run: RunFolder, results: Sequence[Row]) -> list[list[Cell]]:
    return list(map(_answer_cells, results, ends(run.inventory(), results, "source", "sink")))


def _answer_cells(row: Row, between: str) -> list[Cell]:
    unreliability, target = wording.unreliability_of(row), row["target"]
    detail = f"no solution: {row['reason']}" if row["reason"] else wording.nines(unreliability)
    allowed = [] if target is None else [f"{wording.allowed_minutes(target)} allowed"]
    return [
        Cell(name(row["query_id"]), [name(between)]),
        Cell(name(row["network_id"])),
        badge(row["verdict"]),
        Cell(wording.percent(unreliability), [detail, *filter(None, [wording.caveat(row)])], -unreliability),
        Cell() if target is None else Cell(wording.target_percent(target), value=target),
        Cell(wording.minutes(unreliability), allowed, unreliability),
    ]


def _first_of_each(run: RunFolder, table: str, queries: pa.Table) -> list[Row]:
    """For each query its first row in a table, or a row of nulls."""
    found = run.table(table, filters=[(key, "in", queries[key].unique().to_pylist()) for key in QUERY_KEY])
    return list(take(found, look_up(queries, found, QUERY_KEY)).to_pylist())


def _weak_point_cell(row: Row) -> Cell:
    if row["kind"] is None:
        return Cell()
    single = ", single point of failure" if row["single_point_of_failure"] else ""
    return Cell(wording.component(row), [f"{wording.share(row)}{single}"])


def _changes(findings: Findings, most: int) -> Listing | None:
    if findings.change_counts is None:
        return None
    shown = head(findings.run, "changes", most)
    columns = [("Query", ""), ("Network", ""), ("Change", ""), ("Before", "number"), ("Now", "number")]
    columns += [("Added minutes a year", "number"), ("Edits in the inventory", "wide")]
    total = sum(findings.change_counts[kind] for kind in CHANGE_ORDER)
    return Listing(columns, [_change_cells(row) for row in shown], total, "changes.parquet")


def _change_cells(change: Row) -> list[Cell]:
    sides = [
        Cell(text, [*filter(None, [change[f"{side}_verdict"]])], _negated(change[f"{side}_unreliability"]))
        for side, text in zip(change_wording.SIDES, change_wording.before_and_after(change), strict=True)
    ]
    added = change_wording.added_minutes(change)
    own_edits = [f"query: {change['query_edits']}"] if change["query_edits"] else []
    newly_missed = change["new_verdict"] == "missed" != change["old_verdict"]
    return [
        Cell(name(change["query_id"])),
        Cell(name(change["network_id"])),
        badge(change["change"])._replace(notes=["newly missed"] if newly_missed else []),
        *sides,
        Cell() if added is None else Cell(wording.signed(added), value=added),
        Cell(notes=[*own_edits, *change_wording.first_edits(change, EDITS_SHOWN)]),
    ]


def _negated(value: float | None) -> float | None:
    return None if value is None else -value


def _weak_points(findings: Findings, most: int) -> Listing | None:
    if not findings.run.importance:
        return None
    shown = head(findings.run, "ranking", most)
    counts = {
        "queries": "Queries it weakens",
        "missed_queries": "Missed among them",
        "would_meet_target": "Targets met if mended",
        "single_point_of_failure_for": "Single point of failure for",
    }
    rows = [
        [
            Cell(wording.component(row), [name(place)] if place else []),
            Cell(name(row["network_id"])),
            _cost_cell(row, shown[0]["minutes_a_year"]),
            *[count_cell(row[column]) for column in counts],
        ]
        for row, place in zip(shown, places(findings.run.inventory(), shown), strict=True)
    ]
    columns = [("Component", ""), ("Network", "")]
    columns += [(heading, "number") for heading in ("Minutes a year it costs", *counts.values())]
    return Listing(columns, rows, findings.run.table("ranking", ["rank"]).num_rows, "ranking.parquet")


def _cost_cell(row: Row, highest: float) -> Cell:
    cost, lower, upper = (row[f"minutes_a_year{bound}"] for bound in ("", "_lower", "_upper"))
    wide = wording.are_apart(lower, upper)
    notes = [f"proven {wording.significant(lower)} to {wording.significant(upper)}"] if wide else []
    return Cell(wording.significant(cost), notes, cost, bar=round(100 * cost / highest) if highest else 0)


def _runtime(findings: Findings, most: int) -> Listing:
    stats = findings.run.table("stats")
    groups = stats.slice(0, min(most, stats.num_rows) - 1).to_pylist()
    shown = [*stats.slice(stats.num_rows - 1).to_pylist(), *(groups if len(groups) > 1 else [])]
    counts = {"n_queries": "Queries", "n_exact": "Exact", "n_bounded": "Bounded", "n_estimated": "Estimated"}
    rows = [
        [
            Cell("all queries" if row["overall"] else name(row["group"] or "(no group)")),
            *[count_cell(row[column]) for column in counts],
            figure_cell(row["mean_solutions"]),
            *[_time_cell(row, step) for step in ("enumerate", "evaluate")],
        ]
        for row in shown
    ]
    headings = (*counts.values(), "Mean solutions", "Enumeration, mean ms", "Evaluation, mean ms")
    total = stats.num_rows if len(groups) > 1 else 1
    return Listing([("Group", ""), *[(heading, "number") for heading in headings]], rows, total, "stats.parquet")


def _time_cell(row: Row, step: str) -> Cell:
    if row[f"{step}_seconds_mean"] is None:
        return Cell()
    mean, p95, longest = (1000 * row[f"{step}_seconds_{figure}"] for figure in ("mean", "p95", "max"))
    return figure_cell(mean)._replace(notes=[f"p95 {wording.significant(p95)}, max {wording.significant(longest)}"])


def _errors(findings: Findings, most: int) -> Listing | None:
    """One row for each message, since one bad arc spoils all queries of its network."""
    if not findings.unanswered:
        return None
    unanswered = findings.run.table("results", [*QUERY_KEY, "status", "error"], [("status", "!=", "ok")])
    codes = group_codes(unanswered, ["error"])
    sizes = np.bincount(codes)
    order = np.argsort(-sizes, kind="stable")[:most]
    rows = [
        [
            Cell(name(row["query_id"]), [f"and {size - 1:,} more"] if size > 1 else []),
            Cell(name(row["network_id"])),
            badge(row["status"]),
            count_cell(size),
            Cell(row["error"] or ""),
        ]
        for row, size in zip(unanswered.take(first_rows(codes)[order]).to_pylist(), sizes[order].tolist(), strict=True)
    ]
    columns = [("Query", ""), ("Network", ""), ("Status", ""), ("Queries", "number"), ("Cause and remedy", "wide")]
    return Listing(columns, rows, len(sizes), "results.parquet")
