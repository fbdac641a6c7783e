"""How often a closure model closes dry and flooded road, and what a work does about it."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from .. import draws, lognormal
from ..arrays import Floats, Ints, Keys
from ..geometry.mesh import square_250_m
from ..hazard.midorikawa_1999 import convert
from . import torisawa_2014 as torisawa


class Work(NamedTuple):
    """What a retrofit does against one cause."""

    strength: float = 1.0  # the same damage takes so many times the intensity
    exposed: float = 1.0  # the share of the closures that it doesn't prevent


AS_IT_IS = Work()


class ClosureCurve(Protocol):
    """How often one cause closes one class of road."""

    measure: ClassVar[str]  # of its levels, and the column that holds them for pieces of road
    parameters: ClassVar[tuple[str, ...]]  # the columns of a closure model that make one
    bands: ClassVar[tuple[str, ...]]  # of levels, each of which has its own durations

    @staticmethod
    def band(level: Floats) -> Ints:
        """Return each level's position in `bands`."""

    @property
    def fitted_range(self) -> tuple[float, float]: ...

    def expected(self, level: Floats, strength: float = 1) -> Floats:
        """Return what the curve is fitted to, on road that is made so many times as strong."""

    def modes(self, length_km: Floats, expected: Floats) -> tuple[Floats, Floats]:
        """Return the units and the probability that `Closures.fixed` takes, by piece of road."""

    def pooled_by(self, level: Floats) -> Floats | Ints:
        """Return a value by piece. A link's pieces that share it make one failure mode."""


@dataclass(frozen=True)
class ByShaking:
    """A Poisson number of closures, with mean km × Q. Source: Torisawa (2014), equation 4-4."""

    measure: ClassVar[str] = "jma_intensity"
    parameters: ClassVar[tuple[str, ...]] = "mu", "sigma", "least_intensity", "greatest_intensity"
    bands: ClassVar[tuple[str, ...]] = torisawa.BANDS["shaking"]
    mu: float
    sigma: float
    least_intensity: float
    greatest_intensity: float
    factor: float = 1.0

    @staticmethod
    def band(level: Floats) -> Ints:
        return torisawa.band("shaking", level)

    @property
    def fitted_range(self) -> tuple[float, float]:
        return self.least_intensity, self.greatest_intensity

    def expected(self, level: Floats, strength: float = 1) -> Floats:
        """Return Q, the closures in each km, with PGV divided by `strength`."""
        if strength != 1:
            pgv = convert(level, "jma_intensity", "pgv_cm_s") / strength
            level = convert(pgv, "pgv_cm_s", "jma_intensity").clip(min=0)
        return self.factor * torisawa.closures_per_km(level, self.mu, self.sigma)

    def modes(self, length_km: Floats, expected: Floats) -> tuple[Floats, Floats]:
        return length_km * expected, np.zeros_like(length_km)

    def pooled_by(self, level: Floats) -> Ints:
        return self.band(level)


@dataclass(frozen=True)
class ByTsunami:
    """Each 100 m closes with the chance p. Source: Torisawa (2014), equation 4-6."""

    measure: ClassVar[str] = "depth_m"
    parameters: ClassVar[tuple[str, ...]] = "floor", "log_median", "zeta", "greatest_depth_m"
    bands: ClassVar[tuple[str, ...]] = torisawa.BANDS["tsunami"]
    floor: float
    log_median: float
    zeta: float
    greatest_depth_m: float

    @staticmethod
    def band(level: Floats) -> Ints:
        return torisawa.band("tsunami", level)

    @property
    def fitted_range(self) -> tuple[float, float]:
        return 0, self.greatest_depth_m

    def expected(self, level: Floats, strength: float = 1) -> Floats:
        """Return p, with the depth divided by `strength`."""
        shape = self.floor, self.log_median, self.zeta
        return torisawa.tsunami_closure_probability(level / strength, *shape)

    def modes(self, length_km: Floats, expected: Floats) -> tuple[Floats, Floats]:
        return length_km * (1 / torisawa.UNIT_KM), expected

    def pooled_by(self, level: Floats) -> Floats:
        return level


CAUSES: dict[str, type[ClosureCurve]] = {"shaking": ByShaking, "tsunami": ByTsunami}


def clusters(lon: Floats, lat: Floats, side_km: float, seed: int) -> Keys:
    """Return a key for the block of 250 m grid squares, about so wide, that holds each place."""
    row, column = square_250_m(lon, lat) // max(round(side_km / 0.25), 1)
    return draws.bits(draws.bits(draws.keys(seed, "slopes together", [""]), row), column)


def washout(
    length_km: Floats, bridge_km: Floats, depth_m: Floats, median_m: Floats, beta: Floats
) -> tuple[Floats, Floats]:
    """Return the units and the probability that `Closures.fixed` takes, for bridges' links.

    units = link's km / bridge's km
    p = Φ(ln(depth / median) / β)

    So a whole bridge goes with p, however it is cut. Depths are in m, and β is above 0. Source:
    ours, since Torisawa (2014) leaves out bridges washed away.
    """
    with np.errstate(invalid="ignore"):  # a bridge of no length
        return length_km / bridge_km, lognormal.cdf(depth_m, median_m, beta)
