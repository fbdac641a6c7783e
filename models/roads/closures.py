"""When each link reopens, exactly and by sampling."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr, ndtri

from .. import lognormal
from ..arrays import Bools, Floats, Ints, Keys, slices
from ..hazard import levels
from ..hazard.midorikawa_1999 import convert
from ..risk.fields import Fields
from ..risk.integration import Exposure, tabulated
from .between_earthquakes import EventTerms
from .failure_modes import POISSON, STRETCHES, STRUCTURE, FailureModes, LevelTables, closed, hazards
from .torisawa_2014 import BANDS, INTENSITY_EDGES

_NUMBERS_AT_ONCE = 2**20
_LEAST_LOG_SD = 1e-6
_SIGMA_NODES = 12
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


@dataclass(frozen=True)
class Closures:
    """The failure modes of some links, with their functions of shaking and lognormal durations."""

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
    def of_bridges(
        cls, link: Ints, bridge: Ints, key: Keys, place: Ints, curves: Sequence[Floats]
    ) -> "Closures":
        """Make the closures of bridges of one structure.

        `curves` are by damage state that closes it, worst first: the chance of just that state by
        intensity level, and the mean and deviation of the log of its days.
        """
        chance, log_mean, log_sd = curves
        modes = _modes(link, key, bridge=bridge, form=STRUCTURE, size=len(chance), place=place)
        return cls(modes, log_mean, log_sd, chance)

    @classmethod
    def certain(
        cls, link: Ints, key: Keys, time: Ints, log_mean: Floats, log_sd: Floats
    ) -> "Closures":
        """Make the closures that have been reported, each of the class `time`.

        Modes of one key and class end together, so that one closure may cover several links.
        """
        modes = _modes(link, key, form=STRETCHES, size=1, probability=1, time=time)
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
        return cls(together, log_mean, log_sd, tables, shaking, terms or EventTerms(), *clocks)

    def __len__(self) -> int:
        return len(self.modes.key)

    def take(self, chosen: Bools | Ints) -> "Closures":
        """Return the chosen modes, which keep their links' numbers and their draws."""
        return replace(self, modes=FailureModes._make(column[chosen] for column in self.modes))

    def shaken(self, event: Ints, number: Ints, size: int) -> Iterator[tuple[slice, Floats, Keys]]:
        """Yield up to `size` draws at a time: their intensity levels by place, and their keys."""
        if isinstance(self.shaking, Fields):
            for block in self.shaking.blocks(event, number):
                for at in slices(0, len(block.keys), size):
                    part = slice(block.rows.start + at.start, block.rows.start + at.stop)
                    yield (
                        part,
                        levels.position(block.log10_shaking[at].astype(float)),
                        block.keys[at],
                    )
            return
        for part in slices(0, len(number), min(size, 1 + _NUMBERS_AT_ONCE // (len(self) + 1))):
            level = np.tile(levels.position(self.shaking), (part.stop - part.start, 1))
            yield part, level, number[part].astype(np.uint64)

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

    def hazards(self, level: Floats, days: Floats, factor: Floats, shift: Floats) -> Floats:
        """Return the H of `FailureModes` by draw, mode and day. The arguments are by draw."""
        curves = LevelTables(self.functions, _BAND_LEVELS)
        return hazards(self.modes, curves, level, self.outlasting(days, shift), factor)

    def draw(self, event: Ints, number: Ints, every: bool = False) -> Closed:
        """The longest closure of each mode in each draw, or `every` one.

        days = start + exp(μ + shift − σ Φ⁻¹(S × S(least days))), with S from `closed`

        Source: Torisawa (2014), equation 4-8.
        """
        parts: list[Floats] = [np.zeros((0, 4))]
        curves, shift = LevelTables(self.functions, _BAND_LEVELS), np.zeros(len(number))
        for rows, level, counters in self.shaken(event, number, max(1, len(number))):
            factor, shift[rows] = self.terms.drawn(counters)
            parts.append(closed(self.modes, curves, level, counters, factor, every))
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
        return Closed(
            np.searchsorted(draw, np.arange(len(number) + 1)), self.modes.link[mode], days
        )

    def counts(self, days: Floats, event: Ints, number: Ints) -> Floats:
        """Return by draw and day how many closures outlast that day."""
        first, _, ends = self.draw(event, number, every=True)
        draw = np.repeat(np.arange(len(number)), np.diff(first))
        return np.column_stack([np.bincount(draw[ends > day], None, len(number)) for day in days])

    def risk(self, owner: Ints, owners: int, horizon_days: float) -> tuple[Floats, Floats, Floats]:
        """In one earthquake, the chance that each owner of modes closes, and its expected days.

        P(t) = 1 − exp(−Σ H(t)); the chance is P(0), and the days ∫ P(t) dt, all and to the horizon

        `owner` is by mode, such as its link. The integral is by Gauss–Legendre in log time, and
        scatter of shaking is taken as the same all along an owner. Source: ours, from Torisawa
        (2014), equations 4-4, 4-6 and 4-8.
        """
        result = np.zeros((3, owners))
        known = (self.modes.probability == 1) & (self.modes.size == 1)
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
        """In one earthquake, the mean number of closures by shaking in each class of time.

        Σ over Poisson modes of their means, before any `EventTerms`. Source: Torisawa (2014),
        equation 4-4.
        """
        own, classes = self.take(self.modes.form == POISSON), len(self.log_sd)
        curves, each = LevelTables(self.functions, _BAND_LEVELS), np.eye(classes)[None]
        by_level = (
            share * hazards(own.modes, curves, level, each, np.ones(1))[0].sum(axis=0)
            for level, share in self._median_and_scatter()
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

        A road has km × its closures a km, and a structure the chance of any state that closes it.
        All the modes must rest on shaking.
        """
        modes = self.modes
        is_structure = modes.form == STRUCTURE
        rows = np.column_stack([modes.function, np.where(is_structure, modes.size, 1).astype(int)])
        kinds, kind = np.unique(rows, axis=0, return_inverse=True)
        table = np.zeros((max(len(kinds), 1), len(levels.PGV_CM_S)))
        for at, (first, count) in enumerate(kinds):
            table[at] = self.functions[first : first + count].sum(axis=0)
        return Exposure(modes.place, np.where(is_structure, 1, modes.size), kind, tabulated(table))

    def _by_class(self, name: str) -> Floats:
        return np.broadcast_to(getattr(self, name), len(self.log_sd))

    def _shut(self, owner: Ints, owners: int, days: Floats, weights: Floats) -> Floats:
        """Return by owner sums of P(t) over the days, with each column of weights."""
        result, order = np.zeros((owners, weights.shape[1])), np.argsort(owner)
        shakings, (factors, shifts) = list(self._median_and_scatter()), self.terms.nodes()
        curves, one = LevelTables(self.functions, _BAND_LEVELS), np.ones(1)
        paces = [(self.outlasting(days[None], shift), share) for shift, share in shifts]
        for block in slices(0, owners, max(1, _NUMBERS_AT_ONCE // len(days))):
            rows = order[slice(*np.searchsorted(owner[order], [block.start, block.stop]))]
            closable, at = np.unique(owner[rows], return_inverse=True)
            own = self.take(rows).modes
            adding = sparse.csr_array(
                (np.ones(len(at)), (2 * at + (own.form == POISSON), np.arange(len(at)))),
                (2 * len(closable), len(at)),
            )
            for (level, of_level), (outlasting, of_pace) in product(shakings, paces):
                total = adding @ hazards(own, curves, level, outlasting, one)[0]
                for factor, of_rate in factors:
                    shut = -np.expm1(-total[::2] - factor * total[1::2])
                    result[closable] += of_level * of_pace * of_rate * (shut @ weights)
        return result

    def _median_and_scatter(self) -> Iterator[tuple[Floats, float]]:
        if not isinstance(self.shaking, Fields):
            yield levels.position(self.shaking)[None], 1.0
            return
        for pgv, share in zip(*self.shaking.earthquakes.quadrature(_SIGMA_NODES), strict=True):
            yield levels.position(np.log10(pgv.clip(min=1e-9)))[None], share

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
        x, w = np.polynomial.legendre.leggauss(4)
        half = np.diff(edges)[:, None] / 2
        days = np.exp(edges[:-1, None] + half * (1 + x))
        return days.ravel(), (days * half * w).ravel()


def _modes(link: Ints, key: Keys, **given: Floats | Ints | int) -> FailureModes:
    columns = {"bridge": -1, "form": POISSON, "probability": 0, "place": -1, "function": 0}
    full = {
        name: np.full(len(key), value, float if name in ("size", "probability") else int)
        for name, value in (columns | {"time": 0, "link": link} | given).items()
    }
    return FailureModes(key=key, **full)
