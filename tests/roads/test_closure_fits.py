import numpy as np
import pytest
from scipy import optimize, stats

from quakeline.models.likelihood import NotIdentified, maximum_likelihood
from quakeline.models.roads import closure_fit, duration_fit
from quakeline.models.roads.closure_fit import Exposed
from quakeline.models.roads.duration_fit import ENDED, LONGER, Durations

INTENSITY = np.arange(40, 62) / 10


def test_profile_intervals_of_a_normal_mean_have_their_closed_form():
    data = np.random.default_rng(0).normal(3, 2, 30)
    fit = maximum_likelihood(
        lambda p: -stats.norm.logpdf(data, *p).sum(),
        [(0, 1)],
        {"m": (-20, 20), "s": (0.1, 20)},
        0.95,
    )
    half = data.std() * np.sqrt(np.exp(stats.chi2.ppf(0.95, 1) / 30) - 1)
    np.testing.assert_allclose(
        [fit.low[0], fit.value[0], fit.high[0]], data.mean() + np.array([-half, 0, half]), atol=1e-3
    )


@pytest.mark.slow
def test_rate_intervals_cover_the_truth_as_often_as_they_say():
    random, length_km, covered = np.random.default_rng(1), np.full(22, 400.0), []
    for _ in range(60):
        closed = random.poisson(length_km * stats.norm.cdf(INTENSITY, 7.47, 0.92)).astype(float)
        fit = closure_fit.rate_by_likelihood(Exposed(INTENSITY, length_km, closed), 0.8)
        covered.append((fit.low < [7.47, 0.92]) & (fit.high > [7.47, 0.92]))
    np.testing.assert_allclose(np.mean(covered, axis=0), 0.8, atol=0.13)


def test_least_squares_is_scipys_weighted_curve_fit():
    random = np.random.default_rng(2)
    length_km = random.uniform(100, 900, 22)
    closed = random.poisson(length_km * stats.norm.cdf(INTENSITY, 7.47, 0.92)).astype(float)
    theirs = optimize.curve_fit(
        stats.norm.cdf, INTENSITY, closed / length_km, (7, 1), length_km**-0.5
    )[0]
    np.testing.assert_allclose(
        closure_fit.rate_by_least_squares(Exposed(INTENSITY, length_km, closed)).value,
        theirs,
        rtol=1e-4,
    )
    depth_m = np.arange(15) + 0.5
    share = np.maximum(0.4, stats.lognorm(0.36, scale=np.exp(2.27)).cdf(depth_m))
    fit = closure_fit.tsunami_by_least_squares(Exposed(depth_m, np.full(15, 9.0), 9 * share), 7)
    np.testing.assert_allclose(fit.value, [0.4, 2.27, 0.36], atol=1e-4)


@pytest.mark.parametrize(
    "fit", [lambda e: closure_fit.rate_by_likelihood(e, 0.95), closure_fit.rate_by_least_squares]
)
@pytest.mark.parametrize(
    ("level", "closed"),
    [([5.0, 5.0], [4, 6]), ([4.0, 5.0, 6.0], [9, 5, 1]), ([4.0, 5.0, 6.0], [0, 0, 9])],
    ids=["one intensity", "falling", "a step"],
)
def test_records_that_determine_no_rate_give_none(fit, level, closed):
    with pytest.raises(NotIdentified):
        fit(Exposed(np.array(level), np.full(len(level), 100.0), np.array(closed, float)))


def test_flooding_that_never_leaves_the_floor_gives_no_curve():
    with pytest.raises(NotIdentified):
        closure_fit.tsunami_by_likelihood(
            Exposed(np.arange(1.0, 5), np.full(4, 10.0), np.full(4, 4.0)), 160, 0.95
        )


def test_censored_durations_match_scipy():
    log_days = np.random.default_rng(3).normal(2, 1.5, 200)
    durations = Durations(np.minimum(log_days, 2.5), np.where(log_days > 2.5, LONGER, ENDED))
    data = stats.CensoredData.right_censored(durations.log_days, log_days > 2.5)
    np.testing.assert_allclose(
        duration_fit.lognormal(durations, np.zeros(200, int), 0.95).value,
        stats.norm.fit(data),
        atol=1e-3,
    )
    at = np.array([-9, 0, 1, 2.4])
    np.testing.assert_allclose(
        duration_fit.share_reopened(durations, at), stats.ecdf(data).cdf.evaluate(at)
    )
    with pytest.raises(NotIdentified):
        duration_fit.lognormal(Durations(np.ones(9), np.zeros(9, int)), np.zeros(9, int), 0.95)


def test_category_scores_are_centred_effects():
    random = np.random.default_rng(4)
    first, second = (
        random.choice(["a", "b"], 4000, p=[0.75, 0.25]),
        random.choice(["x", "y", "z"], 4000),
    )
    log_days = 1 + 2 * (first == "b") - (second == "z") + random.normal(0, 0.5, 4000)
    durations = Durations(np.minimum(log_days, 3), np.where(log_days > 3, LONGER, ENDED))
    mean, scores = duration_fit.category_scores(durations, {"first": first, "second": second})
    assert mean == pytest.approx(log_days.mean(), abs=0.02)
    assert scores["first"] == pytest.approx({"a": -0.5, "b": 1.5}, abs=0.05)
    assert scores["second"] == pytest.approx({"x": 1 / 3, "y": 1 / 3, "z": -2 / 3}, abs=0.05)
    with pytest.raises(NotIdentified):
        duration_fit.category_scores(durations, {"first": first, "same": first})
