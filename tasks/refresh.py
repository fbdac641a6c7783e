"""A run against a warehouse: take its lock, and record the run however it ends."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from ..data_contracts import audit
from ..data_contracts.contract import Contract
from ..problems import InputError, Problem
from ..warehouse import queries
from ..warehouse.publish import Row, RunRecord, publish
from ..warehouse.storage import Storage
from .fingerprint import versions
from .paths import study_path, warehouse_of
from .registry import CONTRACTS
from .run import Listener, Run
from .store import Store
from .study import load_study


def state_folder(storage: Storage) -> Path:
    return storage.path.parent / ".quakeline" / storage.path.name


class Refresh:
    def __init__(self, storage: Storage, run: Run, started_at: datetime) -> None:
        self.storage, self.run, self.started_at = storage, run, started_at
        self.run_id: int | None = None

    def publish(self) -> int:
        """Publish every step's tables or, if there are problems, raise them."""
        if self.run.problems:
            raise InputError(*self.run.problems)
        undone = [name for name, outcome in self.run.outcomes.items() if outcome.status != "done"]
        if undone:
            raise RuntimeError(f"steps were left undone: {undone}")
        self.run.listener.working("publishing")
        return self.record("published")

    def record(self, status: str, error: str | None = None) -> int:
        run, study = self.run, self.run.study
        summary = {
            "started_at": self.started_at,
            "finished_at": _now(),
            "status": status,
            "study": study.header.name,
            "study_path": str(study.file.path.resolve()),
            "study_text": study.file.text,
            "currency": study.header.currency,
            "seed": study.header.seed,
            "versions": json.dumps(versions()),
            "error": error,
        }
        problems = [
            {
                "name": p.step or None,
                "path": p.file or None,
                "place": p.place or None,
                "message": p.message,
            }
            for p in run.problems
        ]
        rows: dict[Contract, Sequence[Row]] = {
            audit.RUNS: [summary],
            audit.RUN_STEPS: [self._step_row(name) for name in run.steps],
            audit.LINEAGE: [row for name in run.steps for row in self._lineage_rows(name)],
            audit.PROBLEMS: problems,
        }
        outputs = {
            o.output_id: run.store.folder(o.output_id) for o in run.outcomes.values() if o.output_id
        }
        self.run_id = publish(self.storage, RunRecord(rows, outputs), CONTRACTS)
        for outcome in run.outcomes.values():
            if outcome.status == "failed" and outcome.output_id:
                run.store.discard(outcome.output_id)
        return self.run_id

    def _step_row(self, name: str) -> Row:
        step, outcome = self.run.steps[name], self.run.outcomes[name]
        entry, header = step.entry, self.run.study.header
        settings = entry.settings.model_dump(mode="json", by_alias=True, exclude={"description"})
        settings |= {setting: getattr(header, setting) for setting in entry.kind.uses}
        return {
            **vars(outcome),
            "name": name,
            "kind": entry.kind.name,
            "description": entry.settings.description,
            "fingerprint": step.fingerprint,
            "settings": json.dumps(settings, ensure_ascii=False),
            "upstream": json.dumps(
                sorted(self.run.study.graph.predecessors(name)), ensure_ascii=False
            ),
            "code_sha256": step.code_sha256,
        }

    def _lineage_rows(self, name: str) -> Iterator[Row]:
        for dataset in sorted({name, *self.run.study.upstream(name)}):
            for file in self.run.steps[dataset].files:
                yield {
                    "name": name,
                    "dataset": dataset,
                    "path": file.path,
                    "sha256": file.sha256,
                    "size_bytes": len(file.data),
                }


@contextmanager
def refreshing(
    study: Path, warehouse: Path | None, workers: int | None, listener: Listener
) -> Iterator[Refresh]:
    """Holds the warehouse's lock. If the block raises, the run is recorded as failed."""
    storage, file = warehouse_of(study, warehouse), study_path(study)
    if not file.is_file() and not storage.path.exists():
        raise InputError(*load_study(file).problems)  # with nowhere meant for a record, make none
    state = state_folder(storage)
    try:
        state.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = (
            f"nothing can be written beside it: {error.strerror}. Give --warehouse another path."
        )
        raise InputError(Problem(str(storage.path), "", message)) from error
    lock = FileLock(state / "lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        listener.working("waiting for another run on this warehouse")
        lock.acquire()
    try:
        started_at, published = _now(), set()
        if storage.current():
            with storage.reading() as connection:
                published = queries.stored_outputs(connection)
        listener.working("reading the study")
        refresh = Refresh(
            storage, Run(file, Store(state / "steps"), published, workers, listener), started_at
        )
        try:
            yield refresh
        except BaseException as error:
            if refresh.run_id is None:
                try:
                    refresh.record("failed", str(error) or type(error).__name__)
                except Exception as second:  # the first error is the one that the user needs
                    error.add_note(f"The failed run could not be recorded: {second}")
            raise
    finally:
        lock.release()


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
