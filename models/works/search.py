"""The best works within a budget, where their savings don't add up.

A programme gives each asset's option, and option 0 is no work.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import cycle, product
from math import prod
from typing import Protocol

import numpy as np

from ..arrays import Bools, Floats, Ints
from . import knapsack
from .knapsack import ROUNDING, Packed, total

_MOST_EXCHANGES, _MARGINS_KEPT = 12, 8
_Move = Callable[[Ints], list[Ints]]  # from a programme, proposals that may better it


class Savings(Protocol):
    """What a subject says of works. Their benefit is in one unit, such as net money or days."""

    def gain(self, before: Ints, after: Ints) -> float:
        """Return how much more benefit one programme has than another, evaluated whole."""

    def margins(self, chosen: Ints) -> Floats:
        """Return by asset and option its benefit over no work there, with the rest as chosen."""


@dataclass(frozen=True)
class Budget:
    """Which programmes may be bought."""

    cost: Floats  # by asset and option; infinite where it is not offered
    amount: float

    def allows(self, spent: Floats) -> Bools:
        return spent <= self.amount * ROUNDING

    def pack(self, value: Floats, held: Ints | None = None, exact: bool = True) -> Packed:
        """Return the best programme if these values added up, and a bound on its value.

        The `held` works may be bettered, but not given up.
        """
        held = np.zeros(len(value), int) if held is None else held
        gain, extra = (_beyond(held, of) for of in (value, self.cost))
        extra[extra < 0] = np.inf
        gain[:, 0], extra[:, 0] = 0, 0
        room = max(self.amount - total(self.cost, held), 0)
        added, bound = (knapsack.best if exact else knapsack.quick)(gain, extra, room)
        return Packed(np.where(added > 0, added, held), total(value, held) + bound)

    def best_change(self, value: Floats, chosen: Ints) -> Ints:
        """Return the programme after the change to one asset that gains the most, if any does."""
        fits = self.allows(total(self.cost, chosen) + _beyond(chosen, self.cost))
        gain = np.where(fits, _beyond(chosen, value), 0)
        asset, option = divmod(int(gain.argmax()), gain.shape[1])
        return _with(chosen, asset, option) if gain[asset, option] > 0 else chosen


@dataclass(frozen=True)
class Evaluated:
    """Programmes that were evaluated whole. The first has no works."""

    cost: Floats  # by asset and option
    programmes: Ints
    benefit: Floats  # by programme

    @cached_property
    def spent(self) -> Floats:
        return np.array([total(self.cost, chosen) for chosen in self.programmes])

    def best_within(self, amounts: Floats) -> Ints:
        """Return the position of each budget's best programme. A tie goes to the first."""
        fits = [Budget(self.cost, amount).allows(self.spent) for amount in amounts]
        return np.where(np.reshape(fits, (-1, len(self.spent))), self.benefit, -np.inf).argmax(
            axis=1
        )


def every_programme(cost: Floats, most: float) -> Ints | None:
    """Return all the programmes, no works first; or None if there are more than `most`."""
    offered = np.isfinite(cost)
    if prod(offered.sum(axis=1).tolist()) > most:
        return None
    return np.array(list(product(*map(np.flatnonzero, offered))), int)


def distinct(programmes: Iterable[Ints]) -> list[Ints]:
    return list({chosen.tobytes(): chosen for chosen in programmes}.values())


