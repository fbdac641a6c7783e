"""The dataset fragility_curves."""

import pandas as pd

from ...data_contracts.fragility import FRAGILITY, FRAGILITY_CURVES, FRAGILITY_CURVES_BY_CAUSE
from ...ingest.nrml import ingest_curves
from ...labels import Label
from ...steps.step import Step, Tables
from .kinds import FragilityCurves


def compute(settings: FragilityCurves, step: Step) -> Tables:
    return ingest_curves(step, settings, FRAGILITY_CURVES, FRAGILITY_CURVES_BY_CAUSE)


def curves_of(step: Step, name: str) -> pd.DataFrame:
    """Return the curves of a `fragility` model, or a dataset's in the same columns."""
    if step.upstream[name].kind == "fragility":
        return step.table(name, FRAGILITY)
    curves = step.table(name, FRAGILITY_CURVES)
    if curves.days_median.notna().any():
        message = Label(
            "curves_only", "Only the curves of '{name}' are used, not its repair times.", name=name
        )
        step.note("warning", "curves_only", message)
    return curves.assign(severity=curves.state, state=curves.state.astype("str"))


def other_curves_of(step: Step, name: str) -> pd.DataFrame:
    """Return all the rows in `pgd_cm` and `depth_m`, with `state` counted from 1 in each."""
    alone = step.table(name, FRAGILITY_CURVES).query("measure == 'depth_m'")
    return pd.concat([step.table(name, FRAGILITY_CURVES_BY_CAUSE), alone], ignore_index=True)
