"""Encodings, names and waits, against a real server on loopback."""

import gzip
import hashlib
import io
import tarfile
import zipfile
from functools import partial

import pandas as pd
import pytest

from publisher import fetching, http, stored_bytes, whole
from quakeline.problems import InputError
from quakeline.readers import download
from support import STATISTICS, TRACK, feature, layer

pytestmark = pytest.mark.slow

TOTAL = "select sum(length_km) from inputs.structure_statistics"
TABLE = STATISTICS.encode()
ROWS = b"".join(b"%d,%d\n" % (n, n**5) for n in range(30_000))
PACKED = {
    "members": ("gzip", gzip.compress(ROWS[:200_000]) + gzip.compress(ROWS[200_000:])),
    "x-gzip": ("X-Gzip", gzip.compress(ROWS)),
}
FRAMED = {
    "length": whole,
    "chunks": lambda body, *headers: http(
        b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body), "Transfer-Encoding: chunked", *headers
    ),
    "neither": http,
}


def once(server, *script, path="s.csv"):
    server.script = list(script)
    return download.try_download(server.url.replace("s.csv", path), download.Secrets(), 20).file


def test_every_member_of_a_gzip_reply_is_read(study, publishers):
    server, at = publishers[0], STATISTICS.index("B,")
    members = gzip.compress(TABLE[:at]) + gzip.compress(TABLE[at:])
    server.script = [whole(members, "Content-Encoding: gzip")]
    assert fetching(study, server.url).refresh().value(TOTAL) == 40


@pytest.mark.parametrize("framing", FRAMED)
@pytest.mark.parametrize("packing", PACKED)
def test_an_encoded_reply_is_taken_whole_or_not_at_all(publishers, packing, framing):
    coding, body = PACKED[packing]

    def twice(sent):
        return [FRAMED[framing](sent, f"Content-Encoding: {coding}")] * 2

    assert once(publishers[0], *twice(body)).data == ROWS
    for end in (0, len(body) * 3 // 4, -1):
        with pytest.raises(download.PassingError, match="cut short"):
            once(publishers[0], *twice(body[:end]))


def test_the_limit_is_on_what_it_inflates_to_and_other_codings_are_named(publishers, monkeypatch):
    assert once(publishers[0], whole(TABLE, "Content-Encoding: UTF-8")).data == TABLE
    for coding in ("br", "deflate"):
        with pytest.raises(InputError, match=f"packed as {coding}"):
            once(publishers[0], whole(TABLE, f"Content-Encoding: {coding}"))
    monkeypatch.setattr(download, "MOST_BYTES", 10_000)
    with pytest.raises(InputError, match="it is over"):
        once(publishers[0], whole(gzip.compress(bytes(6000)) * 2, "Content-Encoding: gzip"))


@pytest.mark.parametrize("layers", [1, 2])
def test_a_gz_file_served_as_an_encoding_keeps_its_published_hash(study, publishers, layers):
    server, file = publishers[0], gzip.compress(TABLE)
    sent = gzip.compress(file) if layers == 2 else file
    server.script = [whole(hashlib.sha256(file).hexdigest()), whole(sent, "Content-Encoding: gzip")]
    assert fetching(study, f"{server.url}.gz", marker=".sha256").refresh().value(TOTAL) == 40


def written(form):
    file, frame = io.BytesIO(), pd.read_csv(io.BytesIO(TABLE))
    if form == "zip":
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("a.csv", TABLE)
    elif form == "tgz":
        with tarfile.open(fileobj=file, mode="w:gz") as archive:
            member = tarfile.TarInfo("a.csv")
            member.size = len(TABLE)
            archive.addfile(member, io.BytesIO(TABLE))
    elif form == "gz":
        return gzip.compress(TABLE)
    elif form == "utf-16":
        return STATISTICS.replace(",", "\t").encode(form)
    else:
        getattr(frame, f"to_{form}")(file, index=False)
    return file.getvalue()


@pytest.mark.parametrize("form", ["csv", "utf-16", "excel", "parquet", "zip", "gz", "tgz"])
def test_a_table_is_known_by_its_content(study, publishers, form):
    server = publishers[0]
    assert once(server, whole(written(form)), path="get.php").suffix != ".php"
    server.script = [whole(written(form), "Content-Type: text/html")]
    assert fetching(study, server.url.removesuffix(".csv")).refresh().value(TOTAL) == 40


@pytest.mark.parametrize(
    ("path", "body", "name"),
    [
        ("v1.2", layer(feature(TRACK)), "v1.json"),
        ("grid/", '<?xml version="1.0"?><shakemap_grid/>', "grid.xml"),
        ("wfs", b"SQLite format 3\0", "wfs.gpkg"),
        ("wcs.aspx", b"II*\0\x08", "wcs.tif"),
        ("net", "<NUMBER OF ZONES> 24", "net.tntp"),
        ("AKT001.NS", "Origin Time       2008/06/14 08:43:00\n", "AKT001.NS"),
        ("a.csv.gz", TABLE, "a.csv"),
    ],
)
def test_other_formats_are_too(publishers, path, body, name):
    assert once(publishers[0], whole(body), path=path).name == name


def test_a_login_page_is_said_to_be_one(study, publishers):
    publishers[0].script = [whole("<!DOCTYPE html><title>Sign in</title>")]
    assert "web page" in fetching(study, publishers[0].url.removesuffix(".csv")).failure()


def test_a_redirection_to_a_changing_signed_address_changes_and_leaks_nothing(study, publishers):
    server, store = publishers
    fetching(study, server.url.replace("s.csv", "latest"))
    for n in range(3):
        signed = store.url.replace("s.csv", f"copy{n}.csv?Signature=s3cr3t{n}")
        server.script = [http("", f"Location: {signed}", status="302 Found")]
        offered = [f"Content-Disposition: attachment; filename=at{n}.csv"] * bool(n)
        store.script = [whole(TABLE, *offered)]
        study.refresh(scheduled=True)
    assert (study.statuses(), study.value(TOTAL)) == (["published"], 40)
    server.script = [http("", f"Location: {signed}", status="302 Found")]
    store.script = [http("", status="403 Expired s3cr3t2")]
    assert "403 Expired ***" in study.failure()
    assert b"s3cr3t" not in stored_bytes(study)


@pytest.mark.parametrize(
    ("status", "asked", "wait_s"),
    [
        ("429 Slow", "17", 17),
        ("503 Busy", "Mon, 01 Jan 2024 07:11:30 GMT", 90),
        ("503 Busy", "Mon Jan  1 07:10:45 2024", 45),
        ("503 Busy", "Mon, 01 Jan 2024 07:00:00 GMT", 1),
        ("429 Slow", "soon", 1),
    ],
)
def test_the_wait_asked_for_is_kept(publishers, status, asked, wait_s):
    server, waits = publishers[0], []
    headers = f"Retry-After: {asked}", "Date: Mon, 01 Jan 2024 07:10:00 GMT"
    server.script = [http("", *headers, status=status)]
    attempt = partial(download.try_download, server.url, download.Secrets(), 20)
    assert download.with_retries(attempt, 1, waits.append).file.data == TABLE
    assert waits == [wait_s]


def test_a_wait_too_long_ends_the_run_with_no_further_try(study, publishers):
    server = publishers[0]
    server.script = [http("", "Retry-After: 3600", status="429 Slow")]
    assert "asked for a wait of over 5 minutes" in fetching(study, server.url).failure()
    assert len(server.requests) == 1
