"""A real Dask cluster on loopback, whose workers have no sight of the study."""

import os
import signal
import sys
from contextlib import ExitStack

import pytest
from distributed import Client

from bulletins import example_study
from support import QUAKELINE, background, free_port, until, with_few_draws

pytestmark = pytest.mark.system

DASK = (sys.executable, "-P", "-m", "dask")
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path):
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    with ExitStack() as stack:
        stack.enter_context(
            background(tmp_path / "scheduler", *DASK, "scheduler", *LOCAL, "--port", port)
        )
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        options = (*LOCAL, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path / "dask")
        workers = [
            stack.enter_context(
                background(
                    tmp_path / f"worker{at}",
                    *DASK,
                    "worker",
                    address,
                    *options,
                    "--name",
                    f"w{at}",
                    env={"PREFECT_HOME": str(tmp_path / f"home{at}")},
                )
            )
            for at in range(2)
        ]
        client.wait_for_workers(2, timeout=120)
        yield address, client, workers


def busy(client):
    """The numbers of the workers that have been given samples to draw."""
    return client.run_on_scheduler(
        lambda dask_scheduler: [
            int(worker.name[1])
            for worker in dask_scheduler.workers.values()
            if any("sample" in str(task.key) for task in worker.processing)
        ]
    )


def test_the_numbers_are_those_of_one_machine_though_a_worker_is_killed(cluster, api, tmp_path):
    address, client, workers = cluster
    study = with_few_draws(example_study(tmp_path / "regional", "regional")).save()
    log = tmp_path / "run"
    with background(log, *QUAKELINE, "run", study.folder, "--cluster", address, env=api) as run:
        os.kill(workers[until(lambda: busy(client), run)[0]].pid, signal.SIGKILL)
        assert run.wait(600) == 0, log.read_text()
    assert len(client.nthreads()) == 1
    done = study.command("verify", "--tolerance", 0)  # which computes it all again, here
    assert done.returncode == 0, done.stderr


def test_every_subject_on_imported_fields_has_the_numbers_of_one_machine(cluster, api, tmp_path):
    study = example_study(tmp_path / "fields", "imported-fields").save()
    command = *QUAKELINE, "run", study.folder, "--cluster", cluster[0]
    with background(log := tmp_path / "run", *command, env=api) as run:
        assert run.wait(600) == 0, log.read_text()
    done = study.command("verify", "--tolerance", 0)
    assert done.returncode == 0, done.stderr


def test_with_every_worker_killed_the_run_fails_in_time(cluster, api, study, tmp_path):
    address, client, workers = cluster
    command = *QUAKELINE, "run", study.with_line_loss().save().folder, "--cluster", address
    env = api | {"QUAKELINE_CLUSTER_PATIENCE_S": "3"}
    for worker in workers:  # or so small a study could end between two looks
        os.kill(worker.pid, signal.SIGSTOP)
    with background(log := tmp_path / "run", *command, env=env) as run:
        until(lambda: any(client.processing().values()) or run.poll() is not None)
        for worker in workers:
            os.kill(worker.pid, signal.SIGKILL)
        assert run.wait(120) == 1, log.read_text()
    assert (
        f"error: The cluster at {address} failed: it has had no workers for 3 s" in log.read_text()
    )
    assert study.statuses() == ["failed"]
    assert study.refresh().reused()["rail"]
