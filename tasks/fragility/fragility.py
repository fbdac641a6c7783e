"""The model fragility."""

from collections.abc import Callable

import pandas as pd

from ...data_contracts.fragility import CAPACITIES, FRAGILITY, OBSERVATIONS, RESPONSES
from ...ingest.column_options import note_scaled
from ...labels import Label
from ...models.likelihood import NotIdentified
from ...problems import Problem, raise_if_any
from ...readers import units
from ...steps.step import Step, Tables
from . import from_responses, from_survey
from .conversion import in_unit
from .kinds import Fragility
from .time_histories import responses_to_motions

Route = Callable[[Fragility, Step, str, pd.DataFrame], Tables]


def compute(settings: Fragility, step: Step) -> Tables:
    route: Route = from_responses.fit
    if settings.observations:
        name, route = settings.observations, from_survey.fit
        data = step.table(name, OBSERVATIONS)
    elif settings.responses:
        data = step.table(name := settings.responses, RESPONSES)
    elif settings.oscillators:
        name, data = settings.oscillators, responses_to_motions(settings, step)
    else:
        name, route = str(settings.capacities), from_responses.from_scatter
        data = step.table(name, CAPACITIES)

    if "intensity_unit" in data:
        wanted = units.MEASURE_UNITS.get(settings.measure, units.JMA)
        data["intensity"] = in_unit(step, name, data, "intensity", wanted)
    fits, problems = {}, []
    for structure, rows in data.groupby("structure"):
        try:
            fits[structure] = route(settings, step, structure, rows)
        except NotIdentified as reason:
            message = f"its curves can't be fitted: {reason}. 'where' can leave it out."
            problems.append(Problem(step.path_of(name), f"structure '{structure}'", message))
            continue
        curves = fits[structure][FRAGILITY]
        for column, factor in settings.scale.items():
            curves[list(curves.filter(regex=f"^{column}(_low|_high)?$"))] *= factor
            note_scaled(step, column, factor)
        for row in curves.itertuples():
            subject = Label(
                "state_of", "{structure}, state {state}", structure=structure, state=str(row.state)
            )
            step.headline(subject, Label("median", "Median"), row.median, settings.measure)
            step.headline(subject, Label("beta", "Beta"), row.beta)
    raise_if_any(problems)
    return {
        contract: pd.concat(tables[contract].assign(structure=key) for key, tables in fits.items())
        for contract in next(iter(fits.values()))
    }
