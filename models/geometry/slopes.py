"""Slopes from a raster of heights, in any coordinate system."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..arrays import Floats, Ints, slices
from .earth import GEOD, nearest
from .grid import Lattice
from .mesh import SQUARES_250_M


def block_means(heights: Floats, rows: int, columns: int) -> tuple[Floats, Floats, Floats]:
    """The mean height, row and column of the known pixels in each block of a raster.

    Blocks have so many rows and columns, or fewer at the far edges. Positions are in pixels from
    the raster's corner, and a block of NaN gives NaN. Source: ours.
    """
    starts, means = np.arange(0, heights.shape[1], columns), []
    for strip in slices(0, len(heights), rows):
        known = ~np.isnan(heights[strip])
        sums = [
            known.sum(axis=0),
            np.nansum(heights[strip], axis=0, dtype=float),
            (np.arange(strip.start, strip.stop) + 0.5) @ known,
            known.sum(axis=0) * (np.arange(heights.shape[1]) + 0.5),
        ]
        count, *totals = np.add.reduceat(sums, starts, axis=1)
        means.append(totals / np.where(count > 0, count, np.nan))
    height, row, column = np.stack(means, axis=1)
    return height, row, column


def slope_deg(height_m: Floats, lon: Floats, lat: Floats) -> Floats:
    """The steepest slope at each point of a grid, by central differences.

    tan s = |g|, where g · (Δeast, Δnorth) = Δheight along both of the grid's axes

    Distances are in m on the ground, so the grid may be projected, turned or uneven. Beside an edge
    or a NaN the difference is one-sided. A point that lacks both neighbours on an axis is taken as
    level that way. Source: a standard result.
    """
    phi = np.radians(lat)
    w = np.sqrt(1 - GEOD.es * np.sin(phi) ** 2)
    east_m, north_m = GEOD.a * np.cos(phi) / w, GEOD.a * (1 - GEOD.es) / w**3  # per radian
    rises, runs = [], []
    for axis in (0, 1):
        d_lon = (_across(lon, axis) + 180) % 360 - 180
        rises.append(_across(height_m, axis))
        runs.append(np.radians(d_lon) * east_m + 1j * np.radians(_across(lat, axis)) * north_m)
    alone = (runs[0] == 0) & (runs[1] == 0)
    first = np.where(runs[0] == 0, 1j * runs[1], runs[0]) + alone
    second = np.where(runs[1] == 0, 1j * first, runs[1])
    steepness = np.abs(rises[0] * second - rises[1] * first) / np.abs((first.conj() * second).imag)
    return np.where(np.isnan(height_m), np.nan, np.degrees(np.arctan(steepness)))


def _across(values: Floats, axis: int) -> Floats:
    """The next value less the one before. A value stands in for its own missing neighbour."""
    steps = np.nan_to_num(np.diff(values, axis=axis, prepend=np.nan, append=np.nan))
    return np.delete(steps, 0, axis) + np.delete(steps, -1, axis)


def coarse_step_m(heights_m: Floats) -> float | None:
    """The step to which heights were rounded, if it is 10 m or more.

    Rounding leaves level terraces at its multiples, even after resampling. A terrace is a metre of
    height with 10 level pixels, and thrice those of the metres about it. Five or more must be
    evenly spaced. Source: ours.
    """
    stride = heights_m.size // 4_000_000 + 1
    here, below = heights_m[:-1:stride], heights_m[1::stride, :-1]
    level = below[(below > 0) & (below == here[:, :-1]) & (below == here[:, 1:])]
    count = np.bincount(level.round().astype(int), minlength=1)
    least = (3 * median_filter(count, 9)).clip(min=10)
    piled = (count >= least) & (count == maximum_filter1d(count, 9))
    gaps = np.diff(np.flatnonzero(piled))
    if len(gaps) < 4 or (usual := np.median(gaps)) < 10:
        return None
    even = np.abs(gaps - usual) <= 1
    return float(gaps[even].mean()) if even.mean() > 0.5 else None


@dataclass(frozen=True)
class Blocks:
    """A raster's blocks, each of which holds the places nearest to its centre."""

    lon: Floats
    lat: Floats
    diagonal_m: Floats

    def containing(self, lon: Floats, lat: Floats) -> Ints:
        """The index of the nearest centre within half of its block's diagonal, or -1.

        Places are in degrees. Source: ours, so that a raster need not be reprojected.
        """
        index, away_km = self.nearest(lon, lat)
        return np.where(2000 * away_km <= 1.01 * self.diagonal_m[index], index, -1)

    def nearest(self, lon: Floats, lat: Floats) -> tuple[Ints, Floats]:
        """The index of the block whose centre is nearest each place, and its distance.

        In km, from degrees, by `earth.nearest`.
        """
        return nearest((self.lon, self.lat), lon, lat)

    def lattices(self) -> list[Lattice]:
        """The lattice of Japan's 250 m squares, which are of about the blocks' size.

        In degrees. Source: JIS X 0410.
        """
        return [SQUARES_250_M]
