"""Run a study from Python, and read its tables as data frames. `__all__` is the public part."""

from __future__ import annotations

import pickle
import subprocess
import sys
import tempfile
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from .engine.past_runs import opened
from .engine.paths import warehouse_of
from .problems import InputError, OperationError
from .warehouse.sql import ask_for_frame
from .warehouse.storage import Storage

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["InputError", "OperationError", "Results", "load", "run"]
Where = str | PathLike[str]


class Results:
    """Reads one run's tables, from `run` or `load`. It holds no connection, so blocks nothing.

    `run_id` is the run's number, `status` is "published" or "held", and `tables` are the names of
    those that have rows.
    """

    def __init__(self, storage: Storage, run_id: int | None) -> None:
        self._storage = storage
        with opened(storage, run_id) as tables:
            self.run_id: int = tables.run.run_id
            self.status: str = tables.run.summary["status"]
            self.tables: list[str] = [contract.table for contract in tables.filled]

    def __repr__(self) -> str:
        return f"<Results of run {self.run_id} ({self.status}) in {self._storage.path}>"

    def table(self, name: str) -> pd.DataFrame:
        """Return a table such as "results.line_risk". One with geometry is a GeoDataFrame."""
        from .exports.formats import with_crs

        with opened(self._storage, self.run_id) as tables:
            return with_crs(tables.frame(tables.find(name)))

    def sql(self, query: str) -> pd.DataFrame:
        """Answer a read-only query, in which `results`, `models` and `inputs` show this run."""
        with opened(self._storage, self.run_id) as tables:
            tables.show_this_run()
            return ask_for_frame(tables.run.connection, query)

    def report(self, output: Where, language: str = "en", *, tiles: bool = False) -> Path:
        """Write the HTML report, in "en" or "ja". With `tiles`, the page fetches GSI's map."""
        from .report.page import write_report

        with opened(self._storage, self.run_id) as tables:
            write_report(tables, Path(output), language, tiles)
        return Path(output)


def load(study: Where, *, warehouse: Where | None = None, run: int | None = None) -> Results:
    """Return the latest published run, or the one numbered, and compute nothing."""
    return Results(warehouse_of(Path(study), Path(warehouse) if warehouse else None), run)


def run(
    study: Where,
    *,
    warehouse: Where | None = None,
    workers: int | None = None,
    cluster: str | None = None,
) -> Results:
    """Refresh what changed, as `quakeline run` does. Progress and warnings go to stderr.

    Raises InputError if the study or its inputs are at fault, and OperationError otherwise. A run
    that a threshold holds back is returned, with the status "held".
    """
    if workers is not None and workers < 1:
        raise ValueError("workers must be at least 1")
    # Prefect reads its settings once for each process, and so can't follow a second warehouse.
    with tempfile.TemporaryDirectory() as scratch:
        note = Path(scratch, "note")
        note.write_bytes(
            pickle.dumps((Path(study), warehouse and Path(warehouse), workers, cluster))
        )
        command = [sys.executable, "-X", "utf8", "-P", "-m", f"{__package__}.cli.run", str(note)]
        with subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8") as child:
            try:
                for line in child.stderr or ():
                    print(line, end="", file=sys.stderr)  # a notebook shows only what Python writes
            except BaseException:
                child.terminate()
                child.communicate()
                raise
        if child.returncode:
            raise OperationError(f"The run ended with status {child.returncode}.")
        outcome = pickle.loads(note.read_bytes())
    if isinstance(outcome, Exception):
        raise outcome
    return load(study, warehouse=warehouse, run=outcome)
