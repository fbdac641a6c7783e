"""The chance of liquefaction, and the displacement that follows, by the method of Hazus."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats

CM_PER_INCH, M_PER_FOOT = 2.54, 0.3048


class Susceptibility(NamedTuple):
    a: float
    b: float
    share_of_map: float
    threshold_g: float
    settlement_inches: float


CLASSES = {
    "very_high": Susceptibility(9.09, 0.82, 0.25, 0.09, 12),
    "high": Susceptibility(7.67, 0.92, 0.20, 0.12, 6),
    "moderate": Susceptibility(6.67, 1.00, 0.10, 0.15, 2),
    "low": Susceptibility(5.57, 1.18, 0.05, 0.21, 1),
    "very_low": Susceptibility(4.16, 1.08, 0.02, 0.26, 0),
}


def probability(pga_g: Floats, mw: float, ground: Susceptibility, water_table_m: float) -> Floats:
    """The chance that a place liquefies.

    P = clip(a PGA − b, 0, 1) × share of the map / (Km Kw)
    Km = 0.0027 M³ − 0.0267 M² − 0.2055 M + 2.9188
    Kw = 0.022 d + 0.93

    PGA is at the surface, in g, and d is the depth of the water table in feet. Km and Kw are near 1
    at M 7.5 and 5 feet. Source: FEMA's Hazus, as two other programs implement it.
    """
    k_m = 0.0027 * mw**3 - 0.0267 * mw**2 - 0.2055 * mw + 2.9188
    k_w = 0.022 * water_table_m / M_PER_FOOT + 0.93
    return np.clip(ground.a * pga_g - ground.b, 0, 1) * ground.share_of_map / (k_m * k_w)


def lateral_spread_cm(pga_g: Floats, mw: float, ground: Susceptibility) -> Floats:
    """How far liquefied ground spreads.

    K f(x) inches, with x = PGA / threshold, held at 4 or less
    f = 0 up to x = 1, 12x − 12 up to 2, 18x − 24 up to 3, and 70x − 180 beyond
    K = 0.0086 M³ − 0.0914 M² + 0.4698 M − 0.9835, held at 0 or more

    PGA is at the surface, in g. Source: FEMA's Hazus, as two other programs implement it.
    """
    k = max(0.0086 * mw**3 - 0.0914 * mw**2 + 0.4698 * mw - 0.9835, 0)
    return CM_PER_INCH * k * np.interp(pga_g / ground.threshold_g, (1, 2, 3, 4), (0, 12, 30, 100))


def displacement_cm(pga_g: Floats, mw: float, ground: Susceptibility) -> Floats:
    """The larger of lateral spreading and settlement, where the ground liquefies.

    In cm, from PGA in g. Source: ours, since a structure has one set of curves for both.
    """
    return lateral_spread_cm(pga_g, mw, ground).clip(min=CM_PER_INCH * ground.settlement_inches)
