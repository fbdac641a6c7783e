"""Keep a feed's follower running beside `serve`, in a process of its own."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..problems import OperationError
from ..retrying import Backoff
from .children import stop_child
from .outbox import Outbox

_BACKOFF = Backoff(2, 60)


@contextmanager
def following(study: Path, outbox: Outbox, workers: int | None) -> Iterator[Callable[[], None]]:
    """Yields a function to call now and then, which tells of its death and starts it again."""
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
            due_at = time.monotonic() + _BACKOFF.wait_s(deaths)
        elif due_at is not None and time.monotonic() >= due_at:
            process, due_at = start(), None

    try:
        yield check
    finally:
        if due_at is None:
            stop_child(process)
