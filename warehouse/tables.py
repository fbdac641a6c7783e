"""Find the tables of one run by name, and read them as data frames."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from ..data_contracts import audit
from ..data_contracts.contract import STEP_COLUMN, Column, Contract
from ..data_contracts.plain_views import PlainView
from ..problems import InputError, Problem, suggest
from . import history, plain_views, sql
from .history import MASKS, Recorded
from .schema import history_view, shown_columns
from .sql import Connection, run

if TYPE_CHECKING:
    import pandas as pd


class RunTables:
    """Reads the tables of the run named, or else of the latest published. A failed run has none."""

    def __init__(
        self, connection: Connection, run_id: int | None, contracts: Sequence[Contract]
    ) -> None:
        self.run: Recorded = history.chosen(connection, run_id)
        if self.run.summary["status"] == "failed":
            message = (
                f"Run {run_id} failed, and has no results. 'quakeline runs' lists the others. It "
                f"ended with: {self.run.summary['error']}"
            )
            raise InputError(Problem("", "", message))
        self._contracts = {contract.table: contract for contract in (*contracts, *audit.ALL)}

    @cached_property
    def filled(self) -> dict[Contract, list[str]]:
        """Map each table that has rows, outside the audit, to the steps that filled it."""
        found: dict[Contract, list[str]] = {}
        for row in self.run.tables:
            found.setdefault(self._contracts[row["table_name"]], []).append(row["name"])
        return found

    @cached_property
    def plain_views(self) -> dict[str, PlainView]:
        """These are the plain views that have rows in this run."""
        return {view.name: view for view, _ in plain_views.filled(self.run)}

    def show_this_run(self) -> None:
        """Have this connection's `inputs`, `models` and `results` show this run, not the latest."""
        statements = ["USE memory", *(f"CREATE SCHEMA {schema}" for schema in STEP_COLUMN)]
        for name, contract in self._contracts.items():
            if contract.schema == "audit":
                statements.append(f"CREATE VIEW {name} AS FROM warehouse.{name}")
                continue
            by_run = history_view(contract)
            statements += [
                f"CREATE VIEW {by_run} AS FROM warehouse.{by_run}",
                f"CREATE VIEW {name} AS SELECT * EXCLUDE (run_id) FROM warehouse.{by_run} "
                f"WHERE run_id = {self.run.run_id}",
            ]
        for name, view in self.plain_views.items():
            statements.append(f"CREATE VIEW main.{name} AS {plain_views.query_of(view, self.run)}")
        run(self.run.connection, ";".join(statements))

    def find(self, name: str, others: Sequence[str] = ()) -> Contract:
        """Find a table, named with or without its schema. `others` are more names to suggest."""
        tables = (
            name,
            *(f"{schema}.{name}" for schema in ("results", "models", "inputs", "audit")),
        )
        if found := [self._contracts[table] for table in tables if table in self._contracts]:
            return next((contract for contract in found if contract in self.filled), found[0])
        if view := self.plain_views.get(name.removeprefix("main.")):
            return view.contract
        known = [
            *self._contracts,
            *self.plain_views,
            *(contract.name for contract in self.filled),
            *others,
        ]
        raise InputError(Problem("", "", f"There is no table '{name}'.{suggest(name, known)}"))

    def frame(self, contract: Contract, step: str | None = None) -> pd.DataFrame:
        """Read a table in order of step and key, with any geometry as shapely's."""
        columns = shown_columns(contract)
        if contract.schema == "main":
            query = plain_views.query_of(self.plain_views[contract.name], self.run)
            return _typed(sql.frame(self.run.connection, f"({query})", columns, {}), columns)
        where: dict[str, object] = {}
        if contract.schema != "audit" or audit.RUN_ID in columns:
            where["run_id"] = self.run.run_id
        if step is not None:
            where[STEP_COLUMN[contract.schema]] = step
        view = contract.table if contract.schema == "audit" else history_view(contract)
        frame = sql.frame(self.run.connection, view, columns, where)
        order = [STEP_COLUMN[contract.schema], *(contract.key or contract.names)]
        order = [name for name in dict.fromkeys(order) if name in frame and name != "geometry"]
        frame = frame.sort_values(order, ignore_index=True)
        for name, mask in MASKS.get(contract.table, {}).items():
            frame[name] = frame[name].map(mask, na_action="ignore").astype(frame[name].dtype)
        return _typed(frame, columns)


def _typed(frame: pd.DataFrame, columns: Sequence[Column]) -> pd.DataFrame:
    import shapely

    for column in columns:
        if column.type == "geometry":
            frame[column.name] = shapely.from_wkb(frame[column.name].to_numpy())
        elif column.type == "integer" and column.optional:
            frame[column.name] = frame[column.name].astype("Int64")
    return frame
