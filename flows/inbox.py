"""Poll a feed, and keep each bulletin. What is noted on disk is never fetched twice, nor lost."""

import json
import re
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urljoin, urlsplit

from ..engine.study import Study
from ..problems import InputError, Problem
from ..readers import files
from ..readers.addresses import masked
from ..readers.bulletins import BULLETIN_SUFFIXES, Bulletin, OtherTelegram, read_bulletin
from ..readers.download import Download, PassingError, Secrets, try_download
from ..readers.feeds import Entry, read_feed
from ..readers.files import File
from ..writing import drafts

_TIMEOUT_S = 10
_LONGEST_PAUSE_S, _LONGEST_RETRY_S = 120, 3600
_OUTAGE_S = 300  # JMA's short feed holds at least ten minutes
_REMEMBERED_S = 45 * 86_400  # longer than any feed keeps an entry


def write_whole(path: Path, data: bytes) -> None:
    with drafts(path) as [draft]:
        draft.write_bytes(data)


def wait_s(every_s: float, failures: int, longest_s: float = _LONGEST_RETRY_S) -> float:
    return max(every_s, min(every_s * 2.0 ** min(failures - 1, 30), longest_s))


class Inbox:
    """`earthquakes` has a record for each, under the name of its folder, for a caller to add to."""

    def __init__(self, folder: Path, say: Callable[[str], None]) -> None:
        self._folder, self._say, self._ledger = folder, say, folder / "ledger.json"
        kept: dict[str, Any] = {}
        with suppress(OSError, ValueError):  # without it all is fetched again, and found unchanged
            kept = json.loads(self._ledger.read_bytes())
        self._entries: dict[str, dict[str, Any]] = kept.get("entries", {})
        self.earthquakes: dict[str, dict[str, Any]] = kept.get("earthquakes", {})
        for record in (*self._entries.values(), *self.earthquakes.values()):
            record.pop("retry_at", None)
        self._last: Download | None = None
        self._polled_at, self._failures, self._saved = 0.0, 0, b""
        self.next_poll = 0.0  # by time.monotonic
        self.faults = 0

    def save(self) -> None:
        data = json.dumps({"entries": self._entries, "earthquakes": self.earthquakes}).encode()
        if data != self._saved:
            write_whole(self._ledger, data)
            self._saved = data

    def folder(self, earthquake: str) -> Path:
        return self._folder / "earthquakes" / earthquake

    def bulletins(self, earthquake: str) -> list[Bulletin]:
        kept = sorted(p for p in self.folder(earthquake).glob("*") if p.suffix in BULLETIN_SUFFIXES)
        return [read_bulletin(File(path.name, path.read_bytes())) for path in kept]

    def shakemap(self, earthquake: str, bulletin: Bulletin) -> Path:
        """The folder of its files, which is there if it has any."""
        return self.folder(earthquake) / f"shakemap-{bulletin.file.sha256[:12]}"

    def poll(self, study: Study, matters: Callable[[Bulletin], bool]) -> None:
        """Only a USGS event that `matters` has its particulars fetched."""
        feed = study.header.feed
        assert feed
        self._study, self._feed, self._matters, pause_s = study, feed, matters, 0.0
        try:
            self._note(self._listed())
            if self._failures:
                self._say("The feed is back.")
            self._failures = 0
        except (InputError, OSError, PassingError) as error:
            if not self._failures:
                self._say(f"The feed can't be read, and will be tried again: {error}")
            self._failures, self.faults = self._failures + 1, self.faults + 1
            pause_s = getattr(error, "wait_s", 0)
        self.save()
        for entry in self._entries.values():
            if not (pause_s or entry.get("done")) and entry.get("retry_at", 0) <= time.time():
                pause_s = self._fetch(entry)
        self._forget()
        self.save()
        pause_s = max(pause_s, wait_s(feed.every_s, self._failures, _LONGEST_PAUSE_S))
        self.next_poll = time.monotonic() + pause_s

    def _address(self, key: str) -> str:
        written = self._study.file.content["feed"].get(key) or ""
        return str(getattr(written, "in_clear", written))

    def _listed(self) -> list[Entry]:
        if (
            self._feed.catch_up_url
            and time.time() - self._polled_at > _OUTAGE_S + self._feed.every_s
        ):
            try:
                longer = try_download(self._address("catch_up_url"), Secrets(), _TIMEOUT_S)
                self._note(read_feed(longer.file))
                self._polled_at = time.time()
            except (InputError, PassingError) as error:
                if not self._failures:
                    self._say(f"The longer feed can't be read, so some may be missed: {error}")
        if self._feed.url:
            got = try_download(self._address("url"), Secrets(), _TIMEOUT_S, self._last)
            entries = read_feed(replace(got.file, path=str(got.file.origin)))
            self._last = got
        elif (path := self._path).is_dir():
            kept = (p for p in sorted(path.iterdir()) if not files.is_hidden([p.name]))
            entries = [
                Entry(f"{p.name} {p.stat().st_size} {p.stat().st_mtime_ns}", p.name)
                for p in kept
                if p.suffix.lower() in BULLETIN_SUFFIXES
            ]
        else:
            entries = read_feed(File(str(self._feed.path), path.read_bytes()))
        self._polled_at = time.time()
        return entries

    @property
    def _path(self) -> Path:
        return self._study.file.path.parent / Path(str(self._feed.path)).expanduser()

    def _note(self, entries: list[Entry]) -> None:
        today = time.time() // 86_400 * 86_400  # so that a quiet poll writes nothing
        for entry in entries:
            record = {"link": entry.link, "summary": entry.summary}
            self._entries.setdefault(entry.id, record)["listed_at"] = today

    def _fetch(self, entry: dict[str, Any]) -> float:
        """The pause that the server asks for."""
        try:
            self._take(entry)
        except OtherTelegram:
            pass
        except (InputError, OSError, PassingError) as error:
            entry["failures"], self.faults = entry.get("failures", 0) + 1, self.faults + 1
            entry["retry_at"] = time.time() + wait_s(self._feed.every_s, entry["failures"])
            if entry.get("error") != str(error):
                self._say(f"An entry can't be read, and will be tried again: {error}")
            entry["error"] = str(error)
            return float(getattr(error, "wait_s", 0))
        listed_at = entry["listed_at"]
        entry.clear()
        entry.update(done=True, listed_at=listed_at)
        self.save()
        return 0.0

    def _take(self, entry: dict[str, Any]) -> None:
        if not entry["summary"]:
            return self._keep(read_bulletin(self._get(entry["link"])), {})
        summary = read_bulletin(File("summary.json", entry["summary"].encode()))
        known = self._name(summary) in self.earthquakes
        if not (known or self._matters(summary)):
            return None
        try:
            detail = read_bulletin(self._get(entry["link"])) if entry["link"] else summary
            wanted = detail.products if "grid.xml" in detail.products else {}
            record = self.earthquakes.get(self._name(detail), {})
            if wanted and record.get("products") == wanted:
                held = self.folder(self._name(detail)) / record["shakemap"]
                return self._keep(detail, {name: (held / name).read_bytes() for name in wanted})
            self._keep(detail, {name: self._get(link).data for name, link in wanted.items()})
        except (InputError, OSError, PassingError):
            if not known:  # its hypocentre is better than nothing meanwhile
                self._keep(summary, {})
            raise
        return None

    def _get(self, link: str) -> File:
        link = urljoin(self._address("url"), link)
        address = urlsplit(link)
        if self._feed.path:
            beside = self._path if self._path.is_dir() else self._path.parent
            local = beside / unquote(address.path).rpartition("/")[2]
            if local.is_file() or not address.scheme:
                return File(local.name, local.read_bytes())
        own = (urlsplit(self._address(key)).hostname for key in ("url", "catch_up_url"))
        if address.scheme not in ("http", "https") or address.hostname not in (
            *filter(None, own),
            *self._feed.hosts,
        ):
            message = "it is not on the feed's host. 'hosts' names others that may be asked."
            raise InputError(Problem(masked(link), "", message))
        return try_download(link, Secrets(), _TIMEOUT_S).file

    def _name(self, bulletin: Bulletin) -> str:
        """The USGS may change an event's id, and then lists the old one."""
        names = [
            re.sub(r"\W", "_", one)[:80] for one in (bulletin.earthquake_id, *bulletin.other_ids)
        ]
        return next((name for name in names if name in self.earthquakes), names[0])

    def _keep(self, bulletin: Bulletin, products: dict[str, bytes]) -> None:
        if bulletin.drill:
            self._say(f"{bulletin.file.path} is a drill or a test, and is not run.")
            return
        name, data = self._name(bulletin), bulletin.file.data
        record = self.earthquakes.setdefault(name, {})
        for product, content in products.items():
            write_whole(self.shakemap(name, bulletin) / product, content)
            record.update(products=bulletin.products, shakemap=self.shakemap(name, bulletin).name)
        suffix = ".json" if data.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] == b"{" else ".xml"
        stem = f"{bulletin.issued_at:%Y%m%d%H%M%S}-{bulletin.file.sha256[:12]}"
        write_whole(self.folder(name) / f"{stem}{suffix}", data)
        record.update(due=True, heard_at=time.time(), failures=0, retry_at=0)

    def _forget(self) -> None:
        oldest = time.time() - _REMEMBERED_S
        self._entries = {k: e for k, e in self._entries.items() if e["listed_at"] > oldest}
        for name, record in list(self.earthquakes.items()):
            if record.get("heard_at", 0) < oldest and not (record.get("due") or record.get("ran")):
                shutil.rmtree(self.folder(name), ignore_errors=True)
                del self.earthquakes[name]
