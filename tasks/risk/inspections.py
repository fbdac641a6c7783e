"""After a real earthquake: what to look at first."""

import numpy as np
import pandas as pd
import shapely
from scipy.special import ndtri

from ...data_contracts.outcomes import INSPECTIONS
from ...models.hazard.midorikawa_1999 import INTENSITY_PER_LOG_PGV
from ...steps.step import Step, Tables
from ..hazard.maps import is_real, load_map

_SPACING_DEG = 0.002


def inspections(step: Step, shaking: str | None, items: pd.DataFrame) -> Tables:
    """None, unless the earthquake is real."""
    return ranked_for_inspection(step, shaking, items) if shaking and is_real(step, shaking) else {}


def ranked_for_inspection(step: Step, shaking: str, items: pd.DataFrame) -> Tables:
    """`items` have a name, probability and geometry, and may have `worst` and `reported`."""
    found = load_map(step.muted(), shaking, "jma_intensity")
    shapes = np.where(items["geometry"].notna(), items["geometry"], None)
    points, item = shapely.get_coordinates(
        shapely.segmentize(shapes, _SPACING_DEG), return_index=True
    )
    row, (level, on_map) = found.cells.containing(*points.T), found.near(*points.T)
    sigma = found.sigmas.sigma_log10.fillna(found.sigmas.pga_sigma_log10).to_numpy()
    felt = pd.DataFrame({"median": level, "sigma": np.append(sigma, np.nan)[row]}, item)
    felt = felt[on_map].sort_values("median", kind="stable")
    felt = felt[~felt.index.duplicated(keep="last")].reindex(range(len(items)))
    reach = ndtri(0.9) * INTENSITY_PER_LOG_PGV * felt.sigma
    rows = items.reset_index(drop=True).assign(
        jma_intensity=felt["median"],
        p10_intensity=(felt["median"] - reach).clip(lower=0),
        p90_intensity=felt["median"] + reach,
    )
    # What has been reported has been looked at, and so goes last.
    rows["seen"] = rows.reindex(columns=["reported"]).reported.notna()
    rows = rows.sort_values(
        ["seen", "probability", "jma_intensity", "name"], ascending=[True, False, False, True]
    )
    return {INSPECTIONS: rows.assign(rank=np.arange(len(rows)) + 1)}


def of_states(states: pd.DataFrame, together: str = "name") -> pd.DataFrame:
    """Items from rows of `scenario_damage`. Those alike in `together` count as their worst."""
    mildest = states[states.severity == 1].sort_values(
        ["probability", "asset"], ascending=[False, True]
    )
    if together == "name":
        return mildest[["name", "probability", "geometry"]]
    groups = mildest.groupby(together)
    items = groups.agg(worst=("name", "first"), probability=("probability", "first"))
    lines = groups["geometry"].agg(lambda each: shapely.multilinestrings(shapely.get_parts(each)))
    return items.assign(geometry=lines).rename_axis("name").reset_index()
