import numpy as np
import pytest
from scipy import stats

from support import SHARED, needs_shared

POINTS = "select intensity, annual_rate from inputs.hazard_curves order by 1"
TOKYO = "site,lon,lat\ntokyo,139.7671,35.6812\n"
# Synthetic values, in the layouts of NIED's format specification.
CURVE = "#\n# VER. = 1.0\n# BV, TTL_MTTL, PLE_MTTL\n" + "".join(
    f"  {bv:.4f},  {p:e},  {p / 2:e}\n"
    for bv, p in [(0, 1), (2, 1), (10, 0.5), (50, 0.02), (90, 0)]
)
MAP = (
    "#\n# CODE, T30_I50_PS, T30_I60_PS, T30_P03_SI, T50_P02_SI, T50_P02_BV, T50_P02_SV, "
    "T50_P10_SI, "
    "T50_P10_BV, T50_P10_SV\n5339461132, 6e-01, 2e-02, 5.9, 5.9, 80, 120, 5.9, 50, 75\n"
)


def curves(study, content, name="h.csv", **options):
    return study.dataset("h", "hazard_curves", name, content, **options)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("pgv_cm_s,annual_rate\n10,0.01\n40,0.001\n", {}),
        ("PGV cm s,return_period_years\n40,1000\n10,100\n", {}),
        (f"pgv_cm_s,prob_30y\n1,1\n10,{-np.expm1(-0.3)}\n40,{-np.expm1(-0.03)}\n", {}),
        (f"pgv_cm_s,annual_probability\n10,{-np.expm1(-0.01)}\n40,{-np.expm1(-0.001)}\n", {}),
        (
            f"v,p\n10,{-np.expm1(-0.5)}\n40,{-np.expm1(-0.05)}\n",
            {
                "columns": {"intensity": "v", "probability": "p"},
                "constants": {"years": 50, "measure": "pgv_cm_s"},
            },
        ),
    ],
)
def test_every_way_to_write_a_curve_gives_the_same_rates(study, content, options):
    rows = curves(study, content, **options).compute().rows(POINTS)
    assert np.array(rows) == pytest.approx(np.array([(10, 0.01), (40, 0.001)]))


def test_a_jshis_curve_and_map(study):
    curves(study, CURVE, "P-Y2020-HZD-AVR-T30-53394611.csv").compute()
    assert study.rows(POINTS)[0] == pytest.approx((10, np.log(2) / 30))
    assert study.note("certain_points")[1] == 2
    assert study.rows("select distinct site, level from inputs.hazard_curves") == [
        ("53394611", "bedrock")
    ]
    for options, intensities, first in (
        ({}, [75, 120], -np.log(0.9) / 50),
        ({"map_measure": "bedrock_pgv_cm_s"}, [50, 80], -np.log(0.9) / 50),
        ({"map_measure": "jma_intensity", "map_years": 30}, [5, 6], -np.log(0.4) / 30),
        ({"map_measure": "jma_intensity"}, [5.9, 5.9], -np.log(0.9) / 50),
    ):
        found, rates = zip(*curves(study, MAP, **options).compute().rows(POINTS), strict=True)
        assert (list(found), max(rates)) == (intensities, pytest.approx(first))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("pga_gal,annual_rate\n100,0.01\n200,0.02\n", "h.csv, row 3: a curve must not rise"),
        ("pga_gal,prob_30y\n100,0.5\n200,1\n300,0.1\n", "row 3: a curve must not rise"),
        (
            "pga_gal,prob_30y\n100,26\n200,0.1\n",
            "row 2: probability must be at least 0 and at most 1",
        ),
        ("pga_gal,prob_30y\n100,0.2\n200,-0.1\n", "row 3: probability must be at least 0"),
        ("pga_gal,probability\n100,0.2\n200,0.1\n", "probability with years"),
        ("pga_gal,annual_rate\n100,0.01\n100,0.005\n200,0.001\n", "must not repeat an intensity"),
        ("pga_gal,annual_rate\n100,0.01\n", "needs two points"),
        ("pga_gal,pgv_cm_s,annual_rate\n100,10,0.01\n", "could be the intensity"),
        ("jma_intensity,annual_rate\n5,0.01\n9,0.001\n", "on the scale"),
        (CURVE, "needs its own name"),
    ],
)
def test_bad_curves(study, content, message):
    assert message in curves(study, content).problems()


