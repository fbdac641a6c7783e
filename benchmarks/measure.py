"""Timing shared by the benchmarks."""

import ctypes
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"


def command(*words: object) -> tuple[float, float]:
    """Run quakeline. Returns seconds, and the peak memory of its largest process in GB."""
    began = time.perf_counter()
    arguments = [sys.executable, "-P", "-m", "quakeline", *map(str, words)]
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"quakeline {words} failed")
    return time.perf_counter() - began, gigabytes(usage.ru_maxrss)


def step_seconds(study: Path, name: str) -> float:
    # Imported late, so that the other benchmarks' peaks of memory don't include it.
    from quakeline.warehouse.sql import run
    from quakeline.warehouse.storage import Storage

    with Storage(study / "warehouse.duckdb").reading() as connection:
        return run(connection, "SELECT seconds FROM audit.run_steps WHERE name = ?", [name])[0][0]


def gigabytes(max_rss: int) -> float:
    return max_rss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def peak_mb() -> float:
    """Of this process alone, whatever its parent held. NaN except on Linux."""
    if sys.platform != "linux":
        return float("nan")
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1000


def added_mb(work: Callable[[], object]) -> float:
    """How far the work raises this process's memory at its peak. NaN except on Linux."""
    if sys.platform != "linux":
        return float("nan")
    ctypes.CDLL(None).malloc_trim(0)  # or memory freed earlier would be used unseen
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before = peak_mb()
    work()
    return peak_mb() - before


def report(work: str, measured: str, target: str) -> None:
    print(f"{work:58} {measured:32} target: {target}", flush=True)
