"""The commands, as a user runs them."""

import json
import re
import shlex
import shutil
import sqlite3

import pytest

from support import EVENTS, STATES, TRACK, Study, feature, in_this_process, layer, quakeline


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """Run by the real command, through Prefect. Its ending is kept in `first_run`."""
    study = Study(tmp_path_factory.mktemp("commands") / "地域 study").with_line_loss()
    bad = EVENTS + "bad,-1,7,crustal,139,35,9\n"
    study.dataset("sources", "source_model", "events.csv", bad, on_bad_rows="set_aside")
    study.first_run = quakeline("run", study.save().folder)
    assert study.first_run.returncode == 0, study.first_run.stderr
    return study


def test_run_prints_the_warehouses_figures_a_query_that_works_and_no_noise(published):
    done = published.first_run
    loss = published.value("select annual_expected_loss from results.portfolio_summary limit 1")
    tail = published.value(
        "select tail_value_at_risk from results.portfolio_risk where curve = 'mean' limit 1"
    )
    for value, ending in ((loss, "  "), (tail, " ± ")):
        assert f"{float(f'{value:.4g}'):,.0f}{ending}" in done.stdout
    warned = published.rows(
        "select 'warning: ' || name || ': ' || message from audit.notes "
        "where level = 'warning' and run_id = 1"
    )
    progress = r"\w+: (done in .* s|[\w ]+ \d+%)"
    said = [line for line in done.stderr.splitlines() if not re.fullmatch(progress, line)]
    assert said and sorted(said) == sorted(line for (line,) in warned)
    assert "annual_losses" in quakeline(*shlex.split(done.stdout.splitlines()[-1])[1:]).stdout


def test_the_temporary_server_recorded_every_step(published):
    [database] = published.folder.rglob("prefect.db")
    recorded = (
        sqlite3.connect(database)
        .execute("select name from task_run where state_type = 'COMPLETED'")
        .fetchall()
    )
    assert set(recorded) >= {("publish",), *published.rows("select name from audit.run_steps")}


def test_an_unchanged_run_reuses_all_and_imports_nothing_heavy(published, tmp_path):
    published = Study(shutil.copytree(published.folder, tmp_path / "copy", symlinks=True))
    done = quakeline("run", published.folder, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "Steps computed: 0." in done.stdout
    assert all(published.reused().values())
    imported = set(re.findall(r"\|\s+(\w+)$", done.stderr, re.MULTILINE))
    assert "duckdb" in imported
    assert not imported & {"prefect", "great_expectations", "pandas", "numba"}


def test_sql_formats(published):
    query = (
        "-- A comment\nselect '線, a' as name, 1.5 as x, null as x, 'nan'::double as n, "
        "'POINT (1 2)'::geometry as g"
    )
    as_json = json.loads(in_this_process("sql", published.folder, query, "--format", "json").stdout)
    assert as_json == [{"name": "線, a", "x": 1.5, "x_1": None, "n": None, "g": "POINT (1 2)"}]
    assert (
        in_this_process("sql", published.folder, query, "--format", "csv").stdout
        == 'name,x,x,n,g\n"線, a",1.5,,nan,POINT (1 2)\n'
    )
    assert in_this_process("sql", published.folder, query).stdout.splitlines()[2].split() == [
        "線,",
        "a",
        "1.5",
        "nan",
        "POINT",
        "(1",
        "2)",
    ]


@pytest.mark.parametrize(
    "query", ["delete from audit.runs", "select nothing", "copy (select 1) to '{}/out.csv'"]
)
def test_sql_refuses_writing_and_explains_mistakes(published, query):
    done = in_this_process("sql", published.folder, query.format(published.folder))
    assert done.returncode == 2
    assert done.stderr.startswith("error: The query")
    assert not (published.folder / "out.csv").exists()


def test_init_lists_examples_and_overwrites_nothing(published):
    assert in_this_process("init").stdout.count("regional") == 1
    assert in_this_process("init", "regional", published.folder).returncode == 2
    assert (
        "Did you mean 'regional'"
        in in_this_process("init", "regonal", published.folder / "new").stderr
    )


def test_check_lists_problems_of_the_study_and_its_files_together_and_writes_nothing(study):
    assert in_this_process("check", study.with_loss_model().save().folder).returncode == 0
    study.with_line_loss(sampels=3).write("states.csv", STATES.replace("0.4", "0", 1)).save()
    before = set(study.folder.rglob("*"))
    done = in_this_process("check", study.folder)
    assert done.returncode == 2
    assert "Did you mean 'samples'" in done.stderr
    assert "states.csv, row 2: beta must be above 0" in done.stderr
    assert set(study.folder.rglob("*")) == before


def test_check_finds_what_only_a_fitted_model_shows(study):
    study.with_line_loss().write(
        "lines.geojson", layer(feature(TRACK, line="N", structure="viadukt"))
    )
    done = in_this_process("check", study.save().folder)
    assert done.returncode == 2
    assert "Did you mean 'viaduct'" in done.stderr


def test_no_study_and_no_warehouse(tmp_path):
    assert "study.yaml" in quakeline("run", tmp_path / "nowhere").stderr
    assert "quakeline run" in in_this_process("sql", tmp_path, "select 1").stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_check_that_passes_imports_neither_prefect_nor_great_expectations(study):
    folder = study.with_loss_model().save().folder
    done = quakeline("check", folder, env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = set(re.findall(r"\|\s+(\w+)$", done.stderr, re.MULTILINE))
    assert done.returncode == 0 and "pandas" in imported
    assert not imported & {"prefect", "great_expectations"}
