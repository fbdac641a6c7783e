"""Which runs may go, and deleting their rows."""

from collections.abc import Sequence
from datetime import datetime

from ..data_contracts import audit
from . import history
from .sql import Connection, now, quoted, run


def unwanted(
    connection: Connection, keep: int, since: datetime | None, keep_runs: Sequence[int]
) -> list[int]:
    """All but the last `keep` published runs, those begun since then, and those named.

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
