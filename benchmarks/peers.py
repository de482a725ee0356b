"""Other libraries at the same work. Each function prepares its input and returns what is to be timed."""

import os
from collections.abc import Callable, Sequence

os.environ["OMP_NUM_THREADS"] = "1"  # one core each

Ends = tuple[int, int]


def graphillion_paths(up: dict[Ends, float], paths: Sequence[Sequence[Ends]]) -> Callable[[], float]:
    from graphillion import GraphSet

    GraphSet.set_universe(list(up))
    family = GraphSet([list(path) for path in paths])
    return lambda: GraphSet({}).supergraphs(family).probability(up)


def graphillion_two_terminal(up: dict[Ends, float], source: int, sink: int, order: str) -> Callable[[], float]:
    from graphillion import GraphSet

    GraphSet.set_universe(list(up), traversal=order)
    return lambda: GraphSet.reliability(up, [source, sink])


def repyability_two_terminal(up: dict[Ends, float], source: int, sink: int) -> Callable[[], float]:
    from repyability import Network

    links = {f"link {ends}": (*ends, 1 - availability) for ends, availability in up.items()}
    Network({"first": (0, 1, 0.5)}, 0, 1).sf()  # so that its lazy imports are not timed
    return lambda: float(Network(links, source, sink).sf())
