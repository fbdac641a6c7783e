"""The dataset elevation."""

import numpy as np
import pandas as pd

from ...data_contracts.hazard.terrain import ELEVATION
from ...ingest.column_options import TABLE_OPTIONS, refuse_settings
from ...ingest.dataset import note_extent
from ...labels import Label, list_of
from ...models.arrays import Floats
from ...models.geometry.earth import GEOD
from ...models.geometry.slopes import block_means, coarse_step_m, slope_deg
from ...models.hazard.nowicki_jessee_2018 import CELL_M, LEAST_SLOPE_DEG
from ...problems import InputError, Problem
from ...readers import units
from ...readers.archives import unpack
from ...readers.files import File
from ...readers.raster import RASTER_SUFFIXES, Band, read_band
from ...steps.step import Step, Tables
from .terrain_kinds import Elevation

_USUAL_NODATA = (-99999, -32768, -32767, -9999, -999, 9999, 32767, 65535)
_LOWEST_M, _HIGHEST_M, _HIGHEST_IN_JAPAN_M = -11_000, 8_900, 3_900
_CLIFF_DEG, _MOST_SHARE_OF_CLIFFS = 60, 0.02
_SAY_UNIT = "Say which unit it has, as in 'units: {elevation_m: ft}'."


def compute(settings: Elevation, step: Step) -> Tables:
    unused = [name for name in TABLE_OPTIONS if name != "units"]
    refuse_settings(settings, step, unused, "a table")
    unit = settings.units.get("elevation_m")
    if set(settings.units) - {"elevation_m"} or (unit and not units.factor(unit, "m")):
        raise InputError(step.problem(("units",), "give a unit of length, for elevation_m alone."))
    files = unpack(step.files)
    if not (rasters := [file for file in files if file.suffix in RASTER_SUFFIXES]):
        message = "elevation is read from GeoTIFF, in files that end in .tif. A GIS can convert it."
        raise InputError(Problem(list_of((file.path for file in files), 3), "", message))
    if others := [file.path for file in files if file.suffix not in RASTER_SUFFIXES]:
        step.note("info", "others_passed_over", f"Not read, being other things: {list_of(others)}.")
    parts = []
    for file in rasters:
        band = read_band(file, settings.crs, settings.nodata)
        parts.append(_blocks(step, file, band, _in_metres(step, file, band, unit)))
    table, paths = pd.concat(parts), list_of((file.path for file in rasters), 2)
    _check_slopes(step, paths, table)
    note_extent(step, table.lon, table.lat)
    return {ELEVATION: table}


def _in_metres(step: Step, file: File, band: Band, unit: str | None) -> Floats:
    if not unit and band.unit and units.factor(band.unit, "m") != 1:
        raise file.error(f"its heights are in '{band.unit}', and not in metres. {_SAY_UNIT}")
    if np.isnan(band.values).all():
        return band.values
    ends = float(np.nanmin(band.values)), float(np.nanmax(band.values))
    for end in ends:
        if end in _USUAL_NODATA or abs(end) > 1e30:
            raise file.error(
                f"it has heights of {end:.9g}, which must stand for no data. Set "
                f"'nodata: {end:.9g}'."
            )
    factor = units.factor(unit or "m", "m") or 1.0
    if ends[0] * factor < _LOWEST_M or ends[1] * factor > _HIGHEST_M:
        raise file.error(
            f"its heights run from {ends[0] * factor:,.0f} to {ends[1] * factor:,.0f}, which "
            f"can't be metres. {_SAY_UNIT} If one end stands for no data, set 'nodata'."
        )
    if factor == 1:
        return band.values
    said = Label(
        "heights_converted",
        "{path}: heights are converted from {unit}, times {factor:g}.",
        path=file.path,
        unit=unit,
        factor=factor,
    )
    step.note("assumption", "heights_converted", said, factor)
    return band.values * np.float32(factor)


