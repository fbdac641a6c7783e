"""Run a study against a warehouse, and record the run however it ends; or only try it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..data_contracts import audit
from ..data_contracts.contract import Contract
from ..problems import InputError, OperationError, raise_if_any
from ..tasks.registry import CONTRACTS
from ..warehouse import history
from ..warehouse.history import Recorded
from ..warehouse.publish import Row, RunRecord, add_run, insert, set_status
from ..warehouse.sql import Connection, now
from ..warehouse.storage import Storage
from ..warehouse.what_if import variant_rows
from .gather import Gatherer
from .hooks import Listener, Task
from .loading import load_study
from .lock import locked
from .paths import state_folder, study_path, warehouse_of
from .record import run_notes, run_rows
from .run import STOPPED, Run
from .store import published_outputs, store_of
from .thresholds import crossings


class Refresh:
    """Computes and records one run. A scheduled one that repeats the last takes its number."""

    def __init__(self, storage: Storage, run: Run, scheduled: bool, fresh: bool) -> None:
        self.storage, self.run, self.started_at = storage, run, now()
        self.scheduled, self._fresh, self._planned = scheduled, fresh, False
        self.flow_run_id: str | None = None
        self.run_id: int | None = None
        self.error: str | None = None
        self.repeat = False

    def plan(self) -> None:
        """Get each dataset's bytes, and find which steps have changed. It is done only once."""
        if self._planned:
            return
        run, storage = self.run, self.storage
        downloads = state_folder(storage) / "downloads"
        gather = Gatherer(
            run.listener, run.orchestrator, self.scheduled, storage.archive, downloads
        )
        run.plan(gather, published_outputs(storage), self._fresh)
        self._planned = True

    def perform(self) -> int:
        """Compute what has changed, and publish or hold it; or raise every problem found."""
        run = self.run
        self.plan()
        if run.pending or run.problems or not (self.scheduled and self.repeated()):
            run.complete()
        raise_if_any(run.problems)
        if undone := [name for name, outcome in run.outcomes.items() if outcome.status != "done"]:
            raise RuntimeError(f"steps were left undone: {undone}")
        run.listener.working("publishing")
        last = run.last_tasks(name for name in run.steps if not run.study.graph.out_degree(name))
        run.orchestrator.call(Task("publish", "publish"), partial(self.record, "published"), last)
        assert self.run_id is not None
        return self.run_id

    @contextmanager
    def recording_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if self.run_id is None and self.error is None:
                self.error = _reason(error)
                try:
                    self.record("failed", self.error)
                except Exception as second:  # the first error is the one that the user needs
                    error.add_note(f"The failed run could not be recorded: {second}")
            raise

    def record(self, status: str, error: str | None = None) -> int:
        run = self.run
        self._archive()
        run_id = self.repeated(error) if self.scheduled else None
        self.repeat = run_id is not None
        if run_id is None:
            outputs = [o.output_id for o in run.outcomes.values() if o.output_id]
            folders = {output_id: run.store.folder(output_id) for output_id in outputs}
            with self.storage.next_version(CONTRACTS) as connection:
                run_id = add_run(
                    connection,
                    RunRecord(self._rows(status, error), folders, self._fresh and not error),
                    CONTRACTS,
                )
                if status != "failed":
                    self._review(connection, run_id)
        self.run_id = run_id
        run.discard_failed()
        return run_id

    def repeated(self, error: str | None = None) -> int | None:
        """Return the last run's number, if it had this study, these inputs and this ending."""
        if not self.storage.current():
            return None
        with self.storage.reading(CONTRACTS) as connection:
            last = Recorded(connection, history.latest(connection) or 0)
            steps = self.run.steps
            same = (
                (last.summary["study_text"], last.summary["error"])
                == (self.run.study.file.text, error)
                and {name: row["fingerprint"] for name, row in last.steps.items()}
                == {name: step.fingerprint for name, step in steps.items()}
                and _warnings(last.rows(audit.RUN_NOTES)) == _warnings(run_notes(self.run))
            )
            return last.run_id if same else None

    def _archive(self) -> None:
        try:
            for name, step in self.run.steps.items():
                outcome = self.run.outcomes[name]
                if step.echoes and outcome.status != "done":  # it may be an error page, with a key
                    if outcome.output_id:
                        self.run.store.discard(outcome.output_id)
                    self.run.outcomes[name] = replace(outcome, output_id=None)
                    continue
                for file in step.files:
                    self.storage.archive.keep(file.sha256, file.data)
        except OSError as error:
            folder = self.storage.archive.folder
            raise OperationError(f"{folder} could not be written: {error.strerror}") from error

    def _review(self, connection: Connection, run_id: int) -> None:
        new = Recorded(connection, run_id)
        for contract, rows in variant_rows(new).items():
            insert(connection, contract, [row | {"run_id": run_id} for row in rows])
        unattended = self.scheduled or self.run.study.header.schedule is not None
        crossed = crossings(self.run, new, new.baseline(), self.storage.archive, unattended)
        insert(connection, audit.CROSSINGS, crossed)
        if any(row["action"] == "hold" for row in crossed):
            set_status(connection, run_id, "held")

    def _rows(self, status: str, error: str | None) -> dict[Contract, Sequence[Row]]:
        rows = run_rows(self.run)
        ending = {"started_at": self.started_at, "finished_at": now(), "status": status}
        ending |= {"error": error, "scheduled": self.scheduled, "flow_run_id": self.flow_run_id}
        return rows | {audit.RUNS: [{**rows[audit.RUNS][0], **ending}]}


