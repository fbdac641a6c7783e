"""A road_recovery step's network as its earthquakes meet it."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...data_contracts.works import unit_of_days
from ...ingest.column_options import note_scaled
from ...labels import Label
from ...models import draws
from ...models.arrays import Bools, Floats
from ...models.hazard.levels import PGV_CM_S
from ...models.hazard.midorikawa_1999 import convert
from ...models.parallel import SERIAL
from ...models.risk.earthquakes import Events, one_earthquake
from ...models.risk.fields import Fields
from ...models.risk.integration import Exposure, Integrated, integrate, tabulated
from ...models.risk.sampling import Draws, spread_of_harm
from ...models.roads.closures import Closures
from ...models.roads.snapshots import Criterion, Snapshots
from ...steps.step import Step
from ..risk.earthquakes import earthquakes_at, is_scattered
from .closure_model import ClosureModel, link_closures, model_classes, record_origin
from .exposure import PLACE_KM, places_of, road_pieces
from .kinds import RoadRecovery
from .known import KnownClosures, prior_terms
from .layout import Layout

_INTENSITY = convert(PGV_CM_S, "pgv_cm_s", "jma_intensity")


class ShakenNetwork:
    """Where shaking is drawn, it has `earthquakes` at the places of its dry roads and bridges."""

    def __init__(self, settings: RoadRecovery, step: Step) -> None:
        self.settings, self.step, self._path = settings, step, step.path_of(settings.roads)
        self.layout = Layout(settings, step)
        self.links, self.bridges = self.layout.links, self.layout.bridges.table
        self.is_scattered = is_scattered(step, settings)
        longest_km = PLACE_KM if self.is_scattered else np.inf
        self.pieces = pieces = road_pieces(settings, step, self.links, longest_km)
        name, days = settings.closure_model, settings.working_days
        model = ClosureModel.of_step(step, name) if name else ClosureModel.built_in()
        self.model = model.with_times(days.median, days.beta) if days else model
        scale = settings.scale
        self.model = self.model.scaled(scale.get("closures", 1), scale.get("days", 1))
        for what, factor in scale.items():
            note_scaled(step, what, factor)
        if days:
            fitted = model.duration[model.duration.used & (model.duration.cause == "shaking")]
            longest = np.exp(fitted.log_mean + fitted.log_sd**2 / 2).max()
            message = Label(
                "working_days",
                "A closure takes {days:.3g} working days on average, in place of the closure "
                "model's means of up to {longest:.3g}. So days here can't be compared with those "
                "of a step without crews.",
                days=days.median * np.exp(days.beta**2 / 2),
                longest=longest,
            )
            step.note("assumption", "working_days", message, caveat="assumed")
        self._shaking = self._shaken()
        if self.is_drawn and not settings.sources:
            link_closures(self.model, self.links, self._dry, step, self._path)  # for its notes
        self.flooded = link_closures(
            self.model, self.links, pieces[pieces.depth_m > 0], step, self._path
        )
        self.of_roads, self.of_bridges = self.roads(), self.bridges_as(self.bridges)
        self.terms, self.known = prior_terms(settings, step), None
        if settings.known:
            self.known = KnownClosures(settings, step, self.model, self.links)
            self.terms = self.known.narrowed(self.terms, self.joined([self.of_roads]))
        self.guesses = self.closures = self.joined([self.of_roads, self.of_bridges, self.flooded])
        if self.known:
            self.guesses = self.known.guesses(self.guesses)
            self.closures = self.joined([self.guesses, self.known.closures()])

    def joined(self, parts: list[Closures]) -> Closures:
        return Closures.joined(parts, self._shaking, self.terms)

    def each_once(self) -> Closures:
        """`closures`, with a known one on only the first of its links."""
        if not self.known:
            return self.closures
        return self.joined([self.guesses, self.known.closures(each_once=True)])

    @property
    def needs_histories(self) -> bool:
        """Snapshots give steadier means, but know nothing of queues or of ends that are shared."""
        return bool(self.settings.crews or (self.known and self.known.end_together))

    def roads(self, links: Bools | None = None, strength: float = 1) -> Closures:
        """What shaking closes on some links, apart from their bridges."""
        return replace(self._roads(links, strength), paced=1.0)

    def _roads(self, links: Bools | None, strength: float) -> Closures:
        dry, model = self._dry if links is None else self._dry[links[self._dry.link]], self.model
        if not self.is_drawn or dry.empty:
            step = self.step if links is None else self.step.muted()
            return link_closures(model, self.links, dry, step, self._path, strength)
        ways = dry.groupby(["link", "place", "sort"], as_index=False).length_km.sum()
        place, earthquakes = ways.place.to_numpy(), self.earthquakes
        names = zip(
            self.links.link_id.array[ways.link],
            earthquakes.lon[place],
            earthquakes.lat[place],
            strict=True,
        )
        key = draws.keys(
            self.step.study["seed"], "closure", (f"{link} {x:.7f} {y:.7f}" for link, x, y in names)
        )
        rates = [
            model.expected("shaking", c, _INTENSITY.clip(min=0), strength) for c in self._classes
        ]
        times = [model.durations("shaking", name) for name in self._classes]
        laws = [
            tabulated(np.array(rates)),
            *(np.array([rows[name] for rows in times], float) for name in ("log_mean", "log_sd")),
        ]
        km, sort = ways.length_km.to_numpy(), ways["sort"].to_numpy()
        return Closures.of_roads(ways.link.to_numpy(), key, place, km, sort, laws)

    def bridges_as(self, bridges: pd.DataFrame, strength: float = 1) -> Closures:
        """Of some rows of `bridges`, whose structures may be changed."""
        parts = [self.flooded.take(np.zeros(0, int))]
        for structure, rows in bridges.groupby("structure"):
            key = draws.keys(self.step.study["seed"], "bridge", rows.bridge)
            laws = self.layout.bridges.laws(str(structure), strength)
            if len(laws[0]):
                where = rows.link.to_numpy(), rows.index.to_numpy(), key, rows.place.to_numpy()
                parts.append(Closures.of_bridges(*where, laws))
        return Closures.joined(parts, self._shaking)

    def relevant(self, closures: Closures) -> Bools:
        return self.layout.chain[closures.modes.link] >= 0

    def snapshots(self, closures: Closures, gauges: list[Criterion]) -> Snapshots:
        """They show no progress, since their passes are many."""
        spread: Floats = np.ones(1)
        if self.settings.sources:
            rate, count = self.earthquakes.rate, self.integrated.mean_loss
            # Harm that needs several closures at once comes mostly of the great earthquakes.
            guesses = [guess for guess in (spread_of_harm(count), count) if rate @ guess > 0]
            spread = sum((guess / (rate @ guess) for guess in guesses), 0 * rate)
        seed, workers = (
            self.step.study["seed"],
            replace(self.step.workers, progress=SERIAL.progress),
        )
        return Snapshots(closures, self.layout.chain, gauges, self.events, spread, seed, workers)

    @cached_property
    def draws(self) -> Draws:
        """The draws in which roads are followed until they reopen."""
        spreads = [spread_of_harm(self.integrated.mean_loss)] if self.events.annual else []
        return Draws.of(self.events, spreads, self.settings.samples, self.step.study["seed"])

    @cached_property
    def integrated(self) -> Integrated:
        """Its losses are the expected numbers of closures."""
        return integrate(self.earthquakes, self.closures.exposure(), self.step.workers)

    @cached_property
    def closures_a_year(self) -> Floats:
        """By way. It notes how many come of shaking that the model was not fitted on."""
        if len(self.of_roads):
            roads, fitted = self.of_roads.exposure(), self.model.occurrence("shaking")
            bounds = fitted.loc[self._classes, ["least_intensity", "greatest_intensity"]]
            low, high = bounds.to_numpy(float).T[..., None]
            outside = roads.loss_per_size * ((low > _INTENSITY) | (high < _INTENSITY))
            every = self.integrated.expected(roads).sum()
            beyond = self.integrated.expected(
                Exposure(roads.place, roads.size, roads.function, outside)
            ).sum()
            if beyond > 0.01 * every:
                message = Label(
                    "annual_outside_fitted_range",
                    "{share:.0%} of the closures in a year come of shaking outside the "
                    "jma_intensity that the model was fitted on, {low:.3g} to {high:.3g}.",
                    share=beyond / every,
                    low=low.min(),
                    high=high.max(),
                )
                self.step.note("warning", "outside_fitted_range", message, beyond / every)
        return self.integrated.expected(self.closures.exposure())

    @cached_property
    def link_risk(self) -> tuple[Floats, Floats]:
        """In one earthquake, each link's chance of closing and its expected days closed."""
        return self.closures.risk(self.closures.modes.link, len(self.links))

    @property
    def closures_by_link(self) -> Floats:
        """Their rate a year, or their chance in one earthquake."""
        if not self.settings.sources:
            return self.link_risk[0]
        return np.bincount(self.closures.modes.link, self.closures_a_year, len(self.links)) * 1.0

    @property
    def unit_of_days(self) -> str:
        """Of those that works and crews are judged by."""
        return self.unit_of(self.layout.days_counted)

    def unit_of(self, days_counted: str) -> str:
        return unit_of_days(days_counted, bool(self.settings.sources))

    def _shaken(self) -> Fields | Floats:
        """Find the earthquakes. Return their fields, or an exact map's log10 PGV at the bridges."""
        settings, step, model, pieces = self.settings, self.step, self.model, self.pieces
        dry, bridges = pieces[pieces.depth_m == 0], self.bridges[["link", "lon", "lat"]]
        spots = pd.concat([dry, bridges.assign(length_km=0.0)]) if len(bridges) else dry
        self.events: Events = one_earthquake()
        self.event_table, self._dry = pd.DataFrame(), dry
        self.bridges = self.bridges.assign(place=np.arange(len(bridges)))
        self.is_drawn = self.is_scattered and len(spots) > 0
        if spots.empty:
            return np.zeros(0)
        places = places_of(step, settings.roads, self.links, spots)
        if len(bridges):
            measures = np.repeat(
                ["jma_intensity", self.layout.bridges.measure], [len(dry), len(bridges)]
            )
            places = replace(places, measure=measures)
        at_spots, self.event_table = earthquakes_at(step, settings, places)
        self.events = at_spots
        if not at_spots.annual:
            pgv = at_spots.median()
            # Rounding must not move a map's value across the edge of a band.
            intensity = convert(pgv[: len(dry)], "pgv_cm_s", "jma_intensity").clip(min=0).round(9)
            pieces.loc[dry.index, "jma_intensity"] = intensity
        # What is bridge takes the bridge's curves, and not the general rate as well.
        ground_km = dry.length_km * (1 - self.layout.bridges.share[dry.link])
        self._dry = dry = pieces.loc[dry.index].assign(length_km=ground_km)[ground_km > 0]
        at_spots = at_spots.at(np.flatnonzero(np.append(ground_km > 0, np.ones(len(bridges)))))
        if not self.is_drawn:
            return np.log10(at_spots.median()[len(dry) :].clip(min=1e-9))
        first, place = at_spots.alike(PLACE_KM)
        self.earthquakes = at_spots.at(first)
        known = model_classes(model, self.links, dry, step, self._path)
        by_piece = dry.road_class.astype("str").map(
            {typed: name for (typed, _), name in known.items()}
        )
        sort, self._classes = pd.factorize(by_piece, sort=True)
        for name in self._classes:
            record_origin(model, "shaking", name, step)
        self._dry = dry.assign(place=place[: len(dry)], sort=sort)
        self.bridges = self.bridges.assign(place=place[len(dry) :])
        return Fields(self.earthquakes, step.study["seed"], step.workers)
