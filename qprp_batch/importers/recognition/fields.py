"""The facts that import looks for, and the headers under which files keep each of them."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from qprp_batch.formats.header_row import is_slip_of
from qprp_batch.importers.measures.units import Dimension
from qprp_batch.importers.recognition.end_names import end_names
from qprp_batch.importers.settings import Kind

RATE: tuple[Dimension, ...] = ("bit rate", "flow")
LONGEST_NAME, SHORTEST_RESEMBLED = 24, 6
MODULE = "largestmodule"  # what the SNDlib reader calls a capacity that is not installed


@dataclass(frozen=True)
class Field:
    """A header that is one of `names` holds the field. One that only has its `words` does if its cells agree."""

    names: str  # in order of preference; after a colon, the unit that a format defines for the name
    dimensions: tuple[Dimension, ...] = ()
    every_column: bool = False  # all its columns count; of a figure, a blank cell falls back on the next
    words: str = ""  # a pattern for whole words of a header, in lower case and parted by spaces
    unless: str = ""  # words that make it something else
    prefer: str = ""  # words that single it out among several columns
    worse: Callable[..., Any] | None = None  # max or min: of two figures, the one that promises less

    @functools.cached_property
    def _ranked(self) -> dict[str, tuple[int, str, str]]:
        entries = (entry.partition(":") for entry in self.names.split())
        return {name: (rank, name, unit) for rank, (name, _, unit) in enumerate(entries)}

    def resembles(self, key: str) -> bool:
        """Whether a header's key is a slip away from one of the longer names, or holds one."""
        names = [name for name in self._ranked if len(name) >= SHORTEST_RESEMBLED]
        return any(name in key or (len(key) >= SHORTEST_RESEMBLED and is_slip_of(key, name)) for name in names)

    def is_named_in(self, words: str) -> bool:
        return has_words(self.words, words) and not has_words(self.unless, words)

    def starting(self, key: str) -> list[tuple[int, str, str]]:
        """The rank, the name and the unit of each name that a header's key starts with, longest first."""
        return [
            self._ranked[key[:end]] for end in range(min(len(key), LONGEST_NAME), 0, -1) if key[:end] in self._ranked
        ]


def has_words(pattern: str, words: str) -> bool:
    return bool(pattern and re.search(rf"\b(?:{pattern})\b", words))


def _end_fields(fact: str, nouns: tuple[str, ...]) -> dict[str, Field]:
    firsts, seconds = zip(*end_names(nouns), strict=True)
    return {f"from_{fact}": Field(" ".join(firsts)), f"to_{fact}": Field(" ".join(seconds))}


def _id_of(nouns: str) -> str:
    return rf"^({nouns})?( ?(id|ident|identifier|ref|reference|no|nr|num|number|name|code|label))?$"


DEAD_WORDS = (
    "planned|proposed|future|(under ?)?construction|disabled|decom(m?ission(ed)?)?|retired|deleted|removed|down|failed"
    "|faulty|out of service|oos|inactive|offline|abandoned|ceased|cancell?ed|shut ?down|dead|broken|cut|excluded?"
)
TWO_WAY_WORDS = "bi ?dir(ectional)?|(two|2|both) ?ways?|undirected|duplex|symmetric"
ONE_WAY_WORDS = "directed|(one|1) ?way|uni ?dir(ectional)?|simplex"
WORKING_WORDS = "primary|working|work|main|active|preferred|nominal|home"
SPARE_WORDS = "backup|back up|protect(ion|ing)?|secondary|standby|alt(ernate|ernative)?|tertiary|spare|failover"
ROUTE_WORDS = "routes?|routing|paths?|via|hops|ero"
RISK_WORDS = "srl?gs?|srgs?|ducts?|conduits?|trench(es)?|risk (groups?|ids?)|shared (risks?|fate|infra.*)|fate"
_LATENCY = "latency|delay|rtt|rtd|round ?trip|ping|owd|latenz|laufzeit|latence|latencia"
_BANDWIDTH = "bandwidth|bw|capacity|speed|rate|bitrate|cir|cdr|throughput|bandbreite|kapazitat|debit|[kmgt]bps"
_NO_BANDWIDTH = "used?|usage|util.*|load|free|errors?|fail.*|outage|cuts?|loss|cost|price|units?|details|flow|mph|kph"
_UPTIME = "availability|avail|uptime|up time|sla|slo|reliability|nines|verfugbarkeit|disponibili.*"
_NO_UPTIME = f"{_LATENCY}|jitter|loss|repair|mttr|restor.*|bandwidth|capacity|credits?|dates?|downtime|util.*|load"
_PROMISED = "max|maximum|limit|sla|slo|target|bound|budget|req.*|guarant.*|commit.*|contract.*|objective|cir"
_OBSERVED = "measured|actual|achieved|current|observed|last"

