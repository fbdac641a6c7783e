"""Split each headline figure's move among its causes, by computing again from the archive.

A cause is one difference between two recorded studies. Its part is what it alone does to the
earlier run. What the causes do together beyond the sum of those is their interaction.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..data_contracts import audit
from ..data_contracts.contract import Contract
from ..labels import list_of
from ..steps.datasets import ORIGINS
from ..steps.kind import SECTIONS
from ..steps.settings import Key
from ..tasks.registry import CONTRACTS, KINDS
from ..warehouse.account import Account, Record
from ..warehouse.comparison import Figures, error_of_sum, figures
from ..warehouse.history import Recorded
from ..warehouse.storage import Storage
from ..warehouse.tables import RunTables
from .archived import Archived, Files
from .hooks import Listener
from .overrides import with_value
from .record import Unpublished
from .run import Run

_OF_THE_STUDY = "seed", "time_zone", "currency", "variants"
_WHICH_FILES = *ORIGINS, "glob"
_ABSENT = object()

_Terms = list[tuple[float, Record]]  # headlines, each with its sign
_NAMED = "name", "subject", "figure", "unit", "wording"
_ROUNDING = 1e-9  # of a move
_LEAST_SOURCE = 0.005  # of a release's part


@dataclass(frozen=True)
class Cause:
    what: str  # hazard, data or setting; or together, for several that can't be made apart
    name: str
    step: str  # empty for a setting of the study
    keys: tuple[Key, ...]  # in the study, which take the later run's values
    datasets: tuple[str, ...] = ()  # which take the later run's files

    @classmethod
    def joined(cls, causes: Sequence["Cause"]) -> "Cause":
        if len(causes) == 1:
            return causes[0]
        sorts = {cause.what for cause in causes}
        of_one_step = len({cause.step for cause in causes}) == 1
        return cls(
            min(sorts) if of_one_step or len(sorts) == 1 else "together",
            " + ".join(cause.name for cause in causes),
            causes[0].step if of_one_step else "",
            tuple(key for cause in causes for key in cause.keys),
            tuple(name for cause in causes for name in cause.datasets),
        )


def _causes_between(old: Archived, new: Archived) -> Iterator[Cause]:
    """A step that is new is no cause itself: the setting that names it is."""
    for top in _OF_THE_STUDY:
        for found in _differing((top,), old.content.get(top), new.content.get(top), 1):
            yield Cause("setting", ".".join(map(str, found)), "", (found,))
    for section in SECTIONS:
        before, after = (run.content.get(section) or {} for run in (old, new))
        for name in (name for name in after if name in before):
            was, now, kind = before[name], after[name], KINDS[after[name]["kind"]]
            if was["kind"] != now["kind"]:
                yield Cause("setting", f"{name}.kind", name, ((section, name),), (name,))
                continue
            keys = list(_differing((section, name), was, now))
            origin = tuple(key for key in keys if key[2] in _WHICH_FILES)
            if origin or _hashes(old, name) != _hashes(new, name):
                yield Cause("hazard" if kind.hazard else "data", name, name, origin, (name,))
            for key in keys:
                if key not in origin and key[2] not in kind.settings.INERT:
                    yield Cause("setting", ".".join(map(str, key[1:])), name, (key,))


def _mixed_study(
    old: Archived, new: Archived, causes: Iterable[Cause]
) -> tuple[dict[str, Any], Files]:
    """Return the earlier study and its files, with these changes made."""
    content, files = dict(old.content), {**new.files, **old.files}
    taken = {name for section in SECTIONS for name in old.content.get(section) or {}}
    for section in SECTIONS:
        added = {n: body for n, body in (new.content.get(section) or {}).items() if n not in taken}
        content[section] = (content.get(section) or {}) | added
    for cause in causes:
        for key in cause.keys:
            value = _at(new.content, key)
            parent = {k: v for k, v in _at(content, key[:-1], {}).items() if k != key[-1]}
            parent |= {} if value is _ABSENT else {key[-1]: value}
            content = with_value(content, key[:-1], parent)
        files |= {name: new.files[name] for name in cause.datasets if name in new.files}
    return content, files


def _at(content: Any, key: Key, otherwise: Any = _ABSENT) -> Any:
    for part in key:
        if not isinstance(content, dict) or part not in content:
            return otherwise
        content = content[part]
    return otherwise if content is None and otherwise is not _ABSENT else content


def _differing(key: Key, was: Any, now: Any, depth: int = 99) -> Iterator[Key]:
    if depth and isinstance(was, dict) and isinstance(now, dict):
        for part in now | was:
            before, after = was.get(part, _ABSENT), now.get(part, _ABSENT)
            yield from _differing((*key, part), before, after, depth - 1)
    elif was != now:
        yield key


def _hashes(run: Archived, name: str) -> list[str]:
    return [row["sha256"] for row in run.run.files.get(name, [])]


@dataclass
class Explanation:
    rows: dict[Contract, list[Record]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


@dataclass
class _State:
    """Holds the figures of one mixture of the two runs."""

    figures: Figures = field(default_factory=dict)
    touched: set[str] = field(default_factory=set)  # steps that are not as with no change made
    fault: str = ""


def explain(
    storage: Storage,
    old: Recorded,
    new: Recorded,
    workers: int | None,
    listener: Listener,
    again: Run | None = None,
) -> Explanation:
    runs = Archived(storage, old, again), Archived(storage, new, again)
    return _Explainer(*runs, workers, listener).explanation()


class _Explainer:
    def __init__(self, old: Archived, new: Archived, workers: int | None, hears: Listener) -> None:
        self._old, self._new, self._workers, self._listener = old, new, workers, hears
        self._was, self._now = (_with_sources(run, run.base_steps) for run in (old.run, new.run))
        self._moved = [
            key
            for key, row in self._now.items()
            if None not in (values := (self._was.get(key, {}).get("value"), row["value"]))
            and values[0] != values[1]
        ]
        self._steps = {key[0] for key in self._moved}
        self._unchanged: dict[str, str | None] = {}  # fingerprints, with no change made
        self._remarks: list[str] = []

    def explanation(self) -> Explanation:
        rows: dict[Contract, list[Record]] = {audit.EXPLANATIONS: [], audit.EXPLAINED_SOURCES: []}
        if not self._moved:
            return Explanation(rows)
        old, new = self._old, self._new
        behind = {*old.run.behind(*self._steps), *new.run.behind(*self._steps), ""}
        causes = [cause for cause in _causes_between(old, new) if cause.step in behind]
        start = self._state(old.content, old.files, "the earlier run", whole=True)
        end = self._state(new.content, new.files, "the later run", whole=True)
        for state, run in ((start, old.run), (end, new.run)):
            if state.fault:
                self._remarks.append(f"Run {run.run_id} can't be computed again: {state.fault}")
        alone = self._each_alone(causes)
        changed = {c: self._changed_sources(c) for c in alone if c.what == "hazard"}
        for key in self._moved:
            named = {name: self._now[key][name] for name in _NAMED}
            named["baseline_run_id"] = old.run.run_id
            parts = self._parts(key, start, end, alone)
            rows[audit.EXPLANATIONS] += [named | part for part in parts]
            for cause, sources in changed.items():
                if key[0] in alone[cause].touched:
                    found = _by_source(
                        start.figures.get(key), alone[cause].figures.get(key), sources
                    )
                    rows[audit.EXPLAINED_SOURCES] += [
                        named | {"cause": cause.name} | s for s in found
                    ]
        return Explanation(rows, self._remarks)

    def _each_alone(self, causes: list[Cause]) -> dict[Cause, _State]:
        """Try each cause alone. One that fails is joined to its step's others, or all such."""
        states = {cause: self._with(cause) for cause in causes}
        by_step = defaultdict(list)
        for cause in causes:
            by_step[cause.step].append(cause)
        for own in by_step.values():
            failing = [cause for cause in own if states[cause].fault]
            for group in (failing, own) if failing else ():
                if len(group) > 1 and self._join(states, group):
                    break
        if len(failing := [cause for cause, state in states.items() if state.fault]) > 1:
            self._join(states, failing)
        self._remarks += [
            f"{cause.name} could not be changed alone: {state.fault}"
            for cause, state in states.items()
            if state.fault
        ]
        return states

    def _join(self, states: dict[Cause, _State], group: list[Cause]) -> bool:
        state = self._with(joined := Cause.joined(group))
        if not state.fault:
            for cause in group:
                del states[cause]
            states[joined] = state
        return not state.fault

    def _with(self, cause: Cause) -> _State:
        return self._state(*_mixed_study(self._old, self._new, [cause]), f"with {cause.name} alone")

    def _state(
        self, content: dict[str, Any], files: Files, label: str, whole: bool = False
    ) -> _State:
        """Unless `whole`, it has the figures of only the steps that it touches."""
        with self._old.scratch_store() as store:
            run = self._old.planned(content, files, self._steps, store, self._workers, Listener())
            prints = {n: run.steps[n].fingerprint if n in run.steps else None for n in self._steps}
            self._unchanged = self._unchanged or prints
            state = _State(touched={n for n in prints if prints[n] != self._unchanged[n]})
            wanted = {name for name, fingerprint in prints.items() if fingerprint}
            if not whole:
                wanted &= state.touched
            for recorded, known in ((self._old.run, self._was), (self._new.run, self._now)):
                same = {n for n in wanted if prints[n] == recorded.steps[n]["fingerprint"]}
                state.figures |= {key: row for key, row in known.items() if key[0] in same}
                wanted -= same
            if wanted:
                self._listener.began(f"computing {label}")
                run.complete(only=wanted)
                state.figures |= _with_sources(Unpublished(run), wanted)
            state.fault = list_of(run.problems, 1)
            return state

    def _parts(
        self, key: tuple[str, str, str, int], start: _State, end: _State, alone: dict[Cause, _State]
    ) -> Iterator[Record]:
        was, now = self._was[key], self._now[key]
        first, last = _known(start, key), _known(end, key)
        causes = {cause: _known(state, key) for cause, state in alone.items()}
        causes = {cause: row for cause, row in causes.items() if key[0] in alone[cause].touched}
        parts: list[tuple[str, str | None, _Terms]] = []
        rest: _Terms = [(1, now), (-1, was)]
        if first and last:
            parts += [(c.what, c.name, [(1, row), (-1, first)]) for c, row in causes.items() if row]
            code = [(1.0, first), (-1.0, was)] * (first is not was)
            parts.append(("code", None, code + [(1.0, now), (-1.0, last)] * (last is not now)))
        rest += [(-sign, row) for _, _, terms in parts for sign, row in terms]
        lost = [cause.name for cause, row in causes.items() if not (row and first and last)]
        if lost or not (first and last):
            parts.append(("together", " + ".join(lost) or None, rest))
        else:
            parts.append(("interaction", None, rest))
        for what, cause, terms in parts:
            part = sum(sign * row["value"] for sign, row in terms)
            if abs(part) > _ROUNDING * abs(now["value"] - was["value"]):
                error = error_of_sum(_gathered(terms))[0]
                yield {"what": what, "cause": cause, "part": part, "part_se": error}

    def _changed_sources(self, cause: Cause) -> dict[str, Record]:
        name, runs = cause.datasets[0], (self._old.run, self._new.run)
        module = KINDS[runs[1].steps[name]["kind"]].imported()
        if not hasattr(module, "changed_sources"):
            return {}
        before, after = (RunTables(run.connection, run.run_id, CONTRACTS) for run in runs)
        found = module.changed_sources(
            lambda table: before.frame(table, name), lambda table: after.frame(table, name)
        )
        return dict(found)


