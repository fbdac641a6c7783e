"""Read runs as the warehouse recorded them.

Earlier releases recorded a `url` with its key, so what is read from their runs has it masked.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import cached_property

from ..data_contracts import audit
from ..data_contracts.contract import Contract
from ..problems import InputError, Problem
from ..readers.masking import masked, masked_text, masked_within
from .account import Account, Record
from .sql import Connection, records, run


def _settings(text: str) -> str:
    settings = json.loads(text)
    if not (url := settings.get("url")):
        return text
    return json.dumps(settings | {"url": masked(url)}, ensure_ascii=False)


# By table and column.
MASKS: dict[str, dict[str, Callable[[str], str]]] = {
    audit.RUNS.table: {"study_text": masked_text, "error": masked_within},
    audit.RUN_STEPS.table: {"settings": _settings},
    audit.LINEAGE_STEPS.table: {"settings": _settings},
    audit.PROBLEMS.table: {"message": masked_within},
}


class Recorded(Account):
    """Reads one recorded run, each part when first wanted, so the connection must stay open."""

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
        """List which step filled which table. That takes a look at every table."""
        return self.rows(audit.STEP_TABLES, "table_name, name")

    def baseline(self) -> Recorded | None:
        """Return the last published run before this one."""
        run_id = latest(self.connection, "published", before=self.run_id)
        return None if run_id is None else Recorded(self.connection, run_id)


def latest(connection: Connection, *statuses: str, before: int = 2**62) -> int | None:
    query = "SELECT run_id, status FROM audit.runs WHERE run_id < ? ORDER BY run_id DESC"
    rows = run(connection, query, [before])
    return next((run_id for run_id, status in rows if status in (statuses or [status])), None)


def chosen(connection: Connection, run_id: int | None) -> Recorded:
    """Return the run named, or else the latest published."""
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
