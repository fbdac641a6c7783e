"""Tell a study's recipients of failures, crossed thresholds and earthquakes.

Each message is kept until its recipient has it. One may arrive twice, and so each has an id. The
warehouse is the record, so nothing that goes wrong here changes how a run ended.
"""

import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from filelock import FileLock, Timeout
from pydantic import ValidationError

from ..data_contracts import audit
from ..engine.fingerprint import digest
from ..engine.paths import state_folder, study_path, warehouse_of
from ..engine.refresh import Refresh
from ..engine.run import STOPPED
from ..engine.study import Header, Recipient
from ..engine.study_file import checked, read_study_file
from ..labels import how_many
from ..problems import InputError, OperationError
from ..retrying import Backoff
from ..steps.kind import SECTIONS
from ..tasks.registry import CONTRACTS
from ..warehouse import history
from ..warehouse.history import Recorded
from ..warehouse.sql import run
from ..warehouse.storage import Storage
from .journal import Journal, Record
from .server import has_standing_server, importing_prefect

if TYPE_CHECKING:
    from ..report.words import Words

Say = Callable[[str], None]
Part = Literal["feed", "feed_news", "long_feed", "follower", "study"]
_BACKOFF = Backoff(1, 60)
_TIMEOUT_S = 10
_OF_MESSAGES = {"name", "currency", "time_zone", "language", "notify"}  # the study's keys
_OF_THE_MESSAGE = 400, 413, 422  # statuses that refuse one message, and may not refuse the next

_RETRIES_AFTER_A_RUN = 2


class NotDelivered(Exception):
    """A message was not delivered. The text says why, in words that can't hold the address."""

    def __init__(self, cause: str, status: int = 0, wait_s: float = 0) -> None:
        super().__init__(cause)
        self.status, self.wait_s = status, wait_s

    @property
    def may_pass_soon(self) -> bool:
        return self.wait_s <= _TIMEOUT_S and (self.status >= 500 or self.status in (0, 408, 429))


