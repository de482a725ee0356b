"""What the shape of an imported network says about how well its file was read."""

import re
import unicodedata

from qprp_batch.importers.building.draft import Draft
from qprp_batch.importers.log import Log
from qprp_batch.model.errors import quote


def remark_on_shape(draft: Draft, parts: list[list[str]], log: Log) -> None:
    """Note what is legal but may be a misreading."""
    seen: dict[object, str] = {}  # the first end of the first arc between two nodes
    may_list_directions = draft.source.directed is None and not draft.physical
    for arc in draft.arcs:
        ends = (arc.from_node, arc.to_node) if arc.directed else frozenset((arc.from_node, arc.to_node))
        if arc.from_node == arc.to_node:
            log.count("loops, kept although they are on no path", arc.place)
        elif may_list_directions and seen.get(ends, arc.from_node) != arc.from_node:
            kind = "parallel arcs with swapped ends, kept as backups (if they are directions, use --direction one-way)"
            log.count(kind, arc.place, warn=True)
        elif ends in seen:
            log.count("parallel arcs, each kept as a backup that fails on its own", arc.place)
        seen.setdefault(ends, arc.from_node)
    if len(draft.arcs) > 2 and len(draft.nodes) == 2 * len(draft.arcs):
        problem = f"no two links of network {quote(draft.network_id)} share a node, so its ends may be ports"
        log.warn(f"{problem}; name the columns of devices or sites with --map from_node=... --map to_node=...")
    elif len(parts) > 1:
        log.count("networks that fall into islands", f"{quote(draft.network_id)} has {len(parts)}", warn=True)
    spellings: dict[str, str] = {}
    for name in draft.nodes if draft.source.arcs.is_table else ():
        if (other := spellings.setdefault(_loosely(name), name)) != name:
            kind = "nodes kept apart although they differ only in case, spacing or the like"
            log.count(kind, f"{quote(other)} and {quote(name)}", warn=True)


def _loosely(name: str) -> str:
    return re.sub(r"[\s_]|[.,]$", "", unicodedata.normalize("NFKC", name).casefold())
