"""lineage, diff, verify, prune and runs, on a warehouse with a history."""

import hashlib
import json
import math
import shutil
import tarfile

import duckdb
import pytest
from openlineage.client import event_v2, facet_v2
from openlineage.client.serde import Serde

from quakeline.engine.hooks import Listener
from quakeline.engine.refresh import refreshing
from quakeline.engine.verify import verify
from quakeline.warehouse.sql import run
from quakeline.warehouse.storage import Storage
from support import EVENTS, ROOT, WORSE_EVENTS, Study

pytestmark = pytest.mark.slow

FIRST, SECOND = (hashlib.sha256(text.encode()).hexdigest() for text in (EVENTS, WORSE_EVENTS))
ODD = 'a "b\\", 線'


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Run 2 has a new release, run 3 fails, and run 4 has another seed."""
    study = Study(tmp_path_factory.mktemp("history") / "study").with_line_loss()
    study.content["datasets"][ODD] = study.content["datasets"].pop("states")
    study.content["models"]["rail"]["damage_states"] = ODD
    study.following_releases(licence="CC0").refresh()
    study.write("releases/v2.csv", WORSE_EVENTS).refresh()
    study.write("releases/v3.csv", "<html>").failure()
    (study.folder / "releases/v3.csv").unlink()
    study.content["seed"] = 2
    return study.refresh()


@pytest.fixture
def study(history, tmp_path):
    """The warehouse and its archive, without the study or any working state."""
    study = Study(tmp_path)
    shutil.copyfile(history.warehouse, study.warehouse)
    shutil.copytree(f"{history.warehouse}.archive", f"{study.warehouse}.archive")
    return study


def mismatches_of(study, run_id=None):
    return "\n".join(verify(Storage(study.warehouse), run_id, 1e-12, 1, Listener()).mismatches)


def test_the_tree_has_steps_files_hashes_contracts_and_assumptions(study):
    tree = study.command("lineage", "results.line_risk", "--run", 1).stdout
    for fact in ("risk (line_loss)", f"{ODD} (damage_states)", f"sha256 {FIRST}", "licence: CC0"):
        assert fact in tree
    assumed = "select message from audit.lineage_notes where run_id = 1 and level = 'assumption'"
    assert study.rows(assumed) and all(message in tree for (message,) in study.rows(assumed))
    assert tree.count("expectations met") == 6
    assert "sources" not in study.command("lineage", "rail").stdout
    missing = study.command("lineage", "rsk")
    assert (missing.returncode, "Did you mean 'risk'?" in missing.stderr) == (2, True)


def test_the_views_hold_the_same_facts_both_ways(study):
    behind = "select upstream, distance from audit.lineage_steps where run_id = 1 and name = 'risk'"
    assert dict(study.rows(behind)) == {
        **{"risk": 0, "rail": 1, "lines": 1, "sources": 1, "statistics": 2, ODD: 2}
    }
    uses = (
        f"select distinct run_id, name from audit.file_uses where sha256 = '{SECOND}' order by all"
    )
    assert study.rows(uses) == [(2, "risk"), (2, "sources"), (4, "risk"), (4, "sources")]
    counted = "select row_count from audit.step_tables where run_id = 4 and table_name = "
    assert study.value(counted + "'results.line_risk'") == len(study.rows("from results.line_risk"))
    for name in ("v2.csv", SECOND[:10]):
        answer = study.command("lineage", name).stdout
        assert "results.line_risk" in answer and "4, 2" in answer and "rail" not in answer


def test_mermaid_has_every_edge_and_keeps_names_as_text(study):
    chart = study.command("lineage", "risk", "--format", "mermaid").stdout
    assert (chart.splitlines()[0], chart.count("-->")) == ("flowchart LR", 5 + 4)
    assert "a #34;b#92;#34;, 線" in chart


def test_openlineage_events_survive_the_standards_own_client(study):
    lines = study.command("lineage", "risk", "--format", "openlineage").stdout.splitlines()
    events = [json.loads(line) for line in lines]
    assert [event["eventType"] for event in events] == ["START", "COMPLETE"] * 6
    made = set()
    for event in events:
        theirs = event_v2.RunEvent(
            eventType=event_v2.RunState(event["eventType"]),
            eventTime=event["eventTime"],
            producer=event["producer"],
            run=event_v2.Run(event["run"]["runId"]),
            job=event_v2.Job(**event["job"]),
            inputs=[event_v2.InputDataset(**dataset) for dataset in event["inputs"]],
            outputs=[event_v2.OutputDataset(**dataset) for dataset in event.get("outputs", [])],
        )
        assert Serde.to_dict(theirs)["schemaURL"] == event["schemaURL"]
        for dataset in event["inputs"]:
            version = dataset["facets"]["version"]
            assert version == Serde.to_dict(
                facet_v2.dataset_version_dataset.DatasetVersionDatasetFacet(
                    version["datasetVersion"], producer=event["producer"]
                )
            )
            assert dataset["namespace"] == "file" or dataset["name"] in made
        made |= {dataset["name"] for dataset in event.get("outputs", [])}
    assert f"sha256:{SECOND}" in "".join(lines)


def test_diff_names_the_release_and_tells_a_move_from_noise(study):
    text = study.command("diff", 1, 2).stdout
    assert f"releases/v1.csv ({FIRST[:12]}) → releases/v2.csv ({SECOND[:12]})" in text
    assert "risk, because of: sources (data)" in text
    release, reseeded = (
        json.loads(study.command("diff", *runs, "--format", "json").stdout) for runs in ((1, 2), ())
    )
    assert reseeded["changes"] == [{"name": "risk", "what": "setting", "detail": "seed: 1 → 2"}]
    table = (
        "select value_at_risk, value_at_risk_se from audit.results_line_risk where curve = 'mean'"
    )
    (before, first), (after, second), (again, third) = study.rows(f"{table} order by run_id")
    move = next(m for m in release["moves"] if (m["before"], m["after"]) == (before, after))
    assert abs(second - first) < move["standard_error"] < math.hypot(first, second)  # same draws
    noise = next(m for m in reseeded["moves"] if (m["before"], m["after"]) == (after, again))
    assert noise["standard_error"] == pytest.approx(math.hypot(second, third), rel=0.25)
    assert move["beyond_sampling_error"] is True
    assert False in {move["beyond_sampling_error"] for move in reseeded["moves"]}
    assert "Run 3 has no figures" in study.command("diff", 2, 3).stdout
    assert study.command("diff", 1, 9).returncode == study.command("diff", 1).returncode == 2


def test_verify_needs_only_the_warehouse_and_its_archive(study):
    done = study.command("verify")
    assert (done.returncode, "Run 4 is verified" in done.stdout) == (0, True), done.stderr
    assert "exactly" in done.stdout
    assert mismatches_of(study, 1) == ""
    assert not (study.folder / ".quakeline").exists()


def test_verify_names_an_altered_or_missing_input(study):
    copy = study.folder / "warehouse.duckdb.archive" / SECOND
    copy.write_text(WORSE_EVENTS.replace("7.0", "7.1"))
    done = study.command("verify")
    assert done.returncode == 1
    assert f"sources: releases/v2.csv: its copy {copy} has been altered" in done.stderr
    copy.unlink()
    assert "is missing" in mismatches_of(study)


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        (
            "update audit.stored_results_line_risk set value_at_risk = value_at_risk + 1",
            "risk: results.line_risk: value_at_risk differs",
        ),
        ("delete from audit.stored_results_line_risk where curve = 'p90'", "3 rows, and 4 were"),
        (
            "update audit.stored_inputs_lines set geometry = 'LINESTRING(0 0,1 1)'",
            "geometry differs",
        ),
        ("update audit.stored_audit_headlines set value = null", "audit.headlines: value differs"),
        ("delete from audit.stored_audit_notes where level = 'assumption'", "audit.notes"),
        (
            "create or replace view results.line_risk as select * exclude (run_id) from "
            "audit.results_line_risk where run_id = 1",
            "results.line_risk",
        ),
        (
            "create or replace view results.line_risk as select * exclude (run_id) from "
            "audit.results_line_risk where run_id = 4 union all by name select 'risk ' as analysis",
            "results.line_risk: it has been redefined",
        ),
        ("update audit.run_steps set upstream = '[]', settings = '{}'", "samples"),
        ("update audit.lineage set licence = 'MIT'", "sources: audit.lineage"),
        ("drop view results.line_risk", "it can't be read"),
        (
            "update audit.runs set study_text = replace(study_text, '1.5', '1.6')",
            "differ in ground",
        ),
        ("update audit.runs set currency = 'USD'", "currency"),
        (
            f"update audit.lineage set sha256 = '{FIRST}' where path like '%v2%'",
            "sources: its recorded",
        ),
        ("delete from audit.lineage where name = 'risk'", "risk: audit.lineage"),
        ("create macro sum(x) as system.main.sum(x) / 2", "has a macro sum"),
        (
            "create table halved as select * replace (annual_expected_loss / 2 as "
            "annual_expected_loss) from annual_losses; drop view annual_losses; "
            "alter table halved rename to annual_losses",
            "main.annual_losses: it has been redefined",
        ),
        (
            "insert into audit.stored_results_line_risk select * replace ((select output_id from "
            "audit.run_steps where name = 'rail' limit 1) as output_id) "
            "from audit.stored_results_line_risk",
            "results.line_risk: it has stray rows, of 'rail'",
        ),
    ],
)
def test_verify_names_an_altered_result_or_record(study, statement, named):
    with duckdb.connect(study.warehouse) as connection:
        run(connection, statement)
    assert named in mismatches_of(study)


def test_a_record_that_is_garbled_fails_plainly(study):
    with duckdb.connect(study.warehouse) as connection:
        run(connection, "update audit.run_steps set settings = 'none'")
    done = study.command("verify")
    assert done.returncode == 1 and "can't be made out" in done.stderr


def test_a_fresh_run_mends_altered_rows(study, history):
    with duckdb.connect(study.warehouse) as connection:
        run(connection, "update audit.stored_results_line_risk set value_at_risk = 1")
        run(connection, "drop view results.line_risk")
    with refreshing(history.folder, study.warehouse, 1, Listener(), fresh=True) as job:
        job.perform()
    assert mismatches_of(study) == ""


def test_prune_frees_what_only_the_pruned_runs_used(study):
    assert study.command("prune").returncode == 2
    assert "Would prune 3 runs (1, 2, 3)" in study.command("prune", "--keep", 1, "--dry-run").stdout
    assert "Pruned 0 runs" in study.command("prune", "--keep-days", 1).stdout
    assert "2 runs (2, 3)" in study.command("prune", "--keep", 1, "--keep-run", 1).stdout
    assert mismatches_of(study, 1) == ""
    rows = study.value("select count(*) from audit.stored_results_line_risk")
    assert study.command("prune", "--keep-days", 0).returncode == 0
    assert study.value("select count(*) from audit.stored_results_line_risk") == rows / 2
    kept = {path.name for path in (study.folder / "warehouse.duckdb.archive").iterdir()}
    assert kept == {sha256 for (sha256,) in study.rows("select sha256 from audit.lineage")}
    assert FIRST not in kept and mismatches_of(study) == ""
    assert "Pruned: 1, 2, 3." in study.command("runs").stdout
    assert "Run 1 was pruned" in study.command("verify", 1).stderr
    uncommented = "from duckdb_columns() where database_name = 'warehouse' and comment is null"
    assert study.rows(uncommented) == []
    assert study.with_line_loss().refresh().value("select max(run_id) from audit.runs") == 5


def test_a_warehouse_of_the_first_release_is_audited_untouched_and_then_refreshed(tmp_path):
    with tarfile.open(ROOT / "tests/fixtures/synthetic_format_1.tar.xz") as packed:
        for member in packed:
            (tmp_path / member.name).write_bytes(packed.extractfile(member).read())
    study = Study(tmp_path)
    before, figures = study.warehouse.read_bytes(), "from audit.results_line_risk where run_id < 3"
    released = study.rows(figures)
    assert "events.csv changed" in study.command("diff").stdout
    assert "results.line_risk" in study.command("lineage", "risk").stdout
    assert "from before inputs were archived" in mismatches_of(study)
    assert study.warehouse.read_bytes() == before
    assert sorted(study.refresh().rows(figures), key=str) == sorted(released, key=str)
    assert mismatches_of(study) == ""
    # Its inputs are archived now, so today's code is held to that release's figures.
    assert verify(Storage(study.warehouse), 2, 1e-4, 1, Listener()).mismatches == []
