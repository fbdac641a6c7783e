"""Piers, pipes and track under ground failure and tsunami, against plain enumeration."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from support import EVENTS, at, feature, layer

CURVES = "structure,state,measure,median,beta\n" + "".join(
    f"pier,{state},{measure},{factor * median},0.5\n"
    for measure, factor in (("pgv_cm_s", 1), ("pgd_cm", 1), ("depth_m", 0.04))
    for state, median in enumerate((50, 90, 160), 1)
)
STATES = {
    "minor": {"severity": 1, "repair_ratio": 0.1, "days_closed": 2},
    "major": {"severity": 2, "repair_ratio": 1, "days_closed": 30},
    "fallen": {"severity": 3, "repair_ratio": 3, "days_closed": 90},
}
RATIO, DAYS = np.array([0, 0.1, 1, 3]), np.array([0, 2, 30, 90])
SAND, SLOPE = (",".join(map(str, at(km))) for km in (0.2, 2))
PIERS = f"pier,route,structure,count,new_cost,lon,lat\nP,shore,pier,1,1000,{SAND}\n"
HILL = f"Q,hill,pier,20,1000,{SLOPE}\n"
PIPES = (
    "pipe,diameter_mm,type,soil,length_m,unit_length_m,depth_m,survey_cost_per_m,repair_cost_per_m,"
    f"rebuild_cost_per_m,flow_m3_s,people_served,lon,lat,ductility\n"
    f"old,300,jointed,soft,100,0.01,3,0,10,50,0,0,{SAND},\n"
    f"new,400,jointed,soft,20,0.01,3,0,10,50,0,0,{SAND},ductile\n"
)
YEAR = {"shaking": None, "sources": "sources", "ground": 2.5, "tsunami": {"trench": "flood"}}
CAUSES = "shaking", "liquefaction", "landslide", "tsunami"


def band(from_km, to_km, **properties):
    ring = [at(from_km, -500), at(from_km, 500), at(to_km, 500), at(to_km, -500)]
    return feature([[*ring, ring[0]]], "Polygon", **properties)


def coast(study, name, kind, **settings):
    """The first km is on loose sand, and floods. Beyond is a slope."""
    sand, slope = {"liquefaction_class": "very_high"}, {"liquefaction_class": "none"}
    terrain = layer(band(-1, 1, **sand, slope_deg=0), band(1, 3, **slope, slope_deg=25))
    study.dataset("terrain", "terrain", "terrain.geojson", terrain)
    study.dataset("flood", "hazard_map", "flood.geojson", layer(band(-1, 1, depth_m=3)))
    study.dataset("quake", "hazard_map", "quake.geojson", layer(band(-1, 3, pgv_cm_s=60)), mw=7.5)
    study.dataset("sources", "source_model", "events.csv", EVENTS)
    study.step("models", "sand", "liquefaction", terrain="terrain")
    study.step("models", "slopes", "landslide", terrain="terrain")
    given = {"ground_failure": ["sand", "slopes"], "shaking": "quake", "tsunami": "flood"}
    given = {key: value for key, value in (given | settings).items() if value is not None}
    return study.step("analyses", name, kind, **given)


def viaduct(study, piers=PIERS + HILL, curves=CURVES, **settings):
    study.dataset("piers", "piers", "piers.csv", piers)
    study.dataset("curves", "fragility_curves", "curves.csv", curves)
    price = dict.fromkeys(("shore", "hill")[: piers.count("\n") - 1], 10)
    given = {"piers": "piers", "fragility": "curves", "states": STATES, "users_loss_per_day": price}
    return coast(study, "viaduct", "viaduct", **given | settings)


def sewer(study, **settings):
    study.dataset("pipes", "pipes", "pipes.csv", PIPES)
    study.dataset(
        "soil", "soil_layers", "soil.csv", "soil,layer,thickness_m,vs_m_s\nsoft,1,20,120\n"
    )
    given = {"pipes": "pipes", "soils": "soil", "sv_m_s_per_gal": 0.002, "tariff_per_m3": 0}
    given |= {"loss_per_person_day": 0, "tsunami": None, "ground_failure": ["sand"]}
    return coast(study, "sewer", "sewer", **given | settings)


def on_sand(pgv, mw=7.5):
    """Hazus's chance of liquefaction, and its displacement in inches."""
    pga_g = 10 ** (0.43 * (2.68 + 1.72 * np.log10(pgv)) + 0.27) / 980.665
    chance = np.clip(9.09 * pga_g - 0.82, 0, 1) * 0.25
    chance /= np.polyval([0.0027, -0.0267, -0.2055, 2.9188], mw) * (0.022 * 5 + 0.93)
    spread = np.interp(pga_g / 0.09, [1, 2, 3, 4], [0, 12, 30, 100])
    return chance, np.maximum(spread * np.polyval([0.0086, -0.0914, 0.4698, -0.9835], mw), 12)


