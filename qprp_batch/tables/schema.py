"""The one definition of the input tables, and the types that define any table."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from qprp_batch.formats.dates import MOMENT

DEFAULT_NETWORK = "network"  # the id of the only network when no table has a network_id column

TEXT, NUMBER, FLAG, COUNT = pa.string(), pa.float64(), pa.bool_(), pa.int64()
TEXTS, NUMBERS = pa.list_(TEXT), pa.list_(NUMBER)


class Column(NamedTuple):
    """One column. A required column must be in an input table, and is never null in an output table."""

    name: str
    type: pa.DataType
    description: str
    required: bool = False
    added: bool = False  # since the first release, whose run folders lack it


def added(name: str, kind: pa.DataType, description: str) -> Column:
    return Column(name, kind, description, added=True)


@dataclass(frozen=True)
class Table:
    """One table's name, purpose and columns."""

    name: str
    description: str
    columns: tuple[Column, ...]

    @functools.cached_property
    def arrow(self) -> pa.Schema:
        return pa.schema([(column.name, column.type) for column in self.columns])

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def file_name(self) -> str:
        return f"{self.name}.parquet"

    def extended(self, *columns: Column) -> "Table":
        return Table(self.name, self.description, (*self.columns, *columns))


_NETWORK_ID = Column("network_id", TEXT, "The network that the row belongs to. Without this column there is one.")
_REPAIR_HOURS = added("repair_hours", NUMBER, "The mean time to repair, in hours, above 0.")

ARCS = Table(
    "arcs",
    "One row for each arc. Its capacity law is probabilities (with capacities), or capacity and availability.",
    (
        _NETWORK_ID,
        Column("arc_id", TEXT, "Unique in its network. Absent: its network's arcs are numbered from 1."),
        Column("from_node", TEXT, "One end; the tail of a directed arc.", required=True),
        Column("to_node", TEXT, "The other end.", required=True),
        Column("directed", FLAG, "Absent or null: false, and both directions share one state."),
        Column("lead_time", NUMBER, "The time to cross the arc, at least 0.", required=True),
        Column("cost", NUMBER, "The cost per unit sent, at least 0. Absent or null: 0."),
        Column("capacities", NUMBERS, "The possible capacities, per time unit. Absent: 0, 1, 2, ..."),
        Column("probabilities", NUMBERS, "One for each capacity. A sum within 1e-6 of 1 is scaled to 1."),
        Column("capacity", NUMBER, "Short form: the capacity of one channel, per time unit."),
        Column("availability", NUMBER, "Short form: the probability that one channel is up."),
        Column("channels", NUMBER, "Short form: the number of independent channels. Absent or null: 1."),
        Column("risk_groups", TEXTS, "The ids of the risk groups that the arc depends on."),
        Column("assumed", TEXTS, "Which of the arc's figures are assumptions, and on what basis."),
        _REPAIR_HOURS,
    ),
)

QUERIES = Table(
    "queries",
    "One row for each question: can the demand or the rate get from source to sink, in time and within budget?",
    (
        _NETWORK_ID,
        Column("query_id", TEXT, "Unique in its network. Absent: its network's queries are numbered from 1."),
        Column("source", TEXT, "The node that sends.", required=True),
        Column("sink", TEXT, "The node that receives; not the source.", required=True),
        Column("demand", NUMBER, "The units to send, above 0. A query has a demand, a rate or both."),
        Column("time_limit", NUMBER, "The most time allowed. Absent or null: no limit."),
        Column("budget", NUMBER, "The most that the demand, or else the rate, times the path's cost may be."),
        Column("target", NUMBER, "The reliability promised."),
        Column("group", TEXT, "A label to group statistics by."),
        added("rate", NUMBER, "The least capacity that a path needs, above 0."),
        added("choose_routes", NUMBER, "1 to 4: hold the query to the best set of at most this many routes."),
        added("max_paths", NUMBER, "1 to 4: how many of its routes may carry it at once. Absent or null: 1."),
    ),
)