_NETWORK = Field("networkid")
_STATUS = Field(
    "status linkstatus circuitstatus operstatus operationalstatus lifecycle inservice active enabled brstatus",
    every_column=True,
    words=f"status|state|lifecycle|stage|in (service|use|operation)|active|enabled|oper.*|live|up|online|{DEAD_WORDS}",
    unless="count|number|ports|channels",
)
_RISK_GROUPS = Field(
    "riskgroups riskgroup srlg srlgs duct ducts conduit",
    every_column=True,
    words=f"{RISK_WORDS}|^risks?$",
    unless="availability|description|length|km|owner|type|size|count|diameter|mttr|mtbf",
)
_UNAVAILABILITY = Field(
    "unavailability probfailure failureprob failureprobability probabilityoffailure failprob pfail",
    ("share",),
    words="unavailability|down ?time|fail(ure)? prob.*|prob.* (of )?fail.*",
    worse=max,
)
_FAILURES = {
    "availability": Field(
        "availability avail uptime reliability", ("share",), words=_UPTIME, unless=_NO_UPTIME, worse=min
    ),
    "unavailability": _UNAVAILABILITY,
    "outage_rate": Field(
        "outagerate permoutrate:/year failurerate outagesperyear:/year cutsperyear:/year failuresperyear:/year",
        ("frequency",),
        words="(outage|failure|fault|cut)s? (rate|frequency|per|year|yr)",
        unless="km|mile|mi",
        worse=max,
    ),
    "mtbf": Field("mtbf mttf", ("time",), words="mtbf|mttf|time (between|to) failures?", worse=min),
    "repair_time": Field(
        "repairtime mttr repair outageduration",
        ("time",),
        words="mttr|ttr|repair|restore|fix",
        unless="cost",
        worse=max,
    ),
}
_NO_ROUTE = "^(route|path) (id|no|number)$|^(?!via)[a-z]+ (site|pop)$"
_ROUTE = Field(
    "",
    every_column=True,
    words=f"{ROUTE_WORDS}|{WORKING_WORDS}|{SPARE_WORDS}|circuits|links|arcs|nodes|spans",
    unless=f"{_LATENCY}|length|km|count|cost|contact|role|type|{_NO_ROUTE}",
)
_START, _END = "starts?|begins?|from|beginn|von", "ends?|finish|until|to|stop|ende|bis"
_SERVICE = "service|svc|order|demand|tunnel|lsp|vpn|contract|connection|flow|circuit"

