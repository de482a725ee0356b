"""A Dask client for each kind of cluster: local, already running, or made of Slurm jobs."""

import contextlib
import ipaddress
import logging
import os
import re
import shutil
import ssl
import warnings
from collections.abc import Iterator
from urllib.parse import urlsplit

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security
from distributed.utils import silence_logging_cmgr
from distributed.versions import VersionMismatchWarning

from qprp_batch.model.errors import InputError, RunInterruptedError, printable, quote
from qprp_batch.run import template
from qprp_batch.run.job import Cluster, Slurm, Tls
from qprp_batch.solver.cache import is_compiled
from qprp_batch.tables.storage import redact

LOOPBACK = "127.0.0.1"
LOOPBACK_HTTP = f"{LOOPBACK}:0"  # unless told, Dask serves its dashboard on every interface
CONNECT_SECONDS = 30
DEFAULT_PORT = 8786

LOCAL_SETTINGS = {
    "distributed.comm.require-encryption": False,
    "distributed.scheduler.allowed-failures": 0,  # we retry, and learn more from each death than Dask would
    "distributed.scheduler.work-stealing-interval": "200ms",
    "distributed.scheduler.worker-ttl": "60s",
    "distributed.worker.multiprocessing-method": template.START_METHOD,
    # Our memory is inside running kernels. It cannot spill, and a worker paused over it would never go on.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    # Nobody reads these instruments, and they take the cores from the workers.
    "distributed.worker.profile.enabled": False,
    "distributed.worker.memory.monitor-interval": "500ms",
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}

log = logging.getLogger("qprp_batch")


@contextlib.contextmanager
def connect(cluster: Cluster, tasks: int) -> Iterator[Client]:
    """A connected client. A cluster that is started for it has no more workers than `tasks`, and ends with it."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(silence_logging_cmgr(logging.CRITICAL + 1))  # what matters is reported in our own words
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore", VersionMismatchWarning)  # each task checks the versions that matter
        warnings.filterwarnings("ignore", "Sending large graph")
        if cluster.scheduler:
            client = _existing(cluster.scheduler, cluster)
        elif cluster.slurm:
            client = Client(stack.enter_context(_slurm(cluster.slurm, cluster)), set_as_default=False)
        else:
            client = Client(stack.enter_context(_local(min(cluster.workers or CPU_COUNT, tasks))), set_as_default=False)
        stack.callback(_close, client)
        yield client


def describe(cluster: Cluster) -> str:
    """Where a job runs, in words."""
    if cluster.scheduler:
        return f"the scheduler {redact(cluster.scheduler)}"
    if cluster.slurm:
        return f"Slurm (jobs: {cluster.workers or 1}, cores for each: {cluster.slurm.cores})"
    return f"this machine (workers: {cluster.workers or CPU_COUNT})"


def check(cluster: Cluster) -> None:
    """Refuse settings that cannot work, and warn of a cluster that is open to the network. Connects to nothing."""
    if cluster.is_local:
        return
    encrypted = _security(cluster.tls).require_encryption
    if cluster.scheduler:
        address = urlsplit(_address(cluster.scheduler, encrypted))
        host, encrypted = address.hostname, address.scheme == "tls"
        if encrypted and not cluster.tls and not dask.config.get("distributed.comm.tls.client.cert", None):
            raise InputError("a tls:// scheduler needs a certificate; set cluster.tls, or comm.tls in Dask's settings")
    else:
        host = cluster.slurm and cluster.slurm.host
    if not encrypted and not _is_loopback(host):
        log.warning(
            "%s is used without TLS, so whoever reaches it can run code on it and on this client; set cluster.tls",
            describe(cluster),
        )


def _is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def _address(given: str, encrypted: bool) -> str:
    """The scheduler's address with its scheme and port."""
    scheme, _, rest = redact(given).strip().rstrip("/").rpartition("://")
    scheme = scheme or ("tls" if encrypted else "tcp")
    match = re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\])(?::(\d{1,5}))?", rest)
    if not match or scheme not in ("tcp", "tls") or int(match[2] or 0) >= 2**16:
        raise InputError(f"{quote(redact(given))} is not a scheduler's address; write it as tls://host:8786")
    if encrypted and scheme != "tls":
        raise InputError(f"TLS is set up, but the scheduler is {quote(redact(given))}; write it as tls://{rest}")
    return f"{scheme}://{match[1]}:{match[2] or DEFAULT_PORT}"


