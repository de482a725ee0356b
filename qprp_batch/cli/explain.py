"""`qprp-batch explain`: one query in words."""

import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from qprp_batch.audit import wording
from qprp_batch.audit.wording import Row, counted, name, number
from qprp_batch.cli import terminal
from qprp_batch.model import InputError
from qprp_batch.model.errors import printable, quote

if TYPE_CHECKING:
    from qprp_batch.audit.explanation import Explanation

ASSUMPTIONS_SHOWN = 5
PATH_END = 5
BLOCKED = {
    "disconnected": "no path joins the two ends",
    "too slow": "no path is quick enough, whatever its capacity",
    "too dear": "the budget rules out every path that could be in time",
    "too narrow": "no path has the capacity to send the demand in time",
}


def explain(
    run: Annotated[str, typer.Argument(metavar="RUN", help="A finished run folder.")],
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="The query's network_id.")],
    query: Annotated[str, typer.Argument(metavar="QUERY", help="Its query_id.")],
    more: Annotated[list[str] | None, typer.Argument(metavar="COMPONENT", hidden=True)] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COMPONENT...",
            help="What if these are down? Each is an id, or arc:ID, node:ID or risk_group:ID.",
            show_default=False,
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """One answer in words: best paths, weak points, other deadlines, what-if.

    It needs only the run folder, which keeps the input as it was.

    \b
    Examples:
      qprp-batch explain runs/monday europe trading-fra-mil
      qprp-batch explain runs/monday europe trading-lon-par --without LON-BRU node:AMS
    """
    from qprp_batch.audit import explanation
    from qprp_batch.run.folder import RunFolder

    if more and not without:
        raise InputError(f"{quote(more[0])} is one argument too many; put --without before components")
    folder = RunFolder.open(run)
    terminal.note_if_compiling()
    told = explanation.explain(folder, network, query, [*(without or ()), *(more or ())])
    if as_json:
        terminal.print_json(dataclasses.asdict(told) | {"result": wording.finite(told.result)})
    else:
        _show(told)


def _show(told: "Explanation") -> None:
    result = told.result
    terminal.say(f"Query {name(result['query_id'])} in network {name(result['network_id'])}", "bold")
    if result["status"] != "ok":
        terminal.say(f"It has no answer ({result['status']}): {printable(result['error'] or '')}", "red")
        return
    terminal.say(_question(result))
    _show_answer("Answer", result, result["target"])
    if told.what_if:
        _show_answer(f"With {' and '.join(map(wording.component, told.without))} down", told.what_if, result["target"])
        terminal.say("  The rest is for this case.")
    _show_paths(told.paths)
    _show_weak_points(told.weak_points, told.what_if or result)
    _show_failure_sets(told.failure_sets)
    _show_deadlines(told.deadlines, result)
    _show_assumptions(told.assumptions)


def _question(query: Row) -> str:
    limits = [
        text.format(number(query[column]))
        for column, text in (("time_limit", " within a time of {}"), ("budget", " on a budget of {}"))
        if query[column] is not None and math.isfinite(query[column])
    ]
    ends = f"from {name(query['source'])} to {name(query['sink'])}"
    return f"Send {number(query['demand'])} {ends} over one path{''.join(limits)}."


def _show_answer(title: str, answer: Row, target: float | None) -> None:
    terminal.say(f"\n{title}", "bold")
    terminal.say(f"  Reliability {wording.describe(wording.unreliability_of(answer))}")
    if target is not None:
        promise = f"{wording.target_percent(target)} ({wording.allowed_minutes(target)} min a year)"
        colour = {"met": "green", "missed": "red"}.get(answer["verdict"], "yellow")
        terminal.say(f"  The target of {promise} is {answer['verdict']}.", colour)
    if answer["reason"]:
        terminal.say(f"  No solution ({answer['reason']}): {BLOCKED[answer['reason']]}.")
        return
    terminal.say(f"  {_precision(answer)}")
    if (count := answer["n_solutions"]) is not None:
        paths = f"{'' if answer['solutions_complete'] else 'At least '}{counted(count, 'path')}"
        terminal.say(f"  {paths} would succeed with every arc at its maximum.")


