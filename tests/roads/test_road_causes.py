"""Roads and bridges under ground failure and tsunami, against closed forms."""

from itertools import pairwise

import numpy as np
import pytest
import shapely
from scipy import integrate, stats

from quakeline.models.geometry.earth import GEOD
from support import EVENTS, feature, layer

# A road runs east through 16 grid squares: 8 of fill, and then 8 of mountain.
WIDTH, LAT = 1 / 320, 35.001
SQUARE_KM = GEOD.inv(139, LAT, 139 + WIDTH, LAT)[2] / 1000
PER_KM = stats.norm.cdf(5.8, 7.47, 0.92)
OUTLASTS = stats.lognorm(2.03, scale=np.exp(2.13)).sf
SLIDES, LIQUEFIES = 0.08, 0.05
NO_SHAKING = {"scale": {"closures": 1e-12}}
CURVES = (
    "structure,state,measure,median,beta,days_median,days_beta\n"
    "old,1,pgv_cm_s,100,0.5,200,0\nold,1,pgd_cm,30,0.5,100,0\nold,1,depth_m,3,0.5,300,0\n"
    "new,1,pgv_cm_s,400,0.5,200,0\n"
)
PGV = 10 ** ((5.8 - 2.68) / 1.72)


def east(squares):
    return [139 + squares * WIDTH, LAT]


def road(*cuts, name="Main", lat=LAT, **more):
    given = {"road_name": name, "road_class": "prefectural", "lanes": 2, **more}
    return [
        feature([[east(a)[0], lat], [east(b)[0], lat]], link_id=f"{name}{a}", **given)
        for a, b in pairwise(cuts)
    ]


def box(west, until, **properties):
    a, b = east(west)[0], east(until)[0]
    return feature(
        [[(a, 34.9), (b, 34.9), (b, 35.1), (a, 35.1), (a, 34.9)]], "Polygon", **properties
    )


def coast(study, roads=None, correlation=0, **settings):
    study.dataset("roads", "roads", "roads.geojson", layer(*(roads or road(0, 8, 16))))
    study.dataset("map", "hazard_map", "map.geojson", layer(box(-9, 30, jma_intensity=5.8)), mw=7)
    study.dataset("sea", "hazard_map", "sea.geojson", layer(box(0, 2, depth_m=3)))
    land = layer(box(-9, 8, landform=20), box(8, 30, landform=1))
    study.dataset("land", "terrain", "land.geojson", land)
    header = "landform,jma_intensity,probability,displacement_cm\n"
    for kind, rows in (
        ("landslide", f"1,4,{SLIDES},100\n20,4,0,100\n"),
        ("liquefaction", f"1,4,0,30\n20,4,{LIQUEFIES},30\n"),
    ):
        study.dataset(f"{kind}_table", "failure_probabilities", f"{kind}.csv", header + rows)
        given = {"probabilities": f"{kind}_table", "correlation": correlation}
        study.step("models", kind, kind, terrain="land", **given)
    study.dataset("places", "sites", "places.csv", "site,lon,lat\nEnd,{},{}\n".format(*east(16)))
    study.dataset("hubs", "sites", "hubs.csv", "site,lon,lat\nTown,{},{}\n".format(*east(0)))
    given = {"roads": "roads", "shaking": "map", "places": "places", "hubs": "hubs"}
    given |= {"ground_failure": ["landslide", "liquefaction"], "samples": 4000}
    return study.step("analyses", "a", "road_recovery", **given | settings)


def with_bridge(study, structure="old", squares=1.5, **settings):
    rows = "bridge,lon,lat,structure,length_m\nSpan,{},{},{},0.001\n"
    study.dataset("bridges", "bridges", "bridges.csv", rows.format(*east(squares), structure))
    study.dataset("curves", "fragility_curves", "curves.csv", CURVES)
    return coast(study, bridges="bridges", bridge_curves="curves", **settings)


def annually(**more):
    own = {"shaking": None, "sources": "sources", "ground": 1.0}
    return own | {"variability": {"sigma_log10": 0}} | more


def with_sources(study):
    rows = "\nnear,0.01,7.2,crustal,139.03,35.01,8\nfar,0.002,8.5,interplate,139,29,20\n"
    return study.dataset("sources", "source_model", "events.csv", EVENTS.splitlines()[0] + rows)


