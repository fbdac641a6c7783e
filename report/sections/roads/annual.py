"""Road routes over all the earthquakes of a source model."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ....data_contracts.roads import recovery as contracts
from ...blocks import Answer, Block, Columns, tabulate
from ...charts import MOST_SERIES, Axis, bars, curves, with_errors
from ...view import View
from .rankings import by_level, caption, named_links
from .recovery import MOST_ROUTES, needed


def over_all_earthquakes(view: View) -> Iterator[Block]:
    t, table = view.words, view[contracts.ROUTE_ANNUAL]
    table["needed"] = [needed(t, limit) for limit in table.flow_loss_limit]
    yield tabulate(
        t,
        t("How often each route fails"),
        table,
        {
            "route": t("Route"),
            "needed": t("What counts as usable"),
            "interruptions_per_year": (t("Interruptions a year"), "number"),
            "expected_days_per_year": (t("Days lost a year"), "number"),
        },
    )
    strictest = table.drop_duplicates("route").sort_values(
        "expected_days_per_year", ascending=False
    )
    routes = yield from view.first(list(strictest.itertuples()), MOST_ROUTES, t("Routes, by wait"))
    every_link, every_day = view[contracts.ANNUAL_BOTTLENECKS], view[contracts.ROUTE_EXCEEDANCE]
    for row in routes:
        own = "route == @row.route and flow_loss_limit == @row.flow_loss_limit"
        links = named_links(t, every_link.query(own), "days_saved_per_year")
        yield _answer(view, row, links)
        limits = list(every_day[every_day.route == row.route].groupby("flow_loss_limit"))
        limits = yield from view.first(limits, MOST_SERIES, t("Limits"))
        yield curves(
            t,
            t("Interruptions of the route “{route}”", route=row.route),
            [
                with_errors(needed(t, limit), rows.day, rows, "annual_probability", form="marked")
                for limit, rows in limits
            ],
            Axis(t("Days after the earthquake")),
            Axis(t("Chance in a year of a longer interruption"), "percent"),
            t("Bands are two standard errors of sampling."),
        )
        if len(links):
            columns: Columns = {
                "link": t("Link"),
                "days_saved_per_year": (t("Days saved a year if it could not close"), "number"),
                "place": t("Rank"),
            }
            title = t("Critical links of the route “{route}”", route=row.route)
            yield bars(t, title, links, columns, caption(t))
        roads = view[contracts.ANNUAL_CRITICAL_ROADS].query(own)
        yield from by_level(t, roads, "days_saved_per_year", t.term("days a year"), row.route)


def _answer(view: View, row: Any, links: pd.DataFrame) -> Answer:
    t = view.words
    text = t(
        "Over all earthquakes, the route “{route}” ({needed}) is interrupted {count} times a year, "
        "for {days} days a year on average.",
        route=row.route,
        needed=row.needed,
        count=t.cell(row, "interruptions_per_year"),
        days=t.cell(row, "expected_days_per_year"),
    )
    # A saving that rests on a draw or two names no bottleneck.
    for link in (
        links.head(1).query("days_saved_per_year > 2 * days_saved_per_year_se").itertuples()
    ):
        text += " " + t(
            "The bottleneck is the link “{link}”: keeping it open would save {days} days a year.",
            link=link.link,
            days=t.cell(link, "days_saved_per_year"),
        )
    return Answer(text)
