import hashlib
import shutil

import pytest

from quakeline.data_contracts.rail.track import STRUCTURE_SHARES
from quakeline.problems import OperationError
from quakeline.tasks.rail import aggregate_loss
from support import STATES, STATISTICS


def test_only_steps_downstream_of_a_change_are_computed(study):
    assert not any(study.with_loss_model().refresh().reused().values())
    study.content["seed"] = 2
    study.content["models"]["rail"]["description"] = "Words alone"
    assert all(study.refresh().reused().values())
    study.write("states.csv", STATES.replace("9000000", "8000000")).refresh()
    assert study.reused() == {"statistics": True, "states": False, "rail": False}
    study.content["models"]["rail"]["shares"] = "pooled"
    assert study.refresh().reused() == {"statistics": True, "states": True, "rail": False}
    assert study.value("select count(*) from audit.stored_inputs_structure_statistics") == 2
    assert study.value("select count(*) from audit.inputs_structure_statistics") == 4 * 2


def test_lineage_has_every_file_upstream_with_its_hash(study):
    found = (
        study.with_loss_model()
        .refresh()
        .rows("select path, sha256 from audit.lineage where name = 'rail'")
    )
    assert dict(found) == {
        name: hashlib.sha256(text.encode()).hexdigest()
        for name, text in (("statistics.csv", STATISTICS), ("states.csv", STATES))
    }


@pytest.mark.slow
def test_working_state_may_be_deleted_or_damaged(study):
    study.with_loss_model().refresh()
    shutil.rmtree(study.folder / ".quakeline")
    assert all(study.refresh().reused().values())
    for description in ("pooled", "by_segment"):
        study.write("states.csv", STATES + "\n" * len(description)).refresh()
        assert not study.reused()["statistics"]
        assert (
            study.value("select share from models.structure_shares where structure = 'tunnel'")
            == 0.1
        )
        for file in study.folder.rglob("inputs.structure_statistics.parquet"):
            file.write_bytes(b"damaged")


def test_a_failed_run_is_recorded_and_changes_no_published_row(study):
    before = study.with_loss_model().refresh().rows("from models.structure_shares order by all")
    study.write("statistics.csv", STATISTICS.replace("A,10", "A,20")).write(
        "states.csv", STATES.replace("0.4", "-1", 1)
    )
    assert "states.csv, row 2: beta must be above 0" in study.failure()
    assert study.rows("select status from audit.runs order by run_id") == [
        ("published",),
        ("failed",),
    ]
    assert study.rows("from models.structure_shares order by all") == before
    assert study.value("select sum(length_km) from inputs.structure_statistics") == 40
    assert study.rows(
        "select run_id, name, rows_failing from audit.expectations where not success"
    ) == [(2, "states", 1)]
    assert study.rows("select name, path, place from audit.problems") == [
        ("states", "states.csv", "row 2")
    ]
    assert study.write("states.csv", STATES).refresh().reused()["statistics"], (
        "it finished in the failed run"
    )


def test_a_fitted_table_that_breaks_its_contract_is_never_published(study, monkeypatch):
    monkeypatch.setattr(
        aggregate_loss.omine_2011,
        "aggregate_damage_function",
        lambda shares, functions: functions[0, ::-1],
    )
    with pytest.raises(OperationError, match="loss_per_m must not fall"):
        study.with_loss_model().refresh()
    assert study.value(f"select count(*) from {STRUCTURE_SHARES.table}") == 0
    assert study.value("select status from audit.runs") == "failed"
