"""One source as draft networks: the rows that count, and their nodes."""

import math
import re
from collections import Counter

from qprp_batch.importers.building.arcs import read_arcs
from qprp_batch.importers.building.draft import Draft, DraftNode
from qprp_batch.importers.building.nodes import NodeNames, NodesByNetwork, read_nodes
from qprp_batch.importers.building.statuses import in_service, is_live
from qprp_batch.importers.log import Log
from qprp_batch.importers.measures.geography import Point
from qprp_batch.importers.measures.units import TIME_UNITS
from qprp_batch.importers.readers.source import Source, refusal
from qprp_batch.importers.recognition.columns import Columns
from qprp_batch.importers.recognition.recogniser import Recogniser
from qprp_batch.model.errors import quote

SAME_PLACE_DEGREES = 1e-3

_PLACEHOLDERS = {"-", "--", "?", "\u2013", "\u2014", "&mdash;", "n/a", "#n/a", "tbd", "tba"}  # NA and None can be names
_SEVERAL = re.compile(r",(?! )")  # NetBox joins a cable's terminations with a bare comma


def draft_networks(source: Source, name: str, recogniser: Recogniser, extra: NodesByNetwork, log: Log) -> list[Draft]:
    """`name` is the network's id unless a column gives ids. `extra` holds the nodes of --nodes."""
    if not source.arcs.places:
        raise refusal(source.arcs.origin, "it holds no links", "check that the export or the download is complete")
    settings, columns = recogniser.settings, recogniser.columns("links", source.arcs, source.presumed_units)
    units = TIME_UNITS[settings.time_unit or source.time_unit]
    networks = _network_ids(columns, name)
    drafts = {
        network: Draft(network, source, units, columns.is_physical, listed=count)
        for network, count in Counter(networks).items()
    }
    names = _list_nodes(drafts, read_nodes(source.nodes, recogniser, log) if source.nodes else extra)
    live = in_service(columns, "links", settings.include_status, log)
    ends = [
        pair and _connect(drafts[network], names[network], pair, place, counts, log)
        for network, place, pair, counts in zip(networks, columns.places, _end_names(columns, log), live, strict=True)
    ]
    if not any(ends):
        raise refusal(source.arcs.origin, "no link is left to import", "; ".join(log.warnings[-3:]))
    columns.keep([bool(pair) for pair in ends])
    arcs = read_arcs(columns, list(filter(None, ends)), units, log)
    for network, arc, status in zip(_network_ids(columns, name), arcs, columns.texts("status"), strict=True):
        if not is_live(status):
            arc.assume(f"status: {quote(status)} in the file, yet it counts as in service")
        drafts[network].arcs.append(arc)
    for draft in drafts.values():
        _place_nodes(draft)
        if any(arc.carries_vehicles for arc in draft.arcs):
            draft.units = units._replace(data="vehicles")
    columns.log_unused()
    return [draft for draft in drafts.values() if draft.arcs]


def _list_nodes(drafts: dict[str, Draft], listed: NodesByNetwork) -> dict[str, NodeNames | None]:
    """Give each draft its listed nodes. Of a list that several networks share, each takes only those that it uses."""
    names = {network: NodeNames(nodes) for network, nodes in listed.items()}
    for network, draft in drafts.items():
        draft.nodes |= listed.get(network) or (listed.get(None, {}) if len(drafts) == 1 else {})
    return {network: names.get(network) or names.get(None) for network in drafts}


def _network_ids(columns: Columns, name: str) -> list[str]:
    ids = columns.ids("network_id")
    if any(ids) and None in ids:
        raise refusal(columns.places[ids.index(None)], "the network's id is missing", "fill it in")
    return [network or name for network in ids]


def _end_names(columns: Columns, log: Log) -> list[tuple[str, str] | None]:
    """Each row's two ends, or None for a row that does not join two nodes."""
    pairs: list[tuple[str, str] | None] = []
    for place, *names in zip(columns.places, columns.ids("from_node"), columns.ids("to_node"), strict=True):
        start, end = ("" if name is None or name.casefold() in _PLACEHOLDERS else name for name in names)
        starts, ends = (set(_SEVERAL.split(name)) if columns.is_physical else {name} for name in (start, end))
        if not (start and end):
            if not columns.sheet.is_table:
                raise refusal(place, "the link lacks an end", "give it a source and a target")
            log.count("links left out since an end is blank", place, warn=True)
        elif len(starts) > 1 or len(ends) > 1:
            log.count("links left out since an end names several devices or sites", place, warn=True)
        pairs.append((starts.pop(), ends.pop()) if start and end and len(starts) == len(ends) == 1 else None)
    return pairs


def _connect(
    draft: Draft, names: NodeNames | None, pair: tuple[str, str], place: str, live: bool, log: Log
) -> tuple[str, str] | None:
    """The ids of a link's ends if it counts. Its ends are nodes either way, so that a demand may name them."""
    nodes = [names.find(name, place) if names else DraftNode(name) for name in pair]
    start, end = (draft.nodes.setdefault(node.node_id, node) for node in nodes)
    if live and (start.retired or end.retired):
        log.count("links left out since a node of theirs is not in service", place, warn=True)
    return (start.node_id, end.node_id) if live and not (start.retired or end.retired) else None


def _place_nodes(draft: Draft) -> None:
    """Take the nodes' coordinates from their arcs' ends, if all arcs agree on them."""
    points: dict[str, Point] = {}
    for arc in draft.arcs:
        for name, point in zip((arc.from_node, arc.to_node), arc.end_points or (), strict=False):
            if math.dist(points.setdefault(name, point), point) > SAME_PLACE_DEGREES:
                return
    for name, point in points.items():
        draft.nodes[name].point = draft.nodes[name].point or point
