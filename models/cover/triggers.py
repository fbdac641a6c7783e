"""What a parametric cover reads: whether an earthquake is in its area, or a station's shaking."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..arrays import Bools, Floats, Ints, Objects
from ..geometry.earth import GEOD
from ..hazard.midorikawa_1999 import convert
from ..risk.earthquakes import Earthquakes
from ..risk.fields import Fields
from ..risk.subject import Subject, positions
from .years import Years


def in_box(lon: Floats, lat: Floats, corners: Floats) -> Bools:
    """Whether each place is in the box between two opposite corners, each a row of lon and lat.

    west ≤ lon ≤ east and south ≤ lat ≤ north

    In degrees, for a box that doesn't cross longitude 180. Source: the cover's terms.
    """
    (west, south), (east, north) = np.sort(corners, axis=0)
    return (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)


def in_circle(lon: Floats, lat: Floats, centre: tuple[float, float], radius_km: float) -> Bools:
    """Whether each place is in a circle.

    geodesic distance from the centre ≤ radius

    Places are lon and lat in degrees, anywhere on the ellipsoid. Source: the cover's terms.
    """
    centres = (np.full(len(lon), degrees) for degrees in centre)
    return np.asarray(GEOD.inv(*centres, lon, lat)[2]) <= 1000 * radius_km


def correlated(score: Floats, uniform: Floats, correlation: float) -> Floats:
    """A standard normal score that has this correlation ρ with another.

    ρ z + √(1 − ρ²) Φ⁻¹(u)

    For a standard normal z, and an independent uniform u. Source: a standard result.
    """
    return correlation * score + np.sqrt(1 - correlation**2) * ndtri(uniform)


@dataclass(frozen=True)
class Gauge:
    """A station that reports the shaking of earthquakes."""

    name: str  # from which its own scatter is drawn
    earthquakes: Earthquakes  # at its one place
    measure: str
    loss_correlation: float | None  # of its scatter with the loss's; unset, it reads the same draw
    seed: int

    def strongest(self) -> Floats:
        """Return by event the most that it can read."""
        sigmas = self.earthquakes.variability.cut_sigmas
        return self._read(self.earthquakes.shaking_at(slice(None), sigmas))

    def readings(
        self, years: Years, chosen: Bools, event: Ints, at_risk: Sequence[Subject]
    ) -> Floats:
        """Return what it reads in the chosen earthquakes, which are these of its own events."""
        earthquakes = self.earthquakes
        if self.loss_correlation is None:
            return self._read(Fields(earthquakes, self.seed).shaking(event, years.number[chosen]))

        def loss_of(event: Ints, number: Ints) -> Floats:
            return np.sum([own.whole(years.event_id, event, number)[0] for own in at_risk], axis=0)

        of_loss, own = years.loss_scores(chosen, loss_of), years.uniform(self.name)[chosen]
        sigmas = earthquakes.variability.truncate(correlated(of_loss, own, self.loss_correlation))
        return self._read(earthquakes.shaking_at(event, sigmas[:, None]))

    def _read(self, pgv_cm_s: Floats) -> Floats:
        return convert(pgv_cm_s[:, 0], "pgv_cm_s", self.measure)


@dataclass(frozen=True)
class Trigger:
    """The events that could set off a parametric cover, whether or not they do damage."""

    event_id: Objects
    annual_rate: Floats
    index: Floats | Gauge  # each one's magnitude, or the station that reads it

    def readings(self, years: Years, at_risk: Sequence[Subject]) -> Floats:
        """Return the index in each earthquake of the years, or 0 in one that can't count."""
        row = positions(self.event_id, years.event_id)[years.event]
        chosen, readings = row >= 0, np.zeros(len(row))
        if isinstance(index := self.index, Gauge):
            event = positions(index.earthquakes.event_id, self.event_id)[row[chosen]]
            readings[chosen] = index.readings(years, chosen, event, at_risk)
        else:
            readings[chosen] = index[row[chosen]]
        return readings
