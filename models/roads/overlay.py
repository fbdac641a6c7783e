"""Make one network of layers that draw the same roads a little apart, and that have no nodes."""

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, Objects
from ..geometry.earth import METRES_PER_DEGREE, squeeze_of
from .topology import split_at

SAME_ROAD_M = 30.0


def overlaid(lines: Objects, rank: Ints, at_grade: Bools) -> tuple[Objects, Ints]:
    """Each road once, with the line that each new one is part of.

    What lies within 30 m of a road of a lower rank is that road, and goes. The rest is led up to
    it, unless it only strays by under 90 m and comes back. A road that passes an expressway is
    left whole. Lines are in degrees, over a region small enough to be flat. Source: ours; drawn
    twice, a road would be its own detour.
    """
    scale = METRES_PER_DEGREE * squeeze_of(lines)
    flat, kept = shapely.transform(lines, lambda at: at * scale), np.flatnonzero(rank == rank.min())
    drawn = flat[kept]
    for level in np.unique(rank)[1:]:
        own = np.flatnonzero(rank == level)
        parts, line = _beyond(flat[own], drawn, at_grade[kept])
        drawn, kept = np.append(drawn, parts), np.append(kept, own[line])
    return shapely.transform(drawn, lambda at: at / scale), kept


def split_at_crossings(lines: Objects, at_grade: Bools) -> tuple[Objects, Ints]:
    """Cut lines wherever two that are at grade cross, with the line that each is part of.

    They keep their units. Source: ours, for layers with no nodes.
    """
    pairs = shapely.STRtree(lines).query(lines, "crosses")
    one, other = pairs[:, at_grade[pairs].all(axis=0)]
    points, pair = shapely.get_coordinates(
        shapely.intersection(lines[one], lines[other]), return_index=True
    )
    along = shapely.line_locate_point(lines[one[pair]], shapely.points(points))
    return split_at(lines, one[pair], along)


def _beyond(lines: Objects, drawn: Objects, at_grade: Bools) -> tuple[Objects, Ints]:
    bands, tree = shapely.buffer(drawn, SAME_ROAD_M, quad_segs=4), shapely.STRtree(drawn)
    near, parts, owners = shapely.STRtree(bands), [], []
    for at, line in enumerate(lines):
        band = shapely.union_all(bands[near.query(line, "intersects")])
        for part in _outside(line, band, tree, at_grade):
            parts.append(part)
            owners.append(at)
    return np.array(parts, object), np.array(owners, int)


def _outside(
    line: shapely.Geometry, band: shapely.Geometry, tree: shapely.STRtree, at_grade: Bools
) -> list[shapely.Geometry]:
    if band.is_empty:
        return [line]
    points = shapely.get_coordinates(shapely.segmentize(line, SAME_ROAD_M / 2))
    inside = shapely.contains_xy(band, *points.T)
    nearest, away_m = tree.query_nearest(
        shapely.points(points), return_distance=True, all_matches=False
    )
    for start, stop in _runs(inside):
        passes = stop - start < 16 and not at_grade[nearest[1, start:stop]].any()
        inside[start:stop] = not passes or start == 0 or stop == len(points)
    parts = []
    for start, stop in _runs(~inside):
        ends = [at for at in (start - 1, stop) if 0 <= at < len(points)]
        if len(ends) == 2 and away_m[start:stop].max() < 3 * SAME_ROAD_M:
            continue
        feet = {at: _foot(tree.geometries[nearest[1, at]], points[at]) for at in ends}
        path = [feet.get(start - 1), *points[start:stop], feet.get(stop)]
        parts.append(shapely.simplify(shapely.LineString([p for p in path if p is not None]), 1e-3))
    return parts


def _foot(line: shapely.Geometry, point: Floats) -> Floats:
    return shapely.get_coordinates(shapely.shortest_line(line, shapely.Point(point)))[0]


def _runs(flags: Bools) -> Ints:
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
