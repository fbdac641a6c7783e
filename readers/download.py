"""Fetch a dataset that a study names by URL: whole, or not at all."""

import base64
import logging
import re
import ssl
import time
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from email.message import Message
from email.utils import parsedate_to_datetime
from functools import cache
from urllib.parse import unquote_to_bytes

import httpx

from ..problems import InputError, Problem
from ..retrying import Backoff
from . import addresses, content_coding, naming
from .files import File
from .limits import MOST_BYTES

LONGEST_WAIT_S = 300
BACKOFF = Backoff(1, 30)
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
    def values(self) -> list[str]:
        return [*(value.split()[-1] for value in self.headers.values()), *self.query.values()]


@dataclass(frozen=True)
class Download:
    file: File
    conditions: dict[str, str]  # headers that ask whether it has changed since
    counted: bool = True  # whether the server said where it ends


class PassingError(Exception):
    """A failure that another try may not meet. None may be made for `wait_s`. It holds no key."""

    def __init__(self, address: str, cause: str, wait_s: float = 0) -> None:
        super().__init__(address, cause, wait_s)
        self.address, self.cause, self.wait_s = address, cause, wait_s

    def __str__(self) -> str:
        return f"{self.address}: {self.cause}"

    @property
    def can_be_waited_out(self) -> bool:
        return self.wait_s <= LONGEST_WAIT_S

    def given_up(self, tries: int) -> InputError:
        message = f"it could not be fetched{f' in {tries} tries' * (tries > 1)}: {self.cause}"
        if self.wait_s:
            message += ", and asked for a wait"
        # No figure, which would make each scheduled run's failure look new.
        if not self.can_be_waited_out:
            message += f" of over {LONGEST_WAIT_S // 60} minutes. Run it again later"
        return InputError(Problem(self.address, "", f"{message}."))


@cache
def trusted() -> ssl.SSLContext:
    """Made once, or each poll of a feed would hold a megabyte until garbage is collected."""
    return httpx.create_ssl_context()


def may_pass(error: object) -> bool:
    return isinstance(error, PassingError) and error.can_be_waited_out


def with_retries(
    attempt: Callable[[], Download], retries: int, wait: Callable[[float], None]
) -> Download:
    """For a command that runs no flow, and so has no Prefect to try again."""
    waits: list[float] = []

    def sleep(wait_s: float) -> None:
        waits.append(wait_s)
        wait(wait_s)

    try:
        return BACKOFF.retried(attempt, retries, may_pass, sleep)
    except PassingError as error:
        raise error.given_up(len(waits) + 1) from None


def try_download(
    url: str, secrets: Secrets, timeout_s: float, known: Download | None = None
) -> Download:
    """One try, which raises PassingError or, if another is of no use, InputError.

    `known` is the last download, and comes back if the server says that it still stands.
    """
    fetch = _Fetch(url, secrets)
    try:
        headers = {"Accept-Encoding": content_coding.ACCEPTED}
        with httpx.Client(timeout=timeout_s, headers=headers, verify=trusted()) as client:
            got = fetch.get(client, known)
            # With no length, a broken connection looks like the end. Two rarely break alike.
            if not got.counted and fetch.get(client).file.data != got.file.data:
                raise PassingError(fetch.shown, "two downloads differed, so one was cut short")
    except (httpx.InvalidURL, UnicodeError):  # whose words quote it
        failure: Exception = fetch.refusal(
            "it is not a valid address. In a password, write / ? and # as %2F, %3F and %23."
        )
    except httpx.HTTPError as error:
        failure = PassingError(fetch.shown, fetch.hidden_in(str(error) or type(error).__name__))
    else:
        # A server may name each copy after the hour, and that is no new release.
        if known and (known.file.suffix, known.file.data) == (got.file.suffix, got.file.data):
            return replace(got, file=replace(got.file, path=known.file.path))
        return got
    raise failure  # out here it has no context, in which a traceback would show the address


