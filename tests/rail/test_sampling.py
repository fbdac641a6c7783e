"""The line-loss engine against a plain, slow version that shares none of its tables or draws."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats

from quakeline.models.geometry.earth import GEOD
from quakeline.models.hazard import levels
from quakeline.models.hazard import si_midorikawa_1999 as si
from quakeline.models.hazard.anchors import Anchors
from quakeline.models.hazard.recurrence import annual_rate
from quakeline.models.hazard.shaking import Ruptures, Shaking
from quakeline.models.hazard.surfaces import Surfaces
from quakeline.models.hazard.variability import Variability
from quakeline.models.parallel import Workers
from quakeline.models.rail import line_loss as engine
from quakeline.models.rail.line import Line
from quakeline.models.risk.curves import Curve
from quakeline.models.risk.earthquakes import Earthquakes
from quakeline.models.risk.integration import Exposure, integrate
from quakeline.models.risk.risk_curves import Reporting
from quakeline.models.risk.sampling import Draws

CONFIDENCE = np.array([0.99])
LON, LAT = np.linspace(139.5, 139.8, 12), np.full(12, 35.6)
AMPLIFICATION = np.linspace(1, 2, 12)


def loss_per_m(pgv):
    return 1e4 * stats.norm.cdf(np.log(pgv / 20) / 0.4) + 9e4 * stats.norm.cdf(
        np.log(pgv / 70) / 0.5
    )


def exposure(count):
    return Exposure(
        np.arange(count),
        np.full(count, 100.0),
        np.zeros(count, int),
        loss_per_m(levels.PGV_CM_S)[None],
    )


class World:
    def __init__(self, count=25, smallest=6.0, rate=0.003, spread=0.6, **variability):
        random = np.random.default_rng(0)
        self.lon, self.lat, self.depth, self.mw = random.uniform(
            [139.6 - spread, 35.6 - spread, 8, smallest],
            [139.6 + spread, 35.6 + spread, 50, 7.8],
            (count, 4),
        ).T
        self.rate = rate * 10 ** (7 - self.mw) * random.uniform(0.5, 1.5, count)
        self.type = random.choice(list(si.TYPE_TERM), count)
        self.variability = Variability(**variability)
        surfaces = Surfaces.from_patches(np.arange(count), self.lon, self.lat, self.depth)
        ids, none = np.arange(count).astype(str), np.full(count, "none")
        self.ruptures = Ruptures(
            ids, self.rate, self.mw, self.depth, self.type, none, np.arange(count), surfaces
        )

    def lines(self):
        earthquakes = Earthquakes.of_ruptures(
            Shaking(self.ruptures, LON, LAT, self.variability), AMPLIFICATION
        )
        return [Line(earthquakes.at(at), exposure(len(at))) for at in (np.r_[:5], np.r_[5:12])]

    def run(self, samples=400, seed=1, **options):
        lines, reporting = self.lines(), Reporting(CONFIDENCE, self.rate.sum())
        integrated, by_line = zip(*(line.integrated() for line in lines), strict=True)
        results = engine.line_loss(lines, by_line, reporting, samples=samples, seed=seed, **options)
        return SimpleNamespace(
            reporting=reporting,
            risks=[result.risks for result in results],
            whole=results[-1],
            segment_annual_loss=np.concatenate(
                [i.expected(line.exposure) for i, line in zip(integrated, lines, strict=True)]
            ),
            bedrock_pgv_cm_s=np.vstack([i.bedrock_at(np.array([0.01, 0.001])) for i in integrated]),
        )

    def bedrock(self):
        ground_m = GEOD.inv(*np.broadcast_arrays(self.lon[:, None], self.lat[:, None], LON, LAT))[2]
        distance = np.hypot(ground_m / 1000, self.depth[:, None])
        term = np.array([[si.TYPE_TERM[name]] for name in self.type])
        median = si.log10_pgv_vs600(self.mw[:, None], self.depth[:, None], distance, term)
        return median + np.log10(1.41), si.sigma_log10(
            (self.type == "crustal")[:, None], distance, median
        )

    def scatter(self):
        cut = self.variability.truncation or np.inf
        return stats.truncnorm(-cut, cut)

    def slow_mean_loss(self):
        """By rupture and segment."""
        median, sigma = self.bedrock()
        epsilon = np.linspace(*np.clip(self.scatter().support(), -7, 7), 801)
        loss = 100 * loss_per_m(AMPLIFICATION * 10 ** (median + sigma * epsilon[:, None, None]))
        return np.trapezoid(loss.T * self.scatter().pdf(epsilon), epsilon).T

    def slow_samples(self, samples):
        """The whole portfolio's loss, by sample and rupture."""
        median, sigma = self.bedrock()
        apart_km = GEOD.inv(*np.broadcast_arrays(LON[:, None], LAT[:, None], LON, LAT))[2] / 1000
        share = self.variability.between_event_share
        covariance = share + (1 - share) * np.exp(-3 * apart_km / 25.7)
        normal = np.random.default_rng(5).multivariate_normal(
            np.zeros(12), covariance, (samples, len(median))
        )
        tail = stats.norm.cdf(-self.variability.truncation)
        epsilon = stats.norm.ppf(tail + (1 - 2 * tail) * stats.norm.cdf(normal))
        return 100 * loss_per_m(AMPLIFICATION * 10 ** (median + sigma * epsilon)).sum(axis=-1)


