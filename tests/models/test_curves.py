import numpy as np
import pytest
from scipy import stats

from quakeline.models.hazard.recurrence import annual_rate
from quakeline.models.rail import omine_2011
from quakeline.models.risk.curves import Curve, LossBins


def slow_value_at_risk(loss, rate, confidence):
    return min(x for x in [0, *loss] if 1 - np.exp(-rate[loss > x].sum()) <= 1 - confidence)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("seed", range(4))
def test_measures_follow_their_definitions(seed, dtype):
    random = np.random.default_rng(seed)
    loss, rate = random.integers(0, 12, 15).astype(dtype), random.uniform(0, 0.02, 15)
    curve = Curve(loss, rate)
    assert curve.annual_expected_loss == pytest.approx(loss @ rate)
    for confidence in (0.5, 0.9, 0.99):
        assert curve.loss_at(annual_rate(np.array(1 - confidence))) == slow_value_at_risk(
            loss, rate, confidence
        )
        beyond = confidence + (1 - confidence) * (np.arange(1500) + 0.5) / 1500
        slow = np.mean([slow_value_at_risk(loss, rate, c) for c in beyond])
        assert curve.tail_value_at_risk(np.array([confidence]))[0] == pytest.approx(slow, abs=0.005)


def test_bins_keep_the_expected_loss_and_place_the_curve_to_a_thousandth():
    random = np.random.default_rng(0)
    loss, rate = (
        np.append(random.lognormal(10, 3, 50_000).clip(max=1e9), 0),
        random.uniform(0, 1e-4, 50_001),
    )
    bins = LossBins(1e9)
    bins.add(loss, rate)
    exact, binned, rates = Curve(loss, rate), Curve(*bins.events()[:2]), np.geomspace(1e-4, 1, 20)
    assert binned.annual_expected_loss == pytest.approx(exact.annual_expected_loss, rel=1e-12)
    np.testing.assert_allclose(binned.loss_at(rates), exact.loss_at(rates), rtol=1e-3)


def test_damage_function_weights_each_state_alone():
    median, beta, loss = np.array([10.0, 40, 100]), np.full(3, 0.4), np.array([1.0, 10, 50])
    a, b, c = stats.lognorm(0.4, scale=median).cdf(45)
    reached = omine_2011.fragility(np.array([0, 45, 1e6]), median, beta)
    np.testing.assert_allclose(
        omine_2011.damage_function(reached, loss), [0, (a - b) + 10 * (b - c) + 50 * c, 50]
    )


def test_crossing_curves_never_give_a_negative_probability():
    reached = omine_2011.fragility(
        np.geomspace(1, 500, 200), np.array([20.0, 25]), np.array([0.2, 1.0])
    )
    assert (reached[1] > reached[0]).any()
    assert (omine_2011.damage_function(reached, np.array([1.0, 0])) >= 0).all()
