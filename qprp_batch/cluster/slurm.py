"""A cluster whose workers are Slurm jobs, through dask-jobqueue."""

import asyncio
import contextlib
import shutil
import time
from collections.abc import Iterator
from typing import Any

from distributed.core import Status

from qprp_batch.cluster.cluster_settings import LOOPBACK_HTTP, is_loopback, security_for
from qprp_batch.jobs.job import Cluster, Slurm
from qprp_batch.model.errors import InputError, RunInterruptedError, printable
from qprp_batch.progress import log

GONE_SECONDS = 10.0  # longer than a nanny takes to restart a worker
LONGEST_MARGIN_SECONDS = 300


@contextlib.contextmanager
def slurm_cluster(slurm: Slurm, cluster: Cluster) -> Iterator[Any]:
    jobs = cluster.workers or 1
    with _without_jobs(slurm, cluster) as started:
        if refusal := started.sync(_submit, started, jobs):
            raise RunInterruptedError(refusal)
        keeping = asyncio.run_coroutine_threadsafe(_replace_ended_jobs(started, jobs), started.loop.asyncio_loop)
        try:
            yield started
        finally:
            keeping.cancel()


def _without_jobs(slurm: Slurm, cluster: Cluster) -> Any:
    try:
        from dask_jobqueue import SLURMCluster
    except ImportError:
        raise InputError("cluster.slurm needs dask-jobqueue; install qprp-batch with its extra, [slurm]") from None
    if not shutil.which("sbatch"):
        raise InputError("cluster.slurm needs the sbatch command; submit from a node of the Slurm cluster")
    security = security_for(cluster.tls)
    listening = {"dashboard_address": LOOPBACK_HTTP, "dashboard": False, **({"host": slurm.host} if slurm.host else {})}
    try:
        return SLURMCluster(
            **slurm.model_dump(include={"cores", "memory", "walltime", "queue", "account", "interface"}),
            processes=slurm.cores,
            job_name="qprp-batch",
            job_script_prologue=slurm.prologue,
            job_extra_directives=slurm.directives,
            worker_extra_args=_worker_arguments(slurm),
            scheduler_options=listening,
            security=security if security.require_encryption else None,
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cluster.slurm cannot be used ({error.__cause__ or error}); correct that section") from None


def _worker_arguments(slurm: Slurm) -> list[str]:
    """Workers retire before the walltime ends, and not all at once, so that its end is not taken for a crash."""
    days, _, clock = slurm.walltime.rpartition("-")
    hours, minutes, seconds = map(int, clock.split(":"))
    walltime = ((int(days or 0) * 24 + hours) * 60 + minutes) * 60 + seconds
    margin = min(walltime / 10, LONGEST_MARGIN_SECONDS)
    lifetime = ["--lifetime", f"{walltime - margin:.0f}s", "--lifetime-stagger", f"{margin / 2:.0f}s"]
    host = ["--host", str(slurm.host)] if is_loopback(slurm.host) else []
    return ["--dashboard-address", LOOPBACK_HTTP, *(lifetime if walltime else []), *host]


async def _submit(started: Any, jobs: int) -> str | None:
    """Bring the jobs up to their number, and return any refusal. `scale` alone would hide that in the background."""
    try:
        started.scale(jobs=jobs)
        await started._correct_state()
    except (RuntimeError, ValueError) as error:
        return f"Slurm did not accept the workers' job ({printable(str(error).rpartition('stderr:')[2].strip())})"
    return None


async def _replace_ended_jobs(started: Any, jobs: int) -> None:
    """Dask's `adapt` counts a job whose workers have left as still running, and so never replaces it."""
    last_seen: dict[str, float] = {}
    while True:
        await asyncio.sleep(GONE_SECONDS / 20)
        now, names = time.monotonic(), {str(worker.name) for worker in started.scheduler.workers.values()}
        names |= {name.rpartition("-")[0] for name in names}  # of several in one job, each has a suffix
        last_seen |= dict.fromkeys(names & set(started.worker_spec), now)
        for name in [name for name, seen in last_seen.items() if now - seen > GONE_SECONDS]:
            log.info("The Slurm job of worker %s has ended, and is replaced.", name)
            del last_seen[name]
            if job := started.workers.pop(name, None):
                await job.close()
                job.status = Status.closed  # which the cluster asserts when it closes, and dask-jobqueue never sets
            if refusal := await _submit(started, jobs):
                log.warning("%s", refusal)
