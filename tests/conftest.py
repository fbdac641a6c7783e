import gc
import os
from functools import cache

import pytest
from unattended import SECRET, Agency, Hook, atom, listening

from publisher import publishing
from quakeline import api
from support import UNCONFIGURED, Study, in_this_process

for _name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[_name]
os.environ.update(UNCONFIGURED)
# The libraries' objects live for ever, and searching them for garbage only takes time.
gc.set_threshold(50_000, 20, 20)

# A test that asks for one of these fixtures gets that mark.
_MARKS = {"example": "slow", "browse": "slow", "api": "system", "guarded": "system"}


def pytest_collection_finish():
    gc.freeze()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture go to one worker, so that it is made once."""
    for item in items:
        for name in _MARKS.keys() & set(item.fixturenames):
            item.add_marker(_MARKS[name])
        shared = [name for name in ("example", "api") if name in item.fixturenames]
        item.add_marker(pytest.mark.xdist_group(shared[0] if shared else item.module.__name__))


@pytest.fixture
def study(tmp_path, tmp_path_factory, request):
    """Its `compute` reuses the steps that other tests computed, unless the test patches code."""
    steps = tmp_path_factory.getbasetemp() / "steps"
    return Study(tmp_path / "study", steps=None if "monkeypatch" in request.fixturenames else steps)


@pytest.fixture
def publishers(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with publishing() as servers:
        yield servers


@pytest.fixture
def agency(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with listening(Agency, pages={"/feed": atom([])}, asked=[], links=[]) as server:
        yield server


@pytest.fixture
def hook(monkeypatch):
    """The variables HOOK and BEAT hold its addresses."""
    with listening(Hook, status=200, statuses=[], heard=[], refused=[], beats=[]) as server:
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("HOOK", f"{server.url}/{SECRET}")
        monkeypatch.setenv("BEAT", f"{server.url}/beat")
        yield server


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """A bundled study, published once. Only read it."""

    @cache
    def published(name):
        study = Study(tmp_path_factory.mktemp("example") / f"地域 {name}")
        assert in_this_process("init", name, study.folder).returncode == 0
        return study.refresh()

    return published


@pytest.fixture(scope="session")
def example_report(example):
    """The path of a bundled study's report, written once."""

    @cache
    def written(name, language="en"):
        folder = example(name).folder
        return api.load(folder).report(folder.with_name(f"{language}.html"), language)

    return written
