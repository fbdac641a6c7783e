"""Recompute a recorded run from the archive alone, and say where the warehouse differs."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ..data_contracts import audit
from ..data_contracts.contract import STEP_COLUMN, Contract
from ..data_contracts.validation import conform
from ..problems import InputError, Problem, listing
from ..tasks.registry import CONTRACTS
from ..warehouse import history, queries, schema
from ..warehouse.history import Recorded
from ..warehouse.storage import Storage
from .agreement import RESOLUTION, STANDARD_ERRORS, Agreement
from .archived import archived_files
from .gather import Gathered
from .hooks import Listener
from .loading import load_study
from .run import Run
from .store import Store
from .true_account import other_software, unlike_record, unlike_variants


@dataclass
class Verdict:
    run_id: int
    files: int = 0
    tables: int = 0
    rows: int = 0
    largest_difference: float = 0.0  # relative, among those within the tolerance
    within_errors: list[str] = field(default_factory=list)  # steps that agree, but not to the digit
    corrected: list[str] = field(default_factory=list)  # steps that differ for a known reason
    mismatches: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # what is not as it was, short of the results


def verify(
    storage: Storage, run_id: int | None, tolerance: float, workers: int | None, listener: Listener
) -> Verdict:
    with storage.reading(CONTRACTS) as connection, tempfile.TemporaryDirectory() as scratch:
        recorded = history.chosen(connection, run_id)
        if recorded.summary["status"] == "failed":
            message = f"Run {recorded.run_id} failed, so it has no results to verify."
            raise InputError(Problem("", "", message))
        verdict = Verdict(recorded.run_id)
        files, verdict.mismatches = archived_files(storage, recorded)
        verdict.files = sum(map(len, recorded.files.values()))
        if verdict.mismatches:
            return verdict
        study = load_study(Path(recorded.summary["study_path"]), recorded.summary["study_text"])
        run = Run(study, Store(Path(scratch)), workers, listener)
        run.plan(lambda name, settings, folder: Gathered(files.get(name, []), []))
        verdict.mismatches += unlike_record(run, recorded)
        verdict.remarks += other_software(run, recorded)
        if not verdict.mismatches:
            run.complete()
        verdict.mismatches += [f"It can't be recomputed: {problem}" for problem in run.problems]
        if not verdict.mismatches:
            listener.working("comparing")
            _compare(run, recorded, tolerance, verdict)
            verdict.mismatches += unlike_variants(run, recorded)
    return verdict


def _strangers(run: Run, recorded: Recorded, on_show: bool) -> Iterator[str]:
    """Rows under a name that is no step of theirs would be in no comparison."""
    for contract in (*CONTRACTS, audit.HEADLINES):
        writers = {
            name
            for name, step in run.steps.items()
            if contract in (*step.entry.kind.tables, audit.HEADLINES)
        }
        for view, where in _views(contract, recorded, on_show).items():
            with suppress(LookupError):  # the comparison says so, if the run had rows there
                names = queries.distinct(
                    recorded.connection, view, STEP_COLUMN[contract.schema], where
                )
                if odd := names - writers:
                    yield f"{view}: it has stray rows, of {listing(map(repr, odd))}."


def _views(contract: Contract, recorded: Recorded, on_show: bool) -> dict[str, dict[str, object]]:
    """Where the run's rows can be read, and by what filter."""
    shown: dict[str, dict[str, object]] = {contract.table: {}} if on_show else {}
    return shown | {schema.history_view(contract): {"run_id": recorded.run_id}}


def _compare(run: Run, recorded: Recorded, tolerance: float, verdict: Verdict) -> None:
    """Through the views that people read, since a view can be altered as well as a table."""
    verdict.mismatches += _strangers(run, recorded, _is_on_show(recorded))
    for name, step in run.steps.items():
        behind = [run.steps[name], *map(run.steps.__getitem__, run.study.upstream(name))]
        changed = [
            s.entry for s in behind if s.code_sha256 != recorded.steps[s.entry.name]["code_sha256"]
        ]
        same_code = step.entry not in changed
        resampled = any("seed" in entry.kind.uses for entry in changed)
        exact = Agreement(tolerance)
        mismatches = list(_differences(run, recorded, name, same_code, resampled, exact, verdict))
        verdict.largest_difference = max(verdict.largest_difference, exact.largest_difference)
        # A step that rests on a corrected one moves with it.
        reasons = [
            entry.kind.corrected[1]
            for entry in changed
            if entry.kind.corrected and _has_note(recorded, entry.name, entry.kind.corrected[0])
        ]
        if mismatches and reasons:
            verdict.corrected.append(name)
            verdict.within_errors = [other for other in verdict.within_errors if other != name]
            _remark(verdict, f"{name} differs, and has been corrected since: {reasons[0]}")
            verdict.remarks += [f"  {mismatch}" for mismatch in mismatches]
        else:
            verdict.mismatches += mismatches
    if verdict.within_errors or verdict.corrected:
        release = json.loads(recorded.summary["versions"])["quakeline"]
        verdict.remarks.append(
            "This release samples differently, so "
            f"{listing(verdict.within_errors + verdict.corrected, 20)} "
            f"had to agree within {STANDARD_ERRORS} standard errors and {RESOLUTION:.0%}. "
            f"quakeline {release} would repeat the run exactly."
        )


