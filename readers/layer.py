"""GIS layers, through GDAL, with their geometry brought to degrees of WGS84."""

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
from .layout import Table
from .parquet import open_parquet
from .text import decode_with_doubts, read_json

# Naming the driver stops GDAL from guessing at a format that can point to other files or hosts.
_DRIVERS = {
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".gpkg": "GPKG",
    ".shp": "ESRI Shapefile",
    ".fgb": "FlatGeobuf",
}
_SIGNATURES = {".gpkg": b"SQLite format 3", ".fgb": b"fgb", ".shp": b"\0\0\x27\x0a"}
LAYER_SUFFIXES = (*_DRIVERS, ".parquet", ".geoparquet")


def read_layer(
    file: File,
    beside: list[File],
    layer: str | None = None,
    crs: str | None = None,
    encoding: str | None = None,
) -> Table:
    """`beside` holds the rest of a Shapefile. `crs` overrides whatever the file says."""
    if not file.data.startswith(_SIGNATURES.get(file.suffix, b"")):
        raise file.error(f"it is not a {_DRIVERS[file.suffix]} file, despite its name.")
    doubts: tuple[str, ...] = ()
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", RuntimeWarning)
        path = Path(scratch, "layer" + file.suffix)
        stem = file.path[: -len(file.suffix)]
        for part in beside:
            if part.suffix and part.path[: -len(part.suffix)] == stem:
                path.with_suffix(part.suffix).write_bytes(part.data)
        if _DRIVERS.get(file.suffix) == "GeoJSON":
            text, encoding, doubts = decode_with_doubts(file, encoding)
            read_json(file, text)
            path.write_text(text, encoding="utf-8")
        try:
            if file.suffix == ".shp":
                encoding, doubts = _shapefile_encoding(file, path, encoding)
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
    return Table(
        file.path,
        cells,
        "feature",
        facts=(*[f"encoding {encoding}"] * bool(encoding), fact, *dict.fromkeys(facts)),
        doubts=doubts,
    )


def _read(file: File, path: Path, layer: str | None, encoding: str | None) -> pd.DataFrame:
    if file.suffix not in _DRIVERS:
        open_parquet(file)
        return gpd.read_parquet(path)
    options = {"datetime_as_string": True, "force_2d": True, "on_invalid": "ignore"}
    if _DRIVERS[file.suffix] == "GeoJSON":
        return pyogrio.read_dataframe(f"GeoJSON:{path}", DATE_AS_STRING="YES", **options)
    if file.suffix == ".gpkg":
        names = [name for name, geometry in pyogrio.list_layers(path) if geometry]
        if layer not in names and (layer or len(names) != 1):
            hint = suggest(layer or "", names)
            raise file.error(f"set 'layer' to one of its layers: {listing(names)}.{hint}")
        return pyogrio.read_dataframe(path, layer=layer or names[0], **options)
    # Python's names for encodings are not all GDAL's.
    encoding = {"iso8859-1": "ISO-8859-1"}.get(
        str(encoding), encoding and encoding.replace("_", "-")
    )
    return pyogrio.read_dataframe(path, encoding=encoding, **options)


def _shapefile_encoding(
    file: File, path: Path, given: str | None
) -> tuple[str | None, tuple[str, ...]]:
    """None leaves it to the .cpg."""
    if absent := [part for part in (".shx", ".dbf") if not path.with_suffix(part).exists()]:
        raise file.error(f"a Shapefile needs its {' and '.join(absent)} beside it.")
    if given or path.with_suffix(".cpg").exists():
        return given, ()
    raw = pyogrio.read_dataframe(path, encoding="ISO-8859-1", read_geometry=False)
    words = "\n".join(dict.fromkeys(map(str, [*raw.columns, *raw.to_numpy().ravel()])))
    return decode_with_doubts(File(file.path, words.encode("latin-1")))[1:]


def _in_degrees(file: File, geometry: gpd.GeoSeries, crs: str | None) -> tuple[np.ndarray, str]:
    fact = "no CRS, so taken as degrees of WGS84"
    shapes = np.array(geometry.array, dtype=object)
    try:
        if crs:
            geometry = geometry.set_crs(crs, allow_override=True)
        if geometry.crs and geometry.crs.name.lower().startswith(
            "undefined"
        ):  # a GeoPackage's none
            geometry = geometry.set_crs(None, allow_override=True)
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


def to_degrees(path: str, x: pd.Series, y: pd.Series, crs: str) -> tuple[np.ndarray, np.ndarray]:
    """For a plain table. `x` is east and `y` north, whatever order the CRS lists them in."""
    points = gpd.GeoSeries(shapely.points(x.to_numpy(), y.to_numpy())).where(
        (x.notna() & y.notna()).to_numpy()
    )
    moved, _ = _in_degrees(File(path, b""), points, crs)
    return shapely.get_x(moved), shapely.get_y(moved)


def _as_text(value: object) -> str | None:
    if isinstance(value, np.ndarray | list | dict):
        return str(value)
    if pd.isna(value):
        return None
    # GDAL gives whole numbers as floats in a column that has gaps.
    whole = isinstance(value, float) and value.is_integer()
    return (f"{value:.0f}" if whole else str(value).strip()) or None
