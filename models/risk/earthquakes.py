"""Earthquakes as some places feel them: a source model's, a map's, or another engine's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from .. import draws
from ..arrays import Floats, Ints, Keys, Objects, slices
from ..hazard.anchors import Anchors
from ..hazard.conditioning import Stations
from ..hazard.shaking import NO_SHAKING_LOG10, Shaking
from ..hazard.variability import Variability
from .causes import Cause
from .estimates import Estimate

_MOST_FIELDS_AVERAGED, _FEWEST_QUANTILES = 256, 48


@dataclass(frozen=True, kw_only=True)
class Events:
    """What can happen, and how often."""

    event_id: Objects
    key: Keys  # each id as a number, from which the event's draws follow
    rate: Floats  # a year; or 1, for one earthquake that is sure to happen
    annual: bool
    simulated: bool = False  # whether another engine drew the events, or the fields, at random
    field_probability: Floats | None = None  # where one earthquake is known by its fields

    @staticmethod
    def union(parts: Sequence["Events"]) -> "Events":
        """Return the events that are in any of the parts, which must be of one hazard."""
        ids, first = np.unique(np.concatenate([p.event_id for p in parts]), return_index=True)
        return Events(
            event_id=ids,
            key=np.concatenate([part.key for part in parts])[first],
            rate=np.concatenate([part.rate for part in parts])[first],
            annual=parts[0].annual,
            simulated=parts[0].simulated,
            field_probability=parts[0].field_probability,
        )

    def keys(self, seed: int, purpose: str) -> Keys:
        """Return a key for each event, from the seed, the purpose and its id alone.

        All maps have one key, and so are compared on the same draws.
        """
        return draws.bits(self.key, draws.keys(seed, purpose, [""]))

    def field_of(self, event: Ints, number: Ints) -> Ints:
        """Return the field that each draw meets: its event's own, or one of an earthquake's many.

        Those are taken by their probabilities, along the golden-ratio sequence, so that any run of
        draws meets each field almost exactly as often as it should.
        """
        if self.field_probability is None:
            return event
        share = draws.uniform((number.astype(np.uint64) + np.uint64(1)) * draws.GOLDEN_GAMMA)
        return np.searchsorted(self.field_probability.cumsum()[:-1], share)

    def total(self, by_event: Floats) -> Estimate:
        """Return Σ rate × value, with the error of a simulated set of events, or else none.

        variance = Σ (rate × value)², for events that were drawn from a Poisson process; and
        Σ (rate × (value − mean))² n / (n − 1), for n fields of one earthquake

        Source: standard results for a compound Poisson sum and a weighted mean.
        """
        total, count = self.rate @ by_event, len(self.rate)
        if not self.annual:
            by_event = (by_event - total) * np.sqrt(count / max(count - 1, 1))
        return Estimate(np.array(total), np.linalg.norm(self.rate * by_event) * self.simulated)


@dataclass(frozen=True)
class Mapped:
    """A map's median shaking and its scatter, by place, in log10 units."""

    median_log10: Floats
    sigma_log10: Floats

    def at(self, places: Ints) -> "Mapped":
        return Mapped(self.median_log10[places], self.sigma_log10[places])


