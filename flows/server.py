"""Find the Prefect server that the user's settings name, or start one of our own on loopback.

Ours lasts for one run, or for `serve`. It is started here, and not left to Prefect's client, so
that it can start while we import, and so that it ends with its parent even if that is killed.
"""

import json
import os
import re
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ..engine.lock import is_held
from ..problems import OperationError
from ..readers.masking import masked, masked_within
from .processes import stop_child

_URL, _KEY, _AUTH_STRING = "PREFECT_API_URL", "PREFECT_API_KEY", "PREFECT_API_AUTH_STRING"
_ASK = "from prefect.settings import get_current_settings as s; print('\\n', s().api.url or '')"
# What a file must hold to have any say in the address.
_SIGNS = {
    ".env": r"prefect_(api_url|profiles_path)",
    "prefect.toml": r"url|profiles_path",
    "pyproject.toml": r"tool\W+prefect|^\s*prefect\s*[.=]",
}

_STARTUP_LIMIT_S = 120
_ADDRESS = "served_api.txt"
_TEMPORARY = {
    "PREFECT_UI_ENABLED": "false",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # which would import every plug-in
}
# What is meant for another server. Set like this, they override Prefect's files too.
_NO_LOGIN = {
    "PREFECT_API_KEY": "",
    "PREFECT_API_AUTH_STRING": "",
    "PREFECT_CLIENT_CUSTOM_HEADERS": "{}",
}
# The server takes even an empty login for one, so it must not see these at all.
_NOT_FOR_OURS = (
    "PREFECT_SERVER_API_AUTH_STRING",
    "PREFECT_SERVER_API_BASE_PATH",
    "PREFECT_PROFILE",
)
_SERVER_SETTINGS = {
    # With the defaults, task runs are recorded so late that a short flow's are lost.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_READ_BATCH_SIZE": "200",
    # Prefect rounds this down to whole seconds, and at 0 spins a core for the whole run.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}
_IMPORTING = threading.Lock()
_spare: list[subprocess.Popen[bytes]] = []


def names_a_server() -> bool:
    """Prefect is asked in a process of its own, since it keeps what it finds on being imported."""
    if _URL in os.environ:  # which overrides every file, even if empty
        return bool(os.environ[_URL])
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    profiles = os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml"
    signs = {**_SIGNS, str(profiles): _URL}
    if "PREFECT_PROFILE" not in os.environ and not any(map(_may_hold, signs, signs.values())):
        return False
    done = subprocess.run(
        [sys.executable, "-P", "-c", _ASK], capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        lines = [line for line in done.stderr.splitlines() if re.match(r"[\w.]+Error\b", line)]
        cause = masked_within("".join(lines[-1:]).partition(": ")[2])
        raise OperationError(f"Prefect can't read its settings: {cause}")
    print(done.stderr, end="", file=sys.stderr)  # as when the profile named is not there
    return bool(done.stdout.splitlines()[-1].strip())


def _may_hold(file: str, sign: str) -> bool:
    with suppress(OSError):
        path = Path(file)
        return path.is_fifo() or bool(re.search(sign.encode(), path.read_bytes(), re.I | re.M))
    return False


def check_server() -> None:
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.settings import get_current_settings

    api = get_current_settings().api
    server = f"The Prefect server at {masked(api.url or '')} ({_URL}, from {_source('url')})"
    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)  # the health check needs no login
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
        if status not in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            cause = f"it answered {status}" if status else masked_within(str(error))
            raise OperationError(
                f"{server} can't be reached: {cause}. Start it, or set {_URL} to nothing to have "
                "one started."
            ) from None
        if api.auth_string:  # which Prefect sends in place of a key
            refused = f"the login in {_AUTH_STRING}, from {_source('auth_string')}"
        elif api.key:
            refused = f"the key in {_KEY}, from {_source('key')}"
        else:
            refused = "a request with no login"
        raise OperationError(
            f"{server} refused {refused} ({status}). Set {_AUTH_STRING} to the user:password of a "
            f"server of your own, or {_KEY} alone to a key for Prefect Cloud."
        ) from None


def _source(field: str) -> str:
    """Name the place that a setting comes from, looking in Prefect's order."""
    from dotenv import dotenv_values
    from prefect.context import get_settings_context
    from prefect.settings import sources
    from prefect.settings.models.api import APISettings

    name = f"PREFECT_API_{field.upper()}"
    if name in map(str.upper, os.environ):
        return "the environment"
    for file, has in (
        (".env", name in map(str.upper, dotenv_values(".env"))),
        ("prefect.toml", field in sources.PrefectTomlConfigSettingsSource(APISettings)()),
        ("pyproject.toml", field in sources.PyprojectTomlConfigSettingsSource(APISettings)()),
    ):
        if has:
            return str(Path(file).resolve())
    profiles = sources.ProfileSettingsTomlLoader(APISettings).profiles_path
    return f"the profile '{get_settings_context().profile.name}' in {profiles}"


class Server:
    def __init__(self, process: subprocess.Popen[bytes], log: Path) -> None:
        assert process.stdout is not None
        self._process, self._log = process, log
        self.port = int(process.stdout.readline() or 0)
        self.address = f"http://127.0.0.1:{self.port}"

    def wait(self) -> None:
        deadline = time.monotonic() + _STARTUP_LIMIT_S
        while self._process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if self.port and probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.05)
        raise self._error("did not start")

    def check(self) -> None:
        if self._process.poll() is not None:
            raise self._error("has stopped")

    def _error(self, what: str) -> OperationError:
        last = "".join(self._log.read_text(errors="replace").strip().splitlines()[-1:])
        return OperationError(f"Prefect's server {what}. {self._log} ends: {last or 'empty'}")


