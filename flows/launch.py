"""Run the refresh flow from the command line, starting no more than the run needs."""

import time
from contextlib import ExitStack
from pathlib import Path

from ..engine.hooks import Listener
from ..engine.paths import state_folder
from ..engine.refresh import Refresh, refreshing
from ..importing import quick_imports
from .notifications import notifying
from .server import check_server, has_standing_server, importing_prefect, own_server

_DRAIN_LIMIT_S = 10


def launch(
    study: Path,
    warehouse: Path | None,
    workers: int | None,
    cluster: str | None,
    fresh: bool,
    listener: Listener,
) -> Refresh:
    with (
        notifying(study, warehouse, listener.warn) as jobs,
        refreshing(study, warehouse, workers, listener, fresh=fresh) as job,
    ):
        jobs.append(job)
        standing = has_standing_server(state_folder(job.storage))
        if _needs_prefect(job, standing):
            _run_flow(job, study, workers, cluster, standing)
        else:
            job.perform()
    return job


def _needs_prefect(job: Refresh, standing: bool) -> bool:
    run = job.run
    if any(getattr(entry.settings, "url", None) for entry in run.study.entries.values()):
        return True  # to retry its downloads
    job.plan()
    # A standing server has people and automations listening, who must hear of any change.
    return (standing and not job.repeated()) or bool(run.pending and not run.problems)


def _run_flow(
    job: Refresh, study: Path, workers: int | None, cluster: str | None, standing: bool
) -> None:
    job.run.listener.working("starting Prefect")
    with ExitStack() as stack:
        server = None
        with importing_prefect(), quick_imports():  # still seconds, so done while the server starts
            if not standing:
                state = state_folder(job.storage)
                server = stack.enter_context(own_server(state, meanwhile=job.run.import_pending))
            job.run.import_pending()
            from prefect.context import SyncClientContext

            from .refresh import prepared, refresh

        if server:
            server.wait()
            stack.enter_context(SyncClientContext.get_or_create())  # one for the flow and the drain
            stack.callback(_drain, job)
        else:
            check_server()
        stack.callback(prepared.reset, prepared.set(job))
        refresh(str(study.resolve()), str(job.storage.path), workers, cluster)


def _drain(job: Refresh) -> None:
    """Task runs reach the server as events, a little later. Let it record them before it stops."""
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import TaskRunFilter
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    from .refresh import PrefectOrchestrator

    for worker in (EventsWorker, APILogWorker):
        worker.drain_all(timeout=_DRAIN_LIMIT_S)
    if not isinstance(job.run.orchestrator, PrefectOrchestrator):
        return
    deadline, last = time.monotonic() + _DRAIN_LIMIT_S, job.run.orchestrator.task_run_ids[-1:]
    with get_client(sync_client=True) as client:
        while last and time.monotonic() < deadline:
            runs = client.read_task_runs(
                task_run_filter=TaskRunFilter.model_validate({"id": {"any_": last}})
            )
            if any(run.state and run.state.is_final() for run in runs):
                return
            time.sleep(0.05)
