"""Rows of changes.parquet in words, the same for the terminal and the report."""

from collections.abc import Mapping

from qprp_batch.audit import wording
from qprp_batch.audit.schema import CHANGE_ORDER
from qprp_batch.audit.wording import Row

SIDES = ("old", "new")
MOST_DIGITS = 11


def summarise(counts: Mapping[str, int]) -> str:
    """'2 worse, 1 new; 1 newly misses its target'."""
    names = {"status": "changed in status", "verdict": "changed in verdict only"}
    text = ", ".join(f"{counts[kind]:,} {names.get(kind, kind)}" for kind in CHANGE_ORDER if counts[kind])
    if missed := counts["newly_missed"]:
        text += f"; {missed:,} newly {'misses its' if missed == 1 else 'miss their'} target"
    return text or "no query changed"


def before_and_after(change: Row) -> tuple[str, str]:
    """Both reliabilities, with enough digits to tell a proven change; the status for a side with no answer."""
    for digits in range(3, MOST_DIGITS + 1):
        before, after = (_reliability(change, side, digits) for side in SIDES)
        if before != after or added_minutes(change) is None:
            break
    return before, after


def verdicts(change: Row) -> str:
    """'met -> missed', or the one verdict that there is."""
    found = [change[f"{side}_verdict"] or "no target" for side in SIDES if change[f"{side}_status"] == "ok"]
    return "" if set(found) == {"no target"} else " -> ".join(dict.fromkeys(found))


def added_minutes(change: Row) -> float | None:
    """How many more minutes a year the query is out of promise, where the bounds prove a difference."""
    if change["change"] not in ("worse", "better"):
        return None
    return float(change["new_unreliability"] - change["old_unreliability"]) * wording.MINUTES_A_YEAR


def first_edits(change: Row, count: int) -> list[str]:
    """The first few edits to the query's network, and how many more there are."""
    shown = change["edits"][:count]
    hidden = change["n_edits"] - len(shown)
    return [*shown, *([f"and {hidden:,} more"] if hidden else [])]


def _reliability(change: Row, side: str, digits: int) -> str:
    if change[f"{side}_status"] != "ok":
        return change[f"{side}_status"] or ""
    figure = wording.percent(wording.unreliability_of(change, f"{side}_"), digits)
    return f"{figure} (estimated)" if change[f"{side}_precision"] == "estimated" else figure
