"""Terrain, elevation, and the models of liquefaction and landslides."""

import io
from typing import get_args

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio

from quakeline import library
from quakeline.data_contracts import audit
from quakeline.models.geometry import mesh
from quakeline.models.hazard import hazus_liquefaction as hazus
from quakeline.models.hazard import nowicki_jessee_2018 as jessee
from quakeline.models.hazard.levels import LOG10_PGV
from quakeline.problems import InputError
from quakeline.tasks.hazard.ground_failure import failure_at
from quakeline.tasks.hazard.maps import Places
from quakeline.tasks.hazard.options import OnMaps
from quakeline.tasks.hazard.terrain import terrain_at, terrain_lattices
from quakeline.tasks.hazard.terrain_kinds import Landslide
from support import SHARED, feature, layer, needs_shared

# Synthetic. From west to east: mountain, hill, loam terrace, delta, fill, and the sea.
CELLS = ["5339454711", "5339454712", "5339454721", "5339454722", "5339454811", "5339454812"]
JSHIS = "# CODE, JCODE, AVS, ARV\n" + "".join(
    f"{code},{landform:2},300.0,   {1.2 * bool(landform)}\n"
    for code, landform in zip(CELLS, (1, 3, 9, 15, 20, 0), strict=True)
)
LON, LAT = mesh.decode(np.array(CELLS)).centres()
NEAREST = OnMaps(outside_map="nearest")


def places(lon=LON, lat=LAT):
    table = pd.DataFrame({"lon": lon, "lat": lat}).rename_axis("site")
    return Places.of_table("sites.csv", table)


def analysis(study):
    """A step that sees all of the study's, as an analysis sees those that it rests on."""
    run = study.compute()._computed
    step = run._context(next(iter(run.study.entries)))
    step.upstream = run._done({name: (name, e.settings) for name, e in run.study.entries.items()})
    return step


def on_jshis(study, kind, **settings):
    study.dataset("ground", "site_amplification", "Z.csv", JSHIS)
    return study.step("models", "model", kind, **{"terrain": "ground", **settings})


def failing(step, pgv_cm_s, mw=(7.5,), at=None, on_maps=None):
    """The chance and the displacement, by magnitude and place."""
    row, *tables = failure_at(step, "model", at or places(), on_maps or OnMaps(), np.array(mw))
    for table in tables:
        assert not table[0].any() and (np.diff(table) >= 0).all()
    assert tables[0][1:].any(axis=1).all() and not tables[0][:, 0].any()
    level = np.log10(pgv_cm_s)
    return [np.array([np.interp(level, LOG10_PGV, line) for line in t])[row] for t in tables]


def notes(step):
    return {note["code"]: note["message"] for note in step.records[audit.NOTES]}


def pgv_of(intensity):
    return 10 ** ((intensity - 2.68) / 1.72)


def square(lon, lat, half=0.001, **properties):
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    return feature(
        [[[lon + half * x, lat + half * y] for x, y in corners]], "Polygon", **properties
    )


@pytest.mark.parametrize(
    ("pga_g", "mw", "name", "depth_m", "chance", "inches"),
    [  # from OpenQuake 3.26.2
        (0.30, 7.5, "very_high", 1.524, 0.236893, 54.7667),
        (0.20, 6.5, "high", 3, 0.089518, 4.5626),
        (0.50, 7, "moderate", 1.524, 0.087564, 41.4027),
        (0.35, 8, "low", 5, 0.031427, 10.6280),
    ],
)
def test_hazus_matches_another_program(pga_g, mw, name, depth_m, chance, inches):
    ground, pga_g = hazus.CLASSES[name], np.array(pga_g)
    assert hazus.probability(pga_g, mw, ground, depth_m) == pytest.approx(chance, abs=1e-6)
    assert hazus.lateral_spread_cm(pga_g, mw, ground) / 2.54 == pytest.approx(inches, abs=1e-4)
    larger = max(inches, ground.settlement_inches)
    assert hazus.displacement_cm(pga_g, mw, ground) / 2.54 == pytest.approx(larger, abs=1e-4)


@pytest.mark.parametrize(
    ("pgv_cm_s", "slope_deg", "ground", "p", "percent"),
    [  # from OpenQuake 3.26.2, with the USGS's changes
        (30, 10, ("sm", 50, 5), 0.341210, 0.248135),
        (60, 25, ("ss", 70, 4), 0.947313, 14.506325),
        (100, 35, ("py", 40, 3), 0.991254, 23.228849),
        (250, 30, ("su", 14, 21), 0.997662, 24.950618),
        (60, 1.5, ("sm", 50, 5), 0.424845, 0),
    ],
)
def test_jessee_matches_another_program(pgv_cm_s, slope_deg, ground, p, percent):
    found = jessee.probability(np.array(pgv_cm_s), slope_deg, *ground)
    assert found == pytest.approx(p, abs=1e-6)
    assert 100 * jessee.share_of_area(found, slope_deg) == pytest.approx(percent, abs=1e-5)


