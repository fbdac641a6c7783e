"""The warehouse's files, and the swap that publishes a new version all at once.

The warehouse is a link to a file in `<warehouse>.versions/`. A run writes to a copy and then moves
the link, so open connections neither block it nor see half of it. Renaming a file into place would
not do: a process with one connection open would go on seeing the old data in new ones, and a log
left by a crashed client would make the new file unreadable.
"""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from ..problems import InputError, Problem
from . import migrations, schema
from .sql import Connection, attach, connect, run

# Older clients can't open the default format of newer ones.
_STORAGE = "STORAGE_VERSION 'v1.5.0'"


class Storage:
    def __init__(self, path: Path) -> None:
        self.path = path.parent.resolve() / path.name
        self._versions = self.path.with_name(self.path.name + ".versions")
        # Where there are no links and the warehouse is in use, the new version waits here.
        self.waiting = self._versions / "waiting.duckdb"

    def current(self) -> Path | None:
        """The file that holds the latest run, if there has been one."""
        if self.waiting.exists():
            return self.waiting
        if self.path.is_symlink() and not self.path.exists():
            message = (
                f"it links to {self.path.readlink()}, which is missing. Put that back, or delete "
                "the link to start a new warehouse."
            )
            raise InputError(Problem(str(self.path), "", message))
        if self.path.is_dir():
            raise InputError(Problem(str(self.path), "", "it is a folder; name a file in it."))
        return self.path.resolve() if self.path.exists() else None

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with ExitStack() as stack:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            connection = stack.enter_context(connect())
            file = self.current()
            if file is None:
                message = "there is no warehouse yet. Make one with 'quakeline run'."
                raise InputError(Problem(str(self.path), "", message))
            try:
                attach(connection, file, "TYPE duckdb, READ_ONLY")
            except duckdb.Error:
                # A client holds it for writing, or a run has just replaced it.
                copy = shutil.copyfile(self.current() or file, Path(scratch, "copy.duckdb"))
                self._attach(connection, copy, "READ_ONLY")
            migrations.version_of(connection, self.path)
            yield connection

    @contextmanager
    def next_version(self) -> Iterator[Connection]:
        """A private, migrated copy, which becomes the warehouse if the block ends well.

        The caller holds the lock that keeps out other runs.
        """
        previous = self.current()
        self._versions.mkdir(parents=True, exist_ok=True)
        draft = self._versions / "draft"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        file = draft / f"v{uuid.uuid4().hex[:12]}.duckdb"
        try:
            if previous:
                shutil.copyfile(previous, file)
            with connect() as connection:
                self._attach(connection, file, _STORAGE)
                run(connection, "BEGIN")
                if previous:
                    migrations.migrate(connection, self.path)
                else:
                    schema.create(connection, migrations.current_version())
                yield connection
                run(connection, "COMMIT; CHECKPOINT")
            with file.open("rb+") as written:
                os.fsync(written.fileno())
            self._swap(file, previous)
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _swap(self, file: Path, previous: Path | None) -> None:
        link = file.with_name("link")
        try:
            link.symlink_to(Path(self._versions.name, file.name))
        except OSError:
            self._swap_without_links(file)
            return
        file.replace(self._versions / file.name)
        try:
            link.replace(self.path)
        except PermissionError:
            (self._versions / file.name).replace(self.waiting)
            return
        if previous and previous.parent == self._versions:
            with suppress(PermissionError):  # Windows won't delete what a client has open
                previous.unlink()
                Path(f"{previous}.wal").unlink(missing_ok=True)

    def _swap_without_links(self, file: Path) -> None:
        file.replace(self.waiting)
        with suppress(PermissionError):
            Path(f"{self.path}.wal").unlink(missing_ok=True)
            self.waiting.replace(self.path)

    def _attach(self, connection: Connection, file: Path, options: str) -> None:
        try:
            attach(connection, file, f"TYPE duckdb, {options}")
        except duckdb.Error as error:
            message = "it can't be opened as a DuckDB file. Give --warehouse another path."
            raise InputError(Problem(str(self.path), "", message)) from error
