"""Known closures, the scatter between earthquakes and scores, against closed forms."""

import runpy

import numpy as np
import pytest
from scipy import integrate, stats

from bulletins import example_study
from quakeline.models.roads.between_earthquakes import OBSERVED, EventTerms, terms_of_counts
from support import ROOT, SHARED, feature, layer, needs_shared

VALLEY = runpy.run_path(str(ROOT / "tests/roads/test_road_decisions.py"))
KM, HILL_KM, PER_KM, days_of = (VALLEY[name] for name in ("KM", "HILL_KM", "PER_KM", "days_of"))
EXACT = {"log_rate_sd": 0, "log_days_sd": 0}
TIME = stats.lognorm(2.03, scale=np.exp(2.13))
HEADER = "road_class,cause,lon,lat,closed_at,reopened_at,last_seen_at\n"
ON_SPUR, NEAR_TOWN, OFF_ROADS = "139.02,35.01", "139.01,35", "139.1,35.08"


def day(days):
    return "" if days is None else str(np.datetime64("2030-01-01T00:00") + int(1440 * days))


def records(*rows):
    return HEADER + "".join(
        f"prefectural,shaking,{place},{','.join(map(day, days))}\n" for place, *days in rows
    )


def struck(study, known=None, **settings):
    if known:
        study.dataset("told", "closure_records", "told.csv", known)
        settings["known"] = "told"
    VALLEY["valley"](study, **{"samples": 4000} | settings)
    study.content["datasets"]["map"]["occurred_at"] = day(0)
    return study


def of(study, columns, site, table="isolation"):
    key = "site" if table == "isolation" else "subject"
    return study.rows(f"select {columns} from results.{table} where {key} = '{site}'")[0]


def test_scatter_between_earthquakes_is_a_mixture_and_widens_the_count(study):
    struck(study, between_earthquakes={"log_rate_sd": 0.8, "log_days_sd": 1.2}, samples=8000)
    study.content["analyses"]["a"]["cost_per_closure"] = 10
    z = np.linspace(-6, 6, 121)
    weight, rate = stats.norm.pdf(z) / stats.norm.pdf(z).sum(), PER_KM * np.exp(0.8 * z - 0.32)

    def closed(km):
        return lambda days: weight @ -np.expm1(-km * np.outer(rate, TIME.sf(days)))

    chance, days = study.compute().rows(
        "select closure_probability, expected_days_closed from results.link_risk "
        "where link_id = '3'"
    )[0]
    assert chance == pytest.approx(closed(HILL_KM)(0)[0], rel=1e-3)
    assert days == pytest.approx(np.exp(0.72) * days_of(closed(HILL_KM)), rel=2e-3)
    days, error = of(study, "expected_days, expected_days_se", "End")
    assert days == pytest.approx(np.exp(0.72) * days_of(closed(3 * KM)), abs=4 * error)
    assert error < 0.03 * days
    total = (3 * KM + HILL_KM) * PER_KM
    for at, count, error in study.rows(
        "select day, closures, closures_se from results.closures_by_day"
    ):
        lasts = stats.lognorm(np.hypot(2.03, 1.2), scale=np.exp(2.13)).sf(at)
        assert count == pytest.approx(total * lasts, abs=4 * error)
    loss, spared = study.rows("select mean_loss, no_damage_probability from results.scenario_loss")[
        0
    ]
    assert loss == pytest.approx(10 * total, rel=0.08)
    assert spared == pytest.approx(1 - closed(3 * KM + HILL_KM)(0)[0], abs=0.015)


def test_bridges_keep_their_own_pace(study):
    VALLEY["with_inventory"](study, "Old,139.02,35.01,old,10\n")
    settings = study.content["analyses"]["a"]
    struck(study, **{k: settings[k] for k in ("bridges", "bridge_curves")})
    study.content["analyses"]["a"]["between_earthquakes"] = {"log_rate_sd": 0, "log_days_sd": 1}
    wide = stats.norm(0, 1).ppf((np.arange(400) + 0.5) / 400)

    def closed(days, km):
        road = np.exp(-km * PER_KM * TIME.sf(days / np.exp(wide[:, None]))).mean(axis=0)
        return 1 - road * (1 - VALLEY["old_bridge"](days))

    exact = study.compute().value(
        "select expected_days_closed from results.link_risk where link_id = '3'"
    )
    assert exact == pytest.approx(days_of(lambda days: closed(days, HILL_KM - 0.01)), rel=0.01)
    days, error = of(study, "expected_days, expected_days_se", "Hill")
    assert days == pytest.approx(days_of(lambda d: closed(d, KM + HILL_KM - 0.01)), abs=4 * error)
    assert study.value("select name from results.inspections where rank = 1") == "Spur (Old)"