class Search:
    """A local search, which a knapsack on the margins guides.

    Its moves take turns: pack the budget afresh; change one asset; pack afresh round one half of
    the works, and then round the other; exchange a weak work. What a move proposes is taken if it
    has more benefit as a whole. Source: ours, a variable neighbourhood descent.

    With `cheap`, margins take less time than an exact knapsack. So the knapsack is a quick one, and
    the time goes on exchanges, and on dropping from each proposal the works that don't pay.
    """

    def __init__(self, savings: Savings, cheap: bool = False) -> None:
        self._savings, self._cheap = savings, cheap
        self._known = lru_cache(_MARGINS_KEPT)(lambda key: savings.margins(np.frombuffer(key, int)))

    def margins(self, chosen: Ints) -> Floats:
        return self._known(chosen.tobytes())

    def grown(self, chosen: Ints, budget: Budget, steps: int) -> Ints:
        """Return the programme with the rest of the budget spent, in steps, best buys first."""
        for left in range(steps, 0, -1):
            margins = self.margins(chosen)
            full = budget.pack(margins, chosen).chosen
            new = np.flatnonzero(full != chosen)
            gain, extra = (_beyond(chosen, of)[new, full[new]] for of in (margins, budget.cost))
            now = new[np.argsort(extra / gain, kind="stable")][: -(-len(new) // left)]
            chosen = _with(chosen, now, full[now])
        return chosen

    def improved(self, starts: Sequence[Ints], budget: Budget, tries: int) -> list[Ints]:
        """Return the best programme that is found from the starts, and then the others it weighed.

        Several starts are first narrowed to one by the two quickest moves. A descent ends when no
        move gains, or after `tries` moves that proposed anything.
        """
        moves: list[_Move] = [partial(self._repacked, budget, half) for half in (None, 0, 1)]
        moves.insert(1, lambda chosen: [budget.best_change(self.margins(chosen), chosen)])
        if self._cheap:
            moves.append(partial(self._exchanges, budget))
        if len(starts := distinct(starts)) > 1:
            starts = self.ranked(self._descent(start, moves[:2], tries)[0] for start in starts)
        return distinct([*self._descent(starts[0], moves, tries), *starts[1:]])

    def ranked(self, programmes: Iterable[Ints]) -> list[Ints]:
        return sorted(distinct(programmes), key=lambda own: -self._savings.gain(0 * own, own))

    def _descent(self, start: Ints, moves: list[_Move], tries: int) -> list[Ints]:
        chosen, idle, turns = self._pruned(start), 0, cycle(moves)
        weighed = [chosen]
        while tries and idle < len(moves):
            idle += 1
            others = [
                own for own in map(self._pruned, next(turns)(chosen)) if (own != chosen).any()
            ]
            if others:
                tries, weighed = tries - 1, weighed + others
                gains = [self._savings.gain(chosen, other) for other in others]
                if max(gains) > 0:
                    chosen, idle = others[np.argmax(gains)], 0
        return [chosen, *weighed]

    def _repacked(self, budget: Budget, half: int | None, chosen: Ints) -> list[Ints]:
        # Two works that each make the other needless would both be dropped, were all let go.
        margins = self.margins(chosen)
        turn = np.argsort(np.argsort(_own(margins, chosen), kind="stable"))
        return [budget.pack(margins, chosen * (turn % 2 == half), exact=not self._cheap).chosen]

    def _exchanges(self, budget: Budget, chosen: Ints) -> list[Ints]:
        """Let each of the weakest works in turn give way to whatever else its cost would buy."""
        done, others = np.flatnonzero(chosen), []
        ratio = _own(self.margins(chosen), chosen) / _own(budget.cost, chosen).clip(min=1e-30)
        for asset in done[np.argsort(ratio[done], kind="stable")[:_MOST_EXCHANGES]]:
            without = _with(chosen, asset, 0)
            margins = self.margins(without).copy()
            margins[asset, chosen[asset]] = -np.inf
            others.append(budget.best_change(margins, without))
        return others

    def _pruned(self, chosen: Ints) -> Ints:
        while self._cheap:
            paying = chosen * (_own(self.margins(chosen), chosen) > 0)
            if (paying == chosen).all():
                break
            chosen = paying
        return chosen


def _own(by_option: Floats, chosen: Ints) -> Floats:
    return by_option[np.arange(len(chosen)), chosen]


def _beyond(chosen: Ints, by_option: Floats) -> Floats:
    return by_option - _own(by_option, chosen)[:, None]


def _with(chosen: Ints, asset: Ints | int, option: Ints | int) -> Ints:
    changed = chosen.copy()
    changed[asset] = option
    return changed
