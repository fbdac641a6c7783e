"""The SQLite database of a Prefect server of our own."""

import asyncio
import sqlite3
import tempfile
from contextlib import closing
from datetime import datetime
from pathlib import Path

from filelock import FileLock

from ..cache import copy_or_make


def own_database() -> Path | None:
    """None if the user's settings put it elsewhere."""
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    file, url = settings.home / "prefect.db", settings.server.database.connection_url
    return file if url and url.get_secret_value() == f"sqlite+aiosqlite:///{file}" else None


def start_from_blank(file: Path) -> None:
    """Migrating a new database takes seconds, so it is done once, and the result is copied."""
    import prefect
    from prefect.server.database import provide_database_interface

    def migrate(blank: Path) -> None:
        asyncio.run(provide_database_interface().create_db())
        _copy(file, blank)

    file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with FileLock(f"{file}.lock"), tempfile.TemporaryDirectory() as scratch:
        if not _has_rows(file, "sqlite_master"):
            blank = Path(scratch, "blank.db")
            copy_or_make(f"prefect-{prefect.__version__}.db", blank, migrate)
            _copy(blank, file)


def has_automations(file: Path) -> bool:
    # A first migration that was stopped may not have reached their table.
    made = _has_rows(file, "sqlite_master WHERE name = 'automation'")
    return made and _has_rows(file, "automation")


def prune_records(file: Path, before: datetime, dry_run: bool) -> int:
    """Flow runs that ended earlier, with their tasks, logs and events. Returns their number.

    Prefect's own clean-up needs a server that stays up, and gives no disk back.
    """
    cut = [f"{before:%Y-%m-%d %H:%M:%S.%f}"]
    # One with no end may be under way. After a day it is taken to have been killed.
    ended = "coalesce(end_time, datetime(updated, '+1 day'))"
    old = f"FROM flow_run WHERE {ended} < ? AND state_type <> 'SCHEDULED'"
    with closing(sqlite3.connect(file, timeout=60)) as database:
        [(count,)] = database.execute(f"SELECT count(*) {old}", cut)
        if not dry_run:
            database.execute("PRAGMA foreign_keys = ON")  # which takes their states and tasks
            with database:
                for table in ("log", "artifact", "artifact_collection"):
                    database.execute(
                        f"DELETE FROM {table} WHERE flow_run_id IN (SELECT id {old})", cut
                    )
                for table in ("events", "event_resources"):
                    database.execute(f"DELETE FROM {table} WHERE occurred < ?", cut)
                database.execute(f"DELETE {old}", cut)
            database.executescript("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")
    return int(count)


def _has_rows(file: Path, rows: str) -> bool:
    with closing(sqlite3.connect(file)) as database:
        return bool(database.execute(f"SELECT 1 FROM {rows} LIMIT 1").fetchall())


def _copy(source: Path, target: Path) -> None:
    """By SQLite itself, since either may have a write-ahead log beside it."""
    with closing(sqlite3.connect(source)) as one, closing(sqlite3.connect(target)) as other:
        one.backup(other)
