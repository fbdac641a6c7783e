"""Years of earthquakes, drawn from a Poisson process."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import poisson

from .. import draws
from ..arrays import Bools, Floats, Ints, Keys, Objects, repeated
from ..risk.subject import Subject

_FEWEST_RANKED = 16


@dataclass(frozen=True)
class Years:
    """Earthquakes in order of time. An event's own depend on the seed, its id and rate alone."""

    count: int
    event_id: Objects
    year: Ints
    event: Ints
    number: Ints  # of the draw: an event has its draws 0, 1, 2 and so on, in no order of time
    key: Keys

    @classmethod
    def drawn(cls, event_id: Objects, annual_rate: Floats, count: int, seed: int) -> "Years":
        """The earthquakes of `count` years.

        An event occurs Poisson(rate × count) times, each at a uniform time.

        Rates are per year and constant, with no aftershocks or clusters. Source: a standard result
        for the Poisson process.
        """
        keys, zero = draws.keys(seed, "years", event_id), np.zeros(1, int)
        times = poisson.ppf(draws.uniform(draws.bits(keys, zero)), annual_rate * count).astype(int)
        event, number = repeated(times)
        key = draws.bits(keys[event], number + 1)
        time_years = count * draws.uniform(draws.bits(key, zero))
        order = np.argsort(time_years, kind="stable")
        year = time_years[order].astype(int)
        return cls(count, event_id, year, event[order], number[order], key[order])

    def uniform(self, name: str) -> Floats:
        """Return for each earthquake a number from 0 to 1, independent of any other name's."""
        return draws.uniform(draws.bits(self.key, draws.keys(0, "score", [name]) >> np.uint64(1)))

    def numbers(self, name: str, shared: float) -> Ints:
        """For each earthquake, the number of the draw that the analysis `name` meets.

        With the chance `shared` it is the earthquake's own, and otherwise one that nothing else
        meets. So two analyses' losses have shared² times the covariance of one draw. Source: a
        standard result for a mixture.
        """
        apart = (draws.keys(0, "apart", [name]) >> np.uint64(2)).astype(np.int64)
        return self.number + apart * (self.uniform(name) >= shared)

    def losses(self, subject: Subject, name: str, shared: float) -> Floats:
        """Return a subject's loss in each earthquake, in the draws of `numbers`."""
        return subject.whole(self.event_id, self.event, self.numbers(name, shared))[0]

    def loss_scores(self, chosen: Bools, loss_of: Callable[[Ints, Ints], Floats]) -> Floats:
        """For the chosen earthquakes, the normal score of the loss among its event's draws.

        Φ⁻¹((rank + u) / n), with u uniform, and n the event's draws, made up to 16

        It is standard normal for any n, and ties are broken at random. `loss_of` takes events and
        numbers. Source: a standard result, the randomised rank.
        """
        times = np.bincount(self.event[chosen])
        count = np.where(times, np.maximum(times, _FEWEST_RANKED), 0)
        event, number = repeated(count)
        first, rank = count.cumsum() - count, np.empty(len(number))
        ties = draws.bits(draws.bits(np.zeros(1, np.uint64), event), number)
        rank[np.lexsort((ties, loss_of(event, number), event))] = number
        own = self.event[chosen]
        return ndtri(
            (rank[first[own] + self.number[chosen]] + self.uniform("rank")[chosen]) / count[own]
        )

    def total(self, amounts: Floats | Bools) -> Floats:
        """Return the sum of each year's amounts, which are by earthquake."""
        return np.bincount(self.year, amounts, self.count).astype(float)

    def largest(self, amounts: Floats) -> Floats:
        """Return the largest of each year's amounts, which are by earthquake, or else 0."""
        largest = np.zeros(self.count)
        np.maximum.at(largest, self.year, amounts)
        return largest


def error_factor(annual_rate: Floats, years: int) -> float:
    """Return the factor on errors of years drawn from events that were themselves simulated.

    √(1 + years / T), with T = Σ rate / Σ rate² the years that the events stand for

    Source: a standard result, the sum of two stages' variances.
    """
    return float(np.sqrt(1 + years * (annual_rate @ annual_rate) / annual_rate.sum()))
