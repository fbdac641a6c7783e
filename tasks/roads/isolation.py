"""Lay out who is cut off, and the roads that cut them off, as tables."""

import numpy as np
import pandas as pd
from scipy import sparse

from ...data_contracts.roads import isolation as contracts
from ...models.risk import estimates
from ...steps.labels import Label
from ...steps.step import Parts
from .network import ShakenNetwork
from .ranking import Ranking

_ALL_PLACES = Label("all_places", "All places")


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
    total, days = ranking.days(-1)[0], ranking.days(-1)[1:]
    if settings.crews:
        total, days = draws.total(reached @ weight), draws.total(reached)
    if annual:
        rate = draws.total(reached > 0)
        columns = rate.columns("annual_rate") | days.columns("expected_days_per_year")
        columns |= estimates.in_a_year(rate).columns("annual_probability")
    else:
        chance = estimates.share((reached > 0).sum(axis=0), len(draws))
        columns = chance.columns("probability") | days.columns("expected_days")
    rows = pd.DataFrame(columns, joined.index)
    rows["rank"] = pd.Series(days.value * weight, joined.index).rank(method="min", ascending=False)
    table = contracts.ANNUAL_ISOLATION if annual else contracts.ISOLATION
    yield table, access.places.join(rows).sort_values("rank", kind="stable")
    yield contracts.ISOLATION_HUBS, access.hubs

    if not annual:
        cut_off = [(reached > day).astype(float) for day in settings.days]
        by_day = {"day": np.array(settings.days)}
        for name, each in (("places", np.ones(len(weight))), ("people", weight)):
            if name == "places" or access.days_counted == "person_days":
                counts = np.column_stack([on_day @ each for on_day in cut_off])
                by_day |= estimates.mean(counts).columns(name)
        yield contracts.ISOLATION_BY_DAY, pd.DataFrame(by_day)
        first = draws.total((reached > 0).sum(axis=1))
        figure = Label("places_cut_off", "Places cut off")
        step.headline(_ALL_PLACES, figure, float(first.value), "", float(first.standard_error))
    figure = Label("time_cut_off", "Time cut off")
    step.headline(_ALL_PLACES, figure, float(total.value), unit, float(total.standard_error))

    column = "days_saved_per_year" if annual else "expected_days_saved"
    table = contracts.ANNUAL_ISOLATION_BOTTLENECKS if annual else contracts.ISOLATION_BOTTLENECKS
    for level in ("link", "stretch", "road"):
        ranked = ranking.table(-1, 0, level, column)
        yield table, ranked.assign(days_counted=access.days_counted)
        if level == "stretch" and len(ranked):
            top, figure = ranked.iloc[0], Label("days_saved", "Saved if it could not close")
            step.headline(top["name"], figure, top[column], unit, top[f"{column}_se"])
    ranking.warn_if_rough(-1, 0, "isolation")
