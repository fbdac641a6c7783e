"""The commands `check`, `plan`, `run --try` and `run --watch` publish nothing."""

import glob
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from ..data_contracts import audit
from ..engine.gather import Gatherer
from ..engine.loading import load_study
from ..engine.past_runs import published_run
from ..engine.paths import study_path, warehouse_of
from ..engine.record import Unpublished
from ..engine.refresh import planned, tried
from ..engine.run import Run, import_kinds
from ..engine.store import Store
from ..engine.study_file import read_changes
from ..flows.notifications import unset_variables
from ..labels import how_many, list_of
from ..problems import InputError, OperationError, raise_if_any
from ..readers import files
from ..steps.datasets import Dataset
from ..steps.parquet import read_table
from ..warehouse.account import Account
from ..warehouse.comparison import Change, changes, moves
from ..warehouse.history import Recorded
from ..warehouse.storage import Storage
from ..warehouse.what_if import choices
from .display import (
    named_works,
    print_closing,
    print_headlines,
    print_moves,
    print_step_counts,
    print_warnings,
    progress_bars,
)
from .tables import print_table


def check(study: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        with progress_bars() as listener:
            run = Run(load_study(study_path(study)), Store(Path(scratch)), listener=listener)
            run.plan(Gatherer(listener))
            run.complete(checking=True)
        for name, outcome in run.outcomes.items():
            if outcome.status == "done":
                folder = run.store.folder(str(outcome.output_id))
                table = read_table(folder, audit.NOTES)
                notes = [] if table is None else table.assign(name=name).to_dict("records")
                notes += [{**note, "name": name} for note in run.steps[name].notes]
                print(f"{name} ({run.steps[name].entry.kind.name})")
                for note in notes:
                    if note["level"] != "warning":
                        print(f"  {note['message']}")
                if (bad := read_table(folder, audit.BAD_ROWS)) is not None:
                    for row in bad.head(30).itertuples():
                        print(f"  Set aside: {row.path}, row {row.row}: {row.reason}")
                print_warnings(notes)
    for message in unset_variables(run.study.header):
        listener.warn(message)
    raise_if_any(run.problems)
    print(f"No problems found in {how_many(len(run.steps), 'step')}.")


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
        for _ in _saves(study_path(study), changed):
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
    with published_run(storage) as old:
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
            print(f"\nNo longer in the study: {list_of(gone)}.")
    print(f"\n{len(run.pending)} of {how_many(len(run.steps), 'step')} would run. None has.")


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
        own += [f"it reads {list_of(inputs)}"] * (bool(inputs) and name in old.steps)
        why = "; ".join(own) or f"as for {run.steps[name].entry.base}"
    return why if name in run.pending else f"{why}, but it is computed already"


def _once(study: Path, storage: Storage, changed: Mapping[str, Any], workers: int | None) -> None:
    with (
        progress_bars(reuse=False) as listener,
        tried(study, storage, changed, workers, listener) as run,
    ):
        new = Unpublished(run)
        new.read_all()
    with published_run(storage) as old:
        said = {(note["name"], note["message"]) for note in old.notes} if old else set()
        print_warnings(note for note in new.notes if (note["name"], note["message"]) not in said)
        print(f"{run.study.header.name or study}: tried, and not published")
        print_step_counts(run.outcomes)
        if old:
            _print_beside(old, new)
        else:
            print_headlines(new, new.base_steps)
    print_closing(new)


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


def _saves(study: Path, changed: Mapping[str, Any]) -> Iterator[None]:
    """Yield at once, and after each save of the study or its data, even while the caller works."""
    from watchfiles import watch

    folder, patterns = study.parent.resolve(), {glob.escape(study.name)}
    while True:
        settings = (entry.settings for entry in load_study(study, changes=changed).entries.values())
        # A broken study hides its datasets, so those seen earlier are still watched.
        patterns |= {s.path for s in settings if isinstance(s, Dataset) and s.path}
        before = _paths_matching(folder, patterns)
        awaited = {(folder / pattern).resolve() for pattern in patterns}  # perhaps not there yet
        folders = {
            near for path in before | awaited for near in (path, path.parent) if near.is_dir()
        }
        batches = watch(
            *folders, watch_filter=None, recursive=False, rust_timeout=50, yield_on_timeout=True
        )
        with closing(batches):
            next(batches)  # it listens only from here on
            yield
            for batch in batches:
                saved = {Path(path) for _, path in batch}
                if saved and saved & (before | _paths_matching(folder, patterns)):
                    break


def _paths_matching(folder: Path, patterns: set[str]) -> set[Path]:
    found = set()
    for pattern in patterns:
        with suppress(OSError):
            for match in files.matches(folder, pattern):
                found |= {match}
                found |= set(files.parts(folder, match))
    return {(folder / path).resolve() for path in found}
