"""What to strengthen: each retrofit's worth, and the programme for each budget."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from markupsafe import Markup

from ...data_contracts import works as contracts
from ..blocks import Answer, Block, Columns, Remark, tabulate
from ..charts import Axis, Series, bars, curves, with_errors
from ..view import View
from ..words import Words

MOST_ANSWERS, _MOST_LISTS, _MOST_NAMED = 3, 10, 5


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


def _best_return(t: Words, row: pd.Series) -> Answer:
    if row.risk_avoided <= 0:
        return Answer(t("None of the retrofits would lessen the loss."))
    text = t(
        "The retrofit with the best return is “{name}”: for {cost} it avoids {avoided} of "
        "risk, {ratio} times its cost.",
        name=row.retrofit,
        cost=t.figure(row.cost, "money"),
        avoided=t.figure(row.risk_avoided, "money"),
        ratio=t.figure(row.benefit_cost_ratio),
    )
    if row.benefit_cost_ratio < 1:
        text += " " + t("Done throughout, none pays for itself.")
    return Answer(text)


def programmes(view: View) -> Iterator[Block]:
    t, table = view.words, view[contracts.PROGRAMMES].sort_values("budget")
    if table.empty:
        return
    works = view[contracts.PROGRAMME_WORKS].sort_values(["rank", "name"])
    works["name"] = works["name"].map(t.named)
    tried = view[contracts.PROGRAMME_SCENARIOS].sort_values(["budget", "scenario", "line"])
    curve = view[contracts.SAVING_CURVE].sort_values("budget")
    enough = curve.cost[curve.cost > 0].min()
    for row in table.tail(MOST_ANSWERS).itertuples():
        own = works[works.budget == row.budget], tried[tried.budget == row.budget]
        yield Answer(Markup(" ").join(_decision(t, row, *own, enough)))
    if (tried.groupby(["scenario", "line"]).days_saved.diff() < 0).any():
        yield Answer(
            t(
                "Works are chosen for the money that they save over all earthquakes, so a larger "
                "budget may save fewer days in one of them."
            )
        )
    budget: Columns = {"budget": (t("Budget"), "money")}
    worth: Columns = {
        "cost": (t("Cost"), "money"),
        "annual_saving": (t("Saving a year"), "money"),
        "benefit_cost_ratio": (t("Benefit over cost"), "number"),
    }
    first = table.iloc[0]
    yield tabulate(
        t,
        t("The programme for each budget"),
        table,
        {
            **budget,
            "works": (t("Number of works"), "count"),
            **worth,
            "annual_days_saved": (t("Days saved a year"), "number"),
            "tail_value_at_risk": (t("Tail loss that remains"), "money"),
        },
        t(
            "Tail loss is the mean in the worst {chance} of years, of repairs and of what stops "
            "lose together. With no works it is {loss}.",
            chance=t.quantity(1 - first.confidence, "percent"),
            loss=t.quantity(first.tail_value_at_risk_before, "money"),
        ),
    )
    if (short := table.shortfall_at_most).max() > 0:
        row = table.loc[short.idxmax()]
        yield Remark(
            t(
                "Programmes were searched. The widest margin is at a budget of {budget}: the net "
                "benefit is {net}, and the best programme's is at most {gap} more.",
                budget=t.quantity(row.budget, "money"),
                net=t.quantity(row.net_benefit, "money"),
                gap=t.quantity(row.shortfall_at_most, "money"),
            )
        )
    if works.empty:
        return
    yield curves(
        t,
        t("Saving against budget"),
        [
            with_errors(t("Saving a year"), curve.budget, curve, "annual_saving"),
            Series(t("The study's budgets"), table.budget, table.annual_saving, form="chosen"),
        ],
        Axis(t("Budget"), "money"),
        Axis(t("Saving a year"), "money"),
        t("The curve levels off where no further work pays for itself."),
    )
    if len(tried):
        days = {"days_before": t("With no works"), "days_after": t("With the works")}
        columns: Columns = {**budget, "scenario": t("Earthquake"), "line": t("Line")}
        columns |= {name: (header, "number") for name, header in days.items()}
        yield tabulate(t, t("Days stopped in named earthquakes"), tried, columns)
    yield from lists_of_works(view, works, worth)


def lists_of_works(view: View, works: pd.DataFrame, worth: Columns) -> Iterator[Block]:
    t = view.words
    columns: Columns = {"rank": (t("Rank"), "count"), "name": t("Where"), "retrofit": t("Work")}
    columns |= {"from_km": (t("From (km)"), "number"), "to_km": (t("To (km)"), "number")}
    columns |= {"length_m": (t("Length (m)"), "count"), **worth}
    lists = yield from view.first(list(works.groupby("budget")), _MOST_LISTS, t("Budgets"))
    for amount, rows in lists:
        title = t("The works for a budget of {budget}", budget=t.quantity(amount, "money"))
        yield tabulate(t, title, rows, columns, folded=len(lists) > MOST_ANSWERS)


def do_these(t: Words, budget: str, works: pd.DataFrame) -> str:
    named = t.works(list(zip(works["name"], works.retrofit, strict=True)), _MOST_NAMED)
    listed = Markup("<b>{}</b>").format(named)
    return t("With {budget}, do these works: {works}.", budget=budget, works=listed)


def _decision(
    t: Words, row: Any, works: pd.DataFrame, tried: pd.DataFrame, enough: float
) -> Iterator[str]:
    budget = t.figure(row.budget, "money")
    if not row.works and pd.notna(enough):
        yield t(
            "{budget} is too little for any works that pay for themselves. {enough} would buy "
            "some.",
            budget=budget,
            enough=t.figure(enough, "money"),
        )
        return
    if not row.works:
        yield t("With {budget}, we found no works that pay for themselves.", budget=budget)
        return
    yield do_these(t, budget, works)
    yield t(
        "They cost {cost} and save {saving} a year, which comes to {ratio} times their cost.",
        cost=t.figure(row.cost, "money"),
        saving=t.figure(row.annual_saving, "money", row.annual_saving_se),
        ratio=t.figure(row.benefit_cost_ratio),
    )
    if row.annual_saving_in_stops > 0:
        part = t.figure(row.annual_saving_in_stops, "money")
        yield t(
            "Of that saving, {part} comes of shorter stops, and the rest of repairs.", part=part
        )
    most = tried[tried.days_before > 0].sort_values("days_saved", ascending=False, kind="stable")
    for case in most.drop_duplicates("scenario").head(MOST_ANSWERS).itertuples():
        yield t(
            "In “{scenario}” they save {saved} of the {days} days for which {line} would stop.",
            scenario=case.scenario,
            saved=t.figure(case.days_saved, error=case.days_saved_se),
            days=t.figure(case.days_before, error=case.days_before_se),
            line=case.line,
        )
