"""Maps by mesh code: size their cells on the way in, and look places up in them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...data_contracts.hazard.sources import SITE_AMPLIFICATION
from ...ingest.dataset import note_extent
from ...labels import Label, list_of, phrase
from ...models.arrays import Bools, Floats, Ints
from ...models.geometry import mesh
from ...problems import InputError, Problem, listing
from ...steps.datasets import MeshDataset
from ...steps.step import Step
from .cells import Cells, cells_of
from .options import OnMaps

Describe = Callable[[Bools], list[tuple[str, str]]]


def with_mesh_sizes(
    frame: pd.DataFrame, settings: MeshDataset, step: Step, known_m: int | None = None
) -> pd.DataFrame:
    """Add `mesh_size_m`, which is 0 for a code that names no cell."""
    codes = frame.mesh_code.fillna("").array
    ten_digit_m = settings.mesh_size_m or known_m or mesh.ten_digit_size_m(codes)
    if ten_digit_m is None:
        message = (
            f"the ten-digit mesh codes of {listing(frame['_file'].unique(), 2)} could be 250 m or "
            "100 m cells. Set 'mesh_size_m' to 250 or 100."
        )
        raise InputError(step.problem(("mesh_size_m",), message))
    cells = mesh.decode(codes, ten_digit_m)
    sizes_m = cells.size_m
    if sizes_m.any():
        note_extent(step, *cells.extremes().centres())
    step.note("info", "mesh_size", f"Cells of {listing(np.unique(sizes_m[sizes_m > 0]))} m.")
    return frame.assign(mesh_size_m=sizes_m)


def cells_at(
    step: Step,
    name: str,
    cells: Cells,
    lon: Floats,
    lat: Floats,
    on_maps: OnMaps,
    describe: Describe,
    noun: str,
) -> Ints:
    """The row of map `name` for each place. `describe` gives file and words for those off it."""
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
        total = f"{outside.sum():,} of {len(lon):,} {noun}s, {how_far}"
        raise InputError(
            *(
                Problem(path, place, f"off the map {step.path_of(name)} (in all {total}). {advice}")
                for path, place in describe(outside)
            )
        )
    places = list_of((place for _, place in describe(outside)), 30)
    given = Label("nearest_cell", "the nearest cell")
    if step.upstream[name].kind == "scenario":
        given = Label("nearest_ground", "its own shaking on the ground of the nearest cell")
    message = Label(
        "off_the_map",
        "Off the map '{name}', and given {given}, {how_far}: {places}.",
        name=name,
        given=given,
        how_far=how_far,
        places=places,
    )
    step.note("warning", "outside_map", message, outside.sum(), caveat="assumed")
    return found


def _missing_squares(cells: mesh.Cells, lon: Floats, lat: Floats) -> str:
    """J-SHIS names its files by these."""
    in_japan = (lon > 122) & (lon < 154) & (lat > 20) & (lat < 46)
    missing = np.unique(mesh.first_square(lon, lat)[in_japan & ~cells.in_its_squares(lon, lat)])
    return f" It has no cell in the first-level mesh {listing(missing)}." if len(missing) else ""


def some_of(describe: Describe, chosen: Bools) -> Describe:
    """For only the chosen among the places that it describes."""
    return lambda some: describe(np.isin(np.arange(len(chosen)), np.flatnonzero(chosen)[some]))


def named(path: str, places: pd.DataFrame) -> Describe:
    """For a table whose index has the places' names, and is itself named for what they are."""

    def describe(chosen: Bools) -> list[tuple[str, str]]:
        noun, names = phrase(places.index.name), list_of(places.index[chosen])
        return [(path, Label("named_places", "{noun} {names}", noun=noun, names=names))]

    return describe


def amplification_at(
    step: Step, ground: float | str, places: pd.DataFrame, measure: str, on_maps: OnMaps, path: str
) -> Floats:
    """`ground` is a number or a site_amplification dataset, and `places` are as for `named`."""
    if not isinstance(ground, str):
        return _uniform(step, ground, len(places))
    if measure != "pgv_cm_s":
        message = f"'{ground}' amplifies PGV, and the hazard is in {measure}. Give a number."
        raise InputError(step.problem(("ground",), message))
    describe, (lon, lat) = named(path, places), places[["lon", "lat"]].to_numpy().T
    if np.isnan(lon).any():
        message = f"it needs lon and lat, to be found in '{ground}'."
        raise InputError(Problem(*describe(np.isnan(lon))[0], message))
    return ground_at(step, ground, lon, lat, on_maps, describe, places.index.name)


def ground_at(
    step: Step,
    ground: float | str,
    lon: Floats,
    lat: Floats,
    on_maps: OnMaps,
    describe: Describe,
    noun: str,
) -> Floats:
    """The amplification of PGV at each place."""
    if not isinstance(ground, str):
        return _uniform(step, ground, len(lon))
    cells = step.table(ground, SITE_AMPLIFICATION)
    rows = cells_at(step, ground, cells_of(cells), lon, lat, on_maps, describe, noun)
    return cells.amplification.to_numpy()[rows]


def _uniform(step: Step, factor: float, places: int) -> Floats:
    """At a single place, the number is that place's own."""
    if places > 1:
        message = Label(
            "ground_uniform",
            "The ground amplifies shaking {factor:g} times everywhere.",
            factor=factor,
        )
        step.note("assumption", "ground_uniform", message, factor, caveat="assumed")
    return np.full(places, factor)
