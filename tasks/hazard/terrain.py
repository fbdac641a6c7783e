"""Look places up in maps of terrain, and say what is assumed of each landform."""

import io
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ... import library
from ...data_contracts.hazard.sources import CELLS_WITHOUT_DATA, SITE_AMPLIFICATION
from ...data_contracts.hazard.terrain import (
    ELEVATION,
    LANDFORMS,
    LIQUEFACTION_CLASS,
    TERRAIN,
    TERRAIN_COLUMNS,
)
from ...data_contracts.validation import conform
from ...labels import Label, how_many, list_of, phrase
from ...models.arrays import Bools, Floats
from ...models.geometry import mesh
from ...models.geometry.grid import Lattice, Polygons
from ...models.geometry.slopes import Blocks
from ...models.hazard.nowicki_jessee_2018 import LEAST_SLOPE_DEG
from ...problems import InputError, Problem
from ...steps.step import Step
from .cells import Cells, cells_of
from .maps import Places, cells_at
from .options import OnMaps
from .terrain_kinds import GroundFailure

BUILT_IN = "jshis_landforms"
# The columns of a map that can give each thing, with the table of landforms.
GIVEN_BY = {
    "landform": ("landform",),
    "slope_deg": ("slope_deg", "landform"),
    "liquefaction_class": ("liquefaction_class", "landform"),
    "relief": ("slope_deg", "landform"),
}
_HILL_DEG, _MOUNTAIN_DEG = 5, 20
_CLASSES = LIQUEFACTION_CLASS.one_of
_TABLES = {
    "terrain": (TERRAIN,),
    "site_amplification": (SITE_AMPLIFICATION, CELLS_WITHOUT_DATA),
    "elevation": (ELEVATION,),
}
# To the first-level meshes about one, by the differences of their codes.
_AROUND = np.add.outer([-100, 0, 100], [-1, 0, 1]).ravel()


def landforms_of(step: Step, name: str | None = None) -> pd.DataFrame:
    """Return what is assumed, by landform: the library's table, as dataset `name` changes it."""
    text = io.BytesIO(library.content("jshis_landforms"))
    table = conform(pd.read_csv(text, comment="#"), LANDFORMS).set_index("landform")
    table["origin"] = BUILT_IN
    if name:
        own = step.table(name, LANDFORMS).set_index("landform").assign(origin=name)
        table = own.combine_first(table)
        table["water"] = table.water.fillna(False)
        table["relief"] = table.relief.fillna(_relief_of(table.slope_deg))
    return table


def terrain_at(
    step: Step,
    name: str | list[str],
    places: Places,
    on_maps: OnMaps,
    landforms: str | None = None,
    needed: str = "relief",
) -> pd.DataFrame:
    """Return each place's `landform`, `slope_deg`, `liquefaction_class` and `relief`.

    `name` is a dataset, or several in order of precedence. The first three columns are missing
    where no map gives them. A place is off the maps unless they give what is `needed`, or a
    landform from which that follows.
    """
    assumed, columns = landforms_of(step, landforms), list(GIVEN_BY[needed])
    water = assumed.index[assumed.water].to_numpy(float)
    names = [name] if isinstance(name, str) else name
    found = pd.DataFrame(np.nan, range(len(places.lon)), list(TERRAIN_COLUMNS))
    maps = [_Map.read(step, each, water, places) for each in names]
    for each in maps:
        found = found.fillna(each.at(places.lon, places.lat))
        if each.kind == "elevation" and len(maps) > 1:
            _note_beyond_raster(step, each.name, found.slope_deg.isna(), places)
    for each in maps:
        if (wet := found.landform.isin(water).to_numpy()).any():
            found = _with_nearest_land(step, each, found, wet, places, on_maps)
    found["landform"] = found.landform.mask(found.landform.isin(water))
    if (off := found[columns].isna().all(axis=1).to_numpy()).any():
        whole = [_Map.read(step, each, water) for each in names]
        found = found.fillna(_off_the_maps(step, whole, columns, off, places, on_maps))
    if (unknown := found.landform.notna() & ~found.landform.isin(assumed.index)).any():
        codes = list_of(np.unique(found.landform[unknown]).astype(int))
        message = (
            f"nothing is assumed of its landform, {codes}. J-SHIS's codes are 0 to 24. Describe "
            "others in a 'landforms' dataset."
        )
        raise InputError(*(Problem(*at, message) for at in places.describe(unknown.to_numpy())))
    relief = found.landform.map(assumed.relief).astype("str")
    return found.assign(
        liquefaction_class=found.liquefaction_class.map(dict(enumerate(_CLASSES))).astype("str"),
        relief=relief.fillna(_relief_of(found.slope_deg)),
    )


