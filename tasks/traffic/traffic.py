"""The analysis traffic: flows with each route closed, and what a day's closure costs users."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from ...data_contracts.names import Naming, matching
from ...data_contracts.traffic import (
    ASSIGNMENTS,
    CLOSURE_COST,
    DEMAND,
    LINK_FLOWS,
    LINKS,
    NODES,
    USER_COSTS,
)
from ...labels import Label, how_many, list_of, phrase
from ...models.arrays import Bools
from ...models.traffic.assignment import Assignment, LinkCosts, Trips, equilibrium, in_increments
from ...models.traffic.detours import ALL_OPEN, AssignedPeriod, Detours
from ...models.traffic.user_costs import Spread, UserCosts, fleet_price
from ...problems import Problem, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.step import Step, Tables
from .kinds import Period, Traffic

_ROUGH_GAP = 0.01


def check(settings: Traffic, step: Step) -> None:
    _read(settings, step)


def compute(settings: Traffic, step: Step) -> Tables:
    table, detours = _read(settings, step)
    periods = settings.periods or {"hour": Period(hours=1, demand=1)}
    keys, to_equilibrium = list(product(detours.closed, periods)), settings.method == "equilibrium"

    def assign(key: tuple[str, str]) -> Assignment:
        links, trips = detours.case(key[0], periods[key[1]].demand)
        if to_equilibrium:
            return equilibrium(links, trips, settings.gap, settings.max_iterations)
        return in_increments(links, trips, settings.increments)

    assigned, flows, totals = {}, [], []
    for (route, period), assignment in zip(keys, step.workers.map(assign, keys), strict=True):
        assigned[route, period] = assignment
        step.workers.progress("assigning", len(assigned) / len(keys))
        links, trips = detours.case(route, periods[period].demand)
        key, flow = {"closure": route, "period": period}, assignment.veh_h + links.background_veh_h
        minutes = np.where(detours.closed[route], np.nan, assignment.minutes)
        saturation, vehicle_minutes = flow / table.capacity_veh_h, float(flow @ assignment.minutes)
        flows.append(table.assign(**key, veh_h=flow, minutes=minutes, saturation=saturation))
        totals.append(
            {
                **key,
                "vehicle_minutes": vehicle_minutes,
                "vehicle_km": flow @ table.length_km.to_numpy(),
                "lost_veh_h": trips.veh_h[np.isinf(assignment.pair_minutes)].sum(),
                "relative_gap": assignment.gap,
                "iterations": assignment.iterations,
            }
        )
        if route == ALL_OPEN:
            _record_normal(step, period, vehicle_minutes, saturation.max())
        _note_gap(step, route, period, assignment.gap, settings.gap if to_equilibrium else None)
    tables = {LINK_FLOWS: pd.concat(flows), ASSIGNMENTS: pd.DataFrame(totals)}
    if settings.routes:
        tables[CLOSURE_COST] = _closure_costs(settings, step, table, detours, assigned)
    return tables


def _read(settings: Traffic, step: Step) -> tuple[pd.DataFrame, Detours]:
    """Return the links' table and the network, checked against the demand and the routes."""
    table, path = step.table(settings.network, LINKS), step.path_of(settings.network)
    nodes = pd.Index(sorted({*table.from_node, *table.to_node}))
    demand = _demand(step, settings.demand, path, nodes)
    trips = Trips(
        nodes.get_indexer(table.from_node),
        nodes.get_indexer(table.to_node),
        np.ones(len(table), bool),
        ~nodes.isin(table.from_node[table.from_zone.fillna(False)]),
        nodes.get_indexer(demand.origin),
        nodes.get_indexer(demand.destination),
        demand.veh_h.to_numpy(),
    )
    closed, problems = _closed_links(step, settings.routes, table, path)
    detours = Detours(_link_costs(table, settings.free_until, settings.jam_at), trips, closed)
    pairs = demand.origin + " to " + demand.destination
    if (cut := detours.lost.get(ALL_OPEN)) is not None:
        message = f"no path leads from {list_of(pairs[cut])}, even with every link open."
        problems.append(Problem(step.path_of(settings.demand), "", message))
    raise_if_any(problems)
    if settings.lost_trip_cost is None:
        for route, cut in detours.lost.items():
            message = f"it leaves no path from {list_of(pairs[cut], 4)}. Set 'lost_trip_cost'."
            problems.append(step.problem(("routes", route), message))
    lengthless = table.length_km.isna().sum()
    if settings.routes and lengthless and any(v.per_km for v in settings.vehicles.values()):
        message = (
            f"{how_many(lengthless, 'link')} with no length_km can't be priced per km. For a "
            "TNTP file, set 'length_unit'."
        )
        problems.append(Problem(path, "", message))
    raise_if_any(problems)
    return table, detours


