"""What each scenario does to each leaf: from the sites' table and from maps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data_contracts.columns import MEASURES
from ...data_contracts.hazard.sites import SITES
from ...data_contracts.validation import conform
from ...labels import Label, list_of, term
from ...models.arrays import Bools, Floats
from ...models.downtime.system import Loading
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES, convert
from ...models.risk.earthquakes import Earthquakes
from ...problems import InputError, Problem, listing, raise_if_any, suggest
from ...steps.settings import Key
from ...steps.step import Step
from ..hazard.maps import Describe, Places, has_own_scatter, load_map
from ..hazard.options import Shaken, VariabilityOptions
from ..risk.earthquakes import earthquakes_at, is_scattered
from .description import NamedSystem, components_of
from .kinds import PORT_LEAST_INTENSITY, Downtime


def sites_of(settings: Downtime, step: Step) -> pd.DataFrame:
    table = step.table(settings.sites, SITES)
    if not settings.map_only:
        return table
    flooded = table[["depth_m", "tsunami_height_m"]].notna().any(axis=None)
    if flooded and not settings.tsunami:
        message = "The sites' own tsunami is set aside with their shaking, so none is counted."
        step.note("warning", "tsunami_left_out", message, caveat="left_out")
    places = table.groupby("site", as_index=False)[["lon", "lat"]].first()
    dry = {"tsunami_height_m": 0.0} | ({} if settings.tsunami else {"depth_m": 0.0})
    return conform(places.assign(**dry), SITES)


class Scenario(NamedTuple):
    """One earthquake at the leaves, and what it does to them at its median shaking."""

    earthquakes: Earthquakes
    loading: Loading


def scenarios_of(
    settings: Downtime, step: Step, described: NamedSystem, routes: dict[int, Floats]
) -> dict[str, Scenario]:
    """Return the scenarios by name. With a source model to go by, there may be none."""
    table, leaves = sites_of(settings, step), described.system.leaves
    common = table[table.scenario.isna()].set_index("site")
    names = sorted(table.scenario.dropna().unique()) or [
        settings.shaking or settings.tsunami or "given"
    ]
    if settings.yearly and names == ["given"] and table[list(MEASURES)].isna().all(axis=None):
        return {}
    used = set(components_of(settings, step).site)
    for site in sorted(set(table.site) - used):
        message = Label(
            "unused_site",
            "No component is at the site '{site}'.{hint}",
            site=site,
            hint=suggest(site, used),
        )
        step.note("warning", "unused_site", message, caveat="left_out")
    loadings, problems, hazard = {}, [], hazard_of_scenarios(settings, step)
    for scenario in names:
        sites = table[table.scenario == scenario].set_index("site")
        # A scenario's own shaking, in whatever measure, replaces that given for all scenarios.
        shaken = sites.index[sites[list(SHAKING_MEASURES)].notna().any(axis=1)]
        shared = common.copy()
        shared.loc[shared.index.isin(shaken), list(SHAKING_MEASURES)] = np.nan
        sites = sites.combine_first(shared).reindex(described.site_names)
        pgv, water = np.zeros((2, len(leaves.type)))
        needs = [
            (measure, leaves.measure == measure) for measure in sorted(set(leaves.measure) - {""})
        ]
        for measure, needing in [*needs, ("tsunami_height_m", leaves.type == "port")]:
            values = _at_sites(settings, step, sites.iloc[np.unique(leaves.site[needing])], measure)
            at_leaves = values.reindex(sites.index).to_numpy()[leaves.site[needing]]
            if measure in SHAKING_MEASURES:
                pgv[needing] = convert(at_leaves, measure, "pgv_cm_s")
                values = values[sites.lon[values.index].isna() | (not settings.shaking)]
            else:
                water[needing] = at_leaves
            for site in values.index[values.isna()]:
                how = (
                    "Give it, even if it is 0."
                    if measure == "tsunami_height_m"
                    else "Give it, or lon and lat and a map as 'shaking', or else 'sources'."
                )
                place = f"site '{site}', scenario '{scenario}'"
                problems.append(
                    Problem(
                        step.path_of(settings.sites),
                        place,
                        f"its components need {measure}, and it has none. {how}",
                    )
                )
        if problems:
            continue
        earthquakes = at_leaves_of(settings, step, described, hazard, sites, pgv)[0]
        pgv[:] = earthquakes.median()
        if (
            convert(pgv[leaves.type == "port"], "pgv_cm_s", "jma_intensity") < PORT_LEAST_INTENSITY
        ).any():
            message = Label(
                "port_in_weak_shaking",
                "In '{scenario}' a port has under JMA {intensity}, where the paper's curve still "
                "stops it often, and for months.",
                scenario=scenario,
                intensity=PORT_LEAST_INTENSITY,
            )
            step.note("warning", "port_in_weak_shaking", message)
        loadings[scenario] = Scenario(earthquakes, Loading(pgv, water, routes))
    raise_if_any(problems)
    if len(routes) < (leaves.type == "route").sum() and not step.checking:
        message = Label(
            "roads_open_in_scenarios",
            "The routes stay open in the scenarios, which have no map to close them.",
        )
        step.note("warning", "roads_open", message, caveat="left_out")
    if routes and len(loadings) > 1:
        step.note(
            "warning",
            "routes_in_every_scenario",
            "The routes' closures are those of their own step in every scenario.",
        )
    return loadings


def _at_sites(settings: Downtime, step: Step, sites: pd.DataFrame, measure: str) -> pd.Series:
    values = sites[measure].astype(float)
    for other in MEASURES if measure in SHAKING_MEASURES else ():
        if other in SHAKING_MEASURES and (fresh := values.isna() & sites[other].notna()).any():
            values[fresh] = convert(sites[other][fresh].to_numpy(float), other, measure)
            message = Label(
                "sites_converted",
                "At sites, {measure} is converted from {given}.",
                measure=term(measure),
                given=term(other),
            )
            step.note("assumption", "measure_converted", message)
    placed = sites[values.isna() & sites.lon.notna()]
    if measure == "depth_m" and settings.tsunami and len(placed):
        places = as_places(settings, step, placed)
        values[placed.index] = load_map(step, settings.tsunami, measure).at(step, places, settings)
    return values


def hazard_of_scenarios(settings: Downtime, step: Step) -> Shaken:
    """Return the step's map, with the scatter that the joint simulation has about it."""
    sigma = settings.simulation.shaking_sigma_log10 if settings.simulation else 0
    asked: VariabilityOptions | None = settings.variability
    if sigma:
        asked = settings.variability.model_copy(update={"sigma_log10": sigma})
    elif sigma == 0 and not has_own_scatter(step, settings.shaking):
        asked = None
    elif sigma == 0 and settings.variability.sigma_log10 is not None:
        asked = VariabilityOptions(sigma_log10=0)  # the stated sigma is for the annual figures
    return settings.on_map(settings.shaking, asked)


