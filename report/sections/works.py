"""What to strengthen: each retrofit's worth, and the programme for each budget."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from ...data_contracts import works as contracts
from ...data_contracts.outcomes import SCENARIO_DAMAGE
from ...data_contracts.works import unit_of_days
from ..blocks import Advice, Block, Columns, Remark, tabulate, with_unit
from ..charts import COLOURS, Axis, Series, bars, curves, with_errors
from ..maps import middles
from ..view import View
from ..words import Words

_MOST_ANSWERS, _MOST_LISTS, _MOST_NAMED = 3, 10, 5
_MOST_MARKED, _MOST_AROUND = 8, 2000


def retrofits(view: View, fractile: str = "mean") -> Iterator[Block]:
    t = view.words
    totals, each = (
        view[contract].query("fractile == @fractile", local_dict={"fractile": fractile})
        for contract in (contracts.RETROFIT_TOTALS, contracts.RETROFIT_RANKING)
    )
    if totals.empty:
        return
    totals, each = totals.sort_values("rank"), each.sort_values(["rank", "asset"])
    if view[contracts.PROGRAMME_WORKS].empty:
        yield _best_return(t, totals.iloc[0])
    ratio: Columns = {"benefit_cost_ratio": (t("Risk avoided over cost"), "number")}
    worth: Columns = {"cost": (t("Cost"), "money"), "risk_avoided": (t("Risk avoided"), "money")}
    yield bars(
        t,
        t("Retrofits, asset by asset"),
        each.assign(work=each.retrofit + ": " + each.asset.map(t.named)),
        {"work": t("Retrofit"), **ratio, **worth},
        t("Above 1, a retrofit pays for itself."),
    )
    columns: Columns = {"rank": (t("Rank"), "count"), "retrofit": t("Retrofit"), **worth, **ratio}
    yield tabulate(t, t("Retrofits, done throughout"), totals, columns)


def _best_return(t: Words, row: pd.Series) -> Advice:
    if row.risk_avoided <= 0:
        return Advice(t("None of the retrofits would lessen the loss."))
    text = t(
        "The retrofit with the best return is “{name}”: for {cost} it avoids {avoided} of "
        "risk, {ratio} times its cost.",
        name=row.retrofit,
        cost=t.cell(row, "cost", "money"),
        avoided=t.cell(row, "risk_avoided", "money"),
        ratio=t.cell(row, "benefit_cost_ratio"),
    )
    if row.benefit_cost_ratio < 1:
        text += " " + t("Done throughout, none pays for itself.")
    return Advice(text)


def programmes(view: View) -> Iterator[Block]:
    t, (table, works, curve) = view.words, _programme_tables(view)
    if table.empty:
        return
    works["name"] = works["name"].map(t.named)
    tried = view[contracts.PROGRAMME_SCENARIOS].sort_values(["budget", "scenario", "line"])
    cheapest = curve[curve.cost > 0].nsmallest(1, "cost")
    for row in table.tail(_MOST_ANSWERS)[::-1].itertuples():
        own = works[works.budget == row.budget], tried[tried.budget == row.budget]
        yield _advice(t, row, own[0], _money_saved(view, row, own[1], cheapest))
    if (tried.groupby(["scenario", "line"]).days_saved.diff() < 0).any():
        yield Advice(
            t(
                "Works are chosen for the money that they save over all earthquakes, so a larger "
                "budget may save fewer days in one of them."
            )
        )
    worth: Columns = {
        "cost": (t("Cost"), "money"),
        "annual_saving": (t("Saving a year"), "money"),
        "benefit_cost_ratio": (t("Benefit over cost"), "number"),
    }
    first = table.iloc[0]
    yield _by_budget(
        t,
        table,
        {
            **worth,
            "annual_days_saved": (t("Days saved a year"), "number"),
            "tail_value_at_risk": (t("Tail loss that remains"), "money"),
        },
        t(
            "Tail loss is the mean in the worst {chance} of years, of repairs and of what stops "
            "lose together. With no works it is {loss}.",
            chance=t.quantity(1 - first.confidence, "percent"),
            loss=t.cell(first, "tail_value_at_risk_before", "money"),
        ),
    )
    if (short := table.shortfall_at_most).max() > 0:
        row = table.loc[short.idxmax()]
        yield Remark(
            t(
                "Programmes were searched. The widest margin is at a budget of {budget}: the net "
                "benefit is {net}, and the best programme's is at most {gap} more.",
                budget=t.cell(row, "budget", "money"),
                net=t.cell(row, "net_benefit", "money"),
                gap=t.cell(row, "shortfall_at_most", "money"),
            )
        )
    if works.empty:
        return
    yield from _map_of_works(view, works)
    yield _saving_curve(
        view,
        t("Saving against budget"),
        "annual_saving",
        Axis(t("Saving a year"), "money"),
        t("The curve levels off where no further work pays for itself."),
    )
    if len(tried):
        days = {"days_before": t("With no works"), "days_after": t("With the works")}
        columns: Columns = {
            "budget": (t("Budget"), "money"),
            "scenario": t("Earthquake"),
            "line": t("Line"),
        }
        columns |= {name: (header, "number") for name, header in days.items()}
        yield tabulate(t, t("Days stopped in named earthquakes"), tried, columns)
    yield from _lists_of_works(view, works, worth)


def road_programmes(view: View) -> Iterator[Block]:
    """Show the programmes of roads, which are judged in days and not in money."""
    t, (table, works, _) = view.words, _programme_tables(view)
    if table.empty:
        return
    unit = view.to_horizon(t.term(unit_of_days(table.days_counted.iloc[0], view.annual)))
    for row in table.tail(_MOST_ANSWERS)[::-1].itertuples():
        yield _advice(t, row, works[works.budget == row.budget], [_days_saved(view, row, unit)])
    saved, days = t("Saved ({unit})", unit=unit), view.in_horizon("days_saved")
    worth: Columns = {"cost": (t("Cost"), "money"), days: (saved, "number")}
    yield _by_budget(
        t,
        table,
        {
            **worth,
            "days_short_estimate": (t("Short of the best, by our estimate"), "number"),
            "days_short_at_most": (t("Short of the best, at most"), "number"),
        },
        t(
            "Savings don't add up, so programmes are searched and then evaluated whole. No "
            "programme can save more than all the works together, which gives the last column."
        ),
    )
    if len(works):
        yield from _map_of_works(view, works)
        yield _saving_curve(view, t("Days saved against budget"), days, Axis(saved))
        yield from _lists_of_works(view, works, worth)


def _programme_tables(view: View) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    return (
        view[contracts.PROGRAMMES].sort_values("budget"),
        view[contracts.PROGRAMME_WORKS].sort_values(["rank", "name"]),
        view[contracts.SAVING_CURVE].sort_values("budget"),
    )


def _by_budget(t: Words, table: pd.DataFrame, columns: Columns, caption: str) -> Block:
    first: Columns = {"budget": (t("Budget"), "money"), "works": (t("Number of works"), "count")}
    return tabulate(t, t("The programme for each budget"), table, first | columns, caption)


def _saving_curve(view: View, title: str, saving: str, y: Axis, caption: str = "") -> Block:
    t, (table, _, curve) = view.words, _programme_tables(view)
    series = [
        with_errors(y.title, curve.budget, curve, saving),
        Series.of(t("The study's budgets"), table, "budget", saving, form="chosen"),
    ]
    return curves(t, title, series, Axis(t("Budget"), "money"), y, caption)


def kilometre_posts(t: Words) -> Columns:
    return {"from_km": (t("From (km)"), "number"), "to_km": (t("To (km)"), "number")}


def _lists_of_works(view: View, works: pd.DataFrame, worth: Columns) -> Iterator[Block]:
    t = view.words
    columns: Columns = {"rank": (t("Rank"), "count"), "name": t("Where"), "retrofit": t("Work")}
    columns |= {**kilometre_posts(t), "length_m": (t("Length (m)"), "count"), **worth}
    largest = float(works.budget.max())
    lists = yield from view.first(list(works.groupby("budget")), _MOST_LISTS, t("Budgets"))
    for amount, rows in lists:
        title = t("The works for a budget of {budget}", budget=t.quantity(amount, "money"))
        table = tabulate(t, title, rows, columns, folded=len(lists) > _MOST_ANSWERS)
        yield replace(table, leading=("rank", "name", "retrofit", *worth) * (amount == largest))


def _map_of_works(view: View, works: pd.DataFrame) -> Iterator[Block]:
    """Map the works of the largest budget among all the step's assets."""
    t, budget = view.words, works.budget.max()
    chosen = works[works.budget == budget].dropna(subset="geometry")
    if chosen.empty:
        return
    shapes = chosen["geometry"].to_numpy()
    every = pd.concat(view[table] for table in SCENARIO_DAMAGE.both)["geometry"].dropna().to_numpy()
    is_network = len(every) > _MOST_AROUND and view.kind == "road_recovery"
    drawn = view.map(shapes if is_network else np.append(shapes, every), legend=False)
    if len(around := every[shapely.length(every) > 0]) and not is_network:
        drawn.lines(around, "#6b7480", 2.2, t("Not strengthened"))
    is_line = shapely.length(shapes) > 0
    if is_line.any():
        drawn.lines(shapes[is_line], COLOURS[1], 5, t("To be strengthened"))
    spots = middles(shapes[:_MOST_MARKED])
    drawn.label(spots, list(chosen["rank"][:_MOST_MARKED].astype(str)), [COLOURS[1]] * len(spots))
    table = tabulate(t, "", chosen, {"rank": (t("Rank"), "count"), "name": t("Where")})
    title = t("Where to spend {budget}", budget=t.quantity(budget, "money"))
    stations = chosen[["from_station", "to_station"]][:_MOST_MARKED].stack().dropna()
    caption = t("Numbers are ranks in the list of works.")
    chart = drawn.chart(title, table, caption=caption, named_first=list(dict.fromkeys(stations)))
    yield replace(chart, leads=True)


