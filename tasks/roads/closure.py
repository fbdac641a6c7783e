"""The model closure: rates of closure and durations, fitted on earthquakes' records."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...data_contracts.contract import Contract
from ...data_contracts.roads import closures as contracts
from ...labels import Label, how_many, joined_by, phrase, term
from ...models import lognormal
from ...models.likelihood import Fit, NotIdentified
from ...models.roads import closure_fit, duration_fit
from ...models.roads.causes import CAUSES
from ...models.roads.closure_fit import DEPTH_BIN_M, INTENSITY_BIN, Exposed
from ...models.roads.duration_fit import LONGER
from ...models.roads.torisawa_2014 import DURATION
from ...steps.step import Step, Tables
from ..hazard.terrain import check_maps
from .closure_model import OCCURRENCE, ClosureModel
from .closure_terms import TermFit
from .exposure import LEVEL
from .kinds import Closure
from .observed import durations_of, each_earthquake, observed, timed_records

_DAYS = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 14, 30, 60, 90, 180, 365, 730])
Row = dict[str, Any]
Scored = tuple[float, dict[str, dict[str, float]]]  # as from `category_scores`
_OF_DURATIONS = (
    contracts.CLOSURE_DURATION,
    contracts.CLOSURE_SCORES,
    contracts.CLOSURE_DURATION_BINS,
)


class _Fitting(NamedTuple):
    by_paper: bool  # by least squares, and not by maximum likelihood
    confidence: float
    min_records: int
    floor_depth_m: float


def check(settings: Closure, step: Step) -> None:
    if settings.terrain:
        check_maps(step, [settings.terrain], "relief")
    for _, own, own_step in each_earthquake(settings, step):
        timed_records(own, own_step)


def compute(settings: Closure, step: Step) -> Tables:
    model = ClosureModel.built_in()
    tables: Tables = {}
    road = np.array(list(settings.relief_shares.model_dump().values()), float)
    road_share = road / road.sum() if settings.terrain else None
    terms = TermFit(step, settings.confidence, settings.min_records, road_share)
    if settings.by_earthquake:
        by_paper = settings.method == "least_squares"
        fitting = _Fitting(
            by_paper, settings.confidence, settings.min_records, settings.floor_depth_m
        )
        records, pieces = observed(settings, step)
        pieces["factor"] = 1.0
        if not by_paper:
            terms.earthquakes = records.groupby("earthquake").size().to_frame("records")
            pieces["factor"] = terms.rates(records, pieces)
            # The durations are fitted as if all were of a typical earthquake.
            times = ["days", "until_days", "listed_days"]
            records[times] = records[times].div(terms.days(records), axis=0)
        exposed = dict(_exposed(pieces))
        fitted = _occurrence(step, records, exposed, fitting)
        rows = _duration_rows(step, records, fitting)
        model = ClosureModel(
            {
                cause: _over(own, fitted[cause], ["road_class"])
                for cause, own in model.occurrence.items()
            },
            _over(model.duration, rows.pop(contracts.CLOSURE_DURATION), ["road_class", "cause"]),
        )
        rows[contracts.CLOSURE_BINS] = list(_bins(model, exposed))
        tables = {table: pd.DataFrame(own) for table, own in rows.items()}
    duration = model.duration.assign(median_days=np.exp(model.duration.log_mean))
    for row in duration[duration.band == "all"].itertuples():
        subject = Label(
            "class_and_cause", "{roads}, {cause}", roads=term(row.road_class), cause=term(row.cause)
        )
        step.headline(subject, Label("closures_on_record", "Closures on record"), row.records)
        step.headline(
            subject, Label("median_days_closed", "Median time closed"), row.median_days, "days"
        )
    tables |= {table: model.occurrence[cause] for cause, table in OCCURRENCE.items()}
    return tables | terms.tables() | {contracts.CLOSURE_DURATION: duration}


def _exposed(pieces: pd.DataFrame) -> Iterator[tuple[tuple[str, str], Exposed]]:
    for (road_class, cause), roads in pieces.groupby(["road_class", "cause"]):
        columns = [LEVEL[cause], "length_km", "closed", "factor"]
        yield (road_class, cause), Exposed(*roads[columns].to_numpy().T)


def _occurrence(
    step: Step, records: pd.DataFrame, exposed: dict[tuple[str, str], Exposed], fitting: _Fitting
) -> dict[str, list[Row]]:
    rows: dict[str, list[Row]] = {cause: [] for cause in LEVEL}
    for road_class, cause in sorted(
        {*exposed, *zip(records.road_class, records.cause, strict=True)}
    ):
        count = int(
            (records.counted & (records.road_class == road_class) & (records.cause == cause)).sum()
        )
        roads = exposed.get((road_class, cause))
        try:
            if roads is None:
                raise NotIdentified(
                    Label(
                        "needs_roads",
                        "it needs 'roads' and '{cause}', with such road on the map",
                        cause=cause,
                    )
                )
            if count < fitting.min_records:
                raise NotIdentified(
                    Label(
                        "few_on_map",
                        "there are {count} on the map, and 'min_records' is {least}",
                        count=count,
                        least=fitting.min_records,
                    )
                )
            values = _fit(fitting, cause, roads, count)
        except NotIdentified as error:
            _unsupported(step, "closure rate", road_class, cause, error.reason)
            continue
        if open_ended := [name for name, value in values.items() if np.isnan(value)]:
            message = Label(
                "interval_unbounded",
                "For {cause} on {road_class} roads the records set no {bounds}: the fit is weak.",
                cause=term(cause),
                road_class=term(road_class),
                bounds=joined_by(" or ", open_ended),
            )
            step.note("warning", "interval_unbounded", message)
        common = {"road_class": road_class, "records": count, "exposure_km": roads.length_km.sum()}
        rows[cause].append(values | common | {"origin": "fitted"})
    return rows


def _fit(fitting: _Fitting, cause: str, roads: Exposed, count: int) -> dict[str, float]:
    likelihood, confidence = not fitting.by_paper, fitting.confidence
    if cause == "shaking":
        fit = (
            closure_fit.rate_by_likelihood(roads, confidence)
            if likelihood
            else closure_fit.rate_by_least_squares(roads)
        )
        reach = {"least_intensity": roads.level.min(), "greatest_intensity": roads.level.max()}
        return fit.columns({"mu": 0, "sigma": 1}, likelihood) | reach
    fit = (
        closure_fit.tsunami_by_likelihood(roads, count, confidence)
        if likelihood
        else closure_fit.tsunami_by_least_squares(roads, fitting.floor_depth_m)
    )
    return fit.columns({"floor": 0, "log_median": 1, "zeta": 2}, likelihood) | {
        "greatest_depth_m": roads.level.max()
    }


def _unsupported(step: Step, part: str, road_class: str, cause: str, reason: str) -> None:
    instead = (
        Label("built_in_instead", "Torisawa's built-in model stands in")
        if (road_class, cause) in DURATION
        else Label("nothing_instead", "The model has none")
    )
    message = Label(
        "not_fitted",
        "The {part} by {cause} on {road_class} roads can't be fitted: {reason}. {instead}.",
        part=phrase(part),
        cause=term(cause),
        road_class=term(road_class),
        reason=reason,
        instead=instead,
    )
    step.note("warning", "not_fitted", message, caveat="assumed")


def _over(built_in: pd.DataFrame, rows: list[Row], key: list[str]) -> pd.DataFrame:
    """Return the fitted rows, and the built-in ones that they don't replace."""
    if not rows:
        return built_in
    fitted = pd.DataFrame(rows)
    replaced = pd.MultiIndex.from_frame(built_in[key]).isin(pd.MultiIndex.from_frame(fitted[key]))
    return pd.concat([fitted, built_in[~replaced]], ignore_index=True)


