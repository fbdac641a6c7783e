"""Hazard curves at sites, by direct integration over ruptures and scatter."""

import numpy as np
from numba import njit
from scipy import fft

from ..arrays import Floats
from . import levels
from .variability import Variability


class HazardTally:
    """Adds up annual rates by site, median and sigma, and applies the scatter once at the end."""

    def __init__(self, sites: int, variability: Variability) -> None:
        self._variability = variability
        self._rate = np.zeros((sites, len(levels.LOG10_PGV), len(variability.sigma_nodes)))

    def add(self, annual_rate: Floats, position: Floats, node: Floats) -> None:
        """Count ruptures (rows) at the sites (columns), by `levels.position` and `sigma_position`.

        Each annual rate is split linearly between the two nearest levels and the two nearest
        sigmas. A median below the levels is dropped, and one above stands at the last. Source:
        ours, so that scatter is applied once.
        """
        _tally(annual_rate, position, node, self._rate)

    def level_rates(self) -> Floats:
        """Return by site the annual rate of shaking in each level's step.

        Σ rate × P(log median + σ ε is in the step)

        In events a year, with ε truncated normal. It is a convolution by FFT, so rates below 1e−15
        of a site's total are rounding, and are given as 0. Source: the hazard integral, a standard
        result.
        """
        sites, count, _ = self._rate.shape
        nodes = np.flatnonzero(self._rate.any(axis=(0, 1)))
        masses = [
            self._variability.masses(s, levels.STEP_LOG10) for s in self._variability.sigma_nodes
        ]
        reach = len(masses[-1]) // 2
        size = fft.next_fast_len(count + 2 * reach, real=True)
        spectrum = np.zeros((sites, size // 2 + 1), complex)
        for node in nodes:
            mass = np.pad(masses[node], reach - len(masses[node]) // 2)
            spectrum += fft.rfft(self._rate[..., node], size) * fft.rfft(mass, size)
        spread = fft.irfft(spectrum, size)[:, reach:]
        spread[spread < 1e-15 * spread.sum(axis=1, keepdims=True)] = 0
        spread[:, count - 1] += spread[:, count:].sum(axis=1)
        return spread[:, :count]


def exceedance_rates(level_rate: Floats) -> Floats:
    """Return the annual rate of passing the lower edge of each level's step, on the last axis.

    ν(y) = Σ over that level and those above it

    In events a year, from `HazardTally.level_rates`, with its range and source.
    """
    return level_rate[..., ::-1].cumsum(axis=-1)[..., ::-1]


def level_at_rates(level_rate: Floats, annual_rates: Floats) -> Floats:
    """Return by site the shaking exceeded at each rate; 0 where none is that frequent.

    It inverts `exceedance_rates`, with the log of shaking linear in the annual rate between levels.
    It is in cm/s or gal, with the range and source of that function.
    """
    edges_log10 = levels.LOG10_PGV[::-1] - levels.STEP_LOG10 / 2
    curves = (exceedance_rates(site)[::-1] for site in level_rate)
    return 10 ** np.array([np.interp(annual_rates, c, edges_log10, right=-np.inf) for c in curves])


def sigma_position(variability: Variability, sigma_log10: Floats) -> Floats:
    """Return where each sigma lies among the variability's nodes, short of the last by a hair.

    (σ − first node) / spacing

    Sigma is in log10 units, and one outside the nodes is clipped to them. Source: ours, for linear
    interpolation.
    """
    nodes = variability.sigma_nodes
    position = (sigma_log10 - float(nodes[0])) / float(nodes[1] - nodes[0])
    return position.clip(0, len(nodes) - 1.0001)


@njit(nogil=True, cache=True)
def _tally(annual_rate: Floats, position: Floats, node: Floats, tally: Floats) -> None:
    top, one = tally.shape[1] - 1.001, np.uint64(1)  # unsigned, an index needs no test of its sign
    for rupture in range(position.shape[0]):
        for site in range(position.shape[1]):
            x, y = min(position[rupture, site], top), node[rupture, site]
            if x < 0:
                continue
            i, j = np.uint64(x), np.uint64(y)
            upper = annual_rate[rupture] * (y - j)
            lower = annual_rate[rupture] - upper
            tally[site, i, j] += lower * (i + one - x)
            tally[site, i, j + one] += upper * (i + one - x)
            tally[site, i + one, j] += lower * (x - i)
            tally[site, i + one, j + one] += upper * (x - i)


def level_once_in(years: float, intensity: Floats, annual_rate: Floats) -> float:
    """Return the intensity that a hazard curve passes once in so many years.

    Intensity, in any unit, is linear in ln(1 / rate) between points, whose annual rates must fall.
    It is 0 where no shaking is that frequent, and the last level where all is more so. Source:
    ours, a plain interpolation.
    """
    log_period = -np.log(annual_rate.clip(min=1e-300))
    return float(np.interp(np.log(years), log_period, intensity, left=0))