class Outbox:
    def __init__(self, study: Path, storage: Storage, say: Say) -> None:
        self.journal, self.storage, self.study, self.say = Journal(storage), storage, study, say
        self._header: Header | None = None
        self._failures: Counter[str] = Counter()  # these three are by recipient
        self._due_at: dict[str, float] = {}
        self._faults: dict[str, str] = {}

    def name_in(self, header: Header) -> str:
        return header.name or self.study.resolve().parent.name

    def header(self) -> Header:
        """Read whom to tell, and how. What a broken study has lost or garbled stays as it was."""
        file = read_study_file(self.study)
        content = file.content if isinstance(file.content, dict) else {}
        own = {key: value for key, value in content.items() if key not in SECTIONS}
        if not (content and (header := checked(file, [], Header, own, ()))):
            return _sound_parts(own, self._header or self._last_sound())
        if header != self._header and self.journal.exists():
            kept = header.model_dump(include=_OF_MESSAGES) | {"language": header.spoken}
            with suppress(OperationError):  # `status` may be run by one who can't write
                self.journal.put("state", "header", kept)
                self._header = header
        return header

    def _last_sound(self) -> Header:
        with suppress(InputError, OperationError):
            if not (content := self.journal.get("state", "header")):
                with self.storage.reading() as connection:
                    text = history.chosen(connection, None).summary["study_text"]
                content = read_study_file(self.study, text or "{}").content
            return _sound_parts(content, Header())
        return Header()

    def post(
        self,
        code: str,
        about: object,
        lines: Iterable[str] | Callable[["Words"], Iterable[str]] = (),
        earthquake: str | None = None,
        **values: object,
    ) -> None:
        """Queue a message. `about` makes its id, so work redone after a kill sends no other."""
        if not (header := self.header()).notify:
            return
        from ..report.messages import MESSAGES, worded  # with pandas, which is slow to import
        from ..report.words import Words

        t = Words(header.spoken, header.currency, header.time_zone)
        study = self.name_in(header)
        said = list(lines(t) if callable(lines) else lines)
        subject, body = worded(t, code, said, study=study, **values)
        content = {
            "id": digest([str(self.storage.path), code, about])[:32],
            "text": f"{subject}\n{body}",
            "subject": subject,
            "event": MESSAGES[code][0],
            "code": code,
            "study": study,
            "earthquake": earthquake,
            "at": datetime.now(UTC).isoformat(timespec="seconds"),
        }
        messages = {
            f"{content['id']} {name}": {"to": name, "content": content, "posted_at": time.time()}
            | {"recipient": recipient.model_dump()}
            for name, recipient in header.notify.items()
            if content["event"] in recipient.when
        }
        try:
            self.journal.add("message", messages)
        except OperationError as error:  # a full disk is among the things to tell of
            self.say(f"A message can't be kept, and gets one try: {error}")
            for message in messages.values():
                with suppress(NotDelivered):
                    self._send(message)

    def fault(self, part: Part, error: str | None, after_s: float = 0) -> bool:
        """Record how a part fares, and return whether that is news.

        A fault is told once, when it has lasted `after_s`. Then so is its end.
        """
        record = self.journal.get("fault", part)
        since_at, told = record.get("since_at", time.time()), record.get("told")
        if error is None and told:
            self.post(f"{part}_back", since_at, since_at=since_at)
        elif error and not told and time.time() - since_at >= after_s:
            self.post(f"{part}_down", since_at, error.splitlines(), since_at=since_at)
            told = True
        if error or record:
            fault = {"error": error, "since_at": since_at, "told": told}
            self.journal.put("fault", part, fault if error else {})
        return error != record.get("error")

    def undelivered(self) -> dict[str, Record]:
        return self.journal.all("message", "content")

    def deliver(self, retries: int = 0, at_once: bool = False) -> None:
        """Deliver to each recipient in a thread, so that one that hangs holds up no other.

        `at_once` tries even those that have failed lately, and waits for them.
        """
        names, threads = {message["to"] for message in self.undelivered().values()}, []
        for name in names:
            if at_once or self._due_at.get(name, 0) <= time.monotonic():
                arguments = name, retries, (_TIMEOUT_S + 1) * at_once
                threads.append(threading.Thread(None, self._take_turn, args=arguments, daemon=True))
                threads[-1].start()
        for thread in threads if at_once else ():
            thread.join()

    def discard(self, keys: Iterable[str]) -> None:
        """Drop these messages but keep their ids, so that they are not posted again."""
        for key in keys:
            self.journal.put("message", key, {"done": True})

    def _take_turn(self, name: str, retries: int, patience_s: float) -> None:
        """Whoever else holds the lock is delivering the same messages."""
        try:
            with (
                suppress(Timeout),
                FileLock(self.journal.folder / f"{digest(name)[:8]}.lock", patience_s),
            ):
                self._deliver_to(name, retries)
                self.journal.forget("message", unless="content")
        except (OperationError, OSError) as error:
            self._due_at[name] = time.monotonic() + _TIMEOUT_S
            self.say(f"notify.{name} can't be told: {error}")

    def _deliver_to(self, name: str, retries: int) -> None:
        """Send a recipient its messages, the oldest first."""
        messages = {key: one for key, one in self.undelivered().items() if one["to"] == name}
        failure, left = None, len(messages)
        for key, message in messages.items():
            try:
                _BACKOFF.retried(
                    partial(self._send, message),
                    retries,
                    lambda error: getattr(error, "may_pass_soon", False),
                )
            except NotDelivered as error:
                failure = error
                self.journal.update("message", key, fault=str(error))
                if error.status not in _OF_THE_MESSAGE:  # the rest keep their order
                    break
            else:
                self.discard([key])
                left -= 1
        self._failures[name] = self._failures[name] + 1 if failure else 0
        wait_s = _BACKOFF.wait_s(self._failures[name], failure) if failure else 0
        self._due_at[name], before = time.monotonic() + wait_s, self._faults.pop(name, None)
        if failure:
            self._faults[name] = str(failure)
            if str(failure) != before:
                kept = f"{how_many(left, 'message')} will be tried again"
                self.say(f"notify.{name} was not told: {failure}. {kept}.")
        elif before:
            self.say(f"notify.{name} now has every message.")

    def _send(self, message: Record) -> None:
        """Send to the recipient as the study now has it, in case a mistake was corrected."""
        to = self.header().notify.get(message["to"]) or Recipient.model_validate(
            message["recipient"]
        )
        if to.webhook:
            post_json(to.webhook, message["content"], {"Idempotency-Key": message["content"]["id"]})
        else:
            _notify_block(str(to.block), message["content"], self.storage)


def unset_variables(header: Header) -> Iterator[str]:
    wanted = {f"notify.{name}": to.webhook for name, to in header.notify.items()}
    wanted["heartbeat"] = header.heartbeat.webhook if header.heartbeat else None
    for name, variable in wanted.items():
        if variable and not os.environ.get(variable, "").strip():
            yield f"{name} can't be told: the variable {variable} is not set."


def post_json(variable: str, content: Record, headers: dict[str, str] | None = None) -> None:
    """Post JSON to the address that this environment variable holds."""
    import httpx

    from ..readers.download import asked_wait_s, trusted

    address = os.environ.get(variable, "").strip()
    if not address.startswith(("http://", "https://")):
        raise NotDelivered(f"the variable {variable} holds no http or https address", status=-1)
    try:
        answer = httpx.post(
            address, json=content, headers=headers, timeout=_TIMEOUT_S, verify=trusted()
        )
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        raise NotDelivered(f"it failed ({type(error).__name__})") from None
    if not answer.is_success:
        status = answer.status_code
        raise NotDelivered(f"it answered {status}", status, asked_wait_s(answer.headers))


