"""Check a table against its contract with Great Expectations."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
import pandas as pd

from ..labels import phrase
from .checks import (
    DTYPES,
    IN_SET,
    OF_TYPE,
    ROW_COUNT,
    UNIQUE,
    UNIQUE_TOGETHER,
    Check,
    Outcome,
    checks_of,
)
from .contract import Contract, Rule, compact, in_order

_LARGE = 5000
_OF_TABLES = (ROW_COUNT, UNIQUE, UNIQUE_TOGETHER)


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
    """The outcome of each expectation, in the order declared. `frame` must conform.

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
    """Whether each check is sure to hold.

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
            found += [values.argmin(), values.argmax()]
    if contract.key and not in_order(batch, contract.key):
        keys = pd.DataFrame({name: compact(batch[name]) for name in contract.key})
        if (again := keys.duplicated().to_numpy()).any():
            found += [int(again.argmax()), *np.flatnonzero(keys.duplicated(keep=False))]
    return np.unique(found)
