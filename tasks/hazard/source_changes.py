"""The sources that differ between two releases of a source model."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...data_contracts.contract import Contract
from ...data_contracts.hazard.sources import (
    FAULT_PATCHES,
    PATTERN_EARTHQUAKES,
    RUPTURES,
    SEISMICITY_GRID,
    SOURCES,
)

Release = Callable[[Contract], pd.DataFrame]
_NOT_SHAPE = "dataset", "annual_rate", "event_id", "surface_id"


def changed_sources(before: Release, after: Release) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each by its id, with its columns of audit.explained_sources."""
    both = _described(before).add_suffix("_was").join(_described(after), how="outer")
    for row in both.itertuples():
        was, now = (None if pd.isna(r) else r for r in (row.annual_rate_was, row.annual_rate))
        if was is None or now is None:
            change = "removed" if now is None else "added"
        else:
            differs = not np.isclose(was, now, 1e-9, 0), row.shape_was != row.shape
            change = ("", "rate", "ruptures", "both")[differs[0] + 2 * differs[1]]
        name = next((n for n in (row.source_name, row.source_name_was) if pd.notna(n)), None)
        if change:
            said = {"source_name": name, "change": change, "rate_before": was, "rate_after": now}
            wording = row.name_wording if pd.notna(row.source_name) else row.name_wording_was
            yield row.Index, said | {"name_wording": None if pd.isna(wording) else wording}


def _described(release: Release) -> pd.DataFrame:
    """With a hash of all but each source's total rate."""
    sources, ruptures = release(SOURCES).set_index("source_id"), release(RUPTURES)
    surfaces = _hashes(release(FAULT_PATCHES), "surface_id")
    source_of = ruptures.set_index("event_id").source_id
    parts = release(PATTERN_EARTHQUAKES)
    shape = pd.Series(np.uint64(0), sources.index)
    for table in (ruptures, parts.assign(source_id=parts.event_id.map(source_of))):
        table = table.assign(surface=table.surface_id.map(surfaces))
        shape += _shaped(table, sources).reindex(shape.index, fill_value=0)
    shape += _shaped(release(SEISMICITY_GRID), sources).reindex(shape.index, fill_value=0)
    return sources[["source_name", "name_wording", "annual_rate"]].assign(shape=shape.astype("str"))


def _shaped(table: pd.DataFrame, sources: pd.DataFrame) -> pd.Series:
    if "annual_rate" in table:
        share = table.annual_rate / table.source_id.map(sources.annual_rate).astype(float)
        table = table.assign(share=share.round(9))
    return _hashes(table, "source_id")


def _hashes(table: pd.DataFrame, key: str) -> pd.Series:
    """The same in any order of the rows."""
    rows = pd.util.hash_pandas_object(table.drop(columns=[*_NOT_SHAPE], errors="ignore"), False)
    return (rows >> np.uint64(24)).groupby(table[key].array).sum()
