"""Things join their own roads, and lists say more than "closed". All is synthetic."""

import json
from datetime import datetime

import pytest

from quakeline.tasks.roads.names import Likeness, RoadName
from quakeline.tasks.roads.restrictions import meaning_of
from support import at, feature, layer

CONSTANTS = {"cause": "shaking", "road_class": "prefectural"}
STRUCK = "2030-01-01 09:00"


@pytest.mark.parametrize(
    ("name", "other", "number", "likeness"),
    [
        ("県道２８号熊本高森線", "熊本高森線", "", "SAME"),
        ("主要地方道　熊本嘉島線", "熊本嘉島", "", "SAME"),
        ("国道57号", "東バイパス", "3;57", "SAME"),
        ("E3南九州自動車道（西回り）", "南九州自動車道", "", "SAME"),
        ("Route 8", "国道8号", "", "SAME"),
        ("南九州自動車道", "九州自動車道", "", "UNLIKE"),
        ("県道28号", "熊本高森線", "", "UNKNOWN"),
        ("県道3号", "国道3号", "", "OTHER"),
        ("市道3号線", "国道3号", "", "OTHER"),
        ("能越道", "能越自動車道", "", "SAME"),
        ("八代鏡線", "八代鏡宇土線", "", "OTHER"),
        ("市道 京町1丁目第1号線", "熊本玉名線", "1", "OTHER"),
    ],
)
def test_names_of_roads(name, other, number, likeness):
    one, two = RoadName.of(name, ""), RoadName.of(other, number)
    assert one.likeness(two) == two.likeness(one) == Likeness[likeness]


MEANINGS = {
    "closed": [
        *(
            "全面通行止め（歩行者は通行可）",
            "全面通行止め 迂回路は通行可",
            "通行止め（一部区間解除）",
        ),
        *("通行止め（3月10日解除の予定）", "全面通行止め、解除時期未定", "24時間全面通行止め"),
        *("車道・歩道とも全面通行止め", "片側交互通行→全面通行止め", "災害 通行止"),
        *("全面通行止め（緊急車両も通行不可）", "closed, to be reopened", "一部解除"),
    ],
    "lifted": [
        "通行止め解除（緊急車両以外も通行可）",
        "通行止め（解除）",
        "片側交互通行解除",
        "Reopened",
    ],
    "emergency_only": ["緊急車両以外通行止め", "全面通行止め（緊急車両を除く）"],
    "one_lane": ["全面通行止めから片側交互通行に変更", "片側交互通行（解除未定）"],
    "partial": ["大型車 通行止め", "通行止め（夜間）", "時間通行止め", "歩道通行止め"],
}


@pytest.mark.parametrize("meaning", MEANINGS)
def test_a_remark_does_not_open_a_closed_road(meaning):
    assert [words for words in MEANINGS[meaning] if meaning_of(words) != meaning] == []


def road(name, *places, **more):
    given = {"link_id": name, "road_name": name, "road_class": "prefectural", "lanes": 2} | more
    return feature([at(*place) for place in places], **given)


def network(study, roads, **settings):
    """Its roads are hardly shaken, so only what is known closes them."""
    study.dataset("roads", "roads", "roads.geojson", layer(*roads))
    study.dataset("map", "hazard_map", "map.csv", "mesh_code,jma_intensity\n5339,0\n")
    study.content["datasets"]["map"]["occurred_at"] = STRUCK
    if "places" not in settings:
        settings["routes"] = {"r": {"from": at(0), "to": at(4)}}
    given = {"roads": "roads", "shaking": "map", "samples": 10} | settings
    return study.step("analyses", "a", "road_recovery", **given)


def closure(*places, **said):
    shape = ([at(*p) for p in places],) if len(places) > 1 else (at(*places[0]), "Point")
    return feature(*shape, **{"closed_at": STRUCK, **CONSTANTS} | said)


MAIN = [road("south", (0,), (2,), road_name="本線"), road("north", (2,), (4,), road_name="本線")]
SIDE = road("側線", (0,), (0, 60), (4, 60), (4,), road_number="7")


@pytest.mark.parametrize(
    ("record", "closed", "warning"),
    [
        (closure((1, 10), road_name="県道7号"), ["側線"], None),
        (closure((1, 50), road_name="本線"), ["south"], None),
        (closure((1, 10), road_name="山手線"), [], "not_its_road"),
        (closure((1, 28)), ["south"], "road_in_doubt"),
        (closure((0.2,), (2.3,)), ["south"], "closures_overrun"),
        (closure((1.7,), (2.09,)), ["south"], None),
        (closure((1,), 規制内容="通行止", 規制状況="解除"), [], "closures_lifted"),
        (closure((1,), (3,)), ["north", "south"], None),
        (closure((1,), (1, -400)), [], "not_its_road"),
        (closure((1, -20), road_class="municipal"), [], "not_its_road"),
        (closure((900,), road_class="農道"), [], "known_off_network"),
        (closure((1,), restriction="片側交互通行止め"), [], "lesser_restriction"),
        (closure((1,), restriction="緊急車両のみ通行可"), ["south"], "lesser_restriction"),
        (closure((1,), restriction="調査中"), ["south"], "restriction_unknown"),
    ],
    ids=[
        *("number", "name", "other road", "between two", "overrun", "short overrun", "status"),
        *("two links", "side road"),
        *("other class", "far", "one lane", "emergency", "unknown word"),
    ],
)
def test_a_closure_closes_its_own_road(study, record, closed, warning):
    study.dataset("told", "closure_records", "told.geojson", layer(record))
    network(study, [*MAIN, SIDE], known="told").compute()
    shut = "select link_id from results.link_risk where closure_probability > 0.5 order by 1"
    assert [link for (link,) in study.rows(shut)] == closed
    codes = {code for (code,) in study.rows("select code from audit.notes")}
    assert warning in codes if warning else codes.isdisjoint(["road_in_doubt", "not_its_road"])


