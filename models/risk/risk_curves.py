"""The four curves of a loss, with their risk measures and standard errors."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..hazard.recurrence import annual_rate
from .allocation import Draws
from .catalogues import catalogue_curves
from .curves import Curve, tail_weights
from .estimates import Estimate, quantile_and_effects, standard_error
from .sampled_curve import SampledCurve

QUANTILE_CURVES = {"p50": 0.5, "p90": 0.9}
_ROUND_NUMBERS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
_PROBABILITIES = [float(f"{m}e{e}") for e in range(-5, -1) for m in _ROUND_NUMBERS] + [0.1]
_STEPS_PER_DECADE = 20
_MOST_SPARE_CATALOGUES = 3000


@dataclass(frozen=True)
class Risk:
    annual_expected_loss: Estimate  # one value
    loss: Estimate  # at each reported probability; value at risk is read from it
    tail_value_at_risk: Estimate  # at each confidence


class Reporting:
    """Where curves are read: round probabilities from 0.00001 to 0.1, and each confidence's."""

    def __init__(self, confidence: Floats, total_rate: float) -> None:
        self.confidence = confidence
        tails = (1 - confidence).round(12)
        self.probability = np.union1d(_PROBABILITIES, tails)
        self.at_confidence = np.searchsorted(self.probability, tails)
        self.annual_rate = annual_rate(self.probability)
        self.guiding_rates = annual_rate(np.union1d(10.0 ** np.arange(-5, -1), tails))
        # Bands of rate from 0 to that of all events, over which quantile curves are integrated.
        top = np.ceil(_STEPS_PER_DECADE * np.log10(max(total_rate, 1)))
        ladder = 10 ** (np.arange(-8 * _STEPS_PER_DECADE, top + 1) / _STEPS_PER_DECADE)
        self.bands = np.union1d(np.append(ladder, 0), annual_rate(tails))

    def exact(self, curve: Curve) -> Risk:
        """The risk measures of a curve that has no sampling error.

        They are those of `Curve`, with its equations and sources, in money and with standard errors
        of 0.
        """
        values = (
            np.array(curve.annual_expected_loss),
            curve.loss_at(self.annual_rate),
            curve.tail_value_at_risk(self.confidence),
        )
        return Risk(*(Estimate(value, np.zeros_like(value)) for value in values))

    def mean(self, draws: Draws, loss: Floats, fixed: tuple[Floats, Floats] | None = None) -> Risk:
        """The risk measures of all the draws pooled, each at its weight.

        They are those of `SampledCurve`, with its units and sources.
        """
        pooled = SampledCurve(draws, loss, fixed)
        traced = np.full(len(self.annual_rate), None)
        at_risk = pooled.value_at_risk(self.annual_rate[self.at_confidence])
        traced[self.at_confidence] = at_risk.influence
        return Risk(
            pooled.annual_expected_loss(),
            replace(pooled.loss_at(self.annual_rate), influence=traced),
            pooled.tail_value_at_risk(self.confidence),
        )

    def sampled(
        self, draws: Draws, loss: Floats, fixed: tuple[Floats, Floats], samples: int, batch: int
    ) -> dict[str, Risk]:
        """The curves `p50`, `p90` and `mean`, with their measures and standard errors.

        p50, p90: that quantile of loss across catalogues, at each probability

        In money. Counts of draws must be multiples of `batch`. Catalogues reuse draws, but only
        within their batch, so an error is the scatter of the batches' first-order effects. Source:
        Omine et al. (2011) for the quantile curves.
        """
        catalogues = batch * -(-(samples + min(3 * samples, _MOST_SPARE_CATALOGUES)) // batch)
        heights, points = catalogue_curves(
            draws, loss, fixed, catalogues, batch, self.bands, self.annual_rate
        )
        width, tail = np.diff(self.bands), tail_weights(self.bands, self.confidence).T
        independent = not ((draws.count > 0) & (draws.count < catalogues)).any()

        def error(effects: Floats) -> Floats:
            batches = effects.reshape(-1, batch, *effects.shape[1:]).mean(axis=0)
            return standard_error(effects if independent else batches)

        risks = {}
        for name, level in QUANTILE_CURVES.items():
            (height, effect), at_rates = (quantile_and_effects(c, level) for c in (heights, points))
            risks[name] = Risk(
                Estimate(height @ width, error(effect @ width)),
                Estimate(at_rates[0], error(at_rates[1])),
                Estimate(height @ tail, error(effect @ tail)),
            )
        return risks | {"mean": self.mean(draws, loss, fixed)}
