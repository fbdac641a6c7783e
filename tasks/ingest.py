"""From a dataset's files to a table that keeps its contract. Every dataset comes this way."""

import json
from collections.abc import Callable, Sequence
from operator import itemgetter

import numpy as np
import pandas as pd

from ..data_contracts import audit
from ..data_contracts.contract import Column, Contract, Rule
from ..data_contracts.validation import conform
from ..problems import InputError, Problem, counted, listing, raise_if_any
from ..readers import cells
from ..readers.files import File, unpack
from ..readers.layer import LAYER_SUFFIXES, read_layer
from ..readers.table import TABLE_SUFFIXES, Table, read_table
from .column_options import apply_options, check_options, unmatched_filters
from .faults import Faults
from .settings import Dataset, LayerDataset
from .step import Step

Prepare = Callable[[pd.DataFrame], pd.DataFrame]
_EXPECTED = {
    "number": "a number, written like 1234.5",
    "integer": "a whole number",
    "boolean": "true or false",
    "time": "a date or time, written like 2024-01-31 16:10 or 2024/1/31",
}


def read_files(
    step: Step,
    settings: Dataset,
    special: Callable[[File], list[Table] | None] = lambda file: None,
    tables_too: bool = False,
    also: tuple[str, ...] = (),
) -> list[Table]:
    """Every table, or layer, among the step's files.

    `special` knows formats of the kind's own, and `also` has any suffixes that only they have.
    """
    files = unpack(step.files)
    suffixes: tuple[str, ...] = (*TABLE_SUFFIXES, *also)
    if isinstance(settings, LayerDataset):
        suffixes = (*LAYER_SUFFIXES, *TABLE_SUFFIXES * tables_too)
    chosen = [file for file in files if file.suffix in suffixes]
    if len(chosen) > 1:  # beside other tables, a .txt is a read-me
        chosen = [file for file in chosen if file.suffix != ".txt"] or chosen
    if not chosen:
        message = f"this kind of dataset is read from files that end in {', '.join(suffixes)}."
        raise InputError(Problem(listing((file.path for file in files), 3), "", message))
    stems = {file.path.rpartition(".")[0] for file in chosen if file.suffix == ".shp"}
    if others := [
        file.path
        for file in files
        if file not in chosen and file.path.rpartition(".")[0] not in stems
    ]:
        step.note("warning", "files_not_read", f"Not read: {listing(others)}.", len(others))

    tables, problems = [], []
    for file in chosen:
        try:
            if own := special(file):
                tables += own
            elif isinstance(settings, LayerDataset) and file.suffix in LAYER_SUFFIXES:
                tables.append(
                    read_layer(file, files, settings.layer, settings.crs, settings.encoding)
                )
            else:
                tables.append(read_table(file, settings.encoding))
        except InputError as error:
            problems += error.problems
    raise_if_any(problems)
    return tables


def ingest(
    step: Step,
    settings: Dataset,
    contract: Contract,
    tables: Sequence[Table],
    prepare: Prepare = lambda frame: frame,
    first: Sequence[Rule] = (),
) -> pd.DataFrame:
    """Apply the common options, read the cells, and hold the rows to the contract.

    `prepare` adds derived columns and may leave rows out; it must put up with missing values.
    Its frame's `attrs["given"]` are the columns that the files have.
    `first` are rules that a row must keep before the contract's own make sense.
    """
    written = _as_written(step, settings, contract, tables)
    frame = written.copy()
    rules = [
        Rule("a row must have a cell for each header", ("_row",), lambda f: f["_malformed"].notna())
    ]
    for column in contract.columns:
        if column.name in written and column.type in _EXPECTED:
            frame[column.name] = _parse(step, column, written[column.name])
            frame[f"_unread_{column.name}"] = frame[column.name].isna() & ~cells.is_blank(
                written[column.name]
            )
            text = f"{column.name} must be {_EXPECTED[column.type]}"
            rules.append(Rule(text, (column.name,), itemgetter(f"_unread_{column.name}")))
        elif column.name in written and column.one_of:
            spelling = {word: cells.plain(word) for word in written[column.name].dropna().unique()}
            frame[column.name] = written[column.name].map(spelling)
    frame["_at"] = np.arange(len(frame))
    frame = conform(frame, contract)
    frame.attrs["given"] = set(written)
    frame = conform(prepare(frame), contract)
    frame.attrs.clear()

    # Setting a row aside can put its neighbours at fault, so what is left is checked again.
    set_aside = 0
    while failed := step.validate(contract, frame, (*rules, *first)):
        faults = Faults(contract, frame, failed, written.iloc[frame["_at"]])
        bad = faults.to_set_aside() if settings.on_bad_rows == "set_aside" else {}
        if not bad or len(bad) == len(frame):
            raise InputError(*faults.problems(listing((table.path for table in tables), 3)))
        _set_aside(step, frame, bad, tables)
        set_aside += len(bad)
        frame = frame.drop(index=list(bad)).reset_index(drop=True)
    if set_aside:
        message = f"{counted(set_aside, 'bad row')} set aside and not used; see audit.bad_rows."
        step.note("warning", "rows_set_aside", message, set_aside)
    step.note("info", "rows_kept", f"{counted(len(frame), 'row')} kept.", len(frame))
    return frame


def _as_written(
    step: Step, settings: Dataset, contract: Contract, tables: Sequence[Table]
) -> pd.DataFrame:
    """All the files' rows, as text under our column names."""
    problems, parts = check_options(step, settings, contract), []
    raise_if_any(problems)
    for table in tables:
        try:
            part = apply_options(step, settings, contract, table)
        except InputError as error:
            problems += error.problems
            continue
        malformed = pd.Series(table.malformed, dtype="str").reindex(part.index)
        parts.append(
            part.assign(_file=table.path, _row=part.index, _noun=table.noun, _malformed=malformed)
        )
        facts = ", ".join((counted(len(table.cells), table.noun), *table.facts))
        for doubt in table.doubts:
            step.note("warning", "file_doubtful", f"{table.path}: {doubt}.")
        step.note("info", "file_read", f"{table.path}: {facts}.", len(table.cells))
    raise_if_any(problems + unmatched_filters(step, settings, tables))
    return pd.concat(parts, ignore_index=True)


def _parse(step: Step, column: Column, written: pd.Series) -> pd.Series:
    written = written.astype("str")
    if column.type == "time":
        return cells.times(written, step.study["time_zone"])
    readers = {"number": cells.numbers, "integer": cells.integers, "boolean": cells.booleans}
    return readers[column.type](written)


def _set_aside(
    step: Step, frame: pd.DataFrame, reasons: dict[int, str], tables: Sequence[Table]
) -> None:
    by_path = {table.path: table for table in tables}
    for row, reason in sorted(reasons.items()):
        path, number = frame["_file"].iloc[row], frame["_row"].iloc[row]
        content = by_path[path].cells.loc[number].dropna().map(str).to_dict()
        step.records[audit.BAD_ROWS].append(
            {
                "path": path,
                "row": number,
                "reason": reason,
                "content": json.dumps(content, ensure_ascii=False),
            }
        )
