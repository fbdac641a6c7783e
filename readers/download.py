"""Fetch a dataset that a study names by URL."""

from urllib.parse import urlsplit

from ..problems import InputError, Problem
from .files import MOST_UNPACKED_BYTES, File

_TIMEOUT_S = 60


def download(url: str) -> File:
    import httpx  # most studies have no URL, and start sooner without it

    parts = urlsplit(url)
    shown = parts._replace(query="", fragment="").geturl()
    data = bytearray()
    try:
        with httpx.stream("GET", url, timeout=_TIMEOUT_S, follow_redirects=True) as response:
            if not response.is_success:
                reason = f"the server answered {response.status_code} {response.reason_phrase}."
                raise InputError(Problem(shown, "", reason))
            for chunk in response.iter_bytes():
                data += chunk
                if len(data) > MOST_UNPACKED_BYTES:
                    raise InputError(Problem(shown, "", "the download is too large."))
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise InputError(Problem(shown, "", f"it could not be fetched: {error}.")) from error
    return File(shown, bytes(data))
