"""Turn a contract into expectations, and check a table against them with Great Expectations."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any

import numpy as np
import pandas as pd

from ..labels import Label, joined_by, phrase
from .contract import Column, Contract, Rule, compact, in_order

DTYPES = {
    "text": "str",
    "number": "float64",
    "integer": "Int64",
    "boolean": "boolean",
    "time": "datetime64[us]",
}
_GX_TYPES = {
    "text": "str",
    "number": "float64",
    "integer": "int64",
    "boolean": "bool",
    "time": "datetime64",
}
_FINITE = 1e300
ROW_COUNT = "expect_table_row_count_to_be_between"
UNIQUE, UNIQUE_TOGETHER = (
    "expect_column_values_to_be_unique",
    "expect_compound_columns_to_be_unique",
)
OF_TYPE, NOT_NULL = "expect_column_values_to_be_of_type", "expect_column_values_to_not_be_null"
IN_SET, BETWEEN = "expect_column_values_to_be_in_set", "expect_column_values_to_be_between"
_LARGE = 5000
_OF_TABLES = (ROW_COUNT, UNIQUE, UNIQUE_TOGETHER)


@dataclass(frozen=True)
class Outcome:
    expectation: str
    columns: tuple[str, ...]
    rule: Label
    success: bool
    failing: list[int]  # positions of the rows at fault; none if the whole table is
    unique: bool  # whether a copy of a row breaks it


@dataclass(frozen=True)
class Check:
    expectation: str
    options: dict[str, Any]
    on: tuple[str, ...]  # the batch's columns
    rule: Label
    columns: tuple[str, ...] | None = None  # the table's, if they are others
    unique: bool = False

    def arguments(self, *on: str) -> dict[str, Any]:
        on = on or self.on
        where = {"column_list": list(on)} if on[1:] else {"column": on[0]} if on else {}
        return where | self.options

    def outcome(self, success: bool, failing: list[int]) -> Outcome:
        columns = self.on if self.columns is None else self.columns
        return Outcome(self.expectation, columns, self.rule, success, failing, self.unique)

    def plainly_holds(self, batch: pd.DataFrame) -> bool:
        """Screen the table with pandas. If this returns False, Great Expectations decides."""
        if self.expectation == ROW_COUNT:
            return len(batch) >= self.options["min_value"]
        if self.expectation in (UNIQUE, UNIQUE_TOGETHER):
            return not batch.duplicated(list(self.on)).any()
        values, options = batch[self.on[0]], self.options
        if self.expectation == OF_TYPE:
            [declared] = (name for name, type_ in _GX_TYPES.items() if type_ == options["type_"])
            return bool(values.dtype == DTYPES[declared])
        missing = np.asarray(values.array.isna())
        if self.expectation == NOT_NULL:
            return not missing.any()
        if self.expectation == IN_SET:
            return bool((missing | values.array.isin(options["value_set"])).all())
        numbers, low = np.asarray(values.array[~missing]), options["min_value"]
        above = numbers > low if options["strict_min"] else numbers >= low
        return bool((above & (numbers <= options["max_value"])).all())


def checks_of(contract: Contract) -> Iterator[Check]:
    """Yield the checks of a table's columns and key. Its rules need the table, to mark the rows."""
    if not contract.may_be_empty:
        rule = Label("rule_not_empty", "there must be at least one row")
        yield Check(ROW_COUNT, {"min_value": 1}, (), rule)
    for column in contract.columns:
        yield from _column_checks(column)
    key = contract.key
    if len(key) == 1:
        rule = Label("rule_unique", "{column} must not repeat", column=key[0])
        yield Check(UNIQUE, {}, key, rule, unique=True)
    elif key:
        names = joined_by(" and ", key)
        rule = Label("rule_unique_together", "no two rows may have the same {names}", names=names)
        yield Check(UNIQUE_TOGETHER, {}, key, rule, unique=True)


