import re
import shutil

import numpy as np
import pytest
from scipy import stats

from quakeline.models.geometry.earth import GEOD
from support import ROOT, Study, feature, layer

HEADER = "component,site,type,measure,median,beta,days_median,days_beta\n"
COMPONENTS = HEADER + (
    "a,east,repairable,pgv_cm_s,50,0.5,10,0.4\nb,west,repairable,pgv_cm_s,50,0.5,10,0.4\n"
    "store,east,stock,pgv_cm_s,9000,0.1,6,0.02\n"
)
SITES = "site,lon,lat,pgv_cm_s\neast,139.05,35,50\nwest,139,35,50\n"
REPAIR = stats.lognorm(0.4, scale=10)
STOCKED = {"stock": {"cost": 5, "back_up": {"a": "store"}}}


def plant(study, **settings):
    study.dataset("components", "components", "c.csv", COMPONENTS).dataset(
        "sites", "sites", "s.csv", SITES
    )
    given = {
        "components": "components",
        "sites": "sites",
        "top": "top",
        "tree": {"top": {"any": ["a"]}},
    }
    return study.step("analyses", "d", "downtime", **{**given, **settings})


def test_with_stock_running_on_a_day_and_total_stoppage_are_two_things(study):
    target = {"days": 5, "probability": 0.75}
    plant(
        study, measures=STOCKED, days=[5], target=target, samples=40_000, loss_per_day=1
    ).compute()
    key = "where plan = 'stock' and node = 'top'"
    assert study.value(f"select probability from results.availability {key}") == pytest.approx(1)
    [(longer, error, method)] = study.rows(
        f"select probability, probability_se, method from results.stoppage {key}"
    )
    assert (longer, method) == (pytest.approx(0.5 * REPAIR.sf(11), abs=4 * error), "simulated")
    assert study.rows(
        "select probability, method from results.stoppage where plan = 'none' and node = 'top'"
    ) == [(pytest.approx(0.5 * REPAIR.sf(5)), "exact")]
    choices = {
        row[0]: row[1:]
        for row in study.rows(
            "select criterion, plan, target_probability from results.plan_choices"
        )
    }
    assert choices["target"] == ("stock", pytest.approx(1 - longer))
    assert choices["least_total_cost"][0] == "none"
    assert (
        study.value(
            "select expected_days from results.downtime where plan = 'none' and node = 'store'"
        )
        is None
    )
    assert study.note("unused_nodes")[0].endswith("component b.")
    pgv = 10 ** ((5.5 - 2.68) / 1.72)
    curve = (
        "select probability from results.stoppage_curves where plan = 'none' and node = 'top' "
        "and intensity = 5.5"
    )
    assert study.value(curve) == pytest.approx(stats.lognorm(0.5, scale=50).cdf(pgv) * REPAIR.sf(5))
    study.content["analyses"]["d"]["target"]["probability"] = 0.9
    assert (
        study.compute().value("select plan from results.plan_choices where criterion = 'target'")
        is None
    )


def test_annual_costs_overlapping_measures_a_search_and_a_last_day(study):
    measures = {
        "brace": {"annual_cost": 1, "strengthen": {"a": {"median": 100}}},
        "anchor": {"cost": 3, "strengthen": {"a": {"median": 80}}},
    }
    plant(
        study,
        measures=measures,
        horizon_years=100,
        discount_rate=0.04,
        search_above=1,
        max_days=8,
        target={"days": 1},
    ).compute()
    found = {
        plan: row
        for plan, *row in study.rows(
            "select plan, cost, expected_days, on_frontier from results.plans"
        )
    }
    assert found["brace"][0] == pytest.approx(24.505, abs=1e-3)
    assert found["anchor+brace"][1:] == [found["brace"][1], False]
    assert found["none"][1] == pytest.approx(
        0.5 * (REPAIR.expect(ub=8) + 8 * REPAIR.sf(8)), rel=1e-5
    )
    assert study.rows(
        "select plan, searched from results.plan_choices where criterion = 'target'"
    ) == [("brace", True)]


