"""Plans in words."""

from typing import Any

import pandas as pd

from ...words import Words


def named(t: Words, name: str) -> str:
    return t("No measure") if name == "none" else name.replace("+", " + ")


def worded(t: Words, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(plan=[named(t, name) for name in rows.plan])


def worth(t: Words, plan: Any) -> str:
    return t(
        "Over all earthquakes it costs {cost} a year, and saves {saving} a year.",
        cost=t.cell(plan, "annual_cost", "money"),
        saving=t.cell(plan, "annual_saving", "money"),
    )
