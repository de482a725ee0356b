"""An `Explanation` as `explain` prints it."""

from collections.abc import Sequence

from qprp_batch.audit import wording
from qprp_batch.audit.explanation import Explanation
from qprp_batch.audit.terms import (
    UNPROVEN_POINTS,
    Terms,
    better_backup,
    chain,
    if_rerouted,
    is_limit,
    is_pinned,
    route_faults,
    routing,
)
from qprp_batch.audit.wording import Row, counted, name, sentence
from qprp_batch.cli import terminal
from qprp_batch.model.errors import printable

REMARKS_SHOWN = 5
ROUTES_SHOWN = 10
DOWNTIME = "downtime, min a year"


def show_explanation(told: Explanation, terms: Terms) -> None:
    result = told.result
    network = "" if terms.one_network else f" in network {name(result['network_id'])}"
    customer = f", for {name(result['group'])}" if result["group"] and not terms.generated else ""
    terminal.say(f"{terms.noun.title()} {name(result['query_id'])}{network}{customer}", "bold")
    if result["status"] != "ok":
        terminal.say(f"It has no answer ({result['status']}): {printable(result['error'] or '')}", "red")
        return
    terminal.say(f"From {name(result['source'])} to {name(result['sink'])}: {terms.needs(result)}; {routing(result)}.")
    _show_answer("Answer", result, terms)
    _show_remarks("Doubts about the input, which may change the verdict", told.doubts)
    if told.what_if:
        down = " and ".join(map(wording.component, told.without))
        _show_answer(f"With {down} down", {**result, **told.what_if}, terms)
        terminal.say("  The rest is for this case.")
    if is_pinned(result):
        _show_routes(told, terms)
    else:
        _show_paths(told.paths, terms)
    _show_weak_points(told)
    _show_failure_sets(told.failure_sets, terms)
    _show_deadlines(told.deadlines, result, terms)
    _show_remarks("Assumed in this network, not measured", told.assumptions)


def _show_answer(title: str, answer: Row, terms: Terms) -> None:
    terminal.say(f"\n{title}", "bold")
    terminal.say(f"  {terms.measure.title()} {wording.describe_answer(answer)}")
    if (target := answer["target"]) is not None:
        promise = f"{wording.target_percent(target)} ({wording.allowed_minutes(target)} min a year)"
        colour = {"met": "green", "missed": "red"}.get(answer["verdict"], "yellow")
        terminal.say(f"  The target of {promise} is {answer['verdict']}.", colour)
    if answer["reason"]:
        terminal.say(f"  It cannot work ({wording.reason(answer['reason'])}): {terms.blocked(answer)}.")
        return
    if outages := wording.outages(answer):
        terminal.say(f"  Outages: {', '.join(outages)}.")
    terminal.say(f"  {_precision(answer)}")
    if (count := answer["n_solutions"]) is not None and not is_pinned(answer):
        paths = f"{'' if answer['solutions_complete'] else 'At least '}{counted(count, 'path')}"
        terminal.say(f"  {paths} would succeed with every link at its maximum.")


def _precision(answer: Row) -> str:
    if answer["precision"] == "exact":
        return f"The unreliability is {answer['unreliability']:.6g} (exact)."
    bounds = f"between {answer['unreliability_lower']:.6g} and {answer['unreliability_upper']:.6g}"
    if answer["bounds_only"]:
        return f"Time ran out, and there are only bounds: the unreliability is proven to lie {bounds}."
    if answer["precision"] == "bounded":
        return f"The unreliability is proven to lie {bounds}."
    error = "" if answer["std_error"] is None else f" (standard error {answer['std_error']:.2g})"
    return f"Time ran out: the unreliability is estimated at {answer['unreliability']:.3g}{error}, and proven {bounds}."


