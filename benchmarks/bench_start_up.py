"""How soon a small study is done, beside an earlier commit. Each is installed in a fresh clone."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from measure import report

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))
EARLIER = "8c919bd"
PAIRS = 5
_NO_SERVER = os.environ | {"PREFECT_API_URL": ""}


def seconds(*command: object, cwd: Path) -> float:
    began = time.perf_counter()
    subprocess.run(
        list(map(str, command)), cwd=cwd, env=_NO_SERVER, check=True, capture_output=True
    )
    return time.perf_counter() - began


def installed(commit: str, clone: Path) -> Path:
    seconds("git", "clone", ROOT, clone, cwd=ROOT)
    seconds("git", "checkout", commit, cwd=clone)
    report(f"make install, at {commit}", f"{seconds('make', 'install', cwd=clone):.0f} s", "none")
    return clone


def demo(clone: Path) -> float:
    return seconds("make", "demo", cwd=clone)


def first_run(clone: Path) -> float:
    """Of a study of four small files, in a new folder."""
    from support import Study

    shutil.rmtree(clone / "small", ignore_errors=True)
    Study(clone / "small").with_line_loss().save()
    return seconds(clone / ".venv/bin/quakeline", "run", "small", cwd=clone)


def run_after_a_change(clone: Path) -> float:
    with (clone / "small/events.csv").open("a") as file:
        file.write("\n")
    return seconds(clone / ".venv/bin/quakeline", "run", "small", cwd=clone)


def compare(work: Callable[[Path], float], clones: list[Path], pairs: int) -> str:
    """They take turns, since a shared host's speed drifts."""
    times = [[work(clone) for clone in clones] for _ in range(pairs)]
    earlier, now = map(median, zip(*times, strict=True))
    ratios = sorted(new / old for old, new in times)
    spread = f" ({ratios[0]:.2f} to {ratios[-1]:.2f})" * (pairs > 1)
    return f"{now:.1f} s against {earlier:.1f} s: {median(ratios):.2f}{spread}"


def main(clones: list[Path]) -> None:
    report("make demo, after installing", compare(demo, clones, 1), "0.6")
    report("A small study's first run", compare(first_run, clones, PAIRS), "0.6")
    report("A run after one table changes", compare(run_after_a_change, clones, PAIRS), "0.7")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main([installed(commit, Path(scratch, commit)) for commit in (EARLIER, "HEAD")])
