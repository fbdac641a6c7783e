"""What a road authority can change: its works, its crews and its bridges."""

from collections.abc import Iterator
from typing import Any

from ....data_contracts import works
from ....data_contracts.roads import recovery as contracts
from ...blocks import Answer, Block, Columns, tabulate
from ...charts import Axis, Series, curves, with_errors
from ...view import View
from ...words import Words
from ..works import MOST_ANSWERS, advice, lists_of_works, map_of_works
from .rankings import in_days


def programmes(view: View, annual: bool) -> Iterator[Block]:
    t, table = view.words, view[works.PROGRAMMES].sort_values("budget")
    if table.empty:
        return
    unit = in_days(t, table.days_counted.iloc[0], annual)
    chosen = view[works.PROGRAMME_WORKS].sort_values(["rank", "name"])
    for row in table.tail(MOST_ANSWERS)[::-1].itertuples():
        yield advice(t, row, chosen[chosen.budget == row.budget], [_worth(t, row, unit)])
    saved = t("Saved ({unit})", unit=unit)
    worth: Columns = {"cost": (t("Cost"), "money"), "days_saved": (saved, "number")}
    yield tabulate(
        t,
        t("The programme for each budget"),
        table,
        {
            "budget": (t("Budget"), "money"),
            "works": (t("Number of works"), "count"),
            **worth,
            "days_short_estimate": (t("Short of the best, by our estimate"), "number"),
            "days_short_at_most": (t("Short of the best, at most"), "number"),
        },
        t(
            "Savings don't add up, so programmes are searched and then evaluated whole. No "
            "programme can save more than all the works together, which gives the last column."
        ),
    )
    if chosen.empty:
        return
    yield from map_of_works(view, chosen)
    curve = view[works.SAVING_CURVE].sort_values("budget")
    series = [
        with_errors(saved, curve.budget, curve, "days_saved"),
        Series.of(t("The study's budgets"), table, "budget", "days_saved", form="chosen"),
    ]
    yield curves(t, t("Days saved against budget"), series, Axis(t("Budget"), "money"), Axis(saved))
    yield from lists_of_works(view, chosen, worth)


def _worth(t: Words, row: Any, unit: str) -> str:
    if not row.works:
        budget = t.cell(row, "budget", "money")
        return t("With {budget}, we found no works that save any days.", budget=budget)
    return t(
        "They cost {cost}, and save {saved} of {days} {unit}.",
        cost=t.cell(row, "cost", "money"),
        saved=t.cell(row, "days_saved"),
        days=t.cell(row, "days_before"),
        unit=unit,
    )


def crews(view: View, annual: bool) -> Iterator[Block]:
    t, table = view.words, view[contracts.CREW_SAVINGS].sort_values("crews")
    if table.empty:
        return
    count, unit = view.settings["crews"], in_days(t, table.days_counted.iloc[0], annual)
    now, more = (table[table.crews == crews].iloc[0] for crews in (count, count + 1))
    yield Answer(
        t(
            "With {count} crews, {days} {unit} are lost, against {least} with a crew for every "
            "job. One more crew would save {saved}. Their order: {order}.",
            count=t.cell(now, "crews", "count"),
            days=t.cell(now, "days"),
            unit=unit,
            least=t.cell(now, "days_no_limit"),
            saved=t.cell(more, "days_saved"),
            order=t.term(now.crew_order),
        )
    )
    lost = t("Lost ({unit})", unit=unit)
    columns: Columns = {"crews": (t("Crews"), "count"), "days": (lost, "number")}
    columns["days_saved"] = t("Saved by the last crew added"), "number"
    yield tabulate(t, t("What each crew saves"), table, columns)
    if len(first := view[contracts.CREW_PRIORITIES].sort_values(["rank", "stretch"])):
        columns = {"rank": (t("Rank"), "count"), "stretch": t("Where")}
        yield tabulate(t, t("Where crews go first"), first, columns, most=10)


def bridges(view: View, annual: bool) -> Iterator[Block]:
    t, table = view.words, view[contracts.BRIDGE_RISK]
    if table.empty:
        return
    columns: Columns = {
        "name": t("Bridge"),
        "structure": t("Structure"),
        "closure_probability": (t("Chance of closure"), "percent"),
        "expected_days_closed": (t("Expected days closed"), "number"),
        "closures_per_year": (t("Closures a year"), "number"),
    }
    worst = "closures_per_year" if annual else "expected_days_closed"
    joined = table[table.status == "joined"].sort_values([worst, "name"], ascending=[False, True])
    yield tabulate(t, t("Bridges, by their risk of closing"), joined, columns, most=10)
    if len(off := table[table.status != "joined"]):
        columns = {"name": t("Bridge"), "moved_m": (t("Distance to the nearest road (m)"), "count")}
        yield tabulate(t, t("Bridges on no road, and not known to be safe"), off, columns)
