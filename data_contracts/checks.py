"""A contract as a list of expectations, by their names in Great Expectations."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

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
    rule: str
    success: bool
    failing: list[int]  # positions of the rows at fault; none if the whole table is


@dataclass(frozen=True)
class Check:
    expectation: str
    options: dict[str, Any]
    on: tuple[str, ...]  # the batch's columns
    rule: str
    columns: tuple[str, ...] | None = None  # the table's, if they are others

    def arguments(self, *on: str) -> dict[str, Any]:
        on = on or self.on
        where = {"column_list": list(on)} if on[1:] else {"column": on[0]} if on else {}
        return where | self.options

    def outcome(self, success: bool, failing: list[int]) -> Outcome:
        columns = self.on if self.columns is None else self.columns
        return Outcome(self.expectation, columns, self.rule, success, failing)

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
    """Those of its columns and its key. Its rules need the table, to mark the rows."""
    if not contract.may_be_empty:
        yield Check(ROW_COUNT, {"min_value": 1}, (), "there must be at least one row")
    for column in contract.columns:
        for expectation, options, rule in _column_checks(column):
            yield Check(expectation, options, (column.name,), f"{column.name} {rule}")
    key = contract.key
    if len(key) == 1:
        yield Check(UNIQUE, {}, key, f"{key[0]} must not repeat")
    elif key:
        yield Check(UNIQUE_TOGETHER, {}, key, f"no two rows may have the same {' and '.join(key)}")


def _column_checks(column: Column) -> Iterator[tuple[str, dict[str, Any], str]]:
    if type_ := _GX_TYPES.get(column.type):
        yield OF_TYPE, {"type_": type_}, f"is of type {column.type}"
    if not column.optional:
        yield NOT_NULL, {}, "must have a value"
    if column.one_of:
        yield (
            IN_SET,
            {"value_set": list(column.one_of)},
            f"must be one of {', '.join(column.one_of)}",
        )
    if column.type in ("number", "integer"):
        bounds = {"at least": column.at_least, "above": column.above, "at most": column.at_most}
        words = [f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None]
        lows = (column.above, column.at_least, -_FINITE)
        options = {
            "min_value": next(bound for bound in lows if bound is not None),
            "strict_min": column.above is not None,
            "max_value": _FINITE if column.at_most is None else column.at_most,
        }
        yield BETWEEN, options, "must be " + (" and ".join(words) or "finite")