def hazus(cm, day):
    """The chance that an urban road, moved so far, is closed on a day: 6, 12 and 24 inches."""
    inches = np.select([day < 2, day < 9, day < 70], [6, 12, 24], np.inf)
    with np.errstate(divide="ignore"):
        return stats.norm.cdf(np.log(cm / 2.54 / inches) / 0.7)


def on_ground(day, slides=SLIDES, cm=100):
    """The chance that failed ground leaves all the road open."""
    return (1 - slides * hazus(cm, day)) ** 8 * (1 - LIQUEFIES * hazus(30, day)) ** 8


def days_of(closed):
    ends = np.log([1e-6, 2, 9, 70, 100, 200, 300, 1e9])
    logs = np.linspace(ends[:-1] + 1e-9, ends[1:] - 1e-9, 800)
    return integrate.trapezoid(closed(np.exp(logs)) * np.exp(logs), logs, axis=0).sum()


def near(study, query, expected, slack=0.0):
    [(value, error)] = study.rows(query)
    assert value == pytest.approx(expected, abs=3.5 * error + slack * expected)
    assert error < 0.1 * expected


def by_cause(study, query):
    return dict(study.rows(f"select cause, {query}"))


def test_failed_squares_close_a_road_by_hazus_beside_the_closure_model(study):
    coast(study, road(0, 16), cost_per_closure=10).compute()

    def closed(day):
        return 1 - on_ground(day) * np.exp(-16 * SQUARE_KM * PER_KM * OUTLASTS(day))

    link = "select closure_probability, expected_days_closed from results.link_risk"
    assert study.rows(link)[0] == pytest.approx((closed(0), days_of(closed)), rel=1e-3)
    near(study, "select probability, probability_se from results.isolation", closed(0))
    near(study, "select expected_days, expected_days_se from results.isolation", days_of(closed))
    alone = {
        "shaking": 16 * SQUARE_KM * PER_KM,
        "landslide": 8 * SLIDES * hazus(100, 0),
        "liquefaction": 8 * LIQUEFIES * hazus(30, 0),
    }
    chances = {cause: 1 - (1 - count / 8) ** 8 for cause, count in alone.items()}
    chances["shaking"] = -np.expm1(-alone["shaking"])
    assert by_cause(study, "probability from results.asset_causes") == pytest.approx(chances, 1e-3)
    for cause, count in alone.items():
        own = f"select mean_loss, mean_loss_se from results.loss_by_cause where cause = '{cause}'"
        near(study, own, 10 * count)
    days = by_cause(study, "expected_days from results.days_by_cause where subject = 'End'")
    assert sum(days.values()) == pytest.approx(
        study.value("select expected_days from results.isolation")
    )
    assert "liquefaction and landslide" in study.note("closures_overlap")[0]
    assert "hazus_roads" in study.note("hazus_roads")[0]


def test_a_stop_goes_to_the_cause_that_sets_it_and_not_to_one_elsewhere_that_ends_with_it(study):
    routes = {"hills": {"from": east(8), "to": east(16)}}
    coast(study, routes=routes, flow_loss_limits=[1], samples=10_000, **NO_SHAKING).compute()
    of_route = by_cause(study, "share from results.days_by_cause where subject = 'hills'")
    assert of_route == {"shaking": 0, "liquefaction": 0, "landslide": 1}
    # Each cause's longest closure is of 0, 2, 9 or 70 days. A tie goes either way.
    times = np.array([0, 2, 9, 70])
    slid, sank = (
        np.diff((1 - chance * hazus(cm, times)) ** 8, prepend=0)
        for chance, cm in ((SLIDES, 100), (LIQUEFIES, 30))
    )
    tied, longer = (times * slid * sank).sum(), times * sank @ (slid.cumsum() - slid)
    days = by_cause(study, "expected_days from results.days_by_cause where subject = 'End'")
    assert longer < days["liquefaction"] < longer + tied


