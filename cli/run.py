"""The command `run` publishes a study. `quakeline.api` does the same in a child process."""

import pickle
import signal
import sys
from pathlib import Path

from ..engine.past_runs import opened
from ..engine.refresh import Refresh
from ..flows.launch import launch
from ..problems import InputError, OperationError
from ..tasks.registry import CONTRACTS
from ..warehouse.history import Recorded
from .display import (
    command,
    print_closing,
    print_headlines,
    print_run_warnings,
    print_step_counts,
    progress_bars,
    warn,
)


def run(
    study: Path, warehouse: Path | None, workers: int | None, cluster: str | None, fresh: bool
) -> None:
    with progress_bars() as listener:
        job = launch(study, warehouse, workers, cluster, fresh, listener)
    assert job.run_id is not None
    with job.storage.reading(CONTRACTS) as connection:
        recorded = Recorded(connection, job.run_id)
        _print(study, job, recorded)
    if recorded.summary["status"] == "held":
        raise OperationError(
            f"Run {job.run_id} is held, so the warehouse still shows the one before. To see why, "
            f"and then to publish it:\n  {command('diff', study, warehouse)}\n  "
            f"{command('accept', study, warehouse)} {job.run_id}"
        )
    print(f"\nTry:\n  {command('report', study, warehouse)}")
    print(f'  {command("sql", study, warehouse)} "show tables"')


def _print(study: Path, job: Refresh, recorded: Recorded) -> None:
    print_run_warnings(recorded)
    if job.storage.waiting.exists():
        warn(
            f"publish: {job.storage.path.name} is in use, so other clients see this run only in "
            f"{job.storage.waiting}, until the next run finds it free."
        )
    ending = "held back from" if recorded.summary["status"] == "held" else "published to"
    print(f"{job.run.study.header.name or study}: run {job.run_id} {ending} {job.storage.path}")
    print_step_counts(job.run.outcomes)
    print_headlines(recorded, recorded.base_steps)
    print_closing(recorded)


def _run_for_the_api(note: Path) -> None:
    """Find the arguments of `api.run` in `note`, and leave the outcome there."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the run is recorded
    outcome: object
    try:
        with progress_bars() as listener:
            study, warehouse, workers, cluster = pickle.loads(note.read_bytes())
            job = launch(study, warehouse, workers, cluster, False, listener)
        with opened(job.storage, outcome := job.run_id) as tables:
            print_run_warnings(tables.run)
    except InputError as error:
        outcome = error
    except (OperationError, OSError) as error:
        outcome = OperationError(str(error))
    note.write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    _run_for_the_api(Path(sys.argv[1]))
