"""Lay out each route's recovery, who is cut off, and the roads that decide both, as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from ...data_contracts.roads import isolation, recovery
from ...data_contracts.works import unit_of_days
from ...labels import Label, list_of
from ...models.arrays import Floats
from ...models.risk.estimates import Estimate, in_a_year, tied_ranks
from ...models.risk.sampling import Draws
from ...models.roads.network import UNITS_PER_VEHICLE
from ...models.roads.ranking import MOST_ERROR, error_of_totals
from ...models.roads.recovery import Recovery
from ...models.roads.road_risk import ISOLATION
from ...models.roads.torisawa_2014 import flow_loss
from ...steps.step import Parts, Step
from ..risk.driver import by_source
from .layout import SnappedRoute, gathered
from .names import described
from .network import ShakenNetwork

_ALL_PLACES = Label("all_places", "All places")
_DAYS_SAVED = Label("days_saved", "Saved if it could not close")
_MORE_DRAWS = Label("more_draws", "Raise 'samples'.")
_MORE_FIELDS = Label("more_fields", "Import more fields, or raise 'samples'.")
_SHORT_KM = 0.5


def route_parts(
    step: Step,
    network: ShakenNetwork,
    name: str,
    drawn: Recovery,
    limits: list[float],
    days: list[float],
) -> Parts:
    """Yield one route's tables, without its name."""
    risk, route = network.risk, network.layout.routes[name]
    draws = risk.draws
    annual = risk.events.annual
    criterion = list(network.layout.routes).index(name)
    lost = risk.route_days(criterion, drawn)
    if error_of_totals(lost) > 0.2:
        message = Label(
            "mean_unsteady",
            "The mean days lost on route '{route}' rest on a few draws, so they and their errors "
            "are rough. {advice}",
            route=name,
            advice=_MORE_FIELDS if risk.events.simulated else _MORE_DRAWS,
        )
        step.note("warning", "mean_unsteady", message)
    yield from _normal_flow(step, name, network.layout.links, route)
    if not annual:
        yield from _flow_by_day(
            draws, days, drawn.flow_veh_day, route.normal.total / UNITS_PER_VEHICLE
        )
    for at, limit in enumerate(limits):
        met, subject = drawn.day_met[:, at], _route_subject(name, limit)
        for table, rows in _time_to_meet(step, network, subject, met, lost[at], days):
            yield table, rows.assign(flow_loss_limit=limit)
    for at, limit in enumerate(limits):
        subject = _route_subject(name, limit)
        for table, rows in _bottlenecks(step, network, subject, route, criterion, at):
            yield table, rows.assign(flow_loss_limit=limit)


def _route_subject(name: str, limit: float) -> Label:
    if limit == 1:
        return Label("any_passage", "{route}, any passage", route=name)
    words = "{route}, loss of flow up to {limit}"
    return Label("route_at_limit", words, route=name, limit=f"{100 * limit:.15g}%")


def _normal_flow(step: Step, name: str, links: pd.DataFrame, route: SnappedRoute) -> Parts:
    normal = route.normal.total / UNITS_PER_VEHICLE
    step.headline(name, Label("normal_flow", "Normal flow"), normal, "vehicles a day")
    capacity = {"normal_flow_veh_day": normal}
    for end, (lon, lat), moved_m in zip(("from", "to"), route.places, route.moved_m, strict=True):
        capacity |= {f"{end}_lon": lon, f"{end}_lat": lat, f"{end}_moved_m": moved_m}
    yield recovery.ROUTE_CAPACITY, pd.DataFrame([capacity])
    yield recovery.ROUTE_CUT, links.iloc[route.normal.cut]


def _flow_by_day(draws: Draws, days: list[float], flow_veh_day: Floats, normal: float) -> Parts:
    for day, flow in zip(days, flow_veh_day.T, strict=True):
        values, at = np.unique(flow, return_inverse=True)
        equal = sparse.csr_array((np.ones(len(at)), (np.arange(len(at)), at)))
        columns = {"day": day, "flow_veh_day": values, "flow_loss": flow_loss(values, normal)}
        columns |= draws.probability(equal).columns("probability")
        columns |= draws.chance_below(at, np.arange(len(values))).columns("exceedance_probability")
        yield recovery.ROUTE_FLOW, pd.DataFrame(columns)


