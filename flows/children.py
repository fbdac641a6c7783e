"""Processes that end with their parent, even if that is killed: it holds their input open."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable

from filelock import FileLock

_LAST_WORDS_S = 8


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
    """One that has called `stop_with_parent`."""
    try:
        process.communicate(timeout=10)  # closes its input
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
