"""Processes that end with their parent, even if that is killed: it holds their input open."""

import os
import subprocess
import sys
import threading


def stop_with_parent() -> None:
    """End this process when its input closes. What it has committed is safe on disk."""

    def wait() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        os._exit(0)  # a tidy shutdown takes seconds

    threading.Thread(target=wait, daemon=True).start()


def stop_child(process: subprocess.Popen[bytes]) -> None:
    """One that has called `stop_with_parent`."""
    try:
        process.communicate(timeout=10)  # closes its input
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
