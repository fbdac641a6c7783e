"""A plant's stoppage in any draw of the earthquakes, with the road closures of the same draw."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Floats, Ints, Keys, slices
from ..parallel import Workers
from ..risk.causes import Tsunami
from ..risk.fields import Fields
from ..risk.sampling import sampled
from ..risk.subject import Guide, Outcomes, Subject
from ..roads.recovery import Recoverer
from .leaves import Leaves, Loading
from .simulation import Simulation

GUIDING_SIGMAS = 1.5  # how far above its median shaking a rupture's harm is judged
_COST_OF_A_LEAF = 64  # in draws of one place's shaking


@dataclass(frozen=True)
class RouteLeaves:
    """The leaves that are routes through one network."""

    recoverer: Recoverer
    event: Ints  # each event's position among the network's, or -1 if it is out of its reach
    leaves: Sequence[tuple[int, int, int]]  # each, and the positions of its route and its limit


@dataclass(frozen=True)
class Plant:
    simulation: Callable[[Keys], Simulation]  # of the draws with these keys
    leaves: Leaves
    fields: Fields  # at the leaves, with `tsunami` as a cause
    tsunami: Tsunami  # whose depth at a port is the wave's height
    given_days: Sequence[Mapping[int, Floats]]  # by inundation and route: samples of its days
    routes: Sequence[RouteLeaves]  # that meet each draw's own shaking
    port_least_intensity: float = -np.inf

    def harm(self, sigmas: float) -> Floats:
        """By event, the chance that its likeliest leaf is damaged, at shaking so many σ up.

        h = max over leaves of G

        A probability. It needs at least one leaf. Source: ours, as a cheap guide to where draws
        matter.
        """
        earthquakes, parts = self.fields.earthquakes, []
        for part in slices(0, len(earthquakes.rate), max(1, 2**18 // len(self.leaves.type))):
            pgv = self.leaves.sparing_ports(
                earthquakes.shaking_at(part, sigmas), self.port_least_intensity
            )
            loading = Loading(pgv, self.tsunami.depth_m[self.tsunami.inundation[part]])
            parts.append(self.leaves.damage_probability(loading).max(axis=1))
        return np.concatenate(parts)

    def subject(
        self,
        name: str,
        plans: Sequence[int],
        per_day: float,
        workers: Workers,
        guide: Guide | None = None,
    ) -> Subject:
        """Return it as a subject under the first plan. The detail is the days under each."""
        size = _COST_OF_A_LEAF * len(plans) * len(self.leaves.type)
        size += sum(len(network.recoverer.sampler) for network in self.routes)

        def consequence(event: Ints, number: Ints) -> Outcomes:
            days = sampled(partial(self.days, plans), event, number, size, workers)[0]
            first = days[:, [0]].astype(float)
            return Outcomes(per_day * first, first, first, days)

        return Subject(self.fields.earthquakes, [name], consequence, guide)

    def days(self, plans: Sequence[int], event: Ints, number: Ints) -> list[Floats]:
        """Return the top's total stoppage by draw and plan, by the rule of `Simulation.run`."""
        simulation, loading = self.drawn(event, number)
        return [np.hstack([simulation.top_days(loading, plan) for plan in plans])]

    def drawn(self, event: Ints, number: Ints) -> tuple[Simulation, Loading]:
        """Return these draws, and what each does to the leaves."""
        simulation, routes = self.simulation(self.fields.keys(event, number)), {}
        for network in self.routes:
            near = network.event[event] >= 0
            results = network.recoverer.drawn(network.event[event[near]], number[near]).routes
            for leaf, route, limit in network.leaves:
                routes[leaf] = np.zeros(len(event))
                routes[leaf][near] = results[route].day_met[:, limit]
        for row, given in enumerate(self.given_days):
            for leaf, days in simulation.road_days(given).items():
                own = self.tsunami.inundation[event] == row
                routes[leaf] = np.where(own, days, routes.get(leaf, 0))
        pgv, water = np.empty((2, len(event), len(self.leaves.type)))
        for block in self.fields.blocks(event, number):
            pgv[block.rows] = 10 ** block.log10_shaking.astype(float)
            water[block.rows] = block.other_causes["depth_m"]
        felt = self.leaves.sparing_ports(pgv, self.port_least_intensity)
        return simulation, Loading(felt, water, routes)
