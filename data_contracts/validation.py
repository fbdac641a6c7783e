"""Check a table against its contract with Great Expectations."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

from .contract import Column, Contract, Rule
from .witnesses import witnesses

os.environ["GX_ANALYTICS_ENABLED"] = "false"

import great_expectations as gx
import great_expectations.expectations as gxe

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
_LARGE = 20_000
Check = tuple[Any, tuple[str, ...], str]  # an expectation, its columns, and it in words


@dataclass(frozen=True)
class Outcome:
    expectation: str
    columns: tuple[str, ...]
    rule: str
    success: bool
    failing: list[int]  # positions of the rows at fault; none if the whole table is


def conform(frame: pd.DataFrame, contract: Contract) -> pd.DataFrame:
    """Give the contract's columns their types, and add the optional ones that are absent."""
    frame = pd.DataFrame(frame).reset_index(drop=True)
    gaps: dict[str, pd.Series] = {}  # absent columns of one type share their memory
    for column in contract.columns:
        dtype = DTYPES.get(column.type, "object")
        if column.name not in frame and (column.optional or frame.empty):
            if dtype not in gaps:
                gaps[dtype] = (
                    pd.Series([None], dtype=dtype).repeat(len(frame)).set_axis(frame.index)
                )
            frame[column.name] = gaps[dtype]
        elif column.name in frame and column.type in DTYPES:
            frame[column.name] = frame[column.name].astype(dtype)
    return frame


def validate(frame: pd.DataFrame, contract: Contract, first: Sequence[Rule] = ()) -> list[Outcome]:
    """The outcome of each expectation, in the order declared. `frame` must conform."""
    # Great Expectations can't look into a geometry, so it is shown only whether there is one.
    batch = pd.DataFrame({name: frame[name] for name in contract.names}, copy=False)
    if "geometry" in batch:
        batch["geometry"] = pd.Series(True, batch.index, dtype="boolean").where(
            batch["geometry"].notna()
        )

    def flagged(rule: Rule) -> Check:
        name = f"rule {len(batch.columns)} is broken"
        batch[name] = pd.Series(rule.broken(frame), frame.index).fillna(False).astype(bool)
        return (
            gxe.ExpectColumnValuesToBeInSet(column=name, value_set=[False]),
            rule.columns,
            rule.text,
        )

    checks = [*map(flagged, first), *_table_checks(contract), *map(flagged, contract.rules)]
    if len(batch) <= _LARGE:
        return _judge(batch, contract, checks)
    outcomes = _judge(batch.iloc[witnesses(batch, contract)], contract, checks)
    for at, (expectation, _, _) in enumerate(checks):
        if not outcomes[at].success:
            columns = getattr(expectation, "column_list", None) or [expectation.column]
            [outcomes[at]] = _judge(batch[list(columns)], contract, checks[at : at + 1])
    return outcomes


def _judge(batch: pd.DataFrame, contract: Contract, checks: Sequence[Check]) -> list[Outcome]:
    for position, (expectation, _, _) in enumerate(checks):
        expectation.meta = {"position": position}  # results come back in another order
    suite = gx.ExpectationSuite(name=contract.table, expectations=[check[0] for check in checks])
    detail = {
        "result_format": "COMPLETE",
        "partial_unexpected_count": 0,
        "return_unexpected_index_query": False,
    }
    report = _batches().get_batch({"dataframe": batch}).validate(suite, result_format=detail)
    results = {result.expectation_config.meta["position"]: result for result in report.results}

    outcomes = []
    for position, (expectation, columns, rule) in enumerate(checks):
        result = results[position]
        failing = sorted(result.result.get("unexpected_index_list") or [])
        if not result.success and not result.result:
            raise RuntimeError(f"'{rule}' could not be checked: {result.exception_info}")
        if len(failing) != result.result.get("unexpected_count", 0):
            raise RuntimeError(f"Great Expectations did not name every row that breaks '{rule}'")
        outcomes.append(
            Outcome(expectation.expectation_type, columns, rule, result.success, failing)
        )
    return outcomes


@cache
def _batches() -> Any:
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = {"globally": False}
    asset = context.data_sources.add_pandas("quakeline").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("whole")


def _table_checks(contract: Contract) -> Iterator[Check]:
    _batches()  # expectations are built against the context
    if not contract.may_be_empty:
        yield gxe.ExpectTableRowCountToBeBetween(min_value=1), (), "there must be at least one row"
    for column in contract.columns:
        for expectation, rule in _column_checks(column):
            yield expectation, (column.name,), f"{column.name} {rule}"
    key = contract.key
    if len(key) == 1:
        yield gxe.ExpectColumnValuesToBeUnique(column=key[0]), key, f"{key[0]} must not repeat"
    elif key:
        rule = f"no two rows may have the same {' and '.join(key)}"
        yield gxe.ExpectCompoundColumnsToBeUnique(column_list=list(key)), key, rule


def _column_checks(column: Column) -> Iterator[tuple[Any, str]]:
    name = column.name
    if column.type in _GX_TYPES:
        type_ = _GX_TYPES[column.type]
        yield (
            gxe.ExpectColumnValuesToBeOfType(column=name, type_=type_),
            f"is of type {column.type}",
        )
    if not column.optional:
        yield gxe.ExpectColumnValuesToNotBeNull(column=name), "must have a value"
    if column.one_of:
        rule = f"must be one of {', '.join(column.one_of)}"
        yield gxe.ExpectColumnValuesToBeInSet(column=name, value_set=list(column.one_of)), rule
    if column.type in ("number", "integer"):
        bounds = {"at least": column.at_least, "above": column.above, "at most": column.at_most}
        words = [f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None]
        low = next(
            bound for bound in (column.above, column.at_least, -_FINITE) if bound is not None
        )
        expectation = gxe.ExpectColumnValuesToBeBetween(
            column=name,
            min_value=low,
            strict_min=column.above is not None,
            max_value=_FINITE if column.at_most is None else column.at_most,
        )
        yield expectation, "must be " + (" and ".join(words) or "finite")