def _advice(t: Words, programme: Any, works: pd.DataFrame, worth: Iterable[str]) -> Advice:
    """Word a programme. `worth` are the sentences that follow its works, or say why it has none."""
    budget, rest = t.cell(programme, "budget", "money"), Markup(" ").join(worth)
    if works.empty:
        return Advice(rest)
    named = t.works(list(zip(works["name"], works.retrofit, strict=True)), _MOST_NAMED)
    listed, count = Markup("<b>{}</b>").format(named), t.cell(programme, "works", "count")
    return Advice(
        t("With {budget}, do these works: {works}.", budget=budget, works=listed) + " " + rest,
        t("A budget of {budget} buys {count} of the possible works.", budget=budget, count=count)
        + " "
        + rest,
    )


def _money_saved(
    view: View, row: Any, tried: pd.DataFrame, cheapest: pd.DataFrame
) -> Iterator[str]:
    t, settings = view.words, view.settings
    budget = t.cell(row, "budget", "money")
    if not row.works and len(cheapest):
        yield t(
            "{budget} is too little for any works that pay for themselves. {enough} would buy "
            "some.",
            budget=budget,
            enough=t.cell(cheapest.iloc[0], "cost", "money"),
        )
        return
    if not row.works:
        yield t("With {budget}, we found no works that pay for themselves.", budget=budget)
        return
    yield t(
        "They cost {cost} and save {saving} a year. Over {years} years, discounted at {rate}, that "
        "is {ratio} times their cost.",
        years=settings.get("years") or settings["horizon_years"],
        rate=t.quantity(settings["discount_rate"], "percent"),
        cost=t.cell(row, "cost", "money"),
        saving=t.cell(row, "annual_saving", "money"),
        ratio=t.cell(row, "benefit_cost_ratio"),
    )
    if np.isclose(row.annual_saving_in_stops, row.annual_saving, rtol=5e-4):
        yield t("All of the saving comes from shorter stops.")
    elif row.annual_saving_in_stops > 0:
        part = t.cell(row, "annual_saving_in_stops", "money")
        yield t(
            "Of the saving, {part} comes from shorter stops, and the rest from repairs.", part=part
        )
    most = tried[tried.days_before > 0].sort_values("days_saved", ascending=False, kind="stable")
    for case in most.drop_duplicates("scenario").head(_MOST_ANSWERS).itertuples():
        source = view.other(case.scenario).settings.get("source")
        yield t(
            "In “{scenario}” they save {saved} of the {days} days for which {line} would stop."
            if settings.get("crews")
            else "In “{scenario}” they save {saved} of the {days} days for which {line} would "
            "stop with unlimited crews.",
            scenario=with_unit(t, case.scenario, t.source(source)) if source else case.scenario,
            saved=t.cell(case, "days_saved"),
            days=t.cell(case, "days_before"),
            line=case.line,
        )


def _days_saved(view: View, row: Any, unit: str) -> str:
    t = view.words
    if not row.works:
        budget = t.cell(row, "budget", "money")
        return t("With {budget}, we found no works that save any days.", budget=budget)
    return t(
        "They cost {cost}, and save {saved} of {days} {unit}.",
        cost=t.cell(row, "cost", "money"),
        saved=t.cell(row, view.in_horizon("days_saved")),
        days=t.cell(row, view.in_horizon("days_before")),
        unit=unit,
    )
