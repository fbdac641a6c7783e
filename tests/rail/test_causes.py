"""Lines under liquefaction, landslides and tsunami, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from support import EVENTS, ROOT, Study, at, feature, holds, layer, stations_at

HEADER = "structure,state,measure,median,beta,loss,per_length_m,days_median,days_beta\n"
SHAKEN = "viaduct,major,pgv_cm_s,90,0.5,1000000,50,10,0\n"
MOVED = "viaduct,major,pgd_cm,60,0.7,2000000,50,30,0\n"
FLOODED = "viaduct,major,depth_m,2,0.6,3000000,50,90,0\n"
UNITS = 40  # in 2 km


def band(from_km, to_km, **properties):
    ring = [at(from_km, -500), at(from_km, 500), at(to_km, 500), at(to_km, -500)]
    return feature([[*ring, ring[0]]], "Polygon", **properties)


def coast(study, states=SHAKEN + MOVED + FLOODED, **settings):
    """The first km is on loose sand, and its first half floods. The second is on a slope."""
    track = feature([at(0), at(2)], line="North", structure="viaduct")
    sand, slope = {"liquefaction_class": "very_high"}, {"liquefaction_class": "none"}
    terrain = layer(band(-1, 1, **sand, slope_deg=0), band(1, 3, **slope, slope_deg=25))
    study.dataset("lines", "lines", "lines.geojson", layer(track))
    study.dataset("stations", "stations", "stations.csv", stations_at(Shore=0, Foot=1, Top=2))
    study.dataset("states", "damage_states", "states.csv", HEADER + states)
    study.dataset("terrain", "terrain", "terrain.geojson", terrain)
    study.dataset("flood", "hazard_map", "flood.geojson", layer(band(-1, 0.5, depth_m=3)))
    study.dataset("quake", "hazard_map", "quake.geojson", layer(band(-1, 3, pgv_cm_s=60)), mw=7.5)
    study.dataset("sources", "source_model", "events.csv", EVENTS)
    study.step("models", "rail", "aggregate_loss", damage_states="states")
    study.step("models", "sand", "liquefaction", terrain="terrain")
    study.step("models", "slopes", "landslide", terrain="terrain")
    given = {"lines": "lines", "stations": "stations", "loss_model": "rail"}
    given |= {"ground_failure": ["sand", "slopes"], "shaking": "quake", "tsunami": "flood"}
    given = {key: value for key, value in (given | settings).items() if value is not None}
    return study.step("analyses", "risk", "line_loss", **given)


def annual(study, **settings):
    given = {"shaking": None, "sources": "sources", "ground": 2.5, "tsunami": {"trench": "flood"}}
    return coast(study, **(given | settings))


def chances(pgv, mw):
    """Of a unit's damage by shaking, liquefaction, a landslide and water, from the sources."""
    intensity = 2.68 + 1.72 * np.log10(pgv)
    pga_g = 10 ** (0.43 * intensity + 0.27) / 980.665
    liquefies = np.clip(9.09 * pga_g - 0.82, 0, 1) * 0.25
    liquefies /= np.polyval([0.0027, -0.0267, -0.2055, 2.9188], mw) * (0.022 * 5 + 0.93)
    spread_in = np.interp(pga_g / 0.09, [1, 2, 3, 4], [0, 12, 30, 100])
    spread_in *= np.polyval([0.0086, -0.0914, 0.4698, -0.9835], mw)
    ln = np.log(np.minimum(pgv, 211))
    p = stats.logistic.cdf(-6.3 + 1.65 * ln + 25 * (0.06 + 0.01 * ln) + 0.15 - 1.36 + 0.3)
    slides = np.exp(np.polyval([4.035, -3.042, 5.237, -7.592], p)) * (intensity >= 4.5)
    moved = stats.lognorm(0.7, scale=60).cdf
    return (
        stats.lognorm(0.5, scale=90).cdf(pgv),
        liquefies * moved(2.54 * np.maximum(spread_in, 12)),
        slides * moved(100),
        stats.lognorm(0.6, scale=2).cdf(3),
    )


def losses(pgv, mw, floods):
    shaken, sand, slope, water = chances(pgv, mw)
    water *= floods
    dry_sand = (2 - water) / 4  # the share of the line that is on sand, and that water spares
    by_cause = {
        "shaking": 1e6 * shaken * (dry_sand * (1 - sand) + (1 - slope) / 2),
        "liquefaction": 2e6 * sand * dry_sand,
        "landslide": 2e6 * slope / 2,
        "tsunami": 3e6 * water / 4,
    }
    return {cause: UNITS * loss for cause, loss in by_cause.items()}


