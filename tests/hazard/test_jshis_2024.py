"""Synthetic releases in the layout of 2020 and after, whole and with parts missing."""

import math
import shutil

import numpy as np
import pytest
from scipy.stats import norm

from quakeline.models.geometry.earth import GEOD

SITE = 137.7, 34.7


def earthquake(number, mw, lon, lat=34.0, last="1"):
    return f"{number},{-mw}, 20.0,   1,{last}\n   1,{lon},{lat},{lon},{lat}, 20.0\n"


def pattern(number, *earthquakes):
    body = "".join(earthquake(at, *own) for at, own in enumerate(earthquakes, 1))
    return f"\ufeff#\nPLE_ANNKI,AN{number:03d},{len(earthquakes):4d}\n{body}"


GRID = "1,143.0,43.5,143.0,43.5,2e-4,0.9,5.0,1,3.0,0.0,90.0\n"
FORMULAS = "PLE_ANNKI,2,1,1,0\nPSE_BCHTN,2,1,1,0\nLND_CGR5,1,1,2,0\n"
RATES = (
    "ANNKI,BPT,100,78,0.22,7.7E-01,9.5E-01,南海トラフ沿いで発生する大地震\n"
    "BCHTN,POI,40,-,0,5.0E-01,7.0E-01,千島海溝の海溝寄りのプレート間地震\n"
)
FILES = {
    "ATTENUATION_FORMULA": FORMULAS,
    "ACT_AVR_PME_MTTL": RATES.encode("cp932"),
    "ACT_LND_CGR5_CRUST_CV_SM": GRID,
    "ACT_LND_CGR5_CRUST_FR_SS_EXCAF": GRID,
    "RATIO_INTER_INTRA_TYPE4": "PSE_CPCF, 1, 3, 1\n",
    "SHP_TYPE5_PSE_BCHTN": f"PSE_BCHTN,2\n{earthquake(1, 8, 146, 42)}{earthquake(2, 8, 147, 43)}",
    **{f"SHP_TYPE2_PLE_ANNKI_AN{n:03d}": pattern(n, (8.0, 135.0)) for n in range(2, 177)},
    # Its smaller earthquake is much the nearer to the site.
    "SHP_TYPE2_PLE_ANNKI_AN001": pattern(1, (8.3, 133.5), (7.9, 137.7)),
    "SHP_TYPE2_PLE_ANNKI_AN177": pattern(177, (9.1, 137.0)),
}
NANKAI = dict.fromkeys(name for name in FILES if "ANNKI" in name)


def release(study, changes=None, **options):
    shutil.rmtree(study.folder / "model", ignore_errors=True)
    for name, text in (FILES | (changes or {})).items():
        if text is not None:
            study.write(f"model/P-Y2024-PRM-{name}.csv", text)
    return study.dataset("sources", "source_model", "model", **options)


def rates(study):
    return dict(study.rows("select event_id, annual_rate from inputs.ruptures"))


def log_pgv(mw, lon, lat, at=SITE):
    """Si and Midorikawa's interplate equation at Vs 400, for a point 20 km down."""
    x = math.hypot(GEOD.inv(lon, lat, *at)[2] / 1000, 20)
    near = math.log10(x + 0.0028 * 10 ** (0.5 * mw))
    return 0.58 * mw + 0.0038 * 20 - 0.02 - 1.29 - near - 0.002 * x + math.log10(1.41)


