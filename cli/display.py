"""Progress and warnings, on stderr."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

from ..data_contracts import audit
from ..engine.hooks import Listener, Outcome
from ..shell import command_line
from ..warehouse.history import Recorded


@dataclass
class _Bar:
    label: str
    task: TaskID
    began: float
    quarter: int = 0


class Bars(Listener):
    """On a terminal, a live bar for each step under way. In a log, a line for each step and each
    quarter of long work."""

    def __init__(self, progress: Progress, reuse: bool) -> None:
        self._reuse = reuse
        self._progress, self._bars, self._lock = progress, dict[str, _Bar](), threading.Lock()

    def working(self, label: str, fraction: float | None = None, step: str = "") -> None:
        with self._lock:
            if step not in self._bars or label != self._bars[step].label:
                self._remove(step, "")
                task = self._progress.add_task(label, total=None if fraction is None else 1)
                self._bars[step] = _Bar(label, task, time.monotonic())
                if self._progress.disable and "waiting" in label:
                    self._say(label)
            bar, quarter = self._bars[step], int(4 * (fraction or 0))
            self._progress.update(bar.task, completed=fraction or 0)
            if (
                self._progress.disable
                and time.monotonic() - bar.began > 5
                and quarter > bar.quarter
            ):
                bar.quarter = quarter
                self._say(f"{label} {fraction:.0%}")

    def began(self, label: str, done: int = 0, count: int = 0) -> None:
        self._say(f"{done + 1} of {count}: {label}" if count else label)
        self.working(label, done / count if count else None)

    def finished(self, name: str, outcome: Outcome) -> None:
        with self._lock:
            self._remove(name)
        how = "reused" if outcome.reused else f"{outcome.status} in {outcome.seconds:.1f} s"
        if self._reuse or not outcome.reused:
            self._say(f"{name}: {how}")

    def _remove(self, *steps: str) -> None:
        for step in set(steps) & self._bars.keys():
            self._progress.remove_task(self._bars.pop(step).task)

    def warn(self, message: str) -> None:
        self._say(f"warning: {message}")

    def _say(self, text: str) -> None:
        self._progress.console.print(text, markup=False, highlight=False, soft_wrap=True)


@contextmanager
def progress_bars(reuse: bool = True) -> Iterator[Bars]:
    """`reuse` is whether to name the steps that are reused."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(
        *columns,
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    ) as progress:
        yield Bars(progress, reuse)


def print_warnings(notes: Iterable[Mapping[str, Any]]) -> None:
    for note in notes:
        if note["level"] == "warning":
            print(f"warning: {note['name']}: {note['message']}", file=sys.stderr)


def print_run_warnings(run: Recorded) -> None:
    """Those of its steps, and the thresholds that it crossed."""
    print_warnings(run.notes)
    crossings = run.rows(audit.CROSSINGS)
    print_warnings({**row, "level": "warning", "name": row["threshold"]} for row in crossings)


def command(name: str, study: Path, warehouse: Path | None) -> str:
    """One to suggest, for the same study and warehouse."""
    where = ["--warehouse", str(warehouse)] if warehouse else []
    return command_line("quakeline", name, study, *where)
