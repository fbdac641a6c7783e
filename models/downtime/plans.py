"""Choose among plans: all of them, or a search; and the paper's one measure at a time."""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, slices
from ..risk import estimates
from ..risk.curves import SampledCurve
from ..risk.estimates import Estimate, in_a_year
from ..risk.sampling import Draws
from ..works.net_benefit import Appraisal, shares
from ..works.search import Budget, Evaluated, Search
from .exact import Exact
from .simulation import SampledPlant, Simulation
from .system import Loading, System

Days = dict[int, float]  # expected days stopped, by plan
_WORTHWHILE = 1e-3
_FIRST_LOOK = 400  # samples that rule out a plan which is far from its target
_LEAF_DRAWS, _FEWEST_PLANS, _MOST_PLANS = 1e9, 64, 256  # these bound the work over all earthquakes
_TRIES = 8
_NUMBERS_AT_ONCE = 2**24


def measure_cost(cost: float, annual_cost: float, worth: float) -> float:
    """Return the present cost of a measure.

    cost + annual cost × Σ (1 + r)^−t

    In money, for a constant annual cost. `worth` is that sum, in years. Source: a standard result.
    """
    return cost + annual_cost * worth


def total_cost(cost: float, expected_days: float, loss_per_day: float) -> float:
    """Return a plan's expected total cost.

    cost + expected days stopped × loss per day

    In money. It counts the scenario as sure to happen once, and every day's loss as the same.
    Source: Torisawa (2014), section 6.5.5.
    """
    return cost + expected_days * loss_per_day


def chance_of_meeting(
    draws: Draws,
    simulation: Simulation,
    loading: Loading,
    plan: int,
    days: float,
    probability: float,
) -> tuple[float, float]:
    """Return the simulated chance that the top stops for `days` or less in all, and its error.

    It is the share of the first 400 samples if that is more than 4 √(p (1 − p) / 400) below the
    target's probability p, and otherwise the share of all the samples.

    Valid with stock too, for p between 0 and 1. Source: ours, so that plans far from the target
    cost little to rule out.
    """

    def within(samples: int | None) -> Bools:
        total = simulation.run(plan, loading, np.zeros(0), samples).total_days
        return total[:, simulation.system.top] <= days

    found = estimates.mean(within(_FIRST_LOOK))
    if found.value + 4 * np.sqrt(probability * (1 - probability) / _FIRST_LOOK) >= probability:
        found = draws.probability(within(None))
    return float(found.value), float(found.standard_error)


def too_close_to_call(chance: float, error: float, probability: float) -> bool:
    """Return whether sampling error could decide if a plan meets its target.

    |chance − target's probability| < 2 standard errors

    All are probabilities. An exact chance has no error, and is never too close. Source: a standard
    result, the normal interval of about 95%.
    """
    return abs(chance - probability) < 2 * error


def frontier(system: System, days: Days) -> list[int]:
    """Return the plans that nothing as cheap improves on, cheapest first.

    In order of cost, a plan is kept if it has fewer days than the last kept, by more than 1e-9 of
    them.

    It is the frontier only of the plans in `days`. Source: a standard result, Pareto dominance.
    """
    best, found = np.inf, []
    for plan in by_cost(system, days):
        if days[plan] < best * (1 - 1e-9):
            best = days[plan]
            found.append(plan)
    return found


def by_cost(system: System, days: Days) -> list[int]:
    """Return the plans in `days`, cheapest first.

    Ties go to fewer expected days, to nine figures, and then to fewer measures. Source: ours, so
    that rounding doesn't choose a plan.
    """
    return sorted(
        days,
        key=lambda plan: (system.cost(plan), float(f"{days[plan]:.9g}"), plan.bit_count(), plan),
    )


def along_frontier(
    system: System, evaluate: Callable[[Iterable[int]], Days], most_plans: int
) -> Days:
    """Return the expected days of the plans met in a Pareto local search, which needs no price.

    Try the frontier's neighbours, one measure away and then two, until it stops moving. Start from
    no measure and from all, since measures in series may pay only together.

    It stops at `most_plans`, and may miss a better plan. Source: ours, for when there are too many
    plans to try them all.
    """
    bits = [1 << at for at in range(len(system.measures))]
    days = evaluate([0, sum(bits)])
    for moves in (bits, bits + [a | b for a, b in combinations(bits, 2)]):
        while len(days) < most_plans:
            edge = frontier(system, days) or list(days)
            fresh = list(
                dict.fromkeys(p ^ move for move in moves for p in edge if p ^ move not in days)
            )
            if not fresh:
                break
            days |= evaluate(fresh[: most_plans - len(days)])
    return days


def stepwise(exact: Exact, compared: Sequence[int]) -> list[tuple[int, int]]:
    """Return each bottleneck in turn, with the plan after it.

    Find the bottleneck, take its measure of fewest expected days, and repeat. The bottleneck is the
    node of greatest importance on any day, of those for which a measure still saves over 0.1% of
    the days.

    Cost only breaks ties, so the best plan may not be on this path. Source: Torisawa (2014),
    section 6.5.4; the 0.1% is ours.
    """
    steps: list[tuple[int, int]] = []
    plan, system = 0, exact.system
    while True:
        tried: Days = {}
        so_far = float(exact.top(plan).expected_days)
        for at in np.argsort(-exact.importance(plan, compared)[0].max(axis=1), kind="stable"):
            options = [
                plan | 1 << n
                for n, m in enumerate(system.measures)
                if compared[at] in m.helps and not plan >> n & 1
            ]
            tried |= {
                option: float(exact.top(option).expected_days)
                for option in options
                if option not in tried
            }
            best = min(
                options, key=lambda option: (tried[option], system.cost(option)), default=None
            )
            if best is not None and tried[best] < so_far * (1 - _WORTHWHILE):
                plan = best
                steps.append((compared[at], plan))
                break
        else:
            return steps