def test_patterns_share_one_rate_and_shake_as_their_strongest_earthquake(study):
    release(study.with_line_loss(samples=2, max_distance_km=700))
    study.dataset("ground", "site_amplification", "g.csv", "mesh_code,amplification\n52370546,1\n")
    study.step("models", "one", "scenario", sources="sources", source="AN001", ground="ground")
    study.dataset("sites", "sites", "sites.csv", "site,lon,lat\ncoast,137.7,34.7\n")
    settings = {"sites": "sites", "sources": "sources", "sigma_log10": 0, "max_distance_km": 150}
    study.step("models", "hazard", "site_hazard", **settings).compute()
    found = rates(study)
    assert len(found) == 179
    assert [found[own] for own in ("AN177", "AN001", "BCHTN/2")] == pytest.approx(
        [1 / 5000, 49 / 50 / 176 / 100, 1 / 80]
    )
    assert study.note("equal_pattern_weights")[1] == 176
    assert study.value("select count(*) from inputs.pattern_earthquakes") == 178
    assert study.value("select count(*) from inputs.fault_patches") == 6
    [(lon, lat, pgv, distance_km)] = study.rows(
        "select lon, lat, bedrock_pgv_cm_s, distance_km from models.scenario_map"
    )
    assert pgv == pytest.approx(10 ** log_pgv(7.9, 137.7, 34, (lon, lat)), rel=1e-3)
    assert distance_km < 90
    # Only these two come within reach, and the one with two earthquakes is counted once.
    most = study.value("select max(annual_rate) from models.site_hazard")
    assert most == pytest.approx(found["AN001"] + found["AN177"])
    assert study.value("select count(*) from results.events where event_id = 'AN001'") == 1


@pytest.mark.slow
def test_published_weights_are_taken_with_or_without_the_greatest_pattern(study):
    weights = {f"AN{n:03d}": 1 for n in range(1, 177)} | {"AN002": 25}
    found = rates(release(study, rupture_weights={"ANNKI": weights}).compute())
    assert (found["AN002"], found["AN177"]) == pytest.approx((0.98 * 25 / 200 / 100, 1 / 5000))
    assert not study.rows("from audit.notes where code = 'equal_pattern_weights'")
    found = rates(release(study, rupture_weights={"ANNKI": weights | {"AN177": 50}}).compute())
    assert found["AN177"] == pytest.approx(50 / 250 / 100)
    assert "it lacks AN002" in release(study, rupture_weights={"ANNKI": {"AN001": 1}}).problems()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "words", "without", "rate_left"),
    [
        (NANKAI, ["Nankai", "南海トラフ", "once in 100 years"], "ANNKI", 1 / 40),
        ({"SHP_TYPE2_PLE_ANNKI_AN177": None}, ["Nankai", "patterns AN177"], "AN177", 0.0348),
        ({"SHP_TYPE5_PSE_BCHTN": "PSE_BCHTN,1\n1,2\n"}, ["TYPE5", "Kuril"], "BCHTN", 1 / 100),
        ({"ACT_LND_CGR5_CRUST_CV_SM": None}, ["ACT_LND_CGR5_CRUST_CV_SM"], "CGR5_CRUST", 0.035),
        ({"SHP_TYPE9_PSE_BNEW": "1\n"}, ["unknown", "All of the earthquakes"], "BNEW", 0.035),
        (
            {"ACT_AVR_PME_MTTL": RATES + "AMYGI,POI,38,-,0,0.5,0.7,Miyagi\n"},
            ["AMYGI (Miyagi)", "no file has its shape"],
            "AMYGI",
            0.035,
        ),
        ({"ACT_AVR_PME_MTTL": RATES.splitlines()[1]}, ["Nankai", "no rate"], "ANNKI", 1 / 40),
    ],
)
def test_a_gap_is_an_error_until_the_study_names_it(study, changes, words, without, rate_left):
    said = release(study, changes).problems()
    assert all(word in said for word in [*words, f"without: [{without}]"]), said
    assert "remove" not in said.lower() and said.count("without: [") == 1
    release(study, changes, without=without).compute()
    assert sum(rates(study).values()) == pytest.approx(rate_left)
    [(message,)] = study.rows("select message from audit.notes where caveat = 'left_out'")
    assert without in message


def test_without_leaves_out_a_source_that_is_there_and_refuses_one_that_is_not(study):
    release(study, without=["ple_annki", "LND_CGR5_CRUST_01"]).compute()
    assert study.value("select sum(annual_rate) from inputs.sources") == pytest.approx(1 / 40)
    assert "Did you mean 'ANNKI'" in release(study, without="ANKI").problems()


def test_a_pattern_under_another_one_s_name_is_refused(study):
    copied = {"SHP_TYPE2_PLE_ANNKI_AN003": FILES["SHP_TYPE2_PLE_ANNKI_AN002"]}
    assert "holds the pattern AN002" in release(study, copied).problems()


