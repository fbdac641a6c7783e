"""Look places up in maps of shaking, flooding and ground."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from ...data_contracts.hazard.maps import HAZARD_MAP, SCENARIO_MAP, SCENARIO_RUPTURE
from ...data_contracts.hazard.sources import SITE_AMPLIFICATION
from ...labels import Label, how_many, list_of, phrase, term
from ...models.arrays import Bools, Floats, Ints, Objects
from ...models.geometry import mesh
from ...models.hazard.midorikawa_1999 import convert
from ...problems import InputError, Problem
from ...readers.times import parse_time
from ...steps.step import Step
from .cells import Cells, cell_values, cells_of
from .kinds import HazardMap, Scenario
from .options import OnMaps
from .scenario import with_own_shaking

# From a choice among some places, to each file that has any of them and the words for those.
Describe = Callable[[Bools], list[tuple[str, str]]]
SIGMAS = ["sigma_log10", "pga_sigma_log10"]
_SHORE_KM = 1.0  # a road by the sea may miss the cells of the land


@dataclass(frozen=True)
class Places:
    """Where a subject's units are, and the shaking that their curves ask for."""

    lon: Floats
    lat: Floats
    describe: Describe  # names some of them, for a message
    noun: str
    measure: str | Objects = "pgv_cm_s"  # of their curves: one for all, or one for each
    map_measure: str | None = None  # in which to read a map, if not in that
    on_bedrock: bool = False  # for units with a model of their own soil, which take PGA there
    first_of_line: Ints | None = None  # if they lie in order along lines; and then their count
    amplification: Floats | None = None  # their own, where it is a number, in place of `ground`
    stated_pgv_cm_s: Floats | None = None  # where it is a number, in place of a map's or a field's

    @classmethod
    def of_table(cls, path: str, table: pd.DataFrame, **others: Any) -> "Places":
        """Take the rows' `lon` and `lat`. The index names them, as for `named`."""
        lon, lat = table[["lon", "lat"]].to_numpy(float).T
        return cls(lon, lat, named(path, table), table.index.name, **others)

    def only(self, chosen: Bools) -> "Places":
        own = {k: v[chosen] for k, v in vars(self).items() if np.shape(v) == chosen.shape}

        def describe(some: Bools) -> list[tuple[str, str]]:
            return self.describe(np.isin(np.arange(len(chosen)), np.flatnonzero(chosen)[some]))

        own |= {"describe": describe, "first_of_line": None}
        return replace(self, **own)

    @property
    def carried_as(self) -> str:
        """The measure of their `Earthquakes`. Any other converts to it and back without loss."""
        return "pga_gal" if self.on_bedrock else "pgv_cm_s"

    def by_measure(self, measure: str | None = None) -> dict[str, Bools]:
        """Return the places that want each measure, leaving out those with stated shaking."""
        wanted = np.broadcast_to(measure or self.measure, len(self.lon))
        unstated = np.isnan(self.stated)
        return {str(name): unstated & (wanted == name) for name in np.unique(wanted[unstated])}

    @property
    def stated(self) -> Floats:
        given = self.stated_pgv_cm_s
        return np.full(len(self.lon), np.nan) if given is None else given.astype(float)


def named(path: str, places: pd.DataFrame) -> Describe:
    """Describe a table's rows by its index, whose own name is the noun for them."""

    def describe(chosen: Bools) -> list[tuple[str, str]]:
        noun, names = phrase(places.index.name), list_of(places.index[chosen])
        return [(path, Label("named_places", "{noun} {names}", noun=noun, names=names))]

    return describe


