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

    @property
    def cut_sigmas(self) -> float:
        return min(self.truncation or FARTHEST_SIGMAS, FARTHEST_SIGMAS)

    @property
    def sigma_nodes(self) -> Floats:
        """Evenly spaced values between which any rupture's sigma can be interpolated."""
        if self.sigma_log10 is None:
            return np.linspace(*SIGMA_RANGE_LOG10, 9)
        return self.sigma_log10 + np.array([0.0, 0.01])

    def truncate(self, normal: Floats) -> Floats:
        """Map standard normal values, quantile for quantile, onto the truncated distribution.

        Cutting the sum of the between- and within-event parts, and not each part, leaves every
        site with the same distribution however the variance is split.
        """
        tail = ndtr(-self.cut_sigmas)
        return ndtri(tail + (1 - 2 * tail) * ndtr(normal))

    def masses(self, sigma_log10: float, step_log10: float) -> Floats:
        """The probability of each whole number of steps from the median, which is in the middle."""
        if sigma_log10 == 0:
            return np.ones(1)
        reach = int(np.ceil(self.cut_sigmas * sigma_log10 / step_log10))
        bounds = (np.arange(-reach, reach + 2) - 0.5) * step_log10 / sigma_log10
        mass = np.diff(ndtr(bounds.clip(-self.cut_sigmas, self.cut_sigmas)))
        return mass / mass.sum()
