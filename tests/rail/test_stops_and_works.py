"""How long a synthetic line stops, against closed forms, and what its budgets buy."""

import re

import numpy as np
import pytest
from scipy import integrate, stats

from support import at, feature, layer, stations_at

STATES = (
    "structure,state,measure,median,beta,loss,per_length_m,days_median,days_beta\n"
    "viaduct,major,pgv_cm_s,{median},0.5,1e6,40,10,0.4\n"
    "tunnel,major,pgv_cm_s,9000,0.1,1e6,500,10,0.4\n"
)
REPAIR, DAMAGED = stats.lognorm(0.4, scale=10), stats.lognorm(0.5, scale=100).cdf(40)
EVENT = "event_id,annual_rate,mw,type,lon,lat,depth_km\nnear,0.01,7,crustal,139.7,35.6,10\n"
JACKET = {"jacket": {"structure": "viaduct", "cost_per_m": 100, "strength": 2}}


def longest_days(spans):
    return integrate.quad(lambda t: 1 - (1 - DAMAGED * REPAIR.sf(t)) ** spans, 0, 200)[0]


def viaduct(study, stations=None, **settings):
    """Its stations are between segments, and within a span: 12.5 and 37.5 spans apart."""
    track = feature([at(0), at(2)], line="North", structure="viaduct")
    study.dataset("lines", "lines", "lines.geojson", layer(track))
    study.dataset("stations", "stations", "s.csv", stations or stations_at(A=0, B=0.5, C=2))
    study.dataset("states", "damage_states", "d.csv", STATES.format(median=100))
    study.dataset("map", "hazard_map", "m.csv", "mesh_code,pgv_cm_s\n5339,40\n")
    study.dataset("sources", "source_model", "e.csv", EVENT)
    study.step("models", "rail", "aggregate_loss", damage_states="states")
    given = {"lines": "lines", "stations": "stations", "loss_model": "rail", "samples": 20_000}
    hazard = {"shaking": "map"} if "sources" not in settings else {"ground": 1}
    return study.step("analyses", "risk", "line_loss", **(given | hazard | settings))


def agrees(study, column, where, expected):
    [(value, error)] = study.rows(f"select {column}, {column}_se from results.{where}")
    assert value == pytest.approx(expected, abs=4 * error + 1e-3 * expected)
    assert error < 0.05 * expected


def test_stops_and_fares_match_the_longest_and_the_sum_of_the_repairs(study):
    viaduct(study, fares_per_day=100, through_share=0.3, crews=1).compute()
    agrees(study, "probability", "line_suspension", 1 - (1 - DAMAGED) ** 50)
    agrees(study, "expected_days", "line_suspension", 50 * DAMAGED * REPAIR.mean())
    agrees(study, "expected_days_unlimited", "line_suspension", longest_days(50))
    first, second = ((longest_days(n) + longest_days(n + 1)) / 2 for n in (12, 37))
    agrees(study, "expected_days_unlimited", "stretch_suspension where to_station = 'B'", first)
    fares = 30 * longest_days(50) + 70 * (first / 4 + 3 * second / 4)
    agrees(study, "lost_fares_unlimited", "line_suspension", fares)


def test_inspection_comes_before_repairs_and_goes_by_intensity(study):
    viaduct(study, inspection_days={4.5: 1, 5: 2, 6: 30}).compute()  # 40 cm/s is 5.4
    assert study.value("select probability from results.line_suspension") == pytest.approx(1)
    agrees(study, "expected_days", "line_suspension", 2 + longest_days(50))


def test_a_sliver_of_a_pooled_structure_counts_for_its_length(study):
    viaduct(study, crews=1).write("lines.geojson", layer(feature([at(0), at(2)], line="North")))
    counted = "line,length_km,tunnel_m,bridge_m,viaduct_m\nA,1,995,5,5\n"
    study.dataset("counted", "structure_statistics", "c.csv", counted)
    study.content["models"]["rail"]["statistics"] = "counted"
    study.content["analyses"]["risk"]["samples"] = 100_000
    agrees(study.compute(), "expected_days", "line_suspension", 10 / 40 * DAMAGED * REPAIR.mean())


def test_a_year_has_the_rate_times_the_days_of_repair(study):
    viaduct(study, sources="sources", crews=1).compute()
    spans_a_year = study.value("select annual_expected_loss from results.line_summary") / 1e6
    agrees(study, "expected_days_per_year", "annual_line_suspension", spans_a_year * REPAIR.mean())


