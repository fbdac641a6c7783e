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
RepairsOf = Callable[[Ints, Ints], Repairs]  # from events and numbers; it must pickle
_MOST_ROWS = 200_000  # of outages, kept for the search


class OutageSavings(NamedTuple):
    """What works do to the annual cost of outages. Arrays are by asset and option."""

    alone: Estimate  # the saving of each, were it the only one, and with no limit of crews
    apart: Floats  # the saving in outages that rest on one asset, which adds up
    outages: Outages  # a weighted sample of the others
    queue: float  # what waiting for crews adds to the cost
    relief: Floats  # a guess at how much of that each saves


class ProgrammeLosses(NamedTuple):
    """What programmes leave at risk. Arrays are by draw and programme."""

    added: Floats  # the losses that add up
    outage_cost: Floats  # the cost of outages
    days: Floats  # stopped, by line on a last axis, or added over the lines
    line_cost: Floats  # of outages, by programme and line: the total over the draws


@dataclass(frozen=True)
class PairedDraws:
    """Draws in which each asset is damaged under every one of its options."""

    repairs_of: RepairsOf
    draws: Draws
    restoration: Restoration
    offered: Bools  # by asset and option
    size: int  # about how many numbers a draw takes
    workers: Workers

    def losses(self, programmes: Ints, by_line: bool = False) -> ProgrammeLosses:
        """Evaluate each programme, a row of every asset's option, whole on every draw."""
        shape = len(self.draws), len(programmes)
        lines = len(self.restoration.line_price) if by_line else 1
        added, outage_cost, days = (
            np.zeros(size, np.float32) for size in (shape, shape, (*shape, lines))
        )
        line_cost = np.zeros((len(programmes), len(self.restoration.line_price)))
        work = partial(_losses, self.repairs_of, self.restoration, programmes, by_line)
        for part, (loss, cost, waited) in self._chunks(work):
            added[part], outage_cost[part], days[part] = loss, cost.sum(axis=2), waited
            line_cost += np.tensordot(self.draws.weight[self.draws.event[part]], cost, 1)
        return ProgrammeLosses(added, outage_cost, days, line_cost)

    @cached_property
    def savings(self) -> OutageSavings:
        """Pass once over the draws, and keep what a search needs.

        Outages that rest on several assets are kept with a chance that rises with what is at stake,
        and their prices are divided by it. A work relieves the queue by its share of the days of
        repair that it saves. In money a year. Source: priority sampling (Duffield, Lund and Thorup
        2007); the rest is ours.
        """
        shape, weight = self.offered.shape, self.draws.weight[self.draws.event]
        alone, (apart, relief), queue = [], np.zeros((2, *shape)), 0.0
        sample = _Sample(shape[1])
        for part, found in self._chunks(
            partial(_savings, self.repairs_of, self.restoration, self.offered)
        ):
            saved, outages, draw, waiting, relieved = found
            alone.append(saved)
            queue += float(weight[part] @ waiting)
            relief += (weight[part] @ relieved).reshape(shape)
            outages = outages.times(weight[part][draw])
            single = outages.only(outages.count == 1)
            apart += single.by_asset(single.slopes(np.zeros(shape[0], int)), shape[0])
            sample.add(outages.only(outages.count > 1))
        each = self.draws.total(sparse.vstack([sparse.csr_array((0, self.offered.size)), *alone]))
        each = Estimate(each.value.reshape(shape), each.standard_error.reshape(shape))
        return OutageSavings(each, apart, sample.outages(), queue, relief)

    def _chunks(self, work: Callable[[Ints, Ints], Result]) -> Iterator[tuple[slice, Result]]:
        return in_chunks(work, self.draws.event, self.draws.number, self.size, self.workers)


