"""Find which steps of a study need computing, and compute them in one loop."""

from __future__ import annotations

import threading
import time
import uuid
from collections.abc import Callable, Iterable, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from .. import library
from ..models.parallel import Cluster, Workers
from ..problems import InputError, OperationError, Problem
from ..readers.files import File
from ..readers.masking import repeats, values_in, without
from ..steps.datasets import ORIGINS, Dataset
from ..steps.kind import SECTIONS, Kind, Section
from ..steps.settings import Key, Settings
from . import scheduler
from .fingerprint import code_sha256, digest
from .gather import Gathered, synthetic_data_notes
from .hooks import Listener, Orchestrator, Outcome, Stage, Task
from .scheduler import Job, side_by_side
from .store import Store
from .study import Entry, Study

if TYPE_CHECKING:
    from ..steps.step import Step, Tables, Upstream

# From a dataset's name and settings, and the study's folder, to its bytes.
Gather = Callable[[str, Dataset, Path], Gathered]

STOPPED = "It was stopped before it finished."
_STAGES: dict[Section, Stage] = {"datasets": "ingest", "models": "fit", "analyses": "evaluate"}


@dataclass
class Planned:
    entry: Entry
    code_sha256: str
    fingerprint: str | None = None  # None if a file that it rests on can't be had
    files: list[File] = field(default_factory=list)
    notes: list[dict[str, object]] = field(default_factory=list)  # on the choice of those files
    # Values of its `url` that its file repeats. If that can't be read, it may be an error page.
    echoes: list[str] = field(default_factory=list, repr=False)


def _plan_steps(
    study: Study, gather: Gather, libraries: Mapping[str, str] | None
) -> dict[str, Planned]:
    """Gather each dataset and fingerprint each step. A missing file is a problem of the study."""
    planned: dict[str, Planned] = {}
    gathered: dict[tuple[str, str], Gathered | None] = {}  # None if it can't be had
    for name, entry in study.entries.items():
        settings = entry.settings
        declared_in = type(settings).__module__.partition(".")[2]
        code = code_sha256(entry.kind.module, declared_in, libraries=libraries)
        step = planned[name] = Planned(entry, code)
        if isinstance(settings, Dataset):
            key = (*entry.key, "url" if settings.url else "path" if settings.path else "library")
            url = study.url_in_clear(name) or None
            # Read once, so that a variant can't meet a later release than its base does.
            origin = digest([url, settings.model_dump(include={*ORIGINS, "glob", "marker"})])
            try:
                if (entry.base, origin) not in gathered:
                    unmasked = settings.model_copy(update={"url": url})
                    gathered[entry.base, origin] = None
                    gathered[entry.base, origin] = gather(name, unmasked, study.file.path.parent)
                if (found := gathered[entry.base, origin]) is None:
                    continue
                step.files, step.notes = found.files, list(found.notes)
            except InputError as error:
                for problem in error.problems:
                    study.complain(key, str(problem))
                continue
            except OSError as error:
                unread = f"'{error.filename}' can't be read: {error.strerror}."
                study.complain(key, unread if error.errno else str(error))
                continue
            entries = [file for file in step.files if settings.is_entry(file.path)]
            if misfit := _misfit(entry.kind.name, entries):
                study.complain(key, misfit)
                continue
            step.notes += synthetic_data_notes(settings, step.files)
            step.echoes = [
                value
                for value in values_in(url or "")
                if any(repeats([value], file.data) for file in step.files)
            ]
        read = entry.view_of(study.entries[other] for other in study.graph.predecessors(name))
        inputs = {known: planned[other].fingerprint for known, (other, _) in read.items()}
        if all(inputs.values()):
            step.fingerprint = digest(
                [
                    entry.kind.name,
                    settings.model_dump(mode="json", exclude=settings.INERT),
                    {setting: getattr(study.header, setting) for setting in entry.kind.uses},
                    step.code_sha256,
                    inputs,
                    [(file.path, file.sha256) for file in step.files],
                ]
            )
    return planned


def _misfit(kind: str, entries: list[File]) -> str:
    for file in entries:
        if (meant := library.facts(file.data)["kind"]) != kind:
            return f"'{Path(file.path).stem}' is for a dataset of kind {meant}."
    return ""


