"""From a dataset's files to a table that keeps its contract. Every dataset comes this way."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter

import numpy as np
import pandas as pd
import shapely

from ..data_contracts import audit
from ..data_contracts.contract import Contract, Rule
from ..data_contracts.validation import conform
from ..labels import Label, as_json, how_many, list_of
from ..problems import InputError, raise_if_any
from ..readers import cells
from ..readers.layer import to_degrees
from ..readers.layout import Table
from ..steps.datasets import Dataset, LayerDataset, PlainDataset
from ..steps.step import Step, Tables
from ..steps.violations import Violations
from .cell_values import EXPECTED, VIOLATION
from .column_options import (
    apply_options,
    check_options,
    scale_derived,
    scale_given,
    scale_problems,
    unmatched_filters,
)
from .geometry import note_doubts, on_todays_datum, with_angles_joined
from .layers import at_middles
from .reading import read_files
from .spellings import unify

Prepare = Callable[[pd.DataFrame], pd.DataFrame]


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
    It must keep the rows that are `_misread`, for the error to name.
    Its frame's `attrs["given"]` are the columns that the files have.
    `first` are rules that a row must keep before the contract's own make sense.
    """
    written, frame = _joined(step, settings, contract, tables)
    rules = [
        Rule("a row must have a cell for each header", ("_row",), lambda f: f["_malformed"].notna())
    ]
    for column in contract.columns:
        if column.keeps_written and column.name in written:
            frame[f"_{column.name}"] = written[column.name]
        if (broken_rule := VIOLATION + column.name) in frame:
            rules += [
                Rule(text, (column.name,), partial(_has, broken_rule, text))
                for text in sorted(frame[broken_rule].dropna().unique())
            ]
        if column.name in written and column.type in EXPECTED:
            unread = frame[column.name].isna()
            unread[unread] = ~cells.is_blank(written[column.name][unread].astype("str"))
            frame[f"_unread_{column.name}"] = unread
            text = Label(
                "rule_readable",
                "{column} must be {what}",
                column=column.name,
                what=EXPECTED[column.type],
            )
            if column.type == "number" and written[column.name][unread].str.contains(",").any():
                text = Label(
                    "rule_decimal_comma",
                    "{rule} (for decimal commas, set 'decimal: comma')",
                    rule=text,
                )
            rules.append(Rule(text, (column.name,), itemgetter(f"_unread_{column.name}")))
    unify(step, contract, frame, list_of(dict.fromkeys(table.path for table in tables), 3))
    frame["_at"] = np.arange(len(frame))
    frame["_misread"] = np.any([rule.broken(frame) for rule in rules], axis=0)
    frame = conform(frame, contract)
    frame.attrs["given"] = set(written)
    scale_given(settings, frame)
    frame = conform(prepare(frame), contract)
    scale_derived(step, settings, frame)
    frame.attrs.clear()

    # Setting a row aside can make its neighbours break a rule, so the rest is checked again.
    set_aside = 0
    while failed := step.validate(contract, frame, (*rules, *first)):
        violations = Violations(contract, frame, failed, written.iloc[frame["_at"]])
        bad = violations.to_set_aside() if settings.on_bad_rows == "set_aside" else {}
        if not bad or len(bad) == len(frame):
            problems = violations.problems(list_of((table.path for table in tables), 3))
            hint = f" That is after 'scale' on {list_of(settings.scale)}." * bool(settings.scale)
            raise InputError(*(replace(p, message=p.message + hint) for p in problems))
        _set_aside(step, frame, bad, tables)
        set_aside += len(bad)
        frame = frame.drop(index=list(bad)).reset_index(drop=True)
    if set_aside:
        message = Label(
            "rows_set_aside",
            "{count} set aside and not used; see audit.bad_rows.",
            count=how_many(set_aside, "bad row"),
        )
        step.note("warning", "rows_set_aside", message, set_aside, caveat="left_out")
    step.note("info", "rows_kept", f"{how_many(len(frame), 'row')} kept.", len(frame))
    _note_extent(step, contract, frame)
    return frame


