"""The best works within a budget, where their values add up: a multiple-choice knapsack."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints

ROUNDING = 1 + 1e-12  # so that a budget of exactly a programme's cost buys it
_CLOSE = 1e-9  # a share of the value that is not worth looking for
_MOST_CHOICES, _MOST_TURNS = 4000, 1000  # a limit of time would depend on the machine


class Packed(NamedTuple):
    chosen: Ints  # by asset, its option
    bound: float  # no choice within the budget is worth more


def total(by_option: Floats, chosen: Ints) -> float:
    """Return the sum over the assets of their chosen options' figures."""
    return float(by_option[np.arange(len(chosen)), chosen].sum())


def quick(value: Floats, cost: Floats, budget: float) -> Packed:
    """Return a good choice, and a bound on the best.

    bound = the least over λ ≥ 0 of λ × budget + Σ over assets of their greatest value − λ × cost

    Each asset takes its best option at that λ, and what is left buys the best ratios that fit. In
    money. An option that an asset lacks costs infinitely much; option 0 is free, and worth 0.
    Source: Lagrangian relaxation, as in Sinha and Zoltners (1979).
    """
    return _relaxed(*_affordable(value, cost, budget), budget)[0]


def best(value: Floats, cost: Floats, budget: float) -> Packed:
    """Return the choice of an option for each asset that has the most value within the budget.

    Starting from each asset's best option at the λ of `quick`, the assets are reopened in turn,
    closest call first. A partial choice is kept only if no cheaper one is worth as much, and its
    bound beats the best so far. Costs are only added, so no tolerance lets one over the budget. If
    the partial choices grow too many, the bound covers those that are dropped. The units and range
    are as in `quick`. Source: the expanding core of Pisinger (1995).
    """
    value, cost = _affordable(value, cost, budget)
    (chosen, bound), price = _relaxed(value, cost, budget)
    worth, score = total(value, chosen), value - price * cost
    if bound - worth <= _CLOSE * bound:
        return Packed(chosen, worth)
    start, lost = score.argmax(axis=1), score.max(axis=1, keepdims=True) - score
    least_lost = np.partition(lost, 1, axis=1)[:, 1]
    order = np.argsort(least_lost, kind="stable")
    spent, gained = np.array([total(cost, start)]), np.array([total(value, start)])
    trail: list[tuple[Ints, Ints]] = []  # by turn and partial choice: its forerunner, and option
    unexplored = 0.0
    for turn, asset in enumerate(order):
        ceiling = gained + price * (budget - spent) - least_lost[asset]
        live = np.flatnonzero(ceiling > worth * (1 + _CLOSE))
        most = _MOST_CHOICES if turn < _MOST_TURNS else 0
        if len(live) > most:  # those near the budget are the likeliest to be completed well
            promise = ceiling - 0.1 * price * np.abs(budget - spent)
            live = live[np.argsort(-promise[live], kind="stable")]
            unexplored, live = max(unexplored, ceiling[live[most:]].max()), live[:most]
        if not len(live):
            break
        options = np.flatnonzero(lost[asset] < bound - worth)
        before, option = live.repeat(len(options)), np.tile(options, len(live))
        spent, gained = (
            sums[before] + (of[asset, option] - of[asset, start[asset]])
            for sums, of in ((spent, cost), (gained, value))
        )
        kept = np.lexsort((-gained, spent))
        kept = kept[np.diff(np.maximum.accumulate(gained[kept]), prepend=-np.inf) > 0]
        spent, gained = spent[kept], gained[kept]
        trail.append((before[kept], option[kept]))
        at = np.searchsorted(spent, budget * ROUNDING, side="right") - 1
        if at >= 0 and gained[at] > worth * (1 + _CLOSE):
            worth, chosen = gained[at], start.copy()
            for changed, (earlier, taken) in zip(order[turn::-1], trail[::-1], strict=True):
                chosen[changed], at = taken[at], earlier[at]
    return Packed(chosen, max(total(value, chosen), unexplored))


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
    every = np.arange(len(cost))
    for _ in range(40):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if cost[every, at(middle)].sum() > budget else (low, middle)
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
