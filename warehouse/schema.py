"""Derive tables, views and comments from the contracts, and check that a warehouse's are those.

A step's rows are stored once, in `audit.stored_<schema>_<table>`, however many runs use them.
`audit.<schema>_<table>` shows them by run, and `<schema>.<table>` for the latest published run.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache

import duckdb

from ..data_contracts import audit
from ..data_contracts.contract import STEP_COLUMN, Column, Contract, text
from ..data_contracts.plain_views import ALL as PLAIN_VIEWS
from ..data_contracts.plain_views import CATALOGUE
from .sql import Connection, literal, quoted, run

SQL_TYPES = {
    "text": "VARCHAR",
    "number": "DOUBLE",
    "integer": "BIGINT",
    "boolean": "BOOLEAN",
    "time": "TIMESTAMP",
    "geometry": "GEOMETRY('OGC:CRS84')",
}
_OUTPUT_ID = text("output_id", "The step's output, as named in audit.run_steps")
_TABLE_COLUMNS = """
    SELECT t.schema_name || '.' || t.table_name, column_name, data_type, coalesce(c.comment, '')
    FROM duckdb_tables() t JOIN duckdb_columns() c USING (database_oid, table_oid)
    WHERE t.database_name = current_database()
"""
_OBJECTS = """SELECT DISTINCT * EXCLUDE (database_name) FROM (
    SELECT 'VIEW', schema_name, view_name, database_name FROM duckdb_views() WHERE NOT internal
    UNION ALL SELECT 'TABLE', schema_name, table_name, database_name FROM duckdb_tables()
    UNION ALL SELECT 'MACRO', schema_name, function_name, database_name FROM duckdb_functions()
    WHERE function_type = 'macro' AND NOT internal) WHERE database_name = current_database()
