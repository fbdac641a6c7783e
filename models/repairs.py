"""How long damage stops lines or routes: repairs, the crews that do them, and the cost of a day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numba import njit

from .arrays import Floats, Ints


class Repairs(NamedTuple):
    """The repairs in some draws: an entry for each damaged unit, under each option for its asset.

    Option 0 is the asset as it is. Entries are in order of draw, and then as crews take them.
    """

    draw: Ints
    asset: Ints
    option: Ints
    loss: Floats  # that adds up, such as the cost of repair
    days: Floats  # of repair; 0 if it stays in use
    wait: Floats  # by draw and part, the days of inspection before repairs can start

    @classmethod
    def of(cls, options: Sequence[Sequence[np.ndarray]], wait: Floats) -> "Repairs":
        """Join each option's draw, asset, loss, days and rank. Crews take rank 0 first."""
        draw, asset, loss, days, rank = map(np.concatenate, zip(*options, strict=True))
        option = np.arange(len(options)).repeat([len(entries[0]) for entries in options])
        packed = draw.astype(np.int64) << 32 | rank.astype(np.float32).view(np.int32)
        order = np.argsort(packed, kind="stable")
        return cls(draw[order], asset[order], option[order], loss[order], days[order], wait)

    def added(self, chosen: Ints) -> Floats:
        """Return by draw the loss that adds up, with each asset under its `chosen` option.

        Σ over damaged units of their loss, in money. Source: Omine et al. (2011), equation 5.
        """
        return _added(self.draw, self.asset, self.option, self.loss, chosen, len(self.wait))


@dataclass(frozen=True)
class Restoration:
    """How crews restore service, and what each day without it costs.

    A part, such as a stretch, stops until its last repair, and a line stops while any part does.
    """

    part: Ints  # by asset
    line: Ints  # by part, rising from 0
    part_price: Floats  # of a day for which it is stopped
    line_price: Floats  # of a day for which any of it is
    pool: Ints  # by line, the crews that it draws on
    crews: Ints  # by pool; 0 for no limit

    @classmethod
    def of_groups(cls, group: Ints, price: Floats) -> "Restoration":
        """Make groups that each stop as a whole, at a `price` a day, with no limit of crews."""
        every = np.arange(len(price))
        return cls(group, every, 0 * price, price, 0 * every, np.zeros(1, int))

    @property
    def priced(self) -> bool:
        """Whether a stop costs anything. If not, all losses add up."""
        return bool(self.part_price.any() or self.line_price.any())

    def unlimited(self) -> "Restoration":
        """Return the same with a crew for every job, so that repairs run side by side."""
        return replace(self, crews=0 * self.crews)

    def days(self, repairs: Repairs, chosen: Ints) -> Floats:
        """Return by draw and part the days stopped, with each asset under its `chosen` option.

        A job starts at the later of its part's inspection and the day on which the first of its
        pool's crews is free. A part opens when its inspection and its last job are done.

        In days. One crew does one job, with no time to travel. Source: list scheduling (Graham
        1966).
        """
        ends, first_crew = repairs.wait.copy(), np.append(0, self.crews.cumsum())
        jobs = repairs.draw, repairs.asset, repairs.option, repairs.days
        _schedule(*jobs, chosen, self.part, self.pool[self.line], first_crew, repairs.wait, ends)
        return ends

    def line_days(self, part_days: Floats) -> Floats:
        """Return by draw and line the days stopped, which are those of its slowest part."""
        return np.maximum.reduceat(part_days, self._first_part, axis=1)

    def cost(self, part_days: Floats) -> Floats:
        """Return by draw and line what its stop costs.

        Σ over parts of their price × their days + the line's price × its days

        In money. Each day is charged once, however many units are damaged. Source: ours.
        """
        own = np.add.reduceat(part_days * self.part_price, self._first_part, axis=1)
        return own + self.line_days(part_days) * self.line_price

    @property
    def _first_part(self) -> Ints:
        return np.searchsorted(self.line, np.arange(len(self.line_price)))


@njit(nogil=True, cache=True)
def _added(draw: Ints, asset: Ints, option: Ints, loss: Floats, chosen: Ints, draws: int) -> Floats:
    total = np.zeros(draws)
    for at in range(len(draw)):
        total[draw[at]] += loss[at] * (chosen[asset[at]] == option[at])
    return total


@njit(nogil=True, cache=True)
def _schedule(
    draw: Ints,
    asset: Ints,
    option: Ints,
    days: Floats,
    chosen: Ints,
    part: Ints,
    pool: Ints,
    first_crew: Ints,
    wait: Floats,
    ends: Floats,
) -> None:
    free, last = np.zeros(first_crew[-1]), -1  # each pool's days, as a heap
    for job in range(len(draw)):
        if chosen[asset[job]] != option[job] or days[job] == 0:
            continue
        if draw[job] != last:
            last = draw[job]
            free[:] = 0
        where = part[asset[job]]
        root, end = first_crew[pool[where]], wait[last, where] + days[job]
        crews = first_crew[pool[where] + 1] - root
        if crews:
            end, at = max(end, free[root] + days[job]), 0
            while 2 * at + 1 < crews:
                child = 2 * at + 1
                if child + 1 < crews and free[root + child + 1] < free[root + child]:
                    child += 1
                if free[root + child] >= end:
                    break
                free[root + at], at = free[root + child], child
            free[root + at] = end
        ends[last, where] = max(ends[last, where], end)