def test_the_settings_offer_every_class_that_has_a_coefficient():
    offered = (get_args(Landslide.model_fields[key].annotation) for key in ("rock", "cover"))
    assert list(map(set, offered)) == [set(jessee.ROCK), set(jessee.COVER)]


@pytest.mark.parametrize("kind", ["site_amplification", "terrain"])
def test_a_jshis_file_gives_landforms_and_water_takes_the_nearest_land(study, kind):
    step = analysis(study.dataset("ground", kind, "Z.csv", JSHIS))
    found = terrain_at(step, "ground", places(), OnMaps())
    assert list(found.landform) == [1, 3, 9, 15, 20, 20]
    assert list(found.relief) == ["mountain", "hill", *["flat"] * 4]
    assert found[["slope_deg", "liquefaction_class"]].isna().all(axis=None)
    assert "1 of 6 sites are in water" in notes(step)["nearest_land"]
    [lattice] = terrain_lattices(step, "ground")
    assert lattice.step == pytest.approx((1 / 320, 1 / 480))
    assert len(terrain_at(step, "ground", places([], []), OnMaps())) == 0

    beyond = places(LON[:2], LAT[:2] + np.array([0, 0.004]))
    with pytest.raises(InputError, match=r"site 1: off the map Z\.csv"):
        terrain_at(step, "ground", beyond, OnMaps())
    assert list(terrain_at(step, "ground", beyond, NEAREST).landform) == [1, 3]
    assert "outside_map" in notes(step)


def test_liquefaction_follows_the_landform_and_the_magnitude(study):
    step = analysis(on_jshis(study, "liquefaction"))
    pgv_cm_s = pgv_of((np.log10(0.30 * 980.665) - 0.27) / 0.43)
    chance, moved_cm = failing(step, pgv_cm_s, (7.5, 6))
    assert chance[0] == pytest.approx(np.array([0, 0, 0, 0.8, 1, 1]) * 0.236893, abs=1e-6)
    assert moved_cm[0, 4] == pytest.approx(54.7667 * 2.54, rel=1e-3)
    assert chance[1, 4] == pytest.approx(0.25 / (1.3078 * 1.04))
    assert "classes_from_landforms" in notes(step)
    with pytest.raises(InputError, match="needs the earthquake's magnitude"):
        failing(step, 50, (7, np.nan))
    assumed = "select name_ja, origin from models.assumed_landforms where landform = 20"
    assert study.rows(assumed) == [("埋立地", "jshis_landforms")]


def test_fields_take_a_magnitude_only_where_they_have_none(study):
    table = "event_id,lon,lat,pgv_cm_s,annual_rate,mw\na,139,35,10,0.1,\nb,139,35,20,0.1,8\n"
    study.dataset("fields", "ground_motion_fields", "f.csv", table, mw=6.5).compute()
    assert study.rows("select mw from inputs.field_events order by event_id") == [(6.5,), (8,)]


def test_landslides_take_guessed_slopes_and_need_strong_shaking(study):
    step = analysis(on_jshis(study, "landslide", rock="ss", cover=70, wetness=4))
    chance, moved_cm = failing(step, 60, (np.nan, 7))
    assert chance[:, 0] == pytest.approx(0.14506325, rel=1e-3)
    assert (np.diff(chance[0, :4]) < 0).all() and not chance[:, 3:].any()
    assert list(moved_cm[0]) == [100, 100, 100, 0, 0, 0]
    assert not failing(step, pgv_of(4.48))[0].any() and failing(step, pgv_of(4.52))[0].any()
    assert "6 of 6 sites is guessed" in notes(step)["slopes_from_landforms"]


def test_a_prefectures_polygons_lie_over_the_landforms(study):
    polygons = layer(
        square(LON[0], LAT[0], 液状化危険度="極めて高い"),
        square(LON[0], LAT[0], 液状化危険度="低い"),
        square(LON[3], LAT[3], 液状化危険度="none"),
        square(LON[4], LAT[4], PL値=3.5),
    )
    study.dataset("own", "terrain", "own.geojson", polygons)
    step = analysis(on_jshis(study, "liquefaction", terrain=["own", "ground"]))
    shares = failing(step, 200)[0][0] / 0.236893 * 0.25
    assert shares == pytest.approx([0.25, 0, 0, 0, 0.05, 0.25], abs=1e-6)
    assert "3 of 6 sites" in notes(step)["classes_from_landforms"]
    study.step("models", "model", "landslide", terrain="own")
    assert "'own' has no slope_deg or landform" in study.problems()


