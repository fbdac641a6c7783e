"""The earthquakes at a network's roads and bridges, and the failure modes that each cause gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...labels import Label
from ...models import draws
from ...models.arrays import Bools, Floats, Ints
from ...models.hazard.levels import PGV_CM_S
from ...models.hazard.midorikawa_1999 import convert
from ...models.risk.earthquakes import Earthquakes, Events, one_earthquake
from ...models.risk.fields import Fields
from ...models.risk.integration import tabulated
from ...models.roads.causes import AS_IT_IS, Work, clusters
from ...models.roads.closure_terrain import DETAILED_CAUSES, RELIEFS
from ...models.roads.closures import Closures
from ...models.roads.failure_modes import CAUSE_NAMES
from ...steps.step import Step
from ..hazard.terrain import terrain_at
from ..risk.causes import with_causes
from ..risk.earthquakes import earthquakes_at, is_scattered
from .closure_model import (
    ClosureModel,
    mapped_closures,
    note_origins,
    note_ranges,
    note_washouts,
    washouts,
    with_model_classes,
)
from .exposure import PLACE_KM, places_of
from .ground_failure import FailingRoads
from .kinds import RoadRecovery
from .layout import Layout

INTENSITY = convert(PGV_CM_S, "pgv_cm_s", "jma_intensity")


@dataclass(frozen=True)
class ShakenRoads:
    """The roads and bridges that each cause can close, as they are or as a work would leave them.

    Drawn shaking needs a failure mode for each place. On an exact map the closure model's rates
    are exact, and all of a link's pieces in one band are one mode, which is quicker.
    """

    layout: Layout
    model: ClosureModel
    dry: pd.DataFrame  # pieces of road that are not bridge, with a `place` if shaking is drawn
    wet: pd.DataFrame  # flooded pieces, once for each `inundation`, which is −1 in one earthquake
    bridges: pd.DataFrame  # each with its `place`, and whether each cause can close it
    seed: int
    # Or else an exact map's log10 PGV at the bridges.
    shaking: Fields | Floats = field(default_factory=lambda: np.zeros(0))
    inundation: Ints = field(default_factory=lambda: np.zeros(1, int))  # by case of the earthquakes
    failing: FailingRoads = field(default_factory=FailingRoads)

    @classmethod
    def of(
        cls,
        settings: RoadRecovery,
        step: Step,
        layout: Layout,
        model: ClosureModel,
        pieces: pd.DataFrame,
    ) -> tuple["ShakenRoads", Events, pd.DataFrame]:
        """Find the earthquakes, with their table, and fill in the dry pieces' intensity."""
        links, path = layout.links, step.path_of(settings.roads)
        bridges = layout.bridges.table.assign(place=0, **dict.fromkeys(CAUSE_NAMES, False))
        wet = pieces[pieces.depth_m > 0].assign(inundation=-1)
        found = cls(layout, model, felt(settings, pieces), wet, bridges, step.study["seed"])
        events, event_table = one_earthquake(), pd.DataFrame()
        if len(found.dry) or len(bridges):
            events, event_table = _earthquakes(settings, step, layout, found.dry)
            found = found._under(events, settings, step, pieces)
        dry, wet = (
            with_model_classes(step, model, links, own, path)
            for own in (found.dry[found.dry.depth_m == 0], found.wet)
        )
        for own in (dry, wet):
            note_origins(step, model, own)
            if not events.annual or own is wet:
                note_ranges(step, model, own)
        by_own_curves = layout.bridges.with_depth_curves(links)
        note_washouts(step, links, wet[~by_own_curves[wet.link]])
        wet["length_km"] *= 1 - (layout.bridges.share * by_own_curves)[wet.link]
        if model.terrain and len(dry):
            places = places_of(step, settings.roads, links, dry)
            relief = terrain_at(step, model.terrain, places, settings).relief
            dry["relief"] = pd.Index(RELIEFS).get_indexer(relief)
        return replace(found, dry=dry, wet=wet), events, event_table

    def _under(
        self, earthquakes: Earthquakes, settings: RoadRecovery, step: Step, pieces: pd.DataFrame
    ) -> "ShakenRoads":
        """Place the pieces that are shaken, and then the bridges, among the earthquakes' places."""
        layout, shaken, found = self.layout, self.dry, self
        of_bridges = len(shaken) + np.arange(len(self.bridges))
        bridges = self.bridges.assign(
            **layout.bridges.exposed(step, layout.links, earthquakes, of_bridges)
        )
        if not earthquakes.annual:
            intensity = convert(earthquakes.median()[: len(shaken)], "pgv_cm_s", "jma_intensity")
            # Rounding must not move a map's value across the edge of a band.
            by_piece = pd.Series(intensity.clip(min=0).round(9), shaken.index)
            pieces["jma_intensity"] = by_piece[shaken.depth_m == 0]
            earthquakes = earthquakes if bridges.tsunami.any() else _without_water(earthquakes)
        elif settings.tsunami:
            wet, inundation = _inundated(step, shaken, earthquakes)
            found = replace(self, wet=wet, inundation=inundation)
        # What is bridge takes the bridge's curves, and not the road's as well.
        ground_km = shaken.length_km * (1 - layout.bridges.share[shaken.link])
        shaken = pieces.loc[shaken.index].assign(length_km=ground_km)[ground_km > 0]
        kept = earthquakes.at(np.append(np.flatnonzero(ground_km > 0), of_bridges))
        if not ((scattered := is_scattered(step, settings)) or kept.causes):
            shaking = np.log10(kept.median()[len(shaken) :].clip(min=1e-9))
            bridges["place"] = np.arange(len(bridges))
            return replace(found, dry=shaken, bridges=bridges, shaking=shaking)
        first, place = _alike(kept, len(shaken))
        placed, kept = shaken.assign(place=place[: len(shaken)]), kept.at(first)
        return replace(
            found,
            dry=placed if scattered else shaken,
            bridges=bridges.assign(place=place[len(shaken) :]),
            shaking=Fields(kept, self.seed, step.workers),
            failing=FailingRoads.of(settings, step, layout, self.model, placed, kept),
        )

    def road(self, cause: str, links: Bools | None = None, work: Work = AS_IT_IS) -> Closures:
        """Return what one cause closes on some links, apart from their bridges."""
        if cause == "tsunami":
            found = self._flooded(_on(self.wet, links), work)
        elif cause in self.failing.causes:
            found = replace(self.failing.closures(cause, links, work), paced=1.0)
        elif cause in self.modelled:
            found = replace(self._of_model(cause, _on(self.dry, links), work), paced=1.0)
        else:
            return Closures.none()
        return found.marked(cause=CAUSE_NAMES.index(cause))

    def bridges_as(self, cause: str, bridges: pd.DataFrame, work: Work = AS_IT_IS) -> Closures:
        """Return what one cause closes of some `bridges`, whose structures may be changed."""
        parts, purpose = [Closures.none()], "bridge" if cause == "shaking" else f"bridge by {cause}"
        for structure, rows in bridges[bridges[cause]].groupby("structure"):
            key = draws.keys(self.seed, purpose, rows.bridge)
            states = self.layout.bridges.curves.closing_states(str(structure), cause, work)
            if len(states[0]):
                where = rows.link.to_numpy(), rows.index.to_numpy(), key, rows.place.to_numpy()
                parts.append(Closures.of_structures(*where, states))
        return Closures.joined(parts, self.shaking).marked(cause=CAUSE_NAMES.index(cause))

    @property
    def causes(self) -> list[str]:
        """Those that can close any road or bridge."""
        of_road = {*self.modelled, *self.failing.causes, *["tsunami"] * (len(self.wet) > 0)}
        return [c for c in CAUSE_NAMES if c in of_road or self.bridges[c].any()]

    @property
    def modelled(self) -> list[str]:
        """The causes by which the closure model closes dry road, less any that are replaced."""
        return [cause for cause in self.model.detailed_causes if cause not in self.failing.causes]

    def exposed(self, causes: Sequence[str]) -> pd.DataFrame:
        """Return the pieces of road that any of these causes can close, each once."""
        parts = [self.wet if "tsunami" in causes else self.wet[:0]]
        parts += [self.failing.pieces[cause] for cause in causes if cause in self.failing.causes]
        parts += [self.dry[self._rate(c, self.dry) > 0] for c in causes if c in self.modelled]
        return pd.concat(parts).groupby(level=0)[["link", "lon", "lat", "length_km"]].max()

    def fitted_ranges(self) -> Floats:
        """Return by class of road the least and the greatest intensity fitted."""
        classes = self.dry.model_class.cat.categories
        return np.array([self.model.curve("shaking", name).fitted_range for name in classes])

    def _rate(self, cause: str, dry: pd.DataFrame) -> Floats:
        """Return by piece the factor on the closure model's rate."""
        relief = dry.relief.to_numpy() if "relief" in dry else np.zeros(len(dry), int)
        return self.model.effects.rate[relief, DETAILED_CAUSES.index(cause)]

    def _of_model(self, cause: str, dry: pd.DataFrame, work: Work) -> Closures:
        model, effects, links = self.model, self.model.effects, self.layout.links
        variance = effects.cluster_variance * (cause == "landslide")
        cluster = clusters(dry.lon.to_numpy(), dry.lat.to_numpy(), effects.cluster_km, self.seed)
        dry = dry.assign(
            length_km=dry.length_km * self._rate(cause, dry) * work.exposed,
            cluster=cluster * np.uint64(variance > 0),
        ).query("length_km > 0")
        if "place" in dry and len(dry):
            found = self._drawn(cause, dry, work.strength)
        else:
            found = mapped_closures(model, links, dry, self.seed, Work(work.strength), cause)
        return replace(found, cluster_variance=variance)

    def _drawn(self, cause: str, dry: pd.DataFrame, strength: float) -> Closures:
        assert isinstance(self.shaking, Fields)
        classes, dry = dry.model_class.cat.categories, dry.assign(kind=dry.model_class.cat.codes)
        modes = dry.groupby(["link", "place", "kind", "cluster"], as_index=False).length_km.sum()
        link, place, kind = modes[["link", "place", "kind"]].to_numpy(int).T
        ids, earthquakes = self.layout.links.link_id.array, self.shaking.earthquakes
        names = map(
            "{} {:.7f} {:.7f}".format, ids[link], earthquakes.lon[place], earthquakes.lat[place]
        )
        curves = (self.model.curve("shaking", name) for name in classes)
        per_km = np.array([curve.expected(INTENSITY.clip(min=0), strength) for curve in curves])
        times = [
            self.model.durations("shaking", name, cause)[["log_mean", "log_sd"]] for name in classes
        ]
        tables = [tabulated(per_km), *np.array(times, float).transpose(2, 0, 1)]
        cluster = modes.cluster.to_numpy(np.uint64)
        key = draws.keys(self.seed, "closure" if cause == "shaking" else cause, names) ^ cluster
        found = Closures.of_roads(link, key, place, modes.length_km.to_numpy(), kind, tables)
        return found.marked(cluster=cluster)

    def _flooded(self, wet: pd.DataFrame, work: Work) -> Closures:
        links, parts = self.layout.links, [replace(Closures.none(), inundation=self.inundation)]
        for inundation, own in wet.groupby("inundation"):
            swept = washouts(links, own, work)
            found = mapped_closures(self.model, links, own, self.seed, work, others=swept)
            parts.append(found.marked(inundation=inundation))
        return Closures.joined(parts, self.shaking)


