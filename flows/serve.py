"""Serve the refresh flow as a Prefect deployment, on the study's schedule; and follow its feed."""

from __future__ import annotations

import asyncio
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..engine.fingerprint import digest
from ..engine.loading import load_study
from ..engine.lock import is_held, made_state_folder
from ..engine.paths import state_folder, study_path, warehouse_of
from ..importing import quick_imports
from ..problems import InputError, OperationError, raise_if_any
from ..retrying import Backoff
from .monitoring import running_as_service, tell_if_killed
from .notifications import Outbox
from .processes import end_abandoned_runs, served_as, stop_child
from .server import check_server, names_a_server, own_server, serving

if TYPE_CHECKING:
    from prefect.deployments.runner import RunnerDeployment

RELEASE_EVENT = "quakeline.release.arrived"
_POLL_S = 5
Call = Callable[[], None]

_RESTART = Backoff(2, 60)


def serve(
    folder: Path,
    warehouse: Path | None,
    workers: int | None,
    cluster: str | None,
    port: int,
    say: Callable[[str], None],
) -> None:
    study, storage = load_study(study_path(folder)), warehouse_of(folder, warehouse)
    outbox = Outbox(study.file.path, storage, say)
    if study.problems and not is_held(state_folder(storage) / "serve.lock"):
        tell_if_killed(outbox, "serve")  # or one that can't start again would stay silent
    raise_if_any(study.problems)
    schedule = study.header.schedule
    if schedule is None and study.header.feed is None:
        message = "to be served it needs a schedule, such as: schedule: {cron: '0 6 * * *'}"
        message += "; or a feed."
        raise InputError(study.file.problem((), message))
    zone = (schedule and schedule.time_zone) or study.header.time_zone
    storage.check_readable()  # refuse now what every run would
    state = made_state_folder(storage)
    # Two studies of one name may share a server.
    name = f"{study.file.path.resolve().parent.name}-{digest(str(storage.path))[:6]}"
    name = "".join("-" if char in "/%&><." else char for char in name)
    with ExitStack() as stack:
        address, server = stack.enter_context(serving(state)), None
        stack.enter_context(served_as(name, state))
        check_follower = _nothing
        if study.header.feed:
            check_follower = stack.enter_context(_following(study.file.path, outbox, workers))
        if not names_a_server():
            server = stack.enter_context(own_server(state, standing=True, port=port))
        with quick_imports():
            from prefect.events import DeploymentEventTrigger
            from prefect.schedules import Cron
            from prefect.types.entrypoint import EntrypointType

            from .refresh import refresh

        stack.enter_context(running_as_service(study, outbox, "serve"))
        if server:
            server.wait()
            address.write_text(f"{server.address}/api")
            say(f"Prefect server: {server.address} (PREFECT_API_URL={server.address}/api)")
        else:
            check_server()
        end_abandoned_runs()
        deployment = refresh.to_deployment(
            name=name,
            description=f"Refreshes {storage.path}",
            schedule=Cron(schedule.cron, timezone=zone) if schedule else None,
            triggers=[DeploymentEventTrigger(name="Refresh on a release", expect={RELEASE_EVENT})],
            parameters={
                "study": str(study.file.path.resolve()),
                "warehouse": str(storage.path),
                "workers": workers,
                "cluster": cluster,
                "scheduled": True,
            },
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        assert not asyncio.iscoroutine(deployment)
        when = f" at '{schedule.cron}' ({zone})" if schedule else ""
        ready = f"Serving refresh/{name}{when}. Ctrl-C stops it."
        with suppress(KeyboardInterrupt):
            checks = server.check if server else _nothing, check_follower
            asyncio.run(_until_stopped(deployment, *checks, lambda: say(ready)))


def _nothing() -> None:
    pass


async def _until_stopped(
    deployment: RunnerDeployment, check_own_server: Call, check_follower: Call, ready: Call
) -> None:
    from prefect.client.orchestration import get_client
    from prefect.runner import Runner

    runner = Runner(name=deployment.name, limit=1, query_seconds=_POLL_S)
    deployment_id = await runner.aadd_deployment(deployment)
    async with get_client() as client:
        await client.create_flow_run_from_deployment(deployment_id)  # releases may have come
    signal.signal(signal.SIGINT, runner.handle_sigterm)  # which ends a run under way tidily
    running = asyncio.create_task(runner.start())
    ready()
    while not running.done():
        await asyncio.wait([running], timeout=1)
        try:
            check_own_server()  # without it nothing would run again, and nobody would know
        except OperationError:
            if runner.stopping:  # a service manager may stop every process at once
                return
            raise
        if not runner.stopping:
            check_follower()
    running.result()


@contextmanager
def _following(study: Path, outbox: Outbox, workers: int | None) -> Iterator[Callable[[], None]]:
    """Start the follower, and yield a check that tells of its death and starts it again."""
    command = [sys.executable, "-P", "-m", "quakeline", "follow", str(study), "--with-parent"]
    command += ["--warehouse", str(outbox.storage.path)]
    command += ["--workers", str(workers)] if workers else []

    def start() -> subprocess.Popen[bytes]:
        return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)

    process, deaths, due_at = start(), 0, None

    def check() -> None:
        nonlocal process, deaths, due_at
        if due_at is None and process.poll() is not None:
            process.communicate()
            with suppress(OperationError):  # as on a full disk, when it must still be started
                known = outbox.journal.get("fault", "follower")  # it may have said why
                deaths = deaths * bool(known) + 1
                if not known:
                    outbox.fault("follower", f"Its process ended with {process.returncode}.")
            due_at = time.monotonic() + _RESTART.wait_s(deaths)
        elif due_at is not None and time.monotonic() >= due_at:
            process, due_at = start(), None

    try:
        yield check
    finally:
        if due_at is None:
            stop_child(process)
