"""Causes that act together, against a plain enumeration of their outcomes."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats

from quakeline.models import draws
from quakeline.models.hazard import levels
from quakeline.models.hazard.variability import Variability
from quakeline.models.risk.causes import Cause, squares
from quakeline.models.risk.earthquakes import Earthquakes
from quakeline.models.risk.fields import Fields
from quakeline.models.risk.fragility import DamageFunctions, Fragility
from quakeline.models.risk.integration import Exposure, integrate

DRAWS = 60_000
# The first two places are in one square, and the third is in the next.
LON, LAT = np.array([139.7005, 139.7025, 139.7045]), np.full(3, 35.6005)
MEDIAN = np.array([[50.0, 90], [20, 60], [20, 60], [1, 3]])
LOSS = np.array([[1.0, 10], [1, 10], [4, 10], [2, 12]])
FAILS, MOVES = (0.3, 0.2, 1.0), (40.0, 100.0, 1.5)
FRAGILITY = Fragility(
    np.array(["pgv_cm_s"]), MEDIAN[None], np.full((1, 4, 2), 0.5), np.ones((1, 4))
)


def ground(name, chance, displacement_cm, correlation=0.0):
    tables = np.outer([0, chance, 0, displacement_cm], np.ones(len(levels.PGV_CM_S)))
    row = np.ones((1, 3), int)
    return Cause(name, "pgd_cm", row, tables[:2], tables[2:], squares(LON, LAT), correlation)


def earthquake(pgv=60.0, correlation=0.0):
    shaking = Earthquakes.of_map(LON, LAT, np.full(3, pgv), 0.0, Variability(sigma_log10=0.0))
    causes = (
        ground("liquefaction", FAILS[0], MOVES[0]),
        ground("landslide", FAILS[1], MOVES[1], correlation),
        Cause.tsunami(np.full((1, 3), MOVES[2]), squares(LON, LAT)),
    )
    return replace(shaking, causes=causes)


def enumerated(pgv, exposed=(1, 1, 1, 1)):
    acts = np.array([1, *FAILS]) * exposed
    reached = acts[:, None] * stats.norm.cdf(np.log(np.c_[[pgv, *MOVES]] / MEDIAN) / 0.5)
    chance, by_cause = -np.diff(reached, prepend=1, append=0), np.zeros(4)
    for states in product(range(3), repeat=4):
        loss = np.pad(LOSS, [(0, 0), (1, 0)])[range(4), states]
        sets = loss == loss.max()
        by_cause += chance[range(4), states].prod() * loss.max() * sets / sets.sum()
    return by_cause


def exact(earthquakes, fragility):
    one = np.zeros(1, int)
    functions, hazard = (
        DamageFunctions(fragility, earthquakes.causes, one, one),
        integrate(earthquakes),
    )
    tables = functions.by_cause(LOSS[None])
    return [hazard.expected(Exposure(one, np.ones(1), functions.function, t))[0] for t in tables]


def drawn(earthquakes, fragility, count=1):
    keys, first = draws.keys(1, "unit", ["one"]), np.zeros(1, int)
    units = fragility.units(first, first, first + count, keys, keys, 0.4)
    damage = units.damage_in(Fields(earthquakes, 1), np.zeros(DRAWS, int), np.arange(DRAWS))
    loss = LOSS[damage.cause, damage.state - 1]
    assert loss @ damage.governs(loss) == pytest.approx(loss @ damage.shares(loss))
    return np.bincount(damage.cause, loss * damage.shares(loss), 4) / DRAWS / count


@pytest.mark.parametrize("prevents", [0, 0.7])
def test_a_unit_bears_its_greatest_loss_and_ties_share_it(prevents):
    slopes = np.array([False, False, True, False])
    fragility, expected = (
        FRAGILITY.after(slopes, 1, prevents),
        enumerated(60, 1 - prevents * slopes),
    )
    np.testing.assert_allclose(exact(earthquake(), fragility), expected, rtol=1e-3)
    for count in (1, 7):
        np.testing.assert_allclose(drawn(earthquake(), fragility, count), expected, atol=0.05)


def test_a_tsunami_needs_no_shaking():
    calm = earthquake(pgv=0.0)
    np.testing.assert_allclose(exact(calm, FRAGILITY), enumerated(1e-9), atol=1e-6)
    one = np.zeros(1, int)
    functions = DamageFunctions(FRAGILITY, calm.causes, one, one)
    whole = Exposure(one, np.ones(1), functions.function, functions.mean(LOSS[None]))
    assert integrate(calm, whole).mean_loss[0] == pytest.approx(enumerated(1e-9).sum())


@pytest.mark.parametrize("correlation", [0, 0.4])
def test_ground_fails_by_squares_whatever_other_places_there_are(correlation):
    def failed(earthquakes):
        blocks = Fields(earthquakes, 1).blocks(np.zeros(DRAWS, int), np.arange(DRAWS))
        return np.vstack([block.others[1].intensity > 0 for block in blocks])

    slides = failed(every := earthquake(correlation=correlation))
    assert (slides[:, 0] == slides[:, 1]).all()
    assert (failed(every.at(np.array([2])))[:, 0] == slides[:, 2]).all()
    np.testing.assert_allclose(slides.mean(axis=0), FAILS[1], atol=0.005)
    normal = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    both = normal.cdf([stats.norm.ppf(FAILS[1])] * 2)
    assert slides.all(axis=1).mean() == pytest.approx(both, abs=0.004)
