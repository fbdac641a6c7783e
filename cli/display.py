"""Print what several commands share: progress and warnings on stderr, and headline figures."""

import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby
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
from ..figures import percent, rounded, signed
from ..labels import list_of
from ..shell import command_line
from ..warehouse.account import Account, Record
from ..warehouse.comparison import Move
from ..warehouse.history import Recorded
from ..warehouse.what_if import Choice, Work, variant_choices, variant_rows
from .tables import print_table

_FIGURES_ACROSS = 3
_SAMPLING_ALONE = (
    "± is the standard error of sampling; it leaves out the uncertainty of the inputs."
)


@dataclass
class _Bar:
    label: str
    task: TaskID
    began: float
    quarter: int = 0


class Bars(Listener):
    """Shows a bar for each running step, or in a log a line for each quarter of long work."""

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


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def print_warnings(notes: Iterable[Mapping[str, Any]]) -> None:
    for note in notes:
        if note["level"] == "warning":
            warn(f"{note['name']}: {note['message']}")


def print_run_warnings(run: Recorded) -> None:
    """Print the warnings of a run's steps, and the thresholds that it crossed."""
    print_warnings(run.notes)
    for row in run.rows(audit.CROSSINGS):
        warn(f"{row['threshold']}: {row['message']}")


def command(name: str, study: Path, warehouse: Path | None) -> str:
    """Return a command line to suggest, for the same study and warehouse."""
    where = ["--warehouse", str(warehouse)] if warehouse else []
    return command_line("quakeline", name, study, *where)


def print_step_counts(outcomes: Mapping[str, Outcome]) -> None:
    reused = sum(outcome.reused for outcome in outcomes.values())
    print(f"Steps computed: {len(outcomes) - reused}. Reused: {reused}.")


def print_closing(run: Account) -> None:
    """Print what follows a run's headlines: its variants, and the meaning of ±."""
    _print_variants(run)
    if any(row["standard_error"] for row in run.headlines):
        print(f"\n{_SAMPLING_ALONE}")


def print_headlines(run: Account, steps: Iterable[str]) -> None:
    for name in steps:
        if rows := [row for row in run.headlines if row["name"] == name]:
            print(f"\n{name} ({run.steps[name]['kind']})")
            _print_figures(rows, run)
            caveats = run.caveats(name)
            print(end="\n" * bool(caveats))
            for caveat in caveats:
                label = {"left_out": "Left out", "assumed": "Assumed"}[caveat.reason]
                print(f"! {label} ({', '.join(caveat.steps)}): {caveat.brief}")


def print_moves(moves: Sequence[Move], before: str, after: str) -> None:
    rows = [
        [m.subject, m.title, *m.shown, signed(m.difference, m.standard_error), m.change]
        for m in moves
    ]
    print_table(["", "", before, after, "Difference", "Change"], rows, [False] * 2 + [True] * 4)


def _print_variants(run: Account) -> None:
    tables = variant_rows(run)
    moved = (row for row in tables[audit.VARIANT_FIGURES] if row["base"] != row["value"])
    shown = set()
    for variant, rows in groupby(moved, lambda row: row["variant"]):
        print(f"\nVariant {variant}\n")
        shown.add(variant)
        cells = [
            [
                *run.named(row),
                rounded(row["base"]),
                rounded(row["value"]),
                signed(row["difference"], row["difference_se"]) + " *" * (not row["paired"]),
                percent(row["base"], row["value"]),
            ]
            for row in rows
        ]
        header = ["", "", "", "Base", variant, "Difference", "Change"]
        print_table(header, cells, [False] * 3 + [True] * 4)
    if not all(row["paired"] for row in tables[audit.VARIANT_FIGURES]):
        print("\n* This error takes no account of the draws being the same, and is overstated.")
    idle = [v["variant"] for v in run.rows(audit.VARIANTS) if v["changes"] != "{}"]
    if idle := [variant for variant in idle if variant not in shown]:
        print(f"\nNo headline figure moves in {list_of(idle)}.")
    if tree := [row for row in tables[audit.LOGIC_TREE] if row["least"] != row["greatest"]]:
        print("\nLogic tree\n")
        cells = [
            [
                *run.named(row),
                rounded(row["mean"], row["mean_se"]),
                rounded(row["least"]),
                rounded(row["greatest"]),
            ]
            for row in tree
        ]
        header = ["", "", "", "Weighted mean", "Least", "Greatest"]
        print_table(header, cells, [False] * 3 + [True] * 3)
    print_choices(variant_choices(run), "variant")


def print_choices(choices: Sequence[Choice], case: str) -> None:
    for choice in choices:
        print(f"\n{choice.name}, {choice.subject}: {named_works(choice.works)}")
        if not choice.differing:
            print(f"  The same in every {case}.")
            continue
        print(f"  It changes with: {list_of(choice.differing, 30)}.")
        print(f"  Chosen in every {case}: {named_works(choice.always)}.")


def named_works(works: Iterable[Work]) -> str:
    named = [place if place == work else f"{place} ({work})" for place, work in sorted(works)]
    rest = f"; and {len(named) - 8:,} more" * (len(named) > 8)
    return "; ".join(named[:8]) + rest or "nothing"


def _print_figures(rows: list[Record], run: Account) -> None:
    """Print a row for each subject and a column for each figure."""
    cells: dict[str, dict[str, str]] = defaultdict(dict)
    for row in rows:
        cells[row["subject"]][run.title(row)] = rounded(row["value"], row["standard_error"])
    alike = defaultdict(list)
    for subject, values in cells.items():
        alike[tuple(values)].append(subject)
    for titles, subjects in alike.items():
        for start in range(0, len(titles), _FIGURES_ACROSS):
            shown = titles[start : start + _FIGURES_ACROSS]
            body = [[subject, *(cells[subject][title] for title in shown)] for subject in subjects]
            print()
            print_table(["", *shown], body, [False] + [True] * len(shown))
