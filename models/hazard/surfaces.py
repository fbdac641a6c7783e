"""Fault surfaces, and the shortest distance to them."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from pyproj import Proj

from ..arrays import Floats, Ints
from ..geometry.earth import GEOD, cartesian_km, heading

STRIP_KM = 0.5


@dataclass(frozen=True)
class Surfaces:
    """Each surface is a run of flat patches: rectangles, discs or points."""

    first_patch: Ints
    centre_km: Floats  # earth-centred, of the ground above each patch's centre
    along: Floats  # unit vectors along the strike
    across: Floats  # level unit vectors in the direction of dip
    shape: Floats  # depth, half length, half width, radius (km); cosine and sine of the dip

    @classmethod
    def from_patches(
        cls,
        surface: Ints,
        lon: Floats,
        lat: Floats,
        depth_km: Floats,
        length_km: Floats | float = 0.0,
        width_km: Floats | float = 0.0,
        radius_km: Floats | float = 0.0,
        strike_deg: Floats | float = 0.0,
        dip_deg: Floats | float = 0.0,
    ) -> "Surfaces":
        """Make surfaces from their patches, which are placed by their centres.

        `surface` numbers each patch's surface from 0, rising. Places and angles are in degrees, and
        sizes in km. Strike is clockwise from north and the dip is to its right. A patch with no
        size is a point.
        """
        strike, dip = np.broadcast_to(strike_deg, lon.shape), np.radians(dip_deg)
        shape = depth_km, length_km / 2, width_km / 2, radius_km, np.cos(dip), np.sin(dip)
        return cls(
            np.searchsorted(surface, np.arange(surface.max(initial=-1) + 2)),
            cartesian_km(lon, lat),
            heading(lon, lat, strike),
            heading(lon, lat, strike + 90),
            np.column_stack(np.broadcast_arrays(*shape)).astype(float),
        )

    def __len__(self) -> int:
        return len(self.first_patch) - 1

    def distance_km(self, surface: Ints, sites_km: Floats) -> Floats:
        """Return the distance from each surface (rows) to each earth-centred site (columns).

        X = the least, over patches, of √(distance beyond its edge² + distance from its plane²)

        In km. The earth is laid flat about each patch, which suits distances of some hundreds of
        km. Source: standard geometry, for the fault distance of Si and Midorikawa (1999).
        """
        distinct, repeat = np.unique(surface, return_inverse=True)
        x, y, z = np.ascontiguousarray(sites_km.T)
        patches = self.first_patch, self.centre_km, self.along, self.across, self.shape
        return _distance_km(distinct.astype(np.int64), *patches, x, y, z)[repeat]


def rectangle_centre(
    lon: Floats,
    lat: Floats,
    top_km: Floats,
    length_km: Floats,
    width_km: Floats,
    strike_deg: Floats,
    dip_deg: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return lon, lat, depth and strike at the centre, from the corner where the strike starts.

    L/2 along the strike, (W/2) cos dip to its right, and (W/2) sin dip down

    Places and angles are in degrees and lengths in km, for dips of 0 to 180°. Source: standard
    geometry, for the corner that J-SHIS's files give.
    """
    across_km = width_km / 2 * np.cos(np.radians(dip_deg))
    turn_deg = np.degrees(np.arctan2(across_km, length_km / 2))
    reach_m = 1000 * np.hypot(across_km, length_km / 2)
    lon, lat, back_deg = GEOD.fwd(lon, lat, strike_deg + turn_deg, reach_m)
    depth_km = top_km + width_km / 2 * np.sin(np.radians(dip_deg))
    return lon, lat, depth_km, (back_deg + 180 - turn_deg) % 360


def strips(top: Floats, bottom: Floats) -> Floats:
    """Return rectangles that tile the surface between two edges, to within half of `STRIP_KM`.

    The edges are rows of lon, lat and depth in km, with each bottom point below its top one. Each
    quadrilateral, which may be skewed or twisted, is two triangles, cut into level strips. A row of
    the result is a strip's lon, lat, depth, length, width, strike and dip, as in `from_patches`.
    """
    ends = np.stack([top[:-1], top[1:], bottom[1:], bottom[:-1]], axis=1)
    return np.concatenate([_triangle(q[half]) for q in ends for half in ([0, 1, 2], [0, 2, 3])])