class _Fetch:
    def __init__(self, url: str, secrets: Secrets) -> None:
        parts = addresses.split(url)
        self.shown = parts.bare
        self._url, self._query = url.strip(), secrets.query
        if parts.login:
            user, _, password = parts.login[:-1].partition(":")
            login = base64.b64encode(unquote_to_bytes(f"{user}:{password}")).decode()
            secrets = replace(
                secrets, headers={"Authorization": f"Basic {login}", **secrets.headers}
            )
        self._headers = secrets.headers
        self._keys = [*secrets.values, *addresses.keys_in(url)]
        self._hidden = [*secrets.values, *addresses.values_in(url)]

    def hidden_in(self, text: str) -> str:
        return addresses.without(self._hidden, addresses.masked_within(text))

    def refusal(self, message: str) -> InputError:
        return InputError(Problem(self.shown, "", message))

    def get(self, client: httpx.Client, known: Download | None = None) -> Download:
        first = httpx.URL(self._url).copy_with(userinfo=b"")
        address = first = first.copy_merge_params(self._query) if self._query else first
        for _ in range(_MOST_REDIRECTS):
            same_server = (address.scheme, address.netloc) == (first.scheme, first.netloc)
            headers = dict(self._headers) if same_server else {}
            # "Latest" may redirect to another file than last time, of which our dates say nothing.
            if known and address == first:
                headers |= known.conditions
            with client.stream("GET", address, headers=headers) as response:
                status = response.status_code
                if response.next_request:
                    address = response.next_request.url
                    self._hidden += addresses.values_in(str(address))
                    continue
                if status == httpx.codes.NOT_MODIFIED and known and address == first:
                    return known
                if status == httpx.codes.OK:
                    got = self._received(response, client.timeout.read or 0)
                    return got if address == first else replace(got, conditions={})
                answer = f"the server answered {status} {self.hidden_in(response.reason_phrase)}"
                if status in _WORTH_RETRYING:
                    raise PassingError(self.shown, answer, asked_wait_s(response.headers))
                raise self.refusal(f"{answer}.")
        raise self.refusal("it redirects without end.")

    def _received(self, response: httpx.Response, timeout_s: float) -> Download:
        headers = response.headers
        applied = content_coding.codings(headers.get("content-encoding", ""))
        sent, data = self._body(response, applied, timeout_s)
        if addresses.repeats(self._keys, data):
            raise self.refusal(
                "the answer repeats a credential, as an error page may, so it is not kept."
            )
        disposition = Message()
        disposition["content-disposition"] = headers.get("content-disposition", "")
        offered = addresses.without(addresses.telling(self._hidden), disposition.get_filename(""))
        stated = naming.stated_name(self.shown, offered)
        # Many servers call a .gz file's own packing an encoding. Its published hash is of that.
        packed_once = len(applied) == 1 and not data.startswith(content_coding.GZIP_START)
        if packed_once and "gzip" in applied[0] and stated.lower().endswith((".gz", ".tgz")):
            data = sent
        path = naming.named(stated, response.url.path, headers.get("content-type", ""), data)
        modified_at = _time(headers.get("last-modified", ""))
        file = File(path, data, self.shown, modified_at and modified_at.replace(tzinfo=None))
        conditions = {
            ask: headers[given]
            for given, ask in _CONDITIONS.items()
            if given in headers and not addresses.repeats(self._hidden, headers[given].encode())
        }
        chunked = "chunked" in headers.get("transfer-encoding", "").lower()
        return Download(file, conditions, "content-length" in headers or chunked)

    def _body(
        self, response: httpx.Response, applied: list[str], timeout_s: float
    ) -> tuple[bytes, bytes]:
        """As it was sent, and decoded."""
        began, held = time.monotonic(), bytearray()
        try:
            for chunk in response.iter_raw():
                held += chunk
                if len(held) > MOST_BYTES:
                    raise content_coding.TooLargeError
                if time.monotonic() - began > timeout_s + len(held) / _LEAST_BYTES_PER_S:
                    raise PassingError(self.shown, "the server is too slow")
            sent = bytes(held)
            return sent, content_coding.decoded(sent, applied, MOST_BYTES)
        except content_coding.TooLargeError:
            raise self.refusal(f"it is over {MOST_BYTES >> 30} GB.") from None
        except LookupError as error:
            raise self.refusal(f"it came packed as {error}, which was not asked for.") from None
        except zlib.error:
            cause = f"its {applied[-1]} encoding is cut short or damaged"
            raise PassingError(self.shown, cause) from None


def asked_wait_s(headers: httpx.Headers) -> float:
    """A date is measured by the server's own clock, if it gives that."""
    asked = headers.get("retry-after", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", asked):
        return float(asked)
    until, now = _time(asked), _time(headers.get("date", "")) or datetime.now(UTC)
    return max((until - now).total_seconds(), 0) if until else 0


def _time(text: str) -> datetime | None:
    with suppress(ValueError, OverflowError):
        stated = parsedate_to_datetime(text)
        return stated.astimezone(UTC) if stated.tzinfo else stated.replace(tzinfo=UTC)
    return None
