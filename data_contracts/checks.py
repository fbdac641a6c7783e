"""A contract as a list of expectations, by their names in Great Expectations."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..labels import Label, joined_by, phrase
from .contract import Column, Contract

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
        """A quick look that can only acquit. Great Expectations judges whatever is left."""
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
