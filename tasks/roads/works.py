"""The bridges and roads to strengthen for each budget, judged by the days that they save."""

from collections import defaultdict

import numpy as np
import pandas as pd

from ...data_contracts.works import PROGRAMME_WORKS, PROGRAMMES, SAVING_CURVE
from ...labels import Label, how_many, money
from ...models.arrays import Objects
from ...models.roads.causes import AS_IT_IS, Work
from ...models.roads.programme import DaysSaved
from ...steps.step import Parts, Step
from ..works.options import Retrofit, packages
from ..works.programmes import Saved, Works, budget_label, programme_tables
from .choosing import Offer
from .exposure import in_squares_of
from .kinds import RoadRecovery
from .network import ShakenNetwork
from .recovery_tables import figure_of

# The search makes many passes, so each has a share of the draws that a ranking took.
_SHARE_TO_SEARCH, _SHARE_TO_JUDGE, _FEWEST_DRAWS = 0.15, 0.5, 250


def programme_parts(settings: RoadRecovery, step: Step, network: ShakenNetwork) -> Parts:
    ranking, counted = network.risk.ranking, network.days_counted
    offer = Offer.of(settings.retrofits, step, network.layout, network.shaken)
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
    works = Works(
        offer.assets,
        {
            "retrofit": ["", *map(" + ".join, packages(settings.retrofits))],
            "length_m": offer.length_m,
        },
    )
    tables = programme_tables(step, works, found.evaluated, saved, budgets, found.points)
    # What the same works save with no horizon.
    best = {of: found.evaluated.best_within(rows.budget.to_numpy()) for of, rows in tables.items()}
    for table in PROGRAMMES, SAVING_CURVE:
        columns = found.saved[0][best[table]].columns("days_saved")
        tables[table] = tables[table].assign(**columns, days_counted=counted)
    chosen = tables[PROGRAMME_WORKS]
    chosen["days_saved"] = found.shares[0, best[PROGRAMME_WORKS], chosen.index]
    chosen["geometry"] = _where(network, settings.retrofits, offer, chosen)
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
    idle = chosen[(chosen.days_saved_in_horizon <= 0) & (chosen.budget == budgets.max())]
    if len(idle):
        said = Label(
            "works_unconfirmed",
            "{count} of the largest programme, costing {cost}, saved no days in the fresh draws "
            "that judge it. Raise 'samples' before buying those.",
            count=how_many(len(idle), "work"),
            cost=money(idle.cost.sum()),
        )
        step.note("warning", "works_unconfirmed", said, len(idle), caveat="assumed")
    yield from tables.items()


def _where(
    network: ShakenNetwork, retrofits: dict[str, Retrofit], offer: Offer, works: pd.DataFrame
) -> Objects:
    """Return the works' shapes. One that isn't against shaking is only where its cause acts."""
    shapes = works["geometry"].to_numpy(object, copy=True)
    for names in packages(retrofits):
        causes = [cause for name in names for cause in retrofits[name].cause]
        if "shaking" not in causes:
            pieces = network.shaken.exposed(causes)
            by_asset = pieces.groupby(offer.of_link[pieces.link]).indices
            for at in np.flatnonzero(
                (works.retrofit == " + ".join(names)) & works.index.isin(by_asset)
            ):
                shapes[at] = in_squares_of(shapes[at], pieces.iloc[by_asset[works.index[at]]])
    return shapes


def _days_saved(
    network: ShakenNetwork, retrofits: dict[str, Retrofit], offer: Offer, numbers: range
) -> DaysSaved:
    shaken, risk, bridges = network.shaken, network.risk, network.shaken.bridges
    # Options that do the same about a cause share its modes, which so are drawn once.
    options: dict[tuple[str, bool, str, str], list[int]] = defaultdict(list)
    for at, names in enumerate([(), *packages(retrofits)]):
        against: dict[str, str] = {cause: name for name in names for cause in retrofits[name].cause}
        rebuilt = next((name for name in names if retrofits[name].set), "")
        for cause in shaken.causes:
            options[cause, False, against.get(cause, ""), ""].append(at)
            options[cause, True, against.get(cause, ""), rebuilt].append(at)
    parts, under, curves = [], [], network.layout.bridges.curves
    for (cause, of_bridges, name, rebuilt), own in options.items():
        offered = np.isfinite(offer.cost[:, own].min(axis=1))
        work = Work(retrofits[name].strength, 1 - retrofits[name].prevents) if name else AS_IT_IS
        if of_bridges:
            some = bridges[offered[: len(bridges)]]
            # A new structure with no curves for a cause keeps the old one's, and is not made safe.
            if rebuilt and offer.structures[rebuilt] in set(curves.of_cause(cause).structure):
                some = some.assign(structure=offer.structures[rebuilt])
            parts.append(shaken.bridges_as(cause, some, work))
        else:
            parts.append(shaken.road(cause, offered[offer.of_link], work))
        under.append(np.isin(np.arange(offer.cost.shape[1]), own))
    closures = network.joined(parts)
    asset = np.where(
        closures.modes.bridge >= 0, closures.modes.bridge, offer.of_link[closures.modes.link]
    )
    relevant = risk.relevant(closures)
    cost = offer.cost.copy()
    cost[~np.isin(np.arange(len(cost)), asset[relevant]), 1:] = np.inf
    snapshots = risk.snapshots(closures.take(relevant), risk.judged.criteria)
    by_mode = np.repeat(under, list(map(len, parts)), axis=0)
    return DaysSaved(snapshots, asset[relevant], by_mode[relevant], cost, numbers)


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