def terrain_lattices(step: Step, name: str | list[str]) -> list[Lattice | Polygons]:
    """Return where to cut lines for datasets of terrain, or for models of ground failure."""
    datasets = []
    for each in [name] if isinstance(name, str) else name:
        settings = step.upstream[each].settings
        datasets += settings.maps if isinstance(settings, GroundFailure) else [each]
    maps = (_Map.read(step, each, np.zeros(0)) for each in dict.fromkeys(datasets))
    return [lattice for each in maps for lattice in _cells(each.table).lattices()]


def check_maps(step: Step, names: list[str], needed: str) -> None:
    """Refuse a map that has nothing from which what is `needed` could follow."""
    for name in names:
        batches = step.batches(name, _TABLES[step.upstream[name].kind][0])
        if not any(rows.filter(GIVEN_BY[needed]).notna().any(axis=None) for rows in batches):
            raise InputError(_lacks(step, name, list(GIVEN_BY[needed])))


def _lacks(step: Step, name: str, columns: list[str]) -> Problem:
    message = (
        f"'{name}' has no {' or '.join(columns)} on land, and that is needed of it. J-SHIS's Z- "
        "files give the landform as JCODE, and 'columns' names yours."
    )
    return Problem(step.path_of(name), "", message)


def _relief_of(slope_deg: pd.Series) -> pd.Series:
    bounds = [0, _HILL_DEG, _MOUNTAIN_DEG, np.inf]
    return pd.cut(slope_deg, bounds, right=False, labels=["flat", "hill", "mountain"]).astype("str")


def _cells(table: pd.DataFrame) -> Cells:
    if "diagonal_m" in table:
        return Blocks(*table[["lon", "lat", "diagonal_m"]].to_numpy().T)
    if "geometry" in table and table["geometry"].notna().all():
        return Polygons(table["geometry"].to_numpy())
    return cells_of(table)


@dataclass(frozen=True)
class _Map:
    """One dataset. Its table has all of `TERRAIN_COLUMNS` as numbers, and a class is its rank."""

    name: str
    kind: str
    table: pd.DataFrame
    water: Floats  # the codes of those landforms

    @classmethod
    def read(cls, step: Step, name: str, water: Floats, near: Places | None = None) -> "_Map":
        """With `near`, keep only the cells in and about those places' 80 km squares."""
        kind = step.upstream[name].kind
        parts = []
        for contract in _TABLES[kind]:
            table = step.table(name, contract)
            if near is not None and len(table):
                squares = np.add.outer(np.unique(mesh.first_square(near.lon, near.lat)), _AROUND)
                if kind == "elevation":
                    table = table[np.isin(mesh.first_square(table.lon, table.lat), squares)]
                elif table.mesh_code.notna().all():
                    table = table[table.mesh_code.str[:4].isin([f"{s:04}" for s in squares.flat])]
            parts.append(table)
        table = pd.concat(parts, ignore_index=True)
        if kind == "terrain":
            ranks = {word: rank for rank, word in enumerate(_CLASSES)}
            table["liquefaction_class"] = table.liquefaction_class.map(ranks)
        for column in TERRAIN_COLUMNS:
            table[column] = table[column].astype(float) if column in table else np.nan
        if kind == "elevation":  # to steps of 0.5°, which must not lift any to the least slope
            rounded = (2 * table.slope_deg).round() / 2
            gentle = table.slope_deg < LEAST_SLOPE_DEG
            table["slope_deg"] = rounded.mask(gentle, rounded.clip(upper=LEAST_SLOPE_DEG - 0.5))
        return cls(name, kind, table, water)

    def at(self, lon: Floats, lat: Floats) -> pd.DataFrame:
        """Look each column up apart, since a polygon may give one and lie over another's."""
        found = {}
        for column in TERRAIN_COLUMNS:
            if len(known := self.table[self.table[column].notna()]) and len(lon):
                if "geometry" in known:
                    known = known.sort_values(column, kind="stable")
                row = _cells(known).containing(lon, lat)
                found[column] = np.append(known[column], np.nan)[row]
        return pd.DataFrame(found)

    def land(self, columns: list[str]) -> pd.DataFrame:
        """Return the rows that have any of the columns, without the landforms of water."""
        dry = self.table.assign(landform=self.table.landform.mask(lambda s: s.isin(self.water)))
        return dry[dry[columns].notna().any(axis=1)]


