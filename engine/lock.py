"""Allow a warehouse one writer at a time. The system frees the lock of a process that dies."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ..problems import InputError, Problem
from ..warehouse.storage import Storage
from .hooks import Listener
from .paths import state_folder


def made_state_folder(storage: Storage) -> Path:
    state = state_folder(storage)
    try:
        state.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if error.errno == errno.ENOSPC:
            raise
        message = (
            f"nothing can be written beside it: {error.strerror}. Give --warehouse another path."
        )
        raise InputError(Problem(str(storage.path), "", message)) from error
    return state


@contextmanager
def locked(storage: Storage, listener: Listener) -> Iterator[None]:
    lock = FileLock(made_state_folder(storage) / "lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        listener.working("waiting for another run on this warehouse")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def is_held(lock: Path) -> bool:
    """Say whether some process holds the lock, and so is alive."""
    try:
        if lock.exists():
            FileLock(lock).acquire(blocking=False).lock.release()
    except Timeout:
        return True
    return False
