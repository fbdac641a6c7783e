"""The model fragility: curves from a survey, from responses, from motions or from capacities."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...data_contracts.columns import MEASURE_COLUMNS, STRUCTURE
from ...data_contracts.fragility import (
    CAPACITIES,
    FITTED_RESPONSE,
    FRAGILITY,
    FRAGILITY_BINS,
    MOTION_SAMPLES,
    MOTIONS,
    OBSERVATIONS,
    OSCILLATORS,
    RESPONSES,
    SYNTHETIC_MOTIONS,
    SYNTHETIC_SAMPLES,
)
from ...data_contracts.names import matching
from ...ingest.column_options import note_scaled
from ...labels import Label, how_many, list_of, phrase
from ...models import lognormal
from ...models.arrays import Floats
from ...models.constants import GAL_PER_G
from ...models.fragility.fitting import (
    Response,
    beta_from_scatter,
    median_intensity,
    survey_curves,
)
from ...models.fragility.oscillator import peak_ductility
from ...models.likelihood import NotIdentified
from ...problems import InputError, Problem, raise_if_any, suggest
from ...readers import units
from ...steps.joins import Known
from ...steps.step import Step, Tables
from .kinds import Fragility

_SURVEY_BINS = 10
_MISFIT = 0.1
_PGA_GAL = np.geomspace(50, 5000, 16)
_LEVELS = {"pga_gal": _PGA_GAL, "pga_g": _PGA_GAL / GAL_PER_G, "pgv_cm_s": _PGA_GAL / 10}
_DEFAULTS = {"damping": 0.05, "hardening": 0.0}
_FEW_MOTIONS = 10


def compute(settings: Fragility, step: Step) -> Tables:
    if name := settings.observations:
        data = step.table(name, OBSERVATIONS)
    elif name := settings.responses:
        data = step.table(name, RESPONSES)
    elif name := settings.oscillators:
        levels = np.array(settings.intensities or _LEVELS[settings.measure])
        data = _responses_to_motions(step, str(settings.motions), name, settings.measure, levels)
    else:
        data = step.table(name := str(settings.capacities), CAPACITIES)

    def fit(structure: str, rows: pd.DataFrame) -> Tables:
        if settings.observations:
            return _from_survey(step, structure, rows, settings.measure, settings.confidence)
        if settings.responses or settings.motions:
            limits = settings.limits or str(settings.capacities)
            # Too few motions have a warning of their own.
            return _from_responses(step, structure, rows, limits, warn=not settings.motions)
        return _from_scatter(rows)

    if "intensity_unit" in data:
        wanted = units.MEASURE_UNITS.get(settings.measure, units.JMA)
        data["intensity"] = _in_unit(step, name, data, "intensity", wanted)
    fits, problems = {}, []
    for structure, rows in data.groupby("structure"):
        try:
            fits[structure] = fit(structure, rows)
        except NotIdentified as reason:
            message = f"its curves can't be fitted: {reason}. 'where' can leave it out."
            problems.append(Problem(step.path_of(name), f"structure '{structure}'", message))
            continue
        curves = fits[structure][FRAGILITY]
        curves["measure"] = settings.measure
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


def _from_survey(
    step: Step, structure: str, survey: pd.DataFrame, measure: str, confidence: float
) -> Tables:
    [most] = [column.at_most for column in MEASURE_COLUMNS if column.name == measure]
    intensity, seen = survey.intensity.to_numpy(), survey.state.to_numpy(int)
    if intensity.max() > most:
        raise NotIdentified(f"an intensity of {intensity.max():g} is off the scale of {measure}")
    table = pd.DataFrame(survey_curves(intensity, seen, confidence))
    severity = np.arange(1, len(table) + 1)
    table = table.assign(
        state=list(map(str, severity)),
        severity=severity,
        records_in_state=np.bincount(seen)[severity],
        records=len(survey),
    )
    if len(empty := table.state[table.records_in_state == 0]):
        message = Label(
            "state_not_observed",
            "No {structure} is in state {states}, which so has the curve of the next.",
            structure=structure,
            states=list_of(empty),
        )
        step.note("warning", "state_not_observed", message, caveat="assumed")
    surveyed = table["median"].between(intensity[intensity > 0].min(), intensity.max())
    if len(beyond := table.state[~surveyed]):
        message = Label(
            "median_beyond_survey",
            "For {structure}, the median of state {states} lies outside the intensities surveyed.",
            structure=structure,
            states=list_of(beyond),
        )
        step.note("warning", "median_extrapolated", message, caveat="assumed")
    return {FRAGILITY: table, FRAGILITY_BINS: _survey_bins(survey, table)}


def _survey_bins(survey: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    """Set the curves beside the survey, in bins of about equal count that split no intensity."""
    number = (survey.intensity.rank(method="min") - 1) * _SURVEY_BINS // len(survey)
    median, beta = curves[["median", "beta"]].to_numpy().T[:, :, None]
    expected = lognormal.cdf(survey.intensity.to_numpy(), median, beta)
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


def _from_responses(
    step: Step, structure: str, rows: pd.DataFrame, limits: str | Sequence[float], warn: bool
) -> Tables:
    """`limits` are each state's limit of response, or the name of a dataset of capacities."""
    weight = rows.weight.fillna(1).to_numpy()
    response = Response.fitted(rows.intensity.to_numpy(), rows.response.to_numpy(), weight)
    counts = rows.groupby("intensity").size().to_numpy()
    if counts.min() < 2:
        lone = response.intensity[counts.argmin()]
        raise NotIdentified(f"it has one response at {lone:g}, and a scatter needs several")
    states, bins = _capacities(step, limits, structure), []
    if warn and counts.min() < _FEW_MOTIONS:
        message = Label(
            "few_responses",
            "The scatter of {structure} is rough, and likely too small: an intensity has only "
            "{count} responses.",
            structure=structure,
            count=counts.min(),
        )
        step.note("warning", "few_motions", message, counts.min())
    states["capacity"] = _in_response_unit(step, str(limits), structure, states, rows)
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
        FRAGILITY: _curves(states, len(rows)),
        FRAGILITY_BINS: pd.concat(bins),
        FITTED_RESPONSE: pd.DataFrame(vars(response)),
    }


