"""Catch a library's warnings. Python's own way is for one thread alone."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def caught_warnings() -> Iterator[list[Warning]]:
    """Collect this thread's warnings, which are then not shown."""
    caught, thread = list[Warning](), threading.current_thread()

    def keep(message: Any, *where: Any, **options: Any) -> None:
        if threading.current_thread() is thread:
            caught.append(message)

    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = keep
        yield caught
