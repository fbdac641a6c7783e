"""Road datasets, maps and routes, from files to tables."""

import json
import re

import numpy as np
import pytest
from scipy import stats

from quakeline.models.geometry.earth import GEOD
from support import EVENTS, feature, layer

A, B, C, D = (139.0, 35.0), (139.04, 35.0), (139.02, 35.02), (139.02, 34.98)
GRID = "lon,lat,jma_intensity\n" + "".join(
    f"{138.995 + x / 100:.3f},{34.975 + y / 100:.3f},{6.4 if x < 3 else 5.2}\n"
    for x in range(6)
    for y in range(6)
)


def road(name, *points, **properties):
    return feature(
        points, **{"link_id": name, "road_class": "prefectural", "lanes": 1, **properties}
    )


def recovering(study, *roads, **settings):
    study.dataset("roads", "roads", "roads.geojson", layer(*roads)).dataset(
        "map", "hazard_map", "map.csv", GRID
    )
    given = {"roads": "roads", "shaking": "map", "routes": {"r": {"from": list(A), "to": list(B)}}}
    return study.step("analyses", "recovery", "road_recovery", **{**given, **settings})


def nodes(study, dataset="roads"):
    found = study.rows(
        f"select link_id, from_node, to_node from inputs.road_links where dataset = '{dataset}'"
    )
    return {link: (start, end) for link, start, end in found}


def test_ends_and_tees_are_joined_and_flyovers_are_not(study):
    middle = (139.02, 35.0)
    roads = (
        road("main", A, middle, B),
        road("flyover", C, middle, D),
        road(
            "gap",
            (139.04002, 35.0),
            (139.05, 35.0),
            oneway=-1,
            lanes=None,
            width_m=6,
            road_class="national",
        ),
        road("tee", (139.01, 35.00002), (139.01, 35.01)),
        road("low1", (139.1, 35), (139.11, 35)),
        road("low2", (139.11, 35), (139.12, 35)),
        road("high1", (139.11, 34.99), (139.11, 35), bridge="yes"),
        road("high2", (139.11, 35), (139.11, 35.01), bridge="yes"),
    )
    study.dataset("roads", "roads", "r.geojson", layer(*roads))
    found = nodes(study.dataset("noded", "roads", "r.geojson", join_vertices=True).compute())
    assert found["main#1"][1] == found["main#2"][0] == found["tee"][0]
    assert found["gap"][1] == found["main#2"][1], "joined across 2 m, and reversed"
    assert not set(found["flyover"]) & {*found["main#1"], *found["main#2"]}
    assert found["low1"][1] == found["low2"][0] != found["high1"][1] == found["high2"][0]
    assert study.note("crossings_not_joined")[1] == 2
    assert (
        study.value("select distinct capacity_veh_day from inputs.road_links where link_id = 'gap'")
        == 2 * 3 * 18_000
    )
    noded = nodes(study, "noded")
    assert noded["flyover#1"][1] == noded["main#3"][0]


def test_short_links_are_never_bypassed_and_a_crossroads_can_be_joined(study):
    chain = [road(f"s{n}", (139 + n / 50_000, 35), (139 + (n + 1) / 50_000, 35)) for n in range(9)]
    middle = (139.01, 35.0)
    roads = (
        *chain,
        road("main", (139.0002, 35), B),
        road("north", middle, C),
        road("south", middle, D),
    )
    study.dataset("roads", "roads", "r.geojson", layer(*roads))
    found = nodes(study.dataset("noded", "roads", "r.geojson", join_vertices=True).compute())
    assert len({node for n in range(9) for node in found[f"s{n}"]}) == 10
    assert found["s8"][1] == found["main"][0]
    assert study.note("crossings_not_joined")[1] == 1
    noded = nodes(study, "noded")
    assert noded["main#1"][1] == noded["north"][0] == noded["south"][0]


def overpass(ways, places, **more):
    points = [
        {"type": "node", "id": key, "lon": lon, "lat": lat} for key, (lon, lat) in places.items()
    ]
    lines = [
        {"type": "way", "id": key, "nodes": ids, "tags": tags} for key, (ids, tags) in ways.items()
    ]
    return json.dumps({"elements": points + lines, **more})


