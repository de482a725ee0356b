"""Clocks, caps and tables."""

import multiprocessing
import os
import resource
import time
from collections.abc import Callable, Iterable, Sequence
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

MEMORY_CAP = 4 * 2**30


class Timed(NamedTuple):
    seconds: float
    value: Any
    stopped: str | None = None  # why a peer gave no answer; `seconds` is then how long it had tried


def timed(work: Callable[[], Any], repeats: int = 1) -> Timed:
    """The quickest of some runs."""
    best = None
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        seconds = time.perf_counter() - start
        best = seconds if best is None else min(best, seconds)
    return Timed(best, value)


def capped(prepare: Callable[..., Callable[[], Any]], *arguments: object, seconds: float) -> Timed:
    """Time the function that `prepare` returns, in a process of its own with limited time and memory."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(theirs, prepare, arguments))
    process.start()
    theirs.close()
    ours.recv()
    start = time.perf_counter()
    try:
        return ours.recv() if ours.poll(seconds) else Timed(seconds, None, "time")
    except EOFError:
        return Timed(time.perf_counter() - start, None, "memory")
    finally:
        process.kill()
        process.join()


def _child(pipe: Connection, prepare: Callable[..., Callable[[], Any]], arguments: tuple[object, ...]) -> None:
    work = prepare(*arguments)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # C++ peers are loud when memory runs out
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    pipe.send("ready")
    start = time.perf_counter()
    try:
        pipe.send(timed(work))
    except MemoryError:
        pipe.send(Timed(time.perf_counter() - start, None, "memory"))
    except Exception as error:
        pipe.send(Timed(time.perf_counter() - start, None, type(error).__name__))


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    rule = ["---"] * text_columns + ["--:"] * (len(header) - text_columns)
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, rule, *rows)]
    return "\n".join([f"### {title}", "", *lines])


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 99.5 else f"{value:#.3g}"
