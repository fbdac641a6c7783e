"""The analysis score."""

from typing import Any

import pandas as pd

from ...data_contracts.roads.closures import CLOSURE_RECORDS
from ...data_contracts.scores import SCORE_COUNTS, SCORE_RANKING
from ...labels import Label
from ...models.roads.between_earthquakes import SAME_EARTHQUAKE_DAYS
from ...models.roads.torisawa_2014 import FITTED_ON
from ...problems import InputError
from ...steps.step import Step, Tables, joined
from ..hazard.maps import occurred_at
from ..roads.kinds import Closure, RoadRecovery
from .counts import count_parts
from .kinds import Score
from .ranking import ranking_of

_SUBJECTS = {
    "closed": Label("number_closed", "Number closed"),
    "share_reopened": Label("share_reopened", "Share reopened"),
    "forecast": Label("by_forecast", "By the forecast"),
    "intensity": Label("by_intensity", "By intensity alone"),
}


def check(settings: Score, step: Step) -> None:
    if settings.forecast in step.upstream:
        _refuse_if_fitted(settings, step, step.upstream[settings.forecast].settings)


def compute(settings: Score, step: Step) -> Tables:
    forecast: Any = step.upstream[settings.forecast].settings
    _refuse_if_fitted(settings, step, forecast)
    tables = joined(count_parts(settings, step, forecast))
    for figure, rows in tables[SCORE_COUNTS].groupby("figure") if SCORE_COUNTS in tables else ():
        words = "Days inside the 90% interval, of {count}"
        inside = Label("days_inside", words, count=str(len(rows)))
        step.headline(_SUBJECTS[figure], inside, rows.inside.sum())
    if settings.damaged:
        tables[SCORE_RANKING] = ranking = ranking_of(settings, step, forecast)
        for row in ranking.itertuples():
            figure = Label("found_in_first_quarter", "Share found in a quarter of the effort")
            step.headline(_SUBJECTS[row.ranked_by], figure, row.found_in_first_quarter)
    return tables


def _refuse_if_fitted(settings: Score, step: Step, forecast: Any) -> None:
    """A model does well on the earthquake that it was fitted on, and that shows nothing."""
    when, fitted = occurred_at(step, forecast.shaking), []
    evidence = {settings.records, settings.damaged} - {None}

    def is_then(other: Any) -> bool:
        return bool(when) and abs((pd.Timestamp(other) - when).days) <= SAME_EARTHQUAKE_DAYS

    waiting = [found.name for found in forecast.references()]
    while waiting:
        name = waiting.pop()
        model = step.upstream[name].settings
        named = [found.name for found in model.references()]
        waiting += named
        if step.upstream[name].kind not in ("closure", "fragility"):
            continue
        same = bool({forecast.shaking, *evidence} & set(named))
        if isinstance(model, Closure) and model.records:
            same |= is_then(step.table(model.records, CLOSURE_RECORDS).closed_at.median())
            paths = set(step.upstream[model.records].paths)
            same |= not when and any(paths & set(step.upstream[str(e)].paths) for e in evidence)
        fitted += [f"'{name}'"] * same
    if isinstance(forecast, RoadRecovery) and is_then(FITTED_ON):
        fitted.append("Torisawa's closure model")
    if fitted:
        message = (
            f"{fitted[0]} was fitted on this earthquake, so a score on it would show nothing. "
            "Score a forecast whose models come from others."
        )
        raise InputError(step.problem(("forecast",), message))
