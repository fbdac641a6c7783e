"""How often a route is shut by any of its piers, or a line by its sections, counted once.

Hazard curves don't say how sites shake together, so all of a route's piers are taken to feel the
shaking of one return period. Their capacities share one normal factor.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.special import log_ndtr, ndtri

from ..arrays import Floats, Ints
from ..parallel import SERIAL, Workers
from . import annual
from .annual import AssetsOnCurves

# Bands of annual rate, rarest first. The last takes in all that is more frequent.
_RATE_EDGES = np.concatenate([[0], 10 ** np.arange(-8, 1.01, 0.05), [1e4]])
_WIDTH = np.diff(_RATE_EDGES)
_PROBIT_STEP, _FARTHEST = 0.01, 8.0
_PROBITS = np.arange(-_FARTHEST, _FARTHEST + 2 * _PROBIT_STEP, _PROBIT_STEP)


def pier_losses(new_cost: Floats, repair_ratio: Floats, days: Floats, per_day: Floats) -> Floats:
    """Loss by pier, state and kind: repair, and then each kind of users' loss.

    C_D = C_DR + C_DU, with C_DR = new cost × repair ratio and C_DU = days closed × loss per day

    In money. `per_day` is by pier and kind, and its first column is not used. Each pier is charged
    the whole closure, so users' losses can't be summed over a route. Source: Sano, equation 2.1.
    """
    loss = days[:, None] * per_day[:, None]
    loss[..., 0] = np.outer(new_cost, repair_ratio)
    return loss


def net_of_savings(per_day: Floats) -> Floats:
    """Users' losses by route and kind, with any saving set against the other kinds.

    c′ = c⁺ × (Σ c)⁺ / Σ c⁺, where c⁺ = max(c, 0)

    In money a day. A route that saves more than it loses gets 0. Source: ours, since a detour can
    be shorter but slower, and a risk curve needs losses of 0 or more.
    """
    losses = per_day.clip(min=0)
    net, gross = np.nansum(per_day, axis=1).clip(min=0), np.nansum(losses, axis=1)
    return losses * np.divide(net, gross, out=np.zeros(len(net)), where=gross > 0)[:, None]


def lengthening(days: Floats) -> tuple[Floats, Floats]:
    """The lengths that a closure can have, rising, and the days Δd by which each passes the last.

    `days` are those of every outcome, 0 or more. Source: ours, so that a route is shut for as long
    as its worst pier needs.
    """
    lengths = np.unique(days[days > 0]).astype(float)
    return lengths, np.diff(lengths, prepend=0)


def annual_days(route_rates: Floats, added_days: Floats) -> Floats:
    """By route, the expected days closed a year.

    Σ λ Δd over the lengths of `lengthening`, where λ is `RouteClosure.rate`, per year

    Valid if closures don't overlap. Source: a standard result, a mean as the area under its curve
    of exceedance.
    """
    return route_rates @ added_days


def days_at_rates(route_rates: Floats, added_days: Floats, rates: Floats) -> Floats:
    """By route and annual rate r, the least closure that is exceeded at that rate or less.

    Σ Δd [λ > r], in days, with the symbols and range of `annual_days`. Source: a standard result.
    """
    return (route_rates[:, None] > rates[:, None]) @ added_days


def chances_by_band(exposure: AssetsOnCurves, lengths: Floats, workers: Workers = SERIAL) -> Floats:
    """By asset, length and band, the mean chance of a closure so long, as a probit's position.

    (Φ⁻¹(p) + 8) / 0.01, where p is averaged over the shaking whose rate of exceedance is in the
    band

    It is a fractional row of `CommonFactor.log_standing`. Probits are cut at ±8. Bands are
    20 to a decade from 1e-8 to 10 a year, with one more at each end. Source: ours, so that piers on
    different hazard curves can be shaken at one return period.
    """

    def chunk(rows: slice) -> Floats:
        assets, shaken, cells = exposure.shaken(rows)
        rate = shaken.rate[:, cells][:, ::-1]
        assert assets.days is not None
        so_long = np.einsum("asb,asbl->als", assets.chance, assets.days[..., None] >= lengths)
        others = None if shaken.others is None else shaken.others[..., ::-1]
        reached = so_long @ assets.in_state(annual.INTENSITY[cells][::-1], exposure.measure, others)
        mean = _band_means(np.ascontiguousarray(rate), reached, _RATE_EDGES)
        probit = ndtri(mean.clip(0, 1)).clip(-_FARTHEST, _FARTHEST)
        return ((probit + _FARTHEST) / _PROBIT_STEP).astype(np.float32)

    chances = np.empty((len(exposure.assets), len(lengths), len(_WIDTH)), np.float32)
    for rows, part in zip(exposure.chunks(), workers.map(chunk, exposure.chunks()), strict=True):
        chances[rows] = part
    return chances


@dataclass(frozen=True)
class CommonFactor:
    weight: Floats  # of each value of the common factor
    log_standing: Floats  # of one pier, by probit and factor

    @classmethod
    def of(cls, correlation: float) -> "CommonFactor":
        """The log chance that a pier stands, given the factor z that a route's piers share.

        ln Φ((√ρ z − Φ⁻¹(p)) / √(1 − ρ))

        p is the pier's chance of damage, and z is standard normal, on a grid from −7 to 6. Valid
        for a correlation 0 ≤ ρ < 1. Source: a standard result, the normal copula with one factor.
        """
        common, independent = np.sqrt(correlation), np.sqrt(1 - correlation)
        step = min(0.4 * independent / max(common, 1e-9), 0.7)
        factor = np.arange(-7, 6, step) if correlation else np.zeros(1)
        weight = np.exp(-(factor**2) / 2)
        log_standing = log_ndtr((common * factor - _PROBITS[:, None]) / independent)
        return cls(weight / weight.sum(), log_standing.clip(min=-50))


class RouteClosure:
    """How often a route is shut, from its rows' `chances_by_band` and their counts of piers."""

    def __init__(self, chances: Floats, count: Floats, dependence: CommonFactor) -> None:
        self._chances, self._count, self._dependence = chances, count, dependence
        self._log_open = _log_open(chances, count, dependence.log_standing)
        # By length: the annual rate of earthquakes in which some pier closes it for so long.
        self.rate = -np.expm1(self._log_open) @ dependence.weight @ _WIDTH

    def rates_avoided(self, rows: Ints, chances: Floats) -> Floats:
        """By row and length, the fall in `rate` were that row alone given the new chances.

        λ − λ′, where λ = Σ over bands of their width × the mean over z of (1 − Π P(a pier stands |
        z))

        Per year, with the range of `CommonFactor.of` and `chances_by_band`. Source: ours. Sano
        charges the closure to every pier, which would count it many times.
        """
        table, weight = self._dependence.log_standing, self._dependence.weight
        old, count = self._chances[rows], self._count[rows]
        return _avoided(old, chances, count, self._log_open, table, weight, _WIDTH)


