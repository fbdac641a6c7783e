"""Traffic with each route closed in turn, and what a day of that costs its users."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from .assignment import Assignment, LinkCosts, Trips
from .user_costs import UserCosts, closure_loss

ALL_OPEN = "none"  # the name of the case in which no route is closed


class AssignedPeriod(NamedTuple):
    hours: float
    demand: float  # a factor on the trips and on the background
    normal: Assignment
    closed: Assignment


@dataclass(frozen=True)
class Detours:
    """A network and its demand, with the links that each route closes. `ALL_OPEN` is one."""

    links: LinkCosts
    trips: Trips
    closed: Mapping[str, Bools]

    def cut_off(self, route: str) -> Bools:
        """Return by pair of nodes whether closing the route leaves it no path."""
        trips = replace(self.trips, is_open=~self.closed[route])
        return np.isinf(trips.all_or_nothing(np.ones(len(trips.tail)))[1])

    @cached_property
    def lost(self) -> dict[str, Bools]:
        """The routes that cut any pairs off, each with those pairs."""
        return {route: cut for route in self.closed if (cut := self.cut_off(route)).any()}

    def case(self, route: str, demand: float) -> tuple[LinkCosts, Trips]:
        """Return what to assign. With all open, the trips that routes cut off are followed."""
        followed = tuple(self.lost.values()) if route == ALL_OPEN else ()
        veh_h, is_open = demand * self.trips.veh_h, ~self.closed[route]
        return (
            replace(self.links, background_veh_h=demand * self.links.background_veh_h),
            replace(self.trips, is_open=is_open, veh_h=veh_h, followed=followed),
        )

    def cost_per_day(
        self,
        route: str,
        periods: Iterable[AssignedPeriod],
        prices: UserCosts,
        lost_trip_cost: float,
    ) -> tuple[Floats, float]:
        """Return the parts of `closure_loss` over a day, and the cost of the assignments' gaps."""
        losses, gap_cost = [], 0.0
        for hours, demand, normal, closed in periods:
            background = demand * self.links.background_veh_h
            before, lost = normal.veh_h + background, 0.0
            if route in self.lost:  # what those trips used to cost is no saving
                before = before - normal.followed_veh_h[list(self.lost).index(route)]
                lost = (demand * self.trips.veh_h[self.lost[route]]).sum()
            was = prices.per_hour(before, normal.minutes)
            now = prices.per_hour(closed.veh_h + background, closed.minutes)
            losses.append(closure_loss(hours, was, now, lost, lost_trip_cost))
            gap_cost += hours * was[0] * max(normal.gap, closed.gap)
        return np.sum(losses, axis=0), gap_cost
