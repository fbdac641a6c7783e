"""What the datasets that are GIS layers have in common."""

import numpy as np
import pandas as pd
import shapely

from ..data_contracts.contract import Rule
from ..labels import Label, how_many, place_in_file
from ..models.geometry.earth import edges, length_m
from ..steps.step import Step

_LONGEST_EDGE_DEG = 2
_POINTS = (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def _off_globe(frame: pd.DataFrame, swapped: bool) -> pd.Series:
    """Rows that aren't in degrees: those that would be if swapped, or the rest."""
    points, owner = shapely.get_coordinates(frame["geometry"].to_numpy(), return_index=True)
    size = np.zeros((len(frame), 2))
    np.maximum.at(size, owner, np.nan_to_num(np.abs(points), nan=np.inf))
    off = (size > [360, 90]).any(axis=1)
    return pd.Series(off & ((size <= [90, 360]).all(axis=1) == swapped), frame.index)


def _is_line(frame: pd.DataFrame) -> pd.Series:
    return pd.Series(
        np.isin(shapely.get_type_id(frame["geometry"].to_numpy()), _LINES), frame.index
    )


IN_DEGREES = (
    Rule(
        "latitude must be from -90 to 90: longitude and latitude seem to be swapped",
        ("geometry",),
        lambda f: _off_globe(f, swapped=True),
    ),
    Rule(
        "coordinates must be degrees, unless 'crs' names their system",
        ("geometry",),
        lambda f: _off_globe(f, swapped=False),
    ),
)
IS_LINE = Rule(
    "geometry must be a line", ("geometry",), lambda f: f["geometry"].notna() & ~_is_line(f)
)


def lines_only(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    """Leave out points, such as stations, and count them. Add each line's `length_km`."""
    shapes = frame["geometry"].to_numpy().copy()
    points = np.isin(shapely.get_type_id(shapes), _POINTS)
    count = int(points.sum())
    for at in np.flatnonzero(
        shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    ):
        parts = shapely.get_parts(shapely.get_parts(shapes[at]))
        dimensions = shapely.get_dimensions(parts)
        if dimensions.max() == 1:
            shapes[at] = shapely.MultiLineString(list(parts[dimensions == 1]))
            count += int((dimensions == 0).sum())
    if count:
        message = Label(
            "points_left_out",
            "{count} left out: only lines are used.",
            count=how_many(count, "point"),
        )
        step.note("warning", "points_left_out", message, count)
    frame = frame.assign(geometry=shapes)[~points]
    lines = frame["geometry"][_is_line(frame)]
    start, end, owner = edges(lines.to_numpy())
    for at in np.flatnonzero(np.abs(end - start).max(axis=1, initial=0) > _LONGEST_EDGE_DEG)[:5]:
        row = frame.loc[lines.index[owner[at]]]
        here, there = (f"({lon:g}, {lat:g})" for lon, lat in (start[at], end[at]))
        message = Label(
            "long_jump",
            "{path}, {place}: it jumps from {here} to {there}. Is a vertex mistyped?",
            path=row["_file"],
            place=place_in_file(row["_noun"], row["_row"]),
            here=here,
            there=there,
        )
        step.note("warning", "long_jump", message)
    return frame.assign(length_km=pd.Series(length_m(lines.to_numpy()) / 1000, lines.index))
