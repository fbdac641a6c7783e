"""What a section sees of its step."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from ..data_contracts.contract import Contract
from ..data_contracts.horizon import IN_HORIZON
from ..data_contracts.twins import Twin
from ..warehouse.tables import RunTables
from .blocks import Block, Remark
from .maps import Backdrop, Map
from .queries import Origin
from .words import Words

T = TypeVar("T")


@dataclass(frozen=True)
class View:
    name: str
    tables: RunTables
    words: Words
    backdrop: Backdrop
    _read: dict[tuple[Contract, str], Origin] = field(default_factory=dict)  # by all the views

    @cached_property
    def settings(self) -> dict[str, Any]:
        return self.tables.run.settings(self.name)

    @property
    def kind(self) -> str:
        return str(self.tables.run.steps[self.name]["kind"])

    @property
    def annual(self) -> bool:
        """Tell whether the step ran over a source model or hazard curves, not one earthquake."""
        return bool(self.settings.get("sources") or self.settings.get("hazard"))

    @property
    def is_fields(self) -> bool:
        """Tell whether it is another engine's fields, which have sites and no map of cells."""
        return self.kind == "ground_motion_fields"

    def noted(self, code: str) -> bool:
        return any(n["name"] == self.name and n["code"] == code for n in self.tables.run.notes)

    def __getitem__(self, contract: Contract) -> pd.DataFrame:
        """Read a table. Its rows record where they came from, so that figures link to queries."""
        return self.origin(contract).marked()

    def twin(self, table: Twin, *columns: str) -> tuple[pd.DataFrame, list[str]]:
        """Read whichever of the twin tables the step filled, with these columns' names in it."""
        return self[table.of(self.annual)], [table.column(name, self.annual) for name in columns]

    def in_horizon(self, column: str) -> str:
        """Return the column of days to show. Earlier releases' runs have none with a horizon."""
        return column + IN_HORIZON * ("horizon_days" in self.settings)

    def to_horizon(self, unit: str) -> str:
        """Add the horizon, if there is one, to the unit or the title of some days."""
        if "horizon_days" not in self.settings:
            return unit
        day = f"{self.settings['horizon_days']:,.15g}"
        if self.annual:
            return self.words("{days} up to day {day} of each stop", days=unit, day=day)
        return self.words("{days} up to day {day}", days=unit, day=day)

    def map(self, shapes: Any, legend: bool = True) -> Map:
        return Map(self.words, self.backdrop, shapes, legend)

    def origin(self, contract: Contract) -> Origin:
        if (key := (contract, self.name)) not in self._read:
            table = self.tables.frame(contract, self.name)
            self._read[key] = Origin(contract, self.name, self.tables.run.run_id, table)
        return self._read[key]

    def alike(self, setting: str) -> list["View"]:
        """Return the steps of this kind that share its value of a setting, this one included."""
        others = map(self.other, self.tables.run.base_steps)
        return [
            v
            for v in others
            if v.kind == self.kind and v.settings[setting] == self.settings[setting]
        ]

    def named(self, setting: str) -> "View":
        """Return the step that one of this step's settings names."""
        return self.other(self.settings[setting])

    def other(self, name: str) -> "View":
        run = self.tables.run
        return replace(self, name=run.in_variant(name, run.steps[self.name]["variant"]))

    def first(self, items: Sequence[T], most: int, of: str) -> Generator[Block, None, list[T]]:
        """Return the first `most` items, and yield a remark if there are more. Use `yield from`."""
        if len(items) > most:
            yield Remark(
                self.words(
                    "{of}: {shown} of {count:,} are drawn; the warehouse has them all.",
                    of=of,
                    shown=most,
                    count=len(items),
                )
            )
        return list(items[:most])
