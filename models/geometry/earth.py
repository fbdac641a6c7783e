"""Positions and lengths on the GRS80 ellipsoid, which JGD2011 and, to 0.1 mm, WGS84 use."""

import numpy as np
import shapely
from pyproj import Geod
from scipy.spatial import KDTree

from ..arrays import Floats, Ints, Objects

GEOD = Geod(ellps="GRS80")
METRES_PER_DEGREE = 111_000  # of latitude, roughly: for the reach of a search


def cartesian_km(lon: Floats, lat: Floats) -> Floats:
    """Earth-centred x, y, z of points on the surface, one row each.

    N (cos φ cos λ, cos φ sin λ, (1 − e²) sin φ), with N = a / √(1 − e² sin² φ)

    In km, from degrees, anywhere on the ellipsoid; height is ignored. Source: a standard result.
    """
    lam, phi = np.radians(lon), np.radians(lat)
    radius_km = GEOD.a / 1000 / np.sqrt(1 - GEOD.es * np.sin(phi) ** 2)
    axes = np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), (1 - GEOD.es) * np.sin(phi)
    return np.stack([radius_km * axis for axis in axes], axis=-1)


def nearest(among: tuple[Floats, Floats], lon: Floats, lat: Floats) -> tuple[Ints, Floats]:
    """The index of the point nearest each place, and its distance in km.

    Places are in degrees. The distance is the chord, some 0.1% short of the ground's at 1,000 km.
    Source: a standard k-d tree search.
    """
    distance_km, index = KDTree(cartesian_km(*among)).query(cartesian_km(lon, lat))
    return index, distance_km


def heading(lon: Floats, lat: Floats, azimuth_deg: Floats) -> Floats:
    """Earth-centred unit vectors that point along the ground, clockwise from north.

    sin(azimuth) × east + cos(azimuth) × north

    Places and azimuths are in degrees, anywhere but at a pole. Source: a standard result.
    """
    lam, phi, azimuth = np.radians(lon), np.radians(lat), np.radians(azimuth_deg)[:, None]
    east = np.stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)], axis=-1)
    north = np.stack([-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)], -1)
    return np.sin(azimuth) * east + np.cos(azimuth) * north


def squeeze_of(lines: Objects) -> Floats:
    """The factors on lon and lat that give a plane which is true at the middle of some lines.

    (cos φ, 1)

    Lines are in degrees, over a region small enough to be flat. Source: the equirectangular
    projection, a standard result.
    """
    return np.array([np.cos(np.radians(shapely.total_bounds(lines)[1::2].mean())), 1])


def edges(lines: Objects) -> tuple[Floats, Floats, Objects]:
    """Return the start, the end and the owning geometry of each straight edge of some lines."""
    parts, owner = shapely.get_parts(lines, return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    joined = part[1:] == part[:-1]
    return points[:-1][joined], points[1:][joined], owner[part[1:][joined]]


def length_m(lines: Objects) -> Floats:
    """Geodesic length of each line or multi-line, given in degrees.

    The sum, in m, of the geodesics between successive vertices, anywhere on the ellipsoid. Source:
    a standard result, as PROJ computes it.
    """
    start, end, owner = edges(lines)
    return np.bincount(owner, GEOD.inv(*start.T, *end.T)[2], len(lines)).astype(float)
