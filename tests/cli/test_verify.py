"""`verify`, with each table and view altered in turn, and of a run from another machine."""

import shutil
import subprocess
import sys

import duckdb
import pytest
import shapely

from bulletins import example_study
from quakeline.data_contracts import audit
from quakeline.data_contracts.plain_views import VIEWS
from quakeline.engine.fingerprint import versions
from quakeline.engine.hooks import Listener
from quakeline.engine.verify import verify
from quakeline.tasks.registry import CONTRACTS
from quakeline.warehouse import schema
from quakeline.warehouse.schema import altered_views
from quakeline.warehouse.sql import attach, connect, quoted, run
from quakeline.warehouse.storage import Storage
from support import Study

pytestmark = pytest.mark.slow

IDS = "output_id", "run_id"


def copied(study, folder):
    copy = Study(folder)
    shutil.copyfile(study.warehouse, copy.warehouse)
    shutil.copytree(f"{study.warehouse}.archive", f"{copy.warehouse}.archive")
    return copy


def altered(study, *statements):
    with duckdb.connect(study.warehouse) as connection:
        for statement in statements:
            run(connection, statement)
    return study


def verdict_of(study, run_id=None):
    return verify(Storage(study.warehouse), run_id, 1e-12, 1, Listener())


def change(connection, table):
    """A column of it that has values, by preference a figure, and a change of 0.1% to that."""
    changes = {"DOUBLE": "{} * 1.001 + 1e-3", "BIGINT": "{} + 1", "VARCHAR": "{} || '1'"}
    columns = [row[:2] for row in run(connection, f"describe {table}") if row[0] not in IDS]
    for kind, formula in changes.items():
        for name in (quoted(name) for name, own in reversed(columns) if own == kind):
            if run(connection, f"from {table} where {name} is not null limit 1"):
                return name, formula.format(name)
    return None


def test_each_view_is_redefined_in_turn(example, tmp_path):
    study = copied(example("regional"), tmp_path)
    with Storage(study.warehouse).reading(CONTRACTS, afresh=True) as true, connect() as found:
        attach(found, study.warehouse, "TYPE duckdb")
        assert list(altered_views(found, true, CONTRACTS, True)) == []
        query = "select schema_name || '.' || view_name, sql from duckdb_views() where not internal"
        views = dict(run(found, query))
        assert len(views) > 2 * len(CONTRACTS) and "main.annual_losses" in views
        for name, text in views.items():
            rows = text.partition(" AS ")[2].rstrip(";\n")
            if figure := change(found, name):
                rows = f"select * replace ({figure[1]} as {figure[0]}) from ({rows})"
            else:
                rows = f"select own.* from ({rows}) own right join (select 1) on true"
            run(found, f"begin; create or replace view {name} as {rows}")
            [said] = altered_views(found, true, CONTRACTS, True)
            assert said.startswith(f"{name}: it has been redefined")
            run(found, "rollback")


def test_a_figure_of_every_table_of_every_step_is_altered(example, tmp_path):
    study, tables = copied(example("regional"), tmp_path), []
    with duckdb.connect(study.warehouse) as connection:
        for contract in CONTRACTS:
            if figure := change(connection, stored := schema.stored_table(contract)):
                run(connection, f"update {stored} set {figure[0]} = {figure[1]}")
                tables.append(contract.table)
    named = {mismatch.split(": ")[1] for mismatch in verdict_of(study).mismatches}
    assert named == set(tables) and len(tables) > 60


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """Run 3 has rows in nearly every table of the audit. Run 1 is pruned."""
    study = example_study(tmp_path_factory.mktemp("full") / "study", "what-if")
    study.content["analyses"]["works"]["samples"] = 20
    study.content["variants"] = {"as_is": {"weight": 0.5}}
    study.content["variants"]["soft"] = {"weight": 0.5, "set": {"works.ground": 2}}
    study.content["thresholds"] = {"jump": {"percent": 10, "action": "hold"}}
    study.content["datasets"]["earthquakes"]["on_bad_rows"] = "set_aside"
    events = (study.folder / "earthquakes.csv").read_text() + "odd,Odd,-1,7,crustal,136,32,9,,,,\n"
    study.write("earthquakes.csv", events).refresh().refresh()
    study.write("earthquakes.csv", events.replace("0.0004", "0.004")).refresh()
    for words in (
        ["accept"],
        ["sensitivity", "--only", "ground", "--amount", "ground=0.7125,1.3"],
        ["diff", "--explain", "--keep"],
        ["prune", "--keep", 2],
    ):
        done = study.command(*words)
        assert done.returncode == 0, done.stderr
    return study


def test_a_sound_run_is_wholly_verified_until_what_it_was_compared_with_is_pruned(full, tmp_path):
    ours = "create table owners (id int primary key); create table own (id int references owners)"
    study = altered(copied(full, tmp_path), ours, "create view ours as from own")
    assert "Run 3 is verified" in study.command("verify", "--strict").stdout
    study.command("prune", "--keep", 1)
    said = study.command("verify").stdout
    assert "partly verified" in said and "audit.crossings: run 2, before it, was pruned" in said