def test_a_closure_closes_both_sides_of_a_dual_carriageway(study):
    sides = [
        road(side, *places, road_name="本線", oneway="yes")
        for side, places in (("up", [(0,), (4,)]), ("down", [(4,), (3.9, 25), (0.1, 25), (0,)]))
    ]
    study.dataset("told", "closure_records", "told.geojson", layer(closure((1,), (2,))))
    network(study, sides, known="told").compute()
    assert study.value("select min(closure_probability) from results.link_risk") == pytest.approx(1)


def test_places_and_bridges_join_roads_that_they_can_be_on(study):
    roads = [
        road("谷線", (0,), (4,)),
        road("山自動車道", (0,), (0.2, 400), (4, 400), road_class="national"),
        road("峠線", (0,), (0.2, -1500), (4, -1500), tunnel="峠トンネル"),
    ]
    places = {"Beside": (2, 380, ""), "Above": (2, -1500, ""), "Depot": (3, 380, "山自動車道")}
    rows = ("{},{},{},{}\n".format(n, *at(km, m), own) for n, (km, m, own) in places.items())
    study.dataset("p", "sites", "p.csv", "site,lon,lat,路線名\n" + "".join(rows))
    study.dataset("h", "sites", "h.csv", "site,lon,lat\nTown,{},{}\n".format(*at(0)))
    bridges = "橋梁名,lon,lat,路線名\n一の橋,{0},{1},谷線\n跨道橋,{0},{1},市道1号線\n"
    study.dataset("b", "bridges", "b.csv", bridges.format(*at(1, 5)))
    study.content["datasets"]["curves"] = {
        "kind": "fragility_curves",
        "library": "hazus_road_bridges",
    }
    given = {"bridges": "b", "bridge_curves": "curves", "bridge_structure": "HWB3"}
    network(study, roads, places="p", hubs="h", **given).compute()
    joined = study.rows(
        "select site, road from results.isolation where status = 'joined' order by 1"
    )
    assert joined == [("Beside", "谷線"), ("Depot", "山自動車道")]
    passed = str(study.rows("select message from audit.notes where code = 'not_its_road'"))
    assert "Above, 0 m from 峠線" in passed and "跨道橋" in passed and "一の橋" not in passed


@pytest.mark.parametrize(
    ("tags", "links"),
    [
        ({"barrier": "bollard"}, 2),
        ({"barrier": "gate", "locked": "yes"}, 2),
        ({"barrier": "lift_gate", "motor_vehicle": "private"}, 2),
        ({"barrier": "gate"}, 1),
        ({"barrier": "toll_booth"}, 1),
        ({"barrier": "bollard", "access": "no", "motorcar": "yes"}, 1),
    ],
)
def test_a_barrier_cuts_the_road_unless_cars_may_pass(study, tags, links):
    said = "".join(f"<tag k='{key}' v='{value}'/>" for key, value in tags.items())
    nodes = "".join(
        f"<node id='{n}' lon='130.{n}' lat='32'>{said * (n == 2)}</node>" for n in (1, 2, 3)
    )
    way = "<way id='9'><nd ref='1'/><nd ref='2'/><nd ref='3'/><tag k='highway' v='primary'/></way>"
    study.dataset("roads", "roads", "r.osm", f"<osm version='0.6'>{nodes}{way}</osm>").compute()
    ends = study.rows("select from_node, to_node from inputs.road_links")
    assert len({node for pair in ends for node in pair}) == 2 * links


def test_mlits_urban_expressways_and_designated_cities_roads(study):
    roads = (feature([at(0, 99 * n), at(1, 99 * n)], N10_003=n, N10_004=f"{n}番線") for n in (2, 5))
    study.dataset("roads", "roads", "n10.geojson", layer(*roads)).compute()
    read = "select road_class, capacity_veh_day, expressway from inputs.road_links order by 1"
    assert study.rows(read) == [("national", 36_000, True), ("prefectural", 24_000, False)]


def lists(study, *days):
    for day, rows in enumerate(days, 2):
        study.write(f"lists/203001{day:02}_0900.geojson", layer(*rows))
    return study.dataset("c", "closure_records", "lists", daily_lists=True).compute()