def test_a_table_gives_slopes_and_names_of_landforms(study):
    rows = f"{CELLS[0]},,28\n{CELLS[1]},丘陵,\n{CELLS[2]},,1.96\n{CELLS[3]},,\n{CELLS[4]},31,\n"
    study.dataset("own", "terrain", "own.csv", f"mesh_code,landform,slope_deg\n{rows}")
    step = analysis(study.step("models", "model", "landslide", terrain="own"))
    first = places(LON[:3], LAT[:3])
    assert list(terrain_at(step, "own", first, OnMaps()).relief) == ["mountain", "hill", "flat"]
    expected = [
        jessee.share_of_area(jessee.probability(100, s, "sm", 50, 5), s) for s in (28, 15, 1.96)
    ]
    assert failing(step, 100, at=first)[0][0] == pytest.approx(expected)
    with pytest.raises(InputError, match="gives it no slope_deg or landform"):
        failing(step, 100, at=places(LON[:4], LAT[:4]))
    with pytest.raises(InputError, match="nothing is assumed of its landform, 31"):
        failing(step, 100, at=places(LON[4:5], LAT[4:5]))


def test_the_names_that_the_library_shows_are_read_as_their_codes(study):
    shown = pd.read_csv(io.BytesIO(library.content("jshis_landforms")), comment="#")
    for names in (shown.name.str.capitalize(), shown.name_ja):
        table = pd.DataFrame({"landform": names, "slope_deg": shown.landform}).to_csv(index=False)
        study.dataset("mine", "landforms", "mine.csv", table).compute()
        assert study.value("select count(*) from inputs.landforms where landform = slope_deg") == 25


def test_amplification_is_read_whatever_its_landforms_are_called(study):
    table = f"mesh_code,amplification,landform\n{CELLS[0]},1.5,marsh\n{CELLS[4]},2,-9\n"
    study.dataset("ground", "site_amplification", "own.csv", table).compute()
    assert study.value("select sum(amplification) from inputs.site_amplification") == 3.5
    study.step("models", "model", "liquefaction", terrain="ground")
    assert "'ground' has no liquefaction_class or landform" in study.problems()


def test_a_users_landforms_replace_only_their_own_cells(study):
    study.dataset("mine", "landforms", "mine.csv", "landform,liquefaction_class\n9,low\n20,none\n")
    step = analysis(on_jshis(study, "liquefaction", landforms="mine"))
    shares = failing(step, 200)[0][0] / 0.236893 * 0.25
    assert shares == pytest.approx([0, 0, 0.05, 0.2, 0, 0], abs=1e-6)
    changed = "select landform, slope_deg from models.assumed_landforms where origin = 'mine'"
    assert study.rows(changed) == [(9, 3), (20, 1)]


def test_a_users_probabilities_replace_the_model_and_need_no_magnitude(study):
    header = "landform,jma_intensity,probability,displacement_cm\n"
    table = f"{header}20,6,0.5,40\n20,5,0.1,20\n15,5.5,0.2,10\n1,5,0,0\n"
    study.dataset("mine", "failure_probabilities", "mine.csv", table)
    step = analysis(on_jshis(study, "liquefaction", probabilities="mine"))
    chance, moved_cm = failing(step, pgv_of(5.5), (np.nan,))
    assert chance[0] == pytest.approx([0, 0, 0, 0.2, 0.3, 0.3])
    assert moved_cm[0, 3:] == pytest.approx([10, 30, 30])
    assert [failing(step, pgv_of(i))[0][0, 4] for i in (4.9, 7)] == [0, 0.5]
    assert "ground 3, 9, so it never" in notes(step)["ground_without_probabilities"]

    table = "relief,pgv_cm_s,probability,displacement (m)\nhill,10,0,0.7\nhill,1000,0.4,0.7\n"
    step = analysis(on_jshis(study.write("mine.csv", table), "landslide", probabilities="mine"))
    assert [t[0, 1] for t in failing(step, 100)] == pytest.approx([0.2, 70])
    study.write("mine.csv", f"{header}20,5,0.3,20\n20,6,0.2,40\n")
    assert "probability must not fall as shaking rises" in study.problems()
    assert (
        "'rock' would not"
        in on_jshis(study, "landslide", probabilities="mine", rock="py").problems()
    )


