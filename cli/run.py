"""quakeline run"""

import math
import shlex
from collections import defaultdict
from pathlib import Path
from typing import Any

from ..flows.launch import launch
from ..warehouse.queries import of_run
from .display import print_warnings, progress_bars
from .tables import print_table

_FIGURES_ACROSS = 3


def run(study: Path, warehouse: Path | None, workers: int | None) -> None:
    with progress_bars() as listener:
        job = launch(study, warehouse, workers, listener)
    assert job.run_id is not None
    with job.storage.reading() as connection:
        print_warnings(of_run(connection, "audit.notes", job.run_id))
        headlines = of_run(connection, "audit.headlines", job.run_id, "position")
    if job.storage.waiting.exists():
        message = (
            f"{job.storage.path.name} is in use, so other clients see this run only in "
            f"{job.storage.waiting}, until the next run finds it free."
        )
        print_warnings([{"level": "warning", "name": "publish", "message": message}])

    header, steps = job.run.study.header, job.run.steps
    reused = sum(outcome.reused for outcome in job.run.outcomes.values())
    print(f"{header.name or study}: run {job.run_id} published to {job.storage.path}")
    print(f"Steps computed: {len(steps) - reused}. Reused: {reused}.")
    for name, step in steps.items():
        if rows := [row for row in headlines if row["name"] == name]:
            print(f"\n{name} ({step.entry.kind.name})")
            _print_figures(rows, header.currency)
    if any(row["standard_error"] for row in headlines):
        print("\n± is the standard error of sampling; it leaves out the uncertainty of the inputs.")
    queries = [step.entry.kind.query for step in steps.values() if step.entry.kind.query]
    if queries:
        words = [
            "quakeline",
            "sql",
            str(study),
            *(["--warehouse", str(warehouse)] if warehouse else []),
        ]
        print(f'\nTry:\n  {shlex.join(words)} "{queries[0]}"')


def _print_figures(rows: list[dict[str, Any]], currency: str) -> None:
    """A row for each subject and a column for each figure."""
    cells: dict[str, dict[str, str]] = defaultdict(dict)
    for row in rows:
        unit = currency if row["unit"] == "money" else row["unit"]
        title = row["figure"] + (f" ({unit})" if unit else "")
        cells[row["subject"]][title] = _figure(row["value"], row["standard_error"])
    alike = defaultdict(list)
    for subject, own in cells.items():
        alike[tuple(own)].append(subject)
    for titles, subjects in alike.items():
        for start in range(0, len(titles), _FIGURES_ACROSS):
            shown = titles[start : start + _FIGURES_ACROSS]
            body = [[subject, *(cells[subject][title] for title in shown)] for subject in subjects]
            print()
            print_table(["", *shown], body, [False] + [True] * len(shown))


def _figure(value: float | None, error: float | None) -> str:
    """Four significant digits, which is more than any input has."""
    if not value:
        return "" if value is None else "0"
    if abs(value) < 10_000 and value.is_integer() and not error:
        return f"{value:,.0f}"
    if abs(value) < 1e-4 and not error:
        return f"{value:.3e}"
    places = 3 - math.floor(math.log10(abs(value)))
    share = error / abs(value) if error else 0
    spread = f" ± {max(share, 0.001):.1%}" if share > 1e-6 else ""
    return f"{round(value, places):,.{max(places, 0)}f}{spread}"
