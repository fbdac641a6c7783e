"""Loss exceedance curves of Poisson events, and the risk measures read from them."""

from dataclasses import replace

import numpy as np
from numba import njit
from scipy.special import ndtr

from ..arrays import Floats, Ints
from ..hazard.recurrence import annual_probability
from .estimates import Estimate, scatter_of_steps
from .sampling import Draws


class Curve:
    """The exact step curve of events with given losses and annual rates."""

    def __init__(self, loss: Floats, annual_rate: Floats) -> None:
        order = np.argsort(-loss)
        rate = annual_rate[order]
        # Closed by a loss of 0 that is exceeded at any higher rate.
        self._loss = np.append(loss[order].astype(float), 0.0)
        self._rate_above = np.append(0.0, np.cumsum(rate))
        self._area = np.append(0.0, np.cumsum(self._loss[:-1] * rate))

    @property
    def annual_expected_loss(self) -> float:
        """The area under the rate curve.

        Σ rate × loss

        In money a year, for any events. Source: a standard result.
        """
        return float(self._area[-1])

    def loss_at(self, annual_rate: Floats) -> Floats:
        """Return the least loss that is exceeded at that rate or less.

        the least x for which ν(x) ≤ rate, with ν(x) = Σ rate over events with loss > x

        At the rate −ln c this is value at risk at confidence c. In money, for annual rates of 0 or
        more; it is 0 from the rate of all events up. Source: a standard definition.
        """
        # The allowance keeps rounding in a sum of rates from deciding an exact tie.
        at = np.searchsorted(self._rate_above, annual_rate * (1 + 1e-12), side="right")
        return self._loss[at - 1]

    def tail_value_at_risk(self, confidence: Floats) -> Floats:
        """Return the mean of value at risk over confidences from each one given to 1.

        TVaR(c) = ∫ VaR(u) du / (1 − c), from c to 1

        In money, for c below 1. It is of a year's largest event, not of the year's total. Source: a
        standard definition.
        """
        return tail_weights(self._rate_above, confidence) @ self._loss[:-1]


def tail_weights(annual_rates: Floats, confidence: Floats) -> Floats:
    """Return the share of each confidence's tail (rows) that lies between successive rates.

    Δ min(1 − exp(−rate), 1 − c) / (1 − c)

    No unit. Annual rates must rise, and c be below 1. Source: a standard result for Poisson events.
    """
    tail = 1 - confidence[:, None]
    return np.diff(np.minimum(annual_probability(annual_rates), tail)) / tail


class LossBins:
    """Pools any number of events in fixed memory, in bins at most 0.1% wide.

    A bin stands at the mean loss of its events, so the expected loss stays exact.
    """

    _OCTAVES = 24
    _DROPPED_BITS = 13  # of a single-precision number's 23: 1,024 bins an octave remain
    size = _OCTAVES << (23 - _DROPPED_BITS)

    def __init__(self, largest_loss: float) -> None:
        # Edges are the same numbers whatever the largest, and round numbers lie between them.
        self._top = ((np.float32(largest_loss).view(np.int32) >> 23) + 1 << 23) + 2345
        self._sums = np.zeros((self.size, 3))

    def bin_of(self, loss: Floats) -> Ints:
        """Return each loss's bin, counted from the largest.

        Losses are money, of 0 or more. Those under 2^−23 of the largest may share the last bin.
        """
        below_top = (
            self._top - loss.astype(np.float32, copy=False).view(np.int32)
        ) >> self._DROPPED_BITS
        return below_top.clip(0, self.size - 1)

    def add(self, loss: Floats, annual_rate: Floats) -> None:
        at = self.bin_of(loss).astype(np.intp)
        for sums, values in zip(self._sums.T, (annual_rate, annual_rate * loss), strict=False):
            sums += np.bincount(at, values, self.size)

    def add_draws(self, draws: Draws, loss: Floats) -> None:
        """Add draws at their weights, with what each adds to the variance of the rate above it."""
        for _, rows, piece in draws.pieces():
            own = loss[rows].astype(np.float32, copy=False)
            _add(
                self._sums,
                self.bin_of(own),
                own,
                piece.count,
                piece.weight,
                *piece.variance_terms(),
            )

    def losses(self) -> Floats:
        """Return the mean loss in each bin, or 0 in one that is empty."""
        return self._sums[:, 1] / self._sums[:, 0].clip(min=1e-300)

    def events(self) -> tuple[Floats, Floats, Floats]:
        """Return the mean loss, the rate and the variance of each bin in use, from the largest."""
        rate, amount, variance = self._sums[self._sums[:, 0] > 0].T
        return amount / rate, rate, variance