def felt(settings: RoadRecovery, pieces: pd.DataFrame) -> pd.DataFrame:
    """Return the pieces that need their shaking. Flooded ones do only if their ground can fail."""
    return pieces if settings.ground_failure else pieces[pieces.depth_m == 0]


def without_one_flood(settings: RoadRecovery) -> RoadRecovery:
    """One earthquake's flooded road is known before its shaking, and may be off that map."""
    return settings if settings.sources else settings.model_copy(update={"tsunami": None})


def _on(pieces: pd.DataFrame, links: Bools | None) -> pd.DataFrame:
    return pieces if links is None else pieces[links[pieces.link]]


def _earthquakes(
    settings: RoadRecovery, step: Step, layout: Layout, pieces: pd.DataFrame
) -> tuple[Earthquakes, pd.DataFrame]:
    """Return the earthquakes at the pieces and then at the bridges, and their table."""
    bridges = layout.bridges.table
    spans = bridges[["link", "lon", "lat"]].assign(length_km=0.0)
    every = pd.concat([pieces, spans]) if len(spans) else pieces
    places = places_of(step, settings.roads, layout.links, every)
    if len(spans):
        measures = np.repeat(["jma_intensity", layout.bridges.measure], [len(pieces), len(spans)])
        places = replace(places, measure=measures)
    earthquakes, events = earthquakes_at(step, without_one_flood(settings), places)
    if settings.shaking and settings.tsunami and len(spans):
        flood = settings.model_copy(update={"ground_failure": None})
        water = with_causes(step.muted(), flood, places, earthquakes, events).causes
        earthquakes = replace(earthquakes, causes=(*earthquakes.causes, *water))
    return earthquakes, events


