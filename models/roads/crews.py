"""Closures that wait for one of a limited number of crews."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..repairs import Repairs, Restoration
from .closures import Closed, Closures
from .failure_modes import FailureModes


@dataclass(frozen=True)
class Crews:
    """A limit on the jobs done at one time, and the rules to try for their order."""

    count: int
    rules: tuple[str, ...]
    listed: Floats | None = None  # by link, a stated priority in place of any rule's


@dataclass(frozen=True)
class Crewed:
    """Closures whose times are working times, and which queue for the crews."""

    closures: Closures
    crews: int  # 0 for no limit
    priority: Floats  # by link; the greatest is taken first
    per_day: bool = False  # whether that is divided by the job's days
    longest_first: bool = False  # among equals; else the shortest

    def __len__(self) -> int:
        return len(self.closures)

    @property
    def modes(self) -> FailureModes:
        return self.closures.modes

    def draw(self, event: Ints, number: Ints) -> Closed:
        """Every closure of these draws, and the day on which a crew finishes it.

        Each crew takes the next job when it is free, with no time to travel. A closure that is
        shared by links is one job, with the longest time and the highest priority among them. In
        days. Source: list scheduling (Graham 1966); priority per day is the rule of Smith (1956).
        """
        found = self.closures.draw(event, number, every=True)
        if not len(found.link):
            return found
        row, job = np.unique(self.closures.numbered(found), return_inverse=True)
        days, priority = np.full((2, len(row)), -np.inf)
        np.maximum.at(days, job, found.days)
        np.maximum.at(priority, job, self.priority[found.link])
        first = np.searchsorted(row, found.first)
        draw = np.repeat(np.arange(len(number)), np.diff(first))
        urgency = priority / (days if self.per_day else 1)
        order = np.lexsort((-days if self.longest_first else days, -urgency, draw))
        turn, most = np.arange(len(draw)) - first[draw], np.diff(first).max()
        jobs = Repairs(draw, turn, 0 * turn, 0 * days, days[order], np.zeros((len(number), most)))
        each, one = np.arange(most), np.zeros(1, int)
        queue = Restoration(each, 0 * each, 0.0 * each, 0.0 * one, one, one + self.crews)
        days[order] = queue.days(jobs, 0 * each)[draw, turn]
        return found._replace(days=days[job])