@pytest.mark.slow
@pytest.mark.parametrize("stretches", [2, 10])  # the few are all evaluated, and the many searched
def test_a_programme_saves_what_a_study_of_the_stronger_line_shows(study, stretches):
    stations = stations_at(**{f"S{n}": 2 * n / stretches for n in range(stretches + 1)})
    settings = {"sources": "sources", "fares_per_day": 1e6, "through_share": 0.5, "crews": 3}
    works = {"retrofits": JACKET, "budgets": [0, 110_000, 1e9], "scenarios": "map"}
    viaduct(study, stations, samples=4000, **settings, **works).compute()
    nothing, some, whole = study.rows(
        "select works, cost, annual_saving, annual_expected_loss, annual_expected_loss_before, "
        "tail_value_at_risk, benefit_cost_ratio from results.programmes order by budget"
    )
    assert nothing[:3] == (0, 0, 0) and some[0] == stretches // 2 and whole[0] == stretches
    assert whole[1] == pytest.approx(200_000, rel=1e-4)
    assert whole[6] == pytest.approx(24.505 * whole[2] / whole[1], rel=1e-4)
    assert nothing[5] > some[5] > whole[5]
    parts = "select sum(annual_saving) from results.programme_works where budget = 110000"
    assert study.value(parts) == pytest.approx(some[2])
    agrees(study, "days_before", "programme_scenarios where budget = 0", queued_days())

    loss = "select annual_expected_loss + lost_fares_per_year from results.line_summary, "
    loss += "results.annual_line_suspension"
    before = study.value(loss)
    viaduct(study, stations, samples=4000, **settings).write("d.csv", STATES.format(median=200))
    after = study.compute().value(loss)
    assert whole[2:5] == pytest.approx((before - after, after, before), rel=1e-3)


def queued_days():
    """Fifty spans on three crews, longest first, by a plain queue."""
    luck = np.random.default_rng(1)
    jobs = REPAIR.rvs((40_000, 50), random_state=luck) * (luck.random((40_000, 50)) < DAMAGED)
    free = np.zeros((len(jobs), 3))
    for days in -np.sort(-jobs, axis=1).T:
        free[np.arange(len(jobs)), free.argmin(axis=1)] += days
    return free.max(axis=1).mean()


def test_one_stretch_takes_one_retrofit_and_none_that_costs_more_than_it_saves(study):
    retrofits = JACKET | {
        "better": {"assets": "North, B-A", "cost_per_m": 110, "strength": 4},
        "dear": {"cost_per_m": 1e7, "strength": 9},
    }
    viaduct(study, sources="sources", samples=50, retrofits=retrofits, budgets=1e12).compute()
    assert study.rows("select name, retrofit from results.programme_works order by 1") == [
        ("North, A–B, viaduct", "better"),
        ("North, B–C, viaduct", "jacket"),
    ]


@pytest.mark.slow
def test_a_lines_works_are_credited_with_what_that_line_saves(study):
    stations = stations_at(A=0, B=0.5, C=2) + "Twin,D,{},{}\nTwin,E,{},{}\n".format(
        *at(0, 900), *at(2, 900)
    )
    settings = {"fares_per_day": {"North": 1e7, "Twin": 1e5}, "crews": {"North": 9, "Twin": 1}}
    settings |= {"sources": "sources", "samples": 500, "through_share": 1, "budgets": 1e9}
    tracks = layer(
        *(
            feature([at(0, east), at(2, east)], line=name, structure="viaduct")
            for name, east in (("North", 0), ("Twin", 900))
        )
    )
    viaduct(study, stations, retrofits=JACKET, **settings).write("lines.geojson", tracks).compute()
    credited = study.value(
        "select sum(annual_saving) from results.programme_works where line = 'Twin'"
    )
    study.content["analyses"]["risk"]["retrofits"] = {"j": JACKET["jacket"] | {"assets": "Twin"}}
    alone = study.compute().value("select annual_saving from results.programmes")
    assert credited == pytest.approx(alone, rel=1e-4)


def test_a_budget_that_buys_nothing_is_told_from_works_that_dont_pay(study):
    viaduct(study, sources="sources", samples=50, retrofits=JACKET, budgets=10).compute()
    assert study.note("budget_too_small")[1] == pytest.approx(50_000, rel=1e-4)


def test_a_work_has_its_registers_kilometres_though_platforms_run_on(study):
    viaduct(study, sources="sources", samples=50, retrofits=JACKET, budgets=1e9, structures="k")
    study.write("lines.geojson", layer(feature([at(-0.2), at(2.1)], line="North")))
    posts = "line,from_km,to_km,structure\nNorth,0,1.5,tunnel\nNorth,1.5,2,viaduct\n"
    study.dataset("k", "structures", "k.csv", posts).compute()
    [work] = study.rows("select from_km, to_km, length_m from results.programme_works")
    assert work == pytest.approx((1.5, 2, 500))
    assert study.note("track_beside_register")[1] == pytest.approx(0.3, abs=1e-3)
    gap = study.write("k.csv", posts.replace("0,1.5", "0,1.2")).problems()
    assert "k.csv" in gap and "km 1.2–1.5" in gap


@pytest.mark.slow
def test_workers_change_no_figure(study, tmp_path):
    stations = stations_at(**{f"S{n}": n / 5 for n in range(11)})
    settings = {"fares_per_day": 1e6, "through_share": 1, "retrofits": JACKET, "budgets": 9e4}
    viaduct(study, stations, sources="sources", samples=30_000, **settings)
    one = study.compute(workers=1).rows("from results.saving_curve order by budget")
    study.warehouse = tmp_path / "other.duckdb"
    assert study.compute(workers=3).rows("from results.saving_curve order by budget") == one


