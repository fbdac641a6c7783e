"""The options that fit a file's table to ours: where, columns, constants and values."""

from collections.abc import Sequence
from difflib import get_close_matches

import pandas as pd

from ..data_contracts.contract import Column, Contract
from ..problems import Problem, counted, listing, raise_if_any, suggest
from ..readers import cells
from ..readers.table import Table
from .settings import Dataset
from .step import Step

TABLE_OPTIONS = ("columns", "constants", "values", "where", "on_bad_rows")


def refuse_settings(settings: Dataset, step: Step, names: Sequence[str], use: str) -> None:
    """A setting that would do nothing is a mistake."""
    given = [n for n in names if getattr(settings, n) != type(settings).model_fields[n].default]
    raise_if_any([step.problem((name,), f"this setting applies to {use}.") for name in given])


def check_options(step: Step, settings: Dataset, contract: Contract) -> list[Problem]:
    ours = [column.name for column in _readable(contract)]
    problems = [
        step.problem(
            (option, name),
            f"this kind has no column '{name}'."
            + (suggest(name, ours) or f" It has {listing(ours)}."),
        )
        for option in ("columns", "constants", "values")
        for name in getattr(settings, option)
        if name not in ours
    ]
    both = sorted(set(settings.columns) & set(settings.constants))
    return problems + [
        step.problem(("constants", name), "it is under 'columns' too.") for name in both
    ]


def apply_options(step: Step, settings: Dataset, contract: Contract, table: Table) -> pd.DataFrame:
    """The rows wanted, still as text, under our names."""
    headers = [name for name in table.cells if name != "geometry"]
    problems = []

    def find(wanted: Sequence[str], required: bool, advice: str = "") -> str | None:
        for name in wanted:
            found = (
                [name]
                if name in headers
                else [h for h in headers if cells.plain(h) == cells.plain(name)]
            )
            if len(found) > 1:
                message = (
                    f"both '{found[0]}' and '{found[1]}' could be {name}. Choose with 'columns'."
                )
                problems.append(Problem(table.path, "header", message))
            if found:
                return str(found[0])
        if required:
            hint = suggest(wanted[0], set(headers) - set(contract.names))
            message = (
                f"there is no column '{wanted[0]}' among "
                f"{listing(headers) or 'none'}.{hint}{advice}"
            )
            problems.append(Problem(table.path, "header", message))
        return None

    filters = {find([name], True): wanted for name, wanted in settings.where.items()}
    source = {}
    for column in _readable(contract):
        if column.name in settings.columns:
            source[column.name] = find([settings.columns[column.name]], True)
        else:
            required = not column.optional and column.name not in settings.constants
            advice = f" Name yours with 'columns: {{{column.name}: ...}}'."
            source[column.name] = find([column.name, *column.aliases], required, advice)
    for rule in contract.rules:
        absent = [
            name for name in rule.columns if not source.get(name) and name not in settings.constants
        ]
        if rule.binds_headers and len(absent) < len(rule.columns):
            for name in absent:
                find([name], True, f" {rule.text.capitalize()}.")
    raise_if_any(problems)

    kept = pd.Series(True, table.cells.index)
    for header, wanted in filters.items():
        kept &= _among(table.cells[header], wanted)
    kept |= table.cells.index.isin(table.malformed)  # their cells can't be trusted to filter on
    if filters:
        message = f"{table.path}: 'where' leaves out {counted((~kept).sum(), table.noun)}."
        step.note("info", "rows_filtered", message, (~kept).sum())
    rows = table.cells[kept]
    result = pd.DataFrame(
        {ours: rows[theirs] for ours, theirs in source.items() if theirs}, rows.index
    )
    if "geometry" in rows and "geometry" in contract.names:
        result["geometry"] = rows["geometry"]
    for name, value in settings.constants.items():
        if name in result:
            message = f"{table.path}: the constant '{value}' replaces its column '{source[name]}'."
            step.note("assumption", "column_replaced", message)
        result[name] = pd.Series(value, rows.index, dtype="str")
    for name in settings.values.keys() & set(result):
        original = result[name].copy()
        for theirs, ours in settings.values[name].items():
            result.loc[_among(original, [theirs]), name] = ours

    if unused := [name for name in headers if name not in (*source.values(), *filters)]:
        step.note("info", "columns_not_used", f"{table.path}: columns not used: {listing(unused)}.")
        absent = [name for name in source if name not in result]
        for header in unused:
            if close := get_close_matches(cells.plain(header), absent, n=1, cutoff=0.75):
                message = (
                    f"{table.path}: column '{header}' is not used. If it is {close[0]}, in our "
                    f"unit, say so with 'columns: {{{close[0]}: {header}}}'."
                )
                step.note("warning", "column_near_miss", message)
    return result


def unmatched_filters(step: Step, settings: Dataset, tables: Sequence[Table]) -> list[Problem]:
    """A `where` value that no row has is a warning; if none of a column's is there, an error."""
    problems = []
    for name, wanted in settings.where.items():
        columns = [
            t.cells[h] for t in tables for h in t.cells if cells.plain(h) == cells.plain(name)
        ]
        if not columns:
            continue
        present = pd.concat(columns).drop_duplicates()
        absent = [value for value in wanted if not _among(present, [value]).any()]
        for value in absent:
            hint = (
                suggest(value, present.dropna()[:10_000])
                or f" There are {listing(present.dropna())}."
            )
            message = (
                f"no row of {listing((t.path for t in tables), 2)} has {name} '{value}'.{hint}"
            )
            if absent == wanted:
                problems.append(step.problem(("where", name), message))
            else:
                step.note("warning", "filter_unmatched", message)
    return problems


def _readable(contract: Contract) -> list[Column]:
    return [
        column for column in contract.columns if not column.derived and column.type != "geometry"
    ]


def _among(written: pd.Series, wanted: Sequence[str]) -> pd.Series:
    """Text must match exactly, except that a spreadsheet's 1.0 is 1."""
    whole = written.str.replace(r"^(-?\d+)\.0+$", r"\1", regex=True)
    return written.fillna("").isin(wanted) | whole.isin(wanted)
