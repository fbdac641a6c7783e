import json
import re
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import geopandas as gpd
import pytest
import shapely

from support import EVENTS, SHARED, STATES, STATISTICS, TRACK, at, feature, layer, needs_shared

HEADER = STATISTICS.splitlines()[0] + "\n"


def statistics(study, content, **options):
    return study.dataset("statistics", "structure_statistics", "s.csv", content, **options)


def test_the_common_options_fit_a_shift_jis_file_to_our_table(study):
    text = (
        "路線,Length "
        "KM,隧道,bridge_m,種別\n京王線,72,なし,10,1.0\n都電,12,0,0,2\n小田急,120,5,20,3\n"
    )
    statistics(
        study,
        text.encode("cp932"),
        columns={"line": "路線", "tunnel_m": "隧道"},
        constants={"viaduct_m": 7},
        values={"tunnel_m": {"なし": 0}},
        where={"種別": [1, 3, 9]},
    ).compute()
    assert study.rows("from inputs.structure_statistics order by length_km") == [
        ("statistics", "京王線", 72, 0, 10, 7),
        ("statistics", "小田急", 120, 5, 20, 7),
    ]
    assert study.note("rows_filtered")[1] == 1
    assert "種別 '9'" in study.note("filter_unmatched")[0]


BAD = HEADER + "A,10,0,5,1\nB,ten,0,5,1\nC,10,0,5,6\nD,10,-1,5,\nE,10,1,000,5,1\n"


def test_every_bad_cell_is_named_once_with_its_row_value_and_rule(study):
    assert statistics(study, BAD).problems().splitlines() == [
        "s.csv, row 3: length_km must be a number, written like 1234.5; here length_km is 'ten'.",
        "s.csv, row 4: viaduct_m can't exceed bridge_m, since bridges include viaducts; here "
        "viaduct_m is '6', bridge_m is '5'.",
        "s.csv, row 5: tunnel_m must be at least 0; here tunnel_m is '-1'.",
        "s.csv, row 5: viaduct_m must have a value; here viaduct_m is empty.",
        "s.csv, row 6: it has 6 cells where the header has 5. Is there a ',' inside a value?",
    ]


def test_bad_rows_can_be_set_aside_with_their_reasons(study):
    statistics(study, BAD, on_bad_rows="set_aside").compute()
    assert study.rows("select line from inputs.structure_statistics") == [("A",)]
    aside = study.rows("select row, reason, content from audit.bad_rows order by row")
    assert [row for row, _, _ in aside] == [3, 4, 5, 6]
    assert "must be a number" in aside[0][1]
    assert json.loads(aside[0][2])["length_km"] == "ten"
    assert study.note("rows_set_aside")[1] == 4


def test_setting_aside_keeps_one_of_identical_rows_and_never_half_a_structure(study):
    copied = EVENTS + EVENTS.splitlines()[1]
    study.dataset("events", "source_model", "e.csv", copied, on_bad_rows="set_aside")
    mistyped = STATES.replace("viaduct,minor,pgv_cm_s,15", "viaduct,minor,pgv_cm_s,150")
    study.dataset("states", "damage_states", "d.csv", mistyped, on_bad_rows="set_aside").compute()
    assert study.rows("select name, row from audit.bad_rows order by all") == [
        ("events", 5),
        ("states", 2),
        ("states", 3),
    ]
    assert study.value("select count(*) from inputs.events") == 3


def test_doubtful_files_get_warnings(study):
    study.write("in/a.csv", HEADER + "# a note\nA,48,1.2,9.8,6.9\n#B,1,0,0,0\n").write(
        "in/b.txt", HEADER
    )
    study.dataset("statistics", "structure_statistics", "in")
    study.dataset(
        "lines", "lines", "l.geojson", layer(feature([(13.97, 35.6), *TRACK], line="N"))
    ).compute()
    warned = dict(study.rows("select code, message from audit.notes where level = 'warning'"))
    assert set(warned) == {"file_doubtful", "files_not_read", "implausible_lengths", "long_jump"}
    assert warned["file_doubtful"].endswith(": 4.")


