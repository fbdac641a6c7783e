"""A map's table as cells that places can be looked up in."""

import numpy as np
import pandas as pd

from ...data_contracts.columns import MEASURES
from ...models.geometry import mesh
from ...models.geometry.grid import PointCells
from ...models.geometry.polygons import Polygons
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES, convert
from ...problems import InputError, Problem, listing

Cells = mesh.Cells | PointCells | Polygons


def cells_of(table: pd.DataFrame) -> mesh.Cells:
    return mesh.decode(table.mesh_code.array, table.mesh_size_m.to_numpy(int))


def cell_values(
    table: pd.DataFrame, measure: str, path: str
) -> tuple[Cells, pd.Series, dict[str, int]]:
    """The cells, their values by row of the table, and how many came from each other measure."""
    present = [other for other in MEASURES if other in table and table[other].notna().any()]
    usable = [
        other for other in present if other == measure or {other, measure} <= set(SHAKING_MEASURES)
    ]
    if not usable:
        message = f"it has {listing(present)}, which can't be converted to {measure}."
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
