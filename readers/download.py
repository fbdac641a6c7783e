"""Fetch a dataset that a study names by URL, whole or not at all, and name it for its format."""

import base64
import io
import logging
import re
import ssl
import time
import zipfile
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from email.message import Message
from email.utils import parsedate_to_datetime
from functools import cache
from pathlib import PurePosixPath
from urllib.parse import unquote_to_bytes

import httpx

from ..problems import InputError, Problem
from ..retrying import Backoff
from . import masking
from .archives import GZIP_START, gunzip
from .files import File
from .limits import MOST_BYTES

LONGEST_WAIT_S = 300
BACKOFF = Backoff(1, 30)
_MOST_REDIRECTS = 10
_WORTH_RETRYING = (408, 425, 429, 500, 502, 503, 504)
# Servers also put words such as "none" and "UTF-8" in Content-Encoding, so only these are refused.
_UNASKED_CODINGS = re.compile("deflate|br|zstd|compress|dcb|dcz|aes128gcm")
_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
# A server that drips bytes never trips a time-out. Below this speed it is given up on.
_LEAST_BYTES_PER_S = 1000

_HEAD_BYTES = 2**16
_TEXT = (".csv", ".tsv", ".txt", ".json", ".geojson", ".xml", ".osm", ".tntp", ".at2")
_BINARY = (
    *(".zip", ".tar", ".tgz", ".xlsx", ".xlsm", ".xls", ".parquet", ".geoparquet"),
    *(".gpkg", ".fgb", ".shp", ".tif", ".tiff", ".pbf"),
)
_PROGRAMS = re.compile(r"(\.(php\d?|as[phm]x?|ashx|jsp|cgi|pl|py|do|action|cfm|html?|\d+))?")
_SIGNATURES = {
    rb"PK\x03\x04": ".zip",
    rb"PAR1[\x15\x19]": ".parquet",
    rb"SQLite format 3\0": ".gpkg",
    rb"fgb\x03": ".fgb",
    rb"II[*+]\0|MM\0[*+]": ".tif",
    rb"\xd0\xcf\x11\xe0": ".xls",
    rb"\0.{5}OSMHeader": ".pbf",
    rb".{257}ustar[\0 ][0 ]": ".tar",
}
_OPENINGS = {
    rb"(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)\b": ".html",
    rb"<number of ": ".tntp",
    rb"<(\?xml|!--|[\w:.-]+(\s+[\w:]+=|>\s*<))": ".xml",
    rb"\{\s*\"|\[\s*[\[{]": ".json",
}
_MEDIA = {"text/csv": ".csv", "application/csv": ".csv", "text/tab-separated-values": ".tsv"}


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
    """A download failed in a way that may pass, though not within `wait_s`. The text has no key."""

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
    """The context is made once, or each poll of a feed would hold a megabyte until collected."""
    return httpx.create_ssl_context()


def may_pass(error: object) -> bool:
    return isinstance(error, PassingError) and error.can_be_waited_out


