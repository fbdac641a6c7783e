"""The best works within a budget, where their values add up: a multiple-choice knapsack."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ..arrays import Floats, Ints

ROUNDING = 1 + 1e-12  # so that a budget of exactly a programme's cost buys it
_MOST_IN_DOUBT = 400
_MOST_NODES = 2000  # a limit of time would make the answer depend on the machine


class Packed(NamedTuple):
    chosen: Ints  # by asset, its option
    bound: float  # no choice within the budget is worth more


def total(by_option: Floats, chosen: Ints) -> float:
    """The sum over the assets of their chosen options' figures.

    It keeps their unit.
    """
    return float(by_option[np.arange(len(chosen)), chosen].sum())


def quick(value: Floats, cost: Floats, budget: float) -> Packed:
    """A good choice, and a bound on the best.

    bound = the least over λ ≥ 0 of λ × budget + Σ over assets of their greatest value − λ × cost

    Each asset takes its best option at that λ, and what is left buys the best ratios that fit. In
    money. An option that an asset lacks costs infinitely much; option 0 is free, and worth 0.
    Source: Lagrangian relaxation, as in Sinha and Zoltners (1979).
    """
    return _relaxed(*_affordable(value, cost, budget), budget)[0]


def best(value: Floats, cost: Floats, budget: float) -> Packed:
    """The choice of one option for each asset with the greatest value, within the budget.

    An option that `quick` shows to lose more than its gap is ruled out, and HiGHS settles the
    rest. If more than 400 assets are in doubt it settles the closest calls, and the bound stays
    that of `quick`. The units and range are as there. Source: the core of Balas and Zemel (1980).
    """
    value, cost = _affordable(value, cost, budget)
    (chosen, bound), price = _relaxed(value, cost, budget)
    gap, score = bound - total(value, chosen), value - price * cost
    if gap <= 1e-9 * bound:
        return Packed(chosen, total(value, chosen))
    lost = score.max(axis=1, keepdims=True) - score
    second = np.partition(lost, 1, axis=1)[:, 1]
    doubtful = np.flatnonzero(second <= gap * (1 + 1e-9))
    if not len(doubtful):
        return Packed(chosen, total(value, chosen))
    core = doubtful[np.argsort(second[doubtful], kind="stable")[:_MOST_IN_DOUBT]]
    row, option = np.nonzero(lost[core] <= gap * (1 + 1e-9))
    room = budget - total(cost, chosen) + total(cost[core], chosen[core])
    one_each = sparse.csr_array((np.ones(len(row)), (row, np.arange(len(row)))))
    # HiGHS's tolerances are absolute, so both are scaled to where those are slight.
    per_cost, per_value = 1e4 / cost[core[row], option].max(), 1e3 / gap
    gains = value[core[row], option] - value[core, chosen[core]][row]
    solved = milp(
        -gains * per_value,
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(one_each, 1, 1),
            LinearConstraint(cost[core[row], option] * per_cost, ub=room * per_cost),
        ],
        options={"mip_rel_gap": 0, "node_limit": _MOST_NODES},
    )
    if solved.x is None:
        return Packed(chosen, bound)
    found, taken = chosen.copy(), solved.x > 0.5
    found[core[row[taken]]] = option[taken]
    if len(core) == len(doubtful):
        bound = min(bound, total(value, chosen) - solved.mip_dual_bound / per_value)
    if total(cost, found) <= budget * ROUNDING and total(value, found) > total(value, chosen):
        chosen = found
    return Packed(chosen, bound)


def _affordable(value: Floats, cost: Floats, budget: float) -> tuple[Floats, Floats]:
    useful = (cost <= budget * ROUNDING) & (value > 0)
    useful[:, 0] = True
    return np.where(useful, value, -np.inf), np.where(useful, cost, 0)


def _relaxed(value: Floats, cost: Floats, budget: float) -> tuple[Packed, float]:
    def at(price: float) -> Ints:
        return (value - price * cost).argmax(axis=1)

    if total(cost, at(0)) <= budget * ROUNDING:
        return Packed(at(0), total(value, at(0))), 0.0
    ratios = value[cost > 0] / cost[cost > 0]
    low, high = 1e-12 * ratios.min(), 2 * ratios.max()
    for _ in range(40):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if total(cost, at(middle)) > budget else (low, middle)
    chosen = at(high)
    bound = total(value - high * cost, chosen) + high * budget
    return Packed(_filled(value, cost, budget, chosen), bound), high


def _filled(value: Floats, cost: Floats, budget: float, chosen: Ints) -> Ints:
    every = np.arange(len(chosen))
    while True:
        room = budget * ROUNDING - total(cost, chosen)
        gain, extra = (of - of[every, chosen, None] for of in (value, cost))
        ratio = np.where((gain > 0) & (extra <= room), gain / extra.clip(min=1e-30), 0)
        option = ratio.argmax(axis=1)
        if not len(able := np.flatnonzero(ratio[every, option])):
            return chosen
        able = able[np.argsort(-ratio[able, option[able]], kind="stable")]
        able = able[extra[able, option[able]].cumsum() <= room]
        chosen[able] = option[able]
