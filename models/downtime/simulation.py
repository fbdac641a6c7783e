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
from ..risk.causes import Cause, squares
from ..risk.damage import Units
from ..risk.earthquakes import Earthquakes
from ..risk.fields import Fields
from ..risk.integration import Exposure, integrate
from ..risk.sampling import Draws, sampled, spread_if_rare
from ..risk.screening import least_of
from ..risk.subject import Guide, Outcomes, Subject
from ..roads.failure_modes import CAUSE_NAMES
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
    by_cause: (
        Floats  # the top's total days, by sample and each of CAUSE_NAMES, if that was asked for
    )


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
        self._leaf_names = leaf_names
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

    @cached_property
    def _lots(self) -> Floats:
        return self._uniform("cause acts", self._leaf_names)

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
        self,
        plan: int,
        loading: Loading,
        days: Floats,
        samples: int | None = None,
        by_cause: bool = False,
    ) -> Simulated:
        """Each node's total days stopped, and whether the top runs on each of `days`, by sample.

        Damage is that of `Units.damage`, with a group for each site, and a time is median × exp(β
        z). A repair that waits starts when the last that it waits for runs. Stops and starts pass
        up the tree in order of time. Each stop of the top goes to the cause of the repair that
        ends it, or, if it never ends, of the failure that began it.

        z is standard normal. Days count up to `max_days`. `loading` may have a
        row for each sample; its routes must come from `road_days`. Source: the leaves are those of
        Torisawa (2014), equations 3-1, 3-2 and 6-3; the dependence and the waits are ours.
        """
        leaves, parts = self.system.leaves_under(plan), []
        units = replace(self._units, median=leaves.curves[0], beta=leaves.curves[1])
        count = min(samples or self.samples, self.samples)
        for rows in slices(0, count, max(1, 2**17 // len(leaves.type))):
            own = loading.in_draws(rows)
            stops, runs = self._spans(leaves, units, own, rows)
            tree = self._k, self._first_parent, self._parents, self.system.top
            total, running, by_leaf = _sweep(stops, runs, *tree, days, self._max_days)
            shared = leaves.shared_out(by_leaf, own).sum(axis=2).T if by_cause else by_leaf[:0]
            parts.append((total, running, shared))
        return Simulated(*map(np.concatenate, zip(*parts, strict=True)))

    def top_days(self, loading: Loading, plan: int) -> Floats:
        """Return the top's total days stopped, as one column with a row for each draw."""
        return self.run(plan, loading, np.zeros(0)).total_days[:, [self.system.top]]

    def top_days_by_cause(
        self, loading: Loading, plan: int, causes: Sequence[str]
    ) -> tuple[Floats, Floats]:
        """Return `top_days`, and the same with a column for each of the causes that can act."""
        found = self.run(plan, loading, np.zeros(0), by_cause=len(causes) > 1)
        total = found.total_days[:, [self.system.top]]
        if len(causes) == 1:
            return total, total
        return total, found.by_cause[:, [CAUSE_NAMES.index(cause) for cause in causes]]

    def _spans(
        self, leaves: Leaves, units: Units, loading: Loading, rows: slice
    ) -> tuple[Floats, Floats]:
        """Return by draw and leaf when it stops, and when it runs again."""
        damaged, ln = np.zeros(self._time[rows].shape, bool), leaves.ln_intensity(loading)
        draw, leaf_damaged, *_ = units.damage(
            lambda _: np.broadcast_to(ln, damaged.shape), self.keys[rows]
        )
        damaged[draw, leaf_damaged] = True
        if len(self.system.conditions):
            damaged |= leaves.is_condition
            damaged &= self._lots[rows] < loading.ground_chance * leaves.exposed
            for leaf, condition in self.system.conditions:
                damaged[:, leaf] &= damaged[:, condition]
        median, beta = leaves.durations(loading)
        time, stock = median * np.exp(beta * self._time[rows]), leaves.type == "stock"
        stops, runs = np.zeros(time.shape), time * damaged
        stops[:, stock] = time[:, stock] * ~damaged[:, stock]
        runs[damaged & ~leaves.timed] = np.inf
        runs[:, stock | (leaves.type == "off")] = np.inf
        for leaf, day_met in loading.routes.items():
            runs[:, leaf] = day_met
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
) -> tuple[Floats, Bools, Floats]:
    """Take each sample's changes in order of time, and pass them up the tree."""
    samples, leaves = stops.shape
    total = np.zeros((samples, len(k)), np.float32)
    running = np.ones((samples, len(days)), np.bool_)
    by_leaf = np.zeros((samples, leaves), np.float32)  # the top's days
    count, since = np.empty(len(k), np.int64), np.empty(len(k))
    # A change is twice its leaf, and 1 more if it is a start. Stops on day 0 need no sorting.
    times, changes = np.empty(2 * leaves), np.empty(2 * leaves, np.int64)
    on_day_0, stack = np.empty(leaves, np.int64), np.empty(len(parents) + 1, np.int64)
    for sample in range(samples):
        count[:], first, later, began = 0, 0, 0, 0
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
            # Switches are the last leaves, and go first so that no stop begins with one.
            change = on_day_0[first - 1 - turn] if turn < first else changes[order[turn - first]]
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
                    if stopping:
                        began = change // 2
                    else:
                        by_leaf[sample, change // 2] += min(now, max_days) - since[node]
                    for at in range(len(days)):
                        if days[at] >= now:
                            running[sample, at] = not stopping
                for at in range(first_parent[node], first_parent[node + 1]):
                    stack[waiting], waiting = parents[at], waiting + 1
        for node in range(len(k)):
            if count[node] >= k[node]:
                total[sample, node] += max_days - since[node]
        if count[top] >= k[top]:
            by_leaf[sample, began] += max_days - since[top]
    return total, running, by_leaf


_GUIDING_SIGMAS = 1.5  # how far above its median shaking an event is judged, to share out draws
_NEGLIGIBLE_SHARE = 1e-5  # of the chance of any damage, which event losses and a cover leave out
_COST_OF_A_LEAF = 64  # in draws of one place's shaking


@dataclass(frozen=True)
class RouteLeaves:
    """The leaves that are routes through one network."""

    recoverer: Recoverer
    event: Ints  # each event's position among the network's, or -1 if it is out of its reach
    leaves: Sequence[tuple[int, int, int]]  # each, and the positions of its route and its limit
    causes: Sequence[str]  # of the network's closures
    closures: Floats | float = 0.0  # the expected number, by event


class GivenRoutes(NamedTuple):
    """Routes whose closures were drawn apart from the plant's shaking, by leaf."""

    days: Mapping[int, Floats]  # samples
    causes: Mapping[int, Floats]  # the share of those days from each of CAUSE_NAMES


def with_water(earthquakes: Earthquakes, stated_m: Floats, row: Ints) -> Earthquakes:
    """Return the earthquakes with water that is stated by row and leaf, and each event's row.

    Where it is NaN, a leaf keeps the depth of the event's map, if there is one.
    """
    ground = [cause for cause in earthquakes.causes if cause.name != "tsunami"]
    if len(ground) == len(earthquakes.causes) and not (stated_m > 0).any():
        return earthquakes
    case = earthquakes.case_of(np.arange(len(row)))
    pairs, case = np.unique(case * len(stated_m) + row % len(stated_m), return_inverse=True)
    before, own = np.divmod(pairs, len(stated_m))
    mapped_m = sum(
        flood.intensity[flood.row[before], 0] for flood in earthquakes.causes[len(ground) :]
    )
    water_m = np.where(np.isnan(stated_m[own]), mapped_m, stated_m[own])
    tsunami = Cause.tsunami(water_m, squares(earthquakes.lon, earthquakes.lat))
    causes = *(replace(cause, row=cause.row[before]) for cause in ground), tsunami
    return replace(earthquakes, causes=causes, case=case if len(pairs) > 1 else None)


def loading_at(
    leaves: Leaves, earthquakes: Earthquakes, pgv_cm_s: Floats, case: Ints | int = 0
) -> Loading:
    """Return what acts on the leaves at this shaking, with the chance that their ground fails."""
    each = {cause.name: cause.given(pgv_cm_s, case) for cause in earthquakes.causes}
    return _loading(leaves, pgv_cm_s, each)


def _loading(
    leaves: Leaves, pgv_cm_s: Floats, each: Mapping[str, tuple[Floats | float, Floats]]
) -> Loading:
    """`each` has a chance and an intensity for each cause but shaking."""
    loading = Loading(pgv_cm_s, np.zeros(len(leaves.type)))
    for cause, (chance, intensity) in each.items():
        if cause == "tsunami":
            loading = replace(loading, water_m=intensity.astype(float))
            continue
        own = (leaves.cause == cause) & (leaves.measure == "pgd_cm")
        loading = replace(
            loading,
            displacement_cm=np.where(own, intensity, loading.displacement_cm),
            ground_chance=np.where(own, chance, loading.ground_chance),
        )
    return loading


@dataclass(frozen=True)
class Plant:
    """A plant under one earthquake or many, with the road closures of the same draws."""

    simulation: Callable[[Keys], Simulation]  # of the draws with these keys
    leaves: Leaves
    fields: Fields  # at the leaves. At a port, the tsunami's intensity is the wave's height
    given: Sequence[GivenRoutes]  # for each source whose effects are stated
    source: Ints  # by event, its position among those; or -1
    routes: Sequence[RouteLeaves]  # that meet each draw's own shaking
    port_least_intensity: float = -np.inf

    @property
    def causes(self) -> list[str]:
        """Those that can stop it, at its sites or on its routes."""
        found = {*self.fields.earthquakes.cause_names}
        found.update(*(network.causes for network in self.routes))
        shares = [own for given in self.given for own in given.causes.values()]
        found.update(np.array(CAUSE_NAMES)[np.any([np.zeros(len(CAUSE_NAMES)), *shares], axis=0)])
        return [cause for cause in CAUSE_NAMES if cause in found]

    def chance_of_damage(self, sigmas: float) -> Floats:
        """Return by event a rough chance that anything stops, at shaking so many σ up.

        max(the greatest G of any leaf, 1 − exp(−the expected closures)), or 1 with stated effects

        Source: ours, as a cheap guide to where draws matter.
        """
        earthquakes, parts = self.fields.earthquakes, []
        for part in slices(0, len(earthquakes.rate), max(1, 2**18 // len(self.leaves.type))):
            pgv, case = earthquakes.shaking_at(part, sigmas), earthquakes.case_of(np.r_[part])
            parts.append(self.leaves.damage_probability(self._loading(pgv, case)).max(axis=1))
        closed = -np.expm1(-sum((network.closures for network in self.routes), np.zeros(1)))
        return np.where(self.source >= 0, 1, np.maximum(np.concatenate(parts), closed))

    def damage(self, workers: Workers) -> Floats:
        """Return each component's chance of damage in the one earthquake, or its annual rate.

        It is at the component's first leaf, in a row for all causes and then one for each of the
        earthquakes'.
        """
        earthquakes = self.fields.earthquakes
        if not earthquakes.annual:
            pgv, weights = earthquakes.quadrature(32)
            return weights @ self._by_component(self._loading(pgv, 0))
        every, integrated = np.arange(len(self.leaves.type)), integrate(earthquakes, None, workers)
        pgv = np.repeat(levels.PGV_CM_S[:, None], len(every), axis=1)
        rate = np.zeros((1 + len(earthquakes.cause_names), len(every)))
        for case, level_rate in enumerate(integrated.case_rate):
            own = replace(integrated, case_rate=level_rate[None])
            for at, chance in enumerate(self._by_component(self._loading(pgv, case))):
                rate[at] += own.expected(Exposure(every, np.ones(len(every)), every, chance.T))
        return rate

    def _by_component(self, loading: Loading) -> Floats:
        """Given the shaking, causes act independently: 1 − Π (1 − P) for all of them."""
        leaves, chance = self.leaves, self.leaves.damage_probability(loading)
        by_leaf, whole = leaves.shared_out(chance, loading), np.zeros_like(chance)
        for cause in CAUSE_NAMES:
            own = np.flatnonzero((leaves.cause == cause) & (leaves.measure != ""))
            whole[:, leaves.component[own]] += chance[:, own] * (
                1 - whole[:, leaves.component[own]]
            )
        by_cause = np.zeros_like(by_leaf)
        np.add.at(by_cause.T, leaves.component, by_leaf.T)
        acting = [CAUSE_NAMES.index(cause) for cause in self.fields.earthquakes.cause_names]
        return np.concatenate([whole[None], by_cause[acting]])

    def _loading(self, pgv_cm_s: Floats, case: Ints | int) -> Loading:
        felt = self.leaves.sparing_ports(pgv_cm_s, self.port_least_intensity)
        return loading_at(self.leaves, self.fields.earthquakes, felt, case)

    def days(self, plans: Sequence[int], event: Ints, number: Ints) -> list[Floats]:
        """Return the top's total stoppage by draw and plan, and the first plan's by cause."""
        simulation, loading = self.drawn(event, number)
        first, by_cause = simulation.top_days_by_cause(loading, plans[0], self.causes)
        rest = (simulation.top_days(loading, plan) for plan in plans[1:])
        return [np.hstack([first, *rest]), by_cause]

    def drawn(self, event: Ints, number: Ints) -> tuple[Simulation, Loading]:
        """Return these draws, and what each does to the leaves."""
        simulation, each = (
            self.simulation(self.fields.keys(event, number)),
            np.eye(len(CAUSE_NAMES)),
        )
        routes, causes = {}, {}
        for network in self.routes:
            near = network.event[event] >= 0
            results = network.recoverer.drawn(network.event[event[near]], number[near]).routes
            for leaf, route, limit in network.leaves:
                routes[leaf], causes[leaf] = np.zeros(len(event)), each[0 * event]
                routes[leaf][near] = results[route].day_met[:, limit]
                causes[leaf][near] = each[results[route].cause[:, limit]]
        for row, given in enumerate(self.given):
            own = self.source[event] == row
            for leaf, days in simulation.road_days(given.days).items():
                routes[leaf] = np.where(own, days, routes.get(leaf, 0))
                causes[leaf] = np.where(own[:, None], given.causes[leaf], causes.get(leaf, each[0]))
        names = self.fields.earthquakes.cause_names[1:]
        pgv, *others = np.empty((1 + len(names), len(event), len(self.leaves.type)))
        for block in self.fields.blocks(event, number):
            pgv[block.rows] = 10 ** block.log10_shaking.astype(float)
            for intensity, acting in zip(others, block.others, strict=True):
                intensity[block.rows] = acting.intensity
        felt = self.leaves.sparing_ports(pgv, self.port_least_intensity)
        sure = {name: (1.0, intensity) for name, intensity in zip(names, others, strict=True)}
        loading = _loading(self.leaves, felt, sure)
        return simulation, replace(loading, routes=routes, route_causes=causes)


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
        return self.days_and_causes(event, number, plans)[0]

    def days_and_causes(
        self, event: Ints, number: Ints, plans: Sequence[int]
    ) -> tuple[Floats, Floats]:
        """Return `days`, and the first plan's by draw and each of the plant's causes."""
        size = _COST_OF_A_LEAF * len(plans) * len(self.plant.leaves.type)
        size += sum(len(network.recoverer.sampler) for network in self.plant.routes)
        work = partial(self.plant.days, plans)
        days, by_cause = sampled(work, event, number, size, self.workers)
        return days.toarray().T.astype(float), by_cause.toarray().astype(float)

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
        subject, causes = Subject(self.earthquakes, [name], consequence, guide), self.plant.causes
        if not plan or len(causes) == 1:  # the plant's own step has that of no measure
            return subject
        days = self.days_and_causes(self.draws.event, self.draws.number, [plan])[1]
        loss = self.draws.total(loss_per_day * days)
        return replace(subject, loss_by_cause={c: loss[at] for at, c in enumerate(causes)})

    @cached_property
    def _spreads(self) -> list[Floats]:
        return [spread_if_rare(self.plant.chance_of_damage(_GUIDING_SIGMAS).clip(min=1e-30))]