def raster(study, crs="EPSG:6677", pixel=30.0, change=lambda z: z, tags=None, unit=None, **options):
    """A synthetic plane about the first place, which rises at 20° to the north-east."""
    to_crs = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    (x, y), along = to_crs.transform(LON[0], LAT[0]), (np.arange(70) - 34.5) * pixel
    lon, lat = to_crs.transform(*np.meshgrid(x + along, y - along), direction="INVERSE")
    origin = np.full(lon.shape, LON[0]), np.full(lon.shape, LAT[0])
    azimuth, _, away_m = pyproj.Geod(ellps="GRS80").inv(*origin, lon, lat)
    heights = 700 + np.tan(np.radians(20)) * away_m * np.cos(np.radians(azimuth - 45))
    corner = rasterio.Affine(pixel, 0, x - 35 * pixel, 0, -pixel, y + 35 * pixel)
    profile = {"crs": crs, "transform": corner, "dtype": "float32", "count": 1} | (tags or {})
    study.write("dem.tif", b"")
    with rasterio.open(study.folder / "dem.tif", "w", "GTiff", 70, 70, **profile) as file:
        file.write(change(heights).astype("float32"), 1)
        file.units = (unit,)
    return study.dataset("dem", "elevation", "dem.tif", **options)


def with_hole(heights):
    heights[:13, :21] = -9999
    return heights


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"crs": "EPSG:4326", "pixel": 0.0003},
        {"crs": "EPSG:3857", "pixel": 40},
        {"change": with_hole, "nodata": -9999},
        {"change": lambda z: z / 0.3048, "unit": "ft", "units": {"elevation_m": "ft"}},
    ],
)
def test_a_plane_has_its_slope_in_any_system_to_its_very_edges(study, given):
    step = analysis(raster(study, **given).step("models", "model", "landslide", elevation="dem"))
    [slopes] = study.rows("select min(slope_deg), max(slope_deg) from inputs.elevation")
    assert slopes == pytest.approx((20, 20), abs=0.02)
    assert study.rows("select code from audit.notes where level = 'warning'") == []
    expected = jessee.share_of_area(jessee.probability(100, 20, "sm", 50, 5), 20)
    assert failing(step, 100, at=places(LON[:4], LAT[:4]))[0][0] == pytest.approx(expected)
    with pytest.raises(InputError, match=r"5: off the map dem\.tif \(in all . of 6 sites"):
        failing(step, 100)


def test_slopes_are_between_cells_of_250_m_and_the_terrain_fills_the_rest(study):
    def ridges(heights):  # 1:1, and four to a block
        return heights + 30 * (np.arange(70) % 2)

    step = analysis(on_jshis(raster(study, change=ridges), "landslide", elevation="dem"))
    found = terrain_at(step, ["dem", "ground"], places(), OnMaps())
    assert list(found.slope_deg[:4]) == [20] * 4 and np.isnan(found.slope_deg[5])
    assert failing(step, 100)[0][0, 5] == 0
    assert "have no height in 'dem'" in notes(step)["beyond_elevation"]


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"tags": {"crs": None}}, "it has no coordinate system"),
        ({"tags": {"crs": "EPSG:4326"}}, "its coordinates are not the degrees"),
        ({"crs": "EPSG:4326", "pixel": 3e-4, "tags": {"crs": "EPSG:6677"}}, "coordinates degrees"),
        ({"unit": "ft"}, "its heights are in 'ft', and not in metres"),
        ({"change": lambda z: 100 * z}, "which can't be metres"),
        ({"change": lambda z: 6 * z}, "steeper than 60°"),
        ({"change": with_hole}, "Set 'nodata: -9999'"),
        ({"pixel": 2}, "it covers 140 m by 140 m"),
    ],
)
def test_a_raster_that_cannot_be_right_is_refused(study, given, said):
    assert said in raster(study, **given).problems()


@pytest.mark.parametrize(
    ("given", "code"),
    [
        ({"pixel": 500, "change": lambda z: z / 10}, "elevation_coarse"),
        ({"change": lambda z: (z / 32).round() * 32}, "elevation_steps"),
        ({"change": lambda z: (z + 400) / 0.3048}, "elevation_too_high"),
        ({"change": lambda z: z / 1000}, "elevation_level"),
    ],
)
def test_a_doubtful_raster_is_said_to_be(study, given, code):
    raster(study, **given).compute()
    assert study.rows("select code from audit.notes where caveat = 'assumed'") == [(code,)]


@needs_shared
def test_a_real_raster_is_found_coarse_and_stepped(study):
    study.dataset("dem", "elevation", SHARED / "data/elevation/noto_15s.tif").compute()
    assert "460 m apart" in study.note("elevation_coarse")[0]
    assert study.note("elevation_steps")[1] == pytest.approx(32, abs=1)
