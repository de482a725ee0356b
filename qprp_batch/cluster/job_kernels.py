"""The kernels that a job's workers load before their first task."""

from qprp_batch.jobs.job import Job
from qprp_batch.solver.kernel_sets import kernels_for

GENERATING = "qprp_batch.jobs.path_totals._sweep"


def kernels_of(job: Job) -> tuple[str, ...]:
    return kernels_for(job.solver, job.audit.importance, *([GENERATING] if job.generate else []))
