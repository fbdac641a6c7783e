"""The analysis traffic."""

from itertools import product

import numpy as np
import pandas as pd

from ...data_contracts.traffic import ASSIGNMENTS, CLOSURE_COST, LINK_FLOWS, USER_COSTS
from ...labels import Label, phrase
from ...models.traffic.assignment import Assignment, equilibrium, in_increments
from ...models.traffic.user_costs import Spread, UserCosts, closure_loss, fleet_price
from ...steps.step import Step, Tables
from .cases import Cases
from .kinds import Period, Traffic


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
