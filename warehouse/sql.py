"""Open DuckDB, write names and text safely into SQL, and put queries to the warehouse."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import duckdb

from ..data_contracts.contract import Column
from ..problems import InputError, Problem

Connection = duckdb.DuckDBPyConnection

# Python has no value for these types that prints as DuckDB would.
_SHOWN_AS_TEXT = ("GEOMETRY", "TIMESTAMP WITH TIME ZONE")
# Only for a plainer message: these can also be nested in a statement of another type.
_WRITING = {"INSERT", "UPDATE", "DELETE", "DROP", "ALTER", "DETACH"}


def connect() -> Connection:
    return duckdb.connect(
        config={"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    )


def attach(connection: Connection, path: object, options: str) -> None:
    """Attach under a fixed name, so that a file called results.duckdb can't shadow a schema."""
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


@dataclass(frozen=True)
class Answer:
    columns: list[str]
    rows: list[tuple[Any, ...]]


def ask(connection: Connection, query: str) -> Answer:
    with _asked(connection, query) as relation:
        columns = list(relation.columns)
        as_text = [str(type_).startswith(_SHOWN_AS_TEXT) for type_ in relation.types]
        if any(as_text):
            parts = (
                f"#{at}{'::VARCHAR' * cast} AS {quoted(f'c{at}')}"
                for at, cast in enumerate(as_text, 1)
            )
            relation = relation.project(", ".join(parts))
        return Answer(columns, relation.fetchall())


def ask_for_frame(connection: Connection, query: str) -> Any:
    with _asked(connection, query) as relation:
        return relation.df()


@contextmanager
def _asked(connection: Connection, query: str) -> Iterator[duckdb.DuckDBPyRelation]:
    """Run a user's query, which may neither change the warehouse nor touch other files."""
    # Without external access DuckDB would still open the attached file, even to write. With no
    # file system it opens nothing, and reads on through the read-only handle that it has.
    run(
        connection,
        "SET enable_external_access = false; SET disabled_filesystems = 'LocalFileSystem';"
        "SET lock_configuration = true",
    )
    try:
        kinds = {statement.type.name for statement in connection.extract_statements(query)}
        if not kinds or kinds & _WRITING:
            cause = "would change the warehouse, which is read-only" if kinds else "is empty"
            raise InputError(Problem("", "", f"The query {cause}."))
        relation = connection.sql(query)
        if relation is None:
            raise InputError(
                Problem("", "", "The query returns no table. Only reading is allowed.")
            )
        yield relation
    except duckdb.Error as error:
        raise InputError(Problem("", "", f"The query failed. {error}")) from error


def stored_outputs(connection: Connection) -> set[str]:
    """Return the ids of the steps' outputs that the warehouse holds."""
    return {row[0] for row in run(connection, "SELECT DISTINCT output_id FROM audit.run_steps")}


def input_hashes(connection: Connection) -> set[str]:
    return {row[0] for row in run(connection, "SELECT DISTINCT sha256 FROM audit.lineage")}


def frame(
    connection: Connection, view: str, columns: Sequence[Column], where: Mapping[str, object]
) -> Any:
    """Read a view, with geometry as WKB. Raise LookupError if the columns aren't there."""
    parts = (
        "ST_AsWKB(geometry) AS geometry" if column.type == "geometry" else quoted(column.name)
        for column in columns
    )
    return _selected(connection, ", ".join(parts), view, where).to_pandas()


def distinct(
    connection: Connection, view: str, column: str, where: Mapping[str, object], having: str = ""
) -> set[Any]:
    """`having` is a column that the rows must have a value in."""
    view = f"(FROM {view} WHERE {quoted(having)} IS NOT NULL)" if having else view
    return set(_selected(connection, f"DISTINCT {quoted(column)}", view, where)[0].to_pylist())


def _selected(connection: Connection, columns: str, view: str, where: Mapping[str, object]) -> Any:
    tests = "".join(f" AND {quoted(name)} = ?" for name in where)
    try:
        query = f"SELECT {columns} FROM {view} WHERE true{tests}"
        return connection.sql(query, params=list(where.values())).to_arrow_table()
    except duckdb.Error as error:
        raise LookupError(f"it can't be read: {str(error).splitlines()[0]}") from error


def records(connection: Connection, query: str, values: object = None) -> list[dict[str, Any]]:
    result = connection.execute(query, values)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]
