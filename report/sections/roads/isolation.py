"""Who is cut off, and by which roads."""

from collections.abc import Iterator

import pandas as pd
import shapely

from ....data_contracts.roads import isolation as contracts
from ....data_contracts.roads.network import ROAD_LINKS
from ...blocks import Answer, Block, Columns, tabulate, with_unit
from ...charts import Axis, curves, with_errors
from ...drawing import COLOURS
from ...maps import Map
from ...view import View
from ...words import Words
from .rankings import best_first, by_level, in_days, shown_ranks

_MOST_NAMED, _MOST_MARKED, _MOST_HUBS = 3, 8, 6
_MOST_ROADS = 3000  # beyond which a map is of the places, and not of all the network


def isolation(view: View, annual: bool) -> Iterator[Block]:
    t, places = view.words, view[contracts.ANNUAL_ISOLATION if annual else contracts.ISOLATION]
    if places.empty:
        return
    chance, days, saved = (
        ("annual_probability", "expected_days_per_year", "days_saved_per_year")
        if annual
        else ("probability", "expected_days", "expected_days_saved")
    )
    ranked = view[
        contracts.ANNUAL_ISOLATION_BOTTLENECKS if annual else contracts.ISOLATION_BOTTLENECKS
    ]
    unit = in_days(t, "person_days" if places.population.notna().any() else "place_days", annual)
    joined = places[places.status == "joined"]
    joined = joined.assign(
        weighted=joined[days] * (joined.population if joined.population.notna().any() else 1),
        place=shown_ranks(t, joined),
    ).sort_values(["rank", "weighted", "site"], ascending=[True, False, True])
    stretches = best_first(t, ranked[ranked.level == "stretch"], saved)
    at_risk = joined[joined[days] > 0]
    by_day = view[contracts.ISOLATION_BY_DAY].sort_values("day")
    for first in by_day[by_day.day == 0].itertuples():
        phrase = "Under “{shaking}”, {count} of {places} places are cut off on average."
        count = t.cell(first, "places")
        yield Answer(t(phrase, shaking=view.settings["shaking"], count=count, places=len(joined)))
    yield from map(Answer, _answer(t, at_risk, chance, days, stretches, saved, unit))
    hubs = view[contracts.ISOLATION_HUBS]
    yield from _unknown(t, places, hubs)
    columns: Columns = {
        "place": t("Rank"),
        "site": t("Place"),
        "population": (t("Population"), "count"),
        chance: (
            t("Chance in a year of being cut off") if annual else t("Chance of being cut off"),
            "percent",
        ),
        days: (t("Days cut off a year") if annual else t("Expected days cut off"), "number"),
        "only_road_km": (t("Road with no way round (km)"), "number"),
        "road": t("Nearest road"),
    }
    yield tabulate(t, t("Places, by their risk of being cut off"), joined, columns)
    roads = view.named("roads")[ROAD_LINKS]["geometry"]
    used = hubs[hubs.status == "joined"].head(_MOST_HUBS)
    marked = at_risk.head(_MOST_MARKED)
    sites = shapely.points(pd.concat([joined, used])[["lon", "lat"]].to_numpy(float))
    drawn = Map(view, sites if len(roads) > _MOST_ROADS else [*sites, *roads])
    drawn.lines(roads, "#999999", 0.8 if len(roads) < _MOST_ROADS else 0.35, t("Roads"))
    if len(top := stretches.head(5)):
        drawn.lines(top["geometry"], COLOURS[1], 3, t("The most critical stretches"))
    peers = pd.concat(other[places.read_from.iloc[0].contract] for other in view.alike("places"))
    drawn.dots(
        joined.lon, joined.lat, 100 * joined[chance].to_numpy(float), 100 * peers[chance].max()
    )
    points = shapely.points(pd.concat([marked, used])[["lon", "lat"]].to_numpy(float))
    texts = [*marked["rank"].astype(str), *"H" * len(used)]
    drawn.label(points, texts, [COLOURS[0]] * len(marked) + ["#333333"] * len(used))
    yield drawn.chart(
        t("Places at risk of being cut off"),
        tabulate(t, "", marked if len(marked) else joined, columns),
        with_unit(t, columns[chance][0], "%"),
        t("Numbers are ranks, by days cut off times population where it is given. H is a hub."),
        named_first=[*marked.site, *used.site],
    )
    if len(by_day) > 1:
        people = by_day.people.notna().all()
        label = t("People still cut off") if people else t("Places still cut off")
        series = with_errors(
            label, by_day.day, by_day, "people" if people else "places", form="marked"
        )
        axes = Axis(t("Days after the earthquake")), Axis(label)
        yield curves(t, label, [series], *axes, t("Bands are two standard errors of sampling."))
    yield from by_level(t, ranked, saved, unit, t("Isolation"))


def _answer(
    t: Words,
    places: pd.DataFrame,
    chance: str,
    days: str,
    stretches: pd.DataFrame,
    saved: str,
    unit: str,
) -> Iterator[str]:
    if places.empty:
        yield t("In no draw was a place that is joined to a hub cut off.")
    for _, row in places.head(_MOST_NAMED).iterrows():
        values = {
            "place": row.site,
            "chance": t.cell(row, chance, "percent"),
            "days": t.cell(row, days),
        }
        if chance == "probability":
            yield t(
                "{place} is cut off with a chance of {chance}. Counting 0 days if it is not, "
                "the expected time is {days} days.",
                **values,
            )
        else:
            yield t(
                "{place} is cut off with a chance of {chance} each year, for {days} days a year "
                "over all years.",
                **values,
            )
    for _, top in stretches.head(1).iterrows():
        text = t(
            "The most critical stretch is “{name}”: keeping it open would save {saved} {unit}.",
            name=top["name"],
            saved=t.cell(top, saved),
            unit=unit,
        )
        yield text + (" " + t("The draws can't tell it from the next.")) * bool(top.tied)


def _unknown(t: Words, places: pd.DataFrame, hubs: pd.DataFrame) -> Iterator[Block]:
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
