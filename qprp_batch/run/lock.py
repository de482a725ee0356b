"""One submit at a time in a run folder. The holder is named, and a dead one does not block.

On a disk this is the operating system's lock, which ends with its process. S3 has none, so there each submit writes
its own record and then looks for others. Of two at once, the later one always sees the earlier.
"""

import contextlib
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from datetime import datetime

import filelock
import psutil
from pydantic import BaseModel, ValidationError

from qprp_batch.model.errors import InputError, printable
from qprp_batch.progress import log
from qprp_batch.run.folder import WORK
from qprp_batch.storage.location import Location

HOLDERS = f"{WORK}/holders"
BEAT_SECONDS = 3.0
MISSED_BEATS = 10  # after these, a holder on another machine is taken for dead
POLL_SECONDS = 0.2


class Holder(BaseModel):
    """A submit that holds a run folder, or held it and died."""

    host: str
    pid: int
    since: datetime
    beat: int = 0

    def __str__(self) -> str:
        return f"process {self.pid} on {printable(self.host)}, since {self.since:%Y-%m-%d %H:%M:%S %z}"

    @property
    def is_here(self) -> bool:
        return self.host == socket.gethostname()

    @property
    def has_ended(self) -> bool:
        """True only where that can be seen. A process that started after the holder did merely has its number."""
        try:
            process = psutil.Process(self.pid)
            ended = process.status() == psutil.STATUS_ZOMBIE or process.create_time() > self.since.timestamp() + 60
        except psutil.Error:
            ended = not psutil.pid_exists(self.pid)
        return self.is_here and ended


def holder_of(root: Location) -> Holder | None:
    """The submit that seems to be at work in the folder. Asking disturbs nothing."""
    return next((holder for holder in _records(root).values() if not holder.has_ended), None)


@contextlib.contextmanager
def holding(root: Location) -> Iterator[None]:
    """Raises `InputError` when another submit is at work in `root`."""
    own = root / f"{HOLDERS}/{uuid.uuid4().hex}.json"
    holder = Holder(host=socket.gethostname(), pid=os.getpid(), since=datetime.now().astimezone())
    with contextlib.ExitStack() as stack:
        if not root.is_remote:
            stack.callback(_lock_on_disk(root).release)
        _write(own, holder)
        stack.callback(_withdraw, own)
        if root.is_remote:
            stack.enter_context(_beating(own, holder))
        for file, other in _records(root).items():
            if file != own:
                if root.is_remote and _stays(file, other, patient=(other.since, file.name) > (holder.since, own.name)):
                    raise _in_use(root, other)
                file.delete()
        yield


def _lock_on_disk(root: Location) -> filelock.BaseFileLock:
    (root / WORK).mkdir()
    lock = filelock.FileLock((root / WORK / "lock").path)
    try:
        lock.acquire(timeout=1)  # long enough for one that has just won to write its name
    except filelock.Timeout:
        raise _in_use(root, max(_records(root).values(), key=lambda holder: holder.since, default=None)) from None
    return lock


def _in_use(root: Location, holder: Holder | None) -> InputError:
    return InputError(f"{root} is in use by another submit ({holder or 'just starting'}); wait for it, or end it")


def _stays(file: Location, other: Holder, *, patient: bool) -> bool:
    """Watch for a sign of life, which needs no agreement of clocks. A `patient` one waits for a latecomer to go."""
    if not other.is_here:
        log.info("The folder was held by %s. Checking whether that has ended.", other)
    deadline = time.monotonic() + BEAT_SECONDS * MISSED_BEATS
    while time.monotonic() < deadline:
        now = _read(file)
        if now is None or now.has_ended:
            return False
        if now.beat > other.beat + 2 * patient or (now.is_here and not patient):
            return True
        time.sleep(POLL_SECONDS)
    return other.is_here


@contextlib.contextmanager
def _beating(file: Location, holder: Holder) -> Iterator[None]:
    done = threading.Event()

    def beat() -> None:
        while not done.wait(BEAT_SECONDS):
            holder.beat += 1
            with contextlib.suppress(OSError):  # the run's own writes meet the same, and report it
                _write(file, holder)

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _records(root: Location) -> dict[Location, Holder]:
    return {file: holder for file in (root / HOLDERS).children() if (holder := _read(file))}


def _read(file: Location) -> Holder | None:
    try:
        return Holder.model_validate_json(file.read_bytes())
    except (FileNotFoundError, ValidationError):
        return None


def _write(file: Location, holder: Holder) -> None:
    file.write_bytes(holder.model_dump_json().encode())


def _withdraw(file: Location) -> None:
    with contextlib.suppress(OSError):  # a record that stays behind is that of a dead holder
        file.delete()
