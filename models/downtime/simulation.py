"""A plant's stoppage in draws of the earthquakes, for what the exact method has to assume away."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.special import ndtri

from .. import draws
from ..arrays import Bools, Floats, Ints, Keys, slices
from ..hazard import levels
from ..parallel import Workers
from ..risk.damage import Units
from ..risk.earthquakes import Earthquakes
from ..risk.fields import Fields
from ..risk.integration import Exposure, integrate
from ..risk.sampling import Draws, sampled, spread_if_rare
from ..risk.screening import least_of
from ..risk.subject import Guide, Outcomes, Subject
from ..roads.recovery import Recoverer
from .system import Leaves, Loading, System


@dataclass(frozen=True)
class Dependence:
    damage_correlation: float = 0.0  # between the capacities of leaves at one site
    # Leaves whose repair can't start until others run, each after those that it waits for.
    waits: Sequence[tuple[int, tuple[int, ...]]] = ()
    # By route's leaf. Routes with the same name draw the same sample of closures.
    road_draws: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Simulated:
    total_days: Floats  # by sample and node
    running: Bools  # the top, by sample and day


class Simulation:
    """Some draws, one for each key. They follow the leaves' names, so all plans meet the same."""

    def __init__(
        self,
        system: System,
        leaf_names: Sequence[str],
        site_names: Sequence[str],
        dependence: Dependence,
        keys: Keys,
        seed: int,
        max_days: float = np.inf,
    ) -> None:
        self.system, self.keys, self.samples = system, keys, len(keys)
        self._seed, self._max_days, self._dependence = seed, max_days, dependence
        every = np.arange(len(leaf_names))
        self._units = Units(
            every,
            np.ones(len(every)),
            draws.keys(seed, "damage", leaf_names),
            draws.keys(seed, "site damage", [*site_names, ""])[system.leaves.site],
            np.full(len(every), ""),
            *system.leaves.curves,
            dependence.damage_correlation,
        )
        self._time = ndtri(self._uniform("duration", leaf_names))
        tree = system.tree
        edges = np.array(
            [(node, tree.leaves + at) for at, gate in enumerate(tree.gates) for node in gate.inputs]
        ).reshape(-1, 2)
        edges = edges[np.argsort(edges[:, 0], kind="stable")].astype(np.int64)
        self._first_parent = np.searchsorted(edges[:, 0], np.arange(len(tree) + 1))
        self._parents = edges[:, 1].copy()
        self._k = np.array([1] * tree.leaves + [gate.k for gate in tree.gates])

    def _uniform(self, purpose: str, names: Sequence[str]) -> Floats:
        """Return by draw and name a number from the seed, the purpose, the name and the key."""
        return draws.uniform(draws.bits(draws.keys(self._seed, purpose, names), self.keys[:, None]))

    def road_days(self, routes: Mapping[int, Floats]) -> dict[int, Floats]:
        """Return for each route's leaf one of its samples of days for each draw, with replacement.

        Routes of one name in `road_draws` take the same sample, since they share roads. They must
        have the same samples of closures, in the same order.
        """
        names = [self._dependence.road_draws.get(leaf, str(leaf)) for leaf in routes]
        return {
            leaf: days[(self._uniform("roads", [name])[:, 0] * len(days)).astype(int)]
            for name, (leaf, days) in zip(names, routes.items(), strict=True)
        }

    def run(
        self, plan: int, loading: Loading, days: Floats, samples: int | None = None
    ) -> Simulated:
        """Each node's total days stopped, and whether the top runs on each of `days`, by sample.

        Damage is that of `Units.damage`, with a group for each site, and a time is median × exp(β
        z). A repair that waits starts when the last that it waits for runs. Stops and starts pass
        up the tree in order of time.

        z is standard normal. Days count up to `max_days`. `loading` may have a
        row for each sample; its routes must come from `road_days`. Source: the leaves are those of
        Torisawa (2014), equations 3-1, 3-2 and 6-3; the dependence and the waits are ours.
        """
        leaves, parts = self.system.leaves_under(plan), []
        units = replace(self._units, median=leaves.curves[0], beta=leaves.curves[1])
        count = min(samples or self.samples, self.samples)
        for rows in slices(0, count, max(1, 2**17 // len(leaves.type))):
            stops, runs = self._spans(leaves, units, loading, rows)
            tree = self._k, self._first_parent, self._parents, self.system.top
            parts.append(_sweep(stops, runs, *tree, days, self._max_days))
        return Simulated(*map(np.concatenate, zip(*parts, strict=True)))

    def top_days(self, loading: Loading, plan: int) -> Floats:
        """Return the top's total days stopped, as one column with a row for each draw."""
        return self.run(plan, loading, np.zeros(0)).total_days[:, [self.system.top]]

    def _spans(
        self, leaves: Leaves, units: Units, loading: Loading, rows: slice
    ) -> tuple[Floats, Floats]:
        """Return by draw and leaf when it stops, and when it runs again."""
        pgv, water = (v[rows] if v.ndim > 1 else v for v in (loading.pgv_cm_s, loading.water_m))
        sampled = Loading(pgv, water)
        damaged, ln = np.zeros(self._time[rows].shape, bool), leaves.ln_intensity(sampled)
        draw, leaf_damaged, *_ = units.damage(
            lambda _: np.broadcast_to(ln, damaged.shape), self.keys[rows]
        )
        damaged[draw, leaf_damaged] = True
        median, beta = leaves.durations(sampled)
        time, stock = median * np.exp(beta * self._time[rows]), leaves.type == "stock"
        stops, runs = np.zeros(time.shape), time * damaged
        stops[:, stock] = time[:, stock] * ~damaged[:, stock]
        runs[:, stock | (leaves.type == "off")] = np.inf
        for leaf, day_met in loading.routes.items():
            runs[:, leaf] = day_met[rows]
        for leaf, others in self._dependence.waits:
            runs[:, leaf] += damaged[:, leaf] * runs[:, others].max(axis=1)
        return stops, runs


@njit(nogil=True, cache=True)
def _sweep(
    stops: Floats,
    runs: Floats,
    k: Ints,
    first_parent: Ints,
    parents: Ints,
    top: int,
    days: Floats,
    max_days: float,
) -> tuple[Floats, Bools]:
    """Take each sample's changes in order of time, and pass them up the tree."""
    samples, leaves = stops.shape
    total = np.zeros((samples, len(k)), np.float32)
    running = np.ones((samples, len(days)), np.bool_)
    count, since = np.empty(len(k), np.int64), np.empty(len(k))
    # A change is twice its leaf, and 1 more if it is a start. Stops on day 0 need no sorting.
    times, changes = np.empty(2 * leaves), np.empty(2 * leaves, np.int64)
    on_day_0, stack = np.empty(leaves, np.int64), np.empty(len(parents) + 1, np.int64)
    for sample in range(samples):
        count[:], first, later = 0, 0, 0
        for leaf in range(leaves):
            if not runs[sample, leaf] > stops[sample, leaf]:
                continue
            if stops[sample, leaf] == 0:
                on_day_0[first], first = 2 * leaf, first + 1
            else:
                times[later], changes[later], later = stops[sample, leaf], 2 * leaf, later + 1
            if runs[sample, leaf] < np.inf:
                times[later], changes[later], later = runs[sample, leaf], 2 * leaf + 1, later + 1
        order = np.argsort(times[:later])
        for turn in range(first + later):
            now = 0.0 if turn < first else times[order[turn - first]]
            change = on_day_0[turn] if turn < first else changes[order[turn - first]]
            stopping, stack[0], waiting = change % 2 == 0, change // 2, 1
            while waiting:
                waiting -= 1
                node = stack[waiting]
                count[node] += 1 if stopping else -1
                if count[node] != (k[node] if stopping else k[node] - 1):
                    continue
                if stopping:
                    since[node] = min(now, max_days)
                else:
                    total[sample, node] += min(now, max_days) - since[node]
                if node == top:
                    for at in range(len(days)):
                        if days[at] >= now:
                            running[sample, at] = not stopping
                for at in range(first_parent[node], first_parent[node + 1]):
                    stack[waiting], waiting = parents[at], waiting + 1
        for node in range(len(k)):
            if count[node] >= k[node]:
                total[sample, node] += max_days - since[node]
    return total, running


_GUIDING_SIGMAS = 1.5  # how far above its median shaking an event is judged, to share out draws
_NEGLIGIBLE_SHARE = 1e-5  # of the chance of any damage, which event losses and a cover leave out
_COST_OF_A_LEAF = 64  # in draws of one place's shaking


@dataclass(frozen=True)
class RouteLeaves:
    """The leaves that are routes through one network."""

    recoverer: Recoverer
    event: Ints  # each event's position among the network's, or -1 if it is out of its reach
    leaves: Sequence[tuple[int, int, int]]  # each, and the positions of its route and its limit
    closures: Floats | float = 0.0  # the expected number, by event


class Tsunami(NamedTuple):
    """Water whose depth at each leaf is stated for some of the events."""

    depth_m: Floats  # by inundation and leaf
    inundation: Ints  # by event


@dataclass(frozen=True)
class Plant:
    """A plant under one earthquake or many, with the road closures of the same draws."""

    simulation: Callable[[Keys], Simulation]  # of the draws with these keys
    leaves: Leaves
    fields: Fields  # at the leaves
    tsunami: Tsunami  # whose depth at a port is the wave's height
    given_days: Sequence[Mapping[int, Floats]]  # by inundation and route: samples of its days
    routes: Sequence[RouteLeaves]  # that meet each draw's own shaking
    port_least_intensity: float = -np.inf

    def chance_of_damage(self, sigmas: float) -> Floats:
        """Return by event a rough chance that anything stops, at shaking so many σ up.

        max(the greatest G of any leaf, 1 − exp(−the expected closures)), or 1 with an inundation

        Source: ours, as a cheap guide to where draws matter.
        """
        earthquakes, tsunami, parts = self.fields.earthquakes, self.tsunami, []
        for part in slices(0, len(earthquakes.rate), max(1, 2**18 // len(self.leaves.type))):
            pgv = earthquakes.shaking_at(part, sigmas)
            parts.append(self._damage_probability(pgv, tsunami.inundation[part]).max(axis=1))
        closed = -np.expm1(-sum((network.closures for network in self.routes), np.zeros(1)))
        return np.where(tsunami.inundation >= 0, 1, np.maximum(np.concatenate(parts), closed))

    def damage(self, workers: Workers) -> Floats:
        """Return each leaf's chance of damage in the one earthquake, or its annual rate."""
        earthquakes, inundation = self.fields.earthquakes, self.tsunami.inundation
        if not earthquakes.annual:
            pgv, weights = earthquakes.quadrature(32)
            return weights @ self._damage_probability(pgv, inundation[0])
        every = np.arange(len(self.leaves.type))
        pgv, rate = np.repeat(levels.PGV_CM_S[:, None], len(every), axis=1), np.zeros(len(every))
        for row in np.unique(inundation):
            chance = self._damage_probability(pgv, row).T.copy()
            these = replace(earthquakes, rate=earthquakes.rate * (inundation == row))
            exposure = Exposure(every, np.ones(len(every)), every, chance)
            rate += integrate(these, None, workers).expected(exposure)
        return rate

    def _damage_probability(self, pgv_cm_s: Floats, inundation: Ints) -> Floats:
        felt = self.leaves.sparing_ports(pgv_cm_s, self.port_least_intensity)
        return self.leaves.damage_probability(Loading(felt, self.tsunami.depth_m[inundation]))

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
        pgv = self.fields.shaking(event, number)
        water = self.tsunami.depth_m[self.tsunami.inundation[event]]
        felt = self.leaves.sparing_ports(pgv, self.port_least_intensity)
        return simulation, Loading(felt, water, routes)


class PlantDraws(NamedTuple):
    """One earthquake's draws, held so that every plan meets the same."""

    draws: Draws
    simulation: Simulation
    loading: Loading

    def days(self, plan: int) -> Floats:
        """Return the top's total days stopped, as one column with a row for each draw."""
        return self.simulation.top_days(self.loading, plan).astype(float)


@dataclass(frozen=True)
class SampledPlant:
    """A plant, with the draws that its figures rest on."""

    plant: Plant
    samples: int  # of the one earthquake, or in all
    seed: int
    workers: Workers

    @property
    def earthquakes(self) -> Earthquakes:
        return self.plant.fields.earthquakes

    @cached_property
    def draws(self) -> Draws:
        spreads = self._spreads if self.earthquakes.annual else ()
        return Draws.of(self.earthquakes, spreads, self.samples, self.seed, in_all=self.samples)

    @cached_property
    def realizations(self) -> PlantDraws:
        return PlantDraws(self.draws, *self.plant.drawn(self.draws.event, self.draws.number))

    def days(self, event: Ints, number: Ints, plans: Sequence[int]) -> Floats:
        """Return the days stopped, by plan and draw."""
        size = _COST_OF_A_LEAF * len(plans) * len(self.plant.leaves.type)
        size += sum(len(network.recoverer.sampler) for network in self.plant.routes)
        [days] = sampled(partial(self.plant.days, plans), event, number, size, self.workers)
        return days.toarray().T.astype(float)

    def negligible(self) -> Bools:
        """Mark the events that could hardly stop the plant, even at the cut of the scatter."""
        at_worst = self.plant.chance_of_damage(self.earthquakes.variability.cut_sigmas)
        return least_of(self.earthquakes.rate * at_worst, _NEGLIGIBLE_SHARE)

    def subject(self, name: str, plan: int, loss_per_day: float) -> Subject:
        def consequence(event: Ints, number: Ints) -> Outcomes:
            days = self.days(event, number, [plan]).T
            return Outcomes(loss_per_day * days, days, days)

        guide = None
        if self.earthquakes.annual:
            guide = Guide(self._spreads, np.where(self.negligible(), 0, np.nan))
        return Subject(self.earthquakes, [name], consequence, guide)

    @cached_property
    def _spreads(self) -> list[Floats]:
        return [spread_if_rare(self.plant.chance_of_damage(_GUIDING_SIGMAS).clip(min=1e-30))]