def curve(
    step: Step, what: Label, response: Response, limit: float, limit_cov: float = 0
) -> tuple[float, float]:
    """Return `Response.curve`, and warn where the responses don't bear it out."""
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


def _from_scatter(states: pd.DataFrame) -> Tables:
    needed = states[["response_per_intensity", "response_cov", "capacity_cov"]]
    if needed.isna().any(axis=None):
        raise NotIdentified(f"with no responses, each state needs {', '.join(needed)}")
    beta = beta_from_scatter(states.capacity_cov.to_numpy(), states.response_cov.to_numpy())
    if not beta.all():
        raise NotIdentified("neither its capacity nor its response has any scatter")
    median = median_intensity(states.capacity.to_numpy(), states.response_per_intensity.to_numpy())
    fitted = states.assign(median=median, beta=beta)
    return {FRAGILITY: _curves(fitted, 0)}


def _capacities(step: Step, limits: str | Sequence[float], structure: str) -> pd.DataFrame:
    if not isinstance(limits, str):
        return pd.DataFrame(
            {"state": range(1, len(limits) + 1), "capacity": limits, "capacity_cov": 0.0}
        )
    every, path = step.table(limits, CAPACITIES), step.path_of(limits)
    known = Known(step, STRUCTURE, every.structure, path)
    states = every[every.structure == known.name(structure, ("capacities",))].reset_index(drop=True)
    if states.empty:
        hint = suggest(structure, every.structure).replace(" Did", " (did").replace("?", "?)")
        raise NotIdentified(f"it is not in {path}{hint}")
    if states.response_cov.notna().any():
        message = Label(
            "response_columns_unused",
            "The responses are used, and not the response columns of {path}.",
            path=path,
        )
        step.note("warning", "response_columns_unused", message)
    return states.fillna({"capacity_cov": 0.0})


