"""Choose a dataset's release, download it or let it settle, and note whether it is synthetic."""

from __future__ import annotations

import base64
import glob
import json
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import psutil

from .. import library
from ..labels import Label, Level, list_of, note_row
from ..problems import InputError, Problem
from ..readers import files, masking
from ..readers.files import DELIMITED_SUFFIXES, UNFINISHED, File
from ..readers.text import decode
from ..steps.datasets import Credentials, Dataset
from ..warehouse.storage import Archive
from .fingerprint import digest
from .hooks import Listener, Orchestrator, Task

if TYPE_CHECKING:
    from ..readers.download import Download, Secrets

_SETTLE_S = 5

_POLL_S = 0.2
_Stamps = dict[Path, tuple[int, int, int]]

# The word must be said of the data: 架空電車線 is a catenary, and a sleeper may be synthetic.
_SYNTHETIC = (
    r"(?<!not )(?<!non-)\b(synthetic|made[- ]up|fictional|dummy)"
    r"( (\w+ )?(data(set)?|values|figures|numbers|table|records|curves|example)\b"
    r'|(?= *([.,:;)"]|$))| (for|and|by)\b)',
    r"(架空|ダミー)(の|で|データ|値|(?=\s*([)）」。、,]|$)))|合成データ",
)
_WORDS = {
    "synthetic": f"(?m)(?:{'|'.join(_SYNTHETIC)})(?!.{{0,6}}で?は(ない|ありません))",
    "assumed": r"(?<!not )\bassumed\b|仮定値|仮の値|暫定値",
}
_MESSAGES = {
    "synthetic": Label(
        "synthetic_data", "Synthetic data, so the figures that rest on it are only an illustration."
    ),
    "assumed": Label(
        "assumed_data", "Assumed values, which are not from observation or a publication."
    ),
}


class Gathered(NamedTuple):
    files: list[File]
    notes: list[dict[str, object]]


def follows_releases(settings: Dataset) -> bool:
    return settings.url is not None or glob.has_magic(settings.path or "")


