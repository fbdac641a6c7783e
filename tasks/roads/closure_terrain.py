"""A closure model's tables of relief, causes and clusters, fitted or built in."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from ...data_contracts.roads.closures import (
    CLOSURE_CAUSE_DAYS,
    CLOSURE_CAUSE_SHARES,
    CLOSURE_CLUSTERING,
    CLOSURE_RELIEF,
    TERRAIN_TABLES,
)
from ...models.arrays import Floats, Ints
from ...models.roads.between_earthquakes import other_earthquakes
from ...models.roads.closure_terrain import (
    ASSUMED_CLUSTERING,
    BUILT_IN,
    DETAILED_CAUSES,
    RELIEFS,
    TerrainEffects,
)
from ...models.roads.terrain_fit import shares
from ...steps.step import Step, Tables

_ONE = 1.0, np.nan, np.nan
_BUILT_IN_CONFIDENCE = 0.95


def intervals(name: str, rows: Floats | list) -> pd.DataFrame:
    """Name the columns of some estimates, each with the two ends of its interval."""
    return pd.DataFrame(np.reshape(rows, (-1, 3)), columns=[name, f"{name}_low", f"{name}_high"])


def share_rows(closures: Ints, confidence: float) -> pd.DataFrame:
    return intervals("share", shares(closures, confidence)).assign(
        relief=np.repeat(RELIEFS, 3), detailed_cause=DETAILED_CAUSES * 3, records=closures.ravel()
    )


def clustering_row(variance: Floats | tuple, square_km: Floats | tuple) -> pd.DataFrame:
    row = intervals("variance", [variance]).join(intervals("square_km", [square_km]))
    return row.assign(detailed_cause="landslide")


def _built_in(day: date | None) -> Tables:
    own = BUILT_IN[tuple(other.name for other in other_earthquakes(day))]
    return {
        CLOSURE_RELIEF: intervals("ratio", [_ONE, own.hill, own.mountain]).assign(
            relief=RELIEFS, origin="built_in"
        ),
        CLOSURE_CAUSE_SHARES: share_rows(np.array(own.closures), _BUILT_IN_CONFIDENCE).assign(
            origin="built_in"
        ),
        CLOSURE_CAUSE_DAYS: intervals("ratio", [_ONE, own.landslide_days, _ONE]).assign(
            detailed_cause=DETAILED_CAUSES, origin=["built_in", "built_in", "assumed"]
        ),
        CLOSURE_CLUSTERING: clustering_row(*own.clustering or ASSUMED_CLUSTERING).assign(
            origin="built_in" if own.clustering else "assumed"
        ),
    }


@dataclass(frozen=True)
class TerrainTables:
    """The rows that records gave, and the mixes over which factors average out."""

    fitted: Tables
    road_share: Floats  # by relief
    closure_share: Floats | None = None  # by cause, of the records; else it is that of such road

    @classmethod
    def of_step(cls, step: Step, name: str) -> "TerrainTables":
        tables = {table: step.table(name, table) for table in TERRAIN_TABLES}
        fitted = {table: rows[rows.origin == "fitted"] for table, rows in tables.items()}
        road = tables[CLOSURE_RELIEF].set_index("relief").road_share[list(RELIEFS)]
        own = cls(fitted, road.to_numpy(float))
        if fitted[CLOSURE_CAUSE_DAYS].empty:
            return own
        mix = tables[CLOSURE_CAUSE_DAYS].set_index("detailed_cause").closure_share
        return replace(own, closure_share=mix[list(DETAILED_CAUSES)].to_numpy(float))

    def completed(self, day: date | None = None) -> tuple[Tables, TerrainEffects]:
        """Add the built-in rows that owe nothing to an earthquake near `day`, and the factors."""
        tables = _built_in(day)
        for table, rows in tables.items():
            if len(fitted := self.fitted.get(table, rows[:0])):
                key = list(table.key)
                both = pd.concat([fitted, rows]).drop_duplicates(key)
                tables[table] = rows[key].merge(both, how="left")  # in the built-in rows' order
        relief, of_causes, days, clusters = (tables[table] for table in TERRAIN_TABLES)
        effects, closure_share = TerrainEffects.of_ratios(
            relief.ratio.to_numpy(float),
            of_causes.share.to_numpy(float).reshape(3, 3),
            days.ratio.to_numpy(float),
            self.road_share,
            self.closure_share,
        )
        tables[CLOSURE_RELIEF] = relief.assign(factor=effects.factor, road_share=self.road_share)
        tables[CLOSURE_CAUSE_DAYS] = days.assign(
            factor=np.exp(effects.log_days), closure_share=closure_share
        )
        variance, square_km = clusters[["variance", "square_km"]].to_numpy(float)[0]
        return tables, replace(effects, cluster_variance=variance, cluster_km=square_km)
