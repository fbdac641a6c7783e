"""No query changes the warehouse, or leaves a file beside it."""

import pytest

from quakeline import api
from quakeline.warehouse.sql import ask
from quakeline.warehouse.storage import Storage

WRITING = (
    "use memory; detach warehouse; attach '{file}' as w; create table w.t as select 1",
    "attach '{file}.wal' as w; create table w.t as select 1",
    "copy (select 1) to '{file}' (format csv, use_tmp_file false)",
    "copy (select 1) to '{file}.wal.checkpoint' (format csv, use_tmp_file false)",
    "explain analyze copy (select 1) to '{file}.wal' (format csv, use_tmp_file false)",
    "with c as (copy (select 1) to '{file}.wal.recovery' (use_tmp_file false)) select 1",
    "prepare p as delete from warehouse.audit.runs; execute p",
    "explain analyze delete from warehouse.audit.runs",
    "create table warehouse.audit.t as select 1",
    "export database '{file}.wal'",
    "reset disabled_filesystems",
    "call enable_logging(storage = 'file', storage_path = '{file}.wal')",
)
READING = (
    "create temp table t as from audit.runs; select count(*) from t",
    "create temp macro twice(x) as 2 * x; set variable n = 2; select twice(getvariable('n'))",
    "pivot audit.run_steps on kind using count(*) group by run_id",
    "describe audit.runs",
    "summarize inputs.damage_states",
    "show all tables",
    "explain analyze from audit.runs",
    "pragma table_info('audit.runs')",
    "call pragma_version()",
    "select timezone('Asia/Tokyo', started_at), versions ->> 'python' from audit.runs",
)


def test_reading_works_and_writing_does_not(study):
    storage = Storage(study.with_loss_model().refresh().warehouse)

    def command(query):
        with storage.reading() as connection:
            return ask(connection, query).rows

    def files():
        return {path: path.read_bytes() for path in study.folder.rglob("*") if path.is_file()}

    before = files()
    for query in WRITING:
        with pytest.raises(api.InputError, match="The query"):
            command(f"{query.format(file=storage.current())}; select 1")
    assert command("force checkpoint; select 1") == [(1,)]
    assert all(command(query) for query in READING)
    results = api.load(study.folder)
    with pytest.raises(api.InputError, match="The query"):
        results.sql(f"{WRITING[0].format(file=storage.current())}; select 1")
    assert results.sql(READING[0]).iloc[0, 0] == 1
    assert files() == before
