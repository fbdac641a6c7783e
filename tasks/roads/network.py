"""Read a road_recovery step's roads, earthquakes and closure model into the values of its risk."""

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from ...data_contracts.works import unit_of_days
from ...ingest.column_options import note_scaled
from ...labels import Label
from ...models import draws
from ...models.arrays import Bools, Floats, Ints
from ...models.hazard.levels import PGV_CM_S
from ...models.hazard.midorikawa_1999 import convert
from ...models.risk.earthquakes import Earthquakes, Events, one_earthquake
from ...models.risk.fields import Fields
from ...models.risk.integration import tabulated
from ...models.roads.closures import Closures
from ...models.roads.crews import Crews
from ...models.roads.road_risk import RoadRisk
from ...steps.step import Step
from ..risk.earthquakes import earthquakes_at, is_scattered
from .choosing import links_named
from .closure_model import (
    ClosureModel,
    mapped_closures,
    note_origins,
    note_ranges,
    washouts,
    with_model_classes,
)
from .exposure import PLACE_KM, load_maps, places_of, road_pieces
from .kinds import CrewRule, RoadRecovery
from .known import KnownClosures, day_struck, narrowed, prior_terms, read_known
from .layout import Layout

_INTENSITY = convert(PGV_CM_S, "pgv_cm_s", "jma_intensity")


@dataclass(frozen=True)
class ShakenRoads:
    """The roads and bridges that shaking can close, as they are or as a retrofit would leave them.

    Drawn shaking needs a failure mode for each place. On an exact map the rates are exact, and all
    of a link's pieces in one band are one mode, which is quicker.
    """

    layout: Layout
    model: ClosureModel
    dry: pd.DataFrame  # pieces of road that are not bridge, with a `place` if shaking is drawn
    bridges: pd.DataFrame  # each with its `place`
    shaking: Fields | Floats  # or an exact map's log10 PGV at the bridges
    flooded: Closures
    seed: int

    def roads(self, links: Bools | None = None, strength: float = 1) -> Closures:
        """Return what shaking closes on some links, apart from their bridges."""
        dry = self.dry if links is None else self.dry[links[self.dry.link]]
        if isinstance(self.shaking, Fields) and len(dry):
            closures = self._drawn(dry, self.shaking.earthquakes, strength)
        else:
            closures = mapped_closures(self.model, self.layout.links, dry, self.seed, strength)
        return replace(closures, paced=1.0)

    def bridges_as(self, bridges: pd.DataFrame, strength: float = 1) -> Closures:
        """Return the closures of some rows of `bridges`, whose structures may be changed."""
        parts = [self.flooded.take(np.zeros(0, int))]
        for structure, rows in bridges.groupby("structure"):
            key = draws.keys(self.seed, "bridge", rows.bridge)
            states = self.layout.bridges.closing_states(str(structure), strength)
            if len(states[0]):
                where = rows.link.to_numpy(), rows.index.to_numpy(), key, rows.place.to_numpy()
                parts.append(Closures.of_bridges(*where, states))
        return Closures.joined(parts, self.shaking)

    def fitted_ranges(self) -> Floats:
        """Return by function of drawn `roads` the least and the greatest intensity fitted."""
        classes = self.dry.model_class.cat.categories
        return np.array([self.model.curve("shaking", name).fitted_range for name in classes])

    def _drawn(self, dry: pd.DataFrame, earthquakes: Earthquakes, strength: float) -> Closures:
        classes, dry = dry.model_class.cat.categories, dry.assign(kind=dry.model_class.cat.codes)
        modes = dry.groupby(["link", "place", "kind"], as_index=False).length_km.sum()
        link, place, kind = modes[["link", "place", "kind"]].to_numpy(int).T
        ids, lon, lat = self.layout.links.link_id.array, earthquakes.lon, earthquakes.lat
        names = map("{} {:.7f} {:.7f}".format, ids[link], lon[place], lat[place])
        curves = (self.model.curve("shaking", name) for name in classes)
        per_km = np.array([curve.expected(_INTENSITY.clip(min=0), strength) for curve in curves])
        times = [self.model.durations("shaking", name)[["log_mean", "log_sd"]] for name in classes]
        tables = [tabulated(per_km), *np.array(times, float).transpose(2, 0, 1)]
        key = draws.keys(self.seed, "closure", names)
        return Closures.of_roads(link, key, place, modes.length_km.to_numpy(), kind, tables)