ARC_FIELDS = {
    "from_node": Field(""),  # found as a pair, in `end_names`
    "to_node": Field(""),
    "network_id": _NETWORK,
    "arc_id": Field(
        "arcid linkid edgeid circuitid cid cableid lineid branchid spanid segmentid trunkid uid id circuit link",
        words=_id_of("circuit|ckt|cct|link|span|segment|section|trunk|line|cable|edge|fib(re|er)|wave|bearer|leg"),
        prefer="id|ref|reference|no|number|code",
    ),
    "provider": Field("provider carrier supplier operator vendor"),
    **_end_fields("port", ("port", "interface", "intf")),
    "directed": Field("directed oneway", words=f"direction(ality)?|dir|{TWO_WAY_WORDS}|{ONE_WAY_WORDS}"),
    "reverse": Field("", every_column=True, words="(reverse|rev|backward) (cost|capacity)|(cost|capacity) rev(erse)?"),
    "status": _STATUS,
    "built_on": Field(
        "",
        words="rfs|ready for service|in service|live|install.*|commission.*|valid from|start|activat.*|delivery",
        unless="contract|term|billing",
    ),
    "retired_on": Field(
        "",
        words="decom.*|ceased?|retire.*|terminat.*|disconnect.*|removed|deleted|valid (to|until)|end",
        unless="contract|term|billing|support|warranty",
    ),
    "lead_time": Field(
        "leadtime latency delay onewaylatency onewaydelay propagationdelay linkdelay freeflowtime fftt traveltime rtt",
        ("time",),
        words=_LATENCY,
        unless="jitter|variation|var|std|stddev|per km",
        worse=max,
    ),
    "cost": Field("cost routingcost unitcost toll"),
    "capacity": Field(
        "commitrate:kbit/s committedrate cir capacity installedcapacity linkcapacity linkspeedraw:bit/s bandwidth bw "
        f"linkspeed portspeed:kbit/s speed bitrate datarate contrating ratea rating cap {MODULE}",
        RATE,
        every_column=True,
        words=_BANDWIDTH,
        unless=f"{_NO_BANDWIDTH}|traffic|peak|reverse|rev",
        worse=min,
    ),
    "capacity_unit": Field(
        "capacityunit capacityunits linkspeedunits speedunit speedunits bandwidthunit", words="units?"
    ),
    "lead_time_unit": Field("", words="units?"),
    "speed_label": Field("linklabel linktype linknote type technology interface label product", every_column=True),
    "lanes": Field("lanes numlanes numberoflanes"),
    "travel_speed": Field("freespeed freeflowspeed speedlimit maxspeed speedkph:km/h speedmph:mph", ("speed",)),
    "channels": Field("channels"),
    "capacities": Field("capacities", RATE),
    "probabilities": Field("probabilities"),
    **_FAILURES,
    "length": Field(
        "length dist:km distance len routelength fibrelength fiberlength km:km miles:mi",
        ("length",),
        words="length|distance|km|miles|mileage",
        unless="units?|per|wave|queue|term|contract|prefix",
        worse=max,
    ),
    "length_unit": Field("lengthunit lengthunits distanceunit"),
    "geometry": Field("geometry geom wkt"),
    **_end_fields("latitude", ("lat", "latitude")),
    **_end_fields("longitude", ("lon", "lng", "long", "longitude")),
    "risk_groups": _RISK_GROUPS,
    "medium": Field("type linktype medium sideatype sidebtype terminationatype terminationbtype", every_column=True),
    "assumed": Field("assumed"),
}

NODE_FIELDS = {
    "node_id": Field(
        "nodeid id siteid sitecode popid popcode nodecode code node name site pop device bus busid",
        words=_id_of("site|node|pop|location|city|station|facility|router|host"),
    ),
    "network_id": _NETWORK,
    "label": Field("label name sitename nodename popname locationname", words="name|city|town", prefer="name"),
    "latitude": Field("latitude lat poslatitude"),
    "longitude": Field("longitude lon lng long poslongitude"),
    **_FAILURES,
    "transit": Field("transit", words="transit|pass ?through"),
    "status": _STATUS,
    "risk_groups": _RISK_GROUPS,
    "junction": Field("hyperedge junction"),
    "type": Field("type"),
}

GROUP_FIELDS = {
    "group_id": Field(
        "groupid srlgid riskgroupid srlg riskgroup ductid duct conduit group id name",
        words=_id_of(f"{RISK_WORDS}|risk|shared risk( link)? group|group"),
    ),
    "network_id": _NETWORK,
    **_FAILURES,
    "members": Field("members", every_column=True, words="members?|links?|circuits?|arcs?|spans?|sites|nodes"),
}

