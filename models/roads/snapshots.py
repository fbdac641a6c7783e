"""What closures cost in days, and what each change to them would save, from snapshots.

Days lost are the integral over time of the loss on each day, and a closure's time is so long-tailed
that a few realizations would decide their mean. So the network is looked at on days drawn for
the purpose, and each chain of links is asked how much the loss turns on it, open or closed. Its own
chance of being closed is then known, and need not be drawn.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple, Protocol

import numpy as np
from numba import njit
from scipy import sparse

from .. import draws
from ..arrays import Bools, Floats, Ints, Keys
from ..parallel import SERIAL, Workers
from ..risk.earthquakes import Events
from ..risk.estimates import (
    Estimate,
    influence_groups,
)
from ..risk.sampling import in_chunks
from .closures import Closures
from .failure_modes import Conditions

DAYS_A_DRAW = 8
_NUMBERS_AT_ONCE = 2**20
_CELLS_OF_TIME = 2048
_FIRST_NUMBER = 2**30  # beyond those of realizations, which so are independent of these


class Criticality(NamedTuple):
    """What fails in some snapshots, and the chains that decide it."""

    failed: Floats  # by snapshot and target, such as a place or a limit: 1 or 0
    critical: Floats  # rows of snapshot, figure, chain, and the loss with it closed less open
    together: Floats  # rows of snapshot, figure, change, and its gain less that of its chains alone


class Criterion(Protocol):
    """What a network must provide, such as a route's flow or every place's access to a hub."""

    @property
    def weight(self) -> Floats:
        """By figure and target, the loss of its failing."""

    @property
    def decisive(self) -> sparse.csr_array:
        """By target and chain, 1 if closing that chain alone makes it fail."""

    def measure(self, closed: Bools, freed: Ints) -> Criticality:
        """The loss, where `closed` is by snapshot and chain.

        `freed` has sorted rows of snapshot, change and chain, for the closed chains that a change
        would have kept open.
        """


class Tally(NamedTuple):
    """Sums over draws, and sums of squares, which add from one lot of draws to the next."""

    draws: int
    loss: list[Floats]  # by criterion: its figures, and then its targets
    saved: list[Floats]  # by criterion: then by figure and change
    # By criterion and group of `influence`: sums of 1, of each figure, and of the last saving.
    grouped: list[Floats]

    def plus(self, other: "Tally") -> "Tally":
        """Return the sums of both, which must be of different draws and the same changes."""
        loss = list(map(np.add, self.loss, other.loss))
        saved = list(map(np.add, self.saved, other.saved))
        grouped = list(map(np.add, self.grouped, other.grouped))
        return Tally(self.draws + other.draws, loss, saved, grouped)

    def influence_on(self, criterion: int, column: int, mean: float) -> Floats:
        """The sums for `influence_text`, of a figure with this mean.

        `column` counts the criterion's figures; −1 is what the last change saves of the first.
        """
        return self.grouped[criterion][:, 1:][:, column] - mean * self.grouped[criterion][:, 0]

    def mean(self, sums: Floats, of_events: bool = True) -> Estimate:
        """Return the mean over the draws, with its standard error.

        With `of_events`, that includes the error of another engine's sample of events, which more
        draws can't lessen: the variance of `Events.total`, from the sums of `_Sampler.sums`.
        """
        value = sums[0] / self.draws
        variance = (sums[1] / self.draws * (1 - 1e-12) - value**2).clip(min=0) / (self.draws - 1)
        if of_events and len(sums) > 2:
            variance += ((sums[2] - 2 * value * sums[3] + value**2 * sums[4]) / self.draws).clip(0)
        return Estimate(value, np.sqrt(variance))


class _Margins(NamedTuple):
    """A margin is what one change does to one chain."""

    first: Ints  # by chain
    change: Ints
    shared: Bools  # whether its change has other margins
    first_mode: Ints
    mode: Ints
    sign: Floats


@dataclass(frozen=True)
class Snapshots:
    """`chain` is by link, and −1 where it can't matter; no mode of `closures` is on such a link."""

    closures: Closures
    chain: Ints
    criteria: Sequence[Criterion]
    events: Events
    spread: Floats  # a guess at that of the loss of each, which guides the draws
    seed: int
    workers: Workers = SERIAL
    horizons_days: tuple[float, ...] = (np.inf,)  # days are counted up to each of these

    @cached_property
    def timeline(self) -> tuple[Floats, Floats]:
        """Edges of cells in ln(1 + day), and the chance that a snapshot is taken before each.

        density in time ∝ the mean over classes of time, and k = ½, 1 and 2, of S^k / ∫ S^k dt

        Harm that needs n closures at once is best served by k = n / 2. Source: ours; a defensive
        mixture (Hesterberg 1995).
        """
        mean, sd = self.closures.typical_log_days(), self.closures.log_sd
        last = np.logaddexp(0, (mean + sd**2 + 5 * sd).max(initial=0) + 0.01)
        last = min(last, np.log1p(max(self.horizons_days)))
        edges = np.linspace(0, last, _CELLS_OF_TIME + 1)
        overall = replace(self.closures, log_mean=mean)
        outlasting, days = overall.outlasting(np.expm1(edges[:-1])), np.diff(np.expm1(edges))
        mass = np.vstack([np.diff(edges) * 1e-3, *(outlasting**k * days for k in (0.5, 1, 2))])
        mass[1:] /= mass[1:].sum(axis=1, keepdims=True)
        return edges, np.append(0, mass.sum(axis=0).cumsum() / mass.sum())

    def tallies(
        self,
        numbers: range,
        changes: sparse.sparray,
        present: Bools | None = None,
        whole: bool = False,
    ) -> list[Tally]:
        """Over these draws, by horizon, the loss in days and what each change would save.

        saving = ∫ E[Σ over chains of W × (exp(−(H − δ)) − exp(−H))] dt

        W is the loss with the chain closed less that with it open, and δ the fall in its H. A
        change is a row by mode, with 1 for a mode that it ends and −1 for one that it brings;
        `present` are the modes before any change. One that lowers H on several chains is also given
        what opening them together gains beyond that sum. With `whole`, all the changes are made:
        each snapshot is a uniform share of the way there, the savings are shares that add up, and
        their sum follows as one more. Source: the importance of Birnbaum (1969), and the
        multilinear extension of Owen (1972).
        """
        number = _FIRST_NUMBER + np.arange(numbers.start, numbers.stop)
        rate = self.events.rate
        chance = rate * self.spread if (rate * self.spread).any() else rate
        chance = chance / chance.sum()
        lot = draws.uniform(draws.bits(draws.keys(self.seed, "snapshot", ["event"]), number))
        event = np.searchsorted(chance.cumsum() / chance.sum(), lot).clip(max=len(chance) - 1)
        order = np.argsort(self.events.field_of(event, number), kind="stable")
        chain = self.chain[self.closures.modes.link]
        work = _Sampler(
            self.closures,
            self.criteria,
            self.seed,
            self.timeline,
            self.events,
            chance,
            np.where(True if present is None else present, chain, -1),
            _margins(sparse.coo_array(changes), chain, self.chain.max() + 1),
            changes.shape[0],
            whole,
            self.horizons_days,
        )
        cost = 4 * DAYS_A_DRAW * (1 + len(self.closures))
        parts = in_chunks(work.chunk, event[order], number[order], cost, self.workers)
        return reduce(added, (part for _, part in parts))