def test_known_closures_are_timed_and_inspected_by_the_median_of_imported_fields(study):
    told = records((ON_SPUR, 0, None, 0), (OFF_ROADS, 0, None, 0))
    struck(study, told, between_earthquakes=EXACT, samples=200)
    fields = [
        f"{at},{139 + x / 100},{35 + y / 100},{intensity}\n"
        for at, intensity in enumerate((4.2, 4.7, 6.0))
        for x in range(7)
        for y in range(3)
    ]
    header = "event_id,lon,lat,jma_intensity\n"
    study.dataset("map", "ground_motion_fields", "fields.csv", header + "".join(fields)).compute()
    days = study.value("select expected_days_closed from results.link_risk where link_id = '3'")
    assert days == pytest.approx(np.exp(1.59 + 2.03**2 / 2), rel=2e-3)  # Torisawa's band 5-
    assert study.note("known_off_network")[1] == 1
    assert study.rows(
        "select p10_intensity, jma_intensity, p90_intensity from results.inspections where rank = 1"
    )[0] == pytest.approx((4.2, 4.7, 6.0), abs=1e-4)


def test_known_closures_and_reopenings_replace_the_guesses(study):
    told = records((ON_SPUR, 1, None, 5), (NEAR_TOWN, 0, 2, 5), (OFF_ROADS, 0, None, 5))
    struck(study, told, between_earthquakes=EXACT, places=VALLEY["PLACES"] + "Fork,139.02,35,1\n")
    stops = "day, probability, p10_days, p50_days, p50_days_se"
    assert of(study.compute(), stops, "Fork", "scenario_stops")[:4] == pytest.approx((5, 0, 2, 2))
    _, chance, early, median, error = of(study, stops, "Hill", "scenario_stops")
    assert (chance, early > 5) == (1, True)
    assert median == pytest.approx(1 + TIME.isf(TIME.sf(4) / 2), abs=4 * error)
    mean = 5 + days_of(lambda days: TIME.sf(4 + days)) / TIME.sf(4)
    exact = study.value("select expected_days_closed from results.link_risk where link_id = '3'")
    assert exact == pytest.approx(mean, rel=2e-3)
    days, error = of(study, "expected_days, expected_days_se", "Hill")
    assert days == pytest.approx(mean, abs=4 * error + 0.01)
    unreported = 1 - np.exp(-2 * KM * PER_KM * TIME.sf(5))
    assert of(study, "probability", "End", "scenario_stops")[0] == pytest.approx(
        unreported, abs=0.02
    )
    told_of = "select reported, probability from results.inspections where reported > '' order by 1"
    assert study.rows(told_of) == [("closed", 1), ("reopened", 0)]
    assert study.value("select min(rank) from results.inspections where reported is not null") == 3
    assert study.note("known_off_network")[1] == 1

    study.content["analyses"]["a"]["known_at"] = day(0.5)
    assert of(study.compute(), "day, probability", "Fork", "scenario_stops") == (0.5, 1)
    assert study.note("closures_known")[1] == 2


@pytest.mark.slow
def test_reopenings_narrow_the_pace_and_a_count_the_rate(study):
    lasted = np.array([0.5, 1, 2, 0.25])
    told = records(
        *((OFF_ROADS.replace("08", f"0{5 + at}"), 0, d, 9) for at, d in enumerate(lasted)),
        (ON_SPUR, 0, None, 9),
    )
    scatter = {"log_rate_sd": 1, "log_days_sd": 1.5}
    struck(study, told, between_earthquakes=scatter, reported_share=0.75).compute()

    def mean_of(function, density):
        x = np.linspace(-9, 9, 4001)
        return integrate.trapezoid(function(x) * density(x)) / integrate.trapezoid(density(x))

    def pace(c):
        ended = stats.norm.pdf(np.log(lasted)[:, None], 2.13 + c, 2.03).prod(axis=0)
        return stats.norm.pdf(c, 0, 1.5) * ended * stats.norm.sf(np.log(9), 2.13 + c, 2.03)

    assert np.log(study.note("pace_narrowed")[1]) == pytest.approx(mean_of(lambda c: c, pace), 1e-3)
    expected = 0.75 * (3 * KM + HILL_KM) * PER_KM
    rate = mean_of(
        np.exp, lambda b: stats.norm.pdf(b, -0.5) * stats.poisson.pmf(1, expected * np.exp(b))
    )
    assert study.note("rate_narrowed")[1] == pytest.approx(0.25 * rate, rel=0.03)
    study.content["analyses"]["a"]["reported_share"] = 1
    assert of(study.compute(), "probability", "End") == (0,)


