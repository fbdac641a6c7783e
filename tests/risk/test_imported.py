"""Every subject on another engine's fields, against plain sums over them. All are synthetic."""

import re

import numpy as np
import pytest

from epicentre import LAT, LON, PGV, RATE, SIGMA, SUBJECTS, closed, reached, region
from quakeline import api
from support import Study

COUNT, SAMPLES = 150, 10_000
WEIGHT = np.linspace(1, 3, COUNT) / (2 * COUNT)
LINE_LOSS = 365.1 / 91 * 1000
# Each subject's mean in a field, with its table and column in one earthquake and in a year.
MEANS = {
    "lines": (
        lambda pgv: LINE_LOSS * reached(80, pgv),
        ("scenario_loss", "mean_loss"),
        ("annual_loss", "annual_expected_loss"),
    ),
    "viaduct": (
        lambda pgv: (
            4000 * sum(reached(40 * at, pgv) for at in (1, 2, 3))
            + 3000 * (1 - (1 - reached(80, pgv)) ** 4)
        ),
        ("scenario_loss", "mean_loss"),
        ("annual_loss", "annual_expected_loss"),
    ),
    "roads": (
        closed,
        ("route_recovery", "interruption_probability"),
        ("route_annual", "interruptions_per_year"),
    ),
    "plant": (
        lambda pgv: closed(pgv) * reached(80, pgv),
        ("scenario_stops", "probability"),
        ("downtime_exceedance", "annual_rate"),
    ),
}


def shaking(seed=0, count=COUNT):
    return np.sort(PGV * 10 ** np.random.default_rng(seed).normal(0, SIGMA, count))


def with_fields(study, name, lon=LON, **columns):
    rows = (
        ",".join(map(str, (at, lon, LAT, *row)))
        for at, row in enumerate(zip(*columns.values(), strict=True))
    )
    text = "\n".join([",".join(["event_id", "lon", "lat", *columns]), *rows])
    return study.dataset(name, "ground_motion_fields", f"{name}.csv", text)


def every_subject(study, samples):
    with_fields(region(study), "many", pgv_cm_s=shaking(), annual_rate=RATE * WEIGHT)
    with_fields(study, "once", pgv_cm_s=shaking(), probability=WEIGHT)
    for ending, hazard in (("", {"sources": "many"}), ("_once", {"shaking": "once"})):
        for name, settings in SUBJECTS.items():
            study.content["analyses"][name + ending] = settings | hazard | {"samples": samples}
        losses = [name + ending for name in ("lines", "viaduct", "trains", "sewer", "plant")]
        study.step("analyses", f"all{ending}", "portfolio", losses=losses, samples=samples)
    way = SUBJECTS["plant"]["routes"]["way"] | {"analysis": "roads_once"}
    study.content["analyses"]["plant_once"]["routes"] = {"way": way}
    study.content["analyses"]["lines"]["samples"] = 200
    study.content["analyses"]["plant"]["annual"] = {"samples": 100 * samples}
    station = {"at": [LON, LAT], "measure": "pgv_cm_s"}
    trigger = {"station": station, "payouts": {60: 1000}, "loading": 0}
    return study.step(
        "analyses", "cover", "cover", losses="lines", parametric={"t": trigger}, years=2e6
    )


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    return every_subject(Study(tmp_path_factory.mktemp("imported")), SAMPLES).compute()


def figure(study, table, column, where):
    return study.rows(f"select {column}, {column}_se from results.{table} where {where}")[0]


@pytest.mark.parametrize("name", MEANS)
def test_one_earthquake_has_the_fields_weighted_mean_and_the_error_of_so_few(done, name):
    mean, (table, column), _ = MEANS[name]
    value, error = figure(done, table, column, f"analysis = '{name}_once'")
    exact = WEIGHT @ mean(shaking())
    of_fields = np.linalg.norm(WEIGHT * (mean(shaking()) - exact))
    # A chance is drawn as 0 or 1, and these losses have a variance under twice their mean squared.
    of_draws = np.sqrt((exact if exact < 1 else 2 * exact**2) / SAMPLES)
    assert value == pytest.approx(exact, abs=4 * of_draws)
    # An error that rests on the few strongest fields is itself known only roughly.
    assert 0.85 * of_fields < error < 1.5 * np.hypot(of_fields, of_draws)


