"""The analysis traffic: flows with each route closed, and what a day's closure costs users."""

from dataclasses import replace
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
from ...labels import Label, list_of, phrase
from ...models.arrays import Bools
from ...models.traffic.assignment import Assignment, LinkCosts, Trips, equilibrium, in_increments
from ...models.traffic.user_costs import Spread, UserCosts, closure_loss, fleet_price
from ...problems import Problem, counted, listing, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.step import Step, Tables
from .kinds import Period, Traffic


class Cases:
    def __init__(self, settings: Traffic, step: Step) -> None:
        self._settings, self._step = settings, step
        self.table = table = step.table(settings.network, LINKS)
        nodes = pd.Index(sorted({*table.from_node, *table.to_node}))
        demand = self._demand(nodes)
        self._trips = Trips(
            nodes.get_indexer(table.from_node),
            nodes.get_indexer(table.to_node),
            np.ones(len(table), bool),
            ~nodes.isin(table.from_node[table.from_zone.fillna(False)]),
            nodes.get_indexer(demand.origin),
            nodes.get_indexer(demand.destination),
            demand.veh_h.to_numpy(),
        )
        self._pairs = demand.origin + " to " + demand.destination
        self.closed = {"none": np.zeros(len(table), bool)}
        self.lost: dict[str, Bools] = {}  # for the routes that cut some off, which pairs
        problems = self._read_routes()
        self.lost = {route: cut for route in settings.routes if (cut := self._cut_off(route)).any()}
        if (cut := self._cut_off("none")).any():
            message = f"no path leads from {listing(self._pairs[cut])}, even with every link open."
            problems.append(Problem(step.path_of(settings.demand), "", message))
        raise_if_any(problems or self._unpriced())

    def links(self, factor: float) -> LinkCosts:
        table, settings = self.table, self._settings
        neutral = {"b": 0, "power": 1, "signals": 0, "cycle_s": 0, "green_share": 0}
        columns = table.fillna(neutral)[["free_flow_min", "capacity_veh_h", *neutral]].astype(float)
        return LinkCosts(
            **{name: column.to_numpy() for name, column in columns.items()},
            background_veh_h=factor * table.background_veh_h.fillna(0).to_numpy(),
            capacity_speed_ratio=(table.capacity_speed_km_h / table.free_speed_km_h)
            .fillna(1)
            .to_numpy(),
            jam_speed_ratio=(table.jam_speed_km_h / table.free_speed_km_h).fillna(1).to_numpy(),
            free_until=settings.free_until,
            jam_at=settings.jam_at,
        )

    def trips(self, route: str, factor: float = 1) -> Trips:
        """With every link open, the trips that each route would cut off are followed."""
        followed = tuple(self.lost.values()) * (route == "none")
        return replace(
            self._trips,
            is_open=~self.closed[route],
            veh_h=factor * self._trips.veh_h,
            followed=followed,
        )

    def _cut_off(self, route: str) -> Bools:
        """By pair."""
        return np.isinf(self.trips(route).all_or_nothing(np.ones(len(self.table)))[1])

    def _demand(self, nodes: pd.Index) -> pd.DataFrame:
        settings, step = self._settings, self._step
        demand, path = step.table(settings.demand, DEMAND), step.path_of(settings.demand)
        known = Known(step, NODES, nodes, step.path_of(settings.network))
        pair = list(DEMAND.key)
        demand = demand.assign(**{end: known.column(demand[end], path) for end in pair})
        twice = demand[demand.duplicated(pair)].head(30)
        message = "this pair of nodes is given twice, in different spellings."
        raise_if_any([Problem(path, f"{a} to {b}", message) for a, b in twice[pair].to_numpy()])
        demand = demand.sort_values(pair, ignore_index=True)
        unknown = sorted({*demand.origin, *demand.destination} - set(nodes))
        message = f"it is not in {step.path_of(settings.network)}."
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

    def _read_routes(self) -> list[Problem]:
        table, step, problems = self.table, self._step, []
        known = Known(step, Naming("link"), table.link_id, step.path_of(self._settings.network))
        for route, typed in self._settings.routes.items():
            patterns = known.patterns(typed, ("routes", route))
            self.closed[route] = closed = np.array(matching(table.link_id, patterns))
            problems += [
                step.problem(
                    ("routes", route), f"there is no link '{p}'.{suggest(p, table.link_id)}"
                )
                for p in patterns
                if not any(matching(table.link_id[closed], [p]))
            ]
            if len(busy := table.link_id[closed & (table.background_veh_h > 0)]):
                message = (
                    f"{listing(busy)} has background traffic, which can't detour. Give it as "
                    "demand."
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
        return problems

    def _unpriced(self) -> list[Problem]:
        settings, step, problems = self._settings, self._step, []
        for route, cut in self.lost.items():
            if settings.lost_trip_cost is None:
                message = (
                    f"it leaves no path from {listing(self._pairs[cut], 4)}. Set 'lost_trip_cost'."
                )
                problems.append(step.problem(("routes", route), message))
        lengthless = self.table.length_km.isna().sum()
        if settings.routes and lengthless and any(v.per_km for v in settings.vehicles.values()):
            message = (
                f"{counted(lengthless, 'link')} with no length_km can't be priced per km. For a "
                "TNTP file, set 'length_unit'."
            )
            problems.append(Problem(step.path_of(settings.network), "", message))
        return problems


def check(settings: Traffic, step: Step) -> None:
    Cases(settings, step)


_ROUGH_GAP = 0.01


def compute(settings: Traffic, step: Step) -> Tables:
    cases, periods = Cases(settings, step), settings.periods or {"hour": Period(hours=1, demand=1)}
    table, keys = cases.table, list(product(cases.closed, periods))

    def assign(key: tuple[str, str]) -> Assignment:
        factor = periods[key[1]].demand
        links, trips = cases.links(factor), cases.trips(key[0], factor)
        if settings.method == "increments":
            return in_increments(links, trips, settings.increments)
        return equilibrium(links, trips, settings.gap, settings.max_iterations)

    assigned, flows, totals = {}, [], []
    for (route, period), assignment in zip(keys, step.workers.map(assign, keys), strict=True):
        assigned[route, period], factor = assignment, periods[period].demand
        step.workers.progress("assigning", len(assigned) / len(keys))
        key, flow = (
            {"closure": route, "period": period},
            assignment.veh_h + cases.links(factor).background_veh_h,
        )
        minutes = np.where(cases.closed[route], np.nan, assignment.minutes)
        flows.append(
            table.assign(**key, veh_h=flow, minutes=minutes, saturation=flow / table.capacity_veh_h)
        )
        totals.append(
            key
            | {
                "vehicle_minutes": flow @ assignment.minutes,
                "vehicle_km": flow @ table.length_km.to_numpy(),
                "lost_veh_h": cases.trips(route, factor)
                .veh_h[np.isinf(assignment.pair_minutes)]
                .sum(),
                "relative_gap": assignment.gap,
                "iterations": assignment.iterations,
            }
        )
        if route == "none":
            if (worst := flows[-1].saturation.max()) > 3:
                message = Label(
                    "overloaded",
                    "In {period} a link carries {ratio:.0f} times its capacity. Is the demand by "
                    "the hour?",
                    period=period,
                    ratio=worst,
                )
                step.note("warning", "overloaded", message, worst)
            step.headline(
                period,
                Label("travel_time_in_all", "Time on the road"),
                float(flow @ assignment.minutes),
                "vehicle minutes an hour",
            )
        # However loose the setting, traffic that has not found its detours misprices a closure.
        wanted = min(settings.gap, _ROUGH_GAP) if settings.method == "equilibrium" else _ROUGH_GAP
        if (gap := assignment.gap) > wanted:
            short = (
                Label("short_of_gap", ", short of {gap:g}", gap=wanted)
                if settings.method == "equilibrium"
                else ""
            )
            closed = phrase("none") if route == "none" else route
            message = Label(
                "gap_not_reached",
                "With {route} closed, in {period}, the assignment stops at a gap of "
                "{gap:.2g}{short}.",
                route=closed,
                period=period,
                gap=gap,
                short=short,
            )
            step.note("warning", "gap_not_reached", message, gap)
    tables = {LINK_FLOWS: pd.concat(flows), ASSIGNMENTS: pd.DataFrame(totals)}
    if settings.routes:
        rows = [_cost_per_day(settings, step, cases, route, assigned) for route in settings.routes]
        tables[CLOSURE_COST] = pd.DataFrame(rows)
    return tables


def _cost_per_day(
    settings: Traffic,
    step: Step,
    cases: Cases,
    route: str,
    assigned: dict[tuple[str, str], Assignment],
) -> dict[str, object]:
    prices = _prices(settings, cases.table)
    costs, gap_cost = np.zeros(len(USER_COSTS)), 0.0
    for name, period in settings.periods.items():
        normal, closed = assigned["none", name], assigned[route, name]
        background = cases.links(period.demand).background_veh_h
        before, lost = normal.veh_h + background, 0.0
        if route in cases.lost:  # what those trips used to cost is no saving
            before = before - normal.followed_veh_h[list(cases.lost).index(route)]
            lost = cases.trips(route, period.demand).veh_h[cases.lost[route]].sum()
        was = prices.per_hour(before, normal.minutes)
        now = prices.per_hour(closed.veh_h + background, closed.minutes)
        costs += closure_loss(period.hours, was, now, lost, settings.lost_trip_cost or 0)
        gap_cost += period.hours * was[0] * max(normal.gap, closed.gap)
    if (hours := sum(period.hours for period in settings.periods.values())) < 24:
        message = Label(
            "part_of_day",
            "The periods cover {hours:g} hours. The rest of the day is taken to cost nothing.",
            hours=hours,
        )
        step.note("assumption", "part_of_day", message, hours)
    if settings.unreliability is None:
        step.note("assumption", "no_unreliability", "Unreliability is not priced.")
    if costs.sum() < 0:
        message = Label(
            "closure_saves",
            "Closing '{route}' lowers users' costs, which can be real on a congested network.",
            route=route,
        )
        if route in cases.lost:
            message = Label(
                "lost_trips_save",
                "Cutting trips off by closing '{route}' is a net saving: "
                "'lost_trip_cost' is too low.",
                route=route,
            )
        step.note("warning", "closure_saves", message, costs.sum())
    elif settings.method == "equilibrium" and gap_cost > 0.02 * costs.sum() > 0:
        message = Label(
            "cost_within_gap",
            "The cost of closing '{route}' is small beside the assignment's error. Lower 'gap'.",
            route=route,
        )
        step.note("warning", "cost_within_gap", message, gap_cost)
    step.headline(
        route, Label("users_loss_per_day", "Users' loss for a day closed"), costs.sum(), "money"
    )
    return {"route": route, **dict(zip(USER_COSTS, costs, strict=True)), "total": costs.sum()}


def _prices(settings: Traffic, links: pd.DataFrame) -> UserCosts:
    vehicles, spread = settings.vehicles.values(), settings.unreliability
    shares = [vehicle.share for vehicle in vehicles]
    return UserCosts(
        links.free_flow_min.to_numpy(),
        links.length_km.fillna(0).to_numpy(),
        fleet_price(shares, [vehicle.per_minute for vehicle in vehicles]),
        fleet_price(shares, [vehicle.per_km for vehicle in vehicles]),
        Spread(**spread.model_dump()) if spread else None,
    )
