"""Maps by mesh code: size their cells on the way in, and look places up in them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...models.arrays import Bools, Floats, Ints
from ...models.geo import mesh
from ...models.geo.grid import PointCells
from ...problems import InputError, Problem, listing
from ..settings import MeshDataset
from ..step import Step

Cells = mesh.Cells | PointCells
Describe = Callable[[Bools], list[tuple[str, str]]]


def with_mesh_sizes(
    frame: pd.DataFrame, settings: MeshDataset, step: Step, known_m: int | None = None
) -> pd.DataFrame:
    """Add `mesh_size_m`, which is 0 for a code that names no cell."""
    codes = frame.mesh_code.fillna("").to_numpy()
    ten_digit_m = settings.mesh_size_m or known_m or mesh.ten_digit_size_m(codes)
    if ten_digit_m is None:
        message = (
            f"the ten-digit mesh codes of {listing(frame['_file'].unique(), 2)} could be 250 m or "
            "100 m cells. Set 'mesh_size_m' to 250 or 100."
        )
        raise InputError(step.problem(("mesh_size_m",), message))
    sizes_m = mesh.decode(codes, ten_digit_m).size_m
    step.note("info", "mesh_size", f"Cells of {listing(np.unique(sizes_m[sizes_m > 0]))} m.")
    return frame.assign(mesh_size_m=sizes_m)


def cells_at(
    step: Step,
    name: str,
    cells: Cells,
    lon: Floats,
    lat: Floats,
    outside_map: str,
    describe: Describe,
    noun: str,
) -> Ints:
    """The row of map `name` for each place. `describe` gives file and words for those off it."""
    found = cells.containing(lon, lat)
    outside = found < 0
    if not outside.any():
        return found
    found[outside], distance_km = cells.nearest(lon[outside], lat[outside])
    how_far = f"up to {distance_km.max():.2f} km from the centre of a cell"
    if outside_map != "nearest":
        swapped = (cells.containing(lat[outside], lon[outside]) >= 0).any()
        advice = (
            "Are longitude and latitude swapped?"
            if swapped
            else ("Extend the map, or set 'outside_map: nearest'.")
        )
        total = f"{outside.sum():,} of {len(lon):,} {noun}s, {how_far}"
        raise InputError(
            *(
                Problem(path, place, f"off the map {step.path_of(name)} (in all {total}). {advice}")
                for path, place in describe(outside)
            )
        )
    places = listing((place for _, place in describe(outside)), 30)
    message = f"Off the map '{name}', and given the nearest cell, {how_far}: {places}."
    step.note("warning", "outside_map", message, outside.sum())
    return found


def cells_of(table: pd.DataFrame) -> mesh.Cells:
    return mesh.decode(table.mesh_code.to_numpy(), table.mesh_size_m.to_numpy(int))