@dataclass(frozen=True)
class Gatherer:
    """Reads from disk or the network. With an archive and a memory, it downloads only changes."""

    listener: Listener = field(default_factory=Listener)
    orchestrator: Orchestrator = field(default_factory=Orchestrator)
    scheduled: bool = False
    archive: Archive | None = None
    memory: Path | None = None  # a folder for what servers said of their files

    def __call__(self, name: str, settings: Dataset, folder: Path) -> Gathered:
        entries = list(map(_from_library, settings.library or ()))
        if settings.path is not None:
            own = self._from_disk(name, settings, settings.path, folder)
            return Gathered([*own.files, *entries], own.notes)
        if entries:
            return Gathered(entries, [])
        self.listener.working(f"{name}: downloading")
        address = masking.split(str(settings.url))
        marker = str(address._replace(place=f"{address.place}{settings.marker}"))
        seal = (
            self._download(f"{name}{settings.marker}", marker, settings, is_marker=True)
            if settings.marker
            else None
        )
        found = [self._download(name, str(settings.url), settings)]
        if seal:
            _check_hashes(seal, found)
        return Gathered(found, [])

    def _from_disk(self, name: str, settings: Dataset, pattern: str, folder: Path) -> Gathered:
        paths, notes, marker = files.matches(folder, pattern), [], settings.marker
        if marker:
            paths = [path.rstrip("/") for path in paths if not path.endswith(marker)]
            marked = [path for path in paths if (folder / f"{path}{marker}").is_file()]
            if not marked:
                raise FileNotFoundError(f"no match of '{pattern}' has its '{marker}' file yet.")
            wanted = paths if settings.glob == "all" else paths[paths.index(marked[-1]) :]
            if unmarked := [path for path in wanted if path not in marked]:
                message = Label(
                    "release_unmarked",
                    "Not taken until its '{marker}' file comes: {paths}.",
                    marker=marker,
                    paths=list_of(unmarked),
                )
                notes.append(_note("warning", "release_unmarked", message, len(unmarked)))
            paths = marked
        if settings.glob != "all" and (older := paths[:-1]):
            paths = paths[-1:]
            advice = "" if settings.glob else Label("set_glob", " Set 'glob' to newest or all.")
            message = Label(
                "older_matches",
                "The newest match of '{pattern}' is read, and not {older}.{advice}",
                pattern=pattern,
                older=list_of(older),
                advice=advice,
            )
            notes.append(
                _note("info" if settings.glob else "warning", "older_matches", message, len(older))
            )

        files.check_size(
            folder, [part for path in paths for part in files.parts(folder, path)], pattern
        )
        settle_s = settings.settle_s
        if settle_s is None:
            settle_s = _SETTLE_S * (self.scheduled or follows_releases(settings))
        found: dict[str, File] = {}
        for path in paths:
            covered = _read_settled(
                folder,
                path,
                settle_s,
                settings.timeout_s,
                lambda: self.listener.working(f"{name}: waiting for its files to settle"),
            )
            if marker:
                _check_hashes(
                    File(path + marker, (folder / f"{path}{marker}").read_bytes()), covered
                )
            found |= {file.path: file for file in covered}
        return Gathered(list(found.values()), notes)

    def _download(self, name: str, url: str, settings: Dataset, is_marker: bool = False) -> File:
        from ..readers.download import try_download  # most studies need no httpx

        secrets = _secrets(settings.credentials or Credentials())
        file_name = f"{digest(masking.masked(url))}.json"
        remembered = self.memory / file_name if self.memory and not is_marker else None
        attempt = partial(try_download, url, secrets, settings.timeout_s, self._recall(remembered))
        got = self.orchestrator.download(
            Task("download", name), attempt, settings.retries, self.listener
        )
        if is_marker:  # it is no data, and goes by its address
            return replace(got.file, path=str(got.file.origin))
        if got.file.suffix == ".html":
            raise got.file.error("it holds a web page, not data. Does it need a login?")
        if remembered:
            file = got.file
            modified_at = file.modified_at and file.modified_at.isoformat()
            remembered.parent.mkdir(exist_ok=True)
            remembered.write_text(
                json.dumps([file.path, file.sha256, file.origin, modified_at, got.conditions])
            )
        return got.file

    def _recall(self, remembered: Path | None) -> Download | None:
        from ..readers.download import Download

        if remembered and self.archive:
            with suppress(OSError, ValueError, LookupError):
                path, sha256, origin, modified_at, conditions = json.loads(remembered.read_text())
                when = modified_at and datetime.fromisoformat(modified_at)
                return Download(File(path, self.archive.read(sha256), origin, when), conditions)
        return None


def _from_library(entry: str) -> File:
    if entry not in library.names():
        raise FileNotFoundError(library.not_found(entry))
    return File(f"{library.FOLDER}/{entry}.csv", library.content(entry), f"library:{entry}")


def _note(level: Level, code: str, message: Label, amount: int) -> dict[str, object]:
    return note_row(level, code, message, amount, "left_out" if level == "warning" else None)


def _check_hashes(marker: File, release: list[File]) -> None:
    if marker.suffix != ".sha256":
        return
    text = marker.data.replace(b"\0", b"").decode("latin-1").lower()  # PowerShell writes UTF-16
    listed = set(re.findall(r"(?<![0-9a-f])[0-9a-f]{64}(?![0-9a-f])", text))
    for file in release:
        if file.sha256 not in listed:
            raise file.error(f"its hash is not in {marker.path}. Is it cut short?")
    if listed - {file.sha256 for file in release}:
        raise marker.error("it lists a file that the release lacks.")