def measures(result, curve, line=-1):
    """Values and standard errors of expected loss, value at risk and its tail."""
    risk, at = result.risks[line][curve], result.reporting.at_confidence[0]
    return tuple(
        np.array(
            [
                getattr(risk.annual_expected_loss, f),
                getattr(risk.loss, f)[at],
                getattr(risk.tail_value_at_risk, f)[0],
            ]
        )
        for f in ("value", "standard_error")
    )


@pytest.mark.slow
@pytest.mark.parametrize("truncation", [1.5, 3.0, None])
@pytest.mark.parametrize("share", [0.0, 0.3, 1.0])
def test_mean_curves_expected_loss_equals_direct_integration(share, truncation):
    world = World(between_event_share=share, truncation=truncation)
    result, slow = world.run(samples=3000), world.slow_mean_loss()
    np.testing.assert_allclose(result.segment_annual_loss, world.rate @ slow, rtol=1e-3)
    for line, segments in enumerate([slice(0, 5), slice(5, 12), slice(0, 12)]):
        value, error = measures(result, "mean", line)
        assert error[0] < 0.02 * value[0]
        assert value[0] == pytest.approx(
            world.rate @ slow[:, segments].sum(axis=1), abs=3.5 * error[0]
        )


def test_all_curves_match_plain_sampling_with_a_factorised_covariance():
    world, samples = World(), 6000
    result, slow = world.run(samples), world.slow_samples(samples)
    at_risk = annual_rate(1 - CONFIDENCE)
    pooled = Curve(slow.ravel(), np.tile(world.rate, samples) / samples)
    expected = {
        "mean": [
            pooled.annual_expected_loss,
            pooled.loss_at(at_risk)[0],
            pooled.tail_value_at_risk(CONFIDENCE)[0],
        ]
    }
    curves, middles = [Curve(sample, world.rate) for sample in slow], (np.arange(1000) + 0.5) / 1000
    rates = np.concatenate([middles**2 * world.rate.sum(), at_risk, annual_rate(middles * 0.01)])
    heights = np.array([curve.loss_at(rates) for curve in curves])
    for name, quantile in (("p50", 0.5), ("p90", 0.9)):
        whole, point, tail = np.split(np.quantile(heights, quantile, axis=0), [1000, 1001])
        expected[name] = [(whole * 2 * middles).mean() * world.rate.sum(), point[0], tail.mean()]
    for name, wanted in expected.items():
        value, error = measures(result, name)
        assert (error < 0.02 * value).all()
        assert (np.abs(value - wanted) < 3.5 * np.sqrt(2) * error).all(), name
    large = slow.mean(axis=0) > 1e6
    sd, sd_error = result.whole.loss_sd.value, result.whole.loss_sd.standard_error
    assert (np.abs(sd - slow.std(axis=0)) < 4 * np.sqrt(2) * sd_error)[large].all()


