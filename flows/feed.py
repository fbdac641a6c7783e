"""Poll a feed, fill the gap of each outage from a longer one, and keep each bulletin once."""

import json
import re
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal
from urllib.parse import quote, unquote, urljoin, urlsplit

from ..engine.paths import REPORTED, earthquakes_folder, state_folder
from ..engine.study import Study
from ..problems import InputError, Problem
from ..readers import files
from ..readers.bulletins import (
    BULLETIN_SUFFIXES,
    Bulletin,
    Entry,
    Listing,
    OtherTelegram,
    read_bulletin,
    read_feed,
)
from ..readers.download import Download, PassingError, Secrets, try_download
from ..readers.files import File
from ..readers.masking import masked
from ..retrying import Backoff
from ..tasks.aftermath.kinds import Feed
from ..writing import write_whole
from .journal import DAY_S, Queue, Record, when
from .notifications import Outbox

_TIMEOUT_S = 10
_LONGEST_PAUSE_S = 120
_LATE_S = 60  # for caches, and for clocks that differ
_REBUILT_S = 3600  # JMA's long feed is rebuilt hourly
_BETWEEN_LONG_S = 300  # with no gap known; a short feed that was stale leaves no sign of one
_OVERDUE_S, _HOPELESS_S = 2 * _REBUILT_S, 7 * DAY_S
Address = Literal["url", "catch_up_url"]

_LONGEST_RETRY_S = 3600


def _address(study: Study, key: Address) -> str:
    written = study.file.content["feed"].get(key) or ""
    return str(getattr(written, "in_clear", written))


def _local_path(study: Study) -> Path:
    assert study.header.feed
    return study.file.path.parent / Path(str(study.header.feed.path)).expanduser()


class Poller:
    """Lists a feed's entries. A gap is a time that the short feed no longer held when next read."""

    def __init__(self, outbox: Outbox) -> None:
        self._outbox, self._journal, self._say = outbox, outbox.journal, outbox.say
        self._last: dict[str, Download] = {}
        self._failures, self._long_failures, self._long_at = 0, 0, 0.0
        self._behind_until = time.time()  # the long feed is read until it is built after this
        self.error: str | None = None

    def poll(self, study: Study) -> float:
        """Note the short feed's entries. Returns the wait before the next poll."""
        feed, began = study.header.feed, time.time()
        assert feed
        try:
            listing = self._listing(study)
        except (InputError, OSError, PassingError) as error:
            if not self._failures:
                self._say(f"The feed can't be read, and will be tried again: {error}")
            self._failures, self.error = self._failures + 1, str(error)
            self._outbox.fault("feed", self.error, feed.alert_after_s)
            return Backoff(feed.every_s, _LONGEST_PAUSE_S).wait_s(self._failures, error)
        self._note(listing.entries)
        with self._journal.editing("state", "feed") as state:
            read_at, state["read_at"] = state.get("read_at", began), began
            if "changed_at" not in state or state.get("built_at") != listing.built_at:
                state.update(built_at=listing.built_at, changed_at=began)
            held_from = began - listing.holds_s + _LATE_S
            if gap := bool(feed.url) and read_at < held_from:
                state["gaps"] = [*state.get("gaps", []), {"from_at": read_at, "to_at": held_from}]
        is_frozen = feed.url and listing.built_at and began - state["changed_at"] > DAY_S
        frozen = f"It has been the same since {when(state['changed_at'])}." if is_frozen else None
        self._outbox.fault("feed_news", frozen)
        if self._failures:
            self._behind_until, self._long_at = began, 0
            self._say("The feed can be read again." if gap else "The feed is back.")
        if gap and feed.catch_up_url:
            self._long_at = 0
            self._say(f"It has a gap from {when(read_at)}, to be filled from the longer feed.")
        self._failures, self.error = 0, None
        self._outbox.fault("feed", None)
        return feed.every_s

    def catch_up(self, study: Study) -> None:
        """Note the long feed's entries, if it is time to, and settle the gaps that can be."""
        feed, listing = study.header.feed, None
        assert feed
        if not feed.catch_up_url:
            self._outbox.fault("long_feed", None)
        elif self._long_at <= time.monotonic():
            try:
                listing = self._download(study, "catch_up_url")
            except (InputError, PassingError) as error:
                if not self._long_failures:
                    self._say(f"The longer feed can't be read, and will be tried again: {error}")
                self._long_failures += 1
                self._outbox.fault("long_feed", str(error), _REBUILT_S)
                wait_s = Backoff(feed.every_s, _LONGEST_PAUSE_S).wait_s(self._long_failures, error)
            else:
                self._note(listing.entries)
                self._outbox.fault("long_feed", None)
                behind = _built_at(listing) < self._behind_until or _open_gaps(self._state())
                self._long_failures, wait_s = 0, 0 if behind else _BETWEEN_LONG_S
            self._long_at = time.monotonic() + wait_s
        for gap in _open_gaps(self._state()):
            self._settle(gap, listing, bool(feed.catch_up_url))

    def _settle(self, gap: Record, listing: Listing | None, has_long_feed: bool) -> None:
        start, end, age_s = gap["from_at"], gap["to_at"], time.time() - gap["to_at"]
        span, others = f"from {when(start)} to {when(end)}", self._state()["gaps"]
        rebuilt = listing is not None and _built_at(listing) >= end
        if listing and rebuilt and _reaches_back_to(listing) <= start:
            self._say(f"The longer feed has covered the gap {span}.")
            code, change = "feed_gap_covered" * bool(gap.get("told")), None
        elif rebuilt or not has_long_feed or age_s > _HOPELESS_S:
            why = "The longer feed never held them" if has_long_feed else "Add a 'catch_up_url'"
            self._say(f"Earthquakes {span} may have been missed. {why}.")
            # Polls that are always too far apart are told of once.
            goes_on = any(o.get("lost") and start - o["to_at"] < _REBUILT_S for o in others)
            code, change = "feed_gap_lost" * (has_long_feed or not goes_on), gap | {"lost": True}
        elif age_s > _OVERDUE_S and not gap.get("told"):
            self._say(f"The longer feed has still not covered the gap {span}.")
            code, change = "feed_gap_open", gap | {"told": True}
        else:
            return
        if code:
            self._outbox.post(code, start, from_at=start, to_at=end)
        kept = (change if other == gap else other for other in others)
        recent = [o for o in kept if o and not (o.get("lost") and end - o["to_at"] > _HOPELESS_S)]
        self._journal.update("state", "feed", gaps=recent)

    def _note(self, entries: list[Entry]) -> None:
        now = time.time()
        new = {e.id: {"link": e.link, "summary": e.summary, "listed_at": now} for e in entries}
        self._journal.add("entry", new)

    def _state(self) -> Record:
        return self._journal.get("state", "feed")

    def _listing(self, study: Study) -> Listing:
        if _address(study, "url"):
            return self._download(study, "url")
        if not (path := _local_path(study)).is_dir():
            return read_feed(File(path.name, path.read_bytes()))
        kept = (p for p in sorted(path.iterdir()) if not files.is_hidden([p.name]))
        entries = [
            Entry(f"{p.name} {p.stat().st_size} {p.stat().st_mtime_ns}", quote(p.name))
            for p in kept
            if p.suffix.lower() in BULLETIN_SUFFIXES
        ]
        return Listing(entries, 0, None, None)

    def _download(self, study: Study, key: Address) -> Listing:
        url = _address(study, key)
        got = try_download(url, Secrets(), _TIMEOUT_S, self._last.get(url))
        listing = read_feed(replace(got.file, path=str(got.file.origin)))
        self._last[url] = got
        return listing


