"""Counts by day, and the pace of reopening, against a forecast's draws."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...data_contracts.roads.network import ROAD_CLASS
from ...data_contracts.scores import CLOSURE_COUNTS, SCORE_COUNTS, SCORE_TERMS
from ...labels import Label, how_many
from ...models.arrays import Bools, Floats
from ...models.risk import estimates
from ...models.roads.between_earthquakes import Terms, terms_of_counts
from ...models.roads.closures import Closures
from ...models.roads.duration_fit import share_reopened
from ...problems import InputError, Problem, suggest_or_list
from ...steps.joins import Known
from ...steps.step import Parts, Step
from ..hazard.maps import occurred_at
from ..rail.kinds import LineLoss
from ..rail.suspension import stretch_days
from ..roads.aftermath import closure_counts
from ..roads.kinds import RoadRecovery
from ..roads.network import ShakenNetwork
from ..roads.reported import Reported, refuse_untimed, struck_at
from .kinds import Score

_NO_PRIOR = Terms(log_days_sd=20.0)


def count_parts(settings: Score, step: Step, forecast: object) -> Parts:
    if isinstance(forecast, LineLoss) and settings.counts:
        days, closed = _observed(settings, step, str(forecast.shaking), -1)
        stopped = stretch_days(forecast, step.muted())
        if stopped is None:
            message = f"'{settings.forecast}' has no times of repair, and so no days to count."
            raise InputError(step.problem(("counts",), message))
        drawn = np.column_stack([(stopped > day).sum(axis=1) for day in days])
        yield SCORE_COUNTS, _beside("closed", days, closed, drawn)
    if isinstance(forecast, RoadRecovery) and (settings.counts or settings.records):
        network = ShakenNetwork(forecast, step.muted())
        if settings.counts:
            yield from _of_counts(settings, step, network)
        if settings.records:
            yield from _of_records(settings, step, network)


def _beside(figure: str, days: Floats, observed: Floats, drawn: Floats) -> pd.DataFrame:
    columns = estimates.mean(drawn).columns("forecast")
    for level in (5, 50, 95):
        columns |= estimates.quantile(drawn, level / 100).columns(f"p{level}")
    rows = pd.DataFrame(columns).assign(figure=figure, day=days, observed=observed)
    return rows.assign(inside=rows.observed.between(rows.p5 - 1e-9, rows.p95 + 1e-9))


def _observed(settings: Score, step: Step, shaking: str, known: float) -> tuple[Floats, Floats]:
    rows, path = (
        step.table(str(settings.counts), CLOSURE_COUNTS),
        step.path_of(str(settings.counts)),
    )
    if rows.day.isna().any():
        if not (struck := occurred_at(step, shaking)):
            message = f"'{shaking}' has no 'occurred_at' to count from. Give it one, or give day."
            raise InputError(Problem(path, "counted_at", message))
        rows = rows.fillna({"day": (rows.counted_at - struck) / pd.Timedelta(days=1)})
    if len(early := rows[rows.day < 0]):
        message = "it is before the earthquake. A date alone means its midnight, so give the time."
        raise InputError(Problem(path, f"the count of {early.closed.iloc[0]}", message))
    rows = rows.sort_values("day")
    rows = rows[_later(step, "counts", rows.day.to_numpy(float), known)]
    return rows.day.to_numpy(float), rows.closed.to_numpy(float)


def _later(step: Step, key: str, days: Floats, known: float) -> Bools:
    later = days > known
    if not later.any():
        message = (
            f"the forecast already knew what had happened by day {known:.3g}. Set its 'known_at'."
        )
        raise InputError(step.problem((key,), message))
    if not later.all():
        message = f"Days up to {known:.3g} are not scored, since the forecast knew them."
        step.note("info", "known_days_not_scored", message)
    return later


def _of_counts(settings: Score, step: Step, network: ShakenNetwork) -> Parts:
    known = network.known.reported.day if network.known else -1
    days, closed = _observed(settings, step, str(network.settings.shaking), known)
    classes, path = network.links.road_class, step.path_of(network.settings.roads)
    wanted = Known(step, ROAD_CLASS, classes, path).each(
        settings.road_classes or (), ("road_classes",)
    )
    for name in set(wanted) - set(classes):
        hint = suggest_or_list(name, classes.unique())
        raise InputError(step.problem(("road_classes",), f"{path} has no '{name}'.{hint}"))
    links = classes.isin(wanted or classes).to_numpy()
    yield SCORE_COUNTS, _beside("closed", days, closed, closure_counts(network, days, links))

    own = network.joined([network.of_roads.take(links[network.of_roads.ways.link])])
    # Counts first rise as closures are found, which says nothing of their ending.
    falling = (np.arange(len(days)) >= closed.argmax()) & (days > 0)
    days, closed, expected = days[falling], np.minimum.accumulate(closed[falling]), own.expected()
    if len(days) > 1 and closed[0] > closed[-1] > 0 and expected.any():
        rate, pace = terms_of_counts(days, closed, expected, own.log_mean, own.log_sd)
        yield (
            SCORE_TERMS,
            pd.DataFrame([{"evidence": "counts", "log_rate": rate, "log_days": pace}]),
        )


def _of_records(settings: Score, step: Step, network: ShakenNetwork) -> Parts:
    """Given where roads closed, which needs no layer of all the roads that might have."""
    forecast = network.settings.model_copy(update={"vanished": settings.vanished})
    name = str(settings.records)
    every = Reported.of(
        forecast, step, network.model, name, struck_at(forecast.shaking, step, name)
    )
    final = replace(every, rows=every.timed)
    if final.rows.empty:
        refuse_untimed(every.rows[every.rows.log_sd.isna()], network.model, step.path_of(name))
        raise InputError(step.problem(("records",), "none is of this earthquake's shaking."))
    if count := len(every.rows) - len(final.rows):
        wording = Label(
            "records_not_scored",
            "{count} not scored, being from before the earthquake, off its map, by tsunami, of "
            "no length, or of a class that the closure model lacks.",
            count=how_many(count, "record"),
        )
        step.note("warning", "records_not_scored", wording, count, caveat="left_out")
    rows, days = final.rows, np.array(settings.days)
    if not (watched := days <= (rows.seen - rows.start).max()).any():
        raise InputError(step.problem(("days",), "no record was watched for so long."))
    if not watched.all():
        message = f"No record was watched for {days[~watched][0]:g} days, so scores stop before."
        step.note("info", "days_not_watched", message)
    days, told = days[watched], rows.assign(seen=rows.start, end=np.inf)
    if network.known:
        known = network.known.reported
        days = days[_later(step, "days", days, known.day)]
        said = known.rows.set_index("closure_id")[["seen", "end"]]
        told.update(said.reindex(rows.closure_id).set_axis(rows.index))
    each, draws = np.arange(len(rows)), network.draws
    closures = replace(final, rows=told).closures(each, each, step.study["seed"])
    closures = Closures.joined([closures], np.zeros(0), network.terms)
    _, record, ends = closures.draw(draws.event, draws.number)
    lasted = (ends - rows.start.to_numpy()[record]).reshape(len(draws), -1)
    drawn = np.column_stack([(lasted <= day + 1e-9).mean(axis=1) for day in days])
    observed = share_reopened(final.times.durations, np.log(days + 1e-9))
    yield SCORE_COUNTS, _beside("share_reopened", days, observed, drawn)
    if np.isfinite(rows.end).any():
        pace = _NO_PRIOR.given_times(final.times).log_days
        yield SCORE_TERMS, pd.DataFrame([{"evidence": "records", "log_days": pace}])