@contextmanager
def refreshing(
    study: Path,
    warehouse: Path | None,
    workers: int | None,
    listener: Listener,
    scheduled: bool = False,
    fresh: bool = False,
) -> Iterator[Refresh]:
    """Hold the warehouse's lock for a run. If the block raises, the run is recorded as failed."""
    storage, file = warehouse_of(study, warehouse), study_path(study)
    if not file.is_file() and not storage.path.exists():
        raise InputError(*load_study(file).problems)  # with nowhere meant for a record, make none
    with locked(storage, listener):
        storage.check_readable()
        listener.working("reading the study")
        run = Run(load_study(file), store_of(storage), workers, listener)
        refresh = Refresh(storage, run, scheduled, fresh)
        with refresh.recording_failure():
            yield refresh


def _reason(error: BaseException) -> str:
    if not isinstance(error, Exception):
        return STOPPED
    if isinstance(error, InputError | OperationError | OSError):
        return str(error)
    source = type(error).__module__.partition(".")[0]
    # A download's errors are worded where they arise, so this one is from Prefect's client.
    what = "Prefect's server could not be reached" if source == "httpx" else type(error).__name__
    return f"{what}: {error}"


def _warnings(notes: Sequence[Row]) -> set[object]:
    return {
        (note["name"], note["message"])
        for note in notes
        if note["level"] == "warning" or note["caveat"]
    }


def planned(study: Path, storage: Storage, changes: Mapping[str, Any], listener: Listener) -> Run:
    """Plan a run as a real one would be planned, and write nothing."""
    run = Run(load_study(study_path(study), changes=changes), store_of(storage), None, listener)
    run.plan(Gatherer(listener), published_outputs(storage))
    raise_if_any(run.problems)
    return run


@contextmanager
def tried(
    study: Path,
    storage: Storage,
    changes: Mapping[str, Any],
    workers: int | None,
    listener: Listener,
) -> Iterator[Run]:
    """Compute a run and publish nothing. Its steps are kept where a real run will find them."""
    loaded = load_study(study_path(study), changes=changes)
    raise_if_any(loaded.problems)
    with locked(storage, listener):
        run = Run(loaded, store_of(storage), workers, listener)
        try:
            run.plan(Gatherer(listener))
            run.complete()
        finally:
            run.discard_failed()
        raise_if_any(run.problems)
        yield run
