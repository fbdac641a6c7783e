"""End child processes, and the flow runs in them, when their parent ends or is killed."""

import os
import subprocess
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_LAST_WORDS_S = 8

_DEPLOYMENT, _LOCK = "QUAKELINE_SERVED_AS", "QUAKELINE_SERVED_UNDER"
_UNDER_WAY = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}


def stop_with_parent(last_words: Callable[[], None], lock: str | None = None) -> None:
    """End this process when its input closes. What it has committed is safe on disk.

    One that Prefect starts has no input of ours, and goes by a `lock` that the parent holds.
    """

    def wait() -> None:
        if lock:
            FileLock(lock).acquire(poll_interval=0.2)
        while not lock and os.read(sys.stdin.fileno(), 1):
            pass
        threading.Timer(_LAST_WORDS_S, os._exit, [0]).start()
        try:
            last_words()
        finally:
            os._exit(0)  # a tidy shutdown takes seconds

    threading.Thread(target=wait, daemon=True).start()


def stop_child(process: subprocess.Popen[bytes]) -> None:
    """Stop a process that has called `stop_with_parent`."""
    try:
        process.communicate(timeout=10)  # closes its input
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


@contextmanager
def served_as(deployment: str, state: Path) -> Iterator[None]:
    """Tie new processes to this `serve`. The lock is new, lest the next `serve` take it first."""
    for stale in state.glob("served-*.lock"):
        with suppress(OSError):
            stale.unlink()
    with FileLock(lock := state / f"served-{uuid.uuid4().hex[:8]}.lock"):
        os.environ.update({_DEPLOYMENT: deployment, _LOCK: str(lock)})
        yield


def stop_with_serve() -> None:
    """End this flow run's process when `serve` ends, if `serve` started it."""
    if lock := os.environ.get(_LOCK):
        stop_with_parent(end_abandoned_runs, lock)


def end_abandoned_runs() -> None:
    """Mark the served deployment's unfinished runs as crashed, since nothing else runs them."""
    if not (deployment := os.environ.get(_DEPLOYMENT)):
        return
    from prefect.client.orchestration import get_client
    from prefect.client.schemas import filters
    from prefect.states import Crashed

    ours = filters.DeploymentFilter.model_validate({"name": {"any_": [deployment]}})
    why = "'quakeline serve' ended while it ran."
    with get_client(sync_client=True) as client:
        flows = filters.FlowRunFilter.model_validate(_UNDER_WAY)
        for flow in client.read_flow_runs(deployment_filter=ours, flow_run_filter=flows):
            client.set_flow_run_state(flow.id, Crashed(message=why), force=True)
        tasks = filters.TaskRunFilter.model_validate(_UNDER_WAY)
        for task in client.read_task_runs(deployment_filter=ours, task_run_filter=tasks):
            client.set_task_run_state(task.id, Crashed(message=why), force=True)