# With no figure to change, or none that can be computed again.
STATEMENTS = {
    audit.RUNS: "update audit.runs set study = 'Another'",
    audit.RUN_STEPS: "update audit.run_steps set description = 'Checked by hand'",
    audit.PROBLEMS: "insert into audit.problems (run_id, message) values (3, 'Made up')",
    audit.RUN_NOTES: "delete from audit.run_notes where caveat = 'assumed'",
    audit.PRUNED_RUNS: "delete from audit.pruned_runs",
    audit.ACCEPTANCES: "delete from audit.acceptances",
    audit.CHOICES: "update audit.stored_audit_choices set place = 'Elsewhere'",
    audit.SENSITIVITY_CASES: "update audit.sensitivity_cases set error = 'Made up'",
}


@pytest.mark.parametrize("contract", [*audit.OF_RUNS[1:], *audit.OF_STEPS], ids=lambda c: c.name)
def test_each_table_of_the_audit_is_altered_in_turn(full, tmp_path, contract):
    study = copied(full, tmp_path)
    table = schema.stored_table(contract) if contract in audit.OF_STEPS else contract.table
    with duckdb.connect(study.warehouse) as connection:
        if contract in STATEMENTS:
            run(connection, STATEMENTS[contract])
        else:
            column, changed = change(connection, table)
            run(connection, f"update {table} set {column} = {changed}")
    assert contract.table in "\n".join(verdict_of(study).mismatches)


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("drop table audit.problems; create view audit.problems as select 3 as run_id", "problems"),
        (
            "insert into audit.run_notes values (3, 'works', 'info', 'ok', 'Sound', 1, null, null)",
            "run_notes",
        ),
        ("insert into audit.lineage from audit.lineage where name <> dataset", "lineage"),
        ("update audit.sensitivity_cases set amount = '×0.99' where side = 'low'", "sensitivity"),
        ("delete from audit.sensitivity_cases where side = 'high'", "sensitivity_cases"),
        ("update audit.explanations set baseline_run_id = 99", "explanations"),
    ],
)
def test_an_account_can_t_be_made_up(full, tmp_path, statement, named):
    study = altered(copied(full, tmp_path), statement)
    assert f"audit.{named}" in "\n".join(verdict_of(study).mismatches)


def test_a_change_that_a_killed_client_left_in_its_log_is_found(full, tmp_path):
    study, change = copied(full, tmp_path), "update audit.stored_audit_headlines set value = 1"
    code = (
        "import duckdb, os, sys; c = duckdb.connect(sys.argv[1]); c.sql(sys.argv[2]); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code, study.warehouse, change], check=True)
    assert (tmp_path / "warehouse.duckdb.wal").exists()
    assert "audit.headlines" in verdict_of(study).mismatches[0]


@pytest.mark.parametrize("name", ["Annual_Expected_Loss", "annual_loss"])
def test_a_view_of_another_release_is_checked_whatever_its_columns_are_called(full, tmp_path, name):
    rows = f"select * exclude (annual_expected_loss), annual_expected_loss / 2 as {name}"
    study = altered(
        copied(full, tmp_path),
        f"create table halved as {rows} from annual_losses",
        "create or replace view annual_losses as from halved",
        "update audit.runs set versions = replace(versions, 'quakeline\": \"', 'quakeline\": \"0')",
    )
    [mismatch] = verdict_of(study).mismatches
    assert mismatch.startswith("main.annual_losses: it has been redefined")


def test_a_view_that_the_run_has_no_rows_for_can_t_be_made_up(full, tmp_path):
    view = next(view for view in VIEWS if (view.name,) not in full.rows("show tables"))
    columns = ", ".join(f"1 as {quoted(name)}" for name in view.contract.names)
    study = altered(copied(full, tmp_path), f"create view {view.name} as select {columns}")
    assert verdict_of(study).mismatches == [
        f"main.{view.name}: the run on show has no such rows. Drop it."
    ]


@pytest.mark.parametrize("elsewhere", ["made", "reused", None])
def test_rounding_is_allowed_for_only_in_a_run_of_another_machine(study, monkeypatch, elsewhere):
    with monkeypatch.context() as there:
        if elsewhere:
            there.setitem(versions(), "machine", "Windows AMD64")
        if elsewhere == "made":
            there.setitem(versions(), "scipy", "1.0")
        study.with_line_loss().refresh()
    if elsewhere == "reused":
        study.refresh()
    [(drawn,)] = study.rows("select ST_AsWKB(geometry) from inputs.lines")
    moved = shapely.transform(shapely.from_wkb(drawn), lambda points: points + 1e-13).wkb_hex
    results = (
        "update audit.stored_results_line_risk set annual_expected_loss = annual_expected_loss"
    )
    altered(
        study,
        f"update audit.stored_inputs_lines set geometry = ST_GeomFromWKB(unhex('{moved}'))",
        f"{results} * (1 + 1e-7)",
    )
    done = study.command("verify", "--strict")
    said = done.stdout + done.stderr
    assert done.returncode == (not elsewhere) and "code" not in said
    if elsewhere:
        assert "within rounding" in said and "another machine" in said
        assert elsewhere == "reused" or ("Windows AMD64" in said and "scipy 1.0" in said)
        altered(study, f"{results} * 1.0003 where curve = 'mean'")
        altered(study, "update audit.stored_inputs_lines set geometry = 'LINESTRING(0 0,1 1)'")
    found = "\n".join(verdict_of(study).mismatches)
    assert "annual_expected_loss differs" in found and "geometry differs" in found
