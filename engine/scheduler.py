"""Do jobs in threads, each after those that it needs, within the cores and memory available."""

import os
from collections.abc import Callable, Iterable, Mapping, Set
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass
from pathlib import Path

import psutil

from ..problems import InputError, Problem
from ..readers.files import File

# A table takes some ten times its text in memory, and packed text is a fifth of its size.
_PER_BYTE_OF_TEXT, _PER_PACKED_BYTE = 10, 50
_PACKED = (".zip", ".gz", ".tgz", ".xlsx", ".xlsm", ".parquet", ".pbf", ".tif", ".tiff")
_WORKING_BYTES = {"datasets": 2**27, "models": 2**29, "analyses": 2**30}


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def free_bytes() -> float:
    """Return the memory that QUAKELINE_MEMORY_GB states, or else what the system has available."""
    if stated := os.environ.get("QUAKELINE_MEMORY_GB"):
        with suppress(ValueError):
            if float(stated) > 0:
                return float(stated) * 1e9
        message = f"QUAKELINE_MEMORY_GB must be a number above 0, not '{stated}'."
        raise InputError(Problem("", "", message))
    return float(psutil.virtual_memory().available)


def needed_bytes(section: str, files: Iterable[File], upstream: Iterable[Path]) -> int:
    """Guess a step's memory generously, from its files and the stored tables that it can read."""
    read = sum(
        len(file.data) * (_PER_PACKED_BYTE if file.suffix in _PACKED else _PER_BYTE_OF_TEXT)
        for file in files
    )
    stored = sum(file.stat().st_size for folder in upstream for file in folder.glob("*.parquet"))
    return _WORKING_BYTES[section] + read + stored * _PER_PACKED_BYTE


@dataclass(frozen=True)
class Job:
    work: Callable[[], None]
    after: Set[str]
    needs_bytes: Callable[[], int]  # asked once those before it have ended


def side_by_side(
    jobs: Mapping[str, Job], workers: int, memory_bytes: float, stop: Callable[[], None]
) -> None:
    """Do the jobs in threads. One that needs more memory than there is runs alone.

    On any error, `stop` tells those under way to end early, and the error is raised once they have.
    """
    waiting, running = dict(jobs), dict[Future[None], tuple[str, int]]()
    with ThreadPoolExecutor(workers, "step") as pool:
        try:
            while waiting or running:
                unfinished = {*waiting, *(name for name, _ in running.values())}
                for name, job in list(waiting.items()):
                    if len(running) < workers and unfinished.isdisjoint(job.after):
                        needs, taken = job.needs_bytes(), sum(n for _, n in running.values())
                        if not running or taken + needs <= memory_bytes:
                            # Prefect finds the flow that a task belongs to in the context.
                            running[pool.submit(copy_context().run, job.work)] = name, needs
                            del waiting[name]
                # With a time-out, Windows too lets Ctrl-C through.
                for future in wait(running, 1, FIRST_COMPLETED).done:
                    del running[future]
                    future.result()
        except BaseException:
            stop()
            raise
