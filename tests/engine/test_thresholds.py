import pytest

from quakeline.engine.loading import load_study
from support import EVENTS, WORSE_EVENTS

pytestmark = pytest.mark.slow

LOSS = "select annual_expected_loss from results.portfolio_risk where curve = 'mean'"
WATCH = {"step": "risk", "figure": "annual expected*"}


@pytest.fixture
def study(study):
    return study.with_line_loss()


def test_each_threshold_is_crossed_by_what_it_says(study):
    before = study.refresh().value(LOSS)
    # Expected loss is linear in the rates, so doubling them all is a move of exactly 100%.
    doubled = EVENTS.replace("0.002", "0.004").replace("0.005", "0.010").replace("0.05", "0.10")
    study.content["thresholds"] = {
        "percent": {**WATCH, "percent": "99%"},
        "not_percent": {**WATCH, "percent": 101},
        "amount": {**WATCH, "amount": before * 0.99},
        "not_both": {**WATCH, "amount": before * 1.01, "percent": 1},
        "up": {**WATCH, "percent": 0, "direction": "up"},
        "not_down": {**WATCH, "percent": 0, "direction": "down"},
    }
    assert study.write("events.csv", doubled).refresh().statuses() == ["published"] * 2
    crossed = study.rows("select distinct threshold from audit.crossings order by 1")
    assert crossed == [("amount",), ("percent",), ("up",)]


def test_a_held_run_waits_for_acceptance_and_a_rerun_does_not_slip_through(study):
    study.content["thresholds"] = {"jump": {**WATCH, "percent": 10, "action": "hold"}}
    before = study.refresh().value(LOSS)
    study.write("events.csv", WORSE_EVENTS).refresh()
    again = study.command("run")
    assert (again.returncode, study.value(LOSS)) == (1, before)
    assert "run 3 held back" in again.stdout
    assert "quakeline accept" in again.stderr
    assert "Crossed jump (hold)" in study.command("diff").stdout

    study.write("events.csv", EVENTS.replace("0.002", "0.030")).refresh()
    assert "Runs 2, 3, 4 are held, and differ" in study.command("accept").stderr
    assert study.command("accept", 3, "--reason", "checked").returncode == 0
    assert study.statuses() == ["published", "held", "published", "held"]
    assert study.value(LOSS) > before * 1.1
    assert study.rows("select run_id, reason from audit.acceptances") == [(3, "checked")]
    assert "a later run has been published" in study.command("accept", 2).stderr
    assert "accepted by" in study.command("runs").stdout


def test_a_figure_that_vanishes_crosses(study):
    study.content["thresholds"] = {"north": {"subject": "North", "percent": 50, "action": "hold"}}
    lines = study.refresh().folder / "lines.geojson"
    lines.write_text(lines.read_text().replace("North", "South"))
    assert study.refresh().statuses() == ["published", "held"]


def test_renaming_a_step_does_not_get_past_its_threshold(study):
    study.refresh().content["analyses"] = {"renamed": study.content["analyses"]["risk"]}
    study.content["thresholds"] = {"jump": {"step": "renamed", "percent": 50, "action": "hold"}}
    assert study.refresh().statuses() == ["published", "held"]


def test_a_threshold_that_could_never_be_crossed_is_an_error(study):
    study.content["thresholds"] = {"jump": {"figure": "Anual expected loss", "percent": 1}}
    assert "thresholds.jump: it matches no headline figure. Did you mean" in study.failure()
    assert study.statuses() == ["failed"]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("thresholds", {"a": {"step": "rsk", "percent": 1}}, "Did you mean 'risk'"),
        ("thresholds", {"a": {}}, "needs 'percent' or 'amount'"),
        ("schedule", "61 * * * *", "must be a cron expression"),
        ("schedule", "0 0 30 2 *", "must be a cron expression"),
        ("schedule", {"cron": "0 6 * *"}, "five fields"),
        ("schedule", {"cron": "0 6 * * *", "time_zone": "Tokyo"}, "must be a zone"),
    ],
)
def test_bad_settings(study, key, value, message):
    study.content[key] = value
    assert message in str(*load_study(study.save().folder / "study.yaml").problems)
