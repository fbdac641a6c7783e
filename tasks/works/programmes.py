"""From programmes that were evaluated whole, each budget's best, and the tables that show it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data_contracts.works import PROGRAMME_WORKS, PROGRAMMES, SAVING_CURVE
from ...labels import Label, money
from ...models.arrays import Floats, Ints
from ...models.risk.curves import SampledCurve
from ...models.risk.estimates import Estimate, ranks
from ...models.works.knapsack import ROUNDING
from ...steps.step import Step, Tables

_POINTS_OF_CURVE = 12


def curve_budgets(budgets: Floats, all_that_pays: float) -> Floats:
    return np.union1d(budgets, np.linspace(0, all_that_pays, _POINTS_OF_CURVE + 1))


@dataclass(frozen=True)
class Evaluated:
    """Arrays are by programme. The first has no works."""

    cost: Floats
    saving: Estimate  # a year
    remaining: Estimate  # the annual expected loss
    days_saved: Estimate | None  # a year
    worth: float  # of 1 a year
    losses: Callable[[int], SampledCurve]
    works: Callable[[int], pd.DataFrame]  # its rows of programme_works, less the ranks

    @property
    def net_benefit(self) -> Floats:
        return self.worth * self.saving.value - self.cost

    def best_within(self, budgets: Floats) -> Ints:
        fits = self.cost <= budgets[:, None] * ROUNDING
        return np.where(fits, self.net_benefit, -np.inf).argmax(axis=1)

    def tables(self, step: Step, budgets: Floats, shortfall: Floats, confidence: float) -> Tables:
        points = curve_budgets(budgets, self.cost[self.net_benefit.argmax()])
        best, table = self.best_within(budgets), self._rows(budgets)
        works = [self._ranked(at).assign(budget=b) for b, at in zip(budgets, best, strict=True)]
        tails = {at: self._tail(at, confidence) for at in {0, *best}}
        table = table.assign(
            works=[len(rows) for rows in works],
            benefit_cost_ratio=self.worth * table.annual_saving / table.cost.where(table.cost > 0),
            shortfall_at_most=np.where(shortfall < 1e-6 * table.net_benefit, 0, shortfall),
            annual_expected_loss_before=self.remaining.value[0],
            **self.remaining[best].columns("annual_expected_loss"),
            **(self.days_saved[best].columns("annual_days_saved") if self.days_saved else {}),
            confidence=confidence,
            **{name.replace("risk", "risk_before"): v for name, v in tails[0].items()},
        ).join(pd.DataFrame([tails[at] for at in best]))
        _announce(step, table, self.worth, self.cost[self.net_benefit > 0].min(initial=np.inf))
        record_choices(step, budgets, pd.concat(works))
        return {
            PROGRAMMES: table,
            PROGRAMME_WORKS: pd.concat(works),
            SAVING_CURVE: self._rows(points),
        }

    def _rows(self, budgets: Floats) -> pd.DataFrame:
        best = self.best_within(budgets)
        saving = self.saving[best].columns("annual_saving")
        columns = {"budget": budgets, "cost": self.cost[best], **saving}
        return pd.DataFrame(columns).assign(net_benefit=self.net_benefit[best])

    def _ranked(self, at: int) -> pd.DataFrame:
        works = self.works(at)
        ratio = self.worth * works.annual_saving / works.cost.where(works.cost > 0)
        rank = ranks(ratio)
        return works.assign(benefit_cost_ratio=ratio, rank=rank).sort_values("rank", kind="stable")

    def _tail(self, at: int, confidence: float) -> dict[str, float]:
        curve, level = self.losses(at), np.array([confidence])
        figures = curve.loss_at(-np.log(level)).columns("value_at_risk")
        figures |= curve.tail_value_at_risk(level).columns("tail_value_at_risk")
        return {name: values[0] for name, values in figures.items()}


def budget_label(budget: float) -> Label:
    return Label("budget_of", "budget {amount}", amount=money(budget, ",.15g"))


def record_choices(step: Step, budgets: Floats, works: pd.DataFrame) -> None:
    """`works` are the rows of programme_works."""
    for budget in budgets:
        own = works[works.budget == budget]
        step.choice(budget_label(budget), list(zip(own["name"], own.retrofit, strict=True)))


def _announce(step: Step, table: pd.DataFrame, worth: float, least_that_pays: float) -> None:
    for row in table.itertuples():
        subject, saved = budget_label(row.budget), Estimate.in_row(row._asdict(), "annual_saving")
        step.headline(subject, Label("programme_cost", "Cost of the works"), row.cost, "money")
        saving = Label("annual_saving", "Annual saving")
        step.headline(subject, saving, saved, "money")
        if row.cost:
            ratio = Label("benefit_cost_ratio", "Benefit over cost")
            step.headline(subject, ratio, saved.times(worth / row.cost))
    if not table.works.any() and np.isfinite(least_that_pays):
        message = Label(
            "budget_too_small",
            "{budget} is too little for any works that pay for themselves. {least} would buy some.",
            budget=money(table.budget.max(), ",.15g"),
            least=money(least_that_pays),
        )
        step.note("warning", "budget_too_small", message, least_that_pays)
    elif not table.works.any():
        message = Label(
            "nothing_pays",
            "Within {budget}, we found no works that pay for themselves.",
            budget=money(table.budget.max(), ",.15g"),
        )
        step.note("warning", "nothing_pays", message)