def added(some: list[Tally], others: list[Tally]) -> list[Tally]:
    """Return the sums of two lots of draws, by horizon."""
    return list(map(Tally.plus, some, others))


@dataclass(frozen=True)
class _Sampler:
    """The work of one tally. It goes to a cluster, so it holds no workers."""

    closures: Closures
    criteria: Sequence[Criterion]
    seed: int
    timeline: tuple[Floats, Floats]
    events: Events
    chance: Floats  # by event, that a draw is of it
    chain: Ints  # by mode; −1 for one that is not present
    margins: _Margins
    changes: int
    whole: bool
    horizons_days: tuple[float, ...]

    def chunk(self, event: Ints, number: Ints) -> list[Tally]:
        closures, total = self.closures, None
        size = 1 + _NUMBERS_AT_ONCE // (DAYS_A_DRAW * (len(closures) + self.changes + 1))
        for rows, met in closures.shaken(event, number, size):
            part = self._block(met, event[rows], number[rows])
            total = added(total, part) if total else part
        assert total
        return total

    def sums(self, values: Floats, event: Ints, number: Ints) -> Floats:
        """Return the sums over draws y of y and y², and three more where events are simulated.

        Those are of q y y′, and for one earthquake of q y and q. q is the chance of the draw's
        field, and y′ another draw of that field, or y itself if there is none, which errs high.
        """
        sums = [values.sum(axis=0), np.einsum("d...,d...->...", values, values)]
        if self.events.simulated:
            field, fields = self.events.field_of(event, number), self.events.field_probability
            chance = (self.chance if fields is None else fields)[field]
            other = values[np.arange(len(field)) - (np.diff(field, prepend=-1) == 0)]
            centred = chance * (fields is not None)
            sums += [np.tensordot(chance, values * other, 1), np.tensordot(centred, values, 1)]
            sums.append(np.full_like(sums[0], centred.sum()))
        return np.array(sums)

    def _block(self, met: Conditions, event: Ints, number: Ints) -> list[Tally]:
        weight = self.events.rate[event] / self.chance[event]
        closures, (edges, before) = self.closures, self.timeline
        keys = draws.bits(draws.keys(self.seed, "snapshot", ["state"]), number)
        streams = draws.bits(keys[:, None], np.arange(DAYS_A_DRAW))
        early, along = (draws.uniform(draws.bits(streams, np.array([at]))) for at in (0, 1))
        share = (np.arange(DAYS_A_DRAW) + early) / DAYS_A_DRAW
        # Slow earthquakes have most of the days, so half the draws are of those, on a slower clock.
        terms = closures.terms
        tilt = terms.log_days_sd if np.inf in self.horizons_days else 0.0
        slow = draws.uniform(draws.bits(keys, np.array([DAYS_A_DRAW]))) < 0.5
        factor, shift = terms.drawn(met.keys, tilt * slow)
        clock = np.exp((shift - terms.log_days) * (tilt > 0))[:, None]
        day = np.expm1(np.interp(share, before, edges)) * np.where(slow[:, None], clock, 1)
        density = self._density(day) + np.exp(-(tilt**2) / 2) * self._density(day / clock)
        days = 2 * weight[:, None] / density / DAYS_A_DRAW

        by_mode = closures.hazards(met, day, factor, shift)
        now, fall = _by_chain(by_mode, self.chain, self.margins, self.whole)
        closed, freed = _states(by_mode, now, fall, self.margins, streams, along, self.whole)
        freed = freed[np.lexsort(freed.T[::-1])]
        found, groups = (
            [Tally(len(number), [], [], []) for _ in self.horizons_days],
            influence_groups(number),
        )
        for criterion in self.criteria:
            failed, critical, together = criterion.measure(closed, freed)
            if not self.whole and criterion.decisive.nnz:
                failed = failed + _control_variate(criterion.decisive, closed, now)
            for tally, horizon in zip(found, self.horizons_days, strict=True):
                own = days * (day <= horizon)
                saved = np.zeros((len(number), len(criterion.weight), self.changes))
                _credit(
                    by_mode, now, fall, self.margins, critical, together, own, self.whole, saved
                )
                if self.whole:
                    saved = np.concatenate([saved, saved.sum(axis=2, keepdims=True)], axis=2)
                lost = np.einsum("dk,dkt->dt", own, failed.reshape(*days.shape, -1))
                loss = np.hstack([lost @ criterion.weight.T, lost])
                tally.loss.append(self.sums(loss, event, number))
                tally.saved.append(self.sums(saved, event, number))
                last = saved[:, 0, -1:].sum(axis=1)
                traced = np.ones(len(number)), loss[:, : len(criterion.weight)], last
                tally.grouped.append(groups @ np.column_stack(traced))
        return found

    def _density(self, day: Floats) -> Floats:
        """Return the density of the timeline's snapshots on each day, per day."""
        edges, before = self.timeline
        cell = np.minimum(np.log1p(day) / edges[1], len(edges) - 1).astype(int)
        return np.append(np.diff(before), 0)[cell] / edges[1] / (1 + day)


