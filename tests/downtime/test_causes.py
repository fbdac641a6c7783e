"""Plants under liquefaction, landslides and tsunami, against closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

from support import Study, feature, layer

HEADER = "component,site,type,measure,median,beta,days_median,days_beta\n"
SHAKEN = "a,bay,repairable,pgv_cm_s,80,0.5,10,0.4\nb,bay,repairable,pgv_cm_s,80,0.5,10,0.4\n"
MOVED = "a,bay,repairable,pgd_cm,20,0.7,60,0.3\nb,bay,repairable,pgd_cm,20,0.7,60,0.3\n"
FLOODED = "a,bay,repairable,depth_m,2,0.6,200,0.3\n"
SITES = "site,lon,lat,pgv_cm_s\nbay,139.051,35.001,60\n"
PLACES = "site,lon,lat\nbay,139.051,35.001\n"
EVENTS = (
    "event_id,annual_rate,mw,type,lon,lat,depth_km\n"
    "near,0.01,7,crustal,139.051,35.001,10\ntrench,0.004,8.5,interplate,134,32,20\n"
)
AREA = [[[139, 34.9], [139.2, 34.9], [139.2, 35.1], [139, 35.1], [139, 34.9]]]
DAYS = np.linspace(0, 1500, 30_001)
REPAIRS = [stats.lognorm(*own) for own in ((0.4, 0, 10), (0.3, 0, 60), (0.3, 0, 200))]
DROWNED = stats.lognorm(0.6, scale=2).cdf(3)


def bay(study, components=SHAKEN + MOVED, sites=SITES, **settings):
    terrain = layer(feature(AREA, "Polygon", liquefaction_class="very_high", slope_deg=25))
    study.dataset("components", "components", "c.csv", HEADER + components)
    study.dataset("sites", "sites", "s.csv", sites)
    study.dataset("terrain", "terrain", "terrain.geojson", terrain)
    study.dataset(
        "flood", "hazard_map", "flood.geojson", layer(feature(AREA, "Polygon", depth_m=3))
    )
    study.dataset("sources", "source_model", "e.csv", EVENTS)
    study.step("models", "sand", "liquefaction", terrain="terrain")
    study.step("models", "slopes", "landslide", terrain="terrain")
    given = {"components": "components", "sites": "sites", "ground_failure": "sand", "mw": 7.5}
    given |= {"top": "top", "tree": {"top": {"all": ["a", "b"]}}, "days": [0, 30]}
    given = {key: value for key, value in (given | settings).items() if value is not None}
    return study.step("analyses", "d", "downtime", **given)


def yearly(study, components=SHAKEN + MOVED + FLOODED, **settings):
    given = {"sources": "sources", "ground": 1, "mw": None, "tsunami": {"trench": "flood"}}
    given |= {
        "tree": {"top": {"any": ["a"]}},
        "variability": {"sigma_log10": 0},
        "loss_per_day": 10,
    }
    return bay(study, components, PLACES, **(given | settings))


def chances(pgv, mw):
    """Of damage by shaking, that the ground liquefies, and of damage if it does, by Hazus."""
    pga_g = 10 ** (0.43 * (2.68 + 1.72 * np.log10(pgv)) + 0.27) / 980.665
    liquefies = np.clip(9.09 * pga_g - 0.82, 0, 1) * 0.25
    liquefies /= np.polyval([0.0027, -0.0267, -0.2055, 2.9188], mw) * (0.022 * 5 + 0.93)
    spread_in = np.interp(pga_g / 0.09, [1, 2, 3, 4], [0, 12, 30, 100])
    spread_in *= np.polyval([0.0086, -0.0914, 0.4698, -0.9835], mw)
    moved = stats.lognorm(0.7, scale=20).cdf(2.54 * max(spread_in, 12))
    return stats.lognorm(0.5, scale=80).cdf(pgv), liquefies, moved


def both_stopped(day, exposed=1.0):
    shaken, liquefies, moved = chances(60, 7.5)
    on_firm = shaken * REPAIRS[0].sf(day)
    on_failed = 1 - (1 - on_firm) * (1 - moved * REPAIRS[1].sf(day))
    return liquefies * exposed * on_failed**2 + (1 - liquefies * exposed) * on_firm**2


def longest(*damaged):
    """The mean days from each of three independent repairs, counting only the longest."""
    over = [1 - p * repair.sf(DAYS) for p, repair in zip(damaged, REPAIRS, strict=True)]
    return [
        integrate.trapezoid(
            DAYS * p * repair.pdf(DAYS) * np.prod(over[:at] + over[at + 1 :], 0), DAYS
        )
        for at, (p, repair) in enumerate(zip(damaged, REPAIRS, strict=True))
    ]


def by_cause(study, table, figure):
    rows = study.rows(
        f"select cause, {figure}, {figure}_se from results.{table} where analysis = 'd'"
    )
    return {cause: pytest.approx(value, abs=4 * error + 1e-9) for cause, value, error in rows}


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    measures = {
        "compact": {"cost": 5, "cause": "liquefaction", "prevents": 0.8, "sites": "bay"},
        "piles": {"cost": 9, "cause": "liquefaction", "strengthen": {"a": {"median": 5000}}},
    }
    study = Study(tmp_path_factory.mktemp("twins"))
    return bay(study, measures=measures, simulation={}, samples=40_000, loss_per_day=2).compute()


@pytest.mark.parametrize(("plan", "exposed"), [("none", 1), ("compact", 0.2)])
def test_components_in_one_square_fail_together_exactly_and_in_the_draws(twins, plan, exposed):
    key = f"where plan = '{plan}'"
    stopped = twins.rows(
        f"select day, 1 - probability from results.availability {key} and node = 'top'"
    )
    assert dict(stopped) == pytest.approx({d: both_stopped(d, exposed) for d in (0, 30)}, rel=1e-3)
    days = integrate.trapezoid(both_stopped(DAYS, exposed), DAYS)
    assert twins.value(f"select expected_days from results.plans {key}") == pytest.approx(
        days, rel=1e-3
    )
    [(drawn, error)] = twins.rows(
        f"select expected_days, expected_days_se from results.simulated_downtime {key}"
    )
    assert drawn == pytest.approx(days, abs=4 * error)


def test_a_measure_changes_the_curve_of_its_cause_alone_and_tables_keep_their_keys(twins):
    shaken, liquefies, moved = chances(60, 7.5)
    found = "select plan, 1 - probability from results.availability where node = 'a' and day = 0"
    found = dict(twins.rows(found))
    assert found["piles"] == pytest.approx(shaken, rel=1e-4)
    assert found["none"] == pytest.approx(1 - (1 - shaken) * (1 - liquefies * moved), rel=1e-3)
    assert twins.value("select max(probability) from results.scenario_damage") == pytest.approx(
        found["none"]
    )
    assert dict(
        twins.rows("select cause, probability from results.asset_causes where asset = 'a'")
    ) == (pytest.approx({"shaking": shaken, "liquefaction": liquefies * moved}, rel=1e-3))
    assert twins.rows("select distinct node from results.downtime order by 1") == [
        ("a",),
        ("b",),
        ("top",),
    ]
    assert twins.value("select count(*) from inputs.components") == 2
    assert twins.value("select sum(mean_loss) from results.loss_by_cause") == pytest.approx(
        twins.value("select mean_loss from results.scenario_loss")
    )


def test_a_stop_goes_to_the_cause_with_the_longest_repair_and_each_scenario_has_its_magnitude(
    study,
):
    sites = "scenario,site,lon,lat,pgv_cm_s,depth_m\n,bay,139.051,35.001,60,\n"
    sites += "wet,bay,,,,\ndry,bay,,,,0\n"
    given = {"tree": {"top": {"any": ["a"]}}, "tsunami": "flood", "mw": {"wet": 8, "dry": 6}}
    bay(study, SHAKEN + MOVED + FLOODED, sites, **given).compute()
    for scenario, mw, drowned in (("wet", 8, DROWNED), ("dry", 6, 0)):
        shaken, liquefies, moved = chances(60, mw)
        rows = study.rows(
            "select expected_days, expected_days_se from results.days_by_cause "
            f"where subject = 'top, {scenario}' order by cause[2]"
        )
        expected = longest(shaken, liquefies * moved, drowned)
        assert expected == [pytest.approx(days, abs=4 * error) for days, error in rows]
        exact = study.value(
            f"select expected_days from results.plans where scenario = '{scenario}'"
        )
        assert (
            exact
            == pytest.approx(sum(days for days, _ in rows))
            == pytest.approx(sum(expected), rel=1e-3)
        )


def test_a_year_has_each_source_s_tsunami_and_works_against_any_cause_share_a_budget(study):
    measures = {
        "wall": {"cost": 20, "cause": "tsunami", "prevents": 0.5},
        "compact": {"cost": 20, "cause": "liquefaction", "prevents": 1},
    }
    yearly(study, measures=measures, budgets=[20])
    study.step("analyses", "sum", "portfolio", losses="d", part={"d": "wall"}).compute()
    shaken, liquefies, moved = chances(45.899, 7)  # the trench is too far off to shake it
    near, far = longest(shaken, liquefies * moved, 0), DROWNED * REPAIRS[2].mean()
    days = {"shaking": 0.01 * near[0], "liquefaction": 0.01 * near[1], "tsunami": 0.004 * far}
    assert days == by_cause(study, "annual_days_by_cause", "expected_days_per_year")
    loss = {cause: 10 * own for cause, own in days.items()}
    assert loss == by_cause(study, "annual_loss_by_cause", "annual_expected_loss")
    rates = {"shaking": 0.01 * shaken, "liquefaction": 0.01 * liquefies * moved}
    assert dict(study.rows("select cause, annual_rate from results.annual_asset_causes")) == (
        pytest.approx(rates | {"tsunami": 0.004 * DROWNED}, rel=0.01)
    )
    [(work, saving)] = study.rows("select name, annual_saving from results.programme_works")
    assert (work, saving) == ("wall", pytest.approx(loss["tsunami"] / 2, rel=0.03))
    assert study.value(
        "select annual_expected_loss from results.annual_loss_by_cause "
        "where subject = '(all)' and cause = 'tsunami'"
    ) == pytest.approx(loss["tsunami"] / 2, rel=0.06)


def test_a_port_reads_a_stated_height_and_never_a_map_s_depth(study):
    given = {"ground_failure": None, "tree": {"top": {"any": ["port", "a"]}}}
    yearly(study, "port,bay,port,,,,,\n" + SHAKEN + FLOODED, **given).compute()
    flooded = "select asset, annual_rate from results.annual_asset_causes where cause = 'tsunami'"
    assert [asset for asset, _ in study.rows(flooded)] == ["a"]
    assert "no tsunami from trench" in study.note("port_without_height")[0]
    effects = {"trench": {"tsunami_height_m": {"bay": 5.6}}}
    study.content["analyses"]["d"]["annual"] = {"by_source": effects}
    assert dict(study.compute().rows(flooded)) == pytest.approx(
        {"a": 0.004 * DROWNED, "port": 0.001}
    )


def test_a_structure_s_rows_serve_a_flooded_stock_is_lost_and_repairs_wait_for_any_cause(study):
    curves = "structure,state,measure,median,beta\nshed,1,pgv_cm_s,900,0.1\nshed,1,pgd_cm,1,0.1\n"
    components = (
        "component,site,type,measure,median,beta,structure,days_median,days_beta\n"
        "hall,bay,repairable,,,,shed,40,0.01\npress,bay,repairable,pgv_cm_s,1,0.1,,10,0.01\n"
        "store,bay,stock,pgv_cm_s,900,0.1,,500,0.01\nstore,bay,stock,depth_m,3,0.5,,500,0.01\n"
    )
    given = {
        "fragility": "curves",
        "tsunami": "flood",
        "tree": {"top": {"all": ["press", "store"]}},
    }
    bay(study, simulation={"waits_for": {"press": "hall"}}, **given).write("c.csv", components)
    study.dataset("curves", "fragility_curves", "curves.csv", curves).compute()
    [(days, error)] = study.rows(
        "select expected_days, expected_days_se from results.simulated_downtime"
    )
    assert days == pytest.approx(0.5 * (10 + 40 * chances(60, 7.5)[1]), abs=4 * error)
    assert study.value("select expected_days from results.plans") == pytest.approx(5, rel=1e-3)
    said = [
        text
        for (text,) in study.rows(
            "select message from audit.notes where code = 'cause_without_curves'"
        )
    ]
    assert sorted(text.split(", so")[0][22:].lower() for text in said) == [
        "liquefaction on press",
        "tsunami on hall, press",
    ]
    assert "store" in study.note("stock_without_curves")[0]


def test_after_a_real_earthquake_a_component_that_only_slides_can_harm_is_listed(study):
    components = SHAKEN.replace("80", "900") + "pipe,bay,repairable,pgd_cm,100,0.5,10,0.4\n"
    given = {"shaking": "quake", "map_only": True, "ground_failure": "slopes", "mw": None}
    bay(study, components, tree={"top": {"any": ["a", "pipe"]}}, **given)
    quake = layer(feature(AREA, "Polygon", pgv_cm_s=100))
    study.dataset("quake", "hazard_map", "q.geojson", quake, occurred_at="2024-01-01").compute()
    p = stats.logistic.cdf(-6.3 + 1.9 * np.log(100) + 25 * 0.06 + 0.03 * 5 - 1.36 + 0.3)
    slides = np.exp(np.polyval([4.035, -3.042, 5.237, -7.592], p))
    assert study.rows(
        "select name, cause, probability from results.inspections where rank = 1"
    ) == [("pipe (bay)", "landslide", pytest.approx(slides / 2, rel=1e-3))]
    [(days, error)] = study.rows(
        "select expected_days, expected_days_se from results.simulated_downtime"
    )
    assert days == pytest.approx(slides / 2 * REPAIRS[0].mean(), abs=4 * error)


@pytest.mark.parametrize("annual", [False, True])
def test_a_route_keeps_its_own_ground_failure_and_its_days_go_to_its_causes(study, annual):
    ends = [139.04, 35.001], [139.06, 35.001]
    route = {"way": {"analysis": "r", "route": "out", "flow_loss_limit": 0.6}}
    given = {"ground_failure": None, "mw": None, "tsunami": None, "routes": route, "samples": 2000}
    given |= {"tree": {"top": {"any": ["way", "a"]}}}
    strong = SHAKEN.replace("80", "900")
    yearly(study, strong, **given) if annual else bay(study, strong, **given)
    study.dataset(
        "roads", "roads", "r.geojson", layer(feature(ends, road_class="prefectural", lanes=2))
    )
    quake = layer(feature(AREA, "Polygon", pgv_cm_s=45.899))
    study.dataset("quake", "hazard_map", "quake.geojson", quake, mw=7)
    given = {"roads": "roads", "shaking": "quake", "ground_failure": "sand", "samples": 2000}
    study.step(
        "analyses", "r", "road_recovery", routes={"out": {"from": ends[0], "to": ends[1]}}, **given
    )
    days = study.compute().value(
        "select expected_days from results.days_by_cause "
        "where cause = 'liquefaction' and analysis = 'r'"
    )
    plant = "results.days_by_cause where" if not annual else "results.annual_days_by_cause where"
    column = "expected_days_per_year / 0.01" if annual else "expected_days"
    found = study.value(f"select {column} from {plant} cause = 'liquefaction' and analysis = 'd'")
    assert found == pytest.approx(days, rel=0.1) and days > 1
    assert "'r' differs from this step" in study.note("roads_causes_differ")[0]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"mw": None}, "Give 'mw' to this step"),
        ({"mw": {"other": 7}}, "for just these scenarios: given"),
        ({"sites": "site,pgv_cm_s\nbay,60\n"}, "site bay: ground failure needs its lon and lat"),
        ({"sites": SITES.replace("139.051", "135")}, "off the map"),
        ({"components": SHAKEN}, "c.csv: liquefaction needs curves in pgd_cm"),
        ({"components": SHAKEN[1:].splitlines()[0]}, "component must have a value"),
        ({"components": SHAKEN + MOVED + MOVED}, "must not repeat"),
        ({"components": SHAKEN + MOVED.replace("20", "0.2")}, "Is it in metres?"),
        ({"components": SHAKEN + MOVED.replace("bay", "hill")}, "one site and one type"),
        ({"tsunami": {"trench": "flood"}}, "goes with 'shaking'"),
        ({"measures": {"m": {"cost": 1, "prevents": 1}}}, "needs a 'cause'"),
        (
            {"measures": {"m": {"cost": 1, "prevents": 1, "cause": "landslide"}}},
            "no curve for landslide",
        ),
        (
            {"measures": {"m": {"cost": 1, "prevents": 1, "cause": "liquefaction", "sites": "by"}}},
            "at the site 'by'",
        ),
    ],
)
def test_what_a_plant_can_t_use_is_refused(study, given, words):
    assert words in bay(study, **given).problems()