def slides(pgv):
    ln = np.log(np.minimum(pgv, 211))
    p = stats.logistic.cdf(-6.3 + 1.65 * ln + 25 * (0.06 + 0.01 * ln) + 0.15 - 1.36 + 0.3)
    return np.exp(np.polyval([4.035, -3.042, 5.237, -7.592], p)) * (pgv >= 10 ** (1.82 / 1.72))


def in_state(intensity, acts=1.0):
    reached = acts * stats.lognorm(0.5, scale=[50, 90, 160]).cdf(intensity)
    return -np.diff(reached, prepend=1, append=0)


def shore(pgv, mw=7.5, floods=True):
    chance, inches = on_sand(pgv, mw)
    return in_state(pgv), in_state(2.54 * inches, chance), in_state(1, 0), in_state(75, floods)


def hill(pgv):
    return in_state(pgv), in_state(1, 0), in_state(100, slides(pgv)), in_state(1, 0)


def shared(chances, amount):
    """The mean of the greatest amount among the causes, by the cause that set it."""
    total = np.zeros(len(chances))
    for states in product(range(4), repeat=len(chances)):
        chance = np.prod([own[state] for own, state in zip(chances, states, strict=True)])
        sets = amount[list(states)] == amount[max(states)]
        total += chance * amount[max(states)] * sets / sets.sum()
    return total


def by_cause(study, table, figure, subject):
    rows = study.rows(
        f"select cause, {figure}, {figure}_se from results.{table} where subject = '{subject}'"
    )
    found = {cause: rest for cause, *rest in rows}
    return np.array([found.get(cause, (0, 0)) for cause in CAUSES]).T


def test_piers_in_one_earthquake_take_their_worst_state_and_a_route_stops_once(study):
    viaduct(study, samples=6000, damage_correlation=0).compute()
    repairs = dict(study.rows("select cause, sum(mean_loss) from results.asset_causes group by 1"))
    wanted = 1000 * (shared(shore(60), RATIO) + 20 * shared(hill(60), RATIO))
    assert [repairs[cause] for cause in CAUSES] == pytest.approx(wanted, rel=2e-3)
    days, error = by_cause(study, "days_by_cause", "expected_days", "shore")
    assert (abs(days - shared(shore(60), DAYS)) <= 4 * error).all() and error.max() < 0.5
    # The hill's 20 piers are on one square, which slides for all of them or for none.
    standing = in_state(60).cumsum() ** 20
    standing *= 1 - slides(60) + slides(60) * in_state(100).cumsum() ** 20
    days, error = by_cause(study, "days_by_cause", "expected_days", "hill")
    assert days.sum() == pytest.approx(np.diff(standing, prepend=0) @ DAYS, abs=4 * error.sum())
    whole = study.value("select mean_loss from results.scenario_loss where subject = '(all)'")
    assert by_cause(study, "loss_by_cause", "mean_loss", "(all)")[0].sum() == pytest.approx(whole)
    stopped = study.value("select sum(expected_days) from results.days_by_cause")
    assert whole == pytest.approx(wanted.sum() + 10 * stopped, rel=2e-3)
    fallen = "select probability from results.scenario_damage where asset = 'P' and severity = 3"
    assert study.value(fallen) == pytest.approx(
        1 - np.prod([1 - p[3] for p in shore(60)]), rel=1e-3
    )


