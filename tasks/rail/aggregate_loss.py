"""The model aggregate_loss."""

import numpy as np
import pandas as pd

from ...data_contracts.columns import CURVE, STRUCTURE
from ...data_contracts.fragility import FRAGILITY_CURVES_BY_CAUSE
from ...data_contracts.rail.track import (
    AGGREGATE_LOSS_FUNCTION,
    DAMAGE_STATES,
    DAMAGE_STATES_BY_CAUSE,
    STRUCTURE_LOSS_FUNCTIONS,
    STRUCTURE_SHARES,
    STRUCTURE_STATES,
    STRUCTURE_STATISTICS,
)
from ...labels import Label, how_many, list_of, term
from ...models.arrays import Floats
from ...models.hazard.levels import PGV_CM_S
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES
from ...models.rail import omine_2011
from ...models.risk import damage
from ...models.risk.integration import tabulated
from ...problems import Problem, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.step import Step, Tables
from ..fragility.fragility_curves import curves_of
from .kinds import AggregateLoss


def check(settings: AggregateLoss, step: Step) -> None:
    if settings.fragility and settings.fragility not in step.upstream:
        return
    states, path = _states(settings, step), step.path_of(settings.damage_states)
    problems = [
        Problem(
            path,
            f"structure {structure}",
            f"its measure is {measure}, which PGV can't be converted to.",
        )
        for structure, measure in states.groupby("structure").measure.first().items()
        if measure not in SHAKING_MEASURES
    ]
    for structure, _, share in _shares(settings, step).to_numpy():
        if share > 0 and structure not in set(_structures(settings, step)):
            hint = suggest(structure, states.structure).replace("Did you mean", "Is it")
            message = f"it has no states for '{structure}', which is {share:.1%} of the track in"
            problems.append(
                Problem(path, "", f"{message} {step.path_of(str(settings.statistics))}.{hint}")
            )
    if settings.shares == "pooled" and settings.statistics is None:
        problems.append(step.problem(("statistics",), "pooled shares need this key."))
    if states.empty:
        message = "it has no curves for shaking. Add them, or an entry of the library that has."
        problems.append(Problem(path, "", message))
    raise_if_any(problems)


def compute(settings: AggregateLoss, step: Step) -> Tables:
    check(settings, step)
    states = _states(settings, step)
    # A structure may have curves for other causes alone, as Hazus's track does.
    functions = dict.fromkeys(sorted(_structures(settings, step)), 0 * PGV_CM_S) | {
        name: _loss_function(step, name, rows) for name, rows in states.groupby("structure")
    }
    tables = {
        STRUCTURE_STATES: states,
        STRUCTURE_LOSS_FUNCTIONS: pd.concat(
            pd.DataFrame({"structure": name, "pgv_cm_s": PGV_CM_S, "loss_per_m": loss})
            for name, loss in functions.items()
        ),
    }
    if settings.statistics is not None:
        shares = tables[STRUCTURE_SHARES] = _shares(settings, step)
        shares = shares[shares.share > 0]
        pooled = omine_2011.aggregate_damage_function(
            shares.share.to_numpy(), np.array([functions[name] for name in shares.structure])
        )
        tables[AGGREGATE_LOSS_FUNCTION] = pd.DataFrame({"pgv_cm_s": PGV_CM_S, "loss_per_m": pooled})
    return tables


def _states(settings: AggregateLoss, step: Step) -> pd.DataFrame:
    """Return the states in order of severity, with fitted curves in place of the table's."""
    states = step.table(settings.damage_states, DAMAGE_STATES).sort_values("severity")
    path, problems, curve = step.path_of(settings.damage_states), [], list(CURVE)
    if settings.fragility:
        fitted = curves_of(step, settings.fragility).sort_values("severity")
        fitted = _as_in(states, fitted, settings.fragility, step)
        shared = fitted[fitted.structure.isin(states.structure)]
        if shared.empty:
            message = (
                f"it has curves for {list_of(fitted.structure.unique())}, none of which is in "
                f"{path}."
            )
            problems.append(step.problem(("fragility",), message))
        for structure, curves in shared.groupby("structure"):
            rows = states.index[states.structure == structure]
            if len(rows) != len(curves):
                message = (
                    f"it has {how_many(len(rows), 'state')}, and '{settings.fragility}' has "
                    f"{len(curves)}."
                )
                problems.append(Problem(path, f"structure {structure}", message))
                continue
            states.loc[rows, curve] = curves[curve].set_axis(rows)
            said = Label(
                "fitted_curves",
                "The curves of {structure} ({states}) are those fitted by '{fragility}'.",
                structure=structure,
                states=list_of(states.state[rows]),
                fragility=settings.fragility,
            )
            step.note("assumption", "fitted_curves", said)
        if len(step.table(settings.fragility, FRAGILITY_CURVES_BY_CAUSE)):
            said = Label(
                "fitted_for_shaking",
                "Only the curves for shaking are taken from '{fragility}'. A line's curves in "
                "pgd_cm and depth_m are those of {path}.",
                fragility=settings.fragility,
                path=path,
            )
            step.note("warning", "fitted_for_shaking", said)
    raise_if_any(problems)
    bare = states.structure[states["median"].isna()].unique()
    message = "it has no measure, median and beta, and no 'fragility' gives them."
    raise_if_any([Problem(path, f"structure {structure}", message) for structure in bare])
    return states


