"""GraphML. NetworkX's reader expands entities and merges parallel edges that share a `key`, hence this one."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

from qprp_batch.importers.readers.source import Records, Source, refusal
from qprp_batch.model.errors import quote


class _Keys(NamedTuple):
    """The data fields declared for nodes or for edges."""

    names: dict[str, str]  # by key id
    defaults: dict[str, str]  # by name


def read_graphml(root: Element, origin: str) -> list[Source]:
    """One source for each top-level graph; the graphs nested in its nodes (yEd's groups) are part of it."""
    graphs = root.findall("graph")
    if not graphs:
        raise refusal(origin, "it holds no <graph>", "export it again")
    if root.find(".//hyperedge") is not None:
        raise refusal(origin, "it holds a <hyperedge>", "replace each with a junction node and plain edges")
    node_keys, edge_keys = _keys(root, "node"), _keys(root, "edge")
    return [_source(graph, node_keys, edge_keys, origin) for graph in graphs]


def _source(graph: Element, node_keys: _Keys, edge_keys: _Keys, origin: str) -> Source:
    default = graph.get("edgedefault", "undirected")
    if default not in ("directed", "undirected"):
        raise refusal(origin, f"edgedefault is {quote(default)}", 'write "directed" or "undirected"')
    nodes = Records(origin, "node", node_keys.defaults)
    for number, node in enumerate(graph.iter("node"), 1):
        # The Zoo's nodes also have a data field named id, which edges do not refer to.
        nodes.add(number, _data(node, node_keys) | {"id": node.get("id", "")})
    arcs = Records(origin, "edge", edge_keys.defaults)
    edges = list(graph.iter("edge"))
    # NetworkX writes the number of a parallel edge as its id, which then names nothing.
    named = len({edge.get("id") for edge in edges}) == len(edges)
    for number, edge in enumerate(edges, 1):
        own = {name: edge.attrib[name] for name in ("source", "target", "directed") if name in edge.attrib}
        name = {"id": edge.get("id", "")} if named else {}
        arcs.add(number, name | _data(edge, edge_keys) | {"source": "", "target": ""} | own)
    return Source(arcs.sheet(), nodes.sheet() if nodes.places else None, directed=default == "directed")


def _keys(root: Element, domain: str) -> _Keys:
    keys = _Keys({}, {})
    for key in root.findall("key"):
        if key.get("for", "all") in (domain, "all"):
            name = keys.names[key.get("id", "")] = key.get("attr.name") or key.get("id", "")
            if default := key.findtext("default"):
                keys.defaults[name] = default
    return keys


def _data(element: Element, keys: _Keys) -> dict[str, str]:
    values = {}
    for data in element.findall("data"):
        key = data.get("key", "")
        if not len(data):
            values[keys.names.get(key, key)] = data.text or ""
        elif label := data.findtext(".//NodeLabel") or data.findtext(".//EdgeLabel"):  # yEd's drawings
            values.setdefault("label", label)
    return values
