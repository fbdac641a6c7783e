"""Loops, branches, shared track and registers, on synthetic lines whose lengths are plain."""

import numpy as np
import pytest

from quakeline.models.rail.register import flattened
from support import EVENTS, at, feature, layer

# A metre of viaduct loses 1 in this shaking, and one of earthwork 1,000.
STATES = "structure,state,measure,median,beta,loss,per_length_m\n" + "".join(
    f"{name},major,pgv_cm_s,100,0.4,{loss},1\n"
    for name, loss in (("viaduct", 2), ("earthwork", 2000))
)
# In km north and east.
PLACES = {"A": (0, 0), "B": (2, 0), "C": (4, 0), "D": (7, 0), "E": (2, 2), "F": (2, 3), "G": (4, 2)}


def point(place):
    north, east = PLACES.get(place, place)
    return at(north, 1000 * east)


def track(*ways, line="L", structure="viaduct"):
    return [feature(list(map(point, way)), line=line, structure=structure) for way in ways]


def table(names, km=None):
    rows = ("L,{},{},{},".format(name, *point(name)) for name in names)
    posts = km or [""] * len(names)
    return "line,station,lon,lat,km\n" + "".join(
        f"{r}{k}\n" for r, k in zip(rows, posts, strict=True)
    )


def points(names):
    return layer(*(feature(point(name), "Point", station=name) for name in names))


def line(study, features, stations=None, register=None, annual=True, **settings):
    study.dataset("states", "damage_states", "states.csv", STATES)
    study.step("models", "rail", "aggregate_loss", damage_states="states")
    study.dataset("lines", "lines", "lines.geojson", layer(*features))
    if stations:
        file = "stations.geojson" if stations.startswith("{") else "stations.csv"
        study.dataset(settings.setdefault("stations", "stations"), "stations", file, stations)
    if register:
        study.dataset(settings.setdefault("structures", "k"), "structures", "k.csv", register)
    if annual:
        study.dataset("sources", "source_model", "events.csv", EVENTS)
        settings |= {"sources": "sources", "ground": 1.5}
    else:
        study.dataset("map", "hazard_map", "map.csv", "mesh_code,pgv_cm_s\n5339,100\n")
        settings["shaking"] = "map"
    given = {"lines": "lines", "loss_model": "rail", "samples": 2} | settings
    return study.step("analyses", "risk", "line_loss", **given)


def stretches(study, name="L"):
    query = "select from_station || to_station, from_km, length_km from results.stretch_risk"
    rows = study.rows(f"{query} where line = '{name}'")
    return {pair: (round(post, 1), round(km, 1)) for pair, post, km in rows}


def losses(study):
    return dict(study.compute().rows("select subject, mean_loss from results.scenario_loss"))


MAIN = {"AB": (0, 2), "BC": (2, 2), "CD": (4, 3)}
BRANCHED = MAIN | {"BE": (2, 2), "EF": (4, 1)}
RING = {"BC": (0, 2), "CG": (2, 2), "GE": (4, 2), "EB": (6, 2)}
SIX = {"AB": (0, 2), "BC": (2, 2), "CG": (4, 2), "GE": (6, 2), "EB": (8, 2)}


@pytest.mark.parametrize(
    ("ways", "stations", "expected"),
    [
        (["AD", "BF"], table("ABCDBEF"), BRANCHED),
        (["AD", "BF"], table("ABCDFE"), BRANCHED),
        (["AD", "ABF"], points("AFCEDB"), BRANCHED),
        (["BCGEB"], table("BCGE"), RING),
        (["BCGEB"], points("BGCE"), RING),
        (["AC", "CGEB"], table("ABCGEB"), SIX),
        (
            ["AC", "CGEB"],
            points("GECBA"),
            {"AB": (0, 2), "BE": (2, 2), "EG": (4, 2), "GC": (6, 2), "CB": (8, 2)},
        ),
        (
            [[(0, -0.03), (7, -0.03)], [(1.6, -0.03), "B", "F"]],
            points("ABCDEF"),
            BRANCHED | {"AB": (0, 2.4)},
        ),
        (
            ["AD", [(3.5, 0), (3.5, 2), "G"]],
            table("ABCDBG"),
            MAIN | {"BG": (2, 2.5)},
        ),
        (
            ["AD", "BF", ["B", (2.02, 0.1), (2.02, 2.9), "F"]],
            points("ABCDEF"),
            MAIN | {"BE": (2, 4), "EF": (4, 2)},
        ),
        (
            [[(-1.3, 0), "D"], ["B", (2, 4)]],
            table("ABCDBEF"),
            BRANCHED | {"(start)A": (-1.3, 1.3), "F(end)": (5, 1)},
        ),
    ],
    ids=[
        *("branch", "branch from its far end", "branch drawn over its trunk", "open ring"),
        *(
            "ring of points",
            "six",
            "six of points",
            "junction nearer its branch",
            "fork between stations",
            "double branch",
            "tails",
        ),
    ],
)
def test_every_station_has_its_stretches(study, ways, stations, expected):
    assert stretches(line(study, track(*ways), stations).compute()) == expected