def _control_variate(decisive: sparse.csr_array, closed: Bools, hazard: Floats) -> Floats:
    """The chance that a decisive chain is closed, less whether one is: a control variate."""
    used = np.unique(decisive.indices)
    decisive, hazard = decisive[:, used], hazard[:, used].transpose(1, 0, 2).reshape(len(used), -1)
    return (-np.expm1(-(decisive @ hazard)) - (decisive @ closed.T[used].astype(float) > 0)).T


def _margins(changes: sparse.coo_array, chain: Ints, chains: int) -> _Margins:
    key = chain[changes.col] * np.int64(changes.shape[0]) + changes.row
    order = np.argsort(key, kind="stable")
    margins, first_mode = np.unique(key[order], return_index=True)
    on, change = np.divmod(margins, max(changes.shape[0], 1))
    return _Margins(
        np.searchsorted(on, np.arange(chains + 1)),
        change,
        np.bincount(change)[change] > 1,
        np.append(first_mode, len(key)),
        changes.col[order].astype(int),
        changes.data[order].astype(float),
    )


@njit(nogil=True, cache=True, inline="always")
def _fall(by_mode: Floats, draw: int, day: int, modes: Ints, sign: Floats, at: range) -> float:
    total = 0.0
    for entry in at:
        total += sign[entry] * by_mode[draw, modes[entry], day]
    return total


