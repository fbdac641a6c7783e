"""Choose among plans over all the earthquakes: on annual cost, for a target, or within budgets."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...data_contracts.downtime import ANNUAL_PLAN_CHOICES, ANNUAL_PLANS
from ...labels import Label, phrase
from ...models.arrays import Floats, slices
from ...models.downtime import plans
from ...models.downtime.system import System
from ...models.risk.curves import SampledCurve
from ...models.risk.discounting import present_worth
from ...models.risk.estimates import Estimate, in_a_year
from ...models.works.search import shares
from ...steps.step import Step, Tables
from ..works.programmes import Evaluated
from .annual import AllEarthquakes
from .kinds import Downtime

_USUAL_YEARS = 50
_LEAF_DRAWS, _FEWEST_PLANS, _MOST_PLANS = 1e9, 64, 256  # these bound a search's work
_NUMBERS_AT_ONCE = 2**24


class AnnualChoices:
    def __init__(
        self, settings: Downtime, step: Step, system: System, every: AllEarthquakes, also: list[int]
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
