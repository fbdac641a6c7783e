"""Webhooks on loopback, and what a scheduled refresh says of its moves."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import suppress

import httpx
import pytest
from unattended import SECRET, codes, status

from bulletins import example_study
from publisher import stored_bytes
from quakeline.engine.hooks import Listener
from quakeline.engine.refresh import refreshing
from quakeline.flows.notifications import Outbox, notifying
from quakeline.problems import InputError
from quakeline.report.messages import MESSAGES, worded
from quakeline.report.words import Words
from quakeline.warehouse.storage import Storage
from support import WORSE_EVENTS, environment, quakeline, until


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
        notifying(study.folder, None, warnings.append) as jobs,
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
    assert [message["event"] for message in hook.heard] == ["threshold", "failure"]
    assert hook.refused == hook.heard[:1]
    assert "Annual expected loss (JPY) went from" in hook.heard[0]["text"]
    assert "not valid YAML" in hook.heard[1]["text"]
    assert SECRET.encode() not in stored_bytes(watched)


@pytest.mark.slow
def test_a_failure_is_kept_until_a_webhook_is_back_though_nothing_has_changed(watched, hook):
    quick(watched).write("events.csv", "nonsense")
    hook.status = 404
    assert "notify.ops was not told: it answered 404" in refresh(watched)[0]
    shutil.rmtree(watched.folder / ".quakeline")
    [kept] = (stands := status(watched))["undelivered"]
    assert kept["subject"] == "test: run 2 failed" and stands["last_refresh"]["status"] == "failed"
    assert SECRET.encode() not in stored_bytes(watched) + json.dumps(stands).encode()
    hook.status = 200
    refresh(watched), refresh(watched)
    assert [message["id"] for message in hook.heard] == [kept["id"]] == [hook.refused[0]["id"]]
    assert status(watched)["undelivered"] == []


@pytest.mark.slow
def test_a_run_whose_process_died_before_telling_is_told_by_the_next(watched, hook):
    refresh(quick(watched))
    watched.write("events.csv", WORSE_EVENTS).refresh(scheduled=True)
    assert hook.heard == []
    refresh(watched)
    assert codes(hook) == ["run_published"]


@pytest.mark.slow
def test_a_crossing_is_told_in_the_study_s_language(watched, hook):
    watched.content |= {"language": "ja", "name": "北線"}
    refresh(quick(watched).write("events.csv", WORSE_EVENTS))
    [message] = hook.heard
    assert message["study"] == "北線" and "北線" in message["subject"] and "→" in message["text"]
    assert not re.search("[a-z]{3}", re.sub("moved|risk|North", "", message["text"]))


@pytest.mark.slow
@pytest.mark.parametrize(("right", "wrong"), [("notify:", "notfy:"), ("webhook:", "webhok:")])
def test_a_slip_in_whom_to_tell_is_told_to_them(study, hook, right, wrong):
    study.with_line_loss().content["notify"] = {"ops": {"webhook": "HOOK"}}
    refresh(quick(study).write("events.csv", "nonsense"))
    text = (study.folder / "study.yaml").read_text()
    refresh(study.write("study.yaml", text.replace(right, wrong)))
    assert codes(hook) == ["run_failed"] * 2 and wrong[:-1] in hook.heard[1]["text"]
    assert "The study is not valid" in str(status(study)["troubles"])


def test_a_recipient_that_hangs_holds_up_no_other(study, hook, monkeypatch):
    study.with_line_loss().content["notify"] = {"a": {"webhook": "MUTE"}, "b": {"webhook": "HOOK"}}
    outbox = Outbox(study.save().folder / "study.yaml", Storage(study.warehouse), print)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        monkeypatch.setenv("MUTE", f"http://127.0.0.1:{mute.getsockname()[1]}")
        outbox.post("run_failed", 1, run=1)
        outbox.deliver()
        until(lambda: len(outbox.undelivered()) == 1)
        [waiting] = outbox.undelivered().values()
        assert len(hook.heard) == 1 and "fault" not in waiting


def test_every_message_has_its_japanese():
    values = {"study": "北線", "title": "沖", "run": 2, "command": "-", "felt": 6.2}
    values |= dict.fromkeys(("since_at", "from_at", "to_at", "seen_at"), 0.0)
    for code in MESSAGES:
        subject, body = worded(Words("ja", "JPY", "Asia/Tokyo"), code, ["一"] * 30, **values)
        assert "北線" in subject and not re.search(
            "[a-z]{3}", (subject + body).replace("quakeline", "")
        )


def test_a_message_that_is_refused_for_itself_holds_up_no_other_and_can_be_given_up(study, hook):
    study.with_line_loss().content["notify"] = {"ops": {"webhook": "HOOK"}}
    outbox = Outbox(study.save().folder / "study.yaml", Storage(study.warehouse), print)
    for run in (1, 2, 2):
        outbox.post("run_failed", run, run=run)
    hook.statuses = [413]
    outbox.deliver(at_once=True)
    assert [message["subject"] for message in hook.heard] == ["test: run 2 failed"]
    assert "ops: test: run 1 failed" in study.command("prune", "--undelivered").stdout
    outbox.post("run_failed", 1, run=1)
    assert outbox.undelivered() == {}


@pytest.mark.system
def test_a_refused_notification_leaves_the_run_published(watched, hook):
    hook.statuses = [404]
    done = quakeline("run", watched.write("events.csv", WORSE_EVENTS).folder)
    assert done.returncode == 0 and watched.statuses() == ["published"] * 2
    assert "notify.ops was not told: it answered 404" in done.stderr
    assert SECRET not in done.stdout + done.stderr
    assert SECRET.encode() not in stored_bytes(watched)


@pytest.mark.parametrize("key", ["notify", "heartbeat"])
def test_an_address_in_the_study_is_refused_and_not_recorded(watched, hook, key):
    address = {"webhook": os.environ["HOOK"]}
    watched.content[key] = {"ops": address} if key == "notify" else address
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
    assert all(name in message["subject"] for name in ("on a peninsula", " M7.1"))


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
