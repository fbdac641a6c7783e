"""Recompute a recorded run from the archive alone, and say where its results or audit differ."""

import json
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from .. import __version__
from ..data_contracts import audit
from ..data_contracts.contract import Contract
from ..labels import list_of
from ..problems import InputError, OperationError, Problem
from ..tasks.registry import CONTRACTS
from ..warehouse import history, schema, sql
from ..warehouse.history import Recorded
from ..warehouse.publish import Row
from ..warehouse.schema import altered_views
from ..warehouse.sql import run as query
from ..warehouse.storage import Storage
from ..warehouse.what_if import variant_rows
from . import sensitivity
from .agreement import RESOLUTION, STANDARD_ERRORS, Agreement, ordered
from .archived import Archived, archived_files
from .explain import explain
from .fingerprint import rounds_alike, versions
from .gather import Gathered
from .hooks import Listener
from .loading import load_study
from .record import run_notes, run_rows
from .run import Run
from .store import Store
from .thresholds import crossings

_OF_NO_FIGURE = audit.EXPECTATIONS, audit.BAD_ROWS, audit.NOTES, audit.INFLUENCES
_OF_HEADLINES = audit.SOURCE_SHARES, audit.CHOICES
_OF_VARIANTS = audit.VARIANTS, audit.VARIANT_FIGURES, audit.LOGIC_TREE  # alike in every release
# Any of these runs may have computed them, since a step is reused on whatever machine.
_SHARING_ROWS = """SELECT DISTINCT versions FROM audit.runs JOIN audit.run_steps USING (run_id)
    WHERE output_id IN (SELECT output_id FROM audit.run_steps WHERE run_id = ?)"""

_NUMBERS = "SELECT run_id FROM audit.runs UNION ALL SELECT run_id FROM audit.pruned_runs ORDER BY 1"
_ON_SHOW_THEN = """SELECT max(run_id) FROM (
    SELECT run_id, status FROM audit.runs UNION ALL SELECT run_id, status FROM audit.pruned_runs)
    LEFT JOIN audit.acceptances USING (run_id)
    WHERE run_id < ? AND status = 'published' AND coalesce(accepted_at <= ?, true)"""
_OF_CHOOSING = "release_unmarked", "older_matches"
_EXPLAINED = audit.EXPLANATIONS, audit.EXPLAINED_SOURCES
_ExpectedRows = Iterator[tuple[Contract, Sequence[Row] | OperationError]]


@dataclass
class Verdict:
    run_id: int
    files: int = 0
    tables: int = 0
    rows: int = 0
    largest_difference: float = 0.0  # relative, among those within the tolerance
    within_rounding: bool = False  # whether another machine's was needed for it to agree
    within_errors: list[str] = field(default_factory=list)  # steps that agree, but not to the digit
    corrected: list[str] = field(default_factory=list)  # steps that differ for a known reason
    recoded: list[str] = field(default_factory=list)  # steps whose code has changed
    mismatches: list[str] = field(default_factory=list)
    unverified: list[str] = field(default_factory=list)  # what can be shown neither true nor false
    remarks: list[str] = field(default_factory=list)  # what is not as it was, short of the results


def verify(
    storage: Storage, run_id: int | None, tolerance: float, workers: int | None, listener: Listener
) -> Verdict:
    listener.working("checking the views")
    with (
        _refusing_a_garbled_audit(storage),
        storage.reading() as as_found,
        storage.reading(CONTRACTS, afresh=True) as connection,
        tempfile.TemporaryDirectory() as scratch,
    ):
        recorded = history.chosen(connection, run_id)
        if recorded.summary["status"] == "failed":
            message = f"Run {recorded.run_id} failed, so it has no results to verify."
            raise InputError(Problem("", "", message))
        verdict, last = Verdict(recorded.run_id), history.latest(connection) or 0
        is_ours = _is_of_this_release(Recorded(connection, last))
        verdict.mismatches += altered_views(as_found, connection, CONTRACTS, is_ours)
        files, faults = archived_files(storage, recorded)
        verdict.files = sum(map(len, recorded.files.values()))
        if not faults:
            study = load_study(Path(recorded.summary["study_path"]), recorded.summary["study_text"])
            run = Run(study, Store(Path(scratch)), workers, listener)
            # So that another library is not taken for other code.
            run.libraries = json.loads(recorded.summary["versions"])
            run.plan(lambda name, settings, folder: Gathered(files.get(name, []), []))
            comparison = _Comparison(run, recorded, tolerance, verdict)
            if not (faults := list(_audit_faults(run, recorded))):
                run.complete()
            faults += [f"It can't be recomputed: {problem}" for problem in run.problems]
        if not faults:
            listener.working("comparing")
            comparison.of_steps()
            comparison.of_the_run(storage, workers)
        verdict.mismatches += faults
    return verdict