def test_a_closure_drawn_as_a_line_is_one_closure_on_all_its_links(study):
    facts = {"road_class": "prefectural", "cause": "shaking", "closed_at": day(0)}
    struck(study, "x", between_earthquakes=EXACT, reported_share=1)
    study.dataset(
        "told",
        "closure_records",
        "t.geojson",
        layer(feature([(139.005, 35), (139.05, 35)], **facts)),
    )
    assert study.compute().value("select closures from results.closures_by_day where day = 0") == 1
    days = study.rows("select distinct p50_days from results.scenario_stops")
    assert days == [(pytest.approx(TIME.median(), rel=0.15),)]
    assert study.value("select closure_probability from results.link_risk where link_id = '3'") == 0


@pytest.mark.slow
def test_without_the_earthquake_s_time_old_closures_are_refused(study):
    struck(study, records((ON_SPUR, 0, None, 5), (NEAR_TOWN, -400, None, 5)))
    assert study.compute().note("closed_already")[1] == 1
    del study.content["datasets"]["map"]["occurred_at"]
    assert "Give 'map' an 'occurred_at'" in study.problems()


def test_no_earthquake_is_forecast_from_its_own_term(study):
    struck(study, samples=10).content["datasets"]["map"]["occurred_at"] = "2024-01-01 16:10"
    assert "rest on Kumamoto 2026 alone" in study.compute().note("between_earthquakes")[0]


def test_the_terms_of_expected_counts_are_those_that_made_them():
    days, mean, sd = np.array([2.0, 10, 60]), np.array([1.0, 2]), np.array([1.5, 2])
    closed = 3 * stats.norm.sf(np.log(days)[:, None], mean + 1.2, sd) @ [10, 20]
    found = terms_of_counts(days, closed, np.array([10.0, 20]), mean, sd)
    assert found == pytest.approx((np.log(3), 1.2), abs=0.03)
    assert EventTerms().nodes() == ([(1, 1)], [(0, 1)])


def test_a_score_has_the_poisson_and_binomial_intervals(study):
    struck(study, between_earthquakes=EXACT, samples=20_000)
    study.dataset("counts", "closure_counts", "c.csv", f"date,closed\n{day(1)},1\n{day(9)},3\n")
    ended = [(f"139.1,35.0{at}", 0, 2 if at < 8 else None, 20) for at in range(10)]
    study.dataset("all", "closure_records", "r.csv", records(*ended))
    study.step("analyses", "s", "score", forecast="a", counts="counts", records="all", days=[3, 40])
    rows = study.compute().rows(
        "select day, observed, forecast, p5, p95, inside from results.score_counts "
        "order by figure, day"
    )
    total, expected = (3 * KM + HILL_KM) * PER_KM, []
    for at, seen in ((1, 1), (9, 3)):
        law = stats.poisson(total * TIME.sf(at))
        expected.append((at, seen, law.mean(), *law.ppf([0.05, 0.95]), seen == 1))
    law = stats.binom(10, TIME.cdf(3))
    expected.append((3, 0.8, law.mean() / 10, *law.ppf([0.05, 0.95]) / 10, False))
    assert np.array(rows, float) == pytest.approx(np.array(expected, float), abs=0.012)


def test_people_cut_off_are_scored_against_their_distribution(study):
    places = "site,lon,lat,population\nEnd,139.06,35,100\nFork,139.02,35,10\n"
    struck(study, places=places, between_earthquakes=EXACT, samples=20_000)
    study.dataset(
        "people", "isolation_counts", "p.csv", f"日時,人数\n{day(1)},100\n{day(300)},10\n"
    )
    study.step("analyses", "s", "score", forecast="a", cut_off="people").compute()
    rows = study.rows("select day, forecast, forecast_se, p95, inside from results.score_counts")
    for at, mean, error, p95, inside in rows:
        fork, end = -np.expm1(-np.array([1, 3]) * KM * PER_KM * TIME.sf(at))
        assert mean == pytest.approx(10 * fork + 100 * end, abs=3.5 * error)
        assert p95 == (110 if fork > 0.05 else 100 if end > 0.05 else 0)
        assert inside == (at == 1)
    study.write("places.csv", "site,lon,lat\nEnd,139.06,35\n")
    assert len(rows) == 2 and "the places of 'a' have no population" in study.problems()


