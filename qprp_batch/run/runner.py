"""One submit, from a resolved job to its manifest."""

import contextlib
import errno
import functools
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qprp_batch.batches.answer_store import Parts
from qprp_batch.cluster import cluster_settings
from qprp_batch.columnar.arrays import UNKNOWN
from qprp_batch.jobs.job import Job
from qprp_batch.maintenance.on_cluster import Assessment, assess
from qprp_batch.model import InputError, RunInterruptedError
from qprp_batch.model.errors import printable
from qprp_batch.progress import OnProgress, log
from qprp_batch.run import assembly, baseline, inputs, lock, output, reuse
from qprp_batch.run.folder import INPUT, PARTS, PLAN, RunFolder, write_record
from qprp_batch.run.manifest import MANIFEST, Manifest, Plan
from qprp_batch.run.plan import make_plan
from qprp_batch.storage.location import Location, redact
from qprp_batch.tables.inventory import Inventory

if TYPE_CHECKING:
    from qprp_batch.cluster.pool import Pool

# Adds its files to a run whose tables are written and whose manifest is not. The second run is the baseline.
Audit = Callable[[RunFolder, RunFolder | None], None]

PASSING_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EIO, errno.ESTALE, errno.EFBIG)


class Preview(NamedTuple):
    """What a submit would do."""

    output: str
    cluster: str
    queries: int
    answered: int  # by earlier submits
    baseline: str | None
    reusable: int | None  # of the others; None while the tables are yet to be generated
    holder: str | None


