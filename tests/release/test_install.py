"""A wheel and a git URL, installed outside the checkout, run the main job. The paper's mean is 17,693 solutions."""

import os
import subprocess
import sys
from pathlib import Path

import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=1500, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.mark.wheel
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_main_job(source, tmp_path):
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", package)
    (tmp_path / "home").touch()  # a home in which nothing can be written, even by root
    (tmp_path / "tmp").mkdir()
    clean = {"PATH": os.environ["PATH"], "HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    command, options = tmp_path / "venv/bin/qprp-batch", {"cwd": tmp_path, "env": clean}
    installed = set((tmp_path / "venv").rglob("qprp_batch/**/*"))

    run(command, "examples", ".", **options)
    first = run(command, "submit", "jobs/random_1000.yaml", **options)
    second = run(command, "submit", "jobs/arpanet.yaml", **options)  # which needs the same kernels
    run(command, "submit", "jobs/smart_grid.yaml", **options)

    results = pq.read_table(tmp_path / "runs/random_1000/results.parquet")
    assert results.num_rows == 1000
    assert set(results["precision"].to_pylist()) <= {"bounded", "exact"}
    assert pc.mean(results["n_solutions"]).as_py() == pytest.approx(17_693, rel=0.05)
    assert ("Compiling" in first.stderr, "Compiling" in second.stderr) == (True, False)
    assert set((tmp_path / "venv").rglob("qprp_batch/**/*")) == installed
