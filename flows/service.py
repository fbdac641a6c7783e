"""What `serve` and `follow` do besides their work: deliver, beat, and tell of their own end."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict

from ..engine.study import Study
from ..problems import OperationError
from .outbox import Outbox, call, unset_variables
from .status import Command, status_of

_DELIVER_S, _SEEN_S = 0.5, 15


@contextmanager
def attending(study: Study, outbox: Outbox, command: Command) -> Iterator[None]:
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
        call(header.heartbeat.webhook, asdict(status))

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
    """For when it is known not to be running."""
    last = outbox.journal.get("state", command)
    if last and "stopped_at" not in last:
        outbox.post("killed", last["started_at"], command=command, seen_at=last["seen_at"])
        outbox.deliver(at_once=at_once)
