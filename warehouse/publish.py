"""Write a run and its steps' new rows into the warehouse, or delete runs from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ..data_contracts import audit
from ..data_contracts.contract import Contract
from . import history, schema
from .sql import Connection, now, quoted, run, stored_outputs

Row = Mapping[str, object]


@dataclass(frozen=True)
class RunRecord:
    rows: Mapping[Contract, Sequence[Row]]  # of the run's own audit tables, without `run_id`
    outputs: Mapping[str, Path]  # by output id, a folder of <schema>.<table>.parquet files
    rewrite: bool = False  # whether they replace the warehouse's rows of the same ids


def add_run(connection: Connection, record: RunRecord, contracts: Sequence[Contract]) -> int:
    """Add the run to the warehouse's next version, and return its number."""
    [(run_id,)] = run(connection, "SELECT coalesce(max(run_id), 0) + 1 FROM audit.runs")
    stored = stored_outputs(connection)
    if record.rewrite:
        stored -= set(record.outputs)
        for contract in (*audit.OF_STEPS, *contracts):
            statement = f"DELETE FROM {schema.stored_table(contract)} WHERE output_id IN ?"
            run(connection, statement, [list(record.outputs)])
        run(connection, "UPDATE audit.format SET contracts_sha256 = ''")
        schema.bring_up_to_date(connection, contracts)
    for output_id, folder in record.outputs.items():
        if output_id not in stored:
            _store(connection, output_id, folder, (*audit.OF_STEPS, *contracts))
    for contract, rows in record.rows.items():
        insert(connection, contract, [{**row, "run_id": run_id} for row in rows])
    return int(run_id)


def set_status(connection: Connection, run_id: int, status: str) -> None:
    """The status decides what the warehouse shows."""
    run(connection, "UPDATE audit.runs SET status = ? WHERE run_id = ?", [status, run_id])


def _store(
    connection: Connection, output_id: str, folder: Path, contracts: Iterable[Contract]
) -> None:
    by_table = {contract.table: contract for contract in contracts}
    for file in sorted(folder.glob("*.parquet")):
        contract = by_table[file.stem]
        columns = [
            "ST_GeomFromWKB(geometry) AS geometry" if c.type == "geometry" else quoted(c.name)
            for c in contract.columns
        ]
        # DuckDB reads a path as a glob, and folders are named in all sorts of ways.
        path = "".join(f"[{char}]" if char in "*?[" else char for char in str(file))
        run(
            connection,
            f"INSERT INTO {schema.stored_table(contract)} BY NAME SELECT ? AS output_id, "
            f"{', '.join(columns)} FROM read_parquet(?, hive_partitioning = false)",
            [output_id, path],
        )


def insert(connection: Connection, contract: Contract, rows: Sequence[Row]) -> None:
    names = ", ".join(map(quoted, contract.names))
    marks = "(" + ", ".join("?" * len(contract.names)) + ")"
    for start in range(0, len(rows), 500):
        batch = rows[start : start + 500]
        values = [row[name] for row in batch for name in contract.names]
        statement = (
            f"INSERT INTO {contract.table} ({names}) VALUES {', '.join([marks] * len(batch))}"
        )
        run(connection, statement, values)


def unwanted(
    connection: Connection, keep: int, since: datetime | None, keep_runs: Sequence[int]
) -> list[int]:
    """List all runs but the last `keep` published, those begun since then, and those named.

    The run on show always stays. So does every later one, which keeps held runs open to
    acceptance, and keeps a run's number from being given out again.
    """
    named = {history.Recorded(connection, run_id).run_id for run_id in keep_runs}
    runs = run(connection, "SELECT run_id, status, started_at FROM audit.runs ORDER BY run_id")
    published = [run_id for run_id, status, _ in runs if status == "published"]
    kept = named | set(published[-max(keep, 1) :])
    last = published[-1] if published else runs[-1][0]
    return [
        run_id
        for run_id, _, started_at in runs
        if run_id < last and run_id not in kept and (since is None or started_at < since)
    ]


def delete_runs(connection: Connection, run_ids: Sequence[int]) -> None:
    run(
        connection,
        "INSERT INTO audit.pruned_runs BY NAME SELECT run_id, started_at, status, ? AS pruned_at "
        "FROM audit.runs WHERE run_id IN ?",
        [now(), run_ids],
    )
    for contract in audit.OF_RUNS:
        if "run_id" in contract.names and contract is not audit.PRUNED_RUNS:
            run(connection, f"DELETE FROM {contract.table} WHERE run_id IN ?", [run_ids])
    stored = (
        "SELECT table_name FROM duckdb_tables() WHERE database_name = 'warehouse' "
        "AND schema_name = 'audit' AND starts_with(table_name, 'stored_')"
    )
    for (table,) in run(connection, stored):
        run(
            connection,
            f"DELETE FROM audit.{quoted(table)} t WHERE NOT EXISTS "
            "(FROM audit.run_steps s WHERE s.output_id = t.output_id)",
        )
