"""Node-link JSON, as NetworkX, D3 and topohub write it, and the topologies of the topohub package."""

import importlib.resources
import json
import re
from collections.abc import Iterator
from typing import Any

from qprp_batch.importers.readers.source import MAX_DEPTH, Records, Sheet, Source, refusal, too_deep
from qprp_batch.model.checks import LARGEST_WHOLE_FLOAT
from qprp_batch.model.errors import quote, suggest

TOPOHUB_PREFIX = "topohub:"

_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.?)*+"?|[\[\]{}]')


def read_node_link(text: str, origin: str) -> Source:
    """The graph, with the demands that topohub keeps beside it."""
    document = _parse(text, origin)
    keys = [key for key in ("links", "edges") if isinstance(document, dict) and document.get(key) is not None]
    if not keys:
        raise refusal(origin, 'it has neither "links" nor "edges"', "write it in the node-link form")
    filled = [key for key in keys if document[key]]
    if len(filled) == 2 and document["links"] != document["edges"]:
        raise refusal(origin, 'its "links" and "edges" differ', "keep one of the two")
    key = (filled or keys)[0]
    directed = document.get("directed")
    if not isinstance(directed, bool | None):
        raise refusal(origin, f'"directed" is {quote(directed)}', "write true or false")
    arcs = _entries(document[key], key, origin)
    nodes = None if document.get("nodes") is None else _entries(document["nodes"], "nodes", origin)
    if nodes:
        _resolve_positions(nodes, arcs)
    return Source(
        _sheet(arcs, origin, key.removesuffix("s")),
        _sheet([_with_coordinates(node) for node in nodes], origin, "node") if nodes else None,
        {"demands": _demands(document.get("graph"), origin)},
        directed=directed,
    )


def topohub_text(name: str) -> str:
    """The JSON of one topology in the topohub package, such as sndlib/polska."""
    origin = TOPOHUB_PREFIX + name
    try:
        data = importlib.resources.files("topohub") / "data"
    except ModuleNotFoundError:
        remedy = 'install it with `pip install topohub`, or install the extra "topohub"'
        raise refusal(origin, "the topohub package is missing", remedy) from None
    known = dict(_topologies(data, ""))
    if name not in known:
        same_end = (other for other in known if other.casefold().endswith(f"/{name.casefold()}"))
        remedy = suggest(next(same_end, name), known, "write GROUP/NAME, such as sndlib/polska")
        raise refusal(origin, "topohub has no such topology", remedy)
    return str(known[name].read_text(encoding="utf-8"))


def _topologies(folder: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".json"):
            yield prefix + entry.name.removesuffix(".json"), entry
        elif entry.is_dir():
            yield from _topologies(entry, f"{prefix}{entry.name}/")


def _parse(text: str, origin: str) -> Any:
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_DEPTH:
            raise too_deep(origin)

    def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entry: dict[str, Any] = {}
        for key, value in pairs:
            if entry.setdefault(key, value) != value:
                raise refusal(origin, f"the key {quote(key)} is given twice in one object", "keep one of the two")
        return entry

    try:
        return json.loads(
            text, parse_int=_Whole, parse_float=_number, parse_constant=_constant, object_pairs_hook=unique_keys
        )
    except json.JSONDecodeError as error:
        place = f"{origin} line {error.lineno}"
        raise refusal(place, f"it is not valid JSON ({error.msg})", "mend that place or export it again") from None


class _Whole(str):
    """The digits of a JSON integer. As text they stay exact, however many they are."""


def _number(text: str) -> str:
    """7.0 is the id 7."""
    value = float(text)
    return _Whole(int(value)) if value.is_integer() and abs(value) < LARGEST_WHOLE_FLOAT else text


def _constant(text: str) -> str | None:
    """Python writes NaN for a missing number."""
    return None if text == "NaN" else text


def _entries(entries: Any, key: str, origin: str) -> list[dict[str, Any]]:
    if not isinstance(entries, list):
        raise refusal(origin, f"{quote(key)} is not a list", "write it in the node-link form")
    for number, entry in enumerate(entries, 1):
        if key == "nodes" and isinstance(entry, str):
            entries[number - 1] = {"id": entry}
        elif not isinstance(entry, dict):
            raise refusal(origin, f"entry {number} of {quote(key)} is not an object", "write it in the node-link form")
    return entries


def _resolve_positions(nodes: list[dict[str, Any]], arcs: list[dict[str, Any]]) -> None:
    """D3 and NetworkX 1 give an end as a position in the list of nodes, which then need no ids."""
    ends = [(arc, key) for arc in arcs for key in ("source", "target") if key in arc]
    numbered = all(isinstance(arc[key], _Whole) for arc, key in ends)
    if not any("id" in node for node in nodes):
        for position, node in enumerate(nodes):
            node["id"] = str(position) if numbered else node.get("name")
    elif numbered and not any(_text(node.get("id")).lstrip("-").isdigit() for node in nodes):
        ids = {str(position): node.get("id") for position, node in enumerate(nodes)}
        for arc, key in ends:
            arc[key] = ids.get(arc[key], arc[key])


def _with_coordinates(node: dict[str, Any]) -> dict[str, Any]:
    """topohub's `pos` is longitude, then latitude."""
    position = node.pop("pos", None)
    if isinstance(position, list) and len(position) == 2:
        return {"pos longitude": position[0], "pos latitude": position[1]} | node
    return node


def _demands(graph: Any, origin: str) -> list[Sheet]:
    matrix = graph.get("demands") if isinstance(graph, dict) else None
    if not isinstance(matrix, dict) or not all(isinstance(row, dict) for row in matrix.values()):
        return []
    demands = [
        {"source": source, "sink": sink, "demand": demand}
        for source, row in matrix.items()
        for sink, demand in row.items()
    ]
    return [_sheet(demands, origin, "demand")] if demands else []


def _sheet(entries: list[dict[str, Any]], origin: str, word: str) -> Sheet:
    records = Records(origin, word)
    for number, entry in enumerate(entries, 1):
        records.add(number, dict(_cells(entry)))
    return records.sheet()


def _cells(entry: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested attributes by dotted name, such as properties.status. An end that is an object stands for its id."""
    for key, value in entry.items():
        if isinstance(value, dict) and not prefix and key in ("source", "target") and "id" in value:
            yield key, _text(value["id"])
        elif isinstance(value, dict):
            yield from _cells(value, f"{prefix}{_text(key)}.")
        else:
            yield prefix + _text(key), _text(value)


def _text(value: Any) -> str:
    """A value as a cell would hold it."""
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if value is None:
        return ""
    text = str(value)
    # JSON can spell half a surrogate pair, which is no character and which Arrow refuses.
    return text if text.isascii() else text.encode(errors="replace").decode()
