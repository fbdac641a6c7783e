"""Lay one route's recovery out as tables."""

import numpy as np
import pandas as pd
from scipy import sparse

from ...data_contracts.roads import recovery as contracts
from ...labels import Label
from ...models.risk import estimates
from ...models.roads.network import UNITS_PER_VEHICLE
from ...models.roads.recovery import Recovery
from ...models.roads.torisawa_2014 import flow_loss
from ...steps.step import Parts, Step, Tables
from .layout import Snapped
from .names import described
from .network import ShakenNetwork
from .ranking import Ranking, error_of_totals


def route_subject(name: str, limit: float) -> Label:
    if limit == 1:
        return Label("any_passage", "{route}, any passage", route=name)
    words = "{route}, loss of flow up to {limit}"
    return Label("route_at_limit", words, route=name, limit=f"{100 * limit:.15g}%")


def normal_tables(step: Step, name: str, links: pd.DataFrame, route: Snapped) -> Tables:
    normal = route.normal.total / UNITS_PER_VEHICLE
    step.headline(name, Label("normal_flow", "Normal flow"), normal, "vehicles a day")
    capacity = {"normal_flow_veh_day": normal}
    for end, (lon, lat), moved_m in zip(("from", "to"), route.places, route.moved_m, strict=True):
        capacity |= {f"{end}_lon": lon, f"{end}_lat": lat, f"{end}_moved_m": moved_m}
    return {
        contracts.ROUTE_CAPACITY: pd.DataFrame([capacity]),
        contracts.ROUTE_CUT: links.iloc[route.normal.cut],
    }


def bottleneck_parts(network: ShakenNetwork, ranking: Ranking, criterion: int, name: str) -> Parts:
    """Of links, it keeps those that carry normal flow or would save days."""
    settings, annual = network.settings, bool(network.settings.sources)
    column = "days_saved_per_year" if annual else "expected_days_saved"
    of_links, of_roads = (
        (contracts.ANNUAL_BOTTLENECKS, contracts.ANNUAL_CRITICAL_ROADS)
        if annual
        else (contracts.ROAD_BOTTLENECKS, contracts.CRITICAL_ROADS)
    )
    flow = np.abs(network.layout.routes.by_name[name].normal.by_link) / UNITS_PER_VEHICLE
    known = pd.DataFrame({"normal_flow_veh_day": flow})
    if not annual:
        known["closure_probability"], known["expected_days_closed"] = network.link_risk
    for at, limit in enumerate(settings.flow_loss_limits):
        links, subject = (
            ranking.of_links(criterion, at, column).join(known),
            route_subject(name, limit),
        )
        links = links[(links[column] > 0) | (links.normal_flow_veh_day > 0)]
        yield of_links, links.assign(flow_loss_limit=limit)
        for level in ("stretch", "road"):
            yield (
                of_roads,
                ranking.table(criterion, at, level, column).assign(flow_loss_limit=limit),
            )
        top = links[links[column] > 0].head(1)
        for link, saved, error in zip(
            described(top), top[column], top[f"{column}_se"], strict=True
        ):
            network.step.headline(
                Label("link_of", "{route}: link {link}", route=subject, link=link),
                Label("days_saved", "Saved if it could not close"),
                estimates.Estimate(saved, error),
                network.unit_of("route_days"),
            )
        ranking.warn_if_rough(criterion, at, Label("quoted", "'{name}'", name=subject))


def warn_if_unsteady(step: Step, name: str, days: estimates.Estimate) -> None:
    if error_of_totals(days) > 0.2:
        message = Label(
            "mean_unsteady",
            "The mean days lost on route '{route}' rest on a few draws, so they and their errors "
            "are rough. Raise 'samples'.",
            route=name,
        )
        step.note("warning", "mean_unsteady", message)


def route_parts(
    network: ShakenNetwork,
    name: str,
    route: Snapped,
    result: Recovery,
    wait: estimates.Estimate,
) -> Parts:
    """In one earthquake. `wait` is the mean, by limit."""
    settings, step, draws = network.settings, network.step, network.draws
    normal, samples = route.normal.total / UNITS_PER_VEHICLE, settings.samples
    for day, flow in zip(settings.days, result.flow_veh_day.T, strict=True):
        values, at = np.unique(flow, return_inverse=True)
        equal = sparse.csr_array((np.ones(samples), (np.arange(samples), at)))
        columns = {"day": day, "flow_veh_day": values, "flow_loss": flow_loss(values, normal)}
        columns |= draws.probability(equal).columns("probability")
        greater = draws.chance_below(at, np.arange(len(values)))
        yield (
            contracts.ROUTE_FLOW,
            pd.DataFrame(columns | greater.columns("exceedance_probability")),
        )
    for met, limit in zip(result.day_met.T, settings.flow_loss_limits, strict=True):
        key = {"flow_loss_limit": limit}
        in_time = draws.probability(met[:, None] <= np.array(settings.days)).columns("probability")
        yield contracts.ROUTE_CONTINUITY, pd.DataFrame({**key, "day": settings.days, **in_time})
        each = {**key, "sample": np.arange(samples) + 1, "day_met": met}
        yield contracts.ROUTE_SAMPLES, pd.DataFrame(each)

    interrupted = draws.probability(result.day_met > 0, traced=True)
    summary = pd.DataFrame(
        {
            "flow_loss_limit": settings.flow_loss_limits,
            **interrupted.columns("interruption_probability"),
            **wait.columns("expected_days"),
            **draws.quantile(result.day_met, 0.5).columns("median_days"),
            **draws.quantile(result.day_met, 0.9, traced=True).columns("p90_days"),
        }
    )
    yield contracts.ROUTE_RECOVERY, summary
    for _, row in summary.iterrows():
        subject = route_subject(name, row.flow_loss_limit)
        for column, figure, unit in (
            (
                "interruption_probability",
                Label("interruption_probability", "Chance of interruption"),
                "",
            ),
            ("expected_days", Label("expected_wait", "Expected wait"), "days"),
            ("p90_days", Label("p90_wait", "90% wait"), "days"),
        ):
            step.headline(subject, figure, estimates.Estimate.in_row(row, column), unit)
