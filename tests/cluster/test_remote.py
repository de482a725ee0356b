"""Mutual TLS, S3 and Slurm's refusals, against servers and commands that these tests set up on loopback."""

import logging
import os
import socket
import uuid

import dask
import pytest
import trustme
from moto.server import ThreadedMotoServer
from pyarrow import fs

import qprp_batch
from qprp_batch import InputError, RunFolder, RunInterruptedError
from qprp_batch.cluster import cluster_settings, slurm
from qprp_batch.jobs.job import Cluster
from qprp_batch.run import lock
from qprp_batch.storage.location import Location
from tests.run.support import KEEP_ALL, QUERIES, ROOT, content, start_scheduler, start_worker, until

SECRET = "dummy-secret-31415"


def certificates(folder, authority, trusted):
    folder.mkdir()
    issued = authority.issue_cert("qprp.test")
    for name, pem in (
        ("ca_file", trusted.cert_pem),
        ("cert", issued.cert_chain_pems[0]),
        ("key", issued.private_key_pem),
    ):
        pem.write_to_path(folder / name)
    return {name: str(folder / name) for name in ("ca_file", "cert", "key")}


def test_tls_is_accepted_with_the_right_certificate_and_refused_without(scripted, submit, start):
    authority = trustme.CA()
    right = certificates(scripted.folder / "right", authority, authority)
    stranger = certificates(scripted.folder / "stranger", trustme.CA(), authority)
    flags = ["--tls-ca-file", right["ca_file"], "--tls-cert", right["cert"], "--tls-key", right["key"]]
    _, address = start_scheduler(start, scripted.folder, "--protocol", "tls", *flags)
    start_worker(start, address, *flags)

    with pytest.raises(InputError, match="needs a certificate"):
        submit(scripted.job(), scheduler=address)
    with pytest.raises(RunInterruptedError, match="cannot connect"):
        submit(scripted.job(cluster={"tls": stranger, "wait_seconds": 1}), scheduler=address)
    with pytest.raises(RunInterruptedError, match="cannot connect"):
        submit(scripted.job(cluster={"wait_seconds": 1}), scheduler=address.replace("tls://", "tcp://"))
    assert not scripted.calls()

    scripted.check(submit(scripted.job(cluster={"tls": right}), scheduler=address))
    from_dask = {"ca-file": right["ca_file"], "client": {"cert": right["cert"], "key": right["key"]}}
    with dask.config.set({f"distributed.comm.tls.{key}": value for key, value in from_dask.items()}):
        scripted.check(submit(scripted.job(), scheduler=address, fresh=True))


@pytest.mark.parametrize(
    ("address", "warned"), [("dask.example:8786", True), ("tcp://127.0.0.1:1", False), ("[::1]", False)]
)
def test_a_remote_scheduler_without_tls_draws_a_warning(address, warned, remarks):
    cluster_settings.check(Cluster(scheduler=address))  # which connects to nothing
    assert ("without TLS" in remarks()) == warned


@pytest.mark.parametrize("address", ["http://127.0.0.1:8787", "tcp://127.0.0.1:99999", "two words"])
def test_what_is_no_address_is_refused(address):
    with pytest.raises(InputError, match="is not a scheduler's address"):
        cluster_settings.check(Cluster(scheduler=address))


@pytest.fixture(scope="module")
def moto_port():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    yield server.get_host_and_port()[1]
    server.stop()


@pytest.fixture
def bucket(moto_port):
    """A new bucket, whose URL holds its dummy keys and its endpoint."""
    name, settings = uuid.uuid4().hex, {"endpoint_override": f"127.0.0.1:{moto_port}", "scheme": "http"}
    settings["region"] = "us-east-1"
    fs.S3FileSystem(access_key="dummy", secret_key=SECRET, allow_bucket_creation=True, **settings).create_dir(name)
    return Location(f"s3://dummy:{SECRET}@{name}?{'&'.join(map('='.join, settings.items()))}")


