"""The works on roads and bridges that save the most days within a budget."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints
from ..risk.estimates import Estimate, influence_text
from ..works.knapsack import total
from ..works.search import Budget, Evaluated, Search, distinct, every_programme
from .snapshots import Snapshots, Tally

_FEW_PROGRAMMES = 64  # so few are all evaluated
_STEPS_OF_GROWTH, _TRIES = 3, 4  # each is a pass or two over the draws
_POINTS_OF_CURVE = 6


class RoadProgrammes(NamedTuple):
    """Programmes whose benefit is the days that they save within the horizon."""

    evaluated: Evaluated
    saved: list[Estimate]  # by horizon of the snapshots, and programme
    shares: Floats  # of that, by horizon, programme and asset
    points: Floats  # the budgets of the saving curve
    short_at_most: Floats  # by budget: what all the works together would save beyond its best
    short_estimate: Floats  # by budget: a guess at how much more the best programme saves


@dataclass(frozen=True)
class DaysSaved:
    """The `Savings` of roads. `snapshots` has the failure modes of every option.

    Works are chosen on the days up to its last horizon.
    """

    snapshots: Snapshots  # whose criteria each have one figure
    asset: Ints  # by failure mode; −1 for one that no work changes
    under: Bools  # by failure mode and option, whether its asset then has it. Option 0 is no work
    cost: Floats  # by asset and option; infinite where it is not offered
    numbers: range  # of the draws

    def gain(self, before: Ints, after: Ints) -> float:
        return float(self.savings(before, after)[-1][1].value)

    def margins(self, chosen: Ints) -> Floats:
        asset, option = np.nonzero(np.isfinite(self.cost))
        changes = self._modes(asset, chosen[asset]) - self._modes(asset, option)
        tally = self.snapshots.tallies(self.numbers, changes, self._present(chosen))[-1]
        saved = np.zeros(self.cost.shape)
        saved[asset, option] = sum(tally.mean(sums).value[0] for sums in tally.saved)
        return np.where(np.isfinite(self.cost), saved - saved[:, :1], 0)

    def savings(self, before: Ints, after: Ints) -> list[tuple[Floats, Estimate]]:
        """Return by horizon the days that a change of programme saves: by asset, and in all.

        The assets' shares add up. Errors of several criteria are added, which is the most that they
        can come to. The unit and source are those of `Snapshots.tallies`.
        """
        if not len(asset := np.flatnonzero(before != after)):
            none = np.zeros(len(before)), Estimate(np.zeros(()), np.zeros(()))
            return [none] * len(self.snapshots.horizons_days)
        changes = self._modes(asset, before[asset]) - self._modes(asset, after[asset])
        tallies = self.snapshots.tallies(self.numbers, changes, self._present(before), whole=True)
        return [self._saving(tally, asset) for tally in tallies]

    def _saving(self, tally: Tally, asset: Ints) -> tuple[Floats, Estimate]:
        shares = np.zeros(len(self.cost))
        each = [tally.mean(sums) for sums in tally.saved]
        value, error = np.sum([(e.value[0], e.standard_error[0]) for e in each], axis=0)
        shares[asset] = value[:-1]
        sums = [tally.influence_on(at, -1, e.value[0, -1]) for at, e in enumerate(each)]
        return shares, Estimate(value[-1], error[-1], influence_text(np.sum(sums, axis=0)))

    def choose(self, budgets: Floats, fresh: range) -> RoadProgrammes:
        """Find programmes for some rising budgets and the saving curve, and judge them.

        They are judged on the `fresh` draws, which play no part in finding them.
        """
        within = replace(self.snapshots, horizons_days=self.snapshots.horizons_days[-1:])
        finder, none = replace(self, snapshots=within), np.zeros(len(self.cost), int)
        search = Search(finder)
        alone, judge = search.margins(none), replace(self, numbers=fresh)
        # Works that save nothing alone are kept, since they may with others.
        merit = np.where(np.isfinite(self.cost), alone, -np.inf)
        merit[:, 0] = np.where((merit[:, 1:] >= 0).any(axis=1), -np.inf, 0)
        everything = merit.argmax(axis=1)
        reach = min(2 * budgets.max(), total(self.cost, everything))
        points = np.union1d(budgets, np.linspace(0, reach, _POINTS_OF_CURVE + 1))
        if (every := every_programme(self.cost, _FEW_PROGRAMMES)) is not None:
            found, hoped_for, most = finder._best_of(every, points), 0 * budgets, -np.inf
        else:
            found, hoped_for = self._searched(search, alone, points, budgets)
            most = judge.gain(none, everything)
        programmes = np.array(distinct([none, *found]))
        judged = list(zip(*(judge.savings(none, chosen) for chosen in programmes), strict=True))
        shares = np.array([[by_asset for by_asset, _ in each] for each in judged])
        saved = [Estimate.stacked([whole for _, whole in each]) for each in judged]
        evaluated = Evaluated(self.cost, programmes, saved[-1].value)
        at_most = (most - saved[-1].value[evaluated.best_within(budgets)]).clip(min=0)
        return RoadProgrammes(
            evaluated, saved, shares, points, at_most, np.minimum(hoped_for, at_most)
        )

    def _best_of(self, every: Ints, points: Floats) -> list[Ints]:
        spent = np.array([total(self.cost, chosen) for chosen in every])
        order = np.argsort(spent, kind="stable")
        every = every[order[Budget(self.cost, points.max()).allows(spent[order])]]
        # In single precision, so that rounding doesn't prefer a dearer programme.
        saved = np.array([self.gain(every[0], chosen) for chosen in every], np.float32)
        return list(every[Evaluated(self.cost, every, saved).best_within(points)])

    def _searched(
        self, search: Search, alone: Floats, points: Floats, budgets: Floats
    ) -> tuple[list[Ints], Floats]:
        """Grow each point's programme from the last, and search from there at the budgets."""
        chosen, found, hoped_for = np.zeros(len(self.cost), int), [], []
        for amount in points:
            budget = Budget(self.cost, amount)
            if amount in budgets:
                start = search.grown(chosen, budget, _STEPS_OF_GROWTH)
                chosen = search.improved([start], budget, _TRIES)[0]
                # Each work is given the more hopeful of its savings alone and in the programme.
                hope = np.maximum(alone, search.margins(chosen))
                hoped_for.append(max(budget.pack(hope).bound - total(hope, chosen), 0))
            else:
                chosen = search.grown(chosen, budget, 1)
            found.append(chosen)
            self.snapshots.workers.progress("choosing works", len(found) / len(points))
        return found, np.array(hoped_for)

    def _present(self, chosen: Ints) -> Bools:
        return self.under[np.arange(len(self.asset)), np.append(chosen, 0)[self.asset]]

    def _modes(self, asset: Ints, option: Ints) -> sparse.csr_array:
        """Return a row for each asset under an option, with 1 for its failure modes."""
        mode, own = np.nonzero(self.under & (self.asset >= 0)[:, None])
        at = self.asset[mode] * self.cost.shape[1] + own, mode
        every = sparse.csr_array((np.ones(len(mode)), at), (self.cost.size, len(self.asset)))
        return every[asset * self.cost.shape[1] + option]