def _notify_block(name: str, content: Record, storage: Storage) -> None:
    try:
        if not has_standing_server(state_folder(storage)):
            raise OperationError("a block needs a standing Prefect server, and there is none")
        with importing_prefect():
            from prefect.blocks.core import Block

        try:
            block: Any = Block.load(name)
        except ValueError:
            raise OperationError(f"the Prefect server has no block {name}") from None
        body = content["text"].removeprefix(content["subject"]).strip()
        with block.raise_on_failure():
            block.notify(f"{body}\nid: {content['id']}".lstrip(), content["subject"])
    except OperationError as error:
        raise NotDelivered(str(error), status=-1) from None
    except Exception as error:
        status = getattr(getattr(error, "response", None), "status_code", 0)
        cause = f"it answered {status}" if status else f"it failed ({type(error).__name__})"
        raise NotDelivered(cause, status) from None


def _sound_parts(content: dict[str, Any], earlier: Header) -> Header:
    """Take a broken study's valid settings and recipients, and the earlier ones for the rest."""
    header, given = earlier, content.get("notify")
    parts = [{key: content[key]} for key in (*_OF_MESSAGES - {"notify"}, "feed") if key in content]
    if isinstance(given, dict):
        parts += [{"notify": {name: recipient}} for name, recipient in given.items()]
    for part in parts:
        with suppress(ValidationError):
            sound = Header.model_validate(part)
            update = {key: getattr(sound, key) for key in part}
            header = header.model_copy(update=update | {"notify": header.notify | sound.notify})
    return header


@contextmanager
def notifying(
    study: Path, warehouse: Path | None, warn: Say, scheduled: bool = False
) -> Iterator[list[Refresh]]:
    """Tell the recipients how a refresh ended. The block puts its job in the list.

    Messages are made from the warehouse's runs, so a kill after a run is recorded loses none.
    """
    jobs: list[Refresh] = []
    outbox, error = Outbox(study_path(study), warehouse_of(study, warehouse), warn), None
    watched = scheduled or outbox.journal.exists() or outbox.header().notify
    if watched:
        with suppress(InputError, OperationError):  # which is met again, and told, below
            _note_told(outbox)
    try:
        yield jobs
    except Exception as failure:
        error = (jobs[0].error if jobs else None) or str(failure)
        raise
    finally:
        run_id = jobs[0].run_id if jobs else None
        if watched and (run_id or error):
            try:
                tell_of_refresh(outbox, run_id, error)
            except Exception as failure:
                cause = failure if isinstance(failure, OperationError) else type(failure).__name__
                warn(f"Nobody could be told of the run: {cause}")


def tell_of_refresh(outbox: Outbox, run_id: int | None, error: str | None) -> None:
    """Tell of every run not yet told of. `run_id` is None if the refresh ended with no record."""
    last = {}
    with suppress(OperationError):
        last = outbox.journal.get("state", "refresh")
    if error and not run_id and error != last.get("error"):
        outbox.post("refresh_failed", [error, last.get("ended_at")], error.splitlines())
    told = last.get("told_run", (run_id or 1) - 1)
    if run_id and run_id > told:
        with outbox.storage.reading(CONTRACTS) as connection:
            query = "SELECT run_id FROM audit.runs WHERE run_id > ? AND run_id <= ? ORDER BY ALL"
            for (untold,) in run(connection, query, [told, run_id]):
                _tell_of_run(outbox, Recorded(connection, untold))
    with outbox.journal.editing("state", "refresh") as record:
        record.update(ended_at=time.time(), run_id=run_id, error=error)
        record["told_run"] = max(record.get("told_run", 0), run_id or 0)
    outbox.deliver(_RETRIES_AFTER_A_RUN, at_once=True)
    for warning in () if outbox.undelivered() else unset_variables(outbox.header()):
        outbox.say(warning)


def _note_told(outbox: Outbox) -> None:
    """Runs from before there was a journal are not told now. A new warehouse counts from 1."""
    latest = 0
    if outbox.storage.current():
        with outbox.storage.reading() as connection:
            latest = history.latest(connection) or 0
    with outbox.journal.editing("state", "refresh") as record:
        record["told_run"] = min(record.get("told_run", latest), latest)


def _tell_of_run(outbox: Outbox, recorded: Recorded) -> None:
    summary, number = recorded.summary, recorded.run_id
    about = [number, str(summary["started_at"])]
    if summary["error"] and summary["error"] != STOPPED:
        outbox.post("run_failed", about, summary["error"].splitlines(), run=number)
    elif recorded.rows(audit.CROSSINGS):
        from ..report.messages import crossing_lines

        code = f"run_{summary['status']}"
        outbox.post(code, about, lambda t: crossing_lines(recorded, t), run=number)
