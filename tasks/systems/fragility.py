"""The model fragility."""

import numpy as np
import pandas as pd

from ...data_contracts.maps import MEASURE_COLUMNS
from ...data_contracts.systems import FRAGILITY, FRAGILITY_BINS, OBSERVATIONS
from ...models.fragility import from_observations
from ...models.likelihood import NotIdentified
from ...models.loss.omine_2011 import fragility
from ...problems import Problem, listing, raise_if_any
from ..fitted import parameters
from ..step import Step, Tables
from .kinds import Fragility

_BINS = 10


def compute(settings: Fragility, step: Step) -> Tables:
    curves, bins, problems = [], [], []
    for structure, survey in step.table(settings.observations, OBSERVATIONS).groupby("structure"):
        try:
            curves.append(_fit(settings, step, structure, survey).assign(structure=structure))
        except NotIdentified as reason:
            message = f"its curves can't be fitted: {reason}. 'where' can leave it out."
            problems.append(
                Problem(step.path_of(settings.observations), f"structure '{structure}'", message)
            )
            continue
        bins.append(_bins(survey, curves[-1]).assign(structure=structure))
        for row in curves[-1].itertuples():
            step.headline(f"{structure}, state {row.state}", "Median", row.median, settings.measure)
            step.headline(f"{structure}, state {row.state}", "Beta", row.beta)
    raise_if_any(problems)
    return {FRAGILITY: pd.concat(curves), FRAGILITY_BINS: pd.concat(bins)}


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
    fit = from_observations(exposed.intensity.to_numpy(), rank, settings.confidence)
    rows = []
    for state in range(1, seen[-1] + 1):
        logs = parameters(fit, {"median": int(np.searchsorted(seen, state)) - 1})
        own = {
            "state": str(state),
            "severity": state,
            "records_in_state": (survey.state == state).sum(),
        }
        rows.append(
            own
            | {name: np.exp(value) for name, value in logs.items()}
            | parameters(fit, {"beta": -1})
        )
    table = pd.DataFrame(rows).assign(measure=settings.measure, records=len(survey))
    if len(empty := table.state[table.records_in_state == 0]):
        message = (
            f"No {structure} is in state {listing(empty)}, which so has the curve of the next."
        )
        step.note("warning", "state_not_observed", message)
    if len(
        beyond := table.state[
            ~table["median"].between(exposed.intensity.min(), exposed.intensity.max())
        ]
    ):
        message = (
            f"For {structure}, the median of state {listing(beyond)} lies outside the intensities "
            "surveyed."
        )
        step.note("warning", "median_extrapolated", message)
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
