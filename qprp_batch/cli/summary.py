"""A finished run in a few lines, as `submit` and `status` print it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qprp_batch.audit import wording
from qprp_batch.audit.findings import Findings
from qprp_batch.cli import terminal
from qprp_batch.columnar.joins import holds
from qprp_batch.model.errors import printable
from qprp_batch.run.folder import RunFolder
from qprp_batch.run.output import WRITTEN_LAST

GROUPS_SHOWN = 20
ERRORS_SHOWN = 3
ASSUMPTIONS_SHOWN = 5
COUNTS = {"queries": "n_queries", **{name: f"n_{name}" for name in ("exact", "bounded", "estimated")}}


def show_summary(run: RunFolder) -> None:
    manifest, findings = run.manifest, Findings(run)
    _show_stats(run)
    terminal.say()
    reused = f", {manifest.summary.reused:,} reused" if manifest.summary.reused else ""
    headline = f"{printable(manifest.name)}: {findings.headline} ({manifest.seconds:.1f} s{reused})"
    terminal.say(headline, "bold red" if run.exit_code else "bold")
    for line in [*findings.sentences(), *_errors(run), *_assumptions(run)]:
        terminal.say(printable(line))
    terminal.say(f"\nWritten to {printable(run.location)}:")
    terminal.say("  " + "  ".join(files(run)))


def files(run: RunFolder) -> list[str]:
    return [name for name in WRITTEN_LAST if run.has(name)]


def _show_stats(run: RunFolder) -> None:
    stats = run.table("stats")
    groups, hidden = len(stats) - 1, len(stats) - 1 - GROUPS_SHOWN
    rows = [_cells(row) for row in stats.slice(0, min(groups, GROUPS_SHOWN)).to_pylist()]
    rows += [[f"({hidden:,} more)"]] if hidden > 0 else []
    rows += [_cells(row) for row in stats.slice(groups).to_pylist()]
    headers = ["group", *COUNTS, "solutions", "list ms", "evaluate ms"]
    terminal.show_table(headers, rows, "Answers, and means for each query", numeric=headers[1:])


def _cells(row: Mapping[str, Any]) -> list[str]:
    means = [(row["mean_solutions"], 1), (row["enumerate_seconds_mean"], 1000), (row["evaluate_seconds_mean"], 1000)]
    return [
        "all" if row["overall"] else row["group"] or "(none)",
        *[f"{row[column]:,}" for column in COUNTS.values()],
        *["" if mean is None else wording.significant(mean * scale) for mean, scale in means],
    ]


def _errors(run: RunFolder) -> list[str]:
    """The first few different ones."""
    summary = run.manifest.summary
    if summary.status["ok"] == summary.queries:
        return []
    results = run.table("results", ["network_id", "query_id", "status", "error"])
    unanswered = results.take(np.flatnonzero(~holds(results["status"], "ok"))[:1000]).to_pylist()
    distinct = list({row["error"]: row for row in reversed(unanswered)}.values())
    lines = [
        f"Query {wording.name(row['query_id'] or '?')} in {wording.name(row['network_id'] or '?')} "
        f"{'failed' if row['status'] == 'failed' else 'is invalid'}: {row['error']}"
        for row in distinct[::-1][:ERRORS_SHOWN]
    ]
    more = ["The error column of results.parquet has the others; `qprp-batch validate` groups the invalid ones."]
    return lines + more if len(distinct) > ERRORS_SHOWN else lines


def _assumptions(run: RunFolder) -> list[str]:
    assumptions = run.manifest.assumptions
    lines = [f"Assumed for {wording.counted(one.arcs, 'arc')}: {one.text}" for one in assumptions[:ASSUMPTIONS_SHOWN]]
    lines += ["Further assumptions are in the manifest."] if len(assumptions) > ASSUMPTIONS_SHOWN else []
    return lines + [f"Note: {note}" for note in run.manifest.job["notes"]]
