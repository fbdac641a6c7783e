"""The flow `refresh`: download, ingest, validate, fit, evaluate and publish."""

from contextlib import ExitStack
from contextvars import ContextVar
from pathlib import Path

from prefect import flow, get_run_logger
from prefect.client.schemas.objects import FlowRun, State
from prefect.runtime import flow_run

from ..engine.hooks import Listener
from ..engine.paths import study_path, warehouse_of
from ..engine.refresh import Refresh, refreshing
from .abandoned import stop_with_serve
from .announce import announce
from .notify import tell_of_refresh, telling
from .orchestrator import PrefectOrchestrator
from .outbox import Outbox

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
            jobs = stack.enter_context(telling(Path(study), path, warn, scheduled))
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
