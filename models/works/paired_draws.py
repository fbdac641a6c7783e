"""Compare works on the same draws: each alone, and whole programmes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from .. import draws
from ..arrays import Bools, Floats, Ints
from ..parallel import Workers
from ..repairs import Repairs, Restoration
from ..risk.estimates import Estimate
from ..risk.sampling import Draws, in_chunks
from .outages import Outages

Result = TypeVar("Result")
Harms = Callable[[Ints, Ints], Repairs]  # from events and numbers; it must pickle
_MOST_ROWS = 200_000  # of stops, kept for the search


class OutageSavings(NamedTuple):
    """What works do to the annual cost of stops. Arrays are by asset and option."""

    alone: Estimate  # the saving of each, were it the only one, and with no limit of crews
    apart: Floats  # the saving in stops that rest on one asset, which adds up
    stops: Outages  # a weighted sample of the others
    queue: float  # what waiting for crews adds to the cost
    relief: Floats  # a guess at how much of that each saves


class ProgrammeLosses(NamedTuple):
    """By draw and programme."""

    added: Floats  # the losses that add up
    stopped: Floats  # the cost of stops
    days: Floats  # stopped, by line on a last axis, or added over the lines
    line_cost: Floats  # of stops, by programme and line: the total over the draws


@dataclass(frozen=True)
class PairedDraws:
    harms: Harms
    draws: Draws
    stoppage: Restoration
    offered: Bools  # by asset and option
    size: int  # about how many numbers a draw takes
    workers: Workers

    def outcomes(self, programmes: Ints, by_line: bool = False) -> ProgrammeLosses:
        """Each programme, which is a row of every asset's option, evaluated whole on every draw.

        The rules and units are those of `Repairs.added`, `Restoration.days` and `Restoration.cost`.
        """
        shape = len(self.draws), len(programmes)
        lines = len(self.stoppage.line_price) if by_line else 1
        added, stopped, days = (
            np.zeros(size, np.float32) for size in (shape, shape, (*shape, lines))
        )
        line_cost = np.zeros((len(programmes), len(self.stoppage.line_price)))
        work = partial(_outcomes, self.harms, self.stoppage, programmes, by_line)
        for part, (loss, cost, waited) in self._chunks(work):
            added[part], stopped[part], days[part] = loss, cost.sum(axis=2), waited
            line_cost += np.tensordot(self.draws.weight[self.draws.event[part]], cost, 1)
        return ProgrammeLosses(added, stopped, days, line_cost)

    @cached_property
    def survey(self) -> OutageSavings:
        """One pass over the draws, which leaves what a search needs.

        Outages that rest on several assets are kept with a chance that rises with what is at stake,
        and their prices are divided by it. A work relieves the queue by its share of the days of
        repair that it saves. In money a year. Source: priority sampling (Duffield, Lund and Thorup
        2007); the rest is ours.
        """
        shape, weight = self.offered.shape, self.draws.weight[self.draws.event]
        alone, (apart, relief), queue = [], np.zeros((2, *shape)), 0.0
        sample = _Sample(shape[1])
        for part, found in self._chunks(
            partial(_surveyed, self.harms, self.stoppage, self.offered)
        ):
            saved, stops, draw, waiting, relieved = found
            alone.append(saved)
            queue += float(weight[part] @ waiting)
            relief += (weight[part] @ relieved).reshape(shape)
            stops = stops.times(weight[part][draw])
            single = stops.only(stops.count == 1)
            apart += single.by_asset(single.slopes(np.zeros(shape[0], int)), shape[0])
            sample.add(stops.only(stops.count > 1))
        each = self.draws.total(sparse.vstack([sparse.csr_array((0, self.offered.size)), *alone]))
        each = Estimate(each.value.reshape(shape), each.standard_error.reshape(shape))
        return OutageSavings(each, apart, sample.stops(), queue, relief)

    def _chunks(self, work: Callable[[Ints, Ints], Result]) -> Iterator[tuple[slice, Result]]:
        return in_chunks(work, self.draws.event, self.draws.number, self.size, self.workers)


class _Sample:
    def __init__(self, options: int) -> None:
        none = np.zeros(0, int)
        self._parts = [Outages(none, np.zeros(0), np.zeros(0), none, np.zeros((0, options)))]
        self._sizes: list[Floats] = [np.zeros(0)]
        self._lots: list[Floats] = [np.zeros(0)]
        self._seen, self._threshold = 0, 0.0

    def add(self, stops: Outages) -> None:
        numbers = self._seen + np.arange(len(stops.count))
        self._seen += len(numbers)
        self._parts.append(stops)
        self._sizes.append(stops.at_stake() / np.sqrt(stops.count))
        self._lots.append(draws.uniform(draws.bits(np.zeros(1, np.uint64), numbers)))
        if sum(len(part.asset) for part in self._parts) > 3 * _MOST_ROWS:
            self._thin()

    def stops(self) -> Outages:
        self._thin()
        return self._parts[0].times(np.maximum(1, self._threshold / self._sizes[0]))

    def _thin(self) -> None:
        stops, size, lot = Outages.joined(self._parts), *map(np.hstack, (self._sizes, self._lots))
        priority = size / lot
        order = np.argsort(-priority, kind="stable")
        # A few are kept however long they are.
        beyond = order[20:][stops.count[order].cumsum()[20:] > _MOST_ROWS]
        self._threshold = max(self._threshold, priority[beyond].max(initial=0))
        kept = priority > self._threshold
        self._parts, self._sizes, self._lots = [stops.only(kept)], [size[kept]], [lot[kept]]


def _outcomes(
    harms: Harms, stoppage: Restoration, programmes: Ints, by_line: bool, event: Ints, number: Ints
) -> list[Floats]:
    harm, found = harms(event, number), []
    for chosen in programmes:
        days = stoppage.days(harm, chosen)
        lines = stoppage.line_days(days)
        lines = lines if by_line else lines.sum(axis=1, keepdims=True)
        found.append((harm.added(chosen), stoppage.cost(days), lines))
    return [np.stack(arrays, axis=1, dtype=np.float32) for arrays in zip(*found, strict=True)]


def _surveyed(
    harms: Harms, stoppage: Restoration, offered: Bools, event: Ints, number: Ints
) -> tuple[sparse.csr_array, Outages, Ints, Floats, sparse.csr_array]:
    harm, (assets, options) = harms(event, number), offered.shape
    jobs = np.flatnonzero(harm.days)
    rows, row = np.unique(harm.draw[jobs] * assets + harm.asset[jobs], return_inverse=True)
    draw, asset = np.divmod(rows, assets)
    (longest, work), cell = np.zeros((2, len(rows) * options)), row * options + harm.option[jobs]
    np.maximum.at(longest, cell, harm.days[jobs])
    np.add.at(work, cell, harm.days[jobs])
    longest, work = (
        np.where(offered[asset], days, days[:, :1])
        for days in (longest.reshape(-1, options), work.reshape(-1, options))
    )

    def by_draw(draw: Ints, asset: Ints, values: Floats) -> sparse.csr_array:
        at, option = np.nonzero(values)
        where = draw[at], asset[at] * options + option
        return sparse.csr_array((values[at, option], where), (len(event), offered.size))

    part, nothing = stoppage.part[asset], np.zeros(assets, int)
    ends, levels = longest + harm.wait[draw, part, None], []
    for within, price, wait in (
        (part, stoppage.part_price, harm.wait),
        (stoppage.line[part], stoppage.line_price, stoppage.line_days(harm.wait)),
    ):
        prices = np.tile(price, len(event))
        stops, numbers = Outages.of(draw * len(price) + within, asset, ends, prices, wait.ravel())
        levels.append((stops, numbers // len(price)))
    stops, of_stop = Outages.joined([s for s, _ in levels]), np.hstack([d for _, d in levels])
    alone = by_draw(of_stop.repeat(stops.count), stops.asset, stops.slopes(nothing))

    waiting = np.zeros((len(event), len(stoppage.crews)))
    if stoppage.crews.any():
        limited, free = (s.cost(s.days(harm, nothing)) for s in (stoppage, stoppage.unlimited()))
        waiting = (limited - free) @ np.eye(len(stoppage.crews))[stoppage.pool]
    queue = draw * len(stoppage.crews) + stoppage.pool[stoppage.line[part]]
    per_day = waiting.ravel() / np.maximum(np.bincount(queue, work[:, 0], waiting.size), 1e-30)
    relief = by_draw(draw, asset, (work[:, :1] - work) * per_day[queue, None])
    return alone, stops, of_stop, waiting.sum(axis=1), relief
