"""SQL on a run that was computed and never published, in DuckDB's memory."""

import re
from functools import cache

import pyarrow as pa
import pyarrow.parquet as pq

from quakeline.data_contracts import audit
from quakeline.data_contracts.contract import STEP_COLUMN
from quakeline.engine.record import run_rows
from quakeline.tasks.registry import CONTRACTS
from quakeline.warehouse.schema import SQL_TYPES, shown_columns
from quakeline.warehouse.sql import connect, quoted, run

_TABLES = {c.table: c for c in (*CONTRACTS, *audit.OF_STEPS, *audit.OF_RUNS)}


@cache
def _database():
    connection = connect()
    for schema in STEP_COLUMN:
        run(connection, f"CREATE SCHEMA {schema}")
    return connection


def rows(computed, query):
    """Only the tables that the query names are made, as a warehouse would show them in run 1."""
    with _database().cursor() as connection:
        run(connection, "BEGIN")  # and never committed
        for name in set(re.findall(r"\w+\.\w+", query)) & _TABLES.keys():
            columns = shown_columns(_TABLES[name])
            declared = ", ".join(f"{quoted(c.name)} {SQL_TYPES[c.type]}" for c in columns)
            run(connection, f"CREATE TABLE {name} ({declared})")
            for part in _parts(computed, _TABLES[name]):
                shape = " REPLACE (ST_GeomFromWKB(geometry) AS geometry)"
                selected = "*" + shape * ("geometry" in part.column_names)
                selected += ", 1 AS run_id" * (audit.RUN_ID in columns)
                connection.register("part", part)
                run(connection, f"INSERT INTO {name} BY NAME SELECT {selected} FROM part")
        return run(connection, query)


def _parts(computed, contract):
    if contract.schema == "audit":
        of_run = audit.RUN_NOTES if contract is audit.NOTES else contract
        if own := run_rows(computed).get(of_run):
            yield pa.Table.from_pylist(own)
    for step, outcome in computed.outcomes.items():
        file = computed.store.folder(outcome.output_id) / f"{contract.table}.parquet"
        if file.exists():
            with file.open("rb") as opened:
                part = pq.read_table(opened)
            yield part.append_column(STEP_COLUMN[contract.schema], pa.repeat(step, len(part)))
