"""Choose among plans: all of them, or a search; and the paper's one measure at a time."""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

import numpy as np

from ..arrays import Bools
from ..risk import estimates
from ..risk.sampling import Draws
from .exact import Exact
from .simulation import Simulation
from .system import Loading, System

Days = dict[int, float]  # expected days stopped, by plan
_WORTHWHILE = 1e-3
_FIRST_LOOK = 400  # samples that rule out a plan which is far from its target


def measure_cost(cost: float, annual_cost: float, worth: float) -> float:
    """The present cost of a measure.

    cost + annual cost × Σ (1 + r)^−t

    In money, for a constant annual cost. `worth` is that sum, in years. Source: a standard result.
    """
    return cost + annual_cost * worth


def total_cost(cost: float, expected_days: float, loss_per_day: float) -> float:
    """A plan's expected total cost.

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
    """The simulated chance that the top stops for `days` or less in all, and its standard error.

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
    """Whether sampling error could decide if a plan meets its target.

    |chance − target's probability| < 2 standard errors

    All are probabilities. An exact chance has no error, and is never too close. Source: a standard
    result, the normal interval of about 95%.
    """
    return abs(chance - probability) < 2 * error


def frontier(system: System, days: Days) -> list[int]:
    """The plans that nothing as cheap improves on, cheapest first.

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
    """The plans in `days`, cheapest first.

    Ties go to fewer expected days, to nine figures, and then to fewer measures. Source: ours, so
    that rounding doesn't choose a plan.
    """
    return sorted(
        days,
        key=lambda plan: (system.cost(plan), float(f"{days[plan]:.9g}"), plan.bit_count(), plan),
    )


def search(system: System, evaluate: Callable[[Iterable[int]], Days], most_plans: int) -> Days:
    """The expected days of the plans met in a Pareto local search.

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
    """Each bottleneck in turn, with the plan after it.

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
