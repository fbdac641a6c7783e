"""What a section sees of its step."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from ..data_contracts.contract import Contract
from ..warehouse.tables import RunTables
from .blocks import Block, Remark
from .words import Words

T = TypeVar("T")


@dataclass(frozen=True)
class View:
    name: str
    tables: RunTables
    words: Words

    @cached_property
    def settings(self) -> dict[str, Any]:
        return self.tables.run.settings(self.name)

    @property
    def kind(self) -> str:
        return str(self.tables.run.steps[self.name]["kind"])

    def __getitem__(self, contract: Contract) -> pd.DataFrame:
        return self.tables.frame(contract, self.name)

    def named(self, setting: str) -> "View":
        """The step that one of its settings names."""
        return self.other(self.settings[setting])

    def other(self, name: str) -> "View":
        run = self.tables.run
        return View(run.in_variant(name, run.steps[self.name]["variant"]), self.tables, self.words)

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
