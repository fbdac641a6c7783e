"""Put a plant under its earthquakes: each scenario of its sites, or all of a source model's."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data_contracts.columns import MEASURES
from ...data_contracts.hazard.sites import SITES
from ...data_contracts.hazard.sources import SOURCES
from ...data_contracts.names import Naming
from ...data_contracts.validation import conform
from ...labels import Label, Reason, list_of, term
from ...models import draws
from ...models.arrays import Bools, Floats, Ints, Keys
from ...models.downtime.simulation import (
    Dependence,
    GivenRoutes,
    Plant,
    RouteLeaves,
    SampledPlant,
    Simulation,
    loading_at,
    with_water,
)
from ...models.downtime.system import Loading
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES, convert
from ...models.risk.earthquakes import Earthquakes, one_earthquake
from ...models.risk.fields import OF_DRAWS, Fields
from ...problems import InputError, Problem, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.settings import Key
from ...steps.step import Step
from ..hazard.maps import Places, has_own_scatter
from ..hazard.options import Shaken, VariabilityOptions
from ..risk.causes import tsunami_maps
from ..risk.earthquakes import check_places, earthquakes_at, is_scattered
from .causes import check_causes, warn_of_dry_ports
from .description import NamedSystem, components_of
from .fault_tree import in_order
from .kinds import PORT_LEAST_INTENSITY, Annual, Downtime, Joint
from .roads import NO_ROUTES, routes_on_map, routes_on_sources, scenario_days


class ScenarioLoading(NamedTuple):
    """One earthquake at the leaves, and what it does to them at its median shaking."""

    earthquakes: Earthquakes
    loading: Loading


class PlantReader:
    """Turns a step's sites, hazard and dependence into plants of `models.downtime`."""

    def __init__(self, settings: Downtime, step: Step, described: NamedSystem) -> None:
        self._settings, self._step, self._described = settings, step, described
        self._leaves, self._seed = described.system.leaves, step.study["seed"]
        self._map, asked = _map_of(settings, step), settings.simulation or Joint()
        scattered = is_scattered(step, self._map)
        models = (step.upstream.get(name) for name in settings.ground_failure or ())
        correlated = any(getattr(model.settings, "correlation", 0) for model in models if model)
        # Only the joint simulation can have scatter, or squares that fail together.
        self.is_joint = bool(settings.simulation) or scattered or correlated
        self._roads_in_draws = scattered and asked.shared_roads
        order = in_order(
            asked.waits_for,
            lambda name, cycle: step.problem(
                ("simulation", "waits_for", name), f"these repairs wait in a cycle: {cycle}."
            ),
        )
        leaf = described.leaf
        waits = [
            (own, tuple(at for other in asked.waits_for[name] for at in described.leaves_of(other)))
            for name in order
            if name in asked.waits_for
            for own in described.leaves_of(name)
        ]
        routes = {name: route for name, route in settings.routes.items() if name in leaf}
        apart = {leaf[name]: f"route {name}" for name in routes}
        together = {leaf[name]: route.analysis for name, route in routes.items()}
        self._independent = Dependence(road_draws=apart)
        self._joint = Dependence(
            asked.damage_correlation, waits, together if asked.shared_roads else apart
        )

    def independent(self) -> Simulation:
        """Return draws of one earthquake in which the leaves have nothing in common."""
        first = one_earthquake().keys(self._seed, OF_DRAWS)
        keys = draws.bits(first, np.arange(self._settings.samples))
        return self._simulation(self._independent)(keys)

    def scenarios(self, routes: GivenRoutes) -> dict[str, ScenarioLoading]:
        """Return the scenarios by name. With a source model to go by, there may be none."""
        settings, step, leaves = self._settings, self._step, self._leaves
        table = self._sites()
        names = sorted(table.scenario.dropna().unique()) or [
            settings.shaking or settings.flood_map or "given"
        ]
        if settings.yearly and table[list(MEASURES)].isna().all(axis=None):
            if names == ["given"]:
                return {}
            if names == [settings.flood_map] != [settings.shaking] and any(
                self._described.shaken_in
            ):
                message = (
                    "with 'sources', give a map for each source, as in {ANNKI: nankai_depths}."
                )
                raise InputError(step.problem(("tsunami",), message))
        magnitudes = self._magnitudes(names)
        used = set(components_of(settings, step).site)
        for site in sorted(set(table.site) - used):
            message = Label(
                "unused_site",
                "No component is at the site '{site}'.{hint}",
                site=site,
                hint=suggest(site, used),
            )
            step.note("warning", "unused_site", message, caveat="left_out")
        problems: list[Problem] = []
        found = {}
        for name in names:
            sites = _in_scenario(table, name).reindex(self._described.site_names)
            pgv, water = self._stated(name, sites, problems)
            if problems:
                continue
            hazard = self._map.model_copy(update={"mw": magnitudes[name]})
            earthquakes = self._earthquakes(hazard, sites, pgv)[0]
            earthquakes = with_water(earthquakes, water[None], np.zeros(1, int))
            check_causes(settings, step, leaves, self._described.leaf_names, earthquakes)
            pgv = earthquakes.median()
            loading = self._described.system.by_square(loading_at(leaves, earthquakes, pgv))
            loading = replace(loading, routes=routes.days, route_causes=routes.causes)
            found[name] = ScenarioLoading(earthquakes, loading)
            at_ports = convert(pgv[leaves.type == "port"], "pgv_cm_s", "jma_intensity")
            if (at_ports < PORT_LEAST_INTENSITY).any():
                message = Label(
                    "port_in_weak_shaking",
                    "In '{scenario}' a port has under JMA {intensity}, where the paper's curve "
                    "still stops it often, and for months.",
                    scenario=name,
                    intensity=PORT_LEAST_INTENSITY,
                )
                step.note("warning", "port_in_weak_shaking", message)
        raise_if_any(problems)
        if len(routes.days) < (leaves.type == "route").sum() and not step.checking:
            message = Label(
                "roads_open_in_scenarios",
                "The routes stay open in the scenarios, which have no map to close them.",
            )
            step.note("warning", "roads_open", message, caveat="left_out")
        if routes.days and len(found) > 1:
            step.note(
                "warning",
                "routes_in_every_scenario",
                "The routes' closures are those of their own step in every scenario.",
            )
        return found

    def in_scenario(self, scenario: ScenarioLoading) -> SampledPlant:
        """Return the plant in one earthquake, with the study's dependence if it is joint."""
        (earthquakes, loading), routes = scenario, self._routes_on_map
        if earthquakes.variability.sigma_log10 is None or earthquakes.imported:
            message = Label(
                "exact_at_median",
                "The exact figures are at the median of '{name}'. Its scatter is in the joint "
                "simulation, and in the tables of loss, damage and stops.",
                name=self._map.shaking,
            )
            caveat: Reason | None = "left_out" if earthquakes.imported else None
            self._step.note("assumption", "exact_at_median", message, caveat=caveat)
        drawn = {leaf for network in routes for leaf, _, _ in network.leaves}
        given_days = {leaf: days for leaf, days in loading.routes.items() if leaf not in drawn}
        causes = {leaf: loading.route_causes[leaf] for leaf in given_days}
        return self._plant(
            earthquakes,
            self._joint if self.is_joint else self._independent,
            [GivenRoutes(given_days, causes)],
            np.zeros(1, int),
            routes,
            self._settings.samples,
        )

    def over_sources(self) -> tuple[SampledPlant, pd.DataFrame]:
        """Return the plant in all the earthquakes, and the table of those."""
        settings, step = self._settings, self._step
        described, leaves = self._described, self._leaves
        annual, hazard = settings.yearly, settings.on_sources
        assert annual
        sites = self._site_places()
        key = ("annual", "sources") if annual.sources else ("sources",)
        raise_if_any(list(self._annual_problems(annual, sites)))
        earthquakes, events = self._earthquakes(hazard, sites, np.nan, key)

        def by_leaf(by_site: dict[str, float]) -> Floats:
            return leaves.from_sites(np.array([by_site.get(site, np.nan) for site in sites.index]))

        stated, given, port = [], [], leaves.type == "port"
        for source, own in annual.by_source.items():
            stated.append(np.where(port, by_leaf(own.tsunami_height_m), by_leaf(own.depth_m)))
            instead = ("annual", "by_source", source, "roads"), str(own.roads)
            given.append(
                scenario_days(settings, step, described, instead) if own.roads else NO_ROUTES
            )
        # Row -1, the last, is for sources that have no effects given.
        row = pd.Index(list(annual.by_source)).get_indexer(events.source_id)
        water_m = np.array([*stated, np.full(len(port), np.nan)])
        mapped = events.event_id.isin(tsunami_maps(step, hazard).index).to_numpy()
        warn_of_dry_ports(step, leaves, water_m[row[mapped]], events.source_id[mapped])
        water_m[:, port] = np.nan_to_num(water_m[:, port])
        earthquakes = with_water(earthquakes, water_m, row)
        check_causes(settings, step, leaves, described.leaf_names, earthquakes)
        sampled = self._plant(
            earthquakes,
            self._joint,
            given,
            row,
            list(routes_on_sources(settings, step, described, events.event_id)),
            annual.samples,
            annual.port_least_intensity,
        )
        _note_annual(step, annual, hazard, sampled.plant, set(events.source_id))
        return sampled, events

    def check_sources(self) -> None:
        if len(sites := self._site_places().dropna()):
            # Any fields can give this measure, and the step itself asks for those of its curves.
            places = replace(self._places(sites), measure="jma_intensity")
            check_places(self._step, self._settings.on_sources, places)

    def _plant(
        self,
        earthquakes: Earthquakes,
        dependence: Dependence,
        given: list[GivenRoutes],
        source: Ints,
        routes: list[RouteLeaves],
        samples: int,
        port_least_intensity: float = -np.inf,
    ) -> SampledPlant:
        workers, simulation = self._step.workers, self._simulation(dependence)
        fields = Fields(earthquakes, self._seed, workers)
        plant = Plant(simulation, self._leaves, fields, given, source, routes, port_least_intensity)
        return SampledPlant(plant, samples, self._seed, workers)

    def _simulation(self, dependence: Dependence) -> Callable[[Keys], Simulation]:
        described, max_days = self._described, self._settings.max_days or np.inf
        named = described.system, described.leaf_names, described.site_names
        return partial(Simulation, *named, dependence, seed=self._seed, max_days=max_days)

    @cached_property
    def _routes_on_map(self) -> list[RouteLeaves]:
        if not self._roads_in_draws:
            return []
        return list(routes_on_map(self._settings, self._step, self._described, self._map))

    def _sites(self) -> pd.DataFrame:
        settings, step = self._settings, self._step
        table = step.table(settings.sites, SITES)
        if not settings.map_only:
            return table
        flooded = table[["depth_m", "tsunami_height_m"]].notna().any(axis=None)
        if flooded and not settings.flood_map:
            message = "The sites' own tsunami is set aside with their shaking, so none is counted."
            step.note("warning", "tsunami_left_out", message, caveat="left_out")
        places = table.groupby("site", as_index=False)[["lon", "lat"]].first()
        dry = {"tsunami_height_m": 0.0} | ({} if settings.flood_map else {"depth_m": 0.0})
        return conform(places.assign(**dry), SITES)

    def _magnitudes(self, scenarios: list[str]) -> Mapping[str, float | None]:
        settings, step = self._settings, self._step
        if settings.ground_failure:
            self._site_places()  # which refuses a site that moves between scenarios
        if not isinstance(settings.mw, dict):
            return dict.fromkeys(scenarios, settings.mw)
        known = Known(step, Naming("scenario"), scenarios, step.path_of(settings.sites))
        given = known.keys(settings.mw, ("mw",))
        if given.keys() != set(scenarios):
            message = f"it must give a magnitude for just these scenarios: {list_of(scenarios)}."
            raise InputError(step.problem(("mw",), message))
        return given

    def _stated(
        self, scenario: str, sites: pd.DataFrame, problems: list[Problem]
    ) -> tuple[Floats, Floats]:
        """Return by leaf the PGV and the water that its site states, or NaN. Add to `problems`."""
        settings, leaves, shaken_in = self._settings, self._leaves, self._described.shaken_in
        pgv, port = np.zeros(len(leaves.type)), leaves.type == "port"
        needs = {name: shaken_in == name for name in set(shaken_in) - {""}}
        # A curve for water beside one for shaking needs no depth, unless there is a tsunami.
        floods = bool(settings.flood_map) or sites.depth_m.notna().any()
        is_first = leaves.component == np.arange(len(port))
        needs["depth_m"] = (leaves.measure == "depth_m") & (floods | is_first)
        for measure, needing in sorted((needs | {"tsunami_height_m": port}).items()):
            values = self._at_sites(sites.iloc[np.unique(leaves.site[needing])], measure)
            mapped, how = None, "Give it, even if it is 0."
            if measure in SHAKING_MEASURES:
                at_leaves = values.reindex(sites.index).to_numpy()[leaves.site[needing]]
                pgv[needing] = convert(at_leaves, measure, "pgv_cm_s")
                mapped = settings.shaking
                how = "Give it, or lon and lat and a map as 'shaking', or else 'sources'."
            elif measure == "depth_m":
                mapped = settings.flood_map
                how = "Give it, even if it is 0, or lon and lat and a map as 'tsunami'."
            message = f"its components need {measure}, and it has none. {how}"
            for site in values.index[
                values.isna() & (sites.lon[values.index].isna() | (not mapped))
            ]:
                place = f"site '{site}', scenario '{scenario}'"
                problems.append(Problem(self._step.path_of(settings.sites), place, message))
        height_m, depth_m = leaves.from_sites(
            sites[["tsunami_height_m", "depth_m"]].to_numpy(float).T
        )
        return pgv, np.where(port, height_m, depth_m)

    def _at_sites(self, sites: pd.DataFrame, measure: str) -> pd.Series:
        step = self._step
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
        return values

    def _earthquakes(
        self,
        hazard: Shaken,
        sites: pd.DataFrame,
        stated_pgv_cm_s: Floats | float,
        key: Key = ("sources",),
    ) -> tuple[Earthquakes, pd.DataFrame]:
        """Return `earthquakes_at` each leaf, in the measure of its curve."""
        step, leaves, sites = self._step, self._leaves, sites[["lon", "lat"]].astype(float)
        if (unplaced := sites.lon.isna()).any() and hazard.ground_failure:
            place, message = (
                f"site {list_of(sites.index[unplaced])}",
                "ground failure needs its lon and lat.",
            )
            raise InputError(Problem(step.path_of(self._settings.sites), place, message))
        if unplaced.any() and is_scattered(step, hazard):
            message = Label(
                "sites_without_place",
                "With no lon and lat, {sites} share only the between-event scatter with other "
                "sites.",
                sites=list_of(sites.index[unplaced]),
            )
            step.note("assumption", "sites_without_place", message)
        # They are put thousands of km from Japan, and hundreds from each other.
        row, column = np.divmod(np.arange(unplaced.sum()), 90)
        sites.loc[unplaced, "lat"], sites.loc[unplaced, "lon"] = 4.0 * row - 70, 4.0 * column - 70
        if sites.empty:  # a tree of routes alone
            sites = pd.DataFrame({"lon": [0.0], "lat": 0.0})
        # Leaves at one site with one measure share a place. One with no site takes the first
        # site, and one that needs no shaking takes any place that its site has.
        site, measure = leaves.site.clip(min=0), self._described.shaken_in
        own = pd.Series(np.arange(len(site))).where(measure != "")
        like = own.fillna(own.groupby(site).transform("first")).fillna(own.index.to_series())
        like = like.to_numpy(int)
        place = pd.MultiIndex.from_arrays([site[like], measure[like]]).factorize()[0]
        first = like[np.unique(place, return_index=True)[1]]
        places = replace(
            self._places(sites.iloc[site[first]]),
            measure=measure[first],
            stated_pgv_cm_s=np.where(measure != "", stated_pgv_cm_s, 0)[first],
        )
        earthquakes, events = earthquakes_at(step, hazard, places, key)
        return earthquakes.at(place), events

    def _places(self, sites: pd.DataFrame) -> Places:
        path, sites = self._step.path_of(self._settings.sites), sites[["lon", "lat"]].astype(float)

        def describe(chosen: Bools) -> list[tuple[str, str]]:
            places = (
                Label("site_at", "site '{name}' at ({lon:g}, {lat:g})", name=name, lon=lon, lat=lat)
                for name, lon, lat in dict.fromkeys(sites[chosen].itertuples())
            )
            return [(path, place) for place in places]

        return Places(sites.lon.to_numpy(), sites.lat.to_numpy(), describe, "site")

    def _site_places(self) -> pd.DataFrame:
        step, name = self._step, self._settings.sites
        by_site = step.table(name, SITES).groupby("site")[["lon", "lat"]]
        if len(moving := by_site.nunique().query("lon > 1 or lat > 1")):
            place = f"site {list_of(moving.index)}"
            raise InputError(Problem(step.path_of(name), place, "its rows give different places."))
        return by_site.first().reindex(self._described.site_names)

    def _annual_problems(self, annual: Annual, places: pd.DataFrame) -> Iterator[Problem]:
        step = self._step
        if places.empty:
            yield step.problem(
                ("annual",) if annual.sources else ("sources",),
                "the tree has no component for an earthquake to shake.",
            )
        for site in places.index[places.lon.isna()]:
            yield Problem(
                step.path_of(self._settings.sites),
                f"site '{site}'",
                "annual figures need its lon and lat.",
            )
        sources = list(step.table(str(self._settings.on_sources.sources), SOURCES).source_id)
        for source, effects in annual.by_source.items():
            key = ("annual", "by_source", source)
            if source not in sources:
                yield step.problem(key, f"there is no source '{source}'.{suggest(source, sources)}")
            for site in sorted({*effects.tsunami_height_m, *effects.depth_m} - set(places.index)):
                yield step.problem(
                    key, f"no component of the tree is at '{site}'.{suggest(site, places.index)}"
                )