@dataclass(frozen=True)
class ShakenNetwork:
    """A network's `risk`, with the tables that name its links, places and events."""

    layout: Layout
    pieces: pd.DataFrame  # of all the road, each with its depth and, in one earthquake, intensity
    event_table: pd.DataFrame
    shaken: ShakenRoads
    of_roads: Closures
    of_bridges: Closures
    unreported: Closures  # all those on links that no record tells of
    known: KnownClosures | None
    risk: RoadRisk

    @classmethod
    def of(cls, settings: RoadRecovery, step: Step) -> "ShakenNetwork":
        layout, seed = Layout.of(settings, step), step.study["seed"]
        links, longest_km = layout.links, PLACE_KM if is_scattered(step, settings) else np.inf
        pieces = road_pieces(
            step, links, load_maps(step, settings.maps), settings.ground, longest_km
        )
        model = _closure_model(settings, step)
        shaken, events, event_table = _shaken(settings, step, layout, model, pieces)
        of_roads, of_bridges = shaken.roads(), shaken.bridges_as(shaken.bridges)
        terms, known = prior_terms(settings, step), read_known(settings, step, model, links)
        if known:
            expected = Closures.joined([of_roads], shaken.shaking, terms)
            terms = narrowed(step, terms, known, expected, settings.reported_share)
        unreported = Closures.joined([of_roads, of_bridges, shaken.flooded], shaken.shaking, terms)
        closures = each_once = unreported
        if known:
            unreported = known.elsewhere(unreported)
            closures, each_once = (
                Closures.joined([unreported, known.closures(seed, once)], shaken.shaking, terms)
                for once in (False, True)
            )
        risk = RoadRisk(
            events=events,
            closures=closures,
            each_once=each_once,
            ends_shared=bool(known and known.end_together),
            service=layout.service(settings.flow_loss_limits),
            judges_isolation=settings.judges_isolation,
            groups=layout.groups,
            crews=read_crews(step, layout, settings.crews, settings.crew_order),
            horizon_days=settings.horizon_days,
            samples=settings.samples,
            seed=seed,
            workers=step.workers,
        )
        return cls(
            layout, pieces, event_table, shaken, of_roads, of_bridges, unreported, known, risk
        )

    def joined(self, parts: list[Closures]) -> Closures:
        """Return some closures together, under the network's shaking and between-event terms."""
        return Closures.joined(parts, self.shaken.shaking, self.risk.closures.terms)

    @property
    def days_counted(self) -> str:
        """What the days are that works and crews are judged by."""
        access = self.layout.access
        return access.days_counted if access and self.risk.judges_isolation else "route_days"

    @property
    def unit_of_days(self) -> str:
        return unit_of_days(self.days_counted, self.risk.events.annual)

    def outside_fitted_range(self) -> tuple[float, float, float]:
        """Return the share of a year's closures from shaking that was not fitted, and the range."""
        roads, (low, high) = self.of_roads.exposure(), self.shaken.fitted_ranges().T[..., None]
        outside = roads.loss_per_size * ((low > _INTENSITY) | (high < _INTENSITY))
        every, beyond = (
            self.risk.integrated.expected(exposure).sum()
            for exposure in (roads, replace(roads, loss_per_size=outside))
        )
        return beyond / (every or 1), low.min(), high.max()