def test_a_flood_of_bad_rows_is_counted_and_numbered(study):
    said = statistics(study, HEADER + "".join(f"L{n},-1,0,0,0\n" for n in range(500))).problems()
    assert "rows 32–501: length_km must be above 0 and at most 10000; 470 more rows" in said


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (
            STATISTICS.replace("tunnel_m", "tunel_m"),
            {},
            "no column 'tunnel_m'.*Did you mean 'tunel_m'",
        ),
        (
            STATISTICS,
            {"columns": {"lin": "line"}},
            "datasets.statistics.columns.lin: .*Did you mean 'line'",
        ),
        (STATISTICS, {"where": {"line": "Z"}}, "no row of s.csv has line 'Z'"),
        (STATISTICS, {"where": {"name": "A"}}, "no column 'name'"),
        (HEADER, {}, "s.csv: there must be at least one row"),
        (HEADER + "A,-1,0,0,0\n", {"on_bad_rows": "set_aside"}, "row 2"),
        (None, {}, "datasets.statistics.path: no file or folder matches 's.csv'"),
    ],
)
def test_tables_that_cannot_be_used(study, content, options, message):
    assert re.search(message, statistics(study, content, **options).problems())


def test_a_glob_takes_the_newest_match_unless_told_to_take_all(study):
    for version in (9, 10):
        study.write(f"in/v{version}.csv", HEADER + f"V{version},1,0,0,0\n")
    study.dataset("statistics", "structure_statistics", "in/v*.csv").compute()
    assert study.value("select line from inputs.structure_statistics") == "V10"
    assert "in/v9.csv" in study.note("older_matches")[0]
    study.dataset("statistics", "structure_statistics", "in/v*.csv", glob="all").compute()
    assert study.value("select count(*) from inputs.structure_statistics") == 2


def test_a_url_is_fetched(study):
    study.write("served/s.csv", STATISTICS)
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=study.folder / "served")
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        try:
            study.step("datasets", "s", "structure_statistics", url=f"{address}/s.csv").compute()
            assert study.value("select path from audit.lineage") == f"{address}/s.csv"
            assert (
                "404"
                in study.step(
                    "datasets", "s", "structure_statistics", url=f"{address}/no.csv"
                ).problems()
            )
        finally:
            server.shutdown()
    assert study.value("select count(*) from inputs.structure_statistics") == 2


def test_severity_comes_from_names_and_not_from_the_order_of_rows(study):
    header, *rows = STATES.splitlines(keepends=True)
    study.dataset("states", "damage_states", "d.csv", header + "".join(reversed(rows))).compute()
    assert study.rows("select distinct state, severity from inputs.damage_states order by 2") == [
        ("minor", 1),
        ("major", 2),
    ]
    said = study.write("d.csv", STATES.replace("major,pgv_cm_s,45", "major,pgv_cm_s,14")).problems()
    assert "d.csv, row 3: median must not fall with severity" in said
    study.write("d.csv", STATES.replace("minor", "x").replace("major", "a")).compute()
    assert study.value("select distinct state from inputs.damage_states where severity = 1") == "x"
    assert "ranked by their medians" in study.note("severity_from_medians")[0]
    study.write("d.csv", STATES.replace("viaduct,major", "viadcut,major")).compute()
    assert "'viadcut' and 'viaduct'" in study.note("structure_near_miss")[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "139.6,35.6",
            "35.6,139.6",
            "row 2: lat must be .*'139.6'. Are longitude and latitude swapped?",
        ),
        ("crustal", "crustel", "row 2: type must be one of .*Did you mean 'crustal'"),
        ("slab,", "near,", "row 4: event_id must not repeat"),
    ],
)
def test_bad_events(study, old, new, message):
    assert re.search(
        message, study.dataset("s", "source_model", "e.csv", EVENTS.replace(old, new)).problems()
    )


def test_half_a_rectangle_and_a_setting_that_would_do_nothing_are_refused(study):
    header = EVENTS.splitlines()[0] + ",length_km,width_km,strike,dip\n"
    rows = "a,1e-3,7,crustal,139,35,10,40,,0,90\nb,1e-3,7,crustal,139,35,2,40,20,0,90\n"
    said = study.dataset("s", "source_model", "e.csv", header + rows).problems()
    assert "row 2: a rectangle needs all of" in said
    assert "row 3: the rectangle must stay below ground" in said
    assert (
        "applies to a J-SHIS release"
        in study.dataset("s", "source_model", "e.csv", EVENTS, rates="time_dependent").problems()
    )


