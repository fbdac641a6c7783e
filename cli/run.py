"""quakeline run"""

from pathlib import Path

from ..engine.refresh import Refresh
from ..flows.launch import launch
from ..problems import OperationError
from ..tasks.registry import CONTRACTS
from ..warehouse.history import Recorded
from .display import command, print_run_warnings, print_warnings, progress_bars
from .figures import SAMPLING_ALONE, print_headlines, print_variants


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
        message = (
            f"{job.storage.path.name} is in use, so other clients see this run only in "
            f"{job.storage.waiting}, until the next run finds it free."
        )
        print_warnings([{"level": "warning", "name": "publish", "message": message}])
    reused = sum(outcome.reused for outcome in job.run.outcomes.values())
    ending = "held back from" if recorded.summary["status"] == "held" else "published to"
    print(f"{job.run.study.header.name or study}: run {job.run_id} {ending} {job.storage.path}")
    print(f"Steps computed: {len(job.run.steps) - reused}. Reused: {reused}.")
    print_headlines(recorded, recorded.base_steps)
    print_variants(recorded)
    if any(row["standard_error"] for row in recorded.headlines):
        print(f"\n{SAMPLING_ALONE}")
