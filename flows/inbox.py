"""Fetch each entry of a feed, and keep its bulletin. None is fetched twice, and none is lost."""

import json
import re
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

from ..engine.paths import REPORTED, earthquakes_folder, state_folder
from ..engine.study import Study
from ..problems import InputError, Problem
from ..readers.bulletins import BULLETIN_SUFFIXES, Bulletin, Entry, OtherTelegram, read_bulletin
from ..readers.download import PassingError, Secrets, try_download
from ..readers.files import File
from ..readers.masking import masked
from ..retrying import Backoff
from ..tasks.aftermath.options import Feed
from ..writing import write_whole
from .journal import Record
from .outbox import Outbox
from .polling import LONGEST_PAUSE_S, TIMEOUT_S, Poller, address, local_path
from .queue import Queue

_LONGEST_RETRY_S = 3600


def bulletins_in(*folders: Path) -> list[Bulletin]:
    """One that is in several is read once, since its name has its hash."""
    paths = (path for folder in folders for path in sorted(folder.glob("*")))
    kept = {path.name: path for path in paths if path.suffix in BULLETIN_SUFFIXES}
    return [read_bulletin(File(name, path.read_bytes())) for name, path in kept.items()]


class Inbox:
    """Each bulletin puts its earthquake in the queue."""

    def __init__(self, study: Study, outbox: Outbox) -> None:
        self.study, self._outbox, self._journal, self._say = (
            study,
            outbox,
            outbox.journal,
            outbox.say,
        )
        # Only a USGS event that matters has its particulars fetched. Until that is known it waits.
        self.matters: Callable[[Bulletin], bool] | None = None
        self.fetching = threading.Lock()
        self.poller = Poller(outbox, self._note)
        self.faults = 0
        self._take_over(state_folder(outbox.storage) / "feed")
        self._retry_now()

    @property
    def feed(self) -> Feed:
        assert self.study.header.feed
        return self.study.header.feed

    def folder(self, earthquake: str) -> Path:
        return self._journal.folder / "earthquakes" / earthquake

    def poll(self, whole: bool = False) -> float:
        """Returns the wait before the next. A long backlog is left for later, unless `whole`."""
        was_down = bool(self.poller.error)
        wait_s = self.poller.poll(self.study)
        self.faults += bool(self.poller.error)
        if was_down and not self.poller.error:
            self._retry_now()
        deadline = float("inf") if whole else time.monotonic() + max(wait_s, TIMEOUT_S)
        with self.fetching:
            self._fetch_pending(deadline)
            self.poller.catch_up(self.study)
            self._fetch_pending(deadline)
        self._journal.forget("entry")
        for name in self._journal.forget("earthquake", unless="due"):
            shutil.rmtree(self.folder(name), ignore_errors=True)
        return wait_s

    def _take_over(self, old: Path) -> None:
        """Earlier releases kept bulletins among the files that can be deleted."""
        records = {}
        with suppress(OSError, ValueError):
            records = json.loads((old / "ledger.json").read_bytes())["earthquakes"]
        for folder in old.glob("earthquakes/*"):
            name, record = folder.name, records.get(folder.name, {})
            if record.get("due") and self._has_report(name):  # its run may have been cut short
                marker = earthquakes_folder(self._outbox.storage) / name / REPORTED
                write_whole(marker, record.get("ran", "").encode())
            shutil.copytree(folder, self.folder(name), dirs_exist_ok=True)
            Queue(self._journal).add(name)
            shutil.rmtree(folder)
        (old / "ledger.json").unlink(missing_ok=True)

    def _retry_now(self) -> None:
        for key in self._journal.all("entry", "retry_at"):
            self._journal.update("entry", key, retry_at=0)

    def _note(self, entries: list[Entry]) -> None:
        now = time.time()
        new = {e.id: {"link": e.link, "summary": e.summary, "listed_at": now} for e in entries}
        self._journal.add("entry", new)

    def _fetch_pending(self, deadline: float) -> None:
        """The latest first, and failures last."""
        pending = self._journal.all("entry", "listed_at").items()
        for key, entry in sorted(
            pending, key=lambda pair: (pair[1].get("failures", 0), -pair[1]["listed_at"])
        ):
            is_due = entry.get("retry_at", 0) <= time.time() and time.monotonic() < deadline
            if is_due and (self.matters or not entry["summary"]):
                self._fetch(key, entry)
            self._tell_if_overdue(key, entry)

    def _fetch(self, key: str, entry: Record) -> None:
        try:
            self._take(entry)
        except OtherTelegram:
            pass
        except Exception as error:  # whatever it is, the next entry must be met
            is_of_folder = self.feed.path and local_path(self.study).is_dir()
            if not (is_of_folder and isinstance(error, FileNotFoundError)):
                self._put_off(key, entry, error)
                return
            self._say(f"{unquote(entry['link'])} was renamed or removed before it was read.")
        entry.clear()
        self._journal.put("entry", key, {"done": True})

    def _put_off(self, key: str, entry: Record, error: Exception) -> None:
        if entry.get("error") != str(error):
            self._say(f"An entry can't be read, and will be tried again: {error}")
        failures, self.faults = entry.get("failures", 0) + 1, self.faults + 1
        longest_s = LONGEST_PAUSE_S if isinstance(error, PassingError) else _LONGEST_RETRY_S
        retry_at = time.time() + Backoff(self.feed.every_s, longest_s).wait_s(failures, error)
        entry.update(failures=failures, retry_at=retry_at, error=str(error))
        self._journal.update("entry", key, **entry)

    def _tell_if_overdue(self, key: str, entry: Record) -> None:
        """If the feed itself is down, that is what is told."""
        since_at = entry.get("listed_at", 0)
        untold = entry.get("error") and not (entry.get("told") or self.poller.error)
        if untold and time.time() - since_at >= self.feed.alert_after_s:
            self._outbox.post("bulletin_failed", key, [entry["error"]], since_at=since_at)
            self._journal.update("entry", key, told=True)

    def _take(self, entry: Record) -> None:
        if not entry["summary"]:
            return self._keep(read_bulletin(self._get(entry["link"])), {})
        summary = read_bulletin(File("summary.json", entry["summary"].encode()))
        known = self._journal.get("earthquake", self._name(summary))
        assert self.matters
        if not (known or self._has_report(self._name(summary)) or self.matters(summary)):
            return None
        try:
            detail = read_bulletin(self._get(entry["link"])) if entry["link"] else summary
            wanted = detail.products if "grid.xml" in detail.products else {}
            folder = self.folder(self._name(detail))
            for earlier in bulletins_in(folder) if wanted else ():
                held = folder / shakemap_of(earlier)
                if earlier.products == wanted and all((held / n).exists() for n in wanted):
                    return self._keep(detail, {n: (held / n).read_bytes() for n in wanted})
            self._keep(detail, {name: self._get(link).data for name, link in wanted.items()})
        except (InputError, OSError, PassingError):
            if not known:  # its hypocentre is better than nothing meanwhile
                self._keep(summary, {})
            raise
        return None

    def _get(self, link: str) -> File:
        feed, link = self.feed, urljoin(address(self.study, "url"), link)
        parts = urlsplit(link)
        if feed.path:
            beside = path if (path := local_path(self.study)).is_dir() else path.parent
            local = beside / unquote(parts.path).rpartition("/")[2]
            if local.is_file() or not parts.scheme:
                return File(local.name, local.read_bytes())
        own = urlsplit(address(self.study, "url")), urlsplit(address(self.study, "catch_up_url"))
        hosts = (*filter(None, (one.hostname for one in own)), *feed.hosts)
        if parts.scheme not in ("http", "https") or parts.hostname not in hosts:
            message = "it is not on the feed's host. 'hosts' names others that may be asked."
            raise InputError(Problem(masked(link), "", message))
        return try_download(link, Secrets(), TIMEOUT_S).file

    def _name(self, bulletin: Bulletin) -> str:
        """The USGS may change an event's id, and then lists the old one."""
        names = [
            re.sub(r"\W", "_", one)[:80] for one in (bulletin.earthquake_id, *bulletin.other_ids)
        ]
        known = (name for name in names if self.folder(name).exists() or self._has_report(name))
        return next(known, names[0])

    def _has_report(self, name: str) -> bool:
        return (earthquakes_folder(self._outbox.storage) / name).exists()

    def _keep(self, bulletin: Bulletin, products: dict[str, bytes]) -> None:
        if bulletin.drill:
            self._say(f"{bulletin.file.path} is a drill or a test, and is not run.")
            return
        name, data = self._name(bulletin), bulletin.file.data
        for product, content in products.items():
            write_whole(self.folder(name) / shakemap_of(bulletin) / product, content)
        suffix = ".json" if data.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] == b"{" else ".xml"
        stem = f"{bulletin.issued_at:%Y%m%d%H%M%S}-{bulletin.file.sha256[:12]}"
        write_whole(self.folder(name) / f"{stem}{suffix}", data)
        Queue(self._journal).add(name)


def shakemap_of(bulletin: Bulletin) -> str:
    """The name of the folder of its ShakeMap's files, which is there if it has any."""
    return f"shakemap-{bulletin.file.sha256[:12]}"
