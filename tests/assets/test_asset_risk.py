"""Derailment, viaducts and sewers, against closed forms under a power-law hazard."""

import shutil

import numpy as np
import pytest
import yaml

from support import EVENTS, ROOT, Study

HAZARD = "pga_gal,annual_rate\n10,1\n5000,0.000004\n"  # 100 / gal²
CURVES = "structure,state,measure,median,beta\n" + "".join(
    f"{name},{state},pga_gal,{factor * median},0.3\n"
    for name, factor in (("weak", 1), ("strong", 2))
    for state, median in enumerate((200, 400, 800), 1)
)
STATES = {
    "B": {"severity": 1, "repair_ratio": 0.1, "days_closed": 0},
    "A": {"severity": 2, "repair_ratio": 1, "days_closed": 30},
    "As": {"severity": 3, "repair_ratio": 2, "days_closed": 90},
}
PIERS = "pier,route,structure,count,new_cost\n"
PIERS += "P,east,weak,1,1000\nQ,west,weak,50,1000\nR,west,strong,50,1000\n"


def reaching(median, beta=0.3):
    return 100 / np.array(median, float) ** 2 * np.exp(2 * beta**2)


def example(name, folder):
    shutil.copytree(ROOT / "examples" / name, folder)
    study = Study(folder)
    study.content = yaml.safe_load((folder / "study.yaml").read_text())
    return study


def viaduct(study, piers=PIERS, hazard=HAZARD, curves=CURVES, **settings):
    study.dataset("h", "hazard_curves", "h.csv", hazard).dataset("p", "piers", "p.csv", piers)
    study.dataset("f", "fragility_curves", "f.csv", curves)
    given = {"states": STATES, "users_loss_per_day": {"east": 10, "west": 10}, **settings}
    return study.step("analyses", "v", "viaduct", hazard="h", piers="p", fragility="f", **given)


def test_viaducts_charge_a_closure_once_and_rank_retrofits(study):
    works = {"jacket": {"cost": 20, "set": {"structure": "strong"}, "assets": ["P", "Q"]}}
    works["same"] = {"cost": 40, "strength": 2, "assets": "P"}
    viaduct(study, retrofits=works).compute()
    rates = reaching([200, 400, 800])
    repair, users = 1000 * rates @ [0.1, 0.9, 1], 10 * rates @ [0, 30, 60]
    by_consequence = (
        "select consequence, annual_expected_loss from results.asset_losses where asset = 'P'"
    )
    assert dict(study.rows(by_consequence)) == pytest.approx(
        {"repair": repair, "users": users}, rel=1e-3
    )
    life = study.value("select life_cycle_risk from results.asset_risk where asset = 'P'")
    assert life == pytest.approx(24.505 * (repair + users), rel=1e-3)

    east, west = study.rows(
        "select users_loss, users_loss_by_pier from results.route_closure order by route"
    )
    assert east == pytest.approx((users, users), rel=2e-3)
    assert west[1] == pytest.approx(62.5 * users, rel=1e-3)
    assert users < west[0] < 5 * users
    total = "from results.group_risk where asset_group = '(all)' and consequence = 'total'"
    assert study.value(f"select annual_expected_loss {total}") == pytest.approx(
        63.5 * repair + east[0] + west[0], rel=1e-3
    )

    ranked = study.rows(
        "select retrofit, asset, benefit_cost_ratio from results.retrofit_ranking order by rank"
    )
    assert [row[:2] for row in ranked] == [("jacket", "P"), ("jacket", "Q"), ("same", "P")]
    assert ranked[0][2] == pytest.approx(0.75 * life / 20, rel=1e-3) == 2 * ranked[2][2]
    curve = (
        "select loss from results.asset_risk_curves where asset = 'P' order by return_period_years"
    )
    assert [loss for (loss,) in study.rows(curve)] == [0, 0, 0, 100, 100, 1300, 2900]


