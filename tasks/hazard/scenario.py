"""The model scenario."""

import numpy as np
import pandas as pd

from ...data_contracts.hazard.maps import SCENARIO_MAP, SCENARIO_RUPTURE
from ...data_contracts.hazard.sources import (
    FAULT_PATCHES,
    PATTERN_EARTHQUAKES,
    RECTANGLE,
    RUPTURES,
    SITE_AMPLIFICATION,
    SOURCES,
)
from ...models.arrays import Floats
from ...models.hazard.midorikawa_1999 import convert
from ...models.hazard.shaking import Shaking
from ...models.hazard.si_midorikawa_1999 import PGA_SIGMA_LOG10
from ...models.hazard.variability import Variability, motion_at
from ...problems import InputError, counted, listing, suggest
from ...readers.times import parse_time
from ...steps.labels import Label, term
from ...steps.step import Step, Tables
from .bulletin import bulletin_of, stated_rupture
from .cells import cells_of
from .kinds import Rupture, Scenario
from .observed import Conditioned, conditioned
from .ruptures import as_ruptures

_FAR_KM = 300


def check(settings: Scenario, step: Step) -> None:
    bulletin_of(settings, step)
    _rupture(settings, step)


def compute(settings: Scenario, step: Step) -> Tables:
    rupture, patches = _rupture(settings, step)
    ground = step.table(settings.ground, SITE_AMPLIFICATION)
    lon, lat = cells_of(ground).centres()
    earthquakes = step.table(settings.sources, PATTERN_EARTHQUAKES) if settings.sources else None
    ruptures = as_ruptures(rupture, patches.assign(radius_km=0.0), earthquakes)
    constant = settings.variability.sigma_log10 if settings.variability else None

    def prior(lon: Floats, lat: Floats, constant: float | None = constant) -> tuple[Floats, Floats]:
        found = Shaking(ruptures, lon, lat, Variability()).bedrock(slice(None), slice(None))
        median, sigma = (part[0].astype(float) for part in found)
        return median, sigma if constant is None else np.full(len(lon), constant)

    median, published = prior(lon, lat, None)
    sigma = published if constant is None else np.full(len(lon), constant)
    given = Conditioned(0.0, 1.0, {})
    if settings.readings:
        given = conditioned(settings, step, ground, prior)
    factor = 10 ** (sigma * given.mean)
    bedrock = motion_at(median, published.astype(np.float32), settings.sigmas) * factor
    on_rock = Shaking(ruptures, lon, lat, Variability(PGA_SIGMA_LOG10))
    pga = on_rock.rock_pga(slice(None), slice(None))
    pgv = bedrock * ground.amplification.to_numpy()
    cells = ground.assign(
        lon=lon,
        lat=lat,
        distance_km=ruptures.distance_km(on_rock.sites_km)[0],
        bedrock_pgv_cm_s=bedrock,
        bedrock_pga_gal=motion_at(*pga, settings.sigmas)[0] * factor,
        published_sigma_log10=published,
        sigma_log10=sigma * given.deviation if settings.variability else np.nan,
        pgv_cm_s=pgv,
        jma_intensity=np.maximum(convert(pgv, "pgv_cm_s", "jma_intensity"), 0),
    )
    if not settings.variability:
        level = (
            Label("sigmas_off", "{sigmas:+g}σ from the median", sigmas=settings.sigmas)
            if settings.sigmas
            else Label("the_median", "the median")
        )
        message = Label(
            "scenario_level", "Shaking is {level} everywhere, with no scatter.", level=level
        )
        step.note("assumption", "scenario_level", message)
    if (nearest_km := cells.distance_km.min()) > _FAR_KM:
        message = Label(
            "rupture_far_away",
            "The rupture is {km:,.0f} km from the nearest cell of the ground.",
            km=nearest_km,
        )
        step.note("warning", "rupture_far_away", message, nearest_km)
    subject = Label(
        "earthquake",
        "Mw {mw} {type}",
        mw=f"{rupture.mw.iloc[0]:.1f}",
        type=term(rupture["type"].iloc[0]),
    )
    step.headline(
        subject, Label("greatest_intensity", "Greatest JMA intensity"), cells.jma_intensity.max()
    )
    return {SCENARIO_MAP: cells, SCENARIO_RUPTURE: _dated(settings, step, rupture)} | given.tables


def _dated(settings: Scenario, step: Step, rupture: pd.DataFrame) -> pd.DataFrame:
    if (bulletin := bulletin_of(settings, step)) is not None:
        rupture = rupture.assign(occurred_at=bulletin.occurred_at)
        rupture = rupture if settings.source else rupture.assign(source_name=bulletin.region)
    if settings.occurred_at:
        return rupture.assign(occurred_at=parse_time(settings.occurred_at, step.study["time_zone"]))
    return rupture


def as_rupture_rows(rupture: Rupture) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Its row of ruptures, and of their patches."""
    given = rupture.model_dump() | {"event_id": None, "surface_id": "given"}
    row = pd.DataFrame([given]).assign(annual_rate=0.0, correction="none")
    return row, row.assign(**{name: given[name] or 0.0 for name in RECTANGLE})


def _rupture(settings: Scenario, step: Step) -> tuple[pd.DataFrame, pd.DataFrame]:
    if not settings.sources:
        return as_rupture_rows(stated_rupture(settings, step))

    name, wanted = str(settings.sources), str(settings.source)
    ruptures, sources = step.table(name, RUPTURES), step.table(name, SOURCES).set_index("source_id")
    found = ruptures[ruptures.event_id == wanted]
    if found.empty:
        found = ruptures[ruptures.source_id == wanted]
    if found.empty:
        called = sources.index[sources.source_name.str.casefold() == wanted.casefold()]
        found = ruptures[ruptures.source_id.isin(called)]
    if len(found) == 1:
        return found.join(sources.source_name, on="source_id"), step.table(name, FAULT_PATCHES)
    if len(found):
        each = (
            f"{row.event_id} (Mw {row.mw:.1f} at {row.lon:.1f}, {row.lat:.1f})"
            for row in found.itertuples()
        )
        count = counted(len(found), "rupture")
        message = f"'{wanted}' has {count}. Name one: {listing(each, 20)}."
    elif wanted in sources.index:
        message = f"'{wanted}' is a zone of gridded seismicity. Give a 'rupture' instead."
    else:
        named = sources.index[sources.source_name.str.contains(wanted, case=False, regex=False)]
        hint = (
            f" These have it in their name: {listing(named)}."
            if len(named)
            else suggest(wanted, sources.index)
        )
        message = f"{step.path_of(name)} has no source or rupture '{wanted}'.{hint}"
    raise InputError(step.problem(("source",), message))
