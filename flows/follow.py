"""Follow a study's feed, and give each earthquake near its assets a run and a report.

One thread polls, and another runs earthquakes. Those runs start no Prefect flow, which would cost
seconds that matter. A standing server hears of each by an event.
"""

import gc
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from filelock import FileLock, Timeout

from ..engine.loading import load_study
from ..engine.lock import made_state_folder
from ..engine.paths import OWNER, earthquakes_folder, study_path, warehouse_of
from ..problems import InputError, OperationError
from ..retrying import Backoff
from ..writing import write_whole
from .earthquake import Earthquake, PreparedStudy, feed_of
from .feed import Inbox
from .journal import Queue, Record
from .monitoring import running_as_service, tell_if_killed
from .notifications import Outbox, Say
from .processes import stop_with_parent
from .server import has_standing_server, importing_prefect

_FRESH_FOR_S = 6 * 3600  # after which the datasets are looked at again
_UNREADY = Backoff(30, 900)
_IDLE_S, _FETCH_PATIENCE_S = 0.2, 5


def follow(
    study: Path, warehouse: Path | None, workers: int | None, once: bool, served: bool, say: Say
) -> None:
    """Follow the feed. If `served`, `serve` delivers the messages and wants us to stay."""
    path, storage = study_path(study), warehouse_of(study, warehouse)
    outbox = Outbox(path, storage, say)
    queue = Queue(outbox.journal)
    if not path.is_file() and not served:
        raise InputError(*load_study(path).problems)
    lock = FileLock(made_state_folder(storage) / "follow.lock", thread_local=False)

    def last_words() -> None:
        if lock.is_locked:
            queue.interrupt()
        tell_if_killed(outbox, "serve")

    if served:
        stop_with_parent(last_words)
    try:
        claim = lock.acquire(timeout=-1 if served else 2)
    except Timeout:
        raise OperationError("This study's feed is already being followed.") from None
    with claim:
        try:
            follower = _Follower(outbox, workers, served)
            follower.once() if once else follower.until_stopped()
        except Exception as error:
            if served:
                outbox.fault("follower", str(error) or type(error).__name__)
            else:
                tell_if_killed(outbox, "follow")  # or one that can't start again would stay silent
            raise


