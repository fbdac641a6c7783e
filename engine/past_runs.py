"""Open, accept, add to and prune the runs that a warehouse has recorded."""

import getpass
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from datetime import timedelta
from pathlib import Path

from ..data_contracts import audit
from ..data_contracts.contract import Contract
from ..problems import InputError, Problem, suggest_or_list
from ..tasks.registry import CONTRACTS
from ..warehouse import history, publish, sql
from ..warehouse.history import Recorded
from ..warehouse.publish import Row, insert, set_status
from ..warehouse.sql import now, run
from ..warehouse.storage import Storage
from ..warehouse.tables import RunTables
from .hooks import Listener
from .lock import locked
from .paths import AS_MADE, earthquakes_folder, state_folder, study_path, warehouse_of
from .store import store_of


@contextmanager
def opened(storage: Storage, run_id: int | None) -> Iterator[RunTables]:
    with storage.reading(CONTRACTS) as connection:
        yield RunTables(connection, run_id, CONTRACTS)


@contextmanager
def published_run(storage: Storage) -> Iterator[Recorded | None]:
    """Open the latest published run, if there is one."""
    if not storage.current():
        yield None
        return
    with storage.reading(CONTRACTS) as connection:
        run_id = history.latest(connection, "published")
        yield None if run_id is None else Recorded(connection, run_id)


def accept(storage: Storage, run_id: int | None, reason: str | None, listener: Listener) -> int:
    """Publish a held run: the one named, or the only one that differs from the rest."""
    storage.required()
    with locked(storage, listener), storage.next_version(CONTRACTS) as connection:
        waiting = history.awaiting_acceptance(connection)
        if run_id is not None and run_id not in waiting:
            status = Recorded(connection, run_id).summary["status"]
            why = "a later run has been published" if status == "held" else f"it is {status}"
            raise InputError(Problem("", "", f"Run {run_id} can't be accepted: {why}."))
        if not waiting:
            raise InputError(Problem("", "", "No run is waiting to be accepted."))
        # A schedule may have held another release since the one that was looked at.
        outputs = {Recorded(connection, held).outputs for held in waiting}
        if run_id is None and len(outputs) > 1:
            message = f"Runs {', '.join(map(str, waiting))} are held, and differ. Name one."
            raise InputError(Problem("", "", message))
        run_id = run_id or waiting[-1]
        set_status(connection, run_id, "published")
        row = {"run_id": run_id, "accepted_at": now(), "accepted_by": _account(), "reason": reason}
        insert(connection, audit.ACCEPTANCES, [row])
    return run_id


def attach(
    storage: Storage,
    run_id: int,
    tables: Mapping[Contract, Sequence[Row]],
    listener: Listener | None = None,
) -> None:
    """Give a run these rows, in place of any that it has. With no listener, the lock is held."""
    lock = locked(storage, listener) if listener else nullcontext()
    with lock, storage.next_version(CONTRACTS) as connection:
        Recorded(connection, run_id)  # which may have been pruned meanwhile
        for contract, rows in tables.items():
            run(connection, f"DELETE FROM {contract.table} WHERE run_id = ?", [run_id])
            insert(connection, contract, [{**row, "run_id": run_id} for row in rows])


def prune(
    storage: Storage,
    keep: int | None,
    keep_days: float | None,
    keep_runs: Sequence[int],
    dry_run: bool,
    listener: Listener,
) -> tuple[list[int], int]:
    """Remove the runs that no option keeps, and whatever only they used.

    Returns their numbers, and the bytes freed.
    """
    storage.required()
    since = None if keep_days is None else now() - timedelta(days=keep_days)
    with locked(storage, listener):
        with storage.reading(CONTRACTS) as connection:
            doomed = publish.unwanted(connection, keep or 0, since, keep_runs)
        if dry_run:
            return doomed, 0
        before = _size_bytes(storage)
        if doomed:
            with storage.next_version(CONTRACTS, compact=True) as connection:
                publish.delete_runs(connection, doomed)
        # Files go only once no warehouse names them, so that a crash here loses nothing.
        with storage.reading() as connection:
            storage.archive.keep_only(sql.input_hashes(connection))
            outputs = sql.stored_outputs(connection)
        store = store_of(storage)
        for output_id in set(store.outputs()) - outputs:
            store.discard(output_id)
        return doomed, before - _size_bytes(storage)


def old_earthquakes(storage: Storage, keep_days: float, keep: Sequence[str]) -> dict[Path, bool]:
    """Find the folders whose last run is older, and whether each one's study has been edited."""
    folders = {path.name: path for path in sorted(earthquakes_folder(storage).glob("[!.]*/"))}
    for name in set(keep) - folders.keys():
        message = f"there is no earthquake '{name}'.{suggest_or_list(name, folders, 'There are')}"
        raise InputError(Problem("--keep-earthquake", "", message))
    found, since = {}, time.time() - keep_days * 86_400
    for name, folder in folders.items():
        file, made = warehouse_of(folder, None).current(), folder / AS_MADE
        if file and made.exists() and name not in keep and file.stat().st_mtime < since:
            found[folder] = made.read_bytes() != study_path(folder).read_bytes()
    return found


def trim_earthquake(folder: Path, listener: Listener) -> int:
    """Delete all but an earthquake's study, bulletins and reports. Return the bytes freed."""
    storage = warehouse_of(folder, None)
    with locked(storage, listener):
        before = _size_bytes(storage)
        storage.path.unlink(missing_ok=True)
        for part in (*folder.glob(f"{storage.path.name}.*/"), state_folder(storage) / "steps"):
            shutil.rmtree(part, ignore_errors=not part.exists())
    return before


def _size_bytes(storage: Storage) -> int:
    steps = (state_folder(storage) / "steps").glob("*/*")
    files = storage.required(), *storage.archive.folder.glob("*"), *steps
    return sum(file.stat().st_size for file in files)


def _account() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's account may have no name
        return "unknown"
