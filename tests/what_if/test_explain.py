"""diff --explain, against closed forms: expected loss is linear in rates and in costs."""

import json
import shutil

import pytest

from support import EVENTS, STATES, WORSE_EVENTS

pytestmark = pytest.mark.slow

LOSS = "Annual expected loss"


def explained(study, *words):
    done = study.command("diff", "--explain", "--format", "json", *words)
    assert done.returncode == 0, done.stderr
    answer = json.loads(done.stdout)
    for move in answer["moves"]:
        parts = [p["part"] for p in answer["explanations"] if p["figure"] == move["figure"]]
        assert sum(parts) == pytest.approx(move["after"] - move["before"], rel=1e-8)
    [move] = [move for move in answer["moves"] if move["figure"] == LOSS]
    parts = {
        (p["what"], p["cause"]): p["part"] for p in answer["explanations"] if p["figure"] == LOSS
    }
    return move, parts, answer


def test_a_release_and_new_costs_are_told_apart_from_the_archive_alone(study):
    study.with_line_loss(samples=2000).refresh()
    near = study.value(
        "select annual_expected_loss from results.source_risk where source_id = 'near'"
    )
    study.write("events.csv", WORSE_EVENTS)
    study.write("states.csv", STATES.replace("1000000", "2000000").replace("9000000", "18000000"))
    study.refresh()
    for path in ("events.csv", "states.csv", "study.yaml"):
        (study.folder / path).unlink()
    shutil.rmtree(study.folder / ".quakeline")
    before = study.warehouse.read_bytes()
    move, parts, answer = explained(study)
    expected = {("hazard", "sources"): 9 * near, ("interaction", None): 9 * near}
    assert parts == pytest.approx(expected | {("data", "states"): move["before"]}, rel=0.05)
    [source] = answer["explained_sources"]
    assert (source["source_id"], source["change"], source["rate_after"]) == ("near", "rate", 0.02)
    assert source["part"] == pytest.approx(9 * near, rel=0.05)
    assert study.warehouse.read_bytes() == before


def test_sources_that_come_go_or_grow_are_named_and_kept_for_the_report(study):
    study.with_line_loss().refresh()
    study.write("events.csv", EVENTS.replace("near", "nearer").replace("6.8", "7.2")).refresh()
    _, parts, answer = explained(study, "--keep")
    assert list(parts) == [("hazard", "sources")]
    named = {row["source_id"]: row["change"] for row in answer["explained_sources"]}
    assert named == {"near": "removed", "nearer": "added", "slab": "ruptures"}
    for language, words in (("en", "slab (its ruptures)"), ("ja", "規模・形状の変更")):
        study.command("report", "--language", language, "--output", study.folder / "r.html")
        assert words in (study.folder / "r.html").read_text("utf-8")


def test_settings_are_each_a_cause_unless_they_make_sense_only_together(study):
    study.with_line_loss().refresh()
    study.dataset("states", "damage_states", "states.csv", STATES.replace(",beta,", ",spread,"))
    study.content["datasets"]["states"] |= {"columns": {"beta": "spread"}, "units": {}}
    study.write("states.csv", STATES.replace(",beta,", ",spread,").replace("0.4", "0.6"))
    study.dataset("later", "source_model", "later.csv", WORSE_EVENTS)
    study.content["analyses"]["risk"] |= {"ground": 2, "sources": "later"}
    _, parts, _ = explained(study.refresh())
    assert {cause for _, cause in parts} == {
        *("states + states.columns", "risk.ground", "risk.sources", None)
    }


def test_a_change_of_code_has_its_own_part(study, tmp_path):
    study.with_line_loss()
    halved = (
        "\n_read = compute\n"
        "def compute(settings, step):\n"
        "    return {c: t.assign(loss=t.loss / 2) for c, t in _read(settings, step).items()}\n"
    )
    study.refresh_with_code({"tasks/rail/damage_states.py": halved}, tmp_path)
    study.content["datasets"]["sources"]["scale"] = {"annual_rate": 3}
    move, parts, _ = explained(study.refresh())
    expected = {("code", None): 1, ("setting", "sources.scale"): 4}
    assert {key: part / move["before"] for key, part in parts.items()} == pytest.approx(
        expected, 0.01
    )
