"""A run reports to a listener, and has an orchestrator do its tasks. These defaults add nothing."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from ..readers.download import Download

Stage = Literal["download", "ingest", "validate", "fit", "evaluate", "publish"]


@dataclass(frozen=True)
class Outcome:
    status: str = "skipped"
    reused: bool = False
    output_id: str | None = None
    seconds: float = 0.0


class Listener:
    """Hears how a run is going, from any thread."""

    def working(self, label: str, fraction: float | None = None, step: str = "") -> None:
        pass

    def began(self, label: str, done: int = 0, count: int = 0) -> None:
        """Hear that one of several whole runs has begun."""

    def finished(self, name: str, outcome: Outcome) -> None:
        pass

    def warn(self, message: str) -> None:
        pass


class Task(NamedTuple):
    stage: Stage
    name: str


class Orchestrator:
    """Does each task in the thread that asks. The flow's does the same as a Prefect task run."""

    def call(self, task: Task, work: Callable[[], object], after: Iterable[Task] = ()) -> None:
        """Do the work. Those tasks of `after` that were done at all have ended well."""
        work()

    def reuse(self, task: Task, after: Iterable[Task] = ()) -> None:
        pass

    def download(
        self, task: Task, attempt: Callable[[], Download], retries: int, listener: Listener
    ) -> Download:
        from ..readers.download import with_retries  # most studies start sooner without httpx

        return with_retries(attempt, retries, partial(wait_to_download, listener))


def wait_to_download(listener: Listener, wait_s: float) -> None:
    listener.working(f"waiting {wait_s:.0f} s to download again")
    time.sleep(wait_s)
