"""How an unattended study stands, from its journal, its locks and its warehouse."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal
from zoneinfo import ZoneInfo

from cronsim import CronSim

from ..engine.loading import load_study
from ..engine.lock import is_held
from ..engine.paths import state_folder
from ..engine.refresh import STOPPED
from ..problems import InputError, counted, listing
from ..warehouse import history
from ..warehouse.history import Recorded
from .journal import DAY_S, Record, when
from .outbox import Outbox
from .queue import Queue

Command = Literal["serve", "follow"]
_COMMANDS: tuple[Command, ...] = "serve", "follow"
_LATE_S = 300  # for a message, with no feed to say how late is too late
_STUCK_S = 3600  # for an earthquake's run or a scheduled refresh
_SLOWEST_POLL_S = 60  # with every request timing out


@dataclass(frozen=True)
class Trouble:
    text: str
    silences: bool = False  # whether it may keep other news from people, and so stops the heartbeat


@dataclass(frozen=True)
class Status:
    """Times are in UTC, as text."""

    study: str
    well: bool
    running: str | None  # the command
    running_since: str | None
    last_poll: str | None  # that was answered
    last_refresh: Record | None
    queue: list[Record]
    undelivered: list[Record]
    troubles: list[Trouble]


def status_of(outbox: Outbox) -> Status:
    journal, header, locks = outbox.journal, outbox.header(), state_folder(outbox.storage)
    running = next((c for c in _COMMANDS if is_held(locks / f"{c}.lock")), None)
    service = journal.get("state", running) if running else {}
    service = {} if "stopped_at" in service else service  # as while `follow --once` runs
    read_at, refresh = journal.get("state", "feed").get("read_at"), _last_refresh(outbox)
    waiting, letters = Queue(journal).waiting(), list(outbox.undelivered().values())
    late_s = header.feed.alert_after_s if header.feed else _LATE_S

    troubles = [] if running else [Trouble("Neither 'serve' nor 'follow' is running.", True)]
    if problems := load_study(outbox.study).problems:
        troubles.append(Trouble(f"The study is not valid: {listing(problems, 3)}"))
    troubles += map(Trouble, service.get("unset", ()))
    if header.feed or service.get("follows"):
        every_s = header.feed.every_s if header.feed else 0
        troubles += _of_the_feed(outbox, service, late_s + every_s + _SLOWEST_POLL_S)
    if refresh and refresh["error"] and refresh["error"] != STOPPED:
        troubles.append(Trouble(f"The last refresh failed: {refresh['error']}"))
    elif refresh and refresh["status"] == "held":
        troubles.append(Trouble(f"Run {refresh['run']} is held for review."))
    troubles += _of_the_schedule(service, journal.get("state", "refresh").get("ended_at", 0))
    troubles += [*_of_the_queue(waiting, service), *_of_the_messages(letters, late_s)]

    return Status(
        outbox.name_in(header),
        not troubles,
        running,
        when(service["started_at"]) if service else None,
        read_at and when(read_at),
        refresh,
        [_queued(name, record, bool(running)) for name, record in waiting.items()],
        [
            {"to": letter["to"], "since": when(letter["posted_at"]), "fault": letter.get("fault")}
            | {key: letter["content"][key] for key in ("id", "subject")}
            for letter in letters
        ],
        troubles,
    )


def _last_refresh(outbox: Outbox) -> Record | None:
    """One that changed nothing is only in the journal, and one by hand may be only a run."""
    last, summary = outbox.journal.get("state", "refresh"), None
    try:
        if outbox.storage.current():
            with outbox.storage.reading() as connection:
                summary = Recorded(connection, history.latest(connection) or 0).summary
    except InputError as error:
        last = {"ended_at": time.time(), "error": str(error)}
    finished_at = summary["finished_at"].replace(tzinfo=UTC).timestamp() if summary else 0
    at = when(max(finished_at, last.get("ended_at", 0)))
    if last.get("ended_at", 0) > finished_at and not last.get("run_id"):
        return {"at": at, "run": None, "status": "failed", "error": last["error"]}
    if not summary:
        return None
    return {"at": at, "run": summary["run_id"]} | {key: summary[key] for key in ("status", "error")}


def _of_the_feed(outbox: Outbox, service: Record, late_s: float) -> Iterator[Trouble]:
    journal, now = outbox.journal, time.time()
    state, faults = journal.get("state", "feed"), journal.all("fault")
    for part, fault in faults.items():
        what = {
            "feed": "The feed can't be read",
            "feed_news": "The feed has stopped changing",
            "long_feed": "The longer feed can't be read",
            "follower": "No earthquake is being run",
            "study": "The study is not ready for an earthquake",
        }[part]
        silences = part in ("feed", "follower") and bool(fault["told"])
        yield Trouble(f"{what}, since {when(fault['since_at'])}: {fault['error']}", silences)
    if service and not service["follows"]:
        yield Trouble("The feed was added after 'serve' started. Start it again.", True)
    elif service and not faults.keys() & {"feed", "follower"}:
        read_at = max(state.get("read_at", 0), service["started_at"])
        if now - read_at > late_s:
            yield Trouble(f"The feed has not been polled since {when(read_at)}.", True)
    for gap in state.get("gaps", []):
        span = f"from {when(gap['from_at'])} to {when(gap['to_at'])}"
        if not gap.get("lost"):
            yield Trouble(f"The longer feed has not yet covered the gap {span}.")
        elif now - gap["to_at"] < DAY_S:
            yield Trouble(f"Earthquakes {span} may have been missed.")
    for entry in journal.all("entry", "error").values():
        if now - entry["listed_at"] < DAY_S:
            yield Trouble(f"A bulletin can't be read: {entry['error']}")


def _of_the_schedule(service: Record, ended_at: float) -> Iterator[Trouble]:
    if service.get("cron"):
        cron, zone = service["cron"]
        long_ago = datetime.fromtimestamp(time.time() - _STUCK_S, ZoneInfo(zone))
        due = next(CronSim(cron, long_ago, reverse=True), None)
        if due and due.timestamp() > max(ended_at, service["started_at"]):
            yield Trouble(f"The refresh due at {when(due.timestamp())} has not ended.", True)


def _of_the_queue(waiting: dict[str, Record], service: Record) -> Iterator[Trouble]:
    for name, record in waiting.items():
        if record.get("error"):
            yield Trouble(f"The earthquake {name} can't be run: {record['error']}")
        elif service and time.time() - max(record["heard_at"], service["started_at"]) > _STUCK_S:
            yield Trouble(f"{name} has waited since {when(record['heard_at'])}.", True)


def _of_the_messages(letters: list[Record], late_s: float) -> Iterator[Trouble]:
    for name in dict.fromkeys(letter["to"] for letter in letters):
        own = [letter for letter in letters if letter["to"] == name]
        fault, waited_s = own[0].get("fault"), time.time() - own[0]["posted_at"]
        if fault or waited_s > max(late_s, _SLOWEST_POLL_S):
            lacks = f"notify.{name} has not had {counted(len(own), 'message')}"
            yield Trouble(f"{lacks}: {fault or 'untried'}.", waited_s > late_s)


def _queued(name: str, record: Record, is_followed: bool) -> Record:
    state = "failed" if record.get("error") else "waiting"
    return {
        "earthquake": name,
        "title": record.get("title"),
        "intensity": record.get("intensity"),
        "reported": bool(record.get("reported")),
        "since": when(record["heard_at"]),
        "state": "running" if is_followed and record.get("began_at") else state,
    }