@njit(nogil=True, cache=True)
def _band_means(rate: Floats, reached: Floats, edges: Floats) -> Floats:
    """Averaging, where sampling would not, keeps each pier's own annual rate exact."""
    means = np.empty((len(rate), reached.shape[1], len(edges) - 1))
    passed, total = np.zeros(rate.shape[1] + 1), np.zeros(rate.shape[1] + 1)
    for asset in range(len(rate)):
        passed[1:] = np.cumsum(rate[asset])
        for curve in range(reached.shape[1]):
            total[1:] = np.cumsum(rate[asset] * reached[asset, curve])
            means[asset, curve] = np.diff(np.interp(edges, passed, total)) / np.diff(edges)
    return means


@njit(nogil=True, cache=True, fastmath=True)
def _log_open(chances: Floats, count: Floats, table: Floats) -> Floats:
    rows, curves, bands = chances.shape
    total = np.zeros((curves, bands, table.shape[1]))
    for row in range(rows):
        for curve in range(curves):
            for band in range(bands):
                at = int(chances[row, curve, band])
                if at:
                    upper = count[row] * (chances[row, curve, band] - at)
                    lower, by_factor = count[row] - upper, total[curve, band]
                    for factor in range(len(by_factor)):
                        by_factor[factor] += (
                            lower * table[at, factor] + upper * table[at + 1, factor]
                        )
    return total


@njit(nogil=True, cache=True)
def _avoided(
    old: Floats,
    new: Floats,
    count: Floats,
    log_open: Floats,
    table: Floats,
    weight: Floats,
    width: Floats,
) -> Floats:
    avoided, is_open = np.zeros(old.shape[:2]), np.exp(log_open)
    for row in range(len(old)):
        for curve in range(old.shape[1]):
            for band in range(len(width)):
                was, now = old[row, curve, band], new[row, curve, band]
                if was == now:
                    continue
                i, j, gain = int(was), int(now), 0.0
                for f in range(len(weight)):
                    before = table[i, f] + (was - i) * (table[i + 1, f] - table[i, f])
                    after = table[j, f] + (now - j) * (table[j + 1, f] - table[j, f])
                    change = count[row] * (after - before)
                    if abs(change) < 1e-4:
                        gain += weight[f] * is_open[curve, band, f] * change
                    elif log_open[curve, band, f] + max(change, 0.0) > -30:
                        opened = np.exp(min(log_open[curve, band, f] + change, 0.0))
                        gain += weight[f] * (opened - is_open[curve, band, f])
                avoided[row, curve] += gain * width[band]
    return avoided
