"""Units that cells give for themselves, in their text or in a workbook's number format."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data_contracts.contract import Contract
from ..labels import Label, phrase
from ..problems import Problem, raise_if_any
from ..readers import units
from ..readers.layout import Table
from ..readers.number_formats import Display
from ..steps.datasets import Dataset
from ..steps.step import Step
from .headers import Header, says_unit, unit_of


@dataclass(frozen=True)
class CellUnits:
    """Converts the cells of one column of one file. `given` has the units that cells state."""

    step: Step
    path: str
    name: str
    given: pd.Series
    currency: str

    def factors(
        self, wanted: pd.Series, stated_unit: str | None, bare: pd.Series
    ) -> tuple[pd.Series, pd.Series]:
        """Return the factor of each cell that has a unit, and the rule that each row breaks.

        `wanted` is our unit in each row, `stated_unit` is that of the header or of `units`, and
        `bare` marks the numbers that have no unit and need one.
        """
        factors = pd.Series(np.nan, self.given.index)
        violations = pd.Series(None, wanted.index, dtype=object)  # which keeps labels whole
        cells = pd.DataFrame({"unit": self.given, "our_unit": wanted[self.given.index].fillna("?")})
        for (unit, our_unit), rows in cells.groupby(["unit", "our_unit"]).groups.items():
            factor = self._factor(unit, our_unit)
            if factor is None and our_unit in ("", "?", units.JMA):
                violations[rows] = Label(
                    "rule_no_unit", "{column} must have no unit", column=self.name
                )
            elif factor is None:
                violations[rows] = Label(
                    "rule_unit_converts",
                    "{column} must have no unit, or one that converts to {unit}",
                    column=self.name,
                    unit=our_unit,
                )
            elif stated_unit is not None and factor != self._factor(stated_unit, our_unit):
                violations[rows] = Label(
                    "rule_unit_agrees",
                    "a unit in a cell of {column} must agree with that of its header or of "
                    "'units', {unit}",
                    column=self.name,
                    unit=stated_unit or phrase("none"),
                )
            else:
                factors[rows] = factor
                message = Label(
                    "cell_unit",
                    "{path}: cells of {column} in {unit} are taken times {factor:g}.",
                    path=self.path,
                    column=self.name,
                    unit=unit,
                    factor=factor,
                )
                self.step.note(
                    "info" if factor == 1 else "assumption", "cell_unit", message, factor
                )
                if factor != 1 and stated_unit is None:
                    violations[bare & (wanted == our_unit)] = self._needs_unit
        return factors, violations

    def deferred(
        self, stated_unit: str | None, bare: pd.Series
    ) -> tuple[pd.Series, pd.Series, pd.Series]:
        """Return factors, violations and each row's unit, where a later step decides the unit."""
        present = sorted(self.given.unique())
        common = {
            unit: stated_unit
            or next(other_unit for other_unit in present if self._factor(unit, other_unit))
            for unit in present
        }
        wanted = self.given.map(common).reindex(bare.index).astype("str")
        factors, violations = self.factors(wanted, stated_unit, bare)
        if stated_unit is None:
            violations[bare] = self._needs_unit
        return factors, violations, wanted.fillna(stated_unit or common[present[0]])

    @property
    def _needs_unit(self) -> str:
        return Label(
            "rule_needs_unit",
            "{column} must have a unit, as other cells do, unless the header or 'units' says",
            column=self.name,
        )

    def _factor(self, unit: str, our_unit: str) -> float | None:
        known = units.parse(unit, self.currency)
        if known and known.currency and "/" not in unit and not (known.length or known.time):
            our_unit = our_unit.partition(" per ")[
                0
            ]  # a price is typed as a sum, whatever it is for
        return units.factor(unit, our_unit, self.currency)


def check_formats(
    step: Step,
    settings: Dataset,
    contract: Contract,
    table: Table,
    sources: Mapping[str, Sequence[Header]],
    rows: pd.Index,
) -> tuple[str, ...]:
    """Refuse number formats that contradict the header, and return the units that formats name."""
    currency, problems, named = step.study.get("currency", ""), [], list[str]()
    for column in contract.columns:
        settled = column.name in (*settings.units, *settings.constants)
        if settled or column.type not in ("number", "integer"):
            continue
        our_unit = unit_of(column, currency)
        wanted = units.MEASURE_UNITS.values() if our_unit is None else [our_unit]
        in_titles = (
            stated_unit
            for stated_unit in table.stated_units
            if any(units.factor(stated_unit, target_unit, currency) for target_unit in wanted)
        )
        titled = next(in_titles, None)
        for header in sources.get(column.name, ()):
            unit = header.unit or (our_unit if says_unit(header, column) else titled)
            for place, shown in _displays(table, header, rows):
                if unit and _conflicts(shown, unit, currency):
                    message = (
                        f"'{header.text}' is said to be in {unit.removesuffix(' money')}, but the "
                        f"format {shown.code} shows another "
                        f"{'unit' if shown.scale == 1 else 'number'} than the cell holds. Set "
                        f"'units: {{{column.name}: ...}}' to the unit of the number held, which "
                        "Excel's formula bar shows."
                    )
                    problems.append(Problem(table.path, place, message))
                    break
                if shown.scale == 1 and not header.unit:
                    named += units.mentioned(shown.label)
    raise_if_any(problems)
    return tuple(named)


def _displays(table: Table, header: Header, rows: pd.Index) -> Iterator[tuple[str, Display]]:
    """Yield each number format in the column, after the first cell that has it."""
    seen = set()
    for row, (letter, shown) in table.formats.get(header.text, {}).items():
        if shown not in seen and row in rows:
            seen.add(shown)
            yield f"{letter}{row}", shown


def _conflicts(shown: Display, unit: str, currency: str) -> bool:
    """Yen shown in thousands, and labelled 千円, agree with a header that says yen."""
    labelled = units.factor(shown.label, unit, currency) if shown.label else None
    return not math.isclose(shown.scale * (labelled or 1), 1)
