"""Read GIS layers through GDAL, and bring their geometry to degrees of WGS84."""

import codecs
import re
import tempfile
from fnmatch import fnmatchcase
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from pyproj.exceptions import ProjError

from ..labels import list_of
from ..problems import suggest
from .cells import as_text
from .files import File
from .layout import Table
from .library_warnings import caught_warnings
from .table import open_parquet
from .text import composed, decode_with_doubts, read_json

# Naming the driver stops GDAL from guessing at a format that can point to other files or hosts.
_DRIVERS = {
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".gpkg": "GPKG",
    ".shp": "ESRI Shapefile",
    ".fgb": "FlatGeobuf",
}
_SIGNATURES = {".gpkg": b"SQLite format 3", ".fgb": b"fgb", ".shp": b"\0\0\x27\x0a"}
_OPTIONS = {"datetime_as_string": True, "force_2d": True, "on_invalid": "ignore"}
_LANGUAGE_AT, _JAPANESE = 29, b"\x13"  # in a .dbf. Programs set other values whatever the text is
_CODE_PAGES = {"65001": "utf-8", "20932": "euc_jp", "51932": "euc_jp", "28591": "iso8859-1"}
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
    with tempfile.TemporaryDirectory() as scratch, caught_warnings() as raised:
        path = Path(scratch, "layer" + file.suffix)
        stem = file.path[: -len(file.suffix)]
        named = [(p.path[: -len(p.suffix)], p) for p in beside if p.suffix]
        parts = {p.suffix: p.data for part_stem, p in named if part_stem.lower() == stem.lower()}
        parts |= {p.suffix: p.data for part_stem, p in named if part_stem == stem}
        cpg = parts.pop(".cpg", b"")  # kept from GDAL, which knows too few of its names
        for suffix, data in parts.items():
            path.with_suffix(suffix).write_bytes(data)
        if _DRIVERS.get(file.suffix) == "GeoJSON":
            text, encoding, doubts = decode_with_doubts(file, encoding)
            read_json(file, text)
            path.write_text(text, encoding="utf-8")
        try:
            if file.suffix == ".shp":
                frame, encoding, doubts = _read_shapefile(file, path, cpg, encoding)
            else:
                frame = _read(file, path, layer)
        except (DataSourceError, DataLayerError, ValueError, OSError) as error:
            cause = str(error).replace(str(path), file.name).replace(scratch, "").split(";")[0]
            raise file.error(f"it can't be read as a GIS layer: {cause}") from error
    if not isinstance(frame, gpd.GeoDataFrame):
        raise file.error("it has no geometry.")

    facts = [f"GDAL says: {warning}" for warning in raised if type(warning) is RuntimeWarning]
    geometry, crs_name = _in_degrees(file, frame.geometry, crs)
    fact = f"CRS {crs_name}" if crs_name else "no CRS, so taken as degrees of WGS84"
    index = np.arange(1, len(frame) + 1)
    attributes = frame.drop(columns=frame.geometry.name)
    cells = pd.DataFrame(
        {name: list(map(as_text, attributes[name])) for name in attributes}, index, dtype="str"
    )
    cells["geometry"] = pd.Series(geometry, index, dtype=object)
    return Table(
        file.path,
        cells,
        "feature",
        facts=(*[f"encoding {encoding}"] * bool(encoding), fact, *dict.fromkeys(facts)),
        doubts=doubts,
        encoding=encoding,
        crs_name=crs_name,
    )


def is_named(file: File, layer: str) -> bool:
    """Say whether `layer` is the file's stem or name, after any of its folders. * is any text."""
    path, pattern = f"/{file.path}".casefold(), composed(layer).casefold().replace("[", "[[]")
    names = (path, path.removesuffix(file.suffix))
    return any(fnmatchcase(composed(name), f"*/{pattern}") for name in names)


def inner_layers(file: File) -> list[str]:
    """Name the layers of a GeoPackage. Any other file has none."""
    if file.suffix != ".gpkg" or not file.data.startswith(_SIGNATURES[".gpkg"]):
        return []
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "layer.gpkg")).write_bytes(file.data)
        try:
            return _layers(path)
        except (DataSourceError, DataLayerError) as error:
            raise file.error("it can't be read as a GeoPackage. Is it cut short?") from error


def _layers(path: Path) -> list[str]:
    return [name for name, geometry in pyogrio.list_layers(path) if geometry]


def _read(file: File, path: Path, layer: str | None) -> pd.DataFrame:
    if file.suffix not in _DRIVERS:
        open_parquet(file)
        return gpd.read_parquet(path)
    if _DRIVERS[file.suffix] == "GeoJSON":
        return pyogrio.read_dataframe(f"GeoJSON:{path}", DATE_AS_STRING="YES", **_OPTIONS)
    if file.suffix != ".gpkg":
        return pyogrio.read_dataframe(path, **_OPTIONS)
    names = _layers(path)
    if layer not in names and (len(names) != 1 or (layer and not is_named(file, layer))):
        hint = suggest(layer or "", names)
        raise file.error(f"set 'layer' to one of its layers: {list_of(names)}.{hint}")
    return pyogrio.read_dataframe(path, layer=layer if layer in names else names[0], **_OPTIONS)


