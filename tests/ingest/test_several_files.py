"""Folders that hold copies, tiles, and layers of something else."""

import geopandas as gpd
import pytest
import shapely

from quakeline.models.geometry.earth import GEOD
from support import STATISTICS

WEST = shapely.LineString([(139.6, 35.5), (139.65123456, 35.55), (139.7, 35.5)])
EAST = shapely.LineString([(139.7, 35.5), (139.8, 35.6)])
NORTH = shapely.LineString([(139.7, 35.5), (139.7, 35.7)])
PLATFORM = shapely.LineString([(139.71, 35.51), (139.712, 35.512)])


def save(study, name, shapes, fields=None, crs=4326, **options):
    (path := study.folder / "in" / name).parent.mkdir(parents=True, exist_ok=True)
    fields = {"line": "湾岸線～"} if fields is None else fields
    frame = gpd.GeoDataFrame(geometry=shapes, crs=4326).assign(**fields)
    frame.to_crs(crs).to_file(path, **options)


def assert_track(study, *shapes, **options):
    study.dataset("lines", "lines", "in", **options).compute()
    expected_km = sum(map(GEOD.geometry_length, shapes)) / 1000
    found_km = study.value("select sum(length_km) from inputs.lines")
    assert found_km == pytest.approx(expected_km, rel=1e-4)


def test_copies_and_platforms_are_passed_over(study):
    save(study, "sjis/track.shp", [WEST, EAST], encoding="cp932")
    save(study, "utf8/track.shp", [WEST, EAST])
    save(study, "utf8/track.geojson", [WEST, EAST], COORDINATE_PRECISION=5)
    save(study, "other.gpkg", [EAST, WEST], {"LINE": "湾岸線～", "serial": [1, 2]}, crs=6677)
    save(study, "utf8/stops.shp", [PLATFORM], {"line": "湾岸線～", "stop": "本町"})
    save(study, "depots.geojson", [PLATFORM.buffer(0.01)], {"depot": "a"})
    assert_track(study, WEST, EAST)
    assert study.note("copies_passed_over")[1] == 3
    assert study.note("layers_passed_over")[1] == 2
    assert_track(study, PLATFORM, layer="stops")
    assert_track(study, WEST, EAST, layer="other")
    assert "Did you mean 'track'" in study.dataset("lines", "lines", "in", layer="trak").problems()


def test_tiles_are_joined_and_what_they_share_is_read_once(study):
    save(study, "tokyo/track.shp", [WEST, EAST])
    save(study, "chiba/track.shp", [EAST, NORTH])
    beside = shapely.LineString([(139.70005, 35.5), (139.70005, 35.7)])
    save(study, "second_track.geojson", [beside])
    assert_track(study, WEST, EAST, NORTH, beside)
    assert study.note("features_repeated")[1] == 1


@pytest.mark.parametrize(
    ("name", "shapes", "fields"),
    [
        ("new.geojson", [WEST, EAST], {"line": "renamed"}),
        ("new.geojson", [shapely.MultiLineString([WEST, EAST])], None),
        ("new.geojson", [NORTH], {"river": "a"}),
        ("old.geojson", [NORTH], None),
    ],
    ids=["edition", "dissolved", "something else", "same name"],
)
def test_where_it_is_unclear_layer_chooses(study, name, shapes, fields):
    save(study, "old.shp", [WEST, EAST])
    save(study, name, shapes, fields)
    said = study.dataset("lines", "lines", "in").problems()
    assert all(words in said for words in ("in/old.shp", f"in/{name}", "Set 'layer' to"))
    assert_track(study, WEST, EAST, layer="old.shp")


def test_a_pattern_joins_lines_that_share_track(study):
    save(study, "a.shp", [WEST], {"line": "a"})
    save(study, "b.shp", [WEST], {"line": "b"})
    assert_track(study, WEST, WEST, layer="*")


def test_polygons_with_other_values_are_no_copies(study):
    cell = [shapely.box(139, 35, 139.1, 35.1)]
    for name, depth_m in (("a.shp", 2.0), ("a.geojson", 2), ("b.shp", 3.0)):
        save(study, name, cell, {"depth_m": depth_m})
    study.dataset("map", "hazard_map", "in").compute()
    assert study.rows("select depth_m from inputs.hazard_map order by 1") == [(2,), (3,)]


def test_a_table_in_two_encodings_is_read_once(study):
    header, *rows = STATISTICS.replace("A,", "東～西,").splitlines()
    study.write("in/sjis.csv", "\r\n".join([header, *rows]), "cp932")
    study.write("in/utf8.csv", "\n".join([header, *rows[::-1]]).replace(",10,", ",10.0,"))
    study.write("in/more.csv", STATISTICS.replace("A,", "C,").replace("B,", "D,"))
    study.dataset("statistics", "structure_statistics", "in").compute()
    assert study.value("select sum(length_km) from inputs.structure_statistics") == 80
    assert study.note("copies_passed_over")[1] == 1
    study.dataset("statistics", "structure_statistics", "in", layer="more").compute()
    assert study.rows("select line from inputs.structure_statistics order by 1") == [("C",), ("D",)]


def test_records_as_a_table_and_as_a_layer_are_read_once(study):
    fields = {"road_class": "national", "cause": "shaking", "closed_at": "2024-01-01 16:10"}
    save(study, "points.shp", [shapely.Point(139, 35)], fields)
    study.write("in/list.csv", f"lon,lat,{','.join(fields)}\n139,35,{','.join(fields.values())}\n")
    study.dataset("records", "closure_records", "in").compute()
    assert study.value("select count(*) from inputs.closure_records") == 1