def _map_of(settings: Downtime, step: Step) -> Shaken:
    """Return the step's map, with the scatter that the joint simulation has about it."""
    sigma = settings.simulation.shaking_sigma_log10 if settings.simulation else 0
    asked: VariabilityOptions | None = settings.variability
    if sigma:
        asked = settings.variability.model_copy(update={"sigma_log10": sigma})
    elif sigma == 0 and not has_own_scatter(step, settings.shaking):
        asked = None
    elif sigma == 0 and settings.variability.sigma_log10 is not None:
        asked = VariabilityOptions(sigma_log10=0)  # the stated sigma is for the annual figures
    return settings.on_map(settings.shaking, asked).model_copy(
        update={"tsunami": settings.flood_map}
    )


def _in_scenario(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return the sites' rows of a scenario, filled from those that are for all scenarios."""
    own = table[table.scenario == name].set_index("site")
    common = table[table.scenario.isna()].set_index("site")
    # A scenario's own shaking, in whatever measure, replaces that given for all scenarios.
    shaken = own.index[own[list(SHAKING_MEASURES)].notna().any(axis=1)]
    common.loc[common.index.isin(shaken), list(SHAKING_MEASURES)] = np.nan
    return own.combine_first(common)


def _note_annual(
    step: Step, annual: Annual, hazard: Shaken, plant: Plant, in_reach: set[str]
) -> None:
    kinds, note, reach_km = plant.leaves.type, step.note, hazard.max_distance_km
    by_source = {n: effects for n, effects in annual.by_source.items() if n in in_reach}
    if far := sorted(annual.by_source.keys() - in_reach):
        within = (
            Label("no_rupture_within", " within {km:g} km. Raise 'max_distance_km'", km=reach_km)
            if reach_km
            else ""
        )
        message = Label(
            "source_out_of_reach",
            "The tsunami and roads of {sources} are not counted: it has no rupture{within}.",
            sources=list_of(far),
            within=within,
        )
        note("warning", "source_out_of_reach", message, len(far), caveat="left_out")
    flooding = [
        name for name, effects in by_source.items() if effects.tsunami_height_m or effects.depth_m
    ]
    flooding = list(dict.fromkeys([*flooding, *(hazard.tsunami or ())]))
    wet = (kinds == "port").any() or (plant.leaves.measure == "depth_m").any()
    but = (
        Label("except_from", ", except from {sources}", sources=list_of(flooding))
        if flooding
        else ""
    )
    message = Label("no_tsunami_but", "The annual figures have no tsunami{but}.", but=but)
    if annual.by_source or not hazard.tsunami:  # of maps alone, the core has said so
        note(
            "warning" if wet else "assumption",
            "no_tsunami",
            message,
            caveat="left_out" if wet else None,
        )
    if (kinds == "route").sum() > sum(len(n.leaves) for n in plant.routes):
        closing = [name for name, effects in by_source.items() if effects.roads]
        but = (
            Label("except_in", ", except in earthquakes of {sources}", sources=list_of(closing))
            if closing
            else ""
        )
        message = Label(
            "roads_open",
            "In the annual figures the routes stay open{but}. Give their step 'sources', for "
            "the closures of each draw.",
            but=but,
        )
        note("warning", "roads_open", message, caveat="left_out")
    if (kinds == "port").any():
        message = Label(
            "port_least_intensity",
            "In the annual figures, shaking below JMA {intensity:g} doesn't stop a port.",
            intensity=annual.port_least_intensity,
        )
        note("assumption", "port_least_intensity", message)
