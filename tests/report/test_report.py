"""Which run a report is of, what it says moved, and how it fails."""

import re
import resource
import shutil
import subprocess

import pytest

from quakeline import api
from support import EVENTS, QUAKELINE, WORSE_EVENTS, Study, environment

pytestmark = pytest.mark.slow


def text_of(study, run=None, language="en"):
    path = api.load(study.folder, run=run).report(study.folder / "report.html", language)
    return re.sub(r"<[^>]*>", "", path.read_text(encoding="utf-8").partition("<body>")[2])


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Runs 1 to 5: the first, a worse release, a repeat, a held one, and a failure."""
    study = Study(tmp_path_factory.mktemp("history")).with_line_loss().refresh()
    study.write("events.csv", WORSE_EVENTS + "odd,-1,7,crustal,139,35,10\n")
    study.content["datasets"]["sources"]["on_bad_rows"] = "set_aside"
    study.refresh().refresh()
    study.content["thresholds"] = {"jump": {"step": "risk", "percent": 1, "action": "hold"}}
    study.write("events.csv", EVENTS).refresh().write("events.csv", "<html>").failure()
    assert study.statuses() == ["published"] * 3 + ["held", "failed"]
    return study


def test_it_says_what_moved_even_after_a_run_that_changed_nothing(history):
    before, after = (
        f"{loss / 1e6:.3g} million JPY"
        for (loss,) in history.rows(
            "select value_at_risk from audit.results_line_risk where curve = 'mean' "
            "and run_id < 3 order by run_id"
        )
    )
    text = text_of(history)
    assert "Nothing has moved since run 2." in text
    assert "What changed: sources (data), sources (setting)." in text
    assert f"99% value at risk{before}{after}" in text
    assert "A later run, 5, failed." in text
    assert "Rows set aside: 1." in text
    assert "annual_rate must be at least 0" in text
    assert "Northの" not in text and "North（risk）の" in text_of(history, language="ja")


def test_an_earlier_or_held_run_says_so_and_a_failed_one_has_no_report(history):
    first = text_of(history, 1)
    assert "The latest published is run 3." in first and "no earlier published run" in first
    held = text_of(history, 4)
    assert "held for review" in held and "The threshold jump was crossed." in held
    for run, words in ((5, "Run 5 failed"), (9, "Run 9 does not exist")):
        done = history.command("report", "--run", run)
        assert done.returncode == 2 and words in done.stderr


def test_the_warehouse_alone_is_enough_and_gives_the_same_bytes(history, tmp_path):
    shutil.copyfile(history.warehouse, tmp_path / "warehouse.duckdb")
    assert Study(tmp_path).command("report").stdout.strip() == str(tmp_path / "report.html")
    again = api.load(history.folder).report(tmp_path / "again.html")
    assert again.read_bytes() == (tmp_path / "report.html").read_bytes()


def test_the_command_writes_where_and_in_what_language_it_is_told(history, tmp_path):
    output = tmp_path / "報告 書.html"
    done = history.command("report", "--output", output, "--language", "ja")
    assert (done.returncode, done.stderr, done.stdout.strip()) == (0, "", str(output))
    assert '<html lang="ja"' in output.read_text("utf-8")


def test_with_no_published_run_it_says_what_to_do(study):
    study.with_loss_model().save()
    for name in ("report", "export"):
        assert "Make one with 'quakeline run'" in study.command(name).stderr
    study.write("states.csv", "nothing").failure()
    done = study.command("report")
    assert done.returncode == 2 and "'quakeline run'" in done.stderr
    assert not (study.folder / "report.html").exists()


@pytest.mark.parametrize(
    ("command", "name"), [("report", "a.html"), ("export", "a.xlsx"), ("export", "a.gpkg")]
)
def test_a_failed_write_leaves_the_earlier_file_whole(history, tmp_path, command, name):
    (output := tmp_path / name).write_text("earlier")
    done = subprocess.run(
        [*QUAKELINE, command, history.folder, "--output", output],
        capture_output=True,
        text=True,
        env=environment(PYTHONDONTWRITEBYTECODE="1"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )
    assert done.returncode == 1 and f"{output} could not be written" in done.stderr
    assert "Traceback" not in done.stderr
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "earlier")]


def test_the_warehouse_is_never_taken_for_the_output(history):
    for name in ("report", "export"):
        assert history.command(name, "--output", history.warehouse).returncode == 2
    assert len(history.statuses()) == 5
