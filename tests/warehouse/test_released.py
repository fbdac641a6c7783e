"""Warehouses of format 1, with their archives and synthetic studies, as releases left them.

In one, commit 668c53b made run 3, and an earlier one runs 1 and 2. In the other, commit 8c919bd ran
a study and followed its feed to one earthquake.
"""

import lzma
import tarfile

import duckdb
import pytest
from surface import surface

from quakeline import api
from quakeline.engine.hooks import Listener
from quakeline.engine.verify import verify
from quakeline.warehouse.storage import Storage
from support import ROOT, WORSE_EVENTS, Study

pytestmark = pytest.mark.slow


def unpacked(study, name):
    with tarfile.open(ROOT / "tests/fixtures" / name) as packed:
        for member in filter(tarfile.TarInfo.isfile, packed):
            study.write(member.name, packed.extractfile(member).read())
    return study


@pytest.fixture
def released(study):
    return unpacked(study, "synthetic_format_1_archived.tar.xz")


@pytest.mark.parametrize("commit", ["668c53b", "8c919bd"])
def test_its_flags_study_keys_columns_and_python_are_all_still_offered(commit):
    offered = lzma.decompress((ROOT / f"tests/fixtures/surface_{commit}.txt.xz").read_bytes())
    lines = set(offered.decode().splitlines())
    assert {line.split()[0] for line in lines} == {"command", "key", "column", "python"}
    assert lines - set(surface()) == set()


def test_it_is_queried_reported_verified_and_refreshed_with_every_row_kept(released):
    before = released.warehouse.read_bytes()
    with duckdb.connect(released.warehouse, read_only=True) as client:
        assert client.execute("select version from audit.format").fetchall() == [(1,)]
        names = client.execute("select distinct table_name from audit.step_tables").fetchall()
        views = [f"audit.{name.replace('.', '_')}" for (name,) in names]
        queries = [
            f"select {', '.join(client.sql(f'from {view}').columns)} from {view} "
            "where run_id <= 3 order by all"
            for view in views
        ]
        rows = [client.execute(query).fetchall() for query in queries]
    assert len(rows) > 20 and all(rows)
    assert "insure" in api.load(released.folder).report(released.folder / "a.html").read_text(
        "utf-8"
    )
    for run_id in (1, 3):
        verdict = verify(Storage(released.warehouse), run_id, 1e-12, 1, Listener())
        assert verdict.mismatches == [] and verdict.corrected == [] and verdict.within_errors
        assert "quakeline 0.1.0 would repeat the run exactly" in verdict.remarks[-1]
    assert released.warehouse.read_bytes() == before

    released.write("events.csv", WORSE_EVENTS.replace("0.05", "0.5")).refresh()
    assert released.statuses() == ["published"] * 4
    assert [released.rows(query) for query in queries] == rows


def test_an_earthquake_s_folder_is_kept_whole_and_is_not_followed_again(study):
    unpacked(study, "synthetic_8c919bd_followed.tar.xz")
    earthquake = Study(study.folder / "earthquakes/20250304053000")
    queries = "from audit.results_route_recovery where run_id = 1 order by all", "from audit.runs"
    before = [[own.rows(query) for query in queries] for own in (study, earthquake)]
    assert "No new earthquake" in study.command("follow", "--once").stdout
    assert earthquake.statuses() == ["published"]
    verdict = verify(Storage(earthquake.warehouse), 1, 1e-6, 1, Listener())
    assert verdict.mismatches == [] and "road_network" in verdict.corrected
    for own, (figures, runs) in zip((study, earthquake), before, strict=True):
        after, released = own.refresh().rows(queries[0]), len(figures[0])
        assert [row[:released] for row in after] == figures
        assert {value for row in after for value in row[released:]} <= {None}  # of later columns
        assert own.rows("from audit.runs order by run_id")[:-1] == runs


@pytest.mark.parametrize("column", ["value_at_risk", "annual_expected_loss"])
def test_a_figure_beyond_its_sampling_error_is_still_found(released, column):
    with duckdb.connect(released.warehouse) as client:
        [(schema, table)] = client.execute(
            "select table_schema, table_name from information_schema.tables "
            "where table_name like 'stored_%line_risk'"
        ).fetchall()
        moved = f"{column} * 1.02 + 12 * {column}_se"
        client.execute(f"update {schema}.{table} set {column} = {moved}").fetchall()
    [mismatch] = verify(Storage(released.warehouse), 3, 1e-12, 1, Listener()).mismatches
    assert f"results.line_risk: {column} differs" in mismatch


def test_a_cover_that_was_priced_by_a_method_since_corrected_is_only_partly_verified(released):
    with duckdb.connect(released.warehouse) as client:
        client.execute(
            "insert into audit.stored_audit_notes (output_id, level, code, message) "
            "select distinct output_id, 'assumption', 'independent_earthquakes', 'As it was noted' "
            "from audit.run_steps where name = 'finance'; "
            "update audit.stored_audit_headlines set value = value * 2 + 1 "
            "where output_id in (select output_id from audit.run_steps where name = 'finance')"
        )
    lenient, strict = released.command("verify"), released.command("verify", "--strict")
    assert (lenient.returncode, strict.returncode) == (0, 1)
    for said in (lenient.stdout, strict.stderr):
        assert "Run 3 is partly verified" in said and "finance has been corrected since" in said


def test_a_later_format_is_refused_untouched_by_every_command(released):
    with duckdb.connect(released.warehouse) as client:
        client.execute("update audit.format set version = 99").fetchall()
    before = released.warehouse.read_bytes()
    for words in (
        ["run"],
        ["sql", "from audit.runs"],
        ["report"],
        ["export"],
        ["prune", "--keep", 1],
    ):
        done = released.command(*words)
        assert done.returncode and "99" in done.stderr and "Traceback" not in done.stderr, words
    assert released.warehouse.read_bytes() == before and not released.warehouse.is_symlink()
