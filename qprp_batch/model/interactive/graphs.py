"""The records of a NetworkX graph. Only the graph's own methods are used, so NetworkX is no dependency."""

import contextlib
import math
from collections.abc import Hashable, Mapping
from typing import Any

from qprp_batch.model import checks
from qprp_batch.model.errors import InputError, quote, suggest, wrong_type
from qprp_batch.model.records import Arc, Node

ARC_FIELDS = tuple(name for name in Arc._all_fields if name not in ("from_node", "to_node", "directed"))
NODE_FIELDS = {"node_availability": "availability", "transit": "transit", "node_repair_hours": "repair_hours"}

Attributes = Mapping[Hashable, Any]


def graph_records(graph: Any, sources: Mapping[str, Any]) -> tuple[list[Arc], list[Node], dict[Hashable, str]]:
    """Its arcs, its nodes and each node's id. `sources` has, by keyword, an attribute's name or one value for all."""
    if isinstance(graph, type) or not all(hasattr(graph, name) for name in ("edges", "is_directed", "is_multigraph")):
        raise wrong_type("graph", graph, "a NetworkX Graph, DiGraph, MultiGraph or MultiDiGraph")
    for keyword in sorted(sources.keys() - {*ARC_FIELDS, *NODE_FIELDS}):
        remedy = suggest(keyword, [*ARC_FIELDS, *NODE_FIELDS], f"use {', '.join([*ARC_FIELDS, *NODE_FIELDS])}")
        raise InputError(f"from_networkx has no keyword {quote(keyword)}; {remedy}")
    edges = list(graph.edges(data=True, keys=True) if graph.is_multigraph() else graph.edges(data=True))
    ids, of_nodes = _node_ids(list(graph.nodes)), [graph.nodes[node] for node in graph.nodes]
    arc_fields = _fields({name: name for name in ARC_FIELDS}, sources, [edge[-1] for edge in edges], "edge")
    arcs, taken = [], {str(fields["arc_id"]) for fields in arc_fields}
    for (tail, head, *key, _), fields in zip(edges, arc_fields, strict=True):
        if fields["arc_id"] is None:
            fields["arc_id"] = _unused("-".join([ids[tail], ids[head], *map(str, key)]), taken)
        arcs.append(Arc(ids[tail], ids[head], directed=graph.is_directed(), **fields))
    node_fields = _fields(NODE_FIELDS, sources, of_nodes, "node")
    return arcs, [Node(ids[node], **fields) for node, fields in zip(graph.nodes, node_fields, strict=True)], ids


def _fields(
    fields: Mapping[str, str], sources: Mapping[str, Any], owners: list[Attributes], noun: str
) -> list[dict[str, Any]]:
    """For each edge or node, its value of each field. `fields` is by keyword."""
    present = {name for attributes in owners for name in attributes}
    columns = {}
    for keyword, field in fields.items():
        source = sources.get(keyword, field)
        if not isinstance(source, str):
            columns[field] = [_plain(source)] * len(owners)
            continue
        if keyword in sources and owners and source not in present:  # its default would promise too much
            remedy = suggest(source, map(str, present), "name an attribute, or give one value for all")
            raise InputError(f"{keyword}: no {noun} has the attribute {quote(source)}; {remedy}")
        columns[field] = [_plain(attributes.get(source)) for attributes in owners]
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _plain(value: Any) -> Any:
    """NumPy's values as Python's, and NaN as a blank, which is what pandas means by it."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if isinstance(value, float) and math.isnan(value) else value


def _node_ids(nodes: list[Hashable]) -> dict[Hashable, str]:
    """Text stays as it is. Two nodes that print alike, such as 1 and "1", stay two."""
    ids: dict[Hashable, str] = {node: node for node in nodes if isinstance(node, str) and node}
    taken = set(ids.values())
    for node in nodes:
        if node not in ids:
            name = str(node) or repr(node)
            with contextlib.suppress(checks.BadValueError):
                name = checks.identifier("node_id", node)
            ids[node] = _unused(name, taken)
    return ids


def _unused(wanted: str, taken: set[str]) -> str:
    name, count = wanted, 1
    while name in taken:
        count += 1
        name = f"{wanted} #{count}"
    taken.add(name)
    return name
