"""A map's cells, as polygons or a regular grid, and lines cut where they cross them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..arrays import Floats, Ints, Objects, ranges
from .earth import GEOD, edges, nearest


@dataclass(frozen=True)
class Polygons:
    """The cells of a map. Where they overlap, the last one holds."""

    shapes: Objects

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)

    def containing(self, lon: Floats, lat: Floats) -> Ints:
        """The index of the last polygon that holds each place, or -1.

        Places are in degrees, and an outline counts as inside.
        """
        found = np.full(len(lon), -1)
        # With the points in the tree, each polygon is prepared once for all of its points.
        shape, place = shapely.STRtree(shapely.points(lon, lat)).query(self.shapes, "intersects")
        np.maximum.at(found, place, shape)
        return found

    def nearest(self, lon: Floats, lat: Floats) -> tuple[Ints, Floats]:
        """The index of the polygon nearest each place, and the distance to it in km.

        Nearest is judged in degrees, so far from the equator it may not be the nearest on the
        ground. The distance is geodesic.
        """
        points = shapely.points(lon, lat)
        index = self._tree.nearest(points)
        ends = shapely.get_coordinates(shapely.shortest_line(points, self.shapes[index]))[1::2]
        return index, GEOD.inv(lon, lat, *ends.T)[2] / 1000

    def lattices(self) -> list["Polygons"]:
        """Return the polygons themselves, which have `crossings` as a lattice does."""
        return [self]

    def crossings(self, start: Floats, end: Floats) -> tuple[Ints, Floats]:
        """For each place where a straight edge crosses an outline: the edge, and how far along.

        share = (q − p) × s / (r × s), for the edge p + t r and the side q + u s

        Both are straight in degrees. A side that is parallel to the edge gives no crossing. Source:
        standard geometry.
        """
        tree = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1)))
        near = self.shapes[np.unique(tree.query(self.shapes)[0])]
        first, last, _ = edges(shapely.get_rings(shapely.get_parts(near)))
        side, edge = tree.query(shapely.linestrings(np.stack([first, last], axis=1)), "intersects")
        along, across, apart = (
            v @ [1, 1j]
            for v in ((end - start)[edge], (last - first)[side], first[side] - start[edge])
        )
        turn = (along.conj() * across).imag
        cuts = turn != 0
        return edge[cuts], ((apart.conj() * across).imag[cuts] / turn[cuts]).clip(0, 1)


@dataclass(frozen=True)
class Lattice:
    """The boundaries of a map's cells: one corner, and the steps to the rest, in degrees."""

    corner: tuple[float, float]
    step: tuple[float, float]

    def crossings(self, start: Floats, end: Floats) -> tuple[Ints, Floats]:
        """For each place where a straight edge crosses a boundary: the edge, and how far along.

        share = (k − a) / (b − a), for each whole k between the ends a and b, counted in cells

        Ends are in degrees, and edges are straight in degrees and must not span 180° E. Source:
        standard geometry.
        """
        a, b = (((point - self.corner) / self.step).ravel() for point in (start, end))
        first, last = np.floor(np.sort([a, b], axis=0)).astype(int)
        edge_axis = np.repeat(
            np.arange(len(a)), last - first
        )  # an edge's two axes are side by side
        return edge_axis // 2, (ranges(first + 1, last - first) - a[edge_axis]) / (b - a)[edge_axis]


@dataclass(frozen=True)
class PointCells:
    """Cells of one size, given by their centres."""

    lon: Floats
    lat: Floats
    step: tuple[float, float]

    def lattices(self) -> list[Lattice]:
        """The one lattice of these cells' boundaries.

        In degrees, from the first cell's corner. The centres must lie on one regular grid.
        """
        return [
            Lattice((self.lon[0] - self.step[0] / 2, self.lat[0] - self.step[1] / 2), self.step)
        ]

    def containing(self, lon: Floats, lat: Floats) -> Ints:
        """The index of the cell that holds each place, or -1.

        That is the nearest centre within 0.53 of a step on both axes. Places are in degrees.
        Source: ours, to allow for rounded centres.
        """
        tree = KDTree(np.column_stack([self.lon, self.lat]) / self.step)
        # Centres are published rounded, which must not open cracks between cells.
        places = np.column_stack([lon, lat]) / self.step
        steps, index = tree.query(places, p=np.inf, distance_upper_bound=0.53)
        return np.where(np.isfinite(steps), index, -1)

    def nearest(self, lon: Floats, lat: Floats) -> tuple[Ints, Floats]:
        """The index of the cell whose centre is nearest each place, and its distance.

        In km, from degrees, by `earth.nearest`.
        """
        return nearest((self.lon, self.lat), lon, lat)


def spacing(values: Floats) -> float | None:
    """The step between evenly spaced values, some of which may be absent. None if there is none.

    Each value must lie within 0.1 of a step of the grid, and over a quarter of the gaps be single
    steps. In the values' unit, and above 1e−6. Source: ours, to allow for rounding and holes.
    """
    gaps = np.diff(np.unique(values.round(7)))
    if not len(gaps):
        return None
    steps = gaps / gaps[gaps < 1.5 * gaps.min()].mean()
    step = float(gaps.sum() / steps.round().sum())
    regular = np.abs(np.cumsum(gaps) / step - np.cumsum(steps.round())).max() < 0.1
    return step if regular and step > 1e-6 and (steps.round() == 1).mean() > 0.25 else None


@dataclass(frozen=True)
class Pieces:
    """Short stretches of line, each within one cell of every map."""

    owner: Ints
    lon: Floats  # of the midpoint
    lat: Floats
    length_km: Floats


def cut_by_lattices(
    lines: Objects, lattices: Sequence[Lattice | Polygons], longest_km: float = np.inf
) -> Pieces:
    """Lines cut at every vertex and every cell's boundary, and to at most `longest_km`.

    Lines are in degrees. A piece has its share of its edge's geodesic length, in km, and one of 1
    mm or less is dropped. Source: ours, so that a piece has one value on each map.
    """
    start, end, owner = edges(lines)
    edge_km, every = GEOD.inv(*start.T, *end.T)[2] / 1000, np.arange(len(start))
    parts = np.ceil(edge_km / longest_km).astype(int).clip(min=1)
    cuts: list[tuple[Ints, Floats]] = [
        (np.repeat(every, parts + 1), ranges(0 * parts, parts + 1) / np.repeat(parts, parts + 1))
    ]
    cuts += [lattice.crossings(start, end) for lattice in lattices]
    edge, share = map(np.concatenate, zip(*cuts, strict=True))
    order = np.lexsort((share, edge))
    edge, share = edge[order], share[order]
    length_km = np.diff(share) * edge_km[edge[1:]]
    # A road that ends on a cell's edge leaves a sliver beyond it, by rounding alone.
    real = (edge[1:] == edge[:-1]) & (length_km > 1e-6)
    edge, middle = edge[1:][real], (share[1:] + share[:-1])[real] / 2
    lon, lat = (start[edge] + middle[:, None] * (end - start)[edge]).T
    return Pieces(owner[edge], lon, lat, length_km[real])
