"""The dataset site_amplification."""

import pandas as pd
import pyarrow as pa

from ...data_contracts.hazard.sources import CELLS_WITHOUT_DATA, SITE_AMPLIFICATION
from ...ingest.dataset import ingest
from ...ingest.reading import read_files
from ...labels import Label, how_many
from ...models.geometry import mesh
from ...models.hazard.si_midorikawa_1999 import amplification
from ...readers.files import File
from ...readers.jshis.maps import read_amplification
from ...readers.layout import Table
from ...steps.step import Step, Tables
from .cells import with_mesh_sizes
from .kinds import SiteAmplification


def compute(settings: SiteAmplification, step: Step) -> Tables:
    from_jshis, named = set(), [*settings.where, *filter(None, settings.columns.values())]
    water = pd.DataFrame(columns=CELLS_WITHOUT_DATA.names)

    def jshis(file: File) -> list[Table] | None:
        if table := read_amplification(file, named):
            from_jshis.add(file.path)
        return [table] if table else None

    def prepare(frame: pd.DataFrame) -> pd.DataFrame:
        nonlocal water
        _pass_over_other_landforms(frame, step)
        official = frame["_file"].isin(from_jshis)
        no_data = official & (frame.amplification == 0)
        if no_data.any():
            message = f"{how_many(no_data.sum(), 'cell')} with ARV 0, which is no data, left out."
            step.note("info", "cells_without_data", message, no_data.sum())
            water = frame.loc[no_data & frame.mesh_code.notna(), ["mesh_code", "landform"]]
            # A column at a time, so that a whole country's rows are never in memory twice.
            kept = {name: frame.pop(name).array[~no_data.to_numpy()] for name in list(frame)}
            frame = pd.DataFrame(kept, copy=False)
            pa.default_memory_pool().release_unused()
        derived = frame.amplification.isna() & frame.avs30_m_s.between(30, 4000)
        if derived.any():
            said = Label(
                "amplification_from_avs30",
                "In {count}, amplification is (400/AVS30)^0.852.",
                count=how_many(derived.sum(), "cell"),
            )
            step.note("assumption", "amplification_from_avs30", said, derived.sum())
            frame.loc[derived, "amplification"] = amplification(frame.avs30_m_s[derived].to_numpy())
        return with_mesh_sizes(frame, settings, step, 250 if official.all() else None)

    tables = read_files(step, settings, jshis)
    ground = ingest(step, settings, SITE_AMPLIFICATION, tables, prepare)
    water = water.dropna().sort_values("landform").drop_duplicates("mesh_code")
    water["mesh_size_m"] = mesh.decode(water.mesh_code.array).size_m if len(water) else 0
    return {SITE_AMPLIFICATION: ground, CELLS_WITHOUT_DATA: water[water.mesh_size_m > 0]}


def _pass_over_other_landforms(frame: pd.DataFrame, step: Step) -> None:
    """A table may class its landforms in its own way, and its amplification is good even so."""
    other = frame.get("_unread_landform", False) | (frame.landform < 0).fillna(False)
    if other.any():
        frame["landform"], frame["_unread_landform"] = frame.landform.mask(other), False
        message = f"{how_many(other.sum(), 'landform')} not used, being no code of J-SHIS."
        step.note("info", "landforms_not_used", message, other.sum())
