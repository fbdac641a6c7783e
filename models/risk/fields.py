"""Draws of an earthquake's shaking at many places: its ground-motion fields."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.special import ndtri

from .. import draws
from ..arrays import Floats, Ints, Keys, slices
from ..geometry.earth import cartesian_km
from ..hazard.jayaram_baker_2009 import STEPS_PER_SIGMA, field_bank
from ..parallel import SERIAL, Workers
from .causes import Acting, Block
from .earthquakes import Earthquakes

OF_DRAWS = "rupture"  # the purpose of the keys from which an event's draws follow
# A normal draw is counted in cells, so that one look-up truncates it.
_CELLS_PER_SIGMA = 256
_MIDDLE_CELL = 16 * _CELLS_PER_SIGMA  # beyond any sum of its parts
_NUMBERS_IN_CACHE = 2**17
_MEDIANS_AT_ONCE = 2**16
_NUMBERS_PER_TILE = 512


class Lookup(NamedTuple):
    """By place, a size and a function of shaking, read at slope × its log10 + offset, up to top."""

    table: Floats  # the functions, end to end
    start: Ints  # by case and place, with one case if that makes no difference
    size: Floats
    slope: np.float32
    offset: np.float32
    top: np.float32


_NO_LOOKUP = Lookup(
    np.zeros(0, np.float32),
    np.zeros((1, 0), np.int32),
    np.zeros(0, np.float32),
    *np.array([1, 0, 0], np.float32),
)


class Fields:
    """A draw depends on the seed, the event's id, the draw's number and the place alone."""

    def __init__(self, earthquakes: Earthquakes, seed: int, workers: Workers = SERIAL) -> None:
        self.earthquakes, variability = earthquakes, earthquakes.variability
        self._event_key = earthquakes.keys(seed, OF_DRAWS)
        self._bank: Ints = np.zeros((1, len(earthquakes.lon)), np.int8)
        self._share = variability.between_event_share
        places_km = cartesian_km(earthquakes.lon, earthquakes.lat)
        if earthquakes.stations:  # whose fields have what is left of the between-event part
            self._share, self._bank = 0.0, earthquakes.stations.bank(places_km, workers)
        elif self._share < 1 and variability.sigma_log10 != 0:
            self._bank = field_bank(places_km, variability.correlation_range_km, workers)
        normal = np.arange(-_MIDDLE_CELL, _MIDDLE_CELL + 1) / _CELLS_PER_SIGMA
        self._truncated = variability.truncate(normal).astype(np.float32)

    def keys(self, event: Ints, number: Ints) -> Keys:
        """Return a key for each draw, from which its shaking, damage and closures all follow."""
        return draws.bits(self._event_key[event], number)

    def blocks(self, event: Ints, number: Ints) -> Iterator[Block]:
        """Yield some of the draws at a time, with their shaking and any other causes.

        log₁₀ median + σ ε, with ε = truncate(√s η + √(1 − s) w)

        η is one normal draw for the event, and s the between-event share. The correlated field w
        is the sum or difference of two from the bank, over √2, which gives 134 million. It is
        quickest with an event's draws together. Source: Jayaram and Baker (2009) for w.
        """
        keys = self.keys(event, number)
        size = max(1, _NUMBERS_IN_CACHE // len(self.earthquakes.lon))
        for rows, log10 in self._drawn(event, number, keys, size, _NO_LOOKUP):
            case = self.earthquakes.case_of(event[rows])
            others = [Acting(c, c.drawn(log10, case, keys[rows])) for c in self.earthquakes.causes]
            yield Block(rows, event[rows], keys[rows], self.earthquakes.measure, log10, others)

    def totals(self, event: Ints, number: Ints, lookup: Lookup) -> Floats:
        """Return each draw's sum of `lookup` over the places, without storing their shaking."""
        parts = self._drawn(event, number, self.keys(event, number), len(event), lookup)
        return np.concatenate([part[:, 0] for _, part in parts])

    def shaking(self, event: Ints, number: Ints) -> Floats:
        """Return the shaking of all the draws, by draw and place."""
        shaking = np.empty((len(event), len(self.earthquakes.lon)))
        for block in self.blocks(event, number):
            shaking[block.rows] = 10 ** block.log10_shaking.astype(float)
        return shaking

    def _drawn(
        self, event: Ints, number: Ints, keys: Keys, size: int, lookup: Lookup
    ) -> Iterator[tuple[slice, Floats]]:
        case = self.earthquakes.case_of(event) * (len(lookup.start) > 1)
        event = self.earthquakes.field_of(event, number)
        earthquakes, anchors, share = self.earthquakes, self.earthquakes.anchors, self._share
        between = _MIDDLE_CELL + 0.5 + share**0.5 * _CELLS_PER_SIGMA * ndtri(draws.uniform(keys))
        within = np.float32(((1 - share) / 2) ** 0.5 * _CELLS_PER_SIGMA / STEPS_PER_SIGMA)
        picks = keys * draws.GOLDEN_GAMMA  # whose top bits rest on all of the key's
        fraction, ground = np.array([anchors.fraction, np.log10(earthquakes.ground)], np.float32)
        places = anchors.lower, anchors.upper, fraction, ground
        tables = self._bank, self._truncated

        changes = np.diff(event, prepend=-1) != 0
        starts, row = np.append(np.flatnonzero(changes), len(event)), changes.cumsum() - 1
        for runs in slices(0, len(starts) - 1, max(1, _MEDIANS_AT_ONCE // len(anchors.place))):
            median, sigma = earthquakes.bedrock(event[starts[runs]])
            for at in slices(starts[runs.start], starts[runs.stop], size):
                drawn = row[at] - runs.start, case[at], between[at], within, picks[at]
                given: tuple = median, sigma, *places, *drawn, *tables, lookup
                yield at, _shake(*given)


@njit(nogil=True, cache=True, fastmath=True)
def _shake(
    anchor_median: Floats,
    anchor_sigma: Floats,
    lower: Ints,
    upper: Ints,
    fraction: Floats,
    ground: Floats,
    row: Ints,
    case: Ints,
    between: Floats,
    within: np.float32,
    picks: Keys,
    bank: Ints,
    truncated: Floats,
    lookup: Lookup,
) -> Floats:
    """Take a few draws of one event at a time, end to end, so that short lines fill the loops.

    Look-ups have loops of their own, so that the rest compiles to vector instructions.
    """
    table, start, size, slope, offset, top = lookup
    places, zero, last_field = np.uint64(len(ground)), np.float32(0), len(bank) - 1
    most = max(1, _NUMBERS_PER_TILE // len(ground))
    result = np.empty(len(row) * (1 if len(table) else len(ground)), np.float32)
    tile = most * len(ground)
    cell, first_cell = np.empty(tile, np.uint32), np.empty(tile, np.int32)
    value, median, sigma = (
        np.empty(tile, np.float32),
        np.empty(tile, np.float32),
        np.empty(tile, np.float32),
    )
    first, loaded = 0, -1
    while first < len(row):
        count, own = 1, row[first]
        while count < most and first + count < len(row) and row[first + count] == own:
            count += 1
        numbers = np.uint64(count) * places
        if case[first] != loaded:
            loaded = case[first]
            for draw in range(most):
                first_cell[draw * start.shape[1] : (draw + 1) * start.shape[1]] = start[loaded]
        if first == 0 or own != row[first - 1]:
            for i in range(places):
                j, k = np.uint64(lower[i]), np.uint64(upper[i])
                low, high = anchor_median[own, j], anchor_median[own, k]
                median[i] = slope * (low + fraction[i] * (high - low) + ground[i]) + offset
                low, high = anchor_sigma[own, j], anchor_sigma[own, k]
                sigma[i] = slope * (low + fraction[i] * (high - low))
            for i in range(places, numbers):
                median[i], sigma[i] = median[i - places], sigma[i - places]
        for draw in range(count):
            pick, at = np.int64(picks[first + draw] >> np.uint64(32)), np.uint64(draw) * places
            one, other = np.uint64((pick >> 17) & last_field), np.uint64((pick >> 2) & last_field)
            a, b = within * np.float32((pick & 2) - 1), within * np.float32(2 * (pick & 1) - 1)
            common = np.float32(between[first + draw])
            for i in range(places):
                cell[at + i] = np.int32(
                    common + a * np.float32(bank[one, i]) + b * np.float32(bank[other, i])
                )
        for i in range(numbers):
            value[i] = truncated[cell[i]]
        if not len(table):
            at = np.uint64(first) * places
            for i in range(numbers):
                result[at + i] = median[i] + sigma[i] * value[i]
        else:
            for i in range(numbers):
                cell[i] = first_cell[i] + np.int32(
                    min(max(median[i] + sigma[i] * value[i], zero), top)
                )
            for draw in range(count):
                total, at = zero, np.uint64(draw) * places
                for i in range(places):
                    total += size[i] * table[cell[at + i]]
                result[first + draw] = total
        first += count
    return result.reshape(len(row), -1)
