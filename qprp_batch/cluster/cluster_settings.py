"""The `cluster` section, checked and put into Dask's terms. For a local cluster this loads no Dask."""

import ipaddress
import os
import re
import ssl
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from qprp_batch.jobs.job import Cluster, Tls
from qprp_batch.model.errors import InputError, quote
from qprp_batch.progress import log
from qprp_batch.storage.location import redact

if TYPE_CHECKING:
    from distributed import Security

LOOPBACK = "127.0.0.1"
LOOPBACK_HTTP = f"{LOOPBACK}:0"  # unless told, Dask serves its dashboard on every interface
DEFAULT_PORT = 8786


def describe(cluster: Cluster) -> str:
    """Where a job runs, in words."""
    if cluster.scheduler:
        return f"the scheduler {redact(cluster.scheduler)}"
    if cluster.slurm:
        return f"Slurm (jobs: {cluster.workers or 1}, cores for each: {cluster.slurm.cores})"
    return f"this machine (workers: {cluster.workers or 'one for each core'})"


def check(cluster: Cluster) -> None:
    """Refuse settings that cannot work, and warn of a cluster that is open to the network. Connects to nothing."""
    if cluster.is_local:
        return
    import dask

    encrypted = security_for(cluster.tls).require_encryption
    if cluster.scheduler:
        address = urlsplit(full_address(cluster.scheduler, encrypted))
        host, encrypted = address.hostname, address.scheme == "tls"
        if encrypted and not cluster.tls and not dask.config.get("distributed.comm.tls.client.cert", None):
            raise InputError("a tls:// scheduler needs a certificate; set cluster.tls, or comm.tls in Dask's settings")
    else:
        host = cluster.slurm.host if cluster.slurm else None
    if not encrypted and not is_loopback(host):
        log.warning(
            "%s is used without TLS, so whoever reaches it can run code on it and on this client; set cluster.tls",
            describe(cluster),
        )


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def full_address(given: str, encrypted: bool) -> str:
    """The scheduler's address with its scheme and port."""
    scheme, _, rest = redact(given).strip().rstrip("/").rpartition("://")
    scheme = scheme or ("tls" if encrypted else "tcp")
    match = re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\])(?::(\d{1,5}))?", rest)
    if not match or scheme not in ("tcp", "tls") or int(match[2] or 0) >= 2**16:
        raise InputError(f"{quote(redact(given))} is not a scheduler's address; write it as tls://host:8786")
    if encrypted and scheme != "tls":
        raise InputError(f"TLS is set up, but the scheduler is {quote(redact(given))}; write it as tls://{rest}")
    return f"{scheme}://{match[1]}:{match[2] or DEFAULT_PORT}"


def security_for(tls: Tls | None) -> "Security":
    from distributed import Security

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
