"""Read GeoTIFF, as a row for each cell that has data or as an array."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj
import shapely

from ..models.arrays import Floats
from ..problems import OperationError
from .files import File
from .layout import Table
from .library_warnings import caught_warnings
from .limits import MOST_CELLS, MOST_ROWS

RASTER_SUFFIXES = (".tif", ".tiff")
_MOST_OUTLINES = 5_000_000


@dataclass(frozen=True)
class Band:
    """A raster's values by row and column, with NaN for no data."""

    values: Floats
    unit: str | None
    crs_name: str
    move: Any  # from column and row to the CRS
    to_degrees: pyproj.Transformer

    def places(self, row: Floats, column: Floats) -> tuple[Floats, Floats]:
        """Return the longitude and latitude of positions, which count pixels from the corner."""
        a, b, c, d, e, f = self.move[:6]
        return self.to_degrees.transform(c + a * column + b * row, f + d * column + e * row)


def read_raster(file: File, crs: str | None) -> tuple[Table, tuple[float, float] | None]:
    """Cells on a grid of WGS84 come as centres, with their size. Any others come as outlines."""
    with _opened(file) as opened:
        return _cells(file, opened, crs)


def read_band(file: File, crs: str | None, nodata: float | None) -> Band:
    """Read a raster of one quantity as it lies. It must have a coordinate system."""
    with _opened(file) as opened:
        if opened.count - (opened.colorinterp[-1].name == "alpha") != 1:
            raise file.error(f"it has {opened.count} bands, and must have one.")
        system = pyproj.CRS(crs or opened.crs.to_wkt()) if crs or opened.crs else None
        if system is None or not (system.is_geographic or system.is_projected):
            raise file.error(
                "it has no coordinate system (CRS). Set 'crs', such as EPSG:6668 for degrees or "
                "EPSG:6677 for the plane of Tokyo."
            )
        if system.is_geographic and (np.abs(opened.bounds) > [361, 91, 361, 91]).any():
            raise file.error(f"its coordinates are not the degrees of {system.name}. Set 'crs'.")
        values = opened.read(1, out_dtype="float32")
        values[(opened.read_masks(1) == 0) | np.isinf(values)] = np.nan
        if nodata is not None:
            values[np.isclose(values, np.float32(nodata), rtol=1e-6, atol=0)] = np.nan
        values *= opened.scales[0]
        values += opened.offsets[0]
        upward = (axis.unit_name for axis in system.axis_info if axis.direction == "up")
        unit = opened.units[0] or opened.tags(1).get("units") or next(upward, None)
        to_degrees = pyproj.Transformer.from_crs(system.to_2d(), 4326, always_xy=True)
        return Band(values, unit, system.name, opened.transform, to_degrees)


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    try:
        import rasterio
    except ImportError as error:
        raise OperationError("GeoTIFF needs an extra: pip install rasterio") from error
    try:  # Other drivers can point to other files.
        with (
            caught_warnings(),
            rasterio.MemoryFile(file.data) as memory,
            memory.open(driver="GTiff") as opened,
        ):
            if opened.width * opened.height * opened.count > MOST_CELLS:
                raise file.error(f"it has more than {MOST_CELLS:,} cells.")
            if opened.transform.is_identity:
                raise file.error("it does not say where it is. A world file beside it is not read.")
            if opened.colorinterp[0].name in ("red", "palette"):
                raise file.error("it is a picture of a map, in colours, and has no values.")
            yield opened
    except (rasterio.errors.RasterioError, pyproj.exceptions.ProjError, ValueError) as error:
        cause = str(error.__cause__ or error).rpartition(": ")[2]
        raise file.error(f"it can't be read as a GeoTIFF ({cause}). Is it cut short?") from error


def _cells(file: File, opened: Any, crs: str | None) -> tuple[Table, tuple[float, float] | None]:
    move = opened.transform
    bands = np.ma.masked_invalid(opened.read(masked=True), copy=False)
    present = ~np.ma.getmaskarray(bands).all(axis=0)
    if present.sum() > MOST_ROWS:
        raise file.error(f"it has more than {MOST_ROWS:,} cells with data.")
    row, column = np.nonzero(present)
    cells = pd.DataFrame(index=row * opened.width + column + 1)
    for at, band in enumerate(bands):
        values, unit = band[row, column], opened.units[at] or opened.tags(at + 1).get("units")
        if (opened.scales[at], opened.offsets[at]) != (1, 0):
            values = values.astype(float) * opened.scales[at] + opened.offsets[at]
        name = opened.descriptions[at]
        if not name or opened.descriptions.count(name) > 1:
            name = f"band_{at + 1}"
        cells[f"{name} ({unit})" if unit else name] = _as_text(values)

    given = crs or (opened.crs and opened.crs.to_wkt())
    if not given and (np.abs(opened.bounds) > [360, 90, 360, 90]).any():
        raise file.error("it has no CRS, and its coordinates are not degrees. Set 'crs'.")
    system = pyproj.CRS(given or 4326)
    to_degrees = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
    facts = f"CRS {system.name}" if given else "no CRS, so taken as degrees of WGS84"
    table = Table(
        file.path,
        cells,
        "cell",
        facts=("GeoTIFF", facts, f"{(~present).sum():,} cells with no data"),
    )
    if (
        move.is_rectilinear
        and not move.b
        and np.allclose(to_degrees.transform(move.c, move.f), (move.c, move.f), rtol=0, atol=1e-7)
    ):
        cells["lon"], cells["lat"] = (
            _as_text(move.c + move.a * (column + 0.5)),
            _as_text(move.f + move.e * (row + 0.5)),
        )
        return table, (abs(move.a), abs(move.e))
    if len(cells) > _MOST_OUTLINES:
        raise file.error(f"it has over {_MOST_OUTLINES:,} cells. Reproject it to degrees of WGS84.")
    x, y = column[:, None] + [0, 1, 1, 0], row[:, None] + [0, 0, 1, 1]
    corners = to_degrees.transform(
        move.c + move.a * x + move.b * y, move.f + move.d * x + move.e * y
    )
    cells["geometry"] = pd.Series(
        shapely.polygons(np.stack(corners, axis=-1)), cells.index, dtype=object
    )
    return table, None


def _as_text(values: Any) -> Any:
    plain = pa.array(np.ma.getdata(values), mask=np.ma.getmaskarray(values))
    return pd.array(plain.cast(pa.large_string()), "str")