def test_cutting_a_road_into_more_links_changes_no_draw(study):
    crews = {"crews": 1, "working_days": {"median": 4, "beta": 0}, "crew_order": "shortest_first"}
    analyses = coast(study, cost_per_closure=1, correlation=0.4, **NO_SHAKING).content["analyses"]
    cuts = np.linspace(0, 16, 38).round(3).tolist()
    study.dataset("cut", "roads", "cut.geojson", layer(*road(*cuts)))
    analyses["b"] = analyses["a"] | {"roads": "cut"}
    analyses |= {f"crewed_{name}": own | crews for name, own in analyses.items()}
    study.compute()
    for query in (
        "select analysis, probability from results.isolation",
        "select analysis, mean_loss from results.scenario_loss",
    ):
        assert len({value for _, value in study.rows(query)}) == 1
    waits = dict(study.rows("select analysis, days from results.crew_savings where crews = 1"))
    assert waits["crewed_a"] == pytest.approx(waits["crewed_b"], rel=1e-9)

    # Squares are correlated, so each chance is a mean over what they share.
    common, weights = np.polynomial.hermite_e.hermegauss(40)

    def left_open(chance, cm, day):
        given = stats.norm.cdf((stats.norm.ppf(chance) - 0.4**0.5 * common) / 0.6**0.5)
        return (1 - hazus(cm, day)[..., None] * given) ** 8 @ weights / weights.sum()

    days = days_of(
        lambda t: (t < 70) * (1 - left_open(SLIDES, 100, t) * left_open(LIQUEFIES, 30, t))
    )
    for name in "ab":
        own = f"from results.isolation where analysis = '{name}'"
        near(study, f"select expected_days, expected_days_se {own}", days)
    hills = "select max(closure_probability) from results.link_risk where link_id = 'Main8'"
    assert study.value(hills) == pytest.approx(1 - left_open(SLIDES, 100, np.array(0)), rel=1e-3)


def test_roads_in_one_square_close_together_and_are_inspected_first(study):
    beside = 35.0015
    ends = [
        feature([east(x), [east(x)[0], beside]], link_id=f"to{x}", road_class="national", lanes=2)
        for x in (8.1, 8.9)
    ]
    roads = [*road(0, 8.1, 8.9), *road(8.1, 8.9, name="Bypass", lat=beside), *ends]
    routes = {"r": {"from": east(8.1), "to": east(8.9)}}
    only = {"places": None, "hubs": None, "routes": routes, "flow_loss_limits": [1]}
    coast(study, roads, ground_failure="landslide", **only, **NO_SHAKING)
    study.content["datasets"]["map"]["occurred_at"] = "2030-01-01 12:00"
    study.compute()
    query = (
        "select interruption_probability, interruption_probability_se from results.route_recovery"
    )
    near(study, query, SLIDES * hazus(100, 0))
    first = study.value("select probability from results.inspections where rank = 1")
    assert first == pytest.approx(SLIDES * hazus(100, 0), rel=1e-3)


def test_a_road_that_clips_a_square_has_its_share_of_the_chance(study):
    routes = {"r": {"from": east(7), "to": east(8.2)}}
    only = {"places": None, "hubs": None, "routes": routes, "flow_loss_limits": [1]}
    coast(study, road(7, 8.2), ground_failure="landslide", samples=20_000, **only, **NO_SHAKING)
    chance = SLIDES * hazus(100, 0) * 0.2 * SQUARE_KM / 0.23
    exact = study.compute().value("select closure_probability from results.link_risk")
    assert exact == pytest.approx(chance, rel=1e-3)
    query = (
        "select interruption_probability, interruption_probability_se from results.route_recovery"
    )
    near(study, query, chance)


def test_a_bridge_meets_its_curves_for_displacement_and_depth(study):
    with_bridge(study, tsunami="sea").compute()
    shaken, sunk = stats.norm.cdf(np.log(PGV / 100) / 0.5), LIQUEFIES * 0.5

    def closed(day):
        return 1 - (1 - shaken * (day < 200)) * (1 - sunk * (day < 100)) * (1 - 0.5 * (day < 300))

    [found] = study.rows(
        "select closure_probability, expected_days_closed from results.bridge_risk"
    )
    assert found == pytest.approx((closed(0), days_of(closed)), rel=2e-3)
    causes = by_cause(study, "probability from results.asset_causes where asset = 'bridge Span'")
    assert causes == pytest.approx({"shaking": shaken, "liquefaction": sunk, "tsunami": 0.5}, 2e-3)


