"""Compute a recorded run again from the archive, with changes, and leave nothing behind."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..problems import InputError, OperationError, Problem
from ..readers.files import File
from ..warehouse.history import Recorded
from ..warehouse.storage import Storage
from .gather import Gathered
from .hooks import Listener
from .loading import study_of
from .run import Run
from .store import Store, store_of
from .study_file import read_study_file

Files = Mapping[str, list[File]]  # by dataset
_OF_NO_FIGURE = "schedule", "feed", "thresholds", "notify", "language", "heartbeat"


def archived_files(storage: Storage, run: Recorded) -> tuple[dict[str, list[File]], list[str]]:
    """Return a run's files by dataset, and a message for each that is missing or altered."""
    files: dict[str, list[File]] = {}
    faults, read = [], dict[str, bytes]()
    for name, rows in run.files.items():
        for row in rows:
            try:
                data = read.get(row["sha256"]) or storage.archive.read(row["sha256"])
            except LookupError as error:
                early = "" if row["origin"] else " The run is from before inputs were archived."
                faults.append(f"{name}: {row['path']}: {error}{early}")
            else:
                read[row["sha256"]] = data
                files.setdefault(name, []).append(File(row["path"], data))
    return files, faults


class Archived:
    """Holds a recorded run's study and files, to compute them again.

    Steps are reused from the warehouse's runs; or only from `again`, a run computed to verify it.
    """

    def __init__(self, storage: Storage, run: Recorded, again: Run | None = None) -> None:
        if run.summary["status"] == "failed":
            raise InputError(Problem("", "", f"Run {run.run_id} failed, and has no figures."))
        self._storage, self.run, self._again = storage, run, again
        self._file = read_study_file(Path(run.summary["study_path"]), run.summary["study_text"])
        self.content = {k: v for k, v in self._file.content.items() if k not in _OF_NO_FIGURE}

    @cached_property
    def files(self) -> Files:
        files, faults = archived_files(self._storage, self.run)
        if faults:
            raise OperationError(f"Run {self.run.run_id} can't be computed again. {faults[0]}")
        return files

    def planned(
        self,
        content: dict[str, Any],
        files: Files,
        wanted: Iterable[str],
        store: Store,
        workers: int | None,
        listener: Listener,
    ) -> Run:
        """Plan the steps wanted, and ignore any faults in the rest of the study."""
        study = study_of(replace(self._file, content=content))
        study.keep_only(sound := set(wanted) & study.entries.keys())
        if sound == set(wanted):
            study.problems.clear()
        run = Run(study, store, workers, listener)
        run.libraries = self._again.libraries if self._again else None
        run.plan(lambda name, settings, folder: Gathered(files.get(name, []), []))
        return run

    @contextmanager
    def scratch_store(self) -> Iterator[Store]:
        with tempfile.TemporaryDirectory() as scratch:
            yield Store(
                Path(scratch), self._again.store if self._again else store_of(self._storage)
            )
