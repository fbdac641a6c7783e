"""Read files that another program may still be writing, and never take half of one."""

import time
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from pathlib import Path

import psutil

from ..problems import InputError, Problem
from .files import UNFINISHED, File, parts

_POLL_S = 0.2
State = dict[Path, tuple[int, int, int]]


def read_settled(
    folder: Path, path: str, settle_s: float, timeout_s: float, waiting: Callable[[], None]
) -> list[File]:
    """The files of `path`, once they have been still for `settle_s` and stay so while read."""
    began = still_since = time.monotonic()
    state = _state(folder, path)
    while True:
        # The change time is used since copying can keep the time of modification. Our own watch
        # serves too, since a file server's clock may be ahead of ours.
        changed_s = max((max(times) for _, *times in state.values()), default=0) / 1e9
        still_s = max(time.time() - changed_s, time.monotonic() - still_since)
        busy = _being_written(state) if settle_s and still_s >= settle_s else None
        files = None
        if still_s >= settle_s and not busy:
            files = [_read(folder, part) for part in parts(folder, path)]
        else:
            waiting()
            time.sleep(_POLL_S)
        if (now := _state(folder, path)) != state:
            state, still_since = now, time.monotonic()
        elif files:
            return files
        if time.monotonic() - began > settle_s + timeout_s:
            sign = f"'{busy.name}' is still being written" if busy else "it is still changing"
            message = f"after {timeout_s:g} s {sign}, so it was not taken."
            raise InputError(Problem(path, "", message))


def _read(folder: Path, path: str) -> File:
    full = folder / path
    modified_at = datetime.fromtimestamp(full.stat().st_mtime, UTC).replace(tzinfo=None)
    return File(path, full.read_bytes(), str(full.resolve()), modified_at)


def _state(folder: Path, path: str) -> State:
    """Hidden files count, since rsync writes under a hidden name."""
    full = folder / path
    watched = full.rglob("*") if full.is_dir() else (folder / part for part in parts(folder, path))
    state = {}
    for file in (full, *watched):
        try:
            status = file.stat()
        except FileNotFoundError:  # renamed a moment ago; the next look will see where to
            continue
        state[file] = status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return state


def _being_written(files: Iterable[Path]) -> Path | None:
    """A stalled copy looks still, but for its name or, on Linux, its open descriptor."""
    processes = psutil.process_iter(["open_files"]) if psutil.LINUX else ()
    open_for_writing = {
        Path(opened.path)
        for process in processes
        for opened in process.info["open_files"] or ()  # None for another account's
        if opened.mode != "r"
    }
    for file in files:
        held = file.resolve() in open_for_writing and file.suffix != ".swp"  # not an editor's
        if held or file.name.lower().endswith(UNFINISHED):
            return file
    return None
