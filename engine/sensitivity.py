"""Vary each uncertain input of a recorded run in turn, on the same draws."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any

from ..data_contracts import audit
from ..data_contracts.contract import STEP_COLUMN, Contract
from ..labels import list_of
from ..problems import InputError, OperationError, Problem, suggest_or_list
from ..steps.settings import Key
from ..steps.uncertain import Uncertain
from ..tasks.registry import CONTRACTS, KINDS, UNCERTAIN
from ..warehouse import history, sql
from ..warehouse.account import Record
from ..warehouse.comparison import compared, figures
from ..warehouse.history import Recorded
from ..warehouse.schema import history_view
from ..warehouse.storage import Storage
from ..warehouse.what_if import difference_row
from . import scheduler
from .archived import Archived
from .hooks import Listener
from .overrides import with_value
from .past_runs import attach
from .record import Unpublished
from .run import Run, import_kinds
from .scheduler import Job, side_by_side
from .store import Store

Rows = dict[Contract, list[Record]]
_AS_TYPED = 15  # digits, so that the amount can be read back
TABLES = audit.SENSITIVITY_CASES, audit.SENSITIVITY, audit.SENSITIVITY_CHOICES


@dataclass(frozen=True)
class Case:
    input: Uncertain
    side: str
    amount: str
    changes: Mapping[Key, Any]  # by section, step and key


class _Step:
    def __init__(self, run: Recorded, name: str) -> None:
        self._run, self._name = run, name
        self.kind: str = run.steps[name]["kind"]
        self.settings: Mapping[str, Any] = {"scale": {}} | run.settings(name)

    def kind_named_by(self, setting: str) -> str | None:
        return self._run.steps.get(self.settings.get(setting) or "", {}).get("kind")

    def values(self, column: str, having: str) -> set[Any]:
        found: set[Any] = set()
        for table in KINDS[self.kind].tables:
            if {column, having} <= set(table.names):
                where = {"run_id": self._run.run_id, STEP_COLUMN[table.schema]: self._name}
                view = history_view(table)
                found |= sql.distinct(self._run.connection, view, column, where, having)
        return found


def chosen_inputs(only: Sequence[str], amounts: Sequence[str]) -> list[Uncertain]:
    """Return the inputs to vary, given `--only NAME` and `--amount NAME=LOW,HIGH`."""
    inputs = {one.name: one for one in UNCERTAIN}

    def named(option: str, name: str) -> Uncertain:
        if name not in inputs:
            hint = suggest_or_list(name, inputs, "They are", 30)
            raise InputError(Problem(option, "", f"there is no uncertain input '{name}'.{hint}"))
        return inputs[name]

    for name, _, text in (amount.partition("=") for amount in amounts):
        one = named("--amount", name)
        inputs[name] = replace(one, amounts=_amounts(one, text), digits=_AS_TYPED)
    return [named("--only", name) for name in dict.fromkeys(only)] or list(inputs.values())


def _amounts(one: Uncertain, text: str) -> tuple[float, float]:
    if one.amounts is None:
        raise InputError(Problem("--amount", one.name, "it is a choice of two, with no amount."))
    try:
        low, high = map(float, text.split(","))
    except ValueError:
        low = high = 0.0
    if not (-1 <= low < 0 < high <= 1 if one.added else 0 < low < 1 < high <= 100):
        form = "steps, below and above 0" if one.added else "factors, below and above 1"
        example = ",".join(f"{amount:.3g}" for amount in one.amounts)
        raise InputError(Problem("--amount", one.name, f"give two {form}, such as {example}."))
    return low, high


def vary(
    storage: Storage,
    run_id: int | None,
    inputs: Sequence[Uncertain],
    workers: int | None,
    listener: Listener,
) -> int:
    """Vary each input, store the findings in place of any earlier, and return the run's number."""
    with storage.reading(CONTRACTS) as connection:
        recorded = history.chosen(connection, run_id)
        base, cases = Archived(storage, recorded), list(cases_of(recorded, inputs))
        if not cases:
            names = list_of((one.name for one in inputs), 30)
            raise InputError(Problem("", "", f"No step of this study has {names} to vary."))
        with base.scratch_store() as store:
            unchanged = _planned(base, base.content, store, workers)
        _require_same_code(recorded, unchanged)
        rows = tried_cases(base, cases, workers, listener)
    attach(storage, recorded.run_id, rows, listener)
    return recorded.run_id