def test_openstreetmap_ways_join_at_shared_nodes_only(study):
    places = {1: A, 2: (139.02, 35.0), 3: B, 4: C, 5: D, 6: (139.02, 35.0)}
    ways = {
        10: ([1, 2, 3], {"highway": "trunk", "lanes": "4;2"}),
        11: ([2, 4], {"highway": "primary_link", "oneway": "-1"}),
        12: ([4, 6, 5], {"highway": "motorway", "bridge": "viaduct"}),
        13: ([1, 4], {"highway": "residential"}),
        14: ([1, 5], {"highway": "tertiary", "access": "private"}),
    }
    study.dataset("roads", "roads", "osm.json", overpass(ways, places)).compute()
    assert study.rows(
        "select link_id, road_class, capacity_veh_day, oneway, bridge from inputs.road_links "
        "order by 1"
    ) == [
        ("10#1", "national", 36_000, False, False),
        ("10#2", "national", 36_000, False, False),
        ("11", "prefectural", 24_000, True, False),
        ("12", "national", 36_000, True, True),
    ]
    found = nodes(study)
    assert found["11"] == (found["12"][0], found["10#1"][1])
    assert study.note("ways_left_out")[1] == 2
    more = {"residential": {"road_class": "local"}, "motorway": None}
    assert set(nodes(study.dataset("roads", "roads", "osm.json", highways=more).compute())) == {
        "10#1",
        "10#2",
        "11",
        "13",
    }
    assert (
        "did not finish"
        in study.write(
            "osm.json", overpass(ways, places, remark="runtime error: timed out")
        ).problems()
    )
    assert "lacks nodes of 5 ways" in study.write("osm.json", overpass(ways, {2: A})).problems()


def test_a_links_risk_comes_from_its_exact_length_in_each_cell_and_cutting_it_changes_nothing(
    study,
):
    cut = (139.013, 35.0)
    recovering(study, road("whole", A, B), samples=20_000, flow_loss_limits=0.5, tsunami="flood")
    study.dataset(
        "flood",
        "hazard_map",
        "f.csv",
        "lon,lat,depth_m\n139.0395,35,3\n",
        cell_size_deg=[0.001, 0.001],
    )
    study.dataset("parts", "roads", "p.geojson", layer(road("one", A, cut), road("two", B, cut)))
    study.content["analyses"]["cut"] = {**study.content["analyses"]["recovery"], "roads": "parts"}
    study.compute()
    km_per_degree = GEOD.inv(*A, *B)[2] / 1000 / 0.04
    shaken = km_per_degree * (
        0.02 * stats.norm.cdf(6.4, 7.47, 0.92) + 0.019 * stats.norm.cdf(5.2, 7.47, 0.92)
    )
    stays_open = np.exp(-shaken) * 0.45 ** (0.001 * km_per_degree / 0.1)
    exact = dict(
        study.rows(
            "select analysis, product(1 - closure_probability) from results.link_risk group by 1"
        )
    )
    assert exact == pytest.approx({"recovery": stays_open, "cut": stays_open})
    for table, column, key in (
        ("route_continuity", "probability", "day"),
        ("route_recovery", "p90_days", "route"),
    ):
        gaps = (
            f"select max(abs(a.{column} - b.{column}) / sqrt(a.{column}_se ** 2 + b.{column}_se "
            f"** 2)) from results.{table} a join results.{table} b using ({key}) where a.analysis "
            "< b.analysis"
        )
        assert study.value(gaps) < 3.5
    [(saved, error, closed, wait, wait_error)] = study.rows(
        "select expected_days_saved, expected_days_saved_se, expected_days_closed, expected_days, "
        "expected_days_se from results.road_bottlenecks "
        "join results.route_recovery using (analysis) where analysis = 'recovery'"
    )
    assert wait == pytest.approx(closed, abs=3.5 * wait_error)
    assert saved == pytest.approx(closed, abs=3.5 * error)
    assert study.value("select count(*) from audit.notes where code = 'outside_fitted_range'") == 2


