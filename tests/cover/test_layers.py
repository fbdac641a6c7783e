"""Simulated years and layers, against closed forms, Panjer's recursion and a plain loop."""

import numpy as np
import pytest
from scipy import stats

from quakeline.models.cover import layers
from quakeline.models.cover.years import Years
from quakeline.models.risk import estimates
from quakeline.tasks.cover import pricing
from quakeline.tasks.cover.kinds import Layer

IDS, RATES, SIZES = np.array(["a", "b", "c"]), np.array([0.9, 0.4, 0.1]), np.array([2.0, 5, 12])
COUNT = 400_000


def panjer(rates, sizes, most=200):
    """The chance of each whole total of a compound Poisson process (Panjer 1981)."""
    rate_of = np.bincount(sizes.astype(int), rates, most)
    chance = [np.exp(-rate_of[1:].sum())]
    for total in range(1, most):
        chance.append(sum(j * rate_of[j] * chance[total - j] for j in range(1, total + 1)) / total)
    return np.array(chance)


@pytest.fixture(scope="module")
def years():
    return Years.drawn(IDS, RATES, COUNT, seed=1)


def close(row, name, exact):
    return abs(row[name] - exact) < 4 * row[f"{name}_se"] < 0.1 * exact


def test_totals_follow_panjer_and_largest_losses_the_closed_form(years):
    loss = SIZES[years.event]
    totals = np.bincount(years.total(loss).astype(int), minlength=200) / COUNT
    assert np.abs(np.cumsum(totals - panjer(RATES, SIZES))).max() < 1.63 / np.sqrt(COUNT)
    for level in (0, 2, 5):
        exact = 1 - np.exp(-RATES[level < SIZES].sum())
        assert (years.largest(loss) > level).mean() == pytest.approx(exact, abs=0.003)


@pytest.mark.parametrize(
    ("terms", "annual_limit", "renewable"),
    [
        ({}, np.inf, 0),
        ({"reinstatements": 0}, 6, 0),
        ({"reinstatements": 2, "reinstatement_rate": 0.5, "annual_deductible": 3}, 18, 12),
        ({"reinstatements": 2, "annual_limit": 9}, 9, 3),
    ],
)
def test_a_layers_price_follows_panjer(years, terms, annual_limit, renewable):
    layer = Layer(deductible=3, limit=6, share=0.4, loading=0.3, sd_loading=0.1, **terms)
    row = pricing.layer(layer, years, SIZES[years.event]).row
    chance = panjer(RATES, np.array([0, 2, 6]))
    paid = np.clip(np.arange(200) - layer.annual_deductible, 0, annual_limit)
    mean = 0.4 * chance @ paid
    sd = np.sqrt(chance @ (0.4 * paid - mean) ** 2)
    renewals = layer.reinstatement_rate * chance @ np.minimum(paid, renewable) / 6
    assert close(row, "expected_loss", mean)
    assert close(row, "attachment_probability", chance[paid > 0].sum())
    assert close(row, "exhaustion_probability", 1 - np.exp(-0.1))
    assert close(row, "premium", (1.3 * mean + 0.1 * sd) / (1 + renewals))
    assert row["reinstatement_premium"] == pytest.approx(row["premium"] * renewals, rel=0.02)
    if annual_limit < 10:
        assert close(row, "annual_exhaustion_probability", chance[paid == annual_limit].sum())


def test_annual_terms_are_used_up_in_order_of_time():
    claims, year = np.array([2.0, 3, 5, 4, 9, 1]), np.array([0, 0, 0, 0, 3, 4])
    assert list(layers.under_annual_terms(claims, year, 3.0, 8.0)) == [0, 2, 5, 1, 6, 0]


def test_analyses_share_draws_as_asked_and_a_loss_s_score_is_normal(years):
    for rupture in range(3):
        assert sorted(years.number[years.event == rupture]) == list(
            range((years.event == rupture).sum())
        )
    assert (years.numbers("x", 1) == years.number).all()
    assert (years.numbers("x", 0.6) == years.numbers("y", 0.6)).mean() == pytest.approx(
        0.36, abs=0.005
    )
    rare = Years.drawn(np.arange(5000).astype(str), np.full(5000, 1e-3), 2000, seed=1)

    def loss_of(rupture, number):
        return np.random.default_rng(0).normal(size=(5000, 40))[rupture, number]

    scores = rare.loss_scores(np.ones(len(rare.year), bool), loss_of)
    assert stats.kstest(scores, "norm").pvalue > 0.001
    assert np.corrcoef(scores, loss_of(rare.event, rare.number))[0, 1] > 0.9


def test_a_ruptures_years_do_not_depend_on_the_others(years):
    alone = Years.drawn(IDS[[2, 0]], RATES[[2, 0]], COUNT, seed=1)
    assert (alone.year[alone.event == 0] == years.year[years.event == 2]).all()
    assert (alone.uniform("x")[alone.event == 0] == years.uniform("x")[years.event == 2]).all()


def test_tail_measures_and_their_errors_on_an_exponential():
    random, chance = np.random.default_rng(0), np.array([0.01])
    found = [estimates.tail(random.exponential(size=20_000), chance) for _ in range(200)]
    for which, exact in enumerate([np.log(100), np.log(100) + 1]):
        values, errors = np.array([(f[which].value, f[which].standard_error) for f in found]).T[0]
        assert values.mean() == pytest.approx(exact, rel=0.004)
        assert errors.mean() == pytest.approx(values.std(), rel=0.15)
    assert estimates.tail(np.arange(1.0, 101), np.array([0.05]))[0].value == 95
    assert estimates.tail(np.arange(1.0, 101), np.array([0.05]))[1].value == 98
