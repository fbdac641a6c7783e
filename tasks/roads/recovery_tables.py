"""Lay out each route's recovery, who is cut off, and the roads that decide both, as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...data_contracts.horizon import IN_HORIZON, LEVELS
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
from ...models.roads.waits import waits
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
# Whether days stop at the horizon, and how their columns' names end. Those that do lead.
COUNTS = (True, IN_HORIZON), (False, "")


def figure_of(network: ShakenNetwork, figure: Label, in_horizon: bool) -> Label:
    """Return the name of a headline figure in days."""
    if not in_horizon:
        return figure
    days = f"{network.risk.horizon_days:,.15g}"
    names = (
        Label("time_cut_off_in_horizon", "Time cut off, to day {days}", days=days),
        Label("expected_wait_in_horizon", "Expected wait, to day {days}", days=days),
        Label("annual_days_lost_in_horizon", "Days lost a year, each to day {days}", days=days),
        Label("days_saved_in_horizon", "Saved if it could not close, to day {days}", days=days),
        Label("next_crew_saves_in_horizon", "Saved by one more crew, to day {days}", days=days),
        Label("programme_days_saved_in_horizon", "Saved by the works, to day {days}", days=days),
    )
    return {name.key: name for name in names}[figure.key + IN_HORIZON]


def _if_stopped(draws: Draws, days: Floats | sparse.sparray, stopped: str) -> dict[str, Floats]:
    found = waits(draws, days, tuple(level / 100 for level in LEVELS))
    columns = {f"draws_{stopped}": found.draws}
    for level, quantile in zip(LEVELS, found.quantiles, strict=True):
        columns |= quantile.columns(f"p{level}_days_if_{stopped}")
    return columns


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
    lost = [risk.route_days(criterion, drawn, within) for within, _ in COUNTS]
    if max(map(error_of_totals, lost)) > 0.2:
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
        means = [each[at] for each in lost]
        for table, rows in _time_to_meet(step, network, subject, met, means, days):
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
    lost: list[Estimate],
    days: list[float],
) -> Parts:
    """`met` is by draw the day on which one limit is met, and `lost` its mean by `COUNTS`."""
    draws, annual = network.risk.draws, network.risk.events.annual
    interrupted = draws.probability(met[:, None] > 0, traced=True)[0]
    unmet = met[:, None] > np.array(days)
    figures = {"interruption_probability": interrupted}
    row = {name: of[0] for name, of in _if_stopped(draws, met[:, None], "interrupted").items()}
    row["horizon_days"] = network.risk.horizon_days
    if annual:
        by_day = _annual_chance(draws.total(unmet))
        step.headline(subject, Label("interruptions_per_year", "Interruptions a year"), interrupted)
    else:
        by_day = draws.probability(~unmet).columns("probability")
        figures["median_days"] = draws.quantile(met[:, None], 0.5)[0]
        figures["p90_days"] = draws.quantile(met[:, None], 0.9, traced=True)[0]
        step.headline(
            subject, Label("interruption_probability", "Chance of interruption"), interrupted
        )
        yield recovery.ROUTE_SAMPLES, pd.DataFrame({"sample": draws.number + 1, "day_met": met})
    for (within, ending), mean in zip(COUNTS, lost, strict=True):
        row |= mean[0].columns(recovery.ROUTE_RECOVERY.column("expected_days", annual) + ending)
        if annual:
            figure = figure_of(network, Label("annual_days_lost", "Days lost a year"), within)
            by_event = draws.by_event(network.risk.counted(met, within))
            step.headline(subject, figure, mean, by_source=by_source(network.event_table, by_event))
        else:
            figure = figure_of(network, Label("expected_wait", "Expected wait"), within)
            step.headline(subject, figure, mean, "days")
    if not annual:
        step.headline(subject, Label("p90_wait", "90% wait"), figures["p90_days"], "days")
    if np.isfinite(row["p50_days_if_interrupted"]):
        figure = Label("median_if_interrupted", "Median wait if interrupted")
        step.headline(subject, figure, Estimate.in_row(row, "p50_days_if_interrupted"), "days")
    for name, found in figures.items():
        row |= found[0].columns(recovery.ROUTE_RECOVERY.column(name, annual))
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
        links = links.assign(**closed_columns(risk.link_risk))
    saved = [risk.ranked(within).saved(criterion, limit, "link") for within, _ in COUNTS]
    links = _ranked(links, saved, column)
    useful = links[column] > 0
    yield recovery.ROAD_BOTTLENECKS.of(annual), links[useful | (links.normal_flow_veh_day > 0)]
    for level in ("stretch", "road"):
        yield (
            recovery.CRITICAL_ROADS.of(annual),
            _critical(network, criterion, limit, level, column),
        )
    for within, ending in COUNTS if useful.any() else ():
        top = links.nlargest(1, column + ending)
        title = Label("link_of", "{route}: link {link}", route=subject, link=described(top)[0])
        figure, unit = figure_of(network, _DAYS_SAVED, within), unit_of_days("route_days", annual)
        step.headline(title, figure, Estimate.in_row(top.iloc[0], column + ending), unit)
    _warn_if_rough(step, network, Label("quoted", "'{name}'", name=subject), criterion, limit)


def closed_columns(risk: tuple[Floats, Floats, Floats]) -> dict[str, Floats]:
    """Name what `Closures.risk` returns."""
    names = "closure_probability", "expected_days_closed", "expected_days_closed" + IN_HORIZON
    return dict(zip(names, risk, strict=True))


def isolation_parts(
    step: Step, network: ShakenNetwork, reached: sparse.csr_array, days: Sequence[float]
) -> Parts:
    risk, access = network.risk, network.layout.access
    assert access
    draws, annual, weight = risk.draws, risk.events.annual, access.joined.weight.to_numpy(float)
    means = [risk.place_days(reached, within) for within, _ in COUNTS]
    chance = draws.probability(reached > 0)
    columns: dict[str, Any] = _annual_chance(chance) if annual else chance.columns("probability")
    for (_, ending), (_, lost) in zip(COUNTS, means, strict=True):
        columns |= lost.columns(isolation.ISOLATION.column("expected_days", annual) + ending)
        columns["rank" + ending], columns["tied" + ending] = tied_ranks(lost.times(weight))
    rows = pd.DataFrame(
        columns | _if_stopped(draws, reached, "cut_off"), access.joined.index
    ).assign(
        horizon_days=risk.horizon_days, only_road_km=_only_roads(step, network, lost.value * weight)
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
    for (within, _), (total, _) in zip(COUNTS, means, strict=True):
        by_event = draws.by_event(risk.counted(reached, within) @ weight)
        sources = by_source(network.event_table, by_event) if annual else None
        figure = figure_of(network, Label("time_cut_off", "Time cut off"), within)
        step.headline(_ALL_PLACES, figure, total, unit, sources)
    worst = int(np.argmax(means[0][1].value * weight))
    if np.isfinite((median := Estimate.in_row(rows.iloc[worst], "p50_days_if_cut_off")).value):
        figure = Label("median_if_cut_off", "Median time if cut off")
        step.headline(access.joined.site.iloc[worst], figure, median, "days")

    column = isolation.ISOLATION_BOTTLENECKS.column("expected_days_saved", annual)
    for level in risk.groups:
        rows = _critical(network, ISOLATION, 0, level, column)
        yield (
            isolation.ISOLATION_BOTTLENECKS.of(annual),
            rows.assign(days_counted=access.days_counted),
        )
        for within, ending in COUNTS if level == "stretch" and len(rows) else ():
            top, figure = (
                rows.nlargest(1, column + ending).iloc[0],
                figure_of(network, _DAYS_SAVED, within),
            )
            step.headline(top["name"], figure, Estimate.in_row(top, column + ending), unit)
    _warn_if_rough(step, network, Label("of_isolation", "isolation"), ISOLATION, 0)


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
    saved = [network.risk.ranked(within).saved(criterion, figure, level) for within, _ in COUNTS]
    group, useful = network.risk.groups[level], np.flatnonzero(sum(each.value for each in saved))
    own = np.isin(group, useful)
    links = network.layout.links[own]
    asset = links["link_id" if level == "link" else level]
    name = links["name"] if level == "link" else asset
    rows = links.assign(asset=asset, name=name).groupby(group[own])
    table = rows.agg({"asset": "first", "name": "first", "length_km": "sum"})
    table = table.assign(level=level, geometry=gathered(links, group[own]))
    return _ranked(table, [each[useful] for each in saved], column)


def _ranked(rows: pd.DataFrame, saved: list[Estimate], column: str) -> pd.DataFrame:
    for (_, ending), each in zip(COUNTS, saved, strict=True):
        rows = rows.assign(**each.columns(column + ending))
        rows["rank" + ending], rows["tied" + ending] = tied_ranks(each)
    return rows.sort_values(column, ascending=False, kind="stable")


def _warn_if_rough(
    step: Step, network: ShakenNetwork, subject: Label, criterion: int, figure: int
) -> None:
    error = max(network.risk.ranked(within).error_of_top(criterion, figure) for within, _ in COUNTS)
    if error > MOST_ERROR:
        message = Label(
            "ranking_rough",
            "For {subject}, the savings of the top ten links have errors of up to "
            "{error:.0%}, since each seldom decides it. Raise 'samples' to tell them apart.",
            subject=subject,
            error=error,
        )
        step.note("warning", "ranking_rough", message, error)
