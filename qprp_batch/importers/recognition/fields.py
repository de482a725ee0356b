"""The facts that import looks for, and the column names under which files keep each of them."""

import difflib
import functools
from dataclasses import dataclass

from qprp_batch.importers.measures.units import Dimension

RATE: tuple[Dimension, ...] = ("bit rate", "flow")
LONGEST_NAME, SHORTEST_RESEMBLED = 24, 6
MODULE = "largestmodule"  # what the SNDlib reader calls a capacity that is not installed


@dataclass(frozen=True)
class Field:
    """`names` are in order of preference; a name may carry the unit that its format defines, after a colon."""

    names: str
    dimensions: tuple[Dimension, ...] = ()
    every_column: bool = False  # whether a blank cell falls back on the next column found

    @functools.cached_property
    def _ranked(self) -> dict[str, tuple[int, str, str]]:
        entries = (entry.partition(":") for entry in self.names.split())
        return {name: (rank, name, unit) for rank, (name, _, unit) in enumerate(entries)}

    def resembles(self, key: str) -> bool:
        """Whether a header's key is a slip away from one of the longer names, or holds one."""
        names = [name for name in self._ranked if len(name) >= SHORTEST_RESEMBLED]
        return any(name in key for name in names) or bool(difflib.get_close_matches(key, names, 1, cutoff=0.85))

    def starting(self, key: str) -> list[tuple[int, str, str]]:
        """The rank, the name and the unit of each name that a header's key starts with, longest first."""
        return [
            self._ranked[key[:end]] for end in range(min(len(key), LONGEST_NAME), 0, -1) if key[:end] in self._ranked
        ]


_SIDES = (
    "from:to source:sink source:destination source:dest source:target src:dst src:dest origin:destination a:b a:z "
    "tail:head u:v"
)
_SIDES_BESIDE_A_NOUN = "start:end init:term local:remote sidea:sideb sidea:sidez aend:zend aend:bend 1:2 0:1 f:t"
_NOUNS = (
    "node",
    "nodeid",
    "id",
    "device",
    "router",
    "host",
    "bus",
    "switch",
    "",
    "site",
    "sitename",
    "pop",
    "city",
    "location",
    "name",
)
_LAST_NOUNS = ("side", "end", "endpoint", "station", "junction")


def _end_names(nouns: tuple[str, ...]) -> list[tuple[str, str]]:
    """Names for the two ends of an arc, such as from_node and to_node, or Site A and Site Z."""
    names = []
    for noun in nouns:
        for pair in (f"{_SIDES} {_SIDES_BESIDE_A_NOUN}" if noun else _SIDES).split():
            first, second = pair.split(":")
            names += [(first + noun, second + noun), (noun + first, noun + second)]
    return names


def _end_fields(fact: str, nouns: tuple[str, ...]) -> dict[str, Field]:
    firsts, seconds = zip(*_end_names(nouns), strict=True)
    return {f"from_{fact}": Field(" ".join(firsts)), f"to_{fact}": Field(" ".join(seconds))}


# A cable's "Termination A" and "Termination B" are ports, whose names repeat from device to device: never ends.
END_NAMES = [*_end_names((*_NOUNS, *_LAST_NOUNS)), ("terminationa", "terminationz")]

_NETWORK = Field("networkid")
_STATUS = Field(
    "status linkstatus circuitstatus operstatus operationalstatus lifecycle inservice active enabled brstatus"
)
_AVAILABILITY = Field("availability avail uptime reliability", ("share",))

ARC_FIELDS = {
    "from_node": Field(""),  # found as a pair, by END_NAMES
    "to_node": Field(""),
    "network_id": _NETWORK,
    "arc_id": Field("arcid linkid edgeid circuitid cid cableid lineid branchid uid id circuit link"),
    "provider": Field("provider carrier"),
    "directed": Field("directed oneway"),
    "status": _STATUS,
    "lead_time": Field(
        "leadtime latency delay onewaylatency onewaydelay propagationdelay linkdelay freeflowtime fftt traveltime",
        ("time",),
    ),
    "cost": Field("cost routingcost unitcost toll"),
    "capacity": Field(
        "commitrate:kbit/s committedrate cir capacity installedcapacity linkcapacity linkspeedraw:bit/s bandwidth bw "
        f"linkspeed portspeed:kbit/s speed bitrate datarate contrating ratea rating cap {MODULE}",
        RATE,
        every_column=True,
    ),
    "capacity_unit": Field("capacityunit capacityunits linkspeedunits speedunit speedunits bandwidthunit"),
    "speed_label": Field("linklabel linktype linknote type technology interface label", every_column=True),
    "channels": Field("channels"),
    "capacities": Field("capacities", RATE),
    "probabilities": Field("probabilities"),
    "availability": _AVAILABILITY,
    "unavailability": Field(
        "unavailability probfailure failureprob failureprobability probabilityoffailure failprob pfail", ("share",)
    ),
    "outage_rate": Field("outagerate permoutrate:/year failurerate outagesperyear:/year", ("frequency",)),
    "mtbf": Field("mtbf mttf", ("time",)),
    "repair_time": Field("repairtime mttr repair outageduration", ("time",)),
    "length": Field("length dist:km distance len routelength fibrelength fiberlength km:km miles:mi", ("length",)),
    "length_unit": Field("lengthunit lengthunits distanceunit"),
    "geometry": Field("geometry geom wkt"),
    **_end_fields("latitude", ("lat", "latitude")),
    **_end_fields("longitude", ("lon", "lng", "long", "longitude")),
    "risk_groups": Field("riskgroups riskgroup srlg srlgs duct ducts conduit"),
    "medium": Field("type linktype medium sideatype sidebtype terminationatype terminationbtype", every_column=True),
    "assumed": Field("assumed"),
}

NODE_FIELDS = {
    "node_id": Field("nodeid id node name site device bus busid"),
    "network_id": _NETWORK,
    "label": Field("label name"),
    "latitude": Field("latitude lat poslatitude"),
    "longitude": Field("longitude lon lng long poslongitude"),
    "availability": _AVAILABILITY,
    "transit": Field("transit"),
    "status": _STATUS,
    "junction": Field("hyperedge junction"),
    "type": Field("type"),
}

DEMAND_FIELDS = {
    "source": Field(""),  # found as a pair, by END_NAMES
    "sink": Field(""),
    "network_id": _NETWORK,
    "query_id": Field("queryid demandid serviceid id service name"),
    "demand": Field("demand volume size traffic trips flow value", ("data", *RATE)),
    "time_limit": Field("timelimit deadline", ("time",)),
    "budget": Field("budget"),
    "target": Field("target sla", ("share",)),
    "group": Field("group"),
}

ARC_FIGURES = {"lead_time", "capacity", "probabilities", "availability", "unavailability", "outage_rate", "length"}

# Names whose meaning depends on a column that marks the layout: the Topology Zoo, and tables of power lines.
LAYOUTS = {
    "linklabel": {  # LinkStatus is a note from a map that is years old, so it draws a warning and drops no link
        "status": Field("status"),
        "speed_label": Field(f"{ARC_FIELDS['speed_label'].names} linkstatus", every_column=True),
    },
    "permoutrate": {"repair_time": Field("duration:h", ("time",)), "length": Field("length:mi", ("length",))},
    "outagerate": {"repair_time": Field(f"{ARC_FIELDS['repair_time'].names} duration", ("time",))},
}

# Beside one of these columns, a row is a circuit, a cable or a branch, and never one direction of a link.
PHYSICAL_MARKS = {"circuitid", "circuit", "cid", "provider", "cableid", "sideaname", "terminationa", "frombus", "fbus"}
