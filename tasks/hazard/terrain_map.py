"""The dataset terrain."""

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.contract import Rule
from ...data_contracts.hazard.terrain import TERRAIN, TERRAIN_COLUMNS
from ...ingest.dataset import ingest
from ...ingest.geometry import IN_DEGREES
from ...ingest.reading import read_files
from ...labels import Label, how_many, list_of
from ...models.hazard.nowicki_jessee_2018 import LEAST_SLOPE_DEG
from ...problems import InputError, Problem
from ...readers.files import File
from ...readers.jshis.maps import read_amplification
from ...readers.layer import LAYER_SUFFIXES
from ...readers.layout import Table
from ...steps.step import Step, Tables
from .cells import repaired, shapes_of, with_mesh_sizes
from .terrain_kinds import Terrain

# The usual bands of PL in Japan's maps, each up to its bound.
_CLASS_BY_PL = {"very_low": 0, "low": 5, "high": 15, "very_high": np.inf}
_IS_POLYGON = Rule(
    "geometry must be a polygon",
    ("geometry",),
    lambda f: pd.Series(~np.isin(shapely.get_dimensions(shapes_of(f)), (-1, 2)), f.index),
)


def compute(settings: Terrain, step: Step) -> Tables:
    from_jshis, named = set(), [*settings.where, *filter(None, settings.columns.values())]

    def jshis(file: File) -> list[Table] | None:
        if table := read_amplification(file, named):
            from_jshis.add(file.path)
        return [table] if table else None

    tables = read_files(step, settings, jshis, tables_too=True, also=LAYER_SUFFIXES)
    drawn = any("geometry" in table.cells for table in tables)

    def prepare(frame: pd.DataFrame) -> pd.DataFrame:
        frame = _placed(_with_classes(frame, step), step) if drawn else _with_classes(frame, step)
        if frame.mesh_code.isna().all():
            return frame
        known_m = 250 if frame["_file"].isin(from_jshis).all() else None
        return with_mesh_sizes(frame, settings, step, known_m)

    cells = ingest(step, settings, TERRAIN, tables, prepare, (*IN_DEGREES, _IS_POLYGON) * drawn)
    if cells[list(TERRAIN_COLUMNS)].isna().all(axis=None):
        headers = dict.fromkeys(header for table in tables for header in table.cells)
        message = (
            f"no row has a value of {list_of(TERRAIN_COLUMNS)}. It has {list_of(headers)}. Name "
            "yours with 'columns'."
        )
        raise InputError(Problem(list_of((table.path for table in tables), 2), "", message))
    if 0 < cells.slope_deg.astype(float).max() < LEAST_SLOPE_DEG:
        message = "No slope reaches 2°, so none can slide. Are they in radians, or gradients?"
        step.note("warning", "terrain_level", message, caveat="assumed")
    return {TERRAIN: cells}


def _with_classes(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    derived = frame.liquefaction_class.isna() & (frame.liquefaction_index >= 0)
    if derived.any():
        band = np.searchsorted(list(_CLASS_BY_PL.values()), frame.liquefaction_index[derived])
        frame.loc[derived, "liquefaction_class"] = np.array(list(_CLASS_BY_PL))[band]
        said = Label(
            "class_from_pl",
            "In {count}, the class of liquefaction is from PL: very low at 0, low up to 5, high up "
            "to 15, and very high above. PL is for one earthquake, and is taken to hold for all.",
            count=how_many(derived.sum(), "cell"),
        )
        step.note("assumption", "class_from_pl", said, derived.sum(), caveat="assumed")
    return frame


def _placed(frame: pd.DataFrame, step: Step) -> pd.DataFrame:
    """A polygon is the cell itself. Any other shape gives way to its row's mesh code."""
    shapes = repaired(shapes_of(frame), step)
    area = shapely.get_dimensions(shapes) == 2
    shapes[~area & frame.mesh_code.notna().to_numpy()] = None
    frame.loc[area, "mesh_code"] = None
    if area.any():
        message = "Where polygons overlap, the greatest class, slope and code of landform hold."
        step.note("assumption", "terrain_overlaps", message)
    return frame.assign(geometry=shapes)
