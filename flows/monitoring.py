"""Say how `serve` or `follow` is faring: in its status, its heartbeat, and word of its end."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Literal
from zoneinfo import ZoneInfo

from cronsim import CronSim

from ..engine.loading import load_study
from ..engine.lock import is_held
from ..engine.paths import state_folder
from ..engine.run import STOPPED
from ..engine.study import Study
from ..labels import how_many, list_of
from ..problems import InputError, OperationError
from ..warehouse import history
from ..warehouse.history import Recorded
from .journal import DAY_S, Queue, Record, when
from .notifications import Outbox, post_json, unset_variables

Command = Literal["serve", "follow"]
_COMMANDS: tuple[Command, ...] = "serve", "follow"
_LATE_S = 300  # for a message, with no feed to say how late is too late
_STUCK_S = 3600  # for an earthquake's run or a scheduled refresh
_SLOWEST_POLL_S = 60  # with every request timing out

_DELIVER_S, _SEEN_S = 0.5, 15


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
    waiting, messages = Queue(journal).waiting(), list(outbox.undelivered().values())
    late_s = header.feed.alert_after_s if header.feed else _LATE_S

    troubles = [] if running else [Trouble("Neither 'serve' nor 'follow' is running.", True)]
    if problems := load_study(outbox.study).problems:
        troubles.append(Trouble(f"The study is not valid: {list_of(problems, 3)}"))
    troubles += map(Trouble, service.get("unset", ()))
    if header.feed or service.get("follows"):
        every_s = header.feed.every_s if header.feed else 0
        troubles += _of_the_feed(outbox, service, late_s + every_s + _SLOWEST_POLL_S)
    if refresh and refresh["error"] and refresh["error"] != STOPPED:
        troubles.append(Trouble(f"The last refresh failed: {refresh['error']}"))
    elif refresh and refresh["status"] == "held":
        troubles.append(Trouble(f"Run {refresh['run']} is held for review."))
    troubles += _of_the_schedule(service, journal.get("state", "refresh").get("ended_at", 0))
    troubles += [*_of_the_queue(waiting, service), *_of_the_messages(messages, late_s)]

    return Status(
        outbox.name_in(header),
        not troubles,
        running,
        when(service["started_at"]) if service else None,
        read_at and when(read_at),
        refresh,
        [_queued(name, record, bool(running)) for name, record in waiting.items()],
        [
            {
                "to": message["to"],
                "since": when(message["posted_at"]),
                "fault": message.get("fault"),
            }
            | {key: message["content"][key] for key in ("id", "subject")}
            for message in messages
        ],
        troubles,
    )


def _last_refresh(outbox: Outbox) -> Record | None:
    """Describe the last refresh, which may be only in the journal or only in the warehouse."""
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


def _of_the_messages(messages: list[Record], late_s: float) -> Iterator[Trouble]:
    for name in dict.fromkeys(message["to"] for message in messages):
        own = [message for message in messages if message["to"] == name]
        fault, waited_s = own[0].get("fault"), time.time() - own[0]["posted_at"]
        if fault or waited_s > max(late_s, _SLOWEST_POLL_S):
            lacks = f"notify.{name} has not had {how_many(len(own), 'message')}"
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


@contextmanager
def running_as_service(study: Study, outbox: Outbox, command: Command) -> Iterator[None]:
    journal, header, stopping = outbox.journal, study.header, threading.Event()
    tell_if_killed(outbox, command, at_once=False)
    if before := journal.get("state", command):
        outbox.post("restarted", before["started_at"], command=command)
    started_at, schedule = time.time(), header.schedule if command == "serve" else None
    record = {"started_at": started_at, "seen_at": started_at, "follows": bool(header.feed)}
    cron = schedule and [schedule.cron, schedule.time_zone or header.time_zone]
    unset = list(unset_variables(header))
    journal.put("state", command, record | {"cron": cron, "unset": unset})
    outbox.header()  # now that there is a journal to keep it in
    for warning in unset:
        outbox.say(warning)

    def repeat(what: str, work: Callable[[], None], every_s: float) -> None:
        def loop() -> None:
            said = None
            while not stopping.is_set():
                try:
                    work()
                    said = None
                except Exception as error:  # it may be a full disk, which passes
                    if said != (said := str(error)):
                        outbox.say(f"{what}: {error}")
                stopping.wait(every_s)

        threading.Thread(target=loop, daemon=True).start()

    def beat() -> None:
        assert header.heartbeat
        status = status_of(outbox)
        if grave := [trouble.text for trouble in status.troubles if trouble.silences]:
            raise OperationError(grave[0])
        post_json(header.heartbeat.webhook, asdict(status))

    repeat("Messages can't be delivered", outbox.deliver, _DELIVER_S)
    repeat("The journal", lambda: journal.update("state", command, seen_at=time.time()), _SEEN_S)
    if header.heartbeat:
        repeat("No heartbeat is sent", beat, header.heartbeat.every_s)
    why: list[str] = []
    try:
        yield
    except Exception as error:
        why = str(error).splitlines()
        raise
    finally:
        stopping.set()
        outbox.post("stopped", started_at, why, command=command)
        with suppress(OperationError):
            journal.update("state", command, stopped_at=time.time())
            outbox.deliver(at_once=True)


def tell_if_killed(outbox: Outbox, command: Command, at_once: bool = True) -> None:
    """Tell the recipients if the command's last process never stopped. It must not be running."""
    last = outbox.journal.get("state", command)
    if last and "stopped_at" not in last:
        outbox.post("killed", last["started_at"], command=command, seen_at=last["seen_at"])
        outbox.deliver(at_once=at_once)
