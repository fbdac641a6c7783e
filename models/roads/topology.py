"""Turn drawn roads into links between numbered nodes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from shapely.ops import substring

from ..arrays import Bools, Floats, Ints, Objects, ranges
from ..geo.earth import cartesian_km


@dataclass(frozen=True)
class Links:
    """Each link is part of one of the lines given, and runs its way."""

    line: Ints
    from_node: Ints
    to_node: Ints
    geometry: Objects


def split_at_shared_vertices(lines: Objects, vertex_ids: Ints) -> Links:
    """Join lines wherever they share a vertex's id, as OpenStreetMap does, and nowhere else."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    _, node, uses = np.unique(vertex_ids, return_inverse=True, return_counts=True)
    is_end = (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)
    stops = np.flatnonzero(is_end | (uses[node] > 1))
    same = line[stops[1:]] == line[stops[:-1]]
    first, last = stops[:-1][same], stops[1:][same]
    counts = last - first + 1
    geometry = shapely.linestrings(
        points[ranges(first, counts)], indices=np.repeat(np.arange(len(first)), counts)
    )
    return Links(line[first], node[first], node[last], geometry)


def vertex_ids(lines: Objects, level: Ints) -> Ints:
    """The same number for vertices at the same place and level."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    return np.unique(np.column_stack([points.round(7), level[line]]), axis=0, return_inverse=True)[
        1
    ]


def join_ends(lines: Objects, level: Ints, tolerance_m: float) -> Ints:
    """The node at each end of each line: a row of starts, and a row of finishes.

    Lines that merely cross are not joined. Nor is a flyover that is drawn in two parts which meet
    above the road beneath, if its level differs.
    """
    tips, inward = (_vertex_km(lines, *places) for places in ((0, -1), (1, -2)))
    pairs = KDTree(tips).query_pairs(tolerance_m / 1000, output_type="ndarray").T
    near = coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), (len(tips),) * 2)
    count, node = connected_components(near, directed=False)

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
    lines: Objects, nodes: Ints, level: Ints, at_grade: Bools, tolerance_m: float
) -> tuple[Objects, Ints]:
    """Cut each line where a loose end of the same level meets its side.

    Returns the new lines, and for each the line that it is part of.
    """
    loose = np.flatnonzero(np.bincount(nodes.ravel())[nodes.ravel()] == 1)
    tip_line = loose % len(lines)
    tips = shapely.get_point(lines[tip_line], np.where(loose < len(lines), 0, -1))
    found = shapely.STRtree(lines).query(tips, "dwithin", 3 * tolerance_m / 111_000)
    tip, line = found[
        :,
        (found[1] != tip_line[found[0]])
        & at_grade[found[1]]
        & (level[found[1]] == level[tip_line[found[0]]]),
    ]
    along = shapely.line_locate_point(lines[line], tips[tip])
    foot_km = _place_km(shapely.line_interpolate_point(lines[line], along))
    gap_m = 1000 * np.linalg.norm(foot_km - _place_km(tips[tip]), axis=1)
    ends_km = _vertex_km(lines[line], 0, -1).reshape(2, -1, 3)
    clear = np.linalg.norm(ends_km - foot_km, axis=-1).min(axis=0, initial=np.inf) > 1e-5
    cuts: dict[int, set[float]] = {}
    taken = set()
    for at in np.argsort(gap_m, kind="stable"):
        if gap_m[at] <= tolerance_m and clear[at] and tip[at] not in taken:
            taken.add(tip[at])
            cuts.setdefault(line[at], set()).add(along[at])
    parts = [[line] for line in lines]
    for at, marks in cuts.items():
        bounds = [0, *sorted(marks), lines[at].length]
        parts[at] = [substring(lines[at], a, b) for a, b in pairwise(bounds)]
    flat = np.empty(sum(map(len, parts)), object)
    flat[:] = [part for own in parts for part in own]
    return flat, np.repeat(np.arange(len(lines)), [len(own) for own in parts])


def _place_km(points: Objects) -> Floats:
    return cartesian_km(shapely.get_x(points), shapely.get_y(points))


def _vertex_km(lines: Objects, *positions: int) -> Floats:
    return np.concatenate([_place_km(shapely.get_point(lines, at)) for at in positions])