class _Sample:
    """A priority sample of outages, whose memory is bounded however many are added."""

    def __init__(self, options: int) -> None:
        none = np.zeros(0, int)
        self._parts = [Outages(none, np.zeros(0), np.zeros(0), none, np.zeros((0, options)))]
        self._sizes: list[Floats] = [np.zeros(0)]
        self._lots: list[Floats] = [np.zeros(0)]
        self._seen, self._threshold = 0, 0.0

    def add(self, outages: Outages) -> None:
        numbers = self._seen + np.arange(len(outages.count))
        self._seen += len(numbers)
        self._parts.append(outages)
        self._sizes.append(outages.at_stake() / np.sqrt(outages.count))
        self._lots.append(draws.uniform(draws.bits(np.zeros(1, np.uint64), numbers)))
        if sum(len(part.asset) for part in self._parts) > 3 * _MOST_ROWS:
            self._thin()

    def outages(self) -> Outages:
        self._thin()
        return self._parts[0].times(np.maximum(1, self._threshold / self._sizes[0]))

    def _thin(self) -> None:
        outages, size, lot = Outages.joined(self._parts), *map(np.hstack, (self._sizes, self._lots))
        priority = size / lot
        order = np.argsort(-priority, kind="stable")
        # A few are kept however long they are.
        beyond = order[20:][outages.count[order].cumsum()[20:] > _MOST_ROWS]
        self._threshold = max(self._threshold, priority[beyond].max(initial=0))
        kept = priority > self._threshold
        self._parts, self._sizes, self._lots = [outages.only(kept)], [size[kept]], [lot[kept]]


def _losses(
    repairs_of: RepairsOf,
    restoration: Restoration,
    programmes: Ints,
    by_line: bool,
    event: Ints,
    number: Ints,
) -> list[Floats]:
    repairs, found = repairs_of(event, number), []
    for chosen in programmes:
        days = restoration.days(repairs, chosen)
        lines = restoration.line_days(days)
        lines = lines if by_line else lines.sum(axis=1, keepdims=True)
        found.append((repairs.added(chosen), restoration.cost(days), lines))
    return [np.stack(arrays, axis=1, dtype=np.float32) for arrays in zip(*found, strict=True)]


def _savings(
    repairs_of: RepairsOf, restoration: Restoration, offered: Bools, event: Ints, number: Ints
) -> tuple[sparse.csr_array, Outages, Ints, Floats, sparse.csr_array]:
    repairs, (assets, options) = repairs_of(event, number), offered.shape
    jobs = np.flatnonzero(repairs.days)
    rows, row = np.unique(repairs.draw[jobs] * assets + repairs.asset[jobs], return_inverse=True)
    draw, asset = np.divmod(rows, assets)
    (longest, work), cell = np.zeros((2, len(rows) * options)), row * options + repairs.option[jobs]
    np.maximum.at(longest, cell, repairs.days[jobs])
    np.add.at(work, cell, repairs.days[jobs])
    longest, work = (
        np.where(offered[asset], days, days[:, :1])
        for days in (longest.reshape(-1, options), work.reshape(-1, options))
    )

    def by_draw(draw: Ints, asset: Ints, values: Floats) -> sparse.csr_array:
        at, option = np.nonzero(values)
        where = draw[at], asset[at] * options + option
        return sparse.csr_array((values[at, option], where), (len(event), offered.size))

    part, nothing = restoration.part[asset], np.zeros(assets, int)
    ends, levels = longest + repairs.wait[draw, part, None], []
    for within, price, wait in (
        (part, restoration.part_price, repairs.wait),
        (restoration.line[part], restoration.line_price, restoration.line_days(repairs.wait)),
    ):
        prices = np.tile(price, len(event))
        outages, numbers = Outages.of(draw * len(price) + within, asset, ends, prices, wait.ravel())
        levels.append((outages, numbers // len(price)))
    outages, of_outage = Outages.joined([s for s, _ in levels]), np.hstack([d for _, d in levels])
    alone = by_draw(of_outage.repeat(outages.count), outages.asset, outages.slopes(nothing))

    waiting = np.zeros((len(event), len(restoration.crews)))
    if restoration.crews.any():
        limited, free = (
            s.cost(s.days(repairs, nothing)) for s in (restoration, restoration.unlimited())
        )
        waiting = (limited - free) @ np.eye(len(restoration.crews))[restoration.pool]
    queue = draw * len(restoration.crews) + restoration.pool[restoration.line[part]]
    per_day = waiting.ravel() / np.maximum(np.bincount(queue, work[:, 0], waiting.size), 1e-30)
    relief = by_draw(draw, asset, (work[:, :1] - work) * per_day[queue, None])
    return alone, outages, of_outage, waiting.sum(axis=1), relief
