"""The parts into which a network falls."""

from collections import defaultdict
from collections.abc import Iterable


def islands(nodes: Iterable[str], arcs: Iterable[tuple[str, str]]) -> list[list[str]]:
    """The sets of nodes that the arcs connect, whatever their direction: each sorted, and in the order of `nodes`."""
    neighbours = defaultdict(list)
    for first, second in arcs:
        neighbours[first].append(second)
        neighbours[second].append(first)
    found, seen = [], set()
    for start in nodes:
        if start not in seen:
            island = [start]
            seen.add(start)
            for node in island:
                for other in neighbours[node]:
                    if other not in seen:
                        seen.add(other)
                        island.append(other)
            found.append(sorted(island))
    return found
