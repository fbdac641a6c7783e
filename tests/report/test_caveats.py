"""What changes an answer stands beside it."""

import re

import pytest

from quakeline import api
from quakeline.cli.run import run
from support import EVENTS, STATES

pytestmark = pytest.mark.slow


def test_one_ground_for_several_sites_is_an_assumption_and_the_bedrock_is_none(study):
    study.dataset("sources", "source_model", "events.csv", EVENTS)
    study.dataset("sites", "sites", "sites.csv", "site,lon,lat\nA,139.7,35.6\nB,139.8,35.6\n")
    study.step("models", "rock", "site_hazard", sites="sites", sources="sources")
    study.step("models", "soil", "site_hazard", sites="sites", sources="sources", ground=1.4)
    assert study.refresh().rows("select name from audit.notes where code = 'ground_uniform'") == [
        ("soil",)
    ]


def test_caveats_stand_beside_the_figures_that_rest_on_them_and_no_others(study, capsys):
    study.with_line_loss(samples=2).write("states.csv", "# Synthetic curves\n" + STATES)
    bad = EVENTS + "typo,0.01,70,crustal,139.6,35.6,10\n"
    study.dataset("sources", "source_model", "events.csv", bad, on_bad_rows="set_aside")
    study.dataset("sites", "sites", "sites.csv", "site,lon,lat\nA,139.7,35.6\n", basis="assumed")
    study.step("models", "hazard", "site_hazard", sites="sites", sources="sources").refresh()

    run(study.folder, None, 1, None, False)
    _, hazard, risk = re.split(
        r"hazard \(site_hazard\)|risk \(line_loss\)", capsys.readouterr().out
    )
    assert "! Left out (sources): 1 bad row" in hazard and "! Left out (sources)" in risk
    assert "! Assumed (sites)" in hazard and "(sites)" not in risk
    assert "! Assumed (risk): The ground amplifies shaking 1.5 times everywhere." in risk
    assert "! Assumed (states): Synthetic" in risk and "Synthetic" not in hazard

    for language, words in (("en", ["1 bad row", "Synthetic"]), ("ja", ["不備のある1行", "架空"])):
        page = api.load(study.folder).report(study.folder / "r.html", language).read_text("utf-8")
        answer = page.partition('data-step="risk"')[2].partition('class="answer"')[0]
        assert all(word in answer for word in words) and "sites" not in answer

    study.content["datasets"]["states"]["basis"] = "real"
    assert all(study.refresh().reused().values())
    assert not study.rows("from audit.notes where code = 'synthetic_data' and run_id = 3")
