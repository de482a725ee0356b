"""Two nights of pinned, chosen and free services between S and T. Every link is up 0.99 and repaired in 6 hours.

direct: S-T, in the duct        over M: S-M in the duct, M-T        over N: S-N, N-T
thin: S-T at 1 Gbit/s           spur: T-X                           twin: a second T-X
"""

from tests.audit.support import EXACT, arc, query

UP, DUCT = 0.99, 0.999
UNITS = {"time": "us", "capacity": "Mbit/s", "demand": "bit"}
WINDOWS = [
    ("alone", "spur", "2045-03-01 01:00", "2045-03-01 02:00"),
    ("first", "direct", "2045-03-11 22:00", "2045-03-12 04:00"),
    ("second", "MT", "2045-03-12 02:00", "2045-03-12 06:00"),
]


def link(name, ends, **more):
    return arc("wan", name, ends, UP, **{"lead_time": 1500.0, "capacity": 100_000.0, "repair_hours": 6.0} | more)


def service(name, ends="ST", **more):
    asked = {"demand": None, "rate": 40_000.0, "time_limit": 10_000.0, "group": "Bank"}
    return query("wan", name, ends, 0.9995, **asked | more)


def route(name, route_id, *arcs):
    return {"network_id": "wan", "query_id": name, "route_id": route_id, "arcs": list(arcs)}


def job(night):
    """The second night has a slower N-T, a quicker repair of the spur, one rate raised and two routes edited."""
    later = night == 2
    arcs = [
        link("direct", "ST", risk_groups=["duct"]),
        link("SM", "SM", risk_groups=["duct"]),
        link("MT", "MT"),
        link("SN", "SN"),
        link("NT", "NT", lead_time=9000.0 if later else 1500.0),
        link("thin", "ST", capacity=1000.0),
        link("spur", "TX", repair_hours=3.0 if later else 6.0),
        link("twin", "TX"),
    ]
    queries = [
        service("one-duct"),
        service("thin-backup"),
        service("chosen", choose_routes=2, group="Studio"),
        service("free", group="Studio"),
        service("local", "TX", group="Shop"),
        service("moved", "TX", group="Shop"),
        service("raised", "SM", rate=50_000.0 if later else 40_000.0, time_limit=2000.0, group="Shop"),
    ]
    routes = [
        route("one-duct", "working", "direct"),
        route("one-duct", "backup", "SM", "MT"),
        route("thin-backup", "working", "direct"),
        route("thin-backup", "backup", *(["SM", "MT"] if later else ["thin"])),
        route("local", "working", "spur"),
        route("moved", "working", "twin"),
        *[route("moved", "spare", "twin")] * later,
    ]
    columns = ("window_id", "component_id", "start", "end")
    return {
        "arcs": arcs,
        "queries": queries,
        "routes": routes,
        "risk_groups": [{"network_id": "wan", "group_id": "duct", "availability": DUCT, "repair_hours": 24.0}],
        "maintenance": [{"network_id": "wan", **dict(zip(columns, window, strict=True))} for window in WINDOWS],
        "units": UNITS,
        "solver": EXACT,
    }
