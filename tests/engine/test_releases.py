"""Following releases, in a folder and on a real server on loopback."""

import gzip
import hashlib
import logging
import threading
import time

import pytest

from publisher import fetching, http, stored_bytes
from quakeline.engine.hooks import Listener
from quakeline.engine.refresh import refreshing
from quakeline.readers import files
from support import STATISTICS

pytestmark = pytest.mark.slow

TOTAL = "select sum(length_km) from inputs.structure_statistics"
LONGER = STATISTICS.replace("A,10", "A,20")
SECRET = "s3cr3t/+key"


def sha256(text):
    return hashlib.sha256(text.encode()).hexdigest()


def follow(study, pattern="in/v*", **options):
    options = {"glob": "newest", "settle_s": 0, **options}
    return study.dataset("s", "structure_statistics", pattern, **options).write(
        "in/v1.csv", STATISTICS
    )


def test_natural_order_and_names_of_unfinished_copies(tmp_path):
    names = ["v1.csv", "v1.1.csv", "v2.csv", "v10.csv"]
    for name in [*names, "v11.csv.part", "v12.csv.crdownload", "v10.csv~", "~$v13.csv", "v14.tmp"]:
        (tmp_path / name).touch()
    assert files.matches(tmp_path, "*") == names


def test_only_a_new_release_recomputes_and_only_what_is_downstream(study):
    study.with_line_loss().following_releases().refresh()
    study.write("releases/v0.csv", "an older one")
    study.content["datasets"]["sources"] |= {"licence": "CC BY 4.0", "retries": 1}
    assert all(study.refresh().reused().values())
    assert "v0.csv" in study.note("older_matches")[0]
    study.write("releases/v2.csv", (study.folder / "events.csv").read_text().replace("7.0", "7.1"))
    assert {name for name, old in study.refresh().reused().items() if not old} == {
        "sources",
        "risk",
    }


def test_a_copy_under_way_is_waited_for(study):
    follow(study, settle_s=0.5).refresh()

    def copy():
        for end in range(len(LONGER) - 30, len(LONGER) + 1, 10):
            study.write("in/v2.csv", LONGER[:end])
            started.set()
            time.sleep(0.1)

    started = threading.Event()
    copier = threading.Thread(target=copy)
    copier.start()
    started.wait()
    assert study.refresh().value("select sha256 from audit.lineage where run_id = 2") == sha256(
        LONGER
    )
    copier.join()


@pytest.mark.skipif(not files.Path("/proc/self/fd").is_dir(), reason="needs Linux")
def test_a_stalled_copy_is_not_taken_though_its_first_rows_are_sound(study):
    follow(study, settle_s=0.1, timeout_s=0.5).refresh()
    with (study.folder / "in/v2.csv").open("w") as copy:
        copy.write(LONGER[: LONGER.index("B,")])
        copy.flush()
        assert "'v2.csv' is still being written" in study.failure()
        assert study.value(TOTAL) == 40
        copy.write(LONGER[LONGER.index("B,") :])
    assert study.refresh().value(TOTAL) == 50


def test_a_folder_with_an_unfinished_file_is_not_taken(study):
    follow(study, "in/r*", settle_s=0.1, timeout_s=0.3).write("in/r1/a.csv", STATISTICS)
    assert "b.csv.part" in study.write("in/r1/b.csv.part", "li").failure()


def test_a_marker_announces_a_release_and_a_hash_seals_it(study):
    assert "has its '.sha256' file yet" in follow(study, marker=".sha256").failure()
    study.write("in/v1.csv.sha256", f"{sha256(STATISTICS)}  v1.csv\n").write(
        "in/v2.csv", LONGER[:-25]
    )
    assert study.refresh().value(TOTAL) == 40
    assert "in/v2.csv" in study.note("release_unmarked")[0]
    study.write("in/v2.csv.sha256", sha256(LONGER).upper(), "utf-16")
    assert "its hash is not in in/v2.csv.sha256" in study.failure()
    assert study.write("in/v2.csv", LONGER).refresh().value(TOTAL) == 50


def test_a_file_that_changes_during_a_run_is_recorded_as_it_was_used(study):
    follow(study).save()
    with refreshing(study.folder, None, 1, Listener()) as job:
        job.plan()
        study.write("in/v1.csv", LONGER)
        job.perform()
    assert study.value(TOTAL) == 40
    assert study.value("select sha256 from audit.archive") == sha256(STATISTICS)
    assert (job.storage.archive.folder / sha256(STATISTICS)).read_text() == STATISTICS


