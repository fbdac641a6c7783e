"""The dataset hazard_map."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.columns import MEASURES
from ...data_contracts.contract import Rule
from ...data_contracts.hazard.maps import HAZARD_MAP
from ...ingest.dataset import ingest
from ...ingest.geometry import IN_DEGREES
from ...ingest.reading import read_files
from ...labels import how_many, list_of
from ...models.geometry.grid import spacing
from ...problems import InputError, Problem, suggest
from ...readers.archives import unpack
from ...readers.files import File
from ...readers.jshis.maps import TITLE, is_conditional, read_scenario, with_our_names
from ...readers.layer import LAYER_SUFFIXES
from ...readers.layout import Table
from ...readers.raster import RASTER_SUFFIXES, read_raster
from ...readers.shakemap import is_uncertainty, read_shakemap
from ...steps.step import Step, Tables
from .cells import repaired, shapes_of, with_mesh_sizes
from .kinds import HazardMap

_IS_POLYGON = Rule(
    "geometry must be a polygon or a point",
    ("geometry",),
    lambda f: pd.Series(
        ~np.isin(shapely.get_dimensions(f["geometry"].to_numpy()), (-1, 2)), f.index
    ),
)


def compute(settings: HazardMap, step: Step) -> Tables:
    stated: list[tuple[float, float]] = []  # sizes of cell
    files = unpack(step.files)
    beside = [file for file in files if file.suffix == ".xml" and is_uncertainty(file)]
    uncertainty = beside[0] if len(beside) == 1 < len(files) else None
    step = replace(step, files=[file for file in files if file is not uncertainty])

    def special(file: File) -> list[Table] | None:
        if file.suffix not in (".xml", *RASTER_SUFFIXES):
            found = read_scenario(file)
            return [found] if found else None
        table, size = (
            read_shakemap(file, uncertainty)
            if file.suffix == ".xml"
            else read_raster(file, settings.crs)
        )
        stated.extend([size] if size else [])
        return [table]

    tables = read_files(
        step, settings, special, tables_too=True, also=(".xml", *RASTER_SUFFIXES, *LAYER_SUFFIXES)
    )
    if any(map(is_conditional, tables)):
        message = (
            "A conditional map is taken at its mean intensity, AVE_SI. The scatter about that is "
            "left out, which understates the chance of the strongest shaking."
        )
        step.note("assumption", "conditional_mean", message, caveat="left_out")
    tables = [table if settings.columns else with_our_names(table) for table in tables]
    drawn = any("geometry" in table.cells for table in tables)
    paths = list_of((table.path for table in tables), 2)
    headers = [header for table in tables for header in table.cells]

    def prepare(frame: pd.DataFrame) -> pd.DataFrame:
        problems = [
            Problem(
                paths,
                "header",
                f"there is no column of {what}: {list_of(names)}. It has {list_of(headers)}."
                f"{next(filter(None, (suggest(name, headers) for name in names)), '')} Name yours "
                "with 'columns'.",
            )
            for what, names in (
                ("place", ("mesh_code", "lon", "lat")),
                ("intensity or depth", MEASURES),
            )
            if not any(name in frame.attrs["given"] for name in names)
            and not (drawn and what == "place")
        ]
        if problems:
            raise InputError(*problems)
        frame = _placed(frame, step) if drawn else frame
        known_m = 250 if all(TITLE in table.facts for table in tables) else None
        return (
            with_mesh_sizes(frame, settings, step, known_m)
            if frame.mesh_code.notna().any()
            else frame
        )

    cells = ingest(step, settings, HAZARD_MAP, tables, prepare, (*IN_DEGREES, _IS_POLYGON) * drawn)
    if settings.absent_intensity is not None and cells.mesh_code.isna().all():
        raise InputError(step.problem(("absent_intensity",), "it is for a map by mesh code."))
    if cells.mesh_code.notna().any() or cells["geometry"].notna().any():
        return {HAZARD_MAP: cells}
    if stated and not np.allclose(stated, stated[0], rtol=1e-3):
        raise InputError(Problem(paths, "", "their cells differ in size, so they are not one map."))
    size = settings.cell_size_deg or (
        stated[0] if stated else (spacing(cells.lon.to_numpy()), spacing(cells.lat.to_numpy()))
    )
    if None in size:
        message = (
            f"the {how_many(len(cells), 'point')} of {paths} don't show a regular grid. Give the "
            "size of the cell about each as [degrees of longitude, degrees of latitude]."
        )
        raise InputError(step.problem(("cell_size_deg",), message))
    step.note(
        "info", "grid_size", f"Cells of {size[0]:.6g}° by {size[1]:.6g}°, centred on the points."
    )
    return {HAZARD_MAP: cells.assign(cell_width_deg=size[0], cell_height_deg=size[1])}


def _placed(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    """A point is a cell's centre, and a polygon is the cell itself, whatever else its row says."""
    shapes = shapes_of(frame)
    point, area = shapely.get_type_id(shapes) == 0, shapely.get_dimensions(shapes) == 2
    frame.loc[point, ["lon", "lat"]] = shapely.get_coordinates(shapes[point])
    frame.loc[area, ["mesh_code", "lon", "lat"]] = None
    shapes[point] = None
    shapes = repaired(shapes, step)
    if area.any():
        step.note(
            "assumption", "polygons_overlap", "Where polygons overlap, the greatest value holds."
        )
    return frame.assign(geometry=shapes)
