"""The analysis score: a forecast's counts by day, and its order of inspection, beside the facts."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.outcomes import SCENARIO_DAMAGE
from ...data_contracts.roads.closures import CLOSURE_RECORDS
from ...data_contracts.roads.network import ROAD_CLASS
from ...data_contracts.scores import (
    CLOSURE_COUNTS,
    DAMAGED_PLACES,
    ISOLATION_COUNTS,
    SCORE_COUNTS,
    SCORE_RANKING,
    SCORE_TERMS,
)
from ...labels import Label, how_many, list_of
from ...models.arrays import Bools, Floats, Objects
from ...models.geometry.earth import length_m
from ...models.geometry.grid import cut_by_lattices
from ...models.geometry.snapping import Snapper
from ...models.inspection_order import effort_before, found_by
from ...models.risk.estimates import standard_error
from ...models.risk.sampling import Draws
from ...models.roads.between_earthquakes import SAME_EARTHQUAKE_DAYS, EventTerms, terms_of_counts
from ...models.roads.closures import Closures
from ...models.roads.duration_fit import share_reopened
from ...models.roads.torisawa_2014 import FITTED_ON
from ...problems import InputError, Problem, suggest_or_list
from ...steps.joins import Known
from ...steps.step import Parts, Step, Tables, joined
from ..hazard.maps import occurred_at
from ..hazard.options import Shaken
from ..rail.kinds import LineLoss
from ..rail.line_loss import stretch_days
from ..risk.earthquakes import intensity_at
from ..roads.kinds import Closure, RoadRecovery
from ..roads.known import Reported, refuse_untimed, struck_at
from ..roads.network import ShakenNetwork
from .kinds import Score

_SUBJECTS = {
    "closed": Label("number_closed", "Number closed"),
    "share_reopened": Label("share_reopened", "Share reopened"),
    "people_cut_off": Label("people_cut_off", "People cut off"),
    "forecast": Label("by_forecast", "By the forecast"),
    "intensity": Label("by_intensity", "By intensity alone"),
}


def check(settings: Score, step: Step) -> None:
    if settings.forecast in step.upstream:
        _refuse_if_fitted(settings, step, step.upstream[settings.forecast].settings)


def compute(settings: Score, step: Step) -> Tables:
    forecast: Any = step.upstream[settings.forecast].settings
    _refuse_if_fitted(settings, step, forecast)
    tables = joined(_count_parts(settings, step, forecast))
    for figure, rows in tables[SCORE_COUNTS].groupby("figure") if SCORE_COUNTS in tables else ():
        words = "Days inside the 90% interval, of {count}"
        inside = Label("days_inside", words, count=str(len(rows)))
        step.headline(_SUBJECTS[figure], inside, rows.inside.sum())
    if settings.damaged:
        tables[SCORE_RANKING] = ranking = _ranking(settings, step, forecast)
        for row in ranking.itertuples():
            figure = Label("found_in_first_quarter", "Share found in a quarter of the effort")
            step.headline(_SUBJECTS[row.ranked_by], figure, row.found_in_first_quarter)
    return tables


def _refuse_if_fitted(settings: Score, step: Step, forecast: Any) -> None:
    # A model does well on the earthquake that it was fitted on, and that shows nothing.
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
        for own in model.by_earthquake.values() if isinstance(model, Closure) else ():
            same |= is_then(step.table(str(own.records), CLOSURE_RECORDS).closed_at.median())
            paths = set(step.upstream[str(own.records)].paths)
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


_NO_PRIOR = EventTerms(log_days_sd=20.0)


def _count_parts(settings: Score, step: Step, forecast: object) -> Parts:
    if isinstance(forecast, LineLoss) and settings.counts:
        days, closed = _observed(settings, step, "counts", str(forecast.shaking), -1)
        stopped = stretch_days(forecast, step.muted())
        if stopped is None:
            message = f"'{settings.forecast}' has no times of repair, and so no days to count."
            raise InputError(step.problem(("counts",), message))
        draws, days_stopped = stopped
        drawn = np.column_stack([(days_stopped > day).sum(axis=1) for day in days])
        yield SCORE_COUNTS, _beside("closed", days, closed, draws, drawn)
    if isinstance(forecast, RoadRecovery) and (
        settings.counts or settings.cut_off or settings.records
    ):
        network = ShakenNetwork.of(forecast, step.muted())
        if settings.counts:
            yield from _of_counts(settings, step, forecast, network)
        if settings.cut_off:
            yield SCORE_COUNTS, _of_people(settings, step, forecast, network)
        if settings.records:
            yield from _of_records(settings, step, forecast, network)


def _beside(
    figure: str, days: Floats, observed: Floats, draws: Draws, drawn: Floats
) -> pd.DataFrame:
    columns = draws.total(drawn).columns("forecast")
    for level in (5, 50, 95):
        columns |= draws.quantile(drawn, level / 100).columns(f"p{level}")
    rows = pd.DataFrame(columns).assign(figure=figure, day=days, observed=observed)
    return rows.assign(inside=rows.observed.between(rows.p5 - 1e-9, rows.p95 + 1e-9))


def _observed(
    settings: Score, step: Step, key: str, shaking: str, known: float
) -> tuple[Floats, Floats]:
    """Return the days and the counts of the dataset that the setting `key` names."""
    name, contract = getattr(settings, key), CLOSURE_COUNTS if key == "counts" else ISOLATION_COUNTS
    rows, path = step.table(name, contract).rename(columns={"people": "closed"}), step.path_of(name)
    if rows.day.isna().any():
        if not (struck := occurred_at(step, shaking)):
            message = f"'{shaking}' has no 'occurred_at' to count from. Give it one, or give day."
            raise InputError(Problem(path, "counted_at", message))
        rows = rows.fillna({"day": (rows.counted_at - struck) / pd.Timedelta(days=1)})
    if len(early := rows[rows.day < 0]):
        message = "it is before the earthquake. A date alone means its midnight, so give the time."
        raise InputError(Problem(path, f"the count of {early.closed.iloc[0]}", message))
    rows = rows.sort_values("day")
    rows = rows[_later(step, key, rows.day.to_numpy(float), known)]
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


def _of_counts(
    settings: Score, step: Step, forecast: RoadRecovery, network: ShakenNetwork
) -> Parts:
    known = network.known.reported.day if network.known else -1
    days, closed = _observed(settings, step, "counts", str(forecast.shaking), known)
    classes, path = network.layout.links.road_class, step.path_of(forecast.roads)
    wanted = Known(step, ROAD_CLASS, classes, path).each(
        settings.road_classes or (), ("road_classes",)
    )
    for name in set(wanted) - set(classes):
        hint = suggest_or_list(name, classes.unique())
        raise InputError(step.problem(("road_classes",), f"{path} has no '{name}'.{hint}"))
    links = classes.isin(wanted or classes).to_numpy()
    drawn = network.risk.closure_counts(days, links)
    yield SCORE_COUNTS, _beside("closed", days, closed, network.risk.draws, drawn)
    if forecast.ground_failure:  # whose closures are not the closure model's
        return

    own = network.joined([network.of_roads.take(links[network.of_roads.modes.link])])
    # Counts first rise as closures are found, which says nothing of their ending.
    falling = (np.arange(len(days)) >= closed.argmax()) & (days > 0)
    days, closed, expected = days[falling], np.minimum.accumulate(closed[falling]), own.expected()
    if len(days) > 1 and closed[0] > closed[-1] > 0 and expected.any():
        rate, pace = terms_of_counts(days, closed, expected, own.log_mean, own.log_sd)
        yield (
            SCORE_TERMS,
            pd.DataFrame([{"evidence": "counts", "log_rate": rate, "log_days": pace}]),
        )


def _of_people(
    settings: Score, step: Step, forecast: RoadRecovery, network: ShakenNetwork
) -> pd.DataFrame:
    access, risk = network.layout.access, network.risk
    assert access
    if access.days_counted != "person_days":
        message = f"the places of '{settings.forecast}' have no population to count."
        raise InputError(step.problem(("cut_off",), message))
    known = network.known.reported.day if network.known else -1
    days, people = _observed(settings, step, "cut_off", str(forecast.shaking), known)
    reached, weight = risk.realizations().reached, access.joined.weight.to_numpy(float)
    drawn = np.column_stack([(reached > day).astype(float) @ weight for day in days])
    return _beside("people_cut_off", days, people, risk.draws, drawn)


def _of_records(
    settings: Score, step: Step, forecast: RoadRecovery, network: ShakenNetwork
) -> Parts:
    """Score the pace of reopening, given where roads closed."""
    name = str(settings.records)
    model, struck = network.shaken.model, struck_at(forecast.shaking, step, name)
    every = Reported.of(step, name, model, forecast.maps, struck, settings.vanished)
    final = replace(every, rows=every.timed)
    if final.rows.empty:
        refuse_untimed(
            every.rows[every.rows.log_sd.isna()], network.shaken.model, step.path_of(name)
        )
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
    each, draws = np.arange(len(rows)), network.risk.draws
    closures = replace(final, rows=told).closures(each, each, step.study["seed"])
    closures = Closures.joined([closures], np.zeros(0), network.risk.closures.terms)
    _, record, ends, _ = closures.draw(draws.event, draws.number)
    lasted = (ends - rows.start.to_numpy()[record]).reshape(len(draws), -1)
    drawn = np.column_stack([(lasted <= day + 1e-9).mean(axis=1) for day in days])
    observed = share_reopened(final.times.durations, np.log(days + 1e-9))
    yield SCORE_COUNTS, _beside("share_reopened", days, observed, draws, drawn)
    if np.isfinite(rows.end).any():
        pace = _NO_PRIOR.given_times(final.times).log_days
        yield SCORE_TERMS, pd.DataFrame([{"evidence": "records", "log_days": pace}])


_PIECE_KM = 0.25


def _ranking(settings: Score, step: Step, forecast: Any) -> pd.DataFrame:
    if getattr(forecast, "known", None):
        message = (
            f"'{settings.forecast}' was told where roads closed. Score a step without 'known'."
        )
        raise InputError(step.problem(("damaged",), message))
    assets = step.table(settings.forecast, SCENARIO_DAMAGE).query("severity == 1")
    if count := int(assets["geometry"].isna().sum()):
        said = Label(
            "assets_not_scored",
            "{count} with no place are not in the ranking.",
            count=how_many(count, "asset"),
        )
        step.note("warning", "assets_not_scored", said, count, caveat="left_out")
    assets = assets.dropna(subset="geometry")
    if assets.empty:
        raise InputError(
            step.problem(("damaged",), f"no asset of '{settings.forecast}' has a place.")
        )
    shapes, chance = assets["geometry"].to_numpy(), assets.probability.to_numpy(float)
    linear = bool((shapely.length(shapes) > 0).any())
    effort = length_m(shapes) if linear else np.ones(len(shapes))
    if isinstance(forecast, RoadRecovery) and forecast.ground_failure:
        network = ShakenNetwork.of(forecast, step.muted())
        per_km = pd.Series(network.closures_per_km(), network.layout.links.link_id)
        chance = per_km[assets.asset].to_numpy()
    elif isinstance(forecast, RoadRecovery):  # whose chance is of a whole link, however long
        chance = -np.log1p(-chance.clip(max=1 - 1e-12)) / effort.clip(min=1e-3)
    at = _damaged_assets(settings, step, forecast, shapes)
    orders = {"forecast": chance, "intensity": _intensity(step, forecast, shapes)}
    turns = {name: [end[at] for end in effort_before(by, effort)] for name, by in orders.items()}
    left = {name: 1 - (start + end) / 2 for name, (start, end) in turns.items()}
    return pd.DataFrame(
        {
            "ranked_by": name,
            "places": len(at),
            "effort_left": left[name].mean().clip(0, 1),
            "found_in_first_tenth": found_by(0.1, *turns[name]),
            "found_in_first_quarter": found_by(0.25, *turns[name]),
            "gain": (gain := left[name] - left["intensity"]).mean(),
            "gain_uncertainty": standard_error(gain) if len(at) > 1 else np.nan,
        }
        for name in orders
    )


def _intensity(step: Step, forecast: Shaken, shapes: Objects) -> Floats:
    """Return the JMA intensity at each point, and its mean along each line."""
    is_line = shapely.length(shapes) > 0
    asset = np.flatnonzero(~is_line)
    lon, lat = shapely.get_coordinates(shapely.centroid(shapes[asset])).T
    weight = np.ones(len(asset))
    if is_line.any():
        cut = cut_by_lattices(shapes[is_line], [], _PIECE_KM)
        asset = np.append(asset, np.flatnonzero(is_line)[cut.owner])
        lon, lat = np.append(lon, cut.lon), np.append(lat, cut.lat)
        weight = np.append(weight, cut.length_km)
    (_, level, _), _ = intensity_at(step, str(forecast.shaking), lon, lat)
    total, whole = (np.bincount(asset, each, len(shapes)) for each in (level * weight, weight))
    return total / whole.clip(min=1e-12)


def _damaged_assets(settings: Score, step: Step, forecast: Any, shapes: Objects) -> np.ndarray:
    name = str(settings.damaged)
    if step.upstream[name].kind == "damaged_places":
        places = step.table(name, DAMAGED_PLACES)
    else:
        places = step.table(name, CLOSURE_RECORDS)
        earlier = Reported.is_earlier(places, struck_at(forecast.shaking, step, name))
        places = places[~earlier].assign(name=places.road_name)
    lon, lat = places.lon.to_numpy(float), places.lat.to_numpy(float)
    at, gap_m = Snapper(shapes).nearest(lon, lat)
    near = gap_m <= settings.within_m
    if not near.any():
        message = f"none is within {settings.within_m:g} m of an asset of '{settings.forecast}'."
        raise InputError(step.problem(("damaged",), message))
    if not near.all():
        where = pd.Series(
            [f"({x:.4f}, {y:.4f})" for x, y in zip(lon, lat, strict=True)], places.index
        )
        said = Label(
            "damage_off_assets",
            "{count:,} of {total} are over {metres:g} m from any asset, and not scored: {places}.",
            count=(~near).sum(),
            total=how_many(len(near), "damaged place"),
            metres=settings.within_m,
            places=list_of((places["name"] + " " + where).fillna(where)[~near], 5),
        )
        step.note("warning", "damage_off_assets", said, (~near).sum(), caveat="left_out")
    return at[near]