def test_without_scatter_all_four_curves_are_the_median_motions():
    world = World(sigma_log10=0.0)
    loss = 100 * loss_per_m(AMPLIFICATION * 10 ** world.bedrock()[0]).sum(axis=1)
    result = world.run(samples=5)
    median = measures(result, "median_motion")[0]
    assert median[0] == pytest.approx(world.rate @ loss, rel=5e-4)
    for curve in ("p50", "p90", "mean"):
        np.testing.assert_allclose(measures(result, curve)[0], median, rtol=2e-3)


def test_hazard_matches_a_root_of_the_exact_sum():
    world = World()
    median, sigma = world.bedrock()
    ours = world.run(samples=2).bedrock_pgv_cm_s
    for site in (0, 11):
        for column, years in enumerate((100, 1000)):

            def excess(x, site=site, years=years):
                return (
                    world.rate @ world.scatter().sf((x - median[:, site]) / sigma[:, site])
                    - 1 / years
                )

            assert ours[site, column] == pytest.approx(
                10 ** optimize.brentq(excess, -2, 4), rel=1e-3
            )


def test_hazard_is_zero_where_no_earthquake_is_that_frequent():
    bedrock = World(count=1, smallest=7.7, rate=0.02).run(samples=2).bedrock_pgv_cm_s
    assert (bedrock[:, 0] == 0).all()
    assert (bedrock[:, 1] > 0).all()


def test_screening_on_and_off_agree():
    world = World(count=3000, smallest=4.5, rate=1e-3, spread=1.8)
    on, off = world.run(samples=60), world.run(samples=60, screening=False)
    assert (on.whole.count > 0).mean() < 0.75
    assert off.whole.count.all()
    for line in range(3):
        for curve in ("p50", "p90", "mean"):
            np.testing.assert_allclose(
                measures(on, curve, line)[0], measures(off, curve, line)[0], rtol=1e-3
            )
            np.testing.assert_allclose(
                on.risks[line][curve].loss.value, off.risks[line][curve].loss.value, rtol=1e-6
            )


@pytest.mark.slow
@pytest.mark.parametrize(
    "world", [World(count=3), World(count=4000, smallest=5, rate=2e-5)], ids=["few", "many"]
)
def test_standard_errors_match_the_scatter_over_seeds(world):
    """The scatter of 80 seeds is itself known only to 8%."""
    lines, reporting = world.lines(), Reporting(CONFIDENCE, world.rate.sum())
    by_line = [line.integrated()[1] for line in lines]
    runs = (
        engine.line_loss(lines, by_line, reporting, samples=60, seed=seed) for seed in range(80)
    )
    results = [SimpleNamespace(reporting=reporting, risks=[run[-1].risks]) for run in runs]
    for curve in ("mean", "p50", "p90"):
        values, errors = zip(*(measures(result, curve) for result in results), strict=True)
        np.testing.assert_allclose(
            np.mean(errors, axis=0), np.std(values, axis=0, ddof=1), rtol=0.25, err_msg=curve
        )