def test_correlated_shaking_matches_a_bivariate_normal(study):
    simulation = {"shaking_sigma_log10": 0.3}
    plant(
        study,
        tree={"top": {"all": ["a", "b"]}},
        simulation=simulation,
        variability={"truncation": None},
        samples=60_000,
    ).compute()
    shaking = (0.3 * np.log(10)) ** 2
    apart_km = GEOD.inv(139, 35, 139.05, 35)[2] / 1000
    rho = (0.3 + 0.7 * np.exp(-3 * apart_km / 25.7)) * shaking / (shaking + 0.25)
    [(running, error)] = study.rows(
        "select running, running_se from results.simulated_days where day = 0"
    )
    assert 1 - running == pytest.approx(0.25 + np.arcsin(rho) / (2 * np.pi), abs=4 * error)


def test_routes_that_share_roads_fail_together(study):
    ends = [139.0, 35.0], [139.05, 35.0]
    study.dataset(
        "roads", "roads", "r.geojson", layer(feature(ends, road_class="prefectural", lanes=2))
    )
    study.dataset("map", "hazard_map", "m.csv", "mesh_code,jma_intensity\n523940,6.5\n")
    routes = {"out": {"from": ends[0], "to": ends[1]}, "back": {"from": ends[1], "to": ends[0]}}
    study.step(
        "analyses", "r", "road_recovery", roads="roads", shaking="map", routes=routes, samples=5000
    )
    leaves = {name: {"analysis": "r", "route": name, "flow_loss_limit": 0.6} for name in routes}
    plant(study, routes=leaves, tree={"top": {"all": ["out", "back"]}}, simulation={}).compute()
    closed = 1 - study.value(
        "select distinct probability from results.route_continuity where day = 0"
    )
    assert study.value(
        "select 1 - probability from results.availability where node = 'top' and day = 0"
    ) == pytest.approx(closed**2)
    assert study.value(
        "select 1 - running from results.simulated_days where day = 0"
    ) == pytest.approx(closed, abs=0.02)
    wait = study.value("select avg(day_met) from results.route_samples where route = 'out'")
    assert study.value(
        "select expected_days from results.downtime where node = 'out'"
    ) == pytest.approx(wait, rel=2e-3)
    leaves["out"]["flow_loss_limit"] = 0.5
    assert "its limits 0.4, 0.6, 0.8" in study.problems()


def test_annual_figures_match_a_closed_form_with_a_tsunami_for_one_source(study):
    events = "event_id,annual_rate,mw,type,lon,lat,depth_km\n"
    events += "near,0.01,7,crustal,139.05,35,10\nfar,0.2,5,crustal,141,35,10\n"
    annual = {"sources": "sources", "ground": 1, "by_source": {"far": {"depth_m": {"east": 1}}}}
    plant(
        study,
        tree={"top": {"any": ["a", "wet"]}},
        annual=annual,
        loss_per_day=10,
        variability={"truncation": None},
    )
    study.write("s.csv", "site,lon,lat\neast,139.05,35\n").write(
        "c.csv", COMPONENTS + "wet,east,repairable,depth_m,2,0.4,10,0.4\n"
    )
    study.dataset("sources", "source_model", "e.csv", events).compute()
    rate = 0.01 * stats.norm.cdf(
        np.log(45.899 / 50) / np.hypot(0.5, 0.23 * np.log(10))
    ) + 0.2 * stats.lognorm(0.4, scale=2).cdf(1)
    for days, loss, ours, error in study.rows(
        "select days, loss, annual_rate, annual_rate_se from results.downtime_exceedance where "
        "days <= 14"
    ):
        assert (ours, loss) == (pytest.approx(rate * REPAIR.sf(days), abs=4 * error), 10 * days)
        assert error < 0.05 * ours
    [(loss, error)] = study.rows(
        "select annual_expected_loss, annual_expected_loss_se from results.annual_downtime"
    )
    assert loss == pytest.approx(10 * rate * REPAIR.mean(), abs=4 * error)
    assert "no tsunami, except from far" in study.note("no_tsunami")[0]


