"""A network on its way from a foreign file to the input tables."""

from dataclasses import dataclass, field

from qprp_batch.importers.measures.geography import Point
from qprp_batch.importers.measures.units import Units
from qprp_batch.importers.readers.source import Source
from qprp_batch.model import RiskGroup


@dataclass(slots=True)
class DraftNode:
    node_id: str
    label: str | None = None
    point: Point | None = None
    availability: float | None = None
    transit: bool | None = None
    junction: bool = False  # a bend or a crossing, at which no traffic starts or ends
    retired: bool = False

    @property
    def latitude(self) -> float | None:
        return self.point.latitude if self.point else None

    @property
    def longitude(self) -> float | None:
        return self.point.longitude if self.point else None


@dataclass(slots=True)
class DraftArc:
    """Figures are in the network's units, and None until they are known or assumed."""

    place: str  # such as "links.csv row 7"
    from_node: str
    to_node: str
    arc_id: str | None = None
    provider: str | None = None
    directed: bool | None = None
    lead_time: float | None = None
    cost: float | None = None
    capacities: list[float] | None = None
    probabilities: list[float] | None = None
    capacity: float | None = None
    availability: float | None = None
    channels: float | None = None
    risk_groups: list[str] | None = None
    length: float | None = None  # km
    outages_a_year: float | None = None
    repair_hours: float | None = None
    submarine: bool = False
    carries_vehicles: bool = False
    end_points: tuple[Point, Point] | None = None
    assumed: tuple[str, ...] = ()

    @property
    def figures(self) -> tuple[object, ...]:
        """Equal for the two directions of one link."""
        lists = (self.capacities, self.probabilities, self.risk_groups)
        numbers = (self.lead_time, self.cost, self.capacity, self.availability, self.channels, self.length)
        outages = (self.outages_a_year, self.repair_hours)
        return (self.provider, *numbers, *outages, *[tuple(values or ()) for values in lists])

    def assume(self, *bases: str) -> None:
        """Record assumptions, each as "FIELD: basis"."""
        self.assumed += tuple(basis for basis in bases if basis not in self.assumed)


@dataclass(slots=True)
class DraftQuery:
    source: str
    sink: str
    query_id: str | None = None
    demand: float | None = None
    time_limit: float | None = None  # infinite for no limit
    budget: float | None = None
    target: float | None = None
    group: str | None = None


@dataclass
class Draft:
    network_id: str
    source: Source
    units: Units
    physical: bool  # each row is a cable or a circuit, never a direction
    nodes: dict[str, DraftNode] = field(default_factory=dict)
    arcs: list[DraftArc] = field(default_factory=list)
    risk_groups: dict[str, RiskGroup] = field(default_factory=dict)
    queries: list[DraftQuery] = field(default_factory=list)
    listed: int = 0  # links in the file, before any were left out or joined
