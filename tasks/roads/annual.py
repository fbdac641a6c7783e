"""A route's tables over all the earthquakes of a source model."""

import numpy as np
import pandas as pd

from ...data_contracts.roads import recovery as contracts
from ...labels import Label
from ...models.risk.estimates import Estimate, in_a_year
from ...models.roads.recovery import Recovery
from ...steps.step import Parts
from ..risk.driver import by_source
from .network import ShakenNetwork
from .route_tables import route_subject


def note_draws(network: ShakenNetwork) -> None:
    draws, step = network.draws, network.step
    message = (
        f"{np.count_nonzero(draws.count):,} of {len(draws.count):,} ruptures are drawn, "
        f"{len(draws):,} times in all. The slight ones are chosen by lot, and stand for the rest."
    )
    step.note("info", "ruptures_sampled", message, int(np.count_nonzero(draws.count)))
    step.note("assumption", "no_tsunami", "The annual figures have no tsunami.")


def annual_parts(network: ShakenNetwork, name: str, result: Recovery, lost: Estimate) -> Parts:
    """`lost` is the days a year, by limit."""
    draws, days = network.draws, np.array(network.settings.days)
    for at, limit in enumerate(network.settings.flow_loss_limits):
        met, key = result.day_met[:, at], {"flow_loss_limit": limit}
        rate, longer = draws.traced_total(met > 0), draws.total(met[:, None] > days)
        row = rate.columns("interruptions_per_year") | lost[at].columns("expected_days_per_year")
        yield contracts.ROUTE_ANNUAL, pd.DataFrame([key | row])
        columns = longer.columns("annual_rate") | in_a_year(longer).columns("annual_probability")
        yield contracts.ROUTE_EXCEEDANCE, pd.DataFrame({**key, "day": days, **columns})
        step, subject = network.step, route_subject(name, limit)
        step.headline(subject, Label("interruptions_per_year", "Interruptions a year"), rate)
        figure = Label("annual_days_lost", "Days lost a year")
        sources = by_source(network.event_table, draws.by_event(met))
        step.headline(subject, figure, lost[at], by_source=sources)
