"""OpenQuake's fragility models. The files here are synthetic."""

import pandas as pd
import pytest
from scipy.stats import lognorm

from support import SHARED, needs_shared

MINOR, MAJOR = lognorm(0.4, scale=30), lognorm(0.7, scale=90)
PARAMS = [f'mean="{curve.mean()}" stddev="{curve.std()}"' for curve in (MINOR, MAJOR)]
PIER = f"""<fragilityFunction id="pier" format="continuous" shape="logncdf">
<imls imt="PGV" noDamageLimit="0" minIML="0.01" maxIML="5000"/>
<params ls="worse" {PARAMS[1]}/><params ls="bad" {PARAMS[0]}/></fragilityFunction>"""
MODEL = """<?xml version="1.0"?><nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
<fragilityModel id="m"><limitStates>bad worse</limitStates>{}</fragilityModel></nrml>"""
OLDER = f"""<nrml xmlns="http://openquake.org/xmlns/nrml/0.4"><fragilityModel format="continuous">
<limitStates>bad worse</limitStates><ffs type="lognormal"><taxonomy>pier</taxonomy>
<IML IMT="PGV" imlUnit="cm/s"/><ffc ls="bad"><params {PARAMS[0]}/></ffc>
<ffc ls="worse"><params {PARAMS[1]}/></ffc></ffs></fragilityModel></nrml>"""
LOSSES = {
    "columns": {"loss": "state"},
    "values": {"loss": {"bad": 5, "worse": 60}},
    "constants": {"per_length_m": 100},
}


def with_curves(study, functions=PIER, **settings):
    return study.dataset("curves", "fragility_curves", "f.xml", MODEL.format(functions), **settings)


@pytest.mark.parametrize("text", [MODEL.format(PIER), OLDER], ids=["0.5", "0.4"])
def test_arithmetic_moments_become_a_median_and_beta(study, text):
    study.dataset("curves", "fragility_curves", "f.xml", text).compute()
    assert study.rows("select state, measure, median, beta from inputs.fragility_curves") == [
        (1, "pgv_cm_s", pytest.approx(30), pytest.approx(0.4)),
        (2, "pgv_cm_s", pytest.approx(90), pytest.approx(0.7)),
    ]
    assert study.rows("select code from audit.notes where level = 'warning'") == []


def test_losses_come_from_settings_or_from_a_table_beside_the_curves(study):
    study.dataset("states", "damage_states", "f.xml", MODEL.format(PIER))
    assert "NRML has no losses" in study.problems()
    study.dataset("states", "damage_states", "f.xml", **LOSSES)
    study.step("models", "direct", "aggregate_loss", damage_states="states")
    costs = "structure,state,loss,per_length_m\npier,bad,5,100\npier,worse,60,100\n"
    with_curves(study).dataset("costs", "damage_states", "costs.csv", costs)
    study.step("models", "joined", "aggregate_loss", damage_states="costs", fragility="curves")
    direct, joined = study.compute().rows(
        "select list(loss_per_m order by pgv_cm_s) from models.structure_loss_functions "
        "group by model"
    )
    assert direct == joined and max(direct[0]) == pytest.approx(0.6, rel=0.01)
    study.dataset("states", "damage_states", "f.xml", **LOSSES | {"values": {"loss": {"bad": 5}}})
    assert "curve 2: loss must be a number" in study.problems()


@pytest.mark.parametrize(
    ("old", "new", "chance"),
    [('Limit="0"', 'Limit="20"', MINOR.cdf(20)), ('"5000"', '"100"', MAJOR.sf(100))],
)
def test_a_limit_that_would_matter_is_warned_of(study, old, new, chance):
    with_curves(study, PIER.replace(old, new)).compute()
    warned = study.value("select amount from audit.notes where level = 'warning'")
    assert warned == pytest.approx(chance)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("continuous", "discrete", "it is discrete, and only continuous"),
        ("logncdf", "normal", "it is normal, and only continuous"),
        ("PGV", "SA(0.3)", "its measure is SA(0.3)"),
        ('"PGV"', '"PGV" imlUnit="m/s"', "its imlUnit is m/s"),
        ('ls="worse"', 'ls="bad"', "its states are bad, bad, and not bad, worse"),
        ('mean="', 'mean="-', "mean must be a number"),
    ],
)
def test_a_function_that_can_t_be_used_is_refused_unless_it_is_left_out(study, old, new, said):
    both = PIER + PIER.replace("pier", "deck").replace(old, new)
    assert f"f.xml, function 'deck': {said}" in with_curves(study, both).problems()
    with_curves(study, both, where={"structure": "pier"}).compute()


def test_a_component_takes_its_curve_from_the_model(study):
    header = "component,site,type,days_median,days_beta,"
    given = {
        "named": "structure,state\nc,s,repairable,9,0.3,pier,2\n",
        "own": "measure,median,beta\nc,s,repairable,9,0.3,pgv_cm_s,90,0.7\n",
    }
    with_curves(study).dataset("sites", "sites", "sites.csv", "site,pgv_cm_s\ns,100\n")
    for name, text in given.items():
        study.dataset(name, "components", f"{name}.csv", header + text)
        settings = {"components": name, "sites": "sites", "fragility": "curves", "top": "c"}
        study.step("analyses", f"{name}_stop", "downtime", **settings)
    [named], [own] = study.compute().rows(
        "select list(value order by position) from audit.headlines group by name"
    )
    assert max(own) > 0 and named == pytest.approx(own)


def test_other_xml_is_refused(study):
    study.dataset("curves", "fragility_curves", "f.xml", "<nrml><vulnerabilityModel/></nrml>")
    assert "not an NRML fragility model" in study.problems()


@needs_shared
def test_a_real_run_s_model(study):
    table = pd.read_csv(SHARED / "next/studies/imported-fields/damage_states.csv")
    losses = dict(zip(table.structure + "/" + table.state, map(str, table.loss), strict=True))
    settings = LOSSES | {"columns": {"loss": "structure_state"}, "values": {"loss": losses}}
    path = SHARED / "data/openquake/scenario/fragility.xml"
    study.dataset("states", "damage_states", path, **settings).compute()
    found = study.rows(f"select {', '.join(table)} from inputs.damage_states")
    for ours, theirs in zip(sorted(found), sorted(table.itertuples(index=False)), strict=True):
        assert ours[:3] == theirs[:3] and ours[3:] == pytest.approx(theirs[3:])
