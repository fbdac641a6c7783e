"""Choose the events that are worth drawing, and how often, from what direct integration gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..arrays import Bools, Floats, Ints
from .curves import Curve, LossBins
from .earthquakes import Events
from .estimates import Estimate
from .integration import Integrated
from .sampling import draws_needed

# The most of any subject's expected loss that may go unsampled.
UNSAMPLED_SHARE = 1e-3
_FEWEST_DRAWS, _LARGEST_BATCH = 16, 64
_SPARE_DRAWS = 2**18  # so few cost nothing, and are shared evenly


@dataclass(frozen=True)
class EventLosses:
    """What direct integration says of each event's loss, before any draw."""

    median_motion: Floats
    mean: Floats
    ceiling: Floats  # of the mean loss, with every place at the cut of the scatter
    spread: Floats  # a guess at the standard deviation
    error: float  # of one earthquake's mean, if that rests on a sample of fields

    @classmethod
    def of(cls, integrated: Integrated, unit_loss: float = 0) -> "EventLosses":
        """Guess each event's spread from its mean m and its ceiling c.

        variance = min(m (c − m) / 9, (c − m)²) + m × `unit_loss`

        In money. The first term is a ninth of the most that a loss below c can have, and the last
        is that of a Poisson number of damaged units. Source: ours; on Tokyo's lines it is within a
        fifth of the draws' own.
        """
        mean, ceiling = integrated.mean_loss, integrated.ceiling_loss
        room = (ceiling - mean).clip(min=0)
        variance = room * np.minimum(mean / 9, room) + mean * unit_loss
        error = float(integrated.total_loss.standard_error)
        return cls(integrated.median_motion_loss, mean, ceiling, np.sqrt(variance), error)

    @classmethod
    def together(cls, parts: Sequence["EventLosses"]) -> "EventLosses":
        """Add up some losses in the same events. Their spreads add as if they moved together."""
        return cls(
            **{name: np.sum([vars(p)[name] for p in parts], axis=0) for name in vars(parts[0])}
        )

    def total(self, events: Events) -> Estimate:
        """Return the mean loss, a year or in the one earthquake."""
        return (
            events.total(self.mean) if events.annual else Estimate(self.mean, np.array(self.error))
        )

    def worth_sampling(self, rate: Floats, highest_rate: float) -> Bools:
        """Mark the events to draw. Any other may stand in every sample with its mean loss.

        Such an event
        - can't, even with every place at the cut of the scatter, exceed the median-motion loss at
          `highest_rate`, where the reported curves end. Above that loss no curve changes at all;
        - is among the least, which together carry `UNSAMPLED_SHARE` of the expected loss.

        Rates are annual. The first bound holds only as far as the scatter is cut, and not for
        drawn damage. Source: ours, since most ruptures do almost no damage.
        """
        threshold = _binned(self.median_motion, rate).loss_at(np.array(highest_rate))
        return (self.ceiling > threshold) | ~least_of(rate * self.mean, UNSAMPLED_SHARE)

    def draws_needed(
        self, rate: Floats, annual_rates: Floats, samples: int, margin: float
    ) -> Floats:
        """Return `draws_needed` for the mean, times `margin`, and for the curve at each rate.

        For a point of the curve, an event's spread is √(p (1 − p)), with p its chance of passing
        that loss if lognormal. Source: ours, so that rare losses are drawn as well as the mean.
        """
        harms, needed = (self.spread > 0) & (self.mean > 0), np.zeros(len(rate))
        rate, mean, spread = rate[harms], self.mean[harms], self.spread[harms]
        needed[harms] = np.maximum(
            draws_needed(rate, [spread], margin * samples),
            draws_needed(rate, _spreads(rate, mean, spread, annual_rates), samples),
        )
        return needed


def _spreads(rate: Floats, mean: Floats, spread: Floats, annual_rates: Floats) -> Iterator[Floats]:
    sigma = np.sqrt(np.log1p((spread / mean) ** 2)).clip(min=1e-6)
    middle = np.log(mean) - sigma**2 / 2
    # The curve of losses one deviation up lies near the mean curve.
    for loss in np.unique(_binned(np.exp(middle + sigma), rate).loss_at(annual_rates)):
        if loss > 0:
            chance = ndtr(-np.abs(middle - np.log(loss)) / sigma)
            yield np.sqrt(chance * (1 - chance))


def _binned(loss: Floats, rate: Floats) -> Curve:
    bins = LossBins(loss.max(initial=0))
    bins.add(loss, rate)
    return Curve(*bins.events()[:2])


def batch_size(events: int) -> int:
    """Return the number that every event's count of draws is a multiple of.

    16, or up to 64 where there are few events. Draws whose numbers differ modulo it never meet in
    a catalogue, which gives so many independent batches. Source: ours.
    """
    return int(
        np.clip(2 ** int(np.log2(_SPARE_DRAWS / max(events, 1))), _FEWEST_DRAWS, _LARGEST_BATCH)
    )


def whole_counts(needed: Floats, sampled: Bools, samples: int, batch: int) -> Ints:
    """Return by event its count of draws: what it needs, rounded up to whole batches.

    An event that is sampled has at least one batch, and where they are few, 2 × `samples`. Source:
    ours, so that no event's scatter is lost.
    """
    floor = max(1, min(2 * samples, _SPARE_DRAWS // max(1, sampled.sum())) // batch)
    return batch * np.maximum(np.ceil(needed / batch - 1e-6), floor).astype(int) * sampled


def least_of(amounts: Floats, share: float) -> Bools:
    """Mark the smallest amounts that together make no more than `share` of the total.

    It takes them in rising order while their running sum is within that share, and of equal amounts
    all or none. Amounts are 0 or more, in any one unit. Source: ours, to bound what is left out.
    """
    rising = np.sort(amounts)
    taken = np.searchsorted(np.cumsum(rising), share * amounts.sum(), side="right")
    return amounts < np.append(rising, np.inf)[taken]
