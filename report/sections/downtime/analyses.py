"""Facilities and supply chains: how long they stop, what holds them back, and what to spend on."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from ....data_contracts import downtime as contracts
from ....data_contracts.downtime import EVENT_IMPORTANCE, TOP_EVENT
from ...blocks import Advice, Answer, Block, Chart, Columns, tabulate
from ...charts import CHANCE_LIMITS, MOST_SERIES, Axis, Series, bars, curves, with_errors
from ...queries import joined, of_rows
from ...view import View
from .. import outcomes, works
from . import annual
from .plans import named, worded, worth
from .tree import marked_tree

_MOST_SCENARIOS = 4
_CRITERIA = ("least_total_cost", "target", "least_days", "stepwise")


def downtime(view: View) -> Iterator[Block]:
    t, plans = view.words, view[contracts.PLANS]
    yield from annual.choices(view)
    yield from works.programmes(view)
    yield from annual.stoppage(view)
    as_it_is = plans[plans.plan == "none"].sort_values("expected_days", ascending=False)
    scenarios = yield from view.first(
        list(as_it_is.scenario), _MOST_SCENARIOS, t("Scenarios, by days")
    )
    for scenario in scenarios:
        yield from _Scenario(view, scenario, len(scenarios) == 1).blocks()
    if not scenarios:
        yield from _by_intensity(view)
    yield from outcomes.damage(view)


def top_event(view: View) -> Iterator[Block]:
    t, top, events = view.words, view[TOP_EVENT].iloc[0], view[EVENT_IMPORTANCE]
    text = t(
        "The probability of “{gate}” is {chance}.",
        gate=top.gate,
        chance=t.cell(top, "probability"),
    )
    if events.empty:
        yield Answer(text)
        return
    worst = events.loc[events["rank"].idxmin()]
    yield Answer(text + " " + t("It is most sensitive to “{event}”.", event=worst.event))
    columns: Columns = {
        "event": t("Event"),
        "birnbaum": (t("Birnbaum importance"), "number"),
        "probability": (t("Probability"), "number"),
    }
    yield bars(t, t("The events that matter most"), events, columns)


class _Scenario:
    def __init__(self, view: View, scenario: str, alone: bool) -> None:
        self._view, self._t, self._name, self._alone = view, view.words, scenario, alone
        self._plans = self._rows(contracts.PLANS).sort_values(["cost", "expected_days"])
        choices = self._rows(contracts.PLAN_CHOICES).set_index("criterion")
        self._choices = choices.loc[[name for name in _CRITERIA if name in choices.index]]
        ranked = self._rows(contracts.BOTTLENECKS).query("plan == 'none'").drop_duplicates("node")
        self._ranked = ranked.sort_values("days_saved", ascending=False, kind="stable")
        self._saved = self._ranked.set_index("node").days_saved

    def blocks(self) -> Iterator[Block]:
        t = self._t
        stops, *plans = self._answers()
        yield Answer(stops)
        if plans:
            yield Advice(Markup(" ").join(plans))
        yield self._recovery()
        rows = self._rows(contracts.DOWNTIME).query("plan == 'none'")
        days = rows.set_index("node").expected_days
        query = joined(of_rows([rows]), of_rows([self._ranked], ["days_saved"]))
        yield marked_tree(self._view, self._title(t("What stops it")), days, self._saved, query)
        if len(self._plans) > 1:
            if self._plans.cost.any():
                yield self._frontier()
            else:
                plain = {"plan": t("Plan"), "expected_days": (t("Expected days stopped"), "number")}
                yield bars(t, self._title(t("Plans")), worded(t, self._plans), plain)
                return
            choices = self._choices.dropna(subset="plan").reset_index()
            columns: Columns = {"criterion": (t("Way of choosing"), "term"), **self._plan_columns()}
            columns["target_probability"] = (t("Chance of meeting the target"), "percent")
            title = self._title(t("Plans to choose from, if this earthquake is sure to come"))
            yield tabulate(t, title, worded(t, choices), columns)

    def _rows(self, contract: contracts.Contract) -> pd.DataFrame:
        table = self._view[contract]
        return table[table.scenario == self._name]

    def _title(self, title: str) -> str:
        return title if self._alone else f"{self._name}: {title}"

    def _answers(self) -> Iterator[str]:
        t, settings = self._t, self._view.settings
        text = t(
            "In the scenario “{scenario}”, “{top}” is expected to stop for {days} days.",
            scenario=self._name,
            top=settings["top"],
            days=t.cell(self._plans.set_index("plan").loc["none"], "expected_days"),
        )
        for row in self._rows(contracts.SIMULATED_DOWNTIME).query("plan == 'none'").itertuples():
            text += " " + t(
                "In the joint simulation it is {days} days.",
                days=t.cell(row, "expected_days"),
            )
        if limit := settings["max_days"]:
            text += " " + t("Nothing after day {day:g} is counted.", day=limit)
        if self._saved.any():
            text += " " + t(
                "The bottleneck is “{node}”: if it could not stop, {days} days would be saved.",
                node=self._saved.index[0],
                days=t.cell(self._ranked.iloc[0], "days_saved"),
            )
        yield text
        if len(self._plans) > 1:
            asked = self._choices.loc[self._choices.index.isin(_CRITERIA[:2])]
            first, *rest = (asked if len(asked) else self._choices.head(1)).itertuples()
            yield self._choice(first)
            for row in rest:
                same = t("It is also the cheapest that meets the recovery target.")
                yield same if row.plan == first.plan else self._choice(row)

    def _choice(self, row: Any) -> str:
        t = self._t
        if pd.isna(row.plan):
            return t(
                "In “{scenario}”, no plan that was tried meets the target.", scenario=self._name
            )
        opening = {
            "least_total_cost": "If “{scenario}” is sure to come, the best plan is: {plan}.",
            "target": "In “{scenario}”, the cheapest plan that meets the target is: {plan}.",
            "least_days": "In “{scenario}”, the plan with the fewest days stopped is: {plan}.",
        }[row.Index]
        text = t(opening, scenario=self._name, plan=Markup("<b>{}</b>").format(named(t, row.plan)))
        if row.plan != "none" and not row.cost:
            text += " " + t("It leaves {days} days.", days=t.cell(row, "expected_days"))
        elif row.plan != "none":
            text += " " + t(
                "It costs {cost}, and leaves {days} days.",
                cost=t.cell(row, "cost", "money"),
                days=t.cell(row, "expected_days"),
            )
        yearly = self._view[contracts.ANNUAL_PLANS].dropna(subset="annual_saving")
        for plan in yearly[(yearly.plan == row.plan) & (yearly.plan != "none")].itertuples():
            text += " " + worth(t, plan)
        if row.searched:
            text += " " + t("Plans were searched, so a better one may exist.")
        return text

    def _recovery(self) -> Chart:
        t, running = self._t, self._rows(contracts.AVAILABILITY)
        running = running[running.node == self._view.settings["top"]]
        few = self._plans.plan if len(self._plans) <= MOST_SERIES else ()
        series = [
            Series.of(named(t, plan), rows, "day", "probability", form="marked")
            for plan in dict.fromkeys(["none", *self._choices.plan.dropna(), *few])
            for rows in [running[running.plan == plan]]
        ]
        return curves(
            t,
            self._title(t("Recovery by plan")),
            series,
            Axis(t("Days after the earthquake")),
            Axis(t("Chance that it is running"), "percent", limits=CHANCE_LIMITS),
        )

    def _frontier(self) -> Chart:
        t, plans = self._t, self._plans
        edge, rest = plans[plans.on_frontier], plans[~plans.on_frontier]
        series = [Series.of(t("Frontier"), edge, "cost", "expected_days", form="marked", look=0)]
        if len(rest):
            series.insert(
                0, Series.of(t("Other plans"), rest, "cost", "expected_days", form="cloud")
            )
        chosen = self._choices.dropna(subset="plan").reset_index()
        for at, (_, rows) in enumerate(chosen.groupby("plan", sort=False), 1):
            label, row = t.listing(map(t.term, rows.criterion)), rows.iloc[0]
            series.append(Series(label, [row.cost], [row.expected_days], form="chosen", look=at))
        edge_first = pd.concat([edge.assign(edge=t("Yes")), rest])
        columns = self._plan_columns() | {"edge": t("Frontier")}
        return curves(
            t,
            self._title(t("Cost against days stopped")),
            series,
            Axis(t("Cost"), "money", limits=(None, None)),
            Axis(t("Expected days stopped")),
            t("On the frontier, nothing as cheap stops for less."),
            tabulate(t, "", worded(t, edge_first), columns),
        )

    def _plan_columns(self) -> Columns:
        t = self._t
        return {
            "plan": t("Plan"),
            "cost": (t("Cost"), "money"),
            "expected_days": (t("Expected days stopped"), "number"),
            "expected_total_cost": (t("Cost with expected loss"), "money"),
        }


def _by_intensity(view: View) -> Iterator[Block]:
    t, rows = view.words, view[contracts.STOPPAGE_CURVES]
    rows = rows[(rows.plan == "none") & (rows.node == view.settings["top"])]
    lengths = rows.days.unique()
    lengths = np.unique(lengths[np.linspace(0, len(lengths) - 1, MOST_SERIES).astype(int)])
    series = [
        with_errors(
            t("Over {days:g} days", days=days),
            exceedance.intensity,
            exceedance,
            "probability",
            form="marked",
        )
        for days, exceedance in rows[rows.days.isin(lengths)].groupby("days")
    ]
    yield curves(
        t,
        t("Stoppage by intensity, with no measure taken"),
        series,
        Axis(t.term(rows.measure.iloc[0]), limits=(None, None)),
        Axis(t("Chance of stopping for longer"), "percent", limits=CHANCE_LIMITS),
    )
