"""Bedrock shaking of a set of sites by a set of ruptures, computed a block at a time."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import draws
from ..arrays import Bools, Floats, Ints, Keys, Objects, slices
from ..geometry.earth import cartesian_km
from . import nied_2009
from . import si_midorikawa_1999 as si
from .surfaces import Surfaces
from .variability import Variability

# The median given to a site beyond the greatest distance: far below any level that does harm.
NO_SHAKING_LOG10 = -30.0


@dataclass(frozen=True)
class Patterns:
    """Ruptures that are several earthquakes in one event, as Nankai's are."""

    pattern: Ints  # by rupture: its pattern, or -1
    first: Ints  # by pattern: where its earthquakes begin
    mw: Floats  # this and the rest are by earthquake
    depth_km: Floats
    surface: Ints

    def earthquakes(self, ruptures: slice | Ints) -> tuple[Ints, Ints]:
        """Return the earthquakes of any patterns among these ruptures, each with its row there."""
        pattern = self.pattern[ruptures]
        rows = np.flatnonzero(pattern >= 0)
        runs = [np.arange(self.first[at], self.first[at + 1]) for at in pattern[rows]]
        return np.repeat(rows, list(map(len, runs)) or 0), np.concatenate([np.empty(0, int), *runs])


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
    scatter_by_distance: Bools | None = None  # unset, it is so for the crustal ones
    patterns: Patterns | None = None

    def __len__(self) -> int:
        return len(self.event_id)

    def take(self, chosen: Ints | Bools) -> "Ruptures":
        arrays: dict[str, Any] = {
            field.name: value[chosen]
            for field in fields(self)
            if isinstance(value := getattr(self, field.name), np.ndarray)
        }
        patterns = self.patterns and replace(self.patterns, pattern=self.patterns.pattern[chosen])
        return replace(self, **arrays, patterns=patterns)

    def least_distance_km(self, lon: Floats, lat: Floats) -> Floats:
        """Return the distance from each to the nearest of the sites, by `Surfaces.distance_km`."""
        return self._nearest_part(least_distance_km(self.surfaces, lon, lat).__getitem__)

    def distance_km(self, sites_km: Floats) -> Floats:
        """Return the distance from each rupture (rows) to each earth-centred site (columns)."""
        return self._nearest_part(lambda surface: self.surfaces.distance_km(surface, sites_km))

    def _nearest_part(self, distance_km: Callable[[Ints], Floats]) -> Floats:
        least_km = distance_km(self.surface)
        if self.patterns:
            rows, earthquakes = self.patterns.earthquakes(slice(None))
            np.minimum.at(least_km, rows, distance_km(self.patterns.surface[earthquakes]))
        return least_km

    @cached_property
    def key(self) -> Keys:
        """Each rupture's id as a number, from which its draws follow."""
        return draws.numbered(self.event_id)

    @cached_property
    def _pga_term(self) -> Floats:
        return self._by_type(si.PGA_TYPE_TERM)[:, None]

    @cached_property
    def _columns(self) -> list[Objects]:
        by_distance = self.scatter_by_distance
        if by_distance is None:
            by_distance = self.type == "crustal"
        flags = [self.correction == name for name in ("northeast", "southwest")]
        return [column[:, None] for column in (self._by_type(si.TYPE_TERM), by_distance, *flags)]

    def _by_type(self, terms: dict[str, float]) -> Floats:
        return np.array([terms[name] for name in self.type], np.float32)


