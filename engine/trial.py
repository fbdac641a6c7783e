"""Plan or run a study, perhaps with other settings, and publish nothing."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..problems import raise_if_any
from ..tasks.registry import CONTRACTS
from ..warehouse import history
from ..warehouse.history import Recorded
from ..warehouse.storage import Storage
from .gather import Gatherer
from .hooks import Listener
from .loading import load_study
from .lock import locked
from .paths import study_path
from .run import Run
from .store import published_outputs, store_of


def planned(study: Path, storage: Storage, changes: Mapping[str, Any], listener: Listener) -> Run:
    """As a real run would be. Nothing is written."""
    run = Run(load_study(study_path(study), changes=changes), store_of(storage), None, listener)
    run.plan(Gatherer(listener), published_outputs(storage))
    raise_if_any(run.problems)
    return run


@contextmanager
def tried(
    study: Path,
    storage: Storage,
    changes: Mapping[str, Any],
    workers: int | None,
    listener: Listener,
) -> Iterator[Run]:
    """Its steps are kept where a real run will find them."""
    loaded = load_study(study_path(study), changes=changes)
    raise_if_any(loaded.problems)
    with locked(storage, listener):
        run = Run(loaded, store_of(storage), workers, listener)
        try:
            run.plan(Gatherer(listener))
            run.complete()
        finally:
            run.discard_failed()
        raise_if_any(run.problems)
        yield run


@contextmanager
def on_show(storage: Storage) -> Iterator[Recorded | None]:
    """The latest published run, if there is one."""
    if not storage.current():
        yield None
        return
    with storage.reading(CONTRACTS) as connection:
        run_id = history.latest(connection, "published")
        yield None if run_id is None else Recorded(connection, run_id)
