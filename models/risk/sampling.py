"""How many draws each earthquake gets, and totals over those draws with their errors."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numba import njit
from scipy import sparse

from .. import draws
from ..arrays import Bools, Floats, Ints, Keys, Objects, slices
from ..parallel import Workers
from . import estimates
from .earthquakes import Events
from .estimates import (
    Estimate,
    influence_groups,
    influence_text,
)

Result = TypeVar("Result")
_FEWEST_OF_A_CHOSEN = 4
_PLACE_DRAWS_PER_CHUNK = 2**23
_DRAWS_PER_PIECE = 2**17


@dataclass(frozen=True)
class Draws:
    """Draws 0 to `count` − 1 of each event, event after event. Each weighs rate / count."""

    rate: Floats
    count: Ints  # 0, or 2 and more
    chance: Floats | float = 1.0  # that the event was chosen to be drawn at all
    simulated: bool = False  # whether the events are themselves a sample, which adds to errors
    field: Ints | None = None  # by draw, where one earthquake is known by a sample of fields

    @classmethod
    def of(
        cls,
        events: Events,
        spreads: Iterable[Floats],
        samples: int,
        seed: int,
        at_most: float = np.inf,
        in_all: float | None = None,
    ) -> "Draws":
        """Share out the draws: `samples` of one earthquake, or by `draws_needed` among many.

        Those are scaled to `at_most` or `in_all`. The lots rest on the seed and the events' ids
        alone, so that analyses tend to draw the same events.
        """
        if not events.annual:
            return cls.counted(events, np.array([samples]))
        wanted = draws_needed(events.rate, spreads, samples)
        wanted *= (in_all or min(wanted.sum(), at_most)) / (wanted.sum() or 1)
        chosen = cls.by_lot(events.rate, wanted, events.keys(seed, "chosen"))
        return replace(chosen, simulated=events.simulated)

    @classmethod
    def by_lot(cls, rate: Floats, wanted: Floats, keys: Keys) -> "Draws":
        """Take about so many draws of each event, where that may be a small fraction of one.

        An event that wants n < 4 draws gets 4 with the chance n / 4, and its rate is divided by
        that chance. So totals have no bias, for any n above 0. Source: Horvitz and Thompson (1952).
        """
        chance = (wanted / _FEWEST_OF_A_CHOSEN).clip(max=1)
        chosen = draws.uniform(keys) < chance
        count = np.maximum(np.ceil(wanted - 1e-6), _FEWEST_OF_A_CHOSEN).astype(int) * chosen
        return cls(rate, count, np.where(chosen, chance, 1))

    @classmethod
    def counted(cls, events: Events, count: Ints) -> "Draws":
        """Take so many draws of each event."""
        own = cls(events.rate, count, simulated=events.simulated and events.annual)
        if events.field_probability is None or len(events.field_probability) == 1:
            return own
        return replace(own, field=events.field_of(own.event, own.number))

    def __len__(self) -> int:
        return int(self.count.sum())

    @cached_property
    def event(self) -> Ints:
        return np.repeat(np.arange(len(self.count), dtype=np.int32), self.count)

    @cached_property
    def number(self) -> Ints:
        """Each draw's number, which counts from 0 within its event."""
        first = (self.count.cumsum() - self.count).astype(np.int32)
        return np.arange(len(self), dtype=np.int32) - first.repeat(self.count)

    @cached_property
    def weight(self) -> Floats:
        """The rate that each of an event's draws stands for: rate / (chance × count)."""
        return self.rate / self.chance / self.count.clip(min=1)

    def pieces(self) -> Iterator[tuple[slice, slice, "Draws"]]:
        """Yield whole events, a few at a time: their slice, their draws' slice, and those draws."""
        ends = np.append(0, self.count.cumsum())
        cuts = np.searchsorted(ends, np.arange(_DRAWS_PER_PIECE, ends[-1], _DRAWS_PER_PIECE))
        chance = np.broadcast_to(self.chance, len(self.count))
        for start, stop in pairwise(np.unique([0, *cuts, len(self.count)])):
            at = slice(start, stop)
            own = Draws(self.rate[at], self.count[at], chance[at], self.simulated)
            yield at, slice(ends[start], ends[stop]), own

    def in_chunks(
        self, work: Callable[[Ints, Ints], Result], places: int, workers: Workers
    ) -> Iterator[tuple[slice, Result]]:
        """Yield `in_chunks` of these draws, each of which lists its own events and numbers."""
        parts = _chunks(len(self), places)
        listing = partial(_listed, work, np.append(0, self.count.cumsum()))
        return _with_progress(parts, workers.spread(listing, parts), workers)

    @property
    def inclusion(self) -> Floats | float:
        """The chance π that an event is among those drawn, out of all that could happen.

        For a simulated event it is next to nothing, so that its whole part counts as error.
        """
        return 0.0 if self.simulated else self.chance

    def variance_terms(self) -> tuple[Floats, Floats]:
        """Return by event a and b in the variance of a total, Σ a Σy² + b (Σy)², over its draws y.

        a = w² π n / (n − 1), and b = w² (1 − π − π / (n − 1))

        w is the weight, n the count and π the `inclusion`. Source: the unbiased estimate for
        two-stage sampling, after Horvitz and Thompson (1952).
        """
        within = self.inclusion / (self.count - 1).clip(min=1)
        return self.weight**2 * within * self.count, self.weight**2 * (1 - self.inclusion - within)

    def _by_field(self, values: Floats | sparse.sparray) -> tuple[Ints, Floats]:
        """Return the fields met, and each one's part in the error of a mean: they are clusters."""
        assert self.field is not None
        fields, field, count = np.unique(self.field, return_inverse=True, return_counts=True)
        sums = sparse.csr_array((np.ones(len(field)), (field, np.arange(len(field))))) @ values
        sums = sums.toarray() if sparse.issparse(sums) else sums
        parts = sums - np.multiply.outer(count / len(field), sums.sum(axis=0))
        return fields, parts * (len(fields) / max(len(fields) - 1, 1)) ** 0.5 / len(field)

    def total(self, values: Floats | Bools | sparse.sparray) -> Estimate:
        """Return Σ rate × mean value, with its error, for values by draw (rows) and column.

        Σ weight × value, whose variance is that of `variance_terms`

        In the values' unit, a year or in the one earthquake. A single column may be a plain
        vector, and many may be sparse. Source: a standard result of stratified sampling.
        """
        values = sparse.csr_array(values) if sparse.issparse(values) else values
        total, variance, squares = np.zeros((3, *values.shape[1:]))
        for _, rows, piece in self.pieces():
            ends = np.append(0, piece.count.cumsum())
            entries = np.ones(ends[-1]), np.arange(ends[-1]), ends
            by_event = sparse.csr_array(entries, (len(piece.count), ends[-1]))
            part, (a, b) = values[rows].astype(float), piece.variance_terms()
            sums = by_event @ part
            total += piece.weight @ sums
            squares += a @ (by_event @ (part * part))
            variance += b @ (sums * sums)
        if self.field is not None:
            return Estimate(total, np.linalg.norm(self._by_field(values)[1], axis=0))
        # What is left of equal values is rounding, and would change with their last digit.
        return Estimate(total, np.sqrt((variance + (1 - 1e-12) * squares).clip(min=0)))

    def traced_total(self, values: Floats | Bools | sparse.sparray) -> Estimate:
        """Return `total` with the influence of the draws on it, for a few columns.

        a draw's part = w √(π n / (n − 1)) (y − mean y), and an event's lot's = w √(1 − π) Σy

        Their squares add up to the variance. A draw is known by its event's position and its
        number, so figures on other lists of events seem independent.
        """
        if self.field is not None:
            fields, parts = self._by_field(values)
            sums = influence_groups(fields) @ parts
            return replace(self.total(values), influence=influence_text(sums))
        shape, terms = values.shape[1:], self._parts_of_error
        each = [column(values, at) for at in range(shape[0])] if shape else [values]
        found = np.reshape(
            [_traced(_floats(own), self.count, *terms) for own in each], (*shape, -1)
        )
        return Estimate(found[..., 0], np.sqrt(found[..., 1]), influence_text(found[..., 2:].T))

    def influence(self, values: Floats | Bools | sparse.sparray) -> Objects | None:
        return self.traced_total(values).influence

    @cached_property
    def _parts_of_error(self) -> tuple[Floats, Floats, Floats]:
        lot = self.weight * np.sqrt(1 - self.inclusion)
        return self.weight, np.sqrt(self.variance_terms()[0]), lot

    def probability(self, happens: Bools | sparse.sparray, traced: bool = False) -> Estimate:
        """Return the chance of something in one earthquake, or its annual rate among many."""
        found = self.traced_total(happens) if traced else self.total(happens)
        if len(self.rate) > 1 or self.rate[0] != 1:
            return found
        return replace(found, value=happens.sum(axis=0) / len(self))  # with no rounding in a sum

    def chance_below(self, values: Floats | Ints, limits: Floats | Ints) -> Estimate:
        """Return the chance of a value below each of many limits, in one earthquake."""
        found = estimates.share(np.searchsorted(np.sort(values), limits), len(values))
        return replace(
            found, standard_error=found.standard_error * self._design_effect(values) ** 0.5
        )

    def quantile(self, values: Floats, level: float, traced: bool = False) -> Estimate:
        """Return each column's quantile in one earthquake, as `estimates.quantile` does."""
        found = estimates.quantile(values, level, self._design_effect(values))
        return replace(found, influence=self.influence(values > found.value)) if traced else found

    def _design_effect(self, values: Floats | Ints) -> Floats | float:
        """Return how many draws that share fields are worth one that doesn't, judged by ranks."""
        if self.field is None:
            return 1.0
        ranks = estimates.ranks(values)
        apart = (ranks.var(axis=0) / len(ranks)).clip(min=1e-30)
        return (self.total(ranks).standard_error ** 2 / apart).clip(min=1)

    def by_event(self, values: Floats) -> Floats:
        """Return each event's part of the `total` of one column."""
        return self.weight * np.bincount(self.event, values, len(self.count))


