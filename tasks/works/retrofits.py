"""Weigh retrofits in money: rank them, and choose among them within budgets."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from ...data_contracts.works import PROGRAMMES, RETROFIT_RANKING, RETROFIT_TOTALS
from ...labels import Label
from ...models.arrays import Floats, Ints
from ...models.risk.curves import SampledCurve
from ...models.risk.discounting import present_worth
from ...models.risk.estimates import Estimate, ranks
from ...models.works.knapsack import total
from ...models.works.paired_draws import PairedDraws, ProgrammeLosses
from ...models.works.retrofit import benefit_cost_ratio
from ...models.works.search import Search, distinct, shares
from ...steps.step import Step, Tables
from .options import Retrofitted
from .programmes import Evaluated, curve_budgets


class ExactOutages(Protocol):
    """The annual cost of stops, where it needs no draws."""

    def alone(self) -> Floats:
        """By asset and option, what it saves as the only work."""

    def whole(self, chosen: Ints) -> tuple[float, float]:
        """The cost and the days, with each asset under its option."""


class OutageCosts(NamedTuple):
    """By programme, a year."""

    cost: Estimate
    saving: Estimate
    days_saved: Estimate


@dataclass(frozen=True)
class Candidates:
    """Arrays are by asset and option. Option 0 is no work, and the rest are the retrofits."""

    assets: pd.DataFrame  # with `asset`, `name`, and any other columns of programme_works
    retrofits: list[str]
    cost: Floats  # infinite where the retrofit is not for the asset
    length_m: Floats  # that is strengthened
    loss: Floats  # a year, of the kinds that add up; exact
    stops_priced: bool
    make_trial: Callable[[], PairedDraws]
    exact_stops: ExactOutages | None = None

    @cached_property
    def trial(self) -> PairedDraws:
        return self.make_trial()

    @cached_property
    def saving(self) -> Floats:
        saving = self.loss[:, :1] - self.loss
        beyond_rounding = np.abs(saving) > 1e-9 * self.loss[:, :1]
        return np.where(np.isfinite(self.cost) & beyond_rounding, saving, 0)

    def stopped(self, programmes: Ints, outcomes: ProgrammeLosses | None = None) -> OutageCosts:
        """The first of the programmes has no works."""
        if self.exact_stops:
            cost, days = np.array([self.exact_stops.whole(chosen) for chosen in programmes]).T
            return OutageCosts(
                *(Estimate(v, 0 * v) for v in (cost, cost[0] - cost, days[0] - days))
            )
        _, cost, days, _ = outcomes or self.trial.outcomes(programmes)
        draws = self.trial.draws
        saving = draws.traced_total(cost[:, :1] - cost)
        return OutageCosts(draws.total(cost), saving, draws.total(days[:, :1, 0] - days[..., 0]))


def rank_retrofits(
    step: Step,
    works: Candidates,
    worth: float,
    subject_of: Callable[[Label], str | Label] = lambda label: label,
) -> Tables:
    offered = np.isfinite(works.cost)
    alone, together = _in_stops(works, (offered * np.arange(offered.shape[1])).T)
    option, asset = np.nonzero(offered[:, 1:].T)
    own = asset, option + 1
    each = pd.DataFrame(
        {
            "retrofit": np.array(works.retrofits)[option],
            "asset": works.assets.asset.array[asset],
            "cost": works.cost[own],
            "annual_loss_avoided": (works.saving + alone.value)[own],
            "annual_loss_avoided_se": alone.standard_error[own],
        }
    )
    totals = pd.DataFrame(
        {
            "retrofit": works.retrofits,
            "assets": offered.sum(axis=0)[1:],
            "cost": works.cost.sum(axis=0, where=offered)[1:],
            "annual_loss_avoided": (works.saving.sum(axis=0) + together.value)[1:],
            "annual_loss_avoided_se": together.standard_error[1:],
            "annual_loss_avoided_influence": together[1:].influence,
        }
    )
    each, totals = _ranked(each, worth), _ranked(totals, worth)
    for row in totals.itertuples():
        if row.annual_loss_avoided <= 0:
            if row.annual_loss_avoided:
                message = Label(
                    "retrofit_adds_loss",
                    "The retrofit '{retrofit}' adds to the loss.",
                    retrofit=row.retrofit,
                )
            else:
                message = Label(
                    "retrofit_useless",
                    "The retrofit '{retrofit}' avoids no loss: the damage that it prevents "
                    "is too rare, or costs no more than that which remains.",
                    retrofit=row.retrofit,
                )
            step.note("warning", "retrofit_useless", message)
        subject = subject_of(Label("retrofit_named", "retrofit {name}", name=row.retrofit))
        saved = Estimate.in_row(row._asdict(), "annual_loss_avoided").times(worth)
        avoided = Label("risk_avoided", "Risk avoided")
        step.headline(subject, avoided, saved, "money")
        ratio = Label("benefit_cost_ratio", "Benefit over cost")
        step.headline(subject, ratio, saved.times(1 / row.cost))
    return {RETROFIT_RANKING: each, RETROFIT_TOTALS: totals}


def _in_stops(works: Candidates, programmes: np.ndarray) -> list[Estimate]:
    """The savings of each work alone, and of each programme."""
    if not works.stops_priced:
        exact: list[np.ndarray] = [np.zeros(works.cost.shape), np.zeros(len(programmes))]
    elif works.exact_stops:
        exact = [works.exact_stops.alone(), works.stopped(programmes).saving.value]
    else:
        return [works.trial.survey.alone, works.stopped(programmes).saving]
    return [Estimate(saving, saving * np.nan) for saving in exact]


def _ranked(table: pd.DataFrame, worth: float) -> pd.DataFrame:
    ratio = pd.Series(benefit_cost_ratio(table.annual_loss_avoided, worth, table.cost))
    return table.assign(
        risk_avoided=table.annual_loss_avoided * worth,
        benefit_cost_ratio=ratio,
        rank=ranks(ratio),
    )


_FEW_PROGRAMMES, _FEW_OUTCOMES = 128, 1e7  # so few are all evaluated


def choose(
    settings: Retrofitted, step: Step, works: Candidates, confidence: float
) -> tuple[Tables, Ints]:
    """With the option of each asset, by budget."""
    budgets, trial = np.array(settings.budgets, float), works.trial
    worth = present_worth(settings.discount_rate, settings.years)
    search = Search(works.cost, works.saving, worth, trial.survey if works.stops_priced else None)
    programmes, bounds = _programmes(step, works, search, budgets)
    outcomes = trial.outcomes(programmes)
    stopped = works.stopped(programmes, outcomes)
    cost, added = (
        np.array([total(by_option, chosen) for chosen in programmes])
        for by_option in (works.cost, works.saving)
    )
    saving = replace(stopped.saving, value=added + stopped.saving.value)
    remaining = (works.loss[:, 0].sum() - added).clip(min=0) + stopped.cost.value

    # Lines that share no crews are apart, and each keeps what its own works save.
    stoppage = trial.stoppage
    group = stoppage.pool if stoppage.crews.any() else np.arange(len(stoppage.pool))

    def rows(at: int) -> pd.DataFrame:
        chosen, done = programmes[at], np.flatnonzero(programmes[at])
        own, line = (done, chosen[done]), stoppage.line[stoppage.part[done]]
        in_stops = np.bincount(group, outcomes.line_cost[0] - outcomes.line_cost[at])
        whole = stopped.saving.value[at]
        if not in_stops.any():  # which may be exact, and too rare to be drawn
            in_stops = np.bincount(group[line], works.cost[own], len(in_stops))
        in_stops = in_stops * whole / (in_stops.sum() or 1)
        by_group = in_stops + np.bincount(group[line], works.saving[own], len(in_stops))
        return works.assets.iloc[done].assign(
            retrofit=np.array(works.retrofits)[chosen[done] - 1],
            length_m=works.length_m[own],
            cost=works.cost[own],
            annual_saving=shares(
                works.cost[own] / worth, search.margins(chosen)[own], group[line], by_group
            ),
        )

    evaluated = Evaluated(
        cost,
        saving,
        Estimate(remaining, stopped.cost.standard_error),
        stopped.days_saved if outcomes.days.any() else None,
        worth,
        lambda at: SampledCurve(trial.draws, outcomes.added[:, at] + outcomes.stopped[:, at]),
        rows,
    )
    message = Label(
        "savings_discounted",
        "Savings count for {years} years, discounted at {rate:g}% a year. Works are paid for, "
        "and take effect, at once.",
        years=settings.years,
        rate=100 * settings.discount_rate,
    )
    step.note("assumption", "savings_discounted", message, worth)
    best = evaluated.best_within(budgets)
    # The bounds are the survey's, so it judges too, unless it only guessed at the crews.
    guessed = search.survey and search.survey.queue
    net = (
        evaluated.net_benefit[best] if guessed else list(map(search.net_benefit, programmes[best]))
    )
    tables = evaluated.tables(step, budgets, (bounds - net).clip(min=0), confidence)
    if works.stops_priced:
        tables[PROGRAMMES]["annual_saving_in_stops"] = stopped.saving.value[best]
    return tables, programmes[best]


def _programmes(
    step: Step, works: Candidates, search: Search, budgets: Floats
) -> tuple[Ints, Floats]:
    """Those worth evaluating, with no works first; and by budget, a bound on net benefit."""
    offered = np.isfinite(works.cost)
    few = min(_FEW_PROGRAMMES, _FEW_OUTCOMES / max(len(works.trial.draws), 1))
    if works.stops_priced and np.log(offered.sum(axis=1)).sum() <= np.log(few) + 1e-9:
        return np.array(list(product(*map(np.flatnonzero, offered)))), np.full(
            len(budgets), -np.inf
        )
    step.workers.progress("choosing works", 0)
    unbounded = search.within(works.cost[offered].sum()).programmes[0]
    points = curve_budgets(budgets, total(works.cost, unbounded))
    found = dict(zip(points, step.workers.map(search.within, points), strict=True))
    programmes = [0 * unbounded, unbounded, *(each.programmes[0] for each in found.values())]
    if search.survey and search.survey.queue:  # whose guess may have ranked them wrongly
        programmes += [chosen for budget in budgets for chosen in found[budget].programmes]
    return np.array(distinct(programmes)), np.array([found[budget].bound for budget in budgets])
