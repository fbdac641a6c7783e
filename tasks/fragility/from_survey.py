"""One structure's fragility, from a survey of its damage."""

import numpy as np
import pandas as pd

from ...data_contracts.columns import MEASURE_COLUMNS
from ...data_contracts.fragility import FRAGILITY, FRAGILITY_BINS
from ...labels import Label, list_of
from ...models.fragility.survey import from_observations
from ...models.likelihood import NotIdentified
from ...models.rail.omine_2011 import fragility
from ...steps.step import Step, Tables
from .kinds import Fragility

_BINS = 10


def fit(settings: Fragility, step: Step, structure: str, survey: pd.DataFrame) -> Tables:
    curves = _fit(settings, step, structure, survey)
    return {FRAGILITY: curves, FRAGILITY_BINS: _bins(survey, curves)}


def _fit(settings: Fragility, step: Step, structure: str, survey: pd.DataFrame) -> pd.DataFrame:
    [most] = [column.at_most for column in MEASURE_COLUMNS if column.name == settings.measure]
    if survey.intensity.max() > most:
        raise NotIdentified(
            f"an intensity of {survey.intensity.max():g} is off the scale of {settings.measure}"
        )
    exposed = survey[survey.intensity > 0]  # the rest are sure to be undamaged, and tell nothing
    seen, rank = np.unique(exposed.state.to_numpy(int), return_inverse=True)
    if not seen.any():
        raise NotIdentified(f"none of the {len(survey):,} surveyed is damaged")
    if seen[0] > 0:
        raise NotIdentified("the survey must include undamaged ones, as state 0")
    found = from_observations(exposed.intensity.to_numpy(), rank, settings.confidence)
    rows = []
    for state in range(1, seen[-1] + 1):
        logs = found.columns({"median": int(np.searchsorted(seen, state)) - 1})
        described = {
            "state": str(state),
            "severity": state,
            "records_in_state": (survey.state == state).sum(),
        }
        rows.append(
            described
            | {name: np.exp(value) for name, value in logs.items()}
            | found.columns({"beta": -1})
        )
    table = pd.DataFrame(rows).assign(measure=settings.measure, records=len(survey))
    if len(empty := table.state[table.records_in_state == 0]):
        message = Label(
            "state_not_observed",
            "No {structure} is in state {states}, which so has the curve of the next.",
            structure=structure,
            states=list_of(empty),
        )
        step.note("warning", "state_not_observed", message, caveat="assumed")
    if len(
        beyond := table.state[
            ~table["median"].between(exposed.intensity.min(), exposed.intensity.max())
        ]
    ):
        message = Label(
            "median_beyond_survey",
            "For {structure}, the median of state {states} lies outside the intensities surveyed.",
            structure=structure,
            states=list_of(beyond),
        )
        step.note("warning", "median_extrapolated", message, caveat="assumed")
    return table


def _bins(survey: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    """Bins of about equal count. Equal intensities stay together."""
    number = (survey.intensity.rank(method="min") - 1) * _BINS // len(survey)
    expected = fragility(
        survey.intensity.to_numpy(), curves["median"].to_numpy(), curves.beta.to_numpy()
    )
    return pd.concat(
        survey.assign(reached=(survey.state >= severity).astype(float), expected=chance)
        .groupby(number)
        .agg(
            bin_from=("intensity", "min"),
            bin_to=("intensity", "max"),
            records=("intensity", "size"),
            observed=("reached", "mean"),
            fitted=("expected", "mean"),
        )
        .assign(state=str(severity))
        for severity, chance in zip(curves.severity, expected, strict=True)
    )
