"""An order of the arcs in which few nodes are half done at any time, which keeps a diagram's layers small."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from qprp_batch.solver.kernels.jit import Records
from qprp_batch.solver.prepare.components import Components

WIDEST_GREEDY = 32  # candidates compared at each step

Neighbours = Mapping[int, Sequence[int]]


def component_order(arcs: Records, chosen: Iterable[int], ends: tuple[int, int], components: Components) -> list[int]:
    """The chosen arcs, which must be connected, each preceded by its risks that have not come yet."""
    tails, heads = arcs["tail"].tolist(), arcs["head"].tolist()
    pairs = {arc: (tails[arc], heads[arc]) for arc in chosen}
    neighbours = defaultdict(list)
    for tail, head in pairs.values():
        neighbours[tail].append(head)
        neighbours[head].append(tail)
    candidates = [_positions(neighbours, start, widest) for start in ends for widest in (1, WIDEST_GREEDY)]
    position = min(candidates, key=lambda candidate: _effort(neighbours, candidate))
    ptr, risks, order = components.risks.ptr.tolist(), components.risks.items.tolist(), []
    for arc in sorted(pairs, key=lambda arc: sorted([position[node] for node in pairs[arc]], reverse=True)):
        order += [*risks[ptr[arc] : ptr[arc + 1]], arc]
    return list(dict.fromkeys(order))


def _positions(neighbours: Neighbours, start: int, widest: int) -> dict[int, int]:
    """Of the first `widest` nodes in the queue take the one that widens the frontier least; 1 is breadth first."""
    position: dict[int, int] = {}
    unplaced = {node: len(others) for node, others in neighbours.items()}  # arcs to nodes without a position
    queue, queued = [start], {start}

    def growth(node: int) -> tuple[int, int]:
        closed = sum(other in position and unplaced[other] == 1 for other in neighbours[node])
        return (unplaced[node] > 0) - closed, unplaced[node] - len(neighbours[node])

    while queue:
        node = min(queue[:widest], key=growth)
        queue.remove(node)
        position[node] = len(position)
        for other in neighbours[node]:
            unplaced[other] -= 1
            if other not in queued:
                queued.add(other)
                queue.append(other)
    return position


def _effort(neighbours: Neighbours, position: Mapping[int, int]) -> int:
    change = [0] * len(position)
    for node, first in position.items():
        change[first] += 1
        change[max(first, *[position[other] for other in neighbours[node]])] -= 1
    width = effort = 0
    for step in change:
        width += step
        effort += 3**width
    return effort
