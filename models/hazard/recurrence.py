"""How often earthquakes happen, and how large they are."""

import numpy as np

from ..arrays import Floats, Ints

# Catalogues round magnitudes to 0.1, so "5.0 to 7.3" covers 4.95 to 7.35.
MAGNITUDE_ROUNDING = 0.1
NANKAI_PATTERNS = 177  # in J-SHIS from 2020 on; the last is the greatest
_GREATEST_SHARE = 1 / 50


def gutenberg_richter(
    smallest: float, largest: float, b_value: float, step: float
) -> tuple[Floats, Floats]:
    """Magnitudes about `step` apart, and each one's share of a doubly truncated distribution.

    share ∝ 10^(−b m₁) − 10^(−b m₂), for the bin from m₁ to m₂

    Bins reach 0.05 beyond the smallest and the largest, on the scale that those are in. b and the
    step must be above 0. Source: the Gutenberg-Richter law, a standard result.
    """
    low, high = smallest - MAGNITUDE_ROUNDING / 2, largest + MAGNITUDE_ROUNDING / 2
    bounds = np.linspace(low, high, max(1, round((high - low) / step)) + 1)
    weight = -np.diff(10 ** (-b_value * (bounds - low)))
    return ((bounds[:-1] + bounds[1:]) / 2).round(6), weight / weight.sum()


def mw_from_mj(mj: Floats) -> Floats:
    """Moment magnitude of a shallow inland earthquake from its JMA magnitude.

    Mw = 0.78 Mj + 1.08

    Magnitudes have no unit. It is for the sources that a release's ATTENUATION_FORMULA marks.
    Source: J-SHIS's file specification.
    """
    return 0.78 * mj + 1.08


def disc_radius_km(magnitude: Floats) -> Floats:
    """The radius of a circular fault, by Utsu's formula for its area.

    r = √(10^(M − 4) / π)

    In km, for the gridded earthquakes that J-SHIS gives SPTYPE 2. Source: Utsu's formula, a
    standard result.
    """
    return np.sqrt(10 ** (magnitude - 4) / np.pi)


def annual_rate(probability: Floats, years: Floats | float = 1) -> Floats:
    """The Poisson rate with that probability of one event or more in so many years.

    ν = −ln(1 − P) / T

    Events a year, for P from 0 to below 1 and T above 0. Source: a standard result.
    """
    return -np.log1p(-probability) / years


def annual_probability(rate: Floats) -> Floats:
    """The probability of one Poisson event or more in a year.

    P = 1 − exp(−ν)

    ν is in events a year, 0 or more. Source: a standard result.
    """
    return -np.expm1(-rate)


def incremental_rates(cumulative: Floats, group: Ints) -> Floats:
    """Each magnitude's rate, from rates of that magnitude or more.

    ν_i = N_i − N_i+1 within each group, whose last keeps its N

    Rates are annual, and rows must be in rising magnitude. A negative result shows that they were
    not cumulative. Source: a standard result.
    """
    rates = cumulative.astype(float)
    for member in np.unique(group):
        rows = np.flatnonzero(group == member)
        rates[rows[:-1]] -= cumulative[rows[1:]]
    return rates


def magnitude_below(magnitude: float) -> float:
    """The next magnitude down, where a zone's grid stops short of its larger earthquakes.

    M − 0.1

    For magnitudes rounded to 0.1, on any one scale. Source: ours, so that none is counted twice.
    """
    return round(magnitude - MAGNITUDE_ROUNDING, 6)


def nankai_shares(lesser_weights: Floats) -> Floats:
    """Each pattern's share of the Nankai Trough's one rate, with the greatest last.

    share = weight × 49/50, and 1/50 for the greatest

    No unit. The weights of the lesser patterns must sum to 1. Source: J-SHIS's page
    nankai2020-pattern-and-weight.
    """
    return np.append(lesser_weights * (1 - _GREATEST_SHARE), _GREATEST_SHARE)
