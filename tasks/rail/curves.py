"""Structures' damage states, as functions on the ladder of PGV."""

from collections.abc import Callable

import pandas as pd

from ...models.arrays import Floats, Ints
from ...models.rail.omine_2011 import damage_function
from ...models.risk.damage import ln_levels, reached
from ...models.risk.integration import tabulated


def chance_reached(states: pd.DataFrame) -> Floats:
    """By state of one structure, and level."""
    median, beta = states[["median", "beta"]].to_numpy(float).T
    return reached(ln_levels(states.measure.iloc[0]), median, beta)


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
