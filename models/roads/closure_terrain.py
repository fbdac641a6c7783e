"""How the lie of the land changes where dry roads close, by what cause, and for how long."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats

RELIEFS = "flat", "hill", "mountain"
DETAILED_CAUSES = "shaking", "landslide", "liquefaction"  # the first is all but the other two


@dataclass(frozen=True)
class TerrainEffects:
    """What a closure model adds to Q, the closures a km, and to their lognormal days.

    The defaults add nothing, which is Torisawa's (2014) model.
    """

    factor: Floats = field(default_factory=lambda: np.ones(3))  # on Q, by relief
    share: Floats = field(default_factory=lambda: np.eye(3)[[0, 0, 0]])  # by relief, of each cause
    log_days: Floats = field(default_factory=lambda: np.zeros(3))  # added to the mean, by cause
    log_days_variance: float = 0.0  # the part of the variance of ln(days) that those explain
    # Closures by landslide in one square share a factor on their rate, with mean 1.
    cluster_variance: float = 0.0
    cluster_km: float = 2.0

    @property
    def rate(self) -> Floats:
        """The factor on Q by relief and cause. A relief's causes add up to its `factor`."""
        return self.factor[:, None] * self.share

    def times(self, cause: str, log_mean: Floats, log_sd: Floats) -> tuple[Floats, Floats]:
        """The mean and deviation of ln(days) for one cause, from those of all closures.

        μ + the cause's shift, and √(σ² − the variance of the shifts), but no less than σ / 2

        So the causes together keep the scatter that all closures had. Source: the law of total
        variance.
        """
        within = np.sqrt(np.maximum(log_sd**2 - self.log_days_variance, log_sd**2 / 4))
        return log_mean + self.log_days[DETAILED_CAUSES.index(cause)], within
