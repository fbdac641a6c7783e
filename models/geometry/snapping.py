"""Where places are nearest to lines."""

from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Floats, Ints, Objects
from .earth import METRES_PER_DEGREE, cartesian_km, squeeze_of


class Feet(NamedTuple):
    """By place."""

    line: Ints
    point: Objects
    gap_m: Floats


def feet_on(
    lines: Objects, lon: Floats, lat: Floats, merit: Floats, further_m: float, within_m: float
) -> Feet:
    """The nearest point of a line, among the lines of greatest `merit` that are about as near.

    Those are up to `further_m` beyond the nearest, and within `within_m`; a place with none so near
    gets the nearest of all. Lines are in degrees, and nearness is judged on a plane that is true at
    their middle. Source: ours.
    """
    squeeze = squeeze_of(lines)
    flat = shapely.transform(lines, lambda points: points * squeeze)
    places, tree = shapely.points(np.column_stack([lon, lat]) * squeeze), shapely.STRtree(flat)
    least = tree.query_nearest(places, return_distance=True, all_matches=False)[1]
    reach = np.minimum(least + further_m / METRES_PER_DEGREE, within_m / METRES_PER_DEGREE)
    place, line = tree.query(places, "dwithin", np.maximum(reach, least) + 1e-9)
    order = np.lexsort((line, shapely.distance(places[place], flat[line]), -merit[line], place))
    line = line[order[np.unique(place[order], return_index=True)[1]]]
    foot = shapely.get_coordinates(shapely.shortest_line(flat[line], places))[::2] / squeeze
    gap_km = np.linalg.norm(cartesian_km(*foot.T) - cartesian_km(lon, lat), axis=1)
    return Feet(line, shapely.points(foot), 1000 * gap_km)
