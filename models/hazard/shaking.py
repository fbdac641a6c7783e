"""Bedrock shaking of a set of sites by a set of ruptures, computed a block at a time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, Objects, slices
from ..geo.earth import cartesian_km
from . import nied_2009
from . import si_midorikawa_1999 as si
from .surfaces import Surfaces
from .variability import Variability

# The median given to a site beyond the greatest distance: far below any level that does harm.
NO_SHAKING_LOG10 = -30.0


@dataclass(frozen=True)
class Ruptures:
    event_id: Objects
    annual_rate: Floats
    mw: Floats
    depth_km: Floats
    type: Objects  # crustal, interplate or intraplate
    correction: Objects  # none, northeast or southwest
    surface: Ints
    surfaces: Surfaces

    def __len__(self) -> int:
        return len(self.event_id)

    def take(self, chosen: Ints | Bools) -> "Ruptures":
        names = "event_id", "annual_rate", "mw", "depth_km", "type", "correction", "surface"
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def least_distance_km(self, lon: Floats, lat: Floats) -> Floats:
        """From each rupture to the nearest of the sites."""
        return least_distance_km(self.surfaces, lon, lat)[self.surface]


def least_distance_km(surfaces: Surfaces, lon: Floats, lat: Floats) -> Floats:
    """From each surface to the nearest of the sites."""
    sites_km = cartesian_km(lon, lat)
    chunks = slices(0, len(surfaces), max(1, 2**20 // len(lon)))
    parts = (surfaces.distance_km(np.r_[chunk], sites_km).min(axis=1) for chunk in chunks)
    return np.concatenate([np.empty(0), *parts])


@dataclass(frozen=True)
class Shaking:
    ruptures: Ruptures
    lon: Floats
    lat: Floats
    variability: Variability
    max_distance_km: float = np.inf

    @cached_property
    def sites_km(self) -> Floats:
        return cartesian_km(self.lon, self.lat)

    def bedrock(self, ruptures: slice, sites: slice) -> tuple[Floats, Floats]:
        """Median log10 PGV (cm/s, Vs 400) and its sigma, with a row for each rupture."""
        mw, depth_km, term, crustal, northeast, southwest = (c[ruptures] for c in self._columns)
        surface = self.ruptures.surface[ruptures]
        distance_km = self.ruptures.surfaces.distance_km(surface, self.sites_km[sites])
        median = si.log10_pgv_vs600(mw, depth_km, distance_km, term)
        if self.variability.sigma_log10 is None:
            sigma = si.sigma_log10(crustal, distance_km, median)
        else:
            sigma = np.full_like(median, self.variability.sigma_log10)
        median += np.log10(si.VS600_TO_VS400)
        if northeast.any():
            trench_km = self._trench_km[sites]
            median += northeast * nied_2009.northeast_log10(depth_km, distance_km, trench_km)
        if southwest.any():
            median += southwest * nied_2009.southwest_log10(depth_km, self._front_km[sites])
        median[distance_km > self.max_distance_km] = NO_SHAKING_LOG10
        return median, sigma

    def rock_pga(self, ruptures: slice, sites: slice) -> tuple[Floats, Floats]:
        """The same for PGA in gal, whose sigma is a constant that the variability must give."""
        mw, depth_km = (column[ruptures] for column in self._columns[:2])
        surface = self.ruptures.surface[ruptures]
        distance_km = self.ruptures.surfaces.distance_km(surface, self.sites_km[sites])
        median = si.log10_pga_soil(mw, depth_km, distance_km, self._pga_term[ruptures])
        median -= np.log10(si.SOIL_OVER_ROCK_PGA)
        median[distance_km > self.max_distance_km] = NO_SHAKING_LOG10
        return median, np.full_like(median, self.variability.sigma_log10)

    @cached_property
    def _pga_term(self) -> Floats:
        return np.array([si.PGA_TYPE_TERM[name] for name in self.ruptures.type], np.float32)[
            :, None
        ]

    @cached_property
    def _columns(self) -> list[Objects]:
        ruptures = self.ruptures
        term = np.array([si.TYPE_TERM[name] for name in ruptures.type])
        numbers = [values.astype(np.float32) for values in (ruptures.mw, ruptures.depth_km, term)]
        flags = [ruptures.correction == name for name in ("northeast", "southwest")]
        return [column[:, None] for column in (*numbers, ruptures.type == "crustal", *flags)]

    @cached_property
    def _trench_km(self) -> Floats:
        return nied_2009.trench_distance_km(self.lon, self.lat)

    @cached_property
    def _front_km(self) -> Floats:
        return nied_2009.front_distance_km(self.lon, self.lat)