def _is_on_show(recorded: Recorded) -> bool:
    return recorded.run_id == history.latest(recorded.connection, "published")


def _differences(
    run: Run,
    recorded: Recorded,
    name: str,
    same_code: bool,
    resampled: bool,
    exact: Agreement,
    verdict: Verdict,
) -> Iterator[str]:
    """Of one step's tables."""
    step, on_show = run.steps[name], _is_on_show(recorded)
    folder, kind = run.store.folder(str(step.fingerprint)), step.entry.kind
    chosen = [note for note in recorded.rows(audit.RUN_NOTES) if note["name"] == name]
    filled = {row["table_name"] for row in recorded.tables if row["name"] == name}
    contracts = [*kind.tables, audit.HEADLINES]
    if same_code:  # or the wording may differ
        contracts += [audit.EXPECTATIONS, audit.BAD_ROWS, audit.NOTES]
    for contract in contracts:
        file = folder / f"{contract.table}.parquet"
        fresh = _ordered(pd.read_parquet(file) if file.exists() else pd.DataFrame(), contract)
        if contract is audit.NOTES and chosen:  # which the archive can't show again
            fresh = _ordered(pd.concat([fresh, pd.DataFrame(chosen)]), contract)
        of_step = {STEP_COLUMN[contract.schema]: name}
        for at, (view, where) in enumerate(_views(contract, recorded, on_show).items()):
            try:
                stored = queries.frame(recorded.connection, view, contract.columns, of_step | where)
            except LookupError as error:
                yield f"{name}: {view}: {error}"
                break
            if stored.empty and fresh.empty:  # as most of a kind's tables are
                continue
            stored = _ordered(stored, contract)
            new = contract in kind.tables and contract.table not in filled
            if not same_code and new and stored.empty and len(fresh):
                _remark(verdict, f"Only a later release fills {contract.table}.")
                break
            if not same_code:
                stored = _without_later_columns(stored, fresh, contract, verdict)
            verdict.tables += bool(len(fresh)) and not at
            verdict.rows += len(fresh) * (not at)
            if (mismatch := exact.difference(stored, fresh, contract)) and resampled:
                mismatch = Agreement(exact.tolerance, True).difference(stored, fresh, contract)
                verdict.within_errors += [name] * (name not in verdict.within_errors)
            if mismatch:
                yield f"{name}: {view}: {mismatch}"
                break


def _has_note(recorded: Recorded, name: str, code: str) -> bool:
    return any((row["name"], row["code"]) == (name, code) for row in recorded.rows(audit.NOTES))


def _remark(verdict: Verdict, remark: str) -> None:
    verdict.remarks += [remark] * (remark not in verdict.remarks)


def _without_later_columns(
    stored: pd.DataFrame, fresh: pd.DataFrame, contract: Contract, verdict: Verdict
) -> pd.DataFrame:
    for column in contract.columns:
        name = column.name
        if (
            column.optional
            and len(stored)
            and stored[name].isna().all()
            and fresh[name].notna().any()
        ):
            _remark(
                verdict, f"{contract.table}.{name} is empty, and only a later release fills it."
            )
            stored = stored.drop(columns=name)
    return stored


def _ordered(frame: pd.DataFrame, contract: Contract) -> pd.DataFrame:
    frame = conform(frame, contract)[contract.names]
    if "geometry" in frame:
        frame["geometry"] = frame["geometry"].map(bytes, na_action="ignore")
    # Numbers that differ in their last digit must not change the order, so they come last.
    rest = sorted(contract.columns, key=lambda column: column.type == "number")
    return frame.sort_values(list(contract.key) or [c.name for c in rest], ignore_index=True)
