"""Evaluate a scenario's plans, and choose among them."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...data_contracts.downtime import PLAN_CHOICES, PLAN_STEPS, PLANS
from ...labels import Label, phrase
from ...models.arrays import slices
from ...models.downtime import plans
from ...models.downtime.exact import Downtime as Stopped
from ...models.downtime.exact import Exact, stopped_longer
from ...steps.step import Step, Tables
from .description import Description
from .joint import Drawn
from .kinds import Downtime

_FEATURE_ALL_UP_TO = 8


class Choices:
    """`exact` gives the study's days and then, if there is a target, the target's."""

    def __init__(
        self,
        settings: Downtime,
        step: Step,
        described: Description,
        drawn: Callable[[], Drawn],
        scenario: str,
        exact: Exact,
    ) -> None:
        self._settings, self._step, self._drawn, self._scenario = settings, step, drawn, scenario
        self._system, self._exact = described.system, exact
        self.tops: dict[int, Stopped] = {}
        system, count = self._system, len(described.system.measures)
        self._searched = count > settings.search_above
        days = (
            plans.search(system, self._evaluate, settings.search_plans)
            if self._searched
            else self._evaluate(range(2**count))
        )
        if self._searched:
            message = Label(
                "plans_searched",
                "With {measures} measures the plans were searched: {count:,} of {total:,} in "
                "'{scenario}'. A better one may exist.",
                measures=count,
                count=len(days),
                total=2**count,
                scenario=scenario,
            )
            step.note("warning", "plans_searched", message, len(days))
        names = {node: name for name, node in described.node.items()}
        self._steps = (
            [
                (names[node], plan)
                for node, plan in plans.stepwise(
                    exact, [described.node[n] for n in described.compared]
                )
            ]
            if count
            else []
        )
        listed = [described.plan(name) for name in settings.plans]
        self._days = days | self._evaluate([*listed, *(plan for _, plan in self._steps)])

        self._frontier = plans.frontier(system, self._days)
        path = [0, *(plan for _, plan in self._steps)]
        self._odds: dict[str, Any] = {}
        self.chosen: dict[str, int | None] = {
            "least_days": self._frontier[-1],
            "stepwise": path[-1],
        }
        if settings.loss_per_day is not None:
            for criterion, among in (("least_total_cost", self._frontier), ("stepwise", path)):
                self.chosen[criterion] = min(
                    among, key=lambda plan: self._row(plan)["expected_total_cost"]
                )
        if settings.target:
            self.chosen["target"] = self._meeting(settings.target.days, settings.target.probability)
        few = list(self._days) if len(self._days) <= _FEATURE_ALL_UP_TO else []
        self.featured = sorted(
            {0, *few, *listed, *(plan for plan in self.chosen.values() if plan is not None)}
        )

    def tables(self) -> Tables:
        edge, before = set(self._frontier), [0, *(plan for _, plan in self._steps)]
        choices = [
            {"criterion": criterion, "searched": self._searched and criterion != "stepwise"}
            | ({} if plan is None else self._row(plan))
            | (self._odds if criterion == "target" else {})
            for criterion, plan in self.chosen.items()
        ]
        steps = [
            self._row(plan)
            | {"step": at + 1, "bottleneck": node, "measure": self._system.name(plan ^ before[at])}
            for at, (node, plan) in enumerate(self._steps)
        ]
        return {
            PLANS: pd.DataFrame(
                self._row(plan) | {"on_frontier": plan in edge} for plan in self._days
            ),
            PLAN_CHOICES: pd.DataFrame(choices),
            PLAN_STEPS: pd.DataFrame(steps),
        }

    def _row(self, plan: int) -> dict[str, Any]:
        cost, days, per_day = self._system.cost(plan), self._days[plan], self._settings.loss_per_day
        return {
            "plan": self._system.name(plan),
            "measures": plan.bit_count(),
            "cost": cost,
            "expected_days": days,
            "expected_total_cost": np.nan
            if per_day is None
            else plans.total_cost(cost, days, per_day),
        }

    def _evaluate(self, wanted: Iterable[int]) -> plans.Days:
        batch, workers = list(wanted), self._step.workers
        chunks = slices(0, len(batch), 64)
        for chunk, tops in zip(
            chunks,
            workers.map(lambda positions: [self._exact.top(p) for p in batch[positions]], chunks),
            strict=True,
        ):
            self.tops.update(zip(batch[chunk], tops, strict=True))
            workers.progress("evaluating plans", chunk.stop / len(batch))
        return {plan: float(self.tops[plan].expected_days) for plan in batch}

    def _meeting(self, days: float, probability: float | None) -> int | None:
        """The cheapest plan that meets the target. Its chance is of the total stoppage."""
        system, ordered = self._system, plans.by_cost(self._system, self._days)
        if days >= (most_days := self._settings.max_days or np.inf):
            message = Label(
                "target_beyond_max_days",
                "No stoppage is counted after day {most:g}, so any plan meets a target of "
                "{days:g} days. Raise 'max_days'.",
                most=most_days,
                days=days,
            )
            self._step.note("warning", "target_beyond_max_days", message)
        for at, plan in enumerate(ordered):
            if probability is None:
                if self._days[plan] <= days:
                    return plan
                continue
            longer = stopped_longer(self.tops[plan].stopped[-1:], days, most_days)
            chance, error = 1 - float(longer[0]), 0.0
            if self._settings.simulation or system.draws_on_stock(plan)[system.top]:
                self._step.workers.progress("trying plans", at / len(ordered))
                chance, error = plans.chance_of_meeting(*self._drawn(), plan, days, probability)
            if plans.too_close_to_call(chance, error, probability):
                message = Label(
                    "target_marginal",
                    "In '{scenario}', whether {plan} meets the target is within sampling error: "
                    "{chance:.3f}.",
                    scenario=self._scenario,
                    plan=system.name(plan) if plan else phrase("none"),
                    chance=chance,
                )
                self._step.note("warning", "target_marginal", message, chance)
            if chance >= probability:
                self._odds = {"target_probability": chance, "target_probability_se": error}
                return plan
        message = Label(
            "target_not_met",
            "In '{scenario}', no plan evaluated meets the target.",
            scenario=self._scenario,
        )
        self._step.note("warning", "target_not_met", message)
        return None