def _open_gaps(state: Record) -> list[Record]:
    return [gap for gap in state.get("gaps", []) if not gap.get("lost")]


def _built_at(listing: Listing) -> float:
    return listing.built_at or time.time() - _REBUILT_S


def _reaches_back_to(listing: Listing) -> float:
    """JMA says only that its long feed holds some days, so its entries must show how many."""
    return listing.oldest_at or _built_at(listing) - listing.holds_s


def bulletins_in(*folders: Path) -> list[Bulletin]:
    """Read the folders' bulletins. One in several is read once, since its name has its hash."""
    paths = (path for folder in folders for path in sorted(folder.glob("*")))
    kept = {path.name: path for path in paths if path.suffix in BULLETIN_SUFFIXES}
    return [read_bulletin(File(name, path.read_bytes())) for name, path in kept.items()]


class Inbox:
    """Fetches and keeps each bulletin that the feed lists, and queues its earthquake."""

    def __init__(self, study: Study, outbox: Outbox) -> None:
        self.study = study
        self._outbox, self._journal, self._say = outbox, outbox.journal, outbox.say
        # Only a USGS event that matters has its particulars fetched. Until that is known it waits.
        self.matters: Callable[[Bulletin], bool] | None = None
        self.fetching = threading.Lock()
        self.poller = Poller(outbox)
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
        """Poll, fetch, and return the next wait. Only `whole` clears a long backlog."""
        was_down = bool(self.poller.error)
        wait_s = self.poller.poll(self.study)
        self.faults += bool(self.poller.error)
        if was_down and not self.poller.error:
            self._retry_now()
        deadline = float("inf") if whole else time.monotonic() + max(wait_s, _TIMEOUT_S)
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

    def _fetch_pending(self, deadline: float) -> None:
        """Fetch the entries that are due: the latest first, and those that have failed last."""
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
            is_of_folder = self.feed.path and _local_path(self.study).is_dir()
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
        longest_s = _LONGEST_PAUSE_S if isinstance(error, PassingError) else _LONGEST_RETRY_S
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
        feed, link = self.feed, urljoin(_address(self.study, "url"), link)
        parts = urlsplit(link)
        if feed.path:
            beside = path if (path := _local_path(self.study)).is_dir() else path.parent
            local = beside / unquote(parts.path).rpartition("/")[2]
            if local.is_file() or not parts.scheme:
                return File(local.name, local.read_bytes())
        own = urlsplit(_address(self.study, "url")), urlsplit(_address(self.study, "catch_up_url"))
        hosts = (*filter(None, (one.hostname for one in own)), *feed.hosts)
        if parts.scheme not in ("http", "https") or parts.hostname not in hosts:
            message = "it is not on the feed's host. 'hosts' names others that may be asked."
            raise InputError(Problem(masked(link), "", message))
        return try_download(link, Secrets(), _TIMEOUT_S).file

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
    """Name the folder of a bulletin's ShakeMap files, which exists if it has any."""
    return f"shakemap-{bulletin.file.sha256[:12]}"