@pytest.mark.parametrize(
    ("release", "status", "reason"),
    [
        (STATISTICS.replace("A,10", "A,-1"), "failed", "length_km must be above 0"),
        ("<!DOCTYPE html><title>503</title>", "failed", "web page"),
        ("", "failed", "empty"),
        (LONGER[:-12], "failed", "cells"),
        (LONGER[:-3], "held", "ends in mid-line"),  # 2000 has become 20, which keeps the contract
        (LONGER[: LONGER.index("B,")], "held", "the release before it had"),
    ],
)
def test_a_bad_release_is_recorded_once_and_the_next_good_one_is_taken(
    study, release, status, reason
):
    follow(study, max_shrinkage=0.2).refresh(scheduled=True).write("in/v2.csv", release)
    for _ in range(2):
        study.failure(scheduled=True) if status == "failed" else study.refresh(scheduled=True)
    assert (study.statuses(), study.value(TOTAL)) == (["published", status], 40)
    why = "select message from audit.problems union all select message from audit.crossings"
    assert reason in str(study.rows(why))
    study.write("in/v3.csv", LONGER).refresh(scheduled=True).refresh(scheduled=True)
    assert (study.statuses(), study.value(TOTAL)) == (["published", status, "published"], 50)


def test_an_unchanged_url_is_not_downloaded_again(study, publishers):
    server, _ = publishers
    assert fetching(study, server.url).refresh().refresh().reused() == {"s": True}
    assert ["If-None-Match" in headers for _, headers in server.requests] == [False, True]
    assert study.rows("select origin, modified_at::text from audit.archive") == [
        (server.url, "2024-01-01 07:10:00")
    ]
    server.body = LONGER
    assert study.refresh().value(TOTAL) == 50
    (study.folder / "warehouse.duckdb.archive" / sha256(LONGER)).write_text("damaged")
    assert study.refresh().value(TOTAL) == 50
    assert "If-None-Match" not in server.requests[-1][1]


CUT = LONGER[: LONGER.index("B,")]


@pytest.mark.parametrize(
    "failure",
    [
        http("", status="503 Busy"),
        http(CUT, f"Content-Length: {len(LONGER)}"),
        http(f"{len(CUT):x}\r\n{CUT}\r\n", "Transfer-Encoding: chunked"),
        http(CUT),
        http(gzip.compress(CUT.encode())[:-8], "Content-Encoding: gzip"),
        b"",
    ],
    ids=["busy", "short", "chunks", "no length", "gzip", "silent"],
)
def test_a_broken_download_is_never_taken_and_is_tried_again(study, publishers, failure):
    server, _ = publishers
    server.body, server.script = LONGER, [failure]
    assert "could not be fetched" in fetching(study, server.url, retries=0, timeout_s=1).failure()
    server.script = [failure]
    assert fetching(study, server.url, retries=1, timeout_s=1).refresh().value(TOTAL) == 50


def test_a_refusal_is_not_tried_again_and_a_download_can_name_itself(study, publishers):
    server, _ = publishers
    server.script = [http("", status="403 Forbidden")]
    assert "403 Forbidden" in fetching(study, server.url).failure()
    assert len(server.requests) == 1
    named = 'Content-Disposition: attachment; filename="a.csv"', f"Content-Length: {len(LONGER)}"
    server.script = [http(LONGER, *named)]
    assert fetching(study, server.url.replace("s.csv", "get.php")).refresh().value(TOTAL) == 50


def test_credentials_reach_their_server_and_nothing_else(study, publishers, monkeypatch, caplog):
    server, other = publishers
    caplog.set_level(logging.DEBUG)
    names = {"bearer": "TOKEN", "headers": {"X-Key": "TOKEN"}, "query": {"key": "TOKEN"}}
    fetching(study, f"{server.url}?year=2024", credentials=names, retries=0)
    assert "TOKEN is not set" in study.failure()
    monkeypatch.setenv("TOKEN", SECRET)
    server.script = [http("", status=f"401 Not {SECRET}")]
    assert "401 Not ***" in study.failure()
    server.script = [http("over quota for /s.csv?key=s3cr3t%2F%2Bkey")]
    assert "repeats a credential" in study.failure()
    server.script = [http("", f"Location: {other.url}", status="302 Found")]
    assert study.refresh().value(TOTAL) == 40
    path, headers = server.requests[-1]
    assert path == "/s.csv?year=2024&key=s3cr3t%2F%2Bkey"
    assert (headers["Authorization"], headers["X-Key"]) == (f"Bearer {SECRET}", SECRET)
    assert "s3cr3t" not in str(other.requests) + caplog.text
    assert b"s3cr3t" not in stored_bytes(study)


def test_a_secret_written_into_the_study_is_refused_and_not_recorded(study, publishers):
    url = publishers[0].url
    for options in (
        {"url": url, "credentials": {"bearer": SECRET}},
        {"url": url, "credentials": SECRET},
        {"url": url.replace("//", "//me:s3cr3t@"), "credentials": {"bearer": "TOKEN"}},
    ):
        assert "s3cr3t" not in fetching(study, **options).failure()
    assert b"s3cr3t" not in stored_bytes(study)
    assert publishers[0].requests == []
