"""Run our own Prefect server, and keep its SQLite database. `server.py` starts this process."""

import asyncio
import json
import os
import socket
import sqlite3
import sys
import tempfile
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from importlib import import_module
from pathlib import Path

from filelock import FileLock

from ..importing import quick_imports
from ..writing import copy_or_make
from .processes import end_abandoned_runs, stop_with_parent

# Prefect reads its settings as it is imported. These, which it will want, can be imported before.
_LIBRARIES = ("httpx", "uvicorn", "fastapi", "sqlalchemy.ext.asyncio", "docket", "alembic.command")


def main() -> None:
    with quick_imports(), suppress(ImportError):
        for name in _LIBRARIES:
            import_module(name)
    if not (line := sys.stdin.buffer.readline()):
        return
    asked = json.loads(line)
    with Path(asked["log"]).open("ab") as log:
        os.dup2(log.fileno(), sys.stderr.fileno())
    os.chdir(asked["folder"])
    os.environ.clear()
    os.environ.update(asked["environment"])
    listener = _bound(asked["port"], asked["standing"])
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    stop_with_parent(end_abandoned_runs)
    _serve(listener, asked["standing"])


def _bound(port: int, standing: bool) -> socket.socket:
    listener = socket.socket()
    if os.name == "posix":  # so that a restart need not wait for the port
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.bind(("127.0.0.1", port))
    port = listener.getsockname()[1]
    if standing:  # its automations and its pages call it back
        os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{port}/api"
        os.environ["PREFECT_SERVER_API_PORT"] = str(port)
        # Prefect's default would let any web page in the operator's browser call it.
        os.environ["PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS"] = f"http://127.0.0.1:{port}"
    return listener


def _serve(listener: socket.socket, standing: bool) -> None:
    with ExitStack() as stack:
        with quick_imports():
            import httpx
            import uvicorn
            from prefect.server.api.server import create_app
            from prefect.settings import temporary_settings

            if database := _own_database():
                _start_from_blank(database)
                if not (standing or _has_automations(database)):  # their services are slow to start
                    idle = temporary_settings({"server.services.triggers.enabled": False})
                    stack.enter_context(idle)
            app = create_app(ephemeral=not standing)
            # Routes are built as a request passes them, which is best done while the run imports.
            request = httpx.Request("GET", "http://127.0.0.1/api/past-every-route")
            asyncio.run(httpx.ASGITransport(app).handle_async_request(request))
        uvicorn.Server(uvicorn.Config(app, log_level="warning", lifespan="on")).run([listener])


def _own_database() -> Path | None:
    """Return the path of Prefect's database, or None if the user's settings put it elsewhere."""
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    file, url = settings.home / "prefect.db", settings.server.database.connection_url
    return file if url and url.get_secret_value() == f"sqlite+aiosqlite:///{file}" else None


def _start_from_blank(file: Path) -> None:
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


def _has_automations(file: Path) -> bool:
    # A first migration that was stopped may not have reached their table.
    made = _has_rows(file, "sqlite_master WHERE name = 'automation'")
    return made and _has_rows(file, "automation")


def prune_records(file: Path, before: datetime, dry_run: bool) -> int:
    """Delete the flow runs that ended earlier, with their tasks, logs and events, and count them.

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
    """SQLite itself copies it, since either file may have a write-ahead log beside it."""
    with closing(sqlite3.connect(source)) as one, closing(sqlite3.connect(target)) as other:
        one.backup(other)


if __name__ == "__main__":
    main()
