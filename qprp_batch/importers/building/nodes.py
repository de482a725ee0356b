"""The rows of a node sheet, and the names by which other sheets refer to them."""

import unicodedata
from collections import defaultdict

from qprp_batch.importers.building.draft import DraftNode
from qprp_batch.importers.building.statuses import in_service
from qprp_batch.importers.log import Log
from qprp_batch.importers.measures.units import TIME_UNITS
from qprp_batch.importers.readers.source import Sheet, refusal
from qprp_batch.importers.recognition.columns import Columns
from qprp_batch.importers.recognition.quantities import read_cells
from qprp_batch.importers.recognition.recogniser import Recogniser
from qprp_batch.model.errors import quote, suggest

NodesByNetwork = dict[str | None, dict[str, DraftNode]]  # None: the sheet does not say which network


def read_nodes(sheet: Sheet, recogniser: Recogniser, log: Log) -> NodesByNetwork:
    """Nodes are told apart by id alone: a label may repeat."""
    columns = recogniser.columns("nodes", sheet)
    places, names = columns.places, columns.ids("node_id")
    points = columns.points("")
    if not all(point.on_globe for point in points if point):
        log.count("files whose coordinates are not all degrees, so none is used", columns.origin, warn=True)
        points = [None] * len(points)
    found: NodesByNetwork = defaultdict(dict)
    facts = zip(
        columns.texts("label"),
        points,
        [cell and cell.quantity.in_base_unit for cell in read_cells(columns, "availability", TIME_UNITS["ms"])],
        columns.flags("transit"),
        _junctions(columns),
        [not live for live in in_service(columns, "nodes", recogniser.settings.include_status, log)],
        strict=True,
    )
    for place, network, name, fact in zip(places, columns.ids("network_id"), names, facts, strict=True):
        if name is None:
            raise refusal(place, "the node has no id", "give it one")
        node = DraftNode(name, *fact)
        if found[network].setdefault(name, node) != node:
            raise refusal(place, f"the id {quote(name)} belongs to another node too", "give each its own id")
    if not found:
        raise refusal(sheet.origin, "it lists no nodes", "check that the export is complete")
    if sheet.is_table:
        columns.log_unused()
    return dict(found)


def _junctions(columns: Columns) -> list[bool]:
    """The Zoo calls them hyperedges, and topohub waypoints."""
    marks = zip(columns.texts("junction"), columns.texts("type"), strict=True)
    return [(mark or "").lower() in ("1", "true", "yes") or "waypoint" in (kind or "").lower() for mark, kind in marks]


class NodeNames:
    """Finds a node by its id, or by a label that only it has."""

    def __init__(self, nodes: dict[str, DraftNode]) -> None:
        self.nodes = nodes
        self.by_label: dict[str, list[DraftNode]] = defaultdict(list)
        for node in nodes.values():
            if node.label:
                self.by_label[node.label].append(node)

    def find(self, name: str, place: str) -> DraftNode:
        # An accent may be a character of its own in one file and part of its letter in another.
        for spelling in (name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)):
            if spelling in self.nodes:
                return self.nodes[spelling]
        owners = self.by_label.get(name, [])
        if len(owners) == 1:
            return owners[0]
        if owners:
            ids = ", ".join(quote(node.node_id) for node in owners[:5])
            raise refusal(place, f"{quote(name)} is the label of {len(owners)} nodes", f"name one by its id: {ids}")
        remedy = suggest(name, [*self.nodes, *self.by_label], "add it to the nodes, or correct the name")
        raise refusal(place, f"{quote(name)} is not a node", remedy)

    def readable(self, node_id: str) -> str:
        """The node's label if no other has it, else its id."""
        label = self.nodes[node_id].label
        return label if label and len(self.by_label[label]) == 1 else node_id