def plain_pga_rates(events, gal, sigma):
    """Si and Midorikawa's equation on rock, for events straight below the site."""
    mw, depth, term, rate = np.array(events).T
    median = 0.5 * mw + 0.0043 * depth + term + 0.61 - np.log10(depth + 0.0055 * 10 ** (0.5 * mw))
    median = median - 0.003 * depth - np.log10(1.4)
    return rate @ stats.truncnorm(-3, 3).sf((np.log10(gal) - median[:, None]) / sigma)


@pytest.mark.parametrize("sigma", [None, 0])
def test_kawasumi_counts_what_a_plain_loop_does(study, sigma):
    rows = [
        "1900-01-01,10,7.0,earthquake",
        "1900-02-01,12,6.0,earthquake",  # an aftershock
        "1950-01-01,80,6.5,earthquake",
        "1960-01-01,0,6.0,nuclear explosion",
        "1970-01-01,400,7.5,earthquake",
        "1980-01-01,40,4.6,earthquake",
    ]
    content = "time,depth,mag,type,longitude,latitude\n" + "".join(
        f"{r},139.7671,35.6812\n" for r in rows
    )
    study.dataset("c", "catalogue", "c.csv", content).dataset("s", "sites", "s.csv", TOKYO)
    options = {"decluster": True, "start": "1800-01-01", "end": "2000-01-01"}
    study.step(
        "models",
        "h",
        "site_hazard",
        sites="s",
        catalogue="c",
        measure="pga_gal",
        sigma_log10=sigma,
        kawasumi=options,
    )
    gal, rates = np.array(
        study.compute().rows("select intensity, annual_rate from models.site_hazard")
    ).T
    expected = plain_pga_rates(
        [(7, 10, 0, 1 / 200), (6.5, 80, 0.22, 1 / 200)], gal, 0.27 if sigma is None else 1e-9
    )
    assert (~np.isclose(rates, expected, rtol=0.005, atol=1e-6)).sum() <= 2 * (sigma == 0)
    assert rates[-1] == 0
    assert [
        study.note(c)[1] for c in ("declustered", "not_earthquakes", "too_deep", "too_small")
    ] == [1] * 4
    assert "200 years" in study.note("catalogue_short")[0]


@pytest.mark.slow
@needs_shared
def test_the_real_catalogue_and_the_national_model_against_the_published_curve(study):
    data = SHARED / "data"
    study.dataset("published", "hazard_curves", next(data.glob("jshis/tokyo_station*")))
    study.dataset("comcat", "catalogue", next(data.glob("catalogue/*"))).dataset(
        "s", "sites", "s.csv", TOKYO
    )
    study.dataset(
        "national", "source_model", data / "jshis/source_model_Y2017", rates="time_dependent"
    )
    study.step(
        "models",
        "counted",
        "site_hazard",
        sites="s",
        catalogue="comcat",
        kawasumi={"decluster": True},
    )
    study.step("models", "modelled", "site_hazard", sites="s", sources="national").compute()
    assert study.note("certain_points")[1] == 3
    published = dict(study.rows(POINTS))
    ours = {}
    for name in ("counted", "modelled"):
        query = (
            f"select intensity, annual_rate from models.site_hazard where model = '{name}' order "
            "by 1"
        )
        ours[name] = np.interp([20, 50, 100], *np.array(study.rows(query)).T)
    assert ours["modelled"] == pytest.approx([published[v] for v in (20, 50, 100)], rel=0.5)
    assert 0 < ours["counted"][0] < ours["modelled"][0]
