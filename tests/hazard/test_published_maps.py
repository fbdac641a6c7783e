"""GIS layers and hazard maps in their publishers' formats."""

import io
import zipfile

import geopandas as gpd
import numpy as np
import osmium
import pytest
import rasterio
import shapely
from pyproj import Transformer

from quakeline.models.geometry.grid import Polygons, cut_by_lattices
from support import SHARED, TRACK, feature, layer, needs_shared

GRID = """<?xml version="1.0"?><shakemap_grid><event/>
<grid_specification lon_min="139" lat_min="35" lon_max="139.0083" lat_max="35.0083"
 nlon="2" nlat="2"/>
<grid_field index="1" name="LON" units="dd"/><grid_field index="2" name="LAT" units="dd"/>
<grid_field index="3" name="MMI" units="intensity"/><grid_field index="4" name="PGA" units="%g"/>
<grid_field index="5" name="PGV" units="cm/s"/>
<grid_data>
139 35.0083 8 50 40
139.0083 35.0083 7 25 20
139 35 6 10 8
139.0083 35 5 5 4
</grid_data></shakemap_grid>"""
SCENARIO = (
    "#\n# VER. = 1.0\n# AREA\n# JLON,JLAT,WLON,WLAT\n139.0,35.0, 138.99,35.003\n# DATA\n"
    "# CODE,BV,BI,EB,AMP,SI\n5339359921N,20.5, 4.9,600.0,0.5,5.4\n5339359922N,20.5, "
    "4.9,600.0,-0.1,4.8\n"
)
OSM = """<?xml version="1.0" encoding="UTF-8"?><osm version="0.6">
<way id="7"><nd ref="1"/><nd ref="2"/><nd ref="3"/>
<tag k="highway" v="trunk"/><tag k="lanes" v="4"/></way>
<way id="8"><nd ref="2"/><nd ref="4"/><tag k="highway" v="primary"/><tag k="oneway" v="yes"/></way>
<way id="9"><nd ref="1"/><nd ref="4"/><tag k="building" v="yes"/></way>
<node id="1" lat="35" lon="139"/><node id="2" lat="35" lon="139.01"/>
<node id="3" lat="35" lon="139.02"/><node id="4" lat="35.01" lon="139.01"/></osm>"""


@pytest.mark.parametrize(
    ("name", "crs"),
    [("a.zip", 6677), ("a.gpkg", 4301), ("a.fgb", 30169), ("a.parquet", 3857), ("a.geojson", 2451)],
)
def test_a_layer_in_any_format_and_crs_is_the_same_line(study, tmp_path, name, crs):
    parts = shapely.MultiLineString([TRACK[:2], TRACK[1:]])
    frame = gpd.GeoDataFrame({"路線名": ["京王線"]}, geometry=[parts], crs=4326).to_crs(crs)
    frame.geometry = frame.geometry.force_3d(20)
    study.folder.mkdir()
    if name == "a.zip":
        frame.to_file(tmp_path / "線.shp", encoding="cp932")
        with zipfile.ZipFile(study.folder / name, "w") as archive:
            for part in ("shp", "shx", "dbf", "prj"):
                archive.write(tmp_path / f"線.{part}", f"線.{part}")
    else:
        (frame.to_parquet if name == "a.parquet" else frame.to_file)(study.folder / name)
    [(line, shape)] = (
        study.dataset("l", "lines", name)
        .compute()
        .rows("select line, ST_AsWKB(geometry) from inputs.lines")
    )
    assert line == "京王線"
    assert shapely.get_coordinates(shapely.from_wkb(shape)) == pytest.approx(
        shapely.get_coordinates(parts), abs=1e-6
    )


def test_the_tokyo_datum_moves_a_place_as_the_survey_says(study):
    """Japan's datum origin: 35°39′17.5148″, 139°44′40.5020″ then; 29.1572″ and 28.8759″ now."""
    row = f"{139 + 44 / 60 + 40.502 / 3600},{35 + 39 / 60 + 17.5148 / 3600},"
    row += "national,shaking,2024/1/1\n"
    study.dataset(
        "c",
        "closure_records",
        "c.csv",
        "lon,lat,road_class,cause,closed_at\n" + row,
        crs="EPSG:4301",
    )
    [place] = study.compute().rows("select lon, lat from inputs.closure_records")
    assert place == pytest.approx(
        (139 + 44 / 60 + 28.8759 / 3600, 35 + 39 / 60 + 29.1572 / 3600), abs=1e-5
    )


