"""Facilities and supply chains: how long they stop, what holds them back, and what to spend on."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from markupsafe import Markup

from ...data_contracts import downtime as contracts
from ...data_contracts.contract import Contract
from ..blocks import Advice, Answer, Block, Branch, Chart, Columns, Tree, tabulate
from ..charts import CHANCE_LIMITS, MOST_SERIES, Axis, Series, bars, curves, with_errors
from ..queries import Query, joined, of_rows
from ..view import View
from ..words import Words
from . import causes, outcomes, works

_MOST_SCENARIOS = 4
_CRITERIA = ("least_total_cost", "target", "least_days", "stepwise")

_MARKED, _MOST_NODES, _DEEPEST = 3, 40, 12


def downtime(view: View) -> Iterator[Block]:
    t, plans = view.words, view[contracts.PLANS]
    yield from _annual_choices(view)
    yield from works.programmes(view)
    yield from _annual_stoppage(view)
    as_it_is = plans[plans.plan == "none"].sort_values("expected_days", ascending=False)
    scenarios = yield from view.first(
        list(as_it_is.scenario), _MOST_SCENARIOS, t("Scenarios, by days")
    )
    for scenario in scenarios:
        yield from _Scenario(view, scenario, len(scenarios) == 1).blocks()
    if not scenarios:
        yield from _by_intensity(view)
    yield from causes.by_cause(view)
    yield from outcomes.damage(view)


def top_event(view: View) -> Iterator[Block]:
    t, top, events = view.words, view[contracts.TOP_EVENT].iloc[0], view[contracts.EVENT_IMPORTANCE]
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
        yield _marked_tree(self._view, self._title(t("What stops it")), days, self._saved, query)
        if len(self._plans) > 1:
            if self._plans.cost.any():
                yield self._frontier()
            else:
                plain = {"plan": t("Plan"), "expected_days": (t("Expected days stopped"), "number")}
                yield bars(t, self._title(t("Plans")), _with_plan_names(t, self._plans), plain)
                return
            choices = self._choices.dropna(subset="plan").reset_index()
            columns: Columns = {"criterion": (t("Way of choosing"), "term"), **self._plan_columns()}
            columns["target_probability"] = (t("Chance of meeting the target"), "percent")
            title = self._title(t("Plans to choose from, if this earthquake is sure to come"))
            yield tabulate(t, title, _with_plan_names(t, choices), columns)

    def _rows(self, contract: Contract) -> pd.DataFrame:
        table = self._view[contract]
        return table[table.scenario == self._name]

    def _title(self, title: str) -> str:
        return title if self._alone else f"{self._name}: {title}"

    def _answers(self) -> Iterator[str]:
        t, settings = self._t, self._view.settings
        exact = self._plans.set_index("plan").loc["none"]
        joint = next(
            self._rows(contracts.SIMULATED_DOWNTIME).query("plan == 'none'").itertuples(), None
        )
        # The exact figures leave out the scatter of shaking, and so can be far below the mean.
        scattered = joint is not None and self._view.noted("exact_at_median")
        text = t(
            "In the scenario “{scenario}”, “{top}” is expected to stop for {days} days.",
            scenario=self._name,
            top=settings["top"],
            days=t.cell(joint if scattered else exact, "expected_days"),
        )
        if scattered:
            text += " " + t(
                "At the median shaking, by which bottlenecks and plans are judged, it is {days} "
                "days.",
                days=t.cell(exact, "expected_days"),
            )
        elif joint is not None:
            text += " " + t(
                "In the joint simulation it is {days} days.", days=t.cell(joint, "expected_days")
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
        text = t(
            opening, scenario=self._name, plan=Markup("<b>{}</b>").format(_plan_name(t, row.plan))
        )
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
            text += " " + _annual_worth(t, plan)
        if row.searched:
            text += " " + t("Plans were searched, so a better one may exist.")
        return text

    def _recovery(self) -> Chart:
        t, running = self._t, self._rows(contracts.AVAILABILITY)
        running = running[running.node == self._view.settings["top"]]
        few = self._plans.plan if len(self._plans) <= MOST_SERIES else ()
        series = [
            Series.of(_plan_name(t, plan), rows, "day", "probability", form="marked")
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
            tabulate(t, "", _with_plan_names(t, edge_first), columns),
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


def _annual_choices(view: View) -> Iterator[Block]:
    t, chosen = view.words, view[contracts.ANNUAL_PLAN_CHOICES].sort_values("criterion")
    for row in chosen.itertuples():
        if pd.isna(row.plan):
            yield Advice(t("Over all earthquakes, no plan that was tried meets the target."))
            continue
        opening = {
            "least_annual_cost": "Over all earthquakes, the plan of least annual cost is: {plan}.",
            "target": "Over all earthquakes, the cheapest plan that meets the target is: {plan}.",
        }[row.criterion]
        text = t(opening, plan=Markup("<b>{}</b>").format(_plan_name(t, row.plan)))
        if row.plan != "none" and pd.notna(row.annual_saving):
            text += " " + _annual_worth(t, row)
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
        yield tabulate(
            t, t("Plans over all earthquakes"), _with_plan_names(t, plans), columns, most=16
        )


def _annual_stoppage(view: View) -> Iterator[Block]:
    t = view.words
    annual, rates = view[contracts.ANNUAL_DOWNTIME], view[contracts.DOWNTIME_EXCEEDANCE]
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
        with_errors(_plan_name(t, plan), plan_rates.days, plan_rates, "annual_probability")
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
    yield bars(t, t("Days stopped a year"), _with_plan_names(t, annual), columns)


def _marked_tree(
    view: View, title: str, days: pd.Series, saved: pd.Series, query: Query | None
) -> Tree:
    """Draw the fault tree with its bottlenecks marked, or of a large one only the paths to them.

    `saved` is sorted, the greatest first.
    """
    t, top, gates = view.words, view.settings["top"], view.settings["tree"]
    inputs = {name: g["any"] or g["all"] or g["at_least"]["of"] for name, g in gates.items()}
    graph = nx.DiGraph(inputs)
    graph.add_node(top)
    ranks = saved[saved > 0].rank(ascending=False, method="min").head(_MARKED)
    paths = nx.single_source_shortest_path(graph, top)
    wanted = set(paths)
    if len(wanted) > _MOST_NODES:
        wanted = {top, *(node for marked in ranks.index for node in paths.get(marked, ()))}
    seen = set()

    def branch(name: str, depth: int) -> Branch:
        if name in seen:
            return Branch(name, [t("As above")])
        seen.add(name)
        node_branch = Branch(name, [])
        if gate := gates.get(name):
            k = gate["at_least"] and gate["at_least"]["k"]
            rule = "Stops if any stops" if gate["any"] else "Stops if all stop"
            if len(inputs[name]) > 1:
                node_branch.facts.append(t("Stops if {k} stop", k=k) if k else t(rule))
            shown = [other for other in inputs[name] if other in wanted and depth < _DEEPEST]
            node_branch.children = [branch(other, depth + 1) for other in shown]
            if rest := len(inputs[name]) - len(shown):
                node_branch.children.append(Branch("…", [t("{count:,} more", count=rest)]))
        if pd.notna(days.get(name)):
            node_branch.facts.append(t("{days} days", days=t.quantity(days[name])))
        if name in ranks:
            node_branch.mark = t("Bottleneck {rank:.0f}", rank=ranks[name])
            node_branch.facts.append(t("Saves {days} days", days=t.quantity(saved[name])))
        return node_branch

    caption = t(
        "Days are the expected time stopped, with no measure taken. A bottleneck's saving is "
        "what the whole would gain if it could not stop."
    )
    return Tree(title, branch(top, 0), caption, query)


def _plan_name(t: Words, name: str) -> str:
    return t("No measure") if name == "none" else name.replace("+", " + ")


def _with_plan_names(t: Words, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(plan=[_plan_name(t, name) for name in rows.plan])


def _annual_worth(t: Words, plan: Any) -> str:
    return t(
        "Over all earthquakes it costs {cost} a year, and saves {saving} a year.",
        cost=t.cell(plan, "annual_cost", "money"),
        saving=t.cell(plan, "annual_saving", "money"),
    )