def cells_at(
    step: Step, name: str, cells: Cells, places: Places, on_maps: OnMaps, among: int = 0
) -> Ints:
    """Return the row of map `name` for each place, and refuse or note those that are off it.

    `among` counts all the step's places, if other maps have served the rest.
    """
    lon, lat = places.lon, places.lat
    found = cells.containing(lon, lat)
    outside = found < 0
    if not outside.any():
        return found
    found[outside], distance_km = cells.nearest(lon[outside], lat[outside])
    how_far = Label(
        "gap_to_cell", "up to {km:.2f} km from the centre of a cell", km=distance_km.max()
    )
    reach_km, may_move = on_maps.nearest_within_km, on_maps.outside_map == "nearest"
    if not may_move or distance_km.max() > reach_km:
        is_swapped = (cells.containing(lat[outside], lon[outside]) >= 0).any()
        if is_swapped:
            advice = "Are longitude and latitude swapped?"
        elif may_move:
            advice = (
                f"'nearest' reaches {reach_km:g} km. Is it the right map? 'nearest_within_km' "
                "sets that reach."
            )
        else:
            advice = "Extend the map, or set 'outside_map: nearest'."
            if step.upstream[name].kind == "hazard_map" and isinstance(cells, mesh.Cells):
                advice += (
                    " If it leaves out weak shaking, as JMA's does, give it 'absent_intensity'."
                )
        if may_move:
            outside[outside] = distance_km > reach_km
        if isinstance(cells, mesh.Cells) and not is_swapped:
            advice += _missing_squares(cells, lon[outside], lat[outside])
        total = f"{outside.sum():,} of {among or len(lon):,} {places.noun}s, {how_far}"
        raise InputError(
            *(
                Problem(path, place, f"off the map {step.path_of(name)} (in all {total}). {advice}")
                for path, place in places.describe(outside)
            )
        )
    names = list_of((place for _, place in places.describe(outside)), 30)
    given = Label("nearest_cell", "the nearest cell")
    if step.upstream[name].kind == "scenario":
        given = Label("nearest_ground", "its own shaking on the ground of the nearest cell")
    message = Label(
        "off_the_map",
        "Off the map '{name}', and given {given}, {how_far}: {places}.",
        name=name,
        given=given,
        how_far=how_far,
        places=names,
    )
    step.note("warning", "outside_map", message, outside.sum(), caveat="assumed")
    return found


def _missing_squares(cells: mesh.Cells, lon: Floats, lat: Floats) -> str:
    """Name the first-level meshes that the map lacks, by which J-SHIS names its files."""
    in_japan = (lon > 122) & (lon < 154) & (lat > 20) & (lat < 46)
    missing = np.unique(mesh.first_square(lon, lat)[in_japan & ~cells.in_its_squares(lon, lat)])
    return f" It has no cell in the first-level mesh {list_of(missing)}." if len(missing) else ""


def amplification_at(step: Step, ground: float | str, places: Places, on_maps: OnMaps) -> Floats:
    """Return the factor on each place's shaking. `ground` is one number, or names a dataset."""
    if not isinstance(ground, str):
        if len(places.lon) > 1:  # at a single place, the number is that place's own
            said = Label(
                "ground_uniform",
                "The ground amplifies shaking {factor:g} times everywhere.",
                factor=ground,
            )
            step.note("assumption", "ground_uniform", said, ground, caveat="assumed")
        return np.full(len(places.lon), ground)
    if (unplaced := np.isnan(places.lon)).any():
        message = f"it needs lon and lat, to be found in '{ground}'."
        raise InputError(Problem(*places.describe(unplaced)[0], message))
    cells = step.table(ground, SITE_AMPLIFICATION)
    return cells.amplification.to_numpy()[cells_at(step, ground, cells_of(cells), places, on_maps)]


def check_ground(step: Step, ground: float | str | None, measure: str) -> None:
    """Refuse a map of amplification for hazard that is not in PGV."""
    if isinstance(ground, str) and measure != "pgv_cm_s":
        message = f"'{ground}' amplifies PGV, and the hazard is in {measure}. Give a number."
        raise InputError(step.problem(("ground",), message))


