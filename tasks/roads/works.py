"""The bridges and roads to strengthen for each budget, judged by the days that they save."""

import numpy as np

from ...data_contracts.works import PROGRAMME_WORKS, PROGRAMMES, SAVING_CURVE
from ...labels import Label, money
from ...models.roads.programme import DaysSaved
from ...steps.step import Parts, Step
from ..works.options import Retrofit
from ..works.programmes import Saved, Works, budget_label, programme_tables
from .choosing import Offer
from .kinds import RoadRecovery
from .network import ShakenNetwork
from .recovery_tables import figure_of

# The search makes many passes, so each has a share of the draws that a ranking took.
_SHARE_TO_SEARCH, _SHARE_TO_JUDGE, _FEWEST_DRAWS = 0.15, 0.5, 250


def programme_parts(settings: RoadRecovery, step: Step, network: ShakenNetwork) -> Parts:
    ranking, counted = network.risk.ranking, network.days_counted
    offer = Offer.of(settings.retrofits, step, network.layout)
    budgets = np.unique(settings.budgets or [])
    searched, judged = (
        max(int(share * min(ranking.draws, ranking.affordable)), _FEWEST_DRAWS)
        for share in (_SHARE_TO_SEARCH, _SHARE_TO_JUDGE)
    )
    savings = _days_saved(network, settings.retrofits, offer, range(searched))
    found = savings.choose(budgets, range(searched, searched + judged))
    programmes, label = (
        found.evaluated.programmes,
        Label("programme_days_saved", "Saved by the works"),
    )
    saved = Saved(
        "days_saved_in_horizon",
        figure_of(network, label, in_horizon=True),
        network.unit_of_days,
        found.saved[1],
        lambda at: found.shares[1, at, programmes[at] > 0],
    )
    works = Works(offer.assets, {"retrofit": ["", *settings.retrofits]})
    tables = programme_tables(step, works, found.evaluated, saved, budgets, found.points)
    # What the same works save with no horizon.
    best = {of: found.evaluated.best_within(rows.budget.to_numpy()) for of, rows in tables.items()}
    for table in PROGRAMMES, SAVING_CURVE:
        columns = found.saved[0][best[table]].columns("days_saved")
        tables[table] = tables[table].assign(**columns, days_counted=counted)
    chosen = tables[PROGRAMME_WORKS]
    chosen["days_saved"] = found.shares[0, best[PROGRAMME_WORKS], chosen.index]
    for budget, at in zip(budgets, best[PROGRAMMES], strict=True):
        step.headline(budget_label(budget), label, found.saved[0][at], network.unit_of_days)
    tables[PROGRAMMES] = tables[PROGRAMMES].assign(
        days_short_at_most=found.short_at_most,
        days_short_estimate=found.short_estimate,
        **network.risk.judged_days(in_horizon=False).columns("days_before"),
        **network.risk.judged_days(in_horizon=True).columns("days_before_in_horizon"),
    )
    if not tables[PROGRAMMES].works.any():
        _warn_of_no_works(step, budgets.max(), savings.cost[:, 1:].min())
    yield from tables.items()


def _days_saved(
    network: ShakenNetwork, retrofits: dict[str, Retrofit], offer: Offer, numbers: range
) -> DaysSaved:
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
    return DaysSaved(snapshots, asset[relevant], option[relevant], cost, numbers)


def _warn_of_no_works(step: Step, budget: float, cheapest: float) -> None:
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