def _read_shapefile(
    file: File, path: Path, cpg: bytes, given: str | None
) -> tuple[pd.DataFrame, str | None, tuple[str, ...]]:
    """Latin-1 hands over the attributes' bytes as they are, for us to decode."""
    if absent := [part for part in (".shx", ".dbf") if not path.with_suffix(part).exists()]:
        raise file.error(f"a Shapefile needs its {' and '.join(absent)} beside it.")
    frame = pyogrio.read_dataframe(path, encoding="ISO-8859-1", **_OPTIONS)
    columns = {name: frame[name].dropna().unique() for name in frame if name != "geometry"}
    every = (word for name, words in columns.items() for word in (*words, name))
    raw = {w: w.encode("latin-1") for w in every if isinstance(w, str) and not w.isascii()}
    dbf = path.with_suffix(".dbf").read_bytes()
    encoding = (_codec(given) or given) if given else _declared(cpg, dbf)
    doubts: tuple[str, ...] = ()
    if raw and not encoding:
        _, encoding, doubts = decode_with_doubts(File(file.path, b"\n".join(raw.values())))
    try:  # A field's width may cut its last character in two, and this drops that part.
        decoder = codecs.getincrementaldecoder(encoding or "ascii")
        decoded = {word: composed(decoder().decode(data)) for word, data in raw.items()}
    except UnicodeError:
        message = f"its attributes are not valid {encoding}. Set 'encoding' to their own."
        raise file.error(message) from None
    for name, words in columns.items():
        if not decoded.keys().isdisjoint(words):
            frame[name] = frame[name].map({word: decoded.get(word, word) for word in words})
    frame = frame.rename(columns=decoded)
    if frame.columns.has_duplicates:
        raise file.error(f"two fields are named '{frame.columns[frame.columns.duplicated()][0]}'.")
    return frame, encoding, doubts


def _declared(cpg: bytes, dbf: bytes) -> str | None:
    """Programs declare a Western code page whatever the text is, so that says nothing."""
    label = re.sub(rb"[^ -~]", b"", cpg[:100]).decode().strip()
    if not label and dbf[_LANGUAGE_AT:].startswith(_JAPANESE):
        return "cp932"
    name = _codec(label)
    return None if name in ("cp1252", "iso8859-1") else name


def _codec(label: str) -> str | None:
    """Esri writes a code page as 932, ANSI 932 or OEM 932, and ISO 8859-1 as 88591."""
    label = re.sub(r"^(ansi|oem|cp|ms|windows)[ _-]*(?=\d+$)", "", label.lower())
    # What is called Shift_JIS is Windows' extension of it, which alone has ① and 髙.
    if re.fullmatch(r"(x-)?s(hift)?[ _-]?jis(-win)?|windows-31j", label):
        return "cp932"
    label = re.sub(r"^8859-?(?=\d)", "iso8859-", _CODE_PAGES.get(label, label))
    try:
        name = codecs.lookup(f"cp{label}" if label.isdigit() else label).name
        return name if b"A".decode(name) == "A" else None
    except (LookupError, ValueError):
        return None


def _in_degrees(file: File, geometry: gpd.GeoSeries, crs: str | None) -> tuple[np.ndarray, str]:
    """Return the shapes in WGS84, and the name of the CRS that they were in, if any."""
    shapes = np.array(geometry.array, dtype=object)
    try:
        if crs:
            geometry = geometry.set_crs(crs, allow_override=True)
        if geometry.crs and geometry.crs.name.lower().startswith(
            "undefined"
        ):  # a GeoPackage's none
            geometry = geometry.set_crs(None, allow_override=True)
        if geometry.crs:
            # Degrees past the poles are left alone, to be reported as they were written.
            beyond = np.abs(geometry.bounds.to_numpy()) > [360, 90, 360, 90]
            kept = beyond.any(axis=1) & geometry.crs.is_geographic
            shapes = np.where(kept, shapes, np.array(geometry.to_crs(4326).array, dtype=object))
    except ProjError as error:
        raise file.error(f"its CRS can't be used: {error}") from error
    shapes[shapely.is_empty(shapes)] = None
    return shapely.force_2d(shapes), geometry.crs.name if geometry.crs else ""


def is_geographic(crs: str) -> bool:
    """Say whether a CRS is in degrees. One that is unknown is refused where it is used."""
    try:
        return CRS(crs).is_geographic
    except ProjError:
        return False


def to_degrees(path: str, x: pd.Series, y: pd.Series, crs: str) -> tuple[np.ndarray, np.ndarray]:
    """Convert a table's coordinates. `x` is east and `y` north, whatever the CRS's own order."""
    points = gpd.GeoSeries(shapely.points(x.to_numpy(), y.to_numpy())).where(
        (x.notna() & y.notna()).to_numpy()
    )
    moved, _ = _in_degrees(File(path, b""), points, crs)
    return shapely.get_x(moved), shapely.get_y(moved)
