"""Reading another engine's fields. The files here are synthetic."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from support import SHARED, needs_shared

COMMENT = "#,,\"generated_by='OpenQuake engine 3.26.2', checksum=77{}\"\n"
TIME = ", investigation_time=50.0, ses_per_logic_tree_path=4"
RUN = {
    "gmf-data": "event_id,gmv_PGV,gmv_PGA,gmv_SA(0.3),custom_site_id\n"
    "2,10,0.1,0.3,east\n2,20,0.2,0.3,west\n10,30,0.3,0.3,east\n",
    "sitemesh": "custom_site_id,lon,lat\neast,175.1,-41\nwest,175.0,-41\n",
    "events": "event_id,rup_id,rlz_id,year,ses_id\n2,0,0,17,1\n3,0,1,120,4\n10,1,1,5,2\n",
    "ruptures": "rup_id,source_id,multiplicity,mag\n0,fault,2,7.1\n1,zone,1,5.5\n",
    "realizations": "rlz_id,branch_path,weight\n0,A,6.9999999e-01\n1,B,3.0000001e-01\n",
}
SCENARIO = {
    "events": "event_id,rup_id,rlz_id,year,ses_id\n2,0,0,0,1\n3,0,1,0,1\n10,0,1,0,1\n",
    "ruptures": None,
}
TABLE = (
    "event_id,lon,lat,pgv_cm_s,annual_rate\n"
    "b,175.1,-41,30,0.002\na,175.1,-41,10,0.01\na,175.0,-41,20,0.01\n"
)
SHAKING = """select event_id, lon, pgv_cm_s from inputs.fields
    join inputs.field_events using (event) join inputs.field_sites using (site)
    order by event, site"""


@pytest.fixture(params=["small", "large"])
def study(study, request, monkeypatch):
    """Each test holds by both ways of reading."""
    if request.param == "large":
        monkeypatch.setattr("quakeline.ingest.large_tables.LARGE_BYTES", 0)
    return study


def exports(changes=None):
    return {
        f"{name}_5.csv": text
        if text[0] == "#"
        else COMMENT.format(TIME * (name == "ruptures")) + text
        for name, text in (RUN | (changes or {})).items()
        if text
    }


def with_run(study, changes=None, **settings):
    for name, text in exports(changes).items():
        study.write(f"run/{name}", text)
    return study.dataset("fields", "ground_motion_fields", "run", **settings)


def with_table(study, text=TABLE, **settings):
    return study.dataset("fields", "ground_motion_fields", "fields.csv", text, **settings)


def edited(name, old, new):
    assert old in RUN[name]
    return {name: RUN[name].replace(old, new)}


def events(study, columns):
    return study.rows(f"select {columns} from inputs.field_events order by event")


def test_an_event_s_rate_is_its_realization_s_weight_over_the_years_simulated(study):
    with_run(study).write("run/aggrisk-_5.csv", "loss_type\nstructural\n").compute()
    assert events(study, "event, event_id, realization, source_id, mw, probability, simulated") == [
        (0, "2", "0", "fault", 7.1, None, True),
        (1, "3", "1", "fault", 7.1, None, True),
        (2, "10", "1", "zone", 5.5, None, True),
    ]
    assert np.ravel(events(study, "annual_rate")) == pytest.approx(np.array([0.7, 0.3, 0.3]) / 200)
    assert study.rows(SHAKING) == [("2", 175.0, 20), ("2", 175.1, 10), ("10", 175.1, 30)]
    assert study.value("select sum(pga_g) from inputs.fields") == pytest.approx(0.6)
    fault = study.value("select annual_rate from inputs.sources where source_id = 'fault'")
    assert fault == pytest.approx(1 / 200)
    assert "gmv_SA(0.3)" in study.note("field_measures_unused")[0]
    assert "aggrisk-_5.csv" in study.note("others_passed_over")[0]
    assert study.note("field_rows_missing")[1] == 3


@pytest.mark.parametrize(
    ("with_rows", "warned"), [(range(20), True), (range(0, 36, 3), False), (range(40), False)]
)
def test_a_file_cut_short_is_told_from_events_that_shake_nothing(study, with_rows, warned):
    changes = {
        "events": "event_id,rup_id,rlz_id,year,ses_id\n"
        + "".join(f"{at},0,0,1,1\n" for at in range(40)),
        "gmf-data": "event_id,gmv_PGV,custom_site_id\n"
        + "".join(f"{at},10,east\n" for at in with_rows),
    }
    said = with_run(study, changes).compute().rows("select code from audit.notes")
    assert (("last_events_empty",) in said) == warned


def test_a_scenario_s_fields_share_their_realization_s_weight(study):
    with_run(study, SCENARIO).compute()
    assert np.ravel(events(study, "probability")) == pytest.approx([0.7, 0.15, 0.15])
    assert set(events(study, "annual_rate, source_id")) == {(None, "(unnamed)")}


def test_older_headers_in_a_zip(study):
    older = {
        "gmf-data": "rlzi,sid,eid,gmv_PGV\n1,0,10,30\n0,1,2,20\n0,0,2,10\n",
        "sitemesh": "site_id,lon,lat\n0,175.1,-41\n1,175.0,-41\n",
        **edited("events", "event_id,rup_id,rlz_id", "eid,rup_id,rlzi"),
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, text in exports(older).items():
            archive.writestr(f"out/{name}", text)
    study.dataset("fields", "ground_motion_fields", "run.zip", packed.getvalue()).compute()
    assert study.rows(SHAKING) == [("2", 175.0, 20), ("2", 175.1, 10), ("10", 175.1, 30)]


def test_settings_supply_the_time_and_one_realization_needs_no_weights(study):
    lone = {"ruptures": None, "realizations": None}
    lone["events"] = "event_id,rup_id,rlz_id,year,ses_id\n2,0,0,17,1\n10,1,0,5,2\n"
    with_run(study, lone, investigation_time=10, ses_per_logic_tree_path=2, factor=1.2).compute()
    assert events(study, "annual_rate") == [(0.05,), (0.05,)]
    assert study.value("select max(pgv_cm_s) from inputs.fields") == 36
    assert study.note("one_realization") and "1.2" in study.note("field_component")[0]


ONE_RUPTURE = {"ruptures": None} | edited("events", "10,1,1", "10,0,1")
OTHER_RUN = {"events": COMMENT.format("8") + RUN["events"]}
BAD_RUNS = [
    (OTHER_RUN, {}, "events_5.csv: it is of a different run from run/gmf-data_5.csv"),
    ({"events_6": RUN["events"]}, {}, "is an export of events too"),
    ({"sitemesh": None}, {}, "lacks sitemesh_N.csv"),
    ({"gmf-data": None}, {}, "lacks gmf-data_N.csv"),
    ({"realizations": None}, {}, "row 4: with more than one realization, realizations_N.csv"),
    ({"ruptures": None}, {}, "rates need investigation_time and ses_per_logic_tree_path"),
    (ONE_RUPTURE, {}, "rates need investigation_time"),
    ({"ruptures": COMMENT.format("") + RUN["ruptures"]}, {}, "ruptures_5.csv: the events are not"),
    ({"ruptures": None}, {"investigation_time": 50}, "rates need ses_per_logic_tree_path"),
    ({}, {"investigation_time": 1}, "it is 1, but run/ruptures_5.csv says 50"),
    (
        {"ruptures": None},
        {"investigation_time": 50, "ses_per_logic_tree_path": 1},
        "ses_id can't exceed",
    ),
    (SCENARIO, {"investigation_time": 50}, "this is a scenario"),
    ({}, {"simulated": False}, "applies to a plain table"),
    (
        edited("gmf-data", "PGV,gmv_PGA", "SA(1.0),gmv_MMI"),
        {},
        "no usable measure, only gmv_SA(1.0)",
    ),
    (
        edited("gmf-data", "10,30", "11,30"),
        {},
        "row 5: event_id must be one of those in run/events",
    ),
    (
        edited("gmf-data", "west", "north"),
        {},
        "row 4: site_id must be one of those in run/sitemesh",
    ),
    (edited("gmf-data", "west", "east"), {}, "row 4: no two rows may have the same event and site"),
    (edited("gmf-data", "2,20", "2,-20"), {}, "row 4: pgv_cm_s must be at least 0"),
    (edited("gmf-data", "2,20", "2,inf"), {}, "row 4: pgv_cm_s must be"),
    (edited("gmf-data", "2,20", "2,"), {}, "row 4: pgv_cm_s must have a value"),
    (edited("gmf-data", "2,20", "2,strong"), {}, "'strong'"),
    (edited("gmf-data", "30,0.3,0.3,east\n", "3"), {}, "gmf-data_5.csv"),
    (edited("events", "3,0,1", "2,0,1"), {}, "event_id must not repeat"),
    (edited("events", "3,0,1", "3,0,2"), {}, "row 4: rlz_id must be one of those"),
    (edited("events", "3,0,1", "3,9,1"), {}, "row 4: rup_id must be one of those"),
    (edited("sitemesh", "175.0", "175.1"), {}, "no two sites may have the same place"),
    (edited("realizations", "6.9999999", "5"), {}, "weight must sum to 1; here it sums to 0.8"),
    (
        SCENARIO | {"realizations": "rlz_id,weight\n0,0.5\n1,0.3\n2,0.2\n"},
        {},
        "row 5: each realization of a scenario must have events",
    ),
]


@pytest.mark.parametrize(("changes", "settings", "said"), BAD_RUNS, ids=range(len(BAD_RUNS)))
def test_a_faulty_run_is_refused(study, changes, settings, said):
    assert said in with_run(study, changes, **settings).problems()


def test_a_site_with_no_rows_is_warned_of(study):
    with_run(study, {"sitemesh": RUN["sitemesh"] + "far,176,-41\n"}).compute()
    assert "far" in study.note("sites_never_shaken")[0]


@pytest.mark.parametrize("form", ["csv", "reversed", "parquet", "renamed", "m/s"])
def test_a_plain_table(study, form):
    frame = pd.read_csv(io.StringIO(TABLE))
    if form == "parquet":
        study.dataset("fields", "ground_motion_fields", "fields.parquet", frame.to_parquet())
    elif form == "renamed":
        with_table(study, TABLE.replace("annual_rate", "nu"), columns={"annual_rate": "nu"})
    elif form == "m/s":
        frame["PGV (m/s)"] = frame.pop("pgv_cm_s") / 100
        with_table(study, frame.to_csv(index=False))
    else:
        with_table(
            study, frame[:: -1 if form == "reversed" else 1].to_csv(index=False) + " \n,,,,\n"
        )
    assert study.compute().rows(SHAKING) == [("a", 175.0, 20), ("a", 175.1, 10), ("b", 175.1, 30)]
    assert events(study, "annual_rate, probability") == [(0.01, None), (0.002, None)]


def test_a_table_without_rates_is_one_earthquake(study):
    with_table(study, TABLE, columns={"annual_rate": None}).compute()
    assert events(study, "annual_rate, probability, simulated") == [(None, 0.5, True)] * 2
    assert study.note("fields_equally_likely")
    weighted = TABLE.replace("annual_rate", "weight").replace("0.002", "0.99")
    with_table(study, weighted, simulated=False).compute()
    assert events(study, "probability, simulated") == [(0.01, False), (0.99, False)]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("20,0.01", "20,0.02", "row 4: an event's rows must all have one annual_rate"),
        ("a,175.0,-41,20", "\n,,,,\na,175.0,-41,-2", "row 6: pgv_cm_s must be at least 0"),
        ("30,0.002", "30,", "row 2: annual_rate must have a value"),
        ("30,0.002", "30,-1", "row 2: annual_rate must be at least 0"),
        ("175.0,-41", "175.1,-41", "row 4: no two rows may have the same event and site"),
        ("175.0,-41", "-41,175.0", "row 4: lat must be"),
        ("pgv_cm_s", "sa_g", "there is no measure of shaking"),
        ("pgv_cm_s", "pga_g", "pga_g is above 6 in 100% of the rows, so its unit can't be g"),
        ("annual_rate", "probability", "probability must sum to 1"),
    ],
)
def test_a_faulty_table_is_refused(study, old, new, said):
    assert said in with_table(study, TABLE.replace(old, new)).problems()


def test_one_huge_value_is_kept_and_uniformly_tiny_ones_are_doubted(study):
    with_table(study, TABLE.replace(",30,", ",2500,")).compute()
    assert study.note("field_values_extreme")[1] == 1
    assert study.value("select max(pgv_cm_s) from inputs.fields") == 2500
    with_table(study, "event_id,lon,lat,pga_gal\na,175,-41,0.4\n").compute()
    assert study.note("field_values_weak")


def test_events_on_grids_of_their_own_are_warned_of(study):
    def warnings(shift_deg):
        rows = (f"{e},{175 + x / 100 + e * shift_deg},-41,20\n" for e in (0, 1) for x in range(9))
        with_table(study, "event_id,lon,lat,pgv_cm_s\n" + "".join(rows)).compute()
        return study.rows("select code from audit.notes where level = 'warning'")

    assert warnings(0) == []
    assert warnings(0.002) == [("fields_on_separate_points",)]


@needs_shared
def test_real_exports(study):
    for name in ("event_based", "scenario"):
        study.dataset(name, "ground_motion_fields", SHARED / "data" / "openquake" / name)
    study.compute()
    folder = SHARED / "data" / "openquake" / "event_based"
    listed, weights, shaking = (
        pd.read_csv(folder / f"{name}_2.csv", skiprows=1)
        for name in ("events", "realizations", "gmf-data")
    )
    joined = shaking.merge(listed).merge(weights)
    assert study.value(
        "select sum(annual_rate * pgv_cm_s) from inputs.fields join inputs.field_events "
        "using (dataset, event) where dataset = 'event_based'"
    ) == pytest.approx((joined.gmv_PGV * joined.weight).sum() / 5000)
    assert study.value("select count(annual_rate) from inputs.field_events") == len(listed)
    assert study.value("select sum(probability) from inputs.field_events") == pytest.approx(1)
    assert study.rows("select message from audit.notes where level = 'warning'") == []
