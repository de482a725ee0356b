import io
import logging
import os
import subprocess
import sys

import pytest
from distributed import Client

from qprp_batch.progress import log
from tests.run import script
from tests.run.support import ROOT, Scripted, until


@pytest.fixture(scope="session")
def client(scheduler):
    """A client of the shared cluster, whose workers now follow scripts."""
    with Client(scheduler, set_as_default=False) as client:
        client.register_plugin(script.Plugin())
        yield client


@pytest.fixture
def scripted(tmp_path, write_job, client):
    until(lambda: len(client.nthreads()) == 2)  # an earlier test may have killed one
    job = Scripted(tmp_path, write_job)
    yield job
    job.release()


@pytest.fixture
def start(tmp_path):
    """Starts `python -m ...` without waiting for it. `process.log()` is what it has printed."""
    processes = []

    def start(*arguments, env=None):
        log = tmp_path / f"process-{len(processes)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [sys.executable, "-m", *map(str, arguments)],
                cwd=ROOT,
                env=os.environ | (env or {}),
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        process.log = log.read_text
        processes.append(process)
        return process

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def remarks():
    """What the run logs. pytest's own handler is among those that Dask silences while a cluster is up."""
    handler, level = logging.StreamHandler(io.StringIO()), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    yield handler.stream.getvalue
    log.removeHandler(handler)
    log.setLevel(level)
