"""The flow `refresh`: ingest, fit and evaluate, then publish."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import TypeVar

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from ..problems import InputError, raise_if_any
from ..tasks.kind import Section
from ..tasks.refresh import Refresh, refreshing
from ..tasks.run import Listener, Run

Result = TypeVar("Result")
STAGES: dict[str, Section] = {"ingest": "datasets", "fit": "models", "evaluate": "analyses"}

# A caller that has planned the run already, and holds its lock, leaves it here.
prepared: ContextVar[Refresh | None] = ContextVar("prepared", default=None)


@flow(name="refresh", persist_result=False)
def refresh(study: str, warehouse: str | None = None, workers: int | None = None) -> int:
    """Bring a study's warehouse up to date, and return the run's number."""
    given = prepared.get()
    path = Path(warehouse) if warehouse else None
    with nullcontext(given) if given else refreshing(Path(study), path, workers, Listener()) as job:
        for stage, section in STAGES.items():
            _run_stage(job.run, stage, section)
        return _task("publish", "publish", job.publish)


def _run_stage(run: Run, stage: str, section: Section) -> None:
    """A subflow with a task run for each step. It goes on past bad input, to find all of it."""

    @flow(name=stage, flow_run_name=stage, persist_result=False)
    def steps() -> None:
        for name in filter(run.is_ready, run.names(section)):
            with suppress(InputError):
                _task(run.steps[name].entry.kind.name, name, partial(run.execute, name))
        if section == "datasets":
            run.cross_check()
        raise_if_any(run.problems)

    steps()


def _task(kind: str, name: str, work: Callable[[], Result]) -> Result:
    """A closure keeps the run, and its files' bytes, out of the parameters that Prefect stores."""

    # Fingerprints decide what is reused, so Prefect's own cache is off.
    @task(name=kind, task_run_name=lambda: name, cache_policy=NO_CACHE, persist_result=False)
    def step() -> Result:
        return work()

    return step()
