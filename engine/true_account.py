"""Whether the audit's tables give a true account of a run that has been planned again."""

from collections import Counter
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any

from ..data_contracts import audit
from ..data_contracts.contract import Contract
from ..problems import InputError, OperationError, listing
from ..warehouse.branches import variant_rows
from ..warehouse.history import Recorded
from ..warehouse.publish import Row
from ..warehouse.sql import run as query
from ..warehouse.storage import Storage
from . import sensitivity
from .archived import Archived
from .explain import explain
from .record import run_notes, run_rows
from .review import crossings
from .run import Run

_NUMBERS = "SELECT run_id FROM audit.runs UNION ALL SELECT run_id FROM audit.pruned_runs ORDER BY 1"
_ON_SHOW_THEN = """SELECT max(run_id) FROM (
    SELECT run_id, status FROM audit.runs UNION ALL SELECT run_id, status FROM audit.pruned_runs)
    LEFT JOIN audit.acceptances USING (run_id)
    WHERE run_id < ? AND status = 'published' AND coalesce(accepted_at <= ?, true)"""
_OF_CHOOSING = "release_unmarked", "older_matches"
_EXPLAINED = audit.EXPLANATIONS, audit.EXPLAINED_SOURCES
Due = Iterator[tuple[Contract, Sequence[Row] | OperationError]]


def unlike_record(run: Run, recorded: Recorded) -> Iterator[str]:
    """The account of a run must be true too, and not only its results."""
    study = run.study
    if set(run.steps) != set(recorded.steps):
        odd = listing(sorted(set(run.steps) ^ set(recorded.steps)))
        yield f"audit.run_steps and the recorded study don't have the same steps: {odd}."
        return
    for column, key in (("currency", "currency"), ("seed", "seed"), ("study", "name")):
        if recorded.summary[column] != getattr(study.header, key):
            yield f"audit.runs: the {key} is not that of the recorded study."
    yield from _unlike_ending(recorded)
    lineage = recorded.rows(audit.LINEAGE)
    for contract in (audit.LINEAGE, audit.RUN_NOTES):
        if odd_names := {row["name"] for row in recorded.rows(contract)} - run.steps.keys():
            yield f"{contract.table}: it has stray rows, of {listing(map(repr, odd_names))}."
    if len(recorded.rows(audit.RUN_STEPS)) != len(run.steps):
        yield "audit.run_steps: it has a step twice."
    for name, step in run.steps.items():
        row, behind = recorded.steps[name], {name, *study.upstream(name)}
        same_code = {
            n: run.steps[n].code_sha256 == recorded.steps[n]["code_sha256"] for n in behind
        }
        was = recorded.settings(name) | {"upstream": recorded.reads(name)}
        was |= {key: row[key] for key in ("kind", "description", "variant", "status", "output_id")}
        now = study.resolved(name) | {"upstream": sorted(study.graph.predecessors(name))}
        now |= {"kind": step.entry.kind.name, "description": step.entry.settings.description}
        now |= {"variant": step.entry.variant, "status": "done", "output_id": row["fingerprint"]}
        # A later release may have settings that the run had not.
        if not same_code[name]:
            now = _only_keys_of(was, now)
        if odd_keys := [k for k in was | now if was.get(k) != now.get(k)]:
            keys = listing(odd_keys, len(odd_keys))
            yield f"{name}: audit.run_steps and the recorded study differ in {keys}."
        used = Counter(
            (other, file.path, file.sha256, len(file.data), study.resolved(other).get("licence"))
            for other in behind
            for file in run.steps[other].files
        )
        facts = itemgetter("dataset", "path", "sha256", "size_bytes", "licence")
        if used != Counter(facts(r) for r in lineage if r["name"] == name):
            yield f"{name}: audit.lineage is not a true account of the files that it rests on."
        astray = {n for n in behind if run.steps[n].fingerprint != recorded.steps[n]["fingerprint"]}
        if all(same_code.values()) and astray == {name}:
            yield f"{name}: its recorded fingerprint is not that of its settings and inputs."


def _unlike_ending(recorded: Recorded) -> Iterator[str]:
    numbers = [number for (number,) in query(recorded.connection, _NUMBERS)]
    if numbers != list(range(1, len(numbers) + 1)):
        yield "audit.runs and audit.pruned_runs don't have each run's number once."
    for table in _EXPLAINED:
        if {row["baseline_run_id"] for row in recorded.rows(table)} - set(numbers):
            yield f"{table.table}: it compares with a run that there never was."
    if recorded.summary["error"] or recorded.rows(audit.PROBLEMS):
        yield "audit.problems or audit.runs has a fault for it, though it did not fail."
    held = any(row["action"] == "hold" for row in recorded.rows(audit.CROSSINGS))
    ending = recorded.summary["status"], len(recorded.rows(audit.ACCEPTANCES))
    if ending not in ([("held", 0), ("published", 1)] if held else [("published", 0)]):
        yield "audit.runs: its status doesn't follow from audit.crossings and audit.acceptances."


def due_rows(storage: Storage, run: Run, recorded: Recorded, workers: int | None) -> Due:
    """What each of the run's other tables should hold, or else why that can't be known."""
    yield audit.VARIANTS, run_rows(run)[audit.VARIANTS]
    yield from variant_rows(recorded).items()
    # The archive can't show again how files were chosen, but it can what they are.
    of_choosing = [row for row in recorded.rows(audit.RUN_NOTES) if row["code"] in _OF_CHOOSING]
    yield audit.RUN_NOTES, [*of_choosing, *run_notes(run)]

    connection, summary = recorded.connection, recorded.summary
    [(before,)] = query(connection, _ON_SHOW_THEN, [recorded.run_id, summary["finished_at"]])
    try:
        old = Recorded(connection, before) if before else None
        unattended = bool(summary["scheduled"] or run.study.header.schedule)
        yield audit.CROSSINGS, crossings(run, recorded, old, storage.archive, unattended)
    except InputError:
        if recorded.rows(audit.CROSSINGS) or run.study.header.thresholds:
            yield audit.CROSSINGS, OperationError(f"run {before}, before it, was pruned.")

    if any(map(recorded.rows, sensitivity.TABLES)):
        base, cases = Archived(storage, recorded, run), list(sensitivity.recorded_cases(recorded))
        yield from sensitivity.tried_cases(base, cases, workers, run.listener).items()

    if explained := [row for table in _EXPLAINED for row in recorded.rows(table)]:
        try:
            old = Recorded(connection, explained[0]["baseline_run_id"])
            yield from explain(storage, old, recorded, workers, run.listener, run).rows.items()
        except (InputError, OperationError) as error:
            yield audit.EXPLANATIONS, OperationError(error)


def _only_keys_of(was: Any, now: Any) -> Any:
    if not (isinstance(was, dict) and isinstance(now, dict)):
        return now
    return {key: _only_keys_of(value, now.get(key)) for key, value in was.items()}