@pytest.mark.slow
def test_far_fewer_draws_give_errors_no_larger_than_so_many_of_every_rupture():
    world, samples = World(count=4000, smallest=5, rate=2e-5, spread=1.2), 512
    result, even = world.run(samples), Draws(world.rate, np.full(4000, samples))
    assert result.whole.count.sum() < len(even) / 2
    loss = sum(line.drawn(even.event, even.number, 2)[0] for line in world.lines())
    plain = result.reporting.sampled(even, loss, (np.zeros(0), np.zeros(0)), samples // 4, 64)
    for curve in plain:
        evenly = measures(SimpleNamespace(reporting=result.reporting, risks=[plain]), curve)
        assert (measures(result, curve)[1] < evenly[1]).all(), curve


@pytest.mark.slow
def test_workers_and_the_order_of_ruptures_change_nothing():
    world = World(count=700)
    serial, threaded = world.run(), world.run(workers=Workers(3))
    world.ruptures = world.ruptures.take(np.random.default_rng(0).permutation(700))
    shuffled = world.run()
    for curve in serial.risks[0]:
        np.testing.assert_array_equal(measures(serial, curve), measures(threaded, curve))
        np.testing.assert_allclose(measures(serial, curve), measures(shuffled, curve), rtol=1e-5)


def test_medians_between_anchors_are_within_their_bound_on_a_winding_line():
    turn = np.cumsum(np.random.default_rng(1).normal(0, 0.12, 600))
    lon, lat = 139.4 + np.cumsum(np.cos(turn)) / 906, 35.6 + np.cumsum(np.sin(turn)) / 1110
    world = World(count=400, spread=0.3)
    shaking = Shaking(world.ruptures, lon, lat, world.variability)
    anchors = Anchors.along(lon, lat, np.array([0, 250, 600]), 1.0)
    assert len(anchors.place) < 130
    exact, spaced = (Earthquakes.of_ruptures(shaking, np.ones(600), a) for a in (None, anchors))
    km = world.ruptures.distance_km(shaking.sites_km)
    error = np.abs(np.log10(spaced.shaking_at(slice(None)) / exact.shaking_at(slice(None))))
    assert 0 < (error / (0.434 * (1 / 20 + 1 / (8 * km)) / km)).max() < 1.1
    found = [integrate(each, exposure(600)) for each in (exact, spaced)]
    np.testing.assert_allclose(*(each.expected(exposure(600)) for each in found), rtol=3e-3)
    assert world.rate @ found[1].mean_loss == pytest.approx(
        world.rate @ found[0].mean_loss, rel=2e-4
    )
    draws = Draws(world.rate, np.full(400, 200))
    full, thinned = (
        Line(e, exposure(600)).drawn(draws.event, draws.number, 1)[0] for e in (exact, spaced)
    )
    assert 1e-4 < np.abs(thinned - full).sum() / full.sum() < 0.02
    curves = [Curve(loss, draws.weight[draws.event]) for loss in (full, thinned)]
    np.testing.assert_allclose(
        *(c.tail_value_at_risk(np.array([0.9, 0.99])) for c in curves), rtol=1e-3
    )
    scattered = Earthquakes.of_ruptures(shaking, np.ones(600), Anchors.among(lon, lat, 0.25))
    error = np.abs(np.log10(scattered.shaking_at(slice(None)) / exact.shaking_at(slice(None))))
    assert 0 < (error / (0.434 * 1.4 * 0.25 / km)).max() < 1


def test_correlation_fattens_the_tail_and_a_portfolio_diversifies():
    apart, together = (World(between_event_share=share).run(samples=2000) for share in (0.0, 1.0))
    tails = [measures(apart, "mean", line)[0][2] for line in range(3)]
    assert tails[2] < tails[0] + tails[1]
    assert measures(together, "mean")[0][2] > 1.1 * tails[2]


def test_a_rupture_does_not_shake_beyond_the_greatest_distance():
    world = World(count=1)
    shaking = Shaking(world.ruptures, LON, LAT, world.variability)
    distance_km = world.ruptures.surfaces.distance_km(np.array([0]), shaking.sites_km)[0]
    limited = replace(shaking, max_distance_km=float(np.median(distance_km)))
    loss = integrate(Earthquakes.of_ruptures(limited, AMPLIFICATION), exposure(12)).expected(
        exposure(12)
    )
    assert ((loss > 0) == (distance_km <= np.median(distance_km))).all()
