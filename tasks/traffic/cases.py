"""A traffic step's network, checked against its demand and its routes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...data_contracts.names import Naming, matching
from ...data_contracts.traffic import DEMAND, LINKS, NODES
from ...labels import Label, list_of
from ...models.arrays import Bools
from ...models.traffic.links import Links
from ...models.traffic.paths import Trips
from ...problems import Problem, counted, listing, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.step import Step
from .kinds import Traffic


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

    def links(self, factor: float) -> Links:
        table, settings = self.table, self._settings
        neutral = {"b": 0, "power": 1, "signals": 0, "cycle_s": 0, "green_share": 0}
        columns = table.fillna(neutral)[["free_flow_min", "capacity_veh_h", *neutral]].astype(float)
        return Links(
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