@contextmanager
def _refusing_a_garbled_audit(storage: Storage) -> Iterator[None]:
    """Every other command may trust the audit's JSON and keys. Here they may have been edited."""
    try:
        yield
    except (AttributeError, LookupError, TypeError, ValueError, duckdb.Error) as error:
        what = "what it records of its runs can't be made out, and may have been altered"
        raise OperationError(f"{storage.path} is not verified: {what}. {error!r}") from error


def _is_of_this_release(recorded: Recorded) -> bool:
    return bool(json.loads(recorded.summary["versions"])["quakeline"] == __version__)


class _Comparison:
    def __init__(self, run: Run, recorded: Recorded, tolerance: float, verdict: Verdict) -> None:
        self._run, self._recorded, self._verdict = run, recorded, verdict
        self._then, now = json.loads(recorded.summary["versions"]), versions()
        makers = query(recorded.connection, _SHARING_ROWS, [recorded.run_id])
        is_alike = all(rounds_alike(json.loads(text)) for (text,) in makers)
        self._exact = Agreement(tolerance, rounded=not is_alike)
        others = [f"{k} {v} (now {now.get(k)})" for k, v in self._then.items() if now.get(k) != v]
        if others:
            verdict.remarks.append(f"The run was made with {list_of(others, 20)}.")
        verdict.recoded = [
            name
            for name, step in run.steps.items()
            if name in recorded.steps and step.code_sha256 != recorded.steps[name]["code_sha256"]
        ]
        if verdict.recoded:
            verdict.remarks.append(f"The code has changed since, for {list_of(verdict.recoded)}.")
            if _is_of_this_release(recorded) and not __version__.endswith(("dirty", "unknown")):
                verdict.unverified.append(
                    "audit.run_steps: this very release has other code hashes."
                )

    def of_steps(self) -> None:
        run, verdict = self._run, self._verdict
        verdict.mismatches += self._stray_rows()
        notes = {(row["name"], row["code"]) for row in self._recorded.rows(audit.NOTES)}
        for name in run.steps:
            behind = name, *run.study.upstream(name)
            changed = [run.steps[other].entry for other in behind if other in verdict.recoded]
            resampled = any("seed" in entry.kind.uses for entry in changed)
            mismatches = list(self._differences(name, bool(changed), resampled))
            # A step that rests on a corrected one moves with it.
            reasons = [
                entry.kind.corrected[1]
                for entry in changed
                if entry.kind.corrected
                and (entry.name, entry.kind.corrected[0]) in notes
                and entry.kind.corrected_with not in self._recorded.settings(entry.name)
            ]
            if mismatches and reasons:
                verdict.corrected.append(name)
                verdict.within_errors = [other for other in verdict.within_errors if other != name]
                verdict.unverified.append(f"{name} has been corrected since: {reasons[0]}")
                verdict.unverified += [f"  {mismatch}" for mismatch in mismatches]
            else:
                verdict.mismatches += mismatches
        if verdict.within_errors or verdict.corrected:
            verdict.remarks.append(
                "This release samples differently, so "
                f"{list_of(verdict.within_errors + verdict.corrected, 20)} "
                f"had to agree within {STANDARD_ERRORS} standard errors and {RESOLUTION:.0%}. "
                f"quakeline {self._then['quakeline']} would repeat the run exactly."
            )

    def of_the_run(self, storage: Storage, workers: int | None) -> None:
        """Compare the tables that follow from the steps' rows, once those are known to be sound."""
        recorded, verdict = self._recorded, self._verdict
        is_ours = _is_of_this_release(recorded) and not verdict.recoded
        found = () if verdict.mismatches else _expected_rows(storage, self._run, recorded, workers)
        for contract, rows in found:
            if isinstance(rows, OperationError):
                verdict.unverified.append(f"{contract.table}: {rows}")
                continue
            stored, fresh = (
                ordered(pd.DataFrame(own).assign(run_id=recorded.run_id), contract)
                for own in (recorded.rows(contract), rows)
            )
            if not is_ours:
                stored = self._without_later_columns(stored, fresh, contract)
            if mismatch := self._exact.difference(stored, fresh, contract):
                if is_ours or contract in _OF_VARIANTS:
                    verdict.mismatches.append(f"{contract.table}: {mismatch}")
                elif contract is not audit.RUN_NOTES:
                    verdict.unverified.append(f"{contract.table}, of another release: {mismatch}")
        verdict.largest_difference = self._exact.largest_difference
        verdict.within_rounding = self._exact.used_rounding

    def _stray_rows(self) -> Iterator[str]:
        """Rows of a step that fills no such table would be in no comparison."""
        for row in self._recorded.tables:
            own = self._run.steps[row["name"]].entry.kind.tables
            if row["table_name"] not in (contract.table for contract in own):
                yield f"{row['table_name']}: it has stray rows, of {row['name']!r}."

    def _differences(self, name: str, recoded: bool, resampled: bool) -> Iterator[str]:
        """Yield each way in which one step's tables differ from those stored."""
        verdict, kind = self._verdict, self._run.steps[name].entry.kind
        filled = {row["table_name"] for row in self._recorded.tables if row["name"] == name}
        for contract in (*kind.tables, *audit.OF_STEPS):
            stored, fresh = self._tables(name, contract)
            if stored.empty and fresh.empty:  # as most of a kind's tables are
                continue
            stored, fresh = ordered(stored, contract), ordered(fresh, contract)
            may_be_new = contract.table not in filled and contract is not audit.HEADLINES
            if recoded and may_be_new and stored.empty:
                self._remark(f"Only a later release fills {contract.table}.")
                continue
            if recoded:
                stored = self._without_later_columns(stored, fresh, contract)
            place = f"{name}: {contract.table}"
            self._exact.passed_over = False
            mismatch = self._exact.difference(stored, fresh, contract)
            if self._exact.passed_over and not mismatch:
                verdict.unverified.append(
                    f"{place} has ranks one apart, as rounding may leave a tie."
                )
            if mismatch and recoded and contract in _OF_NO_FIGURE:
                self._remark(f"{contract.table} is not compared where the code has changed.")
                continue
            if mismatch and resampled and contract in _OF_HEADLINES:
                verdict.unverified.append(f"{place}, with other draws: {mismatch}")
                continue
            verdict.tables += bool(len(fresh))
            verdict.rows += len(fresh)
            if mismatch and resampled:
                loose = Agreement(self._exact.tolerance, self._exact.rounded, sampled=True)
                mismatch = loose.difference(stored, fresh, contract)
                verdict.within_errors += [name] * (name not in verdict.within_errors)
                if loose.passed_over and not mismatch:
                    verdict.unverified.append(f"{place} has figures that rest wholly on the draws.")
            if mismatch:
                yield f"{place}: {mismatch}"

    def _tables(self, name: str, contract: Contract) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return a step's table as stored, and as recomputed."""
        recorded, step = self._recorded, self._run.steps[name]
        file = self._run.store.folder(str(step.fingerprint)) / f"{contract.table}.parquet"
        fresh = pd.read_parquet(file) if file.exists() else pd.DataFrame()
        where = {"output_id": recorded.steps[name]["output_id"]}
        table = schema.stored_table(contract)
        return sql.frame(recorded.connection, table, contract.columns, where), fresh

    def _remark(self, remark: str) -> None:
        self._verdict.remarks += [remark] * (remark not in self._verdict.remarks)

    def _without_later_columns(
        self, stored: pd.DataFrame, fresh: pd.DataFrame, contract: Contract
    ) -> pd.DataFrame:
        for name in (column.name for column in contract.columns if column.optional):
            if len(stored) and stored[name].isna().all() and fresh[name].notna().any():
                self._remark(
                    f"{contract.table}.{name} is empty, and only a later release fills it."
                )
                stored = stored.drop(columns=name)
        return stored


