"""Which edits a service is shown. From S to T there are three ways, of one, two and eight links."""

import itertools

import pytest

from tests.audit.support import EXACT, arc, query

WAYS = {"direct": "ST", "near": "SMT", "far": "SABCDEFGT"}


@pytest.fixture(scope="module")
def edits_shown(tmp_path_factory, write_job, submit):
    folder = tmp_path_factory.mktemp("relevance")

    def run(output, edits, **audit):
        arcs = [
            arc("n", a + b, (a, b), **{"availability": 0.99} | edits.get(a + b, {}))
            for way in WAYS.values()
            for a, b in itertools.pairwise(way)
        ]
        job = write_job(folder, arcs, [query("n", "q", "ST")], solver=EXACT, audit={"importance": 1, **audit})
        return submit(job, output=folder / output)

    baseline = run("before", {}).location
    return lambda name, **edits: run(name, edits, baseline=baseline).table("changes")["relevant_edits"][0].as_py()


def test_a_remote_edit_gives_way_to_one_of_a_weak_point(edits_shown):
    shown = edits_shown("weak", ST={"availability": 0.9}, CD={"lead_time": 2.0}, SM={"lead_time": 2.0})
    assert shown == ["arc ST: availability 0.99 -> 0.9", "arc SM: lead_time 1 -> 2"]


def test_a_remote_edit_stays_if_it_may_be_the_cause(edits_shown):
    shown = edits_shown("far", CD={"availability": 0.9}, SM={"lead_time": 2.0})
    assert shown == ["arc SM: lead_time 1 -> 2", "arc CD: availability 0.99 -> 0.9"]
