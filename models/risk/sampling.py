"""How many draws each earthquake gets, and totals over those draws with their errors."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import TypeVar

import numpy as np
from scipy import sparse

from .. import draws
from ..arrays import Floats, Ints, Keys, Objects, slices
from ..parallel import Workers
from .earthquakes import Earthquakes
from .estimates import (
    INFLUENCE_GROUPS,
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

    @classmethod
    def of_one(cls, samples: int) -> "Draws":
        """Draws of one earthquake that is sure to happen.

        Their totals are then plain means.
        """
        return cls(np.ones(1), np.array([samples]))

    @classmethod
    def by_lot(cls, rate: Floats, wanted: Floats, keys: Keys) -> "Draws":
        """About so many draws of each event, where that may be a small fraction of one.

        An event that wants n < 4 draws gets 4 with the chance n / 4, and its rate is divided by
        that chance. So totals have no bias, for any n above 0. Source: Horvitz and Thompson (1952).
        """
        chance = (wanted / _FEWEST_OF_A_CHOSEN).clip(max=1)
        lot = draws.uniform(keys)
        count = np.maximum(np.ceil(wanted - 1e-6), _FEWEST_OF_A_CHOSEN).astype(int) * (lot < chance)
        return cls(rate, count, np.where(count > 0, chance, 1))

    @classmethod
    def among(cls, earthquakes: Earthquakes, wanted: Floats, seed: int) -> "Draws":
        """`by_lot`, with lots that rest on the seed and the events' ids alone.

        So analyses of one source model tend to draw the same events.
        """
        return cls.by_lot(earthquakes.rate, wanted, earthquakes.keys(seed, "chosen"))

    def __len__(self) -> int:
        return int(self.count.sum())

    @cached_property
    def event(self) -> Ints:
        """Each draw's event.

        It is a position among the rates.
        """
        return np.repeat(np.arange(len(self.count), dtype=np.int32), self.count)

    @cached_property
    def number(self) -> Ints:
        """Each draw's number.

        It counts from 0 within its event.
        """
        first = (self.count.cumsum() - self.count).astype(np.int32)
        return np.arange(len(self), dtype=np.int32) - first.repeat(self.count)

    @cached_property
    def weight(self) -> Floats:
        """By event, the rate that each of its draws stands for.

        rate / (chance × count), in the unit of the rates. Source: a standard result of stratified
        sampling.
        """
        return self.rate / self.chance / self.count.clip(min=1)

    def pieces(self) -> Iterator[tuple[slice, slice, "Draws"]]:
        """Some whole events at a time: their slice, that of their draws, and those draws alone.

        It bounds memory, and is no part of the model.
        """
        ends = np.append(0, self.count.cumsum())
        cuts = np.searchsorted(ends, np.arange(_DRAWS_PER_PIECE, ends[-1], _DRAWS_PER_PIECE))
        chance = np.broadcast_to(self.chance, len(self.count))
        for start, stop in pairwise(np.unique([0, *cuts, len(self.count)])):
            at = slice(start, stop)
            yield (
                at,
                slice(ends[start], ends[stop]),
                Draws(self.rate[at], self.count[at], chance[at]),
            )

    def variance_terms(self) -> tuple[Floats, Floats]:
        """By event, a and b in the variance of a total, Σ a Σy² + b (Σy)², over its draws y.

        a = w² π n / (n − 1), and b = w² (1 − π − π / (n − 1))

        w is the weight, n the count and π the chance. Source: the unbiased estimate for two-stage
        sampling, after Horvitz and Thompson (1952).
        """
        within = self.chance / (self.count - 1).clip(min=1)
        return self.weight**2 * within * self.count, self.weight**2 * (1 - self.chance - within)

    def _summing(self) -> sparse.csr_array:
        """The matrix that sums draws by event."""
        ends = np.append(0, self.count.cumsum())
        entries = np.ones(ends[-1]), np.arange(ends[-1]), ends
        return sparse.csr_array(entries, (len(self.count), ends[-1]))

    def total(self, values: Floats | sparse.sparray) -> Estimate:
        """Σ rate × mean value, with its standard error, for values by draw (rows) and column.

        Σ weight × value, whose variance is that of `variance_terms`

        In the values' unit, a year or in the one earthquake. A single column may be a plain
        vector, and many may be sparse. Source: a standard result of stratified sampling.
        """
        values = sparse.csr_array(values) if sparse.issparse(values) else values
        total, variance, squares = np.zeros((3, *values.shape[1:]))
        for _, rows, piece in self.pieces():
            by_event, part = piece._summing(), values[rows].astype(float)
            sums, (a, b) = by_event @ part, piece.variance_terms()
            total += piece.weight @ sums
            squares += a @ (by_event @ (part * part))
            variance += b @ (sums * sums)
        # What is left of equal values is rounding, and would change with their last digit.
        return Estimate(total, np.sqrt((variance + (1 - 1e-12) * squares).clip(min=0)))

    def influence(self, values: Floats | sparse.sparray) -> Objects:
        """Of the draws on `total`, for a few columns.

        a draw's part = w √(π n / (n − 1)) (y − mean y), and an event's lot's = w √(1 − π) Σy

        Their squares add up to the variance of `variance_terms`. A draw is known by its event's
        position and its number, so figures on other lists of events seem independent.
        """
        shape = values.shape[1:]
        values = sparse.csr_array(values if shape else values.reshape(-1, 1), dtype=float)
        sums = np.zeros((INFLUENCE_GROUPS, values.shape[1]))
        for events, rows, piece in self.pieces():
            by_event, part = piece._summing(), values[rows]
            first = (np.arange(events.start, events.stop, dtype=np.int64) << 32) + 1
            of_draws = influence_groups(first[piece.event] + piece.number)
            of_draws = of_draws * np.sqrt(piece.variance_terms()[0])[piece.event]
            of_events = influence_groups(first - 1) * (piece.weight * np.sqrt(1 - piece.chance))
            of_events = of_events - (of_draws @ by_event.T) / piece.count.clip(min=1)
            sums += (of_draws @ part + of_events @ (by_event @ part)).toarray()
        return influence_text(sums).reshape(shape)

    def traced_total(self, values: Floats | sparse.sparray) -> Estimate:
        """`total`, with its `influence`.

        Its unit and source are those of `total`.
        """
        return replace(self.total(values), influence=self.influence(values))

    def by_event(self, values: Floats) -> Floats:
        """Each event's part of the `total` of one column.

        weight × Σ value, in the unit of that total.
        """
        return self.weight * np.bincount(self.event, values, len(self.count))


def draws_needed(rate: Floats, spreads: Iterable[Floats], samples: float) -> Floats:
    """By event, the draws that make each figure as sure as `samples` draws of every event would.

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


