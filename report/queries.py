"""The SQL that gives what the page shows, worked out from the rows that it was made of."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import Any

import pandas as pd

from ..data_contracts.contract import STEP_COLUMN, Contract
from ..warehouse.schema import history_view, shown_columns
from ..warehouse.sql import literal

_MOST_LISTED, _MOST_STATEMENTS = 8, 12


@dataclass(frozen=True)
class Query:
    sql: str
    steps: tuple[str, ...] = ()  # whose lineage it has

    @cached_property
    def anchor(self) -> str:
        return "q" + sha256(self.sql.encode()).hexdigest()[:10]


@dataclass(frozen=True, eq=False)
class Origin:
    """A step's table as it was read. Each row of a copy knows this, and its place in it."""

    contract: Contract
    step: str
    run_id: int
    table: pd.DataFrame

    def marked(self) -> pd.DataFrame:
        return self.table.assign(read_from=self, read_at=range(len(self.table)))

    def query(self, selected: str, tests: Iterable[str] = (), rest: str = "") -> Query:
        """Return a query that names its run, so that it gives the same rows after later runs."""
        own = f"run_id = {self.run_id}", equal_to(STEP_COLUMN[self.contract.schema], self.step)
        where = " and ".join((*own, *tests))
        sql = f"select {selected}\nfrom {history_view(self.contract)}\nwhere {where}\n{rest}"
        return Query(sql.strip(), (self.step,))

    @property
    def keys(self) -> tuple[str, ...]:
        contract = self.contract
        return (
            contract.key
            or contract.identity
            or tuple(c.name for c in contract.columns if c.type == "text")
        )

    def tests(self, places: Any) -> Iterator[str]:
        """Yield SQL conditions that select these rows, or else the fewest rows that hold them."""
        own, left = self.table.iloc[places], self.table
        for key in self.keys:
            values = own[key].unique()
            if (
                len(values) <= _MOST_LISTED
                and pd.notna(values).all()
                and not (kept := left[key].isin(values)).all()
            ):
                left, listed = left[kept], ", ".join(map(_as_sql, values))
                yield f"{key} = {listed}" if len(values) == 1 else f"{key} in ({listed})"


def of_cell(row: Any, column: str) -> Query:
    origin: Origin = row.read_from
    return origin.query(_name(column), origin.tests([int(row.read_at)]))


def of_rows(frames: Iterable[pd.DataFrame], columns: Iterable[str] = ()) -> Query | None:
    """Return the query of these rows. It selects every column if any of `columns` is derived."""
    marked = [frame[["read_from", "read_at"]] for frame in frames if "read_from" in frame]
    if not marked:
        return None
    wanted, found = list(columns), []
    every = pd.concat(marked).dropna()
    for origin in every.read_from.unique()[:_MOST_STATEMENTS]:
        names = [name for name in origin.contract.names if name != "geometry"]
        shown = [*origin.keys, *wanted] if wanted and set(wanted) <= set(names) else names
        tests = origin.tests(every.read_at[every.read_from == origin].astype(int))
        found.append(origin.query(", ".join(map(_name, dict.fromkeys(shown))), tests))
    return joined(*found)


def joined(*queries: Query | None) -> Query | None:
    found = list(filter(None, queries))
    steps = dict.fromkeys(step for query in found for step in query.steps)
    return Query(";\n\n".join(query.sql for query in found), tuple(steps)) if found else None


def equal_to(column: str, value: Any) -> str:
    return f"{column} = {_as_sql(value)}"


def of_audit(table: Contract, run_id: int, selected: str = "*", **equal: str) -> Query:
    """Return a query of an audit table. A `name` in `equal` is the step whose lineage it has."""
    tests = "".join(f" and {equal_to(key, value)}" for key, value in equal.items())
    if selected == "*":
        names = (column.name for column in shown_columns(table))
        selected = ", ".join(_name(name) for name in names if name not in ("run_id", "wording"))
    sql = f"select {selected}\nfrom {table.table}\nwhere run_id = {run_id}{tests}"
    return Query(sql, (equal["name"],) if "name" in equal else ())


def _name(column: str) -> str:
    return column if re.fullmatch(r"(?!order$|group$|end$|table$)\w+", column) else f'"{column}"'


def _as_sql(value: Any) -> str:
    if isinstance(value, str):
        return literal(value)
    text = f"{value}".removesuffix(".0")
    return text if len(text) < 13 else f"'{text}'::double"  # a long decimal would be rounded