def test_a_year_counts_a_tsunami_that_comes_with_no_shaking_in_every_table(study):
    events = EVENTS.replace("139.4,35.1", "135.0,33.0").replace("0.05,6.8", "0.0,6.8")
    viaduct(study, PIERS, **YEAR, variability={"sigma_log10": 0}, samples=4000)
    study.write("events.csv", events).compute()
    # The one earthquake that shakes it shows its PGV in the chance of damage by shaking.
    shaken = "select annual_rate from results.annual_asset_causes where cause = 'shaking'"
    pgv = stats.lognorm(0.5, scale=50).ppf(study.value(shaken) / 0.002)
    loss = 1000 * RATIO + 10 * DAYS
    wanted = 0.002 * shared(shore(pgv, 7.0, False), loss) + 0.005 * shared(shore(0.01), loss)
    found, error = by_cause(study, "annual_loss_by_cause", "annual_expected_loss", "(all)")
    assert (abs(found - wanted) <= 4 * error + 0.01 * wanted).all()
    for table in ("asset_risk", "asset_states", "asset_losses"):
        total = study.value(f"select sum(annual_expected_loss) from results.{table}")
        assert total == pytest.approx(wanted.sum(), rel=3e-3)
    group = "from results.group_risk where asset_group = '(all)' and consequence = 'total'"
    assert study.value(f"select annual_expected_loss {group}") == pytest.approx(found.sum())
    drawn, error = study.rows(
        "select annual_expected_loss, annual_expected_loss_se from results.annual_loss"
    )[0]
    assert drawn == pytest.approx(wanted.sum(), abs=4 * error)
    curve = "select loss from results.asset_risk_curves where return_period_years = 1000"
    assert study.value(curve) == 1300


def test_ground_works_and_a_jacket_go_on_one_pier_within_one_budget(study):
    works = {
        "jacket": {"strength": 3, "cost": 2},
        "piles": {"cause": "liquefaction", "prevents": 1, "cost": 1},
    }
    given = YEAR | {"tsunami": None, "retrofits": works, "budgets": [3], "samples": 100}
    viaduct(study, PIERS + HILL.replace(",20,", ",1,"), **given).compute()
    [(asset, saved, error)] = study.rows(
        "select asset, annual_loss_avoided, annual_loss_avoided_se from results.retrofit_ranking "
        "where retrofit = 'piles'"
    )
    risk = "select annual_expected_loss from results.asset_risk where asset = 'P'"
    before = study.value(risk)
    viaduct(study, PIERS, **given).compute()
    chosen = study.rows("select asset, retrofit, cost from results.programme_works")
    assert chosen == [("P", "jacket + piles", 3)]
    viaduct(study, PIERS, **YEAR | {"tsunami": None, "ground_failure": None}).compute()
    assert asset == "P" and saved == pytest.approx(before - study.value(risk), abs=4 * error)
    assert study.rows("select distinct cause from results.annual_loss_by_cause") == [("shaking",)]


def test_a_new_structure_with_no_curves_for_the_ground_saves_nothing_on_it(study):
    curves = CURVES + "".join(
        f"same,{s},pgv_cm_s,{m},0.5\n" for s, m in enumerate((50, 90, 160), 1)
    )
    works = {"rename": {"set": {"structure": "same"}, "cost": 1}}
    viaduct(study, PIERS, curves, **YEAR, retrofits=works, samples=20).compute()
    assert study.value("select annual_loss_avoided from results.retrofit_totals") == 0
    assert study.value("select count(*) from audit.notes where code = 'curves_kept'") == 2