def _time_to_meet(
    step: Step,
    network: ShakenNetwork,
    subject: Label,
    met: Floats,
    lost: Estimate,
    days: list[float],
) -> Parts:
    """`met` is by draw the day on which one limit is met, and `lost` is the mean of that."""
    draws, annual = network.risk.draws, network.risk.events.annual
    interrupted = draws.probability(met[:, None] > 0, traced=True)[0]
    unmet = met[:, None] > np.array(days)
    figures = {"interruption_probability": interrupted, "expected_days": lost}
    if annual:
        by_day = _annual_chance(draws.total(unmet))
        step.headline(subject, Label("interruptions_per_year", "Interruptions a year"), interrupted)
        sources = by_source(network.event_table, draws.by_event(met))
        step.headline(
            subject, Label("annual_days_lost", "Days lost a year"), lost, by_source=sources
        )
    else:
        by_day = draws.probability(~unmet).columns("probability")
        figures["median_days"] = draws.quantile(met[:, None], 0.5)[0]
        figures["p90_days"] = draws.quantile(met[:, None], 0.9, traced=True)[0]
        step.headline(
            subject, Label("interruption_probability", "Chance of interruption"), interrupted
        )
        step.headline(subject, Label("expected_wait", "Expected wait"), lost, "days")
        step.headline(subject, Label("p90_wait", "90% wait"), figures["p90_days"], "days")
        yield recovery.ROUTE_SAMPLES, pd.DataFrame({"sample": draws.number + 1, "day_met": met})
    row: dict[str, Floats] = {}
    for name, figure in figures.items():
        row |= figure[0].columns(recovery.ROUTE_RECOVERY.column(name, annual))
    yield recovery.ROUTE_RECOVERY.of(annual), pd.DataFrame([row])
    yield recovery.ROUTE_CONTINUITY.of(annual), pd.DataFrame({"day": days, **by_day})


def _annual_chance(rate: Estimate) -> dict[str, Floats]:
    return rate.columns("annual_rate") | in_a_year(rate).columns("annual_probability")


def _bottlenecks(
    step: Step,
    network: ShakenNetwork,
    subject: Label,
    route: SnappedRoute,
    criterion: int,
    limit: int,
) -> Parts:
    """Yield the rankings of roads, stretches, and the links that carry flow or would save days."""
    risk, annual = network.risk, network.risk.events.annual
    column = recovery.ROAD_BOTTLENECKS.column("expected_days_saved", annual)
    links = network.layout.links.assign(
        normal_flow_veh_day=np.abs(route.normal.by_link) / UNITS_PER_VEHICLE
    )
    if not annual:
        links["closure_probability"], links["expected_days_closed"] = risk.link_risk
    links = _ranked(links, risk.ranking.saved(criterion, limit, "link"), column)
    useful = links[column] > 0
    yield recovery.ROAD_BOTTLENECKS.of(annual), links[useful | (links.normal_flow_veh_day > 0)]
    for level in ("stretch", "road"):
        yield (
            recovery.CRITICAL_ROADS.of(annual),
            _critical(network, criterion, limit, level, column),
        )
    if useful.any():
        [link], saved = described(links.head(1)), Estimate.in_row(links.iloc[0], column)
        title = Label("link_of", "{route}: link {link}", route=subject, link=link)
        step.headline(title, _DAYS_SAVED, saved, unit_of_days("route_days", annual))
    quoted = Label("quoted", "'{name}'", name=subject)
    _warn_if_rough(step, quoted, risk.ranking.error_of_top(criterion, limit))