def _triangle(corners: Floats) -> Floats:
    lon, lat, depth_km = corners[np.argsort(corners[:, 2])].T
    flat = Proj(proj="aeqd", lon_0=lon[1], lat_0=lat[1], ellps="GRS80", units="km")
    east, north = flat(lon, lat)
    points = np.column_stack([east, north, depth_km])
    normal = np.cross(points[1] - points[0], points[2] - points[0])
    if np.linalg.norm(normal) < 1e-9:  # two corners coincide
        return np.empty((0, 7))
    # From the top corner to the bottom one: so far level, to the right of the strike, and down.
    right = normal[:2] / np.hypot(*normal[:2])
    across_km, down_km = (points[2, :2] - points[0, :2]) @ right, depth_km[2] - depth_km[0]
    width_km = np.hypot(across_km, down_km)
    count = int(np.ceil(width_km / STRIP_KM))
    level_km = depth_km[0] + (np.arange(count) + 0.5) / count * down_km
    start, end = (
        np.array([np.interp(level_km, depth_km[side], axis[side]) for axis in (east, north)])
        for side in ([0, 2], [0, 1, 2])
    )
    if (end - start).sum(axis=1) @ (-right[1], right[0]) < 0:
        start, end = end, start
    start, end = flat(*start, inverse=True), flat(*end, inverse=True)
    azimuth_deg, _, length_m = GEOD.inv(*start, *end)
    *centre, back_deg = GEOD.fwd(*start, azimuth_deg, length_m / 2)
    dip_deg = np.degrees(np.arctan2(down_km, across_km))
    shape = level_km, length_m / 1000, width_km / count, (back_deg + 180) % 360, dip_deg
    return np.column_stack(np.broadcast_arrays(*centre, *shape))


@njit(nogil=True, cache=True, error_model="numpy")
def _distance_km(
    surfaces: Ints,
    first_patch: Ints,
    centre_km: Floats,
    along: Floats,
    across: Floats,
    shape: Floats,
    x: Floats,
    y: Floats,
    z: Floats,
) -> Floats:
    """The earth is laid flat about each patch, keeping each site's bearing and distance."""
    result = np.empty((len(surfaces), len(x)), np.float32)
    least = np.empty(len(x))
    for row, surface in enumerate(surfaces):
        least[:] = np.inf
        for patch in range(first_patch[surface], first_patch[surface + 1]):
            x0, y0, z0 = centre_km[patch]
            depth, half_length, half_width, radius, cos_dip, sin_dip = shape[patch]
            if half_length + half_width + radius == 0:
                for i in range(len(x)):
                    ground = (x[i] - x0) ** 2 + (y[i] - y0) ** 2 + (z[i] - z0) ** 2
                    least[i] = min(least[i], ground + depth**2)
                continue
            ax, ay, az = along[patch]
            bx, by, bz = across[patch]
            for i in range(len(x)):
                dx, dy, dz = x[i] - x0, y[i] - y0, z[i] - z0
                a, b = dx * ax + dy * ay + dz * az, dx * bx + dy * by + dz * bz
                stretch = np.sqrt((dx * dx + dy * dy + dz * dz) / (a * a + b * b + 1e-18))
                a, b = a * stretch, b * stretch
                down_dip, normal = b * cos_dip - depth * sin_dip, b * sin_dip + depth * cos_dip
                a, b = max(abs(a) - half_length, 0.0), max(abs(down_dip) - half_width, 0.0)
                beyond = max(np.sqrt(a * a + b * b) - radius, 0.0)
                least[i] = min(least[i], beyond**2 + normal**2)
        for i in range(len(x)):
            result[row, i] = np.sqrt(least[i])
    return result
