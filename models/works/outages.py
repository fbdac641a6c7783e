"""Outages that last as long as their slowest repair, so that the savings of works don't add up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from ..arrays import Bools, Floats, Ints, ranges


@dataclass(frozen=True)
class Outages:
    """An outage is of one line or part in one draw, with a row for each asset that may hold it."""

    count: Ints  # by outage, its rows
    price: Floats  # by outage, of a day
    least: Floats  # by outage, the days that no work can save
    asset: Ints  # by row; an outage's slowest comes first
    days: Floats  # by row and option

    @classmethod
    def of(
        cls, outage: Ints, asset: Ints, days: Floats, price: Floats, wait: Floats
    ) -> tuple["Outages", Ints]:
        """Return the outages that some work could change, and their numbers.

        Each row is in the outage of number `outage`. `price` is in money a day and `wait` in days,
        by number. A row that is never slower than what no work can save is left out.
        """
        least = wait.copy()
        np.maximum.at(least, outage, days.min(axis=1))
        rows = np.flatnonzero((days.max(axis=1) > least[outage]) & (price[outage] > 0))
        rows = rows[np.lexsort((-days[rows, 0], outage[rows]))]
        numbers, count = np.unique(outage[rows], return_counts=True)
        return cls(count, price[numbers], least[numbers], asset[rows], days[rows]), numbers

    @classmethod
    def joined(cls, parts: Sequence["Outages"]) -> "Outages":
        return cls(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    def only(self, kept: Bools) -> "Outages":
        rows = ranges((self.count.cumsum() - self.count)[kept], self.count[kept])
        by_outage = self.count[kept], self.price[kept], self.least[kept]
        return Outages(*by_outage, self.asset[rows], self.days[rows])

    def times(self, factor: Floats) -> "Outages":
        """Return them with their prices multiplied, as by an annual rate."""
        return replace(self, price=self.price * factor)

    def at_stake(self) -> Floats:
        """Return by outage the most that works could change its cost by.

        price × (its greatest days under any option − its least), in money. Source: ours.
        """
        longest = self.least.copy()
        np.maximum.at(longest, np.arange(len(longest)).repeat(self.count), self.days.max(axis=1))
        return self.price * (longest - self.least)

    def cost(self, chosen: Ints) -> float:
        """Return the cost of them all, with each asset under its `chosen` option.

        Σ price × the greatest of the least days and the rows' days

        In money. It takes repairs to run side by side. Source: ours.
        """
        return _cost(self.count, self.price, self.least, self.asset, self.days, chosen)

    def slopes(self, chosen: Ints) -> Floats:
        """Return by row and option what it saves over no work, with other assets as `chosen`.

        price × (max(others, days as it is) − max(others, days under the option))

        In money. It is exact for a change to one asset. Source: ours.
        """
        return _slopes(self.count, self.price, self.least, self.asset, self.days, chosen)

    def ceiling(self, chosen: Ints) -> Floats:
        """Return by row and option savings that add up to no less than any programme saves.

        A day of an outage is saved only if every row that lasts beyond it is strengthened. So its
        price may be shared among those rows in any way. It goes evenly to those with no work in
        `chosen`, or to all if there are none, which makes the sum tight there.

        In money. Source: ours, from the linear bound of a product of choices (Fortet 1960).
        """
        return _ceiling(self.count, self.price, self.least, self.asset, self.days, chosen)

    def by_asset(self, by_row: Floats, assets: int) -> Floats:
        """Return by asset and option the sum over its rows."""
        sums = [np.bincount(self.asset, column, assets) for column in by_row.T]
        return np.column_stack(sums).astype(float)


@njit(nogil=True, cache=True)
def _cost(
    count: Ints, price: Floats, least: Floats, asset: Ints, days: Floats, chosen: Ints
) -> float:
    total, start = 0.0, 0
    for outage in range(len(count)):
        longest = least[outage]
        for row in range(start, start + count[outage]):
            longest = max(longest, days[row, chosen[asset[row]]])
        total += price[outage] * longest
        start += count[outage]
    return total


@njit(nogil=True, cache=True)
def _slopes(
    count: Ints, price: Floats, least: Floats, asset: Ints, days: Floats, chosen: Ints
) -> Floats:
    saved, start = np.zeros(days.shape), 0
    for outage in range(len(count)):
        longest, second, slowest = least[outage], least[outage], -1
        for row in range(start, start + count[outage]):
            own = days[row, chosen[asset[row]]]
            second = max(second, min(own, longest))
            if own > longest:
                longest, slowest = own, row
        for row in range(start, start + count[outage]):
            others = second if row == slowest else longest
            for option in range(1, days.shape[1]):
                fall = max(others, days[row, 0]) - max(others, days[row, option])
                saved[row, option] = price[outage] * fall
        start += count[outage]
    return saved


@njit(nogil=True, cache=True)
def _ceiling(
    count: Ints, price: Floats, least: Floats, asset: Ints, days: Floats, chosen: Ints
) -> Floats:
    saved, start, most = np.zeros(days.shape), 0, count.max() + 1 if len(count) else 1
    # Down from the longest: the days, negated, and what a row with no work or with one is owed.
    level, share, owed = np.zeros(most), np.zeros((2, most)), np.zeros((2, most))
    for outage in range(len(count)):
        rows, undone = count[outage], 0
        for at in range(rows):
            level[at] = -max(days[start + at, 0], least[outage])
        level[rows] = -least[outage]
        for at in range(rows):
            undone += chosen[asset[start + at]] == 0
            share[0, at] = 1 / undone if undone else 0.0
            share[1, at] = 0.0 if undone else 1 / (at + 1)
            for done in range(2):
                owed[done, at + 1] = owed[done, at] + share[done, at] * (level[at + 1] - level[at])
        for at in range(rows):
            done = int(chosen[asset[start + at]] > 0)
            for option in range(1, days.shape[1]):
                end = -max(days[start + at, option], least[outage])
                if end > level[at]:
                    last = np.searchsorted(level[: rows + 1], end) - 1
                    at_end = owed[done, last] + share[done, last] * (end - level[last])
                    saved[start + at, option] = price[outage] * (at_end - owed[done, at])
        start += rows
    return saved