def _link_costs(table: pd.DataFrame, free_until: float, jam_at: float) -> LinkCosts:
    neutral = {"b": 0, "power": 1, "signals": 0, "cycle_s": 0, "green_share": 0}
    columns = table.fillna(neutral)[["free_flow_min", "capacity_veh_h", *neutral]].astype(float)
    return LinkCosts(
        **{name: column.to_numpy() for name, column in columns.items()},
        background_veh_h=table.background_veh_h.fillna(0).to_numpy(),
        capacity_speed_ratio=(table.capacity_speed_km_h / table.free_speed_km_h)
        .fillna(1)
        .to_numpy(),
        jam_speed_ratio=(table.jam_speed_km_h / table.free_speed_km_h).fillna(1).to_numpy(),
        free_until=free_until,
        jam_at=jam_at,
    )


def _demand(step: Step, name: str, network: str, nodes: pd.Index) -> pd.DataFrame:
    demand, path = step.table(name, DEMAND), step.path_of(name)
    known = Known(step, NODES, nodes, network)
    pair = list(DEMAND.key)
    demand = demand.assign(**{end: known.column(demand[end], path) for end in pair})
    twice = demand[demand.duplicated(pair)].head(30)
    message = "this pair of nodes is given twice, in different spellings."
    raise_if_any([Problem(path, f"{a} to {b}", message) for a, b in twice[pair].to_numpy()])
    demand = demand.sort_values(pair, ignore_index=True)
    unknown = sorted({*demand.origin, *demand.destination} - set(nodes))
    message = f"it is not in {network}."
    raise_if_any(
        [Problem(path, f"node '{n}'", message + suggest(n, nodes[:5000])) for n in unknown[:30]]
    )
    within = demand.origin == demand.destination
    if trips := demand.veh_h[within].sum():
        message = f"{trips:,.0f} trips an hour end where they start, and use no link."
        step.note("info", "trips_within_zones", message, trips)
    demand = demand[~within & (demand.veh_h > 0)]
    raise_if_any([Problem(path, "", "it has no trips between two nodes.")] * demand.empty)
    return demand


def _closed_links(
    step: Step, routes: Mapping[str, list[str]], table: pd.DataFrame, network: str
) -> tuple[dict[str, Bools], list[Problem]]:
    found, problems = {ALL_OPEN: np.zeros(len(table), bool)}, []
    known = Known(step, Naming("link"), table.link_id, network)
    for route, typed in routes.items():
        patterns = known.patterns(typed, ("routes", route))
        found[route] = closed = np.array(matching(table.link_id, patterns))
        problems += [
            step.problem(("routes", route), f"there is no link '{p}'.{suggest(p, table.link_id)}")
            for p in patterns
            if not any(matching(table.link_id[closed], [p]))
        ]
        if len(busy := table.link_id[closed & (table.background_veh_h > 0)]):
            message = (
                f"{list_of(busy)} has background traffic, which can't detour. Give it as demand."
            )
            problems.append(step.problem(("routes", route), message))
        ends = pd.MultiIndex.from_frame(table[["to_node", "from_node"]][closed])
        back = pd.MultiIndex.from_frame(table[["from_node", "to_node"]]).isin(ends)
        if (back & ~closed).any() and not (back & closed).any():
            said = Label(
                "closed_one_way",
                "Route '{route}' closes one way only: {links} stays open.",
                route=route,
                links=list_of(table.link_id[back]),
            )
            step.note("warning", "closed_one_way", said)
    return found, problems


