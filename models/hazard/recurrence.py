"""How often earthquakes happen, and how large they are."""

import numpy as np

from ..arrays import Floats

# Catalogues round magnitudes to 0.1, so "5.0 to 7.3" covers 4.95 to 7.35.
MAGNITUDE_ROUNDING = 0.1


def gutenberg_richter(
    smallest: float, largest: float, b_value: float, step: float
) -> tuple[Floats, Floats]:
    """Magnitudes about `step` apart, and each one's share of a doubly truncated distribution."""
    low, high = smallest - MAGNITUDE_ROUNDING / 2, largest + MAGNITUDE_ROUNDING / 2
    bounds = np.linspace(low, high, max(1, round((high - low) / step)) + 1)
    weight = -np.diff(10 ** (-b_value * (bounds - low)))
    return ((bounds[:-1] + bounds[1:]) / 2).round(6), weight / weight.sum()


def mw_from_mj(mj: Floats) -> Floats:
    """Moment magnitude of a shallow inland earthquake from its JMA magnitude."""
    return 0.78 * mj + 1.08


def disc_radius_km(magnitude: Floats) -> Floats:
    """The radius of a circular fault by Utsu's formula: its area is 10^(M − 4) km²."""
    return np.sqrt(10 ** (magnitude - 4) / np.pi)


def annual_rate(probability: Floats, years: Floats | float = 1) -> Floats:
    """The Poisson rate with that probability of one event or more in so many years."""
    return -np.log1p(-probability) / years


def annual_probability(rate: Floats) -> Floats:
    return -np.expm1(-rate)