DEMAND_FIELDS = {
    "source": Field(""),  # found as a pair, in `end_names`
    "sink": Field(""),
    "network_id": _NETWORK,
    "route": _ROUTE,
    "query_id": Field("queryid demandid serviceid id service name", words=_id_of(_SERVICE), prefer="id|ref|no|number"),
    "demand": Field("demand volume size traffic trips flow value", ("data", *RATE), words="volume|payload|traffic"),
    "rate": Field(
        "rate cir committedrate bandwidth bw bitrate datarate",
        RATE,
        words=_BANDWIDTH,
        unless=f"{_NO_BANDWIDTH}|{_OBSERVED}|eir|pir|burst",
        prefer=_PROMISED,
        worse=max,
    ),
    "rate_unit": Field("", words="units?"),
    "time_limit_unit": Field("", words="units?"),
    "time_limit": Field(
        "timelimit deadline maxlatency maxdelay",
        ("time",),
        words=f"{_LATENCY}|deadline|time limit",
        unless=f"jitter|variation|{_OBSERVED}",
        prefer=_PROMISED,
        worse=min,
    ),
    "budget": Field("budget"),
    "target": Field(
        "target availabilitytarget targetavailability",
        ("share",),
        words=f"{_UPTIME}|target|objective",
        unless=f"{_NO_UPTIME}|{_OBSERVED}",
        prefer=_PROMISED,
        worse=max,
    ),
    "downtime": replace(_UNAVAILABILITY, words="unavailability|down ?time|outage", unless=_OBSERVED, worse=min),
    "group": Field(
        "group customer customername client tenant", words="customer|client|tenant|account|subscriber|kunde"
    ),
    "protection": Field(
        "", words="protect(ion|ed)?|resilienc[ey]|redundan(t|cy)|diversity|restoration|routing|(route|path) type|pinned"
    ),
    "choose_routes": Field("chooseroutes"),
    "max_paths": Field("maxpaths"),
    "status": Field("status servicestatus state"),
}

ROUTE_FIELDS = {
    "query_id": Field("queryid demandid serviceid service", words=_id_of(_SERVICE)),
    "network_id": _NETWORK,
    "route_id": Field(
        "routeid pathid role routetype pathtype type priority", words="role|(route|path) (name|no|number)"
    ),
    "step": Field("seq sequence step hop hopno order position"),
    "route": replace(_ROUTE, words=f"{_ROUTE.words}|circuit|link|arc|node|site", unless="length|km|count|cost|latency"),
}

WINDOW_FIELDS = {
    "start": Field("", words=f"{_START}|date|day|datum", unless=_END, prefer=_START),
    "end": Field("", words=_END),
    "start_time": Field("", words=f"{_START}|time", unless=_END),
    "end_time": Field("", words=_END),
    "duration": Field("duration", ("time",), words="duration"),
    "time_zone": Field("timezone tz zone"),
    "network_id": _NETWORK,
    "component_id": Field(
        "componentid component",
        every_column=True,
        words=f"circuits?|links?|arcs?|spans?|sites?|nodes?|elements?|assets?|affected|affects|resource|{RISK_WORDS}",
        unless="type|kind|services?|customers?",
    ),
    "window_id": Field("windowid id", words=_id_of("window|change|ticket|maintenance|work|mw|chg|crq|event")),
    "kind": Field("kind componenttype elementtype assettype type"),
    "status": Field("status state"),
}

FIELDS: dict[Kind, dict[str, Field]] = {
    "links": ARC_FIELDS,
    "nodes": NODE_FIELDS,
    "demands": DEMAND_FIELDS,
    "groups": GROUP_FIELDS,
    "routes": ROUTE_FIELDS,
    "maintenance": WINDOW_FIELDS,
}
REQUIRED: dict[Kind, tuple[str, ...]] = {
    "links": ("from_node", "to_node"),
    "nodes": ("node_id",),
    "demands": ("source", "sink"),
    "groups": ("group_id",),
    "routes": ("query_id", "route"),
    "maintenance": ("component_id", "start"),
}

# Names whose meaning depends on a column that marks the layout: the Topology Zoo, power lines, and roads.
LAYOUTS = {
    "linklabel": {  # LinkStatus is a note from a map that is years old, so it draws a warning and drops no link
        "status": Field("status"),
        "speed_label": Field(f"{ARC_FIELDS['speed_label'].names} linkstatus", every_column=True),
    },
    "permoutrate": {"repair_time": Field("duration:h", ("time",)), "length": Field("length:mi", ("length",))},
    "outagerate": {"repair_time": Field(f"{ARC_FIELDS['repair_time'].names} duration", ("time",))},
    "freespeed": {"capacity": Field("capacity:veh/h", RATE)},
    "sideaname": {"from_port": Field("sideaname"), "to_port": Field("sidebname sidezname")},
    "terminationb": {"from_port": Field("terminationa"), "to_port": Field("terminationb")},
}

# Beside one of these columns, a row is a circuit, a cable or a branch, and seldom one direction of a link.
PHYSICAL_MARKS = {"circuitid", "circuit", "cid", "provider", "cableid", "sideaname", "terminationa", "frombus", "fbus"}
PHYSICAL_MARKS |= {"carrier", "supplier", "circuitref", "spanid"}
