"""A road_recovery step's roads in normal times, with its routes, places and bridges on them."""

from functools import cached_property

import numpy as np
import pandas as pd

from ...data_contracts.roads.network import ROAD_LINKS
from ...models.arrays import Ints
from ...models.roads.isolation import Isolation
from ...models.roads.network import Network
from ...models.roads.recovery import Passage
from ...steps.step import Step
from .bridges import Bridges
from .kinds import RoadRecovery
from .names import with_stretches
from .places import Access
from .routes import Routes


class Layout:
    def __init__(self, settings: RoadRecovery, step: Step) -> None:
        self._settings, links = settings, step.table(settings.roads, ROAD_LINKS)
        junctions = int(max(links.from_node.max(), links.to_node.max())) + 1
        self.access = Access(settings, step, links) if settings.places else None
        links = self.access.links if self.access else links
        self.routes = Routes(settings, step, links, junctions)
        sites = (
            self.access.names_by_node if self.access else pd.Series([], pd.Index([], int), "str")
        )
        ends = [node for route in self.routes.by_name.values() for node in route.nodes]
        self._spared = np.array([*ends, *sites.index], int)
        self.links = with_stretches(links, sites, ends)
        self.bridges = Bridges(settings, step, self.links)

    @cached_property
    def _contracted(self) -> tuple[Network, Ints]:
        return self.routes.network.contracted(self._spared)

    @property
    def chain(self) -> Ints:
        """By link, its chain, or −1 if no route or place can need it."""
        return self._contracted[1]

    def passages(self, limits: list[float]) -> list[Passage]:
        return [
            Passage.of(self._contracted[0], *route.nodes, route.normal.total, np.array(limits))
            for route in self.routes.by_name.values()
        ]

    @cached_property
    def isolation(self) -> Isolation | None:
        if not self.access:
            return None
        places, hubs = self.access.joined, self.access.hubs.query("joined")
        nodes = places.node.to_numpy(int), places.weight.to_numpy(float), hubs.node.to_numpy(int)
        return Isolation.of(*self._contracted, *nodes)

    @property
    def judged(self) -> tuple[list[Passage], Isolation | None]:
        """Whose days works and crews save: the places', or the routes' at their strictest."""
        if self._settings.judges_isolation:
            return [], self.isolation
        return self.passages([min(self._settings.flow_loss_limits)]), None

    @property
    def days_counted(self) -> str:
        if self.access and self._settings.judges_isolation:
            return self.access.days_counted
        return "route_days"
