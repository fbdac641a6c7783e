"""The simulations of a downtime step: with independent leaves, and with the study's dependence."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...data_contracts.downtime import SIMULATED_DAYS, SIMULATED_DOWNTIME
from ...models.arrays import Keys
from ...models.downtime.leaves import Loading
from ...models.downtime.simulation import Dependence, Simulation
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES
from ...models.hazard.variability import Variability
from ...models.risk import estimates
from ...models.risk.fields import Fields
from ...steps.labels import Label, list_of
from ...steps.step import Step, Tables
from ..hazard.maps import load_map
from ..risk.earthquakes import Scatter, note_scatter, own_scatter, takes_own_scatter
from .description import Description
from .kinds import Downtime, Joint
from .loadings import describe_sites, site_places, sites_of
from .ordering import in_order

ROUND_DAYS = [0, 0.5, 1, 2, 3, 5, 7, 10, 14, 21, 30, 45, 60, 90, 120, 150, 180, 270, 365, 730]


class Simulations:
    def __init__(self, settings: Downtime, step: Step, described: Description) -> None:
        self._settings, self._step, self._described = settings, step, described
        self._asked = asked = settings.simulation or Joint()
        scatter = Variability(**settings.variability.model_dump())  # about a scenario
        self._variability = replace(scatter, sigma_log10=asked.shaking_sigma_log10)
        self.takes_own_scatter = not asked.shaking_sigma_log10 and takes_own_scatter(step, settings)
        order = in_order(
            asked.waits_for,
            lambda name, cycle: step.problem(
                ("simulation", "waits_for", name), f"these repairs wait in a cycle: {cycle}."
            ),
        )
        leaf = described.leaf
        waits = [
            (leaf[name], tuple(leaf[o] for o in asked.waits_for[name]))
            for name in order
            if name in asked.waits_for
        ]
        self._apart = {leaf[name]: f"route {name}" for name in settings.routes if name in leaf}
        together = {
            leaf[name]: route.analysis for name, route in settings.routes.items() if name in leaf
        }
        self.dependence = Dependence(
            asked.damage_correlation, waits, together if asked.shared_roads else self._apart
        )

    def maker(self, dependence: Dependence) -> Callable[[int | Keys], Simulation]:
        described, max_days = self._described, self._settings.max_days or np.inf
        names, seed = (described.leaf_names, described.site_names), self._step.study["seed"]
        return partial(
            Simulation, described.system, *names, dependence, seed=seed, max_days=max_days
        )

    def make(self, dependence: Dependence, samples: int | Keys) -> Simulation:
        return self.maker(dependence)(samples)

    @cached_property
    def independent(self) -> Simulation:
        return self.make(Dependence(road_draws=self._apart), self._settings.samples)

    @property
    def is_joint(self) -> bool:
        """Whether the study asks for the joint simulation, or its map has scatter that needs it."""
        return bool(self._settings.simulation) or self.takes_own_scatter

    @property
    def is_scattered(self) -> bool:
        return bool(self._asked.shaking_sigma_log10) or self.takes_own_scatter

    @cached_property
    def joint(self) -> Simulation:
        """The same as `independent`, unless `is_joint`."""
        return (
            self.make(self.dependence, self._settings.samples)
            if self.is_joint
            else self.independent
        )

    def drawn(self, simulation: Simulation, loading: Loading) -> Loading:
        """A scenario's loading, sample by sample."""
        loading = replace(loading, routes=simulation.road_days(loading.routes))
        if not self.is_scattered or simulation is self.independent:
            return loading
        event = np.zeros(simulation.samples, int)
        factor = self.scatter.shaking(event, self.scatter.keys(event, simulation.numbers))
        at_leaves = self._described.system.leaves.from_sites(factor)
        return replace(loading, pgv_cm_s=loading.pgv_cm_s * at_leaves)

    @cached_property
    def scatter(self) -> Fields:
        """Its shaking is each site's factor on a scenario's."""
        places = site_places(self._settings, self._step, self._described)
        lon, lat = places.lon.to_numpy(float, copy=True), places.lat.to_numpy(float, copy=True)
        about = Scatter(np.full(len(lon), self._asked.shaking_sigma_log10), self._variability)
        if self.takes_own_scatter:
            about = self._own_scatter(places)
        note_scatter(self._step, about.variability)
        if (unplaced := np.isnan(lon)).any():
            message = Label(
                "sites_without_place",
                "With no lon and lat, {sites} share only the between-event scatter with other "
                "sites.",
                sites=list_of(places.index[unplaced]),
            )
            self._step.note("assumption", "sites_without_place", message)
            # Thousands of km from Japan, and hundreds from each other.
            lat[unplaced], lon[unplaced] = (
                np.array(np.divmod(np.arange(unplaced.sum()), 90)) * 4 - 70
            )
        earthquakes = about.around(lon, lat, np.ones(len(lon)))
        return Fields(earthquakes, self._step.study["seed"], self._step.workers)

    def _own_scatter(self, places: pd.DataFrame) -> Scatter:
        """A site whose rows give its shaking has none."""
        settings, step = self._settings, self._step
        given = sites_of(settings, step).dropna(subset=list(SHAKING_MEASURES), how="all").site
        mapped = places.drop(index=given, errors="ignore").dropna()
        found = load_map(step.muted(), str(settings.shaking), "pgv_cm_s")
        lon, lat = mapped.to_numpy(float).T
        where = lon, lat, settings, describe_sites(settings, step, mapped), "site"
        scatter = own_scatter(step, settings, found, found.sigmas_at(step, *where), "pgv_cm_s")
        message = Label(
            "exact_at_median",
            "The exact figures are at the median of '{name}'. Its scatter is in the joint "
            "simulation, and in the tables of loss, damage and stops.",
            name=found.name,
        )
        step.note("assumption", "exact_at_median", message)
        sigma = pd.Series(scatter.sigma_log10, mapped.index).reindex(places.index, fill_value=0)
        return replace(scatter, sigma_log10=sigma.to_numpy())

    def tables(self, plan: int, drawn: Loading) -> Tables:
        days = np.union1d(ROUND_DAYS, self._settings.days).astype(float)
        result = self.joint.run(plan, drawn, days)
        total = result.total_days[:, [self._described.system.top]].astype(float)
        summary = {
            **estimates.traced_mean(total).columns("expected_days"),
            **estimates.quantile(total, 0.5).columns("median_days"),
            **estimates.quantile(total, 0.9).columns("p90_days"),
        }
        by_day = {
            "day": days,
            **estimates.share(result.running.sum(axis=0), len(total)).columns("running"),
            **estimates.share((total <= days).sum(axis=0), len(total)).columns("total_within"),
        }
        return {SIMULATED_DOWNTIME: pd.DataFrame(summary), SIMULATED_DAYS: pd.DataFrame(by_day)}
