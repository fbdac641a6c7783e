"""A kind of step: its settings, its tables, and where its function lives."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Literal

from ..data_contracts.audit import LIBRARY_ENTRIES
from ..data_contracts.contract import MONEY, Contract
from .settings import Settings

Section = Literal["datasets", "models", "analyses"]
SECTIONS: tuple[Section, ...] = ("datasets", "models", "analyses")


@dataclass(frozen=True)
class Kind:
    """`module` is named and not imported, so that planning a run stays quick.

    It has `compute(settings, step)`, which returns the tables. It may have `check(settings, step)`,
    which looks for conflicts between the step's inputs before any long work begins. The datasets
    that it names are ready by then; a model may or may not be in `step.upstream`.
    """

    name: str
    section: Section
    settings: type[Settings]
    module: str
    tables: tuple[Contract, ...]
    uses: tuple[Literal["seed", "time_zone", "currency"], ...] = ()  # of the study's settings
    # The code of a note that only a method since corrected left, and what was wrong with it.
    corrected: tuple[str, str] | None = None
    # If the corrected method leaves that note too, a setting that only its runs have recorded.
    corrected_with: str | None = None
    hazard: bool = False  # a dataset whose new files are a hazard release

    def imported(self) -> ModuleType:
        return import_module(f"..{self.module}", __package__)

    def __post_init__(self) -> None:
        if self.section != "datasets":
            return
        object.__setattr__(self, "tables", (*self.tables, LIBRARY_ENTRIES))
        # A header's unit of money is held against the study's currency.
        if any(MONEY in column.unit for contract in self.tables for column in contract.columns):
            object.__setattr__(self, "uses", (*self.uses, "currency"))
