"""Whether a forecast's order of inspection finds the damage sooner than intensity alone."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.outcomes import SCENARIO_DAMAGE
from ...data_contracts.roads.closures import CLOSURE_RECORDS
from ...data_contracts.scores import DAMAGED_PLACES
from ...labels import Label, how_many, list_of
from ...models.arrays import Floats, Objects
from ...models.geometry.earth import length_m
from ...models.geometry.grid import cut_by_lattices
from ...models.geometry.snapping import Snapper
from ...models.inspection_order import effort_before, found_by
from ...models.risk.estimates import standard_error
from ...problems import InputError
from ...steps.step import Step
from ..hazard.maps import load_map
from ..roads.kinds import RoadRecovery
from ..roads.reported import Reported, struck_at
from .kinds import Score

_PIECE_KM = 0.25


def ranking_of(settings: Score, step: Step, forecast: Any) -> pd.DataFrame:
    if getattr(forecast, "known", None):
        message = (
            f"'{settings.forecast}' was told where roads closed. Score a step without 'known'."
        )
        raise InputError(step.problem(("damaged",), message))
    assets = step.table(settings.forecast, SCENARIO_DAMAGE).query("severity == 1")
    if count := int(assets["geometry"].isna().sum()):
        said = Label(
            "assets_not_scored",
            "{count} with no place are not in the ranking.",
            count=how_many(count, "asset"),
        )
        step.note("warning", "assets_not_scored", said, count, caveat="left_out")
    assets = assets.dropna(subset="geometry")
    if assets.empty:
        raise InputError(
            step.problem(("damaged",), f"no asset of '{settings.forecast}' has a place.")
        )
    shapes, chance = assets["geometry"].to_numpy(), assets.probability.to_numpy(float)
    linear = bool((shapely.length(shapes) > 0).any())
    effort = length_m(shapes) if linear else np.ones(len(shapes))
    if isinstance(forecast, RoadRecovery):  # whose chance is of a whole link, however long
        chance = -np.log1p(-chance.clip(max=1 - 1e-12)) / effort.clip(min=1e-3)
    at = _damaged_assets(settings, step, forecast, shapes)
    orders = {"forecast": chance, "intensity": _intensity(step, forecast.shaking, shapes)}
    turns = {name: [end[at] for end in effort_before(by, effort)] for name, by in orders.items()}
    left = {name: 1 - (start + end) / 2 for name, (start, end) in turns.items()}
    return pd.DataFrame(
        {
            "ranked_by": name,
            "places": len(at),
            "effort_left": left[name].mean().clip(0, 1),
            "found_in_first_tenth": found_by(0.1, *turns[name]),
            "found_in_first_quarter": found_by(0.25, *turns[name]),
            "gain": (gain := left[name] - left["intensity"]).mean(),
            "gain_uncertainty": standard_error(gain) if len(at) > 1 else np.nan,
        }
        for name in orders
    )


def _intensity(step: Step, shaking: str, shapes: Objects) -> Floats:
    """The mean along each."""
    found, lines = load_map(step.muted(), shaking, "jma_intensity"), shapely.length(shapes) > 0
    level = found.near(*shapely.get_coordinates(shapely.centroid(shapes)).T)[0]
    if lines.any():
        cut = cut_by_lattices(shapes[lines], [], _PIECE_KM)
        along = found.near(cut.lon, cut.lat)[0] * cut.length_km
        km, total = (np.bincount(cut.owner, each, lines.sum()) for each in (cut.length_km, along))
        level[lines] = total / km.clip(min=1e-12)
    return level


def _damaged_assets(settings: Score, step: Step, forecast: Any, shapes: Objects) -> np.ndarray:
    name = str(settings.damaged)
    if step.upstream[name].kind == "damaged_places":
        places = step.table(name, DAMAGED_PLACES)
    else:
        places = step.table(name, CLOSURE_RECORDS)
        earlier = Reported.is_earlier(places, struck_at(forecast.shaking, step, name))
        places = places[~earlier].assign(name=places.road_name)
    lon, lat = places.lon.to_numpy(float), places.lat.to_numpy(float)
    at, gap_m = Snapper(shapes).nearest(lon, lat)
    near = gap_m <= settings.within_m
    if not near.any():
        message = f"none is within {settings.within_m:g} m of an asset of '{settings.forecast}'."
        raise InputError(step.problem(("damaged",), message))
    if not near.all():
        where = pd.Series(
            [f"({x:.4f}, {y:.4f})" for x, y in zip(lon, lat, strict=True)], places.index
        )
        said = Label(
            "damage_off_assets",
            "{count:,} of {total} are over {metres:g} m from any asset, and not scored: {places}.",
            count=(~near).sum(),
            total=how_many(len(near), "damaged place"),
            metres=settings.within_m,
            places=list_of((places["name"] + " " + where).fillna(where)[~near], 5),
        )
        step.note("warning", "damage_off_assets", said, (~near).sum(), caveat="left_out")
    return at[near]
