"""The loss curve of weighted draws, and the standard errors of what is read from it."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ..arrays import Floats
from .allocation import Draws
from .curves import Curve, LossBins
from .estimates import Estimate, scatter_of_steps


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