def _bins(model: ClosureModel, exposed: dict[tuple[str, str], Exposed]) -> Iterator[Row]:
    for (road_class, cause), roads in exposed.items():
        numbers, width = roads.bins(cause), INTENSITY_BIN if cause == "shaking" else DEPTH_BIN_M
        known = road_class in model.by_class(cause).index
        expected = (
            model.curve(cause, road_class).expected(roads.level) if known else np.nan * roads.level
        )
        bins = roads.grouped(numbers)
        fitted = Exposed(expected * roads.factor, roads.length_km, roads.closed).grouped(numbers)
        for at, number in enumerate(np.unique(numbers)):
            yield {
                "road_class": road_class,
                "cause": cause,
                "bin_from": round(number * width, 6),
                "bin_to": round((number + 1) * width, 6),
                "exposure_km": bins.length_km[at],
                "closed": bins.closed[at],
                "observed": bins.closed[at] / bins.length_km[at],
                "fitted": fitted.level[at],
            }


def _duration_rows(
    step: Step, records: pd.DataFrame, fitting: _Fitting
) -> dict[Contract, list[Row]]:
    """Return the rows of the tables of durations, of their bins and of categories' scores."""
    rows: dict[Contract, list[Row]] = {table: [] for table in _OF_DURATIONS}
    unfitted = dict.fromkeys(
        records.groupby(["road_class", "cause"]).indices, phrase("none has ended")
    )
    if fitting.by_paper and (unfinished := records.bound == LONGER).any():
        message = Label(
            "censored_left_out",
            "{count} that had not ended left out of the durations, as in the paper. That "
            "makes them too short; maximum likelihood allows for it.",
            count=how_many(unfinished.sum(), "closure"),
        )
        step.note("warning", "censored_left_out", message, unfinished.sum(), caveat="left_out")
        records = records[~unfinished]
    for cause, of_cause in records[records.days > 0].groupby("cause"):
        names = np.array(CAUSES[cause].bands)[CAUSES[cause].band(of_cause.level.to_numpy())]
        of_cause = of_cause.assign(
            band=pd.Series(names, of_cause.index).where(of_cause.level.notna())
        )
        scored, scores = _scores(step, cause, of_cause)
        rows[contracts.CLOSURE_SCORES] += scores
        for road_class, own in of_cause.groupby("road_class"):
            key = {"road_class": road_class, "cause": cause}
            try:
                pooled = _pooled(own, fitting)
            except NotIdentified as error:
                unfitted[road_class, cause] = error.reason
                continue
            del unfitted[road_class, cause]
            fits = [_duration_row("all", pooled, 0, own, True, fitting)]
            fits += _by_band(step, key, own, pooled, scored, fitting)
            rows[contracts.CLOSURE_DURATION] += [key | row for row in fits]
            rows[contracts.CLOSURE_DURATION_BINS] += [key | row for row in _reopened(own, pooled)]
    for (road_class, cause), reason in sorted(unfitted.items()):
        _unsupported(step, "durations", road_class, cause, reason)
    return rows


