"""The dataset fragility_curves."""

import pandas as pd

from ...data_contracts.fragility import FRAGILITY, FRAGILITY_CURVES
from ...ingest.nrml import ingest_curves
from ...labels import Label
from ...steps.step import Step, Tables
from .kinds import FragilityCurves


def compute(settings: FragilityCurves, step: Step) -> Tables:
    return {FRAGILITY_CURVES: ingest_curves(step, settings, FRAGILITY_CURVES)}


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
