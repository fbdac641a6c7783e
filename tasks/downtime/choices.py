"""Choose among a plant's plans: in one scenario, or over all the earthquakes."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...data_contracts.downtime import (
    ANNUAL_PLAN_CHOICES,
    ANNUAL_PLANS,
    PLAN_CHOICES,
    PLAN_STEPS,
    PLANS,
)
from ...labels import Label, phrase
from ...models.arrays import slices
from ...models.downtime import plans
from ...models.downtime.exact import Exact, ExactDowntime, stopped_longer
from ...models.downtime.simulation import SampledPlant
from ...models.downtime.system import System
from ...models.risk.estimates import Estimate
from ...models.works.retrofit import present_worth
from ...steps.step import Step, Tables
from ..works.programmes import Works, tables_in_money
from .description import NamedSystem
from .kinds import Downtime

_FEATURE_ALL_UP_TO = 8
_USUAL_YEARS = 50
_NO_PLAN = -1


class Choices(NamedTuple):
    """What was found of a scenario's plans."""

    tables: Tables
    tops: dict[int, ExactDowntime]  # of every plan that was evaluated
    featured: list[int]


def scenario_choices(
    settings: Downtime,
    step: Step,
    described: NamedSystem,
    sampled: SampledPlant,
    scenario: str,
    exact: Exact,
) -> Choices:
    """`exact` gives the study's days and then, if there is a target, the target's."""
    system, per_day, target = described.system, settings.loss_per_day, settings.target
    count, most_days = len(system.measures), settings.max_days or np.inf
    tops: dict[int, ExactDowntime] = {}

    def evaluate(wanted: Iterable[int]) -> plans.Days:
        batch = list(wanted)
        chunks = slices(0, len(batch), 64)
        found = step.workers.map(lambda chunk: [exact.top(plan) for plan in batch[chunk]], chunks)
        for chunk, each in zip(chunks, found, strict=True):
            tops.update(zip(batch[chunk], each, strict=True))
            step.workers.progress("evaluating plans", chunk.stop / len(batch))
        return {plan: float(tops[plan].expected_days) for plan in batch}

    def meeting(within: float, probability: float | None) -> tuple[int, dict[str, float]]:
        """Return the cheapest plan that meets the target, and its chance."""
        for at, plan in enumerate(plans.by_cost(system, days)):
            if probability is None:
                if days[plan] <= within:
                    return plan, {}
                continue
            longer = stopped_longer(tops[plan].stopped[-1:], within, most_days)
            chance, error = 1 - float(longer[0]), 0.0
            if settings.simulation or system.draws_on_stock(plan)[system.top]:
                step.workers.progress("trying plans", at / len(days))
                chance, error = plans.chance_of_meeting(
                    *sampled.realizations, plan, within, probability
                )
            if plans.too_close_to_call(chance, error, probability):
                _warn_of_close_call(step, scenario, _named(system, plan), chance)
            if chance >= probability:
                return plan, {"target_probability": chance, "target_probability_se": error}
        message = Label(
            "target_not_met",
            "In '{scenario}', no plan evaluated meets the target.",
            scenario=scenario,
        )
        step.note("warning", "target_not_met", message)
        return _NO_PLAN, {}

    if searched := count > settings.search_above:
        days = plans.along_frontier(system, evaluate, settings.search_plans)
        _warn_of_search(step, scenario, count, len(days))
    else:
        days = evaluate(range(2**count))
    steps = plans.stepwise(exact, [described.node[n] for n in described.compared]) if count else []
    listed, path = [described.plan(name) for name in settings.plans], [0, *(p for _, p in steps)]
    days |= evaluate([*listed, *path[1:]])
    rows = {plan: _scenario_row(system, plan, days[plan], per_day) for plan in days}

    frontier = plans.frontier(system, days)
    chosen = {"least_days": frontier[-1], "stepwise": path[-1]}
    if per_day is not None:
        for criterion, among in (("least_total_cost", frontier), ("stepwise", path)):
            chosen[criterion] = min(among, key=lambda plan: rows[plan]["expected_total_cost"])
    if target:
        _warn_if_beyond_max_days(step, target.days, most_days)
        chosen["target"], odds = meeting(target.days, target.probability)

    names, edge = {node: name for name, node in described.node.items()}, set(frontier)
    tables = {
        PLANS: pd.DataFrame(row | {"on_frontier": plan in edge} for plan, row in rows.items()),
        PLAN_CHOICES: pd.DataFrame(
            {"criterion": criterion, "searched": searched and criterion != "stepwise"}
            | rows.get(plan, {})
            | (odds if criterion == "target" else {})
            for criterion, plan in chosen.items()
        ),
        PLAN_STEPS: pd.DataFrame(
            rows[plan]
            | {"step": at + 1, "bottleneck": names[node], "measure": system.name(plan ^ path[at])}
            for at, (node, plan) in enumerate(steps)
        ),
    }
    few = days if len(days) <= _FEATURE_ALL_UP_TO else ()
    return Choices(tables, tops, sorted({0, *few, *listed, *chosen.values()} - {_NO_PLAN}))


def _named(system: System, plan: int) -> str:
    return system.name(plan) if plan else phrase("none")


def _row(system: System, plan: int) -> dict[str, Any]:
    return {"plan": system.name(plan), "measures": plan.bit_count(), "cost": system.cost(plan)}


