"""The closures that a model is fitted on: how long they lasted, and where on the roads they lie."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ...data_contracts.roads.closures import CLOSURE_RECORDS
from ...data_contracts.roads.network import ROAD_CLASS, ROAD_LINKS
from ...labels import Label, Level, Reason, how_many, phrase
from ...models.arrays import Bools, Objects
from ...models.geometry.earth import cartesian_km
from ...models.roads.closure_fit import PIECE_KM, about_point, along_line
from ...models.roads.duration_fit import BETWEEN, ENDED, LONGER, SHORTER, Durations
from ...models.roads.torisawa_2014 import UNIT_KM
from ...problems import InputError, Problem, raise_if_any
from ...readers.cells import plain
from ...readers.times import parse_time
from ...steps.joins import Known
from ...steps.settings import Key
from ...steps.step import Step
from ..hazard.maps import Places, load_map
from ..hazard.terrain import terrain_at
from .exposure import LEVEL, load_maps, places_of, road_pieces
from .kinds import Closure
from .matching import closures_on
from .names import in_words, problem_with
from .restrictions import is_passable


@dataclass
class _OfEarthquake(Step):
    """A step whose notes say which of several earthquakes they are about."""

    earthquake: str = ""

    def note(
        self,
        level: Level,
        code: str,
        message: str,
        amount: float | None = None,
        caveat: Reason | None = None,
    ) -> None:
        said = message if isinstance(message, Label) else Label(code, message)
        message = Label("of_earthquake", "{name}: {note}", name=self.earthquake, note=said)
        super().note(level, code, message, amount, caveat)


def each_earthquake(settings: Closure, step: Step) -> Iterator[tuple[str, Closure, Step]]:
    """Yield each earthquake's name and settings, and a step whose messages name it."""
    for name, own in settings.by_earthquake.items():

        def problem(key: Key, message: str, name: str = name) -> Problem:
            is_own = bool(key) and key[0] in settings.earthquakes[name].model_fields_set
            return step.problem(("earthquakes", name, *key) if is_own else key, message)

        named = _OfEarthquake(**vars(replace(step, problem=problem)), earthquake=name)
        yield name, own, step if settings.records else named


def observed(settings: Closure, step: Step) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the records of all the earthquakes, and the pieces of road that their maps cover."""
    every, exposed = [], []
    for name, own, own_step in each_earthquake(settings, step):
        records, pieces = _place_records(own, own_step, timed_records(own, own_step))
        every.append(records.assign(earthquake=name))
        if pieces is not None:
            mapped = pieces.jma_intensity.notna() | (pieces.cause == "tsunami")
            exposed.append(pieces[mapped].assign(earthquake=name))
    none = pd.DataFrame(columns=["road_class", "cause"])
    return pd.concat(every, ignore_index=True), pd.concat(exposed or [none], ignore_index=True)


def durations_of(records: pd.DataFrame) -> Durations:
    with np.errstate(divide="ignore"):  # listed from the first
        days, until, listed = np.log(
            records[["days", "until_days", "listed_days"]].to_numpy(float).T
        )
    return Durations(days, records.bound.to_numpy(), until, listed)


def timed_records(settings: Closure, step: Step) -> pd.DataFrame:
    """The earthquake's closures, with `days`, and a `bound` that says how it is to be read."""
    name, zone = str(settings.records), step.study["time_zone"]
    records = step.table(name, CLOSURE_RECORDS)
    records = records[~is_passable(records)].reset_index(drop=True)
    if records.empty:
        message = f"every road of {step.path_of(name)} stayed passable. See its 'count_as_closed'."
        raise InputError(step.problem(("records",), message))
    if settings.event_at:
        earlier = records.closed_at < parse_time(settings.event_at, zone)
        if earlier.all():
            raise InputError(
                step.problem(("event_at",), f"every closure in {step.path_of(name)} began earlier.")
            )
        message = (
            f"{how_many(earlier.sum(), 'closure')} that began before {settings.event_at} left out."
        )
        step.note("info", "closures_before_event", message, earlier.sum())
        records = records[~earlier].reset_index(drop=True)

    # A record vanished if the list went on after it was last seen.
    between = records.reopened_at.isna() & records.reopened_by.notna()
    vanished = records.reopened_at.isna() & (records.last_seen_at < records.last_seen_at.max())
    vanished &= ~between
    seen = records.last_seen_at.mask(between & records.last_seen_at.isna(), records.closed_at)
    if settings.observed_until:
        seen = seen.fillna(parse_time(settings.observed_until, zone))
    violations = (
        (
            records.reopened_at.isna() & seen.isna(),
            "it has no end and no last_seen_at. Set 'observed_until'.",
        ),
        (seen < records.closed_at, f"it began after 'observed_until', {settings.observed_until}."),
    )
    raise_if_any(
        [
            problem_with(step, name, records[rows], message)
            for rows, message in violations
            if rows.any()
        ]
    )
    if vanished.any():
        reading = (
            Label("vanished_reopened", "reopened then")
            if settings.vanished == "reopened"
            else Label("vanished_unended", "not having ended; 'vanished' sets this")
        )
        said = Label(
            "records_vanished",
            "{count} dropped off the list with no end, taken as {reading}.",
            count=how_many(vanished.sum(), "record"),
            reading=reading,
        )
        step.note("warning", "records_vanished", said, vanished.sum())
    end = records.reopened_at.where(~(vanished & (settings.vanished == "reopened")), seen)
    ended = end.notna() & ~(end > seen)
    days = (end.where(ended, seen) - records.closed_at) / pd.Timedelta(days=1)
    bound = np.where(ended, ENDED, LONGER)
    instant = ended & (days == 0)
    if instant.any() and (days > 0).any():
        shortest = days[days > 0].min()
        said = Label(
            "instant_closures",
            "{count} that ended as it began taken to last under {days:.3g} days, the least on "
            "record.",
            count=how_many(instant.sum(), "closure"),
            days=shortest,
        )
        step.note("assumption", "instant_closures", said, instant.sum())
        days, bound = days.where(~instant, shortest), np.where(instant, SHORTER, bound)
    by, listed = (
        (records[name] - records.closed_at) / pd.Timedelta(days=1)
        for name in ("reopened_by", "first_seen_at")
    )
    # Under its upper end, or at it, if it was never seen to last.
    narrow = between & ((days == 0) | (by <= days))
    bound = np.where(narrow, np.where(days == 0, SHORTER, ENDED), np.where(between, BETWEEN, bound))
    days = days.mask(narrow, by)
    if late := int((listed > 0).sum()):
        said = Label(
            "listed_late",
            "{count} began before the first list that has them. The durations allow for others "
            "that ended unlisted, but the rates of closure don't.",
            count=how_many(late, "closure"),
        )
        step.note("assumption", "listed_late", said, late)
    listed = listed.where(listed <= days, 0).clip(lower=0)
    return records.assign(days=days, bound=bound, until_days=by.where(between), listed_days=listed)