def feed(study, trips, shapes=None):
    """`trips` are by route. With `shapes`, each is so many metres east of the one before."""
    runs = [(route, calls) for route, own in trips.items() for calls in own]
    files = {
        "routes": ["route_id,route_type", *(f"{route},2" for route in trips)],
        "trips": ["route_id,trip_id,shape_id", *(f"{r},{r}{c},{r}{c}" for r, c in runs)],
        "stops": ["stop_id,stop_name,stop_lon,stop_lat"],
        "stop_times": ["trip_id,stop_id,stop_sequence"],
    }
    files["stops"] += ["{0},{0},{1},{2}".format(name, *point(name)) for name in PLACES]
    files["stop_times"] += [f"{r}{c},{stop},{n}" for r, c in runs for n, stop in enumerate(c)]
    if shapes is not None:
        files["shapes"] = ["shape_id,shape_pt_lon,shape_pt_lat,shape_pt_sequence"] + [
            "{}{},{},{},{}".format(r, c, *at(PLACES[s][0], 1000 * PLACES[s][1] + shapes * k), n)
            for k, (r, c) in enumerate(runs)
            for n, s in enumerate(c.replace("AF", "ABF"))
        ]
    for name, rows in files.items():
        study.write(f"feed/{name}.txt", "\n".join(rows))
    study.dataset("lines", "lines", "feed", constants={"structure": "viaduct"})
    return study.dataset("stations", "stations", "feed")


@pytest.mark.parametrize("shapes", [None, 3])
def test_a_routes_track_is_all_that_its_trips_cover_once(study, shapes):
    line(study, [], table("AB"))
    feed(study, {"L": ["ABCD", "DCBA", "AD", "FEB", "AF", "BCB"]}, shapes)
    assert stretches(study.compute()) == BRANCHED


@pytest.mark.parametrize("shapes", [None, 4])
@pytest.mark.parametrize("trips", [["ABD", "ACD"], ["ABC", "DA"], ["AB", "AC", "BD"]])
def test_stations_are_in_order_though_no_trip_calls_at_all(study, trips, shapes):
    line(study, [], table("AB"))
    assert stretches(feed(study, {"L": trips}, shapes).compute()) == MAIN


def test_a_shape_that_runs_beside_another_for_part_of_a_hop_shares_that_part(study):
    line(study, [], table("AB"), annual=False)
    feed(study, {"L": ["ACD"], "M": ["AF"]}, shapes=5)
    expected = {"L": 7000, "M": 5000, "(all)": 10_000}
    assert losses(study) == pytest.approx(expected, rel=0.005)


def test_a_bad_shape_matters_only_if_a_railway_uses_it(study):
    line(study, [], table("AB"))
    feed(study, {"L": ["ABCD"]}, shapes=0)
    shapes = (study.folder / "feed/shapes.txt").read_text()
    study.write("feed/shapes.txt", shapes + "\nbus,,,9")
    assert stretches(study.compute()) == MAIN
    study.write("feed/shapes.txt", shapes + "\nLABCD,,,9")
    assert "shapes.txt, row 6" in study.problems()


def test_a_line_that_crosses_itself_keeps_every_stretch(study):
    way = ["A", (0, 2), "E", "B", (-2, 0), (-2, -2), (0, -2), "A"]
    names = {"P": (0, 2), "E": "E", "B": "B", "Q": (-2, 0), "R": (-2, -2), "S": (0, -2)}
    rows = "".join("L,{},{},{}\n".format(name, *point(at)) for name, at in names.items())
    found = stretches(line(study, track(way), "line,station,lon,lat\n" + rows).compute())
    assert (found["BQ"], found["SP"]) == ((4, 4), (12, 4))


