"""Gather the rows of a J-SHIS release into the tables of a source model."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from ...data_contracts.contract import Contract
from ...data_contracts.hazard.sources import (
    FAULT_PATCHES,
    PATTERN_EARTHQUAKES,
    RECTANGLE,
    RUPTURES,
    SEISMICITY_GRID,
    SOURCES,
)
from ...labels import Label, as_json
from ...models.hazard.recurrence import mw_from_mj
from ...models.hazard.surfaces import rectangle_centre
from ...problems import InputError
from ...readers.jshis.release import Part, Release
from ...readers.jshis.sources import plain_code
from ...steps.step import Step, Tables

_PLANE = ["lon", "lat", "top_km", "length_km", "width_km", "strike_deg", "dip_deg"]


class SourceTables:
    def __init__(self) -> None:
        self.sources: dict[str, dict[str, Any]] = {}
        self._rows: dict[Contract, list[pd.DataFrame]] = defaultdict(list)
        self._ruptures: list[dict[str, Any]] = []
        self._earthquakes: list[dict[str, Any]] = []

    def add_rupture(self, *rupture: Any) -> None:
        self._ruptures.append(rupture_row(*rupture))

    def add_patches(self, patches: pd.DataFrame, surface_ids: pd.Series) -> None:
        if "top_km" in patches:
            lon, lat, depth_km, strike_deg = rectangle_centre(*patches[_PLANE].to_numpy(float).T)
            patches = patches.assign(lon=lon, lat=lat, depth_km=depth_km, strike_deg=strike_deg)
        else:
            patches = patches.assign(**dict.fromkeys(RECTANGLE, 0.0))
        patches = patches.assign(surface_id=surface_ids)
        numbered = patches.assign(patch=patches.groupby("surface_id").cumcount() + 1)
        self._rows[FAULT_PATCHES].append(numbered)

    def add_source(self, source_id: str, name: str | None, part: Part) -> None:
        self.sources[source_id] = {
            "source_id": source_id,
            "source_name": name,
            "name_wording": as_json(name=name) if isinstance(name, Label) else None,
            "source_group": part.code,
        }

    def add_pattern(self, earthquakes: list[dict[str, Any]]) -> None:
        """One event, which stands in the table of ruptures as its largest earthquake."""
        self._earthquakes += earthquakes
        self._ruptures.append(max(earthquakes, key=lambda row: row["mw"]))

    def add_rows(self, contract: Contract, rows: pd.DataFrame) -> None:
        self._rows[contract].append(rows)

    def ids(self) -> set[str]:
        """Of every source and rupture."""
        return {*self.sources, *(rupture["event_id"] for rupture in self._ruptures)}

    def tables(self, release: Release, step: Step) -> Tables:
        """What the study goes without keeps its rows, with a rate of 0."""
        tables = {contract: pd.concat(parts) for contract, parts in self._rows.items()}
        for contract, rows in (
            (RUPTURES, self._ruptures),
            (PATTERN_EARTHQUAKES, self._earthquakes),
        ):
            if rows:
                centred = pd.DataFrame(rows).join(_centres(tables[FAULT_PATCHES]), "surface_id")
                tables[contract] = centred.assign(
                    depth_km=centred.given_depth_km.fillna(centred.depth_km)
                )
        rated = [tables[c] for c in (RUPTURES, SEISMICITY_GRID) if c in tables]
        for table in rated:
            ids = table.filter(["source_id", "event_id"]).astype(object).map(plain_code)
            named = ids.isin(release.without).any(axis=1)
            table["annual_rate"] = table.annual_rate.mask(named, 0.0)
        if not any(table.annual_rate.any() for table in rated):
            raise InputError(step.problem(("path",), "the release has no earthquake with a rate."))
        rate = pd.concat(rated).groupby("source_id").annual_rate.sum()
        sources = pd.DataFrame(self.sources.values()).join(rate, on="source_id")
        japanese = sources.source_id.map(release.japanese_names)
        tables[SOURCES] = sources.assign(source_name_ja=japanese)
        return tables


def rupture_row(
    row: dict[str, Any],
    formula: dict[str, Any],
    event_id: str,
    source_id: str,
    surface_id: str,
    rate: float,
    magnitude: float,
) -> dict[str, Any]:
    converted = magnitude > 0 and formula["mj_to_mw"]  # a negative magnitude is Mw already
    return {
        "event_id": event_id,
        "source_id": source_id,
        "surface_id": surface_id,
        "annual_rate": rate,
        "mw": float(mw_from_mj(np.array(magnitude))) if converted else abs(magnitude),
        **{name: formula[name] for name in ("type", "scatter", "correction")},
        "given_depth_km": row.get("depth_km", np.nan),
        "_file": row["_file"],
        "_row": row["_row"],
    }


def _centres(patches: pd.DataFrame) -> pd.DataFrame:
    """Each surface's centre of area, or the mean of its points."""
    weight = (patches.length_km * patches.width_km).clip(lower=1e-9)
    moments = patches[["lon", "lat", "depth_km"]].mul(weight, axis=0).assign(weight=weight)
    sums = moments.groupby(patches.surface_id.to_numpy()).sum()
    return sums.drop(columns="weight").div(sums.weight, axis=0)
