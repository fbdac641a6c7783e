"""Fetch a dataset that a study names by URL: whole, or not at all."""

import logging
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from email.message import Message
from email.utils import parsedate_to_datetime
from pathlib import PurePosixPath
from urllib.parse import quote, quote_plus, urlsplit

import httpx

from ..problems import InputError, Problem
from .files import File
from .limits import MOST_BYTES

_MOST_REDIRECTS = 10
_WORTH_RETRYING = (408, 425, 429, 500, 502, 503, 504)
_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
# A server that drips bytes never trips a time-out. Below this speed it is given up on.
_LEAST_BYTES_PER_S = 1000

# These log each address with its query, and each redirection, where a key may be.
for _library in ("httpx", "httpcore"):
    logging.getLogger(_library).setLevel(logging.WARNING)


@dataclass(frozen=True)
class Secrets:
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    query: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def forms(self) -> list[str]:
        """As a server might repeat them."""
        sent = (*(value.split()[-1] for value in self.headers.values()), *self.query.values())
        return [form for own in sent for form in (own, quote(own, safe=""), quote_plus(own))]

    def hidden_in(self, text: str) -> str:
        for form in self.forms:
            text = text.replace(form, "***")
        return text

    def appear_in(self, file: File) -> bool:
        """A few letters could be there by chance."""
        return any(f.encode() in file.data or f in file.path for f in self.forms if len(f) >= 8)


@dataclass(frozen=True)
class Download:
    file: File
    conditions: dict[str, str]  # headers that ask whether it has changed since
    counted: bool = True  # whether the server said where it ends


class _PassingError(Exception):
    """A failure that another try may not meet."""


def download(
    url: str, secrets: Secrets, timeout_s: float, retries: int, known: Download | None = None
) -> Download:
    """`known` is the last download, and comes back if the server says that it still stands."""
    shown = urlsplit(url)._replace(query="", fragment="").geturl()
    for attempt in range(retries + 1):
        time.sleep(min(2**attempt / 2, 30) if attempt else 0)
        try:
            with httpx.Client(timeout=timeout_s) as client:
                got = _get(client, url, shown, secrets, known)
                # With no length, a broken connection looks like the end. Two rarely break alike.
                if not got.counted and _get(client, url, shown, secrets).file.data != got.file.data:
                    raise _PassingError("two downloads differed, so one was cut short")
                return got
        except (httpx.HTTPError, httpx.InvalidURL, _PassingError) as error:
            cause = secrets.hidden_in(str(error) or type(error).__name__)
    tries = f" in {retries + 1} tries" if retries else ""
    raise InputError(Problem(shown, "", f"it could not be fetched{tries}: {cause}."))


def _get(
    client: httpx.Client, url: str, shown: str, secrets: Secrets, known: Download | None = None
) -> Download:
    first = httpx.URL(url).copy_merge_params(secrets.query) if secrets.query else httpx.URL(url)
    address = first
    for _ in range(_MOST_REDIRECTS):
        same_server = (address.scheme, address.netloc) == (first.scheme, first.netloc)
        headers = dict(secrets.headers) if same_server else {}
        # "Latest" may redirect to another file than last time, of which our dates say nothing.
        if known and address == first:
            headers |= known.conditions
        with client.stream("GET", address, headers=headers) as response:
            if response.next_request:
                address = response.next_request.url
                continue
            if response.status_code == httpx.codes.NOT_MODIFIED and known and address == first:
                return known
            if response.status_code == httpx.codes.OK:
                got = _received(response, shown, client.timeout.read or 0)
                if secrets.appear_in(got.file):
                    message = (
                        "the answer repeats a credential, as an error page may, so it is not kept."
                    )
                    raise InputError(Problem(shown, "", message))
                return got if address == first else replace(got, conditions={})
            answer = f"the server answered {response.status_code} {response.reason_phrase}"
            if response.status_code in _WORTH_RETRYING:
                raise _PassingError(answer)
            raise InputError(Problem(shown, "", secrets.hidden_in(f"{answer}.")))
    raise InputError(Problem(shown, "", "it redirects without end."))


def _received(response: httpx.Response, shown: str, timeout_s: float) -> Download:
    began, data, headers = time.monotonic(), bytearray(), response.headers
    for chunk in response.iter_bytes():
        data += chunk
        if len(data) > MOST_BYTES:
            raise InputError(Problem(shown, "", f"it is over {MOST_BYTES >> 30} GB."))
        if time.monotonic() - began > timeout_s + len(data) / _LEAST_BYTES_PER_S:
            raise _PassingError("the server is too slow")
    modified_at: datetime | None = None
    with suppress(ValueError):
        stated = parsedate_to_datetime(headers.get("last-modified", ""))
        modified_at = stated.astimezone(UTC).replace(tzinfo=None)
    return Download(
        File(_named(shown, headers), bytes(data), shown, modified_at),
        {ask: headers[given] for given, ask in _CONDITIONS.items() if given in headers},
        "content-length" in headers or "chunked" in headers.get("transfer-encoding", ""),
    )


def _named(shown: str, headers: httpx.Headers) -> str:
    """The suffix decides the format, and an address such as /download.php has none of use."""
    message = Message()
    message["content-disposition"] = headers.get("content-disposition", "")
    name = PurePosixPath(message.get_filename(""))
    useful = name.suffix and name.suffix.lower() != PurePosixPath(shown).suffix.lower()
    return f"{shown.rstrip('/')}/{name.name}" if useful else shown
