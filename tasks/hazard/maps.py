"""A map of one measure, whether it was read or computed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data_contracts.maps import HAZARD_MAP, MEASURES, SCENARIO_MAP
from ...models.arrays import Floats
from ...models.geo.grid import PointCells
from ...models.geo.polygons import Polygons
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES, convert
from ...problems import InputError, Problem, counted, listing
from ..step import Step
from .mesh_map import Cells, Describe, cells_at, cells_of


@dataclass(frozen=True)
class Map:
    name: str
    measure: str
    cells: Cells
    values: Floats

    def at(
        self, step: Step, lon: Floats, lat: Floats, outside_map: str, describe: Describe, noun: str
    ) -> Floats:
        """In a map of depth, an absent cell is dry."""
        if self.measure == "depth_m":
            found = self.cells.containing(lon, lat)
            return np.where(found >= 0, self.values[found], 0.0)
        return self.values[
            cells_at(step, self.name, self.cells, lon, lat, outside_map, describe, noun)
        ]


def load_map(step: Step, name: str, measure: str) -> Map:
    """Cells without the measure have it converted from another, where there is a conversion."""
    table = step.table(name, SCENARIO_MAP if step.upstream[name].kind == "scenario" else HAZARD_MAP)
    present = [other for other in MEASURES if other in table and table[other].notna().any()]
    usable = [
        other for other in present if other == measure or {other, measure} <= set(SHAKING_MEASURES)
    ]
    if not usable:
        message = f"it has {listing(present)}, which can't be converted to {measure}."
        raise InputError(Problem(step.path_of(name), "", message))
    values = pd.Series(np.nan, table.index)
    for other in sorted(usable, key=lambda other: other != measure):
        fresh = values.isna() & table[other].notna()
        values[fresh] = convert(table[other][fresh].to_numpy(), other, measure)
        if other != measure and fresh.any():
            message = (
                f"In {counted(fresh.sum(), 'cell')} of '{name}', {measure} is converted from "
                f"{other}."
            )
            step.note("assumption", "measure_converted", message, fresh.sum())
    if measure == "jma_intensity":
        values = values.clip(lower=0)
    table, values = table[values.notna()], values.dropna()
    if "geometry" in table and table["geometry"].notna().all():
        order = np.argsort(values.to_numpy(), kind="stable")
        return Map(
            name, measure, Polygons(table["geometry"].to_numpy()[order]), values.to_numpy()[order]
        )
    if table.mesh_code.notna().all():
        return Map(name, measure, cells_of(table), values.to_numpy())
    size = table.cell_width_deg.iloc[0], table.cell_height_deg.iloc[0]
    return Map(
        name,
        measure,
        PointCells(table.lon.to_numpy(), table.lat.to_numpy(), size),
        values.to_numpy(),
    )
