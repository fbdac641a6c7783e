"""Anchors: the few places at which bedrock medians are computed, for the many between them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints
from ..geometry.earth import cartesian_km

# How far a place may lie from the point between its anchors that stands for it, over their spacing.
_OFF_THE_CHORD = 0.05


@dataclass(frozen=True)
class Anchors:
    place: Ints  # by anchor
    lower: Ints  # by place: the anchor before it, or its only one
    upper: Ints
    fraction: Floats  # by place: how far it is towards the upper

    @classmethod
    def everywhere(cls, places: int) -> "Anchors":
        """Make each place its own anchor, so that nothing is approximated."""
        every = np.arange(places)
        return cls(every, every, every, np.zeros(places))

    @classmethod
    def along(cls, lon: Floats, lat: Floats, first: Ints, spacing_km: float) -> "Anchors":
        """Choose anchors for places in order along lines, each of which begins at one of `first`.

        Anchors are at most H = `spacing_km` apart along a line, and closer on a bend, so that no
        place is more than H / 20 from the point of their chord that stands for it. At X km from a
        fault plane, interpolating then errs by at most about

        0.434 (H / 20 + H² / 8X) / X, in log10 of the median

        which is 1.5% of PGV at 5 km and 0.3% at 20 km if H is 1 km. Places are in degrees. Source:
        ours, from the slope and curvature of Si and Midorikawa (1999).
        """
        places_km = cartesian_km(lon, lat)
        along_km = np.append(0, np.linalg.norm(np.diff(places_km, axis=0), axis=1).cumsum())
        spans = [(start, stop - 1) for start, stop in pairwise(first)]
        chosen, fraction = {end for span in spans for end in span}, np.zeros(len(lon))
        while spans:
            start, end = spans.pop()
            length_km, between = along_km[end] - along_km[start], slice(start + 1, end)
            if end - start < 2:
                continue
            fraction[between] = (along_km[between] - along_km[start]) / max(length_km, 1e-9)
            chord = places_km[start] + np.outer(
                fraction[between], np.diff(places_km[[start, end]].T)
            )
            off_km = np.linalg.norm(places_km[between] - chord, axis=1)
            if length_km > spacing_km:
                parts = np.ceil(length_km / spacing_km)
                cut = start + 1 + int(np.abs(fraction[between] - parts // 2 / parts).argmin())
            elif off_km.max() > _OFF_THE_CHORD * spacing_km:
                cut = start + 1 + int(off_km.argmax())
            else:
                continue
            chosen.add(cut)
            spans += [(start, cut), (cut, end)]
        place, every = np.array(sorted(chosen)), np.arange(len(lon))
        fraction[place] = 0
        lower = np.searchsorted(place, every, side="right") - 1
        return cls(place, lower, np.searchsorted(place, every), fraction)

    @classmethod
    def among(cls, lon: Floats, lat: Floats, spacing_km: float) -> "Anchors":
        """Choose anchors for scattered places: in each square, the place nearest their centroid.

        The squares' side is H = `spacing_km`, or less from east to west. At X km from a fault, a
        place's median errs by at most 0.434 × 1.4 H / X in log10, to either side. Places are in
        degrees. Source: ours, from the slope of Si and Midorikawa (1999).
        """
        places = np.column_stack([lon, lat])
        squares = np.floor(places * (111 / spacing_km)).astype(np.int64)
        _, square = np.unique(squares @ [2**32, 1], return_inverse=True)
        centres = np.column_stack([np.bincount(square, axis) for axis in places.T])
        off = np.hypot(*(places - (centres / np.bincount(square)[:, None])[square]).T)
        order = np.lexsort((lat, lon, off.round(9), square))
        nearest = order[np.flatnonzero(np.diff(square[order], prepend=-1))]
        return cls(nearest, square, square, np.zeros(len(lon)))

    def of(self, places: Ints) -> tuple[Ints, "Anchors"]:
        """Return the anchors that some places need, and those as anchors of their own.

        The latter's `place` still counts among all the places.
        """
        needed, at = np.unique([self.lower[places], self.upper[places]], return_inverse=True)
        lower, upper = at.reshape(2, -1)
        return needed, Anchors(self.place[needed], lower, upper, self.fraction[places])

    def spread(self, values: Floats) -> Floats:
        """Interpolate values by anchor, on the last axis, to the places."""
        lower = values[..., self.lower]
        return lower + self.fraction.astype(values.dtype) * (values[..., self.upper] - lower)
