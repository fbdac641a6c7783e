"""The model site_hazard."""

import numpy as np
import pandas as pd

from ...data_contracts.hazard.curves import SITE_HAZARD
from ...data_contracts.hazard.sites import SITES
from ...labels import Label
from ...models.hazard.shaking import Shaking
from ...models.hazard.site_hazard import level_once_in
from ...models.hazard.variability import Variability
from ...models.risk.earthquakes import Earthquakes
from ...models.risk.integration import integrate
from ...problems import InputError, Problem, listing, raise_if_any
from ...steps.step import Step, Tables
from ..risk.earthquakes import Places, earthquakes_at, for_pga
from .kawasumi import catalogue_ruptures
from .kinds import SiteHazard
from .mesh_map import amplification_at, named
from .options import Shaken, VariabilityOptions

_NEVER = 1e-11  # a rate below this is the convolution's rounding
_MOST_HEADLINES = 10


def compute(settings: SiteHazard, step: Step) -> Tables:
    sites = _places(settings, step)
    lon, lat, pga = sites.lon.to_numpy(), sites.lat.to_numpy(), settings.measure == "pga_gal"
    path = step.path_of(settings.sites)
    ground = (
        amplification_at(step, settings.ground, sites, settings.measure, settings, path)
        if settings.ground
        else np.ones(len(sites))  # the bedrock itself
    )
    scatter = VariabilityOptions(sigma_log10=settings.sigma_log10, truncation=settings.truncation)
    if settings.sources:
        hazard = Shaken(
            sources=settings.sources,
            variability=scatter,
            max_distance_km=settings.max_distance_km,
            median_spacing_m=0,
        )
        places = Places(lon, lat, named(path, sites), "site", on_bedrock=pga, amplification=ground)
        earthquakes = earthquakes_at(step, hazard, places)[0]
    else:
        ruptures = catalogue_ruptures(settings, step, lon, lat)
        variability = Variability(**scatter.model_dump())
        variability = for_pga(step, variability, ruptures) if pga else variability
        shaking = Shaking(ruptures, lon, lat, variability, settings.max_distance_km)
        earthquakes = Earthquakes.of_ruptures(shaking, ground, None, settings.measure)
    levels, rates = integrate(earthquakes, None, step.workers).hazard_curves()
    rates[rates < _NEVER] = 0
    if len(still := sites.index[rates[:, 0] == 0]):
        message = f"no earthquake within {settings.max_distance_km:g} km shakes {listing(still)}."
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


def _places(settings: SiteHazard, step: Step) -> pd.DataFrame:
    rows = step.table(settings.sites, SITES).groupby("site")[["lon", "lat"]]
    path, count = step.path_of(settings.sites), rows.nunique().max(axis=1)
    message = "a hazard curve needs it to have one lon and lat."
    raise_if_any([Problem(path, f"site '{site}'", message) for site in count.index[count != 1]])
    return rows.first()