@dataclass(frozen=True)
class Map:
    """A map of one measure, whether it was read or computed."""

    name: str
    measure: str
    cells: Cells
    values: Floats
    sigmas: pd.DataFrame  # by cell, the map's own, of `SIGMAS`
    absent: float | None = None  # the value of a cell that it lacks

    def at(self, step: Step, places: Places, on_maps: OnMaps) -> Floats:
        """Return the value at each place. Off a map of depth, a place is dry."""
        if self.measure == "depth_m":
            return self.values_of(self.cells.containing(places.lon, places.lat))
        rows = self._rows_at(step, places, on_maps)
        if (own := self._computed(step, rows, places)) is None:
            return self.values_of(rows)
        return cell_values(own, self.measure, self.name)[1].to_numpy()

    def sigmas_at(self, step: Step, places: Places, on_maps: OnMaps) -> pd.DataFrame:
        """Return the map's own sigmas by place. They are missing in a cell that is absent."""
        rows = self._rows_at(step, places, on_maps)
        if (own := self._computed(step, rows, places)) is None:
            return self.sigmas.reset_index(drop=True).reindex(rows)
        return own.reindex(columns=SIGMAS).astype(float)

    def _computed(self, step: Step, rows: Ints, places: Places) -> pd.DataFrame | None:
        """Return a scenario's row for each place, if any of them is off its cells."""
        is_scenario = step.upstream[self.name].kind == "scenario"
        if not is_scenario or (self.cells.containing(places.lon, places.lat) >= 0).all():
            return None
        nearest = _table(step, self.name).iloc[rows]
        return with_own_shaking(step, self.name, self.cells, nearest, places.lon, places.lat)

    def values_of(self, rows: Ints) -> Floats:
        return np.where(rows >= 0, self.values[rows], self.absent or 0.0)

    def _rows_at(self, step: Step, places: Places, on_maps: OnMaps) -> Ints:
        """Return each place's cell, or −1 for one that is absent."""
        rows, listed = np.full(len(places.lon), -1), ~self._is_absent(places.lon, places.lat)
        if not listed.all():
            message = Label(
                "absent_cells",
                "{count:,} of {total} are in cells that '{name}' lacks, and are given its "
                "'absent_intensity'.",
                count=(~listed).sum(),
                total=how_many(len(rows), places.noun),
                name=self.name,
                noun=phrase(places.noun),
            )
            step.note("assumption", "absent_cells", message, (~listed).sum())
        rows[listed] = cells_at(step, self.name, self.cells, places.only(listed), on_maps)
        return rows

    def covers(self, lon: Floats, lat: Floats, on_maps: OnMaps) -> Bools:
        """Say whether `at` has a value for each place."""
        found = (self.cells.containing(lon, lat) >= 0) | self._is_absent(lon, lat)
        if on_maps.outside_map == "nearest" and not found.all():
            away_km = self.cells.nearest(lon[~found], lat[~found])[1]
            found[~found] = away_km <= on_maps.nearest_within_km
        return found

    def near(self, lon: Floats, lat: Floats) -> tuple[Floats, Bools]:
        """Return each place's value, or its nearest cell's, and whether it is on the map."""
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
    """Say whether the map is of an earthquake that has happened."""
    settings = step.upstream[name].settings if name else None
    return any(getattr(settings, key, None) for key in ("readings", "occurred_at"))


def occurred_at(step: Step, name: str) -> datetime | None:
    """Return when the map's earthquake happened, in UTC, if that is known."""
    if isinstance(settings := step.upstream[name].settings, HazardMap):
        return parse_time(settings.occurred_at or "", step.study["time_zone"])
    return next(iter(step.table(name, SCENARIO_RUPTURE).occurred_at.dropna()), None)


def _table(step: Step, name: str) -> pd.DataFrame:
    return step.table(name, SCENARIO_MAP if step.upstream[name].kind == "scenario" else HAZARD_MAP)
