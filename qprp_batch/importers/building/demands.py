"""The rows of a demand sheet as queries of the networks that they name."""

import math

from qprp_batch.importers.building.draft import Draft, DraftQuery
from qprp_batch.importers.building.nodes import NodeNames
from qprp_batch.importers.log import Log
from qprp_batch.importers.readers.source import refusal
from qprp_batch.importers.recognition.columns import Columns
from qprp_batch.importers.recognition.quantities import read_cells
from qprp_batch.model.errors import quote, suggest


def read_demands(columns: Columns, drafts: list[Draft], log: Log) -> None:
    """Add each demand to its draft. A demand given as a rate becomes the traffic of one time unit."""
    by_id: dict[str | None, Draft] = {draft.network_id: draft for draft in drafts}
    if len(drafts) == 1:
        by_id[None] = drafts[0]
    names = {network: NodeNames(draft.nodes) for network, draft in by_id.items()}
    rows = zip(
        columns.places,
        columns.ids("network_id"),
        zip(columns.ids("source"), columns.ids("sink"), strict=True),
        columns.ids("query_id"),
        *[read_cells(columns, field, drafts[0].units) for field in ("demand", "time_limit")],
        columns.numbers("budget"),
        read_cells(columns, "target", drafts[0].units),
        columns.texts("group"),
        strict=True,
    )
    # As in a queries table, a blank in a column of time limits means that there is none.
    no_limit = math.inf if columns.matches("time_limit") else None
    for place, network, ends, query_id, demand, limit, budget, target, group in rows:
        if network not in by_id:
            known = [draft.network_id for draft in drafts]
            problem = "it names no network" if network is None else f"{quote(network)} is not a network of this import"
            raise refusal(place, problem, suggest(network or "", known, "give one in a network_id column"))
        if demand and demand.quantity.value == 0:
            log.count("demands left out since they are 0", place)
            continue
        if ends[0] is None or ends[1] is None:
            raise refusal(place, "the demand lacks an end", "give it a source and a sink")
        source, sink = (names[network].find(end, place).node_id for end in (ends[0], ends[1]))
        if source == sink:
            log.count("demands left out since they go from a node to itself", place)
            continue
        for basis in (basis for cell in (demand, limit, target) if cell for basis in cell.assumed):
            log.query_notes[f"Assumed of the demands, {basis}."] = None
        units = by_id[network].units
        amount = None if demand is None else units.convert(demand.quantity)
        time_limit = no_limit if limit is None else units.convert(limit.quantity)
        promise = None if target is None else target.quantity.in_base_unit
        by_id[network].queries.append(DraftQuery(source, sink, query_id, amount, time_limit, budget, promise, group))
    if columns.sheet.is_table and not any(draft.queries for draft in drafts):
        raise refusal(columns.origin, "it holds no demand between two different nodes", "add some, or drop --demands")
    columns.log_unused()
