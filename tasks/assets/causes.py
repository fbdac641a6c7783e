"""The curves of piers and sections for failed ground and water."""

import numpy as np
import pandas as pd

from ...data_contracts.columns import STRUCTURE
from ...data_contracts.curves import MEASURE_OF
from ...labels import Label, how_many, list_of
from ...models.arrays import Floats
from ...problems import InputError
from ...steps.joins import Known
from ...steps.step import Step
from ..fragility.fragility_curves import other_curves_of


def curves_by_structure(
    step: Step, name: str, causes: list[str], structure: pd.Series, states: int
) -> tuple[Floats, Floats]:
    """Return medians and betas by asset, cause and state. A missing curve's median is infinite."""
    if step.upstream[name].kind == "fragility":
        message = (
            f"'{name}' has curves for shaking alone, and {causes[0]} needs curves in "
            f"{MEASURE_OF[causes[0]]}. Name a fragility_curves dataset of those as 'cause_curves'."
        )
        raise InputError(step.problem(("fragility",), message))
    rows = other_curves_of(step, name)
    rows = rows[rows.measure.isin([MEASURE_OF[cause] for cause in causes])]
    known, names = Known(step, STRUCTURE, rows.structure, f"'{name}'"), structure.unique()
    spelt = {own: known.name(own, step.path_of(name)) for own in names}
    rows = rows[rows.structure.isin(spelt.values())]
    count = rows.groupby(["structure", "measure"]).size()
    for (own, measure), curves in count[count > states].items():
        message = (
            f"'{own}' has {how_many(curves, 'curve')} in {measure} in '{name}', and this step has "
            f"only {states} states of damage."
        )
        raise InputError(step.problem((), message))
    if len(fewer := count[count < states]):
        said = Label(
            "fewer_cause_curves",
            "{curves}: there are fewer curves than states, so the worst states are never reached "
            "that way.",
            curves=list_of(f"{own} ({measure})" for own, measure in fewer.index),
        )
        step.note("warning", "fewer_cause_curves", said, caveat="assumed")
    measures = [MEASURE_OF[cause] for cause in causes]
    wanted = pd.MultiIndex.from_product([list(spelt.values()), measures, range(1, states + 1)])
    found = rows.set_index(["structure", "measure", "state"]).reindex(wanted)
    shape, own = (len(names), len(causes), states), pd.Index(names).get_indexer(structure)
    return (
        found["median"].fillna(np.inf).to_numpy(float).reshape(shape)[own],
        found["beta"].fillna(1).to_numpy(float).reshape(shape)[own],
    )
