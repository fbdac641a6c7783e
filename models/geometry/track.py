"""Cut track into equal segments, numbered along the line."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from ..arrays import Floats, Objects
from .earth import GEOD, cartesian_km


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

    A stretch of length L has ⌈L / `longest_m`⌉ equal segments, each placed at its midpoint. Lines
    are in degrees and lengths in m, above 0. Source: Omine et al. (2011), who use 100 m; the
    joining and order are ours.
    """
    stretches = []
    for label in sorted(set(labels)):
        parts = sorted(shapely.get_parts(features[labels == label]), key=shapely.to_wkb)
        merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(parts)))
        stretches += [(label, shapely.get_coordinates(part)) for part in merged]
    return [
        segment
        for label, points in _in_running_order(stretches)
        for segment in cut_piece(label, points, longest_m)
    ]


def _in_running_order(stretches: list[tuple[str, Floats]]) -> list[tuple[str, Floats]]:
    """Start at the outermost loose start, then go on to the nearest end each time."""
    ends_km = np.array([cartesian_km(*points[[0, -1]].T) for _, points in stretches])
    finishes = {tuple(points[-1]) for _, points in stretches}
    loose = np.array([tuple(points[0]) not in finishes for _, points in stretches])
    outwards_km = np.linalg.norm(ends_km[:, 0] - ends_km.mean(axis=(0, 1)), axis=-1)
    here_km = ends_km[np.lexsort((outwards_km, loose))[-1], 0].copy()
    ordered = []
    for _ in stretches:
        gap_km = np.linalg.norm(ends_km - here_km, axis=-1).T
        backwards, at = np.unravel_index(gap_km.argmin(), gap_km.shape)
        label, points = stretches[at]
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
