"""Roads, cut into pieces that each have one intensity and one depth."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.hazard.sources import SITE_AMPLIFICATION
from ...labels import Label, how_many, list_of
from ...models.arrays import Bools
from ...models.geometry.grid import Lattice, Polygons, cut_by_lattices
from ...models.geometry.mesh import SQUARES_250_M
from ...models.roads.causes import CAUSES
from ...steps.step import Step
from ..hazard.cells import cells_of
from ..hazard.maps import Map, Places, load_map
from ..hazard.options import SHAKING_MAP
from ..hazard.terrain import terrain_lattices
from .kinds import RoadRecovery
from .names import described

# The column of a piece, or of a record, that each cause of closure depends on.
LEVEL = {cause: curve.measure for cause, curve in CAUSES.items()}
PLACE_KM = 0.25  # where shaking is drawn, roads this near may share it


def load_maps(step: Step, names: dict[str, str | None]) -> dict[str, Map]:
    """Return the map of each cause that has one. Imported fields have no cells, and are not one."""
    return {
        cause: load_map(step, name, LEVEL[cause])
        for cause, name in names.items()
        if name and step.upstream[name].kind in SHAKING_MAP.kinds
    }


def cause_lattices(
    settings: RoadRecovery, step: Step, terrain: str | None
) -> list[Lattice | Polygons]:
    """Return the edges of failing ground, of a closure model's `terrain` and of sources' floods."""
    grounds = [*(settings.ground_failure or ()), *filter(None, [terrain])]
    lattices = [SQUARES_250_M, *terrain_lattices(step, grounds)] if grounds else []
    for name in (
        sorted(set(settings.tsunami.values())) if isinstance(settings.tsunami, dict) else ()
    ):
        lattices += load_map(step.muted(), name, "depth_m").cells.lattices()
    return lattices


def road_pieces(
    step: Step,
    links: pd.DataFrame,
    maps: dict[str, Map],
    ground: str | float | None = None,
    longest_km: float = np.inf,
    others: Sequence[Lattice | Polygons] = (),
) -> pd.DataFrame:
    """Cut the links where the cells of a map or of the ground change. `link` is a row of `links`.

    Each piece has the one `cause` that can close it, and its depth. Its intensity is left missing.
    """
    lattices = [lattice for each in maps.values() for lattice in each.cells.lattices()]
    if isinstance(ground, str):
        lattices += cells_of(step.table(ground, SITE_AMPLIFICATION)).lattices()
    cut = cut_by_lattices(links["geometry"].to_numpy(), [*lattices, *others], longest_km)
    pieces = pd.DataFrame(vars(cut)).rename(columns={"owner": "link"})
    pieces["road_class"] = links.road_class.astype("category").array[cut.owner]
    pieces["depth_m"], pieces["jma_intensity"] = 0.0, np.nan

    if tsunami := maps.get("tsunami"):
        pieces["depth_m"] = tsunami.values_of(tsunami.cells.containing(cut.lon, cut.lat))
        flooded_km = pieces.length_km[pieces.depth_m > 0].sum()
        message = Label(
            "road_flooded",
            "The map '{name}' floods {km:,.2f} km of road.",
            name=tsunami.name,
            km=flooded_km,
        )
        step.note("info" if flooded_km else "warning", "road_flooded", message, flooded_km)
    cause = pd.Categorical.from_codes((pieces.depth_m > 0).astype(int), ["shaking", "tsunami"])
    return pieces.assign(cause=cause)


def in_squares_of(lines: shapely.Geometry, pieces: pd.DataFrame) -> shapely.Geometry:
    """Return the parts of some lines that are in the same grid squares as any of the pieces."""
    corner, step = np.array(SQUARES_250_M.corner), np.array(SQUARES_250_M.step)
    square = np.unique((pieces[["lon", "lat"]].to_numpy() - corner) // step, axis=0)
    boxes = shapely.box(*(corner + square * step).T, *(corner + (square + 1) * step).T)
    parts = shapely.get_parts(shapely.intersection(lines, shapely.union_all(boxes)))
    parts = parts[shapely.length(parts) > 0]
    return shapely.multilinestrings(parts) if len(parts) else lines


def places_of(step: Step, roads: str, links: pd.DataFrame, pieces: pd.DataFrame) -> Places:
    def describe(outside: Bools) -> list[tuple[str, str]]:
        off = pieces[outside]
        first = off.groupby("link")[["lon", "lat"]].first()
        places = (
            Label("link_at", "{link} at ({lon:.5f}, {lat:.5f})", link=link, lon=lon, lat=lat)
            for link, lon, lat in zip(
                described(links.iloc[first.index]), first.lon, first.lat, strict=True
            )
        )
        words = Label(
            "km_of_links",
            "{km:,.2f} km of {count}: {links}",
            km=off.length_km.sum(),
            count=how_many(len(first), "link"),
            links=list_of(places, 20),
        )
        return [(step.path_of(roads), words)]

    return Places(
        pieces.lon.to_numpy(),
        pieces.lat.to_numpy(),
        describe,
        "road piece",
        "jma_intensity",
    )