def test_routes_share_closures_and_rows_may_come_in_any_order(study):
    roads = (
        road("a", A, C),
        road("b", C, B, lanes=2),
        road("c", A, D, B, oneway="yes", capacity_veh_day=10_000),
    )
    routes = {"out": {"from": list(A), "to": list(B)}, "back": {"from": list(B), "to": list(A)}}
    recovering(study, *roads, routes=routes, flow_loss_limits=[0, 0.5]).compute(workers=1)
    assert dict(study.rows("select route, normal_flow_veh_day from results.route_capacity")) == {
        "out": 20_000,
        "back": 10_000,
    }
    assert study.rows("select route, link_id from results.route_cut order by all") == [
        ("back", "a"),
        ("out", "a"),
        ("out", "c"),
    ]
    met = (
        "select day_met from results.route_samples where route = '{}' and flow_loss_limit = {} "
        "order by sample"
    )
    half, back, whole = (
        np.array(study.rows(met.format(*key))) for key in (("out", 0.5), ("back", 0), ("out", 0))
    )
    assert ((half <= back) & (back <= whole)).all()
    assert (
        study.value(
            "select max(abs(1 - exceedance_probability - c.probability)) from results.route_flow "
            "f join results.route_continuity c "
            "on (f.route, f.day, f.flow_loss) = (c.route, c.day, c.flow_loss_limit)"
        )
        < 1e-12
    )
    before = study.rows("from results.road_bottlenecks order by all")
    study.write("roads.geojson", layer(*reversed(roads))).compute(workers=3)
    assert study.rows("from results.road_bottlenecks order by all") == before


def test_a_flooded_bridge_takes_its_own_curve_or_gets_a_warning(study):
    near = (139.0001, 35.0)
    curve = {
        "washout_median_m": 3,
        "washout_beta": 0.5,
        "washout_days_median": 200,
        "washout_days_beta": 0.3,
    }
    roads = (
        road("bare", A, near, bridge=True),
        road("rated", A, near, bridge=True, **curve),
        road("rest", near, B),
    )
    recovering(study, *roads, tsunami="flood")
    study.dataset("flood", "hazard_map", "f.csv", "mesh_code,depth_m\n52394000,3\n")
    study.dataset("roads", "roads", "roads.geojson", join_within_m=1).compute()
    found = {
        link: row
        for link, *row in study.rows(
            "select link_id, closure_probability, expected_days_closed from results.link_risk"
        )
    }
    assert 1 - found["rated"][0] == pytest.approx(0.5 * (1 - found["bare"][0]))
    assert found["rated"][1] == pytest.approx(100 * np.exp(0.045), abs=found["bare"][1])
    assert study.note("bridge_without_curve")[0].endswith("bare.")


@pytest.mark.parametrize(
    ("roads", "settings", "message"),
    [
        (
            [road("a", A, B, road_class="prefectual")],
            {},
            "links a: .*road_class 'prefectual'. Did you mean 'prefectural'",
        ),
        ([road("a", A, C)], {}, "routes.r.to: .* is off the network: .* 2,87. m"),
        ([road("a", A, C), road("b", D, B)], {}, "routes.r: there is no path"),
        ([road("a", B, A, oneway=True)], {}, "routes.r: there is no path"),
        (
            [road("a", A, B), road("b", B, (139.07, 35.0))],
            {},
            r"1.83 km of 1 link: b at \(139.055.*off the map map.csv",
        ),
        ([road("a", A, B, lanes=None)], {}, "feature 1: a road needs capacity_veh_day"),
        (
            [road("a", A, B)],
            {"routes": {"r": {"from": A[::-1], "to": B}}},
            "routes.r.from: .*swapped",
        ),
        (
            [road("a", A, B)],
            {"tsunami": "map"},
            "map.csv: it has jma_intensity, which can't be converted to depth_m",
        ),
    ],
    ids=["class", "end", "apart", "one-way", "map", "capacity", "swapped", "measure"],
)
def test_bad_roads_and_routes(study, roads, settings, message):
    assert re.search(
        message, recovering(study, *roads, **json.loads(json.dumps(settings))).problems()
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GRID.replace("5.2", "9", 1), "row 20: jma_intensity must be .*MMI"),
        (GRID + "138.995,34.975,5\n", "row 38: a cell must not repeat"),
        (GRID.replace("jma_intensity", "shindo"), "no column of intensity"),
        (GRID + "139.0012,35.0031,5\n", "cell_size_deg"),
    ],
    ids=["scale", "repeat", "column", "irregular"],
)
def test_bad_maps(study, content, message):
    assert re.search(message, study.dataset("map", "hazard_map", "m.csv", content).problems())


