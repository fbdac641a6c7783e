"""The bridges and roads to strengthen for each budget, judged by the days that they save."""

import numpy as np
import pandas as pd

from ...data_contracts.works import PROGRAMME_WORKS, PROGRAMMES, SAVING_CURVE
from ...labels import Label, money
from ...models.arrays import Floats
from ...models.risk.estimates import Estimate, ranks
from ...models.roads.programme import Found, Works
from ...models.works import knapsack
from ...steps.step import Parts, Step
from ..works.options import Retrofit
from ..works.programmes import budget_label, record_choices
from .choosing import Offer
from .kinds import RoadRecovery
from .network import ShakenNetwork

_POINTS_OF_CURVE = 6
# The search makes many passes, so each has a share of the draws that a ranking took.
_SHARE_TO_SEARCH, _SHARE_TO_JUDGE, _FEWEST_DRAWS = 0.15, 0.5, 250


def programme_parts(settings: RoadRecovery, step: Step, network: ShakenNetwork) -> Parts:
    ranking, counted = network.risk.ranking, network.days_counted
    offer, budgets = (
        Offer.of(settings.retrofits, step, network.layout),
        np.unique(settings.budgets or []),
    )
    searched, judged = (
        max(int(share * min(ranking.draws, ranking.affordable)), _FEWEST_DRAWS)
        for share in (_SHARE_TO_SEARCH, _SHARE_TO_JUDGE)
    )
    works = _works(network, settings.retrofits, offer, range(searched))
    everything, judge = works.everything(), works.on(range(searched, searched + judged))
    reach = min(2 * budgets.max(), knapsack.total(works.cost, everything))
    points = np.union1d(budgets, np.linspace(0, reach, _POINTS_OF_CURVE + 1))
    none = 0 * everything
    most = float(judge.saving(none, everything)[1].value)

    rows: list[dict[str, float]] = []
    lists, known = [], {}
    best: tuple[Found, Floats, Estimate] | None = None
    for budget, found in zip(points, works.search(points, np.isin(points, budgets)), strict=True):
        step.workers.progress("choosing works", (1 + len(rows)) / len(points))
        if (key := found.chosen.tobytes()) not in known:
            known[key] = judge.saving(none, found.chosen)
        shares, saved = known[key]
        if best is None or saved.value >= best[2].value:
            best = found, shares, saved
        chosen, shares, saved = best[0].chosen, *best[1:]
        at_most = 0.0 if found.is_best else max(most - float(saved.value), 0)
        rows.append(
            {
                "budget": budget,
                "works": int(np.count_nonzero(chosen)),
                "cost": knapsack.total(works.cost, chosen),
                **saved[0].columns("days_saved"),
                "days_short_at_most": at_most,
                "days_short_estimate": min(found.hoped_for, at_most),
            }
        )
        if budget in budgets:
            at = np.flatnonzero(chosen)
            own = offer.assets.iloc[at].assign(
                budget=budget,
                retrofit=np.array(list(settings.retrofits))[chosen[at] - 1],
                cost=works.cost[at, chosen[at]],
                days_saved=shares[at],
            )
            lists.append(own.assign(rank=ranks(own.days_saved / own.cost)))
    curve = pd.DataFrame(rows).assign(days_counted=counted)
    table = curve[curve.budget.isin(budgets)].assign(
        **network.risk.judged_days().columns("days_before")
    )
    yield SAVING_CURVE, curve
    yield PROGRAMMES, table
    listed = pd.concat(lists).sort_values(["budget", "rank"])
    yield PROGRAMME_WORKS, listed
    record_choices(step, budgets, listed)
    _announce(step, network, table, works.cost[:, 1:].min())


def _works(
    network: ShakenNetwork, retrofits: dict[str, Retrofit], offer: Offer, numbers: range
) -> Works:
    shaken, risk, bridges = network.shaken, network.risk, network.shaken.bridges
    parts, options = [network.of_roads, network.of_bridges], [0, 0]
    for at, retrofit in enumerate(retrofits.values(), 1):
        offered, structure = np.isfinite(offer.cost[:, at]), offer.structures[at - 1]
        own = bridges[offered[: len(bridges)]]
        own = own.assign(structure=structure) if structure else own
        parts.append(shaken.roads(offered[offer.of_link], retrofit.strength))
        parts.append(shaken.bridges_as(own, retrofit.strength))
        options += [at, at]
    closures = network.joined([*parts, shaken.flooded])
    option = np.repeat([*options, 0], [*map(len, parts), len(shaken.flooded)])
    asset = np.where(
        closures.modes.bridge >= 0, closures.modes.bridge, offer.of_link[closures.modes.link]
    )
    asset[len(closures) - len(shaken.flooded) :] = -1
    relevant = risk.relevant(closures)
    cost = offer.cost.copy()
    cost[~np.isin(np.arange(len(cost)), asset[relevant]), 1:] = np.inf
    snapshots = risk.snapshots(closures.take(relevant), risk.judged.criteria)
    return Works(snapshots, asset[relevant], option[relevant], cost, numbers)


def _announce(step: Step, network: ShakenNetwork, table: pd.DataFrame, cheapest: float) -> None:
    for row in table.itertuples():
        subject = budget_label(row.budget)
        step.headline(subject, Label("programme_cost", "Cost of the works"), row.cost, "money")
        figure = Label("programme_days_saved", "Saved by the works")
        step.headline(
            subject, figure, Estimate.in_row(row._asdict(), "days_saved"), network.unit_of_days
        )
    if not table.works.any():
        budget = table.budget.max()
        least = (
            Label("cheapest_costs", " The cheapest costs {cost}.", cost=money(cheapest))
            if budget < cheapest < np.inf
            else ""
        )
        message = Label(
            "nothing_saves_days",
            "Within {budget}, we found no works that save any days.{least}",
            budget=money(budget, ",.15g"),
            least=least,
        )
        step.note("warning", "nothing_saves_days", message)
