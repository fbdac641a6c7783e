"""Loss exceedance curves of Poisson events, and the risk measures read from them."""

from dataclasses import replace

import numpy as np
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


class SampledCurve:
    """All the draws pooled. `fixed` are the losses and rates of events that were not drawn."""

    def __init__(
        self, draws: Draws, loss: Floats, fixed: tuple[Floats, Floats] | None = None
    ) -> None:
        self._draws, self._drawn = draws, loss
        fixed_loss, fixed_rate = fixed or (np.zeros(0), np.zeros(0))
        self._fixed_total = fixed_loss @ fixed_rate
        bins = LossBins(max(loss.max(initial=0), fixed_loss.max(initial=0)))
        bins.add(fixed_loss, fixed_rate)
        for _, rows, piece in draws.pieces():
            _add(bins, piece, loss[rows])
        self._loss, rate, variance = bins.events()
        self.curve = Curve(self._loss, rate)
        self._rate_from, self._error_from = rate.cumsum(), np.sqrt(variance.cumsum().clip(min=0))

    def annual_expected_loss(self) -> Estimate:
        """The area under the rate curve.

        It is that of `Draws.total`, with its unit and source, and the fixed events' beside it.
        """
        drawn = self._draws.traced_total(self._drawn)
        return replace(drawn, value=drawn.value + self._fixed_total)

    def loss_at(self, annual_rate: Floats) -> Estimate:
        """The least loss that is exceeded at each rate or less.

        Another seed would give x or more with the chance Φ((ν(x) − rate) / the error of ν(x)), and
        the standard error is the deviation of that distribution.

        In money. It holds for a curve with steps as for a smooth one, and needs several draws
        beyond the loss. Source: after Maritz and Jarrett (1978).
        """
        error = np.maximum(self._error_from, 1e-9 * self._rate_from)
        beyond = self._rate_from - annual_rate[:, None] * (1 + 1e-8)
        at_least = np.maximum.accumulate(ndtr(beyond / error), axis=1)
        chances = np.diff(at_least, axis=1, prepend=0, append=1)
        return Estimate(
            self.curve.loss_at(annual_rate), scatter_of_steps(np.append(self._loss, 0), chances)
        )

    def value_at_risk(self, annual_rate: Floats) -> Estimate:
        """`loss_at`, with the influence of the draws, which is whether they lie beyond it.

        Its unit and source are those of `loss_at`.
        """
        found = self.loss_at(annual_rate)
        beyond = [self._draws.influence(self._drawn > loss)[()] for loss in found.value]
        return replace(found, influence=np.array(beyond, object))

    def tail_value_at_risk(self, confidence: Floats) -> Estimate:
        """`Curve.tail_value_at_risk`, with its unit and source, and its standard error.

        A draw's effect on it is ∫ exp(−ν(x)) dx / (1 − c), from value at risk up to its loss.
        """
        rising = np.append(0, self._loss[::-1])
        area = np.append(0, np.cumsum(np.diff(rising) * np.exp(-self._rate_from[::-1])))
        errors, influences = [], []
        for level, at_risk in zip(confidence, self.curve.loss_at(-np.log(confidence)), strict=True):
            effect, above = np.zeros_like(self._drawn), self._drawn > at_risk
            effect[above] = np.interp(self._drawn[above], rising, area)
            effect[above] -= np.interp(at_risk, rising, area)
            errors.append(self._draws.total(effect).standard_error / (1 - level))
            influences.append(self._draws.influence(effect)[()])
        value = self.curve.tail_value_at_risk(confidence)
        return Estimate(value, np.array(errors), np.array(influences, object))


def _add(bins: LossBins, draws: Draws, loss: Floats) -> None:
    """With what each adds to the variance of the rate above it, which rests on its rank."""
    harmful = np.flatnonzero(loss)
    event = draws.event[harmful].astype(np.int64)
    # Losses' bits rank as they do, so one sort puts each event's in order.
    packed = np.sort(event << 32 | loss[harmful].astype(np.float32).view(np.int32))
    ordered = (packed & 0xFFFFFFFF).astype(np.int32).view(np.float32)
    above = np.bincount(event).cumsum()[event] - 1 - np.arange(len(event))
    a, b = draws.variance_terms()
    bins.add(ordered, draws.weight[event], a[event] + b[event] * (2 * above + 1))
