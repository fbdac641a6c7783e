"""A dataset's places and lines: sexagesimal angles, the Tokyo datum, and rules for geometry."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ..data_contracts.contract import Column, Rule
from ..labels import Label, how_many, list_of, place_in_file
from ..models.geometry.earth import edges, length_m
from ..problems import InputError, Problem
from ..readers.cells import narrowed, numbers
from ..readers.layer import to_degrees
from ..readers.layout import Table
from ..steps.step import Step
from .headers import flat

# 日本測地系2000 and 日本測地系2011 are names of today's datum.
_TOKYO = re.compile(
    r"日本測地系(?![ _(]?20)|(旧|東京)測地系|tokyo[ _]?(datum|97)|epsg:? ?4301"
    r"|^(tokyo|日本|東京|旧)$"
)
_WORLD = re.compile(r"世界測地系|日本測地系[ _(]?20|新測地系|jgd|wgs|^(世界|新)$")
_DATUM_HEADERS = ("測地系", "座標系", "datum")
_ANGLE = re.compile(
    r"(?P<before>-|[nsew]|[北南]緯|[東西]経)? ?(?P<d>\d{1,3})(?: ?(?:[°度:-]|deg) ?| |\.(?=\d\d\.))"
    r"(?P<m>\d\d?(?:\.\d+(?= ?['′’分]))?)"
    r"(?:(?: ?['′’分:.-] ?| )(?P<s>\d\d?(?:\.\d+)?) ?(?:[\"”秒]|''|′′|’’)?| ?['′’分])"
    r" ?(?P<after>[nsew])?"
)
_PACKED = re.compile(r"(?P<d>\d{2,3})(?P<m>[0-5]\d)(?P<s>[0-5]\d(?:\.\d+)?)")
_SIGNS = {
    "x": {"": 1, "e": 1, "東経": 1, "-": -1, "w": -1, "西経": -1},
    "y": {"": 1, "n": 1, "北緯": 1, "-": -1, "s": -1, "南緯": -1},
}
_JAPAN_DEG = {"x": (122, 154), "y": (20, 46)}
SEXAGESIMAL = re.compile(r"度\W?分\W?秒|dms|d+mmss[.s]*", re.IGNORECASE)
_LONGEST_EDGE_DEG = 2
_POINTS = (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def angles(column: Column, text: pd.Series, may_be_packed: bool) -> pd.Series:
    """Convert to degrees those cells that are in degrees, minutes and seconds.

    Digits alone, as in 353012.3, are read so only if that puts the whole column in Japan, since
    they could be metres.
    """
    axis, words = str(column.axis), text.dropna().unique()
    plain = {word: narrowed(word.replace("º", "°").replace("˚", "°")) for word in words}
    plain = {word: re.sub(r"秒(\d+)$", r".\1秒", narrow) for word, narrow in plain.items()}
    found = {}
    numerals = (word for word in plain.values() if re.search(r"\d", word))
    packed = may_be_packed and all(map(_PACKED.fullmatch, numerals))
    for word, narrow in plain.items():
        if parts := (_PACKED if packed else _ANGLE).fullmatch(narrow):
            own = parts.groupdict("")
            sign = _SIGNS[axis].get(own.get("before", "") + own.get("after", ""))
            minutes, seconds = float(own["m"]), float(own["s"] or 0)
            if sign and minutes < 60 and seconds < 60:
                found[word] = sign * (int(own["d"]) + minutes / 60 + seconds / 3600)
    degrees = text.map(found).astype(float)
    is_elsewhere = packed and not degrees.dropna().between(*_JAPAN_DEG[axis]).all()
    return degrees * np.nan if is_elsewhere else degrees


def with_angles_joined(table: Table) -> Table:
    """Three columns such as 緯度(度), 緯度(分) and 緯度(秒) become one."""
    cells, headers = table.cells, {flat(header): header for header in table.cells}
    for name in ("緯度", "経度", "北緯", "東経"):
        parts = [headers.get(name + unit) for unit in "度分秒"]
        if all(parts) and name not in headers:
            joined = cells[parts[0]] + "°" + cells[parts[1]] + "'" + cells[parts[2]]
            cells = cells.drop(columns=parts).assign(**{name: joined})
    return table if cells is table.cells else replace(table, cells=cells)


def on_todays_datum(
    step: Step, table: Table, x: pd.Series, y: pd.Series
) -> tuple[pd.Series, pd.Series]:
    """Convert the places that a row, or else a title, note or header, puts on the Tokyo datum."""
    said = narrowed("\n".join((*table.remarks, *table.cells)))
    is_tokyo = pd.Series(bool(_TOKYO.search(said)), x.index)
    stated = pd.Series(False, x.index)
    for header in (header for header in table.cells if flat(header) in _DATUM_HEADERS):
        own = table.cells[header][x.index].fillna("").map(narrowed)
        tokyo, world = (own.map(form.search).notna() for form in (_TOKYO, _WORLD))
        stated, is_tokyo = tokyo != world, is_tokyo.mask(tokyo != world, tokyo)
    if (is_tokyo & ~stated & x.notna()).any() and _WORLD.search(said):
        message = (
            "it names both the Tokyo datum and today's, which are 450 m apart. Say which its "
            "places are on: with 'crs: EPSG:4301' for Tokyo or 'crs: EPSG:6668', or in a column "
            "'datum' of Tokyo or JGD2011."
        )
        raise InputError(Problem(table.path, "", message))
    if not (is_tokyo := is_tokyo & x.notna() & y.notna()).any():
        return x, y
    wording = Label(
        "tokyo_datum",
        "{path} says that it is on the Tokyo datum, so we move {count} to today's, by some 450 m.",
        path=table.path,
        count=how_many(is_tokyo.sum(), "place"),
    )
    step.note("assumption", "tokyo_datum", wording, is_tokyo.sum())
    lon, lat = to_degrees(table.path, x, y, "EPSG:4301")
    return x.mask(is_tokyo, lon), y.mask(is_tokyo, lat)


def note_doubts(step: Step, table: Table, written: pd.Series) -> None:
    """Warn if a file states a datum or notation that is not followed. `written` is one axis."""
    headers = [header for header in table.cells if flat(header) in ("測地系", "datum")]
    said = {word for header in headers for word in table.cells[header].dropna()}
    said = {word for word in said if not _WORLD.search(narrowed(word))}
    # A layer has a CRS of its own.
    if table.noun == "row" or "Tokyo" in table.crs_name:
        said = {word for word in said if not _TOKYO.search(narrowed(word))}
    if said:
        message = Label(
            "datum_not_followed",
            "{path} gives the datum as {words}, and no place is moved for that. If they are on the "
            "Tokyo datum, 450 m from today's, give 'crs: EPSG:4301'.",
            path=table.path,
            words=list_of(sorted(said)),
        )
        step.note("warning", "datum_not_followed", message)
    if any(map(SEXAGESIMAL.search, table.remarks)) and (numbers(written).abs() <= 360).any():
        message = Label(
            "decimal_degrees",
            "{path} speaks of degrees, minutes and seconds, but a number such as 35.3036 is read "
            "as decimal degrees. If it is not, write it as 35°30'36.",
            path=table.path,
        )
        step.note("warning", "decimal_degrees", message)


def _off_globe(frame: pd.DataFrame, swapped: bool) -> pd.Series:
    """Mark the rows that aren't in degrees: either those that swapping would mend, or the rest."""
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
