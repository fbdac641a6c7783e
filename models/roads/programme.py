"""The works that save the most days within a budget, where savings don't add."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints
from ..risk.estimates import (
    Estimate,
    influence_text,
)
from ..works import knapsack
from .snapshots import Snapshots

_MOST_TRIED_IN_FULL = 64
_STEPS_OF_GROWTH = 3


class Found(NamedTuple):
    chosen: Ints  # by asset, its option
    is_best: bool  # whether every programme was tried
    hoped_for: float  # a guess at how much more the best programme saves


@dataclass(frozen=True)
class Works:
    """`snapshots` has the ways of every option, and criteria that each have one figure."""

    snapshots: Snapshots
    asset: Ints  # by way; −1 for one that no work changes
    option: Ints  # by way; 0 as things are
    cost: Floats  # by asset and option; infinite where it is not offered
    numbers: range  # of the draws

    def on(self, numbers: range) -> "Works":
        """The same works, weighed on other draws.

        A programme is judged on draws that played no part in choosing it.
        """
        return replace(self, numbers=numbers)

    def margins(self, chosen: Ints) -> Floats:
        """By asset and option, the days saved against no work on it, with the others as chosen.

        The unit and source are those of `Snapshots.tally`.
        """
        asset, option = np.nonzero(np.isfinite(self.cost))
        changes = self._ways(asset, chosen[asset]) - self._ways(asset, option)
        tally = self.snapshots.tally(self.numbers, changes, self._present(chosen))
        saved = np.zeros(self.cost.shape)
        saved[asset, option] = sum(tally.mean(sums).value[0] for sums in tally.saved)
        return np.where(np.isfinite(self.cost), saved - saved[:, :1], 0)

    def saving(self, before: Ints, after: Ints) -> tuple[Floats, Estimate]:
        """The days saved by going from one programme to another: by asset, and in all.

        The assets' shares add up. Errors of several criteria are added, which is the most that they
        can come to. The unit and source are those of `Snapshots.tally`.
        """
        asset, shares = np.flatnonzero(before != after), np.zeros(len(before))
        if not len(asset):
            return shares, Estimate(np.zeros(()), np.zeros(()))
        changes = self._ways(asset, before[asset]) - self._ways(asset, after[asset])
        tally = self.snapshots.tally(self.numbers, changes, self._present(before), whole=True)
        each = [tally.mean(sums) for sums in tally.saved]
        value, error = np.sum([(e.value[0], e.standard_error[0]) for e in each], axis=0)
        shares[asset] = value[:-1]
        sums = [tally.influence_on(at, -1, e.value[0, -1]) for at, e in enumerate(each)]
        return shares, Estimate(value[-1], error[-1], influence_text(np.sum(sums, axis=0)))

    def everything(self) -> Ints:
        """Each asset's most effective option, whatever it costs.

        Works that save nothing alone are kept, since they may with others.
        """
        none = np.zeros(len(self.cost), int)
        alone = np.where(np.isfinite(self.cost), self.margins(none), -np.inf)
        alone[:, 0] = np.where((alone[:, 1:] >= 0).any(axis=1), -np.inf, 0)
        return alone.argmax(axis=1)

    def search(self, budgets: Floats, thorough: Bools) -> Iterator[Found]:
        """A programme for each of some rising budgets.

        Few programmes are all tried. Otherwise each grows from the last, in steps for the
        `thorough` budgets, by a knapsack on the margins; and is then packed afresh, in whole or in
        half, for as long as that saves more. Costs are in money. Source: ours.
        """
        offered = [np.flatnonzero(np.isfinite(row)) for row in self.cost]
        if prod(map(len, offered)) <= _MOST_TRIED_IN_FULL:
            yield from self._in_full(np.array(list(product(*offered))), budgets)
            return
        chosen: Ints = np.zeros(len(self.cost), int)
        value = alone = self.margins(chosen)
        for budget, careful in zip(budgets, thorough, strict=True):
            for steps in range(_STEPS_OF_GROWTH if careful else 1, 0, -1):
                grown = self._grown(chosen, value, budget, steps)
                if (grown != chosen).any():
                    chosen, value = grown, self.margins(grown)
            if careful:
                chosen, value = self._repacked(chosen, value, budget)
            # Each work is given the more hopeful of its savings alone and within the programme.
            hope = np.maximum(alone, value)
            gap = knapsack.best(hope, self.cost, budget).bound - knapsack.total(hope, chosen)
            yield Found(chosen, False, max(gap, 0.0))

    def _in_full(self, programmes: Ints, budgets: Floats) -> list[Found]:
        cost = np.array([knapsack.total(self.cost, chosen) for chosen in programmes])
        order = np.argsort(cost, kind="stable")
        order = order[cost[order] <= budgets.max() * knapsack.ROUNDING]
        programmes, cost = programmes[order], cost[order]
        none = 0 * programmes[0]
        saved = np.array([float(self.saving(none, chosen)[1].value) for chosen in programmes])
        fits = cost <= budgets[:, None] * knapsack.ROUNDING
        best = np.where(fits, saved.astype(np.float32), -np.inf).argmax(axis=1)
        return [Found(programmes[at], True, 0.0) for at in best]

    def _packed(self, chosen: Ints, value: Floats, kept: Bools, budget: float) -> Ints:
        """The best by these margins, where the kept works may be bettered but not given up."""
        every = np.arange(len(chosen))
        held = np.where(kept, chosen, 0)
        gain, extra = (of - of[every, held, None] for of in (value, self.cost))
        extra = np.where(extra >= 0, extra, np.inf)
        gain[:, 0], extra[:, 0] = 0, 0
        room = max(budget - knapsack.total(self.cost, held), 0)
        added = knapsack.best(gain, extra, room).chosen
        return np.where(added > 0, added, held)

    def _grown(self, chosen: Ints, value: Floats, budget: float, steps: int) -> Ints:
        """The best buys among those that would fill the budget; all of them at the last step."""
        full = self._packed(chosen, value, chosen > 0, budget)
        new = np.flatnonzero(full != chosen)
        gain, extra = (of[new, full[new]] - of[new, chosen[new]] for of in (value, self.cost))
        later = new[np.argsort(extra / gain, kind="stable")][-(-len(new) // steps) :]
        full[later] = chosen[later]
        return full

    def _repacked(self, chosen: Ints, value: Floats, budget: float) -> tuple[Ints, Floats]:
        # Two works that each make the other needless would both be dropped, were all let go.
        for half in (None, 0, 1, None):
            turn = np.argsort(np.argsort(value[np.arange(len(chosen)), chosen], kind="stable"))
            other = self._packed(chosen, value, turn % 2 == half, budget)
            if self.saving(chosen, other)[1].value > 0:
                chosen, value = other, self.margins(other)
        return chosen, value

    def _present(self, chosen: Ints) -> Bools:
        return self.option == np.append(chosen, 0)[self.asset]

    def _ways(self, asset: Ints, option: Ints) -> sparse.csr_array:
        """A row for each asset under an option, with 1 for its ways."""
        way, options = np.flatnonzero(self.asset >= 0), self.cost.shape[1]
        at = self.asset[way] * options + self.option[way], way
        every = sparse.csr_array((np.ones(len(way)), at), (self.cost.size, len(self.asset)))
        return every[asset * options + option]
