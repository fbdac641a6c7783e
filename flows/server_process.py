"""The process that is a Prefect server of our own. `server.py` starts it, and tells it how."""

import asyncio
import json
import os
import socket
import sys
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path

from ..importing import quick_imports
from .abandoned import end_abandoned_runs
from .children import stop_with_parent

# Prefect reads its settings as it is imported. These, which it will want, can be imported before.
_LIBRARIES = ("httpx", "uvicorn", "fastapi", "sqlalchemy.ext.asyncio", "docket", "alembic.command")


def main() -> None:
    with quick_imports(), suppress(ImportError):
        for name in _LIBRARIES:
            import_module(name)
    if not (line := sys.stdin.buffer.readline()):
        return
    asked = json.loads(line)
    with Path(asked["log"]).open("ab") as log:
        os.dup2(log.fileno(), sys.stderr.fileno())
    os.chdir(asked["folder"])
    os.environ.clear()
    os.environ.update(asked["environment"])
    listener = _bound(asked["port"], asked["standing"])
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    stop_with_parent(end_abandoned_runs)
    _serve(listener, asked["standing"])


def _bound(port: int, standing: bool) -> socket.socket:
    listener = socket.socket()
    if os.name == "posix":  # so that a restart need not wait for the port
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.bind(("127.0.0.1", port))
    port = listener.getsockname()[1]
    if standing:  # its automations and its pages call it back
        os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{port}/api"
        os.environ["PREFECT_SERVER_API_PORT"] = str(port)
        # Prefect's default would let any web page in the operator's browser call it.
        os.environ["PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS"] = f"http://127.0.0.1:{port}"
    return listener


def _serve(listener: socket.socket, standing: bool) -> None:
    with ExitStack() as stack:
        with quick_imports():
            import httpx
            import uvicorn
            from prefect.server.api.server import create_app
            from prefect.settings import temporary_settings

            from .database import has_automations, own_database, start_from_blank

            if database := own_database():
                start_from_blank(database)
                if not (standing or has_automations(database)):  # their services are slow to start
                    idle = temporary_settings({"server.services.triggers.enabled": False})
                    stack.enter_context(idle)
            app = create_app(ephemeral=not standing)
            # Routes are built as a request passes them, which is best done while the run imports.
            request = httpx.Request("GET", "http://127.0.0.1/api/past-every-route")
            asyncio.run(httpx.ASGITransport(app).handle_async_request(request))
        uvicorn.Server(uvicorn.Config(app, log_level="warning", lifespan="on")).run([listener])


if __name__ == "__main__":
    main()
