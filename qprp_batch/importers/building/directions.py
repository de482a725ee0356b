"""Whether a row is a link or one direction of a link. Reading two directions as two links invents a backup."""

from collections import defaultdict
from collections.abc import Callable, Hashable

from qprp_batch.importers.building.draft import Draft, DraftArc
from qprp_batch.importers.log import Log
from qprp_batch.importers.settings import Direction

Pair = tuple[DraftArc, DraftArc]


def settle_directions(draft: Draft, direction: Direction, log: Log) -> None:
    """Give every arc a direction, and join the pairs of rows that are one link."""
    if draft.source.arcs.is_table:
        _drop_repeats(draft, log)
    open_arcs = [arc for arc in draft.arcs if arc.directed is None or direction != "auto"]
    one_way = direction == "one-way" or (direction == "auto" and bool(draft.source.directed))
    for arc in open_arcs:
        arc.directed = one_way
    if direction != "auto" or one_way:
        return
    open_arcs = [arc for arc in open_arcs if arc.from_node != arc.to_node]
    if not draft.physical and _listed_per_direction(open_arcs, declared=draft.source.directed is not None):
        pairs = _opposites(open_arcs, lambda arc: arc.figures)
        _make_one_way(open_arcs, pairs, log)
        _join(draft, pairs, log)
    elif draft.source.arcs.is_table:
        # Rows with different ids are different links, whichever end comes first.
        doubtful = [arc for arc in open_arcs if arc.arc_id or not draft.physical]
        _join(draft, _opposites(doubtful, lambda arc: (arc.arc_id, arc.figures)), log)


def _listed_per_direction(arcs: list[DraftArc], *, declared: bool) -> bool:
    """Whether most rows have an opposite. A file that calls itself undirected is doubted only if all do.

    One pair among other rows is sooner a backup that was typed the other way round.
    """
    pairs = _opposites(arcs, lambda arc: None)
    if declared:
        return 2 * len(pairs) == len(arcs) and len({frozenset((arc.from_node, arc.to_node)) for arc in arcs}) > 1
    return 4 * len(pairs) > len(arcs) and (len(pairs) > 1 or len(arcs) == 2)


def _opposites(arcs: list[DraftArc], key: Callable[[DraftArc], Hashable]) -> list[Pair]:
    """Pairs of arcs with swapped ends and the same key; each arc is in at most one."""
    waiting: dict[Hashable, list[DraftArc]] = defaultdict(list)
    pairs = []
    for arc in arcs:
        if partners := waiting.get((arc.to_node, arc.from_node, key(arc))):
            pairs.append((partners.pop(), arc))
        else:
            waiting[arc.from_node, arc.to_node, key(arc)].append(arc)
    return pairs


def _make_one_way(arcs: list[DraftArc], pairs: list[Pair], log: Log) -> None:
    paired = {id(arc) for pair in pairs for arc in pair}
    for arc in arcs:
        if id(arc) not in paired:
            arc.directed = True
            arc.assume("directed: one way, since the file lists links once per direction")
            kind = "one-way arcs, which have no opposite row with the same figures (--direction overrides this)"
            log.count(kind, arc.place, warn=True)


def _join(draft: Draft, pairs: list[Pair], log: Log) -> None:
    for first, second in pairs:
        first.assume("directed: two rows, one for each direction, were joined into one two-way arc")
        kind = "pairs of rows, one for each direction, joined into one two-way arc (--direction overrides this)"
        log.count(kind, f"{first.place} and {second.place.rpartition(' ')[2]}")
    joined = {id(second) for _, second in pairs}
    draft.arcs = [arc for arc in draft.arcs if id(arc) not in joined]


def _drop_repeats(draft: Draft, log: Log) -> None:
    """A row that repeats another, id included, is the same link. Without ids, equal rows are parallel links."""
    kept: dict[Hashable, DraftArc] = {}
    for arc in draft.arcs:
        key = (arc.arc_id or id(arc), arc.from_node, arc.to_node, arc.directed, arc.figures)
        if kept.setdefault(key, arc) is not arc:
            log.count("rows left out since they repeat another, id included", arc.place, warn=True)
    draft.arcs = list(kept.values())
