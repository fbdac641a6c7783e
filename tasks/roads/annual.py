"""A road_recovery step's tables over all the earthquakes of a source model."""

import numpy as np
import pandas as pd

from ...data_contracts.roads import recovery as contracts
from ...models.risk.allocation import Draws, draws_needed, spread_of_harm
from ...models.risk.estimates import Estimate, in_a_year
from ...models.roads.network import UNITS_PER_VEHICLE
from ...steps.labels import Label
from ...steps.step import Parts, Step
from .kinds import RoadRecovery
from .network import ShakenNetwork
from .route_tables import link_subject, normal_tables, ranked_links, route_subject


def annual_parts(settings: RoadRecovery, step: Step, network: ShakenNetwork) -> Parts:
    earthquakes, days = network.earthquakes, np.array(settings.days)
    spread = spread_of_harm(network.integrated.mean_loss)
    wanted = draws_needed(earthquakes.rate, [spread], settings.samples)
    draws = Draws.among(earthquakes, wanted, step.study["seed"])
    message = (
        f"{np.count_nonzero(draws.count):,} of {len(draws.count):,} ruptures are drawn, "
        f"{len(draws):,} times in all. The slight ones are chosen by lot, and stand for the rest."
    )
    step.note("info", "ruptures_sampled", message, int(np.count_nonzero(draws.count)))
    message = "The annual figures have no tsunami."
    step.note("assumption", "no_tsunami", message)
    results = network.recoverer([], rank_links=True, favour_long=True).recovery(draws, step.workers)
    for (name, route), result in zip(network.routes.by_name.items(), results, strict=True):
        normal = normal_tables(step, name, network.links, route)
        yield from ((contract, frame.assign(route=name)) for contract, frame in normal.items())
        flow = np.abs(route.normal.by_link) / UNITS_PER_VEHICLE
        links = network.links.assign(route=name, normal_flow_veh_day=flow)
        for at, limit in enumerate(settings.flow_loss_limits):
            met, key = result.day_met[:, at], {"route": name, "flow_loss_limit": limit}
            rate, lost = draws.total(met > 0), draws.total(met * result.weight)
            row = (
                key
                | rate.columns("interruptions_per_year")
                | lost.columns("expected_days_per_year")
            )
            yield contracts.ROUTE_ANNUAL, pd.DataFrame([row])
            # Whether a route fails at first doesn't rest on how long its closures last.
            longer = draws.total((met[:, None] > days) * np.where(days, result.weight[:, None], 1))
            longer = Estimate(np.minimum(longer.value, rate.value), longer.standard_error)
            chance = in_a_year(longer)
            columns = longer.columns("annual_rate") | chance.columns("annual_probability")
            yield contracts.ROUTE_EXCEEDANCE, pd.DataFrame({**key, "day": days, **columns})
            saved = Estimate(result.days_saved[at], result.days_saved_se[at])
            ranked = ranked_links(links.assign(**key), saved, "days_saved_per_year")
            yield contracts.ANNUAL_BOTTLENECKS, ranked
            _record(step, route_subject(name, limit), rate, lost, ranked)
            if lost.standard_error > 0.2 * lost.value:
                message = (
                    f"The days lost on route '{name}' rest on a few long closures, so they, their "
                    "errors and the ranking are rough. Raise 'samples'."
                )
                step.note("warning", "mean_unsteady", message)


def _record(
    step: Step, subject: Label, rate: Estimate, lost: Estimate, links: pd.DataFrame
) -> None:
    figure = Label("interruptions_per_year", "Interruptions a year")
    step.headline(subject, figure, float(rate.value), "", float(rate.standard_error))
    figure = Label("annual_days_lost", "Days lost a year")
    step.headline(subject, figure, float(lost.value), "", float(lost.standard_error))
    for top in links[links.days_saved_per_year > 0].nsmallest(1, "rank").itertuples():
        step.headline(
            link_subject(subject, top.link_id),
            Label("days_saved", "Saved if it could not close"),
            top.days_saved_per_year,
            "days a year",
            top.days_saved_per_year_se,
        )
