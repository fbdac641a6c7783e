"""Trying without publishing: --try, plan and --watch."""

import pytest

from support import QUAKELINE, WORSE_EVENTS, background, in_this_process, until


def tried(study, *words):
    return in_this_process("run", study.folder, *words)


def test_a_try_publishes_nothing_and_a_real_run_reuses_it(study):
    study.with_line_loss().content["thresholds"] = {"any": {"percent": 1, "action": "hold"}}
    before = study.refresh().warehouse.read_bytes()
    done = tried(study, "--try", "--set", "states.scale.loss=2")
    assert done.returncode == 0 and "Published (run 1)" in done.stdout and "+100.0%" in done.stdout
    assert study.warehouse.read_bytes() == before
    study.content["datasets"]["states"]["scale"] = {"loss": 2}
    assert all(study.refresh().reused().values())


def test_a_try_needs_no_warehouse_and_makes_none(study):
    done = tried(study.with_line_loss().save(), "--try")
    assert "Annual expected loss" in done.stdout and not study.warehouse.exists()


def test_a_bad_set_is_named(study):
    study.with_line_loss().save()
    for words, said in (
        (["--try", "--set", "risk.grund=2"], "Did you mean 'ground'?"),
        (["--try", "--set", "risk.ground"], "it must be STEP.key=value"),
        (["--try", "--set", "risk.samples=x"], "--set, analyses.risk.samples: it is 'x'"),
        (["--set", "risk.ground=2"], "it needs --try"),
    ):
        done = tried(study, *words)
        assert done.returncode == 2 and said in done.stderr


@pytest.mark.slow
def test_a_plan_says_what_a_run_then_does_and_writes_nothing(study):
    study.with_line_loss().refresh().write("events.csv", WORSE_EVENTS)
    files = set(study.folder.rglob("*"))
    lines = {line.split()[0]: line for line in study.command("plan").stdout.splitlines() if line}
    assert set(study.folder.rglob("*")) == files
    assert "events.csv changed" in lines["sources"] and "it reads sources" in lines["risk"]
    assert "ground: 1.5 → 2.0" in study.command("plan", "--set", "risk.ground=2").stdout
    reused = study.refresh().reused()
    assert {name: lines[name].split()[2] == "reuse" for name in reused} == reused


@pytest.mark.system
def test_a_watch_follows_the_study_and_its_files_past_a_mistake(study, tmp_path):
    log = tmp_path / "log"
    study.with_line_loss().refresh()
    with background(log, *QUAKELINE, "run", study.folder, "--watch") as process:

        def passes(count):
            until(lambda: log.read_text().count("Watching") == count, process)
            return log.read_text().split("Watching")[-2]

        assert "as published" in passes(1)
        study.write("study.yaml", "analyses: [")
        assert "not valid YAML" in passes(2)
        study.save()
        passes(3)
        study.write("events.csv", WORSE_EVENTS)
        assert "events.csv changed" in passes(4)
    assert study.statuses() == ["published"]
