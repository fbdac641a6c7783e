"""A GTFS feed's railways: each route's stations in order, and its track."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ..problems import counted, listing
from .cells import numbers
from .files import File
from .layout import Table
from .table import read_table

_COLUMNS = {
    "routes": ("route_id", "route_type"),
    "trips": ("route_id", "trip_id"),
    "stop_times": ("trip_id", "stop_id", "stop_sequence"),
    "stops": ("stop_id", "stop_name", "stop_lon", "stop_lat"),
    "shapes": ("shape_id", "shape_pt_lon", "shape_pt_lat", "shape_pt_sequence"),
}
# Tram, metro, rail, cable tram, funicular and monorail; and the extended types of the same.
_RAILWAYS = (0, 1, 2, 5, 7, 12, *range(100, 118), *range(400, 406), *range(900, 907), 1400)


@dataclass(frozen=True)
class Feed:
    stations: Table  # indexed by their place along the routes, as a stop may be on several
    track: Table
    left_out: list[str]
    straight: list[str]  # the lines that have no shape, and so run from station to station


def is_feed(files: list[File]) -> bool:
    return {"stops.txt", "stop_times.txt"} <= {file.name.lower() for file in files}


def read_feed(files: list[File], encoding: str | None = None) -> Feed:
    """A route is its trip with the most stations; of several, one in direction 0."""
    named = {file.name.lower().removesuffix(".txt"): file for file in files}
    if len(stops_files := [f.path for f in files if f.name.lower() == "stops.txt"]) > 1:
        raise named["stops"].error(f"there are several feeds: {listing(stops_files)}. Name one.")
    routes, trips, times, stops = (_cells(named, name, encoding) for name in list(_COLUMNS)[:4])
    on_rails = numbers(routes.route_type).isin(_RAILWAYS)
    if not on_rails.any():
        raise named["routes"].error("by its route_type, no route is a railway.")
    left_out = [f"{counted((~on_rails).sum(), 'route')} not on rails"] * (not on_rails.all())
    routes = routes[on_rails].reindex(columns=["route_id", "route_long_name", "route_short_name"])
    line = routes.route_long_name.fillna(routes.route_short_name).fillna(routes.route_id)
    line = line.mask(line.duplicated(keep=False), line + " (" + routes.route_id + ")")
    trips = trips.reindex(columns=["route_id", "trip_id", "direction_id", "shape_id"])
    calls = _calls(named, times, stops).merge(trips.merge(routes.assign(line=line)))
    if calls.empty:
        raise named["stop_times"].error("no trip of a railway route has any stop.")
    calls["others"] = -calls.groupby("trip_id").station.transform("nunique")
    calls = calls.sort_values(["line", "others", "direction_id", "trip_id", "sequence"])
    longest = calls[calls.trip_id == calls.groupby("line").trip_id.transform("first")]
    longest = longest[(longest.station != longest.groupby("line").station.shift())]
    shapes = _cells(named, "shapes", encoding) if "shapes" in named else None
    track, straight = {}, []
    for name, rows in longest.groupby("line"):
        if missed := sorted(set(calls.station[calls.line == name]) - set(rows.station)):
            left_out.append(f"{listing(missed)}, which the longest trip of {name} doesn't serve")
        points = _shape(shapes, rows.shape_id.iloc[0])
        if len(points) < 2:
            points = np.column_stack([numbers(rows.lon), numbers(rows.lat)])
            straight.append(name)
        sound = len(points) > 1 and np.isfinite(points).all()
        track[name] = shapely.LineString(points) if sound else None
    cells = longest[["line", "station", "lon", "lat"]].set_axis(np.arange(len(longest)) + 1)
    lines = pd.DataFrame({"line": list(track), "geometry": list(track.values())})
    return Feed(
        Table(named["stops"].path, cells, "station", facts=("GTFS",)),
        Table(named["routes"].path, lines.set_axis(lines.index + 1), "route", facts=("GTFS",)),
        left_out,
        straight,
    )


def _cells(named: dict[str, File], name: str, encoding: str | None) -> pd.DataFrame:
    if name not in named:
        raise named["stops"].error(f"a GTFS feed needs {name}.txt beside it.")
    table = read_table(named[name], encoding, known=_COLUMNS[name].__contains__)
    if absent := [column for column in _COLUMNS[name] if column not in table.cells]:
        raise named[name].error(f"there is no column {listing(absent)}.", "header")
    for row, reason in table.malformed.items():
        raise named[name].error(f"{reason}.", f"row {row}")
    return table.cells


def _calls(named: dict[str, File], times: pd.DataFrame, stops: pd.DataFrame) -> pd.DataFrame:
    """Each call at a station. A platform goes by the name of its parent, and keeps its place."""
    stops = stops.drop_duplicates("stop_id").set_index("stop_id")
    parent = stops.reindex(columns=["parent_station"]).parent_station
    station = parent.map(stops.stop_name).astype("str").fillna(stops.stop_name)
    sequence = numbers(times.stop_sequence)
    for faulty, column, cause in (
        (~times.stop_id.isin(stops.index), "stop_id", "is not in stops.txt"),
        (sequence.isna(), "stop_sequence", "is no number"),
    ):
        if faulty.any():
            row = faulty.idxmax()
            raise named["stop_times"].error(
                f"{column} '{times[column][row]}' {cause}.", f"row {row}"
            )
    at = times.stop_id
    return times[["trip_id"]].assign(
        sequence=sequence,
        station=at.map(station),
        lon=at.map(stops.stop_lon),
        lat=at.map(stops.stop_lat),
    )


def _shape(shapes: pd.DataFrame | None, shape_id: str) -> np.ndarray:
    if shapes is None or pd.isna(shape_id):
        return np.zeros((0, 2))
    rows = shapes[shapes.shape_id == shape_id]
    points = np.column_stack([numbers(rows.shape_pt_lon), numbers(rows.shape_pt_lat)])
    return points[np.argsort(numbers(rows.shape_pt_sequence).to_numpy())]
