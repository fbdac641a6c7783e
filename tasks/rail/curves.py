"""Structures' damage states, as functions on the ladder of PGV."""

from collections.abc import Callable

import pandas as pd

from ...models.arrays import Floats, Ints
from ...models.hazard.levels import PGV_CM_S
from ...models.hazard.midorikawa_1999 import convert
from ...models.rail.omine_2011 import damage_function, fragility
from ...models.risk.integration import tabulated


def chance_reached(states: pd.DataFrame) -> Floats:
    """By state of one structure, and level."""
    intensity = convert(PGV_CM_S, "pgv_cm_s", states.measure.iloc[0])
    return fragility(intensity, states["median"].to_numpy(), states.beta.to_numpy())


def loss_per_m(states: pd.DataFrame) -> pd.Series:
    return states.loss / states.per_length_m


def mean_functions(
    structure: pd.Series, states: pd.DataFrame, amount: Callable[[pd.DataFrame], pd.Series]
) -> tuple[Ints, list[Floats]]:
    """Each row's function; and those, each the mean `amount` that a structure's states bring."""
    function, names = pd.factorize(structure)
    return function, [
        tabulated(damage_function(chance_reached(rows), amount(rows).to_numpy(float)))
        for rows in map(states.groupby("structure").get_group, names)
    ]
