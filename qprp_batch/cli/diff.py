"""`qprp-batch diff`: what changed between two runs."""

import json
from collections.abc import Iterable
from typing import Annotated

import typer

from qprp_batch.audit import wording
from qprp_batch.audit.wording import Row, name
from qprp_batch.cli import terminal
from qprp_batch.model.errors import printable

QUERIES_SHOWN = 100
EDITS_SHOWN = 10  # for each network
ROWS_AT_ONCE = 1_000


def diff(
    old: Annotated[str, typer.Argument(metavar="OLD", help="The earlier run folder.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="The later run folder.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print every change as one JSON document.")] = False,
) -> None:
    """What changed between two runs, with the edits to the inventory.

    A query is worse or better only when the proven bounds of the two runs do not overlap.

    \b
    Example:
      qprp-batch diff runs/monday runs/tuesday
    """
    from qprp_batch.audit.changes.change_wording import summarise
    from qprp_batch.audit.changes.compare import compare, count_changes
    from qprp_batch.run.folder import RunFolder

    before, after = RunFolder.open(old), RunFolder.open(new)
    changes = compare(before, after)
    counts = count_changes(changes)
    if as_json:
        rows = (row for batch in changes.to_batches(ROWS_AT_ONCE) for row in batch.to_pylist())
        _print_json({"old": before.location, "new": after.location, "counts": counts}, rows)
        return
    terminal.say(f"From {printable(before.location)} to {printable(after.location)}: {summarise(counts)}.", "bold")
    if shown := changes.slice(0, QUERIES_SHOWN).to_pylist():
        _show_changes(shown)
        if changes.num_rows > len(shown):
            terminal.say(f"and {changes.num_rows - len(shown):,} more; --json has them all")
        _show_edits(shown)


def _print_json(head: Row, changes: Iterable[Row]) -> None:
    """One change on each line, so that a million of them are never all in memory as text."""
    print(json.dumps(head).removesuffix("}") + ', "changes": [', end="")
    for index, change in enumerate(changes):
        print(",\n" if index else "\n", json.dumps(wording.finite(change)), end="")
    print("\n]}")


def _show_changes(changes: list[Row]) -> None:
    from qprp_batch.audit.changes.change_wording import added_minutes, before_and_after, verdicts

    rows = [
        (
            name(change["network_id"]),
            name(change["query_id"]),
            change["change"],
            *before_and_after(change),
            "" if (added := added_minutes(change)) is None else wording.signed(added),
            verdicts(change),
        )
        for change in changes
    ]
    headers = ["network", "query", "change", "before", "after", "min a year", "verdict"]
    terminal.say()
    terminal.show_table(headers, rows, numeric=headers[3:6])


def _show_edits(changes: list[Row]) -> None:
    from qprp_batch.audit.changes.change_wording import first_edits

    edits = {change["network_id"]: first_edits(change, EDITS_SHOWN) for change in changes}
    for change in changes:
        if change["query_edits"]:
            edits[change["network_id"]].append(f"query {name(change['query_id'])}: {change['query_edits']}")
    for network_id, lines in edits.items():
        if lines:
            terminal.say(f"\nEdits in {name(network_id)}", "bold")
            terminal.say("\n".join(f"  {printable(line)}" for line in lines))