@pytest.mark.filterwarnings("ignore:.*crs.*was not provided")
def test_a_layer_with_no_crs_that_is_not_in_degrees_asks_for_one(study):
    study.folder.mkdir()
    gpd.GeoDataFrame(
        {"line": ["a"]}, geometry=[shapely.LineString([(-9000, -35000), (-8000, -35000)])]
    ).to_file(study.folder / "a.gpkg")
    assert "unless 'crs' names their system" in study.dataset("l", "lines", "a.gpkg").problems()
    study.dataset("l", "lines", "a.gpkg", crs="EPSG:6677").compute()
    assert study.value("select length_km from inputs.lines") == pytest.approx(1 / 0.9999, rel=1e-5)


def test_openstreetmap_xml_and_pbf(study):
    study.write("a.osm", OSM)
    with osmium.SimpleWriter(study.folder / "a.osm.pbf") as writer:
        for thing in osmium.FileProcessor(study.folder / "a.osm"):
            writer.add(thing)
    for name in ("a.osm", "a.osm.pbf"):
        study.dataset("r", "roads", name).compute()
        assert study.rows(
            "select link_id, capacity_veh_day, oneway from inputs.road_links order by 1"
        ) == [
            ("7#1", 72_000, False),
            ("7#2", 72_000, False),
            ("8", 2 * 12_000, True),
        ]
    for mark in ("action='delete'", 'visible="false"'):
        study.dataset("r", "roads", "a.osm", OSM.replace('way id="8"', f'way id="8" {mark}'))
        assert study.compute().rows("select distinct road_id from inputs.road_links") == [("7",)]
    assert "cut short" in study.dataset("r", "roads", "a.osm", OSM[:-20]).problems()
    assert (
        "lacks nodes of 1 way: 8"
        in study.write("a.osm", OSM.replace('node id="4"', 'node id="5"')).problems()
    )


def test_japanese_road_classes_keep_their_lane_capacity(study):
    roads = [
        feature([(139, 35 + n), (139.01, 35 + n)], 道路種別=name, 車線数=2)
        for n, name in enumerate(("主要地方道", "県道", "町道"))
    ]
    study.dataset(
        "r", "roads", "r.geojson", layer(*roads), lane_capacity_veh_day={"町道": 500}
    ).compute()
    assert study.rows("select road_class, capacity_veh_day from inputs.road_links order by 2") == [
        ("municipal", 1000),
        ("prefectural", 20_000),
        ("prefectural", 24_000),
    ]


def test_shakemap_and_jshis_scenario(study):
    study.dataset("m", "hazard_map", "grid.xml", GRID).compute()
    top = (
        "select pga_gal, pgv_cm_s, jma_intensity, cell_width_deg from inputs.hazard_map order by "
        "1 desc"
    )
    assert study.rows(top)[0] == pytest.approx((490.3325, 40, None, 0.0083))
    study.dataset("m", "hazard_map", "S-V2-F000101-MAP-CASE1.csv", SCENARIO).compute()
    assert study.rows(
        "select mesh_size_m, jma_intensity, si_cm_s, pgv_cm_s from inputs.hazard_map"
    ) == [
        (250, 5.4, None, None),
        (250, 4.8, None, None),
    ]


@needs_shared
def test_real_shaking_maps(study):
    folder = SHARED / "data/shaking"
    study.dataset("a", "hazard_map", folder / "Anchorage_grid.xml").dataset(
        "c", "hazard_map", folder / "chuetsu_oki_2007_pga.csv"
    ).compute()
    assert study.value("select count(*) from inputs.hazard_map where dataset = 'a'") == 241 * 121
    corner = "select pga_gal, pgv_cm_s from inputs.hazard_map where lon = -152.955 and lat = 62.846"
    assert study.rows(corner) == [pytest.approx((1.92 * 9.80665, 2.81))]
    assert (
        study.value("select pga_g from inputs.hazard_map where lon = 138.2433 and lat = 38.0364")
        == 0.1029
    )
    study.dataset("a", "hazard_map", folder / "shakemap4_truncated.xml")
    assert "it has 11 rows, and declares 815 × 497" in study.problems()


