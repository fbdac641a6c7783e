"""Find a programme for a budget, and say how far it may be from the best."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from . import knapsack
from .knapsack import ROUNDING, total
from .paired_draws import OutageSavings

_ROUNDS, _POLISHES, _MOST_SWAPS, _KEPT = 10, 6, 12, 6
_FEW_ASSETS = 200


class Found(NamedTuple):
    programmes: list[Ints]  # each asset's option; the best first, as far as the survey tells
    bound: float


def distinct(programmes: Iterable[Ints]) -> list[Ints]:
    """The first of each, in order.

    It does no arithmetic, so it has no units or source.
    """
    first: dict[bytes, Ints] = {}
    for chosen in programmes:
        first.setdefault(chosen.tobytes(), chosen)
    return list(first.values())


def shares(annual_cost: Floats, margin: Floats, group: Ints, annual_saving: Floats) -> Floats:
    """Each work's part of its group's saving: its own, wherever savings add up.

    its annual cost + the group's surplus × its margin / Σ the group's margins

    A margin is the net benefit that would go with that work alone. In money a year, and the parts
    sum to the whole. Source: the method of separable costs and remaining benefits (Young 1985).
    """
    margin, groups = margin.clip(min=1e-30), len(annual_saving)
    surplus = annual_saving - np.bincount(group, annual_cost, groups)
    return annual_cost + surplus[group] * margin / np.bincount(group, margin, groups)[group]


@dataclass(frozen=True)
class Search:
    cost: Floats  # infinite where an asset lacks the option
    saving: Floats  # a year, in the losses that add up
    worth: float  # of 1 a year
    survey: OutageSavings | None  # if stops cost anything

    def within(self, budget: float) -> Found:
        """The likeliest programmes, and a bound on the best one's net benefit.

        It seeks the greatest worth × annual saving − cost. Where savings add up, that is a
        knapsack. Where they don't, each round solves one on the mean of the last rounds'
        `Outages.ceiling`, which also bounds the best. Those are then mended by their slopes and by
        swaps, and no work stays that costs more than it saves. Waiting for crews is guessed at, so
        all that it costs is added to the bound.

        In money. Source: ours, after fictitious play (Brown 1951).
        """
        if (survey := self.survey) is None or not (len(survey.stops.count) or survey.queue):
            chosen, bound = knapsack.best(self._net(self._adding), self.cost, budget)
            return Found([chosen], bound)
        stops, assets = survey.stops, len(self.cost)
        chosen, tried, bound = np.zeros(assets, int), [], np.inf
        ceilings = np.zeros(self.cost.shape)
        for done in range(1, _ROUNDS + 1):
            ceilings += stops.by_asset(stops.ceiling(chosen), assets)
            generous = self._net(self._adding + ceilings / done)
            chosen, most = knapsack.quick(generous, self.cost, budget)
            if survey.queue:
                most = knapsack.quick(
                    generous - self.worth * survey.relief, self.cost, budget
                ).bound
            bound = min(bound, most + self.worth * survey.queue)
            tried.append(chosen)
        tried.append(np.zeros(assets, int))
        if assets <= _FEW_ASSETS:  # among more, the last few works count for little
            tried.append(knapsack.best(generous, self.cost, budget).chosen)
        found = self._ranked(self._mended(start, budget) for start in distinct(tried))
        for _ in range(_POLISHES):
            first, found = found[0], self._ranked([*found, *self._swaps(found[0], budget)])
            if found[0] is first:
                break
        if survey.queue:
            # Where crews are busy to the end, even a job that is not the longest holds the line.
            bolder = replace(self, survey=survey._replace(relief=2 * survey.relief))
            found += bolder._ranked(bolder._mended(start, budget) for start in found)
        return Found(distinct(found), bound)

    def net_benefit(self, chosen: Ints) -> float:
        """A programme's discounted saving less its cost, as far as the survey tells.

        In money. Source: the net present value, a standard result.
        """
        saving = total(self._adding, chosen)
        if self.survey:
            saving += self.survey.stops.cost(0 * chosen) - self.survey.stops.cost(chosen)
        return self.worth * saving - total(self.cost, chosen)

    def margins(self, chosen: Ints) -> Floats:
        """By asset and option, its net benefit if all the other assets are as `chosen`.

        In money, with the rule of `Outages.slopes`.
        """
        if not self.survey:
            return self._net(self._adding)
        stops = self.survey.stops
        return self._net(self._adding + stops.by_asset(stops.slopes(chosen), len(chosen)))

    @property
    def _adding(self) -> Floats:
        return self.saving + (self.survey.apart + self.survey.relief if self.survey else 0)

    def _net(self, annual_saving: Floats) -> Floats:
        return self.worth * annual_saving - self.cost

    def _ranked(self, programmes: Iterable[Ints]) -> list[Ints]:
        return sorted(distinct(programmes), key=lambda chosen: -self.net_benefit(chosen))[:_KEPT]

    def _swaps(self, chosen: Ints, budget: float) -> Iterator[Ints]:
        """Each of its weakest works in turn gives way to whatever else its cost would buy."""
        done = np.flatnonzero(chosen)
        ratio = (self.margins(chosen) / self.cost.clip(1e-30, 1e30))[done, chosen[done]]
        for asset in done[np.argsort(ratio, kind="stable")[:_MOST_SWAPS]]:
            without, cost = chosen.copy(), self.cost.copy()
            without[asset], cost[asset, chosen[asset]] = 0, np.inf
            barred = replace(self, cost=cost)
            yield self._paying(barred._one_more(without, barred.margins(without), budget))

    def _mended(self, chosen: Ints, budget: float) -> Ints:
        chosen = self._paying(chosen)
        for _ in range(_POLISHES):
            margins = self.margins(chosen)
            moves = (
                knapsack.quick(margins, self.cost, budget)[0],
                self._one_more(chosen, margins, budget),
            )
            better = max(map(self._paying, moves), key=self.net_benefit)
            if self.net_benefit(better) <= self.net_benefit(chosen):
                break
            chosen = better
        return chosen

    def _one_more(self, chosen: Ints, margins: Floats, budget: float) -> Ints:
        own = np.arange(len(chosen)), chosen
        fits = self.cost - self.cost[own][:, None] <= budget * ROUNDING - total(self.cost, chosen)
        gain = np.where(fits, margins - margins[own][:, None], 0)
        asset, option = np.unravel_index(gain.argmax(), gain.shape)
        moved = chosen.copy()
        moved[asset] = option if gain[asset, option] > 0 else chosen[asset]
        return moved

    def _paying(self, chosen: Ints) -> Ints:
        while (
            losing := (self.margins(chosen)[np.arange(len(chosen)), chosen] <= 0) & (chosen > 0)
        ).any():
            chosen = np.where(losing, 0, chosen)
        return chosen
