"""A synthetic release, in the layout of J-SHIS's, whose rates can be worked out by eye."""

import math
import shutil

import pytest

from support import SHARED, needs_shared

PLANE = "1,139.603,35.597,139.600,35.600,2.0,20.0,16.0,0.0,90.0\n"
FLOATING = (
    "1,40.0,40.0,2\n"
    "1,140.003,34.997,140.0,35.0,10.0,0.0,30.0\n"
    "2,140.503,34.997,140.5,35.0,10.0,0.0,30.0\n"
)
POINT = "1,139.503,34.997,139.5,35.0,20.0\n"
RELEASE = {
    "-ATTENUATION_FORMULA": "#,,,,\n"
    "LND_A98F,1,3,2,0\n"
    "PLE_ASGMI,2,1,1,0\n"
    "PLE_AJOIN,2,1,1,1\n"
    "PSE_BFLOT,2,4,1,1\n"
    "PSE_CPHL,3,2,1,2\nLND_CGR5,1,1,2,0\n",
    "-ACT_AVR_LND_A98F_EN": "F1,BPT,2000,100,0.24,1.0E-02,2.0E-02,One, with a comma\n"
    "F2,SIM,-,-,0,3.0E-03,4.0E-03,Both\n",
    "-ACT_MAX_LND_A98F_EN": "F1,BPT,1000,100,0.24,5.0E-02,6.0E-02,One\n",
    "-ACT_MAX_PME_MTTL_EN": "ASGMI,BPT,200,94,0.38,5.0E-02,1.0E-01,Trough,,\n"
    "AJOIN,POI,50,-,0,0.45,0.63,Odd\n"
    "BFLOT,POI,100,-,0,0.26,0.39,Floating\n",
    "-SHP_TYPE1_LND_A98F_EN": f"LND_A98F,3\nF1,7.0,1,One, with a comma\n{PLANE}"
    f"F2,-7.2,1,Both\n{PLANE}"
    f"F3,-6.5,1,No rate\n{PLANE}",
    "-SHP_TYPE2_PLE_ASGMI_EN": f"PLE_ASGMI,2\nS1,-8.0,15.0,1,a\n{POINT}S2,-8.5,15.0,1,b\n{POINT}",
    "-SHP_TYPE2_PLE_AOTHR_EN": f"PLE_AOTHR,1\nAJOIN,-8.0,25.0,1,Odd\n{POINT}",
    "-SHP_TYPE3_PSE_BFLOT": f"PSE_BFLOT,1,2,1\n1,-7.0,0.75,1\n2,-8.0,0.25,1\n{FLOATING}",
    "-SHP_TYPE4_PSE_CPHL_INTRA_04": f"PSE_CPHL,1,2\n1,7.1,0.005,1\n2,7.2,0.001,1\n{FLOATING}",
    "-ACT_PSE_CPHL_INTRA_CV_SM": "# MNO\n"
    "1,139.7,35.6,139.7,35.6,2e-2,0.9,5.0,4,60,0,0\n"
    "2,139.8,35.6,139.8,35.6,3e-2,0.9,5.0,5,60,0,0\n",
    "-ACT_LND_CGR5_CRUST_CV_SM": "1,139.7,35.7,139.7,35.7,1e-2,0.9,5.0,1,3,0,90\n"
    "2,130,32,130,32,1e-2,0.9,5.0,1,3,0,90\n",
    "_AVR_LND_A98F_EQTHR_EN": f"LND_A98F,1\nF1,4000,6.8,6.9,0.9,1,One\n{PLANE}",
    "-AREA_SHP_LND_CGR5_01": "139,35,139,35\n140,35,140,35\n140,36,140,36\n139,35,139,35\n",
}


def release(study, changes=None, **options):
    for name, text in (RELEASE | (changes or {})).items():
        if text is not None:
            study.write(f"model/P-Y2099-PRM{name}.csv", text)
    return study.dataset("sources", "source_model", "model", **options)


def rates(study):
    return dict(study.rows("select event_id, annual_rate from inputs.ruptures"))


def test_every_type_of_file_gives_its_rates_magnitudes_and_depths(study):
    release(study).compute()
    lesser = 1 / (1 + 10**-0.09)
    assert rates(study) == pytest.approx(
        {
            "F1": 1 / 2000,
            "F2": 0,
            "F3": 0,
            "S1": 1 / 400,
            "S2": 1 / 400,
            "AJOIN": 1 / 50,
            "F1_EQTHR/M6.8": lesser / 4000,
            "F1_EQTHR/M6.9": (1 - lesser) / 4000,
            **{
                f"BFLOT/1-{n}/M{m}": share / 200
                for n in (1, 2)
                for m, share in ((7, 0.75), (8, 0.25))
            },
            **{
                f"PSE_CPHL_INTRA_04/1-{n}/M{m}": rate / 2
                for n in (1, 2)
                for m, rate in ((7.1, 0.004), (7.2, 0.001))
            },
        }
    )
    found = study.rows(
        "select round(mw, 3), type, depth_km from inputs.ruptures where event_id in ('F1', 'F2', "
        "'S1') order by event_id"
    )
    assert found == [(6.54, "crustal", 10), (7.2, "crustal", 10), (8, "interplate", 15)]
    assert study.value("select lat from inputs.ruptures where event_id = 'F1'") == pytest.approx(
        35.6 + 10 / 110.95, abs=1e-4
    )
    assert dict(study.rows("select source_id, largest_magnitude from inputs.seismicity_grid")) == {
        "PSE_CPHL_INTRA_04": 7.0,
        "PSE_CPHL_INTRA_05": 7.5,
        "LND_CGR5_CRUST_01": 7.3,
    }
    assert (
        study.value("select source_name from inputs.sources where source_id = 'F1'")
        == "One, with a comma"
    )
    assert study.value("select count(*) from inputs.source_zones") == 1
    for code, fault in (
        ("shape_without_rate", "F3"),
        ("simultaneous_ruptures", "F2"),
    ):
        assert study.note(code)[0].endswith(f": {fault}.")