def least_distance_km(surfaces: Surfaces, lon: Floats, lat: Floats) -> Floats:
    """Return the distance from each to the nearest of the sites, by `Surfaces.distance_km`."""
    sites_km = cartesian_km(lon, lat)
    chunks = slices(0, len(surfaces), max(1, 2**20 // len(lon)))
    parts = (surfaces.distance_km(np.r_[chunk], sites_km).min(axis=1) for chunk in chunks)
    return np.concatenate([np.empty(0), *parts])


def out_of_reach(ruptures: Ruptures, lon: Floats, lat: Floats, max_distance_km: float) -> Bools:
    """Mark the places that no rupture is so near to."""
    sites_km, left = cartesian_km(lon, lat), np.arange(len(lon))
    # Neighbours in the list are neighbours on the ground, so a spread of them is tried first.
    order, start = np.argsort(np.arange(len(ruptures)) % 997, kind="stable"), 0
    while len(left) and start < len(order):
        some = order[start : (start := start + 1 + 2**18 // len(left))]
        left = left[ruptures.take(some).distance_km(sites_km[left]).min(axis=0) > max_distance_km]
    return np.isin(np.arange(len(lon)), left)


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

    def at(self, sites: Ints) -> "Shaking":
        return replace(self, lon=self.lon[sites], lat=self.lat[sites])

    def bedrock(self, ruptures: slice | Ints, sites: slice) -> tuple[Floats, Floats]:
        """Return median log10 PGV (cm/s, Vs 400) and its sigma, with a row for each rupture.

        log PGV = `log10_pgv_vs600` + log 1.41 + any correction for a deep earthquake

        Sigma is in log10 units. A pattern takes its strongest earthquake at each site, and beyond
        `max_distance_km` there is no shaking. Source: Si and Midorikawa (1999), with their range,
        as NIED (2009) applies it.
        """
        return self._strongest(self._pgv, ruptures, sites)

    def rock_pga(self, ruptures: slice | Ints, sites: slice) -> tuple[Floats, Floats]:
        """Return median log10 PGA (gal, on rock) and its sigma, with a row for each rupture.

        log PGA = `log10_pga_soil` − log 1.4

        Sigma is a constant that the variability must give. Patterns and reach are as in `bedrock`,
        with no correction for depth. Source: Si and Midorikawa (1999), with their range.
        """
        return self._strongest(self._pga, ruptures, sites)

    def _strongest(
        self, motion: Callable[..., tuple[Floats, Floats]], ruptures: slice | Ints, sites: slice
    ) -> tuple[Floats, Floats]:
        """At each site a pattern has its strongest earthquake's median and sigma."""

        def of(
            rows: slice | Ints, mw: Floats, depth_km: Floats, surface: Ints
        ) -> tuple[Floats, Floats]:
            distance_km = self.ruptures.surfaces.distance_km(surface, self.sites_km[sites])
            mw, depth_km = (column.astype(np.float32)[:, None] for column in (mw, depth_km))
            median, sigma = motion(rows, sites, mw, depth_km, distance_km)
            median[distance_km > self.max_distance_km] = NO_SHAKING_LOG10
            return median, sigma

        every, patterns = self.ruptures, self.ruptures.patterns
        median, sigma = of(
            ruptures, every.mw[ruptures], every.depth_km[ruptures], every.surface[ruptures]
        )
        if patterns and (patterns.pattern[ruptures] >= 0).any():
            rows, earthquakes = patterns.earthquakes(ruptures)
            parts = of(
                np.r_[slice(*ruptures.indices(len(every)))][rows]
                if isinstance(ruptures, slice)
                else ruptures[rows],
                patterns.mw[earthquakes],
                patterns.depth_km[earthquakes],
                patterns.surface[earthquakes],
            )
            for row, part_median, part_sigma in zip(rows, *parts, strict=True):
                greater = part_median > median[row]
                median[row, greater], sigma[row, greater] = (
                    part_median[greater],
                    part_sigma[greater],
                )
        return median, sigma

    def _pgv(
        self, rows: slice | Ints, sites: slice, mw: Floats, depth_km: Floats, distance_km: Floats
    ) -> tuple[Floats, Floats]:
        term, by_distance, northeast, southwest = (
            column[rows] for column in self.ruptures._columns
        )
        median = si.log10_pgv_vs600(mw, depth_km, distance_km, term)
        if self.variability.sigma_log10 is None:
            sigma = si.sigma_log10(by_distance, distance_km, median)
        else:
            sigma = np.full_like(median, self.variability.sigma_log10)
        median += np.log10(si.VS600_TO_VS400)
        if northeast.any():
            trench_km = self._trench_km[sites]
            median += northeast * nied_2009.northeast_log10(depth_km, distance_km, trench_km)
        if southwest.any():
            median += southwest * nied_2009.southwest_log10(depth_km, self._front_km[sites])
        return median, sigma

    def _pga(
        self, rows: slice | Ints, sites: slice, mw: Floats, depth_km: Floats, distance_km: Floats
    ) -> tuple[Floats, Floats]:
        median = si.log10_pga_soil(mw, depth_km, distance_km, self.ruptures._pga_term[rows])
        median -= np.log10(si.SOIL_OVER_ROCK_PGA)
        return median, np.full_like(median, self.variability.sigma_log10)

    @cached_property
    def _trench_km(self) -> Floats:
        return nied_2009.trench_distance_km(self.lon, self.lat)

    @cached_property
    def _front_km(self) -> Floats:
        return nied_2009.front_distance_km(self.lon, self.lat)
