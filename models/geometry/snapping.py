"""Where places are nearest to lines."""

from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Floats, Ints, Objects
from .earth import METRES_PER_DEGREE, cartesian_km, squeeze_of


class Feet(NamedTuple):
    """Where each place meets its line, with an entry for each pair of them."""

    along_m: Floats  # from the line's start, roughly
    point: Objects
    gap_m: Floats
    heading: Floats  # of the line there, in radians


class Snapper:
    """Finds the lines near some places, in degrees, on a plane that is true at their middle."""

    def __init__(self, lines: Objects) -> None:
        self._scale = squeeze_of(lines)
        self._flat = shapely.transform(lines, lambda points: points * self._scale)
        self._tree = shapely.STRtree(self._flat)

    def pairs(
        self, lon: Floats, lat: Floats, within_m: float, further_m: float = np.inf
    ) -> tuple[Ints, Ints, Floats]:
        """Each place with each line that is near it, and roughly their gap in m; nearest first.

        Those are within `within_m`, and up to `further_m` beyond the nearest. A place with none so
        near has the nearest of all. Source: ours.
        """
        places = shapely.points(np.column_stack([lon, lat]) * self._scale)
        least = self._tree.query_nearest(places, return_distance=True, all_matches=False)[1]
        least_m = least * METRES_PER_DEGREE
        reach_m = np.maximum(np.minimum(least_m + further_m, within_m), least_m) + 1e-4
        place, line = self._tree.query(places, "dwithin", reach_m / METRES_PER_DEGREE)
        gap_m = shapely.distance(places[place], self._flat[line]) * METRES_PER_DEGREE
        order = np.lexsort((line, gap_m, place))
        return place[order], line[order], gap_m[order]

    def feet(self, lon: Floats, lat: Floats, line: Ints) -> Feet:
        """Return the point of each of those lines that is nearest its place."""
        places, lines = shapely.points(np.column_stack([lon, lat]) * self._scale), self._flat[line]
        along_m = shapely.line_locate_point(lines, places) * METRES_PER_DEGREE
        behind, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(lines, at_m / METRES_PER_DEGREE))
            for at_m in ((along_m - 1).clip(min=0), along_m + 1)
        )
        foot = shapely.get_coordinates(shapely.shortest_line(lines, places))[::2] / self._scale
        gap_m = 1000 * np.linalg.norm(cartesian_km(*foot.T) - cartesian_km(lon, lat), axis=1)
        return Feet(along_m, shapely.points(foot), gap_m, np.arctan2(*(ahead - behind).T))

    def nearest(self, lon: Floats, lat: Floats) -> tuple[Ints, Floats]:
        """Each place's nearest shape, which may be a point, and roughly their gap in m."""
        place, line, gap_m = self.pairs(lon, lat, 0)
        first = np.unique(place, return_index=True)[1]
        return line[first], gap_m[first]
