"""When each link reopens, exactly and by sampling."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .. import lognormal
from ..arrays import Bools, Floats, Ints, Keys, slices
from ..hazard import levels
from ..hazard.fields import Fields
from ..hazard.midorikawa_1999 import convert
from ..risk.exposure import Exposure, tabulated
from .torisawa_2014 import BANDS, INTENSITY_EDGES, UNIT_KM
from .ways import POISSON, STRETCHES, STRUCTURE, Laws, Ways, closed, hazards

_NUMBERS_AT_ONCE = 2**20
_LEAST_LOG_SD = 1e-6
_SIGMA_NODES = 12
# The allowance keeps rounding from putting an intensity on an edge in the band below.
_BAND_RUNGS = (
    levels.rung(np.log10(convert(np.array(INTENSITY_EDGES), "jma_intensity", "pgv_cm_s"))) - 1e-3
)


class Closed(NamedTuple):
    """The closures of some draws, in order of draw."""

    first: Ints  # where each draw's begin
    link: Ints
    days: Floats


@dataclass(frozen=True)
class Closures:
    """Ways of closing, with the functions of shaking and the lognormal times that they refer to."""

    ways: Ways
    log_mean: Floats  # of days closed, by class of time
    log_sd: Floats
    functions: Floats = field(default_factory=lambda: np.zeros((0, len(levels.PGV_CM_S))))
    shaking: Fields | Floats = field(default_factory=lambda: np.zeros(0))  # or its log10, by place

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
        """Of roads whose shaking or flooding is known.

        Each is `units` stretches that close with `probability`. A probability of 0 marks the limit
        of that: a Poisson number of closures, with mean `units`.
        """
        times, time = np.unique(np.column_stack([log_mean, log_sd]), axis=0, return_inverse=True)
        form = np.where(probability > 0, STRETCHES, POISSON)
        ways = _ways(link, key, form=form, size=units, probability=probability, time=time)
        return cls(ways, times[:, 0], times[:, 1])

    @classmethod
    def of_roads(
        cls, link: Ints, key: Keys, place: Ints, km: Floats, sort: Ints, laws: Sequence[Floats]
    ) -> "Closures":
        """Of roads whose shaking is drawn.

        `laws` are by `sort` of road: its closures a km by level of the ladder, and the mean and
        deviation of the log of its days by band. Source: Torisawa (2014), equations 4-2 and 4-8.
        """
        per_km, log_mean, log_sd = laws
        time = sort * len(BANDS["shaking"])
        ways = _ways(link, key, size=km, place=place, function=sort, time=time)
        return cls(ways, log_mean.ravel(), log_sd.ravel(), per_km)

    @classmethod
    def of_bridges(
        cls, link: Ints, bridge: Ints, key: Keys, place: Ints, laws: Sequence[Floats]
    ) -> "Closures":
        """Of bridges of one structure.

        `laws` are by state that closes it, worst first: the chance of just that state by level of
        the ladder, and the mean and deviation of the log of its days.
        """
        chance, log_mean, log_sd = laws
        ways = _ways(link, key, bridge=bridge, form=STRUCTURE, size=len(chance), place=place)
        return cls(ways, log_mean, log_sd, chance)

    @classmethod
    def joined(cls, parts: Sequence["Closures"], shaking: Fields | Floats) -> "Closures":
        """The ways of all the parts, in their order, under one shaking.

        They keep their units and their draws.
        """
        ways, functions, times = [], 0, 0
        for part in parts:
            own = part.ways
            ways.append(own._replace(function=own.function + functions, time=own.time + times))
            functions, times = functions + len(part.functions), times + len(part.log_sd)
        log_mean, log_sd, tables = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("log_mean", "log_sd", "functions")
        )
        together = Ways(*map(np.concatenate, zip(*ways, strict=True)))
        return cls(together, log_mean, log_sd, tables, shaking)

    def __len__(self) -> int:
        return len(self.ways.key)

    def take(self, chosen: Bools | Ints) -> "Closures":
        """The chosen ways of closing.

        They keep their units, their links' numbers and their draws.
        """
        return replace(self, ways=Ways._make(column[chosen] for column in self.ways))

    def shaken(self, event: Ints, number: Ints, size: int) -> Iterator[tuple[slice, Floats, Keys]]:
        """Up to `size` of the draws at a time, their rungs by draw and place, and their counters.

        Rungs are those of `levels`. A counter fixes a draw's luck, and has no unit.
        """
        if isinstance(self.shaking, Fields):
            keys = self.shaking.keys(event, number)
            for rows, log10 in self.shaking.blocks(event, keys):
                for at in slices(0, len(log10), size):
                    part = slice(rows.start + at.start, rows.start + at.stop)
                    yield part, levels.rung(log10[at].astype(float)), keys[part]
            return
        for part in slices(0, len(number), min(size, 1 + _NUMBERS_AT_ONCE // (len(self) + 1))):
            rung = np.tile(levels.rung(self.shaking), (part.stop - part.start, 1))
            yield part, rung, number[part].astype(np.uint64)

    def outlasting(self, days: Floats) -> Floats:
        """S(t), the chance that a closure outlasts each day, with an axis of classes put before it.

        Φ((μ − ln t) / σ)

        Days are 0 or more, on the last axis. Source: Torisawa (2014), equation 4-8.
        """
        with np.errstate(divide="ignore"):
            log_days = np.log(days)[..., None, :]
        sd = self.log_sd.clip(min=_LEAST_LOG_SD)
        return lognormal.cdf_of_log(self.log_mean[:, None], log_days, sd[:, None])

    def hazards(self, rung: Floats, outlasting: Floats) -> Floats:
        """H by draw, way and day: −ln of the chance of being open.

        The rule and its source are those of `Ways`.
        """
        return hazards(self.ways, Laws(self.functions, _BAND_RUNGS), rung, outlasting)

    def draw(self, event: Ints, number: Ints, every: bool = False) -> Closed:
        """The longest closure of each way in each draw, or `every` one.

        days = exp(μ − σ Φ⁻¹(S)), with S from `closed`

        Source: Torisawa (2014), equation 4-8.
        """
        parts: list[Floats] = [np.zeros((0, 4))]
        laws = Laws(self.functions, _BAND_RUNGS)
        for rows, rung, counters in self.shaken(event, number, max(1, len(number))):
            parts.append(closed(self.ways, laws, rung, counters, every))
            parts[-1][:, 0] += rows.start
        found = np.concatenate(parts)
        draw, way, time = found[:, :3].T.astype(int)
        z = -ndtri(found[:, 3].clip(1e-300, 1 - 1e-15))
        days = np.exp(self.log_mean[time] + self.log_sd[time] * z)
        return Closed(np.searchsorted(draw, np.arange(len(number) + 1)), self.ways.link[way], days)

    def risk(self, owner: Ints, owners: int) -> tuple[Floats, Floats]:
        """In one earthquake, the chance that each owner of ways closes, and its expected days.

        P(t) = 1 − exp(−Σ H(t)); the chance is P(0), and the days are ∫ P(t) dt

        `owner` is by way, such as its link. The integral is by Gauss–Legendre in log time, and
        scatter of shaking is taken as the same all along an owner. Source: ours, from Torisawa
        (2014), equations 4-4, 4-6 and 4-8.
        """
        result = np.zeros((2, owners))
        if not len(self):
            return result[0], result[1]
        days, weight = self._nodes()
        outlasting, order = self.outlasting(np.append(0, days)[None]), np.argsort(owner)
        rungs = list(self._median_and_scatter())
        for block in slices(0, owners, max(1, _NUMBERS_AT_ONCE // len(days))):
            rows = order[slice(*np.searchsorted(owner[order], [block.start, block.stop]))]
            closable, first = np.unique(owner[rows], return_index=True)
            own = self.take(rows)
            for rung, share in rungs:
                shut = -np.expm1(-np.add.reduceat(own.hazards(rung, outlasting)[0], first))
                result[:, closable] += share * np.array([shut[:, 0], shut[:, 1:] @ weight])
        return result[0].clip(max=1), result[1]

    def exposure(self) -> Exposure:
        """An entry for each way, whose loss is its expected number of closures.

        A road has km × its closures a km, and a structure the chance of any state that closes it.
        All the ways must rest on shaking.
        """
        ways = self.ways
        is_structure = ways.form == STRUCTURE
        rows = np.column_stack([ways.function, np.where(is_structure, ways.size, 1).astype(int)])
        sorts, sort = np.unique(rows, axis=0, return_inverse=True)
        table = np.zeros((max(len(sorts), 1), len(levels.PGV_CM_S)))
        for at, (first, count) in enumerate(sorts):
            table[at] = self.functions[first : first + count].sum(axis=0)
        return Exposure(ways.place, np.where(is_structure, 1, ways.size), sort, tabulated(table))

    def _median_and_scatter(self) -> Iterator[tuple[Floats, float]]:
        if not isinstance(self.shaking, Fields):
            yield levels.rung(self.shaking)[None], 1.0
            return
        earthquakes = self.shaking.earthquakes
        for sigmas, share in zip(*earthquakes.variability.quadrature(_SIGMA_NODES), strict=True):
            pgv = earthquakes.shaking_at(slice(None), sigmas).astype(float)
            yield levels.rung(np.log10(pgv.clip(min=1e-9))), share

    def _nodes(self) -> tuple[Floats, Floats]:
        mean, sd = self.log_mean, self.log_sd
        edges = np.arange((mean - 5 * sd).min() - 12, (mean + sd**2 + 6 * sd).max() + 1)
        steep = (mean + sd * np.arange(-6, 7, 1.5)[:, None])[:, sd < 0.6]
        edges = np.union1d(edges, steep)
        x, w = np.polynomial.legendre.leggauss(4)
        half = np.diff(edges)[:, None] / 2
        days = np.exp(edges[:-1, None] + half * (1 + x))
        return days.ravel(), (days * half * w).ravel()


def _ways(link: Ints, key: Keys, **given: Floats | Ints | int) -> Ways:
    columns = {"bridge": -1, "form": POISSON, "probability": 0, "place": -1, "function": 0}
    full = {
        name: np.full(len(key), value, float if name in ("size", "probability") else int)
        for name, value in (columns | {"time": 0, "link": link} | given).items()
    }
    return Ways(key=key, **full)


def units_and_probability(cause: str, length_km: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Pieces of road as `Closures` holds them.

    shaking: a Poisson number of closures, with mean km × Q
    tsunami: km / 0.1 stretches, which each close with p

    `expected` is Q, in closures a km, on dry road, or p on flooded road. Source: Torisawa (2014),
    equations 4-4 and 4-6.
    """
    if cause == "shaking":
        return length_km * expected, np.zeros_like(length_km)
    return length_km * (1 / UNIT_KM), expected


def washout(
    length_km: Floats, bridge_km: Floats, depth_m: Floats, median_m: Floats, beta: Floats
) -> tuple[Floats, Floats]:
    """The links of bridges as `Closures` holds them: their units, and their probability.

    units = link's km / bridge's km
    p = Φ(ln(depth / median) / β)

    So a whole bridge goes with p, however it is cut. Depths are in m, and β is above 0. Source:
    ours, since Torisawa (2014) leaves out bridges washed away.
    """
    with np.errstate(invalid="ignore"):  # a bridge of no length
        return length_km / bridge_km, lognormal.cdf(depth_m, median_m, beta)
