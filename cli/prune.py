"""quakeline prune"""

from datetime import timedelta
from pathlib import Path

from ..engine import maintenance
from ..engine.paths import state_folder, study_path
from ..flows.database import prune_records
from ..flows.journal import Journal
from ..flows.outbox import Outbox
from ..flows.queue import Queue
from ..problems import counted, listing
from ..warehouse.sql import now
from ..warehouse.storage import Storage
from .display import progress_bars


def runs(
    storage: Storage, keep: int | None, keep_days: float | None, named: list[int], dry_run: bool
) -> None:
    with progress_bars() as listener:
        doomed, freed_bytes = maintenance.prune(storage, keep, keep_days, named, dry_run, listener)
    _print(counted(len(doomed), "run"), doomed, freed_bytes, dry_run)


def earthquakes(storage: Storage, keep_days: float, named: list[str], dry_run: bool) -> None:
    old, waiting = maintenance.old_earthquakes(storage, keep_days, named), Queue(Journal(storage))
    doomed = [f for f, edited in old.items() if not edited and f.name not in waiting.waiting()]
    with progress_bars() as listener:
        freed_bytes = sum(maintenance.trim_earthquake(f, listener) for f in doomed if not dry_run)
    what = f"the warehouses of {counted(len(doomed), 'earthquake')}"
    _print(what, [folder.name for folder in doomed], freed_bytes, dry_run)
    if kept := [folder.name for folder in old if folder not in doomed]:
        print(f"Kept whole, as edited by you or waiting to be run: {listing(kept, 50)}.")


def prefect_records(storage: Storage, keep_days: float, dry_run: bool) -> None:
    if not (file := state_folder(storage) / "prefect" / "prefect.db").exists():
        print(f"Prefect has no records in {file.parent}. Those elsewhere are not ours to prune.")
        return

    def size_bytes() -> int:
        return sum(part.stat().st_size for part in file.parent.glob(f"{file.name}*"))

    before = size_bytes()
    count = prune_records(file, now() - timedelta(days=keep_days), dry_run)
    _print(f"Prefect's records of {counted(count, 'flow run')}", [], before - size_bytes(), dry_run)


def messages(study: Path, storage: Storage, dry_run: bool) -> None:
    outbox = Outbox(study_path(study), storage, print)
    letters = outbox.undelivered()
    outbox.discard([] if dry_run else letters)
    what = counted(len(letters), "undelivered message")
    print(f"Would give up {what}." if dry_run else f"Gave up {what}.")
    for letter in letters.values():
        print(f"  {letter['to']}: {letter['content']['subject']}")


def _print(what: str, names: list, freed_bytes: int, dry_run: bool) -> None:
    what += f" ({listing(names, 50)})" * bool(names)
    freed = f"{max(freed_bytes, 0) / 1e6:,.1f} MB"
    print(f"Would prune {what}." if dry_run else f"Pruned {what}, and freed {freed}.")