ENDS = "select day(last_seen_at), day(reopened_by) from inputs.closure_records order by 1"


def test_a_closure_that_is_redrawn_split_and_eased_is_one(study):
    whole, parts = (
        closure((0,), (9,)),
        [closure((0,), (2,)), closure((6,), (7,), closed_at="2030-01-03")],
    )
    eased = closure((6,), (7,), restriction="片側交互通行")
    lists(study, [whole], parts, parts[1:], [eased])
    assert study.rows(ENDS) == [(4, 5)]
    assert study.rows("select day(closed_at), round(length_km) from inputs.closure_records") == [
        (1, 1)
    ]


def test_a_road_that_is_lifted_and_closed_again_has_two_closures(study):
    shut, lifted = closure((0,), (1,)), closure((0,), (1,), restriction="通行止め解除")
    again = closure((0,), (1,), closed_at="2030-01-04 08:00")
    assert lists(study, [shut], [lifted], [lifted, again], [again]).rows(ENDS) == [
        (2, 3),
        (5, None),
    ]


def test_in_one_table_a_notice_ends_the_closure_at_its_place(study):
    rows = [
        closure((1,)),
        closure((5,)),
        closure((1,), closed_at="2030-01-03 09:00", restriction="解除"),
        closure((5,), closed_at="2030-01-03 09:00", restriction="解除予定"),
    ]
    study.dataset("c", "closure_records", "c.geojson", layer(*rows)).compute()
    ends = study.rows("select reopened_at from inputs.closure_records order by lat, closed_at")
    assert ends == [(datetime(2030, 1, 3),), (None,), (None,)]


def test_a_line_stays_closed_until_notices_have_lifted_all_of_it(study):
    rows = [
        closure((0,), (6,), road_name="本線"),
        closure((0,), (4,), closed_at="2030-01-03 09:00", restriction="解除"),
        closure((4,), (6,), closed_at="2030-01-05 09:00", restriction="解除"),
    ]
    ends = "select day(reopened_at) from inputs.closure_records"
    study.dataset("c", "closure_records", "c.geojson", layer(*rows[:2]))
    assert study.compute().rows(ends) == [(None,)]
    assert "feature 1 (本線)" in study.note("lifted_in_part")[0]
    study.dataset("c", "closure_records", "c.geojson", layer(*rows))
    assert study.compute().rows(ends) == [(5,)]


@pytest.mark.parametrize(
    ("shut", "place", "words", "warning"),
    [
        ([(1,)], 1.03, "片側交互通行解除", "lifted_nearby"),
        ([(1,)], 1.1, "解除", "lifted_nearby"),
        ([(0,), (4,)], 1, "片側交互通行", "lifted_in_part"),
    ],
)
def test_a_notice_of_something_else_ends_no_closure(study, shut, place, words, warning):
    rows = closure(*shut), closure((place,), closed_at="2030-01-03 09:00", restriction=words)
    study.dataset("c", "closure_records", "c.geojson", layer(*rows)).compute()
    ends = "select reopened_by from inputs.closure_records where restriction is null"
    assert study.rows(ends) == [(None,)] and "feature 1" in study.note(warning)[0]


def test_a_place_that_passes_over_its_nearest_road_is_named(study):
    roads = [road("near", (0,), (2,)), road("beyond the gate", (2.02,), (4,))]
    study.dataset("p", "sites", "p.csv", "site,lon,lat\nFarm,{},{}\n".format(*at(2.15, 10)))
    study.dataset("h", "sites", "h.csv", "site,lon,lat\nTown,{},{}\n".format(*at(0)))
    network(study, roads, places="p", hubs="h").compute()
    assert "Farm, 150 m from near" in study.note("road_in_doubt")[0]


def test_a_notice_whose_time_cannot_be_read_is_refused(study):
    rows = [closure((1,)), closure((1,), closed_at="3rd, noon", restriction="解除")]
    problems = study.dataset("c", "closure_records", "c.geojson", layer(*rows)).problems()
    assert "feature 2" in problems and "closed_at must be" in problems


def test_defaults_fill_blanks_constants_warn_and_where_excludes(study):
    rows = [
        {"経度": 139, "緯度": 35, "開始日時": start, "理由": why}
        for start, why in (("2030/1/5 9:00", "災害"), (None, "災害"), ("2030/1/7 9:00", "工事"))
    ]
    given = {"constants": CONSTANTS, "where": {"理由": {"not": "工事"}}}
    study.dataset("c", "closure_records", "c.json", json.dumps(rows), **given)
    study.content["datasets"]["c"]["defaults"] = {"closed_at": STRUCK}
    days = "select day(closed_at) from inputs.closure_records order by 1"
    assert study.compute().rows(days) == [(1,), (5,)]
    given["constants"] = CONSTANTS | {"closed_at": STRUCK}
    assert study.dataset("c", "closure_records", "c.json", **given).compute().rows(days) == [
        (1,),
        (1,),
    ]
    assert "overwrites 1 cell of its column '開始日時'" in study.note("column_replaced")[0]