def test_amplification_from_jshis_and_from_plain_tables(study):
    jshis = (
        "#\n# VER. = 1.0\n# CODE, JCODE, AVS, ARV\n5339000011, 4,510.4,   0.8125\n5339000012, "
        "0,0.0,   0.0000\n"
    )
    study.dataset("z", "site_amplification", "Z-synthetic.csv", jshis)
    study.dataset(
        "plain", "site_amplification", "p.csv", "mesh_code,avs30\n53393599,200\n"
    ).compute()
    assert study.rows(
        "select mesh_size_m, round(amplification, 4) from inputs.site_amplification order by 1"
    ) == [(250, 0.8125), (1000, 1.805)]
    assert study.note("cells_without_data")[1] == 1
    assert (
        "Set 'mesh_size_m'"
        in study.write("p.csv", "mesh_code,amplification\n5339359911,1\n").problems()
    )
    said = study.write("p.csv", "mesh_code,amplification\n53398599,1\n53393599,0\n").problems()
    assert "row 2: mesh_code must be a grid square" in said
    assert "row 3: amplification must be above 0" in said


@pytest.mark.parametrize("name", ["l.gpkg", "l.shp", "l.fgb", "l.parquet"])
def test_other_layers_in_a_plane_system_give_the_same_line(study, name):
    frame = gpd.GeoDataFrame(
        {"line": ["京王線"]}, geometry=[shapely.LineString(TRACK)], crs=4326
    ).to_crs(6677)
    path = (
        study.dataset("plain", "lines", "p.geojson", layer(feature(TRACK, line="京王線"))).folder
        / name
    )
    frame.to_parquet(path) if name == "l.parquet" else frame.to_file(
        path, **({"encoding": "cp932"} if name == "l.shp" else {})
    )
    path.with_suffix(".cpg").unlink(missing_ok=True)
    study.dataset("other", "lines", name).compute()
    assert len(study.rows("select distinct line, round(length_km, 6) from inputs.lines")) == 1


def test_bad_features_are_named(study):
    features = (
        feature([point[::-1] for point in TRACK], line="swapped"),
        feature([(-12000, -38000), (-13000, -39000)], line="metres"),
        feature([[*TRACK, TRACK[0]]], "Polygon", line="area"),
        feature([(float("nan"), 35), *TRACK], line="undefined"),
        feature(TRACK, line=None),
        feature([TRACK[0], TRACK[0]], line="dot"),
        {"type": "Feature", "properties": {"line": "nowhere"}, "geometry": None},
    )
    said = study.dataset("lines", "lines", "l.geojson", layer(*features)).problems().splitlines()
    causes = (
        "swapped",
        "'crs'",
        "must be a line",
        "must be degrees",
        "line must have a value",
        "some length",
        "geometry must have a value",
    )
    assert len(said) == len(causes)
    for number, (line, cause) in enumerate(zip(said, causes, strict=True), start=1):
        assert line.startswith(f"l.geojson, feature {number}: ")
        assert cause in line


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize(
    ("file", "name", "km", "points"),
    [
        ("京王電鉄京王線", "京王線", 40.8, 34),
        ("東急電鉄東急田園都市線", "東急田園都市線", 31.6, 27),
    ],
)
def test_real_alignments(study, file, name, km, points):
    path = SHARED / f"data/rail/{file}.geojson"
    study.with_line_loss(samples=2).dataset(
        "lines", "lines", path, columns={"line": "name"}, where={"name": name}
    )
    study.dataset("whole", "lines", path, columns={"line": "name"}).compute()
    assert study.value("select sum(length_m) / 1000 from results.segment_risk") == pytest.approx(
        km, abs=0.05
    )
    assert study.note("points_left_out")[1] == points
    plane = gpd.read_file(path).to_crs(6677)
    # The layer's other lines are platforms, which lie on the track and must not count twice.
    assert plane[plane["name"] != name].length.sum() > 100
    whole_km = study.value("select sum(length_km) from inputs.lines where dataset = 'whole'")
    assert whole_km == pytest.approx(plane[plane["name"] == name].length.sum() / 1000, abs=0.02)


def test_track_that_lies_on_other_track_is_measured(study):
    lines = feature([at(0), at(5)], line="Main"), feature([at(3), at(5), at(5, 900)], line="Branch")
    study.dataset("lines", "lines", "lines.geojson", layer(*lines)).compute()
    message, km = study.note("overlapping_track")
    assert "Branch" in message and km == pytest.approx(2, abs=0.01)
