"""A set of earthquakes as some places feel them: a source model's, or the one of a map."""

from dataclasses import dataclass, replace

import numpy as np

from .. import draws
from ..arrays import Floats, Ints, Keys, Objects
from ..hazard.anchors import Anchors
from ..hazard.conditioning import Stations
from ..hazard.shaking import NO_SHAKING_LOG10, Shaking
from ..hazard.variability import Variability


@dataclass(frozen=True)
class Mapped:
    """By place, a map's median shaking and its scatter, in log10 units."""

    median_log10: Floats
    sigma_log10: Floats


@dataclass(frozen=True)
class Earthquakes:
    """Shaking at a place is that on the bedrock of its anchors, times its ground's factor."""

    event_id: Objects
    rate: Floats  # a year; or 1, for an earthquake that stands alone
    at_anchors: Shaking | Mapped
    anchors: Anchors
    lon: Floats
    lat: Floats
    ground: Floats
    variability: Variability
    measure: str = "pgv_cm_s"  # or pga_gal
    stations: Stations | None = None  # whose readings a map's scatter is conditioned on

    @classmethod
    def of_ruptures(
        cls,
        shaking: Shaking,
        amplification: Floats,
        anchors: Anchors | None = None,
        measure: str = "pgv_cm_s",
    ) -> "Earthquakes":
        """A source model's, at the sites of `shaking`.

        The amplification is a factor above 0 that doesn't depend on the strength of shaking.
        """
        anchors, ruptures = anchors or Anchors.everywhere(len(shaking.lon)), shaking.ruptures
        return cls(
            ruptures.event_id,
            ruptures.annual_rate,
            shaking.at(anchors.place),
            anchors,
            shaking.lon,
            shaking.lat,
            amplification,
            shaking.variability,
            measure,
        )

    @classmethod
    def of_map(
        cls,
        lon: Floats,
        lat: Floats,
        median: Floats,
        sigma_log10: Floats | float,
        variability: Variability,
        measure: str = "pgv_cm_s",
        stations: Stations | None = None,
    ) -> "Earthquakes":
        """One earthquake, from its median shaking at places given in degrees.

        The median is in the unit of `measure`, and 0 or more. A sigma of 0 takes it as exact.
        """
        median_log10 = np.log10(median.clip(min=10**NO_SHAKING_LOG10))
        return cls(
            np.array([""]),
            np.ones(1),
            Mapped(median_log10, np.broadcast_to(sigma_log10, len(lon))),
            Anchors.everywhere(len(lon)),
            lon,
            lat,
            np.ones(len(lon)),
            variability,
            measure,
            stations,
        )

    @property
    def annual(self) -> bool:
        """Whether the rates are annual.

        If not, there is one earthquake, and it is sure to happen.
        """
        return isinstance(self.at_anchors, Shaking)

    def keys(self, seed: int, purpose: str) -> Keys:
        """One key for each event, from the seed, the purpose and its id alone.

        They are hashes, with no unit. All maps have one key, and so are compared on the same draws.
        """
        motion = self.at_anchors
        own = motion.ruptures.key if isinstance(motion, Shaking) else np.zeros(1, np.uint64)
        return draws.bits(own, draws.keys(seed, purpose, [""]))

    def at(self, places: Ints) -> "Earthquakes":
        """The same earthquakes at some of the places.

        Each place keeps its shaking, and its draws.
        """
        (needed, anchors), motion = self.anchors.of(places), self.at_anchors
        return replace(
            self,
            at_anchors=motion.at(needed)
            if isinstance(motion, Shaking)
            else Mapped(motion.median_log10[needed], motion.sigma_log10[needed]),
            anchors=anchors,
            lon=self.lon[places],
            lat=self.lat[places],
            ground=self.ground[places],
        )

    def on_anchors(self) -> "Earthquakes":
        """The same ruptures on the bedrock of the anchors alone.

        Each anchor keeps its draws.
        """
        assert isinstance(self.at_anchors, Shaking)
        return self.of_ruptures(
            self.at_anchors, np.ones(len(self.anchors.place)), None, self.measure
        )

    def alike(self, spacing_km: float) -> tuple[Ints, Ints]:
        """Places that may stand for others, and for each place the position of its own among those.

        Those in one square of `Anchors.among` are alike if they have one ground, or one value of a
        map. Source: ours, to draw shaking at fewer places.
        """
        square = Anchors.among(self.lon, self.lat, spacing_km).lower
        level = self.ground if self.annual else self.shaking_at(slice(None))[0]
        return np.unique(square + 1j * level, return_index=True, return_inverse=True)[1:]

    def bedrock(self, events: slice | Ints, anchors: slice = slice(None)) -> tuple[Floats, Floats]:
        """The median's log10 and its sigma, by event and anchor, before the ground's factor.

        Units, range and source are those of `Shaking.bedrock` or `Shaking.rock_pga`, or the map's.
        """
        if isinstance(motion := self.at_anchors, Shaking):
            return (motion.rock_pga if self.measure == "pga_gal" else motion.bedrock)(
                events, anchors
            )
        rows = len(self.rate[events]), 1
        median, sigma = motion.median_log10[anchors], motion.sigma_log10[anchors]
        return np.tile(median, rows).astype(np.float32), np.tile(sigma, rows).astype(np.float32)

    def shaking_at(self, events: slice | Ints, sigmas: Floats | float = 0.0) -> Floats:
        """By event and place, the shaking so many standard deviations ε above its median.

        ground × 10^(log₁₀ median + σ ε)

        In the unit of `measure`, for any ε: no cut applies. Source: a standard result for
        lognormal scatter.
        """
        median, sigma = (self.anchors.spread(part.astype(float)) for part in self.bedrock(events))
        return self.ground * 10 ** (median + sigma * sigmas)