def test_fractiles_places_measures_and_amplification(study):
    hazard = "site,lon,lat,fractile,bedrock_pga_g,annual_rate\n" + "".join(
        f"{site},{lon},35,{fractile},{gal / 980.665},{factor * scale * 100 / gal**2}\n"
        for site, lon, factor in (("x", 139, 1), ("y", 140, 5))
        for fractile, scale in (("0.160", 1), ("", 3))
        for gal in (10, 5000)
    )
    piers = "pier,route,structure,new_cost,lon,lat,amplification\n"
    piers += "P,east,weak,1,139.001,35,2\nQ,west,weak,1,140,35,\n"
    assert "pier Q: it needs an amplification" in viaduct(study, piers, hazard).problems()
    viaduct(study, piers, hazard, ground=1).compute()
    found = study.rows(
        "select fractile, annual_rate from results.asset_states where state = 'As' order by "
        "asset, 1"
    )
    assert [row[0] for row in found] == ["0.16", "mean"] * 2
    assert [row[1] for row in found] == pytest.approx(
        reaching(800) * np.array([4, 12, 5, 15]), rel=2e-3
    )
    far = piers.replace("139.001", "139.1")
    assert (
        "pier P: up to 9.1 km from the nearest curve"
        in viaduct(study, far, hazard, ground=1).problems()
    )


def test_strength_is_a_factor_on_amplitude_in_jma_intensity_too(study):
    curves = "structure,state,measure,median,beta\nweak,1,jma_intensity,5.5,0.03\n"
    one = {
        "piers": PIERS[: PIERS.index("Q")],
        "users_loss_per_day": {},
        "states": {"B": STATES["B"]},
    }
    viaduct(study, curves=curves, retrofits={"r": {"cost": 1, "strength": 2}}, **one).compute()
    avoided = (
        "select annual_loss_avoided / annual_expected_loss from results.retrofit_ranking, "
        "results.asset_risk"
    )
    assert study.value(avoided) == pytest.approx(0.75, rel=2e-3)


def test_a_curve_that_ends_early_is_a_warning_with_its_size(study):
    loss = "select sum(annual_expected_loss) from results.asset_risk"
    one = {"piers": PIERS[: PIERS.index("Q")], "users_loss_per_day": {"east": 10}}
    whole = viaduct(study, **one).compute().value(loss)
    short = (
        viaduct(study, hazard="pga_gal,annual_rate\n10,1\n500,0.0004\n", **one)
        .compute()
        .value(loss)
    )
    assert short < whole < short + study.note("curve_ends_early")[1] < 1.5 * whole
    works = {"r": {"cost": 1, "strength": 4}}
    viaduct(
        study, hazard="pga_gal,annual_rate\n10,1\n2000,0.000025\n", retrofits=works, **one
    ).compute()
    assert "after the retrofit r" in study.note("curve_ends_early")[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"curves": CURVES.replace("pga_gal", "depth_m").replace("00,", ",")},
            "can't be converted to the fragility's depth_m",
        ),
        (
            {"piers": PIERS.replace("strong", "strnog")},
            "pier R: its structure 'strnog' is not in f.csv. Did you mean",
        ),
        ({"users_loss_per_day": {"east": 1}}, "route 'west' needs a figure"),
        ({"states": {"B": STATES["B"]}}, "has 3 curves in 'f', and this step needs 1"),
        ({"hazard": "surface_" + HAZARD, "ground": 2}, "would count twice"),
        ({"retrofits": {"r": {"cost": 1, "set": {"new_cost": -5}}}}, "new_cost must be at least 0"),
        ({"retrofits": {"r": {"cost": 1, "strength": 2, "assets": "Z*"}}}, "p.csv has no 'Z*'"),
    ],
)
def test_bad_input(study, change, message):
    assert message in viaduct(study, **change).problems()


def railway(study, sections):
    paper = yaml.safe_load((ROOT / "examples/derailment/study.yaml").read_text())["analyses"][
        "case_3"
    ]
    study.dataset("h", "hazard_curves", "h.csv", HAZARD).dataset(
        "s", "track_sections", "s.csv", sections
    )
    tables = {key: paper[key] for key in ("levels", "prices")}
    return study.step(
        "analyses", "d", "derailment", hazard="h", sections="s", fragility="f", **tables
    )


