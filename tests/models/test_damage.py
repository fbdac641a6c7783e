"""Drawn damage, against the closed forms of its one-factor model."""

import numpy as np
import pytest
from scipy import stats

from quakeline.models import draws
from quakeline.models.rail.line import units_along
from quakeline.models.risk.causes import Block
from quakeline.models.risk.damage import Units

DRAWS = 60_000
KEYS = draws.bits(draws.keys(1, "test", ["draws"]), np.arange(DRAWS))
MEDIAN, BETA = np.array([40.0, 60, 90]), np.array([0.4, 0.5, 0.3])


def shaken(pgv):
    log10 = np.full((DRAWS, 1), np.log10(pgv), np.float32)
    return Block(slice(None), np.zeros(DRAWS, int), KEYS, "pgv_cm_s", log10)


def damage(counts, correlation, pgv=30.0, median=MEDIAN, beta=BETA, measure="pgv_cm_s"):
    rows = len(counts)
    units = Units(
        np.zeros(rows, int),
        np.array(counts),
        draws.keys(1, "unit", map(str, range(rows))),
        draws.keys(1, "group", ["one"] * rows),
        np.full(rows, measure),
        np.tile(median, (rows, 1)),
        np.tile(beta, (rows, 1)),
        correlation,
    )
    return units.damage(shaken(pgv).ln_intensity, KEYS)


@pytest.mark.parametrize("counts", [[1] * 12, [12], [5, 1, 6]], ids=["each", "row", "mixed"])
@pytest.mark.parametrize("correlation", [0, 0.5, 0.95])
def test_the_count_in_each_state_is_a_mixture_of_binomials(counts, correlation):
    found, common = damage(counts, correlation), stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    for state, score in enumerate(np.log(30 / MEDIAN) / BETA, 1):
        chance = stats.norm.cdf((score - correlation**0.5 * common) / (1 - correlation) ** 0.5)
        exact = stats.binom.cdf(np.arange(13)[:, None], 12, chance).mean(axis=1)
        count = np.bincount(found.draw[found.state >= state], minlength=DRAWS)
        np.testing.assert_allclose(
            np.bincount(count, minlength=13).cumsum() / DRAWS, exact, atol=0.007
        )


def test_at_a_correlation_of_one_all_units_share_their_fate():
    count = np.bincount(damage([4, 1], 1.0).draw, minlength=DRAWS)
    assert set(count) == {0, 5}
    assert (count > 0).mean() == pytest.approx(stats.lognorm(0.4, scale=40).cdf(30), abs=0.006)


def test_crossing_curves_a_threshold_and_another_measure():
    crossing = damage([1], 0, 20, np.array([40.0, 45]), np.array([0.3, 1.0]))
    assert (crossing.state == 2).all()
    assert len(crossing.draw) / DRAWS == pytest.approx(
        stats.lognorm(0.3, scale=40).cdf(20), abs=0.002
    )
    threshold = np.array([25.0, 40]), np.array([0, 0.4])
    assert len(damage([1], 0, 30, *threshold).draw) == DRAWS
    below = damage([1], 0, 24, *threshold)
    assert (below.state == 2).all()
    assert len(below.draw) / DRAWS == pytest.approx(stats.lognorm(0.4, scale=40).cdf(24), abs=0.005)
    in_jma = damage([1], 0, 30, np.array([5.5]), np.array([0.1]), "jma_intensity")
    exact = stats.lognorm(0.1, scale=5.5).cdf(2.68 + 1.72 * np.log10(30))
    assert len(in_jma.draw) / DRAWS == pytest.approx(exact, abs=0.007)


@pytest.mark.parametrize("unit_m", [1, 40, 100, 333, 5000])
@pytest.mark.parametrize("segments", [1, 7, 20])
def test_units_are_the_same_whatever_the_segments_and_have_all_of_their_length(unit_m, segments):
    length_m = np.full(segments, 2000.03 / segments)
    segment, number, count, each_m = units_along(length_m, unit_m)
    np.testing.assert_allclose(np.bincount(segment, count * each_m), length_m, rtol=1e-4)
    numbers = {first + at for first, n in zip(number, count, strict=True) for at in range(n)}
    assert numbers == set(range(max(1, round(2000 / unit_m))))


def one_unit(measures, medians, **uncertain):
    """One unit, with a row and a curve of beta 0.4 for each measure."""
    same = draws.keys(1, "unit", ["one"] * len(measures))
    curves = np.array(medians)[:, None], np.full((len(measures), 1), 0.4)
    place = np.zeros(len(measures), int)
    return Units(place, 1 + place, same, same, np.array(measures), *curves, 0, **uncertain)


def test_rows_of_one_unit_have_one_strength_whatever_their_measures():
    block, intensity = shaken(30.0), 2.68 + 1.72 * np.log10(30)
    found = one_unit(["pgv_cm_s", "jma_intensity"], [40, 4.5]).damage(block.ln_intensity, KEYS)
    chances = stats.norm.cdf(np.log([30 / 40, intensity / 4.5]) / 0.4)
    np.testing.assert_allclose(np.bincount(found.row) / DRAWS, chances, atol=0.008)
    assert len(set(found.draw)) / DRAWS == pytest.approx(chances.max(), abs=0.008)


def test_a_draw_takes_one_sample_of_an_uncertain_median():
    samples = 0.6 * stats.norm.ppf((np.arange(501) + 0.5) / 501)[:, None]
    units = one_unit(["pgv_cm_s"], [80], ln_median_factor=samples)
    found = units.damage(shaken(30.0).ln_intensity, KEYS)
    mixed = stats.norm.cdf(np.log(30 / 80) / np.hypot(0.4, 0.6))
    assert len(found.draw) / DRAWS == pytest.approx(mixed, abs=0.005)
