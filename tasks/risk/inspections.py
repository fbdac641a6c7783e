"""After a real earthquake: what to look at first."""

import numpy as np
import pandas as pd
import shapely
from scipy.special import ndtri

from ...data_contracts.outcomes import INSPECTIONS
from ...models.arrays import Bools, Floats
from ...models.hazard.midorikawa_1999 import INTENSITY_PER_LOG_PGV
from ...steps.step import Step, Tables
from ..hazard.maps import is_real, load_map
from .earthquakes import are_fields, intensity_of_fields

_SPACING_DEG = 0.002


def inspections(step: Step, shaking: str | None, items: pd.DataFrame) -> Tables:
    """None, unless the earthquake is real."""
    return ranked_for_inspection(step, shaking, items) if shaking and is_real(step, shaking) else {}


def ranked_for_inspection(step: Step, shaking: str, items: pd.DataFrame) -> Tables:
    """`items` have a name, probability and geometry, and may have `worst` and `reported`."""
    shapes = np.where(items["geometry"].notna(), items["geometry"], None)
    points, item = shapely.get_coordinates(
        shapely.segmentize(shapes, _SPACING_DEG), return_index=True
    )
    (p10, median, p90), on_map = _intensities(step, shaking, *points.T)
    felt = pd.DataFrame({"jma_intensity": median, "p10_intensity": p10, "p90_intensity": p90}, item)
    felt = felt[on_map].sort_values("jma_intensity", kind="stable")
    rows = items.reset_index(drop=True).join(felt[~felt.index.duplicated(keep="last")])
    # What has been reported has been looked at, and so goes last.
    rows["seen"] = rows.reindex(columns=["reported"]).reported.notna()
    rows = rows.sort_values(
        ["seen", "probability", "jma_intensity", "name"], ascending=[True, False, False, True]
    )
    return {INSPECTIONS: rows.assign(rank=np.arange(len(rows)) + 1)}


def _intensities(step: Step, shaking: str, lon: Floats, lat: Floats) -> tuple[Floats, Bools]:
    """Return the 10%, 50% and 90% points of each place's intensity, and whether it is mapped."""
    if are_fields(step, shaking):
        return intensity_of_fields(step, shaking, lon, lat, (0.1, 0.5, 0.9))
    found = load_map(step.muted(), shaking, "jma_intensity")
    row, (median, on_map) = found.cells.containing(lon, lat), found.near(lon, lat)
    sigma = found.sigmas.sigma_log10.fillna(found.sigmas.pga_sigma_log10).to_numpy()
    reach = ndtri(0.9) * INTENSITY_PER_LOG_PGV * np.append(sigma, np.nan)[row]
    return np.array([(median - reach).clip(min=0), median, median + reach]), on_map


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