def test_what_has_no_curve_for_a_cause_is_named(study):
    roads = [
        *road(0, 4),
        *road(4, 8, name="Causeway", bridge=True),
        *road(8, 12, name="Bore", tunnel=True),
        *road(12, 16),
    ]
    with_bridge(study, "new", roads=roads, tsunami="sea", samples=50).compute()
    said = study.rows("select message from audit.notes where code = 'cause_without_curves'")
    assert sorted(("Span" in text, "Bore" in text, text.split()[5]) for (text,) in said) == [
        (False, True, "landslide"),
        (True, False, "liquefaction"),
        (True, False, "tsunami"),
    ]
    assert "Causeway" in study.note("bridges_fail_as_road")[0]


def test_a_roads_own_curves_replace_the_librarys(study):
    own = (
        CURVES.splitlines()[0] + "\nprefectural,1,pgd_cm,100,0.5,30,1\nroad,1,pgd_cm,1,0.5,999,0\n"
    )
    study.dataset("own", "fragility_curves", "own.csv", own)
    roads = road(0, 8.5, 9.5, 16)
    coast(study, roads, road_curves="own", ground_failure="landslide", **NO_SHAKING).compute()
    days = days_of(lambda t: 1 - (1 - SLIDES * 0.5 * stats.lognorm(1, scale=30).sf(t)) ** 8)
    near(study, "select expected_days, expected_days_se from results.isolation", days)


def test_a_sources_tsunami_and_failed_ground_count_in_a_year(study):
    works = {"wall": {"cause": "tsunami", "prevents": 1, "cost_per_m": 1, "structure": "road"}}
    own = annually(tsunami={"far": "sea", "near": "sea"}, retrofits=works, budgets=1e4)
    with_bridge(with_sources(study), **own, **NO_SHAKING).compute()
    rates = "annual_rate from results.annual_asset_causes where asset = '{}'"
    assert by_cause(study, rates.format("Main8"))["landslide"] == pytest.approx(
        0.01 * 8 * SLIDES * hazus(100, 0), rel=1e-3
    )
    assert by_cause(study, rates.format("bridge Span"))["tsunami"] == pytest.approx(0.006, 1e-3)
    units = 20 * SQUARE_KM  # of 100 m, each of which closes at Torisawa's floor
    assert by_cause(study, rates.format("Main0"))["tsunami"] == pytest.approx(
        0.012 * (units * 0.55 + 0.5), rel=1e-3
    )
    shaken = by_cause(study, rates.format("bridge Span"))["shaking"] / 0.01

    def days(units):
        def far(day):  # which is too far off to be felt
            lasts = stats.lognorm(1.11, scale=np.exp(2.42)).sf(day)
            return (1 - 0.55 * lasts) ** units * (1 - 0.5 * (day < 300))

        def close(day):
            road, bridge = hazus(30, day), 0.5 * (day < 100)
            square = (1 - LIQUEFIES * (road + bridge - road * bridge)) / (1 - LIQUEFIES * road)
            return far(day) * on_ground(day) * square * (1 - shaken * (day < 200))

        return 0.002 * days_of(lambda t: 1 - far(t)) + 0.01 * days_of(lambda t: 1 - close(t))

    query = "select expected_days_per_year, expected_days_per_year_se from results.annual_isolation"
    near(study, query, days(units))
    near(study, "select days_saved, days_saved_se from results.programmes", days(units) - days(0))
    assert study.value("select cost from results.programmes") == pytest.approx(100 * units, 1e-3)


def test_a_flood_spares_its_road_from_the_rate_by_shaking_in_that_earthquake_alone(study):
    own = annually(ground_failure=None, samples=200)
    analyses = coast(with_sources(study), road(0, 2, 16), **own).content["analyses"]
    analyses |= {source: analyses["a"] | {"tsunami": {source: "sea"}} for source in ("near", "far")}
    found = study.compute().rows(
        "select analysis, annual_rate from results.annual_asset_causes "
        "where asset = 'Main0' and cause = 'shaking'"
    )
    dry = "select annual_rate from results.annual_damage where analysis = 'a' and asset = 'Main0'"
    assert dict(found) == pytest.approx({"far": study.value(dry)}, rel=1e-4)


