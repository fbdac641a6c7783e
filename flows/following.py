"""Keep a feed's follower running beside `serve`, in a process of its own."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..problems import OperationError
from .children import stop_child

_BAD_STUDY, _PAUSE_S = 2, 5


@contextmanager
def following(study: Path, warehouse: Path, workers: int | None) -> Iterator[Callable[[], None]]:
    """Yields a function to call now and then, which starts it again if it has died."""
    command = [sys.executable, "-P", "-m", "quakeline", "follow", str(study), "--with-parent"]
    command += ["--warehouse", str(warehouse), *["--workers", str(workers)] * bool(workers)]

    def start() -> tuple[subprocess.Popen[bytes], float]:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
        return process, time.monotonic()

    process, started_at = start()

    def check() -> None:
        nonlocal process, started_at
        if process.poll() == _BAD_STUDY:
            raise OperationError("The feed can't be followed, for the reason above.")
        if process.returncode is not None and time.monotonic() - started_at > _PAUSE_S:
            process.communicate()
            process, started_at = start()

    try:
        yield check
    finally:
        stop_child(process)
