"""GIS layers, through GDAL, with their geometry brought to degrees of WGS84."""

import json
import tempfile
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import ProjError

from ..problems import listing, suggest
from .files import File
from .table import Table
from .text import decode, refuse_web_page

# Naming the driver stops GDAL from guessing at a format that can point to other files or hosts.
_DRIVERS = {
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".gpkg": "GPKG",
    ".shp": "ESRI Shapefile",
    ".fgb": "FlatGeobuf",
}
LAYER_SUFFIXES = (*_DRIVERS, ".parquet", ".geoparquet")


def read_layer(
    file: File,
    beside: list[File],
    layer: str | None = None,
    crs: str | None = None,
    encoding: str | None = None,
) -> Table:
    """`beside` holds the rest of a Shapefile. `crs` overrides whatever the file says."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", RuntimeWarning)
        path = Path(scratch, "layer" + file.suffix)
        stem = file.path[: -len(file.suffix)]
        for part in beside:
            if part.path[: -len(part.suffix)] == stem:
                path.with_suffix(part.suffix).write_bytes(part.data)
        if _DRIVERS.get(file.suffix) == "GeoJSON":
            path.write_text(_geojson_text(file, encoding), encoding="utf-8")
        try:
            frame = _read(file, path, layer, encoding)
        except (DataSourceError, DataLayerError, ValueError, OSError) as error:
            cause = str(error).replace(str(path), file.name).replace(scratch, "").split(";")[0]
            raise file.error(f"it can't be read as a GIS layer: {cause}") from error
    if not isinstance(frame, gpd.GeoDataFrame):
        raise file.error("it has no geometry.")

    facts = [f"GDAL says: {note.message}" for note in raised if note.category is RuntimeWarning]
    geometry, fact = _in_degrees(file, frame.geometry, crs)
    index = np.arange(1, len(frame) + 1)
    attributes = frame.drop(columns=frame.geometry.name)
    cells = pd.DataFrame(
        {name: list(map(_as_text, attributes[name])) for name in attributes}, index, dtype="str"
    )
    cells["geometry"] = pd.Series(geometry, index, dtype=object)
    return Table(file.path, cells, "feature", facts=(fact, *dict.fromkeys(facts)))


def _geojson_text(file: File, encoding: str | None) -> str:
    text, _ = decode(file, encoding)
    refuse_web_page(file, text)
    try:
        json.loads(text)
    except json.JSONDecodeError as error:
        raise file.error(f"it is not valid JSON: {error.msg}.", f"line {error.lineno}") from error
    except RecursionError as error:
        raise file.error("it is nested too deeply.") from error
    return text


def _read(file: File, path: Path, layer: str | None, encoding: str | None) -> pd.DataFrame:
    if file.suffix not in _DRIVERS:
        return gpd.read_parquet(path)
    options = {"datetime_as_string": True, "force_2d": True, "on_invalid": "ignore"}
    if _DRIVERS[file.suffix] == "GeoJSON":
        return pyogrio.read_dataframe(f"GeoJSON:{path}", DATE_AS_STRING="YES", **options)
    signatures = {".gpkg": b"SQLite format 3", ".fgb": b"fgb", ".shp": b"\0\0\x27\x0a"}
    if not file.data.startswith(signatures[file.suffix]):
        raise file.error(f"it is not a {_DRIVERS[file.suffix]} file, despite its name.")
    if file.suffix == ".gpkg":
        names = [name for name, geometry in pyogrio.list_layers(path) if geometry]
        if layer not in names and (layer or len(names) != 1):
            hint = suggest(layer or "", names)
            raise file.error(f"set 'layer' to one of its layers: {listing(names)}.{hint}")
        return pyogrio.read_dataframe(path, layer=layer or names[0], **options)
    if file.suffix == ".shp" and not encoding and not path.with_suffix(".cpg").exists():
        raw = pyogrio.read_dataframe(path, encoding="ISO-8859-1", read_geometry=False)
        words = "\n".join(map(str, [*raw.columns, *raw.to_numpy().ravel()]))
        encoding = decode(File(file.path, words.encode("latin-1")))[1]
    # Python's names for encodings are not all GDAL's.
    encoding = {"iso8859-1": "ISO-8859-1"}.get(
        str(encoding), encoding and encoding.replace("_", "-")
    )
    return pyogrio.read_dataframe(path, encoding=encoding, **options)


def _in_degrees(file: File, geometry: gpd.GeoSeries, crs: str | None) -> tuple[np.ndarray, str]:
    fact = "no CRS, so taken as degrees of WGS84"
    shapes = np.array(geometry.array, dtype=object)
    try:
        if crs:
            geometry = geometry.set_crs(crs, allow_override=True)
        if geometry.crs:
            fact = f"CRS {geometry.crs.name}"
            # Degrees past the poles are left alone, to be reported as they were written.
            beyond = np.abs(geometry.bounds.to_numpy()) > [360, 90, 360, 90]
            kept = beyond.any(axis=1) & geometry.crs.is_geographic
            shapes = np.where(kept, shapes, np.array(geometry.to_crs(4326).array, dtype=object))
    except ProjError as error:
        raise file.error(f"its CRS can't be used: {error}") from error
    shapes[shapely.is_empty(shapes)] = None
    return shapely.force_2d(shapes), fact


def _as_text(value: object) -> str | None:
    if isinstance(value, np.ndarray | list | dict):
        return str(value)
    if pd.isna(value):
        return None
    # GDAL gives whole numbers as floats in a column that has gaps.
    whole = isinstance(value, float) and value.is_integer()
    return (f"{value:.0f}" if whole else str(value).strip()) or None