@dataclass(frozen=True)
class Imported:
    """Ground-motion fields that were made elsewhere, by field and site. No entry is no shaking."""

    amplitude: sparse.csc_array

    def at(self, sites: Ints) -> "Imported":
        return Imported(self.amplitude[:, sites])

    def log10(self, fields: slice | Ints) -> Floats:
        return np.log10(self._by_field[fields].toarray().clip(min=10**NO_SHAKING_LOG10))

    def log10_quantiles(self, probability: Floats, levels: Floats) -> Floats:
        """Return each site's quantiles over the fields, by level and site."""
        parts = []
        for sites in slices(0, self.amplitude.shape[1], 1 + 2**21 // len(probability)):
            own = self.at(np.r_[sites]).log10(slice(None))
            parts.append(np.quantile(own, levels, 0, weights=probability, method="inverted_cdf"))
        return np.concatenate(parts, axis=-1)

    @cached_property
    def _by_field(self) -> sparse.csr_array:
        return self.amplitude.tocsr().astype(np.float32)


@dataclass(frozen=True, kw_only=True)
class Earthquakes(Events):
    """Events with their shaking, which at a place is that at its anchors times its `ground`."""

    at_anchors: Shaking | Mapped | Imported
    anchors: Anchors
    lon: Floats
    lat: Floats
    ground: Floats
    variability: Variability
    measure: str = "pgv_cm_s"
    stations: Stations | None = None  # whose readings a map's scatter is conditioned on
    causes: tuple[Cause, ...] = ()  # other than shaking
    case: Ints | None = None  # by event, its case among those of the causes; else they have one

    @classmethod
    def of_ruptures(
        cls,
        shaking: Shaking,
        amplification: Floats,
        anchors: Anchors | None = None,
        measure: str = "pgv_cm_s",
    ) -> "Earthquakes":
        """Make a source model's, at the sites of `shaking`, in `pgv_cm_s` or `pga_gal`."""
        anchors, ruptures = anchors or Anchors.everywhere(len(shaking.lon)), shaking.ruptures
        return cls(
            event_id=ruptures.event_id,
            key=ruptures.key,
            rate=ruptures.annual_rate,
            annual=True,
            at_anchors=shaking.at(anchors.place),
            anchors=anchors,
            lon=shaking.lon,
            lat=shaking.lat,
            ground=amplification,
            variability=shaking.variability,
            measure=measure,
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
        """Make one earthquake from its median shaking. A sigma of 0 takes that as exact."""
        median_log10 = np.log10(median.clip(min=10**NO_SHAKING_LOG10))
        return cls(
            **vars(one_earthquake()),
            at_anchors=Mapped(median_log10, np.broadcast_to(sigma_log10, len(lon))),
            anchors=Anchors.everywhere(len(lon)),
            lon=lon,
            lat=lat,
            ground=np.ones(len(lon)),
            variability=variability,
            measure=measure,
            stations=stations,
        )

    @classmethod
    def of_fields(
        cls,
        events: Events,
        amplitude: sparse.sparray,
        site: Ints,
        lon: Floats,
        lat: Floats,
        measure: str = "pgv_cm_s",
    ) -> "Earthquakes":
        """Make them from shaking by field and site, where each place takes that of its `site`.

        A field is the draw, so nothing is added for scatter or for the ground.
        """
        used, first, site = np.unique(site, return_index=True, return_inverse=True)
        return cls(
            **vars(events),
            at_anchors=Imported(sparse.csc_array(amplitude)).at(used),
            anchors=Anchors(first, site, site, np.zeros(len(site))),
            lon=lon,
            lat=lat,
            ground=np.ones(len(site)),
            variability=Variability(sigma_log10=0.0),
            measure=measure,
        )

    @property
    def imported(self) -> bool:
        return isinstance(self.at_anchors, Imported)

    @property
    def scattered(self) -> bool:
        """Whether the draws of one event differ in their shaking."""
        return self.variability.sigma_log10 != 0 or self.field_probability is not None

    @property
    def cause_names(self) -> list[str]:
        return ["shaking", *(cause.name for cause in self.causes)]

    def case_of(self, event: Ints) -> Ints:
        return np.zeros(len(event), int) if self.case is None else self.case[event]

    def at(self, places: Ints) -> "Earthquakes":
        """Return the same earthquakes at some of the places, each of which keeps its draws."""
        needed, anchors = self.anchors.of(places)
        return replace(
            self,
            at_anchors=self.at_anchors.at(needed),
            anchors=anchors,
            lon=self.lon[places],
            lat=self.lat[places],
            ground=self.ground[places],
            causes=tuple(cause.at(places) for cause in self.causes),
        )

    def on_anchors(self, anchors: slice = slice(None)) -> "Earthquakes":
        """Return the same earthquakes at the anchors alone, before the ground's factor."""
        count = len(chosen := np.arange(len(self.anchors.place))[anchors])
        motion = self.at_anchors.at(chosen)
        # Only a rupture's scatter is drawn at anchors, so only it needs to know where they are.
        lon, lat = (motion.lon, motion.lat) if isinstance(motion, Shaking) else np.zeros((2, count))
        own = Anchors.everywhere(count)
        return replace(
            self, at_anchors=motion, anchors=own, lon=lon, lat=lat, ground=np.ones(count), causes=()
        )

    def by_field(self) -> "Earthquakes":
        """Return these with each of one earthquake's fields as an event, at its probability."""
        if self.field_probability is None:
            return self
        return replace(self, rate=self.field_probability, field_probability=None)

    def alike(self, spacing_km: float) -> tuple[Ints, Ints]:
        """Return places that may stand for others, and each place's position among those.

        Places are alike if they are in one square of `Anchors.among`, and have one ground or one
        value of a map; or if they take one site of imported fields.
        """
        square = Anchors.among(self.lon, self.lat, spacing_km).lower
        level = self.median() if isinstance(self.at_anchors, Mapped) else self.ground
        square = self.anchors.lower if self.imported else square
        return np.unique(square + 1j * level, return_index=True, return_inverse=True)[1:]

    def bedrock(self, fields: slice | Ints) -> tuple[Floats, Floats]:
        """Return the median's log10 and its sigma, by event or field and anchor."""
        motion = self.at_anchors
        if isinstance(motion, Shaking):
            equation = motion.rock_pga if self.measure == "pga_gal" else motion.bedrock
            return equation(fields, slice(None))
        if isinstance(motion, Imported):
            return (median := motion.log10(fields)), np.zeros_like(median)
        rows = len(self.rate[fields]), 1
        median, sigma = np.tile(motion.median_log10, rows), np.tile(motion.sigma_log10, rows)
        return median.astype(np.float32), sigma.astype(np.float32)

    def shaking_at(self, events: slice | Ints, sigmas: Floats | float = 0.0) -> Floats:
        """Return the shaking so many standard deviations ε above its median, by event and place.

        ground × 10^(log₁₀ median + σ ε)

        For one earthquake, `sigmas` may be a column, which gives a row for each. Where that is
        known by its fields, this is each place's quantile at Φ(ε).
        """
        if isinstance(motion := self.at_anchors, Mapped):
            log10 = np.atleast_2d(motion.median_log10 + motion.sigma_log10 * sigmas)
        elif isinstance(motion, Imported) and self.field_probability is not None:
            log10 = motion.log10_quantiles(self.field_probability, ndtr(np.ravel(sigmas)))
        else:
            median, sigma = (part.astype(float) for part in self.bedrock(events))
            log10 = median + sigma * sigmas
        return self.ground * 10 ** self.anchors.spread(log10.astype(float))

    def median(self) -> Floats:
        """Return one earthquake's median shaking at each place."""
        return self.shaking_at(slice(None))[0]

    def quadrature(self, count: int) -> tuple[Floats, Floats]:
        """Return shaking by point and place, and weights to average over one earthquake's scatter.

        It serves a figure of one place at a time: only a few fields are taken one by one, and
        otherwise every place is at the same quantile, by the rule of `Variability.quadrature`.
        """
        fields, variability = self.field_probability, self.variability
        if fields is not None and len(fields) <= max(count, _MOST_FIELDS_AVERAGED):
            return self.by_field().shaking_at(slice(None)), fields
        if fields is not None:
            variability, count = Variability(truncation=None), max(count, _FEWEST_QUANTILES)
        sigmas, weights = variability.quadrature(count)
        return self.shaking_at(slice(None), sigmas[:, None]), weights


def one_earthquake(field_probability: Floats | None = None) -> Events:
    return Events(
        event_id=np.array([""]),
        key=np.zeros(1, np.uint64),
        rate=np.ones(1),
        annual=False,
        simulated=field_probability is not None,
        field_probability=field_probability,
    )
