"""Open DuckDB with nothing to download, and write names and text safely into SQL."""

from datetime import UTC, datetime

import duckdb

Connection = duckdb.DuckDBPyConnection


def connect() -> Connection:
    return duckdb.connect(
        config={"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    )


def attach(connection: Connection, path: object, options: str) -> None:
    """Under a fixed name, so that a file called results.duckdb can't shadow a schema."""
    run(connection, f"ATTACH {literal(str(path))} AS warehouse ({options}); USE warehouse")


def run(connection: Connection, statement: str, values: object = None) -> list[tuple]:
    return connection.execute(statement, values).fetchall()


def now() -> datetime:
    """The warehouse's times are in UTC, with no zone attached."""
    return datetime.now(UTC).replace(tzinfo=None)


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
