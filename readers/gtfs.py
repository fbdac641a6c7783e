"""Read a GTFS feed's railways: each route's stations in order, and its track."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..labels import Label, how_many, list_of
from ..models.rail.trips import TrainRoute, Trip, routes_of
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
    """A route is in the order of its trip with the most stations, in direction 0 if it can be."""
    named = {file.name.lower().removesuffix(".txt"): file for file in files}
    if len(stops_files := [f.path for f in files if f.name.lower() == "stops.txt"]) > 1:
        raise named["stops"].error(f"there are several feeds: {list_of(stops_files)}. Name one.")
    routes, trips, times, stops = (_cells(named, name, encoding) for name in list(_COLUMNS)[:4])
    on_rails = numbers(routes.route_type).isin(_RAILWAYS)
    if not on_rails.any():
        raise named["routes"].error("by its route_type, no route is a railway.")
    left_out: list[str] = []
    if others := (~on_rails).sum():
        left_out.append(
            Label("not_on_rails", "{count} not on rails", count=how_many(others, "route"))
        )
    routes = routes[on_rails].reindex(columns=["route_id", "route_long_name", "route_short_name"])
    routes = routes.astype("str")
    line = routes.route_long_name.fillna(routes.route_short_name).fillna(routes.route_id)
    line = line.mask(line.duplicated(keep=False), line + " (" + routes.route_id + ")")
    trips = trips.reindex(columns=["route_id", "trip_id", "direction_id", "shape_id"])
    calls = _calls(named, times, stops).merge(trips.merge(routes.assign(line=line)))
    if calls.empty:
        raise named["stop_times"].error("no trip of a railway route has any stop.")
    called = stops[stops.stop_id.isin(calls.stop_id)].drop_duplicates("stop_id")
    calls = calls.join(_degrees(named["stops"], called, "stop").set_axis(called.stop_id), "stop_id")
    calls = calls.sort_values(["trip_id", "sequence"])
    calls = calls[calls.station != calls.groupby("trip_id").station.shift()]
    by_trip = calls.groupby("trip_id")
    trips = by_trip[["line", "direction_id", "shape_id"]].first()
    trips = trips.assign(stations=by_trip.station.agg(tuple), others=-by_trip.station.nunique())
    trips = trips.sort_values(["line", "others", "direction_id", "trip_id"])
    trips = trips[trips.others < -1].drop_duplicates(["line", "stations", "shape_id"])
    if idle := sorted(set(line) - set(trips.line)):
        left_out.append(
            Label(
                "lines_without_trips",
                "{lines}, with no trip between two stations",
                lines=list_of(idle),
            )
        )
    if trips.empty:
        raise named["stop_times"].error("no trip of a railway route has two stations.")
    shapes, places = _shapes(named, encoding, trips.shape_id), calls[["lon", "lat"]].to_numpy()
    found = [
        Trip(trip.line, trip.stations, places[by_trip.indices[trip.Index]], shapes[trip.shape_id])
        for trip in trips.itertuples()
    ]
    return _as_tables(named, routes_of(found), left_out)


def _as_tables(named: dict[str, File], routes: dict[str, TrainRoute], left_out: list[str]) -> Feed:
    calls = [
        (line, station, *(f"{degrees:.9f}" for degrees in place))
        for line, route in routes.items()
        for station, place in route.stations
    ]
    stations = pd.DataFrame(calls, columns=["line", "station", "lon", "lat"], dtype="str")
    track = pd.DataFrame({"line": list(routes), "geometry": [r.track for r in routes.values()]})
    return Feed(
        Table(
            named["stops"].path, stations.set_axis(stations.index + 1), "station", facts=("GTFS",)
        ),
        Table(named["routes"].path, track.set_axis(track.index + 1), "route", facts=("GTFS",)),
        left_out,
        [line for line, route in routes.items() if route.is_straight],
    )


def _cells(named: dict[str, File], name: str, encoding: str | None) -> pd.DataFrame:
    if name not in named:
        raise named["stops"].error(f"a GTFS feed needs {name}.txt beside it.")
    table = read_table(named[name], encoding, known=_COLUMNS[name].__contains__)
    if absent := [column for column in _COLUMNS[name] if column not in table.cells]:
        raise named[name].error(f"there is no column {list_of(absent)}.", "header")
    for row, reason in table.malformed.items():
        raise named[name].error(f"{reason}.", f"row {row}")
    return table.cells


def _calls(named: dict[str, File], times: pd.DataFrame, stops: pd.DataFrame) -> pd.DataFrame:
    """Return each trip's calls at stations. A platform goes by the name of its parent."""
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
    return times[["trip_id", "stop_id"]].assign(
        sequence=sequence, station=at.map(station).fillna(at)
    )


def _shapes(
    named: dict[str, File], encoding: str | None, wanted: pd.Series
) -> dict[object, np.ndarray]:
    """Return the points of each shape wanted, and none for one that the feed lacks."""
    found: dict[object, np.ndarray] = defaultdict(lambda: np.zeros((0, 2)))
    if "shapes" in named:
        rows = _cells(named, "shapes", encoding)
        rows = rows[rows.shape_id.isin(wanted)]
        points = _degrees(named["shapes"], rows, "shape_pt").assign(shape_id=rows.shape_id)
        points = points.iloc[np.argsort(numbers(rows.shape_pt_sequence).to_numpy())]
        found |= {name: own[["lon", "lat"]].to_numpy() for name, own in points.groupby("shape_id")}
    return found


def _degrees(file: File, rows: pd.DataFrame, prefix: str) -> pd.DataFrame:
    degrees = pd.DataFrame({axis: numbers(rows[f"{prefix}_{axis}"]) for axis in ("lon", "lat")})
    if (faulty := ~(degrees.abs() <= [360, 90]).all(axis=1)).any():
        message = f"{prefix}_lon and {prefix}_lat must be a longitude and a latitude, in degrees."
        raise file.error(message, f"row {faulty.idxmax()}")
    return degrees
