"""A map whose cells are polygons."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Floats, Ints, Objects
from .earth import GEOD, edges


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
