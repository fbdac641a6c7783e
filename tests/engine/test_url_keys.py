"""A key written in a `url` reaches its server, and nothing that is written or said."""

import base64
import json

import duckdb
import pytest
import yaml

from publisher import fetching, http, stored_bytes, whole
from quakeline import api
from quakeline.engine.hooks import Listener
from quakeline.engine.loading import load_study
from quakeline.engine.verify import verify
from quakeline.warehouse.storage import Storage

pytestmark = pytest.mark.slow

KEY = "zebraquartz"
STEP = "datasets:\n  s:\n    kind: structure_statistics\n"
URL = "http://127.0.0.1:9/s.csv"  # never fetched


def mismatches_of(study):
    return verify(Storage(study.warehouse), None, 1e-12, 1, Listener()).mismatches


@pytest.mark.parametrize(
    "text",
    [
        f"{STEP}    url: {URL}?a=1&k={KEY}#{KEY}  # was {URL}?old={KEY}2\n    retries: 1\n",
        f"{STEP}    url: '{URL}?{KEY}=='\r\n    description: the key is {KEY}==\r\n",
        f"description: &a {URL}?k={KEY}\n{STEP}    url: *a\n",
        f"{STEP}    url: >\n      {URL}?k=\n      {KEY}\n\n    retries: 1\n",
        f'{STEP}    url: "{URL}?k=ze\\x62ra\\\n      quartz"\n    retries: 1\n',
        f"{STEP}    <<: {{url: !!str '{URL}?k={KEY}'}}\n",
        f"{STEP}    url: http://me:{KEY}/#@127.0.0.1:9/s.csv\n",
    ],
    ids=["plain", "no name", "anchor", "folded", "escaped", "merged", "password"],
)
def test_the_recorded_text_has_no_key_and_is_the_same_study(tmp_path, text):
    first = load_study(tmp_path / "study.yaml", text)
    again = load_study(tmp_path / "study.yaml", first.file.text)
    assert first.problems == again.problems == []
    assert KEY in first.url_in_clear("s")
    assert "quartz" not in first.file.text + str(first.resolved("s"))
    assert (again.file.text, again.resolved("s")) == (first.file.text, first.resolved("s"))


def test_an_address_that_is_data_is_left_alone(tmp_path):
    text = f"{STEP}    path: a.csv\n    licence: {URL}?id=3\n    where: {{url: '{URL}?id=4'}}\n"
    assert load_study(tmp_path / "study.yaml", text).file.text == text


def test_a_study_at_fault_repeats_no_key(study):
    for text in (
        f"{STEP}    url: {URL}?k=\n      {KEY}: [\n",
        f"datasets: {{s: {{kind: lines, url: {URL}?k={KEY}}}}}\n\t",
        f"{STEP}    url: 127.0.0.1/s.csv?k={KEY}\n",
        f"{STEP}    ulr: {URL}?k={KEY}\n",
        f"{STEP}    path: {URL}?k={KEY}\n",
        f"{STEP}    url: [{KEY}]\n",
        f"{STEP}    url: {URL}?k={KEY}\n    url: {URL}\n    retries: {URL}?k={KEY}\n",
        f"{STEP}    url: http://me:{KEY}/x@127.0.0.1:9/s.csv\n",
        f"datasets: {URL}?k={KEY}\n",
    ):
        assert KEY not in study.write("study.yaml", text).failure()
    assert KEY.encode() not in stored_bytes(study)


def test_a_server_that_repeats_it_does_not_get_it_recorded(study, publishers):
    server = publishers[0]
    for name in ("api_key", "k"):
        fetching(study, f"{server.url}?{name}={KEY}", retries=0)
        for answer in (
            http("", status=f"403 Not {KEY}"),
            http("", status=f"503 Not {KEY}"),
            f"Not {KEY}\r\n\r\n".encode(),
            whole(f"error,key\nover quota,{KEY}\n"),
            whole(f"line,length_km,tunnel_m,bridge_m,viaduct_m\nA,{KEY},1,1,1\n"),
        ):
            server.script = [answer]
            assert KEY not in study.failure()
    named = f"Content-Disposition: attachment; filename={KEY}.txt"
    server.script = [whole(server.body, f"ETag: {KEY}", named)]
    assert KEY.encode() not in stored_bytes(study.refresh())


def test_data_may_repeat_a_harmless_query(study, publishers):
    server = publishers[0]
    server.body = server.body.replace("A,", "Tokaido-Main,")
    assert mismatches_of(fetching(study, f"{server.url}?line=Tokaido-Main").refresh()) == []


def shown(study, tmp_path):
    """All that the commands print and write."""
    out = tmp_path / "out"
    out.mkdir()
    said = ""
    for words in (
        ["diff"],
        ["lineage", "s", "--run", 1],
        ["lineage", "s", "--run", 1, "--format", "openlineage"],
        ["export", "audit", "--run", 1, "--output", out],
    ):
        done = study.command(*words)
        assert done.returncode == 0, done.stderr
        said += done.stdout + done.stderr
    api.load(study.folder, run=1).report(out / "report.html")
    return said + "".join(file.read_text("utf-8") for file in out.iterdir())


@pytest.mark.system
def test_it_runs_repeats_verifies_and_shows_a_change(study, publishers, tmp_path):
    server = publishers[0]
    url = server.url.replace("//", f"//me:{KEY}@") + f"?k={KEY}&year=2024#{KEY}"
    done = fetching(study, url).save().command("run")  # with Prefect, whose records are searched
    assert done.returncode == 0, done.stderr
    path, headers = server.requests[0]
    assert path == f"/s.csv?k={KEY}&year=2024"
    assert base64.b64decode(headers["Authorization"].split()[1]) == f"me:{KEY}".encode()
    assert study.refresh(scheduled=True).statuses() == ["published"]
    assert mismatches_of(study) == []
    said = shown(fetching(study, url.replace("2024#", "2025#")).refresh(), tmp_path)
    assert "url: " in said and "→" in said
    assert KEY.encode() not in (said + done.stdout + done.stderr).encode() + stored_bytes(study)


def test_a_run_recorded_with_its_key_in_clear_verifies_and_is_shown_masked(
    study, publishers, tmp_path
):
    url = f"{publishers[0].url}?k={KEY}"
    fetching(study, url).refresh()
    settings = json.loads(study.value("select settings from audit.run_steps")) | {"url": url}
    with duckdb.connect(study.warehouse) as client:
        client.execute("update audit.runs set study_text = ?", [yaml.safe_dump(study.content)])
        client.execute("update audit.run_steps set settings = ?", [json.dumps(settings)])
    assert mismatches_of(study) == []
    assert KEY not in shown(fetching(study, f"{url}&year=2025").refresh(), tmp_path)