def read_crews(
    step: Step, layout: Layout, count: int | None, order: str | list[str]
) -> Crews | None:
    if not count:
        return None
    if isinstance(order, str):
        return Crews(count, get_args(CrewRule) if order == "searched" else (order,))
    priority = np.zeros(len(layout.links))
    for at, name in reversed(list(enumerate(order))):
        priority[links_named(step, layout, [name], ("crew_order",))] = len(order) - at
    return Crews(count, ("listed",), priority)


def _closure_model(settings: RoadRecovery, step: Step) -> ClosureModel:
    name, days, scale = settings.closure_model, settings.working_days, settings.scale
    day = day_struck(settings, step)
    model = ClosureModel.of_step(step, name, day) if name else ClosureModel.built_in()
    for what, factor in scale.items():
        note_scaled(step, what, factor)
    if days:
        fitted = model.duration[model.duration.used & (model.duration.cause == "shaking")]
        message = Label(
            "working_days",
            "A closure takes {days:.3g} working days on average, in place of the closure "
            "model's means of up to {longest:.3g}. So days here can't be compared with those "
            "of a step without crews.",
            days=days.median * np.exp(days.beta**2 / 2),
            longest=np.exp(fitted.log_mean + fitted.log_sd**2 / 2).max(),
        )
        step.note("assumption", "working_days", message, caveat="assumed")
        model = model.with_times(days.median, days.beta)
    return model.scaled(scale.get("closures", 1), scale.get("days", 1))


def _shaken(
    settings: RoadRecovery, step: Step, layout: Layout, model: ClosureModel, pieces: pd.DataFrame
) -> tuple[ShakenRoads, Events, pd.DataFrame]:
    """Find the earthquakes at the dry roads and the bridges, and fill in the pieces' intensity."""
    links, seed, path = layout.links, step.study["seed"], step.path_of(settings.roads)
    dry, bridges = pieces[pieces.depth_m == 0], layout.bridges.table
    events, event_table = one_earthquake(), pd.DataFrame()
    place: Ints = np.arange(len(bridges))
    shaking: Fields | Floats = np.zeros(0)
    if len(dry) or len(bridges):
        spans = bridges[["link", "lon", "lat"]].assign(length_km=0.0)
        places = places_of(
            step, settings.roads, links, pd.concat([dry, spans]) if len(spans) else dry
        )
        if len(bridges):
            measures = np.repeat(
                ["jma_intensity", layout.bridges.measure], [len(dry), len(bridges)]
            )
            places = replace(places, measure=measures)
        earthquakes, event_table = earthquakes_at(step, settings, places)
        events = earthquakes
        if not events.annual:
            intensity = convert(earthquakes.median()[: len(dry)], "pgv_cm_s", "jma_intensity")
            # Rounding must not move a map's value across the edge of a band.
            pieces.loc[dry.index, "jma_intensity"] = intensity.clip(min=0).round(9)
        # What is bridge takes the bridge's curves, and not the general rate as well.
        ground_km = dry.length_km * (1 - layout.bridges.share[dry.link])
        dry = pieces.loc[dry.index].assign(length_km=ground_km)[ground_km > 0]
        kept = earthquakes.at(np.flatnonzero(np.append(ground_km > 0, np.ones(len(bridges)))))
        if is_scattered(step, settings):
            first, place = kept.alike(PLACE_KM)
            dry, place = dry.assign(place=place[: len(dry)]), place[len(dry) :]
            shaking = Fields(kept.at(first), seed, step.workers)
        else:
            shaking = np.log10(kept.median()[len(dry) :].clip(min=1e-9))
    dry, wet = (
        with_model_classes(step, model, links, own, path)
        for own in (dry, pieces[pieces.depth_m > 0])
    )
    for own in (dry, wet):
        note_origins(step, model, own)
        if not events.annual:
            note_ranges(step, model, own)
    flooded = mapped_closures(model, links, wet, seed, others=washouts(step, links, wet))
    shaken = ShakenRoads(layout, model, dry, bridges.assign(place=place), shaking, flooded, seed)
    return shaken, events, event_table
