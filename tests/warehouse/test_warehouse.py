import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import duckdb
import pytest

from quakeline.data_contracts.contract import text
from quakeline.data_contracts.rail.track import STRUCTURE_STATISTICS
from quakeline.problems import InputError
from quakeline.warehouse import migrations, schema
from quakeline.warehouse.sql import run
from quakeline.warehouse.storage import Storage
from support import STATISTICS

TOTAL = "select sum(length_km) from inputs.structure_statistics"


@pytest.fixture
def study(study):
    return study.dataset("statistics", "structure_statistics", "s.csv", STATISTICS).refresh()


def change(study):
    return study.write("s.csv", STATISTICS.replace("A,10", "A,20")).refresh()


@contextmanager
def analyst(path, read_only, first="select 1"):
    """Another process, which holds a connection until it is killed."""
    code = (
        f"import duckdb; c = duckdb.connect({str(path)!r}, read_only={read_only}); "
        f"c.execute({first!r}).fetchall()\n"
    )
    code += "print(flush=True)\nwhile True: print(c.execute(input()).fetchall()[0][0], flush=True)"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:

        def ask(query):
            print(query, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        try:
            process.stdout.readline()
            yield ask
        finally:
            process.kill()


def test_the_schemas_are_all_commented_and_open_to_older_clients(study):
    with duckdb.connect(study.warehouse, read_only=True) as plain:
        found = "from duckdb_columns() where not internal"
        assert run(plain, f"select distinct schema_name {found} order by 1") == [
            ("audit",),
            ("inputs",),
            ("main",),
            ("models",),
            ("results",),
        ]
        assert run(plain, f"select table_name, column_name {found} and comment is null") == []
        for listing in ("duckdb_tables()", "duckdb_views()"):
            assert run(
                plain, f"select count(*) from {listing} where not internal and comment is null"
            ) == [(0,)]
        assert run(
            plain, "select tags['storage_version'] from duckdb_databases() where not internal"
        ) == [("v1.5.0+",)]


def test_earlier_runs_stay_and_removed_steps_leave_the_latest(study):
    change(study).content["datasets"] = {"renamed": study.content["datasets"]["statistics"]}
    study.refresh()
    history = (
        "select run_id, dataset, sum(length_km) from audit.inputs_structure_statistics group by "
        "all order by 1"
    )
    assert study.rows(history) == [(1, "statistics", 40), (2, "statistics", 50), (3, "renamed", 50)]
    assert study.rows("select distinct dataset from inputs.structure_statistics") == [("renamed",)]
    assert len(list(study.folder.glob("*.versions/*"))) == 1


@pytest.mark.slow
@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_connection_neither_blocks_a_run_nor_sees_it(study, read_only):
    with analyst(study.warehouse, read_only) as ask:
        assert study.value(TOTAL) == 40
        assert change(study).value(TOTAL) == 50
        assert ask(TOTAL) == 40


@pytest.mark.slow
def test_a_new_connection_sees_the_new_run_while_an_old_one_is_open(study):
    with duckdb.connect(study.warehouse, read_only=True) as old:
        change(study)
        with duckdb.connect(study.warehouse, read_only=True) as new:
            assert (run(old, TOTAL), run(new, TOTAL)) == ([(40,)], [(50,)])


@pytest.mark.slow
def test_a_crashed_clients_log_does_no_harm(study):
    with analyst(study.warehouse, False, "create table mine as select 1"):
        pass
    assert list(study.folder.rglob("*.wal"))
    assert change(study).value(TOTAL) == 50


def test_a_failure_while_publishing_leaves_the_warehouse_as_it_was(study):
    before = study.warehouse.read_bytes()
    with pytest.raises(ZeroDivisionError), Storage(study.warehouse).next_version() as connection:
        run(connection, "delete from audit.runs")
        raise ZeroDivisionError
    assert study.warehouse.read_bytes() == before


@pytest.mark.slow
def test_without_links_the_file_is_replaced_or_waits_for_its_turn(study, monkeypatch):
    def refuse(*_):
        raise PermissionError

    move = Path.replace
    monkeypatch.setattr(Path, "symlink_to", refuse)
    assert change(study).value(TOTAL) == 50
    assert not study.warehouse.is_symlink()
    monkeypatch.setattr(
        Path, "replace", lambda path, to: refuse() if to == study.warehouse else move(path, to)
    )
    assert study.write("s.csv", STATISTICS).refresh().value(TOTAL) == 40
    assert Storage(study.warehouse).waiting.exists()
    monkeypatch.setattr(Path, "replace", move)
    assert study.refresh().value("select count(*) from audit.runs") == 4
    assert not Storage(study.warehouse).waiting.exists()


@pytest.mark.slow
def test_migrations_run_once_in_order_and_a_later_format_is_refused_untouched(study, monkeypatch):
    version = migrations.current_version()
    added = [
        lambda connection: run(connection, "create table audit.added as select 1 as n"),
        lambda connection: run(connection, "update audit.added set n = n + 1"),
    ]
    with monkeypatch.context() as later:
        later.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, *added])
        change(study).refresh()
        assert study.rows("select version, n from audit.format, audit.added") == [(version + 2, 2)]
    before = study.warehouse.read_bytes()
    assert f"format version {version + 2}" in study.failure()
    assert study.warehouse.read_bytes() == before


def test_a_new_column_needs_no_migration(study):
    wider = replace(
        STRUCTURE_STATISTICS, columns=(*STRUCTURE_STATISTICS.columns, text("owner", "Its owner"))
    )
    with Storage(study.warehouse).next_version() as connection:
        schema.bring_up_to_date(connection, [wider])
    assert study.rows("select line, owner from inputs.structure_statistics order by 1") == [
        ("A", None),
        ("B", None),
    ]


def test_someone_elses_file_is_never_overwritten(study, tmp_path):
    study.warehouse = tmp_path / "theirs.duckdb"
    with duckdb.connect(study.warehouse) as connection:
        run(connection, "create table theirs as select 1")
    assert "not a Quakeline warehouse" in study.failure()
    study.warehouse = study.folder / "s.csv"
    with pytest.raises(InputError):
        study.refresh()
    assert study.warehouse.read_text() == STATISTICS


@pytest.mark.slow
def test_odd_folder_and_file_names(study, tmp_path):
    study.warehouse = tmp_path / "it's [地震] a=1" / "inputs.duckdb"
    assert study.refresh().value(TOTAL) == 40
