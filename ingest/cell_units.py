"""Convert numbers whose cells give their own unit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..readers import units
from ..steps.labels import Label, phrase
from ..steps.step import Step


@dataclass(frozen=True)
class CellUnits:
    """Of one column of one file. `given` is the unit of each cell that has one."""

    step: Step
    path: str
    name: str
    given: pd.Series
    currency: str

    def factors(
        self, wanted: pd.Series, stated_unit: str | None, bare: pd.Series
    ) -> tuple[pd.Series, pd.Series]:
        """The factor of each such cell, and the rule that each row breaks, if any.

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
        """Where a later step decides the unit: factors, violations, and each row's new unit."""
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
