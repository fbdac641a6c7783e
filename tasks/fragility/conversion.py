"""Convert a column whose unit its file gave, now that the unit wanted is known."""

import pandas as pd

from ...labels import Label
from ...problems import InputError, Problem
from ...readers import units
from ...steps.step import Step


def in_unit(step: Step, dataset: str, table: pd.DataFrame, column: str, wanted: str) -> pd.Series:
    given, factors = table[f"{column}_unit"], {}
    for unit in given.dropna().unique():
        factors[unit] = factor = 1.0 if unit == wanted else units.factor(unit, wanted)
        if factor is None:
            message = (
                f"its {column} is in {unit}, which can't be converted to {wanted}. If that is no "
                f"unit, set 'units: {{{column}: ''}}' on the dataset."
            )
            raise InputError(Problem(step.path_of(dataset), "", message))
        if factor != 1:
            said = Label(
                "column_converted",
                "The {column} of '{dataset}' is converted from {unit} to {wanted}.",
                column=column,
                dataset=dataset,
                unit=unit,
                wanted=wanted,
            )
            step.note("assumption", "unit_converted", said, factor)
    return table[column] * given.map(factors).astype(float).fillna(1)
