"""What a finished run found, as the first lines that an engineer reads."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qprp_batch.audit import wording
from qprp_batch.audit.changes import change_wording
from qprp_batch.audit.changes.compare import count_changes
from qprp_batch.audit.scanning import head
from qprp_batch.audit.wording import Row, counted
from qprp_batch.columnar.arrays import Positions
from qprp_batch.columnar.joins import QUERY_KEY, Figures, figures, holds
from qprp_batch.run.folder import RunFolder

RESULT_COLUMNS = (
    *QUERY_KEY,
    *("source", "sink", "target", "status", "reason", "precision", "verdict"),
    *("unreliability", "unreliability_lower", "unreliability_upper"),
)


class Findings:
    """Reads each table only when it is first needed."""

    def __init__(self, run: RunFolder) -> None:
        self.run = run
        summary = run.manifest.summary
        self.met, self.missed, self.undecided = (summary.verdict.get(key, 0) for key in ("met", "missed", "undecided"))
        self.answered = summary.status.get("ok", 0)
        self.unanswered = summary.queries - self.answered

    @cached_property
    def results(self) -> pa.Table:
        return self.run.table("results", RESULT_COLUMNS)

    @cached_property
    def unreliability(self) -> Figures:
        """Of each query; NaN where there is no answer."""
        return figures(self.results["unreliability"])

    @cached_property
    def at_risk(self) -> Positions:
        """The rows that miss their target, then the undecided ones; each by how far they are from it."""
        missed, undecided = (holds(self.results["verdict"], verdict) for verdict in ("missed", "undecided"))
        excess = self.unreliability - (1 - figures(self.results["target"]))
        found = np.flatnonzero(missed | undecided)
        return found[np.lexsort([-excess[found], undecided[found]])]

    @cached_property
    def least_reliable(self) -> Positions:
        """The answered rows, the least reliable first."""
        return np.argsort(-self.unreliability, kind="stable")[: self.answered]

    @cached_property
    def change_counts(self) -> dict[str, int] | None:
        """The changes of each kind since the baseline; None without one."""
        if self.run.manifest.baseline is None:
            return None
        return count_changes(self.run.table("changes", ["change", "old_verdict", "new_verdict"]))

    @property
    def headline(self) -> str:
        """The verdict on the whole run."""
        targets = self.met + self.missed + self.undecided
        if self.missed:
            text = f"{self.missed:,} of {counted(targets, 'target')} missed"
        elif self.undecided:
            text = f"{self.undecided:,} of {counted(targets, 'target')} undecided"
        elif targets and self.unanswered:
            text = f"{counted(targets, 'target')} met"
        elif targets:
            text = f"All {targets:,} targets met" if targets > 1 else "The target is met"
        else:
            text = f"{counted(self.answered, 'query')} answered"
        return f"{text}; {counted(self.unanswered, 'query')} without an answer" if self.unanswered else text

    def sentences(self) -> list[str]:
        """What is worst, what changed, what to mend first, and what to bear in mind."""
        found = (self._worst(), self._blocked(), self._changes(), self._mend_first(), self._doubts(), self._assumed())
        return [sentence for sentence in found if sentence]

    def rows(self, positions: Positions) -> list[Row]:
        return list(self.results.take(positions).to_pylist())

    def _worst(self) -> str | None:
        if not self.answered:
            return None
        [row] = self.rows((self.at_risk if self.missed else self.least_reliable)[:1])
        figure = wording.describe(wording.unreliability_of(row))
        about = "an estimated " if row["precision"] == "estimated" else ""
        target = "" if row["target"] is None else f" against a target of {wording.target_percent(row['target'])}"
        return f"{'Worst miss' if self.missed else 'Least reliable'}: {_query(row)}, at {about}{figure}{target}."

    def _blocked(self) -> str | None:
        reasons = pc.value_counts(self.results["reason"].drop_null()).to_pylist()
        if not reasons:
            return None
        why = ", ".join(f"{reason['counts']:,} {reason['values']}" for reason in reasons)
        total = sum(reason["counts"] for reason in reasons)
        return f"No path succeeds even with nothing down: {counted(total, 'query')} ({why})."

    def _changes(self) -> str | None:
        if self.change_counts is None:
            return None
        text = f"Since the baseline: {change_wording.summarise(self.change_counts)}."
        for change in head(self.run, "changes", 1):
            if change["change"] == "worse":
                before, after = change_wording.before_and_after(change)
                text += f" The gravest is {_query(change)}, from {before} to {after}."
        return text

    def _mend_first(self) -> str | None:
        """The costliest component among those that a missed query lists, or else among all."""
        if not self.run.importance:
            return None
        among_misses = self.missed and head(self.run, "ranking", 1, lambda rows: figures(rows["missed_queries"]) > 0)
        rows = [row for row in among_misses or head(self.run, "ranking", 1) if row["minutes_a_year"] > 0]
        if not rows:
            return None
        text = f"Mend first: {_component(rows[0])}, which costs {_cost(rows[0])}."
        most = figures(self.run.table("ranking", ["would_meet_target"])["would_meet_target"]).max()
        if most == 0:
            return text
        [best] = head(self.run, "ranking", 1, lambda rows: figures(rows["would_meet_target"]) == most)
        subject = "it" if best == rows[0] else _component(best)
        return f"{text} If {subject} never failed, {counted(best['would_meet_target'], 'more target')} would be met."

    def _doubts(self) -> str | None:
        estimated = self.run.manifest.summary.precision.get("estimated", 0)
        doubts = [
            *([f"{counted(estimated, 'answer')} only estimated"] if estimated else []),
            *([f"{counted(self.undecided, 'target')} neither proven met nor missed"] if self.undecided else []),
        ]
        return f"Not settled: {', '.join(doubts)}; raise solver.max_seconds to narrow the bounds." if doubts else None

    def _assumed(self) -> str | None:
        if not self.run.manifest.assumptions:
            return None
        return "Assumed, not measured: some of the inventory's figures. The answers are only as good as those."


def _query(row: Row) -> str:
    return f"{wording.name(row['query_id'])} in {wording.name(row['network_id'])}"


def _component(row: Row) -> str:
    return f"{wording.component(row)} in {wording.name(row['network_id'])}"


def _cost(row: Row) -> str:
    spread = f" over {row['queries']:,} queries" if row["queries"] > 1 else ""
    return f"{wording.cost(row)}{spread}"
