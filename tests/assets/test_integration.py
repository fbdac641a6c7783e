from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate as quadrature
from scipy import stats

from quakeline.models.assets import annual, closure, hatakeyama
from quakeline.models.assets.event_tree import Assets, LossDistribution
from quakeline.models.hazard import gardner_knopoff_1974 as windows
from quakeline.models.works.retrofit import present_worth

SLOPE = 2.5


def rate(gal):
    return 0.01 * (gal / 100) ** -SLOPE


def exposure(medians, beta, losses, amplification=1.0, motion_beta=0.0, ends=(10, 9000)):
    medians, gal = np.atleast_2d(medians).astype(float), np.array(ends, float)
    count, states = len(medians), len(losses)
    assets = Assets(
        np.full(count, "pga_gal"),
        medians,
        np.full(medians.shape, beta),
        np.ones((count, states, 1)),
        np.tile(np.array(losses, float)[:, None, None], (count, 1, 1, 1)),
        np.tile(np.arange(states), (count, 1)),
    )
    curves = annual.CurvePoints(np.array([0, 2]), np.log(gal), rate(gal))
    ones = np.ones(count)
    return annual.AssetsOnCurves(
        assets, curves, "pga_gal", 0 * ones.astype(int), amplification * ones, motion_beta
    )


@pytest.mark.parametrize(("amplification", "motion_beta"), [(1, 0), (1.37, 0), (1, 0.4)])
@pytest.mark.parametrize("beta", [0.1, 0.5])
def test_a_power_law_and_a_lognormal_give_the_closed_form(beta, amplification, motion_beta):
    result = annual.state_rates(exposure([400, 900], beta, [0, 1, 3], amplification, motion_beta))
    reaching = rate(np.array([400, 900]) / amplification) * np.exp(
        SLOPE**2 * (beta**2 + motion_beta**2) / 2
    )
    assert result.state_rate[0, :0:-1].cumsum()[::-1] == pytest.approx(reaching, rel=1e-3)


def test_what_a_short_curve_misses_is_bounded_above_and_estimated_below():
    whole, short, late = (
        annual.state_rates(exposure([600], 0.4, [0, 1], ends=ends))
        for ends in ((10, 9000), (10, 500), (400, 9000))
    )
    assert (
        short.state_rate[0, 1]
        < whole.state_rate[0, 1]
        < short.state_rate[0, 1] + short.loss_beyond_end[0]
    )
    assert late.state_rate[0, 1] + late.loss_below_start[0] == pytest.approx(
        whole.state_rate[0, 1], rel=5e-3
    )
    assert whole.loss_beyond_end[0] + whole.loss_below_start[0] < 1e-6 * whole.state_rate[0, 1]


def test_discounting():
    assert present_worth(0.04, 100) == pytest.approx(24.505, abs=5e-4)
    assert present_worth(0, 30) == 30


def distribution(chances, losses):
    shaped = np.array(losses, float)[None, :, None]
    return LossDistribution.of(np.array(chances)[None, :, None], np.ones_like(shaped), shaped)


def test_the_pml_is_that_of_the_beta_with_the_states_moments():
    chances, losses = np.array([0.6, 0.3, 0.1]), np.array([12.0, 80, 150])
    mean = chances @ losses
    share, variance = (mean - 12) / 138, chances @ (losses - mean) ** 2 / 138**2
    size = share * (1 - share) / variance - 1
    beta = stats.beta(share * size, (1 - share) * size, 12, 138)
    assert (beta.mean(), beta.var()) == pytest.approx((mean, variance * 138**2))
    ours = distribution(chances, losses)
    assert ours.quantile(0.9).item() == pytest.approx(beta.ppf(0.9))
    assert ours.exceeding(np.array([[5.0, 50, 200]])).ravel() == pytest.approx(
        beta.sf([5, 50, 200])
    )


@pytest.mark.parametrize(
    ("chances", "pml"),
    [([0.95, 0.05, 0], 1), ([0.8, 0.2, 0], 7), ([0, 1.0, 0], 7), ([0.85, 0, 0.15], 9)],
)
def test_loss_with_two_values_or_one_keeps_them(chances, pml):
    assert distribution(chances, [1, 7, 9]).quantile(0.9).item() == pml


