"""How the lie of the land changes where dry roads close, by what cause, and for how long."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Floats

RELIEFS = "flat", "hill", "mountain"
DETAILED_CAUSES = "shaking", "landslide", "liquefaction"  # the first is all but the other two

Estimate = tuple[float, float, float]  # with the ends of its 95% interval


class Estimates(NamedTuple):
    """What some earthquakes' records say of terrain."""

    hill: Estimate  # closures a km, over those on flat ground
    mountain: Estimate
    closures: tuple[tuple[int, int, int], ...]  # by relief and cause
    landslide_days: Estimate  # over those of the cause shaking
    clustering: tuple[Estimate, Estimate] | None  # the variance, and the square's side in km


# As benchmarks/bench_closure_model.py fits them, on each set of `OBSERVED` earthquakes.
BUILT_IN = {
    ("Noto 2024", "Kumamoto 2026"): Estimates(
        hill=(2.77, 1.65, 4.65),
        mountain=(7.90, 4.28, 14.6),
        closures=((40, 9, 0), (39, 10, 0), (12, 14, 0)),
        landslide_days=(2.54, 1.33, 4.87),
        clustering=((5.13, 1.83, 15.6), (8, 4, 8)),
    ),
    ("Noto 2024",): Estimates(
        hill=(2.86, 1.49, 5.50),
        mountain=(10.6, 5.09, 22.0),
        closures=((25, 8, 0), (36, 5, 0), (11, 11, 0)),
        landslide_days=(2.60, 1.57, 4.29),
        clustering=((4.36, 1.36, 12.9), (8, 4, 8)),
    ),
    ("Kumamoto 2026",): Estimates(
        hill=(2.11, 0.909, 4.89),
        mountain=(2.55, 0.785, 8.30),
        closures=((15, 1, 0), (3, 5, 0), (1, 3, 0)),
        landslide_days=(0.997, 0.139, 7.16),
        clustering=None,
    ),
}
# Where too few landslides are on record. An assumption, made before any was fitted.
ASSUMED_CLUSTERING = (1.0, np.nan, np.nan), (2.0, np.nan, np.nan)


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

    @classmethod
    def of_ratios(
        cls, rate: Floats, share: Floats, days: Floats, road: Floats, mix: Floats | None = None
    ) -> tuple["TerrainEffects", Floats]:
        """The effects that change neither the number of closures nor their mean log of days.

        factor = rate / Σ road × rate, and log_days = ln days − Σ mix × ln days

        `rate` and `road`, which sums to 1, are by relief. `days` and `mix` are by cause, and the
        mix is returned too: unless given, it is that of the closures on such road. Source: ours,
        since Torisawa's (2014) records include mountains and their slopes.
        """
        factor = rate / (road @ rate)
        mix = (road * factor) @ share if mix is None else mix
        log_days = np.log(days) - mix @ np.log(days)
        return cls(factor, share, log_days, float(mix @ log_days**2)), mix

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
