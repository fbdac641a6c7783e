"""Turn drawn roads, from one layer or several, into links between numbered nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from shapely.ops import substring

from ..arrays import Bools, Floats, Ints, Objects, ranges
from ..geometry.earth import METRES_PER_DEGREE, cartesian_km, length_m, squeeze_of

_SAME_KM = 1e-5


@dataclass(frozen=True)
class Links:
    """Each link is part of one of the lines given, and runs its way."""

    line: Ints
    from_node: Ints
    to_node: Ints
    geometry: Objects


def split_at_shared_vertices(lines: Objects, vertex_ids: Ints, barred: Sequence[int] = ()) -> Links:
    """Join lines wherever they share a vertex's id, as OpenStreetMap does, and nowhere else.

    A line is cut at each vertex whose id occurs twice or more. There must be an id for every
    vertex, in order; links keep the lines' units. At an id that is `barred`, lines are cut and
    nothing is joined. Source: OpenStreetMap's data model.
    """
    points, line = shapely.get_coordinates(lines, return_index=True)
    _, node, uses = np.unique(vertex_ids, return_inverse=True, return_counts=True)
    is_end = (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)
    is_barred = np.isin(vertex_ids, barred)
    stops = np.flatnonzero(is_end | (uses[node] > 1) | is_barred)
    same = line[stops[1:]] == line[stops[:-1]]
    first, last = stops[:-1][same], stops[1:][same]
    counts = last - first + 1
    geometry = shapely.linestrings(
        points[ranges(first, counts)], indices=np.repeat(np.arange(len(first)), counts)
    )
    ends = np.array([first, last])
    nodes = np.where(is_barred[ends], len(uses) + np.arange(ends.size).reshape(2, -1), node[ends])
    return Links(line[first], nodes[0], nodes[1], geometry)


def vertex_ids(lines: Objects, level: Ints) -> Ints:
    """The same number for vertices at the same place and level.

    Places are in degrees, compared to seven decimals, or about 1 cm. Source: ours, for layers with
    no ids.
    """
    points, line = shapely.get_coordinates(lines, return_index=True)
    return np.unique(np.column_stack([points.round(7), level[line]]), axis=0, return_inverse=True)[
        1
    ]


def join_ends(lines: Objects, level: Ints, tolerance_m: float) -> Ints:
    """The node at each end of each line: a row of starts, and a row of finishes.

    Lines that merely cross are not joined. Nor is a flyover that is drawn in two parts which meet
    above the road beneath, if its level differs.

    Ends within `tolerance_m` join, smallest gap first, unless short links already connect them.
    Lines are in degrees. Source: ours, since drawn roads seldom meet exactly.
    """
    tips, inward = (_vertex_km(lines, *places) for places in ((0, -1), (1, -2)))
    node = _gathered(tips, length_m(lines) <= 2 * tolerance_m, tolerance_m)
    count = node.max() + 1

    levels, direction = np.tile(level, 2), inward - tips
    order = np.lexsort((levels, node))
    crossings = order[np.bincount(node)[node[order]] == 4].reshape(-1, 4)
    low, _, _, high = levels[crossings].T
    paired = (low < high) & (levels[crossings[:, 1]] == low) & (levels[crossings[:, 2]] == high)
    goes_on = (direction[crossings[:, ::2]] * direction[crossings[:, 1::2]]).sum(axis=-1) < 0
    upper = crossings[paired & goes_on.all(axis=1), 2:]
    node[upper] = count + np.arange(len(upper))[:, None]
    return node.reshape(2, -1)


def split_at_tees(
    lines: Objects, nodes: Ints, level: Ints, at_grade: Bools, tolerance_m: float, loose_only: bool
) -> tuple[Objects, Ints]:
    """Cut each line where an end of the same level meets its side.

    Returns the new lines, and for each the line that it is part of.

    An end cuts only the nearest line that is at grade and within `tolerance_m`; with `loose_only`,
    only an end that meets no other does. Lines are in degrees. Source: ours, for layers that are
    not split at junctions.
    """
    loose = np.flatnonzero((np.bincount(nodes.ravel())[nodes.ravel()] == 1) | (not loose_only))
    tip_line = loose % len(lines)
    tips = shapely.get_point(lines[tip_line], np.where(loose < len(lines), 0, -1))
    found = shapely.STRtree(lines).query(tips, "dwithin", 3 * tolerance_m / METRES_PER_DEGREE)
    tip, line = found
    # A line that already ends at the tip's node needs no cut.
    apart = (nodes[:, line] != nodes.ravel()[loose[tip]]).all(axis=0)
    tip, line = found[:, apart & at_grade[line] & (level[line] == level[tip_line[tip]])]
    along = shapely.line_locate_point(lines[line], tips[tip])
    foot_km = _place_km(shapely.line_interpolate_point(lines[line], along))
    gap_m = 1000 * np.linalg.norm(foot_km - _place_km(tips[tip]), axis=1)
    ends_km = _vertex_km(lines[line], 0, -1).reshape(2, -1, 3)
    clear = np.linalg.norm(ends_km - foot_km, axis=-1).min(axis=0, initial=np.inf) > _SAME_KM
    cuts, taken, node = [], set(), nodes.ravel()[loose[tip]]
    for at in np.argsort(gap_m, kind="stable"):
        if gap_m[at] <= tolerance_m and clear[at] and node[at] not in taken:
            taken.add(node[at])
            cuts.append(at)
    return split_at(lines, line[cuts], along[cuts])


def split_at(lines: Objects, line: Ints, along: Floats) -> tuple[Objects, Ints]:
    """Cut some lines so far along; with the line that each new one is part of.

    Distances are in the lines' own units, and one at an end cuts nothing.
    """
    cuts: dict[int, set[float]] = {}
    for at, mark in zip(line, along, strict=True):
        if 1e-9 < mark < lines[at].length - 1e-9:
            cuts.setdefault(at, set()).add(mark)
    parts = [[whole] for whole in lines]
    for at, marks in cuts.items():
        bounds = [0, *sorted(marks), lines[at].length]
        parts[at] = [substring(lines[at], a, b) for a, b in pairwise(bounds) if b - a > 1e-9]
    flat = np.empty(sum(map(len, parts)), object)
    flat[:] = [part for of_line in parts for part in of_line]
    return flat, np.repeat(np.arange(len(lines)), [len(of_line) for of_line in parts])


def runs_of(from_node: Ints, to_node: Ints, kind: Ints, stops: Ints) -> Ints:
    """By link, a number that it shares with those that it runs on into.

    Links run on where just two meet, unless that node is among `stops` or they are of other kinds.
    A kind of −1 goes with any.
    """
    node, link = np.append(from_node, to_node), np.tile(np.arange(len(kind)), 2)
    through = np.flatnonzero((np.bincount(node)[node] == 2) & ~np.isin(node, stops))
    pairs = link[through[np.argsort(node[through], kind="stable")]].reshape(-1, 2).T
    pairs = pairs[:, (kind[pairs[0]] == kind[pairs[1]]) | (kind[pairs] < 0).any(axis=0)]
    return parts_of(*np.hstack([pairs, [[len(kind) - 1]] * 2]))


def parts_of(from_node: Ints, to_node: Ints) -> Ints:
    """Return by node the number of its connected component."""
    size = (max(from_node.max(), to_node.max()) + 1,) * 2
    graph = coo_array((np.ones(len(from_node), bool), (from_node, to_node)), size)
    return connected_components(graph, directed=False)[1]


def _gathered(tips_km: Floats, short: Bools, tolerance_m: float) -> Ints:
    """Number the ends, closing the smallest gaps first.

    Ends that short links already connect stay apart: joining them would bypass those links, with
    their capacities and their closures.
    """

    def components(pairs: Ints) -> Ints:
        graph = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), (len(tips_km),) * 2)
        return connected_components(graph, directed=False)[1]

    pairs = KDTree(tips_km).query_pairs(max(tolerance_m / 1000, _SAME_KM), output_type="ndarray")
    gap_km = np.linalg.norm(tips_km[pairs[:, 0]] - tips_km[pairs[:, 1]], axis=1)
    touching, order = pairs[gap_km <= _SAME_KM], np.lexsort((*pairs.T, gap_km))
    gaps = pairs[order][gap_km[order] > _SAME_KM]
    spans = np.flatnonzero(short)[:, None] + [0, len(short)]
    group = components(np.vstack([touching, spans]))[gaps]
    near = DisjointSet(np.unique(group).tolist())
    closed = np.array([near.merge(*pair) for pair in group.tolist()], bool)
    return components(np.vstack([touching, gaps[closed]]))


def _place_km(points: Objects) -> Floats:
    return cartesian_km(shapely.get_x(points), shapely.get_y(points))


def _vertex_km(lines: Objects, *positions: int) -> Floats:
    return np.concatenate([_place_km(shapely.get_point(lines, at)) for at in positions])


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
    """Cut lines wherever two that are at grade cross, with the line that each is part of."""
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
