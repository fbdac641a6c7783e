import numpy as np
import pytest
from scipy import stats

from support import STATES

HEADER = "structure,intensity,state\n"


def surveyed(study, rows):
    study.dataset(
        "survey",
        "damage_observations",
        "o.csv",
        HEADER + "".join(f"viaduct,{x},{s}\n" for x, s in rows),
    )
    return study.step(
        "models", "fit", "fragility", observations="survey", measure="pgv_cm_s", confidence=0.99
    )


def simulated(count, medians):
    random = np.random.default_rng(0)
    pgv = random.lognormal(3.7, 0.8, count).round(1)
    return zip(pgv, np.searchsorted(medians, pgv * random.lognormal(0, 0.45, count)), strict=True)


def test_a_fit_gives_back_its_curves_and_stands_in_damage_states_and_components(study):
    surveyed(study.with_loss_model(), simulated(1500, [30, 80])).content["models"]["rail"][
        "fragility"
    ] = "fit"
    study.write(
        "states.csv", STATES.replace("pgv_cm_s,15,0.4", ",,").replace("pgv_cm_s,45,0.5", ",,")
    )
    study.dataset(
        "c",
        "components",
        "c.csv",
        "component,site,type,structure,state,days_median,days_beta\npier,s,repairable,viaduct,2,9,0.3\n",
    )
    study.dataset("s", "sites", "s.csv", "site,pgv_cm_s\ns,100\n")
    study.step(
        "analyses", "d", "downtime", components="c", sites="s", fragility="fit", top="pier"
    ).compute()
    rows = study.rows(
        "select median_low, median, median_high, beta_low, beta, beta_high from models.fragility "
        "order by state"
    )
    for (low, _, high, beta_low, _, beta_high), truth in zip(rows, (30, 80), strict=True):
        assert low < truth < high < 1.2 * low
        assert beta_low < 0.45 < beta_high < 1.25 * beta_low
    for count, observed, fitted in study.rows(
        "select records, observed, fitted from models.fragility_bins"
    ):
        assert stats.binomtest(round(observed * count), count, fitted).pvalue > 0.01 / 20
    minor, major = (stats.lognorm(row[4], scale=row[1]).cdf(100) for row in rows)
    loss = (
        "select loss_per_m from models.structure_loss_functions where structure = 'viaduct' and "
        "round(pgv_cm_s, 6) = 100"
    )
    assert study.value(loss) == pytest.approx((1e6 * minor + 8e6 * major) / 100)
    assert study.value(
        "select 1 - probability from results.availability where day = 0"
    ) == pytest.approx(major)
    assert "it has 2 states, and 'fit' has 1" in surveyed(study, simulated(200, [30])).problems()


def test_a_state_that_nothing_is_in_takes_the_next_ones_curve(study):
    surveyed(study, ((x, 2 * s) for x, s in simulated(200, [30]))).compute()
    assert study.rows("select count(*), count(distinct median) from models.fragility") == [(2, 1)]
    assert "state 1" in study.note("state_not_observed")[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [(10, 0), (50, 0)],
            "o.csv, structure 'viaduct': its curves can't be fitted: none of the 2 surveyed is "
            "damaged",
        ),
        ([(10, 1), (50, 2)], "must include undamaged"),
        ([(10, 0), (20, 0), (50, 1)], "separates the states"),
        ([(10, 1), (20, 1), (30, 0), (40, 1), (50, 0), (60, 0)], "can't be fitted"),
        ([(0, 1), (5, 0)], "row 2: nothing is damaged at"),
    ],
    ids=["none", "all", "separated", "falling", "zero"],
)
def test_surveys_that_give_no_curve(study, rows, message):
    assert message in surveyed(study, rows).problems()
