"""A facility over all earthquakes: the plan to act on, and how often it stops."""

from collections.abc import Iterator

import pandas as pd
from markupsafe import Markup

from ....data_contracts import downtime as contracts
from ...blocks import Advice, Answer, Block, Columns, tabulate
from ...charts import MOST_SERIES, Axis, bars, curves, with_errors
from ...view import View
from .plans import named, worded, worth


def choices(view: View) -> Iterator[Block]:
    t, chosen = view.words, view[contracts.ANNUAL_PLAN_CHOICES].sort_values("criterion")
    for row in chosen.itertuples():
        if pd.isna(row.plan):
            yield Advice(t("Over all earthquakes, no plan that was tried meets the target."))
            continue
        opening = {
            "least_annual_cost": "Over all earthquakes, the plan of least annual cost is: {plan}.",
            "target": "Over all earthquakes, the cheapest plan that meets the target is: {plan}.",
        }[row.criterion]
        text = t(opening, plan=Markup("<b>{}</b>").format(named(t, row.plan)))
        if row.plan != "none" and pd.notna(row.annual_saving):
            text += " " + worth(t, row)
        if row.searched:
            text += " " + t("Plans were searched, so a better one may exist.")
        yield Advice(text)
    if len(chosen):
        columns: Columns = {
            "plan": t("Plan"),
            "annual_cost": (t("Cost a year"), "money"),
            "annual_saving": (t("Saving a year"), "money"),
            "annual_total_cost": (t("Cost with expected loss"), "money"),
            "annual_probability": (t("Chance each year of missing the target"), "percent"),
        }
        plans = view[contracts.ANNUAL_PLANS].sort_values(["annual_total_cost", "cost"])
        yield tabulate(t, t("Plans over all earthquakes"), worded(t, plans), columns, most=16)


def stoppage(view: View) -> Iterator[Block]:
    t, annual, rates = (
        view.words,
        view[contracts.ANNUAL_DOWNTIME],
        view[contracts.DOWNTIME_EXCEEDANCE],
    )
    if annual.empty:
        return
    annual = annual.sort_values("annual_expected_days", ascending=False)
    row = annual[annual.plan == "none"].iloc[0]
    text = t(
        "Over all earthquakes, with no measure taken, it stops for {days} days a year.",
        days=t.cell(row, "annual_expected_days"),
    )
    if pd.notna(row.annual_expected_loss):
        loss = t.cell(row, "annual_expected_loss", "money")
        text += " " + t("That is a loss of {loss} a year.", loss=loss)
    yield Answer(text)
    plans = list(dict.fromkeys(["none", *annual.plan[::-1]]))
    series = [
        with_errors(named(t, plan), plan_rates.days, plan_rates, "annual_probability")
        for plan in (yield from view.first(plans, MOST_SERIES, t("Plans")))
        for plan_rates in [rates[(rates.plan == plan) & (rates.annual_probability > 0)]]
    ]
    yield curves(
        t,
        t("Stoppage over all earthquakes"),
        series,
        Axis(t("Days stopped")),
        Axis(t("Chance each year of a longer one"), "percent", log=True),
        t("Bands are two standard errors of sampling."),
    )
    columns: Columns = {
        "plan": t("Plan"),
        "annual_expected_days": (t("Days stopped a year"), "number"),
        "annual_expected_loss": (t("Expected loss a year"), "money"),
    }
    yield bars(t, t("Days stopped a year"), worded(t, annual), columns)