class AnnualFigures(NamedTuple):
    """A plan's figures over all the earthquakes, a year."""

    days: Estimate
    days_saved: Estimate
    chance_beyond_target: Estimate | None


class AnnualPlans:
    """The `Savings` of a plant, in money. Each measure is an asset with one option.

    `figures` has every plan that was evaluated, and choices are made among those.
    """

    def __init__(
        self,
        system: System,
        sampled: SampledPlant,
        worth: float,
        loss_per_day: float,
        target_days: float | None,
    ) -> None:
        self._system, self._sampled, self._target_days = system, sampled, target_days
        self._worth, self._loss_per_day = worth, loss_per_day
        self._cost = np.reshape([(0.0, measure.cost) for measure in system.measures], (-1, 2))
        self._as_it_is = self._days([0])[0]
        self.figures: dict[int, AnnualFigures] = {}

    def explore(self, most_plans: int, also: Iterable[int], budgets: Sequence[float]) -> bool:
        """Evaluate every plan if they are few; or else search, and return True.

        The search follows the frontier, which may stop short. So it goes on from each budget's
        best plan, until no move betters that.
        """
        work = max(len(self._sampled.draws), 1) * len(self._system.leaves.type)
        most = min(most_plans, int(np.clip(_LEAF_DRAWS / work, _FEWEST_PLANS, _MOST_PLANS)))
        if (count := 2 ** len(self._cost)) <= most:
            self._evaluate(range(count))
            return False
        if self._target_days is None:  # only a target needs the frontier, so budgets get a share
            most = max(most - len(self._cost) * int(np.isfinite(budgets).sum()), most // 2, 2)
        along_frontier(self._system, self._evaluate, most)
        self._evaluate(also)
        for amount in sorted(budgets, reverse=True):
            budget, best = Budget(self._cost, min(amount, self._cost.sum())), None
            while best != (best := self.best_within(amount)):
                Search(self).improved([self._programme(best)], budget, _TRIES)
        return True

    def by_cost(self) -> list[int]:
        return by_cost(self._system, self._evaluate(self.figures))

    def best_within(self, amount: float) -> int:
        """Return the evaluated plan of least total cost that the amount buys."""
        order, evaluated = self._evaluated()
        return order[evaluated.best_within(np.array([amount]))[0]]

    def gain(self, before: Ints, after: Ints) -> float:
        return float(np.diff(self._net_benefits([_plan(before), _plan(after)]))[0])

    def margins(self, chosen: Ints) -> Floats:
        plan = _plan(chosen)
        net = self._net_benefits([plan, *(plan ^ 1 << at for at in range(len(chosen)))])
        return np.column_stack([0 * chosen, (net[1:] - net[0]) * (1 - 2 * chosen)])

    def appraise(self, budgets: Floats, searched: bool) -> Appraisal:
        order, evaluated = self._evaluated()
        days = Estimate.stacked([self.figures[plan].days for plan in order])
        saved = Estimate.stacked([self.figures[plan].days_saved for plan in order])
        saving, remaining = saved.times(self._loss_per_day), days.times(self._loss_per_day)

        def by_work(at: int) -> Floats:
            chosen = evaluated.programmes[at]
            cost, margin = (of[chosen > 0, 1] for of in (self._cost, self.margins(chosen)))
            return shares(cost / self._worth, margin, np.zeros(len(cost), int), saving.value[[at]])

        def losses(at: int) -> SampledCurve:
            drawn = self._days([order[at]])[0]
            return SampledCurve(self._sampled.draws, self._loss_per_day * drawn)

        shortfall = np.full(len(budgets), np.nan if searched else 0)
        return Appraisal(
            evaluated, self._worth, saving, remaining, saved, losses, by_work, shortfall
        )

    def _evaluated(self) -> tuple[list[int], Evaluated]:
        order = sorted(self.by_cost(), key=bool)  # no works first, even if some are free
        programmes = np.array([self._programme(plan) for plan in order])
        return order, Evaluated(self._cost, programmes, self._net_benefits(order))

    def _programme(self, plan: int) -> Ints:
        return np.array([plan >> at & 1 for at in range(len(self._cost))], int)

    def _net_benefits(self, plans: list[int]) -> Floats:
        self._evaluate(plans)
        saved = np.array([self.figures[plan].days_saved.value for plan in plans])
        cost = np.array([self._system.cost(plan) for plan in plans])
        return self._worth * (self._loss_per_day * saved) - cost

    def _days(self, plans: list[int]) -> Floats:
        return self._sampled.days(self._sampled.draws.event, self._sampled.draws.number, plans)

    def _evaluate(self, wanted: Iterable[int]) -> Days:
        wanted, draws = list(wanted), self._sampled.draws
        fresh = [plan for plan in dict.fromkeys(wanted) if plan not in self.figures]
        for part in slices(0, len(fresh), max(1, _NUMBERS_AT_ONCE // max(len(draws), 1))):
            for plan, days in zip(fresh[part], self._days(fresh[part]), strict=True):
                chance = None
                if self._target_days is not None:
                    chance = in_a_year(draws.total(days > self._target_days)[0])
                mean, saved = (draws.traced_total(of)[0] for of in (days, self._as_it_is - days))
                self.figures[plan] = AnnualFigures(mean, saved, chance)
        return {plan: float(self.figures[plan].days.value) for plan in wanted}


def _plan(chosen: Ints) -> int:
    return sum(1 << at for at in np.flatnonzero(chosen).tolist())
