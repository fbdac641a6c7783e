"""Choose among a plant's plans: in one scenario, or over all the earthquakes."""

from collections.abc import Callable, Iterable
from typing import Any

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
from ...models.arrays import Floats, slices
from ...models.downtime import plans
from ...models.downtime.exact import Exact, ExactDowntime, stopped_longer
from ...models.downtime.simulation import Realizations, SampledPlant
from ...models.downtime.system import System
from ...models.risk.curves import SampledCurve
from ...models.risk.discounting import present_worth
from ...models.risk.estimates import Estimate, in_a_year
from ...models.works.search import shares
from ...steps.step import Step, Tables
from ..works.programmes import Evaluated
from .description import NamedSystem
from .kinds import Downtime

_FEATURE_ALL_UP_TO = 8


class Choices:
    """`exact` gives the study's days and then, if there is a target, the target's."""

    def __init__(
        self,
        settings: Downtime,
        step: Step,
        described: NamedSystem,
        drawn: Callable[[], Realizations],
        scenario: str,
        exact: Exact,
    ) -> None:
        self._settings, self._step, self._drawn, self._scenario = settings, step, drawn, scenario
        self._system, self._exact = described.system, exact
        self.tops: dict[int, ExactDowntime] = {}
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


_USUAL_YEARS = 50
_LEAF_DRAWS, _FEWEST_PLANS, _MOST_PLANS = 1e9, 64, 256  # these bound a search's work
_NUMBERS_AT_ONCE = 2**24