_WASHOUTS = ("washout", "bridge_washout", "落橋")


def _place_records(
    settings: Closure, step: Step, records: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Records with the `level` of their cause, if it has a map; and roads, with what `closed`."""
    records = records.assign(level=np.nan, counted=False, relief=None)
    if settings.clip and settings.shaking:
        on_map = load_map(step.muted(), settings.shaking, "jma_intensity").covers(
            records.lon.to_numpy(), records.lat.to_numpy(), settings
        )
        records = _clipped(step, records, ~on_map & (records.cause == "shaking"), "the map")
    if settings.roads is None:
        return _on_maps(settings, step, records), None

    links = step.table(settings.roads, ROAD_LINKS)
    known = Known(step, ROAD_CLASS, links.road_class, step.path_of(settings.roads))
    records["road_class"] = known.column(records.road_class, step.path_of(str(settings.records)))
    pieces = _exposed_pieces(settings, step, links)
    pairs = closures_on(step, links, records, settings.max_distance_m, classed=True)[1]
    # A road that is off the map has been left out, and its closures go with it.
    pairs = pairs[~pairs.other_side & pairs.link.isin(pieces.link)]
    own_links = pairs.groupby("record").link.agg(list)
    off = ~records.index.isin(own_links.index)
    records = _clipped(step, records, off, "the roads of their class")
    closed, of_link = np.zeros(len(pieces)), pieces.groupby("link").indices
    greatest, used = np.full(len(records), np.nan), np.zeros(len(records), bool)
    nearest = np.zeros(len(records), int)
    places_km = cartesian_km(pieces.lon.to_numpy(), pieces.lat.to_numpy())
    of_class = pieces.groupby("road_class", observed=True).indices
    trees = {name: KDTree(places_km[at]) for name, at in of_class.items()}
    levels = {cause: pieces[column].to_numpy() for cause, column in LEVEL.items()}
    for record, own in zip(records.itertuples(), own_links, strict=True):
        piece = np.concatenate([of_link[link] for link in own])
        tree = KDTree(places_km[piece])
        hit, amount = piece[[tree.query(cartesian_km(record.lon, record.lat))[1]]], np.ones(1)
        nearest[record.Index] = hit[0]
        if record.cause == "tsunami":
            if not shapely.length(record.geometry) > 0:  # its length may run on into other links
                road_class = pieces.road_class.iloc[hit[0]]
                piece, tree = of_class[road_class], trees[road_class]
            at, amount = _stretch(record, tree, pieces.length_km.to_numpy()[piece])
            hit = piece[at]
        level = levels[record.cause][hit]
        fits = level > 0 if record.cause == "tsunami" else ~np.isnan(level)
        if fits.any():
            greatest[record.Index] = level[fits].max()
            if plain(str(record.damage_type)) not in _WASHOUTS:
                used[record.Index] = True
                np.add.at(closed, hit[fits], amount[fits])
    relief = pieces.relief.to_numpy()[nearest]
    records = records.assign(level=greatest, counted=used, relief=relief)
    slid = nearest[used & (records.detailed_cause == "landslide")]
    _record_uncounted(settings.maps, step, records)
    return records, pieces.assign(closed=closed, landslides=np.bincount(slid, None, len(pieces)))


def _exposed_pieces(settings: Closure, step: Step, links: pd.DataFrame) -> pd.DataFrame:
    """Return the pieces of road, with the intensity and any relief of those that are dry."""
    maps = load_maps(step, settings.maps)
    pieces = road_pieces(step, links, maps, longest_km=PIECE_KM)
    shaking = maps.get("shaking")
    if shaking and settings.clip:
        off = ~shaking.covers(pieces.lon.to_numpy(), pieces.lat.to_numpy(), settings) & (
            pieces.depth_m == 0
        )
        if off_km := pieces.length_km[off].sum():
            message = Label(
                "roads_clipped",
                "{km:,.1f} km of road is off the map '{name}', and left out.",
                km=off_km,
                name=shaking.name,
            )
            step.note("warning", "roads_clipped", message, off_km, caveat="left_out")
        pieces = pieces[~off].reset_index(drop=True)
    pieces["relief"] = None
    if len(dry := pieces[pieces.depth_m == 0]):
        at = places_of(step, str(settings.roads), links, dry)
        if shaking:
            pieces.loc[dry.index, "jma_intensity"] = shaking.at(step, at, settings)
        if settings.terrain:
            pieces.loc[dry.index, "relief"] = _relief(settings, step, at)
    return pieces


def _relief(settings: Closure, step: Step, places: Places) -> Objects:
    return terrain_at(step, str(settings.terrain), places, settings).relief.to_numpy()


def _clipped(step: Step, records: pd.DataFrame, outside: Bools, of: str) -> pd.DataFrame:
    if outside.all():
        cause = f"every record is off {of}, so none is left: {in_words(records)}."
        raise InputError(step.problem(("records",), cause))
    if outside.any():
        message = Label(
            "records_clipped",
            "{count:,} of {total} are off {of}, and left out: {records}.",
            count=outside.sum(),
            total=how_many(len(records), "closure"),
            of=phrase(of),
            records=in_words(records[outside]),
        )
        step.note("warning", "records_clipped", message, outside.sum(), caveat="left_out")
    return records[~outside].reset_index(drop=True)


def _stretch(record: Any, tree: KDTree, piece_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pieces that a tsunami closure covers, and how many km of each."""
    total_km = UNIT_KM if pd.isna(record.length_km) else record.length_km
    if shapely.length(record.geometry) > 0:
        return along_line(record.geometry, total_km, tree)
    return about_point(cartesian_km(record.lon, record.lat), total_km, tree, piece_km)


def _on_maps(settings: Closure, step: Step, records: pd.DataFrame) -> pd.DataFrame:
    def places(closures: pd.DataFrame) -> Places:
        def describe(outside: Bools) -> list[tuple[str, str]]:
            problem = problem_with(step, str(settings.records), closures[outside], "")
            return [(problem.file, problem.place)]

        return Places(closures.lon.to_numpy(), closures.lat.to_numpy(), describe, "closure")

    if settings.terrain and len(stated := records.dropna(subset="detailed_cause")):
        records.loc[stated.index, "relief"] = _relief(settings, step, places(stated))
    for cause, measure in LEVEL.items():
        closures = records[records.cause == cause]
        if (name := settings.maps[cause]) and len(closures):
            level = load_map(step, name, measure).at(step, places(closures), settings)
            records.loc[closures.index, "level"] = np.where(
                (level > 0) | (cause == "shaking"), level, np.nan
            )
    return records


def _record_uncounted(maps: dict[str, str | None], step: Step, records: pd.DataFrame) -> None:
    mapped = records[records.cause.isin([cause for cause, name in maps.items() if name])]
    if len(left := mapped[~mapped.counted]):
        message = Label(
            "closures_not_counted",
            "{count} used for durations only, being a washout, by shaking on flooded road, or by "
            "tsunami on dry road: {records}.",
            count=how_many(len(left), "closure"),
            records=in_words(left),
        )
        step.note("warning", "closures_not_counted", message, len(left), caveat="left_out")
    if points := (mapped.counted & (mapped.cause == "tsunami") & mapped.length_km.isna()).sum():
        message = Label(
            "length_assumed",
            "{count} with no length taken to be 100 m long.",
            count=how_many(points, "tsunami closure"),
        )
        step.note("warning", "length_assumed", message, points)
