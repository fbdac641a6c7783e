"""Analyses meet the same earthquakes, and a setting means the same in each. All is synthetic."""

import pytest
from scipy import stats

from epicentre import (
    ANNUAL,
    LAT,
    LON,
    PGV,
    RATE,
    SCATTER,
    SCATTERED,
    SUBJECTS,
    agrees,
    closed,
    reached,
    region,
)

ALONE = SUBJECTS["plant"] | {"routes": {}, "tree": {"top": {"any": ["machine"]}}}


def with_analyses(study, **analyses):
    region(study).content["analyses"] |= analyses
    return study


@pytest.mark.parametrize("roads", [SCATTERED, {"shaking": "map"}, ANNUAL])
def test_a_plant_and_its_roads_meet_the_same_shaking(study, roads):
    plant = SUBJECTS["plant"] | SCATTERED | {"samples": 100_000}
    with_analyses(study, roads=SUBJECTS["roads"] | roads, plant=plant).compute()
    together = (closed() * reached(80)).mean()
    assert together > 1.5 * closed().mean() * reached(80).mean()
    agrees(study, "probability", "scenario_stops", "analysis = 'plant'", together)
    said = study.rows("select 1 from audit.notes where code = 'roads_shaken_with_plant'")
    assert bool(said) == (roads != SCATTERED)


def test_a_plant_takes_a_scenario_s_published_scatter_as_a_line_does(study):
    hazard = {"shaking": "fault", "variability": {"truncation": None}}
    with_analyses(study, plant=ALONE | hazard, line=SUBJECTS["lines"] | hazard)
    study.write(
        "sources.csv",
        f"event_id,annual_rate,mw,type,lon,lat,depth_km\ne,{RATE},8,interplate,{LON},{LAT},20\n",
    )
    study.step("models", "fault", "scenario", sources="sources", source="e", ground="ground")
    assert study.compute().value("select published_sigma_log10 from models.scenario_map") < 0.2
    plant, line = (
        study.value(f"select max(probability) from results.scenario_damage where analysis = '{n}'")
        for n in ("plant", "line")
    )
    assert plant == pytest.approx(line, rel=2e-3)


def test_a_plant_with_a_map_and_annual_figures_joins_either_portfolio(study):
    plant = ALONE | {"shaking": "map", "annual": {"sources": "sources", "ground": 1}}
    year = {"sources": "sources", "ground": 1}
    with_analyses(
        study,
        plant=plant,
        once=SUBJECTS["lines"] | {"shaking": "map"},
        year=SUBJECTS["lines"] | year,
    )
    for name in ("once", "year"):
        study.step("analyses", f"with_{name}", "portfolio", losses=["plant", name], samples=20_000)
    loss = reached(80, PGV) * (365.1 / 91 * 1000 + 10 * stats.lognorm(0.4, scale=10).mean())
    where = "analysis = 'with_once' and subject = '(all)'"
    agrees(study.compute(), "mean_loss", "scenario_loss", where, loss)
    assert study.rows("select 1 from results.annual_loss where analysis = 'with_year'")
    assert not study.rows("select 1 from audit.notes where code = 'variability_differs'")


@pytest.mark.parametrize(
    ("own", "annual", "counted"), [(300, 50, 1), (50, 300, 2), (50, None, 1), (300, None, 2)]
)
def test_annual_figures_reach_as_far_as_their_own_setting_says(study, own, annual, counted):
    hazard = {"sources": "sources", "ground": 1} | ({"max_distance_km": annual} if annual else {})
    with_analyses(study, plant=ALONE | {"shaking": "map", "max_distance_km": own, "annual": hazard})
    rows = "".join(f"e{at},{RATE},8,crustal,{LON + at},{LAT},10\n" for at in (0, 1))
    study.write("sources.csv", "event_id,annual_rate,mw,type,lon,lat,depth_km\n" + rows)
    assert study.compute().note("ruptures_in_reach")[1] == counted


@pytest.mark.parametrize(
    ("first", "second", "kind", "warned"),
    [
        (SCATTERED, {"shaking": "map"}, "portfolio", True),
        (SCATTERED, SCATTERED, "portfolio", False),
        (
            {"shaking": "map", "variability": {"sigma_log10": 0}},
            {"shaking": "map"},
            "portfolio",
            False,
        ),
        (ANNUAL, ANNUAL | {"variability": SCATTER | {"between_event_share": 0}}, "portfolio", True),
        (ANNUAL, ANNUAL | {"variability": {}}, "cover", True),
    ],
)
def test_a_sum_of_parts_with_different_scatter_is_warned_of(study, first, second, kind, warned):
    with_analyses(study, line=SUBJECTS["lines"] | first, sewer=SUBJECTS["sewer"] | second)
    study.step("analyses", "sum", kind, losses=["line", "sewer"]).compute()
    said = study.rows("select message from audit.notes where code = 'variability_differs'")
    assert ["line, sewer" in message for (message,) in said] == [True] * warned


def test_a_programme_s_earthquake_has_its_days_with_scatter_and_without(study):
    works = {"retrofits": {"jacket": {"cost": 1, "strength": 2}}, "budgets": 10}
    line = SUBJECTS["lines"] | {"samples": 2000}
    with_analyses(
        study,
        exact=line | {"shaking": "fault"},
        scattered=line | {"shaking": "fault", "variability": SCATTER},
        works=line | ANNUAL | works | {"scenarios": "fault"},
    )
    study.step("models", "fault", "scenario", sources="sources", source="e", ground="ground").write(
        "states.csv",
        "structure,state,measure,median,beta,loss,per_length_m,days_median,days_beta\n"
        "viaduct,major,pgv_cm_s,80,0.4,1000,91,100,0.3\n",
    )
    days = dict(study.compute().rows("select analysis, expected_days from results.line_suspension"))
    assert days["scattered"] > 1.2 * days["exact"]
    assert study.rows(
        "select days_before, days_before_no_scatter from results.programme_scenarios"
    ) == [pytest.approx((days["scattered"], days["exact"]))]
    said = study.note("scenario_scattered")[0]
    assert f"{days['scattered']:.0f} days" in said and f"{days['exact']:.0f} days" in said


def test_damage_correlation_and_confidence_are_given_alike_to_every_subject(study):
    shared = {"damage_correlation": 1, "confidence": [0.9, 0.9973]}
    plant = ALONE | {"tree": {"top": {"all": ["machine", "spare"]}}, "samples": 20_000}
    with_analyses(
        study,
        once=plant | {"shaking": "map", "damage_correlation": 1},
        plant=plant | ANNUAL | shared,
        line=SUBJECTS["lines"] | ANNUAL | shared,
        sewer=SUBJECTS["sewer"] | ANNUAL | shared,
    )
    study.write(
        "components.csv",
        "component,site,type,measure,median,beta,days_median,days_beta\n"
        + "".join(
            f"{name},works,repairable,pgv_cm_s,80,0.4,10,0.4\n" for name in ("machine", "spare")
        ),
    )
    agrees(study.compute(), "probability", "scenario_stops", "true", reached(80, PGV))
    assert study.rows(
        "select distinct analysis from results.annual_loss where annual_probability = 0.0027 "
        "order by 1"
    ) == [("line",), ("plant",), ("sewer",)]