class AnnualChoices:
    def __init__(
        self, settings: Downtime, step: Step, system: System, every: SampledPlant, also: list[int]
    ) -> None:
        """`also` are plans to evaluate, whether or not a search meets them."""
        self._settings, self._step, self._system, self._every = settings, step, system, every
        self._worth = present_worth(settings.discount_rate, settings.horizon_years or _USUAL_YEARS)
        if not settings.horizon_years:
            message = Label(
                "horizon_assumed",
                "Savings count for {years} years, unless 'horizon_years' is given.",
                years=_USUAL_YEARS,
            )
            step.note("assumption", "horizon_assumed", message, _USUAL_YEARS)
        self._rows: dict[int, dict[str, Any]] = {}
        self._as_it_is = self._drawn([0])[0]
        work, count = max(len(every.draws), 1) * len(system.leaves.type), 2 ** len(system.measures)
        most = min(settings.search_plans, np.clip(_LEAF_DRAWS / work, _FEWEST_PLANS, _MOST_PLANS))
        self._searched = bool(count > most)
        if self._searched:
            plans.search(system, self._evaluate, int(most))
            self._evaluate(also)
        else:
            self._evaluate(range(count))

    def tables(self) -> Tables:
        settings, chosen = self._settings, {}
        if settings.loss_per_day is not None:
            if self._searched:
                self._descend()
            chosen["least_annual_cost"] = self._least_cost()
        if settings.target and settings.target.annual_probability:
            chosen["target"] = self._meeting(settings.target.annual_probability)
        tables = self._programmes(np.array(settings.budgets)) if settings.budgets else {}
        if self._searched:
            message = Label(
                "annual_plans_searched",
                "Over all earthquakes the plans were searched: {count:,} of {total:,}. A better "
                "one may exist.",
                count=len(self._rows),
                total=2 ** len(self._system.measures),
            )
            self._step.note("warning", "plans_searched", message, len(self._rows))
        choices = [
            {"criterion": criterion, "searched": self._searched} | self._rows.get(plan, {})
            for criterion, plan in chosen.items()
        ]
        return tables | {
            ANNUAL_PLANS: pd.DataFrame(self._rows.values()),
            ANNUAL_PLAN_CHOICES: pd.DataFrame(choices),
        }

    def _drawn(self, batch: list[int]) -> Floats:
        return self._every.days(self._every.draws.event, self._every.draws.number, batch)

    def _evaluate(self, wanted: Iterable[int]) -> plans.Days:
        wanted, draws = list(wanted), self._every.draws
        fresh = [plan for plan in dict.fromkeys(wanted) if plan not in self._rows]
        for part in slices(0, len(fresh), max(1, _NUMBERS_AT_ONCE // max(len(draws), 1))):
            for plan, days in zip(fresh[part], self._drawn(fresh[part]), strict=True):
                self._rows[plan] = self._row(plan, days)
        return {plan: self._rows[plan]["annual_expected_days"] for plan in wanted}

    def _row(self, plan: int, days: Floats) -> dict[str, Any]:
        draws, cost, settings = self._every.draws, self._system.cost(plan), self._settings
        mean, saved = draws.traced_total(days)[0], draws.traced_total(self._as_it_is - days)[0]
        figures = mean.columns("annual_expected_days") | saved.columns("days_saved")
        if (per_day := settings.loss_per_day) is not None:
            figures |= saved.times(per_day).columns("annual_saving")
            whole = Estimate(
                cost / self._worth + per_day * mean.value, per_day * mean.standard_error
            )
            figures |= whole.columns("annual_total_cost")
        if settings.target:
            longer = draws.total(days > settings.target.days)[0]
            figures |= in_a_year(longer).columns("annual_probability")
        own = {"plan": self._system.name(plan), "measures": plan.bit_count(), "cost": cost}
        return own | {"annual_cost": cost / self._worth} | figures

    def _by_cost(self) -> list[int]:
        return plans.by_cost(self._system, self._evaluate(self._rows))

    def _least_cost(self) -> int:
        return min(self._by_cost(), key=lambda plan: self._rows[plan]["annual_total_cost"])

    def _descend(self) -> None:
        """A search may have stopped short, so go on until no one measure betters the best."""
        best = None
        while best != (best := self._least_cost()):
            self._evaluate(best ^ 1 << at for at in range(len(self._system.measures)))

    def _meeting(self, most: float) -> int:
        """The cheapest plan that meets the target, or -1."""
        assert self._settings.target
        if self._settings.target.days >= (self._settings.max_days or np.inf):
            message = Label(
                "annual_target_beyond_max_days",
                "No stoppage is counted past the target's days. Raise 'max_days'.",
            )
            self._step.note("warning", "target_beyond_max_days", message)
        for plan in self._by_cost():
            chance, error = (self._rows[plan][f"annual_probability{e}"] for e in ("", "_se"))
            if plans.too_close_to_call(chance, error, most):
                message = Label(
                    "annual_target_marginal",
                    "Over all earthquakes, whether {plan} meets the target is within sampling "
                    "error: {chance:.3g} a year.",
                    plan=self._system.name(plan) if plan else phrase("none"),
                    chance=chance,
                )
                self._step.note("warning", "target_marginal", message, chance)
            if chance <= most:
                return plan
        message = Label(
            "annual_target_not_met", "Over all earthquakes, no plan evaluated meets the target."
        )
        self._step.note("warning", "target_not_met", message)
        return -1

    def _programmes(self, budgets: Floats) -> Tables:
        per_day, order = self._settings.loss_per_day or 0.0, sorted(self._rows)
        table = pd.DataFrame([self._rows[plan] for plan in order])

        def figure(name: str, factor: float = 1) -> Estimate:
            return Estimate.in_row({key: table[key].to_numpy() for key in table}, name).times(
                factor
            )

        evaluated = Evaluated(
            table.cost.to_numpy(),
            figure("annual_saving"),
            figure("annual_expected_days", per_day),
            figure("days_saved"),
            self._worth,
            lambda at: SampledCurve(self._every.draws, per_day * self._drawn([order[at]])[0]),
            lambda at: self._works(order[at]),
        )
        shortfall = np.full(len(budgets), np.nan if self._searched else 0)
        return evaluated.tables(self._step, budgets, shortfall, self._settings.confidence[0])

    def _works(self, plan: int) -> pd.DataFrame:
        without = [plan ^ 1 << at for at in range(plan.bit_length()) if plan >> at & 1]
        self._evaluate(without)
        row, taken = self._rows[plan], self._system.taken(plan)
        margin = [self._rows[p]["annual_total_cost"] - row["annual_total_cost"] for p in without]
        names, cost = [measure.name for measure in taken], np.array([m.cost for m in taken])
        together = np.zeros(len(cost), int), np.array([row["annual_saving"]])
        saving = shares(cost / self._worth, np.array(margin), *together)
        works = pd.DataFrame({"retrofit": names, "asset": names, "name": names}, dtype="str")
        return works.assign(cost=cost, annual_saving=saving)