@pytest.mark.parametrize("name", MEANS)
def test_a_year_has_the_sum_over_events_and_the_error_of_so_few(done, name):
    mean, _, (table, column) = MEANS[name]
    where = f"analysis = '{name}'" + " and days = 0" * (name == "plant")
    value, error = figure(done, table, column, where)
    parts = RATE * WEIGHT * mean(shaking())
    assert value == pytest.approx(parts.sum(), rel=0.06)
    assert error == pytest.approx(np.linalg.norm(parts), rel=0.15)


def test_integrated_figures_are_exact_and_their_headlines_have_the_events_error(done):
    parts = RATE * WEIGHT * LINE_LOSS * reached(80, shaking())
    [(value, error)] = done.rows(
        "select value, standard_error from audit.headlines "
        "where name = 'lines' and figure_key = 'annual_expected_loss'"
    )
    assert (value, error) == pytest.approx((parts.sum(), np.linalg.norm(parts)), rel=1e-3)
    whole = figure(
        done, "annual_loss", "annual_expected_loss", "analysis = 'all' and subject = '(all)'"
    )
    assert figure(done, "line_summary", "annual_expected_loss", "true") == pytest.approx(
        (value, error)
    )
    assert whole[1] / whole[0] == pytest.approx(error / value, rel=0.2)
    for name, ending in (("probability", "scenario"), ("annual_rate", "annual")):
        analysis = "plant_once" if ending == "scenario" else "plant"
        chance = done.value(
            f"select {name} from results.{ending}_damage where analysis = '{analysis}'"
        )
        exact = WEIGHT @ reached(80, shaking()) * (1 if ending == "scenario" else RATE)
        assert chance == pytest.approx(exact, rel=1e-3)


def test_a_sewer_takes_the_fields_as_its_bedrock_and_says_what_it_converts(done):
    [(median, beta)] = done.rows(
        "select rank_a_median_gal, beta from results.pipe_response where analysis = 'sewer'"
    )
    gal = 10 ** (0.43 * (2.68 + 1.72 * np.log10(shaking())) + 0.27)
    exact = WEIGHT @ reached(median ** (0.4 / beta), gal ** (0.4 / beta))
    worst = "state = 'a' and analysis = 'sewer"
    assert done.value(
        f"select probability from results.scenario_damage where {worst}_once'"
    ) == pytest.approx(exact, rel=1e-3)
    assert done.value(
        f"select annual_rate from results.annual_damage where {worst}'"
    ) == pytest.approx(RATE * exact, rel=0.01)
    said = done.rows("select code, caveat from audit.notes where name = 'sewer'")
    assert {("measure_converted", "assumed"), ("bedrock_map", "assumed")} <= set(said)


def test_a_sewer_s_integrals_and_its_draws_both_take_fields_down_to_the_bedrock(study):
    region(study)
    for name, ground in (("bedrock", None), ("surface", 2)):
        rates = np.full(COUNT, RATE / COUNT)
        with_fields(study, f"on_{name}", pga_gal=9 * shaking() * (ground or 1), annual_rate=rates)
        hazard = {"sources": f"on_{name}", "ground": ground}
        study.content["analyses"][name] = SUBJECTS["sewer"] | hazard
    study.compute()
    for table in ("asset_risk", "annual_loss"):
        query = f"select max(annual_expected_loss) from results.{table} group by analysis"
        [(one,), (other,)] = study.rows(query)
        assert one == pytest.approx(other, rel=0.01), table


def test_a_portfolio_s_total_has_the_errors_of_all_its_parts(done):
    query = "select distinct subject, annual_expected_loss_se from results.annual_loss"
    errors = dict(done.rows(f"{query} where analysis = 'all'"))
    assert errors["lines"] > 0
    assert errors.pop("(all)") == pytest.approx(sum(errors.values()))


def test_a_retrofit_s_amplification_is_said_not_to_apply_to_fields(study):
    with_fields(region(study), "many", pgv_cm_s=shaking(), annual_rate=RATE * WEIGHT)
    works = {"firmer": {"cost": 1, "set": {"amplification": 0.8}}}
    study.content["analyses"]["a"] = SUBJECTS["viaduct"] | {"sources": "many", "retrofits": works}
    assert "own amplification is not applied" in study.compute().note("ground_not_applied")[0]


