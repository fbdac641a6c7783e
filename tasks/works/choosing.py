"""Choose retrofits within budgets: search, and then evaluate what was found whole."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from ...data_contracts.works import PROGRAMMES
from ...labels import Label
from ...models.arrays import Floats, Ints
from ...models.risk.curves import SampledCurve
from ...models.risk.discounting import present_worth
from ...models.risk.estimates import Estimate
from ...models.works.knapsack import total
from ...models.works.search import Search, distinct, shares
from ...steps.step import Step, Tables
from .candidates import Candidates
from .options import Retrofitted
from .programmes import Evaluated, curve_budgets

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