def _security(tls: Tls | None) -> Security:
    if tls is None:
        return Security()
    for key, file in tls.model_dump(exclude_none=True).items():
        if not os.path.isfile(file):
            raise InputError(f"cluster.tls.{key} names no file; give the path of a PEM file, not its content")
    roles = ("client", "scheduler", "worker")
    files = {f"tls_{role}_{part}": getattr(tls, part) for role in roles for part in ("cert", "key")}
    security = Security(require_encryption=True, tls_ca_file=tls.ca_file, **files)
    try:
        security.get_connection_args("client")
    except (ssl.SSLError, OSError) as error:
        raise InputError(f"the files of cluster.tls cannot be used ({error}); give a CA, a cert and its key") from None
    return security


def _existing(given: str, cluster: Cluster) -> Client:
    security = _security(cluster.tls)
    address, seconds = _address(given, security.require_encryption), min(cluster.patience, CONNECT_SECONDS)
    try:
        return Client(address, security=security, timeout=seconds, set_as_default=False, name="qprp-batch")
    except (OSError, ValueError, RuntimeError) as error:
        cause = printable(str(error.__cause__ or error))
        raise RunInterruptedError(
            f"cannot connect to the scheduler {address} ({cause}); check that it runs there, and that the scheme "
            "and cluster.tls are what it expects"
        ) from None


def _close(client: Client) -> None:
    with contextlib.suppress(OSError):  # a scheduler that is lost does not say goodbye
        client.close(timeout=2)


@contextlib.contextmanager
def _local(workers: int) -> Iterator[LocalCluster]:
    if not is_compiled():
        log.info("Compiling the kernels. This takes up to a few minutes, and only the first run does it.")
    template.start()
    with dask.config.set(LOCAL_SETTINGS), template.main_script_hidden():
        try:
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=LOOPBACK,
                dashboard_address=LOOPBACK_HTTP,
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL + 1,
            )
        except (OSError, RuntimeError) as error:
            raise RunInterruptedError(f"cannot start local workers ({error.__cause__ or error})") from None
        with cluster:
            yield cluster


@contextlib.contextmanager
def _slurm(slurm: Slurm, cluster: Cluster) -> Iterator[object]:
    try:
        from dask_jobqueue import SLURMCluster
    except ImportError:
        raise InputError("cluster.slurm needs dask-jobqueue; install qprp-batch with its extra, [slurm]") from None
    if not shutil.which("sbatch"):
        raise InputError("cluster.slurm needs the sbatch command; submit from a node of the Slurm cluster")
    # Workers retire before the walltime ends, and not all at once, so that its end is not taken for a crash.
    margin = min(_seconds(slurm.walltime) / 10, 300)
    arguments = ["--dashboard-address", LOOPBACK_HTTP, "--lifetime-stagger", f"{margin / 2:.0f}s"]
    arguments += ["--lifetime", f"{_seconds(slurm.walltime) - margin:.0f}s"]
    arguments += ["--host", str(slurm.host)] if _is_loopback(slurm.host) else []
    security = _security(cluster.tls)
    listening = {"dashboard_address": LOOPBACK_HTTP, "dashboard": False, **({"host": slurm.host} if slurm.host else {})}
    try:
        started = SLURMCluster(
            **slurm.model_dump(include={"cores", "memory", "walltime", "queue", "account", "interface"}),
            processes=slurm.cores,
            job_name="qprp-batch",
            job_script_prologue=slurm.prologue,
            job_extra_directives=slurm.directives,
            worker_extra_args=arguments,
            scheduler_options=listening,
            security=security if security.require_encryption else None,
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cluster.slurm cannot be used ({error.__cause__ or error}); correct that section") from None
    with started:
        jobs = cluster.workers or 1
        try:
            started.scale(jobs=jobs)
            started.sync(started._correct_state)  # waits for sbatch, whose refusal would otherwise go unseen
        except RuntimeError as error:
            refusal = printable(str(error).strip().rpartition("stderr:")[2].strip())
            raise RunInterruptedError(f"Slurm did not accept the workers' job ({refusal})") from None
        started.adapt(minimum_jobs=jobs, maximum_jobs=jobs)
        yield started


def _seconds(walltime: str) -> int:
    days, _, clock = walltime.rpartition("-")
    hours, minutes, seconds = map(int, clock.split(":"))
    return ((int(days or 0) * 24 + hours) * 60 + minutes) * 60 + seconds