@pytest.mark.parametrize("shapes", [None, 3])
def test_routes_that_share_track_each_have_it_and_the_total_has_it_once(study, shapes):
    line(study, [], table("AB"), annual=False)
    feed(study, {"L": ["ABCD"], "M": ["ABEF"], "X": ["AD"]}, shapes)
    expected = {"L": 7000, "M": 5000, "X": 7000, "(all)": 10_000}
    assert losses(study) == pytest.approx(expected, rel=0.005)
    assert study.note("shared_track")[1] == pytest.approx(9, abs=0.05)


@pytest.mark.slow
def test_shared_track_is_once_in_a_years_totals_its_views_and_its_works(study):
    work = {"retrofits": {"j": {"cost_per_m": 1e-6, "strength": 2}}, "budgets": 1e9}
    figures = (
        "select annual_expected_loss from results.portfolio_summary",
        "select length_km from results.portfolio_summary",
        "select sum(annual_expected_loss) from annual_losses",
        "select sum(annual_expected_loss) from loss_sources",
        "select cost from results.programmes",
        "select annual_saving from results.programmes",
    )
    apart = line(study, track("AD") + track("BF", line="M"), **work).refresh()
    expected = list(map(apart.value, figures))
    line(study, track("AD") + track("ABF", line="M"), **work).refresh()
    assert list(map(study.value, figures)) == pytest.approx(expected, rel=2e-3)
    assert study.value("select length_km from results.line_summary where line = 'M'") > 4.99


@pytest.mark.parametrize(
    "register",
    [
        "line,from_km,to_km,structure\nL,0,0.4,高架\nL,0.4,2,地平\nL,1,1.05,PC桁式高架橋\n",
        "線名,キロ程,構造\nL,0k000m～0k400m,高架\nL,0k400m〜2k,素地\nL,1K000M-1K050M,高架\n",
        "線名,キロ程,延長(m),種別\nL,0+000,400,高架\nL,0+400,1600,高盛土\nL,1+000,50,高架\n",
        "線名,中心キロ程,延長(m),種別\nL,0k200,400,高架\nL,1.2k,1600,切取\nL,1k025m,50,高架\n",
        "line,from_km,to_km,length_m,structure\nL,0,.4,,高架\nL,.4,2,1550,盛土\nL,1,1.05,,高架\n",
        "線名,キロ程,延長(m),種別\n,km,m,\nL,0,400,高架\nL,0.4,1600,盛土\nL,1,50,高架\n",
        "線名,自,至,構造\nL,2,0.4,盛土区間\nL,1.05,1,高架橋（桁式）\nL,0キロ400メートル,0,高架部\n",
        "線名,キロ程,実延長(m),種別\nL,2,950,盛土\nL,1.05,50,高架\nL,1,600,切取\nL,.4,400,高架\n",
        "線名,キロ程,延長(m),種別\nL,0,400,高架\nL,.4,620,盛土\nL,1,50,高架\nL,1.02,980,切取\n",
        "line,from_km,to_km,structure\nL,0,.45,高架\nL,.45,.3,断鎖\nL,.3,1.85,盛土\n",
    ],
    ids=[
        *("posts", "ranges", "lengths", "centres", "length less its bridge", "units said twice"),
        *("descending", "descending lengths", "a bridge over a joint", "posts repeat"),
    ],
)
def test_a_register_is_read_as_it_is_kept(study, register):
    stations = table("AB", [0, 1.85] if "断鎖" in register else None)
    line(study, track("AB"), stations, register, annual=False)
    assert losses(study)["L"] == pytest.approx(450 + 1000 * 1550, rel=1e-5)


@pytest.mark.parametrize(
    ("ways", "km", "rows", "loss", "said"),
    [
        (["AC"], [0, 2.3, 4.3], "0,4.3,earthwork", 4300e3, "A–B (2.30 km against 2.00)"),
        (["AC"], None, "0,4.4,earthwork", 4400e3, "B–C (2.40 km against 2.00)"),
        (["AC"], None, "0,3,earthwork", 3000e3 + 1000, "B–C (1.00 km against 2.00)"),
        (["AC"], [0, 5, 7], "0,1,earthwork\nL,4,7,viaduct", 1000e3 + 3000, "A–B (5.00 km against"),
        (["AC"], [0, 5, 7], "0,7,earthwork\nL,1,4,断鎖", 4000e3, "A–B (5.00 km against 2.00)"),
        (["AB", [(3.5, 0), "C"]], None, "0,4,earthwork", 4000e3, "B–C (2.00 km against 0.50)"),
        (
            ["AC", [(0, 0.005), (4, 0.005)]],
            None,
            "0,4,earthwork",
            4000e3,
            "km of track is drawn beside",
        ),
    ],
    ids=["longer", "past the end", "short", "posts skip", "a row for the skip", "hole", "double"],
)
def test_the_register_gives_the_length_and_a_difference_is_named(study, ways, km, rows, loss, said):
    register = f"line,from_km,to_km,structure\nL,{rows}\n"
    line(study, track(*ways), table("ABC", km), register, annual=False)
    assert losses(study)["L"] == pytest.approx(loss, rel=1e-5)
    assert said in str(study.rows("select message from audit.notes where level != 'info'"))
    caveat = study.value("select caveat from audit.notes where code = 'kilometres'")
    assert (caveat is None) == bool(km)