def _without_water(earthquakes: Earthquakes) -> Earthquakes:
    return replace(earthquakes, causes=tuple(c for c in earthquakes.causes if c.name != "tsunami"))


def _inundated(
    step: Step, pieces: pd.DataFrame, earthquakes: Earthquakes
) -> tuple[pd.DataFrame, Ints]:
    """Return the pieces that each inundation floods, and the inundation of each case."""
    water = earthquakes.causes[-1]
    rows, inundation = np.unique(water.row[:, : len(pieces)], axis=0, return_inverse=True)
    depths_m = water.intensity[rows, 0].astype(float).round(2)
    wet = pd.concat(
        pieces.assign(depth_m=depth_m, inundation=at, cause="tsunami")[depth_m > 0]
        for at, depth_m in enumerate(depths_m)
    )
    km = pieces.length_km[depths_m.any(axis=0)].sum()
    said = Label("road_flooded_at_times", "Tsunamis can flood {km:,.2f} km of road.", km=km)
    step.note("info", "road_flooded", said, km)
    return wet, inundation


def _alike(earthquakes: Earthquakes, roads: int) -> tuple[Ints, Ints]:
    """Return `Earthquakes.alike`, keeping apart the places at which a cause differs.

    The first places are of `roads`, whose depths are known, so that only their being wet matters.
    """
    first, place = earthquakes.alike(PLACE_KM)
    if not earthquakes.causes:
        return first, place
    marks = [place, earthquakes.causes[0].square]
    for cause in earthquakes.causes:
        row = cause.row.copy()
        if cause.name == "tsunami":
            row[:, :roads] = -np.sign(row[:, :roads])
        marks += {own.tobytes(): own for own in row}.values()  # most cases are alike
    group = pd.Series(place).groupby(marks).ngroup()
    return np.unique(group, return_index=True, return_inverse=True)[1:]