def _spawn() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", f"{__package__}.server_process"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # until it is told where its log is
        start_new_session=True,  # so that Ctrl-C leaves it up to hear that the run was stopped
    )


@contextmanager
def head_start() -> Iterator[None]:
    """Have a server's process import its libraries while a run finds out whether it needs one.

    Until `own_server` takes it, it writes nothing and opens no port.
    """
    if not os.environ.get("PREFECT_API_URL"):
        _spare.append(_spawn())
    try:
        yield
    finally:
        while _spare:
            with _spare.pop() as unused:
                unused.kill()


@contextmanager
def own_server(
    state: Path, standing: bool = False, port: int = 0, meanwhile: Callable[[], None] = lambda: None
) -> Iterator[Server]:
    """Start a server, and point this process at it. Enter before Prefect is imported.

    A standing server also runs schedules and automations, and has Prefect's web pages.
    `meanwhile` is called while it starts, and must not import Prefect either.
    """
    home = Path(os.environ.get("PREFECT_HOME") or state / "prefect").expanduser().resolve()
    inherited = {
        key: value for key, value in os.environ.items() if key.upper() not in _NOT_FOR_OURS
    }
    inherited |= {"PREFECT_HOME": str(home), "PREFECT_PROFILES_PATH": str(state / "no-profiles")}
    before = {name: os.environ.get(name) for name in ("PREFECT_API_URL", *_NO_LOGIN)}
    log = (state / "prefect.log").resolve()
    settings = {"PREFECT_UI_STATIC_DIRECTORY": str(state / "pages")} if standing else _TEMPORARY
    asked = {"log": str(log), "port": port, "standing": standing}
    asked["folder"] = str(state)  # away from any .env or prefect.toml
    asked["environment"] = inherited | _NO_LOGIN | _SERVER_SETTINGS | settings
    log.write_bytes(b"")
    process = _spare.pop() if _spare else _spawn()
    try:
        assert process.stdin is not None
        process.stdin.write(json.dumps(asked).encode() + b"\n")
        process.stdin.flush()
        meanwhile()
        server = Server(process, log)
        _point_at(f"{server.address}/api", state)
        yield server
    finally:
        for name, value in before.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value
        stop_child(process)


def _point_at(api: str, state: Path) -> None:
    """Point Prefect's client at a server of ours, on loopback, which no proxy can reach."""
    if not os.environ.get("PREFECT_HOME"):
        os.environ["PREFECT_HOME"] = str(state / "prefect")
        if "PREFECT_PROFILES_PATH" not in os.environ:
            os.environ.pop("PREFECT_PROFILE", None)  # it is not in this home
    os.environ.update(_NO_LOGIN, PREFECT_API_URL=api)
    os.environ["PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED"] = "false"  # it is this very Prefect
    for name in ("no_proxy", "NO_PROXY"):
        os.environ[name] = ",".join(filter(None, [os.environ.get(name), "127.0.0.1"]))


@contextmanager
def serving(state: Path) -> Iterator[Path]:
    """Claim a warehouse for `serve`. Yields the file in which to leave its server's address."""
    try:
        claim = FileLock(state / "serve.lock").acquire(timeout=2)
    except Timeout:
        raise OperationError("'quakeline serve' is already running on this warehouse.") from None
    with claim:
        (state / _ADDRESS).write_text("")
        yield state / _ADDRESS


def has_standing_server(state: Path) -> bool:
    """Say whether Prefect's settings name a server or `serve` has one up; if that, point at it."""
    if names_a_server():
        return True
    if is_held(state / "serve.lock") and (api := (state / _ADDRESS).read_text()):
        _point_at(api, state)
        return True
    return False


@contextmanager
def importing_prefect() -> Iterator[None]:
    """Import Prefect within this. Two threads can't do so at once, and its log must be quiet."""
    with _IMPORTING:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        yield
