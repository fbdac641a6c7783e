"""Fields of within-event scatter, correlated as exp(−3h / range) (Jayaram and Baker 2009)."""

from functools import cache

import numpy as np
from numba import njit

from .. import draws
from ..arrays import Floats, Ints, slices
from ..parallel import SERIAL, Workers

RANGE_KM = 25.7
FIELDS = 8192
STEPS_PER_SIGMA = 28  # so that a byte reaches 4.5 standard deviations
_WAVES = FIELDS // 2
_SITES_IN_CACHE = 32


def field_bank(sites_km: Floats, range_km: float, workers: Workers = SERIAL) -> Ints:
    """Return `FIELDS` normal fields at earth-centred sites, in steps of `STEPS_PER_SIGMA`.

    ρ(h) = exp(−3h / range)

    A field is a sum of plane waves that are spread evenly over the spectrum of ρ, a Cauchy
    distribution. So it is a function of place: a site's values don't depend on the other sites,
    and no matrix is factorised. All fields have the same waves, with the signs of the rows of a
    Hadamard matrix. That makes the bank's variance 1 and its correlation that of the waves, with
    none of the noise of so many random fields.

    h is the straight distance, in km like the range, which must be above 0. Source: Jayaram and
    Baker (2009) for ρ; the bank is ours.
    """
    vectors, phase = _waves()
    bank = np.empty((FIELDS, len(sites_km)), np.int8)

    def fill(sites: slice) -> None:
        angles = _angles(vectors, phase, np.ascontiguousarray(sites_km[sites].T) * (3 / range_km))
        heights = np.empty((FIELDS, angles.shape[1]), np.float32)
        np.cos(angles, out=heights[:_WAVES])
        np.sin(angles, out=heights[_WAVES:])
        _hadamard(heights.reshape(-1), angles.shape[1])
        heights *= STEPS_PER_SIGMA / _WAVES**0.5
        bank[:, sites] = np.rint(heights, out=heights).clip(-127, 127, out=heights)

    list(workers.map(fill, slices(0, len(sites_km), _SITES_IN_CACHE)))
    return bank


@cache
def _waves() -> tuple[Floats, Floats]:
    """Return wave vectors, in turns over a third of the range, and phases in turns."""
    number = np.arange(_WAVES) + 0.5
    # With k = tan(a / 2), the share of the spectrum below k is (a − sin a) / π.
    a = np.linspace(0, np.pi, 2**14)
    length = np.tan(np.interp(number / _WAVES, (a - np.sin(a)) / np.pi, a) / 2)
    # Powers of the plastic number spread points evenly over a square (Roberts 2018).
    up, around = (number / 1.324717957244746**power % 1 for power in (1, 2))
    level, turn = np.sqrt(1 - up**2), 2 * np.pi * around
    direction = np.column_stack([level * np.cos(turn), level * np.sin(turn), up])
    phase = draws.uniform(draws.bits(draws.keys(0, "field bank", ["phase"]), np.arange(_WAVES)))
    return direction * length[:, None] / (2 * np.pi), phase


@njit(nogil=True, cache=True)
def _angles(vectors: Floats, phase: Floats, places: Floats) -> Floats:
    """Whole turns are taken off in double precision, since places are far from the origin."""
    x, y, z = places[0], places[1], places[2]
    angles = np.empty((len(phase), len(x)), np.float32)
    for wave in range(len(phase)):
        kx, ky, kz = vectors[wave, 0], vectors[wave, 1], vectors[wave, 2]
        for i in range(len(x)):
            turns = kx * x[i] + ky * y[i] + kz * z[i] + phase[wave]
            angles[wave, i] = 2 * np.pi * (turns - np.floor(turns))
    return angles


@njit(nogil=True, cache=True)
def _hadamard(values: Floats, columns: int) -> None:
    """Apply the fast Walsh–Hadamard transform, in place, down the rows of a flattened table."""
    span = columns
    while span < len(values):
        for start in range(0, len(values), 2 * span):
            one, other = values[start : start + span], values[start + span : start + 2 * span]
            for i in range(span):
                one[i], other[i] = one[i] + other[i], one[i] - other[i]
        span *= 2