def flooded_km(study):
    road = feature(
        [(139.0005, 35.0055), (139.0295, 35.0055)], link_id="r", road_class="national", lanes=2
    )
    study.dataset("roads", "roads", "r.geojson", layer(road))
    study.dataset(
        "calm", "hazard_map", "calm.csv", "lon,lat,jma_intensity\n139,35,3\n", cell_size_deg=[1, 1]
    )
    route = {"from": [139.0005, 35.0055], "to": [139.0295, 35.0055]}
    study.step(
        "analyses",
        "a",
        "road_recovery",
        roads="roads",
        shaking="calm",
        tsunami="flood",
        samples=10,
        routes={"r": route},
    )
    return study.compute().note("road_flooded")[1], study.value(
        "select greatest_depth_m from results.link_risk"
    )


@pytest.mark.parametrize(("crs", "size", "km"), [(4326, 0.01, 0.9128), (6677, 900, 0.9)])
def test_a_geotiff_with_no_data_cells_floods_only_its_wet_ones(study, crs, size, km):
    west, north = Transformer.from_crs(4326, crs, always_xy=True).transform(139, 35.01)
    shape = {"width": 3, "height": 1, "count": 1, "dtype": "int16", "nodata": -9999, "crs": crs}
    out = io.BytesIO()
    with rasterio.open(
        out, "w", "GTiff", transform=rasterio.Affine(size, 0, west, 0, -size, north), **shape
    ) as raster:
        raster.write(np.array([[[-9999, 25, -9999]]], "int16"))
        raster.scales, raster.units = [10], ["cm"]
    study.dataset("flood", "hazard_map", "f.tif", out.getvalue(), columns={"depth_m": "band_1"})
    assert flooded_km(study) == pytest.approx((km, 2.5), rel=1e-3)
    assert "cut short" in study.write("f.tif", out.getvalue()[:100]).problems()


def test_polygons_of_depth_classes_flood_what_they_cover(study):
    def box(west, east, depth):
        ring = [(west, 35), (east, 35), (east, 35.01), (west, 35.01), (west, 35)]
        return feature([ring], "Polygon", A40_003=depth)

    study.dataset(
        "flood",
        "hazard_map",
        "f.geojson",
        layer(box(139.012, 139.014, "2m以上5m未満"), box(139.01, 139.02, "0.3m未満")),
    )
    assert flooded_km(study) == pytest.approx((0.9128, 3.5), rel=1e-3)


def test_lines_are_cut_at_outlines_as_shapely_cuts_them():
    random = np.random.default_rng(2)
    rings = shapely.buffer(shapely.points(random.uniform(0, 0.1, (12, 2))), 0.015).tolist()
    shapes = np.array([ring.difference(ring.centroid.buffer(0.005)) for ring in rings])
    lines = shapely.linestrings(random.uniform(0, 0.1, (20, 2, 2)))
    cells = Polygons(shapes)
    cut = cut_by_lattices(lines, cells.lattices())
    inside = np.bincount(cut.owner, cut.length_km * (cells.containing(cut.lon, cut.lat) >= 0))
    expected = shapely.length(
        shapely.intersection(lines, shapely.union_all(shapes))
    ) / shapely.length(lines)
    assert inside / np.bincount(cut.owner, cut.length_km) == pytest.approx(expected, abs=1e-6)


def test_bands_of_one_name_are_told_apart_by_number(study):
    shape = {"width": 3, "height": 1, "count": 2, "dtype": "float32", "crs": 4326}
    out, placed = io.BytesIO(), rasterio.Affine(0.01, 0, 139, 0, -0.01, 35.01)
    with rasterio.open(out, "w", "GTiff", transform=placed, **shape) as raster:
        raster.write(np.array([[[0, 2.5, 0]], [[0, 9, 0]]], "float32"))
        raster.descriptions = "depth", "depth"
    study.dataset("flood", "hazard_map", "f.tif", out.getvalue(), columns={"depth_m": "band_1"})
    assert flooded_km(study) == pytest.approx((0.9128, 2.5), rel=1e-3)