@pytest.mark.parametrize(("code", "sigma"), [("LND_AHKDW", 0.23), ("PLE_AHKDW", 0.15)])
def test_scatter_goes_by_category_and_the_median_by_type(study, code, sigma):
    """Straight above the fault, the scatter by distance is at its greatest and the other least."""
    study.write("m/P-Y2024-PRM-ATTENUATION_FORMULA.csv", f"{code},2,1,1,0\n")
    study.write("m/P-Y2024-PRM-ACT_AVR_PME_MTTL.csv", "AHKDW,POI,100,-,0,0.2,0.3,A\n")
    study.write(
        f"m/P-Y2024-PRM-SHP_TYPE2_{code}.csv", f"{code},1\n{earthquake('AHKDW', 8.3, *SITE)}"
    )
    study.dataset("sources", "source_model", "m")
    study.dataset("sites", "sites", "sites.csv", "site,lon,lat\ncoast,137.7,34.7\n")
    study.step("models", "h", "site_hazard", sites="sites", sources="sources", truncation=None)
    query = "select intensity, annual_rate from models.site_hazard where annual_rate > 1e-5"
    pgv, rate = np.array(study.compute().rows(query)).T
    exact = norm.sf(np.log10(pgv), log_pgv(8.3, *SITE), sigma) / 100
    assert rate == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("between", [";", "\t", '","'])
def test_ground_that_a_spreadsheet_saved_again(study, between):
    rows = ["# code, JCODE, AVS, ARV, AVS_EB, AVS_REF", "5339000011, 4,510.4, 0.8125, -, 0"]
    edge = '"' * ('"' in between)
    text = "#\n" + "".join(f"{edge}{row.replace(',', between)}{edge}\n" for row in rows)
    study.dataset("ground", "site_amplification", "Z.csv", text).compute()
    query = "select mesh_code, mesh_size_m, amplification from inputs.site_amplification"
    assert study.rows(query) == [("5339000011", 250, 0.8125)]


def test_ground_of_six_columns_and_a_conditional_map(study):
    ground = (
        "\ufeff#\r\n# VER. = 1.0\r\n# CODE, JCODE, AVS, ARV, AVS_EB, AVS_REF\r\n"
        "5339000011, 4,510.4,   0.8125,     -, 0\r\n5339000012,15,150.0,   2.3063, 350.0, 1\r\n"
        "5339000013, 0,  0.0,   0.0000,     -, 0\r\n"
    )
    conditional = (
        "#\n# CODE, AVE_SI, I45_PS, I50_PS, I55_PS, I60_PS\n"
        "5339000011,5.34768e+00,9.9e-01,8.4e-01,3.3e-01,3.0e-02\n"
    )
    study.dataset("ground", "site_amplification", "Z-V4-JAPAN-AMP-VS400_M250-5339.csv", ground)
    study.dataset(
        "soft", "site_amplification", "Z-V4-JAPAN-AMP-VS400_M250-5339.csv", where={"JCODE": 15}
    )
    study.dataset("map", "hazard_map", "C-V3-ANNKI-AN177-MAP-CASE1.csv", conditional).compute()
    assert study.rows(
        "select dataset, mesh_code, amplification, avs30_m_s from inputs.site_amplification "
        "order by all"
    ) == [
        ("ground", "5339000011", 0.8125, 510.4),
        ("ground", "5339000012", 2.3063, 150),
        ("soft", "5339000012", 2.3063, 150),
    ]
    assert study.rows("select mesh_size_m, jma_intensity from inputs.hazard_map") == [
        (250, 5.34768)
    ]
    assert not study.rows("from audit.notes where level = 'warning'")
    assert "mean intensity" in study.note("conditional_mean")[0]


def test_the_nearest_cell_must_be_within_reach(study):
    study.with_line_loss(samples=2, ground="ground", outside_map="nearest")
    study.dataset("ground", "site_amplification", "g.csv", "mesh_code,amplification\n53390000,1\n")
    said = study.problems()
    assert "line 'North'" in said and "'nearest' reaches 25 km" in said
    study.content["analyses"]["risk"]["nearest_within_km"] = 80
    assert "up to 7" in study.compute().note("outside_map")[0]