def test_a_scenario_from_a_source_or_a_rupture_stands_for_a_map(study):
    recovering(study, road("a", A, B), shaking="named", outside_map="nearest")
    study.dataset("ground", "site_amplification", "g.csv", "mesh_code,amplification\n52394000,2\n")
    place = 139.00625, 35 + 1 / 240
    study.dataset(
        "sources", "source_model", "e.csv", EVENTS.replace("139.6,35.6", "{},{}".format(*place))
    )
    study.step("models", "named", "scenario", ground="ground", sources="sources", source="near")
    rupture = {"mw": 7, "type": "crustal", "lon": place[0], "lat": place[1], "depth_km": 10}
    study.step("models", "given", "scenario", ground="ground", rupture=rupture, sigmas=1).compute()
    found = dict(study.rows("select model, pgv_cm_s from models.scenario_map"))
    assert found == pytest.approx({"named": 2 * 45.899, "given": 2 * 45.899 * 10**0.23}, rel=1e-4)
    assert study.value("select greatest_intensity from results.link_risk") == pytest.approx(
        2.68 + 1.72 * np.log10(2 * 45.899), abs=1e-4
    )
    study.content["models"]["named"]["source"] = "neer"
    assert "Did you mean 'near'" in study.problems()


def test_the_most_specific_tag_decides_and_a_road_has_one_capacity_however_drawn(study):
    cases = [
        ({"lanes": "4"}, (72_000, False)),
        ({"lanes": "2", "oneway": "yes"}, (72_000, True)),
        ({"lanes:forward": "2", "lanes:backward": "2"}, (72_000, False)),
        ({"lanes": "3", "lanes:backward": "2", "oneway": "-1"}, (72_000, True)),
        ({"oneway": "no", "oneway:motor_vehicle": "yes"}, (36_000, True)),
        ({"oneway": "yes", "oneway:motorcar": "no"}, (36_000, False)),
        ({"access": "no", "motor_vehicle": "yes"}, (36_000, False)),
        ({"motor_vehicle": "no", "motorcar": "destination"}, (36_000, False)),
        ({"access": "yes", "vehicle": "no"}, None),
        ({"motor_vehicle": "agricultural;forestry"}, None),
        ({"motorcar": "unknown", "access": "permit"}, None),
    ]
    ways = {at: ([1, 2], {"highway": "trunk", **tags}) for at, (tags, _) in enumerate(cases, 1)}
    study.dataset("roads", "roads", "osm.json", overpass(ways, {1: A, 2: B})).compute()
    found = study.rows("select link_id::int, capacity_veh_day, oneway from inputs.road_links")
    assert sorted(found) == [(at, *own) for at, (_, own) in enumerate(cases, 1) if own]
    assert study.note("local_ways_used")[1] == 1


def test_a_limit_of_one_asks_whether_anything_gets_through(study):
    roads = road("north", A, C, B), road("south", A, D, B)
    recovering(study, *roads, flow_loss_limits=[0.999, 1 - 1e-13, 1], samples=20_000).compute()
    [(north,), (south,)] = study.rows("select closure_probability from results.link_risk")
    found = study.rows("select interruption_probability from results.route_recovery")
    assert north * south > 0.05
    assert np.ravel(found) == pytest.approx([north * south] * 3, abs=0.012)
    subjects = np.ravel(study.rows("select subject from audit.headlines"))
    assert {"r, any passage", "r, loss of flow up to 99.9%"} <= set(subjects)