def test_works_against_each_cause_share_a_budget_and_an_asset(study):
    works = {
        "slopes": {"cause": "landslide", "prevents": 0.5, "strength": 2, "cost_per_m": 1},
        "restrainers": {"set": {"structure": "new"}, "cost": 100},
        "piles": {"cause": "liquefaction", "structure": "bridge", "prevents": 1, "cost": 10},
    }
    with_bridge(study, roads=road(0, 16), retrofits=works, budgets=[100, 5000], **NO_SHAKING)
    chosen = study.compute().rows(
        "select budget, retrofit, cost, length_m from results.programme_works order by 1, 2"
    )
    hills_m = 8000 * SQUARE_KM
    assert [row[:2] for row in chosen] == [
        (100, "restrainers"),
        (5000, "piles + restrainers"),
        (5000, "slopes"),
    ]
    assert chosen[2][2:] == pytest.approx((hills_m, hills_m), rel=1e-4)
    shape = study.value("select geometry from results.programme_works where retrofit = 'slopes'")
    assert shapely.from_wkb(shape).bounds == pytest.approx((*east(8), *east(16)), abs=1e-7)

    def days(median, sunk, *slopes):
        def left_open(day):
            road, bridge = hazus(30, day), sunk * (day < 100)
            square = (1 - LIQUEFIES * (road + bridge - road * bridge)) / (1 - LIQUEFIES * road)
            shaken = stats.norm.cdf(np.log(PGV / median) / 0.5) * (day < 200)
            return on_ground(day, *slopes) * square * (1 - shaken)

        return days_of(lambda day: 1 - left_open(day))

    saved = "select days_saved, days_saved_se from results.programmes where budget = {}"
    # The new structure has no curves for displacement, and so keeps the old one's.
    near(study, saved.format(100), days(100, 0.5) - days(400, 0.5))
    near(study, saved.format(5000), days(100, 0.5) - days(400, 0, SLIDES / 2, 50))


def with_relief(study, roads=None, **settings):
    study.step("models", "hills", "closure", terrain="land")
    return coast(study, roads, **{"closure_model": "hills", "ground_failure": None} | settings)


def terrain_model(study):
    """Return by relief and cause the closures a km, and by cause the chance of lasting."""
    rows = study.rows(
        "select relief, detailed_cause, factor * share from models.closure_relief "
        "join models.closure_cause_shares using (relief)"
    )
    days = study.rows(
        "select detailed_cause, ln(factor), closure_share from models.closure_cause_days "
        "where closure_share > 0"
    )
    sd = np.sqrt(2.03**2 - sum(share * shift**2 for _, shift, share in days))
    lasts = {cause: stats.lognorm(sd, scale=np.exp(2.13 + shift)).sf for cause, shift, _ in days}
    return {(relief, cause): PER_KM * factor for relief, cause, factor in rows}, lasts


@pytest.mark.parametrize("variability", [None, {"sigma_log10": 0}], ids=["mapped", "drawn"])
def test_terrain_moves_closures_and_parallel_roads_slide_together(study, variability):
    beside = LAT + 0.005
    loop = feature(
        [east(8), [east(9)[0], beside], [east(16)[0], beside], east(16)],
        **{"link_id": "Loop", "road_class": "prefectural", "lanes": 2},
    )
    routes = {"hills": {"from": east(8), "to": east(16)}}
    own = {"routes": routes, "flow_loss_limits": [1], "variability": variability, "samples": 20_000}
    with_relief(study, [*road(0, 8, 16), loop], **own).compute()
    (per_km, lasts), v = (
        terrain_model(study),
        study.value("select variance from models.closure_clustering"),
    )
    km = dict(study.rows("select link_id, length_km from results.link_risk"))

    def left_open(relief, km, day):  # all are in one square, so their slides are negative binomial
        slides = km * per_km[relief, "landslide"] * lasts["landslide"](day)
        return np.exp(-km * per_km[relief, "shaking"] * lasts["shaking"](day)) * (
            1 + v * slides
        ) ** (-1 / v)

    query = "select closure_probability, expected_days_closed from results.link_risk "
    query += "where link_id = '{}'"
    for link, relief in ("Main0", "flat"), ("Main8", "mountain"):
        exact = (
            1 - left_open(relief, km[link], 0),
            days_of(lambda t, r=relief, k=km[link]: 1 - left_open(r, k, t)),
        )
        assert study.rows(query.format(link))[0] == pytest.approx(exact, rel=3e-3)

    def both_closed(day):
        one, other, together = (
            left_open("mountain", length, day)
            for length in (km["Main8"], km["Loop"], km["Main8"] + km["Loop"])
        )
        return 1 - one - other + together

    apart = (1 - left_open("mountain", km["Main8"], 0)) * (1 - left_open("mountain", km["Loop"], 0))
    assert both_closed(0) > 1.3 * apart
    query = "select {0}, {0}_se from results.route_recovery"
    near(study, query.format("interruption_probability"), both_closed(0))
    near(
        study,
        query.format("expected_days_in_horizon"),
        days_of(lambda t: both_closed(t) * (t < 365)),
        0.005,
    )


