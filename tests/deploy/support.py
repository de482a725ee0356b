"""What the tests of deploy/ share: its path, and a job whose answer is known."""

import os
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def environment(**extra):
    """This environment with the project's commands on the PATH, as they are in the image."""
    return os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin"} | extra


def write_job(folder, extra=""):
    (folder / "arcs.csv").write_text("from_node,to_node,lead_time,capacity,availability\nA,B,1,1,0.9\nA,B,2,1,0.8\n")
    (folder / "queries.csv").write_text("source,sink,demand\nA,B,1\n")
    (folder / "job.yaml").write_text(f"input: {{arcs: arcs.csv, queries: queries.csv}}\noutput: run\n{extra}")
    return folder / "job.yaml"


def check_run(folder):
    """The run's only result, which must be right."""
    (result,) = pq.read_table(folder / "run" / "results.parquet").to_pylist()
    assert result["reliability"] == pytest.approx(0.98)  # by hand, two parallel arcs: 1 - 0.1 * 0.2
    return result
