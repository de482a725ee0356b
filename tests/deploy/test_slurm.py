"""deploy/slurm/submit.sbatch through a real Slurm. It needs root, Slurm and MUNGE: `make test-slurm`."""

import subprocess
from pathlib import Path

import pytest

from tests.deploy.support import DEPLOY, check_run, environment, write_job

pytestmark = pytest.mark.slurm

NAMESPACES = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child"]
CLUSTER = "cluster: {workers: 1, slurm: {cores: 2, memory: 2GB, walltime: '00:10:00', host: 127.0.0.1}}\n"


@pytest.mark.parametrize("scheme", ["tcp", "tls"])
def test_a_job_runs_on_workers_that_slurm_started(tmp_path, scheme):
    job = write_job(tmp_path, CLUSTER)
    settings = {}
    if scheme == "tls":
        subprocess.run([DEPLOY / "make-certificates.sh", tmp_path / "tls"], check=True, capture_output=True)
        settings["DASK_CONFIG"] = str(tmp_path / "tls" / "dask.yaml")
    command = [Path(__file__).with_name("one_node_slurm.sh"), "sbatch", "--wait", DEPLOY / "slurm/submit.sbatch", job]

    done = subprocess.run(
        [*NAMESPACES, *command], cwd=tmp_path, env=environment(**settings), capture_output=True, text=True, timeout=600
    )

    logs = "".join(log.read_text() for pattern in ("*.log", "*.out") for log in tmp_path.glob(pattern))
    # The script fails too if a worker's job is still queued a minute after the run.
    assert done.returncode == 0, done.stderr + logs
    check_run(tmp_path)
    assert len((tmp_path / "slurm" / "jobs.txt").read_text().splitlines()) == 2  # the client and the workers
    assert f"{scheme}://127.0.0.1" in logs