def test_a_landslide_model_replaces_the_closure_models_share_and_takes_its_days(study):
    works = {"w": {"cause": "landslide", "prevents": 1, "cost": 1, "assets": ["Main8"]}}
    analyses = with_relief(study, ground_failure="landslide").content["analyses"]
    analyses["b"] = analyses["a"] | {"ground_failure": None, "retrofits": works, "budgets": 1}
    per_km, lasts = terrain_model(study.compute())

    def closed(day):
        rest = 8 * SQUARE_KM * per_km["mountain", "shaking"] * lasts["shaking"](day)
        return 1 - np.exp(-rest) * (1 - SLIDES * hazus(100, 0) * lasts["landslide"](day)) ** 8

    [found] = study.rows(
        "select closure_probability, expected_days_closed from results.link_risk "
        "where analysis = 'a' and link_id = 'Main8'"
    )
    assert found == pytest.approx((closed(0), days_of(closed)), rel=3e-3)
    assert "in place of the closure model's share" in study.note("closures_replaced")[0]
    assert not study.rows("select 1 from audit.notes where code = 'closures_overlap'")
    assert study.value("select works from results.programmes") == 1


def test_once_all_closures_are_reported_no_failed_ground_closes_more(study):
    row = "prefectural,landslide,2030-01-01 12:00,{},{}\n".format(*east(12))
    study.dataset(
        "known", "closure_records", "known.csv", "road_class,cause,closed_at,lon,lat\n" + row
    )
    coast(study, known="known", reported_share=1, samples=200).compute()
    assert study.value("select closures from results.closures_by_day where day = 0") == 1
    causes = by_cause(study, "share from results.days_by_cause where subject = 'End'")
    assert causes["landslide"] == 1


def test_a_work_that_saves_nothing_is_not_bought(study):
    # Below about 7 m, Torisawa's chance is the same at any depth.
    works = {"retrofits": {"bank": {"cause": "tsunami", "strength": 2, "cost": 1}}, "budgets": 9}
    study.dataset("flat", "hazard_map", "flat.geojson", layer(box(0, 2, depth_m=0.8)))
    coast(study, tsunami="flat", ground_failure=None, samples=20, **works).compute()
    assert study.rows("select works, days_saved from results.programmes") == [(0, 0)]


WORK = {"cause": "landslide", "prevents": 1, "cost": 1}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"road_curves": "curves"}, ["curves.csv", "must all be in pgd_cm"]),
        ({"road_curves": "street"}, ["street.csv", "no road takes", "prefectural", "'road'"]),
        ({"road_curves": "curves", "ground_failure": None}, ["needs 'ground_failure'"]),
        (
            {"retrofits": {"w": WORK | {"assets": ["Main0"]}}, "budgets": 1},
            ["retrofits.w.cause", "can be closed by landslide"],
        ),
    ],
)
def test_a_fault_is_named(study, settings, words):
    own = CURVES.splitlines()[0] + "\nstreet,1,pgd_cm,100,0.5,30,1\n"
    study.dataset("street", "fragility_curves", "street.csv", own)
    said = with_bridge(study, samples=20, **settings).problems()
    assert [word for word in words if word not in said] == []
