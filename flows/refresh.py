"""The flow `refresh`: download, ingest, validate, fit, evaluate and publish."""

from contextlib import ExitStack
from contextvars import ContextVar
from pathlib import Path

from prefect import flow, get_run_logger
from prefect.runtime import flow_run

from ..engine.hooks import Listener
from ..engine.refresh import Refresh, refreshing
from .announce import announce
from .notify import telling
from .orchestrator import PrefectOrchestrator

# A caller that holds the warehouse's lock already leaves its run here.
prepared: ContextVar[Refresh | None] = ContextVar("prepared", default=None)


@flow(name="refresh", persist_result=False)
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
    job, path = prepared.get(), Path(warehouse) if warehouse else None
    with ExitStack() as stack:
        if job is None:
            jobs = stack.enter_context(telling(Path(study), path, get_run_logger().warning))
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
