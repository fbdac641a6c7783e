"""Prefect's own settings, against a real server that wants a login."""

import subprocess
import sys

import httpx
import pytest

from support import UNCONFIGURED, background, environment, free_port, quakeline, until

LOGIN = "operator:s3cr3t"
FILES = {
    ".env": "PREFECT_API_URL={url}\nPREFECT_API_AUTH_STRING={login}\n",
    "prefect.toml": "[api]\nurl = '{url}'\nauth_string = '{login}'\n",
    "pyproject.toml": "[tool.prefect]\napi.url = '{url}'\napi.auth_string = '{login}'\n",
    ".prefect/profiles.toml": "active = 'work'\n[profiles.idle]\n[profiles.work]\n"
    "PREFECT_API_URL = '{url}'\nPREFECT_API_AUTH_STRING = '{login}'\n",
}


def user(study, **settings):
    """Whose home is the study's folder, with nothing of Prefect's in the environment."""
    unset = {name: None for name, own in UNCONFIGURED.items() if not own or "PROFILES" in name}
    return unset | {"HOME": str(study.folder), "no_proxy": "127.0.0.1"} | settings


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    home, port = tmp_path_factory.mktemp("guarded"), free_port()
    url = f"http://127.0.0.1:{port}/api"

    def up():
        try:
            return httpx.get(f"{url}/health", trust_env=False).is_success
        except httpx.TransportError:
            return False

    env = {"PREFECT_HOME": str(home), "PREFECT_SERVER_API_AUTH_STRING": LOGIN}
    env |= {"PREFECT_UI_ENABLED": "false", "PREFECT_API_BLOCKS_REGISTER_ON_START": "false"}
    start = "server", "start", "--host", "127.0.0.1", "--port", port, "--no-services"
    with background(home / "log", sys.executable, "-m", "prefect", *start, env=env) as server:
        until(up, server)
        yield url


@pytest.mark.parametrize("file", FILES)
def test_each_file_names_the_server_and_a_refusal_names_the_file(guarded, study, file):
    study.write(file, FILES[file].format(url=guarded, login="operator:mistaken"))
    code = (
        "from quakeline.flows.server import *\n"
        "assert names_a_server()\ntry: check_server()\nexcept Exception as error: print(error)"
    )
    done = subprocess.run(
        [sys.executable, "-P", "-c", code],
        env=environment(**user(study)),
        cwd=study.folder,
        capture_output=True,
        text=True,
    )
    assert "refused the login in PREFECT_API_AUTH_STRING" in done.stdout, done.stderr
    assert done.stdout.count(str(study.folder / file)) == 2
    assert "mistaken" not in done.stdout


def test_a_run_is_refused_plainly_and_then_let_in_by_its_profile(guarded, study):
    study.with_loss_model().save()
    done = quakeline("run", study.folder, env=user(study, PREFECT_API_URL=guarded))
    assert done.returncode == 1
    assert "from the environment) refused a request with no login (401)" in done.stderr
    file = ".prefect/profiles.toml"
    study.write(file, FILES[file].format(url=guarded, login=LOGIN).replace("'work'", "'idle'"))
    done = quakeline("run", study.folder, env=user(study, PREFECT_PROFILE="work"), cwd=study.folder)
    assert done.returncode == 0, done.stderr
    run = study.value("select flow_run_id from audit.runs where run_id = 2")
    found = httpx.get(f"{guarded}/flow_runs/{run}", auth=tuple(LOGIN.split(":")), trust_env=False)
    assert found.json()["state_type"] == "COMPLETED"


@pytest.mark.system
def test_our_own_server_is_neither_sent_a_login_nor_made_to_want_one(study):
    study.write(".env", "PREFECT_API_KEY=s3cr3t\nPREFECT_SERVER_API_AUTH_STRING=a:b\n")
    study.write("prefect.toml", "api.auth_string = 'c:d'\nserver.api.auth_string = 'e:f'\n")
    code = (
        "from pathlib import Path\nfrom quakeline.flows.server import own_server\n"
        "with own_server(Path.cwd() / 'state') as server:\n"
        "    from prefect import get_client\n    server.wait()\n"
        "    with get_client(sync_client=True) as client:\n"
        "        answer = client.request('POST', '/flows/filter')\n"
        "        print(answer.status_code, answer.request.headers.get('authorization'))"
    )
    (study.folder / "state").mkdir()
    done = subprocess.run(
        [sys.executable, "-P", "-c", code],
        env=environment(**user(study, PREFECT_SERVER_API_AUTH_STRING="g:h")),
        cwd=study.folder,
        capture_output=True,
        text=True,
    )
    assert done.stdout == "200 None\n", done.stderr
