"""quakeline run --try, run --watch, and quakeline plan"""

import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..data_contracts import audit
from ..engine.loading import load_study
from ..engine.paths import study_path, warehouse_of
from ..engine.record import Unpublished
from ..engine.run import Run, import_kinds
from ..engine.study_file import read_changes
from ..engine.trial import on_show, planned, tried
from ..engine.watching import saves
from ..problems import InputError, OperationError, counted, listing
from ..warehouse.account import Account
from ..warehouse.branches import choices
from ..warehouse.comparison import Change, changes, moves
from ..warehouse.history import Recorded
from ..warehouse.storage import Storage
from .display import print_warnings, progress_bars
from .figures import SAMPLING_ALONE, named_works, print_headlines, print_moves, print_variants
from .tables import print_table


def try_out(
    study: Path, warehouse: Path | None, settings: Sequence[str], workers: int | None, watch: bool
) -> None:
    storage, changed = warehouse_of(study, warehouse), read_changes(settings)
    if not watch or not study_path(study).is_file():
        _once(study, storage, changed, workers)
        return
    # Imported now, so that the first save is as quick as the rest.
    entries = load_study(study_path(study), changes=changed).entries.values()
    import_kinds(entry.kind for entry in entries)
    with suppress(KeyboardInterrupt):
        for _ in saves(study_path(study), changed):
            began = time.monotonic()
            try:
                _once(study, storage, changed, workers)
            except (InputError, OperationError) as error:
                print(
                    *(f"error: {line}" for line in str(error).splitlines()),
                    sep="\n",
                    file=sys.stderr,
                )
            took = f"That took {time.monotonic() - began:.1f} s."
            print(f"\n{took} Watching the study and its files; Ctrl-C stops.\n", flush=True)


def plan(study: Path, warehouse: Path | None, settings: Sequence[str]) -> None:
    storage = warehouse_of(study, warehouse)
    with progress_bars() as listener:
        run = planned(study, storage, read_changes(settings), listener)
    with on_show(storage) as old:
        found = changes(old, Unpublished(run)) if old else []
        rows = [
            [
                name,
                step.entry.kind.name,
                "run" if name in run.pending else "reuse",
                _reason(run, name, old, found),
            ]
            for name, step in run.steps.items()
        ]
        print_table(["Step", "Kind", "Would", "Why"], rows, [False] * 4)
        if gone := [name for name in (old.steps if old else ()) if name not in run.steps]:
            print(f"\nNo longer in the study: {listing(gone)}.")
    print(f"\n{len(run.pending)} of {counted(len(run.steps), 'step')} would run. None has.")


def _reason(run: Run, name: str, old: Recorded | None, found: list[Change]) -> str:
    def is_as_published(step: str) -> bool:
        published = old.steps.get(step, {}) if old else {}
        return published.get("fingerprint") == run.steps[step].fingerprint

    if old is None:
        why = "nothing has been published"
    elif is_as_published(name):
        return "a later step needs its tables again" if name in run.pending else ""
    else:
        own = [
            {"step": "it is new", "code": "its code changed"}.get(change.what, change.detail)
            for change in found
            if change.name == name
        ]
        inputs = [n for n in sorted(run.study.graph.predecessors(name)) if not is_as_published(n)]
        own += [f"it reads {listing(inputs)}"] * (bool(inputs) and name in old.steps)
        why = "; ".join(own) or f"as for {run.steps[name].entry.base}"
    return why if name in run.pending else f"{why}, but it is computed already"


def _once(study: Path, storage: Storage, changed: Mapping[str, Any], workers: int | None) -> None:
    with (
        progress_bars(reuse=False) as listener,
        tried(study, storage, changed, workers, listener) as run,
    ):
        new = Unpublished(run)
        new.read_all()
    reused = sum(outcome.reused for outcome in run.outcomes.values())
    with on_show(storage) as old:
        said = {(note["name"], note["message"]) for note in old.notes} if old else set()
        print_warnings(note for note in new.notes if (note["name"], note["message"]) not in said)
        print(f"{run.study.header.name or study}: tried, and not published")
        print(f"Steps computed: {len(run.steps) - reused}. Reused: {reused}.")
        if old:
            _print_beside(old, new)
        else:
            print_headlines(new, new.base_steps)
    print_variants(new)
    if any(row["standard_error"] for row in new.headlines):
        print(f"\n{SAMPLING_ALONE}")


def _print_beside(old: Recorded, new: Account) -> None:
    for change in changes(old, new):
        if change.what in ("data", "setting"):
            print(f"{change.name or '(study)'}: {change.detail}")
    moved = [move for move in moves(old, new) if move.name in old.steps]
    for name in dict.fromkeys(move.name for move in moved):
        print(f"\n{name} ({old.steps[name]['kind']})\n")
        print_moves([m for m in moved if m.name == name], f"Published (run {old.run_id})", "Tried")
    print_headlines(new, added := [name for name in new.base_steps if name not in old.steps])
    for choice in choices(old, {"tried": (set(new.base_steps), new.rows(audit.CHOICES))}):
        if choice.differing and (works := choice.others["tried"]) is not None:
            print(f"\n{choice.name}, {choice.subject}")
            print(f"  No longer chosen: {named_works(choice.works - works)}.")
            print(f"  Newly chosen: {named_works(works - choice.works)}.")
    if not moved and not added:
        print(f"\nEvery headline figure is as published in run {old.run_id}.")