class Run:
    """Plans and computes a study's steps. It has none until it is planned."""

    def __init__(
        self,
        study: Study,
        store: Store,
        workers: int | None = None,
        listener: Listener | None = None,
    ) -> None:
        self.study, self.store, self.listener = study, store, listener or Listener()
        self.orchestrator = Orchestrator()
        self.cluster: Callable[[], Cluster] | None = None  # gives each step its way to it
        # Only for a run that is never published: files too are screened, as computed tables are.
        self.screening = False
        # Only for one in a scratch store: the versions that its fingerprints are to have in them.
        self.libraries: Mapping[str, str] | None = None
        self.steps: dict[str, Planned] = {}
        self.outcomes: dict[str, Outcome] = {}
        self.pending: set[str] = set()
        self._workers = workers or scheduler.cores()
        self._turns = threading.Semaphore(self._workers)
        self._checking = False
        self._stopping = threading.Event()
        self._found: dict[str, list[Problem]] = {}

    def plan(self, gather: Gather, published: Set[str] = frozenset(), fresh: bool = False) -> None:
        """Find the steps to compute. `published` are the outputs already in the warehouse."""
        self.steps = _plan_steps(self.study, gather, self.libraries)
        self.outcomes = dict.fromkeys(self.steps, Outcome())
        # From the last step back: one is computed if it is nowhere, or if it is only in the
        # warehouse and a step downstream has to read it.
        needed: set[str] = set()
        for name, step in reversed(self.steps.items()):
            if (output_id := step.fingerprint) is None:
                continue
            shown = name not in needed and output_id in published
            if not fresh and (shown or self.store.holds(output_id)):
                self.outcomes[name] = Outcome("done", True, output_id)
            else:
                self.pending.add(name)
                needed |= self.study.upstream(name)

    @property
    def problems(self) -> list[Problem]:
        """List the problems in the study's order, whichever step came upon one first."""
        found = (replace(p, step=name) for name in self.steps for p in self._found.get(name, ()))
        once: dict[str, Problem] = {}
        said = {(name, p.message) for name, problems in self._found.items() for p in problems}
        for problem in (*self.study.problems, *found):
            entry = self.study.entries.get(problem.step)
            if entry and entry.variant and (entry.base, problem.message) in said:
                continue
            if entry and entry.variant and entry.name not in problem.place:
                in_variant = f"{problem.message} That is in the variant '{entry.variant}'."
                problem = replace(problem, message=in_variant)
            once.setdefault(str(problem), problem)
        return list(once.values())

    def complete(self, checking: bool = False, only: Set[str] | None = None) -> None:
        """Compute datasets, then models, then analyses, going on past bad input to find all of it.

        A run ends with the first of these that has a problem. `checking` looks on through the
        models, and leaves out the analyses. `only` are the steps wanted, with all that they need.
        """
        if only is not None:
            self.pending &= {other for name in only for other in (name, *self.study.upstream(name))}
        self._checking, self.screening = checking, self.screening or checking
        self.import_pending()
        for section in SECTIONS[:-1] if checking else SECTIONS:
            names = [n for n, step in self.steps.items() if step.entry.kind.section == section]
            self._each(self._execute, names)
            if checking or section == "datasets":
                self._each(self._cross_check, list(filter(self._can_be_checked, self.steps)))
            if self.problems and not checking:
                return

    def import_pending(self) -> None:
        import_kinds((self.steps[name].entry.kind for name in self.pending), not self.screening)

    def stop(self) -> None:
        """Ask the running steps, from another thread, to end when they next tell their progress."""
        self._stopping.set()

    def discard_failed(self) -> None:
        """Delete what failed steps left in the store, which no run can reuse."""
        for outcome in self.outcomes.values():
            if outcome.status == "failed" and outcome.output_id:
                self.store.discard(outcome.output_id)

    def last_tasks(self, names: Iterable[str]) -> list[Task]:
        """Return the last task of each of these steps."""
        return [
            Task("validate", f"validate {name}") if name in self.pending else self._task(name)
            for name in names
        ]

    def overview(self, problem: Callable[[Key, str], Problem]) -> Step:
        """Return a view of every finished step, as a step after them all would have."""
        from ..steps.step import Step

        seen = {name: (name, step.entry.settings) for name, step in self.steps.items()}
        return Step(self._done(seen), {}, Workers(1), problem)

    def _each(self, work: Callable[[str], None], names: list[str]) -> None:
        jobs = {}
        for at, name in enumerate(names):
            # Steps that are alike in all but name take turns, and the first stores their tables.
            output_id = self.steps[name].fingerprint
            twins = {other for other in names[:at] if self.steps[other].fingerprint == output_id}
            needs_bytes = partial(self._needs_bytes, name)
            jobs[name] = Job(partial(work, name), self._reads(name) | twins, needs_bytes)
        side_by_side(jobs, self._workers, scheduler.free_bytes(), self.stop)

    def _execute(self, name: str) -> None:
        after = [*self.last_tasks(sorted(self._reads(name))), Task("download", name)]
        if self.outcomes[name].reused:
            self.orchestrator.reuse(self._task(name), after)
            self.listener.finished(name, self.outcomes[name])
        elif self._is_due(name) and all(map(self._is_done, self._reads(name))):
            self.listener.working(name, step=name)
            try:
                with suppress(InputError):
                    self._compute(name, [*after, _cross_check_of(name)])
            finally:
                self.listener.finished(name, self.outcomes[name])

    def _compute(self, name: str, after: list[Task]) -> None:
        from ..steps import execute  # with pandas, which takes a second to import

        planned, step, began = self.steps[name], self._context(name), time.perf_counter()
        kind = planned.entry.kind
        tables: Tables = {}
        self.outcomes[name] = Outcome("failed")

        def compute() -> None:
            tables.update(execute.computed(kind, planned.entry.settings, step))

        def validate() -> None:
            keep("done", str(planned.fingerprint), execute.validated(kind, step, tables))

        def keep(status: str, output_id: str, kept: Tables) -> None:
            if all(other.output_id != output_id for other in list(self.outcomes.values())):
                with self.store.writing(output_id) as folder:
                    execute.save(folder, step, kept)
            self.outcomes[name] = Outcome(status, False, output_id, time.perf_counter() - began)

        try:
            self._call(name, self._task(name), compute, after)
            self._call(name, self.last_tasks([name])[0], validate, [self._task(name)])
        except Exception:
            # A failed step's expectations and notes are kept too, under an id that nothing reuses.
            keep("failed", f"failed-{uuid.uuid4().hex}", {})
            raise

    def _can_be_checked(self, name: str) -> bool:
        datasets = [n for n in self._reads(name) if self.steps[n].entry.kind.section == "datasets"]
        ready = self._is_due(name) and datasets and all(map(self._is_done, datasets))
        return bool(ready) and hasattr(self.steps[name].entry.kind.imported(), "check")

    def _cross_check(self, name: str) -> None:
        """Find problems between datasets, such as a line off its map, before the long work."""
        entry, done = self.steps[name].entry, filter(self._is_done, sorted(self._reads(name)))
        check = partial(entry.kind.imported().check, entry.settings, self._context(name))
        try:
            self._call(name, _cross_check_of(name), check, self.last_tasks(done))
        except InputError:
            self.outcomes[name] = Outcome("failed")

    def _call(self, name: str, task: Task, work: Callable[[], None], after: list[Task]) -> None:
        def keeping_problems() -> None:
            try:
                work()
            except InputError as error:
                if echoes := self.steps[name].echoes:  # before any log has them
                    error.problems = [
                        replace(p, message=without(echoes, p.message)) for p in error.problems
                    ]
                    error.args, error.__cause__ = tuple(error.problems), None
                self._found[name] = error.problems
                raise

        self.orchestrator.call(task, keeping_problems, after)

    def _context(self, name: str) -> Step:
        from ..steps.step import Step

        entry, entries = self.steps[name].entry, self.study.entries
        upstream = self._done(entry.view_of(entries[other] for other in self.study.upstream(name)))
        cluster = self.cluster() if self.cluster else None
        return Step(
            upstream,
            {setting: getattr(self.study.header, setting) for setting in entry.kind.uses},
            Workers(self._workers, partial(self._progress, name), cluster, self._turns),
            lambda key, message: self.study.file.problem((*entry.key, *key), message),
            self.steps[name].files,
            entry.kind.tables,
            self._checking,
            self.screening,
        )

    def _done(self, seen: Mapping[str, tuple[str, Settings]]) -> dict[str, Upstream]:
        from ..steps.step import Upstream

        return {
            known: Upstream(
                planned.entry.kind.name,
                settings,
                self.store.folder(str(planned.fingerprint)),
                [file.path for file in planned.files],
            )
            for known, (name, settings) in seen.items()
            if (planned := self.steps[name]) and self._is_done(name)
        }

    def _progress(self, name: str, label: str, fraction: float) -> None:
        if self._stopping.is_set():
            raise OperationError(STOPPED)
        self.listener.working(f"{name}: {label}", fraction, name)

    def _needs_bytes(self, name: str) -> int:
        if name not in self.pending:
            return 0
        step = self.steps[name]
        folders = (self.store.folder(str(self.steps[n].fingerprint)) for n in self._reads(name))
        return scheduler.needed_bytes(step.entry.kind.section, step.files, folders)

    def _task(self, name: str) -> Task:
        return Task(_STAGES[self.steps[name].entry.kind.section], name)

    def _reads(self, name: str) -> set[str]:
        return set(self.study.graph.predecessors(name))

    def _is_due(self, name: str) -> bool:
        return name in self.pending and self.outcomes[name].status == "skipped"

    def _is_done(self, name: str) -> bool:
        return self.outcomes[name].status == "done"


def import_kinds(kinds: Iterable[Kind], judging: bool = True) -> None:
    """Import these before any thread begins: libraries that import each other can't load in two."""
    for kind in kinds:
        kind.imported()
        if judging and kind.section == "datasets":
            import_module("..data_contracts.judge", __package__)


def _cross_check_of(name: str) -> Task:
    return Task("validate", f"validate the inputs of {name}")
