"""The four curves of a loss, with their risk measures and standard errors."""

from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from ..hazard.recurrence import annual_rate
from .curves import Curve, LossBins, SampledCurve, tail_weights
from .estimates import Estimate, quantiles_and_effects, standard_error
from .sampling import Draws

QUANTILE_CURVES = {"p50": 0.5, "p90": 0.9}
_ROUND_NUMBERS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
_PROBABILITIES = [float(f"{m}e{e}") for e in range(-5, -1) for m in _ROUND_NUMBERS] + [0.1]
_STEPS_PER_DECADE = 20
_MOST_SPARE_CATALOGUES = 3000


@dataclass(frozen=True)
class Risk:
    annual_expected_loss: Estimate  # one value
    loss: Estimate  # at each reported probability; value at risk is read from it
    tail_value_at_risk: Estimate  # at each confidence

    def no_surer_than(self, other: "Risk") -> "Risk":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Risk(
            *(
                replace(a, standard_error=np.fmax(a.standard_error, b.standard_error))
                for a, b in pairs
            )
        )


class Reporting:
    """Where curves are read: round probabilities from 0.00001 to 0.1, and each confidence's."""

    def __init__(self, confidence: Floats, total_rate: float) -> None:
        self.confidence = confidence
        tails = (1 - confidence).round(12)
        self.probability = np.union1d(_PROBABILITIES, tails)
        self.at_confidence = np.searchsorted(self.probability, tails)
        self.annual_rate = annual_rate(self.probability)
        self.guiding_rates = annual_rate(np.union1d(10.0 ** np.arange(-5, -1), tails))
        # Bands of rate from 0 to that of all events, over which quantile curves are integrated.
        top = np.ceil(_STEPS_PER_DECADE * np.log10(max(total_rate, 1)))
        edges = 10 ** (np.arange(-8 * _STEPS_PER_DECADE, top + 1) / _STEPS_PER_DECADE)
        self.bands = np.union1d(np.append(edges, 0), annual_rate(tails))

    def exact(self, curve: Curve) -> Risk:
        """Return the risk measures of a curve that has no sampling error."""
        values = (
            np.array(curve.annual_expected_loss),
            curve.loss_at(self.annual_rate),
            curve.tail_value_at_risk(self.confidence),
        )
        return Risk(*(Estimate(value, np.zeros_like(value)) for value in values))

    def mean(self, draws: Draws, loss: Floats, fixed: tuple[Floats, Floats] | None = None) -> Risk:
        """Return the risk measures of all the draws pooled, each at its weight."""
        pooled = SampledCurve(draws, loss, fixed)
        traced = np.full(len(self.annual_rate), None)
        at_risk = pooled.value_at_risk(self.annual_rate[self.at_confidence])
        traced[self.at_confidence] = at_risk.influence
        return Risk(
            pooled.annual_expected_loss(),
            replace(pooled.loss_at(self.annual_rate), influence=traced),
            pooled.tail_value_at_risk(self.confidence),
        )

    def sampled(
        self, draws: Draws, loss: Floats, fixed: tuple[Floats, Floats], samples: int, batch: int
    ) -> dict[str, Risk]:
        """Return the curves `p50`, `p90` and `mean`, with their measures and standard errors.

        p50, p90: that quantile of loss across catalogues, at each probability

        In money. Counts of draws must be multiples of `batch`. Catalogues reuse draws, but only
        within their batch, so an error is the scatter of the batches' first-order effects. Source:
        Omine et al. (2011) for the quantile curves.
        """
        catalogues = batch * -(-(samples + min(3 * samples, _MOST_SPARE_CATALOGUES)) // batch)
        heights, points = catalogue_curves(
            draws, loss, fixed, catalogues, batch, self.bands, self.annual_rate
        )
        width, tail = np.diff(self.bands), tail_weights(self.bands, self.confidence).T
        independent = not ((draws.count > 0) & (draws.count < catalogues)).any()

        def error(effects: Floats) -> Floats:
            batches = effects.reshape(-1, batch, *effects.shape[1:]).mean(axis=0)
            return standard_error(effects if independent else batches)

        risks = {}
        found = (quantiles_and_effects(c, QUANTILE_CURVES.values()) for c in (heights, points))
        for name, (height, effect), at_rates in zip(QUANTILE_CURVES, *found, strict=True):
            risks[name] = Risk(
                Estimate(height @ width, error(effect @ width)),
                Estimate(at_rates[0], error(at_rates[1])),
                Estimate(height @ tail, error(effect @ tail)),
            )
        return risks | {"mean": self.mean(draws, loss, fixed)}


_RUN = 16  # bins, which are passed over together where nothing is read within them


def catalogue_curves(
    draws: Draws,
    loss: Floats,
    fixed: tuple[Floats, Floats],
    catalogues: int,
    batch: int,
    bands: Floats,
    annual_rates: Floats,
) -> tuple[Floats, Floats]:
    """Return by catalogue its curve's mean height in each band of rate, and its loss at each rate.

    Catalogue c has each event's draw number c, modulo its count, and the `fixed` losses and rates.

    A height is ∫ loss(ν) dν / (ν₂ − ν₁) over a band, and a loss is that of `Curve.loss_at`. Both
    are in money, on the bins of `LossBins`. Bands and rates must rise, and all counts be multiples
    of `batch`. Catalogues are independent only if no count is below their number. Source: Omine et
    al. (2011) for a curve to each sample; reusing draws is ours.
    """
    bins = LossBins(max(loss.max(initial=0), fixed[0].max(initial=0)))
    base = np.zeros((bins.size, 2))
    for column, values in enumerate([fixed[1], fixed[1] * fixed[0]]):
        base[:, column] = np.bincount(bins.bin_of(fixed[0]), values, bins.size)
    count = draws.count // batch
    first, once, rest = count.cumsum() - count, count == 1, count > 1
    events = first[once], draws.rate[once], first[rest], count[rest], draws.rate[rest]
    # The allowance keeps rounding in a sum of rates from deciding an exact tie.
    rates = np.append(bands, annual_rates * (1 + 1e-12))
    order, each = np.argsort(rates), catalogues // batch
    rising, shared = np.append(rates[order], np.inf), np.empty_like(base)
    heights = np.empty((each, batch, len(bands) - 1), np.float32)
    losses, found = (
        np.empty((each, batch, len(annual_rates)), np.float32),
        np.empty((each, len(rates), 2)),
    )
    # A batch has draws of its own, which are few enough to stay in the processor's cache.
    for at, own in enumerate(np.ascontiguousarray(loss.reshape(-1, batch).T, np.float32)):
        shared[:] = base
        _read(shared, *events, bins.bin_of(own), own, rising, order, found)
        heights[:, at] = np.diff(found[:, : len(bands), 0]) / np.diff(bands)
        losses[:, at] = found[:, len(bands) :, 1]
    return heights.reshape(catalogues, -1), losses.reshape(catalogues, -1)


@njit(nogil=True, cache=True)
def _read(
    shared: Floats,
    only: Ints,
    only_rate: Floats,
    first: Ints,
    count: Ints,
    rate: Floats,
    where: Ints,
    loss: Floats,
    rates: Floats,
    order: Ints,
    found: Floats,
) -> None:
    """Fill in, for each catalogue and rising rate, the area under its curve so far and its loss.

    `shared` has the rate and the rate × loss in each bin of the events that all catalogues have.
    """
    for event, at in enumerate(only):
        shared[where[at], 0] += only_rate[event]
        shared[where[at], 1] += only_rate[event] * loss[at]
    shared_runs = np.zeros((len(shared) // _RUN, 2))
    for i in range(len(shared)):  # a sum along an axis takes numba seconds to compile
        shared_runs[i // _RUN, 0] += shared[i, 0]
        shared_runs[i // _RUN, 1] += shared[i, 1]
    own, runs, number = np.zeros(shared.shape), np.zeros(shared_runs.shape), np.zeros_like(count)
    filled = np.empty(len(count), np.uint32)
    for catalogue in range(len(found)):
        for event in range(len(count)):
            at = np.uint64(first[event] + number[event])
            number[event] = (number[event] + 1) * (number[event] + 1 < count[event])
            filled[event] = into = np.uint32(where[at])
            own[into, 0] += rate[event]
            own[into, 1] += rate[event] * loss[at]
            runs[into // _RUN, 0] += rate[event]
            runs[into // _RUN, 1] += rate[event] * loss[at]
        passed, area, point = 0.0, 0.0, 0
        for run in range(len(runs)):
            added, amount = shared_runs[run, 0] + runs[run, 0], shared_runs[run, 1] + runs[run, 1]
            runs[run, 0], runs[run, 1] = 0, 0
            if rates[point] >= (passed + added) * (1 + 1e-9):
                passed, area = passed + added, area + amount
                continue
            for i in range(np.uint64(run * _RUN), np.uint64((run + 1) * _RUN)):
                added, amount = shared[i, 0] + own[i, 0], shared[i, 1] + own[i, 1]
                while rates[point] < passed + added:
                    found[catalogue, order[point], 0] = (
                        area + (rates[point] - passed) * amount / added
                    )
                    found[catalogue, order[point], 1] = amount / added
                    point += 1
                passed, area = passed + added, area + amount
        for rest in range(point, len(order)):
            found[catalogue, order[rest], 0], found[catalogue, order[rest], 1] = area, 0
        for into in filled:
            own[into, 0], own[into, 1] = 0, 0
