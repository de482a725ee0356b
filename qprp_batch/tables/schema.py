"""The one definition of the input tables, and the types that define any table."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

DEFAULT_NETWORK = "network"  # the id of the only network when no table has a network_id column

TEXT, NUMBER, FLAG, COUNT = pa.string(), pa.float64(), pa.bool_(), pa.int64()
TEXTS, NUMBERS = pa.list_(TEXT), pa.list_(NUMBER)


class Column(NamedTuple):
    """One column. A required column must be in an input table, and is never null in an output table."""

    name: str
    type: pa.DataType
    description: str
    required: bool = False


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
    ),
)

QUERIES = Table(
    "queries",
    "One row for each question: can the demand get from source to sink over one path, in time and within budget?",
    (
        _NETWORK_ID,
        Column("query_id", TEXT, "Unique in its network. Absent: its network's queries are numbered from 1."),
        Column("source", TEXT, "The node that sends.", required=True),
        Column("sink", TEXT, "The node that receives; not the source.", required=True),
        Column("demand", NUMBER, "The units to send, above 0.", required=True),
        Column("time_limit", NUMBER, "The most time allowed. Absent or null: no limit."),
        Column("budget", NUMBER, "The most that demand times the path's cost may be. Absent or null: no limit."),
        Column("target", NUMBER, "The reliability promised."),
        Column("group", TEXT, "A label to group statistics by."),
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
    ),
)

RISK_GROUPS = Table(
    "risk_groups",
    "Ducts, power feeds and the like: when a group is down, so are all arcs that name it.",
    (
        _NETWORK_ID,
        Column("group_id", TEXT, "Unique in its network.", required=True),
        Column("availability", NUMBER, "The probability that the group is up.", required=True),
    ),
)

INPUT_TABLES = (ARCS, QUERIES, NODES, RISK_GROUPS)

CELL_FAULT = pa.struct([("column", TEXT), ("problem", TEXT), ("remedy", TEXT)])

# What a clean table remembers of the user's file, so that a fault found on a worker names the user's row.
ORIGIN = (
    Column("input_file", TEXT, "The part that held the row, for a table read from several files."),
    Column("input_row", COUNT, "The row as the user's program numbers it."),
    Column("input_faults", pa.list_(CELL_FAULT), "The row's cells that could not be read; they are null here."),
)
CLEAN_TABLES = {table.name: table.extended(*ORIGIN) for table in INPUT_TABLES}
