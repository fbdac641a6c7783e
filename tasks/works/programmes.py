"""Write each budget's best programme, its works and the saving curve, for any subject."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...data_contracts.works import PROGRAMME_WORKS, PROGRAMMES, SAVING_CURVE
from ...labels import Label, money
from ...models.arrays import Floats
from ...models.risk.curves import SampledCurve
from ...models.risk.estimates import Estimate, ranks
from ...models.works.net_benefit import Appraisal, curve_budgets
from ...models.works.retrofit import benefit_cost_ratio
from ...models.works.search import Evaluated
from ...steps.step import Step, Tables


class Works(NamedTuple):
    """The columns of programme_works that say what a work is."""

    assets: pd.DataFrame  # `asset`, `name`, and any others that are by asset
    by_option: Mapping[str, ArrayLike]  # `retrofit` and others; each broadcasts to asset and option


class Saved(NamedTuple):
    """What programmes save, in money or in days."""

    column: str
    label: Label
    unit: str
    whole: Estimate  # by programme
    shares: Callable[[int], Floats]  # of the programme at a position, by work
    worth: float | None = None  # of 1 a year, if it is money


def programme_tables(
    step: Step, works: Works, evaluated: Evaluated, saved: Saved, budgets: Floats, points: Floats
) -> Tables:
    """Return the three tables, for the subject to add its own columns. `points` are the curve's."""

    def rows(amounts: Floats) -> pd.DataFrame:
        best = evaluated.best_within(amounts)
        columns = {"budget": amounts, "cost": evaluated.spent[best]}
        table = pd.DataFrame(columns | saved.whole[best].columns(saved.column))
        return table.assign(net_benefit=evaluated.benefit[best]) if saved.worth else table

    best = evaluated.best_within(budgets)
    lists = [
        _works_of(works, evaluated, saved, at).assign(budget=budget)
        for budget, at in zip(budgets, best, strict=True)
    ]
    table = _with_ratio(rows(budgets).assign(works=list(map(len, lists))), saved)
    for budget, at, own in zip(budgets, best, lists, strict=True):
        subject, cost = budget_label(budget), evaluated.spent[at]
        step.choice(subject, list(zip(own["name"], own.retrofit, strict=True)))
        step.headline(subject, Label("programme_cost", "Cost of the works"), cost, "money")
        step.headline(subject, saved.label, saved.whole[at], saved.unit)
        if saved.worth and cost:
            ratio = Label("benefit_cost_ratio", "Benefit over cost")
            step.headline(subject, ratio, saved.whole[at].times(saved.worth / cost))
    return {PROGRAMMES: table, PROGRAMME_WORKS: pd.concat(lists), SAVING_CURVE: rows(points)}


def tables_in_money(
    step: Step, works: Works, appraisal: Appraisal, budgets: Floats, confidence: float
) -> Tables:
    """Return `programme_tables`, with the loss that there is before each programme and after."""
    evaluated, label = appraisal.evaluated, Label("annual_saving", "Annual saving")
    saved = Saved(
        "annual_saving", label, "money", appraisal.saving, appraisal.shares, appraisal.worth
    )
    points = curve_budgets(budgets, evaluated.spent[evaluated.benefit.argmax()])
    tables = programme_tables(step, works, evaluated, saved, budgets, points)
    best, shortfall = evaluated.best_within(budgets), appraisal.shortfall
    tails = {at: _tail(appraisal.losses(at), confidence) for at in {0, *best}}
    columns: dict[str, Any] = {
        "shortfall_at_most": np.where(shortfall < 1e-6 * evaluated.benefit[best], 0, shortfall),
        "annual_expected_loss_before": appraisal.remaining.value[0],
        **appraisal.remaining[best].columns("annual_expected_loss"),
        "confidence": confidence,
        **{name.replace("risk", "risk_before"): value for name, value in tails[0].items()},
        **pd.DataFrame([tails[at] for at in best]),
    }
    if appraisal.days_saved:
        columns |= appraisal.days_saved[best].columns("annual_days_saved")
    if appraisal.saving_in_outages is not None:
        columns["annual_saving_in_stops"] = appraisal.saving_in_outages[best]
    if not evaluated.programmes[best].any():
        least = evaluated.spent[evaluated.benefit > 0].min(initial=np.inf)
        _warn_of_no_works(step, budgets.max(), least)
    return tables | {PROGRAMMES: tables[PROGRAMMES].assign(**columns)}


def budget_label(budget: float) -> Label:
    return Label("budget_of", "budget {amount}", amount=money(budget, ",.15g"))


def _works_of(works: Works, evaluated: Evaluated, saved: Saved, at: int) -> pd.DataFrame:
    chosen, cost = evaluated.programmes[at], evaluated.cost
    done = np.flatnonzero(chosen)
    columns = {
        name: np.broadcast_to(values, cost.shape)[done, chosen[done]]
        for name, values in {**works.by_option, "cost": cost}.items()
    }
    table = works.assets.iloc[done].assign(**columns, **{saved.column: saved.shares(at)})
    rank = ranks(table[saved.column] / table.cost.where(table.cost > 0))
    return _with_ratio(table, saved).assign(rank=rank).sort_values("rank", kind="stable")


def _with_ratio(table: pd.DataFrame, saved: Saved) -> pd.DataFrame:
    if not saved.worth:
        return table
    ratio = benefit_cost_ratio(table[saved.column], saved.worth, table.cost.where(table.cost > 0))
    return table.assign(benefit_cost_ratio=ratio)


def _tail(curve: SampledCurve, confidence: float) -> dict[str, float]:
    level = np.array([confidence])
    figures = curve.loss_at(-np.log(level)).columns("value_at_risk")
    figures |= curve.tail_value_at_risk(level).columns("tail_value_at_risk")
    return {name: values[0] for name, values in figures.items()}


def _warn_of_no_works(step: Step, budget: float, least_that_pays: float) -> None:
    if np.isfinite(least_that_pays):
        message = Label(
            "budget_too_small",
            "{budget} is too little for any works that pay for themselves. {least} would buy some.",
            budget=money(budget, ",.15g"),
            least=money(least_that_pays),
        )
        step.note("warning", "budget_too_small", message, least_that_pays)
    else:
        message = Label(
            "nothing_pays",
            "Within {budget}, we found no works that pay for themselves.",
            budget=money(budget, ",.15g"),
        )
        step.note("warning", "nothing_pays", message)
