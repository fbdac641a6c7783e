"""A downtime tree's leaves, and the measures that improve it (Torisawa 2014, chapters 3 and 6).

A plan is a set of measures, as the bits of a number. A component has a leaf for each cause that it
has a curve for, and stops if any of them does. A leaf for failed ground counts only together with
a leaf for its square, so that the tree itself holds what components have in common.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from .. import lognormal
from ..arrays import Bools, Floats, Ints, Objects
from ..hazard.midorikawa_1999 import convert
from ..risk.damage import reached
from ..roads.failure_modes import CAUSE_NAMES
from .fault_tree import Tree

# Table 6-3: median and beta of the intensity and of the tsunami height in m that stop a port, and
# of its days stopped below and from 8 m.
_PORT_INTENSITY, _PORT_HEIGHT_M = (4.3, 0.82), (5.6, 0.88)
_PORT_DAYS, _PORT_DAYS_FROM_8_M = (148.0, 0.27), (206.0, 0.21)


@dataclass(frozen=True)
class Loading:
    """What an earthquake does to each leaf. The last axis is the leaves'."""

    pgv_cm_s: Floats  # or the PGV that stands for another measure of shaking
    water_m: Floats  # depth on land or, at a port, the tsunami's height
    # By leaf that is a route: the day it meets its limit in each sample. One absent stays open.
    routes: Mapping[int, Floats] = field(default_factory=dict)
    route_causes: Mapping[int, Floats] = field(
        default_factory=dict
    )  # shares, with CAUSE_NAMES last
    displacement_cm: Floats = field(default_factory=lambda: np.zeros(1))  # if its ground fails
    ground_chance: Floats = field(default_factory=lambda: np.ones(1))  # that it does; else 1

    def in_draws(self, rows: slice) -> "Loading":
        """Return some draws of the arrays that have a row for each."""

        def some(values: Floats) -> Floats:
            return values[rows] if values.ndim > 1 else values

        return Loading(
            some(self.pgv_cm_s),
            some(self.water_m),
            {leaf: days[rows] for leaf, days in self.routes.items()},
            {leaf: some(shares) for leaf, shares in self.route_causes.items()},
            some(self.displacement_cm),
            some(self.ground_chance),
        )


