"""The tables that a plan writes."""

import pyarrow as pa

from qprp_batch.tables.schema import COUNT, FLAG, NUMBER, TEXT, TEXTS, Column, Table

_NETWORK_ID = Column("network_id", TEXT, "The network.", required=True)

PLAN = Table(
    "plan",
    "One row for each upgrade to buy, the costliest first.",
    (
        _NETWORK_ID,
        Column("upgrade_id", TEXT, "As in the table of upgrades.", required=True),
        Column("price", NUMBER, "Its price.", required=True),
        Column("description", TEXT, "As in the table of upgrades."),
        Column("changes", TEXTS, "What it does, in words.", required=True),
        Column("needed_by", TEXTS, "The queries that the plan is not proven to meet without it.", required=True),
        Column("assumed", TEXTS, "Which of its figures are made up.", required=True),
    ),
)


def _figures(prefix: str, when: str) -> list[Column]:
    return [
        Column(f"{prefix}unreliability", NUMBER, f"{when}, as in the results."),
        Column(f"{prefix}unreliability_lower", NUMBER, "Its proven lower bound."),
        Column(f"{prefix}unreliability_upper", NUMBER, "Its proven upper bound."),
        Column(f"{prefix}precision", TEXT, "exact, bounded or estimated."),
        Column(f"{prefix}bounds_only", FLAG, "Time ran out before an estimate; the figure is the upper bound."),
    ]


FIGURE_COLUMNS = tuple(column.name for column in _figures("", ""))

TARGETS = Table(
    "targets",
    "One row for each target that was not proven met in the run, or is not with the plan.",
    (
        _NETWORK_ID._replace(required=False),
        Column("query_id", TEXT, "The query.", required=True),
        Column("target", NUMBER, "The reliability promised."),
        Column("outcome", TEXT, "met, unreachable, over_budget, undecided or unanswered.", required=True),
        Column("reason", TEXT, "Why it is not met, in words."),
        Column("needs", TEXTS, "The upgrades without any one of which it is not proven met.", required=True),
        *_figures("before_", "In the run"),
        *_figures("", "With the plan"),
        *_figures("best_", "With every upgrade, if even that does not meet it"),
    ),
)

CURVE = Table(
    "curve",
    "Targets met against money spent: one row for each of the best plans found, the cheapest first.",
    (
        Column("targets_met", COUNT, "Proven, with those that the run already met.", required=True),
        Column("price", NUMBER, "Of the cheapest plan found that meets so many.", required=True),
        Column("price_lower", NUMBER, "Proven: no cheaper plan meets so many.", required=True),
        Column("upgrades", pa.list_(pa.struct([("network_id", TEXT), ("upgrade_id", TEXT)])), "That plan.", True),
    ),
)

TABLES = (PLAN, TARGETS, CURVE)