def test_each_stretch_to_inspect_has_its_likeliest_cause_and_is_scored_with_them_all(study):
    def ground(west, east, slope_deg):
        ring = [(west, 34.9), (east, 34.9), (east, 35.1), (west, 35.1), (west, 34.9)]
        return feature([ring], "Polygon", slope_deg=slope_deg)

    terrain = layer(ground(138.9, 139.025, 0), ground(139.025, 139.1, 40))
    study.dataset("terrain", "terrain", "t.geojson", terrain)
    study.step("models", "slides", "landslide", terrain="terrain")
    struck(study, places="site,lon,lat\nEnd,139.06,35\n", ground_failure="slides", samples=10)
    study.dataset("hit", "damaged_places", "hit.csv", "lon,lat\n139.05,35\n")
    study.step("analyses", "s", "score", forecast="a", damaged="hit").compute()
    causes = study.rows("select cause from results.inspections order by rank")
    assert causes == [("landslide",), ("shaking",), ("shaking",)]
    left = "select effort_left from results.score_ranking where ranked_by = 'forecast'"
    assert study.value(left) == pytest.approx(1 - KM / (3 * KM + HILL_KM), abs=1e-4)


def test_a_ranking_is_scored_by_length_against_intensity_alone(study):
    road, (town, fork, end) = VALLEY["road"], (VALLEY[name] for name in ("TOWN", "FORK", "END"))
    roads = road("1", "Main", town, fork), road("2", "Trunk", fork, end, road_class="national")
    struck(study, roads=roads, places="site,lon,lat\nEnd,139.06,35\n", samples=10)
    study.dataset(
        "hit",
        "damaged_places",
        "hit.geojson",
        layer(*(feature(at, "Point") for at in ((139.01, 35), (139.1, 35.08)))),
    )
    study.step("analyses", "s", "score", forecast="a", damaged="hit").compute()
    rows = study.rows(
        "select places, effort_left, found_in_first_quarter, gain from results.score_ranking "
        "order by ranked_by"
    )
    assert np.array(rows) == pytest.approx(
        np.array([(1, 5 / 6, 0.75, 1 / 3), (1, 0.5, 0.25, 0)]), abs=1e-6
    )
    assert study.note("damage_off_assets")[1] == 1


@pytest.mark.slow
def test_no_model_is_scored_on_the_earthquake_that_it_was_fitted_on(study):
    ended = records(*((f"139.1,35.0{at}", 0, at + 1, 20) for at in range(8)))
    struck(study, closure_model="fit", samples=10).dataset("all", "closure_records", "r.csv", ended)
    study.dataset("counts", "closure_counts", "c.csv", "day,closed\n1,1\n")
    study.step("models", "fit", "closure", records="all")
    study.step("analyses", "s", "score", forecast="a", counts="counts")
    assert "'fit' was fitted on this earthquake" in study.problems()
    study.content["datasets"]["map"]["occurred_at"] = "2011-03-11 14:46"
    assert "Torisawa's closure model was fitted on this earthquake" in study.problems()
    study.write("c.csv", "day,closed,series\n1,1,ours\n2,9,theirs\n")
    assert "series count different things" in study.problems()


@pytest.mark.slow
def test_a_line_is_scored_by_its_stretches(tmp_path):
    study = example_study(tmp_path / "study", "railway")
    [name] = [n for n, step in study.content["analyses"].items() if step.get("shaking")][:1]
    study.content["analyses"] = {name: study.content["analyses"][name]}
    study.dataset("counts", "closure_counts", "c.csv", "day,closed\n0,3\n")
    study.step("analyses", "s", "score", forecast=name, counts="counts").compute()
    stopped = study.value("select sum(probability) from results.stretch_suspension")
    assert study.value("select forecast from results.score_counts") == pytest.approx(stopped)


@needs_shared
@pytest.mark.slow
def test_the_built_in_terms_are_what_the_scores_find(study, tmp_path):
    script = runpy.run_path(str(ROOT / "benchmarks/bench_closure_model.py"))
    for own, name in zip(OBSERVED, ("noto_days", "kumamoto_days"), strict=True):
        study.content = script[name](SHARED / "data", tmp_path)
        found = study.compute().rows(
            "select max(log_rate), max(log_days) filter (evidence = 'records') "
            "from results.score_terms where analysis <> 'check'"
        )
        assert found[0] == pytest.approx((own.log_rate, own.log_days), abs=0.01)