def _record_normal(step: Step, period: str, vehicle_minutes: float, worst: float) -> None:
    if worst > 3:
        message = Label(
            "overloaded",
            "In {period} a link carries {ratio:.0f} times its capacity. Is the demand by the hour?",
            period=period,
            ratio=worst,
        )
        step.note("warning", "overloaded", message, worst)
    figure = Label("travel_time_in_all", "Time on the road")
    step.headline(period, figure, vehicle_minutes, "vehicle minutes an hour")


def _note_gap(step: Step, route: str, period: str, gap: float, asked: float | None) -> None:
    # However loose the setting, traffic that has not found its detours misprices a closure.
    wanted = _ROUGH_GAP if asked is None else min(asked, _ROUGH_GAP)
    if gap > wanted:
        message = Label(
            "gap_not_reached",
            "With {route} closed, in {period}, the assignment stops at a gap of {gap:.2g}{short}.",
            route=phrase("none") if route == ALL_OPEN else route,
            period=period,
            gap=gap,
            short="" if asked is None else Label("short_of_gap", ", short of {gap:g}", gap=wanted),
        )
        step.note("warning", "gap_not_reached", message, gap)


def _closure_costs(
    settings: Traffic,
    step: Step,
    table: pd.DataFrame,
    detours: Detours,
    assigned: dict[tuple[str, str], Assignment],
) -> pd.DataFrame:
    vehicles, spread = settings.vehicles.values(), settings.unreliability
    shares = [vehicle.share for vehicle in vehicles]
    prices = UserCosts(
        table.free_flow_min.to_numpy(),
        table.length_km.fillna(0).to_numpy(),
        fleet_price(shares, [vehicle.per_minute for vehicle in vehicles]),
        fleet_price(shares, [vehicle.per_km for vehicle in vehicles]),
        Spread(**spread.model_dump()) if spread else None,
    )
    if (hours := sum(period.hours for period in settings.periods.values())) < 24:
        message = Label(
            "part_of_day",
            "The periods cover {hours:g} hours. The rest of the day is taken to cost nothing.",
            hours=hours,
        )
        step.note("assumption", "part_of_day", message, hours)
    if settings.unreliability is None:
        step.note("assumption", "no_unreliability", "Unreliability is not priced.")
    rows = []
    for route in settings.routes:
        periods = (
            AssignedPeriod(own.hours, own.demand, assigned[ALL_OPEN, name], assigned[route, name])
            for name, own in settings.periods.items()
        )
        costs, gap_cost = detours.cost_per_day(route, periods, prices, settings.lost_trip_cost or 0)
        rows.append(
            {"route": route, **dict(zip(USER_COSTS, costs, strict=True)), "total": costs.sum()}
        )
        gap_cost *= settings.method == "equilibrium"  # increments have no 'gap' to lower
        _record_cost(step, route, costs.sum(), gap_cost, route in detours.lost)
    return pd.DataFrame(rows)


def _record_cost(step: Step, route: str, cost: float, gap_cost: float, cuts_off: bool) -> None:
    if cost < 0:
        message = Label(
            "closure_saves",
            "Closing '{route}' lowers users' costs, which can be real on a congested network.",
            route=route,
        )
        if cuts_off:
            message = Label(
                "lost_trips_save",
                "Cutting trips off by closing '{route}' is a net saving: "
                "'lost_trip_cost' is too low.",
                route=route,
            )
        step.note("warning", "closure_saves", message, cost)
    elif gap_cost > 0.02 * cost > 0:
        message = Label(
            "cost_within_gap",
            "The cost of closing '{route}' is small beside the assignment's error. Lower 'gap'.",
            route=route,
        )
        step.note("warning", "cost_within_gap", message, gap_cost)
    step.headline(route, Label("users_loss_per_day", "Users' loss for a day closed"), cost, "money")