def isolation_parts(
    step: Step, network: ShakenNetwork, reached: sparse.csr_array, days: Sequence[float]
) -> Parts:
    risk, access = network.risk, network.layout.access
    assert access
    draws, annual, weight = risk.draws, risk.events.annual, access.joined.weight.to_numpy(float)
    total, lost = risk.place_days(reached)
    chance = draws.probability(reached > 0)
    columns = _annual_chance(chance) if annual else chance.columns("probability")
    columns |= lost.columns(isolation.ISOLATION.column("expected_days", annual))
    rank, tied = tied_ranks(lost.times(weight))
    rows = pd.DataFrame(columns, access.joined.index).assign(
        rank=rank, tied=tied, only_road_km=_only_roads(step, network, lost.value * weight)
    )
    if not annual:
        # Snapshots may see what no realization did, so that a chance of 0 is not a sure one.
        rows.loc[(chance.value == 0) & (lost.value > 0), "probability_se"] = 1 / len(draws)
        by_day = {"day": np.array(days)}
        for name, each in (("places", np.ones(len(weight))), ("people", weight)):
            if name == "places" or access.days_counted == "person_days":
                counts = np.column_stack([(reached > day).astype(float) @ each for day in days])
                by_day |= draws.total(counts).columns(name)
        yield isolation.ISOLATION_BY_DAY, pd.DataFrame(by_day)
        first = draws.traced_total((reached > 0).sum(axis=1))
        step.headline(_ALL_PLACES, Label("places_cut_off", "Places cut off"), first)
    yield (
        isolation.ISOLATION.of(annual),
        access.places.join(rows).sort_values("rank", kind="stable"),
    )
    yield isolation.ISOLATION_HUBS, access.hubs
    unit = unit_of_days(access.days_counted, annual)
    sources = by_source(network.event_table, draws.by_event(reached @ weight)) if annual else None
    step.headline(_ALL_PLACES, Label("time_cut_off", "Time cut off"), total, unit, sources)

    column = isolation.ISOLATION_BOTTLENECKS.column("expected_days_saved", annual)
    for level in risk.groups:
        rows = _critical(network, ISOLATION, 0, level, column)
        yield (
            isolation.ISOLATION_BOTTLENECKS.of(annual),
            rows.assign(days_counted=access.days_counted),
        )
        if level == "stretch" and len(rows):
            top = rows.iloc[0]
            step.headline(top["name"], _DAYS_SAVED, Estimate.in_row(top, column), unit)
    _warn_if_rough(
        step, Label("of_isolation", "isolation"), risk.ranking.error_of_top(ISOLATION, 0)
    )


def _only_roads(step: Step, network: ShakenNetwork, days: Floats) -> Floats:
    """Return by place the km that it can't do without, and warn where a short dead end matters."""
    layout, service = network.layout, network.risk.service
    assert layout.access and service.isolation
    decisive, used = service.isolation.decisive, service.chain >= 0
    km = decisive @ np.bincount(
        service.chain[used], layout.links.length_km[used], decisive.shape[1]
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
        step.note("warning", "short_dead_ends", message, len(short), caveat="assumed")
    return km


def _critical(
    network: ShakenNetwork, criterion: int, figure: int, level: str, column: str
) -> pd.DataFrame:
    """Return the links, the stretches or the roads that would save anything, best first."""
    saved, group = network.risk.ranking.saved(criterion, figure, level), network.risk.groups[level]
    useful = np.flatnonzero(saved.value > 0)
    own = np.isin(group, useful)
    links = network.layout.links[own]
    asset = links["link_id" if level == "link" else level]
    name = links["name"] if level == "link" else asset
    rows = links.assign(asset=asset, name=name).groupby(group[own])
    table = rows.agg({"asset": "first", "name": "first", "length_km": "sum"})
    table = table.assign(level=level, geometry=gathered(links, group[own]))
    return _ranked(table, saved[useful], column)


def _ranked(rows: pd.DataFrame, saved: Estimate, column: str) -> pd.DataFrame:
    rank, tied = tied_ranks(saved)
    ranked = rows.assign(**saved.columns(column), rank=rank, tied=tied)
    return ranked.sort_values(column, ascending=False, kind="stable")


def _warn_if_rough(step: Step, subject: Label, error: float) -> None:
    if error > MOST_ERROR:
        message = Label(
            "ranking_rough",
            "For {subject}, the savings of the top ten links have errors of up to "
            "{error:.0%}, since each seldom decides it. Raise 'samples' to tell them apart.",
            subject=subject,
            error=error,
        )
        step.note("warning", "ranking_rough", message, error)
