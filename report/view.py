"""What a section sees of its step."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from ..data_contracts.contract import Contract
from ..warehouse.tables import RunTables
from .backdrop import Backdrop
from .blocks import Block, Remark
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

    def __getitem__(self, contract: Contract) -> pd.DataFrame:
        """Its rows know where they were read, so that what is made of them has its query."""
        return self.origin(contract).marked()

    def origin(self, contract: Contract) -> Origin:
        if (key := (contract, self.name)) not in self._read:
            table = self.tables.frame(contract, self.name)
            self._read[key] = Origin(contract, self.name, self.tables.run.run_id, table)
        return self._read[key]

    def alike(self, setting: str) -> list["View"]:
        """The steps of its kind, itself among them, whose maps are of the same things."""
        others = map(self.other, self.tables.run.base_steps)
        return [
            v
            for v in others
            if v.kind == self.kind and v.settings[setting] == self.settings[setting]
        ]

    def named(self, setting: str) -> "View":
        """The step that one of its settings names."""
        return self.other(self.settings[setting])

    def other(self, name: str) -> "View":
        run = self.tables.run
        return replace(self, name=run.in_variant(name, run.steps[self.name]["variant"]))

    def first(self, items: Sequence[T], most: int, of: str) -> Generator[Block, None, list[T]]:
        """As many as there is room for, with a remark if that is not all. Use `yield from`."""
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
