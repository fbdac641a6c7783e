"""The models liquefaction and landslide, and what they say of an analysis's places."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...data_contracts.hazard.terrain import (
    ASSUMED_LANDFORMS,
    FAILURE_PROBABILITIES,
    GROUNDS,
    SHAKING,
)
from ...labels import Label, how_many, list_of, phrase, term
from ...models.arrays import Bools, Floats, Ints
from ...models.hazard import hazus_liquefaction as hazus
from ...models.hazard import nowicki_jessee_2018 as jessee
from ...models.hazard.levels import PGV_CM_S
from ...models.hazard.midorikawa_1999 import convert
from ...problems import InputError, Problem
from ...steps.step import Step, Tables
from .maps import Places
from .options import OnMaps
from .terrain import check_maps, landforms_of, terrain_at
from .terrain_kinds import GroundFailure, Landslide, Liquefaction

# From a kind of ground and a magnitude, to the chance and the displacement in cm, by level.
Curves = Callable[[Any, float], tuple[Floats, Floats]]
_NEVER: Floats = np.zeros(len(PGV_CM_S))


def compute(settings: Liquefaction | Landslide, step: Step) -> Tables:
    """Check the inputs and record the assumptions. An analysis looks its own places up."""
    check_maps(step, settings.maps, _ground_column(step, settings))
    for what, factor in settings.scale.items():
        said = Label(
            "ground_failure_scaled",
            "The model's {what} is multiplied by {factor:g}.",
            what=term(what),
            factor=factor,
        )
        step.note("assumption", "ground_failure_scaled", said, factor, caveat="assumed")
    if settings.probabilities:
        _note_own_table(step, settings.probabilities)
    elif isinstance(settings, Liquefaction):
        _note_hazus(step, settings)
    else:
        _note_jessee(step, settings)
    return {ASSUMED_LANDFORMS: landforms_of(step, settings.landforms).reset_index()}


def failure_at(
    step: Step, name: str, places: Places, on_maps: OnMaps, mw: Floats
) -> tuple[Ints, Floats, Floats]:
    """Return `row` by magnitude and place; and chance and displacement in cm by row and level.

    The levels are `levels.PGV_CM_S`, at the surface. Row 0 is of ground that never fails.
    """
    settings = step.upstream[name].settings
    assert isinstance(settings, Liquefaction | Landslide)
    by_magnitude = isinstance(settings, Liquefaction) and not settings.probabilities
    if by_magnitude and np.isnan(mw).any():
        holder = (
            "this step"
            if hasattr(on_maps, "mw") and not getattr(on_maps, "sources", None)
            else "the dataset of its shaking"
        )
        message = (
            f"the liquefaction of '{name}' needs the earthquake's magnitude. Give 'mw' to "
            f"{holder}, such as 'mw: 7.3'."
        )
        raise InputError(step.problem(("ground_failure",), message))
    ground = _grounds(step, name, settings, places, on_maps)
    curves: Curves
    if settings.probabilities:
        table = step.table(settings.probabilities, FAILURE_PROBABILITIES)
        _note_without_rows(step, settings.probabilities, table, ground, places)
        curves = partial(_tabulated, table)
    elif isinstance(settings, Liquefaction):
        curves = partial(_liquefying, settings)
    else:
        curves = partial(_sliding, settings)
    row, chance, displacement_cm = _rows(curves, ground, mw, by_magnitude)
    chance = np.minimum(chance * settings.scale.get("chance", 1), 1)
    return row, chance, displacement_cm * settings.scale.get("displacement", 1)


def _rows(
    curves: Curves, ground: pd.Series, mw: Floats, by_magnitude: bool
) -> tuple[Ints, Floats, Floats]:
    which, grounds = pd.factorize(ground, sort=True)
    magnitudes = mw if by_magnitude else np.array([np.nan])
    row, tables = np.zeros((len(magnitudes), len(grounds)), np.int32), [(_NEVER, _NEVER)]
    for case, kind in np.ndindex(row.shape):
        chance, displacement_cm = curves(grounds[kind], float(magnitudes[case]))
        if chance.any():
            row[case, kind] = len(tables)
            tables.append((chance, displacement_cm))
    chance, displacement_cm = np.stack(tables, axis=1)
    return np.broadcast_to(row, (len(mw), len(grounds)))[:, which], chance, displacement_cm


def _liquefying(model: Liquefaction, name: str, mw: float) -> tuple[Floats, Floats]:
    if name == "none":
        return _NEVER, _NEVER
    pga_g, ground = convert(PGV_CM_S, "pgv_cm_s", "pga_g"), hazus.CLASSES[name]
    chance = hazus.probability(pga_g, mw, ground, model.water_table_m) * _felt(model)
    return chance, hazus.displacement_cm(pga_g, mw, ground)


def _sliding(model: Landslide, slope_deg: float, mw: float) -> tuple[Floats, Floats]:
    p = jessee.probability(PGV_CM_S, slope_deg, model.rock, model.cover, model.wetness)
    return jessee.share_of_area(p, slope_deg) * _felt(model), _NEVER + model.displacement_cm


def _felt(model: GroundFailure) -> Bools:
    return convert(PGV_CM_S, "pgv_cm_s", "jma_intensity") >= model.least_intensity


def _tabulated(table: pd.DataFrame, ground: Any, mw: float) -> tuple[Floats, Floats]:
    """Linear in JMA intensity between the rows, 0 below the first, and level beyond the last."""
    measure = _filled(table, SHAKING)
    rows = table[table[_filled(table, GROUNDS)] == ground].sort_values(measure)
    if rows.empty:
        return _NEVER, _NEVER
    levels = convert(PGV_CM_S, "pgv_cm_s", "jma_intensity")
    given = convert(rows[measure].to_numpy(), measure, "jma_intensity").clip(min=0)
    # Shaking that is exactly at the first row lies between two levels, and both must have it.
    reached = np.append(levels[1:], np.inf) > given[0]
    chance = np.interp(levels, given, rows.probability) * reached
    return chance, np.interp(levels, given, rows.displacement_cm)


def _filled(table: pd.DataFrame, columns: tuple[str, ...]) -> str:
    return next(column for column in columns if table[column].notna().any())


def _ground_column(step: Step, settings: GroundFailure) -> str:
    """Name what the model needs to know of the ground."""
    if settings.probabilities:
        return _filled(step.table(settings.probabilities, FAILURE_PROBABILITIES), GROUNDS)
    return "liquefaction_class" if isinstance(settings, Liquefaction) else "slope_deg"


def _grounds(
    step: Step, name: str, settings: GroundFailure, places: Places, on_maps: OnMaps
) -> pd.Series:
    """Return that for each place: from a map, or else as assumed of its landform."""
    column = _ground_column(step, settings)
    terrain = terrain_at(step, settings.maps, places, on_maps, settings.landforms, column)
    ground, guessed = terrain[column], terrain[column].isna()
    if column in ("slope_deg", "liquefaction_class"):
        assumed = landforms_of(step, settings.landforms)
        ground = ground.fillna(terrain.landform.map(assumed[column]))
    if ground.isna().any():
        codes = list_of(np.unique(terrain.landform[ground.isna()]).astype(int))
        message = f"it gives no {column} for the landform {codes}, on which some assets stand."
        raise InputError(Problem(step.path_of(str(settings.landforms)), "", message))
    if guessed.any():
        _note_guessed(step, name, column, int(guessed.sum()), places)
    if column == "slope_deg":  # to steps of 0.1°, so that rows are few
        return ground.round(1).mask(ground < jessee.LEAST_SLOPE_DEG, 0)
    return ground.astype(int) if column == "landform" else ground


def _note_guessed(step: Step, name: str, column: str, count: int, places: Places) -> None:
    total, noun = how_many(len(places.lon), places.noun), phrase(places.noun)
    if column == "slope_deg":
        said = Label(
            "slopes_from_landforms",
            "For '{name}', the slope at {count:,} of {total} is guessed from the landform. "
            "'elevation' would measure it.",
            name=name,
            count=count,
            total=total,
            noun=noun,
        )
        step.note("assumption", "slopes_from_landforms", said, count, caveat="assumed")
    else:
        said = Label(
            "classes_from_landforms",
            "For '{name}', the class of liquefaction at {count:,} of {total} is assumed from the "
            "landform, by a table that has been tested on no earthquake.",
            name=name,
            count=count,
            total=total,
            noun=noun,
        )
        step.note("assumption", "classes_from_landforms", said, count, caveat="assumed")


def _note_without_rows(
    step: Step, name: str, table: pd.DataFrame, ground: pd.Series, places: Places
) -> None:
    absent = ~ground.isin(table[_filled(table, GROUNDS)]) & (ground != "none")
    if absent.any():
        said = Label(
            "ground_without_probabilities",
            "'{name}' has no rows for the ground {grounds}, so it never fails at {count:,} of "
            "{total}. A row with a probability of 0 confirms that.",
            name=name,
            grounds=list_of(sorted(ground[absent].unique()), 25),
            count=absent.sum(),
            total=how_many(len(ground), places.noun),
            noun=phrase(places.noun),
        )
        step.note("warning", "ground_without_probabilities", said, absent.sum(), caveat="left_out")


def _note_own_table(step: Step, name: str) -> None:
    table = step.table(name, FAILURE_PROBABILITIES)
    measure = _filled(table, SHAKING)
    felt = convert(table[measure].to_numpy(), measure, "jma_intensity") > 0
    if (table.probability[~felt] > 0).any():
        message = f"ground can't fail with no shaking. Its probability at {measure} 0 must be 0."
        raise InputError(Problem(step.path_of(name), "", message))
    said = Label(
        "own_probabilities",
        "The chance that ground fails is that of '{name}', whatever the magnitude. It is linear in "
        "JMA intensity between the rows, 0 below the first, and level beyond the last.",
        name=name,
    )
    step.note("assumption", "own_probabilities", said)


def _note_hazus(step: Step, settings: Liquefaction) -> None:
    said = Label(
        "liquefaction_by_hazus",
        "Liquefaction is by the American method of Hazus, with the water table {depth_m:g} m deep "
        "everywhere. It has been scored on no earthquake here.",
        depth_m=settings.water_table_m,
    )
    step.note("assumption", "liquefaction_by_hazus", said, settings.water_table_m, caveat="assumed")
    message = (
        "The PGA that liquefies ground is converted from the PGV at the surface, by Japanese "
        "records and with no scatter. Ground moves by the larger of its spreading and settlement."
    )
    step.note("assumption", "liquefaction_pga", message)


def _note_jessee(step: Step, settings: Landslide) -> None:
    said = Label(
        "landslide_by_jessee",
        "Landslides are by the global model of Nowicki Jessee et al. (2018), with rock '{rock}', "
        "land cover {cover} and wetness {wetness:g} everywhere. It shows where slopes slide better "
        "than how many do.",
        rock=settings.rock,
        cover=settings.cover,
        wetness=settings.wetness,
    )
    step.note("assumption", "landslide_by_jessee", said, caveat="assumed")
    said = Label(
        "landslide_least_intensity",
        "No slope slides below JMA intensity {intensity:g}. The published model slides 0.05% of "
        "all slopes, however weak the shaking.",
        intensity=settings.least_intensity,
    )
    step.note("assumption", "landslide_least_intensity", said, settings.least_intensity)
    moved_cm = settings.displacement_cm
    said = Label("landslide_displacement", "Every landslide moves {cm:g} cm.", cm=moved_cm)
    step.note("assumption", "landslide_displacement", said, moved_cm, caveat="assumed")
