"""Roads in one earthquake or in a year: who is cut off, the routes, the crews and the bridges."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import shapely

from ...data_contracts.outcomes import DAYS_BY_CAUSE, SCENARIO_LOSS
from ...data_contracts.roads.isolation import (
    ISOLATION,
    ISOLATION_BOTTLENECKS,
    ISOLATION_BY_DAY,
    ISOLATION_HUBS,
)
from ...data_contracts.roads.network import ROAD_LINKS
from ...data_contracts.roads.recovery import (
    BRIDGE_RISK,
    CLOSURES_BY_DAY,
    CREW_PRIORITIES,
    CREW_SAVINGS,
    CRITICAL_ROADS,
    LINK_RISK,
    ROAD_BOTTLENECKS,
    ROUTE_CAPACITY,
    ROUTE_CONTINUITY,
    ROUTE_RECOVERY,
)
from ...data_contracts.twins import Twin
from ...data_contracts.works import unit_of_days
from ..blocks import Answer, Block, Chart, Columns, Remark, tabulate, with_unit
from ..charts import CHANCE_LIMITS, COLOURS, MOST_SERIES, Axis, Series, bars, curves, with_errors
from ..maps import Map, middles
from ..queries import of_cell
from ..view import View
from ..words import Words
from . import causes, outcomes, works
from .hazard import cells_of_map

_MOST_ROUTES, _MOST_LINKS = 4, 5
_MOST_NAMED, _MOST_MARKED, _MOST_HUBS = 3, 8, 6
_MOST_ROADS = 3000  # beyond which a map is of the places, and not of all the network


def road_recovery(view: View) -> Iterator[Block]:
    if "horizon_days" in view.settings:
        phrase = (
            "Mean days, rankings and works count each closure up to day {day} after its "
            "earthquake (“horizon_days”), since a mean with no such limit rests on the few "
            "longest. The warehouse has both."
        )
        yield Remark(view.words(phrase, day=f"{view.settings['horizon_days']:,.15g}"))
    yield from _isolation(view)
    yield from works.road_programmes(view)
    if view.settings.get("routes"):
        yield from _routes(view)
    if len(view[DAYS_BY_CAUSE.of(view.annual)]):
        phrase = "Days by cause have no horizon, and a route's are at its loosest limit."
        yield Remark(view.words(phrase))
    yield from causes.by_cause(view)
    yield from _closures(view)
    if len(view[SCENARIO_LOSS]):
        yield from outcomes.scenario_loss(view)
    yield from _crews(view)
    yield from _bridges(view)
    if view.annual:
        yield from outcomes.damage(view)


def _ranked(view: View, table: Twin, days: str) -> tuple[pd.DataFrame, str]:
    """Read a table with the ranks that go by days within the horizon, and name those days."""
    rows, [column] = view.twin(table, days)
    ranks = {name: rows[view.in_horizon(name)] for name in ("rank", "tied")}
    return rows.assign(**ranks), view.in_horizon(column)


def if_stopped(t: Words, row: Any, stopped: str) -> str:
    """Say how long a stop lasts if there is one, as far as the draws can tell."""
    low, median, high = (f"p{level}_days_if_{stopped}" for level in (10, 50, 90))
    if pd.isna(getattr(row, median)):
        few = getattr(row, f"draws_{stopped}")
        rare = pd.notna(few) and few > 0
        return " " + t("Too few draws have that to say how long it would last.") if rare else ""
    if pd.isna(getattr(row, high)):
        phrase = "If so, it lasts about {median} days; too few draws have that to give a range."
        return " " + t(phrase, median=t.cell(row, median))
    return " " + t(
        "If so, it lasts about {median} days, and eight times in ten from {low} to {high}.",
        median=t.cell(row, median),
        low=t.figure(getattr(row, low), of_cell(row, low)),
        high=t.figure(getattr(row, high), of_cell(row, high)),
    )


def _columns_if_stopped(t: Words, stopped: str) -> Columns:
    return {
        f"p50_days_if_{stopped}": (t("If so, median days"), "number"),
        f"p10_days_if_{stopped}": (t("10% point"), "number"),
        f"p90_days_if_{stopped}": (t("90% point"), "number"),
    }


def _isolation(view: View) -> Iterator[Block]:
    t, annual = view.words, view.annual
    places, days = _ranked(view, ISOLATION, "expected_days")
    chance = ISOLATION.column("probability", annual)
    if places.empty:
        return
    ranked, saved = _ranked(view, ISOLATION_BOTTLENECKS, "expected_days_saved")
    counted = "person_days" if places.population.notna().any() else "place_days"
    unit = view.to_horizon(t.term(unit_of_days(counted, annual)))
    joined = places[places.status == "joined"]
    joined = joined.assign(
        weighted=joined[days] * (joined.population if joined.population.notna().any() else 1),
        place=_shown_ranks(t, joined),
    ).sort_values(["rank", "weighted", "site"], ascending=[True, False, True])
    stretches = _best_first(t, ranked[ranked.level == "stretch"], saved)
    at_risk = joined[joined[days] > 0]
    by_day = view[ISOLATION_BY_DAY].sort_values("day")
    for first in by_day[by_day.day == 0].itertuples():
        phrase = "Under “{shaking}”, {count} of {places} places are cut off on average."
        count = t.cell(first, "places")
        yield Answer(t(phrase, shaking=view.settings["shaking"], count=count, places=len(joined)))
    if at_risk.empty:
        yield Answer(t("In no draw was a place that is joined to a hub cut off."))
    for _, row in at_risk.head(_MOST_NAMED).iterrows():
        text = t(
            "{place} is cut off with a chance of {chance} each year."
            if annual
            else "{place} is cut off with a chance of {chance}.",
            place=row.site,
            chance=t.cell(row, chance, "percent"),
        )
        yield Answer(text + if_stopped(t, row, "cut_off") + _mean_days(view, row, days))
    for _, top in stretches.head(1).iterrows():
        text = t(
            "The most critical stretch is “{name}”: keeping it open would save {saved} {unit}.",
            name=top["name"],
            saved=t.cell(top, saved),
            unit=unit,
        )
        yield Answer(text + (" " + t("The draws can't tell it from the next.")) * bool(top.tied))
    yield from _not_assessed(t, places, view[ISOLATION_HUBS])
    mean = t("Days cut off a year") if annual else t("Expected days cut off")
    columns: Columns = {
        "place": t("Rank"),
        "site": t("Place"),
        "population": (t("Population"), "count"),
        chance: (
            t("Chance in a year of being cut off") if annual else t("Chance of being cut off"),
            "percent",
        ),
        **_columns_if_stopped(t, "cut_off"),
        days: (view.to_horizon(mean), "number"),
        "only_road_km": (t("Road with no way round (km)"), "number"),
        "road": t("Nearest road"),
    }
    yield tabulate(t, t("Places, by their risk of being cut off"), joined, columns, _few_draws(t))
    yield _isolation_map(view, joined, at_risk.head(_MOST_MARKED), stretches, columns)
    if len(by_day) > 1:
        people = by_day.people.notna().all()
        label = t("People still cut off") if people else t("Places still cut off")
        series = with_errors(
            label, by_day.day, by_day, "people" if people else "places", form="marked"
        )
        axes = Axis(t("Days after the earthquake")), Axis(label)
        yield curves(t, label, [series], *axes, t("Bands are two standard errors of sampling."))
    yield from _rankings(t, ranked, saved, unit, t("Isolation"))


def _mean_days(view: View, row: Any, days: str) -> str:
    t = view.words
    return " " + t(
        "Over all years, the mean is {days} {unit}."
        if view.annual
        else "Counting 0 if not, the mean is {days} {unit}.",
        days=t.cell(row, days),
        unit=view.to_horizon(t.term(unit_of_days("route_days", view.annual))),
    )


def _few_draws(t: Words) -> str:
    return t("“If so” needs 10 draws in which it happens for a median, and 50 for a range.")


def _isolation_map(
    view: View,
    places: pd.DataFrame,
    marked: pd.DataFrame,
    stretches: pd.DataFrame,
    columns: Columns,
) -> Chart:
    t, chance = view.words, ISOLATION.column("probability", view.annual)
    roads = view.named("roads")[ROAD_LINKS]["geometry"]
    hubs = view[ISOLATION_HUBS].query("status == 'joined'").head(_MOST_HUBS)
    sites = shapely.points(pd.concat([places, hubs])[["lon", "lat"]].to_numpy(float))
    drawn = view.map(sites if len(roads) > _MOST_ROADS else [*sites, *roads])
    drawn.lines(roads, "#999999", 0.8 if len(roads) < _MOST_ROADS else 0.35, t("Roads"))
    if len(top := stretches.head(5)):
        drawn.lines(top["geometry"], COLOURS[1], 3, t("The most critical stretches"))
    peers = pd.concat(other[ISOLATION.of(view.annual)] for other in view.alike("places"))
    drawn.dots(
        places.lon, places.lat, 100 * places[chance].to_numpy(float), 100 * peers[chance].max()
    )
    points = shapely.points(pd.concat([marked, hubs])[["lon", "lat"]].to_numpy(float))
    texts = [*marked["rank"].astype(str), *"H" * len(hubs)]
    drawn.label(points, texts, [COLOURS[0]] * len(marked) + ["#333333"] * len(hubs))
    return drawn.chart(
        t("Places at risk of being cut off"),
        tabulate(t, "", marked if len(marked) else places, columns),
        with_unit(t, columns[chance][0], "%"),
        t("Numbers are ranks, by days cut off times population where it is given. H is a hub."),
        named_first=[*marked.site, *hubs.site],
    )


def _not_assessed(t: Words, places: pd.DataFrame, hubs: pd.DataFrame) -> Iterator[Block]:
    sites = pd.concat([places.assign(role=t("Place")), hubs.assign(role=t("Hub"))])
    if len(sites := sites[sites.status != "joined"]):
        yield tabulate(
            t,
            t("Not assessed, and not known to be safe"),
            sites,
            {
                "site": t("Where"),
                "role": t("Place or hub"),
                "status": (t("Why"), "term"),
                "road": t("Nearest road"),
                "moved_m": (t("Distance to it (m)"), "count"),
            },
        )


def _routes(view: View) -> Iterator[Block]:
    t, annual = view.words, view.annual
    routes, [days] = view.twin(ROUTE_RECOVERY, "expected_days")
    days = view.in_horizon(days)
    routes["needed"] = [_needed(t, limit) for limit in routes.flow_loss_limit]
    columns: Columns = {"route": t("Route"), "needed": t("What counts as usable")}
    if annual:
        title = t("How often each route fails")
        columns |= {
            "interruptions_per_year": (t("Interruptions a year"), "number"),
            **_columns_if_stopped(t, "interrupted"),
            days: (view.to_horizon(t("Days lost a year")), "number"),
        }
    else:
        title = t("Time until each route is usable")
        columns |= {
            "interruption_probability": (t("Chance of interruption"), "percent"),
            **_columns_if_stopped(t, "interrupted"),
            days: (view.to_horizon(t("Expected days")), "number"),
            "median_days": (t("Median days"), "number"),
            "p90_days": (t("Days, nine times in ten"), "number"),
        }
    yield tabulate(t, title, routes, columns, _few_draws(t))
    strictest = routes.drop_duplicates("route").sort_values(days, ascending=False)
    shown = yield from view.first(list(strictest.itertuples()), _MOST_ROUTES, t("Routes, by wait"))
    every_link, saved = _ranked(view, ROAD_BOTTLENECKS, "expected_days_saved")
    name = every_link.stretch.where(every_link.bridge_name.isna(), every_link["name"])
    every_link["link"] = (name + " [" + every_link.link_id + "]").fillna(every_link.link_id)
    shading = {
        measure: cells_of_map(view.named(setting), measure)
        for measure, setting in (("jma_intensity", "shaking"), ("depth_m", "tsunami"))
        if view.settings.get(setting) and not annual and not view.named(setting).is_fields
    }
    for row in shown:
        own = "route == @row.route and flow_loss_limit == @row.flow_loss_limit"
        links = _best_first(t, every_link.query(own), saved)
        yield Answer(_interruption(view, row, days) + _bottleneck(view, links, saved))
        for measure, (cells, values) in shading.items():
            drawn = view.map(view[LINK_RISK]["geometry"])
            drawn.shade(cells, values, measure)
            yield _route_map(view, drawn, measure, row.route, links)
        yield from _recovery_curves(view, row.route)
        if annual and len(links):
            columns = {
                "link": t("Link"),
                saved: (t("Days saved a year if it could not close"), "number"),
                "place": t("Rank"),
            }
            title = t("Critical links of the route “{route}”", route=row.route)
            yield bars(t, title, links, columns, _ranking_caption(t))
        roads, _ = _ranked(view, CRITICAL_ROADS, "expected_days_saved")
        unit = view.to_horizon(t.term(unit_of_days("route_days", annual)))
        yield from _rankings(t, roads.query(own), saved, unit, row.route)


def _needed(t: Words, flow_loss_limit: float) -> str:
    if flow_loss_limit == 1:
        return t("Any passage")
    return t("{share} of normal capacity", share=t.quantity(1 - flow_loss_limit, "percent"))


def _interruption(view: View, row: Any, days: str) -> str:
    t = view.words
    if view.annual:
        text = t(
            "Over all earthquakes, the route “{route}” ({needed}) is interrupted {count} times a "
            "year.",
            route=row.route,
            needed=row.needed,
            count=t.cell(row, "interruptions_per_year"),
        )
    else:
        text = t(
            "Under “{shaking}”, the chance that nothing gets through on the route “{route}” is "
            "{chance}."
            if row.flow_loss_limit == 1
            else "Under “{shaking}”, the chance that the route “{route}” falls below {share} of "
            "its capacity is {chance}.",
            shaking=" + ".join(filter(None, map(view.settings.get, ("shaking", "tsunami")))),
            route=row.route,
            share=t.quantity(1 - row.flow_loss_limit, "percent"),
            chance=t.cell(row, "interruption_probability", "percent"),
        )
    return text + if_stopped(t, row, "interrupted") + _mean_days(view, row, days)


def _bottleneck(view: View, links: pd.DataFrame, saved: str) -> str:
    # A saving that rests on a draw or two names no bottleneck.
    if (sure := links.head(1).query(f"{saved} > 2 * {saved}_se")).empty:
        return ""
    t, link = view.words, sure.iloc[0]
    return " " + t(
        "The bottleneck is the link “{link}”: keeping it open would save {days} days a year."
        if view.annual
        else "The bottleneck is the link “{link}”: keeping it open would save {days} days.",
        link=link.link,
        days=t.cell(link, saved),
    )


def _recovery_curves(view: View, route: str) -> Iterator[Block]:
    t = view.words
    days, [chance] = view.twin(ROUTE_CONTINUITY, "probability")
    limits = list(days[days.route == route].groupby("flow_loss_limit"))
    series = [
        with_errors(_needed(t, limit), rows.day, rows, chance, form="marked")
        for limit, rows in (yield from view.first(limits, MOST_SERIES, t("Limits")))
    ]
    if view.annual:
        title = t("Interruptions of the route “{route}”", route=route)
        y = Axis(t("Chance in a year of a longer interruption"), "percent")
    else:
        title = t("Recovery of the route “{route}”", route=route)
        y = Axis(t("Chance that it is usable"), "percent", limits=CHANCE_LIMITS)
    x = Axis(t("Days after the earthquake"))
    yield curves(t, title, series, x, y, t("Bands are two standard errors of sampling."))


def _route_map(view: View, drawn: Map, measure: str, route: str, critical: pd.DataFrame) -> Chart:
    t, shown, roads = view.words, critical.head(_MOST_LINKS), view[LINK_RISK]["geometry"]
    drawn.lines(roads, "#555555", 0.6 if len(roads) < 5000 else 0.15, t("Roads"))
    if len(shown):
        drawn.lines(shown["geometry"], "white", 6)
        drawn.lines(shown["geometry"], COLOURS[0], 3.6, t("Critical links, by rank"))
    own = view[ROUTE_CAPACITY].set_index("route").loc[route]
    ends = [shapely.Point(own[f"{end}_lon"], own[f"{end}_lat"]) for end in ("from", "to")]
    colours = ["#333333"] * 2 + [COLOURS[0]] * len(shown)
    drawn.label(
        [*ends, *middles(shown["geometry"])], ["A", "B", *shown["rank"].astype(str)], colours
    )
    saved, closed = map(view.in_horizon, ("expected_days_saved", "expected_days_closed"))
    table = tabulate(
        t,
        "",
        critical,
        {
            "place": t("Rank"),
            "link": t("Link"),
            saved: (view.to_horizon(t("Days saved if it could not stop")), "number"),
            "closure_probability": (t("Chance of closure"), "percent"),
            closed: (view.to_horizon(t("Expected days closed")), "number"),
        },
        _ranking_caption(t) if len(shown) else t("No single link would hasten recovery."),
    )
    title = t("Critical links of the route “{route}”", route=route)
    return drawn.chart(title, table, t.term(measure), t("The route runs from A to B."))


def _rankings(t: Words, rows: pd.DataFrame, saved: str, unit: str, of: str) -> Iterator[Block]:
    """Rank stretches, named roads and links by the days saved if they could not close."""
    titles = {
        "stretch": t("{of}: the critical stretches between junctions", of=of),
        "road": t("{of}: the critical roads, each as a whole", of=of),
        "link": t("{of}: the critical links", of=of),
    }
    columns: Columns = {
        "place": t("Rank"),
        "name": t("Where"),
        saved: (t("Saved if it could not close ({unit})", unit=unit), "number"),
        "length_km": (t("Length (km)"), "number"),
    }
    for level, title in titles.items():
        if len(own := _best_first(t, rows[rows.level == level], saved)):
            own["name"] += (" [" + own.asset + "]").where(own.asset != own["name"], "")
            yield tabulate(t, title, own, columns, _ranking_caption(t), 10, folded=level == "link")


def _best_first(t: Words, rows: pd.DataFrame, saved: str) -> pd.DataFrame:
    """Sort the rows that save anything, and add `place`, the rank as it is shown."""
    rows = rows[rows[saved] > 0].sort_values(saved, ascending=False, kind="stable")
    return rows.assign(place=_shown_ranks(t, rows))


def _shown_ranks(t: Words, rows: pd.DataFrame) -> list[str]:
    ranks = zip(rows["rank"], rows.tied.fillna(False), strict=True)
    shown = (t("{rank} (tied)", rank=rank) if tied else str(rank) for rank, tied in ranks)
    return [text.replace(" ", "\N{NO-BREAK SPACE}") for text in shown]


def _ranking_caption(t: Words) -> str:
    return t("Savings don't add up. Ranks that the draws can't tell apart are tied.")


def _closures(view: View) -> Iterator[Block]:
    t, rows = view.words, view[CLOSURES_BY_DAY].sort_values("day")
    if len(rows) > 1:
        title, ends = t("Places still closed"), (rows.p10_closures, rows.p90_closures)
        series = Series.of(title, rows, "day", "p50_closures", ends=ends, form="marked")
        axes = Axis(t("Days after the earthquake")), Axis(title)
        yield curves(t, title, [series], *axes, t("The median, with a band from 10% to 90%."))


def _crews(view: View) -> Iterator[Block]:
    t, table = view.words, view[CREW_SAVINGS].sort_values("crews")
    if table.empty:
        return
    count = view.settings["crews"]
    unit = view.to_horizon(t.term(unit_of_days(table.days_counted.iloc[0], view.annual)))
    days, least, saved = map(view.in_horizon, ("days", "days_no_limit", "days_saved"))
    now, more = (table[table.crews == crews].iloc[0] for crews in (count, count + 1))
    yield Answer(
        t(
            "With {count} crews, {days} {unit} are lost, against {least} with a crew for every "
            "job. One more crew would save {saved}. Their order: {order}.",
            count=t.cell(now, "crews", "count"),
            days=t.cell(now, days),
            unit=unit,
            least=t.cell(now, least),
            saved=t.cell(more, saved),
            order=t.term(now.crew_order),
        )
    )
    lost = t("Lost ({unit})", unit=unit)
    columns: Columns = {"crews": (t("Crews"), "count"), days: (lost, "number")}
    columns[saved] = t("Saved by the last crew added"), "number"
    yield tabulate(t, t("What each crew saves"), table, columns)
    if len(first := view[CREW_PRIORITIES].sort_values(["rank", "stretch"])):
        columns = {"rank": (t("Rank"), "count"), "stretch": t("Where")}
        yield tabulate(t, t("Where crews go first"), first, columns, most=10)


def _bridges(view: View) -> Iterator[Block]:
    t, table = view.words, view[BRIDGE_RISK]
    if table.empty:
        return
    closed = view.in_horizon("expected_days_closed")
    columns: Columns = {
        "name": t("Bridge"),
        "structure": t("Structure"),
        "closure_probability": (t("Chance of closure"), "percent"),
        closed: (view.to_horizon(t("Expected days closed")), "number"),
        "closures_per_year": (t("Closures a year"), "number"),
    }
    worst = "closures_per_year" if view.annual else closed
    joined = table[table.status == "joined"].sort_values([worst, "name"], ascending=[False, True])
    yield tabulate(t, t("Bridges, by their risk of closing"), joined, columns, most=10)
    if len(off := table[table.status != "joined"]):
        columns = {"name": t("Bridge"), "moved_m": (t("Distance to the nearest road (m)"), "count")}
        yield tabulate(t, t("Bridges on no road, and not known to be safe"), off, columns)
