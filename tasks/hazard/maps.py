"""A map of one measure, whether it was read or computed."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from ...data_contracts.hazard.maps import HAZARD_MAP, SCENARIO_MAP, SCENARIO_RUPTURE
from ...labels import Label, how_many, phrase, term
from ...models.arrays import Bools, Floats, Ints
from ...models.geometry import mesh
from ...models.hazard.midorikawa_1999 import convert
from ...readers.times import parse_time
from ...steps.step import Step
from .cells import Cells, cell_values
from .kinds import HazardMap, Scenario
from .mesh_map import Describe, cells_at, some_of
from .options import OnMaps
from .scenario import with_own_shaking

SIGMAS = ["sigma_log10", "pga_sigma_log10"]
_SHORE_KM = 1.0  # a road by the sea may miss the cells of the land


@dataclass(frozen=True)
class Map:
    name: str
    measure: str
    cells: Cells
    values: Floats
    sigmas: pd.DataFrame  # by cell, the map's own, of `SIGMAS`
    absent: float | None = None  # the value of a cell that it lacks

    def at(
        self, step: Step, lon: Floats, lat: Floats, on_maps: OnMaps, describe: Describe, noun: str
    ) -> Floats:
        """In a map of depth, an absent cell is dry."""
        if self.measure == "depth_m":
            return self.values_of(self.cells.containing(lon, lat))
        rows = self.rows_at(step, lon, lat, on_maps, describe, noun)
        if (own := self._computed(step, rows, lon, lat)) is None:
            return self.values_of(rows)
        return cell_values(own, self.measure, self.name)[1].to_numpy()

    def sigmas_at(
        self, step: Step, lon: Floats, lat: Floats, on_maps: OnMaps, describe: Describe, noun: str
    ) -> pd.DataFrame:
        """By place. They are missing in a cell that is absent."""
        rows = self.rows_at(step, lon, lat, on_maps, describe, noun)
        if (own := self._computed(step, rows, lon, lat)) is None:
            return self.sigmas.reset_index(drop=True).reindex(rows)
        return own.reindex(columns=SIGMAS).astype(float)

    def _computed(self, step: Step, rows: Ints, lon: Floats, lat: Floats) -> pd.DataFrame | None:
        """A scenario's row for each place, if any of them is off its cells."""
        is_scenario = step.upstream[self.name].kind == "scenario"
        if not is_scenario or (self.cells.containing(lon, lat) >= 0).all():
            return None
        nearest = _table(step, self.name).iloc[rows]
        return with_own_shaking(step, self.name, self.cells, nearest, lon, lat)

    def values_of(self, rows: Ints) -> Floats:
        return np.where(rows >= 0, self.values[rows], self.absent or 0.0)

    def rows_at(
        self, step: Step, lon: Floats, lat: Floats, on_maps: OnMaps, describe: Describe, noun: str
    ) -> Ints:
        """Each place's cell, or −1 for one that is absent."""
        rows, listed = np.full(len(lon), -1), ~self._is_absent(lon, lat)
        if not listed.all():
            message = Label(
                "absent_cells",
                "{count:,} of {total} are in cells that '{name}' lacks, and are given its "
                "'absent_intensity'.",
                count=(~listed).sum(),
                total=how_many(len(lon), noun),
                name=self.name,
                noun=phrase(noun),
            )
            step.note("assumption", "absent_cells", message, (~listed).sum())
        where = lon[listed], lat[listed], on_maps, some_of(describe, listed), noun
        rows[listed] = cells_at(step, self.name, self.cells, *where)
        return rows

    def covers(self, lon: Floats, lat: Floats, on_maps: OnMaps) -> Bools:
        """Whether `at` has a value for each place."""
        found = (self.cells.containing(lon, lat) >= 0) | self._is_absent(lon, lat)
        if on_maps.outside_map == "nearest" and not found.all():
            away_km = self.cells.nearest(lon[~found], lat[~found])[1]
            found[~found] = away_km <= on_maps.nearest_within_km
        return found

    def near(self, lon: Floats, lat: Floats) -> tuple[Floats, Bools]:
        """Each place's value, from the nearest cell if need be, and whether it is on the map."""
        rows, absent = self.cells.containing(lon, lat), self._is_absent(lon, lat)
        on_map = (rows >= 0) | absent
        if not on_map.all():
            rows[~on_map], away_km = self.cells.nearest(lon[~on_map], lat[~on_map])
            on_map[~on_map] = away_km <= _SHORE_KM
        return self.values_of(rows), on_map

    def _is_absent(self, lon: Floats, lat: Floats) -> Bools:
        """A file may have been cut to some squares, and then says nothing of the rest."""
        if self.absent is None or not isinstance(self.cells, mesh.Cells):
            return np.zeros(len(lon), bool)
        return self.cells.in_its_squares(lon, lat) & (self.cells.containing(lon, lat) < 0)


def load_map(step: Step, name: str, measure: str) -> Map:
    """Cells without the measure have it converted from another, where there is a conversion."""
    table = _table(step, name)
    cells, values, converted = cell_values(table, measure, step.path_of(name))
    for other, count in converted.items():
        message = Label(
            "cells_converted",
            "In {count} of '{name}', {measure} is converted from {given}.",
            count=how_many(count, "cell"),
            name=name,
            measure=term(measure),
            given=term(other),
        )
        step.note("assumption", "measure_converted", message, count)
    absent = getattr(step.upstream[name].settings, "absent_intensity", None)
    if absent is not None and measure != "depth_m":
        absent = float(convert(np.array(absent), "jma_intensity", measure))
    sigmas = table.reindex(values.index, columns=SIGMAS).astype(float)
    return Map(
        name, measure, cells, values.to_numpy(), sigmas, None if measure == "depth_m" else absent
    )


def has_own_scatter(step: Step, name: str | None) -> bool:
    if name not in step.upstream:
        return False
    assert name
    if isinstance(settings := step.upstream[name].settings, Scenario):
        return settings.variability is not None
    return bool(_table(step, name).reindex(columns=SIGMAS).notna().any(axis=None))


def is_real(step: Step, name: str | None) -> bool:
    """Whether it is the map of an earthquake that has happened."""
    settings = step.upstream[name].settings if name else None
    return any(getattr(settings, key, None) for key in ("readings", "occurred_at"))


def occurred_at(step: Step, name: str) -> datetime | None:
    """In UTC."""
    if isinstance(settings := step.upstream[name].settings, HazardMap):
        return parse_time(settings.occurred_at or "", step.study["time_zone"])
    return next(iter(step.table(name, SCENARIO_RUPTURE).occurred_at.dropna()), None)


def _table(step: Step, name: str) -> pd.DataFrame:
    return step.table(name, SCENARIO_MAP if step.upstream[name].kind == "scenario" else HAZARD_MAP)
