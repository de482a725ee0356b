"""The top and the foot of the report: its tone, its counts, and the facts of the run."""

import shlex
from datetime import UTC
from typing import NamedTuple

from qprp_batch.audit import wording
from qprp_batch.audit.findings import Findings
from qprp_batch.audit.wording import counted
from qprp_batch.report.cells import Tile
from qprp_batch.tables.records import NOUNS

MOST_NOTES = 50


class Overview(NamedTuple):
    tone: str
    finished: str
    networks: int
    tiles: list[Tile]
    notes: list[str]
    facts: list[tuple[str, str]]
    command: str | None  # explains the worst query


def overview(findings: Findings) -> Overview:
    manifest = findings.run.manifest
    notes = manifest.job.get("notes", [])
    more = [f"{counted(len(notes) - MOST_NOTES, 'more note')} in manifest.json"] if len(notes) > MOST_NOTES else []
    finished = manifest.finished.astimezone(UTC).strftime("%Y-%m-%d %H:%M UTC")
    networks = len(findings.run.inventory().network_ids)
    facts = _facts(findings, networks)
    return Overview(
        _tone(findings), finished, networks, _tiles(findings), notes[:MOST_NOTES] + more, facts, _command(findings)
    )


def _tone(findings: Findings) -> str:
    if findings.missed:
        return "bad"
    if findings.undecided or findings.unanswered:
        return "warn"
    return "good" if findings.met else "plain"


def _tiles(findings: Findings) -> list[Tile]:
    summary, changes = findings.run.manifest.summary, findings.change_counts or {}
    tiles = [
        Tile(summary.queries, "queries" if summary.queries != 1 else "query", "plain"),
        Tile(findings.missed, "missed", "bad"),
        Tile(findings.undecided, "undecided", "warn"),
        Tile(findings.met, "met", "good"),
        Tile(findings.unanswered, "without an answer", "warn"),
        Tile(summary.precision.get("estimated", 0), "only estimated", "warn"),
        Tile(changes.get("worse", 0), "worse than before", "bad"),
        Tile(changes.get("better", 0), "better than before", "good"),
        Tile(summary.reused, "reused", "plain"),
    ]
    return [tile for tile in tiles if tile.figure]


def _facts(findings: Findings, networks: int) -> list[tuple[str, str]]:
    run, options = findings.run, findings.run.options
    manifest, rows = run.manifest, run.manifest.rows
    sizes = [counted(rows[table], NOUNS[table]) for table in ("arcs", "risk_groups") if rows.get(table)]
    precision = ", ".join(f"{count:,} {name}" for name, count in manifest.summary.precision.items() if count)
    return [
        ("Run folder", run.location),
        ("Baseline", manifest.baseline or "none"),
        ("Inventory", ", ".join([counted(networks, "network"), *sizes])),
        ("Answers", precision or "none"),
        (
            "Tolerance",
            f"{options.tolerance:g} of the unreliability, or {options.absolute_tolerance:g} absolute; "
            f"at most {options.max_seconds:g} s for each of a query's two steps",
        ),
        ("Wall time", f"{wording.significant(manifest.seconds)} s"),
        ("Version", f"qprp-batch {manifest.package_version}, engine {manifest.engine_version[:12]}"),
    ]


def _command(findings: Findings) -> str | None:
    for row in findings.rows((findings.at_risk if len(findings.at_risk) else findings.least_reliable)[:1]):
        ids = [row["network_id"], row["query_id"]]
        end_of_options = ["--"] if any(name.startswith("-") for name in ids) else []
        return shlex.join(["qprp-batch", "explain", *end_of_options, findings.run.location, *ids])
    return None