NODES = Table(
    "nodes",
    "What is known of nodes beyond their arcs. A node that is not listed never fails and may be passed through.",
    (
        _NETWORK_ID,
        Column("node_id", TEXT, "Unique in its network.", required=True),
        Column("availability", NUMBER, "The probability that the node is up. Absent or null: 1."),
        Column("transit", FLAG, "False: the node may only be an end of a path. Absent or null: true."),
        Column("label", TEXT, "A name to show."),
        Column("latitude", NUMBER, "Degrees north, for drawings."),
        Column("longitude", NUMBER, "Degrees east, for drawings."),
        _REPAIR_HOURS,
    ),
)

RISK_GROUPS = Table(
    "risk_groups",
    "Ducts, power feeds and the like: when a group is down, so are all arcs that name it.",
    (
        _NETWORK_ID,
        Column("group_id", TEXT, "Unique in its network.", required=True),
        Column("availability", NUMBER, "The probability that the group is up.", required=True),
        _REPAIR_HOURS,
    ),
)

ROUTES = Table(
    "routes",
    "The only routes that a query may use. A query without a row here may use any path.",
    (
        _NETWORK_ID,
        Column("query_id", TEXT, "The query that is held to this route and its others.", required=True),
        Column("route_id", TEXT, "Unique for its query. Absent: numbered from 1. The first is the working route."),
        Column("arcs", TEXTS, "The route's arcs, from source to sink. Give these or its nodes."),
        Column("nodes", TEXTS, "The route's nodes, from source to sink."),
    ),
)

MAINTENANCE = Table(
    "maintenance",
    "Planned work: one row for each component that a window takes down.",
    (
        _NETWORK_ID,
        Column("window_id", TEXT, "Rows with one id are one window. Absent: each row is one, numbered from 1."),
        Column("kind", TEXT, "arc, node or risk_group. May be blank where only one component has the id."),
        Column("component_id", TEXT, "What is down.", required=True),
        Column("start", MOMENT, "The first moment. Without a zone it is in input.time_zone.", required=True),
        Column("end", MOMENT, "The first moment at which the component is back.", required=True),
    ),
)

UPGRADES = Table(
    "upgrades",
    "What `qprp-batch plan` may buy: one row for each component that an upgrade improves or adds.",
    (
        _NETWORK_ID,
        Column("upgrade_id", TEXT, "Rows with one id in one network are bought together.", required=True),
        Column("price", NUMBER, "Of the whole upgrade, at least 0; in one of its rows, or in each.", required=True),
        Column("description", TEXT, "Words to show beside the id."),
        Column("kind", TEXT, "arc, node or risk_group. May be blank where only one component has the id."),
        Column("component_id", TEXT, "What it improves, or the id of a new arc.", required=True),
        Column("availability", NUMBER, "The new figure, which may not be worse."),
        Column("capacity", NUMBER, "The new capacity of one channel, which may not be less."),
        Column("channels", NUMBER, "The new number of channels, which may not be less."),
        Column("leave_group", TEXT, "The arc is moved out of this risk group."),
        *[
            Column(column.name, column.type, f"Only for a new arc. {column.description}")
            for column in ARCS.columns
            if column.name not in ("network_id", "arc_id", "availability", "capacity", "channels", "assumed")
        ],
        Column("assumed", TEXTS, "Which of the row's figures are made up, such as price."),
    ),
)

# A run records these only if they have rows, so that a job without them has the hashes that it always had.
ADDED_TABLES = (ROUTES, MAINTENANCE)
INPUT_TABLES = (ARCS, QUERIES, NODES, RISK_GROUPS, *ADDED_TABLES)

CELL_FAULT = pa.struct([("column", TEXT), ("problem", TEXT), ("remedy", TEXT)])

# What a clean table remembers of the user's file, so that a fault found on a worker names the user's row.
ORIGIN = (
    Column("input_file", TEXT, "The part that held the row, for a table read from several files."),
    Column("input_row", COUNT, "The row as the user's program numbers it."),
    Column("input_faults", pa.list_(CELL_FAULT), "The row's cells that could not be read; they are null here."),
)
CLEAN_TABLES = {table.name: table.extended(*ORIGIN) for table in INPUT_TABLES}
