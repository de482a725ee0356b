"""Which of its network's edits bear on a changed query."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from qprp_batch.audit.changes.edits import network_edits
from qprp_batch.audit.changes.reach import components_of, within_reach
from qprp_batch.audit.scanning import rows_of_each
from qprp_batch.audit.wording import Row
from qprp_batch.columnar.arrays import positions_in
from qprp_batch.columnar.joins import QUERY_KEY, figures, holds, look_up
from qprp_batch.model import Component
from qprp_batch.run.folder import RunFolder
from qprp_batch.tables.schema import TEXTS

MOST_ROWS = 1_000  # as many as a report shows
MOST_ARCS = 150_000  # summed over those rows' networks, each of which is searched
MOST_EDITS = 100


class Use(NamedTuple):
    """What one query might use in one run, and the shares of its weak points there."""

    components: set[Component]
    shares: dict[Component, float]


def relevant_edits(changes: pa.Table, old: RunFolder, new: RunFolder) -> pa.Array:
    """For each change the edits to what it might use in either run, its weak points first; null if not worked out."""
    found: list[list[str] | None] = [None] * changes.num_rows
    edited = figures(changes["n_edits"]) > 0
    for row in np.flatnonzero(~edited | holds(changes["change"], "new") | holds(changes["change"], "gone")).tolist():
        found[row] = []
    rows = np.flatnonzero(edited & holds(changes["old_status"], "ok") & holds(changes["new_status"], "ok"))[:MOST_ROWS]
    sizes = new.inventory().arc_counts[positions_in(changes["network_id"].take(rows), new.inventory().network_ids)]
    rows = rows[np.cumsum(sizes) - sizes < MOST_ARCS]
    if len(rows):
        queries = changes.select(QUERY_KEY).take(rows)
        edits = _edits_by_network(old, new, queries["network_id"].unique())
        networks = queries["network_id"].to_pylist()
        for row, network, before, after in zip(rows, networks, _uses(old, queries), _uses(new, queries), strict=True):
            found[row] = _bearing(edits[network], before, after)
    return pa.array(found, TEXTS)


def _edits_by_network(old: RunFolder, new: RunFolder, network_ids: pa.Array) -> dict[str, list[Row]]:
    names, found = network_ids.to_pylist(), defaultdict(list)
    for part in network_edits(old.inventory(), new.inventory(), network_ids):
        for edit in part.to_pylist():
            found[names[edit["network"]]].append(edit)
    return found


def _uses(run: RunFolder, queries: pa.Table) -> list[Use]:
    keys, inventory = queries.to_pylist(), run.inventory()
    routes, weak_points = (rows_of_each(run, table, keys) for table in ("routes", "importance"))
    uses = [Use(set(), {_component(row): row["share"] for row in rows}) for rows in weak_points]
    for case in inventory.select(look_up(queries, inventory.queries, QUERY_KEY)).cases():
        if case.network and case.query:
            pinned = {arc for route in routes[case.position] for arc in route["arcs"]}
            arcs = [arc for arc in case.network.arcs if arc.arc_id in pinned] or within_reach(case.network, case.query)
            uses[case.position].components.update(components_of(arcs))
    return uses


def _component(row: Row, id_column: str = "component_id") -> Component:
    return Component(row["kind"], row[id_column])


def _bearing(edits: Sequence[Row], before: Use, after: Use) -> list[str]:
    found = []
    for edit in edits:
        old, new = _component(edit, "old_id"), _component(edit, "new_id")
        if old in before.components or new in after.components:
            found.append((max(before.shares.get(old, 0), after.shares.get(new, 0)), edit["text"]))
    return [text for _, text in sorted(found, key=lambda pair: -pair[0])[:MOST_EDITS]]