@dataclass(frozen=True)
class Leaves:
    """`type` is repairable, stock, port, route, or a measure's switch, `on` or `off`.

    Three more last for good once they are true: `lost`, a stock that another cause destroys;
    `ground`, a square that fails; and `works`, a cause that a measure doesn't keep off a site.
    """

    type: Objects
    site: Ints  # -1 if it has none
    measure: Objects
    median: Floats
    beta: Floats
    response_factor: Floats
    days_median: Floats
    days_beta: Floats
    cause: Objects
    component: Ints  # the first leaf of the component that it belongs to; or else itself
    exposed: Floats  # for `works`, the chance that the cause gets through; or else 1

    @property
    def curves(self) -> tuple[Floats, Floats]:
        """Each leaf's median and beta, as columns, for its `ln_intensity`."""
        port = self.type == "port"
        median = np.where(self.measure == "", np.inf, self.median / self.response_factor)
        return np.where(port, 1.0, median)[:, None], np.where(port, 1.0, self.beta)[:, None]

    def ln_intensity(self, loading: Loading) -> Floats:
        """Return the log of what acts on each leaf, in the measure of its curve.

        A port's chance G of damage is the mean of LN(JMA intensity; 4.3, 0.82) and LN(tsunami
        height in m; 5.6, 0.88), which is far from 0 even in weak shaking. So it gets Φ⁻¹(G), and a
        standard curve. Source: Torisawa (2014), table 6-3.
        """
        intensity = np.array(np.broadcast_arrays(loading.water_m, loading.pgv_cm_s)[0])
        for measure in set(self.measure) - {"depth_m", ""}:
            own = self.measure == measure
            if measure == "pgd_cm":
                intensity[..., own] = (loading.displacement_cm * own)[..., own]
            else:
                intensity[..., own] = convert(loading.pgv_cm_s[..., own], "pgv_cm_s", measure)
        with np.errstate(divide="ignore"):
            ln = np.log(intensity.clip(min=0))
        shaken, flooded = self._at_ports(loading)
        ln[..., self.type == "port"] = ndtri((shaken + flooded) / 2)
        return ln

    def _at_ports(self, loading: Loading) -> tuple[Floats, Floats]:
        port = self.type == "port"
        intensity = convert(loading.pgv_cm_s[..., port], "pgv_cm_s", "jma_intensity")
        shaken = lognormal.cdf(intensity, *_PORT_INTENSITY)
        return shaken, lognormal.cdf(loading.water_m[..., port], *_PORT_HEIGHT_M)

    def shared_out(self, amount: Floats, loading: Loading) -> Floats:
        """Return an amount by leaf, such as its days, with `CAUSE_NAMES` on a new first axis.

        A leaf has one cause. A port's amount is shared in proportion to the two curves whose mean
        is its chance of damage, and a route's as its closures were. Source: ours.
        """
        parts = np.array([amount * (self.cause == cause) for cause in CAUSE_NAMES])
        port, (shaken, flooded) = self.type == "port", self._at_ports(loading)
        water = amount[..., port] * flooded / (shaken + flooded).clip(min=1e-300)
        parts[0][..., port] -= water
        parts[CAUSE_NAMES.index("tsunami")][..., port] = water
        for leaf, shares in loading.route_causes.items():
            parts[..., leaf] = (amount[..., [leaf]] * shares).T
        return parts

    def damage_probability(self, loading: Loading) -> Floats:
        """Return the chance G that each leaf is damaged. Routes and switches get 0.

        G = LN(intensity × response factor; median, β), times any chance that its ground fails.
        Source: Torisawa (2014), equation 3-1.
        """
        chance = reached(self.ln_intensity(loading)[..., None], *self.curves)[..., 0, 0]
        return chance * loading.ground_chance

    @property
    def is_condition(self) -> Bools:
        """Which leaves only say whether a cause reaches others."""
        return np.isin(self.type, ("ground", "works"))

    def durations(self, loading: Loading) -> tuple[Floats, Floats]:
        """Median and beta of the lognormal time to repair, or for a stock, to run out.

        A port has 148 days and 0.27, or from a tsunami of 8 m, 206 days and 0.21. Others have their
        own.

        Medians are in days, and mean nothing for a leaf that is not `timed`. Source: Torisawa
        (2014), equations 3-2 and 6-3, and table 6-3.
        """
        port, high = self.type == "port", loading.water_m >= 8
        median, beta = (
            np.where(high, b, a) for a, b in zip(_PORT_DAYS, _PORT_DAYS_FROM_8_M, strict=True)
        )
        return np.where(port, median, self.days_median), np.where(port, beta, self.days_beta)

    @property
    def timed(self) -> Bools:
        """Which leaves have a lognormal time in days: not routes or switches."""
        return np.isin(self.type, ("repairable", "stock", "port"))

    def stopped(self, loading: Loading, days: Floats) -> Floats:
        """The probability that each leaf (rows) is stopped on each day t.

        G (1 − LN(t; median, β)) for a repair, and G + (1 − G) LN(t; median, β) for a stock

        t is in days, and repairs and stocks both start on day 0. A route is stopped in the share of
        its samples that have not yet met its limit, and a switch whenever it is off. Source:
        Torisawa (2014), equations 3-3 and 6-2, which give the complements.
        """
        damaged, (median, beta) = self.damage_probability(loading)[:, None], self.durations(loading)
        time = days, median[:, None], beta[:, None]
        stock = (self.type == "stock")[:, None]
        chance = np.where(
            stock,
            damaged + (1 - damaged) * lognormal.cdf(*time),
            damaged * lognormal.survival(*time),
        )
        chance[~self.timed] = (self.type == "off")[~self.timed, None]
        chance[self.type == "lost"] = damaged[self.type == "lost"]
        chance[self.is_condition] = (loading.ground_chance * self.exposed)[self.is_condition, None]
        for leaf, day_met in loading.routes.items():
            if self.type[leaf] == "route":
                chance[leaf] = 1 - np.searchsorted(np.sort(day_met), days, side="right") / len(
                    day_met
                )
        return chance

    def from_sites(self, by_site: Floats) -> Floats:
        """Return values by leaf, from values by site on the last axis. No site gives 0."""
        padded = np.concatenate([by_site, np.zeros((*by_site.shape[:-1], 1))], axis=-1)
        return padded[..., self.site]

    def sparing_ports(self, pgv_cm_s: Floats, least_intensity: float) -> Floats:
        """PGV by leaf, with weak shaking at ports taken as none.

        0 at a port where the JMA intensity is below `least_intensity`, and otherwise unchanged

        In cm/s, for use over a source model. Source: ours, an assumption. The curve of Torisawa
        (2014), table 6-3, is far from 0 in weak shaking, so distant tremors would stop a port.
        """
        least = convert(np.array(least_intensity), "jma_intensity", "pgv_cm_s")
        return np.where((self.type == "port") & (pgv_cm_s < least), 0, pgv_cm_s)

    def loaded_alike(self, intensity: float, measure: str) -> Loading:
        """Return one intensity at every leaf, for a curve of stoppage against intensity.

        Under shaking there is no water. Under `depth_m` there is no shaking, and ports stay dry.
        The ground never fails.
        """
        level, nothing = np.full(len(self.type), intensity), np.zeros(len(self.type))
        if measure == "depth_m":
            return Loading(nothing, level * (self.type != "port"))
        return Loading(convert(level, measure, "pgv_cm_s"), nothing)