@njit(nogil=True, cache=True)
def _by_chain(
    by_mode: Floats, chain: Ints, margins: _Margins, whole: bool
) -> tuple[Floats, Floats]:
    """Return by draw, chain and day its H, and how far all the changes lower it."""
    first, _, _, first_mode, modes, sign = margins
    count, _, days = by_mode.shape
    now = np.zeros((count, len(first) - 1, days))
    fall = np.zeros((count, (len(first) - 1) * whole, days))
    for draw in range(count):
        for mode in range(len(chain)):
            if chain[mode] >= 0:
                for day in range(days):
                    now[draw, chain[mode], day] += by_mode[draw, mode, day]
        for on in range(fall.shape[1]):
            for entry in range(first_mode[first[on]], first_mode[first[on + 1]]):
                for day in range(days):
                    fall[draw, on, day] += sign[entry] * by_mode[draw, modes[entry], day]
    return now, fall


@njit(nogil=True, cache=True)
def _states(
    by_mode: Floats,
    now: Floats,
    fall: Floats,
    margins: _Margins,
    streams: Keys,
    along: Floats,
    whole: bool,
) -> tuple[Bools, Ints]:
    first, change, shared, first_mode, modes, sign = margins
    count, chains, days = now.shape
    closed, freed = np.zeros((count * days, chains), np.bool_), [0 for _ in range(0)]
    for draw in range(count):
        for on in range(chains):
            step = np.uint64(on + 3) * np.uint64(0x9E3779B97F4A7C15)
            for day in range(days):
                bits = streams[draw, day] + step  # SplitMix64, as in `draws`
                bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
                bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
                u, hazard = (np.int64(bits >> np.uint64(16)) + 0.5) * 2.0**-48, now[draw, on, day]
                if whole and fall[draw, on, day] != 0:
                    before, after = np.exp(-hazard), np.exp(fall[draw, on, day] - hazard)
                    is_open = before + along[draw, day] * (after - before)
                    closed[draw * days + day, on] = u < 1 - is_open
                    continue
                if u >= hazard or u >= -np.expm1(-hazard):
                    continue
                closed[draw * days + day, on] = True
                for margin in range(first[on], first[on + 1]):
                    if shared[margin] and not whole:
                        entries = range(first_mode[margin], first_mode[margin + 1])
                        if u >= -np.expm1(_fall(by_mode, draw, day, modes, sign, entries) - hazard):
                            freed.extend([draw * days + day, change[margin], on])
    return closed, np.array(freed, np.int64).reshape(-1, 3)


@njit(nogil=True, cache=True)
def _credit(
    by_mode: Floats,
    now: Floats,
    fall: Floats,
    margins: _Margins,
    critical: Floats,
    together: Floats,
    days: Floats,
    whole: bool,
    saved: Floats,
) -> None:
    first, change, _, first_mode, modes, sign = margins
    for row in range(len(critical)):
        draw, day = divmod(int(critical[row, 0]), days.shape[1])
        figure, on = int(critical[row, 1]), int(critical[row, 2])
        weight, hazard = critical[row, 3] * days[draw, day], now[draw, on, day]
        is_open = np.exp(-hazard)
        for margin in range(first[on], first[on + 1]):
            entries = range(first_mode[margin], first_mode[margin + 1])
            own = _fall(by_mode, draw, day, modes, sign, entries)
            every = fall[draw, on, day] if whole else own
            if abs(every) < 1e-3:
                slope = is_open * (1 + every * (0.5 + every / 6))
            else:
                slope = (np.exp(every - hazard) - is_open) / every
            saved[draw, figure, change[margin]] += weight * own * slope
    for row in range(len(together)):
        draw, day = divmod(int(together[row, 0]), days.shape[1])
        saved[draw, int(together[row, 1]), int(together[row, 2])] += (
            together[row, 3] * days[draw, day]
        )
