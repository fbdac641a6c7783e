"""Tie each route's ends to nodes of the network, and find its flow in normal times."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...labels import Label
from ...models.geometry.earth import cartesian_km
from ...models.roads.network import Network
from ...models.roads.normal_flow import NormalFlow, normal_flow
from ...problems import InputError, Problem, raise_if_any
from ...steps.step import Step
from .kinds import RoadRecovery, Route
from .names import node_places


@dataclass(frozen=True)
class Snapped:
    nodes: tuple[int, int]
    places: np.ndarray  # lon and lat of each
    moved_m: np.ndarray
    normal: NormalFlow


class Routes:
    def __init__(
        self, settings: RoadRecovery, step: Step, links: pd.DataFrame, junctions: int
    ) -> None:
        """Ends snap to the first `junctions` nodes, so that places don't move them."""
        self._settings, self._step, self._length_km = settings, step, links.length_km.to_numpy()
        ends = links.from_node.to_numpy(int), links.to_node.to_numpy(int)
        self.network = Network.of_links(
            *ends, links.capacity_veh_day.to_numpy(), links.oneway.to_numpy(bool)
        )
        self._places = node_places(links)[:junctions]
        if settings.routes:
            self._main = self.network.largest_strong_part()
            self._main = self._main[self._main < junctions]

        self.by_name: dict[str, Snapped] = {}
        problems: list[Problem] = []
        for name, route in sorted(settings.routes.items()):
            try:
                self.by_name[name] = self._snap(name, route)
            except InputError as error:
                problems += error.problems
        raise_if_any(problems)

    def _snap(self, name: str, route: Route) -> Snapped:
        reach_m, given = self._settings.snap_within_m, np.array([route.start, route.end])
        offsets = cartesian_km(*self._places.T) - cartesian_km(*given.T)[:, None]
        distance_m = 1000 * np.linalg.norm(offsets, axis=-1)
        nearest, least_m = distance_m.argmin(axis=1), distance_m.min(axis=1)
        raise_if_any(
            [
                self._step.problem(
                    ("routes", name, end),
                    f"({place[0]:g}, {place[1]:g}) is off the network: the nearest junction or "
                    f"road end is {metres:,.0f} m away, and 'snap_within_m' is {reach_m:g}.",
                )
                for end, place, metres in zip(("from", "to"), given, least_m, strict=True)
                if metres > reach_m
            ]
        )
        nodes = self._main[distance_m[:, self._main].argmin(axis=1)]
        in_main = (distance_m[[0, 1], nodes] <= reach_m).all() and len(self._main) > 1
        nodes = nodes if in_main else nearest
        moved_m = distance_m[[0, 1], nodes]
        if nodes[0] == nodes[1]:
            raise InputError(
                self._step.problem(("routes", name), "both its ends snap to the same node.")
            )
        normal = normal_flow(self.network, self._length_km, *nodes.tolist())
        if not normal.total:
            message = (
                "there is no path between its ends in normal times. The roads there are not "
                "joined, or are one-way the wrong way; 'join_within_m' closes small gaps."
            )
            raise InputError(self._step.problem(("routes", name), message))
        if not in_main:
            said = Label(
                "route_off_main_part",
                "Route '{route}' is not within the network's largest strongly connected part, "
                "and takes the nearest nodes.",
                route=name,
            )
            self._step.note("warning", "route_off_main_part", said)
        elif (moved_m - least_m).max() > 50:
            said = Label(
                "route_end_moved",
                "An end of route '{route}' is moved {metres:,.0f} m, past nearer roads that are "
                "cut off from the rest.",
                route=name,
                metres=moved_m.max(),
            )
            self._step.note("warning", "route_end_moved", said, moved_m.max())
        return Snapped((int(nodes[0]), int(nodes[1])), self._places[nodes], moved_m, normal)
