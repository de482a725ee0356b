"""`explain` on three disjoint paths from S to T, whose reliabilities multiply by hand.

direct: time 2, up 0.9      through M: time 4, up 0.9 * 0.9      slow: time 9, up 0.5
"""

import json
import shutil

import pytest

from tests.audit.support import EXACT, arc, command, query

ODD = "[bold]\x1b[2J\nforged"


@pytest.fixture(scope="module", params=[3, 0], ids=["ranked", "not ranked"])
def run(request, tmp_path_factory, write_job, submit):
    """A run folder that was moved, and whose inventory is gone."""
    folder, elsewhere = tmp_path_factory.mktemp("job"), tmp_path_factory.mktemp("archive") / "run"
    job = write_job(
        folder,
        arcs=[
            arc("n", "direct", "ST", cost=0.1),
            arc("n", "in", "SM", cost=0.1),
            arc("n", "M", "MT", lead_time=2.0, cost=0.2),
            arc("n", "slow", "ST", 0.5, lead_time=8.0, cost=0.0),
        ],
        queries=[
            query("n", "q", "ST", 0.95, time_limit=5.0, budget=4.0),
            query("n", "hasty", "ST", time_limit=1.5),
            query("n", "lost", "SX", demand=float("nan")),
            query("n", ODD, "ST"),
        ],
        solver=EXACT,
        audit={"importance": request.param},
    )
    shutil.move(submit(job, output=folder / "run").location, elsewhere)
    shutil.rmtree(folder)
    return elsewhere


def explained(run, name, *more):
    code, out, _ = command("explain", run, "n", name, *more, "--json")
    assert code == 0
    return json.loads(out)


def test_the_answer_and_the_paths_with_their_slack(run):
    told = explained(run, "q")
    assert told["result"]["unreliability"] == pytest.approx(0.1 * 0.19)
    assert [(path["arcs"], path["time_slack"], path["budget_slack"]) for path in told["paths"]] == [
        (["direct"], 3, 3),
        (["in", "M"], 1, 1),
        (["slow"], -4, 4),
    ]


def test_the_weak_points(run):
    told = explained(run, "q")
    shares = {row["component_id"]: row["share"] for row in told["weak_points"]}
    assert shares == pytest.approx({"direct": 1, "in": 9 / 19, "M": 9 / 19})
    assert told["weak_points"][0]["place"] == "S to T"
    assert [row["probability"] for row in told["failure_sets"]] == pytest.approx([0.01, 0.01])


def test_reliability_against_the_deadline(run):
    curve = {row["time_limit"]: row["unreliability"] for row in explained(run, "q")["deadlines"]}
    expected = {2: 0.1, 4: 0.019, 5: 0.019, 6.25: 0.019, 7.5: 0.019, 9: 0.0095, 10: 0.0095, None: 0.0095}
    assert curve == pytest.approx(expected)


@pytest.mark.parametrize(
    ("without", "unreliability"),
    [
        (["direct"], 0.19),
        (["node:M"], 0.1),
        (["arc:M", "slow"], 0.1),
        (["direct", "in"], 1),
        (["direct", "--without", "in"], 1),
    ],
)
def test_what_if(run, without, unreliability):
    told = explained(run, "q", "--without", *without)
    assert told["what_if"]["unreliability"] == pytest.approx(unreliability)
    assert (told["result"]["verdict"], told["what_if"]["verdict"]) == ("met", "missed")


def test_maintenance_leaves_single_points_of_failure(run):
    told = explained(run, "q", "--without", "node:M")
    assert [(row["component_id"], row["single_point_of_failure"]) for row in told["weak_points"]] == [("direct", True)]


def test_in_words(run):
    out = command("explain", run, "n", "q", "--without", "direct").out
    assert "Availability 98.1% (1.7 nines, 9,993 min of downtime a year)" in out
    assert "With link direct down\n  Availability 81% " in out
    assert "S > M > T: time 4, slack 1, cost 3, budget left 1" in out
    assert "too slow by 4" in out


def test_a_query_with_no_solution_shows_the_deadline_that_would_do(run):
    out = command("explain", run, "n", "hasty").out
    assert "It cannot work (too slow)" in out
    assert "S > T: time 2, too slow by 0.5" in out


def test_an_invalid_query_shows_its_error(run):
    assert "It has no answer (invalid)" in command("explain", run, "n", "lost").out
    assert explained(run, "lost")["result"]["status"] == "invalid"


def test_an_id_stays_text_in_the_terminal(run):
    assert command("explain", run, "n", ODD).out.startswith("Service [bold]\\x1b[2J\\nforged\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["n", "hasti"], 'did you mean "hasty"?'),
        (["other", "q"], 'such as "n"'),
        (["n", "q", "--without", "direkt"], 'did you mean "direct"?'),
        (["n", "q", "--without", "M"], 'write "arc:M" or "node:M"'),
        (["n", "q", "direct"], "put --without before"),
    ],
)
def test_a_wrong_name_is_refused_with_a_remedy(run, arguments, message):
    code, _, err = command("explain", run, *arguments)
    assert code == 2
    assert message in err