def in_two_tables(
    step: Step, rows: pd.DataFrame, is_apart: pd.Series, contract: Contract, apart: Contract
) -> Tables:
    """Part rows that have been validated together, so that neither table is judged again."""
    parts = {contract: rows[~is_apart], apart: rows[is_apart]}
    tables = {table: own.reset_index(drop=True) for table, own in parts.items() if len(own)}
    step.validated |= tables
    return tables


def _has(name: str, value: str, frame: pd.DataFrame) -> pd.Series:
    return frame[name] == value


def _joined(
    step: Step, settings: Dataset, contract: Contract, tables: Sequence[Table]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return all the files' rows under our column names, as text and as values."""
    problems, texts, parts = check_options(step, settings, contract), [], []
    raise_if_any([*problems, *scale_problems(step, settings, contract)])
    paths = pd.Index(dict.fromkeys(table.path for table in tables))
    nouns = pd.Index(dict.fromkeys(table.noun for table in tables))
    for table in map(with_angles_joined, tables):
        facts = ", ".join((how_many(len(table.cells), table.noun), *table.facts))
        for doubt in table.doubts:
            message = Label("file_doubtful", "{path}: {doubt}.", path=table.path, doubt=doubt)
            step.note("warning", "file_doubtful", message)
        step.note("info", "file_read", f"{table.path}: {facts}.", len(table.cells))
        try:
            text, part = apply_options(step, settings, contract, table)
        except InputError as error:
            problems += error.problems
            continue
        crs = settings.crs if isinstance(settings, LayerDataset) else None
        if contract.axes and set(contract.axes) <= set(part):
            x, y = contract.axes
            if not crs:
                note_doubts(step, table, text[x])
            if table.noun == "row":
                part[x], part[y] = (
                    to_degrees(table.path, part[x], part[y], crs)
                    if crs
                    else on_todays_datum(step, table, part[x], part[y])
                )
        for name, label, known in (("_file", table.path, paths), ("_noun", table.noun, nouns)):
            part[name] = pd.Categorical.from_codes(np.full(len(part), known.get_loc(label)), known)
        malformed = pd.Series(table.malformed, dtype=object).reindex(part.index)
        texts.append(text)
        parts.append(part.assign(_row=part.index, _malformed=malformed))
    raise_if_any(problems + unmatched_filters(step, settings, contract, tables))
    return pd.concat(texts, ignore_index=True), pd.concat(parts, ignore_index=True)


def _note_extent(step: Step, contract: Contract, frame: pd.DataFrame) -> None:
    if contract.axes and frame[contract.axes[0]].notna().any():
        note_extent(step, *(frame[name] for name in contract.axes))
    elif "geometry" in frame and frame["geometry"].notna().any():
        note_extent(
            step, *shapely.total_bounds(frame["geometry"].dropna().to_numpy()).reshape(2, 2).T
        )


def note_extent(step: Step, lon: np.ndarray, lat: np.ndarray) -> None:
    spans = (f"{np.nanmin(degrees):.4f} to {np.nanmax(degrees):.4f}" for degrees in (lon, lat))
    step.note("info", "extent", "Longitude {}, latitude {}.".format(*spans))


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
                "reason": str(reason),
                "wording": as_json(reason=reason),
                "content": json.dumps(content, ensure_ascii=False),
            }
        )


def compute(settings: PlainDataset, step: Step) -> Tables:
    """Read a kind of dataset that is just its table, or a layer that stands for one."""
    tables = read_places(step, settings)
    return {settings.CONTRACT: ingest(step, settings, settings.CONTRACT, tables)}


def read_places(step: Step, settings: Dataset) -> list[Table]:
    """Read a dataset's tables, and any layers with a lon and lat for each shape."""
    tables = read_files(step, settings, tables_too=isinstance(settings, LayerDataset))
    return [at_middles(table) if table.noun == "feature" else table for table in tables]
