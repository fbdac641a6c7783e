"""Find track that is drawn on top of other track."""

import numpy as np
import shapely

from ..arrays import Floats, Ints, Objects
from .chainage import Edges
from .earth import METRES_PER_DEGREE, edges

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
