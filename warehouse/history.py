"""Runs as the warehouse recorded them."""

from __future__ import annotations

from functools import cached_property

from ..data_contracts import audit
from ..data_contracts.contract import Contract
from ..problems import InputError, Problem
from .account import Account, Record
from .masking import MASKS
from .queries import records
from .sql import Connection, run


class Recorded(Account):
    """One run. Its parts are read when first wanted, so the connection must stay open."""

    def __init__(self, connection: Connection, run_id: int) -> None:
        self.connection, self.run_id = connection, run_id
        found = self.rows(audit.RUNS)
        if not found:
            gone = "was pruned" if self.rows(audit.PRUNED_RUNS) else "does not exist"
            raise InputError(Problem("", "", f"Run {run_id} {gone}. See 'quakeline runs'."))
        self.summary = found[0]

    def __str__(self) -> str:
        began, status = self.summary["started_at"], self.summary["status"]
        return f"run {self.run_id} ({began:%Y-%m-%d %H:%M} UTC, {status})"

    def rows(self, contract: Contract, order: str = "ALL") -> list[Record]:
        query = f"FROM {contract.table} WHERE run_id = ? ORDER BY {order}"
        rows = records(self.connection, query, [self.run_id])
        for column, mask in MASKS.get(contract.table, {}).items():
            for row in rows:
                row[column] = row[column] and mask(row[column])
        return rows

    @cached_property
    def tables(self) -> list[Record]:
        """Which step filled which table. Finding that takes a look at every table."""
        return self.rows(audit.STEP_TABLES, "table_name, name")

    def baseline(self) -> Recorded | None:
        """The last published run before this one."""
        run_id = latest(self.connection, "published", before=self.run_id)
        return None if run_id is None else Recorded(self.connection, run_id)


def latest(connection: Connection, *statuses: str, before: int = 2**62) -> int | None:
    query = "SELECT run_id, status FROM audit.runs WHERE run_id < ? ORDER BY run_id DESC"
    rows = run(connection, query, [before])
    return next((run_id for run_id, status in rows if status in (statuses or [status])), None)


def chosen(connection: Connection, run_id: int | None) -> Recorded:
    """The run named, or else the one on show."""
    run_id = latest(connection, "published") if run_id is None else run_id
    if run_id is None:
        message = (
            "No run has been published yet. 'quakeline runs' says how each ended: mend the cause "
            "and use 'quakeline run', or 'quakeline accept' one that is held."
        )
        raise InputError(Problem("", "", message))
    return Recorded(connection, run_id)


def awaiting_acceptance(connection: Connection) -> list[int]:
    query = "SELECT run_id FROM audit.runs WHERE status = 'held' AND run_id > ? ORDER BY run_id"
    return [run_id for (run_id,) in run(connection, query, [latest(connection, "published") or 0])]
