"""The flow, against a real Prefect server on loopback."""

import os
import socket
import subprocess
import sys

import httpx
import pytest
import yaml

from publisher import http
from support import ROOT, STATES, WORSE_EVENTS, quakeline, until


def records(api, what, flow_run_id):
    body = {what: {"flow_run_id": {"any_": [flow_run_id]}}}
    return httpx.post(f"{api['PREFECT_API_URL']}/{what}/filter", json=body).json()


def tasks(api, study, last):
    flow_run_id = str(study.value("select max_by(flow_run_id, run_id) from audit.runs"))

    def ended():
        found = {run["name"]: run for run in records(api, "task_runs", flow_run_id)}
        return last in found and all(run["end_time"] for run in found.values()) and found

    return until(ended)


def test_the_entrypoint_shows_named_tasks_their_edges_its_warnings_and_what_moved(
    api, study, publishers
):
    [deployment] = yaml.safe_load((ROOT / "prefect.yaml").read_bytes())["deployments"]
    module, _, name = deployment["entrypoint"].rpartition(".")
    study.with_line_loss().refresh()
    server = publishers[0]
    server.body = WORSE_EVENTS
    server.script = [http("", "Retry-After: 2", status="503 Service Unavailable")]
    study.step("datasets", "sources", "source_model", url=server.url, basis="synthetic").save()
    code = f"from {module} import {name}; print({name}({str(study.folder)!r}))"
    done = subprocess.run(
        [sys.executable, "-P", "-c", code], capture_output=True, text=True, env=os.environ | api
    )
    assert done.stdout == "2\n", done.stderr

    found = tasks(api, study, "publish")
    names = {run["id"]: name for name, run in found.items()}
    shown = {
        name: (
            run["task_key"].rpartition("-")[0],
            run["state_name"],
            {names[edge["id"]] for edge in run["task_inputs"].get("wait_for", ())},
        )
        for name, run in found.items()
    }
    read = {"lines", "rail", "validate sources"}
    assert shown == {
        "download sources": ("download", "Completed", set()),
        "sources": ("ingest", "Completed", {"download sources"}),
        "validate sources": ("validate", "Completed", {"sources"}),
        **dict.fromkeys(("statistics", "states", "lines"), ("ingest", "Cached", set())),
        "rail": ("fit", "Cached", {"statistics", "states"}),
        "validate the inputs of risk": ("validate", "Completed", read - {"rail"}),
        "risk": ("evaluate", "Completed", {*read, "validate the inputs of risk"}),
        "validate risk": ("validate", "Completed", {"risk"}),
        "publish": ("publish", "Completed", {"validate risk"}),
    }
    assert found["download sources"]["run_count"] == len(server.requests) == 2

    flow_run_id = found["publish"]["flow_run_id"]
    warned = [log["message"] for log in records(api, "logs", flow_run_id) if log["level"] == 30]
    assert any(message.startswith("sources: Synthetic data") for message in warned)
    [artifact] = records(api, "artifacts", flow_run_id)
    assert "## What moved" in artifact["data"] and "## Headline figures" in artifact["data"]


def test_bad_input_in_the_flow_exits_2_with_every_problem_and_no_traceback(api, study):
    study.with_loss_model().dataset(
        "broken", "damage_states", "b.csv", STATES.replace("0.4", "x", 1)
    )
    done = quakeline("run", study.write("statistics.csv", "line\nA\n").save().folder, env=api)
    assert (done.returncode, done.stdout) == (2, "")
    assert "error: b.csv, row 2: beta must be a number" in done.stderr
    assert "error: statistics.csv, header: there is no column 'length_km'" in done.stderr
    assert "Traceback" not in done.stderr
    assert tasks(api, study, "broken")["broken"]["state_type"] == "FAILED"
    assert study.value("select status from audit.runs") == "failed"


@pytest.mark.system
def test_a_server_that_is_gone_is_said_to_be(study):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        env = {
            "PREFECT_API_URL": f"http://127.0.0.1:{ours.getsockname()[1]}/api",
            "PREFECT_HOME": str(study.folder / "home"),
        }
        done = quakeline("run", study.with_loss_model().save().folder, env=env)
    assert done.returncode == 1
    assert "can't be reached" in done.stderr
    assert "Traceback" not in done.stderr