class Submission:
    """Reads the job's tables and chooses its folder. Nothing is written before `run`."""

    def __init__(self, job: Job, *, fresh: bool) -> None:
        self._job, self._fresh, self._began = job, fresh, time.monotonic()
        cluster_settings.check(job.cluster)
        with _refusing("cannot read the input"):
            self._inventory = inputs.read_input(job.input) if job.input else None
        for warning in self._inventory.warnings if self._inventory else ():
            log.warning("%s", warning)
        self._wanted = make_plan(job, self._inventory, datetime.now().astimezone())
        self._refusing = functools.partial(_refusing, f"cannot use the output {Location(str(job.output))}")
        with self._refusing():
            self._root = output.choose(str(job.output), self._wanted, fresh=fresh)
            output.check_usable(self._root, job)

    def preview(self) -> Preview:
        total, where = self._wanted.rows["queries"], cluster_settings.describe(self._job.cluster)
        with self._refusing():
            if finished := self._finished():
                return Preview(str(self._root), where, total, total, finished.manifest.baseline, 0, None)
            held = None if self._fresh else output.held_plan(self._root)
            parts, earlier = Parts(self._root / PARTS, total), baseline.find(self._job, self._root, self._inventory)
            answered = parts.load().answered if held else parts.answered
            inventory, reusable = self._inventory or self._generated(held), None
            if earlier and inventory:
                reusable = int(
                    np.sum((baseline.reusable_rows(earlier, self._wanted, inventory) != UNKNOWN) & ~answered)
                )
            holder = lock.holder_of(self._root)
        compared, holding = earlier.location if earlier else None, str(holder) if holder else None
        return Preview(str(self._root), where, total, int(answered.sum()), compared, reusable, holding)

    def run(self, audit: Audit, on_progress: OnProgress) -> RunFolder:
        with contextlib.ExitStack() as stack:
            with self._refusing():
                # The first look needs no lock, so that it works on a folder that has been made read-only.
                finished = self._finished() if (self._root / MANIFEST).exists() else None
                if not finished:
                    earlier = baseline.find(self._job, self._root, self._inventory)
                    stack.enter_context(lock.holding(self._root))
                    finished = self._finished()
            if finished:
                log.info("The run in %s is already finished. --fresh runs it again.", self._root)
                return finished
            with _interrupting(self._root):
                plan, inventory, parts, planned = self._answer(earlier, on_progress)
                return self._finish(plan, inventory, parts, planned, earlier, audit, on_progress)

    def _finished(self) -> RunFolder | None:
        return None if self._fresh else output.check_same_job(self._root, self._wanted)

    def _generated(self, held: Plan | None) -> Inventory | None:
        """What an earlier submit generated, if all of it reached the folder."""
        with contextlib.suppress(InputError, OSError, ValueError):
            if held and (inventory := Inventory.load(self._root / INPUT)).hashes() == held.inputs:
                return inventory
        return None

    def _answer(
        self, earlier: RunFolder | None, on_progress: OnProgress
    ) -> tuple[Plan, Inventory, Parts, Assessment | None]:
        held = None if self._fresh else output.held_plan(self._root)
        with contextlib.ExitStack() as stack:
            # Dask is loaded, and a cluster started, only if there turns out to be work for one.
            @functools.cache
            def pool() -> "Pool":
                from qprp_batch.cluster.connect import open_pool

                return stack.enter_context(open_pool(self._job, self._wanted.rows["queries"]))

            inventory = self._inventory or self._generated(held)
            if inventory is None:
                from qprp_batch.batches.generation import generate

                assert self._job.generate
                inventory = generate(self._job.generate, pool(), on_progress)
            plan, parts = self._begin(held, inventory)
            saving = stack.enter_context(ThreadPoolExecutor(1)).submit(inventory.save, self._root / INPUT)
            if earlier:
                resumed = parts.count
                reuse.copy_answers(earlier, baseline.reusable_rows(earlier, plan, inventory), parts)
                log.info("Baseline: %s. Answers reused: %s.", earlier.location, f"{parts.count - resumed:,}")
            if not parts.complete:
                from qprp_batch.batches.dispatch import Dispatcher

                Dispatcher(self._job, inventory, parts, pool()).run(on_progress)
            has_calendar = self._job.input and self._job.input.maintenance
            planned = assess(self._job, plan.started, inventory, parts, pool, on_progress) if has_calendar else None
            saving.result()
        return plan, inventory, parts, planned

    def _begin(self, held: Plan | None, inventory: Inventory) -> tuple[Plan, Parts]:
        """Make the folder that of this job, with whatever was answered for it before."""
        plan = self._wanted if self._inventory else make_plan(self._job, inventory, self._wanted.started)
        if held and held.inputs == plan.inputs:
            plan.started = held.started
        else:
            output.clear(self._root)
            output.drop_parts(self._root)
        write_record(self._root / PLAN, plan)
        parts = Parts(self._root / PARTS, len(inventory.queries)).load()
        if parts.count:
            log.info("Resuming %s: %s of %s are answered.", self._root, f"{parts.count:,}", f"{len(parts.answered):,}")
        return plan, parts

    def _finish(
        self,
        plan: Plan,
        inventory: Inventory,
        parts: Parts,
        planned: Assessment | None,
        earlier: RunFolder | None,
        audit: Audit,
        tell: OnProgress,
    ) -> RunFolder:
        output.clear(self._root, output.WRITTEN_LAST)
        summary, rows = assembly.write_tables(self._root, self._job, inventory, parts, planned, tell)
        manifest = Manifest(
            **plan.model_dump(exclude={"rows"}),
            rows=plan.rows | rows,
            finished=datetime.now().astimezone(),
            seconds=round(time.monotonic() - self._began, 3),
            baseline=earlier.location if earlier else None,
            summary=summary,
            **inputs.remarks(self._job, inventory, planned, earlier),
        )
        run = RunFolder(self._root, manifest, inventory)
        audit(run, earlier)
        write_record(self._root / MANIFEST, manifest)
        if not summary.status["failed"]:  # else the next submit needs them, to try only the failed queries again
            with contextlib.suppress(OSError):  # the run is finished whether or not they go
                output.drop_parts(self._root)
        return run


@contextlib.contextmanager
def _refusing(what: str) -> Iterator[None]:
    """Before the run starts, a storage error is the user's to mend, unless it is of a kind that passes."""
    try:
        yield
    except OSError as error:
        if error.errno in PASSING_ERRORS or "NETWORK_CONNECTION" in str(error):
            raise RunInterruptedError(f"{what} ({_cause(error)})") from None
        raise InputError(f"{what} ({_cause(error)}); check the path and the right to use it") from None


@contextlib.contextmanager
def _interrupting(root: Location) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunInterruptedError(f"cannot write the run to {root} ({_cause(error)})") from None


def _cause(error: OSError) -> str:
    return printable(redact(str(error)))