def _secrets(names: Credentials) -> Secrets:
    from ..readers.download import Secrets

    def value(variable: str) -> str:
        text = os.environ.get(variable, "").strip()
        if not text or not text.isprintable():
            cause = "holds a control character" if text else "is not set"
            raise InputError(Problem("", "", f"the environment variable {variable} {cause}."))
        return text

    headers = {header: value(variable) for header, variable in names.headers.items()}
    if names.bearer:
        headers["Authorization"] = f"Bearer {value(names.bearer)}"
    if names.user and names.password:
        login = f"{value(names.user)}:{value(names.password)}".encode()
        headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"
    if unfit := [header for header, text in headers.items() if not (header + text).isascii()]:
        raise InputError(Problem("", "", f"the header {unfit[0]} and its value must be ASCII."))
    return Secrets(headers, {key: value(variable) for key, variable in names.query.items()})


def _read_settled(
    folder: Path, path: str, settle_s: float, timeout_s: float, waiting: Callable[[], None]
) -> list[File]:
    """Read the files of `path`, once they have been still for `settle_s` and stay so while read."""
    began = still_since = time.monotonic()
    stamps = _stamps(folder, path)
    while True:
        # The change time is used since copying can keep the time of modification. Our own watch
        # serves too, since a file server's clock may be ahead of ours.
        changed_s = max((max(times) for _, *times in stamps.values()), default=0) / 1e9
        still_s = max(time.time() - changed_s, time.monotonic() - still_since)
        busy = _being_written(stamps) if settle_s and still_s >= settle_s else None
        found = None
        if still_s >= settle_s and not busy:
            found = [_read(folder, part) for part in files.parts(folder, path)]
        else:
            waiting()
            time.sleep(_POLL_S)
        if (now := _stamps(folder, path)) != stamps:
            stamps, still_since = now, time.monotonic()
        elif found:
            return found
        if time.monotonic() - began > settle_s + timeout_s:
            sign = f"'{busy.name}' is still being written" if busy else "it is still changing"
            message = f"after {timeout_s:g} s {sign}, so it was not taken."
            raise InputError(Problem(path, "", message))


def _read(folder: Path, path: str) -> File:
    full = folder / path
    modified_at = datetime.fromtimestamp(full.stat().st_mtime, UTC).replace(tzinfo=None)
    return File(path, full.read_bytes(), str(full.resolve()), modified_at)


def _stamps(folder: Path, path: str) -> _Stamps:
    """Hidden files count, since rsync writes under a hidden name."""
    full = folder / path
    watched = (
        full.rglob("*") if full.is_dir() else (folder / part for part in files.parts(folder, path))
    )
    stamps = {}
    for file in (full, *watched):
        try:
            status = file.stat()
        except FileNotFoundError:  # renamed a moment ago; the next look will see where to
            continue
        stamps[file] = status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return stamps


def _being_written(paths: Iterable[Path]) -> Path | None:
    """A stalled copy looks still, but for its name or, on Linux, its open descriptor."""
    processes = psutil.process_iter(["open_files"]) if psutil.LINUX else ()
    open_for_writing = {
        Path(opened.path)
        for process in processes
        for opened in process.info["open_files"] or ()  # None for another account's
        if opened.mode != "r"
    }
    for file in paths:
        held = file.resolve() in open_for_writing and file.suffix != ".swp"  # not an editor's
        if held or file.name.lower().endswith(UNFINISHED):
            return file
    return None


def synthetic_data_notes(settings: Dataset, files: Sequence[File]) -> list[dict[str, object]]:
    own = [file for file in files if not settings.is_entry(file.path)]  # entries have their notes
    titles = "" if settings.basis else "\n".join(line for file in own for line in _comments(file))
    said = (basis for basis, words in _WORDS.items() if re.search(words, titles, re.IGNORECASE))
    basis = settings.basis if settings.basis else str(next(said, "real"))
    if basis == "real":
        return []
    return [note_row("assumption", f"{basis}_data", _MESSAGES[basis], caveat="assumed")]


def _comments(file: File) -> Iterator[str]:
    """Yield the comment lines that a text file begins with."""
    if file.suffix in DELIMITED_SUFFIXES and (
        top := re.match(rb'(\xef\xbb\xbf)?("?#[^\n]*\n)+', file.data[:8192])
    ):
        with suppress(InputError):
            yield from decode(File(file.path, top[0]))[0].splitlines()
