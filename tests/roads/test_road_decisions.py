"""Places, bridges, works and crews, from files to tables, against closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

from quakeline.models.geometry.earth import GEOD
from quakeline.models.risk.sampling import Draws
from quakeline.models.roads.waits import waits
from support import EVENTS, feature, layer

TOWN, FORK, END, HILL = (139.0, 35.0), (139.02, 35.0), (139.06, 35.0), (139.02, 35.02)
MAP = "lon,lat,jma_intensity\n" + "".join(
    f"{138.98 + x / 50:.2f},{34.96 + y / 50:.2f},5.8\n" for x in range(8) for y in range(8)
)
PLACES = (
    "site,lon,lat,population\nEnd,139.06,35,100\nHalfway,139.04,35.001,10\nHill,139.02,35.02,1\n"
)
CURVES = (
    "structure,state,measure,median,beta,days_median,days_beta\n"
    "old,1,pgv_cm_s,30,0.5,0,0\nold,2,pgv_cm_s,60,0.5,10,0\nold,3,pgv_cm_s,120,0.5,200,0.5\n"
    "new,1,pgv_cm_s,200,0.5,10,0\n"
)
PGV, PER_KM = 10 ** ((5.8 - 2.68) / 1.72), stats.norm.cdf(5.8, 7.47, 0.92)
KM = GEOD.inv(*TOWN, *FORK)[2] / 1000
HILL_KM = GEOD.inv(*FORK, *HILL)[2] / 1000
OUTLASTS = stats.lognorm(2.03, scale=np.exp(2.13)).sf


def reached(median):
    return stats.norm.cdf(np.log(PGV / median) / 0.5)


def days_of(closed):
    grid = np.append(np.linspace(-12, np.log(10), 4000), np.linspace(np.log(10) + 1e-9, 22, 4000))
    return integrate.trapezoid(closed(np.exp(grid)) * np.exp(grid), grid)


def road_days(km, per_km=PER_KM):
    return days_of(lambda day: -np.expm1(-km * per_km * OUTLASTS(day)))


def old_bridge(day):
    worst = reached(120) * stats.lognorm(0.5, scale=200).sf(day)
    return worst + (reached(60) - reached(120)) * (day <= 10 + 1e-9)


def road(link_id, name, *points, **more):
    given = {"link_id": link_id, "路線名": name, "road_class": "prefectural", "lanes": 2}
    return feature(points, **given | more)


ROADS = road("1", "Main", TOWN, FORK), road("2", "Main", FORK, END), road("3", "Spur", FORK, HILL)


def valley(study, roads=ROADS, places=PLACES, hubs="Town,139,35\n", **settings):
    study.dataset("roads", "roads", "roads.geojson", layer(*roads))
    study.dataset("map", "hazard_map", "map.csv", MAP)
    study.dataset("places", "sites", "places.csv", places)
    study.dataset("hubs", "sites", "hubs.csv", "site,lon,lat\n" + hubs)
    study.dataset("curves", "fragility_curves", "curves.csv", CURVES)
    given = {"roads": "roads", "shaking": "map", "places": "places", "hubs": "hubs"}
    return study.step("analyses", "a", "road_recovery", **given | settings)


def with_inventory(study, rows, **settings):
    study.dataset("bridges", "bridges", "bridges.csv", "橋梁名,経度,緯度,構造形式,橋長(m)\n" + rows)
    return valley(study, **{"bridges": "bridges", "bridge_curves": "curves"} | settings)


def test_a_place_is_cut_off_by_the_road_up_to_it_and_links_are_ranked_by_name(study):
    valley(study, samples=4000).compute()
    for site, km in (("End", 3 * KM), ("Halfway", 2 * KM), ("Hill", KM + HILL_KM)):
        [(chance, error, days)] = study.rows(
            "select probability, probability_se, expected_days from results.isolation "
            f"where site = '{site}'"
        )
        assert chance == pytest.approx(-np.expm1(-km * PER_KM), abs=3.5 * error)
        assert days == pytest.approx(road_days(km), rel=0.01)
    saved = dict(
        study.rows(
            "select name, expected_days_saved from results.isolation_bottlenecks "
            "where level <> 'link'"
        )
    )
    assert set(saved) == {
        *("Main", "Spur", "Spur: Main – Hill"),
        *("Main: Town – Spur", "Main: Spur – Halfway", "Main: Halfway – End"),
    }
    on_spur = road_days(KM + HILL_KM) - road_days(HILL_KM)
    whole = 100 * road_days(3 * KM) + 10 * road_days(2 * KM) + on_spur
    assert saved["Main"] == pytest.approx(whole, rel=0.02)
    last = 100 * (road_days(3 * KM) - road_days(2 * KM))
    assert saved["Main: Halfway – End"] == pytest.approx(last, rel=0.02)
    people = study.value("select people from results.isolation_by_day where day = 0")
    assert people == pytest.approx(
        study.value("select sum(population * probability) from results.isolation")
    )


def test_what_is_off_the_roads_or_never_joined_is_named_and_has_no_figures(study):
    island = road("4", "Island", (139.08, 35.05), (139.09, 35.05))
    apart = road("5", "Lane", (139.0, 35.06), (139.01, 35.06))
    places = PLACES + "Far,139.1,34.97,5\nIsle,139.085,35.05,7\n"
    hubs = "Town,139,35\nClinic,139,35.06\nPort,139.1,34.96\n"
    rows = "Near,139.01,35.0002,old,50\nLost,139.04,35.04,old,50\n"
    with_inventory(study, rows, roads=(*ROADS, island, apart), places=places, hubs=hubs).compute()
    unknown = (
        "select site, status from results.isolation where probability is null and rank is null"
    )
    assert dict(study.rows(unknown)) == {"Far": "off_network", "Isle": "never_joined"}
    assert dict(study.rows("select site, status from results.isolation_hubs")) == {
        "Town": "joined",
        "Clinic": "never_joined",
        "Port": "off_network",
    }
    assert (
        study.value("select bridge from results.bridge_risk where closure_probability is null")
        == "Lost"
    )
    for code, name in {
        "places_off_network": "Far",
        "places_never_joined": "Isle",
        "hubs_never_joined": "Clinic",
        "hubs_off_network": "Port",
        "bridges_off_network": "Lost",
    }.items():
        assert name in study.note(code)[0]


def test_a_bridge_takes_its_own_curves_and_not_the_general_rate(study):
    roads = road("1", "Main", TOWN, FORK, bridge=True, 橋梁名="Long Bridge"), *ROADS[1:]
    rows = "Short Bridge,139.02,35.01,old,500\n"
    with_inventory(study, rows, roads=roads, bridge_structure="old").compute()
    risk = "select closure_probability, expected_days_closed from results.link_risk "
    risk += "where link_id = '{}'"
    assert study.rows(risk.format(1))[0] == pytest.approx(
        (reached(60), days_of(old_bridge)), rel=1e-3
    )

    def spur(day):
        return 1 - (1 - old_bridge(day)) * np.exp(-(HILL_KM - 0.5) * PER_KM * OUTLASTS(day))

    assert study.rows(risk.format(3))[0] == pytest.approx((spur(1e-9), days_of(spur)), rel=1e-3)
    names = dict(study.rows("select name, closure_probability from results.bridge_risk"))
    assert names == pytest.approx(
        {"Main (Long Bridge)": reached(60), "Spur (Short Bridge)": reached(60)}, rel=1e-3
    )
    [(chance, error)] = study.rows(
        "select probability, probability_se from results.isolation where site = 'Hill'"
    )
    assert chance == pytest.approx(1 - (1 - reached(60)) * (1 - spur(1e-9)), abs=3.5 * error)


def test_a_budget_buys_the_works_that_save_the_most_person_days(study):
    rows = "First,139.01,35,old,10\nHigh,139.02,35.01,old,10\n"
    retrofits = {
        "rebuild": {"set": {"structure": "new"}, "cost": 100},
        "slopes": {"assets": ["Main: Halfway*"], "strength": 2, "cost_per_m": 0.01},
    }
    places = (
        "site,lon,lat,population\nEnd,139.06,35,100\nHalfway,139.04,35,0\nHill,139.02,35.02,0\n"
    )
    with_inventory(study, rows, places=places, retrofits=retrofits, budgets=[5, 20, 150]).compute()
    assert study.rows("select budget, name from results.programme_works order by 1, 2") == [
        (20, "Main: Halfway – End"),
        (150, "Main (First)"),
        (150, "Main: Halfway – End"),
    ]

    def lost(bridge, last_per_km):
        closures = (2 * KM - 0.01) * PER_KM + KM * last_per_km
        return 100 * days_of(lambda day: 1 - (1 - bridge(day)) * np.exp(-closures * OUTLASTS(day)))

    stronger = stats.norm.cdf(5.8 - 1.72 * np.log10(2), 7.47, 0.92)
    before, after = (
        lost(old_bridge, PER_KM),
        lost(lambda day: reached(200) * (day <= 10 + 1e-9), stronger),
    )
    [(saved, error, total, short)] = study.rows(
        "select days_saved, days_saved_se, days_before, days_short_at_most from results.programmes "
        "where budget = 150"
    )
    assert saved == pytest.approx(before - after, abs=3.5 * error) and error < 0.05 * saved
    assert total == pytest.approx(before, rel=0.03) and short == 0
    assert study.value(
        "select sum(days_saved) from results.programme_works where budget = 150"
    ) == pytest.approx(saved)


def test_strength_multiplies_the_shaking_that_a_bridge_takes_and_not_its_jma_intensity(study):
    works = {"retrofits": {"w": {"structure": "old", "strength": 1.5, "cost": 1}}, "budgets": 9}
    with_inventory(study, "First,139.01,35,old,10\n", samples=20_000, **works).write(
        "curves.csv",
        "structure,state,measure,median,beta,days_median,days_beta\n"
        "old,1,jma_intensity,5.8,0.1,1000,0\n",
    )
    [(saved, error)] = study.compute().rows(
        "select days_saved, days_saved_se from results.programmes"
    )
    median = 5.8 + 1.72 * np.log10(1.5)
    after = stats.norm.cdf(np.log(5.8 / median) / (0.1 * 5.8 / median))
    # Each place is spared while its roads are open, which is nearly all of the 1,000 days.
    assert saved == pytest.approx(111 * 1000 * (0.5 - after), abs=3.5 * error + 0.03 * saved)


def test_one_crew_takes_the_sum_of_its_jobs_and_many_the_longest(study):
    routes = {"r": {"from": list(TOWN), "to": list(END)}}
    crews = {"crews": 1, "working_days": {"median": 4, "beta": 0}, "crew_order": ["Main"]}
    valley(study, routes=routes, judged_by="routes", samples=20_000, **crews).compute()
    closures = stats.poisson(3 * KM * PER_KM)
    table = study.rows(
        "select crews, days, days_se, days_saved, days_no_limit "
        "from results.crew_savings order by 1"
    )
    assert [row[0] for row in table] == [1, 2, 3, 4]
    for count, days, error, _, least in table:
        assert days == pytest.approx(
            closures.expect(lambda n, c=count: 4 * np.ceil(n / c)), abs=3.5 * error
        )
        assert least == pytest.approx(4 * closures.sf(0), abs=3.5 * error)
    assert table[1][3] == pytest.approx(table[0][1] - table[1][1])
    assert study.value("select max(expected_days) from results.route_recovery") == pytest.approx(
        table[0][1]
    )


def test_a_searched_order_beats_a_poor_one(study):
    crews = {"crews": 1, "working_days": {"median": 4, "beta": 1}, "samples": 20_000}
    analyses = valley(study, **crews).content["analyses"]
    analyses["poor"] = analyses["a"] | {"crew_order": ["Spur"]}
    days = dict(
        study.compute().rows("select analysis, days from results.crew_savings where crews = 1")
    )
    assert days["a"] < 0.98 * days["poor"]


def test_annual_isolation_is_the_rate_times_that_of_the_earthquake(study):
    event = EVENTS.splitlines()[0] + "\nonly,0.01,7.2,crustal,139.03,35.01,8\n"
    study.dataset("sources", "source_model", "events.csv", event)
    works = {"retrofits": {"rebuild": {"set": {"structure": "new"}, "cost": 1}}, "budgets": [1]}
    hazard = {
        "shaking": None,
        "sources": "sources",
        "ground": 1.0,
        "variability": {"sigma_log10": 0},
    }
    places = "site,lon,lat\nFork,139.02,35\n"
    roads = (road("1", "Main", TOWN, FORK, bridge_structure="old"), *ROADS[1:])
    valley(study, roads, places, bridge_curves="curves", samples=5000, **hazard, **works).compute()
    [(rate, error, days)] = study.rows(
        "select annual_rate, annual_rate_se, expected_days_per_year from results.annual_isolation"
    )
    closures = study.value("select closures_per_year from results.bridge_risk")
    assert rate == pytest.approx(closures, abs=3.5 * error) and 0.002 < rate < 0.009
    # The shaking follows from the chance of the second state, and the rest from the shaking.
    z = stats.norm.ppf(closures / 0.01)
    second, third, rebuilt = stats.norm.cdf(z - np.log([1, 2, 200 / 60]) / 0.5)
    expected = 0.01 * (10 * (second - third) + third * 200 * np.exp(0.125))
    assert days == pytest.approx(expected, rel=0.02)
    assert study.value("select days_saved from results.programmes") == pytest.approx(
        expected - 0.1 * rebuilt, rel=0.03
    )
    assert (
        study.value("select distinct days_counted from results.annual_isolation_bottlenecks")
        == "place_days"
    )


@pytest.mark.parametrize("pace_sd", [0, 1.9])
def test_days_within_the_horizon_and_if_cut_off_are_those_of_the_closed_form(study, pace_sd):
    scatter = {"log_rate_sd": 0, "log_days_sd": pace_sd}
    given = {"routes": {"r": {"from": list(TOWN), "to": list(END)}}, "flow_loss_limits": [1]}
    valley(study, samples=4000, horizon_days=90, between_earthquakes=scatter, **given).compute()
    z, share = np.polynomial.hermite_e.hermegauss(40)

    def closed(day, km=3 * KM):
        each = -np.expm1(-km * PER_KM * OUTLASTS(np.divide.outer(day, np.exp(pace_sd * z))))
        return each @ share / share.sum()

    within = integrate.quad(closed, 0, 90)[0]
    for table, stopped in (
        ("isolation where site = 'End'", "cut_off"),
        ("route_recovery", "interrupted"),
    ):
        [(horizon, days, error, every, count)] = study.rows(
            "select horizon_days, expected_days_in_horizon, expected_days_in_horizon_se, "
            f"expected_days, draws_{stopped} from results.{table}"
        )
        assert days == pytest.approx(within, abs=3.5 * error) and error < 0.03 * days
        assert horizon == 90 and every > 2 * days
        assert count == pytest.approx(4000 * closed(1e-9), rel=0.15)
        for level in (10, 50, 90):
            name = f"p{level}_days_if_{stopped}"
            [(wait, error)] = study.rows(f"select {name}, {name}_se from results.{table}")
            ends = wait * np.exp(3.5 * error / wait * np.array([-1, 1]))
            low, high = 1 - closed(ends) / closed(1e-9)
            assert low < level / 100 < high and error < 0.3 * wait
    first = integrate.quad(closed, 0, 90, (KM,))[0]
    link = "select expected_days_closed_in_horizon from results.link_risk where link_id = '1'"
    assert study.value(link) == pytest.approx(first, rel=2e-3)
    [(saved, error)] = study.rows(
        "select expected_days_saved_in_horizon, expected_days_saved_in_horizon_se "
        "from results.road_bottlenecks where link_id = '1'"
    )
    assert saved == pytest.approx(
        within - integrate.quad(closed, 0, 90, (2 * KM,))[0], abs=4 * error
    )


def test_a_wait_is_given_only_as_far_as_the_draws_can_tell():
    days = np.zeros((400, 4))
    days[:9, 0], days[:10, 2], days[:50, 3] = 1, np.arange(1, 11), np.arange(1, 51)
    found = waits(Draws(np.ones(1), np.array([400])), days, (0.5, 0.9))
    assert found.draws == pytest.approx([9, 0, 10, 50])
    np.testing.assert_allclose(found.quantiles[0].value, [np.nan, np.nan, 5.5, 25.5])
    np.testing.assert_allclose(found.quantiles[1].value, [np.nan, np.nan, np.nan, 45.5])


def test_over_many_earthquakes_a_wait_goes_by_their_rates_and_its_error_is_honest():
    random, draws = np.random.default_rng(1), Draws(np.array([0.1, 0.01]), np.array([400, 2000]))
    happens = random.random((2400, 300)) < np.array([0.2, 1])[draws.event, None]
    days = happens * (random.random(happens.shape) + draws.event[:, None])
    [median] = waits(draws, days, (0.5,)).quantiles
    # Two thirds of the rate is uniform from 0 to 1 day, and the rest is longer.
    assert median.value.mean() == pytest.approx(0.75, abs=0.015)
    assert median.standard_error.mean() == pytest.approx(median.value.std(), rel=0.2)


@pytest.mark.parametrize("horizon_days, chosen", [(365, "Main (Often)"), (1e6, "Spur (Seldom)")])
def test_works_are_chosen_on_the_days_within_the_horizon(study, horizon_days, chosen):
    rows = "Often,139.04,35,often,10\nSeldom,139.02,35.01,seldom,10\n"
    works = {"retrofits": {"w": {"set": {"structure": "new"}, "cost": 1}}, "budgets": 1}
    places = "site,lon,lat\nEnd,139.06,35\nHill,139.02,35.02\n"
    with_inventory(study, rows, places=places, horizon_days=horizon_days, **works)
    study.write(
        "curves.csv",
        CURVES + f"often,1,pgv_cm_s,{PGV},0.5,200,0\nseldom,1,pgv_cm_s,150,0.5,9000,0\n",
    ).compute()
    assert study.value("select name from results.programme_works") == chosen
    ranks = "select rank, rank_in_horizon from results.isolation where site = 'End'"
    assert study.rows(ranks) == [(2, 1 if horizon_days == 365 else 2)]


def test_roads_alike_are_tied(study):
    valley(
        study,
        places="site,lon,lat\nEnd,139.06,35\nFork,139.02,35\n",
        roads=(
            road("1", "Main", TOWN, FORK),
            road("2", "Main", FORK, (139.04, 35)),
            road("3", "Main", (139.04, 35), END),
        ),
    ).compute()
    ranks = "select asset, rank, tied from results.isolation_bottlenecks "
    ranks += "where level = 'link' order by 1"
    assert study.rows(ranks) == [("1", 1, False), ("2", 2, True), ("3", 2, True)]


WORK = {"strength": 2, "cost": 1}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"hubs": "Town,140,36\n"}, ["hubs", "Town", "none is near a road"]),
        ({"places": "site,jma_intensity\nEnd,5\n"}, ["places.csv", "End", "lon and lat"]),
        ({"crews": 2}, ["working_days", "count twice"]),
        ({"bridge_structure": "old"}, ["bridge_curves"]),
        ({"bridge_curves": "curves"}, ["no bridge takes them"]),
        ({"bridge_curves": "curves", "bridge_structure": "olde"}, ["no 'olde'", "old"]),
        ({"retrofits": {"w": WORK}}, ["needs 'budgets'"]),
        ({"retrofits": {"w": WORK | {"assets": ["Mian"]}}, "budgets": [1]}, ["'Mian'", "Main"]),
        ({"retrofits": {"w": WORK | {"structure": "bridge"}}, "budgets": [1]}, ["bridge_curves"]),
        (
            {"crews": 1, "working_days": {"median": 1, "beta": 0}, "crew_order": ["Spurr"]},
            ["crew_order", "'Spurr'"],
        ),
    ],
)
def test_a_fault_is_named(study, settings, words):
    said = valley(study, **settings).problems()
    assert [word for word in words if word not in said] == []


def test_a_short_dead_end_is_named_and_a_sliver_is_no_work(study):
    stub = road("4", "Stub", END, (139.0602, 35))
    places = "site,lon,lat\nStub end,139.0602,35\nHill,139.02,35.02\n"
    ring = road("5", "Ring", TOWN, (139.03, 34.97), END)
    works = {"retrofits": {"w": {"strength": 2, "cost_per_m": 1}}, "budgets": [1e6]}
    valley(study, (*ROADS, stub, ring), places, **works).compute()
    only = dict(study.rows("select site, only_road_km from results.isolation"))
    assert only == pytest.approx({"Stub end": KM / 100, "Hill": HILL_KM}, rel=1e-3)
    assert "Stub end (18 m)" in study.note("short_dead_ends")[0]
    names = {
        name.partition(":")[0] for (name,) in study.rows("select name from results.programme_works")
    }
    assert names == {"Main", "Ring", "Spur"}