def tried_cases(base: Archived, cases: list[Case], asked: int | None, listener: Listener) -> Rows:
    """Compute the cases side by side, which fills the cores better than one case's steps do."""
    workers = asked or scheduler.cores()
    found: dict[str, Rows] = {}
    runs: list[Run] = []
    begun = count()

    def work(name: str, case: Case) -> None:
        listener.began(f"{case.input.name} {case.amount}", next(begun), len(cases))
        with base.scratch_store() as store:
            content = base.content
            for key, value in case.changes.items():
                content = with_value(content, key, value)
            runs.append(run := _planned(base, content, store, -(-workers // len(cases))))
            found[name] = _tried(base, case, run)

    def stop() -> None:
        for run in runs:
            run.stop()

    import_kinds(KINDS[step["kind"]] for step in base.run.steps.values())
    read = {file.sha256: file for files in base.files.values() for file in files}
    needs_bytes = partial(scheduler.needed_bytes, "analyses", read.values(), ())
    jobs = {
        str(at): Job(partial(work, str(at), c), set(), needs_bytes) for at, c in enumerate(cases)
    }
    side_by_side(jobs, workers, scheduler.free_bytes(), stop)
    return {table: [row for job in jobs for row in found[job].get(table, ())] for table in TABLES}


def cases_of(run: Recorded, inputs: Sequence[Uncertain]) -> Iterator[Case]:
    steps = {name: _Step(run, name) for name in run.base_steps}
    for one in inputs:
        sides = dict(zip(("low", "high"), one.amounts or (), strict=False)) or {"other": 1.0}
        for side, amount in sides.items():
            changes = {
                (KINDS[step.kind].section, name, *key): value
                for name, step in steps.items()
                for key, value in one.changes(step, amount)
            }
            other = list_of(sorted(set(map(str, changes.values()))))
            if changes:
                yield Case(one, side, one.wording(amount) if one.amounts else other, changes)


def recorded_cases(run: Recorded) -> Iterator[Case]:
    """Yield both sides of each input that was varied on a run, with the amounts recorded."""
    stored = {(row["input"], row["side"]): row for row in run.rows(audit.SENSITIVITY_CASES)}
    tried = [one for one in UNCERTAIN if any(name == one.name for name, _ in stored)]
    for case in cases_of(run, tried):
        row, one = stored.get((case.input.name, case.side)), case.input
        if row and one.amounts and (row["amount"], row["changes"]) != (case.amount, _written(case)):
            amount = float(row["amount"].replace("−", "-").lstrip("×"))
            given = replace(one, amounts=(amount, amount), digits=_AS_TYPED)
            yield from (own for own in cases_of(run, [given]) if own.side == case.side)
        else:
            yield case


def _written(case: Case) -> str:
    changes = {".".join(map(str, key[1:])): value for key, value in case.changes.items()}
    return json.dumps(changes, ensure_ascii=False)


def _planned(base: Archived, content: dict[str, Any], store: Store, workers: int | None) -> Run:
    wanted = {row["name"] for row in base.run.headlines} & base.run.base_steps.keys()
    return base.planned(content, base.files, wanted, store, workers, Listener())


def _require_same_code(recorded: Recorded, run: Run) -> None:
    steps = recorded.steps
    if odd := [n for n, step in run.steps.items() if step.fingerprint != steps[n]["fingerprint"]]:
        raise OperationError(
            f"Run {recorded.run_id} was made by other code or libraries, for {list_of(odd, 5)}, so "
            "its figures can't be compared with new ones. Use 'quakeline run' first."
        )


def _tried(base: Archived, case: Case, run: Run) -> Rows:
    steps = base.run.base_steps
    kept = steps.keys() & run.steps.keys()
    changed = {name for name in kept if run.steps[name].fingerprint != steps[name]["fingerprint"]}
    if not changed and not run.problems:
        return {}
    run.complete(only=changed)
    tried, named = Unpublished(run), {"input": case.input.name, "side": case.side}
    changed &= tried.done.keys()
    moved = compared(figures(base.run, changed), figures(tried, changed))
    summary = {"amount": case.amount, "changes": _written(case)}
    return {
        audit.SENSITIVITY_CASES: [named | summary | {"error": list_of(run.problems, 3) or None}],
        audit.SENSITIVITY: [named | difference_row(move) for move in moved],
        audit.SENSITIVITY_CHOICES: [
            named | row for row in tried.rows(audit.CHOICES) if row["name"] in changed
        ],
    }
