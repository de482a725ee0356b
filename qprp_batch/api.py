"""Submitting a job: the run, then its audit and its report."""

from typing import TYPE_CHECKING

from qprp_batch.cluster import fork_server
from qprp_batch.cluster.job_kernels import kernels_of
from qprp_batch.jobs.job import Job
from qprp_batch.jobs.job_file import PathLike, load_job
from qprp_batch.progress import OnProgress

if TYPE_CHECKING:
    from qprp_batch.run.folder import RunFolder


def submit(
    job: PathLike,
    *,
    output: PathLike | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    baseline: PathLike | None = None,
    fresh: bool = False,
) -> "RunFolder":
    """Run a job file, or resume it, as `qprp-batch submit` does. The arguments are that command's flags.

    Raises `InputError` when the job is refused and `RunInterruptedError` when the cluster or the storage is lost.
    Invalid queries and missed targets raise nothing: they are rows of the results. Remarks go to the logger
    "qprp_batch".
    """
    resolved = load_job(job, output=output, scheduler=scheduler, workers=workers, baseline=baseline)
    return run_job(resolved, fresh=fresh, on_progress=lambda progress: None)


def run_job(job: Job, *, fresh: bool, on_progress: OnProgress) -> "RunFolder":
    if job.cluster.is_local:
        fork_server.start(kernels_of(job))  # first, so that it loads on another core while this process reads
    from qprp_batch.report.templating import compile_templates
    from qprp_batch.run.runner import Submission

    submission = Submission(job, fresh=fresh)
    compile_templates()  # while the workers are starting
    return submission.run(_audit, on_progress)


def _audit(run: "RunFolder", baseline: "RunFolder | None") -> None:
    from qprp_batch.audit.record import write_audit
    from qprp_batch.report import write_report

    write_audit(run, baseline)
    write_report(run)