def annual(**retrofit):
    return {"sources": "sources", "retrofits": {"r": {"cost": 1, "strength": 2, **retrofit}}}


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        (annual() | {"budgets": [5, -1]}, "budgets"),
        ({"sources": "sources", "budgets": 5}, "'budgets' needs 'retrofits'"),
        ({"retrofits": JACKET}, "weighed on annual risk"),
        (annual(structure="tunnel"), "has no 'tunnel'. It has viaduct"),
        (annual(assets="North, A–X"), "no line or stretch 'North, A–X'"),
        (annual(set={"structure": "steel"}), "the loss model has no 'steel'"),
        ({"fares_per_day": {"Nroth": 1}}, "Did you mean 'North'"),
        ({"crews": 0}, "risk.crews: it is '0', but must be"),
        ({"fares_per_day": {"North": -5}}, "fares_per_day.North: it is '-5'"),
        ({"inspection_days": {5: 2, 6: 1}}, "can't take fewer days"),
    ],
)
def test_bad_settings_are_named(study, settings, said):
    assert said in viaduct(study, **settings).problems()


def test_fares_need_times_of_repair(study):
    assert "have no days_median" in study.with_line_loss(fares_per_day=1).problems()


@pytest.mark.slow
def test_the_report_of_two_lines_gives_the_fares_of_both(study):
    tracks = [
        feature([at(0, east), at(2, east)], line=name, structure="viaduct")
        for name, east in (("North", 0), ("Twin", 900))
    ]
    viaduct(study, samples=500, fares_per_day={"North": 1e7, "Twin": 1e6})
    del study.content["analyses"]["risk"]["stations"]
    study.write("lines.geojson", layer(*tracks)).refresh().command("report")
    page = (study.folder / "report.html").read_text("utf-8")
    said = re.search(r'Stops on all the lines lose <a [^>]*><data value="(.*?)"', page)
    each = [fares for (fares,) in study.rows("select lost_fares from results.line_suspension")]
    assert len(each) == 2 and float(said[1]) == pytest.approx(sum(each))


def on_fields(study, **settings):
    """Forty fields, in each of which the stretch from B to C shakes four times as hard."""
    rows = [
        f"{event},{lon},{lat},{(10 + event) * (4 if km > 0.5 else 1)}\n"
        for event in range(40)
        for km in np.arange(0.125, 2, 0.25)
        for lon, lat in [at(km)]
    ]
    viaduct(study, shaking="fields", samples=4000, **settings)
    table = "event_id,lon,lat,pgv_cm_s\n" + "".join(rows)
    return study.dataset("fields", "ground_motion_fields", "f.csv", table)


def test_a_count_on_imported_fields_has_the_error_of_so_few_fields(study):
    on_fields(study).dataset("counts", "closure_counts", "c.csv", "day,closed\n0,2\n")
    study.step("analyses", "score", "score", forecast="risk", counts="counts").compute()
    [(count, error)] = study.rows("select forecast, forecast_se from results.score_counts")
    assert count == pytest.approx(
        study.value("select sum(probability) from results.stretch_suspension")
    )
    assert error > 3 * 0.5 / 4000**0.5  # that of independent draws is under a third of it


def test_an_order_of_inspection_is_scored_against_the_median_of_imported_fields(study):
    on_fields(study).dataset(
        "hit", "damaged_places", "h.geojson", layer(feature(at(1.55), "Point"))
    )
    study.step("analyses", "score", "score", forecast="risk", damaged="hit").compute()
    left = "select effort_left from results.score_ranking where ranked_by = 'intensity'"
    assert study.value(left) == pytest.approx(1 - 0.75 / 2, abs=0.03)


def test_a_line_on_a_years_imported_fields_agrees_with_their_sum(study):
    pgv_cm_s, (lon, lat) = np.linspace(20, 90, 30), at(1)
    rows = (f"e{n},{lon},{lat},{pgv},0.001\n" for n, pgv in enumerate(pgv_cm_s))
    works = {"retrofits": JACKET, "budgets": 1e9, "scenarios": "map"}
    viaduct(study, sources="fields", crews=1, samples=2000, **works)
    del study.content["analyses"]["risk"]["ground"]
    table = "event_id,lon,lat,pgv_cm_s,annual_rate\n" + "".join(rows)
    study.dataset("fields", "ground_motion_fields", "f.csv", table).compute()
    before, after = (0.05 * stats.lognorm(0.5, scale=m).cdf(pgv_cm_s).sum() for m in (100, 200))
    loss = study.value("select annual_expected_loss from results.line_summary")
    assert loss == pytest.approx(1e6 * before, rel=5e-3)
    saving = study.value("select annual_saving from results.programmes")
    assert saving == pytest.approx(1e6 * (before - after), rel=5e-3)
    days = study.value("select expected_days_per_year from results.annual_line_suspension")
    assert days == pytest.approx(before * REPAIR.mean(), rel=0.01)
