"""Where closure records lie on the roads and maps."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ...data_contracts.roads.network import ROAD_CLASS, ROAD_LINKS
from ...models.arrays import Bools
from ...models.geometry.earth import cartesian_km
from ...models.roads.stretches import PIECE_KM, about_point, along_line
from ...models.roads.torisawa_2014 import UNIT_KM
from ...problems import InputError, raise_if_any
from ...readers.cells import plain
from ...steps.joins import Known
from ...steps.labels import Label, how_many, phrase
from ...steps.step import Step
from ..hazard.maps import load_map
from .exposure import LEVEL, road_pieces
from .kinds import Closure
from .observed import in_words, problem_with

_WASHOUTS = ("washout", "bridge_washout", "落橋")


def place_records(
    settings: Closure, step: Step, records: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Records with the `level` of their cause, if it has a map; and roads, with what `closed`."""
    records = records.assign(level=np.nan, counted=False)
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
    pieces = road_pieces(settings, step, links, PIECE_KM)
    if settings.clip:
        far = np.zeros(len(records), bool)
        for road_class, closures in records.groupby("road_class"):
            distance_km = _nearest(pieces[pieces.road_class == road_class], closures)[1]
            far[closures.index] = _is_far(settings, distance_km)
        records = _clipped(step, records, far, "the roads of their class")
    closed, problems = np.zeros(len(pieces)), []
    greatest, used = np.full(len(records), np.nan), np.zeros(len(records), bool)
    for road_class, closures in records.groupby("road_class"):
        near = pieces[pieces.road_class == road_class]
        tree, distance_km, at = _nearest(near, closures)
        if (far := _is_far(settings, distance_km)).any():
            road = f"{road_class} road in {step.path_of(settings.roads)}"
            message = f"there is no {road}."
            if len(near):
                message = (
                    f"it lies up to {distance_km.max():,.1f} km from the nearest {road}, and "
                    f"'max_distance_m' is {settings.max_distance_m:g}."
                )
            message += " 'clip: true' leaves such records out."
            problems.append(problem_with(step, str(settings.records), closures[far], message))
            continue
        levels = {cause: near[column].to_numpy() for cause, column in LEVEL.items()}
        piece, piece_km = near.index.to_numpy(), near.length_km.to_numpy()
        for record, nearest in zip(closures.itertuples(), at, strict=True):
            hit, amount = np.array([nearest]), np.ones(1)
            if record.cause == "tsunami":
                hit, amount = _stretch(record, tree, piece_km)
            level = levels[record.cause][hit]
            fits = level > 0 if record.cause == "tsunami" else ~np.isnan(level)
            if fits.any():
                greatest[record.Index] = level[fits].max()
                if plain(str(record.damage_type)) not in _WASHOUTS:
                    used[record.Index] = True
                    np.add.at(closed, piece[hit[fits]], amount[fits])
    records = records.assign(level=greatest, counted=used)
    raise_if_any(problems)
    _record_uncounted(settings, step, records)
    return records, pieces.assign(closed=closed)


def _nearest(pieces: pd.DataFrame, records: pd.DataFrame) -> tuple[KDTree, np.ndarray, np.ndarray]:
    tree = KDTree(cartesian_km(pieces.lon.to_numpy(), pieces.lat.to_numpy()))
    return tree, *tree.query(cartesian_km(records.lon.to_numpy(), records.lat.to_numpy()))


def _is_far(settings: Closure, distance_km: np.ndarray) -> Bools:
    return distance_km * 1000 > settings.max_distance_m + 500 * PIECE_KM


def _clipped(step: Step, records: pd.DataFrame, outside: Bools, of: str) -> pd.DataFrame:
    if outside.all():
        raise InputError(step.problem(("clip",), f"every record is off {of}, so none is left."))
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
    for cause, measure in LEVEL.items():
        closures = records[records.cause == cause]
        if (name := getattr(settings, cause)) and len(closures):

            def describe(
                outside: Bools, closures: pd.DataFrame = closures
            ) -> list[tuple[str, str]]:
                problem = problem_with(step, str(settings.records), closures[outside], "")
                return [(problem.file, problem.place)]

            places = closures.lon.to_numpy(), closures.lat.to_numpy()
            level = load_map(step, name, measure).at(step, *places, settings, describe, "closure")
            records.loc[closures.index, "level"] = np.where(
                (level > 0) | (cause == "shaking"), level, np.nan
            )
    return records


def _record_uncounted(settings: Closure, step: Step, records: pd.DataFrame) -> None:
    mapped = records[records.cause.isin([cause for cause in LEVEL if getattr(settings, cause)])]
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