def test_a_train_runs_into_failed_ground_but_not_into_what_water_does_later(study):
    level = dict.fromkeys(("equipment_per_m", "equipment_share", "cars_destroyed", "injuries"), 0)
    level |= {"cars_repaired": 0, "crew_deaths": 1, "passenger_deaths": 0, "days_stopped": 0}
    level |= {"days_stopped_derailed": 0, "run_in_probability": 0.5}
    levels = {at + 1: level | {"structure_per_m": float(RATIO[at])} for at in (1, 2, 3)}
    prices = dict.fromkeys(("car_destroyed", "car_repaired", "passenger_death", "injury"), 0)
    sections = "section,structure,length_m,presence,derailment_median,derailment_beta,lon,lat\n"
    study.dataset("track", "track_sections", "t.csv", f"{sections}S,pier,1000,0.8,70,0.5,{SAND}\n")
    study.dataset("curves", "fragility_curves", "curves.csv", CURVES)
    given = {"levels": levels, "prices": prices | {"crew_death": 900, "day_stopped": 0}}
    coast(
        study, "trains", "derailment", sections="track", fragility="curves", samples=8000, **given
    )
    study.compute()
    shaken, sand, _, _ = shore(60)
    thrown = stats.lognorm(0.5, scale=70).cdf(60)  # which is rarer than damage, and comes with it
    derails = 0.8 * (thrown + 0.5 * (1 - shaken[0] * sand[0] - thrown))
    wanted = 1000 * shared(shore(60), RATIO).sum() + 900 * derails
    assert study.value("select mean_loss from results.scenario_loss") == pytest.approx(wanted, 1e-3)
    assert by_cause(study, "loss_by_cause", "mean_loss", "(all)")[0].sum() == pytest.approx(
        wanted, 1e-3
    )
    none = study.value("select no_damage_probability from results.scenario_loss")
    assert none == pytest.approx(np.prod([own[0] for own in shore(60)]), abs=0.011)


def test_pipes_on_failed_ground_have_hazus_s_leaks_and_breaks(study):
    sewer(study, ground=2, samples=8000).compute()
    chance, inches = on_sand(60)  # at the surface, though the joints are shaken from the bedrock
    for size, length_m, span_km in (("300 mm", 100, 0.03), ("400 mm", 20, 0.3 * 0.02)):
        leaks, breaks = chance * -np.expm1(-np.array([1, 0.8]) * inches**0.56 * span_km)
        found = by_cause(study, "loss_by_cause", "mean_loss", size)[0]
        assert found[1] == pytest.approx(length_m * (10 * leaks + 40 * breaks), rel=3e-3)
        none, error = study.rows(
            "select no_damage_probability, no_damage_probability_se from results.scenario_loss "
            f"where subject = '{size}'"
        )[0]
        assert none == pytest.approx(1 - leaks, abs=4 * error)
    assert "1 pipe" in study.note("taken_as_brittle")[0]


def test_a_pipe_s_ground_fails_as_often_as_that_of_a_pier_beside_it(study):
    certain = "ductility,measure,intensity,repairs_per_km,exponent,break_share\n"
    certain += "brittle,pgd_cm,1,1e6,1,1\nbrittle,depth_m,3,10,1,0\n"
    study.dataset("rates", "repair_rates", "rates.csv", certain)
    frail = CURVES.replace("pgd_cm,50", "pgd_cm,1")
    sewer(
        viaduct(study, PIERS, frail, **YEAR, samples=20), **YEAR, repair_rates="rates", samples=20
    )
    rates = "select asset, annual_rate from results.annual_asset_causes where cause = '{}'"
    found = dict(study.compute().rows(rates.format("liquefaction")))
    assert found["old"] == pytest.approx(found["P"], rel=0.02)
    assert dict(study.rows(rates.format("tsunami")))["old"] == pytest.approx(
        0.005 * -np.expm1(-0.3), rel=1e-4
    )
    assert "pipe new" in study.note("cause_without_curves")[0]
    # With no 'ground', 20 m at 120 m/s over a base of 300 m/s give an AVS30 of 150 m/s.
    rate = rates.format("liquefaction") + " and asset = 'old'"
    own = sewer(study, **YEAR | {"ground": None, "tsunami": None}, samples=20).compute().rows(rate)
    stated = YEAR | {"ground": (400 / 150) ** 0.852, "tsunami": None, "samples": 20}
    assert own[0][1] == pytest.approx(sewer(study, **stated).compute().rows(rate)[0][1])


