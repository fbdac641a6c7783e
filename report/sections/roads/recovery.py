"""Road routes after an earthquake."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import shapely

from ....data_contracts.roads import recovery as contracts
from ...blocks import Answer, Block, Chart, tabulate
from ...charts import CHANCE_LIMITS, MOST_SERIES, Axis, curves, with_errors
from ...drawing import COLOURS
from ...maps import Map, middles
from ...view import View
from ...words import Words
from ..hazard import cells_of_map
from .rankings import by_level, caption, named_links

MOST_ROUTES, _MOST_LINKS = 4, 5


def in_one_earthquake(view: View) -> Iterator[Block]:
    t, recovery, links = view.words, view[contracts.ROUTE_RECOVERY], view[contracts.LINK_RISK]
    strictest = recovery.drop_duplicates("route").sort_values("expected_days", ascending=False)
    critical = view[contracts.ROAD_BOTTLENECKS]
    continuity, ends = view[contracts.ROUTE_CONTINUITY], view[contracts.ROUTE_CAPACITY]
    yield tabulate(
        t,
        t("Time until each route is usable"),
        recovery.assign(needed=[needed(t, limit) for limit in recovery.flow_loss_limit]),
        {
            "route": t("Route"),
            "needed": t("What counts as usable"),
            "interruption_probability": (t("Chance of interruption"), "percent"),
            "expected_days": (t("Expected days"), "number"),
            "median_days": (t("Median days"), "number"),
            "p90_days": (t("Days, nine times in ten"), "number"),
        },
    )
    routes = yield from view.first(list(strictest.itertuples()), MOST_ROUTES, t("Routes, by wait"))
    maps = {"jma_intensity": "shaking", "depth_m": "tsunami"}
    shading = {
        measure: cells_of_map(view.named(setting), measure)
        for measure, setting in maps.items()
        if view.settings.get(setting)
    }
    for row in routes:
        own = "route == @row.route and flow_loss_limit == @row.flow_loss_limit"
        bottlenecks = named_links(t, critical.query(own), "expected_days_saved")
        yield _answer(view, row, bottlenecks)
        for measure, (cells, values) in shading.items():
            drawn = Map(view, links["geometry"])
            drawn.shade(cells, values, measure)
            drawn.lines(
                links["geometry"], "#555555", 0.6 if len(links) < 5000 else 0.15, t("Roads")
            )
            yield _map(view, drawn, measure, ends[ends.route == row.route].iloc[0], bottlenecks)
        roads = view[contracts.CRITICAL_ROADS].query(own)
        yield from by_level(t, roads, "expected_days_saved", t.term("days"), row.route)
        days = continuity[continuity.route == row.route]
        limits = yield from view.first(
            list(days.groupby("flow_loss_limit")), MOST_SERIES, t("Limits")
        )
        series = [
            with_errors(needed(t, limit), rows.day, rows, "probability", form="marked")
            for limit, rows in limits
        ]
        yield curves(
            t,
            t("Recovery of the route “{route}”", route=row.route),
            series,
            Axis(t("Days after the earthquake")),
            Axis(t("Chance that it is usable"), "percent", limits=CHANCE_LIMITS),
            t("Bands are two standard errors of sampling."),
        )


def needed(t: Words, flow_loss_limit: float) -> str:
    if flow_loss_limit == 1:
        return t("Any passage")
    return t("{share} of normal capacity", share=t.quantity(1 - flow_loss_limit, "percent"))


def _answer(view: View, row: Any, critical: pd.DataFrame) -> Answer:
    t = view.words
    values = {
        "shaking": " + ".join(filter(None, map(view.settings.get, ("shaking", "tsunami")))),
        "route": row.route,
        "share": t.quantity(1 - row.flow_loss_limit, "percent"),
        "chance": t.cell(row, "interruption_probability", "percent"),
        "days": t.cell(row, "expected_days"),
        "p90": t.cell(row, "p90_days"),
    }
    if row.flow_loss_limit == 1:
        text = t(
            "Under “{shaking}”, the chance that nothing gets through on the route “{route}” is "
            "{chance}. Counting no interruption as 0, the expected wait is {days} days; nine times "
            "in ten it is {p90} days or less.",
            **values,
        )
    else:
        text = t(
            "Under “{shaking}”, the chance that the route “{route}” falls below {share} of its "
            "capacity is {chance}. Counting no interruption as 0, the expected wait is {days} "
            "days; nine times in ten it is {p90} days or less.",
            **values,
        )
    # A saving that rests on a sample or two names no bottleneck.
    for link in (
        critical.head(1).query("expected_days_saved > 2 * expected_days_saved_se").itertuples()
    ):
        text += " " + t(
            "The bottleneck is the link “{link}”: keeping it open would save {days} days.",
            link=link.link,
            days=t.cell(link, "expected_days_saved"),
        )
    return Answer(text)


def _map(view: View, drawn: Map, measure: str, route: pd.Series, critical: pd.DataFrame) -> Chart:
    t, shown = view.words, critical.head(_MOST_LINKS)
    if len(shown):
        drawn.lines(shown["geometry"], "white", 6)
        drawn.lines(shown["geometry"], COLOURS[0], 3.6, t("Critical links, by rank"))
    ends = [shapely.Point(route[f"{end}_lon"], route[f"{end}_lat"]) for end in ("from", "to")]
    colours = ["#333333"] * 2 + [COLOURS[0]] * len(shown)
    drawn.label(
        [*ends, *middles(shown["geometry"])], ["A", "B", *shown["rank"].astype(str)], colours
    )
    table = tabulate(
        t,
        "",
        critical,
        {
            "place": t("Rank"),
            "link": t("Link"),
            "expected_days_saved": (t("Days saved if it could not stop"), "number"),
            "closure_probability": (t("Chance of closure"), "percent"),
            "expected_days_closed": (t("Expected days closed"), "number"),
        },
        caption(t) if len(shown) else t("No single link would hasten recovery."),
    )
    title = t("Critical links of the route “{route}”", route=route.route)
    return drawn.chart(title, table, t.term(measure), t("The route runs from A to B."))