def test_derailment_follows_the_event_tree(study):
    # Ductility is PGA/200 with a scatter of 0.3, so a ductility of 3.11 is a curve of its own.
    rows = "".join(
        f"v,{gal},{gal / 200 * np.exp(e)}\n" for gal in (100, 500, 2000) for e in (-0.3, 0.3)
    )
    study.dataset("r", "responses", "r.csv", "structure,intensity,response\n" + rows)
    study.dataset("o", "oscillators", "o.csv", "structure,period_s,yield_coefficient\nv,1.0,0.4\n")
    study.dataset(
        "t", "timetable", "t.csv", "section,enters,leaves\nS,23:00,25:00\nS,0:30,1:24:00\n"
    )
    study.step("models", "f", "fragility", responses="r", measure="pga_gal", limits=[1, 2, 4])
    railway(study, "section,structure,length_m\nS,v,100\n").content["analyses"]["d"] |= {
        "oscillators": "o",
        "timetable": "t",
    }
    two, _, shaken, four = reaching(200 * np.array([1, 2, 3.1045, 4]))
    moderate, present = two - four, 0.1
    derailed = present * np.array([(shaken - four) + 0.5 * (two - shaken), four])
    expected = {
        "structure": 100 * (1e6 * moderate + 4e6 * four),
        "equipment": 100 * (0.7e6 * moderate + 2e6 * four),
        "cars": derailed @ [250e6 + 2 * 125e6, 2 * 250e6 + 8 * 125e6],
        "casualties": derailed @ (900e6 + 2e6 * np.array([75, 360])),
        "operation": 12e6 * (10 * moderate + 60 * four + derailed @ [20, 60]),
    }
    study.compute()
    assert dict(
        study.rows("select consequence, annual_expected_loss from results.asset_losses")
    ) == pytest.approx(expected, rel=2e-3)
    [people] = study.rows("select presence, by_shaking, deaths, injuries from results.derailments")
    assert people == pytest.approx(
        (present, present * shaken, 4 * derailed.sum(), derailed @ [75, 360]), rel=2e-3
    )
    assert study.value("select sum(annual_probability) from results.asset_states") == pytest.approx(
        1
    )


def test_a_sections_own_curve_of_derailment_leaves_its_damage_alone(study):
    study.dataset("f", "fragility_curves", "f.csv", CURVES)
    assert (
        "it needs derailment_median"
        in railway(study, "section,structure,length_m,presence\nS,weak,100,0.2\n").problems()
    )
    railway(
        study,
        "section,structure,length_m,presence,derailment_median,derailment_beta\nS,weak,100,0.2,790,0.05\n",
    ).compute()
    assert study.value(
        "select annual_rate from results.asset_states where severity = 3"
    ) == pytest.approx(reaching(800), rel=1e-3)
    assert study.value("select by_shaking from results.derailments") == pytest.approx(
        0.2 * reaching(790, 0.05), rel=1e-3
    )


@pytest.mark.parametrize("drawn", [False, True])
def test_a_line_loses_a_days_fares_once_however_many_sections_stop_it(study, drawn):
    """Damage is all but certain at its median, so a line of many stops as one section does."""
    study.dataset("f", "fragility_curves", "f.csv", CURVES.replace("0.3", "0.01"))
    header = "line,section,structure,length_m,presence,derailment_median,derailment_beta,lon,lat\n"
    rows = (f"{'many' if n else 'one'},S{n},weak,100,0,790,0.05,139.6,35.6\n" for n in range(15))
    railway(study, header + "".join(rows))
    if drawn:
        study.dataset("e", "source_model", "e.csv", EVENTS)
        study.content["analyses"]["d"] |= {"hazard": None, "sources": "e", "ground": 2}
    loss = "select annual_expected_loss from results.group_risk where consequence = '{}' and "
    loss += "asset_group != '(all)' order by asset_group"
    [many], [one] = study.compute().rows(loss.format("operation"))
    assert one > 0 and many == pytest.approx(one, rel=0.06)
    if not drawn:
        assert one == pytest.approx(12e6 * reaching([200, 800], 0.01) @ [10, 50], rel=0.01)
    [many], [one] = study.rows(loss.format("structure"))
    assert many == pytest.approx(14 * one)


@pytest.mark.slow
def test_a_budget_buys_both_weak_piers_of_a_route_though_neither_pays_alone(study):
    sharp, states = (
        CURVES.replace("0.3", "0.02"),
        {**STATES, "A": STATES["A"] | {"days_closed": 90}},
    )
    piers = "pier,route,structure,new_cost\n" + "".join(
        f"{route}{n},{route},weak,0\n"
        for route, count in (("east", 2), ("west", 9))
        for n in range(count)
    )
    saving = 0.75 * 900 * reaching(400, 0.02)
    works = {"r": {"cost": float(24.505 * saving / 4), "strength": 2}}
    viaduct(study, piers, curves=sharp, states=states, retrofits=works, budgets=12).compute()
    assert study.value("select max(benefit_cost_ratio) from results.retrofit_ranking") < 1
    assert study.rows("select asset from results.programme_works order by 1") == [
        ("east0",),
        ("east1",),
    ]
    assert study.value("select annual_saving from results.programmes") == pytest.approx(
        saving, rel=0.03
    )