class SampledCurve:
    """All the draws pooled. `fixed` are the losses and rates of events that were not drawn."""

    def __init__(
        self, draws: Draws, loss: Floats, fixed: tuple[Floats, Floats] | None = None
    ) -> None:
        self._draws, self._drawn = draws, loss
        fixed_loss, fixed_rate = fixed or (np.zeros(0), np.zeros(0))
        self._fixed_total = fixed_loss @ fixed_rate
        self._bins = bins = LossBins(max(loss.max(initial=0), fixed_loss.max(initial=0)))
        bins.add(fixed_loss, fixed_rate)
        bins.add_draws(draws, loss)
        self._loss, rate, variance = bins.events()
        self.curve = Curve(self._loss, rate)
        self._rate_from, self._error_from = rate.cumsum(), np.sqrt(variance.cumsum().clip(min=0))

    def annual_expected_loss(self) -> Estimate:
        """Return the area under the rate curve.

        It is that of `Draws.total`, with its unit and source, and the fixed events' beside it.
        """
        drawn = self._draws.traced_total(self._drawn)
        return replace(drawn, value=drawn.value + self._fixed_total)

    def loss_at(self, annual_rate: Floats) -> Estimate:
        """Return the least loss that is exceeded at each rate or less.

        Another seed would give x or more with the chance Φ((ν(x) − rate) / the error of ν(x)), and
        the standard error is the deviation of that distribution.

        In money. It holds for a curve with steps as for a smooth one, and needs several draws
        beyond the loss. Source: after Maritz and Jarrett (1978).
        """
        error = np.maximum(self._error_from, 1e-9 * self._rate_from)
        losses, errors = np.append(self._loss, 0), []
        # Farther than six errors from the rate, the chance is 0 or 1.
        reach = [np.maximum.accumulate(self._rate_from + k * error) for k in (6, -6)]
        for rate in annual_rate * (1 + 1e-8):
            first, last = (np.searchsorted(ends, rate) for ends in reach)
            at_least = ndtr((self._rate_from[first:last] - rate) / error[first:last])
            chances = np.diff(np.concatenate([[0], np.maximum.accumulate(at_least), [1]]))
            errors.append(scatter_of_steps(losses[first : last + 1], chances))
        return Estimate(self.curve.loss_at(annual_rate), np.array(errors))

    def value_at_risk(self, annual_rate: Floats) -> Estimate:
        """Return `loss_at` with the influence of the draws, which is whether they lie beyond it."""
        found = self.loss_at(annual_rate)
        beyond = [self._draws.traced_total(self._drawn > loss)[0].influence for loss in found.value]
        return replace(found, influence=np.array(beyond, object))

    def tail_value_at_risk(self, confidence: Floats) -> Estimate:
        """Return `Curve.tail_value_at_risk`, with its unit and source, and its standard error.

        A draw's effect on it is ∫ exp(−ν(x)) dx / (1 − c), from value at risk up to its loss.
        """
        rising = np.append(0, self._loss[::-1])
        area = np.append(0, np.cumsum(np.diff(rising) * np.exp(-self._rate_from[::-1])))
        # The area is all but straight within a bin, so a draw's is read from its bin's.
        by_bin = np.interp(self._bins.losses(), rising, area).astype(self._drawn.dtype)
        errors, influences = [], []
        for level, at_risk in zip(confidence, self.curve.loss_at(-np.log(confidence)), strict=True):
            beyond = (by_bin - np.interp(at_risk, rising, area).astype(by_bin.dtype)).clip(min=0)
            effect = beyond[self._bins.bin_of(self._drawn)]
            found = self._draws.traced_total(effect)[0]
            errors.append(found.standard_error / (1 - level))
            influences.append(found.influence)
        value = self.curve.tail_value_at_risk(confidence)
        return Estimate(value, np.array(errors), np.array(influences, object))


@njit(nogil=True, cache=True)
def _add(
    sums: Floats, bin_of: Ints, loss: Floats, count: Ints, weight: Floats, a: Floats, b: Floats
) -> None:
    """A draw's variance rests on its rank in its event, so the draws are sorted by bin."""
    ends = np.zeros(len(sums) + 1, np.uint32)
    for draw in range(len(loss)):
        ends[np.uint32(bin_of[draw] + 1)] += loss[draw] > 0
    for at in range(len(sums)):
        ends[at + 1] += ends[at]
    ordered, first = np.empty((ends[-1], 2), np.uint32), 0
    for event in range(len(count)):
        for draw in range(first, first + count[event]):
            if loss[draw] > 0:
                into = np.uint32(bin_of[draw])
                ordered[ends[into], 0], ordered[ends[into], 1] = event, into
                ends[into] += 1
                sums[into, 0] += weight[event]
                sums[into, 1] += weight[event] * loss[draw]
        first += count[event]
    added = a + b
    for at in range(len(ordered)):
        own = ordered[at, 0]
        sums[ordered[at, 1], 2] += added[own]
        added[own] += 2 * b[own]
