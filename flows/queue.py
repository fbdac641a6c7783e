"""The earthquakes that wait to be run, and whose turn it is."""

import time

from ..retrying import Backoff
from .journal import Journal, Record

STRONG_JMA = 5.5  # 6 lower
_BACKOFF = Backoff(30, 3600)
_MOST_DEATHS = 3  # of the process in one earthquake's runs, after which that is taken for the cause


class Queue:
    """`news` counts an earthquake's bulletins, so one that comes during its run leaves it due."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def add(self, name: str) -> None:
        with self._journal.editing("earthquake", name) as record:
            heard_at = record["heard_at"] if record.get("due") else time.time()
            record.update(due=True, news=record.get("news", 0) + 1, heard_at=heard_at)
            record.update(failures=0, retry_at=0)

    def waiting(self) -> dict[str, Record]:
        """In their turn: changes to reports already out, and then by shaking.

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
        """A run has ended. One that was no earthquake's first report counts as 0."""
        for name, record in self.waiting().items():
            own = 0 if record.get("reported") else record.get("intensity", 0)
            self.note(name, passed_over=own >= STRONG_JMA and own > intensity)

    def begin(self, name: str) -> bool:
        """False if the process has died in its run too often, which counts as its failure."""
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
                record["retry_at"] = time.time() + _BACKOFF.wait_s(record["failures"])

    def retry_now(self) -> None:
        for name in self.waiting():
            self.note(name, retry_at=0)