@pytest.mark.parametrize("search_plans", [2, 100])
def test_a_plan_that_pays_only_if_the_earthquake_is_sure_is_not_chosen_annually(
    study, search_plans
):
    events = "event_id,annual_rate,mw,type,lon,lat,depth_km\nnear,0.01,7,crustal,139.05,35,10\n"
    study.dataset("sources", "source_model", "e.csv", events)
    plant(
        study,
        measures={
            "brace": {"cost": 100, "strengthen": {"a": {"median": 100}}},
            "rebuild": {"annual_cost": 40, "strengthen": {"a": {"median": 9000}}},
        },
        annual={"sources": "sources", "ground": 1},
        variability={"truncation": None},
        horizon_years=10,
        loss_per_day=500,
        target={"days": 1, "annual_probability": 1e-4},
        budgets=[50, 1000],
        search_plans=search_plans,
    ).compute()
    chosen = "select plan from results.{}plan_choices where criterion = '{}'"
    assert study.value(chosen.format("", "least_total_cost")) == "rebuild"
    assert study.value(chosen.format("annual_", "least_annual_cost")) == "brace"
    assert study.value(chosen.format("annual_", "target")) == "rebuild"
    damaged = stats.norm.cdf(
        np.log(45.899 / np.array([50, 100])) / np.hypot(0.5, 0.23 * np.log(10))
    )
    saving = 0.01 * 500 * REPAIR.mean() * (damaged[0] - damaged[1])
    nothing, (cost, ours, error) = study.rows(
        "select cost, annual_saving, annual_saving_se from results.programmes order by budget"
    )
    assert nothing == (0, 0, 0) and (cost, ours) == (100, pytest.approx(saving, abs=4 * error))
    assert study.rows("select name, annual_saving from results.programme_works") == [
        ("brace", pytest.approx(ours))
    ]


def test_sites_take_from_maps_what_their_rows_lack(study):
    plant(study, tree={"top": {"any": ["a", "b"]}}, shaking="map")
    study.write(
        "s.csv",
        "scenario,site,lon,lat,pgv_cm_s\n,east,139.05,35.01,\n,west,,,50\nweak,west,,,25\nstrong,east,,,100\n",
    )
    study.dataset("map", "hazard_map", "m.csv", "mesh_code,pgv_cm_s\n523940,50\n").compute()
    found = study.rows(
        "select scenario, node, 1 - probability from results.availability where day = 0 and node "
        "<> 'top' order by all"
    )
    curve = stats.lognorm(0.5, scale=50).cdf
    assert [row[2] for row in found] == pytest.approx([curve(100), 0.5, 0.5, curve(25)])


def test_doubtful_descriptions_get_warnings_and_a_target_counts_no_day_after_the_last(study):
    measures = {"slip": {"cost": 1, "strengthen": {"a": {"median": 1.5}}}, **STOCKED}
    plant(study, measures=measures, max_days=3, target={"days": 4, "probability": 0.9})
    study.write("s.csv", SITES + "East,139,35,90\n").compute()
    warned = {
        code for (code,) in study.rows("select code from audit.notes where level = 'warning'")
    }
    assert warned == {
        "unused_site",
        "unused_nodes",
        "measure_weakens",
        "median_off_scale",
        "names_alike",
        "target_beyond_max_days",
    }
    assert study.value("select plan from results.plan_choices where criterion = 'target'") == "none"


def test_the_papers_stepwise_choice(tmp_path):
    study = Study(shutil.copytree(ROOT / "examples/supply-chain", tmp_path / "s")).compute()
    assert study.rows(
        "select bottleneck, measure from results.plan_steps order by step limit 2"
    ) == [("port", "second_source"), ("plant_b", "stock_part_b")]
    assert study.value("select count(*) from results.plans") == 64
    least = study.value("select arg_min(plan, expected_total_cost) from results.plans")
    assert (
        study.value("select plan from results.plan_choices where criterion = 'least_total_cost'")
        == least
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"tree": {"top": {"any": ["a", "g"]}, "g": {"all": ["top", "b"]}}},
            "cycle: (g → top → g|top → g → top)",
        ),
        (
            {"tree": {"top": {"any": ["stor"]}}},
            "tree.top: there is no gate, component or route 'stor'. Did you mean 'store'",
        ),
        (
            {"tree": {"top": {"at_least": {"k": 3, "of": ["a", "b"]}}}},
            "tree.top.at_least: a vote of 3 is larger",
        ),
        ({"tree": {"top": {"any": ["a", "store"]}}}, "stops for good"),
        ({"measures": {"m": {"cost": 1}}}, "measures.m: a measure must strengthen"),
        (
            {"measures": {"m": {"cost": 1, "strengthen": {"b": {"median": 9}}}}},
            "'b' is not beneath 'top'",
        ),
        ({"measures": {"m": {"cost": 1, "strengthen": {"top": {"median": 9}}}}}, "'top' is a gate"),
        ({"measures": {"m": {"annual_cost": 1, "back_up": {"a": "b"}}}}, "needs 'horizon_years'"),
        ({"measures": {"m": {"cost": 1, "back_up": {"a": "top"}}}}, "cycle"),
        ({"simulation": {"waits_for": {"a": "b", "b": "a"}}}, "wait in a cycle"),
        (
            {
                "tree": {
                    "top": {"at_least": {"k": 2, "of": ["a", "b", "g"]}},
                    "g": {"all": ["a", "store"]},
                },
                "max_nodes": 10,
                "measures": STOCKED,
            },
            "outgrows 10 nodes",
        ),
    ],
)
def test_bad_descriptions(study, settings, message):
    assert re.search(message, plant(study, **settings).problems())


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        (
            "s.csv",
            SITES.replace("east", "est"),
            "c.csv, component 'a': its site 'east' is not in s.csv. Did you mean",
        ),
        (
            "s.csv",
            SITES.replace("35,50", "35,", 1),
            "s.csv, site 'east', scenario 'given': its components need pgv_cm_s",
        ),
        ("c.csv", HEADER + "a,east,port,,,,,\n", "need tsunami_height_m"),
        (
            "c.csv",
            HEADER + "a,east,repairable,pgv_cm_s,50,,10,0.4\n",
            "row 2: a curve needs all of",
        ),
    ],
    ids=["site", "intensity", "port", "curve"],
)
def test_bad_tables(study, file, content, message):
    assert message in plant(study).write(file, content).problems()


