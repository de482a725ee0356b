"""A checked network, in an order that does not depend on the order of its rows."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from qprp_batch.model import checks
from qprp_batch.model.checks import BadValueError
from qprp_batch.model.errors import Fault, InputError, InvalidDataError, quote, suggest
from qprp_batch.model.laws import capacity_law
from qprp_batch.model.records import Arc, CheckedArc, Component, Node, RiskGroup

MAX_ARCS = 1_000_000

Checked = TypeVar("Checked")


class Network:
    """Arcs, nodes and risk groups. Raises `InvalidDataError` with one fault for each bad record.

    >>> Network([Arc("A", "B", lead_time=1, capacity=10, availability=0.99)]).arcs[0].probabilities
    (0.01, 0.99)
    """

    arcs: tuple[CheckedArc, ...]  # sorted by content
    nodes: tuple[Node, ...]  # sorted by id; the ends of all arcs are included
    risk_groups: tuple[RiskGroup, ...]  # sorted by id
    node_index: Mapping[str, int]  # a node's position in `nodes`

    def __init__(self, arcs: Iterable[Arc], nodes: Iterable[Node] = (), risk_groups: Iterable[RiskGroup] = ()) -> None:
        faults: list[Fault] = []
        groups = _check_table("risk_groups", "group_id", risk_groups, _check_group, faults)
        listed = _check_table("nodes", "node_id", nodes, _check_node, faults)
        check_arc = functools.partial(_check_arc, groups=groups)
        checked = _check_table("arcs", "arc_id", _numbered(arcs), check_arc, faults)
        if faults:
            raise InvalidDataError(faults)
        self.arcs = tuple(sorted(filter(None, checked.values())))
        names = sorted({*listed, *[arc.from_node for arc in self.arcs], *[arc.to_node for arc in self.arcs]})
        self.nodes = tuple([listed.get(name) or Node(name) for name in names])
        self.risk_groups = tuple(sorted(filter(None, groups.values())))
        self.node_index = {name: index for index, name in enumerate(names)}

    def __repr__(self) -> str:
        return f"<Network: {len(self.nodes)} nodes, {len(self.arcs)} arcs, {len(self.risk_groups)} risk groups>"

    @functools.cached_property
    def components(self) -> tuple[Component, ...]:
        """Everything that can fail: the arcs, then the nodes, then the risk groups."""
        return tuple(map(self.component, range(len(self.arcs) + len(self.nodes) + len(self.risk_groups))))

    def component(self, number: int) -> Component:
        """`components[number]`, without making all the others."""
        if number < len(self.arcs):
            return Component("arc", self.arcs[number].arc_id)
        if number < len(self.arcs) + len(self.nodes):
            return Component("node", self.nodes[number - len(self.arcs)].node_id)
        return Component("risk_group", self.risk_groups[number - len(self.arcs) - len(self.nodes)].group_id)

    def without(self, components: Iterable[Component]) -> "Network":
        """The same network while these components are down."""
        down = set(components)
        for kind, name in sorted(down - set(self.components)):
            known = (other.component_id for other in self.components if other.kind == kind)
            raise InputError(f"the network has no {kind} {quote(name)}; {suggest(name, known, 'check the id')}")
        arcs = [
            arc._replace(capacities=(0.0,), probabilities=(1.0,)) if ("arc", arc.arc_id) in down else arc
            for arc in self.arcs
        ]
        return Network(
            [Arc(**arc._asdict()) for arc in arcs],
            [node._replace(availability=0.0) if ("node", node.node_id) in down else node for node in self.nodes],
            [RiskGroup(name, 0.0 if ("risk_group", name) in down else up) for name, up in self.risk_groups],
        )


def _numbered(arcs: Iterable[Arc]) -> Iterable[Arc]:
    for row, arc in enumerate(arcs, 1):
        if row > MAX_ARCS:
            problem = f"the network has more than the limit of {MAX_ARCS} arcs"
            raise InvalidDataError([Fault("arcs", row, "", "network_id", problem, "split it into several networks")])
        yield arc._replace(arc_id=str(row)) if arc.arc_id is None else arc


def _check_table(
    table: str, id_column: str, records: Iterable[Any], check: Callable[[str, Any], Checked], faults: list[Fault]
) -> dict[str, Checked | None]:
    """The records by id, with None for a bad one, whose fault is added to `faults`."""
    checked: dict[str, Checked | None] = {}
    for row, record in enumerate(records, 1):
        name = None
        try:
            name = checks.identifier(id_column, getattr(record, id_column))
            if name in checked:
                raise BadValueError(id_column, f"{quote(name)} is used twice in its network", "give each its own id")
            checked[name] = None
            checked[name] = check(name, record)
        except BadValueError as bad:
            subject = "" if name is None else f"{table.removesuffix('s').replace('_', ' ')} {quote(name)}"
            faults.append(bad.at(table, row, subject))
    return checked


def _check_group(name: str, group: RiskGroup) -> RiskGroup:
    return RiskGroup(name, checks.probability("availability", group.availability))


def _check_node(name: str, node: Node) -> Node:
    availability = 1.0 if node.availability is None else checks.probability("availability", node.availability)
    return Node(name, availability, checks.flag("transit", node.transit, default=True))


def _check_arc(name: str, arc: Arc, groups: Mapping[str, object]) -> CheckedArc:
    return CheckedArc(
        checks.identifier("from_node", arc.from_node),
        checks.identifier("to_node", arc.to_node),
        checks.amount("lead_time", arc.lead_time),
        0.0 if arc.cost is None else checks.amount("cost", arc.cost),
        checks.flag("directed", arc.directed, default=False),
        *capacity_law(arc),
        _known_groups(arc.risk_groups, groups) if arc.risk_groups else (),
        name,
    )


def _known_groups(given: Iterable[str], groups: Mapping[str, object]) -> tuple[str, ...]:
    names = sorted({checks.identifier("risk_groups", name) for name in ([given] if isinstance(given, str) else given)})
    for name in names:
        if name not in groups:
            remedy = suggest(name, groups, "add it to the risk_groups table with its availability")
            raise BadValueError("risk_groups", f"{quote(name)} is not a risk group of this network", remedy)
    return tuple(names)
