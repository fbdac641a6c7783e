"""Standard errors: they match the scatter over seeds, and don't jump with a last digit."""

import numpy as np
import pytest
from scipy import stats

from quakeline.models import draws
from quakeline.models.risk import estimates
from quakeline.models.risk.curves import SampledCurve
from quakeline.models.risk.sampling import Draws

RATE = np.geomspace(1e-5, 0.05, 400)
SIZE = 1e6 * (RATE / 1e-5) ** -0.7
RATES, CONFIDENCE = np.array([1e-2, 1e-3]), np.array([0.99])


def figures(seed, shift=0.0):
    """Most events are chosen by lot, half the draws lose nothing, and the losses have a cap."""
    keys = draws.keys(seed, "lot", map(str, range(len(RATE))))
    chosen = Draws.by_lot(RATE, 1500 * RATE * SIZE**0.5 / (RATE @ SIZE**0.5), keys)
    random = np.random.default_rng(seed)
    loss = SIZE[chosen.event] * random.lognormal(0, 0.6, len(chosen)).clip(max=3)
    loss *= (random.random(len(chosen)) < 0.5) * (1 + shift * random.normal(size=len(chosen)))
    curve = SampledCurve(chosen, loss)
    found = [
        curve.annual_expected_loss(),
        curve.loss_at(RATES),
        curve.tail_value_at_risk(CONFIDENCE),
    ]
    return [np.hstack([getattr(e, part) for e in found]) for part in ("value", "standard_error")]


def test_draws_by_lot_have_no_bias_and_honest_errors():
    values, errors = np.array([figures(seed) for seed in range(300)]).transpose(1, 0, 2)
    factor = stats.lognorm(0.6).expect(lambda x: np.minimum(x, 3)) / 2
    assert values[:, 0].mean() == pytest.approx(
        factor * RATE @ SIZE, abs=4 * errors[:, 0].mean() / 300**0.5
    )
    np.testing.assert_allclose(errors.mean(axis=0), values.std(axis=0), rtol=0.2)


def test_a_last_digit_moves_no_error():
    for seed in range(20):
        np.testing.assert_allclose(figures(seed, 1e-7)[1], figures(seed)[1], rtol=2e-3)


@pytest.mark.parametrize("step", [1e-9, 0.05], ids=["smooth", "steps"])
def test_quantiles_errors_match_their_scatter_and_ties_decide_nothing(step):
    random = np.random.default_rng(0)
    values = (random.lognormal(0, 1, (1000, 400)) / step).round() * step
    found = estimates.quantile(values, 0.9)
    assert found.standard_error.mean() == pytest.approx(found.value.std(), rel=0.15)
    tails = [estimates.tail(column, np.array([0.05]))[0] for column in values.T]
    scatter = np.std([tail.value for tail in tails])
    assert np.mean([tail.standard_error for tail in tails]) == pytest.approx(scatter, rel=0.15)
    nudged = values * (1 + 1e-12 * random.normal(size=values.shape))
    np.testing.assert_allclose(
        estimates.quantile(nudged, 0.9).standard_error, found.standard_error, rtol=1e-6
    )
    effects = [next(estimates.quantiles_and_effects(each, [0.9]))[1] for each in (values, nudged)]
    np.testing.assert_allclose(*effects, atol=1e-8)
