"""A release is dropped in a folder, and no command is typed."""

import re
import signal
import socket
import sys
import uuid
from datetime import UTC, datetime

import duckdb
import httpx
import pytest

from support import QUAKELINE, ROOT, WORSE_EVENTS, background, until

pytestmark = pytest.mark.system

LOSS = "select annual_expected_loss from results.portfolio_risk where curve = 'mean'"
PREFECT = (sys.executable, "-P", "-m", "prefect")


@pytest.fixture
def study(study):
    study.content["thresholds"] = {"jump": {"figure": "Annual expected loss", "percent": 10}}
    return study.with_line_loss().following_releases(settle_s=1)


def post(api, path, body):
    response = httpx.post(f"{api}/{path}", json=body, trust_env=False, timeout=60)
    return response.raise_for_status().json() if response.content else None


def release_event(api):
    event = {"event": "quakeline.release.arrived", "resource": {"prefect.resource.id": "tests"}}
    post(
        api,
        "events",
        [event | {"id": str(uuid.uuid4()), "occurred": datetime.now(UTC).isoformat()}],
    )


def test_serve_needs_a_schedule(study):
    done = study.save().command("serve")
    assert (done.returncode, "it needs a schedule" in done.stderr) == (2, True)


def test_under_serve_a_bad_release_is_survived_and_a_good_one_published(study, tmp_path):
    study.content["schedule"] = {"cron": "* * * * *", "time_zone": "Pacific/Auckland"}
    before = study.refresh().value(LOSS)
    study.write("releases/v2.csv", "<html>Service unavailable</html>")
    with (
        duckdb.connect(study.warehouse, read_only=True) as analyst,
        background(log := tmp_path / "log", *QUAKELINE, "serve", study.folder) as serve,
    ):
        address = until(lambda: re.search(r"server: (http://127\.0\.0\.1:(\d+))", log.read_text()))
        api = f"{address[1]}/api"
        until(lambda: study.statuses() == ["published", "failed"])
        study.write("releases/v3.csv", WORSE_EVENTS)
        until(lambda: study.statuses() == ["published", "failed", "published"])
        assert study.value(LOSS) > before == analyst.execute(LOSS).fetchall()[0][0]
        assert "→ releases/v3.csv" in study.command("diff").stdout

        crossed = {"filter": {"event": {"name": ["quakeline.threshold.crossed"]}}}
        [event] = until(lambda: post(api, "events/filter", crossed)["events"])
        assert (event["resource"]["quakeline.threshold"], event["payload"]["run_id"]) == ("jump", 3)
        said = {a["description"]: a["data"] for a in post(api, "artifacts/filter", {})}
        assert "web page" in said["Run 2, failed"]
        assert all(w in said["Run 3, published"] for w in ("v3.csv", "What moved", "Headline"))
        [deployment] = post(api, "deployments/filter", {})
        assert deployment["schedules"][0]["schedule"]["timezone"] == "Pacific/Auckland"

        assert "Traceback" not in log.read_text()
        assert "already running" in study.command("serve").stderr
        serve.send_signal(signal.SIGTERM)
        assert serve.wait(120) == 0, log.read_text()
    with socket.socket() as probe:
        assert probe.connect_ex(("127.0.0.1", int(address[2]))) != 0


def test_prefect_yaml_deploys_to_a_worker_that_a_release_event_sets_going(study, api, tmp_path):
    url = api["PREFECT_API_URL"]
    env = api | {
        "QUAKELINE_STUDY": str(study.refresh().folder),
        "PREFECT_WORKER_QUERY_SECONDS": "1",
    }
    worker = (*PREFECT, "worker", "start", "--pool", "quakeline", "--type", "process", "--limit", 1)
    with background(tmp_path / "worker", *worker, env=env, cwd=tmp_path):
        until(lambda: post(url, "work_pools/filter", {}))
        deploy = (*PREFECT, "--no-prompt", "deploy", "--all")
        with background(log := tmp_path / "deploy", *deploy, env=env, cwd=ROOT) as deploying:
            assert deploying.wait(240) == 0, log.read_text()
        [deployment] = post(url, "deployments/filter", {})
        assert deployment["schedules"][0]["parameters"] == {"scheduled": True}
        study.write("releases/v2.csv", WORSE_EVENTS)
        release_event(url)
        until(lambda: len(study.statuses()) == 2)
    assert study.rows("select status, scheduled from audit.runs where run_id = 2") == [
        ("published", True)
    ]
    assert "→ releases/v2.csv" in study.command("diff").stdout