def _show_routes(told: Explanation, terms: Terms) -> None:
    terminal.say("\nRoutes, the working one first", "bold")
    for route in told.routes[:ROUTES_SHOWN]:
        alone = f"; alone {wording.percent(route['unreliability'])}" if route["unreliability"] < 1 else ""
        terminal.say(f"  {name(route['route_id'])}: {chain(route['nodes'])} ({terms.route_figures(route)}){alone}")
        terminal.say(f"     links {chain(route['arcs'], ', ')}", "dim")
    if len(told.routes) > ROUTES_SHOWN:
        terminal.say(f"  and {len(told.routes) - ROUTES_SHOWN:,} more; --json has them all")
    for fault in route_faults(told.routes[:ROUTES_SHOWN]):
        terminal.say(f"  {sentence(fault)}", "yellow")
    if ideal := if_rerouted(told.alternatives):
        terminal.say(f"  {sentence(ideal)}")
    if nodes := told.alternatives["better_backup_nodes"]:
        terminal.say(f"  {sentence(better_backup({**told.result, **told.alternatives}, nodes))}", "green")
        terminal.say(f"     links {chain(told.alternatives['better_backup'], ', ')}", "dim")


def _show_paths(paths: list[Row], terms: Terms) -> None:
    if paths:
        terminal.say("\nQuickest paths, with every link at its maximum", "bold")
    for place, path in enumerate(paths, 1):
        facts = [f"{'latency' if path['time'] == path['lead_time'] else 'time'} {terms.time(path['time'])}"]
        if (slack := path["time_slack"]) is not None:
            facts.append(f"slack {terms.time(slack)}" if slack >= 0 else f"too slow by {terms.time(-slack)}")
        if path["budget_slack"] is not None:
            facts.append(f"cost {terms.cost(path['total_cost'])}, budget left {terms.cost(path['budget_slack'])}")
        terminal.say(f"  {place}. {chain(path['nodes'])}: {', '.join(facts)}")
        terminal.say(f"     links {chain(path['arcs'], ', ')}", "dim")


def _show_weak_points(told: Explanation) -> None:
    answer = told.what_if or told.result
    rows = [
        (
            wording.component(row),
            name(row["place"]) if row["place"] else "",
            wording.share(row),
            _downtime_caused(row, answer),
            "single point of failure" if row["single_point_of_failure"] else "",
        )
        for row in told.weak_points
    ]
    title = "Weak points: the downtime that would go if each never failed"
    _show_table(title, ["component", "place", "share", "min a year", ""], rows, ["share", "min a year"])
    if told.single_points_unproven:
        terminal.say(sentence(UNPROVEN_POINTS), "yellow")


def _downtime_caused(weak_point: Row, answer: Row) -> str:
    if answer["bounds_only"]:
        return f"at most {wording.minutes(weak_point['share_upper'] * answer['unreliability_upper'])}"
    return wording.minutes(weak_point["share"] * answer["unreliability"])


def _show_failure_sets(failure_sets: list[Row], terms: Terms) -> None:
    rows = [
        (terms.failures(row["failures"]), f"{row['probability']:.3g}", wording.minutes(row["probability"]))
        for row in failure_sets
    ]
    headers = ["failure", "probability", DOWNTIME]
    _show_table("Most probable ways to fail", headers, rows, headers[1:])


def _show_deadlines(deadlines: list[Row], query: Row, terms: Terms) -> None:
    own = query["time_limit"] if is_limit(query["time_limit"]) else None
    rows = [
        (
            "none" if row["time_limit"] is None else terms.time(row["time_limit"]),
            wording.availability(row),
            wording.downtime(row).removesuffix(" min"),
            "; ".join(filter(None, [row["verdict"], wording.caveat(row), "as asked" * (row["time_limit"] == own)])),
        )
        for row in deadlines
    ]
    limit = "latency limit" if query["demand"] is None else "time limit"
    headers = [limit, terms.measure, DOWNTIME, ""]
    _show_table(f"With another {limit}{', on the same routes' * is_pinned(query)}", headers, rows, headers[:3])


def _show_table(title: str, headers: list[str], rows: Sequence[Sequence[str]], numeric: list[str]) -> None:
    if rows:
        terminal.show_table(headers, rows, f"\n{title}", numeric=numeric)


def _show_remarks(title: str, remarks: list[str]) -> None:
    if remarks:
        terminal.say(f"\n{title}", "bold")
    for text in remarks[:REMARKS_SHOWN]:
        terminal.say(f"  {printable(text)}")
    if len(remarks) > REMARKS_SHOWN:
        terminal.say(f"  and {len(remarks) - REMARKS_SHOWN:,} more; --json has them all")