@pytest.fixture(scope="module")
def one(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("one"))
    return coast(study, damage_correlation=0, samples=4000, segment_length_m=126).compute()


def test_the_acceptance_study_returns_its_independently_computed_losses(tmp_path):
    holds(Study(ROOT / "tests/fixtures/ground-failure", tmp_path / "warehouse.duckdb").compute())


def test_one_earthquake_s_loss_is_shared_among_its_causes(one):
    found = dict(one.rows("select cause, mean_loss from results.loss_by_cause"))
    assert found == pytest.approx(losses(60, 7.5, True), rel=2e-3)
    whole = one.value("select mean_loss from results.scenario_loss")
    assert whole == pytest.approx(sum(found.values()))
    assert whole == pytest.approx(one.value("select sum(mean_loss) from results.asset_causes"))
    assert "upper estimate" in one.note("causes_overlap")[0]


def test_each_cause_is_where_its_ground_is_and_all_count_in_the_chance_of_damage(one):
    shaken, sand, slope, water = chances(60, 7.5)
    rows = one.rows("select cause, count(*), avg(probability) from results.asset_causes group by 1")
    assert {cause: (count, pytest.approx(p, rel=2e-3)) for cause, count, p in rows} == {
        "shaking": (16, shaken),
        "liquefaction": (8, sand),
        "landslide": (8, slope),
        "tsunami": (4, water),
    }
    worst = one.value("select max(probability) from results.scenario_damage")
    assert worst == pytest.approx(1 - (1 - shaken) * (1 - sand) * (1 - water), rel=1e-3)


def test_a_stop_takes_the_longest_repair_and_goes_to_its_cause(one):
    found = dict(one.rows("select cause, expected_days from results.days_by_cause"))
    whole = one.value("select expected_days from results.line_suspension")
    assert sum(found.values()) == pytest.approx(whole)
    assert found["tsunami"] == pytest.approx(90, rel=1e-3)  # ten units are flooded
    assert whole <= 90


@pytest.mark.parametrize("correlation", [None, 0.3])
def test_a_year_has_each_source_s_own_magnitude_and_tsunami(study, correlation):
    # The trench is too far off to shake the line, and still floods it.
    events = EVENTS.replace("139.4,35.1", "135.0,33.0").replace("0.05,6.8", "0.0,6.8")
    annual(study, damage_correlation=correlation, variability={"sigma_log10": 0}, samples=2000)
    study.write("events.csv", events).compute()
    pgv = study.value(
        "select avg(surface_pgv_cm_s) from results.segment_hazard where return_period_years = 1000"
    )
    near, far = losses(pgv, 7.0, False), losses(1e-3, 8.4, True)
    found = dict(study.rows("select cause, annual_expected_loss from results.annual_loss_by_cause"))
    assert found == pytest.approx({c: 0.002 * near[c] + 0.005 * far[c] for c in near}, rel=0.03)
    [(drawn, error)] = study.rows(
        "select distinct annual_expected_loss, annual_expected_loss_se from results.annual_loss"
    )
    assert drawn == pytest.approx(sum(found.values()), abs=4 * error, rel=2e-3)


@pytest.mark.parametrize(("least", "share"), [(5.7, 1), (5.8, 0)])
def test_no_ground_liquefies_below_its_least_intensity(study, least, share):
    coast(study).content["models"]["sand"]["least_intensity"] = least  # the shaking is 5.74
    loss = "select mean_loss from results.loss_by_cause where cause = 'liquefaction'"
    whole = losses(60, 7.5, True)["liquefaction"]
    assert study.compute().value(loss) == pytest.approx(share * whole, rel=2e-3)


def test_ground_that_fails_within_living_memory_is_questioned(study):
    annual(study, samples=50).write("events.csv", EVENTS.replace("0.002", "0.2")).compute()
    assert "stops North for" in study.note("ground_fails_often")[0]
    study.content["datasets"]["states"]["columns"] = {"days_median": None, "days_beta": None}
    assert "damages North, Shore–Foot" in study.compute().note("ground_fails_often")[0]


