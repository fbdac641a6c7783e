"""A map of one measure, whether it was read or computed."""

from dataclasses import dataclass

import numpy as np

from ...data_contracts.hazard.maps import HAZARD_MAP, SCENARIO_MAP
from ...models.arrays import Bools, Floats
from ...problems import counted
from ...steps.step import Step
from .cells import Cells, cell_values
from .mesh_map import Describe, cells_at
from .options import OnMaps


@dataclass(frozen=True)
class Map:
    name: str
    measure: str
    cells: Cells
    values: Floats

    def at(
        self, step: Step, lon: Floats, lat: Floats, on_maps: OnMaps, describe: Describe, noun: str
    ) -> Floats:
        """In a map of depth, an absent cell is dry."""
        if self.measure == "depth_m":
            found = self.cells.containing(lon, lat)
            return np.where(found >= 0, self.values[found], 0.0)
        return self.values[cells_at(step, self.name, self.cells, lon, lat, on_maps, describe, noun)]

    def covers(self, lon: Floats, lat: Floats, on_maps: OnMaps) -> Bools:
        """Whether `at` has a value for each place."""
        found = self.cells.containing(lon, lat) >= 0
        if on_maps.outside_map == "nearest" and not found.all():
            away_km = self.cells.nearest(lon[~found], lat[~found])[1]
            found[~found] = away_km <= on_maps.nearest_within_km
        return found


def load_map(step: Step, name: str, measure: str) -> Map:
    """Cells without the measure have it converted from another, where there is a conversion."""
    table = step.table(name, SCENARIO_MAP if step.upstream[name].kind == "scenario" else HAZARD_MAP)
    cells, values, converted = cell_values(table, measure, step.path_of(name))
    for other, count in converted.items():
        message = f"In {counted(count, 'cell')} of '{name}', {measure} is converted from {other}."
        step.note("assumption", "measure_converted", message, count)
    return Map(name, measure, cells, values)
