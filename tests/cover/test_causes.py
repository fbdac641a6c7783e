"""Portfolios and covers of analyses with ground failure and tsunami."""

import pytest
from rail.test_causes import annual, coast

from support import EVENTS

FAR_TRENCH = EVENTS.replace("139.4,35.1", "135.0,33.0")  # too far off to shake the line


def with_twin(study, **changes):
    study.content["analyses"]["twin"] = study.content["analyses"]["risk"] | changes
    return study.step("analyses", "both", "portfolio", losses=["risk", "twin"], samples=2000)


def test_a_portfolio_s_causes_add_up_and_its_parts_meet_the_same_failed_ground(study):
    # Nothing stands on failed ground or falls on firm, so a draw's loss tells which squares failed.
    states = "viaduct,major,pgv_cm_s,900,0.1,1,50,10,0\nviaduct,major,pgd_cm,1,0.1,1000,50,30,0\n"
    with_twin(coast(study, states, tsunami=None, damage_correlation=0, samples=2000)).compute()
    of = "from results.{} where analysis = 'both'"
    p90 = dict(study.rows("select subject, p90_loss " + of.format("scenario_loss")))
    assert p90["(all)"] == 2 * p90["risk"] > 0
    means = dict(study.rows("select subject, mean_loss " + of.format("scenario_loss")))
    summed = f"select subject, sum(mean_loss) {of.format('loss_by_cause')} group by 1"
    assert dict(study.rows(summed)) == pytest.approx(means)
    slides = "select mean_loss from results.loss_by_cause where cause = 'landslide' and "
    assert study.value(slides + "subject = '(all)'") == pytest.approx(
        2 * study.value(slides + "analysis = 'risk'")
    )
    assert not study.rows("from audit.notes where code = 'causes_differ'")


def test_a_tsunami_from_beyond_reach_is_added_and_covered_and_a_dry_part_is_named(study):
    with_twin(annual(study, samples=500), tsunami=None).write("events.csv", FAR_TRENCH)
    study.content["analyses"]["both"]["part"] = {"risk": "North"}
    layers = {"all": {"deductible": 0, "limit": 1e12, "loading": 0}}
    study.step(
        "analyses", "finance", "cover", losses=["risk", "twin"], layers=layers, years=5e5
    ).compute()
    loss = "select sum(annual_expected_loss) from results.annual_loss_by_cause where "
    exact, flood = (
        study.value(loss + own)
        for own in ("analysis <> 'both'", "cause = 'tsunami' and analysis = 'risk'")
    )
    [(drawn, error)] = study.rows(
        "select distinct annual_expected_loss, annual_expected_loss_se from results.annual_loss "
        "where subject = '(all)'"
    )
    assert flood > 8 * error and drawn == pytest.approx(exact, abs=4 * error, rel=2e-3)
    assert study.value(loss + "subject = '(all)'") == pytest.approx(drawn)
    [(paid, error)] = study.rows("select expected_loss, expected_loss_se from results.cover_prices")
    assert paid == pytest.approx(exact, abs=4 * error) and flood > 8 * error
    assert study.value("select count(*) from audit.notes where code = 'causes_differ'") == 2
    assert "tsunami" in study.note("every_cause_covered")[0].lower()