"""
_LATEST = "(SELECT max(run_id) FROM audit.runs WHERE status = 'published')"

# `upstream` is a JSON list, matched as text because a client may lack the JSON extension.
_STEPS = r"""
WITH RECURSIVE edges AS (
    SELECT s.run_id, s.name, u.name AS upstream
    FROM audit.run_steps s JOIN audit.run_steps u USING (run_id)
    WHERE list_contains(
        regexp_extract_all(s.upstream, '"((?:[^"\\]|\\.)*)"', 1),
        replace(replace(u.name, '\', '\\'), '"', '\"'))
), paths AS (
    SELECT run_id, name, name AS upstream, 0::BIGINT AS distance FROM audit.run_steps
    UNION
    SELECT p.run_id, p.name, e.upstream, p.distance + 1
    FROM paths p JOIN edges e ON e.run_id = p.run_id AND e.name = p.upstream
)
SELECT p.run_id, p.name, p.upstream, min(p.distance) AS distance,
    s.kind, s.fingerprint, s.settings, s.code_sha256
FROM paths p JOIN audit.run_steps s ON s.run_id = p.run_id AND s.name = p.upstream
GROUP BY ALL
"""
_BEHIND = """
SELECT l.name, l.upstream, t.* EXCLUDE (name)
FROM audit.lineage_steps l JOIN {} t ON t.run_id = l.run_id AND t.name = l.upstream
"""
_FILE_USES = """
FROM audit.lineage JOIN audit.step_tables USING (run_id, name) JOIN audit.runs USING (run_id)
WHERE status <> 'failed'
"""
_ARCHIVE = """
SELECT sha256, size_bytes, origin, licence, min(modified_at) AS modified_at,
    min(started_at) AS first_read_at, max(started_at) AS last_read_at
FROM audit.lineage JOIN audit.runs USING (run_id) WHERE origin IS NOT NULL GROUP BY ALL
"""

# SQL takes no notice of a name's case.
_HERE = "database_name = 'warehouse'"
_VIEWS = f"SELECT lower(schema_name || '.' || view_name), sql FROM duckdb_views() WHERE {_HERE}"
_COLUMNS = f"""SELECT lower(schema_name || '.' || table_name), list(lower(column_name)),
    list(data_type) FROM duckdb_columns() WHERE {_HERE} GROUP BY ALL"""
_OVERRIDES = f"""SELECT DISTINCT function_name FROM duckdb_functions() WHERE {_HERE}
    AND lower(function_name) IN (SELECT function_name FROM duckdb_functions() WHERE internal)"""


def stored_table(contract: Contract) -> str:
    return f"audit.stored_{contract.schema}_{contract.name}"


def history_view(contract: Contract) -> str:
    """Name the view that has the table's rows by `run_id`."""
    is_audit = contract.schema == "audit"
    return contract.table if is_audit else f"audit.{contract.schema}_{contract.name}"


def shown_columns(contract: Contract) -> tuple[Column, ...]:
    """Return the columns that a user sees in `contract.table`."""
    if contract in (*audit.OF_RUNS, *audit.VIEWS) or contract.schema == "main":
        return contract.columns
    step = text(STEP_COLUMN[contract.schema], "The step's name in the study")
    return (*((audit.RUN_ID,) if contract.schema == "audit" else ()), step, *contract.columns)


def bring_up_to_date(connection: Connection, contracts: Sequence[Contract]) -> None:
    """Add the tables and columns that are missing. Any other change takes a migration."""
    if not is_up_to_date(connection, contracts):
        run(connection, ";\n".join(_still_needed(connection, _definitions(contracts))))
        run(connection, "UPDATE audit.format SET contracts_sha256 = ?", [digest(*contracts)])


def is_up_to_date(connection: Connection, contracts: Sequence[Contract]) -> bool:
    return run(connection, "SELECT contracts_sha256 FROM audit.format") == [(digest(*contracts),)]


def create(connection: Connection, version: int) -> None:
    for schema in STEP_COLUMN:
        run(connection, f"CREATE SCHEMA {schema}")
    run(
        connection, ";\n".join(_table(audit.FORMAT.table, audit.FORMAT.grain, audit.FORMAT.columns))
    )
    run(connection, "INSERT INTO audit.format VALUES (?, '')", [version])


def tables_of(contracts: Sequence[Contract]) -> set[str]:
    """Name the tables that hold rows, as against views."""
    return {
        *(own.table for own in audit.OF_RUNS),
        *map(stored_table, (*audit.OF_STEPS, *contracts)),
    }


def keep_only_stored(connection: Connection, contracts: Sequence[Contract]) -> None:
    """Drop every macro, and whatever has the name of one of our views or stands in for a table."""
    tables, views = (
        tables_of(contracts),
        {view.table for view in (*contracts, *audit.OF_STEPS, *audit.VIEWS)},
    )
    views |= {*map(history_view, contracts), *(view.table for view in PLAIN_VIEWS)}
    for what, schema, name in run(connection, _OBJECTS):
        known = f"{schema}.{name}".lower()
        if what == "MACRO" or known in views or (what == "VIEW" and known in tables):
            run(connection, f"DROP {what} {quoted(schema)}.{quoted(name)}")
    run(connection, "UPDATE audit.format SET contracts_sha256 = ''")


def _still_needed(connection: Connection, statements: Iterable[str]) -> Iterator[str]:
    """Each change to a table costs milliseconds, even one that changes nothing."""
    tables, in_place = set(), set()
    for table, column, type_, comment in run(connection, _TABLE_COLUMNS):
        tables.add(table)
        in_place |= {_added(table, f"{quoted(column)} {type_}"), _comment(table, column, comment)}
    for statement in statements:
        made_whole = statement.startswith("ALTER") and statement.split()[2] not in tables
        if not made_whole and statement not in in_place:
            yield statement


@cache
def digest(*contracts: Contract) -> str:
    return hashlib.sha256("\n".join(_definitions(contracts)).encode()).hexdigest()


def _definitions(contracts: Sequence[Contract]) -> Iterator[str]:
    for contract in audit.OF_RUNS:
        yield from _table(contract.table, contract.grain, contract.columns)
    for contract in (*audit.OF_STEPS, *contracts):
        stored, shown = stored_table(contract), shown_columns(contract)
        note = f"Rows of {contract.table}, kept once for all the runs that use them"
        yield from _table(stored, note, (_OUTPUT_ID, *contract.columns))
        selected = ", ".join(f"t.{quoted(name)}" for name in contract.names)
        rows = f"s.name AS {STEP_COLUMN[contract.schema]}, {selected} FROM {stored} t"
        rows += " JOIN audit.run_steps s USING (output_id)"
        if contract.schema == "audit":
            if contract is audit.NOTES:
                rows += f" UNION ALL BY NAME FROM {audit.RUN_NOTES.table}"
            yield from view_statements(
                contract.table, contract.grain, shown, f"SELECT s.run_id, {rows}"
            )
            continue
        yield from view_statements(
            contract.table, contract.grain, shown, f"SELECT {rows} WHERE s.run_id = {_LATEST}"
        )
        yield from view_statements(
            history_view(contract),
            f"{contract.table} as it stood in each run that didn't fail",
            (audit.RUN_ID, *shown),
            f"SELECT s.run_id, {rows} JOIN audit.runs r USING (run_id) WHERE r.status <> 'failed'",
        )
    stored_as = {contract.table: stored_table(contract) for contract in contracts}
    for view, query in _lineage_views(stored_as).items():
        columns = ", ".join(map(quoted, view.names))
        yield from view_statements(
            view.table, view.grain, view.columns, f"SELECT {columns} FROM ({query})"
        )


def _table(name: str, comment: str, columns: Sequence[Column]) -> Iterator[str]:
    declared = [f"{quoted(column.name)} {SQL_TYPES[column.type]}" for column in columns]
    yield f"CREATE TABLE IF NOT EXISTS {name} ({', '.join(declared)})"
    yield from (_added(name, column) for column in declared)
    yield from _comments("TABLE", name, comment, columns)


def view_statements(
    name: str, comment: str, columns: Sequence[Column], query: str
) -> Iterator[str]:
    yield f"CREATE OR REPLACE VIEW {name} AS {query}"
    yield from _comments("VIEW", name, comment, columns)


def _comments(what: str, name: str, comment: str, columns: Iterable[Column]) -> Iterator[str]:
    yield f"COMMENT ON {what} {name} IS {literal(comment + '.')}"
    yield from (_comment(name, column.name, column.comment) for column in columns)


def _comment(table: str, column: str, comment: str) -> str:
    return f"COMMENT ON COLUMN {table}.{quoted(column)} IS {literal(comment)}"


def _added(table: str, declared: str) -> str:
    return f"ALTER TABLE {table} ADD COLUMN IF NOT EXISTS {declared}"


def _lineage_views(stored_as: Mapping[str, str]) -> dict[Contract, str]:
    """Return each view's query in order of dependence. `stored_as` names the tables beneath."""
    counts = " UNION ALL ".join(
        f"SELECT output_id, {literal(table)} AS table_name, count(*) AS row_count FROM {stored} "
        "GROUP BY output_id"
        for table, stored in stored_as.items()
    )
    return {
        audit.STEP_TABLES: f"FROM audit.run_steps JOIN ({counts}) USING (output_id)",
        audit.LINEAGE_STEPS: _STEPS,
        audit.LINEAGE_EXPECTATIONS: _BEHIND.format(audit.EXPECTATIONS.table),
        audit.LINEAGE_NOTES: _BEHIND.format(audit.NOTES.table),
        audit.FILE_USES: _FILE_USES,
        audit.ARCHIVE: _ARCHIVE,
    }


def altered_views(
    found: Connection, true: Connection, contracts: Sequence[Contract], same_release: bool
) -> Iterator[str]:
    """Yield each view that differs from those made afresh in `true`. Earlier releases had fewer."""
    for (name,) in run(found, _OVERRIDES):
        yield f"The warehouse has a macro {name}, which takes the place of DuckDB's own."
    texts, true_texts = (dict(run(one, _VIEWS)) for one in (found, true))
    has, should_have = (
        {name: dict(zip(*columns, strict=True)) for name, *columns in run(one, _COLUMNS)}
        for one in (found, true)
    )
    for name in sorted(tables_of(contracts)):
        if name in texts or (same_release and should_have[name].keys() - has.get(name, {}).keys()):
            yield f"{name}: it is missing, lacks a column, or is no longer a table."
    for view in PLAIN_VIEWS:  # one with no rows is left out, and its name is free
        if view.table not in true_texts and set(view.names) <= set(has.get(view.table, ())):
            yield f"{view.table}: the run on show has no such rows. Drop it."
    for name, definition in true_texts.items():
        # The catalogue has no figure, and lists the views.
        is_excused = not same_release and (name not in has or name == CATALOGUE.table)
        if texts.get(name) == definition or is_excused:
            continue
        wanted = {c: t for c, t in should_have[name].items() if same_release or c in has[name]}
        try:
            is_true = _checksum(found, name, wanted) == _checksum(true, name, wanted)
            if not is_true or has[name].keys() - wanted.keys():
                mend = " Drop it, and the next run makes it again." * name.startswith("main.")
                yield f"{name}: it has been redefined, and its rows are not those stored.{mend}"
        except duckdb.Error as error:
            yield f"{name}: it can't be read: {str(error).splitlines()[0]}"


def _checksum(connection: Connection, view: str, columns: dict[str, str]) -> list[tuple]:
    """Hash a view's rows to twelve digits, since it may add them up in any order."""
    parts = (
        f"printf('%.12g', {quoted(name)}::DOUBLE)" if kind == "DOUBLE" else f"{quoted(name)}::TEXT"
        for name, kind in columns.items()
    )
    return run(connection, f"SELECT count(*), sum(hash([{', '.join(parts)}])) FROM {view}")
