"""The flow, against a real Prefect server on loopback."""

import os
import socket
import subprocess
import sys
import time

import httpx
import yaml

from support import ROOT, STATES, quakeline


def states(api, what, name):
    """The latest states by name, once the one called `name` has ended."""
    for _ in range(100):
        runs = httpx.post(f"{api['PREFECT_API_URL']}/{what}/filter", json={}).json()
        found = {
            run["name"]: run["state_type"] for run in sorted(runs, key=lambda run: run["created"])
        }
        if found.get(name) in ("COMPLETED", "FAILED"):
            break
        time.sleep(0.1)
    return found


def test_the_deployed_entrypoint_has_three_stages_and_a_task_run_for_each_step(api, study):
    entrypoint = yaml.safe_load((ROOT / "prefect.yaml").read_bytes())["deployments"][0][
        "entrypoint"
    ]
    module, _, name = entrypoint.rpartition(".")
    code = (
        f"from {module} import {name}; print({name}({str(study.with_line_loss().save().folder)!r}))"
    )
    done = subprocess.run(
        [sys.executable, "-P", "-c", code], capture_output=True, text=True, env=os.environ | api
    )
    assert done.stdout == "1\n", done.stderr
    steps = "statistics", "states", "lines", "sources", "rail", "risk", "publish"
    assert states(api, "task_runs", "publish").items() >= dict.fromkeys(steps, "COMPLETED").items()
    assert (
        states(api, "flow_runs", "evaluate").items()
        >= dict.fromkeys(("ingest", "fit", "evaluate"), "COMPLETED").items()
    )


def test_bad_input_in_the_flow_exits_2_with_every_problem_and_no_traceback(api, study):
    study.with_loss_model().dataset(
        "broken", "damage_states", "b.csv", STATES.replace("0.4", "x", 1)
    )
    done = quakeline("run", study.write("statistics.csv", "line\nA\n").save().folder, env=api)
    assert (done.returncode, done.stdout) == (2, "")
    assert "error: b.csv, row 2: beta must be a number" in done.stderr
    assert "error: statistics.csv, header: there is no column 'length_km'" in done.stderr
    assert "Traceback" not in done.stderr
    assert states(api, "task_runs", "broken")["broken"] == "FAILED"
    assert study.value("select status from audit.runs") == "failed"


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
