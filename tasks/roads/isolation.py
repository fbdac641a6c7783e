"""Lay out who is cut off, and the roads that cut them off, as tables."""

import numpy as np
import pandas as pd
from scipy import sparse

from ...data_contracts.roads import isolation as contracts
from ...labels import Label, list_of
from ...models.arrays import Floats
from ...models.risk import estimates
from ...models.risk.estimates import tied_ranks
from ...steps.step import Parts
from ..risk.driver import by_source
from .network import ShakenNetwork
from .ranking import Ranking

_ALL_PLACES = Label("all_places", "All places")
_SHORT_KM = 0.5


def isolation_parts(network: ShakenNetwork, ranking: Ranking, reached: sparse.csr_array) -> Parts:
    settings, step, access, draws = (
        network.settings,
        network.step,
        network.layout.access,
        network.draws,
    )
    assert access
    joined, annual = access.joined, bool(settings.sources)
    weight, unit = joined.weight.to_numpy(float), network.unit_of(access.days_counted)
    if network.needs_histories:
        total, days = draws.traced_total(reached @ weight), draws.total(reached)
    else:
        figures = ranking.days(-1)
        total, days = figures[0], figures[1:]
    if annual:
        rate = draws.total(reached > 0)
        columns = rate.columns("annual_rate") | days.columns("expected_days_per_year")
        columns |= estimates.in_a_year(rate).columns("annual_probability")
    else:
        chance = draws.probability(reached > 0)
        columns = chance.columns("probability") | days.columns("expected_days")
    rank, tied = tied_ranks(days.times(weight))
    rows = pd.DataFrame(columns, joined.index).assign(
        rank=rank, tied=tied, only_road_km=_only_roads(network, days.value * weight)
    )
    if not annual:
        # Snapshots may see what no history did, so that a chance of 0 is not a sure one.
        unseen = (rows.probability == 0) & (days.value > 0)
        rows.loc[unseen, "probability_se"] = 1 / len(draws)
    if not (annual or network.is_scattered):
        message = Label(
            "shaking_exact",
            "The shaking of '{name}' is taken as exact. With its scatter, which 'variability: "
            "{{}}' adds, more places are usually cut off.",
            name=settings.shaking,
        )
        step.note("assumption", "shaking_exact", message, caveat="assumed")
    table = contracts.ANNUAL_ISOLATION if annual else contracts.ISOLATION
    yield table, access.places.join(rows).sort_values("rank", kind="stable")
    yield contracts.ISOLATION_HUBS, access.hubs

    if not annual:
        cut_off = [(reached > day).astype(float) for day in settings.days]
        by_day = {"day": np.array(settings.days)}
        for name, each in (("places", np.ones(len(weight))), ("people", weight)):
            if name == "places" or access.days_counted == "person_days":
                counts = np.column_stack([on_day @ each for on_day in cut_off])
                by_day |= draws.total(counts).columns(name)
        yield contracts.ISOLATION_BY_DAY, pd.DataFrame(by_day)
        first = draws.traced_total((reached > 0).sum(axis=1))
        step.headline(_ALL_PLACES, Label("places_cut_off", "Places cut off"), first)
    figure = Label("time_cut_off", "Time cut off")
    sources = by_source(network.event_table, draws.by_event(reached @ weight)) if annual else None
    step.headline(_ALL_PLACES, figure, total, unit, by_source=sources)

    column = "days_saved_per_year" if annual else "expected_days_saved"
    table = contracts.ANNUAL_ISOLATION_BOTTLENECKS if annual else contracts.ISOLATION_BOTTLENECKS
    for level in ("link", "stretch", "road"):
        ranked = ranking.table(-1, 0, level, column)
        yield table, ranked.assign(days_counted=access.days_counted)
        if level == "stretch" and len(ranked):
            top, figure = ranked.iloc[0], Label("days_saved", "Saved if it could not close")
            step.headline(top["name"], figure, estimates.Estimate.in_row(top, column), unit)
    ranking.warn_if_rough(-1, 0, Label("of_isolation", "isolation"))


def _only_roads(network: ShakenNetwork, days: Floats) -> Floats:
    """By place, the km that it can't do without. It warns where a short dead end matters."""
    layout, used = network.layout, network.layout.chain >= 0
    assert layout.access and layout.isolation
    decisive = layout.isolation.decisive
    km = decisive @ np.bincount(
        layout.chain[used], network.links.length_km[used], decisive.shape[1]
    )
    order = np.argsort(-days, kind="stable")
    short = order[((km > 0) & (km < _SHORT_KM) & (days > 0.02 * days.sum()))[order]]
    if len(short):
        names = [f"{layout.access.joined.site.iloc[at]} ({1000 * km[at]:.0f} m)" for at in short]
        message = Label(
            "short_dead_ends",
            "A short dead end is the only way to {places}, and may decide the risk there and the "
            "works. If streets that the roads lack lead there, put the place on the through road.",
            places=list_of(names),
        )
        network.step.note("warning", "short_dead_ends", message, len(short), caveat="assumed")
    return km
