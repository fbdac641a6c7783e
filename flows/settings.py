"""Which Prefect server the user's settings name, and whether it lets us in."""

import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from ..problems import OperationError
from ..readers.masking import masked, masked_within

_URL, _KEY, _AUTH_STRING = "PREFECT_API_URL", "PREFECT_API_KEY", "PREFECT_API_AUTH_STRING"
_ASK = "from prefect.settings import get_current_settings as s; print('\\n', s().api.url or '')"
# What a file must hold to have any say in the address.
_SIGNS = {
    ".env": r"prefect_(api_url|profiles_path)",
    "prefect.toml": r"url|profiles_path",
    "pyproject.toml": r"tool\W+prefect|^\s*prefect\s*[.=]",
}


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
    """The first that has the setting, in Prefect's order."""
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
