"""Take a warehouse from each version of its format to the next."""

from collections.abc import Callable, Sequence
from pathlib import Path

import duckdb

from ..problems import InputError, Problem
from .sql import Connection, run

# Entry n takes version n + 1 to n + 2. A new table or column needs none: see schema.py.
MIGRATIONS: list[Callable[[Connection], None]] = []


def current_version() -> int:
    return len(MIGRATIONS) + 1


def version_of(connection: Connection, path: Path) -> int:
    """Return the format version, if this release can work with it."""
    try:
        [(version,)] = run(connection, "SELECT version FROM audit.format")
    except (duckdb.Error, ValueError) as error:
        message = "it is not a Quakeline warehouse. Give --warehouse another path."
        raise InputError(Problem(str(path), "", message)) from error
    if version > current_version():
        message = (
            f"it has format version {version}, and this release knows only up to "
            f"{current_version()}. Upgrade Quakeline; the file has not been changed."
        )
        raise InputError(Problem(str(path), "", message))
    return int(version)


def migrate(connection: Connection, path: Path) -> None:
    """Bring a private copy to the current version. If a step fails, the copy is thrown away."""
    version = version_of(connection, path)
    pending: Sequence[Callable[[Connection], None]] = MIGRATIONS[version - 1 :]
    for reached, step in enumerate(pending, start=version + 1):
        step(connection)
        run(connection, "UPDATE audit.format SET version = ?, contracts_sha256 = ''", [reached])