def spread_of_harm(harm: Floats) -> Floats:
    """A guess at the spread of an outcome that most draws don't have, from a measure of its mean.

    √h + 0.001 √(the greatest h), for h above 0

    h is 0 or more, in any unit. The floor keeps a slight event in the draw. Source: ours; √h is the
    deviation of an outcome that is 1 with a small chance h, and otherwise 0.
    """
    return np.sqrt(harm) + 1e-3 * np.sqrt(harm.max(initial=0)) * (harm > 0)


def in_chunks(
    work: Callable[[Ints, Ints], Result], event: Ints, number: Ints, places: int, workers: Workers
) -> Iterator[tuple[slice, Result]]:
    """`work` on the events and numbers of some draws at a time, spread over the workers.

    Chunks come in order, and their size rests on the number of places alone. It does no
    arithmetic, so it has no units or source.
    """
    parts = slices(0, len(event), int(np.clip(_PLACE_DRAWS_PER_CHUNK // places, 16, 2**16)))
    chunks = [(event[part], number[part]) for part in parts]
    for part, result in zip(parts, workers.spread(partial(_call, work), chunks), strict=True):
        yield part, result
        workers.progress("sampling", part.stop / len(event))


def _call(work: Callable[[Ints, Ints], Result], chunk: tuple[Ints, Ints]) -> Result:
    return work(*chunk)
