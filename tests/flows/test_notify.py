"""Webhooks on loopback, and what a scheduled refresh says of its moves."""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from bulletins import example_study
from publisher import stored_bytes
from quakeline.engine.hooks import Listener
from quakeline.engine.refresh import refreshing
from quakeline.flows.notify import telling
from quakeline.problems import InputError
from support import WORSE_EVENTS, environment, quakeline, until

SECRET = "T0SECRET9path"


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.heard.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(self.server.statuses.pop(0) if self.server.statuses else 200)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def hook(monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Hook)
    server.heard, server.statuses = [], []
    server.url = f"http://127.0.0.1:{server.server_port}/{SECRET}"
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("HOOK", server.url)
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def watched(study):
    study.with_line_loss().content["thresholds"] = {"moved": {"percent": 5}}
    study.content["notify"] = {"ops": {"webhook": "HOOK"}}
    return study.refresh()


def refresh(study):
    """On a schedule. Returns the warnings."""
    warnings = []
    with (
        suppress(InputError),
        telling(study.folder, None, warnings.append) as jobs,
        refreshing(study.folder, None, None, Listener(), scheduled=True) as job,
    ):
        jobs.append(job)
        job.perform()
    return warnings


def quick(study):
    for body in study.content["datasets"].values():
        body["settle_s"] = 0
    return study.save()


@pytest.mark.slow
def test_each_crossing_and_failure_is_told_once_even_of_a_broken_study(watched, hook):
    quick(watched).write("events.csv", WORSE_EVENTS)
    hook.statuses = [503]
    assert refresh(watched) == refresh(watched) == []
    watched.write("study.yaml", "analyses: [")
    refresh(watched), refresh(watched)
    assert [message["event"] for message in hook.heard] == ["threshold", "threshold", "failure"]
    assert "Annual expected loss (JPY) went from" in hook.heard[1]["text"]
    assert "not valid YAML" in hook.heard[2]["text"]
    assert SECRET.encode() not in stored_bytes(watched)


@pytest.mark.system
def test_a_refused_notification_leaves_the_run_published(watched, hook):
    hook.statuses = [404]
    done = quakeline("run", watched.write("events.csv", WORSE_EVENTS).folder)
    assert done.returncode == 0 and watched.statuses() == ["published"] * 2
    assert "notify.ops was not told: it answered 404" in done.stderr
    assert SECRET not in done.stdout + done.stderr
    assert SECRET.encode() not in stored_bytes(watched)


def test_an_address_in_the_study_is_refused_and_not_recorded(watched, hook):
    watched.content["notify"]["ops"]["webhook"] = hook.url
    said = watched.failure()
    assert "environment variable" in said and SECRET not in said
    assert SECRET.encode() not in stored_bytes(watched)


@pytest.mark.system
def test_a_new_earthquake_is_told(tmp_path, hook):
    study = example_study(tmp_path / "study")
    study.content["feed"] |= {"analyses": "road_network", "languages": "en"}
    study.content["notify"] = {
        "duty": {"webhook": "HOOK", "when": "earthquake"},
        "ops": {"webhook": "HOOK", "when": "failure"},
    }
    assert quakeline("follow", study.save().folder, "--once").returncode == 0
    [message] = hook.heard
    assert message["subject"].startswith("new earthquake") and "report.html" in message["text"]


def test_a_scheduled_flow_explains_its_moves_and_tells_a_saved_block(api, watched, hook):
    watched.content["notify"] = {"ops": {"block": "custom-webhook/ops"}}
    watched.content["analyses"]["risk"]["ground"] = 2
    quick(watched).write("events.csv", WORSE_EVENTS)
    code = (
        "import os, sys; from quakeline.flows.refresh import refresh\n"
        "from prefect.blocks.notifications import CustomWebhookNotificationBlock as Block\n"
        "Block(name='ops', url=os.environ['HOOK'], json_data={'said': '{{subject}}'}).save('ops')\n"
        "refresh(sys.argv[1], scheduled=True)"
    )
    command = [sys.executable, "-P", "-c", code, watched.folder]
    subprocess.run(command, env=environment(**api, HOOK=os.environ["HOOK"]), check=True)
    assert hook.heard == [{"said": "test: run 2 crossed a threshold, and is published"}]
    flow_run_id = watched.value("select flow_run_id from audit.runs where run_id = 2")
    body = {"artifacts": {"flow_run_id": {"any_": [flow_run_id]}}}
    address = f"{api['PREFECT_API_URL']}/artifacts/filter"
    [artifact] = until(lambda: httpx.post(address, json=body).json())
    for words in ("The hazard release in sources", "The setting risk.ground", "near (rate 0.002"):
        assert words in artifact["data"]