def test_both_risk_curves_enclose_the_annual_loss():
    exposed = exposure([400, 900], 0.4, [0, 10, 50])
    state_rate = annual.state_rates(exposed).state_rate
    rates = np.geomspace(1e-10, 10, 8000)
    steps = annual.loss_at_rates(state_rate, exposed.assets.loss[..., 0, 0], rates)[0]
    smooth = annual.smooth_loss_at_rates(exposed, slice(0, 1), exposed.assets.loss[..., 0], rates)[
        0
    ]
    assert set(steps) == {0, 10, 50}
    for curve in (steps, smooth):
        assert np.trapezoid(curve, rates) == pytest.approx(state_rate[0] @ [0, 10, 50], rel=0.01)


def route(medians, counts, correlation):
    exposed = exposure(np.c_[medians], 0.4, [0, 1])
    closing = replace(exposed.assets, days=exposed.assets.loss[..., 0])
    chances = closure.chances_by_band(replace(exposed, assets=closing), np.array([1.0]))
    return closure.RouteClosure(
        chances, np.array(counts, float), closure.CommonFactor.of(correlation)
    ), chances


@pytest.mark.parametrize("correlation", [0, 0.5, 0.99])
def test_a_route_closes_as_often_as_plain_quadrature_says(correlation):
    medians, counts = np.array([700, 1000]), np.array([3, 200])
    factor = np.linspace(-8, 8, 4001)

    def closing(ln_gal):
        probit = (ln_gal - np.log(medians))[:, None] / 0.4
        standing = stats.norm.logsf((probit - correlation**0.5 * factor) / (1 - correlation) ** 0.5)
        chance = np.trapezoid(-np.expm1(counts @ standing) * stats.norm.pdf(factor), factor)
        return chance * SLOPE * rate(np.exp(ln_gal))

    expected = quadrature.quad(closing, np.log(10), np.log(9000))[0] + rate(9000)
    assert route(medians, counts, correlation)[0].rate.item() == pytest.approx(expected, rel=0.01)
    alone = rate(700) * np.exp((SLOPE * 0.4) ** 2 / 2)
    assert route([700], [1], correlation)[0].rate.item() == pytest.approx(alone, rel=2e-3)


def test_what_one_row_avoids_is_the_difference_of_two_routes():
    before, _ = route([700, 800, 1000], [3, 1, 200], 0.5)
    _, stronger = route([1050, 1200], [3, 1], 0.5)
    after = [route(m, [3, 1, 200], 0.5)[0].rate for m in ([1050, 800, 1000], [700, 1200, 1000])]
    assert before.rates_avoided(np.arange(2), stronger) == pytest.approx(
        before.rate - after, rel=1e-3
    )


def test_the_nomogram():
    ductility = hatakeyama.derailing_ductility(np.array([0.4, 1.0, 2.0]), 0.4, 110)
    assert ductility[:2] == pytest.approx([19.4, 3.11], abs=0.011)
    assert ductility[2] * 0.4 * 980.665 * 2.0 / (2 * np.pi) == pytest.approx(110)  # still elastic


def test_presence_from_a_timetable_is_a_count_of_minutes():
    random = np.random.default_rng(1)
    enters, stays = random.integers(0, 1600, 150), random.integers(1, 30, 150)
    busy = {m % 1440 for e, s in zip(enters, stays, strict=True) for m in range(e, e + s)}
    assert hatakeyama.timetabled_presence(enters, stays) == pytest.approx(len(busy) / 1440)
    assert hatakeyama.presence(144, 4800, 200, 100) == pytest.approx(144 * 3 / 1440)


def test_declustering_keeps_mainshocks():
    radius_km, days = windows.window(np.array([5.0, 7.0]))
    # The windows that Gardner and Knopoff tabulate, which the formulas are a fit to.
    assert [*radius_km, *days] == pytest.approx([40, 70, 155, 915], rel=0.08)
    day, lat = np.array([[100, 35], [90, 35.1], [500, 35.3], [1500, 35], [101, 37.0]]).T
    kept = windows.mainshocks(day, np.full(5, 139.0), lat, np.array([7.0, 5, 6, 5, 5]))
    assert kept.tolist() == [True, False, False, True, True]
