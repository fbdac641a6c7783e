"""Follow a study's feed, and give each earthquake near its assets a run and a report.

Those runs start no Prefect flow, which would cost seconds that matter. A standing server hears of
each by an event.
"""

import math
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..engine.fingerprint import digest
from ..engine.hooks import Listener
from ..engine.loading import load_study
from ..engine.lock import made_state_folder
from ..engine.paths import study_path, warehouse_of
from ..engine.refresh import refreshing
from ..engine.results import opened
from ..engine.unattended import News
from ..problems import InputError, OperationError
from ..readers.bulletins import Bulletin, standing
from ..report.page import report_name, write_report
from ..tasks.aftermath.event_study import BULLETINS
from ..warehouse.storage import Storage
from .inbox import Inbox, wait_s, write_whole
from .notify import tell
from .readiness import Readiness, as_text
from .server import has_standing_server, quiet_console

_FRESH_FOR_S = 6 * 3600  # after which the datasets are looked at again
_FIRST_RETRY_S = 30
_CAUTION = "An estimate for setting priorities, which clears no structure for use, is in:"
_HEADER = "# Made from {study}. Once you edit it, later bulletins no longer rewrite it.\n"


def follow(
    study: Path, warehouse: Path | None, workers: int | None, once: bool, say: Callable[[str], None]
) -> None:
    storage = warehouse_of(study, warehouse)
    if not study_path(study).is_file():
        raise InputError(*load_study(study_path(study)).problems)
    try:
        claim = FileLock(made_state_folder(storage) / "follow.lock").acquire(timeout=2)
    except Timeout:
        raise OperationError("This study's feed is already being followed.") from None
    with claim:
        follower = _Follower(study_path(study), storage, workers, say)
        follower.once() if once else follower.until_stopped()