def column(values: Floats | Bools | sparse.sparray, at: int) -> Floats:
    own = values[:, [at]]
    return np.ravel(own if isinstance(own, np.ndarray) else own.toarray()).astype(float)


def _floats(values: Floats | Bools) -> Floats:
    return np.ascontiguousarray(values, np.result_type(values, np.float32))


@njit(nogil=True, cache=True, inline="always")
def _add_to_group(sums: Floats, identity: int, part: float) -> None:
    """Add a part with its sign to its group, as `influence_groups` would."""
    bits = np.uint64(identity + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    sums[np.uint64(2) + (bits & np.uint64(63))] += part * (1 - 2 * np.int64(bits >> np.uint64(63)))


@njit(nogil=True, cache=True, fastmath=True)
def _traced(values: Floats, count: Ints, weight: Floats, of_draw: Floats, of_lot: Floats) -> Floats:
    """Return the total, its variance, and the 64 sums of its influence."""
    found, end = np.zeros(2 + 64), 0
    for event in range(len(count)):
        own, total, differs = values[end : end + count[event]], 0.0, False
        end += count[event]
        for at in range(len(own)):
            total += own[at]
            differs |= own[at] != own[0]
        found[0] += weight[event] * total
        if total != 0 and of_lot[event] > 0:
            found[1] += (of_lot[event] * total) ** 2
            _add_to_group(found, event << 32, of_lot[event] * total)
        if differs and of_draw[event] > 0:
            mean, squares = total / len(own), 0.0
            for at in range(len(own)):
                part = of_draw[event] * (own[at] - mean)
                squares += part * part
                _add_to_group(found, (event << 32) + 1 + at, part)
            found[1] += squares
    return found


def draws_needed(rate: Floats, spreads: Iterable[Floats], samples: float) -> Floats:
    """Return by event the draws that make each figure as sure as `samples` of every event would.

    n = samples × w Σw / Σw², with w = rate × spread; the greatest over the figures

    A figure's spread is a guess at the standard deviation of what each event adds to it, in any
    unit. A poor guess costs accuracy, and brings no bias. Source: the allocation of Neyman (1934).
    """
    needed = np.zeros(len(rate))
    for spread in spreads:
        if (weight := rate * spread).any():
            weight /= weight.max()
            np.maximum(needed, weight * (weight.sum() / (weight @ weight)), out=needed)
    return samples * needed


def spread_if_rare(mean: Floats) -> Floats:
    """Guess the spread of an outcome that most draws don't have, from its mean h.

    √h + 0.001 √(the greatest h), for h above 0

    h is 0 or more, in any unit. The floor keeps a slight event in the draw. Source: ours; √h is the
    deviation of an outcome that is 1 with a small chance h, and otherwise 0.
    """
    return np.sqrt(mean) + 1e-3 * np.sqrt(mean.max(initial=0)) * (mean > 0)


def in_chunks(
    work: Callable[[Ints, Ints], Result], event: Ints, number: Ints, places: int, workers: Workers
) -> Iterator[tuple[slice, Result]]:
    """Yield `work` on the events and numbers of some draws at a time, spread over the workers.

    Chunks come in order, and their size rests on the number of places alone.
    """
    parts = _chunks(len(event), places)
    chunks = [(event[part], number[part]) for part in parts]
    return _with_progress(parts, workers.spread(partial(_call, work), chunks), workers)


def _chunks(count: int, places: int) -> list[slice]:
    return slices(0, count, int(np.clip(_PLACE_DRAWS_PER_CHUNK // places, 16, 2**16)))


def _with_progress(
    parts: list[slice], results: Iterable[Result], workers: Workers
) -> Iterator[tuple[slice, Result]]:
    for part, result in zip(parts, results, strict=True):
        yield part, result
        workers.progress("sampling", part.stop / parts[-1].stop)


def _listed(work: Callable[[Ints, Ints], Result], ends: Ints, part: slice) -> Result:
    first, last = np.searchsorted(ends, [part.start, part.stop - 1], side="right")
    event = np.arange(first - 1, last).repeat(
        np.diff(ends[first - 1 : last + 1].clip(part.start, part.stop))
    )
    return work(event, np.arange(part.start, part.stop) - ends[event])


def sampled(
    work: Callable[[Ints, Ints], Sequence[Floats | sparse.sparray]],
    event: Ints,
    number: Ints,
    places: int,
    workers: Workers,
) -> list[sparse.csc_array]:
    """Return the arrays that `work` gives by draw, for all the draws. `work` must pickle."""
    thinned = partial(_thinned, work)
    parts = [part for _, part in in_chunks(thinned, event, number, places, workers)]
    # With no draws at all, one is made for its columns.
    parts = parts or [[own[:0] for own in thinned(*np.zeros((2, 1), int))]]
    return [sparse.vstack(own, "csr").tocsc() for own in zip(*parts, strict=True)]


def _thinned(
    work: Callable[[Ints, Ints], Sequence[Floats | sparse.sparray]], event: Ints, number: Ints
) -> list[sparse.csr_array]:
    return [sparse.csr_array(values) for values in work(event, number)]


def _call(work: Callable[[Ints, Ints], Result], chunk: tuple[Ints, Ints]) -> Result:
    return work(*chunk)