def test_works_against_different_causes_share_a_budget_and_a_stretch(study):
    works = {
        "nets": {"cause": "landslide", "prevents": 0.8, "cost_per_m": 10},
        "jackets": {"strength": 2, "cost_per_m": 20},
    }
    annual(study, retrofits=works, budgets=[1e6], samples=50).compute()
    slides = study.value(
        "select annual_expected_loss from results.annual_loss_by_cause where cause = 'landslide'"
    )
    [(where, cost, avoided)] = study.rows(
        "select asset, cost, annual_loss_avoided from results.retrofit_ranking "
        "where retrofit = 'nets'"
    )
    assert "Foot–Top" in where and cost == pytest.approx(10_000, rel=1e-3)
    # A unit that the nets spare may still be shaken, at half the loss.
    assert 0.4 * slides < avoided < 0.8 * slides
    chosen = study.rows("select retrofit, round(cost) from results.programme_works order by 2")
    assert chosen == [("jackets", 20_000), ("jackets + nets", 30_000)]


def test_curves_for_other_causes_are_kept_apart_and_change_nothing_unasked(study):
    coast(study, ground_failure=None, tsunami=None).compute()
    assert study.rows("select measure from inputs.damage_states") == [("pgv_cm_s",)]
    assert study.value("select count(*) from inputs.damage_states_by_cause") == 2
    assert study.rows("select cause, mean_loss from results.loss_by_cause") == [
        ("shaking", pytest.approx(UNITS * 1e6 * chances(60, 7.5)[0], rel=1e-3))
    ]


def test_a_structure_with_no_curve_for_a_cause_on_it_is_named(study):
    tunnel = "tunnel,major,pgv_cm_s,200,0.5,1000000,50,10,0\n"
    parts = [
        feature([at(km), at(km + 1)], line="North", structure=name)
        for km, name in enumerate(["viaduct", "tunnel"])
    ]
    coast(study, SHAKEN + MOVED + FLOODED + tunnel).write("lines.geojson", layer(*parts)).compute()
    assert "landslide on 1.0 km of tunnel" in study.note("cause_without_curves")[0]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"states": SHAKEN + MOVED}, "states.csv: tsunami needs curves in depth_m"),
        ({"states": SHAKEN + MOVED.replace("60", "0.6")}, "Is it in metres?"),
        ({"states": SHAKEN + MOVED + FLOODED.replace(",2,", ",200,")}, "Is it in cm?"),
        ({"states": SHAKEN + MOVED + MOVED}, "must not repeat"),
        ({"tsunami": {"trench": "flood"}}, "goes with 'shaking'"),
        ({"tsunami": "quake"}, "can't be converted to depth_m"),
    ],
)
def test_what_one_earthquake_can_t_use_is_refused(study, given, words):
    assert words in coast(study, **given).problems()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"tsunami": "flood"}, "a map for each source"),
        ({"tsunami": {"trenches": "flood"}}, "Did you mean 'trench'"),
        ({"tsunami": {"trench": "floods"}}, "Did you mean 'flood'"),
        (
            {
                "tsunami": None,
                "retrofits": {"wall": {"cause": "tsunami", "prevents": 1, "cost": 1}},
            },
            "no tsunami to act against",
        ),
        ({"retrofits": {"wall": {"prevents": 1, "cost": 1}}}, "needs a 'cause'"),
    ],
)
def test_what_a_year_can_t_use_is_refused(study, given, words):
    assert words in annual(study, **given).problems()


def test_liquefaction_needs_a_magnitude_and_one_model(study):
    del coast(study).content["datasets"]["quake"]["mw"]
    assert "needs the earthquake's magnitude" in study.problems()
    coast(study, ground_failure=["sand", "more"])
    study.step("models", "more", "liquefaction", terrain="terrain", water_table_m=3)
    assert "count it twice" in study.problems()


def test_a_work_may_not_end_a_cause_by_losing_its_curves(study):
    jackets = {"set": {"structure": "jacketed"}, "cost": 1}
    states = SHAKEN + MOVED + FLOODED + SHAKEN.replace("viaduct", "jacketed")
    said = annual(study, states=states, retrofits={"jackets": jackets}).problems()
    assert "'jacketed' lacks curves for a cause" in said


def test_a_structure_may_have_curves_for_displacement_alone(study):
    states = SHAKEN.replace("viaduct", "tunnel") + MOVED
    coast(study, states, tsunami=None, damage_correlation=0).compute()
    _, sand, slope, _ = chances(60, 7.5)
    loss = study.value("select mean_loss from results.scenario_loss")
    assert loss == pytest.approx(UNITS * 1e6 * (sand + slope), rel=2e-3)
    assert "shaking on 2.0 km of viaduct" in study.note("cause_without_curves")[0]
    said = coast(study, states, tsunami=None, ground_failure=None).problems()
    assert "shaking needs curves" in said