def _column_checks(column: Column) -> Iterator[Check]:
    name = column.name
    if type_ := _GX_TYPES.get(column.type):
        rule = Label(
            "rule_type", "{column} is of type {type}", column=name, type=phrase(column.type)
        )
        yield Check(OF_TYPE, {"type_": type_}, (name,), rule)
    if not column.optional:
        rule = Label("rule_not_null", "{column} must have a value", column=name)
        yield Check(NOT_NULL, {}, (name,), rule)
    if column.one_of:
        values = joined_by(", ", column.one_of)
        rule = Label("rule_one_of", "{column} must be one of {values}", column=name, values=values)
        yield Check(IN_SET, {"value_set": list(column.one_of)}, (name,), rule)
    if column.type in ("number", "integer"):
        lows = (column.above, column.at_least, -_FINITE)
        options = {
            "min_value": next(bound for bound in lows if bound is not None),
            "strict_min": column.above is not None,
            "max_value": _FINITE if column.at_most is None else column.at_most,
        }
        rule = Label("rule_range", "{column} must be {range}", column=name, range=_range(column))
        yield Check(BETWEEN, options, (name,), rule)


def _range(column: Column) -> Label:
    at_least, above, at_most = column.at_least, column.above, column.at_most
    if at_most is None:
        if above is not None:
            return Label("range_above", "above {low:g}", low=above)
        if at_least is not None:
            return Label("range_from", "at least {low:g}", low=at_least)
        return Label("range_finite", "finite")
    if above is not None:
        return Label(
            "range_above_to", "above {low:g} and at most {high:g}", low=above, high=at_most
        )
    if at_least is not None:
        return Label(
            "range_from_to", "at least {low:g} and at most {high:g}", low=at_least, high=at_most
        )
    return Label("range_to", "at most {high:g}", high=at_most)


def conform(frame: pd.DataFrame, contract: Contract) -> pd.DataFrame:
    """Give the contract's columns their types, and add the optional ones that are absent."""
    frame = pd.DataFrame(frame).reset_index(drop=True)
    gaps: dict[object, pd.Series] = {}  # absent columns of one type share their memory
    given, empty = frame.dtypes.to_dict(), frame.empty
    for column in contract.columns:
        dtype = pd.api.types.pandas_dtype(DTYPES.get(column.type, "object"))
        if column.name not in given and (column.optional or empty):
            if dtype not in gaps:
                gaps[dtype] = (
                    pd.Series([None], dtype=dtype).repeat(len(frame)).set_axis(frame.index)
                )
            frame[column.name] = gaps[dtype]
        elif column.type in DTYPES and given.get(column.name, dtype) != dtype:
            frame[column.name] = frame[column.name].astype(dtype)
    return frame


def validate(
    frame: pd.DataFrame, contract: Contract, first: Sequence[Rule] = (), quick: bool = False
) -> list[Outcome]:
    """Return the outcome of each expectation, in the order declared. `frame` must conform.

    With `quick`, Great Expectations is asked only of those that don't plainly hold.
    """
    # Great Expectations can't look into a geometry, so it is shown only whether there is one.
    batch = pd.DataFrame({name: frame[name] for name in contract.names}, copy=False)
    if "geometry" in batch:
        batch["geometry"] = pd.Series(True, batch.index, dtype="boolean").where(
            batch["geometry"].notna()
        )

    def flagged(rule: Rule) -> Check:
        name = f"rule {len(batch.columns)} is broken"
        batch[name] = pd.Series(rule.broken(frame), frame.index).fillna(False).astype(bool)
        options = {"value_set": [False]}
        return Check(IN_SET, options, (name,), phrase(rule.text), rule.columns, rule.unique)

    checks = [*map(flagged, first), *checks_of(contract), *map(flagged, contract.rules)]
    sample = batch if len(batch) <= _LARGE else batch.iloc[extreme_rows(batch, contract)]
    held = [c.plainly_holds(sample) for c in checks] if quick else _pooled(sample, contract, checks)
    return [
        check.outcome(True, []) if sure else _in_detail(batch, contract, check)
        for check, sure in zip(checks, held, strict=True)
    ]


