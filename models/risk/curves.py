"""Loss exceedance curves of Poisson events, and the risk measures read from them."""

import numpy as np

from ..arrays import Floats, Ints
from ..hazard.recurrence import annual_probability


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
        """The least loss that is exceeded at that rate or less.

        the least x for which ν(x) ≤ rate, with ν(x) = Σ rate over events with loss > x

        At the rate −ln c this is value at risk at confidence c. In money, for annual rates of 0 or
        more; it is 0 from the rate of all events up. Source: a standard definition.
        """
        # The allowance keeps rounding in a sum of rates from deciding an exact tie.
        at = np.searchsorted(self._rate_above, annual_rate * (1 + 1e-12), side="right")
        return self._loss[at - 1]

    def tail_value_at_risk(self, confidence: Floats) -> Floats:
        """The mean of value at risk over confidences from each one given to 1.

        TVaR(c) = ∫ VaR(u) du / (1 − c), from c to 1

        In money, for c below 1. It is of a year's largest event, not of the year's total. Source: a
        standard definition.
        """
        return tail_weights(self._rate_above, confidence) @ self._loss[:-1]


def tail_weights(annual_rates: Floats, confidence: Floats) -> Floats:
    """The share of each confidence's tail (rows) that lies between successive rates.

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
        self._sums = np.zeros((3, self.size))

    def bin_of(self, loss: Floats) -> Ints:
        """Each loss's bin, counted from the largest.

        Losses are money, of 0 or more. Those under 2^−23 of the largest may share the last bin.
        """
        below_top = (self._top - loss.astype(np.float32).view(np.int32)) >> self._DROPPED_BITS
        return below_top.clip(0, self.size - 1)

    def add(self, loss: Floats, annual_rate: Floats, extra: Floats | None = None) -> None:
        """Add each event's rate, its rate × loss, and any `extra` amount, to its bin.

        Losses are money and rates are annual. Source: ours, to bound memory and time.
        """
        at = self.bin_of(loss).astype(np.intp)
        for sums, values in zip(self._sums, (annual_rate, annual_rate * loss, extra), strict=True):
            if values is not None:
                sums += np.bincount(at, values, self.size)

    def events(self) -> tuple[Floats, Floats, Floats]:
        """The loss, the rate and the extra amount of each bin in use, from the largest.

        loss = Σ (rate × loss) / Σ rate

        In money, and events a year. The range and source are those of `add`.
        """
        rate, amount, extra = self._sums[:, self._sums[0] > 0]
        return amount / rate, rate, extra