def with_retries(
    attempt: Callable[[], Download], retries: int, wait: Callable[[float], None]
) -> Download:
    """Retry a download for a command that runs no flow, and so has no Prefect to do it."""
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
    """Try once. Raise PassingError if another try may help, and InputError if not.

    `known` is the last download, and comes back if the server says that it still stands.
    """
    fetch = _Fetch(url, secrets)
    try:
        headers = {"Accept-Encoding": "gzip"}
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
        parts = masking.split(url)
        self.shown = parts.bare
        self._url, self._query = url.strip(), secrets.query
        if parts.login:
            user, _, password = parts.login[:-1].partition(":")
            login = base64.b64encode(unquote_to_bytes(f"{user}:{password}")).decode()
            secrets = replace(
                secrets, headers={"Authorization": f"Basic {login}", **secrets.headers}
            )
        self._headers = secrets.headers
        self._keys = [*secrets.values, *masking.keys_in(url)]
        self._hidden = [*secrets.values, *masking.values_in(url)]

    def hidden_in(self, text: str) -> str:
        return masking.without(self._hidden, masking.masked_within(text))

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
                    self._hidden += masking.values_in(str(address))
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
        sent, data = self._body(response, timeout_s)
        if masking.repeats(self._keys, data):
            raise self.refusal(
                "the answer repeats a credential, as an error page may, so it is not kept."
            )
        disposition = Message()
        disposition["content-disposition"] = headers.get("content-disposition", "")
        offered = masking.without(masking.distinctive(self._hidden), disposition.get_filename(""))
        stated = _stated_name(self.shown, offered)
        # Many servers call a .gz file's own packing an encoding. Its published hash is of that.
        if stated.lower().endswith((".gz", ".tgz")) and not data.startswith(GZIP_START):
            data = sent
        path = _named_by_content(stated, response.url.path, headers.get("content-type", ""), data)
        modified_at = _time(headers.get("last-modified", ""))
        file = File(path, data, self.shown, modified_at and modified_at.replace(tzinfo=None))
        conditions = {
            ask: headers[given]
            for given, ask in _CONDITIONS.items()
            if given in headers and not masking.repeats(self._hidden, headers[given].encode())
        }
        chunked = "chunked" in headers.get("transfer-encoding", "").lower()
        return Download(file, conditions, "content-length" in headers or chunked)

    def _body(self, response: httpx.Response, timeout_s: float) -> tuple[bytes, bytes]:
        """Return it as sent and as unpacked. httpx would miss a cut, and a second gzip member."""
        coding = response.headers.get("content-encoding", "").lower()
        if _UNASKED_CODINGS.search(coding):
            raise self.refusal(f"it came packed as {coding}, which was not asked for.")
        too_large = self.refusal(f"it is over {MOST_BYTES >> 30} GB.")
        began, held = time.monotonic(), bytearray()
        for chunk in response.iter_raw():
            held += chunk
            if len(held) > MOST_BYTES:
                raise too_large
            if time.monotonic() - began > timeout_s + len(held) / _LEAST_BYTES_PER_S:
                raise PassingError(self.shown, "the server is too slow")
        sent = bytes(held)
        if "gzip" not in coding:
            return sent, sent
        try:  # To the gzip module, no bytes at all are an empty file. Half a header is not.
            data = gunzip(sent or GZIP_START, MOST_BYTES)
        except (EOFError, OSError, zlib.error):
            raise PassingError(self.shown, "its gzip encoding is cut short or damaged") from None
        if data is None:
            raise too_large
        return sent, data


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


def _stated_name(address: str, offered: str) -> str:
    """Name a download by its address, or by the name `offered` in Content-Disposition."""
    name = PurePosixPath(offered.replace("\\", "/"))
    suffix = name.suffix.lower()
    useful = not _PROGRAMS.fullmatch(suffix) and suffix != PurePosixPath(address).suffix.lower()
    return f"{address.rstrip('/')}/{name.name}" if useful else address


def _named_by_content(stated: str, final_path: str, media_type: str, data: bytes) -> str:
    """Give a download its format's suffix, by its bytes, its last address or its media type."""
    name = PurePosixPath(stated).name
    inner, final = (
        re.sub(r"(?i)\.gz$", "", path_text) for path_text in (name, final_path.partition(";")[0])
    )
    packed = data.startswith(GZIP_START)
    if packed:
        if name.lower().endswith((".tgz", ".tar", ".tar.gz")):
            return stated
        with suppress(zlib.error):  # its reader says what is wrong
            data = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(data, _HEAD_BYTES)
    inner_path = PurePosixPath(inner)
    suffix = _suffix(
        inner_path.suffix.lower(), PurePosixPath(final).suffix.lower(), media_type, data
    )
    fitting = (
        inner if suffix == inner_path.suffix.lower() else inner_path.stem + suffix
    ) + ".gz" * packed
    return stated if fitting.lower() == name.lower() else f"{stated.rstrip('/')}/{fitting}"


def _suffix(stated_suffix: str, final: str, media_type: str, data: bytes) -> str:
    if stated_suffix in _BINARY:
        return stated_suffix
    if binary := _first(_SIGNATURES, data[:_HEAD_BYTES], re.DOTALL):
        return ".xlsx" if binary == ".zip" and _is_workbook(data) else binary
    if stated_suffix in _TEXT:
        return stated_suffix
    text = data[:_HEAD_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    opening = _first(_OPENINGS, text, re.IGNORECASE)
    if opening or final in _TEXT:
        return opening or final
    if media := _MEDIA.get(media_type.partition(";")[0].strip().lower()):
        return media
    # A strong-motion record has a suffix of its own, such as .NS, and is known by its content.
    delimited = re.match(rb"[^\n]*[,;\t]", text)
    return ".csv" if delimited or _PROGRAMS.fullmatch(stated_suffix) else stated_suffix


def _first(patterns: dict[bytes, str], head: bytes, flags: int) -> str:
    return next(
        (suffix for pattern, suffix in patterns.items() if re.match(pattern, head, flags)), ""
    )


def _is_workbook(data: bytes) -> bool:
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
        return "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
    return False
