"""One line's loss in a draw: its mean at that shaking, or that of its units' drawn damage."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Floats, Ints
from ..parallel import SERIAL, Workers
from ..risk.damage import Units
from ..risk.earthquakes import Earthquakes
from ..risk.fields import Fields, Lookup
from ..risk.integration import Exposure, Integrated, integrate, on_anchors
from ..risk.sampling import Draws, in_chunks
from ..risk.screening import EventLosses

_FEWEST_ANCHORS = 10


@dataclass(frozen=True)
class Line:
    earthquakes: Earthquakes  # at its segments
    exposure: Exposure  # an entry for each of them, in order
    units: Units | None = None  # if damage is drawn
    unit_loss: Floats | None = None  # by row of units, cause and state

    def integrated(self, workers: Workers = SERIAL) -> tuple[Integrated, EventLosses]:
        found = integrate(self.earthquakes, self.exposure, workers)
        # Most damage is of the mildest state.
        unit_loss = 0.0 if self.unit_loss is None else self.unit_loss[:, 0, 0].max()
        return found, EventLosses.of(found, unit_loss)

    def drawn(self, event: Ints, number: Ints, seed: int, workers: Workers = SERIAL) -> Floats:
        """Return two rows: the loss in each draw, and its count of damaged units, if drawn.

        Σ over segments of length × ADF(surface PGV), or Σ over units of their state's loss

        In money, and the two have one mean. Source: Omine et al. (2011), equation 5, on the
        shaking of `Fields.blocks` and the damage of `Units.damage`.
        """
        (work, places), result = self._work(seed, workers), np.zeros((2, len(event)), np.float32)
        for part, rows in in_chunks(work, event, number, places, workers):
            result[: len(rows), part] = rows
        return result

    def loss_in(self, draws: Draws, seed: int, workers: Workers = SERIAL) -> Floats:
        """Return the first row of `drawn`, for draws that may be too many to list."""
        (work, places), loss = self._work(seed, workers), np.empty(len(draws), np.float32)
        for part, rows in draws.in_chunks(work, places, workers):
            loss[part] = rows[0]
        return loss

    def _work(self, seed: int, workers: Workers) -> tuple[Callable[[Ints, Ints], Floats], int]:
        earthquakes, exposure = self.earthquakes, self.exposure
        if self._suits_anchors():
            earthquakes, exposure = on_anchors(earthquakes, exposure)
        fields = Fields(earthquakes, seed, workers)
        if self.units and self.unit_loss is not None:
            return partial(_damage_loss, fields, self.units, self.unit_loss), len(exposure.size)
        return partial(_mean_loss, fields, exposure.lookup()), len(exposure.size)

    def _suits_anchors(self) -> bool:
        """A mean loss is drawn at the anchors, if they are many and close beside the range."""
        anchors, variability = self.earthquakes.anchors, self.earthquakes.variability
        if self.units or not _FEWEST_ANCHORS <= len(anchors.place) <= len(anchors.lower) / 2:
            return False
        stretch_km = np.bincount(anchors.lower, self.exposure.size).max() / 1000
        return self.earthquakes.imported or stretch_km <= variability.correlation_range_km / 20


def _mean_loss(fields: Fields, lookup: Lookup, event: Ints, number: Ints) -> Floats:
    return fields.totals(event, number, lookup)[None]


def _damage_loss(fields: Fields, units: Units, loss: Floats, event: Ints, number: Ints) -> Floats:
    result = np.empty((2, len(event)))
    for block in fields.blocks(event, number):
        damage = units.damage_of(block)
        own = loss[damage.row, damage.cause, damage.state - 1]
        weights, size = (own * damage.shares(own), None), len(block.keys)
        result[:, block.rows] = [np.bincount(damage.draw, w, size) for w in weights]
    return result


def units_along(length_m: Floats, unit_m: float) -> tuple[Ints, Ints, Ints, Floats]:
    """Return a stretch's rows of `Units`: segment, first unit's number, count, and m in each.

    The stretch has its length over `unit_m` equal units, rounded, and at least one. A unit that
    spans segments has a part in each, which is shaken as that segment is. So the lengths add up to
    the segments', and the mean loss is exact. Source: ours.
    """
    units = max(1, round(length_m.sum() / unit_m))
    each_m = length_m.sum() / units
    edges = (np.append(0, length_m.cumsum()) / each_m).round(6)
    start, end = edges[:-1], edges[1:]
    first_whole, last_whole = np.minimum(np.ceil(start), end), np.floor(end)
    number = np.floor([start, first_whole, last_whole]).astype(int)
    ones = np.ones(len(start))
    count = np.array([ones, np.floor(last_whole - first_whole), ones]).astype(int)
    share = np.array([first_whole - start, ones, end - np.maximum(last_whole, first_whole)])
    part, segment = np.nonzero((count > 0) & (share > 0))
    return segment, number[part, segment], count[part, segment], each_m * share[part, segment]