def test_a_state_of_one_cause_alone_is_ranked_among_the_others_by_its_loss(study):
    minor = "viaduct,minor,pgv_cm_s,40,0.5,100000,50,1,0\n"
    states = minor + SHAKEN + FLOODED.replace("major", "washed_away")
    rows = (
        coast(study, states, ground_failure=None)
        .compute()
        .rows(
            "select state, min(probability), max(probability) from results.scenario_damage "
            "where severity > 1 group by state, severity order by severity"
        )
    )
    shaken, *_, water = chances(60, 7.5)
    assert rows == [
        ("major", pytest.approx(shaken, 1e-3), pytest.approx(1 - (1 - shaken) * (1 - water), 1e-3)),
        ("washed_away", 0, pytest.approx(water, 1e-3)),  # and so never on dry land
    ]


def test_a_fragility_s_curves_for_other_causes_are_said_to_be_unused(study):
    curves = (
        "structure,state,measure,median,beta\nviaduct,1,pgv_cm_s,90,0.5\nviaduct,1,pgd_cm,600,1"
    )
    coast(study).dataset("tested", "fragility_curves", "tested.csv", curves)
    study.content["models"]["rail"]["fragility"] = "tested"
    del study.content["analyses"]["risk"]
    assert "are those of states.csv" in study.compute().note("fitted_for_shaking")[0]


def test_imported_fields_bring_their_magnitudes_and_sources(study):
    rows = [("a", 60, 0.01, "fault", 7.5), ("b", 30, 0.02, "trench", 8.2)]
    fields = "event_id,pgv_cm_s,annual_rate,source_id,mw,lon,lat\n" + "".join(
        ",".join(map(str, [*row, *at(1)])) + "\n" for row in rows
    )
    annual(study, ground=None).dataset("sources", "ground_motion_fields", "fields.csv", fields)
    found = study.compute().rows(
        "select cause, annual_expected_loss from results.annual_loss_by_cause"
    )
    one, other = losses(60, 7.5, False), losses(30, 8.2, True)
    assert dict(found) == pytest.approx({c: 0.01 * one[c] + 0.02 * other[c] for c in one}, rel=3e-3)


def test_check_finds_track_that_is_off_the_terrain(study):
    coast(study).write(
        "terrain.geojson", layer(band(-1, 1, liquefaction_class="high", slope_deg=0))
    )
    checked = study.save().command("check")
    assert checked.returncode and "off the map terrain.geojson" in checked.stderr


def test_check_finds_a_cause_with_no_curves(study):
    checked = coast(study, SHAKEN + FLOODED).save().command("check")
    assert checked.returncode and "liquefaction needs curves" in checked.stderr


def test_own_rows_go_beside_the_library_s_which_keeps_its_cautions(study):
    coast(study, SHAKEN + FLOODED)
    study.content["datasets"]["states"]["library"] = "hazus_railway_ground_failure"
    causes = study.compute().rows("select cause from results.loss_by_cause where mean_loss > 0")
    assert len(causes) == 4 and "piles" in study.note("library_caution")[0]
    assert study.rows("select entry from inputs.library_entries where dataset = 'states'") == [
        ("hazus_railway_ground_failure",)
    ]


def test_a_model_s_chance_can_be_scaled(study):
    coast(study).content["models"]["slopes"]["scale"] = {"chance": 0.25}
    loss = "select mean_loss from results.loss_by_cause where cause = 'landslide'"
    whole = losses(60, 7.5, True)["landslide"]
    assert study.compute().value(loss) == pytest.approx(whole / 4, rel=2e-3)


def test_slopes_in_radians_are_questioned(study):
    coast(study).write(
        "terrain.geojson", layer(band(-1, 3, liquefaction_class="low", slope_deg=0.4))
    )
    assert "radians" in study.compute().note("terrain_level")[0]


def test_a_length_in_a_title_is_not_taken_for_the_unit_of_the_medians(study):
    coast(study).write(
        "states.csv", "# For lines of 2 km (km)\n" + HEADER + SHAKEN + MOVED + FLOODED
    )
    assert study.compute().value("select median from inputs.damage_states") == 90
