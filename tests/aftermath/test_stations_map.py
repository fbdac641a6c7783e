"""Readings from tables and telegrams, and the map that they make."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from bulletins import FELT, example_study, telegram
from quakeline.models.hazard.conditioning import Stations, between_event_alone
from quakeline.models.hazard.jayaram_baker_2009 import STEPS_PER_SIGMA
from support import SHARED, needs_shared

CHANCE = np.random.default_rng(1)
AT = np.vstack([CHANCE.uniform(0, 60, (12, 3)), [[900, 0, 0]]])
AT[1] = AT[0]
ERROR, RESIDUAL = CHANCE.uniform(0.2, 0.8, 13), CHANCE.normal(size=13)
PLACES = np.vstack([AT[2:4], CHANCE.uniform(0, 60, (4, 3)), [[-2000, 0, 0]]])


def covariance(one, other, share=0.3):
    return share + (1 - share) * np.exp(-3 * cdist(one, other) / 25.7)


def plainly(places, kept=slice(None)):
    cross = covariance(places, AT[kept])
    weights = cross @ np.linalg.inv(covariance(AT[kept], AT[kept]) + np.diag(ERROR[kept] ** 2))
    return weights @ RESIDUAL[kept], covariance(places, places) - weights @ cross.T


def test_the_map_and_its_draws_are_the_conditional_normal_distribution():
    stations, (mean, left) = Stations(AT, ERROR, 0.3, 25.7), plainly(PLACES)
    deviation = np.sqrt(left.diagonal())
    assert np.array(stations.given(RESIDUAL, PLACES)) == pytest.approx(np.array([mean, deviation]))
    bank = stations.bank(PLACES) / STEPS_PER_SIGMA
    assert bank.T @ bank / len(bank) == pytest.approx(
        left / np.outer(deviation, deviation), abs=0.04
    )
    assert (stations.bank(PLACES[[4, 2]]) == stations.bank(PLACES)[:, [4, 2]]).mean() > 0.999


def test_a_station_left_out_is_what_solving_again_gives():
    others = ~np.eye(13, dtype=bool)
    again = [plainly(AT[[at]], others[at]) for at in range(13)]
    mean, deviation = Stations(AT, ERROR, 0.3, 25.7).left_out(RESIDUAL)
    assert mean == pytest.approx([each[0][0] for each in again])
    assert deviation**2 == pytest.approx([each[1][0, 0] for each in again] + ERROR**2)
    far_apart = Stations(1e6 * np.arange(39.0).reshape(13, 3), ERROR, 0.3, 25.7)
    assert np.array(between_event_alone(RESIDUAL, ERROR, 0.3)) == pytest.approx(
        np.array(far_apart.left_out(RESIDUAL))
    )


@pytest.fixture
def study(tmp_path):
    study = example_study(tmp_path / "study")
    kept = ("ground", "stations")
    datasets = {name: study.content["datasets"][name] for name in kept}
    study.content = {"datasets": datasets, "models": {}, "analyses": {}}
    study.dataset("read", "station_readings", "in", stations="stations")
    return study.step("models", "map", "scenario", ground="ground", readings="read")


READ = (
    "select station, jma_intensity, class_width_jma, status from inputs.station_readings order by 1"
)


def test_a_telegram_is_placed_by_name_and_a_silent_station_is_no_reading(study):
    felt = FELT | {"Eastport Office": "震度５弱以上未入電", "Nowhere": "7", "Saltmarsh Office": "4"}
    assert study.write("in/a.xml", telegram(felt)).compute().rows(READ) == [
        ("Eastport Office", None, None, "not_reported"),
        ("Northcape Office＊", 6.25, 0.5, "reported"),
        ("Nowhere", 6.75, 0.5, "not_placed"),
        ("Saltmarsh Office", 4.0, 1.0, "reported"),
        ("Town Office", 5.25, 0.5, "reported"),
        ("Westhaven Office", 5.75, 0.5, "reported"),
    ]
    assert study.note("stations_not_placed")[1] == study.note("stations_not_reported")[1] == 1
    assert study.note("map_conditioned")[1] == 4
    rupture = "select mw, lon, lat, depth_km, occurred_at::text from models.scenario_rupture"
    assert study.rows(rupture) == [(7.1, 136.9, 32.4, 10, "2025-03-03 20:30:00")]


def test_a_correction_replaces_a_drill_is_passed_over_and_a_cancellation_withdraws(study):
    study.write("in/drill.xml", telegram({"Town Office": "7"}, minute=59, status="訓練"))
    assert "it is a drill or a test, and no real earthquake" in study.problems()
    study.write("in/b.xml", telegram()).write("in/v.xml", telegram(title="噴火速報"))
    study.write("in/a.xml", telegram({"Town Office": "4"}, minute=40, action="訂正"))
    assert study.compute().rows(READ) == [("Town Office", 4.0, 1.0, "reported")]
    study.write("in/other.xml", telegram(event="2"))
    assert "name one of the earthquakes" in study.problems()
    study.write("in/other.xml", telegram(minute=45, action="取消"))
    assert "JMA has withdrawn this earthquake" in study.problems()


def test_a_great_earthquake_of_unknown_size_is_not_taken_for_a_small_one(study):
    study.write("in/a.xml", telegram(size="NaN")).compute()
    assert study.value("select mw from models.scenario_rupture") > 8


def test_an_exact_reading_fixes_its_cell_and_twin_stations_are_no_trouble(study):
    rows = "station,lon,lat,jma_intensity\nA,136.90625,32.304167,5.0\nB,136.90625,32.304167,5.0\n"
    study.dataset("read", "station_readings", "r.csv", rows)
    rupture = {"mw": 7, "type": "crustal", "lon": 136.9, "lat": 32.4, "depth_km": 10}
    study.content["models"]["map"] |= {"rupture": rupture, "reading_error_jma": 0}
    [(level, sigma)] = study.compute().rows(
        "select jma_intensity, sigma_log10 from models.scenario_map order by sigma_log10 limit 1"
    )
    assert (level, sigma) == (pytest.approx(5, abs=1e-3), pytest.approx(0, abs=3e-3))


def test_an_analysis_draws_from_what_scatter_is_left(study):
    study.write("in/a.xml", telegram()).dataset("sites", "sites", "sites.csv")
    study.dataset("parts", "components", "components.csv")
    given = {"components": "parts", "sites": "sites", "shaking": "map", "top": "Substation"}
    study.content["models"]["map"]["variability"] = {"truncation": None}
    study.step("analyses", "plant", "downtime", **given).compute()
    [(pgv, sigma)] = study.rows(
        "select pgv_cm_s, sigma_log10 from models.scenario_map "
        "order by abs(lon - 136.844) + abs(lat - 32.346) limit 1"
    )
    chance = stats.norm.cdf(np.log(pgv / 90) / np.hypot(0.5, sigma * np.log(10)))
    assert 0.1 < sigma < 0.2
    assert study.value("select probability from results.inspections") == pytest.approx(chance, 1e-3)
    assert study.value("select probability from results.scenario_stops") == pytest.approx(
        chance, abs=0.02
    )


@pytest.mark.slow
def test_a_cell_that_jma_s_estimate_lacks_is_weak_and_one_beyond_its_squares_is_unknown(study):
    study.content = {"datasets": {}, "models": {}, "analyses": {}}
    study.dataset("map", "hazard_map", "m.csv", "mesh_code,jma_intensity\n4836000011,6\n")
    study.content["datasets"]["map"] |= {
        "absent_intensity": 3,
        "mesh_size_m": 250,
        "occurred_at": "2025-03-04",
    }
    study.dataset("sites", "sites", "sites.csv").dataset("parts", "components", "components.csv")
    given = {"components": "parts", "sites": "sites", "shaking": "map", "top": "Substation"}
    study.step("analyses", "plant", "downtime", **given).compute()
    chance = stats.norm.cdf(np.log(10 ** ((3 - 2.68) / 1.72) / 90) / 0.5)
    assert study.rows("select jma_intensity, probability from results.inspections") == [
        (3, pytest.approx(chance, rel=0.01, abs=0))
    ]
    assert "off the map" in study.write("sites.csv", "site,lon,lat\ncannery,138,32.3\n").problems()


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize(
    ("file", "listed", "stations", "silent"),
    [
        (
            "noto_2024/VXSE53_20240101161010_serial2.xml",
            "noto_2024/jma_stations_20230713.csv",
            2829,
            3,
        ),
        (
            "feeds/real/20220316151110_0_VXSE53_010000.xml",
            "feeds/jma_stations_20220224.csv",
            2366,
            None,
        ),
    ],
)
def test_real_telegrams_have_the_stations_that_others_counted(
    study, file, listed, stations, silent
):
    study.content = {"datasets": {}, "models": {}, "analyses": {}}
    study.dataset("stations", "station_list", SHARED / "data" / listed)
    study.dataset("read", "station_readings", SHARED / "data" / file, stations="stations")
    count = dict(
        study.compute().rows("select status, count(*) from inputs.station_readings group by 1")
    )
    assert sum(count.values()) == stations and count.get("not_placed", 0) <= 5
    assert silent is None or count["not_reported"] == silent
