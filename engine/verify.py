"""Recompute a recorded run from the archive alone, and say where the warehouse differs."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
import pandas as pd

from .. import __version__
from ..data_contracts import audit
from ..data_contracts.contract import Contract
from ..problems import InputError, OperationError, Problem, listing
from ..tasks.registry import CONTRACTS
from ..warehouse import history, queries, schema
from ..warehouse.definitions import altered_views
from ..warehouse.history import Recorded
from ..warehouse.sql import run as query
from ..warehouse.storage import Storage
from .agreement import RESOLUTION, STANDARD_ERRORS, Agreement, ordered
from .archived import archived_files
from .fingerprint import rounds_alike, versions
from .gather import Gathered
from .hooks import Listener
from .loading import load_study
from .run import Run
from .store import Store
from .true_account import due_rows, unlike_record

_OF_NO_FIGURE = audit.EXPECTATIONS, audit.BAD_ROWS, audit.NOTES, audit.INFLUENCES
_OF_HEADLINES = audit.SOURCE_SHARES, audit.CHOICES
_OF_VARIANTS = audit.VARIANTS, audit.VARIANT_FIGURES, audit.LOGIC_TREE  # alike in every release
# Any of these runs may have computed them, since a step is reused on whatever machine.
_SHARING_ROWS = """SELECT DISTINCT versions FROM audit.runs JOIN audit.run_steps USING (run_id)
    WHERE output_id IN (SELECT output_id FROM audit.run_steps WHERE run_id = ?)"""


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
        _intelligible(storage),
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
            if not (faults := list(unlike_record(run, recorded))):
                run.complete()
            faults += [f"It can't be recomputed: {problem}" for problem in run.problems]
        if not faults:
            listener.working("comparing")
            comparison.of_steps()
            comparison.of_the_run(storage, workers)
        verdict.mismatches += faults
    return verdict


@contextmanager
def _intelligible(storage: Storage) -> Iterator[None]:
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
            verdict.remarks.append(f"The run was made with {listing(others, 20)}.")
        verdict.recoded = [
            name
            for name, step in run.steps.items()
            if name in recorded.steps and step.code_sha256 != recorded.steps[name]["code_sha256"]
        ]
        if verdict.recoded:
            verdict.remarks.append(f"The code has changed since, for {listing(verdict.recoded)}.")
            if _is_of_this_release(recorded) and not __version__.endswith(("dirty", "unknown")):
                verdict.unverified.append(
                    "audit.run_steps: this very release has other code hashes."
                )

    def of_steps(self) -> None:
        run, verdict = self._run, self._verdict
        verdict.mismatches += self._strangers()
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
                if entry.kind.corrected and (entry.name, entry.kind.corrected[0]) in notes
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
                f"{listing(verdict.within_errors + verdict.corrected, 20)} "
                f"had to agree within {STANDARD_ERRORS} standard errors and {RESOLUTION:.0%}. "
                f"quakeline {self._then['quakeline']} would repeat the run exactly."
            )

    def of_the_run(self, storage: Storage, workers: int | None) -> None:
        """The tables that follow from its steps' rows, once those are known to be sound."""
        recorded, verdict = self._recorded, self._verdict
        is_ours = _is_of_this_release(recorded) and not verdict.recoded
        found = () if verdict.mismatches else due_rows(storage, self._run, recorded, workers)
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

    def _strangers(self) -> Iterator[str]:
        """Rows of a step that fills no such table would be in no comparison."""
        for row in self._recorded.tables:
            own = self._run.steps[row["name"]].entry.kind.tables
            if row["table_name"] not in (contract.table for contract in own):
                yield f"{row['table_name']}: it has stray rows, of {row['name']!r}."

    def _differences(self, name: str, recoded: bool, resampled: bool) -> Iterator[str]:
        """Of one step's tables."""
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
        """As stored, and as recomputed."""
        recorded, step = self._recorded, self._run.steps[name]
        file = self._run.store.folder(str(step.fingerprint)) / f"{contract.table}.parquet"
        fresh = pd.read_parquet(file) if file.exists() else pd.DataFrame()
        where = {"output_id": recorded.steps[name]["output_id"]}
        table = schema.stored_table(contract)
        return queries.frame(recorded.connection, table, contract.columns, where), fresh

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
