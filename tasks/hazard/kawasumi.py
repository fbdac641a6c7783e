"""A catalogue as ruptures: each happens once in the period covered (Kawasumi's method)."""

import numpy as np
import pandas as pd

from ...data_contracts.hazard.curves import CATALOGUE
from ...data_contracts.hazard.sources import RECTANGLE
from ...labels import Label, day_of, how_many
from ...models.arrays import Floats
from ...models.hazard.gardner_knopoff_1974 import mainshocks
from ...models.hazard.kawasumi import event_rate, type_from_depth
from ...models.hazard.shaking import Ruptures
from ...problems import InputError, counted
from ...readers.times import parse_time
from ...steps.step import Step
from .kinds import Kawasumi, SiteHazard
from .ruptures import as_ruptures, note_range

_SHORT_YEARS = 500


def catalogue_ruptures(settings: SiteHazard, step: Step, lon: Floats, lat: Floats) -> Ruptures:
    name, options = str(settings.catalogue), settings.kawasumi or Kawasumi()
    events = step.table(name, CATALOGUE)
    start, end, years = _period(options, step, events.time)

    def keep(wanted: pd.Series | np.ndarray, code: str, why: str) -> pd.DataFrame:
        if left_out := len(wanted) - wanted.sum():
            step.note("info", code, f"{counted(left_out, 'event')} left out: {why}.", left_out)
        return events[wanted]

    events = keep(
        events.event_type.fillna("earthquake") == "earthquake", "not_earthquakes", "not earthquakes"
    )
    if options.decluster:
        days = (events.time - start).dt.total_seconds().to_numpy() / 86_400
        main = mainshocks(days, *events[["lon", "lat", "magnitude"]].to_numpy().T)
        events = keep(main, "declustered", "foreshocks and aftershocks")
    events = keep(events.time.between(start, end), "outside_period", "outside the period")
    events = keep(events.magnitude >= options.min_magnitude, "too_small", "below min_magnitude")
    events = keep(events.depth_km <= options.max_depth_km, "too_deep", "below max_depth_km")
    by_depth = type_from_depth(
        events.depth_km.to_numpy(), options.crustal_depth_km, options.interplate_depth_km
    )
    if untyped := events.tectonic_type.isna().sum():
        said = Label(
            "types_from_depth",
            "The types of {count} are taken from their depths.",
            count=how_many(untyped, "event"),
        )
        step.note("assumption", "types_from_depth", said, untyped)
    points = events.assign(
        event_id=events.index.astype(str),
        surface_id=events.index.astype(str),
        annual_rate=event_rate(years),
        mw=events.magnitude,
        depth_km=events.depth_km.clip(lower=0),
        type=events.tectonic_type.fillna(pd.Series(by_depth, events.index, dtype="str")),
        correction="none",
        **dict.fromkeys((*RECTANGLE, "radius_km"), 0.0),
    )
    ruptures = as_ruptures(points, points)
    distance_km = ruptures.least_distance_km(lon, lat)
    near = distance_km <= settings.max_distance_km
    if not near.any():
        message = (
            f"no earthquake of {step.path_of(name)} is left within {settings.max_distance_km:g} km."
        )
        raise InputError(step.problem(("catalogue",), message))
    used = keep(near, "too_far", "beyond max_distance_km")
    step.note(
        "info", "events_used", f"{counted(len(used), 'event')} in {years:,.1f} years.", len(used)
    )
    said = Label(
        "catalogue_points",
        "Each event is a point, and its magnitude is taken as Mw. That understates great ones.",
    )
    step.note("assumption", "point_sources", said)
    note_range(step, ruptures.take(near), distance_km[near])
    return ruptures.take(near)


def _period(
    options: Kawasumi, step: Step, times: pd.Series
) -> tuple[pd.Timestamp, pd.Timestamp, float]:
    zone = step.study["time_zone"]
    start = pd.Timestamp(parse_time(options.start, zone)) if options.start else times.min()
    end = pd.Timestamp(parse_time(options.end, zone)) if options.end else times.max()
    years = (end - start).total_seconds() / 86_400 / 365.25
    if years < 1:
        message = f"the period from {start:%Y-%m-%d} to {end:%Y-%m-%d} must be a year or more."
        raise InputError(step.problem(("kawasumi",), message))
    if not (options.start and options.end):
        said = Label(
            "period_from_events",
            "The catalogue is taken to be complete from {start} to {end}.",
            start=day_of(start),
            end=day_of(end),
        )
        step.note("assumption", "period_from_events", said, years)
    empty = 1 - (min(times.max(), end) - max(times.min(), start)) / (end - start)
    if empty > max(0.05, 10 / len(times)):
        said = Label(
            "period_not_covered",
            "The catalogue has no events in {share:.0%} of the period, which lowers every rate.",
            share=empty,
        )
        step.note("warning", "period_not_covered", said, empty, caveat="left_out")
    if years < _SHORT_YEARS:
        said = Label(
            "catalogue_short",
            "The catalogue covers {years:,.0f} years, so it lacks most earthquakes that are "
            "rarer than that, and the hazard of strong shaking may be far too low.",
            years=years,
        )
        step.note("warning", "catalogue_short", said, years, caveat="left_out")
    return start, end, years