def _pooled(batch: pd.DataFrame, contract: Contract, checks: Sequence[Check]) -> list[bool]:
    """Say whether each check is sure to hold.

    An expectation costs milliseconds however few the rows, so columns that must meet the same one
    are put end to end, and judged as one.
    """
    pools: dict[str, list[int]] = defaultdict(list)
    for at, check in enumerate(checks):
        if check.expectation not in (*_OF_TABLES, OF_TYPE):
            dtype = batch[check.on[0]].dtype
            pools[f"{check.expectation} {check.options} {dtype}"].append(at)
    longest = max(map(len, pools.values()), default=0)
    joined = {
        f"pool {number}": pd.concat(
            [batch[checks[at].on[0]] for at in islice(cycle(pool), longest)], ignore_index=True
        )
        for number, pool in enumerate(pools.values())
    }
    pooled = [
        _wanted(checks[pool[0]], name) for name, pool in zip(joined, pools.values(), strict=True)
    ]
    rest = [at for at, check in enumerate(checks) if check.expectation in _OF_TABLES]
    results = [
        *_judge(pd.DataFrame(joined, copy=False), contract, pooled, "BOOLEAN_ONLY"),
        *_judge(batch, contract, [_wanted(checks[at]) for at in rest], "BOOLEAN_ONLY"),
    ]
    groups = [*pools.values(), *([at] for at in rest)]
    held = {
        at for group, result in zip(groups, results, strict=True) if result.success for at in group
    }
    # Types are those that `conform` gave, whatever the file held.
    typed = {
        at for at, c in enumerate(checks) if c.expectation == OF_TYPE and c.plainly_holds(batch)
    }
    return [at in held or at in typed for at in range(len(checks))]


def _in_detail(batch: pd.DataFrame, contract: Contract, check: Check) -> Outcome:
    [result] = _judge(batch[list(check.on or batch)], contract, [_wanted(check)], "COMPLETE")
    failing = sorted(result.result.get("unexpected_index_list") or [])
    if not result.success and not result.result:
        raise RuntimeError(f"'{check.rule}' could not be checked: {result.exception_info}")
    if len(failing) != result.result.get("unexpected_count", 0):
        raise RuntimeError(f"Great Expectations did not name every row that breaks '{check.rule}'")
    return check.outcome(result.success, failing)


def _wanted(check: Check, *on: str) -> tuple[str, dict[str, Any]]:
    return check.expectation, check.arguments(*on)


def _judge(
    batch: pd.DataFrame, contract: Contract, wanted: list[tuple[str, dict[str, Any]]], form: str
) -> list[Any]:
    from .judge import judge

    return judge(batch, contract.table, wanted, form)


def extreme_rows(batch: pd.DataFrame, contract: Contract) -> np.ndarray:
    """Return the positions of a few rows that break an expectation if any row does.

    They are each column's first gap, its extremes and each of its choices, and any repeated key.
    Great Expectations copies the table for each expectation, which at millions of rows takes
    minutes and gigabytes, so it judges the whole only if these fail.
    """
    choices = {column.name for column in contract.columns if column.one_of}
    found = [0]
    for name, values in batch.items():
        missing = values.isna().to_numpy()
        found.append(int(missing.argmax()))
        if name in choices:
            found += np.flatnonzero(~values.duplicated()).tolist()
        elif pd.api.types.is_numeric_dtype(values) and not missing.all():
            numbers = values if missing.any() else values.to_numpy()  # pandas would copy it thrice
            found += [numbers.argmin(), numbers.argmax()]
    if contract.key and not in_order(batch, contract.key):
        keys = pd.DataFrame({name: compact(batch[name]) for name in contract.key})
        if (again := keys.duplicated().to_numpy()).any():
            found += [int(again.argmax()), *np.flatnonzero(keys.duplicated(keep=False))]
    return np.unique(found)