def _audit_faults(run: Run, recorded: Recorded) -> Iterator[str]:
    """Yield each way in which the audit misstates a run that has been planned again."""
    study = run.study
    if set(run.steps) != set(recorded.steps):
        odd = list_of(sorted(set(run.steps) ^ set(recorded.steps)))
        yield f"audit.run_steps and the recorded study don't have the same steps: {odd}."
        return
    for column, key in (("currency", "currency"), ("seed", "seed"), ("study", "name")):
        if recorded.summary[column] != getattr(study.header, key):
            yield f"audit.runs: the {key} is not that of the recorded study."
    yield from _ending_faults(recorded)
    lineage = recorded.rows(audit.LINEAGE)
    for contract in (audit.LINEAGE, audit.RUN_NOTES):
        if odd_names := {row["name"] for row in recorded.rows(contract)} - run.steps.keys():
            yield f"{contract.table}: it has stray rows, of {list_of(map(repr, odd_names))}."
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
            keys = list_of(odd_keys, len(odd_keys))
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


def _ending_faults(recorded: Recorded) -> Iterator[str]:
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


def _expected_rows(
    storage: Storage, run: Run, recorded: Recorded, workers: int | None
) -> _ExpectedRows:
    """Yield what each of the run's other tables should hold, or else why that can't be known."""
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
