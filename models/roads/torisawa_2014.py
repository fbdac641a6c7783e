"""Road closures by shaking and tsunami (Torisawa 2014, chapters 4 and 5).

The parameters are from the 2011 Tohoku earthquake, away from large cities: `national` is the
ministry's own routes, and `prefectural` the roads that Iwate Prefecture manages.
"""

import numpy as np
from scipy.special import ndtr

from .. import lognormal
from ..arrays import Bools, Floats, Ints

FITTED_ON = "2011-03-11"
UNIT_KM = 0.1  # the length of flooded road that closes, or stays open, as one

# Table 4-1: μ and σ; then the least and the greatest intensity fitted.
SHAKING = {"national": (8.76, 1.40, 3.5, 6.1), "prefectural": (7.47, 0.92, 3.5, 5.8)}
# Table 4-2: C, λ and ζ; then the greatest depth fitted, in m.
TSUNAMI = {"national": (0.40, 2.27, 0.36, 15.0), "prefectural": (0.55, 2.00, 0.55, 14.0)}
BANDS = {"shaking": ("4", "5-", "5+", "6-"), "tsunami": ("0-1", "1-2", "2-4", "4-8", "8+")}
INTENSITY_EDGES = 4.5, 5.0, 5.5
# Table 4-3: the mean of ln(days) in each band, and their common standard deviation.
DURATION = {
    ("national", "shaking"): ((-0.06, 0.95, 1.45, 1.50), 1.53),
    ("national", "tsunami"): ((1.84, 2.07, 2.18, 2.42, 2.89), 1.18),
    ("prefectural", "shaking"): ((0.58, 1.59, 2.09, 2.13), 2.03),
    ("prefectural", "tsunami"): ((2.08, 2.31, 2.42, 2.65, 3.13), 1.11),
}
# Closures in the data (section 4.2.1).
RECORDS = {
    ("national", "shaking"): 22,
    ("national", "tsunami"): 29,
    ("prefectural", "shaking"): 29,
    ("prefectural", "tsunami"): 40,
}


# Section 5.4.1: vehicles a day in each lane of national routes, principal local roads and the rest.
NATIONAL_LANE_VEH_DAY, PRINCIPAL_LANE_VEH_DAY, OTHER_LANE_VEH_DAY = 18_000, 12_000, 10_000


def closures_per_km(intensity: Floats, mu: Floats | float, sigma: Floats | float) -> Floats:
    """The mean number of places closed by shaking in each km of dry road.

    Q = Φ((I − μ) / σ)

    I, μ and σ are in JMA intensity. The built-in values were fitted from 3.5 to about 6, and Q
    can't pass 1. Source: Torisawa (2014), equation 4-2.
    """
    return ndtr((intensity - mu) / sigma)


def tsunami_closure_probability(
    depth_m: Floats, floor: Floats | float, log_median: Floats | float, zeta: Floats | float
) -> Floats:
    """The chance that each 100 m of flooded road closes.

    p = max(C, Φ((ln d − λ) / ζ))

    The depth d is in m and above 0. The built-in values were fitted to about 15 m, and leave out
    bridges washed away. Source: Torisawa (2014), equation 4-6.
    """
    return np.maximum(floor, lognormal.cdf_of_log(np.log(depth_m), log_median, zeta))


def band(cause: str, level: Floats) -> Ints:
    """The position in `BANDS` of each JMA intensity, or each depth in m.

    Intensity bands part at 4.5, 5.0 and 5.5 and hold their lower edge. Depth bands part at 1, 2, 4
    and 8 m and hold their upper. The end bands take all beyond them. Source: Torisawa (2014), table
    4-3.
    """
    if cause == "shaking":
        return np.searchsorted(INTENSITY_EDGES, level, side="right")
    return np.searchsorted([1, 2, 4, 8], level, side="left")


def lanes_from_width(width_m: Floats) -> Floats:
    """A road's lanes, from its width in m.

    1 below 3.0 m, 2 below 5.5 m, 3 below 13.0 m, and else 4

    For Japanese roads whose lanes are not recorded. Source: Torisawa (2014), section 5.4.1.
    """
    return 1.0 + np.searchsorted([3.0, 5.5, 13.0], width_m, side="right")


def capacity_veh_day(lanes: Floats, lane_veh_day: Floats, oneway: Bools) -> Floats:
    """A road's capacity, in vehicles a day.

    lanes × a lane's capacity, and twice that if one-way

    A lane's figure must count both directions. Source: Torisawa (2014), section 5.4.1; the doubling
    is ours, so that a road is the same drawn as one line or as two.
    """
    return lanes * lane_veh_day * (1 + oneway)


def flow_loss(flow: Floats, normal_flow: float) -> Floats:
    """The share of a route's normal maximum flow that is lost.

    R = 1 − F / F₀

    The flows share any unit, and F₀ must be above 0. Source: Torisawa (2014), equation 5-1.
    """
    return 1 - flow / normal_flow
