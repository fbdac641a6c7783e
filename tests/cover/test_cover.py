"""The analysis cover, on studies whose answers have closed forms."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import truncnorm

from quakeline import api
from quakeline.cli.export import export
from quakeline.engine.loading import load_study
from quakeline.tasks.cover import kinds, portfolio
from support import EVENTS, STATES, Study

LAYER = {"deductible": 2e7, "limit": 5e7, "loading": 0.5}
BOX = {"corners": [[139, 33], [141.5, 35.3]]}
RATES = {"near": 0.002, "trench": 0.005, "slab": 0.05, "far": 0.02}


def with_cover(study, **settings):
    return study.step("analyses", "finance", "cover", **{"losses": "risk", **settings})


@pytest.fixture(scope="module")
def priced(tmp_path_factory):
    """With no scatter, each rupture has one loss. `far` is beyond reach, but inside the box."""
    study = Study(tmp_path_factory.mktemp("cover"))
    study.with_line_loss(variability={"sigma_log10": 0}, samples=2, max_distance_km=150)
    study.write("events.csv", EVENTS + "far,0.02,7.5,interplate,141.2,33.2,20\n")
    study.dataset("cheaper", "damage_states", "c.csv", STATES.replace("000000,", "00000,"))
    study.step(
        "models", "better", "aggregate_loss", statistics="statistics", damage_states="cheaper"
    )
    study.content["analyses"]["after"] = study.content["analyses"]["risk"] | {
        "loss_model": "better"
    }
    station = {"at": [139.69, 35.65], "ground": 1.5, "measure": "pgv_cm_s", "max_distance_km": 150}
    parametric = {
        "box": {"area": BOX, "payouts": {7.5: 1e7, 8.4: 2e7}, "loading": 0.2, "tolerance": 0},
        "gauge": {
            "station": station | {"variability": {"sigma_log10": 0.2}},
            "payouts": {30: 1e7},
            "loading": 0,
        },
    }
    options = {
        "insure": {"covers": "layer"},
        "index": {"covers": ["box", "gauge"]},
        "retrofit": {"losses": "after", "cost": 1e6, "annual_cost": 500},
    }
    with_cover(study, layers={"layer": LAYER}, parametric=parametric, options=options)
    study.content["analyses"]["finance"] |= {
        "horizon_years": 30,
        "discount_rate": 0.03,
        "years": 1e6,
    }
    results = api.load(study.refresh().folder)
    events = results.table("portfolio_event_losses").query("analysis == 'risk'")
    results.loss = events.set_index("event_id").mean_loss.reindex(RATES).fillna(0)
    results.study = study
    return results


def close(row, name, exact):
    return abs(row[name] - exact) <= 4 * row[f"{name}_se"] < 0.1 * exact


def test_a_layer_and_the_options_have_their_closed_forms(priced):
    rate, claims = pd.Series(RATES), (priced.loss - 2e7).clip(0, 5e7)
    assert 0 < (claims > 0).sum() < 3
    layer = priced.table("cover_prices").set_index("cover").loc["layer"]
    assert close(layer, "expected_loss", rate @ claims)
    assert close(layer, "attachment_probability", 1 - np.exp(-rate[claims > 0].sum()))
    assert layer.premium == pytest.approx(1.5 * layer.expected_loss)
    options = priced.table("cover_options").set_index("option")
    assert close(options.loc["keep"], "annual_cost", rate @ priced.loss)
    assert close(options.loc["insure"], "annual_cost", rate @ (priced.loss + 0.5 * claims))
    # The retrofit meets the same earthquakes, and loses a tenth in each.
    keep, retrofit = options.loc["keep"], options.loc["retrofit"]
    assert retrofit.works == pytest.approx(500 + 1e6 * 0.03 / (1 - 1.03**-30))
    for column in ("retained_loss", "value_at_risk", "tail_value_at_risk"):
        assert retrofit[column] == pytest.approx(keep[column] / 10, rel=1e-3)
    assert list(options.index[options.on_frontier]) == ["retrofit"]


def test_a_trigger_pays_for_harmless_earthquakes_too_and_that_is_basis_risk(priced):
    box = priced.table("cover_prices").set_index("cover").loc["box"]
    assert close(box, "expected_loss", 0.02 * 1e7 + 0.005 * 2e7)
    assert close(box, "exhaustion_probability", 1 - np.exp(-0.005))
    rate, gap = pd.Series(RATES), priced.loss.clip(upper=2e7) - [0, 2e7, 0, 1e7]
    misses = priced.table("cover_basis_risk").query("cover == 'box'").set_index("outcome")
    for outcome, events in {"too_little": gap > 0, "too_much": gap < 0}.items():
        assert close(misses.loc[outcome], "annual_probability", 1 - np.exp(-rate[events].sum()))
        assert close(misses.loc[outcome], "annual_gap", rate[events] @ gap[events].abs())
    assert close(misses.loc["unneeded"], "annual_probability", 1 - np.exp(-0.02))
    assert misses.mean_gap["unneeded"] == 1e7


def test_a_station_triggers_as_often_as_si_and_midorikawas_equation_says(priced):
    rate = 0
    for event in pd.read_csv(priced.study.folder / "events.csv").head(3).itertuples():
        east, north = (event.lon - 139.69) * 90.7, (event.lat - 35.65) * 110.95
        km, mw = np.linalg.norm([east, north, event.depth_km]), min(event.mw, 8.3)
        term = {"crustal": 0, "interplate": -0.02, "intraplate": 0.12}[event.type]
        log_pgv = 0.58 * mw + 0.0038 * event.depth_km + term - 1.29 - 0.002 * km
        log_pgv += np.log10(1.41 * 1.5 / (km + 0.0028 * 10 ** (0.5 * mw)))
        rate += event.annual_rate * truncnorm.sf((np.log10(30) - log_pgv) / 0.2, -3, 3)
    gauge = priced.table("cover_prices").set_index("cover").loc["gauge"]
    assert close(gauge, "expected_loss", 1e7 * rate)


@pytest.mark.slow
def test_ceded_and_retained_make_gross_in_every_year_and_the_curves_are_theirs(priced):
    years = priced.table("cover_years")
    assert (years.ceded + years.retained).to_numpy() == pytest.approx(
        years.gross, rel=1e-12, abs=1e-6
    )
    assert years.query("option == 'insure'").eval("0 <= ceded <= gross").all()
    assert (years.query("option == 'index'").retained < 0).any()
    curves = priced.table("cover_curves").query(
        "option == 'insure' and annual_probability == 0.001"
    )
    curves = curves.set_index(["perspective", "basis"])
    for view in ("gross", "ceded", "retained"):
        worst = years.query("option == 'insure'")[view].nlargest(1001)
        assert curves.loss[view, "aggregate"] == worst.iloc[-1] >= curves.loss[view, "occurrence"]
        assert curves.tail_mean_loss[view, "aggregate"] == pytest.approx(worst[:1000].mean())


def test_lines_and_downtime_under_the_same_earthquakes_add_up_to_their_own_figures(example):
    results = api.load(example("regional").folder)
    rail = results.table("portfolio_summary").set_index("analysis").annual_expected_loss
    stopped = results.table("annual_downtime").set_index("plan").loc["none"]
    events = results.table("downtime_event_losses").query("plan == 'none'")
    assert close(stopped, "annual_expected_loss", events.annual_rate @ events.mean_loss)
    keep = results.table("cover_options").set_index("option").loc["keep"]
    assert close(keep, "annual_cost", rail["rail_risk"] + stopped.annual_expected_loss)


@pytest.mark.slow
def test_a_station_that_reads_the_draw_of_the_loss_misses_it_least(study):
    scatter = {"between_event_share": 1}
    study.with_line_loss(variability=scatter).write(
        "events.csv", "".join(EVENTS.replace("0.002", "0.5").splitlines(True)[:2])
    )
    station = {"at": [139.69, 35.65], "ground": 1.5, "measure": "pgv_cm_s", "variability": scatter}
    terms = {"payouts": {60: 1e8}, "deductible": 5e7, "loading": 0}
    parametric = {
        str(rho): terms | {"station": station | {"loss_correlation": rho}}
        for rho in (None, 1, 0.7, 0)
    }
    options = {name: {"covers": name} for name in parametric}
    with_cover(study, parametric=parametric, options=options, years=1e5).compute()
    gaps = dict(
        study.rows(
            "select cover, annual_gap from results.cover_basis_risk where outcome = 'too_much'"
        )
    )
    assert gaps["None"] == pytest.approx(gaps["1"], rel=0.05)
    assert gaps["1"] < 0.85 * gaps["0.7"] < 0.7 * gaps["0"]


def test_open_results_data_gives_back_the_expected_loss_and_the_curves(priced, tmp_path):
    export(priced.study.folder, None, None, ["risk", "finance"], tmp_path, "ord")
    melt, ept, alt, subjects, events = (
        pd.read_csv(tmp_path / f"{name}.csv")
        for name in ("melt", "ept", "alt", "summary_info", "event_info")
    )
    assert list(ept) == ["SummaryId", "EPCalc", "EPType", "ReturnPeriod", "Loss"]
    exported = (
        melt.merge(subjects)
        .merge(events)
        .query("line == 'North' and SampleType == 2")
        .set_index("event_id")
    )
    assert exported.MeanLoss.to_dict() == pytest.approx(priced.loss[priced.loss > 0].to_dict())
    assert exported.EventRate.to_dict().items() <= RATES.items()
    kept = "option == 'insure' and perspective == 'retained'"
    option = priced.table("cover_options").set_index("option").loc["insure"]
    assert alt.merge(subjects).query(kept).MeanLoss.item() == pytest.approx(option.retained_loss)
    at_200 = ept.merge(subjects).query(f"{kept} and ReturnPeriod == 200").set_index("EPType").Loss
    assert list(at_200[[3, 4]]) == pytest.approx([option.value_at_risk, option.tail_value_at_risk])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"layers": {"a": LAYER | {"deductible": -1}}}, "layers.a.deductible.*'-1'"),
        ({"layers": {"a": LAYER | {"loading": -0.1}}}, "layers.a.loading"),
        ({"layers": {"a": LAYER | {"share": 50}}}, "Did you mean 0.5"),
        (
            {"layers": {"a": LAYER, "b": LAYER | {"deductible": 6e7, "share": 0.5}}},
            "a, b overlap, and cede 150% .* 60,000,000",
        ),
        ({"layers": {"a": {"reinstatements": 1, "loading": 0}}}, "needs a 'limit'"),
        (
            {"losses": ["risk", "other"]},
            "one source model.*'other' on 'older', 'risk' on 'sources'",
        ),
        ({"options": {"x": {"losses": "other", "cost": 0}}}, "one source model"),
        ({"options": {"x": {"losses": ["risk", "same"], "cost": 0}}}, "must name as many"),
        (
            {"part": {"risk": "North"}, "options": {"x": {"losses": "same", "cost": 0}}},
            "it is of all lines, and 'keep' of North",
        ),
        ({"losses": "rail"}, "must be line_loss.*downtime"),
        ({"layers": {"a": LAYER}, "options": {"x": {"covers": ["a", "aa"]}}}, "no cover 'aa'"),
        ({"layers": {"a": LAYER}, "options": {"x": {"annual_cost": 1}}}, "no option has it"),
        ({"options": {"x": {"cost": 1}}}, "horizon_years"),
        ({"options": {"x": {"losses": "risk"}}}, "needs 'cost'"),
        ({"confidence": 0.99999}, "needs 'years' of 2,000,000"),
        ({"parametric": {"p": {"area": BOX, "payouts": {7: 2, 8: 1}, "loading": 0}}}, "can't fall"),
        ({"parametric": {"p": {"area": BOX, "payouts": {70: 2}, "loading": 0}}}, "off the scale"),
    ],
)
def test_bad_terms_are_found_before_anything_is_computed(study, settings, words):
    study.with_line_loss().dataset("older", "source_model", "events.csv")
    study.content["analyses"]["other"] = study.content["analyses"]["risk"] | {"sources": "older"}
    study.content["analyses"]["same"] = study.content["analyses"]["risk"]
    [problem] = load_study(with_cover(study, **settings).save().folder / "study.yaml").problems
    assert re.search(words, str(problem))


def test_stacked_or_shared_layers_are_no_overlap(study):
    layers = {
        "a": LAYER | {"share": 0.3},
        "b": LAYER | {"share": 0.7},
        "c": LAYER | {"deductible": 7e7},
    }
    with_cover(study.with_line_loss(), layers=layers).save()
    assert load_study(study.folder / "study.yaml").problems == []
    stop_loss = {"annual_deductible": 5, "annual_limit": 5, "loading": 0}
    for second, problems in ((10, 0), (9, 1)):
        with_cover(study, layers={"a": stop_loss, "b": stop_loss | {"annual_deductible": second}})
        assert len(load_study(study.save().folder / "study.yaml").problems) == problems


@pytest.mark.slow
def test_a_retrofit_that_changes_nothing_meets_the_same_luck_and_correlation_widens_the_tail(study):
    analyses = study.with_line_loss().content["analyses"]
    analyses["twin"] = analyses["same"] = analyses["risk"]
    for rho in (0, 1):
        options = {"nothing": {"losses": ["same", "twin"], "cost": 0}}
        settings = {"losses": ["risk", "twin"], "options": options, "correlation": rho}
        study.step("analyses", f"rho{rho}", "cover", **settings)
    tails = api.load(study.refresh().folder).table("cover_options")
    tails = tails.set_index(["analysis", "option"]).tail_value_at_risk
    assert tails["rho0", "keep"] == pytest.approx(tails["rho0", "nothing"], rel=1e-12)
    assert tails["rho0", "keep"] < tails["rho1", "keep"] == tails["rho1", "nothing"]


def test_an_unknown_line_and_a_trigger_that_nothing_reaches_are_refused(study):
    study.with_line_loss()
    assert (
        "no line 'Nort'. Did you mean 'North'?"
        in with_cover(study, part={"risk": "Nort"}).problems()
    )
    nowhere = {"area": {"centre": [130, 30], "radius_km": 50}, "payouts": {6: 1}, "loading": 0}
    assert "can trigger it" in with_cover(study, parametric={"p": nowhere}).problems()


def test_every_kind_that_can_be_named_under_losses_has_a_subject():
    assert set(kinds.WITH_LOSSES.kinds) == set(portfolio.SUBJECTS)
