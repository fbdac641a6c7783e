"""Weigh works in money, where repairs add up from one asset to the next and outages don't."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Floats, Ints
from ..risk.curves import SampledCurve
from ..risk.estimates import Estimate
from .knapsack import total
from .paired_draws import OutageSavings, PairedDraws, ProgrammeLosses
from .search import Budget, Evaluated, Search, distinct, every_programme

_FEW_PROGRAMMES, _FEW_LOSSES = 128, 1e7  # so few are all evaluated
_FEW_ASSETS = 200
_ROUNDS, _TRIES = 10, 30
_KEPT = 6  # with crews, each of these is evaluated whole, which is slow
_POINTS_OF_CURVE = 12


def curve_budgets(budgets: Floats, all_that_pays: float) -> Floats:
    return np.union1d(budgets, np.linspace(0, all_that_pays, _POINTS_OF_CURVE + 1))


def shares(annual_cost: Floats, margin: Floats, group: Ints, annual_saving: Floats) -> Floats:
    """Return each work's part of its group's saving: its own, wherever savings add up.

    its annual cost + the group's surplus × its margin / Σ the group's margins

    A margin is the net benefit that would go with that work alone. In money a year, and the parts
    sum to the whole. Source: the method of separable costs and remaining benefits (Young 1985).
    """
    margin, groups = margin.clip(min=1e-30), len(annual_saving)
    surplus = annual_saving - np.bincount(group, annual_cost, groups)
    return annual_cost + surplus[group] * margin / np.bincount(group, margin, groups)[group]


@dataclass(frozen=True)
class Appraisal:
    """Programmes whose benefit is their net benefit. Estimates are by programme, and a year."""

    evaluated: Evaluated
    worth: float  # of 1 a year
    saving: Estimate
    remaining: Estimate  # the expected loss
    days_saved: Estimate | None
    losses: Callable[[int], SampledCurve]  # of the programme at a position
    shares: Callable[[int], Floats]  # of its saving, by work
    shortfall: Floats  # by budget, a bound on how much more net benefit the best could have
    saving_in_outages: Floats | None = None


class Solution(NamedTuple):
    programmes: list[Ints]  # the best first, as far as the sample of outages tells
    bound: float  # no programme within the budget has more net benefit


class NetBenefit:
    """The `Savings` of lines and assets: worth × annual saving − cost, in money.

    `saving` is by asset and option, a year, in the losses that add up.
    """

    def __init__(
        self, cost: Floats, saving: Floats, worth: float, sample: OutageSavings | None
    ) -> None:
        self._cost, self._saving, self._worth, self._sample = cost, saving, worth, sample
        self._adding = saving + (sample.apart + sample.relief if sample else 0)
        self._known: dict[bytes, float] = {}

    def gain(self, before: Ints, after: Ints) -> float:
        return self._value(after) - self._value(before)

    def margins(self, chosen: Ints) -> Floats:
        if not self._sample:
            return self._net(0)
        outages = self._sample.outages
        return self._net(outages.by_asset(outages.slopes(chosen), len(chosen)))

    def within(self, amount: float) -> Solution:
        """Return the likeliest programmes for a budget, and a bound on the best.

        Where savings add up, that is a knapsack. Where they don't, each round solves one on the
        mean of the rounds' `Outages.ceiling`, which bounds the best and gives the search a start.
        Waiting for crews is guessed at, so all that it costs is added to the bound. Source: ours,
        after fictitious play (Brown 1951).
        """
        budget, sample = Budget(self._cost, amount), self._sample
        if sample is None or not (len(sample.outages.count) or sample.queue):
            chosen, bound = budget.pack(self._net(0))
            return Solution([chosen], bound)
        outages, none = sample.outages, np.zeros(len(self._cost), int)
        chosen, starts, bound, ceilings = none, [], np.inf, np.zeros(self._cost.shape)
        for done in range(1, _ROUNDS + 1):
            ceilings += outages.by_asset(outages.ceiling(chosen), len(none))
            generous = self._net(ceilings / done)
            chosen, most = budget.pack(generous, exact=False)
            if sample.queue:
                most = budget.pack(generous - self._worth * sample.relief, exact=False).bound
            bound = min(bound, most + self._worth * sample.queue)
            starts.append(chosen)
        starts.append(none)
        if len(none) <= _FEW_ASSETS:  # among more, the last few works count for little
            starts.append(budget.pack(generous).chosen)
        found = self._searched(starts, budget)
        if sample.queue:
            # Where crews are busy to the end, even a job that is not the longest holds the line.
            bolder = sample._replace(relief=2 * sample.relief)
            savings = NetBenefit(self._cost, self._saving, self._worth, bolder)
            found += savings._searched(found, budget)
        return Solution(distinct(found)[: _KEPT + 1], bound)

    def _searched(self, starts: list[Ints], budget: Budget) -> list[Ints]:
        search = Search(self, cheap=True)
        return search.ranked(search.improved(starts, budget, _TRIES))[:_KEPT]

    def _net(self, in_outages: Floats | float) -> Floats:
        return self._worth * (self._adding + in_outages) - self._cost

    def _value(self, chosen: Ints) -> float:
        """Return the net benefit, less what outages cost with no works."""
        if (key := chosen.tobytes()) not in self._known:
            outages = self._sample.outages.cost(chosen) if self._sample else 0
            saving = total(self._adding, chosen) - outages
            self._known[key] = self._worth * saving - total(self._cost, chosen)
        return self._known[key]


class ExactOutages(Protocol):
    """The annual cost of outages, where it needs no draws."""

    def alone(self) -> Floats:
        """Return by asset and option what it saves as the only work."""

    def whole(self, chosen: Ints) -> tuple[float, float]:
        """Return the cost and the days, with each asset under its option."""


@dataclass(frozen=True)
class Retrofits:
    """Works on lines or assets. Arrays are by asset and option, and option 0 is no work."""

    cost: Floats  # infinite where the retrofit is not for the asset
    loss: Floats  # a year, of the kinds that add up; exact
    outages_priced: bool
    make_draws: Callable[[], PairedDraws]  # called only if they are needed
    exact_outages: ExactOutages | None = None

    def losses_avoided(self) -> tuple[Estimate, Estimate]:
        """Return the annual saving of each work alone, and of each option on all of its assets."""
        everywhere = (np.isfinite(self.cost) * np.arange(self.cost.shape[1])).T
        if not self.outages_priced:
            alone, together = _exact(0 * self._saving), _exact(np.zeros(len(everywhere)))
        elif self.exact_outages:
            alone = _exact(self.exact_outages.alone())
            together = _exact(self._outages(everywhere)[1].value)
        else:
            alone, together = self._paired.savings.alone, self._outages(everywhere)[1]
        return (
            replace(alone, value=self._saving + alone.value),
            replace(together, value=self._saving.sum(axis=0) + together.value),
        )

    def appraise(self, budgets: Floats, worth: float) -> Appraisal:
        """Find programmes for the budgets and for the saving curve, and evaluate each whole."""
        paired = self._paired
        sample = paired.savings if self.outages_priced else None
        net = NetBenefit(self.cost, self._saving, worth, sample)
        guessed = bool(sample and sample.queue)
        programmes, bounds = self._shortlist(net, budgets, guessed)
        losses = paired.losses(programmes)
        outage_cost, in_outages, days_saved = self._outages(programmes, losses)
        spent, added = (
            np.array([total(by_option, chosen) for chosen in programmes])
            for by_option in (self.cost, self._saving)
        )
        saving = replace(in_outages, value=added + in_outages.value)
        remaining = (self.loss[:, 0].sum() - added).clip(min=0) + outage_cost.value
        evaluated = Evaluated(self.cost, programmes, worth * saving.value - spent)
        # The bounds are the sample's, so it judges too, unless it only guessed at the crews.
        reached = [
            evaluated.benefit[at] if guessed else net.gain(programmes[0], programmes[at])
            for at in evaluated.best_within(budgets)
        ]

        def by_work(at: int) -> Floats:
            by_line = losses.line_cost[0] - losses.line_cost[at]
            return self._shares(programmes[at], net, worth, by_line, in_outages.value[at])

        return Appraisal(
            evaluated,
            worth,
            saving,
            Estimate(remaining, outage_cost.standard_error),
            days_saved if losses.days.any() else None,
            lambda at: SampledCurve(paired.draws, losses.added[:, at] + losses.outage_cost[:, at]),
            by_work,
            (bounds - reached).clip(min=0),
            in_outages.value if self.outages_priced else None,
        )

    @cached_property
    def _paired(self) -> PairedDraws:
        return self.make_draws()

    @cached_property
    def _saving(self) -> Floats:
        saving = self.loss[:, :1] - self.loss
        beyond_rounding = np.abs(saving) > 1e-9 * self.loss[:, :1]
        return np.where(np.isfinite(self.cost) & beyond_rounding, saving, 0)

    def _shortlist(self, net: NetBenefit, budgets: Floats, guessed: bool) -> tuple[Ints, Floats]:
        """Return the programmes worth evaluating, and by budget a bound on net benefit."""
        workers = self._paired.workers
        few = min(_FEW_PROGRAMMES, _FEW_LOSSES / max(len(self._paired.draws), 1))
        if self.outages_priced and (every := every_programme(self.cost, few)) is not None:
            return every, np.full(len(budgets), -np.inf)
        workers.progress("choosing works", 0)
        unbounded = net.within(self.cost[np.isfinite(self.cost)].sum()).programmes[0]
        points = curve_budgets(budgets, total(self.cost, unbounded))
        found = dict(zip(points, workers.map(net.within, points), strict=True))
        programmes = [0 * unbounded, unbounded, *(each.programmes[0] for each in found.values())]
        if guessed:  # the guess at the crews may have ranked them wrongly
            programmes += [chosen for budget in budgets for chosen in found[budget].programmes]
        return np.array(distinct(programmes)), np.array([found[budget].bound for budget in budgets])

    def _outages(self, programmes: Ints, losses: ProgrammeLosses | None = None) -> list[Estimate]:
        """Return by programme the annual cost of outages, and its fall and that in their days."""
        if self.exact_outages:
            cost, days = np.array([self.exact_outages.whole(chosen) for chosen in programmes]).T
            return [Estimate(v, 0 * v) for v in (cost, cost[0] - cost, days[0] - days)]
        _, cost, days, _ = losses or self._paired.losses(programmes)
        draws = self._paired.draws
        saving = draws.traced_total(cost[:, :1] - cost)
        return [draws.total(cost), saving, draws.total(days[:, :1, 0] - days[..., 0])]

    def _shares(
        self, chosen: Ints, net: NetBenefit, worth: float, by_line: Floats, in_outages: float
    ) -> Floats:
        """Divide a programme's saving among its works. `by_line` is what the draws save."""
        restoration, done = self._paired.restoration, np.flatnonzero(chosen)
        # Lines that share no crews are apart, and each keeps what its own works save.
        of_line = restoration.pool if restoration.crews.any() else np.arange(len(by_line))
        own, group = (done, chosen[done]), of_line[restoration.line[restoration.part[done]]]
        weight = np.bincount(of_line, by_line)
        if not weight.any():  # the saving may be exact, and too rare to be drawn
            weight = np.bincount(group, self.cost[own], len(weight))
        added = np.bincount(group, self._saving[own], len(weight))
        by_group: Floats = weight * in_outages / (weight.sum() or 1) + added
        return shares(self.cost[own] / worth, net.margins(chosen)[own], group, by_group)


def _exact(value: Floats) -> Estimate:
    return Estimate(value, value * np.nan)
