"""Choose the tables and the files, and write all of them or none."""

from collections.abc import Sequence
from pathlib import Path

from ..data_contracts import audit
from ..data_contracts.contract import STEP_COLUMN, Contract
from ..problems import InputError, Problem, suggest
from ..warehouse.schema import shown_columns
from ..warehouse.tables import RunTables
from ..writing import drafts
from . import formats, open_results
from .formats import Sheet, Warn

_FILE_EACH = {"csv": formats.csv, "parquet": formats.parquet}
_MAP = "map"
_ONE_FILE = {"xlsx": formats.xlsx, "gpkg": formats.gpkg}


def export(
    tables: RunTables, names: Sequence[str], output: Path, form: str | None, warn: Warn
) -> list[Path]:
    """Write the tables named, and return the files written."""
    suffix = output.suffix.lower().lstrip(".")
    named = suffix in (*_FILE_EACH, *_ONE_FILE)
    form = form or (suffix if named else "csv")
    if suffix.isalpha() and suffix != form and not output.is_dir():
        message = "it must be a folder, or end as its format does: .csv, .xlsx, .parquet or .gpkg."
        raise InputError(Problem(str(output), "", message))
    if form == "ord":
        for name in sorted(set(names) - set(tables.run.steps)):
            hint = suggest(name, tables.run.steps)
            message = f"The format ord takes steps, and '{name}' is none.{hint}"
            raise InputError(Problem("", "", message))
        form, sheets = "csv", open_results.sheets(tables, set(names or tables.run.steps))
    else:
        sheets = _sheets(tables, names or [*_placed(tables) * (form == "gpkg"), "results"])
    if tables.run.summary["status"] == "held":
        warn(f"Run {tables.run.run_id} is held, and has not been published.")
    for sheet in sheets:
        if sheet.frame.empty:
            warn(f"{sheet.name} has no rows in run {tables.run.run_id}.")

    if form in _ONE_FILE:
        targets = [
            output
            if named
            else (output / "export" if output.is_dir() else output).with_suffix(f".{form}")
        ]
    elif not named:
        targets = [output / f"{sheet.name}.{form}" for sheet in sheets]
    elif len(sheets) == 1:
        targets = [output]
    else:
        message = f"a {form} file holds one table, and {len(sheets)} are chosen. Name a folder."
        raise InputError(Problem(str(output), "", message))
    _spare_inputs(tables, targets)
    with drafts(*targets) as paths:
        if form in _ONE_FILE:
            _ONE_FILE[form](sheets, paths[0], tables.run, warn)
        else:
            for sheet, path in zip(sheets, paths, strict=True):
                _FILE_EACH[form](sheet, path, warn)
    return targets


def _placed(tables: RunTables) -> list[str]:
    """Name the plain views whose things have a place."""
    return [
        view.contract.table
        for view in tables.plain_views.values()
        for column in {"geometry", "lon"} & set(view.contract.names)
        if tables.frame(view.contract)[column].notna().any()
    ]


def _sheets(tables: RunTables, names: Sequence[str]) -> list[Sheet]:
    steps: dict[Contract, set[str]] = {}  # those whose rows are wanted
    every = set(tables.run.steps)
    for name in names:
        if name in every:
            found = [contract for contract, steps in tables.filled.items() if name in steps]
        elif name == "audit":
            found = [audit.RUNS, audit.RUN_STEPS, audit.LINEAGE, *audit.OF_STEPS]
            found += [contract for contract in audit.WHAT_IF if tables.run.rows(contract)]
        elif name == _MAP:
            found = [tables.find(view) for view in _placed(tables)]
        elif name in STEP_COLUMN:
            found = [contract for contract in tables.filled if contract.schema == name]
        else:
            found = [tables.find(name, [*every, *STEP_COLUMN, _MAP])]
        if not found:
            message = (
                f"Run {tables.run.run_id} has no tables in '{name}'. Name others, such as 'models'."
            )
            raise InputError(Problem("", "", message))
        for contract in found:
            steps.setdefault(contract, set()).update({name} if name in every else every)
    sheets = []
    for contract, wanted in steps.items():
        frame = tables.frame(contract)
        if wanted != every:
            frame = frame[frame[STEP_COLUMN[contract.schema]].isin(wanted)]
        sheets.append(
            Sheet(
                contract.table.removeprefix("main."), contract.grain, shown_columns(contract), frame
            )
        )
    return sheets


def _spare_inputs(tables: RunTables, targets: Sequence[Path]) -> None:
    read = {row["origin"] for rows in tables.run.files.values() for row in rows}
    for target in targets:
        if read & {str(target), str(target.resolve())}:
            raise InputError(Problem(str(target), "", "it is an input of the study. Name another."))