def test_the_worst_shortfall_is_named_first_and_a_line_with_no_register_once(study):
    register = "line,from_km,to_km,structure\nL,0,3,earthwork\n"
    line(study, track("AD") + track("EF", line="M"), table("ABCD"), register, annual=False)
    short = study.compute().note("register_short")[0]
    assert "C–D (0.00 km against 3.00), L, B–C (1.00 km against 2.00)." in short
    assert "no row for M," in study.note("register_lacks_line")[0]


def test_posts_may_start_again_at_a_station(study):
    register = "line,from_km,to_km,structure\nL,100,102,earthwork\nL,0,0.5,earthwork\n"
    line(study, track("AC"), table("ABBC", [100, 102, 0, 2]), register, annual=False)
    assert losses(study)["L"] == pytest.approx(2500e3 + 1500, rel=1e-5)


@pytest.mark.parametrize("row", ["1.6,2.7,", "1.6,2.7,800", "1.6,,800"])
def test_a_row_may_cross_posts_that_skip_at_a_station(study, row):
    register = f"line,from_km,to_km,length_m,structure\nL,{row},earthwork\n"
    line(study, track("AC"), table("ABBC", [0, 2, 2.3, 4.3]), register).compute()
    query = "select structure, sum(length_m) from results.segment_risk group by from_station, 1"
    halves = [("earthwork", pytest.approx(400))] * 2 + [("viaduct", pytest.approx(1600, 1e-3))] * 2
    assert sorted(study.rows(query)) == halves


def test_a_row_whose_posts_occur_twice_is_named(study):
    register = "line,from_km,to_km,structure\nL,0.2,0.5,earthwork\n"
    line(study, track("AC"), table("ABBC", [0, 2, 0, 2]), register, annual=False)
    assert "L 0.2–0.5 km" in study.compute().note("posts_twice")[0]


def test_two_words_for_one_sort_stay_apart(study):
    register = "line,from_km,to_km,structure\nL,0,0.5,掘割\nL,0.5,2,切取\n"
    work = {"structure": "掘割", "cost_per_m": 1e-3, "strength": 2}
    line(study, track("AB"), table("AB"), register, retrofits={"j": work}, budgets=1e9).compute()
    assert study.value("select length_m from results.programme_works") == pytest.approx(500)
    assert "doesn't cover 切取" in study.note("own_names_apart")[0]


def test_a_work_goes_by_the_users_own_name_for_a_structure(study):
    register = "line,from_km,to_km,structure\nL,0,0.5,盛土A\nL,0.5,2,盛土B\n"
    work = {"structure": "盛土B", "cost_per_m": 1e-3, "strength": 2}
    line(study, track("AB"), table("AB"), register, retrofits={"j": work}, budgets=1e9)
    mapped = dict.fromkeys(("盛土A", "盛土B"), "earthwork")
    study.content["datasets"]["k"]["values"] = {"structure": mapped}
    bought = "select name, length_m from results.programme_works"
    assert study.compute().rows(bought) == [("L, A–B, 盛土B", pytest.approx(1500))]
    work["structure"] = "切取"
    assert "has no '切取'" in study.problems()


@pytest.mark.parametrize("seed", range(10))
def test_nested_rows_come_to_what_painting_each_metre_does(seed):
    luck, rows = np.random.default_rng(seed), [(0, 1000)]
    for _ in range(4):
        start, end = rows[-1]
        rows.append(
            tuple(np.sort(luck.choice(np.arange(start + 1, end), 2, replace=end - start < 3)))
        )
        if rows[-1][1] - rows[-1][0] < 4:
            break
    painted = np.zeros(1000, int)
    for row, (start, end) in enumerate(rows):
        painted[start:end] = row
    pieces = flattened(*np.array(rows).T / 1000, np.full(len(rows), np.nan))
    assert np.bincount(pieces.row, pieces.length_m) == pytest.approx(np.bincount(painted))