def at_leaves_of(
    settings: Downtime,
    step: Step,
    described: NamedSystem,
    hazard: Shaken,
    sites: pd.DataFrame,
    stated_pgv_cm_s: Floats,
    key: Key = ("sources",),
) -> tuple[Earthquakes, pd.DataFrame]:
    """Return `earthquakes_at` each leaf, in the measure of its curve. `sites` have lon and lat."""
    leaves, sites = described.system.leaves, sites[["lon", "lat"]].astype(float)
    if (unplaced := sites.lon.isna()).any() and is_scattered(step, hazard):
        message = Label(
            "sites_without_place",
            "With no lon and lat, {sites} share only the between-event scatter with other sites.",
            sites=list_of(sites.index[unplaced]),
        )
        step.note("assumption", "sites_without_place", message)
    # They are put thousands of km from Japan, and hundreds from each other.
    sites.loc[unplaced, ["lat", "lon"]] = (
        np.transpose(np.divmod(np.arange(unplaced.sum()), 90)) * 4.0 - 70
    )
    sites = sites if len(sites) else pd.DataFrame({"lon": [0.0], "lat": 0.0})
    shaken = np.isin(leaves.measure, SHAKING_MEASURES)
    wanted = pd.MultiIndex.from_arrays(
        [leaves.site.clip(min=0), np.where(shaken, leaves.measure, "")]
    )
    first, place = np.unique(wanted.factorize()[0], return_index=True, return_inverse=True)[1:]
    rows = sites.iloc[wanted.get_level_values(0)[first]]
    places = replace(
        as_places(settings, step, rows),
        measure=leaves.measure[first],
        stated_pgv_cm_s=np.where(shaken, stated_pgv_cm_s, 0)[first],
    )
    earthquakes, events = earthquakes_at(step, hazard, places, key)
    return earthquakes.at(place), events


def describe_sites(settings: Downtime, step: Step, sites: pd.DataFrame) -> Describe:
    def describe(outside: Bools) -> list[tuple[str, str]]:
        places = (
            Label("site_at", "site '{name}' at ({lon:g}, {lat:g})", name=name, lon=lon, lat=lat)
            for name, lon, lat in dict.fromkeys(sites.loc[outside, ["lon", "lat"]].itertuples())
        )
        return [(step.path_of(settings.sites), place) for place in places]

    return describe


def site_places(settings: Downtime, step: Step, described: NamedSystem) -> pd.DataFrame:
    by_site = step.table(settings.sites, SITES).groupby("site")[["lon", "lat"]]
    if len(moving := by_site.nunique().query("lon > 1 or lat > 1")):
        raise InputError(
            Problem(
                step.path_of(settings.sites),
                f"site {listing(moving.index)}",
                "its rows give different places.",
            )
        )
    return by_site.first().reindex(described.site_names)


def as_places(settings: Downtime, step: Step, sites: pd.DataFrame) -> Places:
    describe = describe_sites(settings, step, sites)
    return Places(sites.lon.to_numpy(), sites.lat.to_numpy(), describe, "site")
