"""The model site_hazard: hazard curves from a source model, or from a catalogue."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...data_contracts.hazard.curves import CATALOGUE, SITE_HAZARD
from ...data_contracts.hazard.sites import SITES
from ...data_contracts.hazard.sources import RECTANGLE
from ...labels import Label, day_of, how_many, list_of
from ...models.arrays import Floats
from ...models.hazard.gardner_knopoff_1974 import mainshocks
from ...models.hazard.kawasumi import event_rate, type_from_depth
from ...models.hazard.shaking import Ruptures, Shaking
from ...models.hazard.site_hazard import level_once_in
from ...models.hazard.variability import Variability
from ...models.risk.earthquakes import Earthquakes
from ...models.risk.integration import integrate
from ...problems import InputError, Problem, raise_if_any
from ...readers.times import parse_time
from ...steps.step import Step, Tables
from ..risk.earthquakes import earthquakes_at, for_pga
from .kinds import Kawasumi, SiteHazard
from .maps import Places, amplification_at, check_ground
from .options import Shaken, VariabilityOptions
from .ruptures import as_ruptures, note_range

_NEVER = 1e-11  # a rate below this is the convolution's rounding
_MOST_HEADLINES = 10
_SHORT_YEARS = 500


def compute(settings: SiteHazard, step: Step) -> Tables:
    sites = _sites(step, settings.sites)
    pga = settings.measure == "pga_gal"
    places = Places.of_table(step.path_of(settings.sites), sites, on_bedrock=pga)
    ground: Floats = np.ones(len(sites))  # the bedrock itself
    if settings.ground:
        check_ground(step, settings.ground, settings.measure)
        ground = amplification_at(step, settings.ground, places, settings)
    scatter = VariabilityOptions(sigma_log10=settings.sigma_log10, truncation=settings.truncation)
    if settings.sources:
        hazard = Shaken(
            sources=settings.sources,
            variability=scatter,
            max_distance_km=settings.max_distance_km,
            median_spacing_m=0,
        )
        earthquakes = earthquakes_at(step, hazard, replace(places, amplification=ground))[0]
    else:
        name, options = str(settings.catalogue), settings.kawasumi or Kawasumi()
        ruptures = _catalogue_ruptures(step, name, options, places, settings.max_distance_km)
        variability = Variability(**scatter.model_dump())
        variability = for_pga(step, variability, ruptures) if pga else variability
        shaking = Shaking(ruptures, places.lon, places.lat, variability, settings.max_distance_km)
        earthquakes = Earthquakes.of_ruptures(shaking, ground, None, settings.measure)
    levels, rates = integrate(earthquakes, None, step.workers).hazard_curves()
    rates[rates < _NEVER] = 0
    if len(still := sites.index[rates[:, 0] == 0]):
        message = f"no earthquake within {settings.max_distance_km:g} km shakes {list_of(still)}."
        raise InputError(Problem(step.path_of(settings.sites), "", message))

    curves = []
    for site, factor, rate in zip(sites.itertuples(), ground, rates, strict=True):
        end = np.count_nonzero(rate) + 1
        points = {"intensity": factor * levels[:end], "annual_rate": rate[:end]}
        curves.append(
            pd.DataFrame({"site": site.Index, "lon": site.lon, "lat": site.lat, **points})
        )
        for years in (50, 475, 2475) * (len(sites) <= _MOST_HEADLINES):
            at = level_once_in(years, factor * levels, rate)
            figure = Label("once_in", "Once in {years} years", years=f"{years:,}")
            step.headline(site.Index, figure, at, settings.measure)
    return {
        SITE_HAZARD: pd.concat(curves).assign(
            fractile="mean",
            measure=settings.measure,
            level="surface" if settings.ground else "bedrock",
            includes_scatter=settings.sigma_log10 != 0,
        )
    }


def _sites(step: Step, name: str) -> pd.DataFrame:
    rows = step.table(name, SITES).groupby("site")[["lon", "lat"]]
    path, count = step.path_of(name), rows.nunique().max(axis=1)
    message = "a hazard curve needs it to have one lon and lat."
    raise_if_any([Problem(path, f"site '{site}'", message) for site in count.index[count != 1]])
    return rows.first()


def _catalogue_ruptures(
    step: Step, name: str, options: Kawasumi, places: Places, reach_km: float
) -> Ruptures:
    """Take each earthquake of a catalogue to happen once in its period, by Kawasumi's method."""
    events = step.table(name, CATALOGUE)
    start, end, years = _period(options, step, events.time)

    def keep(wanted: pd.Series | np.ndarray, code: str, why: str) -> pd.DataFrame:
        if left_out := len(wanted) - wanted.sum():
            step.note("info", code, f"{how_many(left_out, 'event')} left out: {why}.", left_out)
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
    distance_km = ruptures.least_distance_km(places.lon, places.lat)
    near = distance_km <= reach_km
    if not near.any():
        message = f"no earthquake of {step.path_of(name)} is left within {reach_km:g} km."
        raise InputError(step.problem(("catalogue",), message))
    used = keep(near, "too_far", "beyond max_distance_km")
    step.note(
        "info", "events_used", f"{how_many(len(used), 'event')} in {years:,.1f} years.", len(used)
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