def test_the_settings_change_what_they_name(study):
    release(
        study,
        rates="time_dependent",
        rupture_weights={"ASGMI": {"S1": 3, "S2": 1}},
        deep_correction=True,
        grid_max_magnitude={"plate": 7.8},
        zone_max_magnitude={"LND_CGR5_CRUST_01": 6.8},
        grid_shape="discs",
    ).compute()
    found = rates(study)
    assert (found["F2"], found["S1"]) == pytest.approx(
        (-math.log(0.997) / 30, -0.75 * math.log(0.95) / 30)
    )
    assert study.rows(
        "select distinct largest_magnitude, disc, correction from inputs.seismicity_grid order by 1"
    ) == [
        (6.8, False, "none"),
        (7.0, True, "southwest"),
        (7.8, True, "none"),
    ]
    assert rates(release(study, case="maximum").compute())["F1"] == 1 / 1000


@pytest.mark.slow
def test_a_zip_is_the_folder_and_grids_expand_to_their_whole_rate(study):
    release(study.with_line_loss(samples=2)).compute()
    query = "select annual_expected_loss from results.line_summary"
    from_folder = study.value(query)
    assert study.note("ruptures_in_reach")[1] == 14 + 21 + 26 + 24
    assert study.note("ruptures_out_of_reach")[1] == pytest.approx(0.01)
    assert study.value(
        "select mw from results.events where event_id = 'LND_CGR5_CRUST_01/cell1/M7'"
    ) == pytest.approx(6.54)
    shutil.make_archive(study.folder / "release", "zip", study.folder, "model")
    assert (
        study.dataset("sources", "source_model", "release.zip").compute().value(query)
        == from_folder
    )
    assert release(study, grid_shape="discs").compute().value(query) > from_folder


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("-SHP_TYPE2_PLE_ASGMI_EN", "S2,-8.5,15.0,1", "S2,-8.5,15.0,2", "cut short"),
        ("-SHP_TYPE1_LND_A98F_EN", "LND_A98F,3", "LND_A98F,4", "declares 4 faults and has 3"),
        ("-SHP_TYPE1_LND_A98F_EN", "139.600,35.600", "35.600,139.600", "row 7: lat is '139.600'"),
        ("-SHP_TYPE1_LND_A98F_EN", "F3,", "F1,", "event_id must not repeat"),
        ("-SHP_TYPE3_PSE_BFLOT", "0.75", "0.5", "sum to 0.75"),
        ("-SHP_TYPE4_PSE_CPHL_INTRA_04", "0.001", "0.009", "row 2: the cumulative rate"),
        ("-ACT_AVR_LND_A98F_EN", "2000", "-5", "row 1: mean_interval_years must be above 0"),
        ("-ACT_LND_CGR5_CRUST_CV_SM", "1e-2", "-1e-2", "row 2: annual_rate must be at least 0"),
        ("-ATTENUATION_FORMULA", "LND_CGR5", "LND_XXXX", "one row for LND_CGR5"),
        ("-ATTENUATION_FORMULA", None, None, "is missing"),
        ("-ACT_MAX_PME_MTTL_EN", None, None, "no ACT_AVR_PME_MTTL"),
    ],
)
def test_a_damaged_release_is_refused(study, name, old, new, message):
    assert message in release(study, {name: old and RELEASE[name].replace(old, new)}).problems()


def test_mixed_releases_and_misnamed_weights(study):
    assert "Did you mean 'ASGMI'" in release(study, rupture_weights={"ASGM": {"S1": 1}}).problems()
    assert (
        "Y2098, Y2099"
        in release(study).write("model/P-Y2098-PRM-ATTENUATION_FORMULA.csv", "a").problems()
    )


@pytest.mark.slow
@needs_shared
def test_the_national_model(study):
    study.dataset("sources", "source_model", SHARED / "data/jshis/source_model_Y2017").compute()
    message, count = study.note("shape_without_rate")
    assert count == 5
    assert "F001001" in message
    totals = dict(study.rows("select source_id, annual_rate from inputs.sources"))
    assert (totals["ANNKI"], totals["BTNMI"], totals["ATKCH"]) == pytest.approx(
        (1 / 88.2, 1 / 103, 1 / 72.2)
    )
    assert "CYNG" not in totals
