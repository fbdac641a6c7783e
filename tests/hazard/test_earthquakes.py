"""Every subject under one rupture's annual rate, and under its map, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from epicentre import (
    ANNUAL,
    LAT,
    LON,
    PGV,
    RATE,
    SCATTERED,
    SUBJECTS,
    agrees,
    closed,
    reached,
    region,
)
from quakeline.engine.loading import load_study
from support import Study, in_this_process


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    study = region(Study(tmp_path_factory.mktemp("earthquakes")))
    study.step("models", "fault", "scenario", sources="sources", source="e", ground="ground")
    analyses = study.content["analyses"]
    for name, settings in SUBJECTS.items():
        analyses[name] = settings | ANNUAL | {"samples": 40_000}
        analyses[f"{name}_once"] = settings | SCATTERED | {"samples": 40_000}
    analyses["viaduct"]["retrofits"] = {"jacket": {"cost": 1, "strength": 2}}
    analyses["plant"]["annual"] = {"samples": 200_000}
    analyses["sewer_once"]["shaking"] = "fault"
    analyses["viaduct_exact"] = SUBJECTS["viaduct"] | {"shaking": "map", "samples": 40_000}
    for ending in ("", "_once"):
        losses = [name + ending for name in ("lines", "viaduct", "trains", "plant")]
        study.step("analyses", f"both{ending}", "portfolio", losses=losses, samples=40_000)
    study.step(
        "analyses", "cover", "cover", losses=["lines", "viaduct", "trains", "plant"], years=2e6
    )
    return study.refresh()


def checked(study):
    said = in_this_process("check", study.save().folder)
    assert said.returncode == 2
    return said.stdout + said.stderr


def test_a_line_s_units_fail_together_only_through_the_shaking(done):
    where = "analysis = 'lines_once'"
    agrees(done, "mean_loss", "scenario_loss", where, 365.1 / 91 * 1000 * reached(80).mean())
    agrees(done, "no_damage_probability", "scenario_loss", where, ((1 - reached(80)) ** 4).mean())
    where = "analysis = 'lines' and annual_probability = 0.001"
    agrees(done, "annual_expected_loss", "annual_loss", where, RATE * 4012 * reached(80).mean())
    at_least = [RATE * stats.binom.sf(k, 4, reached(80)).mean() for k in range(4)]
    agrees(done, "loss", "annual_loss", where, 1003 * (np.array(at_least) > 0.001).sum())


@pytest.mark.parametrize("subject", SUBJECTS)
def test_a_year_s_damage_is_the_rate_times_the_one_earthquake_s(done, subject):
    rows = done.rows(
        "select a.annual_rate, s.probability from results.annual_damage a join "
        "results.scenario_damage s "
        f"using (asset, severity) where a.analysis = '{subject}' and s.analysis = '{subject}_once'"
    )
    annual, once = np.array(rows).T
    assert once.max() > 0.005
    # A link's rate counts closures, of which one earthquake may bring several.
    np.testing.assert_allclose(annual, RATE * once, rtol=0.02 if subject == "roads" else 5e-3)
    exact = {"lines": reached(80), "roads": closed(), "viaduct": reached(40), "plant": reached(80)}
    if subject in exact:
        assert once.max() == pytest.approx(exact[subject].mean(), rel=3e-3)


@pytest.mark.parametrize("subject", ["viaduct", "trains", "sewer"])
def test_the_papers_integrals_check_the_draws(done, subject):
    whole = f"analysis = '{subject}' and asset_group = '(all)' and consequence = 'total'"
    exact = done.value(f"select annual_expected_loss from results.group_risk where {whole}")
    where = f"analysis = '{subject}' and subject = '(all)' and annual_probability = 0.001"
    agrees(done, "annual_expected_loss", "annual_loss", where, exact)
    where = f"analysis = '{subject}_once' and subject = '(all)'"
    mean = done.value(f"select mean_loss from results.scenario_loss where {where}")
    assert RATE * mean == pytest.approx(exact, rel=0.02)


def test_a_viaduct_is_closed_once_and_a_retrofit_saves_what_its_piers_add(done):
    shut = 1 - (1 - reached(80)) ** 4
    agrees(done, "annual_rate", "route_closure", "true", RATE * shut.mean())
    agrees(done, "users_loss", "route_closure", "true", RATE * 3000 * shut.mean())
    repair = 1000 * sum(reached(40 * at) - reached(80 * at) for at in (1, 2, 3))
    after = {
        "P": (1 - reached(80)) ** 3 * (1 - reached(160)),
        "Q": (1 - reached(80)) * (1 - reached(160)) ** 3,
    }
    for (pier, standing), count in zip(after.items(), (1, 3), strict=True):
        exact = RATE * (count * repair + 3000 * (shut - 1 + standing)).mean()
        agrees(done, "annual_loss_avoided", "retrofit_ranking", f"asset = '{pier}'", exact)
    exact = RATE * (4 * repair + 3000 * (shut - 1 + (1 - reached(160)) ** 4)).mean()
    agrees(done, "annual_loss_avoided", "retrofit_totals", "true", exact)


@pytest.mark.slow
def test_a_cover_keeps_the_earthquakes_that_derail_trains_and_harm_no_structure(study):
    region(study).write(
        "sources.csv",
        (study.folder / "sources.csv").read_text() + f"weak,1,5,crustal,{LON},{LAT},30\n",
    )
    study.write("sections.csv", (study.folder / "sections.csv").read_text().replace(",60,", ",1,"))
    hazard = {"sources": "sources", "ground": 0.5, "variability": {"sigma_log10": 0.05}}
    study.content["analyses"]["trains"] = SUBJECTS["trains"] | hazard
    study.step("analyses", "cover", "cover", losses="trains", years=20_000).compute()
    exact = study.value("select annual_expected_loss from results.asset_risk")
    assert exact > 10 * RATE * (5000 + 4 * 500)  # the most that the strong one could lose
    agrees(study, "annual_expected_loss", "cover_risk", "perspective = 'gross'", exact)


def test_a_map_is_exact_unless_it_is_given_variability(done):
    where = "analysis = 'viaduct_exact' and subject = 'ring'"
    agrees(done, "no_damage_probability", "scenario_loss", where, (1 - reached(40, PGV)) ** 4)
    where = "analysis = 'viaduct_once' and subject = 'ring'"
    agrees(done, "no_damage_probability", "scenario_loss", where, ((1 - reached(40)) ** 4).mean())


def test_a_road_s_annual_days_and_the_plant_that_meets_its_closures_in_the_same_draw(done):
    agrees(done, "interruptions_per_year", "route_annual", "true", RATE * closed().mean())
    where = "analysis = 'roads_once'"
    agrees(done, "interruption_probability", "route_recovery", where, closed().mean())
    days = done.value("select sum(expected_days_closed) from results.link_risk")
    agrees(done, "expected_days_per_year", "route_annual", "true", RATE * days)
    together, apart = (closed() * reached(80)).mean(), closed().mean() * reached(80).mean()
    assert together > 1.5 * apart
    agrees(done, "annual_rate", "downtime_exceedance", "days = 0", RATE * together)


def test_analyses_are_added_draw_by_draw_and_a_cover_prices_those_draws(done):
    spared = (1 - reached(80)) ** 4 * (1 - reached(40)) ** 5
    where = "analysis = 'both_once' and subject = '(all)'"
    agrees(done, "no_damage_probability", "scenario_loss", where, spared.mean())
    assert spared.mean() > 1.3 * ((1 - reached(80)) ** 4).mean() * ((1 - reached(40)) ** 5).mean()
    own = "select p90_loss from results.scenario_loss where analysis = '{}' and subject = '{}'"
    assert done.value(own.format("both_once", "viaduct_once")) == done.value(
        own.format("viaduct_once", "ring")
    )
    for chance in (0.005, 0.001):
        where = f"analysis = 'both' and subject = '(all)' and annual_probability = {chance}"
        [(loss, error)] = done.rows(f"select loss, loss_se from results.annual_loss where {where}")
        where = f"perspective = 'gross' and basis = 'occurrence' and annual_probability = {chance}"
        [(priced, other)] = done.rows(
            f"select loss, loss_se from results.cover_curves where {where}"
        )
        assert priced == pytest.approx(loss, abs=4 * np.hypot(error, other) + 2e-3 * loss)


@pytest.mark.slow
@pytest.mark.parametrize("language", ["en", "ja"])
def test_the_report_has_each_of_them(done, tmp_path, language):
    said = done.command("report", "--language", language, "--output", tmp_path / "r.html")
    assert said.returncode == 0, said.stderr
    page = (tmp_path / "r.html").read_text("utf-8")
    words = {
        "en": ("Loss in this earthquake", "Interruptions a year"),
        "ja": ("この地震による損失", "年間の途絶回数"),
    }
    assert [
        page.count(phrase) >= least for phrase, least in zip(words[language], (6, 1), strict=True)
    ] == [True] * 2


@pytest.mark.parametrize("subject", SUBJECTS)
def test_both_hazards_or_neither_is_refused(study, subject):
    analyses = region(study).content["analyses"]
    analyses["roads"] = SUBJECTS["roads"] | ANNUAL
    analyses["it"] = SUBJECTS[subject] | ANNUAL | {"shaking": "map"}
    [problem] = load_study(study.save().folder / "study.yaml").problems
    assert (
        "analyses.it" in str(problem)
        and "'shaking', for one" in str(problem)
        and "not both" in str(problem)
    )
    analyses["it"] = SUBJECTS[subject]
    said = study.problems()
    assert "'shaking'" in said and "'sources'" in said


@pytest.mark.slow
@pytest.mark.parametrize(
    "hazard",
    [{"shaking": "map"}, {"shaking": "fault"}, ANNUAL | {"ground": "ground"}],
    ids=["map", "scenario", "ground"],
)
def test_check_names_each_place_that_is_off_the_map(study, hazard):
    region(study).step(
        "models", "fault", "scenario", sources="sources", source="e", ground="ground"
    )
    for name, column in (("map", "pgv_cm_s"), ("ground", "amplification")):
        study.write(f"{name}.csv", f"mesh_code,{column}\n52394009,2\n")
    study.content["analyses"] = {name: settings | hazard for name, settings in SUBJECTS.items()}
    study.content["analyses"]["plant"] |= {"routes": {}, "tree": {"top": {"any": ["machine"]}}}
    said = checked(study)
    places = [
        "line 'L'",
        "1 link",
        "pier P, Q",
        "section s",
        "site 'works'",
        *["pipe p"] * ("shaking" in hazard),
    ]
    assert [place for place in places if place not in said] == []
    assert said.count("off the map") == len(places)
