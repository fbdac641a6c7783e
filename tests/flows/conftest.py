import os
from contextlib import ExitStack
from unittest import mock

import pytest

from quakeline.flows.server import own_server


@pytest.fixture(scope="session")
def api(tmp_path_factory):
    """Settings that point at a real Prefect server on loopback."""
    state = tmp_path_factory.mktemp("prefect")
    with ExitStack() as stack:
        with mock.patch.dict(os.environ):
            server = stack.enter_context(own_server(state, standing=True))
            settings = {name: os.environ[name] for name in ("PREFECT_API_URL", "PREFECT_HOME")}
        server.wait()
        yield settings
