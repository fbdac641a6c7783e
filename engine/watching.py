"""Wait for a study, or a file that it reads, to be saved."""

import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..readers import files
from ..steps.datasets import Dataset
from .loading import load_study

_POLL_S = 0.15
Stamps = dict[str, tuple[int, int]]


def saves(path: Path, changes: Mapping[str, Any]) -> Iterator[None]:
    """At once, and then after each save. One made while the caller works is not missed."""
    patterns: set[str] = set()
    while True:
        before = _stamps(path, set())
        settings = (entry.settings for entry in load_study(path, changes=changes).entries.values())
        # A broken study hides its datasets, so those seen earlier are still watched.
        patterns |= {s.path for s in settings if isinstance(s, Dataset) and s.path}
        seen = now = _stamps(path, patterns) | before
        yield
        last = seen
        while now == seen or now != last:  # an editor may write in several steps
            time.sleep(_POLL_S)
            last, now = now, _stamps(path, patterns)


def _stamps(path: Path, patterns: set[str]) -> Stamps:
    folder, names, stamps = path.parent, [path.name], {}
    for pattern in patterns:
        with suppress(OSError):
            names += [
                part for m in files.matches(folder, pattern) for part in files.parts(folder, m)
            ]
    for name in names:
        with suppress(OSError):
            status = (folder / name).stat()
            stamps[name] = status.st_mtime_ns, status.st_size
    return stamps
