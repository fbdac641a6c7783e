"""Track as drawn: its edges, its segments, and where it lies on other track."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, Objects, repeated
from .earth import GEOD, METRES_PER_DEGREE, cartesian_km, edges

_SAME_PLACE_M = 0.5  # nearer than this to a vertex, an edge is not cut again


@dataclass(frozen=True)
class Edges:
    """The straight pieces of some features, in degrees."""

    start: Floats
    end: Floats
    feature: Ints

    @classmethod
    def of(cls, features: Objects) -> "Edges":
        """Return the edges that have any length, in an order that doesn't rest on the features'."""
        start, end, feature = edges(features)
        order = np.lexsort((*end.T, *start.T))
        order = order[(start != end).any(axis=1)[order]]
        return cls(start[order], end[order], feature[order])

    def take(self, chosen: Ints | Bools) -> "Edges":
        return Edges(self.start[chosen], self.end[chosen], self.feature[chosen])

    @property
    def middle(self) -> Floats:
        return (self.start + self.end) / 2

    @cached_property
    def length_m(self) -> Floats:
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


@dataclass(frozen=True)
class Segment:
    label: str
    length_m: float
    lon: float
    lat: float
    geometry: shapely.LineString


def cut_line(features: Objects, labels: Objects, longest_m: float) -> list[Segment]:
    """The segments of one line, in order. None spans a gap, a junction or a change of label.

    Parts that meet are joined first, so it doesn't matter how a file splits or orders them.

    A piece of length L has ⌈L / `longest_m`⌉ equal segments, each placed at its midpoint. Lines
    are in degrees and lengths in m, above 0. Source: Omine et al. (2011), who use 100 m; the
    joining and order are ours.
    """
    pieces = []
    for label in sorted(set(labels)):
        parts = sorted(shapely.get_parts(features[labels == label]), key=shapely.to_wkb)
        merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(parts)))
        pieces += [(label, shapely.get_coordinates(part)) for part in merged]
    return [
        segment
        for label, points in _in_running_order(pieces)
        for segment in cut_piece(label, points, longest_m)
    ]


def _in_running_order(pieces: list[tuple[str, Floats]]) -> list[tuple[str, Floats]]:
    """Start at the outermost loose start, then go on to the nearest end each time."""
    ends_km = np.array([cartesian_km(*points[[0, -1]].T) for _, points in pieces])
    finishes = {tuple(points[-1]) for _, points in pieces}
    loose = np.array([tuple(points[0]) not in finishes for _, points in pieces])
    outwards_km = np.linalg.norm(ends_km[:, 0] - ends_km.mean(axis=(0, 1)), axis=-1)
    here_km = ends_km[np.lexsort((outwards_km, loose))[-1], 0].copy()
    ordered = []
    for _ in pieces:
        gap_km = np.linalg.norm(ends_km - here_km, axis=-1).T
        backwards, at = np.unravel_index(gap_km.argmin(), gap_km.shape)
        label, points = pieces[at]
        ordered.append((label, points[::-1] if backwards else points))
        here_km = ends_km[at, 1 - backwards].copy()
        ends_km[at] = np.inf
    return ordered


def cut_piece(
    label: str, points: Floats, longest_m: float, length_m: float | None = None
) -> list[Segment]:
    """The segments of one unbroken piece of track, from its first point to its last.

    The rule, units and source are those of `cut_line`. With `length_m`, that is its length, and
    the points only place it.
    """
    azimuth_deg, _, edge_m = GEOD.inv(*points[:-1].T, *points[1:].T)
    along_m = np.concatenate([[0], np.cumsum(edge_m)])
    length_m = length_m or along_m[-1]
    count = max(1, int(np.ceil(length_m / longest_m - 1e-9)))
    # Even marks are the segments' ends, odd ones their midpoints.
    marks_m = np.linspace(0, along_m[-1], 2 * count + 1)
    edge = np.searchsorted(along_m, marks_m, side="right").clip(1, len(edge_m)) - 1
    lon, lat, _ = GEOD.fwd(*points[edge].T, azimuth_deg[edge], marks_m - along_m[edge])
    marks = np.column_stack([lon, lat])
    return [
        Segment(
            label,
            length_m / count,
            lon[start + 1],
            lat[start + 1],
            shapely.LineString(
                [marks[start], *points[edge[start] + 1 : edge[end] + 1], marks[end]]
            ),
        )
        for start, end in pairwise(range(0, len(marks), 2))
    ]


# Parallel tracks are some 4 m apart, so anything nearer than this is one track drawn twice.
SAME_TRACK_M = 1.0


def repeated_length_m(lines: Objects, tolerance_m: float, group: Ints | None = None) -> Floats:
    """For each feature, the length that runs within `tolerance_m` of track that comes before it.

    The sum is the length that would be counted more than once. Crossings add nothing. With
    `group`, by feature, only the track of other groups counts.

    Lines are in degrees and lengths in m. Edges count if their slope to each other is under 0.2;
    the tolerance must be small beside the earth's curve. Source: ours, so that no track is priced
    twice unseen.
    """
    track = _in_order(lines)
    edge, low, high = _repeats(track, tolerance_m, group)
    repeated_m = (high - low) * track.length_m[edge]
    return np.bincount(track.feature[edge], repeated_m, len(lines)).astype(float)


def without_repeats(lines: Objects, tolerance_m: float) -> Objects:
    """Each feature less what `repeated_length_m` finds, which may leave it empty."""
    track = _in_order(lines)
    edge, low, high = _repeats(track, tolerance_m, None)
    if not len(edge):
        return lines
    pieces, old, start, end = track.split(np.tile(edge, 2), np.append(low, high))
    middle = old + (start + end) / 2
    span = np.searchsorted(edge + low, middle, side="right") - 1
    repeats, kept = (span >= 0) & (middle < (edge + high)[span]), lines.copy()
    for feature in np.unique(pieces.feature[repeats]):
        own = pieces.take((pieces.feature == feature) & ~repeats)
        left = shapely.MultiLineString(list(np.stack([own.start, own.end], 1)))
        kept[feature] = shapely.line_merge(left, directed=True)
    return kept


def _in_order(lines: Objects) -> Edges:
    track = Edges(*edges(lines))
    return track.take(track.length_m > 0)


def _repeats(track: Edges, tolerance_m: float, group: Ints | None) -> tuple[Ints, Floats, Floats]:
    """The spans that lie on earlier edges, in order: each one's edge, and two shares of it."""
    start, end, edge_m = track.start, track.end, track.length_m
    pieces = shapely.linestrings(np.stack([start, end], axis=1))
    reach_deg = 3 * tolerance_m / METRES_PER_DEGREE
    pairs = shapely.STRtree(pieces).query(pieces, "dwithin", reach_deg)
    later, earlier = pairs[:, pairs[0] > pairs[1]]
    if group is not None:
        apart = group[track.feature[later]] != group[track.feature[earlier]]
        later, earlier = later[apart], earlier[apart]

    # Plane coordinates about each later edge: x along it from 0 to 1, y across it in metres.
    scale = np.column_stack([np.cos(np.radians(start[later, 1])), np.ones(len(later))])
    axis = ((end - start)[later] * scale) @ [1, 1j]
    a, b = (((point[earlier] - start[later]) * scale) @ [1, 1j] / axis for point in (start, end))
    low, high = np.sort([a.real, b.real], axis=0).clip(0, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (b.imag - a.imag) / (b.real - a.real)
        across_m = (a.imag + slope * (np.array([low, high]) - a.real)) * edge_m[later]
        on_top = (high > low) & (np.abs(across_m) <= tolerance_m).all(axis=0)
    on_top &= np.abs(slope) < 0.2

    # Laying the edges' intervals out on one axis lets a running maximum merge them all.
    later, low, high = later[on_top], (later + low)[on_top], (later + high)[on_top]
    order = np.argsort(low)
    later, low, high = later[order], low[order], high[order]
    covered = np.maximum.accumulate(np.concatenate([[0], high]))[:-1]
    low = np.maximum(low, covered)
    fresh = (high - low) * edge_m[later] > 1e-3
    return later[fresh], (low - later)[fresh], (high - later)[fresh]