def _in_response_unit(
    step: Step, capacities: str, structure: str, states: pd.DataFrame, rows: pd.DataFrame
) -> pd.Series:
    given = list(rows.response_unit.dropna().unique())
    if len(given) > 1:
        raise NotIdentified(f"its responses are in several units: {', '.join(given)}")
    stated = list(states.get("capacity_unit", pd.Series()).dropna().unique())
    if given and stated:
        return _in_unit(step, capacities, states, "capacity", given[0])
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


def _curves(states: pd.DataFrame, records: int) -> pd.DataFrame:
    if not states["median"].is_monotonic_increasing:
        raise NotIdentified("a worse state comes out with a lower median than a milder one")
    curves = states.assign(severity=states.state, state=states.state.astype(str))
    return curves.assign(records=records)


def _responses_to_motions(
    step: Step, name: str, oscillators: str, measure: str, levels: Floats
) -> pd.DataFrame:
    """Shake each oscillator with its motions at each level, for rows like those of `responses`."""
    tables = MOTIONS, MOTION_SAMPLES
    if step.upstream[name].kind == "synthetic_motions":
        tables = SYNTHETIC_MOTIONS, SYNTHETIC_SAMPLES
    motions = step.table(name, tables[0]).set_index("record")
    motions["pga_g"] = motions.pga_gal / GAL_PER_G
    by_record = step.table(name, tables[1]).groupby("record").acceleration_gal
    samples = {record: acceleration.to_numpy() for record, acceleration in by_record}
    table = _oscillators(step, oscillators, name, motions.index)
    jobs = list(table.explode("record").join(motions, on="record").itertuples())

    def shake(at: int) -> Floats:
        job = jobs[at]
        return peak_ductility(
            samples[job.record],
            job.time_step_s,
            levels / getattr(job, measure),
            *(job.period_s, job.yield_coefficient, job.damping, job.hardening),
        )

    peaks = []
    for peak in step.workers.map(shake, range(len(jobs))):
        peaks.append(peak)
        step.workers.progress("time histories", len(peaks) / len(jobs))
    step.note("info", "time_histories", f"{len(jobs) * len(levels):,} time histories.")
    return pd.DataFrame(
        {
            "structure": np.repeat([job.structure for job in jobs], len(levels)),
            "weight": np.repeat([job.weight for job in jobs], len(levels)),
            "intensity": np.tile(levels, len(jobs)),
            "response": np.concatenate(peaks),
            "response_unit": "1",
        }
    )


def _oscillators(step: Step, name: str, motions: str, records: pd.Index) -> pd.DataFrame:
    """Return each with `record`, the list of its motions, and a `weight` shared among them."""
    table = step.table(name, OSCILLATORS)
    for column, value in _DEFAULTS.items():
        if count := table[column].isna().sum():
            message = Label(
                "oscillator_default",
                "In {count}, {column} is taken as {value:g}.",
                count=how_many(count, "oscillator"),
                column=phrase(column),
                value=value,
            )
            step.note("assumption", f"default_{column}", message, count)
    known = Known(step, MOTIONS.only("record")[0], records, f"'{motions}'")
    table["record"] = [
        list(records[matching(records, known.patterns([pattern], step.path_of(name)))])
        for pattern in table.records.fillna("*")
    ]
    count = table.record.map(len)
    raise_if_any(
        [
            Problem(
                step.path_of(name),
                f"structure '{row.structure}'",
                f"'{row.records}' matches none of the motions: {list_of(records)}.",
            )
            for row in table[count == 0].itertuples()
        ]
    )
    if len(few := table.structure[count < _FEW_MOTIONS].unique()):
        message = Label(
            "few_motions",
            "The scatter of {structures} is rough: it is from fewer than {count} motions.",
            structures=list_of(few),
            count=_FEW_MOTIONS,
        )
        step.note("warning", "few_motions", message, count.min())
    return table.fillna(_DEFAULTS).assign(weight=table.weight.fillna(1) / count)


def _in_unit(step: Step, dataset: str, table: pd.DataFrame, column: str, wanted: str) -> pd.Series:
    """Convert a column whose unit its file gave, now that the unit wanted is known."""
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
