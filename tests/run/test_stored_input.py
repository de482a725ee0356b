"""A run's copy of its input counts only while it has the hashes of its manifest, and other folders may be unreadable.

Unless a test adds to it, the network is one link at 0.9, so the reliability is that link's availability.
"""

import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from qprp_batch import InputError, RunFolder, RunInterruptedError
from qprp_batch.storage.location import Location
from qprp_batch.tables.units import TableNotes, Units

ARC = {"arc_id": "a", "from_node": "A", "to_node": "B", "lead_time": 1, "capacity": 10, "availability": 0.9}
QUERY = {"query_id": "q", "source": "A", "sink": "B", "rate": 1, "target": 0.85}


@pytest.fixture(scope="module")
def first_night(tmp_path_factory, write_job, submit):
    return submit(write_job(tmp_path_factory.mktemp("first"), [ARC], [QUERY])).location


@pytest.fixture
def earlier(first_night, tmp_path):
    return shutil.copytree(first_night, tmp_path / "runs/earlier")


@pytest.fixture
def tonight(tmp_path, write_job, submit):
    def run(arcs=(ARC,), queries=(QUERY,), baseline="latest", **keys):
        return submit(write_job(tmp_path, arcs, queries, **keys), output=tmp_path / "runs/now", baseline=baseline)

    return run


def degrade(run):
    arcs = pq.read_table(run / "input/arcs.parquet")
    edited = arcs.set_column(arcs.schema.get_field_index("availability"), "availability", pa.array([0.1]))
    pq.write_table(edited, run / "input/arcs.parquet")


def test_a_baseline_whose_input_was_edited_is_compared_and_not_reused(earlier, tonight):
    degrade(earlier)
    run = tonight([ARC | {"availability": 0.1}])
    assert run.table("results")["reliability"].to_pylist() == [pytest.approx(0.1)]
    assert run.table("changes")["change"].to_pylist() == ["worse"]
    assert "input/arcs.parquet was changed after its run" in run.manifest.doubts[0]


def test_no_command_takes_an_edited_input_for_the_run_s_own(earlier):
    degrade(earlier)
    with pytest.raises(InputError, match="no longer belongs to the results"):
        RunFolder.open(earlier).inventory()


def test_a_baseline_without_its_input_does_not_stop_the_audit(earlier, tonight, remarks):
    (earlier / "input/arcs.parquet").unlink()
    assert tonight().manifest.baseline is None
    assert "the baseline is damaged" in remarks()


@pytest.mark.parametrize(
    ("change", "reused"),
    [
        ({"queries": [QUERY | {"group": "a label"}]}, 1),
        ({"queries": [QUERY | {"rate": 11}]}, 0),
        ({"arcs": [ARC | {"repair_hours": 4}]}, 0),
        ({"routes": [{"query_id": "q", "arcs": ["a"]}]}, 0),
    ],
)
def test_reuse_sees_all_that_bears_on_an_answer(earlier, tonight, change, reused):
    assert tonight(**change).manifest.summary.reused == reused


def failing(monkeypatch, folder, words):
    """As Arrow words the errors of S3."""
    exists = Location.exists

    def fails_below(location):
        if location.path.startswith(str(folder)):
            raise OSError(f"When getting information for key 'x': AWS Error {words} during HeadObject operation")
        return exists(location)

    monkeypatch.setattr(Location, "exists", fails_below)


def test_a_sibling_folder_that_is_denied_is_passed_over(earlier, tonight, monkeypatch):
    shutil.copytree(earlier, earlier.with_name("theirs"))
    failing(monkeypatch, earlier.with_name("theirs"), "ACCESS_DENIED")
    assert tonight().manifest.baseline == str(earlier)


@pytest.mark.parametrize("named", [True, False])
def test_a_baseline_out_of_reach_interrupts_the_run(earlier, tonight, monkeypatch, named):
    failing(monkeypatch, earlier, "NETWORK_CONNECTION")
    with pytest.raises(RunInterruptedError, match="NETWORK_CONNECTION") as stopped:
        tonight(baseline=earlier if named else "latest")
    assert "--fresh" not in str(stopped.value)


def test_the_input_tables_open_by_name(earlier):
    assert RunFolder.open(earlier).table("arcs", ["availability"]).to_pylist() == [{"availability": 0.9}]


def test_the_manifest_has_the_units_of_the_job_over_those_of_the_tables(tmp_path, write_job, submit):
    job = write_job(tmp_path, [ARC], [QUERY], units={"time": "us"})
    notes = TableNotes(units=Units(time="ms", capacity="Gbit/s"), doubts=["a doubt"], notes=["a note"])
    pq.write_table(notes.attached_to(pa.Table.from_pylist([ARC])), tmp_path / "arcs.parquet")
    manifest = submit(job).manifest
    assert manifest.units == Units(time="us", capacity="Gbit/s")
    assert (manifest.doubts, manifest.notes) == (["a doubt"], ["a note"])
