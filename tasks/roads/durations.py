"""The duration tables of the model closure."""

from typing import Any

import numpy as np
import pandas as pd

from ...labels import Label, how_many, term
from ...models import lognormal
from ...models.likelihood import Fit, NotIdentified
from ...models.roads import duration_fit
from ...models.roads.duration_fit import LONGER, Durations
from ...models.roads.torisawa_2014 import BANDS, band
from ...problems import counted
from ...steps.step import Step
from .kinds import Closure

_DAYS = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 14, 30, 60, 90, 180, 365, 730])
Row = dict[str, Any]


class DurationTables:
    def __init__(self, settings: Closure, step: Step, records: pd.DataFrame) -> None:
        self._settings, self._step = settings, step
        self._by_paper = settings.method == "least_squares"
        self.durations: list[Row] = []
        self.scores: list[Row] = []
        self.bins: list[Row] = []
        self.unsupported: list[tuple[str, str, str]] = []  # class, cause and why

        if self._by_paper and (unfinished := records.bound == LONGER).any():
            message = Label(
                "censored_left_out",
                "{count} that had not ended left out of the durations, as in the paper. That "
                "makes them too short; maximum likelihood allows for it.",
                count=how_many(unfinished.sum(), "closure"),
            )
            step.note("warning", "censored_left_out", message, unfinished.sum(), caveat="left_out")
            records = records[~unfinished]
        for cause, of_cause in records[records.days > 0].groupby("cause"):
            names = np.array(BANDS[cause])[band(cause, of_cause.level.to_numpy())]
            of_cause = of_cause.assign(
                band=pd.Series(names, of_cause.index).where(of_cause.level.notna())
            )
            scored = self._score(cause, of_cause)
            for road_class, of_class in of_cause.groupby("road_class"):
                try:
                    self._fit({"road_class": road_class, "cause": cause}, of_class, scored)
                except NotIdentified as error:
                    self.unsupported.append((road_class, cause, error.reason))

    def _fit(self, key: Row, records: pd.DataFrame, scored: tuple[float, dict] | None) -> None:
        least, confidence = self._settings.min_records, self._settings.confidence
        if (ended := (records.bound != LONGER).sum()) < least:
            raise NotIdentified(
                Label(
                    "few_ended",
                    "{count} ended, and 'min_records' is {least}",
                    count=ended,
                    least=least,
                )
            )
        pooled = self._lognormal(records, np.zeros(len(records), int))
        self._add(key, "all", pooled, 0, records, used=True)
        log_days = np.log(_DAYS[: np.searchsorted(_DAYS, records.days.max(), side="right")])
        durations = _durations(records)
        unlisted = lognormal.cdf_of_log(float(np.min(durations.log_listed)), *pooled.value)
        observed = duration_fit.share_reopened(durations, log_days, float(unlisted))
        fitted = lognormal.cdf_of_log(log_days, pooled.value[0], pooled.value[1])
        self.bins += [
            key | {"day": d, "observed": o, "fitted": f}
            for d, o, f in zip(_DAYS, observed, fitted, strict=False)
        ]

        counts = records.band[records.bound != LONGER].value_counts()
        bands = sorted(counts.index[counts >= least])
        if len(bands) < 2:
            return
        records = records[records.band.isin(bands)]
        group = np.searchsorted(bands, records.band.to_numpy(str))
        try:
            banded = self._lognormal(records, group)
            used = duration_fit.groups_differ(
                banded, self._lognormal(records, 0 * group), confidence
            )
        except NotIdentified as error:
            self._step.note(
                "info",
                "bands_not_fitted",
                f"Bands of {key['cause']} on {key['road_class']} roads: {error}.",
            )
            return
        if self._by_paper and scored and set(bands) <= scored[1].get("band", {}).keys():
            means = duration_fit.scored_log_means(*scored, key["road_class"], bands)
            banded = Fit(np.array([*means, pooled.value[1]]), banded.low, banded.high)
        for at, name in enumerate(bands):
            self._add(key, name, banded, at, records[group == at], used)

    def _lognormal(self, records: pd.DataFrame, group: np.ndarray) -> Fit:
        return duration_fit.lognormal(_durations(records), group, self._settings.confidence)

    def _add(
        self, key: Row, name: str, fit: Fit, at: int, records: pd.DataFrame, used: bool
    ) -> None:
        counts = {"records": len(records), "censored": (records.bound == LONGER).sum()}
        values = fit.columns({"log_mean": at, "log_sd": -1}, intervals=not self._by_paper)
        self.durations.append(
            key | values | counts | {"band": name, "used": used, "origin": "fitted"}
        )

    def _score(self, cause: str, records: pd.DataFrame) -> tuple[float, dict] | None:
        items = records[["road_class", "band", "damage_type"]].astype(object).fillna("unknown")
        # A category in which nothing has ended has no finite score.
        ended = items[records.bound != LONGER]
        known = pd.concat([items[item].isin(ended[item]) for item in items], axis=1).all(axis=1)
        if not known.all():
            message = (
                f"{counted((~known).sum(), f'{cause} closure')} left out of the scores: none in "
                "the category has ended."
            )
            self._step.note("info", "not_scored", message, (~known).sum())
        items = items[known]
        varying = {item: items[item].to_numpy(str) for item in items if items[item].nunique() > 1}
        if not varying:
            return None
        try:
            mean, scores = duration_fit.category_scores(_durations(records[known]), varying)
        except NotIdentified as error:
            said = Label(
                "scores_not_fitted",
                "No category scores for {cause}: {reason}.",
                cause=term(cause),
                reason=error.reason,
            )
            self._step.note("warning", "scores_not_fitted", said)
            return None
        self.scores += [
            {
                "cause": cause,
                "item": item,
                "category": category,
                "score": score,
                "item_range": np.ptp(list(by_category.values())),
                "records": (varying[item] == category).sum(),
            }
            for item, by_category in scores.items()
            for category, score in by_category.items()
        ]
        return mean, scores


def _durations(records: pd.DataFrame) -> Durations:
    with np.errstate(divide="ignore"):  # listed from the first
        days, until, listed = np.log(
            records[["days", "until_days", "listed_days"]].to_numpy(float).T
        )
    return Durations(days, records.bound.to_numpy(), until, listed)