def test_annual_figures_own_up_to_a_source_out_of_reach_and_refuse_a_bare_stock(study):
    events = "event_id,annual_rate,mw,type,lon,lat,depth_km\n"
    events += "near,0.01,7,crustal,139,35,10\nfar,0.01,9,interplate,143,38,20\n"
    annual = {"sources": "sources", "ground": 1, "by_source": {"far": {"depth_m": {"east": 1}}}}
    plant(study, annual=annual, max_days=90).dataset("sources", "source_model", "e.csv", events)
    assert "far are not counted" in study.compute().note("source_out_of_reach")[0]
    assert study.note("no_tsunami")[0] == "The annual figures have no tsunami."
    study.content["analyses"]["d"]["tree"] = {"top": {"any": ["a", "store"]}}
    assert "stops for good" in study.problems()


def on_sources_alone(study, **settings):
    events = "event_id,annual_rate,mw,type,lon,lat,depth_km\nnear,0.01,7,crustal,139,35,10\n"
    plant(study, sources="sources", ground=1, **settings)
    study.write("s.csv", "site,lon,lat\neast,139.05,35\nwest,139,35\n")
    return study.dataset("sources", "source_model", "e.csv", events)


def test_a_bare_stock_is_refused_under_the_steps_own_sources_too(study):
    on_sources_alone(study, max_days=90, tree={"top": {"any": ["a", "store"]}})
    assert "stops for good" in study.problems()


def test_an_annual_target_needs_no_scenario(study):
    measures = {"strong": {"cost": 5, "strengthen": {"a": {"median": 500}}}}
    on_sources_alone(study, measures=measures, target={"days": 1, "annual_probability": 1e-3})
    chosen = "select plan from results.annual_plan_choices where criterion = 'target'"
    assert study.compute().value(chosen) == "strong"
    del study.content["analyses"]["d"]["target"]["annual_probability"]
    assert "the target is not used" in study.compute().note("target_unused")[0]


def test_a_search_of_few_plans_finds_each_budgets_best(study):
    events = "event_id,annual_rate,mw,type,lon,lat,depth_km\nnear,0.01,7,crustal,139.05,35,10\n"
    study.dataset("sources", "source_model", "e.csv", events)
    names = [f"c{at}" for at in range(6)]
    measures = {
        f"brace_{name}": {"cost": 3 + 5 * at % 7, "strengthen": {name: {"median": 300}}}
        for at, name in enumerate(names)
    }
    rows = (
        f"{n},east,repairable,pgv_cm_s,{70 + 9 * at},0.5,10,0.4\n" for at, n in enumerate(names)
    )
    components, chosen = HEADER + "".join(rows), {}
    for most in (64, 4):
        plant(
            study,
            tree={"top": {"any": names}},
            measures=measures,
            annual={"sources": "sources", "ground": 1},
            samples=500,
            loss_per_day=500,
            budgets=[12, 25],
            search_plans=most,
        ).write("c.csv", components)
        study.compute()
        chosen[most] = study.rows("select budget, name from results.programme_works order by all")
    assert study.value("select count(*) from results.annual_plans") < 48
    assert len(chosen[64]) > 4 and chosen[4] == chosen[64]
