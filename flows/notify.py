"""Tell a study's recipients of each refresh that fails or crosses a threshold.

The warehouse is the record, so nothing that goes wrong here changes how a run ended.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..data_contracts import audit
from ..engine.paths import study_path, warehouse_of
from ..engine.refresh import STOPPED, Refresh
from ..problems import InputError, OperationError
from ..tasks.registry import CONTRACTS
from ..warehouse import history
from ..warehouse.history import Recorded
from ..warehouse.sql import run
from .outbox import Outbox, Say, unset_variables

_RETRIES = 2


@contextmanager
def telling(
    study: Path, warehouse: Path | None, warn: Say, scheduled: bool = False
) -> Iterator[list[Refresh]]:
    """The block puts its job in the list.

    Messages are made from the warehouse's runs, so a kill after a run is recorded loses none.
    """
    jobs: list[Refresh] = []
    outbox, error = Outbox(study_path(study), warehouse_of(study, warehouse), warn), None
    watched = scheduled or outbox.journal.exists() or outbox.header().notify
    if watched:
        with suppress(InputError, OperationError):  # which is met again, and told, below
            _note_told(outbox)
    try:
        yield jobs
    except Exception as failure:
        error = (jobs[0].error if jobs else None) or str(failure)
        raise
    finally:
        run_id = jobs[0].run_id if jobs else None
        if watched and (run_id or error):
            try:
                tell_of_refresh(outbox, run_id, error)
            except Exception as failure:
                cause = failure if isinstance(failure, OperationError) else type(failure).__name__
                warn(f"Nobody could be told of the run: {cause}")


def tell_of_refresh(outbox: Outbox, run_id: int | None, error: str | None) -> None:
    """`run_id` is None if it ended with no record."""
    last = {}
    with suppress(OperationError):
        last = outbox.journal.get("state", "refresh")
    if error and not run_id and error != last.get("error"):
        outbox.post("refresh_failed", [error, last.get("ended_at")], error.splitlines())
    told = last.get("told_run", (run_id or 1) - 1)
    if run_id and run_id > told:
        with outbox.storage.reading(CONTRACTS) as connection:
            query = "SELECT run_id FROM audit.runs WHERE run_id > ? AND run_id <= ? ORDER BY ALL"
            for (untold,) in run(connection, query, [told, run_id]):
                _tell_of_run(outbox, Recorded(connection, untold))
    with outbox.journal.editing("state", "refresh") as record:
        record.update(ended_at=time.time(), run_id=run_id, error=error)
        record["told_run"] = max(record.get("told_run", 0), run_id or 0)
    outbox.deliver(_RETRIES, at_once=True)
    for warning in () if outbox.undelivered() else unset_variables(outbox.header()):
        outbox.say(warning)


def _note_told(outbox: Outbox) -> None:
    """Runs from before there was a journal are not told now. A new warehouse counts from 1."""
    latest = 0
    if outbox.storage.current():
        with outbox.storage.reading() as connection:
            latest = history.latest(connection) or 0
    with outbox.journal.editing("state", "refresh") as record:
        record["told_run"] = min(record.get("told_run", latest), latest)


def _tell_of_run(outbox: Outbox, recorded: Recorded) -> None:
    summary, number = recorded.summary, recorded.run_id
    about = [number, str(summary["started_at"])]
    if summary["error"] and summary["error"] != STOPPED:
        outbox.post("run_failed", about, summary["error"].splitlines(), run=number)
    elif recorded.rows(audit.CROSSINGS):
        from ..report.messages import crossing_lines

        code = f"run_{summary['status']}"
        outbox.post(code, about, lambda t: crossing_lines(recorded, t), run=number)