def _structures(settings: AggregateLoss, step: Step) -> pd.Series:
    tables = DAMAGE_STATES, DAMAGE_STATES_BY_CAUSE
    return pd.concat(step.table(settings.damage_states, table).structure for table in tables)


def _as_in(states: pd.DataFrame, fitted: pd.DataFrame, model: str, step: Step) -> pd.DataFrame:
    """Return the fitted curves, with copies for structures that `states` spells otherwise."""
    # Curves that one structure names exactly are its alone.
    free = fitted.structure[~fitted.structure.isin(states.structure)]
    known = Known(step, STRUCTURE, free, f"'{model}'")
    others = sorted(set(states.structure) - set(fitted.structure))
    taken = known.keys(dict(zip(others, others, strict=True)), ("fragility",))
    copies = (
        fitted[fitted.structure == fitted_as].assign(structure=name)
        for fitted_as, name in taken.items()
    )
    return pd.concat([fitted, *copies], ignore_index=True)


def _shares(settings: AggregateLoss, step: Step) -> pd.DataFrame:
    if settings.statistics is None:
        return pd.DataFrame(columns=STRUCTURE_SHARES.names)
    statistics = step.table(settings.statistics, STRUCTURE_STATISTICS)
    columns = statistics[["length_km", "tunnel_m", "bridge_m", "viaduct_m"]].to_numpy().T
    shares = pd.DataFrame(
        omine_2011.structure_lengths_m(*columns).items(), columns=["structure", "length_m"]
    )
    path = step.path_of(settings.damage_states)
    used = shares.structure[shares.length_m > 0]
    known = Known(step, STRUCTURE, _structures(settings, step), path)
    shares.loc[used.index, "structure"] = known.column(used, step.path_of(settings.statistics))
    return shares.assign(share=shares.length_m / shares.length_m.sum())


def _loss_function(step: Step, structure: str, states: pd.DataFrame) -> Floats:
    measure = states.measure.iloc[0]
    if measure != "pgv_cm_s":
        message = Label(
            "pgv_converted",
            "For {structure}, PGV is converted to {measure} by way of JMA intensity.",
            structure=structure,
            measure=term(measure),
        )
        step.note("assumption", "measure_converted", message)
    median, beta = states[["median", "beta"]].to_numpy(float).T
    ln_intensity = damage.ln_levels(measure)
    reached = damage.reached(ln_intensity, median, beta)
    as_given = omine_2011.fragility(np.exp(ln_intensity), median, beta)
    if (crossing := np.diff(as_given, axis=0).max(initial=0)) > 1e-3:
        message = Label(
            "curves_cross_by",
            "The curves of {structure} cross, by up to {gap:.3f}. There a state is held to be no "
            "likelier than the milder one.",
            structure=structure,
            gap=crossing,
        )
        step.note("warning", "curves_cross", message, crossing)
    if reached[0, 0] > 1e-4 or reached[0, np.searchsorted(PGV_CM_S, 300)] < 0.01:
        message = Label(
            "implausible_curve",
            "The mildest state of {structure} is reached with next to no shaking, or hardly at "
            "300 cm/s. Are its medians in {measure}?",
            structure=structure,
            measure=term(measure),
        )
        step.note("warning", "implausible_curve", message, caveat="assumed")
    loss_per_m = (states.loss / states.per_length_m).to_numpy()
    return tabulated(omine_2011.damage_function(reached, loss_per_m))
