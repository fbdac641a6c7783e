"""Downtime in any draw of a source model's earthquakes, with the closures of the same draw."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Keys, slices
from ..risk.fields import Fields
from ..roads.recovery import Recoverer
from .leaves import Leaves, Loading
from .simulation import Simulation

GUIDING_SIGMAS = 1.5  # how far above its median shaking a rupture's harm is judged


@dataclass(frozen=True)
class RouteLeaves:
    """The leaves that are routes through one network."""

    recoverer: Recoverer
    event: Ints  # each event's position among the network's, or -1 if it is out of its reach
    leaves: Sequence[tuple[int, int, int]]  # each, and the positions of its route and its limit


@dataclass(frozen=True)
class Stoppages:
    simulation: Callable[[Keys], Simulation]  # of the draws with these keys
    leaves: Leaves
    fields: Fields  # at the sites
    effects: Ints  # by event: its row of `water_m` and of `given_days`
    water_m: Floats  # by row and leaf
    given_days: Sequence[Mapping[int, Floats]]  # by row and leaf: samples in place of the draw's
    routes: Sequence[RouteLeaves]
    port_least_intensity: float

    def harm(self, sigmas: float) -> Floats:
        """By event, the chance that its likeliest leaf is damaged, at shaking so many σ up.

        h = max over leaves of G

        A probability. It needs at least one leaf. Source: ours, as a cheap guide to where draws
        matter.
        """
        earthquakes, parts = self.fields.earthquakes, []
        for part in slices(0, len(self.effects), max(1, 2**18 // len(self.leaves.type))):
            loading = self._loading(np.r_[part], earthquakes.shaking_at(part, sigmas), {})
            parts.append(self.leaves.damage_probability(loading).max(axis=1))
        return np.concatenate(parts)

    def days(self, plans: Sequence[int], event: Ints, number: Ints) -> Floats:
        """By plan and draw, the top's total stoppage.

        In days, with the rule, range and source of `Simulation.run`, on the shaking of
        `Fields.blocks` and the closures of `Closures.draw`.
        """
        keys = self.fields.keys(event, number)
        simulation, routes = self.simulation(keys), {}
        for network in self.routes:
            near = network.event[event] >= 0
            results = network.recoverer.drawn(network.event[event[near]], number[near]).routes
            for leaf, route, limit in network.leaves:
                routes[leaf] = np.zeros(len(event))
                routes[leaf][near] = results[route].day_met[:, limit]
        for row, given in enumerate(self.given_days):
            for leaf, days in simulation.road_days(given).items():
                routes[leaf] = np.where(self.effects[event] == row, days, routes.get(leaf, 0))
        loading = self._loading(event, self.fields.shaking(event, keys), routes)
        return np.array([simulation.top_days(loading, plan)[:, 0] for plan in plans])

    def _loading(self, event: Ints, at_sites: Floats, routes: Mapping[int, Floats]) -> Loading:
        pgv = self.leaves.sparing_ports(self.leaves.from_sites(at_sites), self.port_least_intensity)
        return Loading(pgv, self.water_m[self.effects[event]], routes)
