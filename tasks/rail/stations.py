"""The dataset stations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.rail.stations import STATION, STATIONS
from ...ingest.dataset import ingest
from ...ingest.headers import flat, named, vocabulary
from ...ingest.layers import at_middles, shapes_of
from ...ingest.reading import read_files
from ...labels import how_many
from ...models.geometry.earth import GEOD
from ...readers.layout import Table
from ...steps.step import Step, Tables
from .kinds import Stations
from .lines import feed_of

_ONE_STATION_M = 1000  # platforms of one name that are no farther apart


def compute(settings: Stations, step: Step) -> Tables:
    def names_stations(table: Table) -> bool:
        if header := settings.columns.get("station"):
            return bool(named(list(table.cells), header))
        return not vocabulary([STATION]).isdisjoint(map(flat, table.cells))

    def prepare(frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame.assign(position=np.arange(len(frame)), in_order=frame["_noun"] != "feature")
        return frame[~_further_platforms(frame, step)]

    if feed := feed_of(step, settings):
        tables = [feed.stations]
    else:
        found = read_files(step, settings, tables_too=True, wanted=names_stations)
        tables = [
            _as_places(table, step) if "geometry" in table.cells else table for table in found
        ]
    # A layer's places are in degrees by now.
    in_degrees = all(table.noun == "feature" for table in tables)
    settings = settings.model_copy(update={"crs": None}) if in_degrees else settings
    return {STATIONS: ingest(step, settings, STATIONS, tables, prepare)}


def _as_places(layer: Table, step: Step) -> Table:
    """Return a layer's points, which may lie among the track, or else its platforms' middles."""
    shapes = shapes_of(layer)
    dimensions = shapely.get_dimensions(shapes)
    kept = (dimensions <= 0) | (0 not in dimensions)
    if not kept.all():
        message = f"{layer.path}: its points are the stations, and not its {(~kept).sum()} lines."
        step.note("info", "stations_among_track", message)
    return at_middles(replace(layer, cells=layer.cells[kept]))


def _further_platforms(stations: pd.DataFrame, step: Step) -> pd.Series:
    first = stations.groupby(["line", "station"], dropna=False)[["lon", "lat"]].transform("first")
    apart_m = GEOD.inv(*first.to_numpy().T, *stations[["lon", "lat"]].to_numpy().T)[2]
    further = stations.duplicated(["line", "station"]) & ~stations.in_order
    further &= apart_m < _ONE_STATION_M
    if further.any():
        message = f"{how_many(further.sum(), 'further platform')} taken as one with the first."
        step.note("info", "platforms_joined", message, further.sum())
    return further
