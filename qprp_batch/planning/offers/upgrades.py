"""What an upgrade is, and what it does to the record of an arc, a node or a risk group."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from qprp_batch.model import Arc, Component, Node, RiskGroup
from qprp_batch.model.decimals import complement
from qprp_batch.model.laws import capacity_law

Record = Arc | Node | RiskGroup
FIGURES = ("availability", "capacity", "channels")


class Change(NamedTuple):
    """One row of the upgrades table. None leaves a figure as it is."""

    component: Component
    availability: float | None = None
    capacity: float | None = None
    channels: float | None = None
    leave_group: str | None = None
    new_arc: Arc | None = None  # whose figures are also those above


class Upgrade(NamedTuple):
    """Changes that are bought together."""

    upgrade_id: str
    price: float
    changes: tuple[Change, ...]
    description: str | None = None
    assumed: tuple[str, ...] = ()  # which of its figures are made up


def figures_of(record: Record) -> dict[str, float]:
    """Those of `FIGURES` that the record has.

    An arc with a list of capacities is available when it is above 0, and its capacity is its maximum. It has channels
    only if it is either whole or cut.
    """
    if not isinstance(record, Arc):
        return {"availability": 1.0 if record.availability is None else record.availability}
    if record.probabilities is None:
        figures = record.availability or 0.0, record.capacity or 0.0, record.channels or 1
        return dict(zip(FIGURES, figures, strict=True))
    capacities, probabilities = capacity_law(record)
    found = {"availability": 1.0 if capacities[0] else complement(probabilities[0]), "capacity": capacities[-1]}
    return found | {"channels": 1} if sum(map(bool, capacities)) <= 1 else found


def upgraded(record: Any, changes: Sequence[Change]) -> Any:
    """The record with the best of each figure. `record` is None for a new arc, which stays None until it is built."""
    if record is None:
        record = next((change.new_arc for change in changes if change.new_arc), None)
    if record is None or not changes:
        return record
    better: dict[str, Any] = {}
    for name, now in figures_of(record).items():
        best = max(getattr(change, name) or 0 for change in changes)
        if best > now:
            better[name] = best
    if not isinstance(record, Arc):
        return record._replace(**better)
    arc = _with_figures(record, better) if better else record
    left = {change.leave_group for change in changes}
    return arc._replace(risk_groups=[group for group in arc.risk_groups or () if group not in left])


def _with_figures(arc: Arc, better: dict[str, Any]) -> Arc:
    if arc.probabilities is None:
        return arc._replace(**better)
    capacities, probabilities = map(list, capacity_law(arc))
    if "channels" in better or len(capacities) == 1:
        return arc._replace(capacities=None, probabilities=None, **figures_of(arc) | better)
    capacities[-1] = better.get("capacity", capacities[-1])
    if availability := better.get("availability"):
        working = math.fsum(probabilities[1:])
        probabilities = [complement(availability), *[availability * share / working for share in probabilities[1:]]]
    return arc._replace(capacities=capacities, probabilities=probabilities)