def _with_nearest_land(
    step: Step,
    each: _Map,
    found: pd.DataFrame,
    wet: Bools,
    places: Places,
    on_maps: OnMaps,
) -> pd.DataFrame:
    """Give places in water what they lack from the nearest land, if this map has any in reach."""
    if not len(land := each.land(["landform"])):
        return found
    row, away_km = _cells(land).nearest(places.lon[wet], places.lat[wet])
    reached = away_km <= on_maps.nearest_within_km
    ashore = land.iloc[row][list(TERRAIN_COLUMNS)].set_axis(found.index[wet])[reached]
    if len(ashore):
        said = Label(
            "nearest_land",
            "{count:,} of {total} are in water on '{name}', and take the nearest land, up to "
            "{km:.2f} km away.",
            count=len(ashore),
            total=how_many(len(found), places.noun),
            name=each.name,
            km=away_km[reached].max(),
            noun=phrase(places.noun),
        )
        step.note("assumption", "nearest_land", said, len(ashore))
    landform = found.landform.mask(found.index.isin(ashore.index))
    return found.assign(landform=landform).fillna(ashore)


def _off_the_maps(
    step: Step, maps: list[_Map], columns: list[str], off: Bools, places: Places, on_maps: OnMaps
) -> pd.DataFrame:
    """Refuse the places that no map speaks for, or give each the nearest cell of any."""
    lands = {each.name: land for each in maps if len(land := each.land(columns))}
    if not lands:
        raise InputError(*(_lacks(step, each.name, columns) for each in maps))
    lon, lat, at = places.lon[off], places.lat[off], np.flatnonzero(off)
    for each in maps if on_maps.outside_map == "error" else ():
        if (blank := _cells(each.table).containing(lon, lat) >= 0).any():
            message = (
                f"{step.path_of(each.name)} gives it no {' or '.join(columns)} of land. Fill that "
                "in, add another map to 'terrain', or set 'outside_map: nearest'."
            )
            chosen = np.isin(np.arange(len(off)), at[blank])
            raise InputError(*(Problem(*where, message) for where in places.describe(chosen)))
    cells = {name: _cells(land) for name, land in lands.items()}
    nearest = np.argmin([each.nearest(lon, lat)[1] for each in cells.values()], axis=0)
    parts = []
    for number, (name, land) in enumerate(lands.items()):
        if len(own := at[nearest == number]):
            some = places.only(np.isin(np.arange(len(off)), own))
            row = cells_at(step, name, cells[name], some, on_maps, len(off))
            parts.append(land.iloc[row][list(TERRAIN_COLUMNS)].set_axis(own))
    return pd.concat(parts)


def _note_beyond_raster(step: Step, name: str, beyond: pd.Series, places: Places) -> None:
    if beyond.any():
        said = Label(
            "beyond_elevation",
            "{count:,} of {total} have no height in '{name}', and take their slopes from the "
            "terrain.",
            count=beyond.sum(),
            total=how_many(len(beyond), places.noun),
            name=name,
            noun=phrase(places.noun),
        )
        step.note("warning", "beyond_elevation", said, beyond.sum(), caveat="assumed")
