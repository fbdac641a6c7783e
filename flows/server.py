"""Prefect's temporary server, on loopback, for the length of one run.

It is started here, and not left to Prefect's client, so that it can start while we import, and so
that it ends with its parent even if that is killed.
"""

import gc
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..problems import OperationError

_STARTUP_LIMIT_S = 120
_SERVER_SETTINGS = {
    "PREFECT_UI_ENABLED": "false",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    # With the defaults, task runs are recorded so late that a short flow's are lost.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_READ_BATCH_SIZE": "200",
    # Prefect rounds this down to whole seconds, and at 0 spins a core for the whole run.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}


class TemporaryServer:
    def __init__(self, process: subprocess.Popen[bytes], log: Path) -> None:
        assert process.stdout is not None
        self._process, self._log = process, log
        self.port = int(process.stdout.readline() or 0)

    def wait(self) -> None:
        deadline = time.monotonic() + _STARTUP_LIMIT_S
        while self._process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.05)
        raise OperationError(f"Prefect's temporary server did not start. See {self._log}.")


@contextmanager
def temporary_server(state: Path) -> Iterator[TemporaryServer]:
    """Start it, and point this process at it. Enter before Prefect is imported."""
    os.environ.setdefault("PREFECT_HOME", str(state / "prefect"))
    log = state / "prefect.log"
    with log.open("wb") as errors:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=os.environ | _SERVER_SETTINGS,
            start_new_session=True,  # so that Ctrl-C leaves it up to hear that the run was stopped
        )
    try:
        server = TemporaryServer(process, log)
        os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{server.port}/api"
        for name in ("no_proxy", "NO_PROXY"):
            os.environ[name] = ",".join(filter(None, [os.environ.get(name), "127.0.0.1"]))
        yield server
    finally:
        os.environ.pop("PREFECT_API_URL", None)
        try:
            process.communicate(timeout=10)  # closes its input, which tells it to stop
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def quick_imports() -> Iterator[None]:
    """Large libraries make many objects that live for ever. Searching them for garbage is waste."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _serve() -> None:
    def stop_with_parent() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        os._exit(0)  # SQLite has what was committed, and a tidy shutdown takes seconds

    listener = socket.socket()
    listener.bind(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    threading.Thread(target=stop_with_parent, daemon=True).start()

    with quick_imports():
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=True, final=True)
    uvicorn.Server(uvicorn.Config(app, log_level="warning", lifespan="on")).run([listener])


if __name__ == "__main__":
    _serve()
