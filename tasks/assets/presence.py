"""The share of the time for which each section has a train in it."""

import pandas as pd

from ...data_contracts.assets import SECTION, TIMETABLE
from ...labels import Label, list_of
from ...models.arrays import Floats
from ...models.assets import hatakeyama
from ...problems import Problem, raise_if_any, suggest
from ...steps.joins import Known
from .asset_class import AssetClass
from .kinds import Derailment

_LONGEST_STAY_MIN = 720


def presence(settings: Derailment, asset_class: AssetClass, sections: pd.DataFrame) -> Floats:
    service = sections[["trains_per_day", "length_m", "train_length_m", "speed_km_h"]].to_numpy().T
    share = sections.presence.fillna(pd.Series(hatakeyama.presence(*service), sections.index))
    if (crowded := share > 1).any():
        message = Label(
            "section_crowded",
            "{sections}: more than one train at a time, but one is counted.",
            sections=list_of(share.index[crowded]),
        )
        asset_class.step.note("warning", "section_crowded", message, share.max())
    if settings.timetable:
        timed = _timetabled(settings.timetable, asset_class).reindex(sections.index)
        if (both := timed.notna() & share.notna()).any():
            message = Label(
                "timetable_preferred",
                "For {sections} the timetable is used, and not the section's own service.",
                sections=list_of(share.index[both]),
            )
            asset_class.step.note("assumption", "timetable_preferred", message, both.sum())
        share = timed.fillna(share)
    asset_class.refuse(
        sections, share.isna(), "it needs presence, trains_per_day, or rows in a timetable."
    )
    return share.clip(upper=1).to_numpy()


def _timetabled(name: str, asset_class: AssetClass) -> pd.Series:
    rows, path, known = (
        asset_class.step.table(name, TIMETABLE),
        asset_class.step.path_of(name),
        asset_class.table.index,
    )
    rows["section"] = Known(asset_class.step, SECTION, known, asset_class.path).column(
        rows.section, path
    )
    enters, leaves = (
        rows[column].str.extract(r"(\d+):(\d+):?(\d+)?").astype(float).fillna(0) @ [60, 1, 1 / 60]
        for column in ("enters", "leaves")
    )
    rows = rows.assign(enters_min=enters, stay_min=(leaves - enters) % hatakeyama.MINUTES_PER_DAY)
    odd = rows[(rows.stay_min == 0) | (rows.stay_min > _LONGEST_STAY_MIN)]
    raise_if_any(
        [
            Problem(
                path,
                f"section '{section}'",
                f"it is not in {asset_class.path}.{suggest(section, known[:5000])}",
            )
            for section in rows.section[~rows.section.isin(known)].unique()[:30]
        ]
        + [
            Problem(
                path,
                f"section '{row.section}'",
                f"a train enters at {row.enters}, so it can't leave at {row.leaves}.",
            )
            for row in odd.head(30).itertuples()
        ]
    )
    return pd.Series(
        {
            section: hatakeyama.timetabled_presence(
                stays.enters_min.to_numpy(), stays.stay_min.to_numpy()
            )
            for section, stays in rows.groupby("section")
        }
    )
