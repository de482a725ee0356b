"""Which run `status` shows for a folder of runs."""

import json
import shutil

import pytest
from typer.testing import CliRunner

from qprp_batch import InputError
from qprp_batch.cli import app

ARC = {"arc_id": "x", "from_node": "a", "to_node": "b", "lead_time": 1, "capacity": 1, "availability": 0.9}


@pytest.fixture(scope="module")
def finished(tmp_path_factory, write_job, submit):
    """A run whose only link has a window of maintenance."""
    window = {
        "window_id": "w",
        "kind": "arc",
        "component_id": "x",
        "start": "2999-01-01T00:00Z",
        "end": "2999-01-01T01:00Z",
    }
    job = write_job(
        tmp_path_factory.mktemp("job"), [ARC], [{"source": "a", "sink": "b", "demand": 1}], maintenance=[window]
    )
    return submit(job).location


def status(folder):
    return json.loads(CliRunner().invoke(app, ["status", str(folder), "--json"], catch_exceptions=False).stdout)


def test_the_impacts_of_maintenance_are_counted(finished):
    assert {impact: count for impact, count in status(finished)["impact"].items() if count} == {"down": 1}


@pytest.mark.parametrize("pattern", ["{date}", "night-{date}/audit"])
def test_the_parent_of_dated_runs_stands_for_the_newest_even_if_that_broke_off(tmp_path, finished, pattern):
    folders = [tmp_path / pattern.format(date=day) for day in ("2026-02-28", "2026-03-01")]
    for folder in folders:
        shutil.copytree(finished, folder)
    (tmp_path / pattern.format(date="2026-03-02")).mkdir(parents=True)
    (tmp_path / "current").symlink_to(folders[0])
    assert status(tmp_path)["run"] == status(tmp_path / pattern)["run"] == str(folders[1])

    (folders[1] / "manifest.json").unlink()
    assert (status(tmp_path)["run"], status(tmp_path)["state"]) == (str(folders[1]), "interrupted")


def test_a_folder_of_different_jobs_is_refused_with_an_example(tmp_path, finished):
    for name in ("core-2026-03-01", "metro-2026-03-01"):
        shutil.copytree(finished, tmp_path / name)
    with pytest.raises(InputError, match=r"such as the newest, .*-2026-03-01"):
        status(tmp_path)