class _Follower:
    def __init__(self, outbox: Outbox, workers: int | None, served: bool) -> None:
        self._path, self._say = outbox.study, outbox.say
        self._workers, self._served = workers, served
        self._outbox, self._storage, self._queue = outbox, outbox.storage, Queue(outbox.journal)
        feed_of(study := load_study(self._path))  # refuse now one that can't be followed
        self._inbox = Inbox(study, outbox)  # which has the study that is in use
        self._ready: PreparedStudy | None = None
        self._untried: PreparedStudy | None = None  # read, and not yet rehearsed
        self._text: bytes | None = None
        self._rehearsed: str | None = None  # the text of the last study that passed
        self._read_due_at, self._unready, self._faults, self._reports = 0.0, 0, 0, 0
        write_whole(earthquakes_folder(self._storage) / OWNER, self._storage.path.name.encode())
        self._queue.retry_now()

    def once(self) -> None:
        try:
            self._run_what_is_due()
        except KeyboardInterrupt:
            self._queue.interrupt()
            raise
        finally:
            self._outbox.deliver(retries=2, at_once=True)
        if self._faults or self._inbox.faults:
            raise OperationError("Not all could be done. The next poll takes it up again.")

    def until_stopped(self) -> None:
        feed = self._inbox.feed
        self._say(f"Following {feed.url or feed.path}, every {feed.every_s:g} s.")
        try:
            with (
                nullcontext()
                if self._served
                else running_as_service(self._inbox.study, self._outbox, "follow")
            ):
                _until_one_fails(self._keep_polling, self._keep_working)
        except KeyboardInterrupt:
            self._queue.interrupt()
            print("Stopped.", file=sys.stderr, flush=True)
            os._exit(1)  # and not wait for the run under way, which is safe to cut short

    def _run_what_is_due(self) -> None:
        try:
            self._adopt(PreparedStudy(self._inbox.study, self._storage, self._workers))
            self._outbox.fault("study", None)
        except InputError as error:
            self._outbox.fault("study", str(error))
            raise
        finally:
            self._inbox.poll(
                whole=True
            )  # or a bulletin might roll off before the study is corrected
        tried: set[str] = set()
        while waiting := [(name, one) for name, one in self._ranked().items() if name not in tried]:
            tried.add(waiting[0][0])
            self._attend(*waiting[0])
            self._outbox.deliver()
        if not (self._reports or self._faults):
            self._say("No new earthquake.")

    def _keep_polling(self) -> None:
        while True:
            began = time.monotonic()
            due_at = began + self._inbox.poll()
            while (left_s := max(due_at - time.monotonic(), 0)) > 1:
                time.sleep(1)
                if error := self._inbox.poller.error:  # it may be told before the next poll
                    self._outbox.fault("feed", error, self._inbox.feed.alert_after_s)
            time.sleep(max(left_s, _IDLE_S / 2))

    def _keep_working(self) -> None:
        while True:
            if self._ready and (due := self._ranked()):
                self._attend(*next(iter(due.items())))
            elif self._untried or self._is_stale():
                self._prepare()
                self._waited_for(0)
            else:
                time.sleep(_IDLE_S)
                continue
            if not self._queue.due():
                gc.collect()  # which the command otherwise puts off, as if it would soon end

    def _is_stale(self) -> bool:
        text = self._text
        with suppress(OSError):  # an editor may be replacing it
            text = self._path.read_bytes()
        changed, self._text = text != self._text, text
        return changed or time.monotonic() >= self._read_due_at

    def _prepare(self) -> None:
        """Read the study, or rehearse the one just read. Earthquakes may be run between the two."""
        ready, self._untried = self._untried, None
        try:
            if ready is None:
                self._untried = PreparedStudy(load_study(self._path), self._storage, self._workers)
                if not self._ready:
                    self._adopt(self._untried)
                return
            ready.rehearse()
        except (InputError, OperationError, OSError) as error:
            has_reports = any(earthquakes_folder(self._storage).glob("*/report*.html"))
            if not (self._served or self._rehearsed or (self._ready and has_reports)):
                raise  # at once, to whoever has just started it
            self._unready += 1
            self._read_due_at = time.monotonic() + _UNREADY.wait_s(self._unready)
            if self._ready is None:
                what = "No earthquake can be run, and each waits until the study is mended"
            elif self._ready is ready:
                what = "The rehearsal failed, as the next earthquake may"
            else:
                what = "The study as it now is can't be used, so the last one stands"
            if self._outbox.fault("study" if self._ready else "follower", str(error)):
                self._say(f"{what}: {error}")
            return
        if self._rehearsed is None or self._unready:
            self._say("Rehearsed on a made-up earthquake, and ready.")
        elif ready.study.file.text != self._rehearsed:
            self._say("The study has changed. Rehearsed again, and ready.")
        self._adopt(ready)
        self._rehearsed, self._unready = ready.study.file.text, 0
        self._read_due_at = time.monotonic() + _FRESH_FOR_S
        self._outbox.fault("study", None)

    def _adopt(self, ready: PreparedStudy) -> None:
        self._ready, self._inbox.study, self._inbox.matters = ready, ready.study, ready.matters
        self._queue.retry_now()
        self._outbox.fault("follower", None)

    def _ranked(self) -> dict[str, Record]:
        """Return the due earthquakes in turn, once the poll under way has brought the rest."""
        if not self._queue.due():
            return {}
        if self._inbox.fetching.acquire(timeout=_FETCH_PATIENCE_S):
            self._inbox.fetching.release()
        for name, record in self._queue.due().items():
            if record.get("ranked") != record["news"]:
                with suppress(Exception):  # its run meets that again, and tells of it
                    self._rank(name, record["news"])
                self._queue.note(name, ranked=record["news"])
        return {name: one for name, one in self._queue.due().items() if "ranked" in one}

    def _rank(self, name: str, news: int) -> None:
        assert self._ready
        quake = Earthquake(self._inbox.folder(name), self._ready)
        if self._needs_no_run(quake):
            self._queue.done(name, news)
            return
        facts = {"title": quake.title, "magnitude": quake.described.magnitude}
        self._queue.note(name, intensity=quake.felt.likely, reported=bool(quake.reported), **facts)

    def _needs_no_run(self, quake: Earthquake) -> bool:
        if quake.folder.exists():
            return quake.reported == quake.said
        most = 0.0 if quake.withdrawn else quake.felt.most
        if slight := quake.withdrawn or most < self._inbox.feed.least_intensity:
            near = f"{math.floor(10 * most) / 10:g} near the assets"
            self._say(f"{quake.folder.name} is not run, with {near}.")
        return slight

    def _waited_for(self, intensity: float) -> None:
        if self._ready and self._ranked():
            self._queue.waited_for(intensity)

    def _attend(self, name: str, record: Record) -> None:
        try:
            if not self._queue.begin(name):
                raise OperationError("Its run keeps ending the process. Is there enough memory?")
            self._report(name)
        except Exception as failure:  # whatever it is, the next earthquake must be met
            self._faults, error = self._faults + 1, str(failure) or type(failure).__name__
            if record.get("error") != error:
                self._say(f"{name} failed, and will be tried again: {error}")
                about, title = [name, record["news"], error], record.get("title") or name
                self._outbox.post("earthquake_failed", about, error.splitlines(), name, title=title)
                self._announce("failed", {"earthquake": name, "error": error})
            self._queue.failed(name, record["news"], error)
        else:
            self._queue.done(name, record["news"])
        self._waited_for(0 if record.get("reported") else record.get("intensity", 0))

    def _report(self, name: str) -> None:
        assert self._ready
        quake, began = Earthquake(self._inbox.folder(name), self._ready), time.monotonic()
        if self._needs_no_run(quake):
            return
        reports = quake.run(self._workers)
        what = "withdrawn" if quake.withdrawn else "updated" if quake.reported else "new"
        felt = None if quake.withdrawn else quake.felt.likely
        about = [name, quake.latest.file.sha256, quake.said]
        lines = list(map(str, reports))
        # Before the mark, so that a kill between the two repeats the work and loses no message.
        self._outbox.post(f"earthquake_{what}", about, lines, name, title=quake.title, felt=felt)
        quake.mark_reported()
        self._reports += 1
        self._queue.note(name, reported=True)
        self._say(f"{name}: {reports[0]}, in {time.monotonic() - began:.0f} s.")
        self._announce("reported", {"earthquake": name, "reports": lines})

    def _announce(self, what: str, payload: dict[str, Any]) -> None:
        try:
            if has_standing_server(made_state_folder(self._storage)):
                with importing_prefect():
                    from .announce import announce_earthquake

                announce_earthquake(self._storage, self._inbox.study.header.name, what, payload)
        except Exception as error:  # the report is the record
            self._say(f"Prefect could not be told: {error}")


def _until_one_fails(*loops: Callable[[], None]) -> None:
    """The main thread only waits, and so hears Ctrl-C even during compiled work."""
    errors: SimpleQueue[BaseException] = SimpleQueue()

    def watched(loop: Callable[[], None]) -> None:
        try:
            loop()
        except BaseException as error:
            errors.put(error)

    for loop in loops:
        threading.Thread(target=watched, args=[loop], daemon=True).start()
    while errors.empty():
        time.sleep(_IDLE_S)
    raise errors.get()
