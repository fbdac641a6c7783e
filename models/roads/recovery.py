"""The recovery of routes through a road network (Torisawa 2014, chapter 5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints
from ..parallel import SERIAL, Workers
from ..risk.sampling import in_chunks
from .closures import Closed
from .isolation import Isolation
from .network import UNITS_PER_VEHICLE, Network
from .reopening import Route, gauge, recover, route_through
from .snapshots import Gauged

_COST_OF_A_WAY = 16  # of closing, with its share of the search, in draws of one place's shaking


class Sampler(Protocol):
    def __len__(self) -> int: ...

    def draw(self, event: Ints, number: Ints) -> Closed:
        """The closures of these draws.

        Each ends so many days after the earthquake.
        """


class Recovery(NamedTuple):
    flow_veh_day: Floats  # by draw and day
    day_met: Floats  # by draw and limit: the first day with flow loss at or below it


class Histories(NamedTuple):
    routes: list[Recovery]
    reached: sparse.csr_array  # by draw and place, the day


@dataclass(frozen=True)
class Passage:
    """A route, with the flow that each limit of loss needs."""

    route: Route
    needs: Ints

    @classmethod
    def of(
        cls, core: Network, source: int, sink: int, normal_flow: int, flow_loss_limits: Floats
    ) -> "Passage":
        """The normal flow is in the network's units, and limits are from 0 to 1.

        need = (1 − limit) × normal flow, and more than 0

        Source: Torisawa (2014), equation 5-1, turned about.
        """
        # The allowance keeps rounding from deciding a tie.
        needs = np.ceil((1 - flow_loss_limits) * normal_flow - 1e-4).astype(np.int64).clip(min=1)
        return cls(route_through(core, source, sink, normal_flow), needs)

    @cached_property
    def weight(self) -> Floats:
        """By figure and limit, 1 where they are the same.

        Each limit is a figure of its own.
        """
        return np.eye(len(self.needs))

    @cached_property
    def decisive(self) -> sparse.csr_array:
        """By limit and chain, 1 if the limit can't be met without it.

        The source is that of `gauge`.
        """
        shape = len(self.needs), len(self.route.head) // 2
        rows = self.measure(np.zeros((1, shape[1]), bool), np.zeros((0, 3), int)).critical
        return sparse.csr_array((rows[:, 3], tuple(rows[:, 1:3].T.astype(int))), shape)

    def measure(self, closed: Bools, freed: Ints) -> Gauged:
        """In each snapshot, 1 for each limit that is not met.

        The rule and source are those of `gauge`.
        """
        return Gauged(*gauge(self.route, self.needs, closed, freed))


@dataclass(frozen=True)
class Recoverer:
    """Routes and places on a contracted network, ready to meet the closures of any draws."""

    sampler: Sampler
    chain: Ints  # by link
    passages: Sequence[Passage]
    days: Floats  # on which flow is wanted
    isolation: Isolation | None = None

    def drawn(self, event: Ints, number: Ints, workers: Workers = SERIAL) -> Histories:
        """For each route, the flow by day and the day that each limit is met; and so for places.

        day met = the first t with 1 − F(t) / F₀ ≤ limit, and F(t) > 0

        F is the maximum flow on the roads then open, returned in vehicles a day, and F₀ the normal
        one. All share each draw's closures. Source: Torisawa (2014), equation 5-1; the exact day is
        ours.
        """
        cost = _COST_OF_A_WAY * (1 + len(self.sampler))
        parts = [part for _, part in in_chunks(self._chunk, event, number, cost, workers)]
        routes, reached = zip(*(parts or [self._chunk(event, number)]), strict=True)
        return Histories(
            [
                Recovery(*map(np.concatenate, zip(*of_route, strict=True)))
                for of_route in zip(*routes, strict=True)
            ],
            sparse.vstack(reached, format="csr"),
        )

    def _chunk(self, event: Ints, number: Ints) -> Histories:
        closed, routes = self.sampler.draw(event, number), []
        closures = closed.first, self.chain[closed.link], closed.days
        for passage in self.passages:
            flow, met = recover(passage.route, *closures, self.days, passage.needs)
            routes.append(Recovery(flow / UNITS_PER_VEHICLE, met))
        nobody = sparse.csr_array((len(event), 0))
        return Histories(routes, self.isolation.days(closed) if self.isolation else nobody)
