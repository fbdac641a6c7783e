"""Poll a feed, and fill the gap of each outage from a longer one, or say that it can't be."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from ..engine.study import Study
from ..problems import InputError
from ..readers import files
from ..readers.bulletins import BULLETIN_SUFFIXES, Entry, Listing, read_feed
from ..readers.download import Download, PassingError, Secrets, try_download
from ..readers.files import File
from ..retrying import Backoff
from .journal import DAY_S, Record, when
from .outbox import Outbox

TIMEOUT_S = 10
LONGEST_PAUSE_S = 120
_LATE_S = 60  # for caches, and for clocks that differ
_REBUILT_S = 3600  # JMA's long feed is rebuilt hourly
_BETWEEN_LONG_S = 300  # with no gap known; a short feed that was stale leaves no sign of one
_OVERDUE_S, _HOPELESS_S = 2 * _REBUILT_S, 7 * DAY_S
Address = Literal["url", "catch_up_url"]


def address(study: Study, key: Address) -> str:
    written = study.file.content["feed"].get(key) or ""
    return str(getattr(written, "in_clear", written))


def local_path(study: Study) -> Path:
    assert study.header.feed
    return study.file.path.parent / Path(str(study.header.feed.path)).expanduser()


class Poller:
    """A gap is a time that the short feed no longer held when it was next read."""

    def __init__(self, outbox: Outbox, note: Callable[[list[Entry]], None]) -> None:
        self._outbox, self._journal, self._note, self._say = (
            outbox,
            outbox.journal,
            note,
            outbox.say,
        )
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
            return Backoff(feed.every_s, LONGEST_PAUSE_S).wait_s(self._failures, error)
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
                wait_s = Backoff(feed.every_s, LONGEST_PAUSE_S).wait_s(self._long_failures, error)
            else:
                self._note(listing.entries)
                self._outbox.fault("long_feed", None)
                behind = _built_at(listing) < self._behind_until or open_gaps(self._state())
                self._long_failures, wait_s = 0, 0 if behind else _BETWEEN_LONG_S
            self._long_at = time.monotonic() + wait_s
        for gap in open_gaps(self._state()):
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

    def _state(self) -> Record:
        return self._journal.get("state", "feed")

    def _listing(self, study: Study) -> Listing:
        if address(study, "url"):
            return self._download(study, "url")
        if not (path := local_path(study)).is_dir():
            return read_feed(File(path.name, path.read_bytes()))
        kept = (p for p in sorted(path.iterdir()) if not files.is_hidden([p.name]))
        entries = [
            Entry(f"{p.name} {p.stat().st_size} {p.stat().st_mtime_ns}", quote(p.name))
            for p in kept
            if p.suffix.lower() in BULLETIN_SUFFIXES
        ]
        return Listing(entries, 0, None, None)

    def _download(self, study: Study, key: Address) -> Listing:
        url = address(study, key)
        got = try_download(url, Secrets(), TIMEOUT_S, self._last.get(url))
        listing = read_feed(replace(got.file, path=str(got.file.origin)))
        self._last[url] = got
        return listing


def open_gaps(state: Record) -> list[Record]:
    return [gap for gap in state.get("gaps", []) if not gap.get("lost")]


def _built_at(listing: Listing) -> float:
    return listing.built_at or time.time() - _REBUILT_S


def _reaches_back_to(listing: Listing) -> float:
    """JMA says only that its long feed holds some days, so its entries must show how many."""
    return listing.oldest_at or _built_at(listing) - listing.holds_s
