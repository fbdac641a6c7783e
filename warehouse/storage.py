"""Keep the warehouse's files and its archive of inputs, and publish a new version all at once.

The warehouse is a link to a file in `<warehouse>.versions/`. A run writes to a copy and then moves
the link, so open connections neither block it nor see half of it. Renaming a file into place would
not do: a process with one connection open would go on seeing the old data in new ones, and a log
left by a crashed client would make the new file unreadable.
"""

import errno
import hashlib
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Sequence, Set
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from ..data_contracts.contract import Contract
from ..problems import InputError, OperationError, Problem
from ..writing import copy_or_make
from . import migrations, plain_views, schema
from .sql import Connection, attach, connect, literal, run

_HASH = re.compile("[0-9a-f]{64}")
_DRAFT = "draft"

# Older clients can't open the default format of newer ones.
_STORAGE = "STORAGE_VERSION 'v1.5.0'"
_IN_PLAY = "versions.txt"


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def keep(self, sha256: str, data: bytes) -> None:
        """A copy that has been damaged is replaced. The caller holds the warehouse's lock."""
        path, draft = self.folder / sha256, self.folder / _DRAFT
        with suppress(OSError):
            if path.read_bytes() == data:
                return
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def read(self, sha256: str) -> bytes:
        """Raises LookupError unless those very bytes are there."""
        path = self.folder / sha256
        if not _HASH.fullmatch(sha256) or not path.is_file():
            raise LookupError(f"its copy {path} is missing.")
        data = path.read_bytes()
        if hashlib.sha256(data).hexdigest() != sha256:
            raise LookupError(f"its copy {path} has been altered.")
        return data

    def keep_only(self, hashes: Set[str]) -> None:
        for path in self.folder.glob("*"):
            if _HASH.fullmatch(path.name) and path.name not in hashes:
                path.unlink()


def write_blank(file: Path, contracts: Sequence[Contract]) -> None:
    """Write a warehouse with every table and no run. That takes seconds, so it is done once."""
    version = migrations.current_version()

    def declare(file: Path) -> None:
        with connect() as connection:
            attach(connection, file, _STORAGE)
            run(connection, "BEGIN")
            schema.create(connection, version)
            if contracts:
                schema.bring_up_to_date(connection, contracts)
            run(connection, "COMMIT; CHECKPOINT")

    name = f"warehouse-{version}-{duckdb.__version__}-{schema.digest(*contracts)[:16]}.duckdb"
    copy_or_make(name, file, declare)


