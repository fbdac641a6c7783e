"""Keep what unattended work must not forget: its queue of earthquakes, its messages and its state.

It is a SQLite file beside the warehouse, since several processes write it and any may be killed.
"""

import json
import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any, Literal

from ..problems import OperationError
from ..retrying import Backoff
from ..warehouse.storage import Storage

Record = dict[str, Any]
Kind = Literal["entry", "earthquake", "message", "fault", "state"]
DAY_S = 86_400
REMEMBERED_DAYS = 45  # longer than any feed keeps an entry
_TABLE = """CREATE TABLE IF NOT EXISTS records (
    kind TEXT, key TEXT, record TEXT NOT NULL, day INTEGER NOT NULL, UNIQUE (kind, key))"""
_INSERT = "INSERT INTO records VALUES (?, ?, ?, ?) ON CONFLICT (kind, key) DO UPDATE SET "
_HAS = "coalesce(json_extract(record, '$.' || ?), 0) <> 0"

STRONG_JMA = 5.5  # 6 lower
_RETRY = Backoff(30, 3600)
_MOST_DEATHS = 3  # of the process in one earthquake's runs, after which that is taken for the cause


class Journal:
    """Keeps records of JSON by kind and key, in the order in which they were first written.

    Each change is a transaction of its own. Times in records are those of `time.time`.
    """

    def __init__(self, storage: Storage) -> None:
        self.folder = storage.path.with_name(f"{storage.path.name}.journal")
        self._file = self.folder / "journal.sqlite"

    def exists(self) -> bool:
        return self._file.exists()

    def get(self, kind: Kind, key: str) -> Record:
        return self._read("kind = ? AND key = ?", kind, key).get(key, {})

    def all(self, kind: Kind, having: str = "") -> dict[str, Record]:
        """Return the records of a kind; with `having`, those in which that field is true."""
        if having:
            return self._read(f"kind = ? AND {_HAS}", kind, having)
        return self._read("kind = ?", kind)

    @contextmanager
    def editing(self, kind: Kind, key: str) -> Iterator[Record]:
        """Yield a record to change, while nobody else writes. One that is left empty is deleted."""
        with self._connected() as database:
            database.execute("BEGIN IMMEDIATE")
            query = "SELECT record FROM records WHERE kind = ? AND key = ?"
            [before] = database.execute(query, (kind, key)).fetchone() or ["{}"]
            yield (record := json.loads(before))
            if not record:
                database.execute("DELETE FROM records WHERE kind = ? AND key = ?", (kind, key))
            elif (after := json.dumps(record)) != before:
                statement = f"{_INSERT} record = excluded.record, day = excluded.day"
                database.execute(statement, (kind, key, after, _today()))

    def update(self, kind: Kind, key: str, /, **fields: Any) -> None:
        with self.editing(kind, key) as record:
            record.update(fields)

    def put(self, kind: Kind, key: str, new: Record) -> None:
        with self.editing(kind, key) as record:
            record.clear()
            record.update(new)

    def add(self, kind: Kind, records: Mapping[str, Record]) -> None:
        """Add the records that are new. The others stay as they are, and count as in use."""
        with self._connected() as database:
            database.executemany(
                f"{_INSERT} day = excluded.day WHERE day <> excluded.day",
                [(kind, key, json.dumps(record), _today()) for key, record in records.items()],
            )

    def forget(self, kind: Kind, unless: str = "") -> list[str]:
        """Delete records long unused, except any with the field `unless`, and return their keys."""
        stale = f"kind = ? AND day < ? AND NOT {_HAS}"
        values = kind, _today() - REMEMBERED_DAYS, unless or "never"
        if keys := list(self._read(stale, *values)):
            with self._connected() as database:
                database.execute(f"DELETE FROM records WHERE {stale}", values)
        return keys

    def _read(self, where: str, *values: object) -> dict[str, Record]:
        if not self.exists():
            return {}
        with self._connected() as database:
            query = f"SELECT key, record FROM records WHERE {where} ORDER BY rowid"
            return {key: json.loads(record) for key, record in database.execute(query, values)}

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(self._file, timeout=60)) as database, database:
                database.execute(_TABLE)
                yield database
        except (OSError, sqlite3.Error) as error:
            damaged = type(error) is sqlite3.DatabaseError
            advice = " Deleting it loses only what is undelivered or not yet fetched." * damaged
            raise OperationError(f"{self._file} can't be used: {error}.{advice}") from error


def when(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(seconds))


def _today() -> int:
    return int(time.time() // DAY_S)


class Queue:
    """Orders earthquakes for their runs. A bulletin that comes during one's run leaves it due."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def add(self, name: str) -> None:
        with self._journal.editing("earthquake", name) as record:
            heard_at = record["heard_at"] if record.get("due") else time.time()
            record.update(due=True, news=record.get("news", 0) + 1, heard_at=heard_at)
            record.update(failures=0, retry_at=0)

    def waiting(self) -> dict[str, Record]:
        """Return the earthquakes in turn: changes to reports already out, and then by shaking.

        A strong earthquake that has just waited for a lesser run goes before even those. One that
        keeps failing goes last.
        """

        def turn(name: str) -> tuple[float, ...]:
            record = due[name]
            firsts = "passed_over", "reported", "intensity", "magnitude", "heard_at"
            return record["failures"] > 1, *(-(record.get(key) or 0) for key in firsts)

        due = self._journal.all("earthquake", "due")
        return {name: due[name] for name in sorted(due, key=turn)}

    def due(self) -> dict[str, Record]:
        now = time.time()
        return {name: one for name, one in self.waiting().items() if one["retry_at"] <= now}

    def note(self, name: str, **facts: object) -> None:
        self._journal.update("earthquake", name, **facts)

    def waited_for(self, intensity: float) -> None:
        """Note who waited for a run that has ended. Any run but a first report has intensity 0."""
        for name, record in self.waiting().items():
            own = 0 if record.get("reported") else record.get("intensity", 0)
            self.note(name, passed_over=own >= STRONG_JMA and own > intensity)

    def begin(self, name: str) -> bool:
        """Note that a run begins. Return False if the process has died in it too often."""
        with self._journal.editing("earthquake", name) as record:
            deaths = record.get("deaths", 0) + bool(record.get("began_at"))
            record.update(began_at=time.time(), deaths=deaths % _MOST_DEATHS)
        return deaths < _MOST_DEATHS

    def interrupt(self) -> None:
        """A stop that was asked for costs an earthquake nothing."""
        for name in self._journal.all("earthquake", "began_at"):
            self.note(name, began_at=None)

    def done(self, name: str, news: int) -> None:
        with self._journal.editing("earthquake", name) as record:
            record.update(due=record["news"] != news, began_at=None, deaths=0, error=None)
            record.update(failures=0, passed_over=False)

    def failed(self, name: str, news: int, error: str) -> None:
        with self._journal.editing("earthquake", name) as record:
            record.update(began_at=None, error=error)
            if record["news"] == news:
                record["failures"] += 1
                record["retry_at"] = time.time() + _RETRY.wait_s(record["failures"])

    def retry_now(self) -> None:
        for name in self.waiting():
            self.note(name, retry_at=0)