def on_curves(study, piers, **settings):
    study.dataset("h", "hazard_curves", "h.csv", "pgv_cm_s,annual_rate\n1,1\n1000,0.000001\n")
    given = {"shaking": None, "tsunami": None, "hazard": "h", "ground_failure": ["slopes"]}
    return viaduct(study, piers, **given | settings)


def test_landslides_need_no_magnitude_and_so_go_on_hazard_curves(study):
    works = {"nets": {"cause": "landslide", "prevents": 0.5, "cost": 0.1}}
    on_curves(study, PIERS + HILL.replace(",20,", ",1,"), retrofits=works, budgets=[1], samples=20)
    edges = np.geomspace(1, 1000, 301)
    rates, pgv = -np.diff(edges**-2.0), np.sqrt(edges[1:] * edges[:-1])
    loss = 1000 * RATIO + 10 * DAYS
    wanted = rates @ np.array([shared(hill(each)[::2], loss) for each in pgv])
    found = by_cause(study.compute(), "annual_loss_by_cause", "annual_expected_loss", "hill")[0]
    assert found[::2] == pytest.approx(wanted, rel=0.02)
    alone = rates @ np.array([in_state(each) @ loss for each in pgv])
    saved = study.value("select annual_saving from results.programme_works")
    assert saved == pytest.approx((wanted.sum() - alone) / 2, rel=0.03)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda s: on_curves(s, PIERS, ground_failure=["sand"]), "magnitude, which hazard curves"),
        (lambda s: on_curves(s, PIERS, tsunami="flood"), "Use 'sources'"),
        (lambda s: on_curves(s, PIERS + HILL), "share failing ground. Use 'sources'"),
        (lambda s: sewer(s, tsunami="flood"), "rows in depth_m"),
        (lambda s: viaduct(s, curves=CURVES[: CURVES.index("pier,1,depth_m")]), "in depth_m"),
        (lambda s: viaduct(s, curves=CURVES + "pier,4,pgd_cm,200,0.5\n"), "only 3 states"),
    ],
)
def test_what_can_t_be_done_rightly_is_refused(study, make, said):
    assert said in make(study).problems()


def test_on_another_engine_s_fields_piers_and_pipes_reach_a_portfolio(study):
    pgv, rate = [20, 45, 80, 120], [0.02, 0.005, 0.002, 0.001]
    rows = (f"{at},{SAND},{pgv[at]},{rate[at]},7\n" for at in range(4))
    text = "event_id,lon,lat,pgv_cm_s,annual_rate,mw\n" + "".join(rows)
    study.dataset("fields", "ground_motion_fields", "fields.csv", text)
    given = {"shaking": None, "sources": "fields", "tsunami": None, "ground_failure": ["sand"]}
    sewer(viaduct(study, PIERS, **given, risk_curve="beta"), **given, ground=2)
    study.step("analyses", "sum", "portfolio", losses=["viaduct", "sewer"]).compute()
    found = dict(
        study.rows(
            "select asset, annual_expected_loss from results.annual_asset_causes "
            "where cause = 'liquefaction'"
        )
    )
    pier = [shared(shore(each, 7, False), 1000 * RATIO + 10 * DAYS)[1] for each in pgv]
    chance, inches = on_sand(np.array(pgv), 7)
    leaks, breaks = chance * -np.expm1(-np.outer([1, 0.8], inches**0.56) * 0.03)
    assert found["old"] == pytest.approx(100 * (10 * leaks + 40 * breaks) @ rate, rel=0.02)
    whole, error = by_cause(study, "annual_loss_by_cause", "annual_expected_loss", "viaduct")
    assert whole[1] == pytest.approx(np.dot(pier, rate), abs=4 * error[1], rel=0.02)