class Storage:
    def __init__(self, path: Path) -> None:
        self.path = path.parent.resolve() / path.name
        self._versions = self.path.with_name(self.path.name + ".versions")
        # Where there are no links and the warehouse is in use, the new version waits here.
        self.waiting = self._versions / "waiting.duckdb"
        self.archive = Archive(self.path.with_name(self.path.name + ".archive"))

    def current(self) -> Path | None:
        """Return the file that holds the latest run, if there has been one."""
        if self.waiting.exists():
            return self.waiting
        if self.path.is_symlink() and not self.path.exists():
            message = (
                f"it links to {self.path.readlink()}, which is missing. Put that back (a copy "
                "must follow the link, as cp -L does), or delete the link to start a new warehouse."
            )
            raise InputError(Problem(str(self.path), "", message))
        if self.path.is_dir():
            raise InputError(Problem(str(self.path), "", "it is a folder; name a file in it."))
        return self.path.resolve() if self.path.exists() else None

    def required(self) -> Path:
        if file := self.current():
            return file
        message = "there is no warehouse yet. Make one with 'quakeline run'."
        raise InputError(Problem(str(self.path), "", message))

    def check_readable(self) -> None:
        """A warehouse that can't be read is refused, and left as it is. There need not be one."""
        if self.current():
            with self.reading():
                pass

    @contextmanager
    def reading(
        self, contracts: Sequence[Contract] = (), afresh: bool = False
    ) -> Iterator[Connection]:
        """Given `contracts`, a warehouse of an earlier release is read through an updated copy.

        `afresh` reads any through a copy that trusts none of its views.
        """
        with ExitStack() as stack:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            connection = stack.enter_context(connect())
            file = self.required()
            try:
                attach(connection, file, "TYPE duckdb, READ_ONLY")
            except duckdb.Error:
                # A client holds it for writing, or a run has just replaced it.
                file = shutil.copyfile(self.current() or file, Path(scratch, "copy.duckdb"))
                self._attach(connection, file, "READ_ONLY")
            migrations.version_of(connection, self.path)
            if afresh or (contracts and not schema.is_up_to_date(connection, contracts)):
                run(connection, "USE memory; DETACH warehouse")
                with suppress(FileNotFoundError):  # a killed client's changes, which readers see
                    shutil.copyfile(f"{file}.wal", Path(scratch, "new.wal"))
                file = shutil.copyfile(file, Path(scratch, "new"))
                self._attach(connection, file, _STORAGE)
                run(connection, "BEGIN")
                migrations.migrate(connection, self.path)
                if afresh:
                    schema.keep_only_stored(connection, contracts)
                schema.bring_up_to_date(connection, contracts)
                plain_views.renew(connection, contracts)
                run(connection, "COMMIT; USE memory; DETACH warehouse")
                self._attach(connection, file, "READ_ONLY")
            yield connection

    @contextmanager
    def next_version(
        self, contracts: Sequence[Contract] = (), compact: bool = False
    ) -> Iterator[Connection]:
        """Yield a private, up-to-date copy, which becomes the warehouse if the block ends well.

        The caller holds the lock that keeps out other runs. DuckDB never gives back the space of
        deleted rows, so `compact` writes what is left to a new file.
        """
        previous, draft = self.current(), self._versions / "draft"
        self._clear(draft)
        file = draft / f"v{uuid.uuid4().hex[:12]}.duckdb"
        working = draft / "working.duckdb" if compact else file
        try:
            draft.mkdir(parents=True)
            linked = previous if previous and previous.parent == self._versions else file
            (draft / _IN_PLAY).write_text(f"{file.name}\n{linked.name}")
            if previous:
                shutil.copyfile(previous, working)
            else:
                write_blank(working, contracts)
            with connect() as connection:
                self._attach(connection, working, _STORAGE)
                run(connection, "BEGIN")
                migrations.migrate(connection, self.path)
                if contracts:
                    schema.bring_up_to_date(connection, contracts)
                yield connection
                if contracts:
                    plain_views.renew(connection, contracts)
                run(connection, "COMMIT; CHECKPOINT")
                if compact:
                    run(connection, f"ATTACH {literal(str(file))} AS compact ({_STORAGE})")
                    run(connection, "COPY FROM DATABASE warehouse TO compact; CHECKPOINT compact")
            with file.open("rb+") as written:
                os.fsync(written.fileno())
            self._swap(file)
        except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
            cause = getattr(error, "strerror", None) or error
            raise OperationError(
                f"{self.path} could not be written, and is as it was: {cause}"
            ) from error
        finally:
            self._clear(draft)

    def _clear(self, draft: Path) -> None:
        """Remove a draft, perhaps a killed run's, and the version that lost out in its swap."""
        with suppress(OSError):  # there is none, or Windows won't delete what a client has open
            current = self.current()
            for name in (draft / _IN_PLAY).read_text().split():
                if current and current.name != name:
                    (self._versions / name).unlink(missing_ok=True)
                    (self._versions / f"{name}.wal").unlink(missing_ok=True)
        shutil.rmtree(draft, ignore_errors=True)

    def _swap(self, file: Path) -> None:
        link = file.with_name("link")
        try:
            link.symlink_to(Path(self._versions.name, file.name))
        except OSError as error:
            if error.errno == errno.ENOSPC:
                raise
            self._swap_without_links(file)
            return
        file.replace(self._versions / file.name)
        try:
            link.replace(self.path)
        except PermissionError:
            (self._versions / file.name).replace(self.waiting)
        else:
            self.waiting.unlink(missing_ok=True)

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
