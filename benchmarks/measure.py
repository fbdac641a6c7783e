"""Timing shared by the benchmarks."""

import os
import resource
import subprocess
import sys
import time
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


def gigabytes(max_rss: int) -> float:
    return max_rss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def peaks_gb() -> str:
    """Of this process, and of the largest that it has run."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return " and ".join(f"{gigabytes(usage.ru_maxrss):.2f}" for usage in usages) + " GB"


def report(work: str, measured: str, target: str) -> None:
    print(f"{work:58} {measured:32} target: {target}", flush=True)
