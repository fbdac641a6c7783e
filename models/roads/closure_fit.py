"""Lay recorded closures on the road, and fit how often it closes."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.special import log_ndtr, ndtri

from ...labels import Label
from ..arrays import Floats, Ints
from ..geometry.earth import cartesian_km
from ..geometry.grid import cut_by_lattices
from ..likelihood import Fit, NotIdentified, maximum_likelihood, minimum
from .torisawa_2014 import UNIT_KM, closures_per_km, tsunami_closure_probability

INTENSITY_BIN, DEPTH_BIN_M = 0.1, 1.0
_RATE_BOUNDS = {"mu": (2.0, 40.0), "sigma": (0.05, 12.0)}
_CURVE_BOUNDS = {"log_median": (-3.0, 6.0), "zeta": (0.03, 4.0)}


@dataclass(frozen=True)
class Exposed:
    """Road by level of intensity or depth, with its closures: places, or km if it is flooded."""

    level: Floats
    length_km: Floats
    closed: Floats
    factor: Floats | float = 1.0  # on the curve, for its relief and its earthquake

    def grouped(self, group: Ints | Floats) -> "Exposed":
        """The road pooled by group, each at the mean level of its length.

        level = Σ (level × km) / Σ km

        Lengths and closures are summed and keep their units. Each group must have some length.
        Source: ours, since a bin's road need not lie about its middle.
        """
        _, at = np.unique(group, return_inverse=True)
        length_km = np.bincount(at, self.length_km).astype(float)
        level = np.bincount(at, self.level * self.length_km) / length_km
        return Exposed(level, length_km, np.bincount(at, self.closed).astype(float))

    def distinct(self) -> "Exposed":
        """Pool the road by level, to the nearest 0.001, which makes a likelihood quick."""
        return self.grouped(self.level.round(3))

    def bins(self, cause: str) -> Ints:
        """The number of each level's bin: 0.1 of intensity wide, or 1 m of depth.

        Intensity bins hold their lower edge, and depth bins their upper; both count from 0. Source:
        the widths of Torisawa (2014), chapter 4.
        """
        if cause == "shaking":
            return np.floor(self.level / INTENSITY_BIN + 1e-6).astype(int)
        return np.ceil(self.level / DEPTH_BIN_M - 1e-9).astype(int).clip(min=1) - 1


def rate_by_likelihood(roads: Exposed, confidence: float) -> Fit:
    """μ and σ, with closures a Poisson process along the road.

    ln L = Σ (N ln Q − km × Q), with Q = factor × Φ((I − μ) / σ) a km

    Both are in JMA intensity. It needs two intensities or more, and under one closure a km. Source:
    Torisawa (2014), equation 4-2, for Q; the likelihood is ours, and needs no bins.
    """
    roads = Exposed(roads.level, roads.length_km * roads.factor, roads.closed).distinct()

    def minus_log_likelihood(parameters: Floats) -> float:
        log_rate = log_ndtr((roads.level - parameters[0]) / parameters[1])
        return float(roads.length_km @ np.exp(log_rate) - roads.closed @ log_rate)

    return maximum_likelihood(minus_log_likelihood, _rate_starts(roads), _RATE_BOUNDS, confidence)


def rate_by_least_squares(roads: Exposed) -> Fit:
    """μ and σ, by least squares on bins of intensity, weighted by length.

    ε = Σ km × (N / km − Φ((I − μ) / σ))²

    Both are in JMA intensity, with no intervals. It needs two bins or more, and under one closure a
    km. Source: Torisawa (2014), equation 4-3.
    """
    bins = roads.grouped(roads.bins("shaking"))

    def squares(parameters: Floats) -> float:
        miss = bins.closed / bins.length_km - closures_per_km(bins.level, *parameters)
        return float(bins.length_km @ miss**2 * bins.length_km.sum() / bins.closed.sum())

    return minimum(squares, _rate_starts(bins), _RATE_BOUNDS)


def tsunami_by_likelihood(roads: Exposed, records: int, confidence: float) -> Fit:
    """C, λ and ζ, with each 100 m a trial.

    ln L = Σ (closed km × ln p + open km × ln(1 − p)) / max(0.1 km, mean km of a record)

    A real closure runs for many such lengths at once, so the evidence counts for no more than
    the number of records.

    λ and ζ are of ln(depth in m), for depths above 0 and one record or more. Source: Torisawa
    (2014), equation 4-6, for p; the likelihood is ours.
    """
    roads = roads.distinct()
    closed_km = np.minimum(roads.closed, roads.length_km)
    trial_km = max(UNIT_KM, closed_km.sum() / records)

    def minus_log_likelihood(parameters: Floats) -> float:
        p = tsunami_closure_probability(roads.level, *parameters).clip(1e-12, 1 - 1e-9)
        return float(
            -(closed_km @ np.log(p) + (roads.length_km - closed_km) @ np.log1p(-p)) / trial_km
        )

    floor = 0.8 * closed_km.sum() / roads.length_km.sum()
    starts = [(floor, *start) for start in _curve_starts(roads)]
    return maximum_likelihood(
        minus_log_likelihood, starts, {"floor": (0.0, 1.0)} | _CURVE_BOUNDS, confidence
    )


def tsunami_by_least_squares(roads: Exposed, floor_depth_m: float) -> Fit:
    """C as the share that closed down to `floor_depth_m`, then λ and ζ by least squares.

    ε = Σ (share closed − p(depth))², over the deeper 1 m bins

    λ and ζ are of ln(depth in m), with no intervals. It needs some shallow road and two deeper
    bins. Source: Torisawa (2014), equations 4-5 and 4-7.
    """
    shallow = roads.level <= floor_depth_m
    deep = Exposed(*(values[~shallow] for values in (roads.level, roads.length_km, roads.closed)))
    if not shallow.any() or len(set(deep.bins("tsunami"))) < 2:
        raise NotIdentified(
            Label(
                "needs_flooded_road",
                "it needs road flooded to {depth:g} m or less, and two bins deeper",
                depth=floor_depth_m,
            )
        )
    floor = min(roads.closed[shallow].sum() / roads.length_km[shallow].sum(), 1)
    bins = deep.grouped(deep.bins("tsunami"))

    def squares(parameters: Floats) -> float:
        share = np.minimum(bins.closed / bins.length_km, 1)
        return float(
            ((share - tsunami_closure_probability(bins.level, floor, *parameters)) ** 2).sum()
        )

    curve = minimum(squares, _curve_starts(bins), _CURVE_BOUNDS)
    return Fit(np.append(floor, curve.value), *np.full((2, 3), np.nan))


def _rate_starts(roads: Exposed) -> list[tuple[float, float]]:
    if len(roads.level) < 2:
        raise NotIdentified("all the road had the same intensity")
    if roads.closed.sum() >= roads.length_km.sum():
        raise NotIdentified(
            "there is over one closure a km, which is more than this form of model can give"
        )
    typical = np.average(roads.level, weights=roads.closed)
    score = ndtri(min(roads.closed.sum() / roads.length_km.sum(), 0.9))
    return [(typical - score * sigma, sigma) for sigma in (0.5, 1.0, 3.0)]


def _curve_starts(roads: Exposed) -> list[tuple[float, float]]:
    return [
        (at, zeta)
        for at in np.log(np.quantile(roads.level, [0.2, 0.5, 0.8]))
        for zeta in (0.3, 0.8)
    ]


PIECE_KM = 0.025  # the longest piece of road that a closure is laid on


def along_line(line: shapely.Geometry, closed_km: float, middles: KDTree) -> tuple[Ints, Floats]:
    """The pieces that a closure drawn as a line covers, and how many km of each.

    Every 5 m of the line goes to the piece whose middle is nearest, and lengths are scaled to sum
    to `closed_km`. The line is in degrees, with some length, and `middles` are earth-centred.
    Source: ours, since records are not drawn exactly on roads.
    """
    drawn = cut_by_lattices(np.array([line]), [], PIECE_KM / 5)
    _, pieces = middles.query(cartesian_km(drawn.lon, drawn.lat))
    return pieces, drawn.length_km * closed_km / drawn.length_km.sum()


def about_point(
    place_km: Floats, closed_km: float, middles: KDTree, piece_km: Floats
) -> tuple[Ints, Floats]:
    """The pieces that a closure given as a point covers, and how many km of each.

    Pieces fill, nearest first, until `closed_km` is spent; it falls short where they average under
    about a quarter of `PIECE_KM`. The place and `middles` are earth-centred km. Source: ours, an
    assumption, since a point doesn't say which way a closure ran.
    """
    count = min(middles.n, int(4 * closed_km / PIECE_KM) + 16)
    pieces = np.atleast_1d(middles.query(place_km, count)[1])
    covered_km = np.diff(np.minimum(np.cumsum(piece_km[pieces]), closed_km), prepend=0)
    return pieces[covered_km > 0], covered_km[covered_km > 0]
