"""Track as straight edges, cut by place or by distance along a line."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, Objects, repeated
from .earth import GEOD, METRES_PER_DEGREE, edges

_SAME_PLACE_M = 0.5  # nearer than this to a vertex, an edge is not cut again


@dataclass(frozen=True)
class Edges:
    """The straight pieces of some features, in degrees."""

    start: Floats
    end: Floats
    feature: Ints

    @classmethod
    def of(cls, features: Objects) -> "Edges":
        """Those that have any length.

        They are in an order that doesn't rest on the features'.
        """
        start, end, feature = edges(features)
        order = np.lexsort((*end.T, *start.T))
        order = order[(start != end).any(axis=1)[order]]
        return cls(start[order], end[order], feature[order])

    def take(self, chosen: Ints | Bools) -> "Edges":
        """By index or by mask."""
        return Edges(self.start[chosen], self.end[chosen], self.feature[chosen])

    @property
    def middle(self) -> Floats:
        """Of each, in degrees."""
        return (self.start + self.end) / 2

    @cached_property
    def length_m(self) -> Floats:
        """Of each.

        It is the geodesic's.
        """
        return np.asarray(GEOD.inv(*self.start.T, *self.end.T)[2])

    def nearest(self, points: Floats) -> tuple[Ints, Floats, Floats]:
        """For each point: the nearest edge, the share of the way along it, and how far off, in m.

        Nearness is judged on a plane with the middle latitude's scale, so for track within a few
        degrees of that. Source: a standard result.
        """
        edge = self._tree.nearest(shapely.points(points * self.scale))
        return edge, *self._feet(edge, points)

    def split_beside(self, points: Floats, within_m: float) -> "Edges":
        """Cut wherever it passes a point within about that distance."""
        near = shapely.points(points * self.scale), "dwithin", within_m / METRES_PER_DEGREE
        point, edge = self._tree.query(*near)
        return self.split(edge, self._feet(edge, points[point])[0])[0]

    @cached_property
    def scale(self) -> Floats:
        """The factors on lon and lat that give a plane which is true at the middle latitude."""
        return np.array([np.cos(np.radians(self.start[:, 1].mean())), 1])

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(
            shapely.linestrings(np.stack([self.start, self.end], 1) * self.scale)
        )

    def _feet(self, edge: Ints, points: Floats) -> tuple[Floats, Floats]:
        start, step, weight = self.start[edge], (self.end - self.start)[edge], self.scale**2
        share = (((points - start) * step) @ weight / (step**2 @ weight)).clip(0, 1)
        return share, GEOD.inv(*points.T, *(start + share[:, None] * step).T)[2]

    def split(self, edge: Ints, share: Floats) -> tuple["Edges", Ints, Floats, Floats]:
        """Cut at those shares of those edges; with each piece's old edge, and its two shares of it.

        No piece is made that is shorter than half a metre.
        """
        length_m, every = self.length_m, np.arange(len(self.start))
        edge, share = np.concatenate([every, edge]), np.concatenate([0.0 * every, share])
        order = np.lexsort((share, edge))
        edge, share = edge[order], share[order]
        first = np.diff(edge, prepend=-1) > 0
        room_m = np.minimum(np.diff(share, prepend=0), 1 - share) * length_m[edge]
        kept = first | (room_m > _SAME_PLACE_M)
        edge, low = edge[kept], share[kept]
        high = np.where(np.diff(edge, append=-1) == 0, np.roll(low, -1), 1.0)
        start, end = (
            self.start[edge] * (1 - at[:, None]) + self.end[edge] * at[:, None]
            for at in (low, high)
        )
        return Edges(start, end, self.feature[edge]), edge, low, high


def cut_at(track: Edges, km: Floats, marks_km: Floats) -> tuple[Edges, Ints, Floats]:
    """The edges, cut wherever they pass a mark; with each piece's old edge, and its own two km.

    `km` is by edge, at its start and at its end, and the marks must rise. Source: ours, by linear
    interpolation.
    """
    first = np.searchsorted(marks_km, km.min(axis=1), side="right")
    edge, number = repeated((np.searchsorted(marks_km, km.max(axis=1)) - first).clip(min=0))
    rise_km = km[:, 1] - km[:, 0]
    share = (marks_km[first[edge] + number] - km[edge, 0]) / rise_km[edge]
    pieces, old, low, high = track.split(edge, share)
    return pieces, old, km[old, :1] + np.column_stack([low, high]) * rise_km[old, None]
