"""The flow `refresh` has tasks that download, ingest, validate, fit, evaluate and publish."""

import logging
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from contextvars import ContextVar
from pathlib import Path
from typing import Any
from uuid import UUID

import prefect
from prefect import flow, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import FlowRun
from prefect.runtime import flow_run
from prefect.states import Completed, State

from ..engine.hooks import Listener, Orchestrator, Task, wait_to_download
from ..engine.paths import study_path, warehouse_of
from ..engine.refresh import Refresh, refreshing
from ..problems import InputError, OperationError
from ..readers.download import BACKOFF, Download, PassingError, may_pass
from .announce import announce
from .notifications import Outbox, notifying, tell_of_refresh
from .processes import stop_with_serve

# A caller that holds the warehouse's lock already leaves its run here.
prepared: ContextVar[Refresh | None] = ContextVar("prepared", default=None)


def _tell_of_crash(flow: object, flow_run: FlowRun, state: State) -> None:
    """Prefect's runner calls this for a process that died, and so could tell nobody itself."""
    if flow_run.deployment_id:
        study, warehouse = Path(flow_run.parameters["study"]), flow_run.parameters.get("warehouse")
        storage = warehouse_of(study, Path(warehouse) if warehouse else None)
        outbox = Outbox(study_path(study), storage, print)
        tell_of_refresh(outbox, None, state.message or "Its process ended without warning.")


@flow(name="refresh", persist_result=False, on_crashed=[_tell_of_crash])
def refresh(
    study: str,
    warehouse: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    scheduled: bool = False,
) -> int:
    """Bring a study's warehouse up to date, and return the run's number.

    A `scheduled` run waits for files to settle, holds a release that looks cut short, and adds
    no record if nothing has changed.
    """
    stop_with_serve()
    job, path = prepared.get(), Path(warehouse) if warehouse else None
    with ExitStack() as stack:
        if job is None:
            warn = get_run_logger().warning
            jobs = stack.enter_context(notifying(Path(study), path, warn, scheduled))
            job = stack.enter_context(refreshing(Path(study), path, workers, Listener(), scheduled))
            jobs.append(job)
        job.flow_run_id, job.run.orchestrator = flow_run.id, PrefectOrchestrator()
        stack.callback(announce, job, workers)
        with job.recording_failure():
            job.plan()
            if cluster and job.run.pending:
                from .cluster import connected

                job.run.cluster = stack.enter_context(connected(cluster))
            return job.perform()


class PrefectOrchestrator(Orchestrator):
    def __init__(self) -> None:
        self._ended: dict[Task, State] = {}
        self.task_run_ids: list[UUID] = []

    def call(self, task: Task, work: Callable[[], object], after: Iterable[Task] = ()) -> None:
        self._run(task, work, after)

    def reuse(self, task: Task, after: Iterable[Task] = ()) -> None:
        self._run(task, lambda: Completed(name="Cached", message="Nothing has changed."), after)

    def download(
        self, task: Task, attempt: Callable[[], Download], retries: int, listener: Listener
    ) -> Download:
        fetched: list[Download] = []
        failures: list[tuple[PassingError, float]] = []

        def fetch() -> None:
            # Prefect's delays are fixed beforehand, so the rest of a Retry-After is sat out here.
            for error, at in failures[-1:]:
                if (left_s := at + error.wait_s - time.monotonic()) > 0:
                    wait_to_download(listener, left_s)
            try:
                fetched.append(attempt())
            except PassingError as error:
                failures.append((error, time.monotonic()))
                raise

        try:
            self._run(
                task,
                fetch,
                run_name=f"download {task.name}",
                retries=retries,
                retry_delay_seconds=[BACKOFF.wait_s(n + 1) for n in range(retries)] or None,
                retry_condition_fn=lambda task, task_run, state: may_pass(state.data),
            )
        except PassingError as error:
            raise error.given_up(len(failures)) from None
        return fetched[0]

    def _run(
        self,
        task: Task,
        work: Callable[[], object],
        after: Iterable[Task] = (),
        run_name: str = "",
        retries: int = 0,
        **options: Any,
    ) -> None:
        """A closure keeps the run, and its files' bytes, out of what Prefect stores."""

        def run() -> object:
            return work()

        run.__qualname__ = task.stage  # which Prefect makes the task's key of
        # Fingerprints decide what is reused, so Prefect's own cache is off.
        as_task = prefect.task(
            name=task.stage,
            task_run_name=lambda: run_name or task.name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=retries,
            **options,
        )(run)
        ended = (self._ended.get(earlier) for earlier in after)
        waited_for: list[Any] = [state for state in ended if state and state.is_completed()]
        state = self._ended[task] = as_task(return_state=True, wait_for=waited_for)
        self.task_run_ids += filter(None, [state.state_details.task_run_id])
        state.result()


def _without_traceback(record: logging.LogRecord) -> bool:
    """These errors are written for an operator, and a traceback would bury them."""
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, InputError | OperationError | PassingError):
        record.msg, record.args, record.exc_info = "%s", (error,), None
    return True


for _name in ("flow_runs", "task_runs", "engine"):
    logging.getLogger(f"prefect.{_name}").addFilter(_without_traceback)
