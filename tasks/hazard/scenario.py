"""The model scenario."""

import numpy as np
import pandas as pd

from ...data_contracts.hazard.maps import SCENARIO_MAP, SCENARIO_RUPTURE
from ...data_contracts.hazard.sources import (
    FAULT_PATCHES,
    PATTERN_EARTHQUAKES,
    RECTANGLE,
    SITE_AMPLIFICATION,
)
from ...labels import Label, term
from ...models.arrays import Floats
from ...models.hazard.midorikawa_1999 import convert
from ...models.hazard.shaking import Ruptures, Shaking
from ...models.hazard.si_midorikawa_1999 import FARTHEST_KM, PGA_SIGMA_LOG10
from ...models.hazard.variability import Variability, motion_at
from ...readers.times import parse_time
from ...steps.step import Step, Tables
from .bulletin import bulletin_of, stated_rupture
from .cells import Cells, cells_of
from .kinds import Rupture, Scenario
from .observed import Conditioned, conditioned
from .ruptures import as_ruptures, note_range
from .source_names import named_rupture


def check(settings: Scenario, step: Step) -> None:
    bulletin_of(settings, step)
    _ruptures(settings, step)


def compute(settings: Scenario, step: Step) -> Tables:
    rupture, ruptures = _ruptures(settings, step)
    ground = step.table(settings.ground, SITE_AMPLIFICATION)
    lon, lat = cells_of(ground).centres()
    cells, tables = _shaken(settings, step, ruptures, ground.assign(lon=lon, lat=lat))
    note_range(step, ruptures, cells.distance_km.to_numpy().min(keepdims=True))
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
    if (nearest_km := cells.distance_km.min()) > FARTHEST_KM:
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
    return {SCENARIO_MAP: cells, SCENARIO_RUPTURE: _dated(settings, step, rupture)} | tables


def with_own_shaking(
    step: Step, name: str, cells: Cells, nearest: pd.DataFrame, lon: Floats, lat: Floats
) -> pd.DataFrame:
    """The scenario `name` at some places, from the `nearest` row of its map to each.

    A place off the map lacks only its ground. Its distance from the rupture is its own.
    """
    rows, settings = nearest.reset_index(drop=True), step.upstream[name].settings
    assert isinstance(settings, Scenario)
    if not (off := cells.containing(lon, lat) < 0).any():
        return rows
    places, step = rows[off].assign(lon=lon[off], lat=lat[off]), step.muted()
    places["amplification"] = places.pgv_cm_s / places.bedrock_pgv_cm_s
    own, _ = _shaken(settings, step, _ruptures(settings, step)[1], places)
    return pd.concat([rows[~off], own]).sort_index()


def _shaken(
    settings: Scenario, step: Step, ruptures: Ruptures, places: pd.DataFrame
) -> tuple[pd.DataFrame, Tables]:
    """Places with an `amplification` become rows of the map. The tables are of any readings."""
    lon, lat = places.lon.to_numpy(), places.lat.to_numpy()
    constant = settings.variability.sigma_log10 if settings.variability else None

    def prior(lon: Floats, lat: Floats, constant: float | None = constant) -> tuple[Floats, Floats]:
        found = Shaking(ruptures, lon, lat, Variability()).bedrock(slice(None), slice(None))
        median, sigma = (part[0].astype(float) for part in found)
        return median, sigma if constant is None else np.full(len(lon), constant)

    median, published = prior(lon, lat, None)
    sigma = published if constant is None else np.full(len(lon), constant)
    given = Conditioned(0.0, 1.0, {})
    if settings.readings:
        given = conditioned(settings, step, prior, lon, lat)
    factor = 10 ** (sigma * given.mean)
    bedrock = motion_at(median, published.astype(np.float32), settings.sigmas) * factor
    on_rock = Shaking(ruptures, lon, lat, Variability(PGA_SIGMA_LOG10))
    pga = on_rock.rock_pga(slice(None), slice(None))
    pgv = bedrock * places.amplification.to_numpy()
    rows = places.assign(
        distance_km=ruptures.distance_km(on_rock.sites_km)[0],
        bedrock_pgv_cm_s=bedrock,
        bedrock_pga_gal=motion_at(*pga, settings.sigmas)[0] * factor,
        published_sigma_log10=published,
        sigma_log10=sigma * given.deviation if settings.variability else np.nan,
        pgv_cm_s=pgv,
        jma_intensity=np.maximum(convert(pgv, "pgv_cm_s", "jma_intensity"), 0),
    )
    return rows, given.tables


def _dated(settings: Scenario, step: Step, rupture: pd.DataFrame) -> pd.DataFrame:
    if (bulletin := bulletin_of(settings, step)) is not None:
        rupture = rupture.assign(occurred_at=bulletin.occurred_at)
        rupture = rupture if settings.sources else rupture.assign(source_name=bulletin.region)
    if settings.occurred_at:
        return rupture.assign(occurred_at=parse_time(settings.occurred_at, step.study["time_zone"]))
    return rupture


def as_rupture_rows(rupture: Rupture) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Its row of ruptures, and of their patches."""
    given = rupture.model_dump() | {"event_id": None, "surface_id": "given"}
    row = pd.DataFrame([given]).assign(annual_rate=0.0, correction="none")
    return row, row.assign(**{name: given[name] or 0.0 for name in RECTANGLE})


def _ruptures(settings: Scenario, step: Step) -> tuple[pd.DataFrame, Ruptures]:
    """The one rupture, as a row and as the model takes it."""
    if name := settings.sources:
        rupture = named_rupture(step, name, settings.source)
        patches, patterns = (step.table(name, c) for c in (FAULT_PATCHES, PATTERN_EARTHQUAKES))
    else:
        (rupture, patches), patterns = as_rupture_rows(stated_rupture(settings, step)), None
    return rupture, as_ruptures(rupture, patches.assign(radius_km=0.0), patterns)