class _Follower:
    def __init__(
        self, path: Path, storage: Storage, workers: int | None, say: Callable[[str], None]
    ) -> None:
        self._path, self._storage, self._workers, self._say = path, storage, workers, say
        self._state = made_state_folder(storage)
        self._text, self._read_at = path.read_bytes(), time.monotonic()
        self._ready = Readiness(load_study(path), storage, workers)
        self._inbox, self._faults = Inbox(self._state / "feed", say), 0

    def once(self) -> None:
        self._inbox.poll(self._ready.study, self._matters)
        if not (due := self._due()):
            self._say("No new earthquake.")
        for name in due:
            self._attend(name)
        if self._faults or self._inbox.faults:
            raise OperationError("Not all could be done. The next poll takes it up again.")

    def until_stopped(self) -> None:
        rehearsed, feed = False, self._ready.feed
        self._say(f"Following {feed.url or feed.path}, every {feed.every_s:g} s.")
        while True:
            if time.monotonic() >= self._inbox.next_poll:
                self._inbox.poll(self._ready.study, self._matters)
            if due := self._due():
                self._attend(due[0])
            elif not rehearsed:
                self._rehearse()
                rehearsed = True
            elif not self._reread():
                time.sleep(min(max(self._inbox.next_poll - time.monotonic(), 0), 1))

    def _rehearse(self) -> None:
        """A fault stops a new follower. One that has earthquakes in hand must go on."""
        try:
            self._ready.rehearse()
            self._say("Rehearsed on a made-up earthquake, and ready.")
        except InputError as error:
            if not any(record.get("ran") for record in self._inbox.earthquakes.values()):
                raise
            self._say(f"The rehearsal failed, as the next earthquake may: {error}")

    def _reread(self) -> bool:
        text = self._text
        with suppress(OSError):  # an editor may be replacing it
            text = self._path.read_bytes()
        changed = text != self._text
        if not changed and time.monotonic() - self._read_at < _FRESH_FOR_S:
            return False
        self._text, self._read_at = text, time.monotonic()
        try:
            ready = Readiness(load_study(self._path), self._storage, self._workers)
            if changed:
                ready.rehearse()
                self._say("The study has changed. Rehearsed again, and ready.")
            self._ready = ready
        except (InputError, OperationError, OSError) as error:
            self._say(f"The study as it now is can't be used, so the last one stands: {error}")
        for record in self._inbox.earthquakes.values():
            record["retry_at"] = 0
        return True

    def _matters(self, bulletin: Bulletin) -> bool:
        return self._ready.nearness.intensity(bulletin) >= self._ready.feed.least_intensity

    def _due(self) -> list[str]:
        """The latest news first, but failures last."""
        records = self._inbox.earthquakes
        due = (
            n for n, r in records.items() if r.get("due") and r.get("retry_at", 0) <= time.time()
        )
        return sorted(due, key=lambda n: (records[n].get("failures", 0), -records[n]["heard_at"]))

    def _attend(self, name: str) -> None:
        record, began = self._inbox.earthquakes[name], time.monotonic()
        # Counted first, so that one which kills the process doesn't block the rest for ever.
        record["failures"] = record.get("failures", 0) + 1
        self._inbox.save()
        try:
            reports = self._run(name, record)
        except Exception as error:  # whatever it is, the next earthquake must be met
            self._faults += 1
            record["retry_at"] = time.time() + wait_s(_FIRST_RETRY_S, record["failures"])
            if record.get("error") != str(error):
                self._say(f"{name} failed, and will be tried again: {error}")
                self._announce("failed", {"earthquake": name, "error": str(error)})
                self._tell("failure", f"earthquake {name} could not be run", [str(error)])
            record["error"] = str(error)
        else:
            record.update(due=False, failures=0, error=None)
            self._inbox.save()
            if reports:
                self._say(f"{name}: {reports[0]}, in {time.monotonic() - began:.0f} s.")
                self._announce("reported", {"earthquake": name, "reports": list(map(str, reports))})
                self._tell("earthquake", record["news"], [_CAUTION, *map(str, reports)])
        self._inbox.save()

    def _run(self, name: str, record: dict[str, Any]) -> list[Path]:
        """Its reports, if there is anything new to say."""
        bulletins, folder = self._inbox.bulletins(name), self._ready.folder / name
        latest = standing(bulletins)
        told = [bulletin for bulletin in bulletins if bulletin.occurred_at] or bulletins
        title = self._ready.events.title(standing(told), self._ready.study.header.time_zone)
        if not folder.exists():
            felt = 0.0 if latest.action == "cancelled" else self._ready.nearness.intensity(latest)
            if latest.action == "cancelled" or felt < self._ready.feed.least_intensity:
                self._say(
                    f"{name} is not run, with {math.floor(10 * felt) / 10:g} near the assets."
                )
                return []
        shakemap = self._inbox.shakemap(name, latest)
        said = digest([str(getattr(latest, part)) for part in _WHAT_IS_SAID] + [shakemap.exists()])
        if record.get("ran") == said and folder.exists():
            return []
        for bulletin in bulletins:
            write_whole(folder / BULLETINS / bulletin.file.name, bulletin.file.data)
        if shakemap.exists():
            shutil.copytree(shakemap, folder / shakemap.name, dirs_exist_ok=True)
        content = self._ready.events.of(latest, shakemap.name if shakemap.exists() else None, title)
        self._write_study(folder, as_text(content), latest.action == "cancelled")
        storage = warehouse_of(folder, None)
        self._ready.lend(storage)
        try:
            with refreshing(folder, None, self._workers, Listener(), scheduled=True) as job:
                job.perform()
        except Exception:
            with suppress(Exception):  # so that any earlier report says that it is out of date
                self._report(storage)
            raise
        reports = self._report(storage)
        what = "withdrawn" if latest.action == "cancelled" else "updated" if "ran" in record else ""
        record.update(ran=said, news=f"{what or 'new'} earthquake, {title}")
        return reports

    def _write_study(self, folder: Path, text: str, withdrawn: bool) -> None:
        path, ours = folder / "study.yaml", folder / ".study-as-made.yaml"
        data = (_HEADER.format(study=self._path.name) + text).encode()
        edited = (
            path.exists() and ours.exists() and path.read_bytes() not in (ours.read_bytes(), data)
        )
        if edited and withdrawn:
            write_whole(folder / "study-before-withdrawal.yaml", path.read_bytes())
        if withdrawn or not edited:
            write_whole(path, data)
            write_whole(ours, data)

    def _report(self, storage: Storage) -> list[Path]:
        languages = self._ready.feed.languages
        paths = [storage.path.with_name(report_name(None, language)) for language in languages]
        with opened(storage, None) as tables:
            for path, language in zip(paths, languages, strict=True):
                write_report(tables, path, language)
        return paths

    def _tell(self, news: News, subject: str, lines: list[str]) -> None:
        """In a thread, so that a slow webhook keeps no earthquake waiting."""
        given = self._ready.study.header.notify, self._storage, news, subject, lines, self._say
        if given[0]:
            quiet_console()
            import_module("prefect.blocks.notifications")  # two threads can't import at once
            threading.Thread(target=tell, args=given).start()

    def _announce(self, what: str, payload: dict[str, Any]) -> None:
        try:
            if has_standing_server(self._state):
                quiet_console()
                from .announce import announce_earthquake

                announce_earthquake(self._storage, self._ready.study.header.name, what, payload)
        except Exception as error:  # the report is the record
            self._say(f"Prefect could not be told: {error}")


# The USGS issues an event anew for each report from the public, which changes none of these.
_WHAT_IS_SAID = (
    *("action", "serial", "occurred_at", "lon", "lat", "depth_km", "magnitude", "stations"),
    "products",
)
