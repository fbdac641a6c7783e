"""Find room on a map for its labels. Lengths are in points, from its lower left corner."""

import numpy as np
from rich.cells import cell_len

from ..models.arrays import Floats

_AROUND = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1)])
_PT_PER_CELL = 0.58  # of the size of the type; more than the browser's letters take


class Room:
    def __init__(self, width_pt: float, height_pt: float) -> None:
        self._size = np.array([width_pt, height_pt])
        self._taken = np.zeros((0, 4))
        self._lines = np.zeros((0, 2))

    def take(self, middle: Floats, size: Floats) -> None:
        self._taken = np.vstack([self._taken, np.r_[middle - size / 2, middle + size / 2]])

    def avoid(self, points: Floats) -> None:
        """Those of a line, which a label covers only if it must."""
        self._lines = np.vstack([self._lines, points])

    def for_text(self, at: Floats, text: str, type_pt: float, gap_pt: float) -> Floats | None:
        """The middle of a place for it beside a point, or on it if there is no gap."""
        size = np.array([cell_len(text) * _PT_PER_CELL, 1.3]) * type_pt
        spots = at + _AROUND * (size / 2 + gap_pt) if gap_pt else at[None]
        return self._best(spots, size, must=False)

    def for_badge(self, at: Floats) -> Floats:
        turns = np.radians(np.arange(60, 420, 30))
        rings = [r * np.c_[np.cos(turns), np.sin(turns)] for r in (20, 32, 44, 58)]
        spot = self._best(at + np.concatenate(rings), np.array([17.0, 17.0]), must=True)
        assert spot is not None
        return spot

    def _best(self, spots: Floats, size: Floats, must: bool) -> Floats | None:
        low, high = spots[:, None] - size / 2, spots[:, None] + size / 2
        outside = ((low < 1) | (high > self._size - 1)).any(axis=(1, 2))
        hits = ((low < self._taken[:, 2:]) & (high > self._taken[:, :2])).all(axis=2).sum(axis=1)
        covered = ((low < self._lines) & (high > self._lines)).all(axis=2).sum(axis=1)
        best = np.lexsort((covered, hits, outside))[0]
        if not must and (outside[best] or hits[best]):
            return None
        self.take(spots[best], size)
        return spots[best]