def _known(state: _State, key: tuple[str, str, str, int]) -> Record | None:
    row = state.figures.get(key)
    return row if row and row["value"] is not None else None


def _gathered(terms: _Terms) -> _Terms:
    """A figure that is both added and taken away brings no error."""
    signs: dict[int, float] = defaultdict(float)
    for sign, row in terms:
        signs[id(row)] += sign
    rows = {id(row): row for _, row in terms}
    return [(sign, rows[at]) for at, sign in signs.items() if sign]


def _with_sources(run: Account, steps: Iterable[str]) -> Figures:
    shares = defaultdict[tuple[str, int], dict[str, float]](dict)
    for row in run.rows(audit.SOURCE_SHARES):
        shares[row["name"], row["position"]][row["source_id"]] = row["share"]
    return {
        key: row | {"shares": shares[row["name"], row["position"]]}
        for key, row in figures(run, steps).items()
    }


def _by_source(
    before: Record | None, after: Record | None, changed: dict[str, Record]
) -> list[Record]:
    """Split a figure's move among the changed sources, the largest part first."""
    if not (before and after and (before["shares"] or after["shares"])):
        return []
    parts = {
        source_id: after["value"] * after["shares"].get(source_id, 0)
        - before["value"] * before["shares"].get(source_id, 0)
        for source_id in changed
    }
    least = _LEAST_SOURCE * sum(map(abs, parts.values()))
    moving = sorted((s for s in parts if abs(parts[s]) > least), key=lambda s: -abs(parts[s]))
    return [changed[s] | {"source_id": s, "part": parts[s]} for s in moving]
