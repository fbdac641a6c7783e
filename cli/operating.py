"""The commands `status` and `prune` keep a served study in order."""

import json
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path

from ..engine import past_runs
from ..engine.paths import state_folder, study_path, warehouse_of
from ..engine.study_file import read_study_file
from ..flows.journal import Journal, Queue
from ..flows.monitoring import Status, status_of
from ..flows.notifications import Outbox
from ..flows.server_process import prune_records
from ..labels import how_many, list_of
from ..problems import InputError
from ..warehouse.sql import now
from ..warehouse.storage import Storage
from .display import progress_bars
from .tables import print_table


def status(study: Path, warehouse: Path | None, form: str) -> bool:
    """Print the status, and return whether all is well."""
    if not (path := study_path(study)).is_file():
        raise InputError(*read_study_file(path).problems)
    found = status_of(Outbox(path, warehouse_of(study, warehouse), print))
    if form == "json":
        print(json.dumps(asdict(found), ensure_ascii=False, indent=2))
    else:
        _print_status(found)
    return found.well


def _print_status(found: Status) -> None:
    print(f"{found.study}: {'all is well' if found.well else 'needs attention'}.")
    for trouble in found.troubles:
        print(f"  {trouble.text}".replace("\n", "\n    "))
    since = f", since {found.running_since}" * bool(found.running_since)
    print(f"\nRunning: {found.running or 'nothing'}{since}")
    print(f"Last poll: {found.last_poll or 'never'}")
    last = found.last_refresh
    run = f"run {last['run']}, " if last and last["run"] else ""
    print("Last refresh:", f"{last['at']} ({run}{last['status']})" if last else "never")
    print(f"Queue: {how_many(len(found.queue), 'earthquake')}")
    print(f"Undelivered: {how_many(len(found.undelivered), 'message')}")
    if found.queue:
        print()
        rows = [
            [
                one["title"] or one["earthquake"],
                "" if one["intensity"] is None else f"{one['intensity']:.1f}",
                "update" if one["reported"] else "new",
                one["state"],
                one["since"],
            ]
            for one in found.queue
        ]
        header = ["Earthquake", "Intensity", "Report", "State", "Since"]
        print_table(header, rows, [False, True, False, False, False])
    if found.undelivered:
        print()
        rows = [[one["to"], one["since"], one["subject"]] for one in found.undelivered]
        print_table(["To", "Since", "Message"], rows, [False] * 3)


def prune_runs(
    storage: Storage, keep: int | None, keep_days: float | None, named: list[int], dry_run: bool
) -> None:
    with progress_bars() as listener:
        doomed, freed_bytes = past_runs.prune(storage, keep, keep_days, named, dry_run, listener)
    _print_pruned(how_many(len(doomed), "run"), doomed, freed_bytes, dry_run)


def prune_earthquakes(storage: Storage, keep_days: float, named: list[str], dry_run: bool) -> None:
    old, waiting = past_runs.old_earthquakes(storage, keep_days, named), Queue(Journal(storage))
    doomed = [f for f, edited in old.items() if not edited and f.name not in waiting.waiting()]
    with progress_bars() as listener:
        freed_bytes = sum(past_runs.trim_earthquake(f, listener) for f in doomed if not dry_run)
    what = f"the warehouses of {how_many(len(doomed), 'earthquake')}"
    _print_pruned(what, [folder.name for folder in doomed], freed_bytes, dry_run)
    if kept := [folder.name for folder in old if folder not in doomed]:
        print(f"Kept whole, as edited by you or waiting to be run: {list_of(kept, 50)}.")


def prune_prefect_records(storage: Storage, keep_days: float, dry_run: bool) -> None:
    if not (file := state_folder(storage) / "prefect" / "prefect.db").exists():
        print(f"Prefect has no records in {file.parent}. Those elsewhere are not ours to prune.")
        return

    def size_bytes() -> int:
        return sum(part.stat().st_size for part in file.parent.glob(f"{file.name}*"))

    before = size_bytes()
    count = prune_records(file, now() - timedelta(days=keep_days), dry_run)
    _print_pruned(
        f"Prefect's records of {how_many(count, 'flow run')}", [], before - size_bytes(), dry_run
    )


def prune_messages(study: Path, storage: Storage, dry_run: bool) -> None:
    outbox = Outbox(study_path(study), storage, print)
    messages = outbox.undelivered()
    outbox.discard([] if dry_run else messages)
    what = how_many(len(messages), "undelivered message")
    print(f"Would give up {what}." if dry_run else f"Gave up {what}.")
    for message in messages.values():
        print(f"  {message['to']}: {message['content']['subject']}")


def _print_pruned(what: str, names: list, freed_bytes: int, dry_run: bool) -> None:
    what += f" ({list_of(names, 50)})" * bool(names)
    freed = f"{max(freed_bytes, 0) / 1e6:,.1f} MB"
    print(f"Would prune {what}." if dry_run else f"Pruned {what}, and freed {freed}.")
