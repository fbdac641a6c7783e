"""Loss curves of whole catalogues, each with one draw of every event (Omine et al. 2011)."""

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from .allocation import Draws
from .curves import LossBins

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
    """By catalogue, its curve's mean height in each band of rate, and its loss at each rate.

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
    # A batch has draws of its own, which are few enough to stay in the processor's cache.
    batches = [
        _read(base.copy(), *events, bins.bin_of(own), own, catalogues // batch, bands, annual_rates)
        for own in np.ascontiguousarray(loss.reshape(-1, batch).T, np.float32)
    ]
    heights, losses = (np.stack(part, axis=1) for part in zip(*batches, strict=True))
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
    catalogues: int,
    bands: Floats,
    annual_rates: Floats,
) -> tuple[Floats, Floats]:
    for event, at in enumerate(only):
        shared[where[at], 0] += only_rate[event]
        shared[where[at], 1] += only_rate[event] * loss[at]
    shared_runs = np.zeros((len(shared) // _RUN, 2))
    for i in range(len(shared)):  # a sum along an axis takes numba seconds to compile
        shared_runs[i // _RUN, 0] += shared[i, 0]
        shared_runs[i // _RUN, 1] += shared[i, 1]
    heights = np.zeros((catalogues, len(bands) - 1), np.float32)
    losses = np.zeros((catalogues, len(annual_rates)), np.float32)
    own, area_at, number = np.zeros(shared.shape), np.empty(len(bands)), np.zeros_like(count)
    for catalogue in range(catalogues):
        runs = shared_runs.copy()
        for event in range(len(count)):
            at = np.uint64(first[event] + number[event])
            number[event] = (number[event] + 1) * (number[event] + 1 < count[event])
            into = np.uint32(where[at])
            own[into, 0] += rate[event]
            own[into, 1] += rate[event] * loss[at]
            runs[into // _RUN, 0] += rate[event]
            runs[into // _RUN, 1] += rate[event] * loss[at]
        passed, area, band, point = 0.0, 0.0, 0, 0
        for run in range(len(runs)):
            if runs[run, 0] == 0:
                continue
            end = (passed + runs[run, 0]) * (1 + 1e-9)
            if (band == len(bands) or bands[band] > end) and (
                point == len(annual_rates) or annual_rates[point] > end
            ):
                passed, area = passed + runs[run, 0], area + runs[run, 1]
                own[run * _RUN : (run + 1) * _RUN] = 0
                continue
            for i in range(run * _RUN, (run + 1) * _RUN):
                added, amount = shared[i, 0] + own[i, 0], shared[i, 1] + own[i, 1]
                own[i, 0], own[i, 1] = 0, 0
                while band < len(bands) and bands[band] < passed + added:
                    area_at[band] = area + (bands[band] - passed) * amount / added
                    band += 1
                # The allowance keeps rounding in a sum of rates from deciding an exact tie.
                while (
                    point < len(annual_rates) and annual_rates[point] * (1 + 1e-12) < passed + added
                ):
                    losses[catalogue, point] = amount / added
                    point += 1
                passed, area = passed + added, area + amount
        area_at[band:] = area
        for i in range(len(bands) - 1):
            heights[catalogue, i] = (area_at[i + 1] - area_at[i]) / (bands[i + 1] - bands[i])
    return heights, losses
