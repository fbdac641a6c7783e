"""The figures that a downtime step prints."""

import pandas as pd

from ...data_contracts import downtime as contracts
from ...labels import Label
from ...models.risk.estimates import Estimate
from ...steps.step import Step, Tables

_CRITERIA = {
    "least_annual_cost": Label("least_annual_cost", "least annual cost"),
    "least_total_cost": Label("least_total_cost", "least total cost"),
    "target": Label("target", "meets the target"),
    "least_days": Label("least_days", "fewest days"),
}
_STOPPED = Label("expected_days_stopped", "Expected stoppage")
_A_YEAR = Label("annual_days_stopped", "Stoppage")


def headlines(step: Step, tables: Tables) -> None:
    annual = tables.get(contracts.ANNUAL_PLANS, pd.DataFrame({"plan": []})).set_index("plan")
    if (
        len(choices := tables.get(contracts.ANNUAL_PLAN_CHOICES, pd.DataFrame()))
        and "plan" in choices
    ):
        for row in choices.dropna(subset="plan").itertuples():
            subject = _chosen(Label("all_earthquakes_of", "All earthquakes"), row)
            _worth(step, subject, annual.loc[row.plan])
            days = Estimate.in_row(row._asdict(), "annual_expected_days")
            step.headline(subject, _A_YEAR, days, "days a year")
            _record_choice(step, Label("all_earthquakes_of", "All earthquakes"), row)
    if contracts.PLANS in tables:
        for scenario, plans in tables[contracts.PLANS].groupby("scenario"):
            _as_it_is(step, tables, scenario, plans)
            if len(plans) > 1:
                _conditional(step, tables[contracts.PLAN_CHOICES], scenario, annual)
    for row in tables.get(contracts.ANNUAL_DOWNTIME, pd.DataFrame()).itertuples():
        subject = Label("all_earthquakes", "All earthquakes: {plan}", plan=row.plan)
        days = Estimate.in_row(row._asdict(), "annual_expected_days")
        step.headline(subject, _A_YEAR, days, "days a year", row.by_source)


def _as_it_is(step: Step, tables: Tables, scenario: str, plans: pd.DataFrame) -> None:
    key = "scenario == @scenario and plan == 'none'"
    step.headline(scenario, _STOPPED, plans.query(key).expected_days.iloc[0], "days")
    if contracts.SIMULATED_DOWNTIME in tables:
        joint = tables[contracts.SIMULATED_DOWNTIME].query(key).iloc[0]
        figure = Label("simulated_days_stopped", "Jointly simulated")
        step.headline(scenario, figure, Estimate.in_row(joint, "expected_days"), "days")
    nodes = tables[contracts.BOTTLENECKS].query(key)
    worst = nodes.sort_values(["days_saved", "node"], ascending=[False, True]).iloc[0]
    figure = Label("days_saved", "Saved if it could not stop")
    step.headline(f"{scenario}: {worst.node}", figure, worst.days_saved, "days")


def _conditional(step: Step, choices: pd.DataFrame, scenario: str, annual: pd.DataFrame) -> None:
    choices = choices[
        (choices.scenario == scenario) & choices.plan.notna() & choices.criterion.isin(_CRITERIA)
    ]
    for row in choices.itertuples():
        if row.criterion == "least_days" and len(choices) > 1:
            continue
        subject = _chosen(scenario, row)
        _record_choice(step, scenario, row)
        step.headline(subject, Label("cost", "Cost"), row.cost, "money")
        step.headline(subject, _STOPPED, row.expected_days, "days")
        if row.criterion == "least_total_cost":
            figure = Label("conditional_cost", "Cost and loss, if it is sure to come")
            step.headline(subject, figure, row.expected_total_cost, "money")
        if row.plan in annual.index:
            _worth(step, subject, annual.loc[row.plan])


def _chosen(where: str | Label, row: pd.Series) -> Label:
    values = {"scenario": where, "criterion": _CRITERIA[row.criterion], "plan": row.plan}
    if row.searched:
        return Label(
            "chosen_in_search", "{scenario}, {criterion} of those searched: {plan}", **values
        )
    return Label("chosen", "{scenario}, {criterion}: {plan}", **values)


def _record_choice(step: Step, where: str | Label, row: pd.Series) -> None:
    criterion = _CRITERIA[row.criterion]
    subject = Label("plan_for", "{scenario}, {criterion}", scenario=where, criterion=criterion)
    measures = [] if row.plan == "none" else row.plan.split("+")
    step.choice(subject, [(name, name) for name in measures])


def _worth(step: Step, subject: Label, plan: pd.Series) -> None:
    step.headline(subject, Label("plan_annual_cost", "Cost a year"), plan.annual_cost, "money")
    if "annual_saving" in plan:
        figure = Label("annual_saving", "Annual saving")
        step.headline(subject, figure, Estimate.in_row(plan, "annual_saving"), "money")
