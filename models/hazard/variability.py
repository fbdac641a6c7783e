"""The scatter of ground motion about its median."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Floats
from .jayaram_baker_2009 import RANGE_KM
from .si_midorikawa_1999 import SIGMA_RANGE_LOG10

# Where an uncut normal distribution is ended in practice: 2 draws in 10^9 lie beyond.
FARTHEST_SIGMAS = 6.0


@dataclass(frozen=True)
class Variability:
    sigma_log10: float | None = None  # None takes the published scatter
    truncation: float | None = 3.0
    between_event_share: float = 0.3
    correlation_range_km: float = RANGE_KM
    sigma_range_log10: tuple[float, float] = SIGMA_RANGE_LOG10  # where it differs by place

    @property
    def cut_sigmas(self) -> float:
        """Where the scatter is cut, on either side.

        In standard deviations: the truncation, but at most 6, which also stands for no cut.
        """
        return min(self.truncation or FARTHEST_SIGMAS, FARTHEST_SIGMAS)

    @property
    def essentials(self) -> tuple[float | None, ...]:
        """What two analyses must agree on, to meet the same shaking in a draw."""
        others = self.cut_sigmas, self.between_event_share, self.correlation_range_km
        return (self.sigma_log10, *others) if self.sigma_log10 != 0 else ()

    @property
    def sigma_nodes(self) -> Floats:
        """Evenly spaced values between which any rupture's sigma can be interpolated.

        In log10 units, about 0.01 apart: over its range, or a constant sigma and one above it.
        """
        if self.sigma_log10 is None:
            least, greatest = self.sigma_range_log10
            greatest = max(greatest, least + 0.01)
            return np.linspace(least, greatest, 1 + round(100 * (greatest - least)))
        return self.sigma_log10 + np.array([0.0, 0.01])

    def truncate(self, normal: Floats) -> Floats:
        """Map standard normal values, quantile for quantile, onto the truncated distribution.

        ε = Φ⁻¹(Φ(−k) + (1 − 2Φ(−k)) Φ(z)), for a cut at ±k

        Cutting the sum of the between- and within-event parts, and not each part, leaves every
        site with the same distribution however the variance is split.

        In standard deviations, for any z. Source: a standard result; cutting the sum is ours.
        """
        tail = ndtr(-self.cut_sigmas)
        return ndtri(tail + (1 - 2 * tail) * ndtr(normal))

    def masses(self, sigma_log10: float, step_log10: float) -> Floats:
        """Return the chance of each whole number of steps from the median, which is in the middle.

        mass ∝ Φ((i + ½) step / σ) − Φ((i − ½) step / σ), with both arguments held within the cut

        Sigma, 0 or more, and the step, above 0, are in log10 units. Source: the truncated normal
        distribution, a standard result.
        """
        if sigma_log10 == 0:
            return np.ones(1)
        reach = int(np.ceil(self.cut_sigmas * sigma_log10 / step_log10))
        bounds = (np.arange(-reach, reach + 2) - 0.5) * step_log10 / sigma_log10
        mass = np.diff(ndtr(bounds.clip(-self.cut_sigmas, self.cut_sigmas)))
        return mass / mass.sum()

    def quadrature(self, count: int = 32) -> tuple[Floats, Floats]:
        """Return values of the scatter, in standard deviations, and weights to average over it.

        The Gauss–Legendre rule of so many points within the cut or 4.5, times the normal density;
        or the one value 0, if sigma is 0

        For functions that are smooth between the points. Source: a standard result.
        """
        if self.sigma_log10 == 0:
            return np.zeros(1), np.ones(1)
        points, weights = np.polynomial.legendre.leggauss(count)
        points *= min(self.cut_sigmas, 4.5)
        weights *= np.exp(-(points**2) / 2)
        return points, weights / weights.sum()


def motion_at(median_log10: Floats, sigma_log10: Floats, sigmas: float) -> Floats:
    """Return the motion so many standard deviations above its median.

    10^(log median + sigmas × σ)

    In the unit of the median, for any number of sigmas: no cut applies. Source: a standard result.
    """
    return 10 ** (median_log10.astype(float) + sigmas * sigma_log10)
