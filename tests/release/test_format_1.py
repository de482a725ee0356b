"""A job file, its tables and its run folder, as version 1.0.0 wrote them. Never make these samples again.

The figures are worked by hand from the tables: the direct arc is down 1% of the time, and the way over C needs its
first arc at 10, the node and the duct.
"""

import json
import shutil
from pathlib import Path

import pytest

from qprp_batch import InputError, RunFolder

UNRELIABILITIES = [0.01 * (1 - 0.9 * 0.999 * 0.98), 0.01, 1]  # the fourth query is invalid
ROWS = {"results": 4, "stats": 3, "solutions": 3, "importance": 4, "failure_sets": 4, "changes": 2, "ranking": 3}


@pytest.fixture
def sample(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "sample")


def unreliabilities(run):
    return run.table("results")["unreliability"].drop_null().to_pylist()


def test_the_run_folder_opens_whole(sample):
    run = RunFolder.open(sample / "run")
    assert (run.manifest.format_version, run.exit_code) == (1, 3)
    assert {name: run.table(name).num_rows for name in ROWS} == ROWS
    assert unreliabilities(run) == pytest.approx(UNRELIABILITIES, rel=1e-12)


def test_the_commands_read_it(sample, cli):
    assert json.loads(cli("status", sample / "run", "--json").stdout)["state"] == "finished"
    assert "duct" in cli("explain", sample / "run", "wan", "both", "--without", "duct").stdout
    (sample / "run/report.html").unlink()
    assert cli("report", sample / "run").returncode == 0
    assert "cheap" in (sample / "run/report.html").read_text(encoding="utf-8")


def test_the_job_finds_its_run_finished(sample, submit):
    before = (sample / "run/manifest.json").read_bytes()
    assert submit(sample / "job.yaml", baseline=RunFolder.open(sample / "run").manifest.baseline).exit_code == 3
    assert (sample / "run/manifest.json").read_bytes() == before


def test_the_job_gives_the_same_figures_against_its_old_run(sample, submit):
    run = submit(sample / "job.yaml", output=sample / "again", baseline=sample / "run")
    assert unreliabilities(run) == pytest.approx(UNRELIABILITIES, rel=1e-12)
    assert run.table("changes").num_rows == 0


@pytest.mark.parametrize(
    ("arguments", "message"), [(["result"], 'did you mean "results"'), (["results", ["verdikt"]], 'mean "verdict"')]
)
def test_a_misspelt_table_or_column_is_refused(sample, arguments, message):
    with pytest.raises(InputError, match=message):
        RunFolder.open(sample / "run").table(*arguments)
