"""What is made once for an installation, or put off, so that a run starts soon."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import duckdb
import pytest

from quakeline import writing
from quakeline.importing import deferred
from quakeline.tasks.registry import CONTRACTS
from quakeline.warehouse.storage import write_blank
from support import ROOT, STATISTICS, environment, quakeline


@pytest.fixture
def kept(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "CACHE_FOLDER", tmp_path / "kept")
    return writing.CACHE_FOLDER


def test_a_file_is_made_once_for_each_name(kept, tmp_path):
    for name, text, found in (("a", "first", "first"), ("a", "again", "first"), ("b", "b", "b")):
        writing.copy_or_make(name, tmp_path / text, lambda file, text=text: file.write_text(text))
        assert (tmp_path / text).read_text() == found


def test_where_nothing_can_be_kept_it_is_still_made(kept, tmp_path):
    kept.write_text("no folder")
    writing.copy_or_make("a", tmp_path / "a", lambda file: file.write_text("made"))
    assert (tmp_path / "a").read_text() == "made"


def test_an_empty_warehouse_has_the_tables_of_its_own_contracts(kept, tmp_path):
    for at, contracts in enumerate([CONTRACTS[:1], CONTRACTS[:2], CONTRACTS[:1]]):
        write_blank(file := tmp_path / f"{at}.duckdb", contracts)
        with duckdb.connect(file, read_only=True) as client:
            views = "select schema_name || '.' || view_name from duckdb_views() where not internal"
            found = {
                name for (name,) in client.sql(f"{views} and schema_name <> 'audit'").fetchall()
            }
        assert found == {contract.table for contract in contracts}
    assert len(list(kept.iterdir())) == 2


def test_a_deferred_module_is_imported_at_its_first_use(tmp_path, monkeypatch):
    (tmp_path / "costly.py").write_text("import pathlib\npathlib.Path('ran').touch()\nvalue = 7")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    with deferred("costly"):
        import costly
    assert "costly" not in sys.modules and not (tmp_path / "ran").exists()
    assert costly.value == sys.modules.pop("costly").value == 7


@pytest.mark.system
def test_great_expectations_can_still_use_what_was_deferred():
    code = """
import sys, pandas
from quakeline.data_contracts.judge import judge
print({"altair", "scipy.stats"} & set(sys.modules))
shares = {"values": ["a", "b"], "weights": [0.5, 0.5]}
wanted = {"column": "c", "partition_object": shares, "threshold": 0.01}
for cells in ("ab", "aab"):
    expectations = [("expect_column_kl_divergence_to_be_less_than", wanted)]
    print(judge(pandas.DataFrame({"c": list(cells)}), "t", expectations, "BASIC")[0].success)
"""
    printed = subprocess.check_output(
        [sys.executable, "-P", "-c", code], env=environment(), text=True
    )
    assert printed.split() == ["set()", "True", "False"]


@pytest.mark.system
def test_prefect_s_database_starts_empty_even_beside_a_deleted_one_s_log(study):
    for count in (1, 2):
        study.with_loss_model().write("statistics.csv", STATISTICS + "\n" * count)
        done = quakeline("run", study.save().folder)
        assert done.returncode == 0, done.stderr
        [file] = study.folder.rglob("prefect.db")
        copy = shutil.copytree(file.parent, study.folder.with_name(f"copy {count}"))
        with closing(sqlite3.connect(copy / file.name)) as database:
            runs = database.execute("select id from flow_run").fetchall()
        assert runs == study.rows(f"select flow_run_id from audit.runs where run_id = {count}")
        file.unlink()


AUTOMATED = """
import sys, uuid, httpx, datetime, pathlib
from quakeline.flows.server import own_server
from support import until

def post(path, body):
    answer = httpx.post(f"{server.address}/api/{path}", json=body, trust_env=False, timeout=60)
    return answer.raise_for_status().json() if answer.content else None

state = pathlib.Path(sys.argv[1])
with own_server(state) as server:
    server.wait()
    trigger = {"type": "event", "posture": "Reactive", "expect": ["rang"]}
    post("automations/", {"name": "a", "trigger": trigger, "actions": [{"type": "do-nothing"}]})
with own_server(state) as server:
    server.wait()
    event = {"event": "rang", "resource": {"prefect.resource.id": "bell"}}

    def acted():
        now = datetime.datetime.now(datetime.UTC).isoformat()
        post("events", [event | {"id": str(uuid.uuid4()), "occurred": now}])
        wanted = {"event": {"name": ["prefect.automation.action.executed"]}}
        return post("events/filter", {"filter": wanted})["events"]

    print(until(acted)[0]["resource"]["prefect.resource.name"])
"""


@pytest.mark.system
def test_a_temporary_server_still_acts_on_a_saved_automation(tmp_path):
    command = [sys.executable, "-P", "-c", AUTOMATED, tmp_path]
    env = environment(PYTHONPATH=str(ROOT / "tests"))
    assert subprocess.check_output(command, env=env, text=True) == "a\n"
