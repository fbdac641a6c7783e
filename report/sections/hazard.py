"""Hazard curves, and maps of one earthquake."""

from collections.abc import Iterator

import pandas as pd
import shapely

from ...data_contracts.hazard.curves import SITE_HAZARD
from ...data_contracts.hazard.maps import HAZARD_MAP, SCENARIO_MAP
from ...data_contracts.hazard.readings import SCENARIO_ERRORS, SCENARIO_STATIONS
from ...models.arrays import Floats
from ...tasks.hazard.cells import Cells, cell_values
from ..blocks import Block, Columns, tabulate
from ..charts import MOST_SERIES, Axis, Series, curves
from ..view import View
from ..words import Words
from . import changes

_RAREST_PER_YEAR = 2e-6


def site_hazard(view: View) -> Iterator[Block]:
    table = view[SITE_HAZARD]
    strong = table[table.annual_rate >= 1 / 475].groupby("site").intensity.max()
    order = strong.reindex(table.site.unique()).sort_values(ascending=False, kind="stable")
    yield from hazard_curves(view, table, list(order.index), "mean")


def hazard_curves(
    view: View, table: pd.DataFrame, sites: list[str], fractile: str
) -> Iterator[Block]:
    """`sites` are in order of interest. A lone site is shown under every fractile."""
    t, table = view.words, table[table.annual_rate >= _RAREST_PER_YEAR].sort_values("intensity")
    if table.empty:
        return
    if len(sites) == 1:
        curves_by_fractile = sorted(
            table[table.site == sites[0]].groupby("fractile"), key=lambda p: p[0] != fractile
        )
        curves_by_fractile = yield from view.first(
            curves_by_fractile, MOST_SERIES + 1, t("Fractiles")
        )
        parts = [(fractile_name(t, name), rows) for name, rows in curves_by_fractile]
    else:
        sites = yield from view.first(sites, MOST_SERIES, t("Sites, from the worst"))
        parts = [(s, table[(table.site == s) & (table.fractile == fractile)]) for s in sites]
    thinned = [(label, rows.iloc[:: max(1, len(rows) // 40)]) for label, rows in parts]
    yield curves(
        t,
        t("Hazard curves"),
        [
            Series.of(label, rows, "intensity", "annual_rate")
            for label, rows in thinned
            if len(rows)
        ],
        Axis(t.term(table.measure.iloc[0]), limits=(None, None)),
        Axis(t("Times a year that it is exceeded"), log=True),
    )


def fractile_name(t: Words, fractile: str) -> str:
    return t("Mean") if fractile == "mean" else t("Fractile {name}", name=fractile)


def cells_of_map(shaking: View, measure: str) -> tuple[Cells, Floats]:
    table = shaking[SCENARIO_MAP if shaking.kind == "scenario" else HAZARD_MAP]
    cells, values, _ = cell_values(table, measure, shaking.name)
    return cells, values.to_numpy()


def scenario(view: View) -> Iterator[Block]:
    t, errors = view.words, view[SCENARIO_ERRORS]
    if errors.empty:
        yield from changes.headlines(view)
        return
    columns: Columns = {
        "method": (t("The map"), "term"),
        "rms_error_jma": (t("Error of intensity"), "number"),
        "mean_error_jma": (t("Its mean"), "number"),
        "within_90": (t("Inside the 90% interval"), "percent"),
    }
    phrase = (
        "Each of the {count:,} stations on the map is left out in turn, and foretold from the rest."
    )
    caption = t(phrase, count=int(errors.stations.iloc[0]))
    rows = errors.sort_values("rms_error_jma", ascending=False)
    yield tabulate(t, t("How good the map is between stations"), rows, columns, caption)
    stations, cells = view[SCENARIO_STATIONS], view[SCENARIO_MAP]
    shown = stations[stations.on_map.fillna(False)].sort_values("jma_intensity", ascending=False)
    drawn = view.map(shapely.points(cells[["lon", "lat"]].agg(["min", "max"]).to_numpy(float)))
    drawn.shade(*cells_of_map(view, "jma_intensity"), "jma_intensity")
    drawn.marks(shown.lon, shown.lat)
    columns = {
        "station": t("Station"),
        "jma_intensity": (t("Reading"), "number"),
        "left_out_jma": (t("From the other stations"), "number"),
    }
    table, below = tabulate(t, "", shown, columns), t.term("jma_intensity")
    caption = t("Dots are stations. A reading that is a class stands at its middle.")
    yield drawn.chart(t("The map from the stations"), table, below, caption)
