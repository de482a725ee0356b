"""GML, as the Topology Zoo, NetworkX, igraph and yEd write it.

NetworkX's reader refuses most Zoo files (repeated labels, parallel edges without a `multigraph` flag), hence this one.
"""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from qprp_batch.importers.readers.source import MAX_DEPTH, Records, Source, refusal, too_deep
from qprp_batch.model.errors import quote

_TOKEN = re.compile(r'\s*+(?:#[^\n]*+\s*+)*+("[^"]*+"?|[\[\]]|[^\s\[\]"]++|\Z)')
_KEY = re.compile(r"[^\W\d][\w.:-]*")
_LONGEST_LIST = 10_000  # characters


class _Block(NamedTuple):
    """What stands between a pair of brackets."""

    key: str
    line: int
    values: dict[str, str]
    blocks: list["_Block"]


def read_gml(text: str, origin: str) -> list[Source]:
    """One source for each graph in the file."""
    graphs = [block for block in _parse(text, origin).blocks if block.key.lower() == "graph"]
    if not graphs:
        raise refusal(origin, "it holds no `graph [ ... ]`", "check that this is a graph in GML")
    return [_source(graph, origin) for graph in graphs]


def _source(graph: _Block, origin: str) -> Source:
    nodes, arcs = Records(origin, "line"), Records(origin, "line")
    for block in graph.blocks:
        if block.key.lower() == "node":
            nodes.add(block.line, _cells(block))
        elif block.key.lower() == "edge":
            arcs.add(block.line, _cells(block))
    directed = graph.values.get("directed", "0").lower()
    if directed not in ("0", "1", "false", "true"):
        raise refusal(origin, f"`directed` is {quote(directed)}", "write 0 or 1")
    return Source(arcs.sheet(), nodes.sheet() if nodes.places else None, directed=directed in ("1", "true"))


def _cells(block: _Block) -> dict[str, str]:
    """Nested attributes by dotted name, but for those of a drawing."""
    inner = [each for each in block.blocks if not each.key.lower().endswith("graphics")]
    return {f"{each.key}.{key}": value for each in inner for key, value in _cells(each).items()} | block.values


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    line, position = 1, 0
    for match in _TOKEN.finditer(text):
        if match[1]:
            line += text.count("\n", position, match.start(1))
            position = match.start(1)
            yield line, match[1]


def _parse(text: str, origin: str) -> _Block:
    open_blocks = [_Block("", 1, {}, [])]
    tokens = _tokens(text)
    for line, key in tokens:
        place = f"{origin} line {line}"
        if key == "]" and len(open_blocks) > 1:
            open_blocks.pop()
            continue
        if not _KEY.fullmatch(key):
            raise refusal(place, f"{quote(key)} stands where a key belongs", "check the quotes and brackets before it")
        _, value = next(tokens, (line, "]"))
        if value == "[":
            if len(open_blocks) > MAX_DEPTH:
                raise too_deep(place)
            open_blocks[-1].blocks.append(_Block(key, line, {}, []))
            open_blocks.append(open_blocks[-1].blocks[-1])
        else:
            _set_value(open_blocks[-1], key, value, place)
    if len(open_blocks) > 1:
        block = open_blocks[-1]
        raise refusal(f"{origin} line {block.line}", f"{quote(block.key)} is never closed", "the file may be cut short")
    return open_blocks[0]


def _set_value(block: _Block, key: str, token: str, place: str) -> None:
    if token == "]":
        raise refusal(place, f"{quote(key)} has no value", "give it one, or remove it")
    if token.startswith('"'):
        if len(token) == 1 or not token.endswith('"'):
            raise refusal(place, "a quote is never closed", "the file may be cut short")
        token = _unescaped(token[1:-1])
    if key not in block.values:
        block.values[key] = token
    elif key in ("source", "target"):
        raise refusal(place, f"{quote(key)} is given twice", "check the brackets around it")
    elif token != block.values[key] and len(block.values[key]) < _LONGEST_LIST:
        block.values[key] += f"; {token}"  # GML writes a list, such as an edge's risk groups, by repeating its key


def _unescaped(text: str) -> str:
    """Only whole references count: html.unescape alone would turn "A&notB" into "A¬B"."""
    return re.sub(r"&#?\w{1,10};", lambda reference: html.unescape(reference[0]), text) if "&" in text else text