def _scenario_row(system: System, plan: int, days: float, per_day: float | None) -> dict[str, Any]:
    row = _row(system, plan)
    whole = np.nan if per_day is None else plans.total_cost(row["cost"], days, per_day)
    return row | {"expected_days": days, "expected_total_cost": whole}


def _warn_of_search(step: Step, scenario: str, measures: int, evaluated: int) -> None:
    message = Label(
        "plans_searched",
        "With {measures} measures the plans were searched: {count:,} of {total:,} in "
        "'{scenario}'. A better one may exist.",
        measures=measures,
        count=evaluated,
        total=2**measures,
        scenario=scenario,
    )
    step.note("warning", "plans_searched", message, evaluated)


def _warn_if_beyond_max_days(step: Step, days: float, most_days: float) -> None:
    if days >= most_days:
        message = Label(
            "target_beyond_max_days",
            "No stoppage is counted after day {most:g}, so any plan meets a target of "
            "{days:g} days. Raise 'max_days'.",
            most=most_days,
            days=days,
        )
        step.note("warning", "target_beyond_max_days", message)


def _warn_of_close_call(step: Step, scenario: str, plan: str, chance: float) -> None:
    message = Label(
        "target_marginal",
        "In '{scenario}', whether {plan} meets the target is within sampling error: {chance:.3f}.",
        scenario=scenario,
        plan=plan,
        chance=chance,
    )
    step.note("warning", "target_marginal", message, chance)


def annual_choices(
    settings: Downtime, step: Step, system: System, sampled: SampledPlant, also: list[int]
) -> Tables:
    """Choose on annual cost, for a target, and within budgets. `also` are plans to evaluate."""
    worth = present_worth(settings.discount_rate, settings.horizon_years or _USUAL_YEARS)
    if not settings.horizon_years:
        message = Label(
            "horizon_assumed",
            "Savings count for {years} years, unless 'horizon_years' is given.",
            years=_USUAL_YEARS,
        )
        step.note("assumption", "horizon_assumed", message, _USUAL_YEARS)
    per_day, target = settings.loss_per_day, settings.target
    budgets, target_days = np.array(settings.budgets or []), target.days if target else None
    annual = plans.AnnualPlans(system, sampled, worth, per_day or 0.0, target_days)
    amounts = [] if per_day is None else [np.inf, *budgets]
    searched = annual.explore(settings.search_plans, also, amounts)

    chosen = {} if per_day is None else {"least_annual_cost": annual.best_within(np.inf)}
    if target and target.annual_probability:
        if target.days >= (settings.max_days or np.inf):
            message = Label(
                "annual_target_beyond_max_days",
                "No stoppage is counted past the target's days. Raise 'max_days'.",
            )
            step.note("warning", "target_beyond_max_days", message)
        chosen["target"] = _meeting_annually(step, system, annual, target.annual_probability)
    tables: Tables = {}
    if len(budgets):
        names = [measure.name for measure in system.measures]
        works = Works(pd.DataFrame({"retrofit": names, "asset": names, "name": names}), {})
        appraisal = annual.appraise(budgets, searched)
        tables = tables_in_money(step, works, appraisal, budgets, settings.confidence[0])
    rows = {
        plan: _annual_row(system, plan, figures, worth, per_day)
        for plan, figures in annual.figures.items()
    }
    if searched:
        message = Label(
            "annual_plans_searched",
            "Over all earthquakes the plans were searched: {count:,} of {total:,}. A better "
            "one may exist.",
            count=len(rows),
            total=2 ** len(system.measures),
        )
        step.note("warning", "plans_searched", message, len(rows))
    choices = [
        {"criterion": criterion, "searched": searched} | rows.get(plan, {})
        for criterion, plan in chosen.items()
    ]
    return tables | {
        ANNUAL_PLANS: pd.DataFrame(rows.values()),
        ANNUAL_PLAN_CHOICES: pd.DataFrame(choices),
    }


def _annual_row(
    system: System, plan: int, figures: plans.AnnualFigures, worth: float, per_day: float | None
) -> dict[str, Any]:
    row, (days, saved, chance) = _row(system, plan), figures
    row["annual_cost"] = row["cost"] / worth
    row |= days.columns("annual_expected_days") | saved.columns("days_saved")
    if per_day is not None:
        whole = Estimate(row["annual_cost"] + per_day * days.value, per_day * days.standard_error)
        row |= saved.times(per_day).columns("annual_saving") | whole.columns("annual_total_cost")
    return row | (chance.columns("annual_probability") if chance else {})


def _meeting_annually(step: Step, system: System, annual: plans.AnnualPlans, most: float) -> int:
    """Return the cheapest plan that meets the target."""
    for plan in annual.by_cost():
        beyond = annual.figures[plan].chance_beyond_target
        assert beyond
        chance, error = float(beyond.value), float(beyond.standard_error)
        if plans.too_close_to_call(chance, error, most):
            message = Label(
                "annual_target_marginal",
                "Over all earthquakes, whether {plan} meets the target is within sampling "
                "error: {chance:.3g} a year.",
                plan=_named(system, plan),
                chance=chance,
            )
            step.note("warning", "target_marginal", message, chance)
        if chance <= most:
            return plan
    message = Label(
        "annual_target_not_met", "Over all earthquakes, no plan evaluated meets the target."
    )
    step.note("warning", "target_not_met", message)
    return _NO_PLAN