def _precision(answer: Row) -> str:
    if answer["precision"] == "exact":
        return f"The unreliability is {answer['unreliability']:.6g} (exact)."
    bounds = f"between {answer['unreliability_lower']:.6g} and {answer['unreliability_upper']:.6g}"
    if answer["precision"] == "bounded":
        return f"The unreliability is proven to lie {bounds}."
    error = "" if answer["std_error"] is None else f" (standard error {answer['std_error']:.2g})"
    return f"Time ran out: the unreliability is estimated at {answer['unreliability']:.3g}{error}, and proven {bounds}."


def _show_paths(paths: list[Row]) -> None:
    if paths:
        terminal.say("\nQuickest paths, with every arc at its maximum", "bold")
    for place, path in enumerate(paths, 1):
        facts = [f"time {number(path['time'])}"]
        if (slack := path["time_slack"]) is not None:
            facts.append(f"slack {number(slack)}" if slack >= 0 else f"too slow by {number(-slack)}")
        if path["budget_slack"] is not None:
            facts.append(f"cost {number(path['total_cost'])}, budget left {number(path['budget_slack'])}")
        terminal.say(f"  {place}. {_chain(path['nodes'], ' > ')}: {', '.join(facts)}")
        terminal.say(f"     arcs {_chain(path['arcs'], ', ')}", "dim")


def _chain(ids: Sequence[str], separator: str) -> str:
    """A long path by its two ends; --json has all of it."""
    names = list(map(name, ids))
    if len(names) > 3 * PATH_END:
        names[PATH_END:-PATH_END] = [f"({len(names) - 2 * PATH_END} more)"]
    return separator.join(names)


def _show_weak_points(weak_points: list[Row], answer: Row) -> None:
    rows = [
        (
            wording.component(row),
            name(row["place"]) if row["place"] else "",
            wording.share(row),
            wording.minutes(row["share"] * answer["unreliability"]),
            "single point of failure" if row["single_point_of_failure"] else "",
        )
        for row in weak_points
    ]
    title = "Weak points: the share of the unreliability that would go if each never failed"
    _show_table(title, ["component", "place", "share", "min a year", ""], rows, ["share", "min a year"])


def _show_failure_sets(failure_sets: list[Row]) -> None:
    rows = [
        (row["description"], f"{row['probability']:.3g}", wording.minutes(row["probability"])) for row in failure_sets
    ]
    headers = ["failure set", "probability", "min a year"]
    _show_table("Most probable ways to fail", headers, rows, headers[1:])


def _show_deadlines(deadlines: list[Row], query: Row) -> None:
    own = query["time_limit"] if query["time_limit"] != math.inf else None
    rows = [
        (
            "none" if row["time_limit"] is None else number(row["time_limit"]),
            wording.percent(wording.unreliability_of(row)),
            wording.minutes(wording.unreliability_of(row)),
            "; ".join(filter(None, [row["verdict"], wording.caveat(row), "as asked" * (row["time_limit"] == own)])),
        )
        for row in deadlines
    ]
    headers = ["time limit", "reliability", "min a year", ""]
    _show_table("Reliability against the deadline", headers, rows, headers[:3])


def _show_table(title: str, headers: list[str], rows: Sequence[Sequence[str]], numeric: list[str]) -> None:
    if rows:
        terminal.show_table(headers, rows, f"\n{title}", numeric=numeric)


def _show_assumptions(assumptions: list[str]) -> None:
    if assumptions:
        terminal.say("\nAssumed in this network, not measured", "bold")
    for text in assumptions[:ASSUMPTIONS_SHOWN]:
        terminal.say(f"  {printable(text)}")
    if len(assumptions) > ASSUMPTIONS_SHOWN:
        terminal.say(f"  and {len(assumptions) - ASSUMPTIONS_SHOWN:,} more; --json has them all")
