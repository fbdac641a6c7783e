"""Where shaking is not known, or not to be trusted, the run says so. All is synthetic."""

import pytest

from support import SHARED, TRACK, at, feature, layer, needs_shared

RUPTURE = {"mw": 7, "type": "crustal", "lon": 139.7, "lat": 35.7, "depth_km": 10}
AROUND = "".join("S{},{},{},6.0\n".format(n, *at(2 * n, 999 * (n % 2))) for n in range(6))
HEADER = "station,lon,lat,jma_intensity\n"


def scenario(study, cells="5339", **settings):
    ground = "mesh_code,amplification\n" + "".join(f"{cell},1.5\n" for cell in cells.split())
    study.dataset("ground", "site_amplification", "ground.csv", ground)
    rupture = {} if "source" in settings else {"rupture": RUPTURE}
    return study.step("models", "quake", "scenario", **{"ground": "ground"} | rupture | settings)


def test_dead_and_repeated_stations_leave_the_map_as_it_was(study):
    study.dataset("felt", "station_readings", "felt.csv", HEADER + AROUND)
    the_map = "select jma_intensity, sigma_log10 from models.scenario_map"
    clean = scenario(study, readings="felt").compute().rows(the_map)
    dead = "Dead,{},{},0\nWild,{},{},1.5\n".format(*at(3), *at(3.1))
    study.dataset(
        "more", "station_readings", "more.csv", HEADER + AROUND.replace("S1", "Ｓ１＊") + dead
    )
    assert scenario(study, readings=["felt", "more"]).compute().rows(the_map) == clean
    statuses = study.rows("select status, count(*) from models.scenario_stations group by 1")
    assert dict(statuses) == {"used": 6, "repeated": 6, "outlier": 2}
    assert "Dead (0.0), Wild (1.5)" in study.note("stations_outlying")[0]
    kept = scenario(study, readings=["felt", "more"], outlier_jma=None).compute().rows(the_map)
    assert kept != clean


def test_a_row_again_counts_once_and_of_two_stations_the_dead_one_goes(study):
    rows = "A,{0},{1},6\nA,{0},{1},5.9\n".format(*at(0)) + "Dead,{},{},0\n".format(*at(2))
    study.dataset("felt", "station_readings", "felt.csv", HEADER + rows)
    scenario(study, readings="felt").compute()
    statuses = study.rows("select status, jma_intensity from models.scenario_stations")
    assert dict(statuses) == {"used": 6, "repeated": 5.9, "outlier": 0}


@pytest.mark.parametrize("readings", [None, "felt"])
def test_off_its_ground_a_scenario_shakes_as_on_ground_that_goes_on(study, readings):
    study.dataset("felt", "station_readings", "felt.csv", HEADER + AROUND).with_loss_model()
    study.dataset("lines", "lines", "lines.geojson", layer(feature([at(9), at(11)], line="N")))
    given = {"lines": "lines", "shaking": "quake", "loss_model": "rail", "outside_map": "nearest"}
    study.step("analyses", "risk", "line_loss", **given, samples=2)
    whole = " ".join(f"5339{y}5{row}{x}" for y in (3, 4) for row in range(10) for x in (5, 6, 7))
    loss = "select mean_loss from results.scenario_loss"
    expected = scenario(study, whole, readings=readings).compute().value(loss)
    assert scenario(study, "53393506", readings=readings).compute().value(loss) == pytest.approx(
        expected, rel=0.01
    )


@pytest.mark.parametrize("reach_km", [300, None])
def test_a_place_that_no_source_reaches_is_named(study, reach_km):
    abroad = feature([(100.5, 13.7), (100.51, 13.7)], line="Bangkok")
    study.with_line_loss(max_distance_km=reach_km)
    said = study.write("lines.geojson", layer(feature(TRACK, line="North"), abroad)).problems()
    assert "line 'Bangkok'" in said and "its risk is not known" in said and "North" not in said


def test_the_equation_beyond_its_range_is_said(study):
    scenario(study, rupture=RUPTURE | {"depth_km": 420}).compute()
    assert "over 120 km deep" in study.note("equation_out_of_range")[0]
    scenario(study).compute()
    assert study.rows("from audit.notes where code = 'equation_out_of_range'") == []
    assert (
        "1 earthquake over Mw 8.3"
        in study.with_line_loss().compute().note("equation_out_of_range")[0]
    )


@needs_shared
@pytest.mark.slow
def test_a_fault_is_found_by_its_japanese_name_in_an_english_release(study):
    study.dataset("sources", "source_model", SHARED / "data/jshis/source_model_Y2017")
    for name, code in (("立川断層帯", "F015021"), ("布田川断層帯（布田川区間）", "F013001")):
        scenario(study, sources="sources", source=name).compute()
        assert study.value("select event_id from models.scenario_rupture") == code
    said = scenario(study, sources="sources", source="三浦半島断層群").problems()
    assert "'F015222' (Miura-hanto fault group (Main part/Takeyama" in said