def test_a_programmes_tail_on_hazard_curves_is_that_of_the_piers_own_states(study):
    one = {"piers": PIERS[: PIERS.index("Q")], "users_loss_per_day": {"east": 10}}
    works = {"r": {"cost": 1, "strength": 2, "structure": "weak"}}
    viaduct(study, retrofits=works, budgets=1, **one).compute()
    [(before, after, error)] = study.rows(
        "select tail_value_at_risk_before, tail_value_at_risk, tail_value_at_risk_se "
        "from results.programmes"
    )
    tail = reaching([200, 400, 800]) @ [100, 1200, 1600] / 0.01
    assert (before, after) == pytest.approx((tail, tail / 4), rel=0.02) and error < 0.02 * after


def test_sewers_have_the_papers_check_values(tmp_path):
    study = example("sewer", tmp_path / "sewer")
    study.content["analyses"]["sewers"] |= {"intensities": [100_000]}
    study.write(
        "pipes.csv", (study.folder / "pipes.csv").read_text().replace("2.43,3,", "2.43,0,")
    ).compute()
    response = (
        "select ground_period_s, wavelength_m, displacement_mm_per_gal * 0.4, opening_mm_per_gal "
        "* 0.4, beta"
    )
    [found] = study.rows(f"{response} from results.pipe_response where pipe = 'branches'")
    assert found == pytest.approx(
        (0.853, 142.6, 0.138, 2 * np.pi * 0.138 / 142.6 * 2.43, 0.415), rel=3e-3
    )
    each = study.rows(
        "select l.annual_expected_loss / annual_rate from results.asset_losses l join "
        "results.asset_states "
        "using (asset) where state = 'a' and consequence <> 'repair' order by consequence, asset"
    )
    assert np.ravel(each) == pytest.approx(
        [30_844_800, 1_090_584_000, 1_175_229_720, 41_565_617_100], rel=1e-12
    )
    ruined = study.rows(
        "select expected_loss, pml from results.asset_loss_functions where asset = 'branches'"
    )
    assert ruined[0] == pytest.approx([150_000 * 616_184 + 30_844_800 + 1_175_229_720] * 2)
    rarest = (
        "from results.group_risk_curves where return_period_years = 1e5 and consequence = 'repair'"
    )
    per_m = dict(study.rows(f"select asset_group, loss_per_m {rarest}"))
    assert 80_000 < per_m["450 mm"] <= 150_000 < per_m["1800 mm"] <= 432_000

    study.content["analyses"]["sewers"] |= {"strain": "guideline", "motion_beta": 0.3}
    assert "have the scatter already" in study.problems()
    study.content["models"]["hazard"]["sigma_log10"] = 0
    assert study.compute().rows(f"{response} from results.pipe_response order by pipe")[0][
        3
    ] == pytest.approx(found[3] / 2)
    study.write("soil.csv", (study.folder / "soil.csv").read_text().replace("clay,1.9", "clay,0"))
    assert "soil.csv, row 4: thickness_m must be above 0" in study.problems()


def test_the_survey_is_paid_for_each_earthquake_above_its_threshold(tmp_path):
    study = example("sewer", tmp_path / "sewer")
    study.content["models"] = {}
    study.dataset("hazard", "hazard_curves", "h.csv", HAZARD, constants={"site": "city"}).content[
        "analyses"
    ]["sewers"]["sv_m_s_per_gal"] = 1e-4
    rates = study.compute().value(
        "select sum(annual_rate) from results.asset_states where asset = 'trunks'"
    )
    assert rates == pytest.approx(100 / 100**2, rel=1e-6)


@pytest.mark.slow
def test_the_derailment_example_has_the_papers_shapes(tmp_path):
    study = example("derailment", tmp_path / "derailment").compute()
    losses = study.rows("select annual_expected_loss from results.asset_risk order by asset")
    one, two, three = np.reshape(losses, (3, 21))
    assert (two[:10] < one[10:].min()).all() and two[10:] == pytest.approx(one[10:])
    assert (np.diff(three) < 0).all()
    assert three[0] - three[5] > 3 * (three[15] - three[20])  # it levels off


@pytest.mark.slow
def test_the_viaduct_example_orders_the_fractiles(tmp_path):
    study = example("viaduct", tmp_path / "viaduct").compute()
    losses = np.ravel(study.rows("select users_loss from results.route_closure order by fractile"))
    assert (np.diff(losses) > 0).all()
    per_day = study.value("select total from results.closure_cost")
    days = np.ravel(
        study.rows("select annual_days_closed from results.route_closure order by fractile")
    )
    assert losses == pytest.approx(per_day * days)