def _blocks(step: Step, file: File, band: Band, heights_m: Floats) -> pd.DataFrame:
    """Average the pixels in blocks of about 250 m, and take the slopes between those."""
    middle = np.array(heights_m.shape) / 2
    lon, lat = band.places(middle[0] + np.array([0, 1, 0]), middle[1] + np.array([0, 0, 1]))
    pixel_m = GEOD.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2]
    if not (pixel_m > 0.05).all():
        raise file.error(
            f"in {band.crs_name} its pixels are {pixel_m.min():.2g} m wide. Are its coordinates "
            "degrees? Set 'crs', such as EPSG:6668."
        )
    pixels = np.round(CELL_M / pixel_m).clip(min=1).astype(int)
    if (heights_m.shape <= pixels).any():
        size = " by ".join(f"{side:,.0f} m" for side in heights_m.shape * pixel_m)
        raise file.error(f"it covers {size}, which is too little for slopes between 250 m cells.")
    height_m, row, column = block_means(heights_m, *pixels)
    known = ~np.isnan(height_m)
    lon, lat = np.full((2, *known.shape), np.nan)
    lon[known], lat[known] = band.places(row[known], column[known])
    block_m = pixels * pixel_m
    step.note(
        "info",
        "file_read",
        f"{file.path}: GeoTIFF, CRS {band.crs_name}, pixels of {pixel_m[1]:.3g} m by "
        f"{pixel_m[0]:.3g} m, in {known.sum():,} blocks of {block_m[1]:.0f} m by "
        f"{block_m[0]:.0f} m.",
        known.sum(),
    )
    if block_m.max() > 1.4 * CELL_M:
        said = Label(
            "elevation_coarse",
            "The heights are about {metres:,.0f} m apart. The landslide model expects 250 m, so "
            "slopes are too gentle and landslides too few.",
            metres=round(block_m.max(), -1),
        )
        step.note("warning", "elevation_coarse", said, caveat="assumed")
    _note_steps(step, heights_m)
    # A block's size on the ground changes across a raster in degrees, or in Mercator's metres.
    far = band.places(row[known] + pixels[0], column[known] + pixels[1])
    columns = {"lon": lon, "lat": lat, "elevation_m": height_m}
    columns["slope_deg"] = slope_deg(height_m, lon, lat)
    table = pd.DataFrame({name: values[known] for name, values in columns.items()})
    return table.assign(diagonal_m=GEOD.inv(lon[known], lat[known], *far)[2])


def _note_steps(step: Step, heights_m: Floats) -> None:
    if step_m := coarse_step_m(heights_m):
        said = Label(
            "elevation_steps",
            "The heights rise in steps of about {step_m:.0f} m, so gentle slopes are lost.",
            step_m=step_m,
        )
        step.note("warning", "elevation_steps", said, round(step_m), caveat="assumed")


def _check_slopes(step: Step, paths: str, table: pd.DataFrame) -> None:
    """A unit that the file doesn't declare shows only in what the heights imply."""
    if table.empty:
        raise InputError(Problem(paths, "", "it has no data."))
    if (share := (table.slope_deg > _CLIFF_DEG).mean()) > _MOST_SHARE_OF_CLIFFS:
        message = (
            f"{share:.0%} of it is steeper than {_CLIFF_DEG}°, so its heights can't be metres. "
            f"{_SAY_UNIT} If some value stands for no data, set 'nodata'."
        )
        raise InputError(Problem(paths, "", message))
    in_japan = table.lon.between(123, 154) & table.lat.between(20, 46)
    if (highest_m := table.elevation_m[in_japan].max()) > _HIGHEST_IN_JAPAN_M:
        said = Label(
            "elevation_too_high",
            "{paths} reaches {metres:,.0f} m, which is above Mount Fuji. If its heights are not in "
            "metres, slopes are too steep. 'units' converts them.",
            paths=paths,
            metres=highest_m,
        )
        step.note("warning", "elevation_too_high", said, highest_m, caveat="assumed")
    if table.slope_deg.max() < LEAST_SLOPE_DEG:
        said = Label(
            "elevation_level",
            "No slope of {paths} reaches 2°, so none of it can slide. Are its heights in metres?",
            paths=paths,
        )
        step.note("warning", "elevation_level", said, caveat="assumed")
