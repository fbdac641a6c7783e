"""One structure's fragility, from its responses and its capacities."""

import numpy as np
import pandas as pd

from ...data_contracts.columns import STRUCTURE
from ...data_contracts.fragility import CAPACITIES, FITTED_RESPONSE, FRAGILITY, FRAGILITY_BINS
from ...labels import Label
from ...models import lognormal
from ...models.fragility.response import Response, beta_from_scatter, median_intensity
from ...models.likelihood import NotIdentified
from ...problems import suggest
from ...steps.joins import Known
from ...steps.step import Step, Tables
from .conversion import in_unit
from .kinds import Fragility
from .time_histories import FEW_MOTIONS

_MISFIT = 0.1


def fit(settings: Fragility, step: Step, structure: str, rows: pd.DataFrame) -> Tables:
    weight = rows.weight.fillna(1).to_numpy()
    response = Response.fitted(rows.intensity.to_numpy(), rows.response.to_numpy(), weight)
    counts = rows.groupby("intensity").size().to_numpy()
    if counts.min() < 2:
        lone = response.intensity[counts.argmin()]
        raise NotIdentified(f"it has one response at {lone:g}, and a scatter needs several")
    states, bins = _capacities(settings, step, structure), []
    if not settings.motions:  # which has warned of its own
        _warn_if_few(step, structure, counts.min())
    states["capacity"] = _in_response_unit(settings, step, structure, states, rows)
    for at, state in enumerate(states.itertuples()):
        what = Label(
            "state_of", "{structure}, state {state}", structure=structure, state=state.state
        )
        median, beta = curve(step, what, response, state.capacity, state.capacity_cov)
        states.loc[at, ["median", "beta"]] = median, beta
        bins.append(
            pd.DataFrame(
                {
                    "state": str(state.state),
                    "bin_from": response.intensity,
                    "bin_to": response.intensity,
                    "records": counts,
                    "observed": response.exceedance(state.capacity, state.capacity_cov),
                    "fitted": lognormal.cdf(response.intensity, median, beta),
                }
            )
        )
    return {
        FRAGILITY: _curves(settings, states, len(rows)),
        FRAGILITY_BINS: pd.concat(bins),
        FITTED_RESPONSE: pd.DataFrame(vars(response)),
    }


def curve(
    step: Step, what: Label, response: Response, limit: float, limit_cov: float = 0
) -> tuple[float, float]:
    """`Response.curve`, with a warning where the responses don't bear it out."""
    median, beta = response.curve(limit, limit_cov)
    if not response.intensity[0] <= median <= response.intensity[-1]:
        message = Label(
            "median_extrapolated",
            "For {what}, the median, {median:,.4g}, lies outside the intensities analysed.",
            what=what,
            median=median,
        )
        step.note("warning", "median_extrapolated", message, median, caveat="assumed")
    fitted = lognormal.cdf(response.intensity, median, beta)
    if (gap := np.abs(fitted - response.exceedance(limit, limit_cov)).max()) > _MISFIT:
        message = Label(
            "curve_misfits",
            "For {what}, the lognormal curve misses a computed chance by {gap:.2f}.",
            what=what,
            gap=gap,
        )
        step.note("warning", "curve_misfits", message, gap)
    return median, beta


def from_scatter(settings: Fragility, step: Step, structure: str, states: pd.DataFrame) -> Tables:
    needed = states[["response_per_intensity", "response_cov", "capacity_cov"]]
    if needed.isna().any(axis=None):
        raise NotIdentified(f"with no responses, each state needs {', '.join(needed)}")
    beta = beta_from_scatter(states.capacity_cov.to_numpy(), states.response_cov.to_numpy())
    if not beta.all():
        raise NotIdentified("neither its capacity nor its response has any scatter")
    median = median_intensity(states.capacity.to_numpy(), states.response_per_intensity.to_numpy())
    fitted = states.assign(median=median, beta=beta)
    return {FRAGILITY: _curves(settings, fitted, 0)}


def _capacities(settings: Fragility, step: Step, structure: str) -> pd.DataFrame:
    if limits := settings.limits:
        return pd.DataFrame(
            {"state": range(1, len(limits) + 1), "capacity": limits, "capacity_cov": 0.0}
        )
    name = str(settings.capacities)
    every = step.table(name, CAPACITIES)
    known = Known(step, STRUCTURE, every.structure, step.path_of(name))
    states = every[every.structure == known.name(structure, ("capacities",))].reset_index(drop=True)
    if states.empty:
        hint = suggest(structure, every.structure).replace(" Did", " (did").replace("?", "?)")
        raise NotIdentified(f"it is not in {step.path_of(name)}{hint}")
    if states.response_cov.notna().any():
        message = Label(
            "response_columns_unused",
            "The responses are used, and not the response columns of {path}.",
            path=step.path_of(name),
        )
        step.note("warning", "response_columns_unused", message)
    return states.fillna({"capacity_cov": 0.0})


def _in_response_unit(
    settings: Fragility, step: Step, structure: str, states: pd.DataFrame, rows: pd.DataFrame
) -> pd.Series:
    given = ["1"] if settings.motions else list(rows.response_unit.dropna().unique())
    if len(given) > 1:
        raise NotIdentified(f"its responses are in several units: {', '.join(given)}")
    stated = list(states.get("capacity_unit", pd.Series()).dropna().unique())
    if given and stated:
        return in_unit(step, str(settings.capacities), states, "capacity", given[0])
    if (one_sided := given + stated) and one_sided != ["1"]:
        if len(one_sided) > 1:
            raise NotIdentified(f"its capacities are in several units: {', '.join(stated)}")
        message = Label(
            "unit_shared",
            "For {structure}, responses and limits are both taken to be in {unit}.",
            structure=structure,
            unit=one_sided[0],
        )
        step.note("assumption", "unit_shared", message)
    return states.capacity


def _warn_if_few(step: Step, structure: str, count: int) -> None:
    if count < FEW_MOTIONS:
        message = Label(
            "few_responses",
            "The scatter of {structure} is rough, and likely too small: an intensity has only "
            "{count} responses.",
            structure=structure,
            count=count,
        )
        step.note("warning", "few_motions", message, count)


def _curves(settings: Fragility, states: pd.DataFrame, records: int) -> pd.DataFrame:
    if not states["median"].is_monotonic_increasing:
        raise NotIdentified("a worse state comes out with a lower median than a milder one")
    curves = states.assign(severity=states.state, state=states.state.astype(str))
    return curves.assign(measure=settings.measure, records=records)