def test_a_run_on_s3_is_locked_resumed_and_keeps_no_secret(scripted, submit, scheduler, start, bucket, remarks):
    undisturbed = submit(scripted.job(**KEEP_ALL))
    for name in ("arcs.parquet", "queries.parquet"):
        (bucket / name).write_bytes((scripted.folder / name).read_bytes())
    output, tables = bucket / "runs/first", {name: (bucket / f"{name}.parquet").url for name in ("arcs", "queries")}
    job = scripted.job(**KEEP_ALL, input=tables, output=output.url)
    scripted.hold_the_later_networks()
    first = start("qprp_batch", "submit", job, "--scheduler", scheduler)
    until(lambda: scripted.stored(output))
    with pytest.raises(InputError, match=f"process {first.pid} on ") as refusal:
        submit(job)

    first.kill()
    first.wait()
    stored = scripted.stored(output)
    scripted.release()
    submit(job)

    assert len(stored) < QUERIES
    assert {scripted.calls()[number] for number in stored} == {2}  # the undisturbed run, and the killed one
    assert content(RunFolder.open(output.url)) == content(undisturbed)
    assert submit(job, output=(bucket / "runs/second").url, baseline="latest").manifest.summary.reused == QUERIES
    written = [file.read_bytes().decode("latin-1") for file in (bucket / "runs").files()]
    assert not [text for text in [*written, first.log(), remarks(), str(refusal.value)] if SECRET in text]


def test_a_holder_on_another_machine_blocks_only_while_it_lives(bucket, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.05)
    monkeypatch.setattr(lock, "MISSED_BEATS", 10_000)
    with monkeypatch.context() as patch:
        patch.setattr(socket, "gethostname", lambda: "elsewhere")
        other = lock.holding(bucket)
        other.__enter__()
    with pytest.raises(InputError, match="on elsewhere, since"):
        lock.holding(bucket).__enter__()
    [record] = (bucket / lock.HOLDERS).children()
    left_behind = record.read_bytes()
    other.__exit__(None, None, None)

    record.write_bytes(left_behind)
    monkeypatch.setattr(lock, "MISSED_BEATS", 5)
    with lock.holding(bucket):
        assert not record.exists()


def install_commands(folder, monkeypatch, **scripts):
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


def test_a_slurm_job_that_ends_is_replaced(scripted, monkeypatch):
    """The first job's workers leave after a second, as at the end of its walltime, in the middle of their queries."""
    sbatch = f"""cd {scripted.folder}
        if [ -e first ]; then rm -f *.hold; cp "$1" second; job=second
        else sed -E 's/--lifetime [0-9]+s/--lifetime 1s/; s/stagger [0-9]+s/stagger 0s/' "$1" > first; job=first; fi
        cd {ROOT}; setsid sh {scripted.folder}/$job > /dev/null 2>&1 &
        echo $!"""
    install_commands(scripted.folder, monkeypatch, sbatch=sbatch, scancel='kill -9 "-$1"')
    monkeypatch.setenv("DASK_DISTRIBUTED__WORKER__PRELOAD", "['tests.run.script']")
    monkeypatch.setattr(slurm, "GONE_SECONDS", 0.5)
    scripted.hold_the_later_networks()
    section = {"slurm": {"cores": 2, "host": "127.0.0.1"}, "wait_seconds": 200}
    scripted.check(qprp_batch.submit(scripted.job(cluster=section)))
    assert (scripted.folder / "second").exists()


def test_slurm_gets_the_job_that_was_asked_for_and_its_refusal_is_reported(scripted, monkeypatch):
    sbatch = f'cp "$1" {scripted.folder}/script; echo "invalid partition specified" >&2; exit 1'
    install_commands(scripted.folder, monkeypatch, sbatch=sbatch)
    section = {"cores": 4, "queue": "night", "host": "127.0.0.1", "prologue": [f"export TOKEN={SECRET}"]}

    with pytest.raises(RunInterruptedError, match=r"Slurm did not accept .*invalid partition specified"):
        qprp_batch.submit(scripted.job(cluster={"slurm": section}))

    script = (scripted.folder / "script").read_text()
    assert all(text in script for text in ("-p night", "--nworkers 4", "--nthreads 1", "--lifetime 3300s", SECRET))
    assert SECRET not in (scripted.run / ".qprp/plan.json").read_text()
