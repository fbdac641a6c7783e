"""ShakeMap's rupture.json. The planes here are synthetic."""

import json

import numpy as np
import pytest

from quakeline.models.geometry.earth import GEOD, cartesian_km
from quakeline.models.hazard.surfaces import STRIP_KM, Surfaces, strips
from support import SHARED, feature, needs_shared

BENT = [
    *([139.6, 35.5, 1], [139.7, 35.6, 1], [139.72, 35.75, 1]),
    *([139.82, 35.72, 15], [139.79, 35.57, 15], [139.66, 35.44, 15], [139.6, 35.5, 1]),
]
UPRIGHT = [[139.5, 35.7, 0], [139.6, 35.7, 0], [139.6, 35.7, 9], [139.5, 35.7, 9], [139.5, 35.7, 0]]
TWISTED = [[179.8, -20, 2], [-179.9, -19.8, 6], [-179.95, -19.6, 30], [179.5, -19.9, 12]]
GROUND = "mesh_code,amplification\n53393599,1\n53394611,1\n53392546,1\n53394455,1\n"


def rupture(coordinates, shape="MultiPolygon", **metadata):
    metadata = {"id": "x1", "mag": 7.0, "locstring": "Testville"} | metadata
    features = [feature(coordinates, shape)]
    return json.dumps({"type": "FeatureCollection", "metadata": metadata, "features": features})


def cloud(rings, steps=250):
    """Points all over each quadrilateral's two triangles, placed along geodesics."""

    def between(start, end, share):
        start, end = np.broadcast_arrays(start, end, share[:, None])[:2]
        azimuth, _, metres = GEOD.inv(*start.T[:2], *end.T[:2])
        lon, lat, _ = GEOD.fwd(*start.T[:2], azimuth, metres * share)
        return np.column_stack([lon, lat, start[:, 2] + share * (end[:, 2] - start[:, 2])])

    u, v = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1, steps)] * 2))
    found = []
    for ring in (np.array(ring[:-1], float) for ring in rings):
        for at in range(len(ring) // 2 - 1):
            for corner in (ring[at + 1], ring[-at - 1]):
                found.append(between(corner, between(ring[at], ring[-at - 2], u), v))
    return np.concatenate(found)


def distance_km(points, lon, lat):
    ground_m = GEOD.inv(*np.broadcast_arrays(*points.T[:2], lon, lat))[2]
    chord_km = 2 * 6371 * np.sin(ground_m / 1000 / (2 * 6371))  # as all our distances are
    return np.hypot(chord_km, points[:, 2]).min()


def with_scenario(study, text, **settings):
    study.dataset("fault", "source_model", "rupture.json", text, **settings)
    study.dataset("ground", "site_amplification", "ground.csv", GROUND)
    return study.step("models", "map", "scenario", ground="ground", sources="fault")


def holds_distances(study, rings):
    points = cloud(rings)
    for lon, lat, ours in study.rows("select lon, lat, distance_km from models.scenario_map"):
        assert ours == pytest.approx(distance_km(points, lon, lat), abs=STRIP_KM / 2)


def test_a_twisted_plane_across_the_180th_meridian():
    corners = np.array(TWISTED, float)
    lon, lat, depth, length, width, strike, dip = strips(corners[:2], corners[:1:-1]).T
    surface = np.zeros(len(lon), int)
    surfaces = Surfaces.from_patches(surface, lon, lat, depth, length, width, 0.0, strike, dip)
    sites = np.random.default_rng(1).uniform([179.2, -20.3], [180.4, -19.3], (12, 2))
    points = cloud([[*TWISTED, TWISTED[0]]])
    ours = surfaces.distance_km(surface[:1], cartesian_km(*sites.T))[0]
    assert ours == pytest.approx([distance_km(points, *site) for site in sites], abs=STRIP_KM / 2)


def test_a_scenario_on_two_segments_of_which_one_bends(study):
    holds_distances(with_scenario(study, rupture([[BENT, UPRIGHT]])).compute(), [BENT, UPRIGHT])
    found = study.rows("select event_id, source_name, mw, type from models.scenario_rupture")
    assert found == [("x1", "Testville", 7, "crustal")]
    assert study.note("rupture_type_from_depth") and study.note("rupture_without_rate")


def test_a_rectangle_shakes_as_the_same_one_in_the_study_does(study):
    with_scenario(study, rupture([UPRIGHT], "Polygon"), constants={"type": "intraplate"})
    length_km = GEOD.inv(139.5, 35.7, 139.6, 35.7)[2] / 1000
    same = {"mw": 7, "type": "intraplate", "lon": 139.55, "lat": 35.7, "depth_km": 4.5}
    same |= {"length_km": length_km, "width_km": 9, "strike_deg": 90, "dip_deg": 90}
    study.step("models", "stated", "scenario", ground="ground", rupture=same).compute()
    [first], [second] = study.rows(
        "select list(pgv_cm_s order by mesh_code) from models.scenario_map group by model"
    )
    assert first == pytest.approx(second, rel=0.005)


def test_a_folder_of_a_point_and_a_plane_with_rates(study):
    study.write("all/a.json", rupture([139.7, 35.6, 40], "Point", id="a"))
    study.write("all/b.json", rupture([[BENT]], id="b"))
    with_scenario(study, "").dataset(
        "fault", "source_model", "all", constants={"annual_rate": 0.01}
    )
    assert "source: it is needed, unless" in study.problems()
    study.content["models"]["map"]["source"] = "a"
    found = study.compute().rows("select event_id, annual_rate, type from inputs.ruptures")
    assert found == [("a", 0.01, "interplate"), ("b", 0.01, "crustal")]
    assert study.note("point_sources")[1] == 1
    assert study.value("select min(distance_km) from models.scenario_map") > 40


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (rupture([[BENT]], mag=None), "its metadata has no 'mag'"),
        (rupture([[BENT]], mag=70), "mw must be at least 2 and at most 10"),
        (rupture([[UPRIGHT, BENT[:-1]]]), "ring 2: a ring must have as many points"),
        (rupture([[[p[:2] for p in BENT]]]), "ring 1: each point must be"),
        (rupture([[[[*p[:2], 1000 * p[2]] for p in BENT]]]), "a depth of 0 to 800 km"),
        (rupture([35.6, 139.7, 10], "Point"), "is not a longitude, a latitude"),
        (rupture([[[UPRIGHT[i] for i in (0, 1, 3, 2, 0)]]]), "back along the bottom"),
        (rupture([[[*BENT[1:], BENT[1]]]]), "back along the bottom"),
        (rupture(BENT, "LineString"), "must be one Point, or else polygons"),
        ('{"mag": 7}', "nor a ShakeMap rupture"),
    ],
    ids=range(10),
)
def test_a_faulty_rupture_is_refused(study, text, said):
    assert said in with_scenario(study, text).problems()


@needs_shared
@pytest.mark.parametrize("name", ["kobe_1995", "kumamoto_2016", "tohoku_2011"])
def test_real_ruptures(study, name):
    text = (SHARED / "data" / "past_shaking" / f"{name}_rupture.json").read_text()
    [rings] = json.loads(text)["features"][0]["geometry"]["coordinates"]
    near = "52350103,1\n49301577,1\n57403629,1\n"
    holds_distances(with_scenario(study, text).write("ground.csv", GROUND + near).compute(), rings)
