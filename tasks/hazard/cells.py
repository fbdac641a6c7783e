"""Size a map's cells as it is read, and turn its table into cells that hold places."""

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.columns import MEASURES
from ...ingest.dataset import note_extent
from ...labels import how_many, list_of
from ...models.arrays import Objects
from ...models.geometry import mesh
from ...models.geometry.grid import PointCells, Polygons
from ...models.geometry.slopes import Blocks
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES, convert
from ...problems import InputError, Problem
from ...steps.datasets import MeshDataset
from ...steps.step import Step

Cells = mesh.Cells | PointCells | Polygons | Blocks


def cells_of(table: pd.DataFrame) -> mesh.Cells:
    return mesh.decode(table.mesh_code.array, table.mesh_size_m.to_numpy(int))


def cell_values(
    table: pd.DataFrame, measure: str, path: str
) -> tuple[Cells, pd.Series, dict[str, int]]:
    """Return the cells, their values by row, and how many were converted from each measure."""
    present = [other for other in MEASURES if other in table and table[other].notna().any()]
    usable = [
        other for other in present if other == measure or {other, measure} <= set(SHAKING_MEASURES)
    ]
    if not usable:
        message = f"it has {list_of(present)}, which can't be converted to {measure}."
        raise InputError(Problem(path, "", message))
    values, converted = pd.Series(np.nan, table.index), {}
    for other in sorted(usable, key=lambda other: other != measure):
        fresh = values.isna() & table[other].notna()
        values[fresh] = convert(table[other][fresh].to_numpy(), other, measure)
        if other != measure and fresh.any():
            converted[other] = int(fresh.sum())
    if measure == "jma_intensity":
        values = values.clip(lower=0)
    table, known = table[values.notna()], values.dropna()
    if "geometry" in table and table["geometry"].notna().all():
        order = np.argsort(known.to_numpy(), kind="stable")
        return Polygons(table["geometry"].to_numpy()[order]), known.iloc[order], converted
    if table.mesh_code.notna().all():
        return cells_of(table), known, converted
    size = table.cell_width_deg.iloc[0], table.cell_height_deg.iloc[0]
    return PointCells(table.lon.to_numpy(), table.lat.to_numpy(), size), known, converted


def with_mesh_sizes(
    frame: pd.DataFrame, settings: MeshDataset, step: Step, known_m: int | None = None
) -> pd.DataFrame:
    """Add `mesh_size_m`, which is 0 for a code that names no cell."""
    codes = frame.mesh_code.fillna("").array
    ten_digit_m = settings.mesh_size_m or known_m or mesh.ten_digit_size_m(codes)
    if ten_digit_m is None:
        message = (
            f"the ten-digit mesh codes of {list_of(frame['_file'].unique(), 2)} could be 250 m or "
            "100 m cells. Set 'mesh_size_m' to 250 or 100."
        )
        raise InputError(step.problem(("mesh_size_m",), message))
    cells = mesh.decode(codes, ten_digit_m)
    sizes_m = cells.size_m
    if sizes_m.any():
        note_extent(step, *cells.extremes().centres())
    step.note("info", "mesh_size", f"Cells of {list_of(np.unique(sizes_m[sizes_m > 0]))} m.")
    return frame.assign(mesh_size_m=sizes_m)


def shapes_of(frame: pd.DataFrame) -> Objects:
    """Return a copy of the rows' shapes, with None for any that is missing."""
    shapes = frame["geometry"]
    return shapes.astype(object).where(shapes.notna(), None).to_numpy(copy=True)


def repaired(shapes: Objects, step: Step) -> Objects:
    area = shapely.get_dimensions(shapes) == 2
    if (broken := area & ~shapely.is_valid(shapes) & np.isfinite(shapely.area(shapes))).any():
        shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
        message = f"{how_many(broken.sum(), 'polygon')} repaired."
        step.note("info", "polygons_repaired", message, broken.sum())
    return shapes