@dataclass(frozen=True)
class Measure:
    name: str
    cost: float
    changes: Mapping[tuple[int, str], float]  # by leaf and field
    switches: tuple[int, ...]  # the `off` leaves that it turns on
    helps: frozenset[int]  # the nodes that it strengthens something in, or backs up


@dataclass(frozen=True)
class System:
    """One tree serves every plan: a back-up is in it from the start, behind a switch."""

    tree: Tree
    leaves: Leaves
    top: int
    measures: tuple[Measure, ...]  # in order of name
    # Pairs of a leaf and a `ground` or `works` leaf, without which it counts for nothing.
    conditions: Ints = field(default_factory=lambda: np.zeros((0, 2), int))

    def by_square(self, loading: Loading) -> Loading:
        """Move one earthquake's chances of ground failure to the leaves of their squares.

        a square's = the greatest P of its leaves, and a leaf's = its own P over that

        So each leaf keeps its chance, and those of one square fail together. Source: ours.
        """
        leaf, square = self.conditions[self.leaves.type[self.conditions[:, 1]] == "ground"].T
        chance = np.broadcast_to(loading.ground_chance, len(self.leaves.type)).copy()
        chance[square] = 0
        np.maximum.at(chance, square, chance[leaf])
        chance[leaf] /= chance[square].clip(min=1e-300)
        return replace(loading, ground_chance=chance)

    def taken(self, plan: int) -> list[Measure]:
        return [measure for at, measure in enumerate(self.measures) if plan >> at & 1]

    def name(self, plan: int) -> str:
        return "+".join(measure.name for measure in self.taken(plan)) or "none"

    def cost(self, plan: int) -> float:
        """Return a plan's present cost, with no saving from taking its measures together."""
        return sum((measure.cost for measure in self.taken(plan)), 0.0)

    def leaves_under(self, plan: int) -> Leaves:
        """The leaves as a plan leaves them: strengthened, and with its back-ups switched on.

        Where two measures set one field, the better value holds: the greater for a median of damage
        or a stock's days, and otherwise the less.

        Source: Torisawa (2014), chapter 6, for the measures; the rule for
        two is ours.
        """
        fields = {name: values.copy() for name, values in vars(self.leaves).items()}
        changed = set()
        for measure in self.taken(plan):
            fields["type"][list(measure.switches)] = "on"
            for (leaf, name), value in measure.changes.items():
                more_is_better = name == "median" or (
                    name == "days_median" and fields["type"][leaf] == "stock"
                )
                if (leaf, name) not in changed or (value > fields[name][leaf]) == more_is_better:
                    fields[name][leaf] = value
                changed.add((leaf, name))
        return replace(self.leaves, **fields)

    def draws_on_stock(self, plan: int) -> Bools:
        """Marks the nodes that can run and then stop, whose availability is thus no distribution.

        A stock does, and so does a gate with such an input, unless it is a back-up that is switched
        off.

        It may mark a node whose stock never decides anything. Source: ours, to tell where equation
        3-6 of Torisawa (2014) doesn't hold.
        """
        kinds = self.leaves_under(plan).type
        draws = list(kinds == "stock")
        for gate in self.tree.gates:
            switched_off = any(node < len(kinds) and kinds[node] == "off" for node in gate.inputs)
            draws.append(not switched_off and any(draws[node] for node in gate.inputs))
        return np.array(draws)
