"""A downtime step's tables by node."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data_contracts.downtime import AVAILABILITY, BOTTLENECKS, DOWNTIME, STOPPAGE
from ...models.arrays import Floats
from ...models.downtime.exact import Diagrams, Exact, ExactDowntime, stopped_longer
from ...models.downtime.system import Loading
from ...models.risk import estimates
from ...models.risk.estimates import ranks
from ...problems import InputError
from ...steps.step import Step, Tables
from .description import NamedSystem
from .joint import Simulations
from .kinds import Downtime

_CURVE_SAMPLES = 2500


class NodeTables:
    def __init__(
        self,
        settings: Downtime,
        described: NamedSystem,
        diagrams: Diagrams,
        simulations: Simulations,
    ) -> None:
        self._settings, self._described, self._system = settings, described, described.system
        self._diagrams, self._simulations = diagrams, simulations
        self._days = np.array(settings.days)
        self._names, self._nodes = list(described.node), list(described.node.values())

    def tops(self, tops: Mapping[int, ExactDowntime]) -> Tables:
        names = [self._system.name(plan) for plan in tops]
        running = 1 - np.array([top.stopped for top in tops.values()])
        expected = [float(top.expected_days) for top in tops.values()]
        return {
            AVAILABILITY: self._by_day("plan", names, "day", probability=running).assign(
                node=self._settings.top
            ),
            DOWNTIME: pd.DataFrame(
                {"plan": names, "node": self._settings.top, "expected_days": expected}
            ),
        }

    def in_detail(self, plan: int, exact: Exact, loading: Loading) -> Tables:
        every, compared = exact.every_node(plan), self._described.compared
        birnbaum, saved = exact.importance(plan, [self._described.node[name] for name in compared])
        expected = pd.Series(every.expected_days[self._nodes]).replace(np.inf, np.nan)
        return {
            AVAILABILITY: self._by_day(
                "node", self._names, "day", probability=1 - every.stopped[self._nodes]
            ),
            DOWNTIME: pd.DataFrame({"node": self._names, "expected_days": expected}),
            STOPPAGE: self._longer(plan, loading, every.stopped, None),
            BOTTLENECKS: self._by_day(
                "node",
                compared,
                "day",
                birnbaum=birnbaum,
                rank=ranks(birnbaum),
                days_saved=saved[:, None] + 0 * birnbaum,
            ),
        }

    def curves(self, plan: int) -> pd.DataFrame:
        """The chance of a longer stoppage, by node, days and intensity."""
        asked, leaves, parts = self._settings.curves, self._system.leaves_under(plan), []
        for intensity in asked.intensities:
            loading = leaves.loaded_alike(intensity, asked.measure)
            stopped = self._diagrams.every_node.probability(leaves.stopped(loading, self._days))
            parts.append(
                self._longer(plan, loading, stopped, _CURVE_SAMPLES).assign(intensity=intensity)
            )
        return pd.concat(parts).assign(measure=asked.measure)

    def check_bounded(self, step: Step) -> None:
        if not self._diagrams.stops_for_good():
            return
        # Over a source model, each harmless earthquake would count as a stoppage.
        if self._settings.max_days is None or self._settings.yearly:
            or_else = "" if self._settings.yearly else ", or set 'max_days'"
            message = (
                f"'{self._settings.top}' stops for good once a stock runs out. Put the stock in "
                f"an 'all' gate with what it stands in for{or_else}."
            )
            raise InputError(step.problem(("top",), message))

    def _longer(
        self, plan: int, loading: Loading, stopped: Floats, samples: int | None
    ) -> pd.DataFrame:
        """Exact for a node that draws on no stock, and otherwise simulated."""
        max_days = self._settings.max_days or np.inf
        chance = stopped_longer(stopped[self._nodes, : len(self._days)], self._days, max_days)
        error, simulated = 0 * chance, self._system.draws_on_stock(plan)[self._nodes]
        if simulated.any():
            simulation = self._simulations.independent
            total = simulation.run(
                plan,
                replace(loading, routes=simulation.road_days(loading.routes)),
                self._days[:0],
                samples,
            ).total_days
            total = total[:, np.array(self._nodes)[simulated]]
            share = estimates.share((total[:, :, None] > self._days).sum(axis=0), len(total))
            chance[simulated], error[simulated] = share.value, share.standard_error
        method = np.broadcast_to(np.where(simulated, "simulated", "exact")[:, None], chance.shape)
        return self._by_day(
            "node", self._names, "days", probability=chance, probability_se=error, method=method
        )

    def _by_day(
        self, key: str, names: Sequence[str], day: str, **columns: np.ndarray
    ) -> pd.DataFrame:
        count = len(self._days)
        values = {name: column[:, :count].ravel() for name, column in columns.items()}
        return pd.DataFrame(
            {key: np.repeat(names, count), day: np.tile(self._days, len(names)), **values}
        )
