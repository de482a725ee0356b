"""What the user says about an import. Each field is the command-line flag of the same name."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

Direction = Literal["auto", "one-way", "two-way"]
Kind = Literal["links", "nodes", "groups", "demands", "routes", "maintenance"]  # of a sheet
ZeroCapacity = Literal["dead", "unlimited"]
TimeUnit = Literal["us", "ms", "s", "min", "h"]

KINDS: tuple[Kind, ...] = get_args(Kind)
DEFAULT_AVAILABILITY = 0.999
DEFAULT_GROUP_AVAILABILITY = 0.9999
DEFAULT_CAPACITY = "10 Gbit/s"
DEFAULT_STRETCH = 1.5
FIBRE_DELAY = "5 us"  # for each km


class Cuts(NamedTuple):
    per_km_year: float
    repair_hours: float


# Second-hand planning figures, not measurements; docs/import.md says where they come from.
LONG_HAUL = Cuts(0.001864, 12)
SUBMARINE = Cuts(0.00017, 720)


@dataclass(frozen=True)
class Settings:
    """Quantities are text such as "10 Gbit/s", since their meaning depends on each network's units."""

    name: str | None = None
    map: Mapping[str, str] = field(default_factory=dict)  # column by field; an empty one turns the field off
    unit: Mapping[str, str] = field(default_factory=dict)
    nodes: str | None = None
    demands: str | None = None
    groups: str | None = None
    routes: str | None = None
    maintenance: str | None = None
    ignore: tuple[str, ...] = ()  # columns and sheets
    strict: bool = False
    zero_capacity: ZeroCapacity | None = None
    time_zone: str | None = None
    direction: Direction = "auto"
    include_status: tuple[str, ...] = ()
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by kind; an empty name turns the kind off

    time_unit: TimeUnit | None = None
    lead_time: str | None = None
    capacity: str | None = None
    availability: str | None = None
    length: str | None = None
    route_factor: float = 1.0
    delay_per_km: str = FIBRE_DELAY
    cuts_per_km_year: float | None = None
    repair_hours: float | None = None
    group_availability: str | None = None

    queries: str = "auto"
    seed: int = 0
    demand: str | None = None
    time_limit: str | None = None
    stretch: float | None = None
    target: str | None = None