def _pooled(records: pd.DataFrame, fitting: _Fitting) -> Fit:
    least = fitting.min_records
    if (ended := (records.bound != LONGER).sum()) < least:
        raise NotIdentified(
            Label(
                "few_ended",
                "{count} ended, and 'min_records' is {least}",
                count=ended,
                least=least,
            )
        )
    return duration_fit.lognormal(
        durations_of(records), np.zeros(len(records), int), fitting.confidence
    )


def _reopened(records: pd.DataFrame, pooled: Fit) -> list[Row]:
    """Return the share reopened by each of some days, as observed and as fitted."""
    log_days = np.log(_DAYS[: np.searchsorted(_DAYS, records.days.max(), side="right")])
    durations = durations_of(records)
    unlisted = lognormal.cdf_of_log(float(np.min(durations.log_listed)), *pooled.value)
    observed = duration_fit.share_reopened(durations, log_days, float(unlisted))
    fitted = lognormal.cdf_of_log(log_days, pooled.value[0], pooled.value[1])
    return [
        {"day": d, "observed": o, "fitted": f}
        for d, o, f in zip(_DAYS, observed, fitted, strict=False)
    ]


def _by_band(
    step: Step,
    key: Row,
    records: pd.DataFrame,
    pooled: Fit,
    scored: Scored | None,
    fitting: _Fitting,
) -> list[Row]:
    """Return a row for each band with enough records, if two or more have."""
    counts = records.band[records.bound != LONGER].value_counts()
    bands = sorted(counts.index[counts >= fitting.min_records])
    if len(bands) < 2:
        return []
    records = records[records.band.isin(bands)]
    group = np.searchsorted(bands, records.band.to_numpy(str))
    try:
        banded, as_one = (
            duration_fit.lognormal(durations_of(records), each, fitting.confidence)
            for each in (group, 0 * group)
        )
        used = duration_fit.groups_differ(banded, as_one, fitting.confidence)
    except NotIdentified as error:
        step.note(
            "info",
            "bands_not_fitted",
            f"Bands of {key['cause']} on {key['road_class']} roads: {error}.",
        )
        return []
    if fitting.by_paper and scored and set(bands) <= scored[1].get("band", {}).keys():
        means = duration_fit.scored_log_means(*scored, key["road_class"], bands)
        banded = Fit(np.array([*means, pooled.value[1]]), banded.low, banded.high)
    return [
        _duration_row(name, banded, at, records[group == at], used, fitting)
        for at, name in enumerate(bands)
    ]


def _duration_row(
    name: str, fit: Fit, at: int, records: pd.DataFrame, used: bool, fitting: _Fitting
) -> Row:
    counts = {"records": len(records), "censored": (records.bound == LONGER).sum()}
    values = fit.columns({"log_mean": at, "log_sd": -1}, intervals=not fitting.by_paper)
    return {**values, **counts, "band": name, "used": used, "origin": "fitted"}


def _scores(step: Step, cause: str, records: pd.DataFrame) -> tuple[Scored | None, list[Row]]:
    items = records[["road_class", "band", "damage_type"]].astype(object).fillna("unknown")
    # A category in which nothing has ended has no finite score.
    ended = items[records.bound != LONGER]
    known = pd.concat([items[item].isin(ended[item]) for item in items], axis=1).all(axis=1)
    if not known.all():
        message = (
            f"{how_many((~known).sum(), f'{cause} closure')} left out of the scores: none in "
            "the category has ended."
        )
        step.note("info", "not_scored", message, (~known).sum())
    items = items[known]
    varying = {item: items[item].to_numpy(str) for item in items if items[item].nunique() > 1}
    if not varying:
        return None, []
    try:
        mean, scores = duration_fit.category_scores(durations_of(records[known]), varying)
    except NotIdentified as error:
        said = Label(
            "scores_not_fitted",
            "No category scores for {cause}: {reason}.",
            cause=term(cause),
            reason=error.reason,
        )
        step.note("warning", "scores_not_fitted", said)
        return None, []
    return (mean, scores), [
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
