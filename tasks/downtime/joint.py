"""The simulations of a downtime step: with independent leaves, and with the study's dependence."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...data_contracts.downtime import SIMULATED_DAYS, SIMULATED_DOWNTIME
from ...labels import Label
from ...models import draws
from ...models.arrays import Keys
from ...models.downtime.simulation import Dependence, Plant, Realizations, RouteLeaves, Simulation
from ...models.risk.causes import Tsunami
from ...models.risk.earthquakes import one_earthquake
from ...models.risk.fields import OF_DRAWS, Fields
from ...models.risk.sampling import Draws
from ...steps.step import Step, Tables
from ..risk.earthquakes import is_scattered
from .description import NamedSystem
from .fault_tree import in_order
from .kinds import Downtime, Joint
from .loadings import Scenario, hazard_of_scenarios
from .roads import routes_on_map

ROUND_DAYS = [0, 0.5, 1, 2, 3, 5, 7, 10, 14, 21, 30, 45, 60, 90, 120, 150, 180, 270, 365, 730]


class Simulations:
    def __init__(self, settings: Downtime, step: Step, described: NamedSystem) -> None:
        self._settings, self._step, self._described = settings, step, described
        self._asked = asked = settings.simulation or Joint()
        self._hazard = hazard_of_scenarios(settings, step)
        self.is_scattered = is_scattered(step, self._hazard)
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

    def maker(self, dependence: Dependence) -> Callable[[Keys], Simulation]:
        described, max_days = self._described, self._settings.max_days or np.inf
        names, seed = (described.leaf_names, described.site_names), self._step.study["seed"]
        return partial(
            Simulation, described.system, *names, dependence, seed=seed, max_days=max_days
        )

    @cached_property
    def independent(self) -> Simulation:
        """Draws at the median shaking, in which the leaves have nothing in common."""
        first = one_earthquake().keys(self._step.study["seed"], OF_DRAWS)
        keys = draws.bits(first, np.arange(self._settings.samples))
        return self.maker(Dependence(road_draws=self._apart))(keys)

    @property
    def is_joint(self) -> bool:
        """Whether the study asks for the joint simulation, or its map has scatter that needs it."""
        return bool(self._settings.simulation) or self.is_scattered

    def plant(self, scenario: Scenario) -> Plant:
        """Return the plant in any draw of a scenario, with the study's dependence if it asks."""
        step, (earthquakes, loading) = self._step, scenario
        tsunami = Tsunami(loading.water_m[None], np.zeros(1, int))
        routes = self._routes_in_draws
        drawn = {leaf for network in routes for leaf, _, _ in network.leaves}
        return Plant(
            self.maker(self.dependence if self.is_joint else Dependence(road_draws=self._apart)),
            self._described.system.leaves,
            Fields(earthquakes, step.study["seed"], step.workers, [tsunami]),
            tsunami,
            [{leaf: days for leaf, days in loading.routes.items() if leaf not in drawn}],
            routes,
        )

    @cached_property
    def _routes_in_draws(self) -> list[RouteLeaves]:
        if not (self.is_scattered and self._asked.shared_roads):
            return []
        return list(routes_on_map(self._settings, self._step, self._described, self._hazard))

    def joint(self, scenario: Scenario) -> Realizations:
        """Return all of a scenario's draws, which every plan then meets."""
        plant, samples = self.plant(scenario), np.array([self._settings.samples])
        all_draws = Draws.counted(scenario.earthquakes, samples)
        if scenario.earthquakes.variability.sigma_log10 is None or scenario.earthquakes.imported:
            message = Label(
                "exact_at_median",
                "The exact figures are at the median of '{name}'. Its scatter is in the joint "
                "simulation, and in the tables of loss, damage and stops.",
                name=self._hazard.shaking,
            )
            self._step.note("assumption", "exact_at_median", message)
        return Realizations(all_draws, *plant.drawn(all_draws.event, all_draws.number))

    def tables(self, plan: int, drawn: Realizations) -> Tables:
        days = np.union1d(ROUND_DAYS, self._settings.days).astype(float)
        result, figures = drawn.simulation.run(plan, drawn.loading, days), drawn.draws
        total = result.total_days[:, [self._described.system.top]].astype(float)
        summary = {
            **figures.traced_total(total).columns("expected_days"),
            **figures.quantile(total, 0.5).columns("median_days"),
            **figures.quantile(total, 0.9).columns("p90_days"),
        }
        by_day = {
            "day": days,
            **figures.probability(result.running).columns("running"),
            **figures.probability(total <= days).columns("total_within"),
        }
        return {SIMULATED_DOWNTIME: pd.DataFrame(summary), SIMULATED_DAYS: pd.DataFrame(by_day)}