def test_parts_of_a_portfolio_meet_the_same_field(done):
    p90 = dict(
        done.rows("select subject, p90_loss from results.scenario_loss where analysis = 'all_once'")
    )
    whole = p90.pop("(all)")
    assert 0.8 * sum(p90.values()) < whole < 1.1 * sum(p90.values())
    assert not done.rows("select 1 from audit.notes where code = 'variability_differs'")


def test_a_cover_reads_the_field_and_is_no_surer_than_the_events(done):
    value, error = figure(done, "cover_prices", "expected_loss", "true")
    parts = 1000 * RATE * WEIGHT * (shaking() >= 60)
    assert value == pytest.approx(parts.sum(), rel=0.05)
    assert error == pytest.approx(np.linalg.norm(parts), rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("hazard", ["shaking", "sources"])
def test_errors_are_the_scatter_between_an_engine_s_runs(study, hazard):
    runs, random = 30, np.random.default_rng(1)
    region(study)
    for run in range(runs):
        pgv = shaking(run, 40 if hazard == "shaking" else random.poisson(40))
        rates = {"annual_rate": np.full(len(pgv), RATE / 40)} if hazard == "sources" else {}
        with_fields(study, f"run{run}", pgv_cm_s=pgv, **rates)
        for name in ("lines", "roads"):
            own = SUBJECTS[name] | {hazard: f"run{run}", "samples": 2000}
            study.content["analyses"][f"{name}{run}"] = own
    study.compute()
    for table, column, where in {
        "shaking": [
            ("scenario_loss", "mean_loss", "true"),
            ("scenario_loss", "no_damage_probability", "true"),
            ("route_recovery", "expected_days", "true"),
        ],
        "sources": [
            ("line_risk", "tail_value_at_risk", "curve = 'mean'"),
            ("route_annual", "expected_days_per_year", "true"),
        ],
    }[hazard]:
        value, error = np.transpose(
            study.rows(f"select {column}, {column}_se from results.{table} where {where}")
        )
        assert len(value) == runs
        assert 0.65 < value.std(ddof=1) / np.sqrt(np.mean(error**2)) < 1.35, column


def test_the_numbers_are_the_same_on_one_worker_and_two(tmp_path):
    found = []
    for workers in (1, 2):
        study = every_subject(Study(tmp_path / str(workers)), 20)
        study.content["analyses"]["cover"]["years"] = 10_000
        query = "select name, position, value, standard_error from audit.headlines order by all"
        found.append(study.compute(workers).rows(query))
    assert found[0] == found[1] != []


def test_each_curve_reads_its_own_measure_and_a_missing_row_is_no_shaking(study):
    region(study).write(
        "components.csv",
        "component,site,type,measure,median,beta,days_median,days_beta\n"
        "pump,works,repairable,pga_g,0.5,0.4,10,0.4\ntank,works,repairable,pgv_cm_s,80,0.4,10,0.4\n",
    )
    text = (
        "event_id,lon,lat,pgv_cm_s,pga_g\n"
        f"a,{LON},{LAT},80,0.1\nb,{LON},{LAT},10,0.9\nc,{LON + 1},{LAT},99,1\n"
    )
    study.dataset("fields", "ground_motion_fields", "fields.csv", text)
    plant = SUBJECTS["plant"] | {"routes": {}, "tree": {"top": {"any": ["pump", "tank"]}}}
    study.content["analyses"]["plant"] = plant | {"shaking": "fields"}
    assert dict(
        study.compute().rows("select asset, probability from results.scenario_damage")
    ) == pytest.approx(
        {"pump": reached(0.5, [0.1, 0.9]).sum() / 3, "tank": reached(80, [80, 10]).sum() / 3},
        rel=1e-5,
    )


def test_a_line_whose_curves_are_in_pga_needs_no_pgv(study):
    states = (
        "structure,state,measure,median,beta,loss,per_length_m\nviaduct,a,pga_g,0.5,0.4,1000,91\n"
    )
    with_fields(region(study).write("states.csv", states), "fields", pga_g=[0.3, 0.6])
    study.content["analyses"]["line"] = SUBJECTS["lines"] | {"shaking": "fields"}
    mean = study.compute().value("select mean_loss from results.scenario_loss")
    assert mean == pytest.approx(LINE_LOSS * reached(0.5, [0.3, 0.6]).mean(), rel=1e-3)


@pytest.mark.parametrize(
    ("columns", "settings", "words"),
    [
        ({"pga_g": [0.3]}, {"shaking": "f"}, "f.csv: it has pga_g, and the curves need pgv_cm_s"),
        ({"pgv_cm_s": [30]}, {"sources": "f"}, "f.csv has no time or rates"),
        ({"pgv_cm_s": [30], "annual_rate": [0.1]}, {"shaking": "f"}, "Name it as 'sources'"),
        ({"pgv_cm_s": [30]}, {"shaking": "f", "ground": 1.5}, "'ground' would count twice"),
        ({"pgv_cm_s": [30]}, {"shaking": "f", "variability": {"sigma_log10": 0.2}}, "as they are"),
        (
            {"pgv_cm_s": [30], "annual_rate": [0.1]},
            {"sources": "f", "max_distance_km": 50},
            "max_distance_km: it would not be used",
        ),
    ],
)
def test_fields_that_can_t_answer_are_refused(study, columns, settings, words):
    with_fields(region(study), "f", **columns)
    study.content["analyses"]["line"] = SUBJECTS["lines"] | settings
    assert words in study.problems()


@pytest.mark.parametrize(
    ("columns", "hazard", "words"),
    [
        ({"pga_g": [0.3, 0.4]}, "shaking", "the curves need pgv_cm_s"),
        ({"pgv_cm_s": [30, 40]}, "sources", "has no time or rates"),
        ({"pgv_cm_s": [30], "annual_rate": [0.1]}, "shaking", "Name it as 'sources'"),
    ],
)
def test_check_refuses_them_too(study, columns, hazard, words):
    with_fields(region(study), "f", **columns)
    study.content["analyses"]["line"] = SUBJECTS["lines"] | {hazard: "f"}
    done = study.save().command("check")
    assert done.returncode == 2 and words in done.stderr


def test_a_pier_s_rates_on_a_few_events_are_their_sum(study):
    pgv, rate = np.array([51.0, 118.0]), np.array([0.01, 0.001])
    with_fields(region(study), "f", pgv_cm_s=pgv, annual_rate=rate)
    study.content["analyses"]["ring"] = SUBJECTS["viaduct"] | {"sources": "f", "samples": 10}
    found = study.compute().rows(
        "select annual_rate from results.annual_damage where asset = 'P' order by severity"
    )
    assert np.ravel(found) == pytest.approx([rate @ reached(m, pgv) for m in (40, 80, 120)], 0.01)


@pytest.mark.slow
def test_the_report_of_one_earthquake_has_roads_and_a_plant_s_mean_over_the_fields(study):
    with_fields(region(study), "f", pgv_cm_s=[10, 10, 400])
    plant = SUBJECTS["plant"] | {"routes": {}, "tree": {"top": {"any": ["machine"]}}}
    hazard = {"shaking": "f", "samples": 30_000}
    study.content["analyses"] |= {"roads": SUBJECTS["roads"] | hazard, "plant": plant | hazard}
    page = api.load(study.refresh().folder).report(study.folder / "r.html").read_text("utf-8")
    text = re.sub(r"<[^>]+>", "", page)
    days = float(re.search(r"is expected to stop for ([\d.]+)", text)[1])
    assert days == pytest.approx(10 * np.exp(0.08) / 3, rel=0.03)
    assert "At the median shaking, by which bottlenecks" in text
    assert study.rows("from audit.headlines where figure = 'Stoppage at the median shaking'")


@pytest.mark.parametrize(
    ("name", "place"),
    [("lines", "line 'L'"), ("roads", "1 link"), ("sewer", "pipe p"), ("viaduct", "pier P")],
)
def test_a_place_far_from_any_site_is_named(study, name, place):
    with_fields(region(study), "f", lon=LON + 0.1, pgv_cm_s=[30, 40])
    study.content["analyses"][name] = SUBJECTS[name] | {"shaking": "f"}
    said = study.problems()
    assert place in said
    assert "km from the nearest site of f.csv" in said
    study.content["datasets"]["f"]["within_km"] = 10
    assert "9." in study.compute().note("nearest_site")[0]
