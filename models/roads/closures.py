"""When each link reopens, exactly and by sampling."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammainc, gammaincinv, ndtr, ndtri

from .. import lognormal
from ..arrays import Bools, Floats, Ints, Keys, slices
from ..hazard import levels
from ..hazard.midorikawa_1999 import convert
from ..risk.causes import Block, Cause
from ..risk.fields import Fields
from ..risk.integration import Exposure, tabulated
from .between_earthquakes import EventTerms
from .failure_modes import (
    CAUSE_NAMES,
    POISSON,
    STRETCHES,
    STRUCTURE,
    Conditions,
    FailureModes,
    LevelTables,
    closed,
    hazards,
    hazards_of_ground,
)
from .torisawa_2014 import BANDS, INTENSITY_EDGES

_NUMBERS_AT_ONCE = 2**20
_LEAST_LOG_SD = 1e-6
_SIGMA_NODES, _GROUND_NODES, _CLUSTER_FACTORS = 12, 16, 4096
_TINY = 1e-300
# The allowance keeps rounding from putting an intensity on an edge in the band below.
_BAND_LEVELS = (
    levels.position(np.log10(convert(np.array(INTENSITY_EDGES), "jma_intensity", "pgv_cm_s")))
    - 1e-3
)


class Closed(NamedTuple):
    """The closures of some draws, in order of draw."""

    first: Ints  # where each draw's begin
    link: Ints
    days: Floats
    mode: Ints


@dataclass(frozen=True)
class Closures:
    """The failure modes of some links, with their functions of intensity and lognormal times."""

    modes: FailureModes
    log_mean: Floats  # of days closed, by class of time
    log_sd: Floats
    functions: Floats = field(default_factory=lambda: np.zeros((0, len(levels.PGV_CM_S))))
    shaking: Fields | Floats = field(default_factory=lambda: np.zeros(0))  # or its log10, by place
    terms: EventTerms = field(default_factory=EventTerms)
    # By class of time, or one for all.
    paced: Floats | float = 0.0  # 1 if the earthquake's pace of reopening applies
    start_days: Floats | float = 0.0  # after the earthquake, when its time began to run
    least_days: Floats | float = 0.0  # that it is known to have lasted
    cluster_variance: float = 0.0  # of the gamma factor that a cluster's modes share
    inundation: Ints = field(default_factory=lambda: np.zeros(1, int))  # by case of earthquake

    @classmethod
    def none(cls) -> "Closures":
        return cls(_modes(np.zeros(0, int), np.zeros(0, np.uint64)), np.zeros(0), np.zeros(0))

    @classmethod
    def fixed(
        cls,
        link: Ints,
        units: Floats,
        probability: Floats,
        log_mean: Floats,
        log_sd: Floats,
        key: Keys,
    ) -> "Closures":
        """Make the closures of roads whose shaking or flooding is known.

        Each is `units` stretches that close with `probability`. A probability of 0 marks the limit
        of that: a Poisson number of closures, with mean `units`.
        """
        times, time = np.unique(np.column_stack([log_mean, log_sd]), axis=0, return_inverse=True)
        form = np.where(probability > 0, STRETCHES, POISSON)
        modes = _modes(link, key, form=form, size=units, probability=probability, time=time)
        return cls(modes, times[:, 0], times[:, 1])

    @classmethod
    def of_roads(
        cls, link: Ints, key: Keys, place: Ints, km: Floats, kind: Ints, curves: Sequence[Floats]
    ) -> "Closures":
        """Make the closures of roads whose shaking is drawn.

        `curves` are by `kind` of road: its closures a km by intensity level, and the mean and
        deviation of the log of its days by band. Source: Torisawa (2014), equations 4-2 and 4-8.
        """
        per_km, log_mean, log_sd = curves
        time = kind * len(BANDS["shaking"])
        modes = _modes(link, key, size=km, place=place, function=kind, time=time)
        return cls(modes, log_mean.ravel(), log_sd.ravel(), per_km)

    @classmethod
    def of_structures(
        cls, link: Ints, bridge: Ints | int, key: Keys, place: Ints, curves: Sequence[Floats]
    ) -> "Closures":
        """Make the closures of bridges of one structure; or, with a `bridge` of −1, of road.

        `curves` are by damage state that closes it, worst first: the chance of just that state by
        intensity level, and the mean and deviation of the log of its days.
        """
        chance, log_mean, log_sd = curves
        modes = _modes(link, key, bridge=bridge, form=STRUCTURE, size=len(chance), place=place)
        return cls(modes, log_mean, log_sd, chance).marked(probability=1)

    @classmethod
    def certain(
        cls, link: Ints, key: Keys, time: Ints, log_mean: Floats, log_sd: Floats
    ) -> "Closures":
        """Make the closures that have been reported, each of the class `time`.

        Modes of one key and class end together, so that one closure may cover several links.
        """
        modes = _modes(link, key, form=STRETCHES, size=1, probability=1, time=time, shared=True)
        return cls(modes, log_mean, log_sd)

    @classmethod
    def joined(
        cls, parts: Sequence["Closures"], shaking: Fields | Floats, terms: EventTerms | None = None
    ) -> "Closures":
        """Return the modes of all the parts, in their order, under one shaking."""
        modes, functions, times = [], 0, 0
        for part in parts:
            own = part.modes
            modes.append(own._replace(function=own.function + functions, time=own.time + times))
            functions, times = functions + len(part.functions), times + len(part.log_sd)
        log_mean, log_sd, *clocks = (
            np.concatenate([part._by_class(name) for part in parts])
            for name in ("log_mean", "log_sd", "paced", "start_days", "least_days")
        )
        tables = np.concatenate([part.functions for part in parts])
        together = FailureModes(*map(np.concatenate, zip(*modes, strict=True)))
        paced, start, least = clocks
        return cls(
            *(together, log_mean, log_sd, tables, shaking, terms or EventTerms()),
            *(paced, start, least, max(part.cluster_variance for part in parts)),
            max((part.inundation for part in parts), key=len),
        )

    def __len__(self) -> int:
        return len(self.modes.key)

    def take(self, chosen: Bools | Ints) -> "Closures":
        """Return the chosen modes, which keep their links' numbers and their draws."""
        return replace(self, modes=FailureModes._make(column[chosen] for column in self.modes))

    def marked(self, **columns: np.ndarray | int) -> "Closures":
        """Return these with other values in some columns of the modes, such as their cause."""
        own = {k: np.full(len(self), v, getattr(self.modes, k).dtype) for k, v in columns.items()}
        return replace(self, modes=self.modes._replace(**own))

    @property
    def causes(self) -> list[str]:
        """The names of those that the modes have."""
        return [CAUSE_NAMES[cause] for cause in np.unique(self.modes.cause)]

    def by_cause(self) -> Iterator[tuple[str, "Closures"]]:
        for name in self.causes:
            yield name, self.take(self.modes.cause == CAUSE_NAMES.index(name))

    def shaken(self, event: Ints, number: Ints, size: int) -> Iterator[tuple[slice, Conditions]]:
        """Yield up to `size` draws at a time: their rows, and what the roads meet in them."""
        if isinstance(self.shaking, Fields):
            for block in self.shaking.blocks(event, number):
                inundation = self._inundation_of(self.shaking.earthquakes.case_of(block.event))
                level = _levels_of(block)
                for at in slices(0, len(block.keys), size):
                    part = slice(block.rows.start + at.start, block.rows.start + at.stop)
                    yield part, Conditions(level[at], self._layers, inundation[at], block.keys[at])
            return
        for part in slices(0, len(number), min(size, 1 + _NUMBERS_AT_ONCE // (len(self) + 1))):
            keys = number[part].astype(np.uint64)
            level = np.tile(levels.position(self.shaking), (len(keys), 1, 1))
            yield part, Conditions(level, self._layers, np.zeros(len(keys), int), keys)

    def outlasting(self, days: Floats, shift: Floats | float = 0.0) -> Floats:
        """S(t), the chance that a closure outlasts each day, with an axis of classes put before it.

        Φ((μ + shift − ln t) / σ), over the same at the days that it is known to have lasted

        Days are 0 or more, on the last axis, and `shift` is by the axes before. Source: Torisawa
        (2014), equation 4-8.
        """
        mean = self.log_mean + np.asarray(shift)[..., None] * self.paced
        least, sd = self._by_class("least_days")[:, None], self.log_sd.clip(min=_LEAST_LOG_SD)
        lasted = np.maximum(days[..., None, :] - self._by_class("start_days")[:, None], least)
        with np.errstate(divide="ignore"):
            now, then = (
                lognormal.cdf_of_log(mean[..., None], np.log(t), sd[:, None]).clip(min=_TINY)
                for t in (lasted, least)
            )
        return np.where((now > _TINY) | (lasted == least), now / then, 0)

    def hazards(self, met: Conditions, days: Floats, factor: Floats, shift: Floats) -> Floats:
        """Return the H of `FailureModes` by draw, mode and day. The arguments are by draw."""
        return hazards(self.modes, self._curves, met, self.outlasting(days, shift), factor)

    def draw(self, event: Ints, number: Ints, every: bool = False) -> Closed:
        """The longest closure of each mode in each draw, or `every` one.

        days = start + exp(μ + shift − σ Φ⁻¹(S × S(least days))), with S from `closed`

        Source: Torisawa (2014), equation 4-8.
        """
        parts: list[Floats] = [np.zeros((0, 4))]
        curves, shift = self._curves, np.zeros(len(number))
        for rows, met in self.shaken(event, number, max(1, len(number))):
            factor, shift[rows] = self.terms.drawn(met.keys)
            parts.append(closed(self.modes, curves, met, factor, every))
            parts[-1][:, 0] += rows.start
        found = np.concatenate(parts)
        draw, mode, time = found[:, :3].T.astype(int)
        paced, start, least = (
            self._by_class(name)[time] for name in ("paced", "start_days", "least_days")
        )
        mean, sd, share = self.log_mean[time] + paced * shift[draw], self.log_sd[time], found[:, 3]
        at = np.flatnonzero(least)
        share[at] *= lognormal.cdf_of_log(mean[at], np.log(least[at]), sd[at].clip(_LEAST_LOG_SD))
        days = start + np.maximum(np.exp(mean - sd * ndtri(share.clip(_TINY, 1 - 1e-15))), least)
        first = np.searchsorted(draw, np.arange(len(number) + 1))
        return Closed(first, self.modes.link[mode], days, mode)

    def numbered(self, found: Closed) -> Ints:
        """Return by row the first row of its closure, which differs if that is shared by links."""
        number, shared = np.arange(len(found.mode)), np.flatnonzero(self.modes.shared[found.mode])
        draw = np.searchsorted(found.first, shared, side="right").astype(np.uint64)
        _, first, same = np.unique(self.modes.key[found.mode[shared]] + draw, True, True)
        number[shared] = shared[first][same]
        return number

    def counts(self, days: Floats, event: Ints, number: Ints) -> list[Floats]:
        """Return how many closures outlast each day, by draw; and how many each cause makes."""
        found = self.draw(event, number, every=True)
        draw, ends = (
            np.repeat(np.arange(len(number)), np.diff(found.first)),
            -np.ones(len(found.days)),
        )
        np.maximum.at(ends, self.numbered(found), found.days)
        cause = self.modes.cause[found.mode]
        lasting = [ends > day for day in days]
        made = [(ends >= 0) & (cause == own) for own in range(len(CAUSE_NAMES))]
        return [
            np.column_stack([np.bincount(draw[rows], None, len(number)) for rows in each])
            for each in (lasting, made)
        ]

    def risk(self, owner: Ints, owners: int, horizon_days: float) -> tuple[Floats, Floats, Floats]:
        """In one earthquake, the chance that each owner of modes closes, and its expected days.

        P(t) = 1 − exp(−Σ H(t)); the chance is P(0), and the days ∫ P(t) dt, all and to the horizon

        `owner` is by mode, such as its link. The integral is by Gauss–Legendre in log time, and
        scatter of shaking is taken as the same all along an owner. Source: ours, from Torisawa
        (2014), equations 4-4, 4-6 and 4-8.
        """
        result = np.zeros((3, owners))
        known = (self.modes.form == STRETCHES) & self.modes.shared
        unpaced = self._by_class("paced")[self.modes.time] == 0
        # Known closures bring days of their own to the integral, which others need not share.
        kind = np.where(np.isin(owner, owner[known]), 2, np.isin(owner, owner[unpaced]))
        for mixed in np.unique(kind):
            own, sd = self.take(rows := kind == mixed), 0.0
            if not mixed:  # the pace only stretches their days
                sd = self.terms.log_days_sd
                own = replace(own, terms=replace(self.terms, log_days_sd=0.0))
            days, weight = own._nodes(horizon_days)
            weight = weight * np.exp(sd**2 / 2)
            inside = ndtr((np.log(horizon_days / days) - sd**2) / max(sd, _LEAST_LOG_SD))
            weights = np.vstack([[1, 0, 0], np.column_stack([0 * weight, weight, weight * inside])])
            result += own._shut(owner[rows], owners, np.append(0, days), weights).T
        return result[0].clip(max=1), result[1], result[2]

    def chance(self, owner: Ints, owners: int) -> Floats:
        """Return the P(0) of `risk` alone, which needs no integral."""
        return self._shut(owner, owners, np.zeros(1), np.ones((1, 1)))[:, 0].clip(max=1)

    def expected(self) -> Floats:
        """In one earthquake, the mean number of the closure model's dry closures by class of time.

        Σ over Poisson modes of their means, before any `EventTerms`. Source: Torisawa (2014),
        equation 4-4.
        """
        own, classes = self.take(self.modes.form == POISSON), len(self.log_sd)
        curves, each = self._curves, np.eye(classes)[None]
        by_level = (
            share * hazards(own.modes, curves, met, each, np.ones(1))[0].sum(axis=0)
            for met, share in self._median_and_scatter()
        )
        return sum(by_level, np.zeros(classes))

    def typical_log_days(self) -> Floats:
        """By class of time, the mean of the log of its days at the median pace.

        μ + the mean shift, or the log of the days known if that is more.
        """
        known = np.log(np.maximum(self._by_class("start_days") + self.least_days, _TINY))
        return np.maximum(self.log_mean + self.paced * self.terms.log_days, known)

    def exposure(self) -> Exposure:
        """Return an entry for each mode, whose loss is its expected number of closures.

        A dry road has km × its closures a km, and a flooded one its stretches × their probability.
        A structure has the chance of any state that closes it, times that of its cause acting. A
        shared closure counts on each link. The shaking must be drawn.
        """
        modes, causes = self.modes, self._causes
        is_structure, is_fixed = modes.form == STRUCTURE, modes.place < 0
        layer, place = self._layers[modes.cause] * is_structure, modes.place.clip(min=0)
        cases = max((len(cause.row) for cause in causes), default=1)
        row = np.ones((cases, len(self)), int)  # of the cause's tables; 0 where nothing closes
        row[:, modes.inundation >= 0] = 0
        row[self._inundation_of(np.arange(cases))[:, None] == modes.inundation] = 1
        for at, cause in enumerate(causes, 1):
            row[:, layer == at] = cause.row[:, place[layer == at]]
            if cause.name == "tsunami":
                row[(modes.form == POISSON) & (cause.row[:, place] > 0)] = 0
        # A fixed mode has no function of its own, and counts at every level.
        count = np.where(is_structure, modes.size, ~is_fixed).astype(int)
        parts = np.broadcast_arrays(modes.function * ~is_fixed, count, layer, row)
        sizes = [part.max(initial=0) + 1 for part in parts]
        kinds, kind = np.unique(np.ravel_multi_index(parts, sizes), return_inverse=True)
        table = np.zeros((max(len(kinds), 1), len(levels.PGV_CM_S)))
        for at, (first, states, own, row) in enumerate(
            np.transpose(np.unravel_index(kinds, sizes))
        ):
            closing = self.functions[first : first + states].sum(axis=0)
            if own:
                level = _position(causes[own - 1].intensity[row])
                closing = np.interp(level, np.arange(len(closing)), closing, left=0)
                table[at] = np.maximum.accumulate(causes[own - 1].chance[row] * closing)
            elif row:
                table[at] = tabulated(closing) if states else 1
        size = np.where(is_structure, 1, modes.size)
        size *= np.where(modes.form == POISSON, 1, modes.probability)
        return Exposure(place, size, kind.reshape(cases, -1), table)

    @property
    def _causes(self) -> Sequence[Cause]:
        return self.shaking.earthquakes.causes if isinstance(self.shaking, Fields) else ()

    @property
    def _layers(self) -> Ints:
        own = {cause.name: at for at, cause in enumerate(self._causes, 1)}
        return np.array([own.get(name, 0) for name in CAUSE_NAMES])

    @property
    def _curves(self) -> LevelTables:
        return LevelTables(self.functions, _BAND_LEVELS, _gamma_factors(self.cluster_variance))

    def _inundation_of(self, case: Ints) -> Ints:
        return self.inundation.take(case, mode="clip")

    def _by_class(self, name: str) -> Floats:
        return np.broadcast_to(getattr(self, name), len(self.log_sd))

    def _shut(self, owner: Ints, owners: int, days: Floats, weights: Floats) -> Floats:
        """Return by owner sums of P(t) over the days, with each column of weights.

        A cluster whose modes add up to H has ln(1 + v H) / v, by the Laplace transform of a gamma
        factor with mean 1 and variance v.
        """
        result, (factors, shifts) = np.zeros((owners, weights.shape[1])), self.terms.nodes()
        paces = [(self.outlasting(days[None], shift), share) for shift, share in shifts]
        on_ground = (self.modes.form == STRUCTURE) & (self.modes.cause > 0)
        square = np.zeros(len(self), np.uint64)
        if self._causes:
            square[on_ground] = self._causes[0].square[self.modes.place[on_ground]]
        order = np.lexsort((self.modes.key * on_ground, square, self.modes.cause, owner))
        shakings, curves, one = list(self._median_and_scatter()), self._curves, np.ones(1)
        variance = self.cluster_variance
        for block in slices(0, owners, max(1, _NUMBERS_AT_ONCE // len(days))):
            rows = order[slice(*np.searchsorted(owner[order], [block.start, block.stop]))]
            closable, at = np.unique(owner[rows], return_inverse=True)
            apart = on_ground[rows]
            own, ground = self.take(rows[~apart]).modes, self.take(rows[apart])
            adding, of_cluster = _sums(at[~apart], len(closable), own)
            for met, of_level in shakings:
                failing = ground._failing(met.level[0, 0])
                for outlasting, of_pace in paces:
                    total = adding @ hazards(own, curves, met, outlasting, one)[0]
                    fixed, poisson, clusters = np.split(total, len(closable) * np.arange(1, 3))
                    if len(ground):
                        where = ground.modes, at[apart], square[rows[apart]]
                        hazards_of_ground(*where, *failing, self.functions, outlasting[0], fixed)
                    for factor, of_rate in factors:
                        hazard = fixed + factor * poisson
                        if len(clusters):
                            hazard += of_cluster @ np.log1p(variance * factor * clusters) / variance
                        shut = -np.expm1(-hazard)
                        result[closable] += of_level * of_pace * of_rate * (shut @ weights)
        return result

    def _failing(self, shaking_level: Floats) -> tuple[Floats, Floats, Floats]:
        """In one earthquake, the level, chances and weights that `hazards_of_ground` takes.

        P given η = Φ((Φ⁻¹(P) − √ρ η) / √(1 − ρ)), as `Cause.drawn` has it, at Gauss–Hermite nodes
        """
        nodes = _GROUND_NODES if any(cause.correlation for cause in self._causes) else 1
        common, weights = np.polynomial.hermite_e.hermegauss(nodes)
        level, chances = np.zeros(len(self)), np.zeros((len(self), 1 + nodes))
        for cause in self._causes:
            own = self.modes.cause == CAUSE_NAMES.index(cause.name)
            place, rho = self.modes.place[own], min(cause.correlation, 1 - 1e-12)
            chance, intensity = cause.read(cause.row[0, place], shaking_level[place])
            level[own], chances[own, 0] = _position(intensity), chance
            chances[own, 1:] = ndtr((ndtri(chance)[:, None] - rho**0.5 * common) / (1 - rho) ** 0.5)
        return level, chances, weights / weights.sum()

    def _median_and_scatter(self) -> Iterator[tuple[Conditions, float]]:
        """Yield one earthquake's shaking at the nodes of its scatter, with nothing else acting."""
        none = 0 * self._layers, np.zeros(1, int), np.zeros(0, np.uint64)
        if not isinstance(self.shaking, Fields):
            yield Conditions(levels.position(self.shaking)[None, None], *none), 1.0
            return
        for pgv, share in zip(*self.shaking.earthquakes.quadrature(_SIGMA_NODES), strict=True):
            yield Conditions(_position(pgv)[None, None], *none), share

    def _nodes(self, horizon_days: float) -> tuple[Floats, Floats]:
        # Those of bands and states follow on from a mode's own class.
        further = np.where(self.modes.form == STRUCTURE, self.modes.size, len(BANDS["shaking"]))
        last = self.modes.time + np.where(self.modes.place < 0, 0, further - 1).astype(int)
        spans = np.unique(np.column_stack([self.modes.time, last]), axis=0)
        used = np.unique(np.concatenate([np.arange(a, b + 1) for a, b in spans]))
        mean = self.typical_log_days()[used]
        sd = np.hypot(self.log_sd, self.paced * self.terms.log_days_sd)[used]
        edges = np.arange((mean - 5 * sd).min() - 12, (mean + sd**2 + 6 * sd).max() + 1)
        known = (self._by_class("start_days") + self.least_days)[used]
        edges = np.union1d(edges, np.log(np.append(known[known > 0], horizon_days)))
        steep = (mean + sd * np.arange(-6, 7, 1.5)[:, None])[:, self.log_sd[used] < 0.6]
        edges = np.union1d(edges, steep)
        stepped = mean[
            (self.log_sd * self._by_class("paced") < 0.6)[used] & (sd > self.log_sd[used])
        ]
        for shift, _ in self.terms.nodes()[1]:  # which moves the steps of fixed times
            edges = np.union1d(edges, stepped + shift - self.terms.log_days)
        x, w = np.polynomial.legendre.leggauss(4)
        half = np.diff(edges)[:, None] / 2
        days = np.exp(edges[:-1, None] + half * (1 + x))
        return days.ravel(), (days * half * w).ravel()


def _modes(link: Ints, key: Keys, **given: Floats | Ints | int) -> FailureModes:
    columns = {"link": link, "form": POISSON} | dict.fromkeys(("bridge", "place", "inundation"), -1)
    types = {"size": float, "probability": float, "cluster": np.uint64, "shared": bool}
    full = {
        name: np.full(len(key), (columns | given).get(name, 0), types.get(name, int))
        for name in FailureModes._fields
    }
    return FailureModes._make(full.values())._replace(key=key)


def _position(intensity: Floats) -> Floats:
    return levels.position(np.log10(intensity.astype(float).clip(min=1e-9)))


def _levels_of(block: Block) -> Floats:
    """Return by draw, layer and place the level of the shaking, and then of each other cause."""
    level = np.full((len(block.keys), 1 + len(block.others), block.log10_shaking.shape[1]), -2.0)
    level[:, 0] = levels.position(block.log10_shaking.astype(float))
    for at, (_, intensity) in enumerate(block.others, 1):
        acts = intensity > 0
        level[:, at][acts] = _position(intensity[acts]).clip(min=0)
    return level


def _sums(
    owner: Ints, owners: int, modes: FailureModes
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return what adds up H by mode, and what then adds up the clusters by owner.

    The first has a row for each owner's fixed modes, one for its Poisson modes outside clusters,
    and one for each pair of an owner and a cluster.
    """
    row, clustered = owner + owners * (modes.form == POISSON), modes.cluster > 0
    pairs = np.array([owner.astype(np.uint64), modes.cluster])[:, clustered]
    (of_pair, _), pair = np.unique(pairs, axis=1, return_inverse=True)
    row[clustered] = 2 * owners + pair
    adding, of_cluster = (
        sparse.csr_array((np.ones(len(at)), (at, np.arange(len(at)))), (count, len(at)))
        for at, count in ((row, 2 * owners + len(of_pair)), (of_pair.astype(int), owners))
    )
    return adding, of_cluster


@cache
def _gamma_factors(variance: float) -> Floats:
    """Return the means of equally likely parts of a gamma distribution whose mean is 1."""
    if not variance:
        return np.ones(1)
    edges = gammaincinv(1 / variance, np.linspace(0, 1, _CLUSTER_FACTORS + 1))
    return _CLUSTER_FACTORS * np.diff(gammainc(1 / variance + 1, edges))
