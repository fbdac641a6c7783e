"""The roads in normal times, with the routes, places, hubs and bridges tied to them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.hazard.sites import SITES
from ...data_contracts.roads.network import ROAD_LINKS
from ...labels import Label, how_many, list_of
from ...models.arrays import Floats, Ints, Objects
from ...models.geometry.earth import cartesian_km, length_m
from ...models.roads.isolation import Isolation
from ...models.roads.network import NormalFlow, RoadNetwork, normal_flow
from ...models.roads.recovery import Passage
from ...models.roads.road_risk import Service
from ...models.roads.topology import parts_of, split_at
from ...problems import InputError, Problem, raise_if_any
from ...steps.step import Step
from .bridges import PlacedBridges, is_bridge, read_bridges
from .kinds import RoadRecovery, Route
from .matching import Matcher, Matching
from .names import node_places, road_of, with_stretches


@dataclass(frozen=True)
class SnappedRoute:
    """A route whose ends have been moved to nodes."""

    nodes: tuple[int, int]
    places: np.ndarray  # lon and lat of each
    moved_m: np.ndarray
    normal: NormalFlow


# A site passes over a nearer road that leads nowhere only by so much, lest it cross a strait.
_FURTHER_M = 250.0
_AT_NODE_M = 50.0


@dataclass(frozen=True)
class Access:
    """Places and hubs. Each has a `status`, and a `node` if it is joined to the roads."""

    places: pd.DataFrame
    hubs: pd.DataFrame

    @property
    def joined(self) -> pd.DataFrame:
        return self.places[self.places.joined]

    @property
    def days_counted(self) -> str:
        return "person_days" if self.places.population.notna().any() else "place_days"

    @property
    def names_by_node(self) -> pd.Series:
        sites = pd.concat([self.hubs, self.places.sort_values("weight", ascending=False)])
        sites = sites[sites.joined].drop_duplicates("node")
        return pd.Series(sites.site.array, sites.node.to_numpy(int))


@dataclass(frozen=True)
class Layout:
    """The links, named and cut where sites meet them, and what stands on them."""

    links: pd.DataFrame
    network: RoadNetwork
    routes: dict[str, SnappedRoute]  # in order of name
    access: Access | None
    bridges: PlacedBridges
    spared: Ints  # the nodes of routes' ends and of sites, which contraction must keep

    @classmethod
    def of(cls, settings: RoadRecovery, step: Step) -> "Layout":
        links, reach_m = step.table(settings.roads, ROAD_LINKS), settings.snap_within_m
        junctions = int(max(links.from_node.max(), links.to_node.max())) + 1
        access, sites = None, pd.Series([], pd.Index([], int), "str")
        if settings.places and settings.hubs:
            access, links = _access(step, settings.places, settings.hubs, links, reach_m)
            sites = access.names_by_node
        network = RoadNetwork.of_links(
            links.from_node.to_numpy(int),
            links.to_node.to_numpy(int),
            links.capacity_veh_day.to_numpy(),
            links.oneway.to_numpy(bool),
        )
        routes = _snapped_routes(step, settings.routes, links, network, junctions, reach_m)
        ends = [node for route in routes.values() for node in route.nodes]
        links = with_stretches(links, sites, ends)
        bridges = read_bridges(settings, step, links)
        return cls(links, network, routes, access, bridges, np.array([*ends, *sites.index], int))

    @property
    def groups(self) -> dict[str, Ints]:
        """The links' numbers at each level at which they are ranked."""
        return {
            "link": np.arange(len(self.links)),
            "stretch": self.links.run.to_numpy(),
            "road": pd.factorize(self.links.road, sort=True)[0],
        }

    def service(self, flow_loss_limits: list[float]) -> Service:
        (core, chain), isolation = self.network.contracted(self.spared), None
        passages = [
            Passage.of(core, *route.nodes, route.normal.total, np.array(flow_loss_limits))
            for route in self.routes.values()
        ]
        if self.access:
            places, hubs = self.access.joined, self.access.hubs.query("joined")
            nodes = (
                places.node.to_numpy(int),
                places.weight.to_numpy(float),
                hubs.node.to_numpy(int),
            )
            isolation = Isolation.of(core, chain, *nodes)
        return Service(chain, passages, isolation)


def gathered(links: pd.DataFrame, group: Ints) -> Objects:
    """Return the lines of each group of links, in order of group."""
    order, dense = np.argsort(group, kind="stable"), np.unique(group, return_inverse=True)[1]
    if not len(order):
        return np.zeros(0, object)
    return shapely.multilinestrings(links["geometry"].to_numpy()[order], indices=dense[order])


def _snapped_routes(
    step: Step,
    routes: dict[str, Route],
    links: pd.DataFrame,
    network: RoadNetwork,
    junctions: int,
    reach_m: float,
) -> dict[str, SnappedRoute]:
    """Ends snap to the first `junctions` nodes, so that places don't move them."""
    if not routes:
        return {}
    places, main = node_places(links)[:junctions], network.largest_strong_part()
    main, length_km = main[main < junctions], links.length_km.to_numpy()

    def snap(name: str, route: Route) -> SnappedRoute:
        given = np.array([route.start, route.end])
        offsets = cartesian_km(*places.T) - cartesian_km(*given.T)[:, None]
        distance_m = 1000 * np.linalg.norm(offsets, axis=-1)
        nearest, least_m = distance_m.argmin(axis=1), distance_m.min(axis=1)
        raise_if_any(
            [
                step.problem(
                    ("routes", name, end),
                    f"({place[0]:g}, {place[1]:g}) is off the network: the nearest junction or "
                    f"road end is {metres:,.0f} m away, and 'snap_within_m' is {reach_m:g}.",
                )
                for end, place, metres in zip(("from", "to"), given, least_m, strict=True)
                if metres > reach_m
            ]
        )
        nodes = main[distance_m[:, main].argmin(axis=1)]
        in_main = (distance_m[[0, 1], nodes] <= reach_m).all() and len(main) > 1
        nodes = nodes if in_main else nearest
        moved_m = distance_m[[0, 1], nodes]
        if nodes[0] == nodes[1]:
            raise InputError(step.problem(("routes", name), "both its ends snap to the same node."))
        normal = normal_flow(network, length_km, *nodes.tolist())
        if not normal.total:
            message = (
                "there is no path between its ends in normal times. The roads there are not "
                "joined, or are one-way the wrong way; 'join_within_m' closes small gaps."
            )
            raise InputError(step.problem(("routes", name), message))
        if not in_main:
            said = Label(
                "route_off_main_part",
                "Route '{route}' is not within the network's largest strongly connected part, "
                "and takes the nearest nodes.",
                route=name,
            )
            step.note("warning", "route_off_main_part", said)
        elif (moved_m - least_m).max() > 50:
            said = Label(
                "route_end_moved",
                "An end of route '{route}' is moved {metres:,.0f} m, past nearer roads that are "
                "cut off from the rest.",
                route=name,
                metres=moved_m.max(),
            )
            step.note("warning", "route_end_moved", said, moved_m.max())
        return SnappedRoute((int(nodes[0]), int(nodes[1])), places[nodes], moved_m, normal)

    snapped, problems = {}, list[Problem]()
    for name, route in sorted(routes.items()):
        try:
            snapped[name] = snap(name, route)
        except InputError as error:
            problems += error.problems
    raise_if_any(problems)
    return snapped


def _access(
    step: Step, places_name: str, hubs_name: str, links: pd.DataFrame, reach_m: float
) -> tuple[Access, pd.DataFrame]:
    """Tie the places and hubs to the roads. Return them, and the links cut where they meet."""
    part = parts_of(links.from_node.to_numpy(int), links.to_node.to_numpy(int))[links.from_node]
    part_km = np.bincount(part, links.length_km)
    hubs = _on_roads(step, hubs_name, links, part_km[part], reach_m)
    served = np.isin(part, part[hubs.link[hubs.near]])
    places = _on_roads(step, places_name, links, served.astype(float), reach_m)
    places["joined"] = places.near & served[places.link]
    count = np.bincount(part[places.link[places.joined]], minlength=len(part_km))
    hubs["places"] = count[part[hubs.link]] * hubs.near
    hubs["joined"] = hubs.places > 0
    for sites in (places, hubs):
        apart = np.where(sites.near, "never_joined", "off_network")
        sites["status"] = np.where(sites.joined, "joined", apart)
    _note_unjoined(step, places, hubs, part[hubs.link] != part_km.argmax(), reach_m)
    places["weight"] = _weights(step, places)
    node, links = _cut(links, pd.concat([places[places.joined], hubs[hubs.joined]]))
    places.loc[places.joined, "node"] = node[: places.joined.sum()]
    hubs.loc[hubs.joined, "node"] = node[places.joined.sum() :]
    return Access(places, hubs), links


def _on_roads(
    step: Step, name: str, links: pd.DataFrame, merit: Floats, reach_m: float
) -> pd.DataFrame:
    table, path = step.table(name, SITES), step.path_of(name)
    if len(bare := sorted(set(table.site) - set(table.site[table.lon.notna()]))):
        raise InputError(Problem(path, list_of(bare), "a place or hub needs lon and lat."))
    differ = table.groupby("site")[["lon", "lat", "population"]].nunique().max(axis=1) > 1
    if differ.any():
        message = "its rows differ in place or population."
        raise InputError(Problem(path, list_of(differ.index[differ]), message))
    kept = ["lon", "lat", "population", "road_name", "road_number"]
    sites = table.groupby("site", as_index=False)[kept].first()
    underground = (links.tunnel.fillna(False) | (links.level.fillna(0) < 0)).to_numpy(bool)
    on_ground = ~is_bridge(links) & (links.level.fillna(0) == 0).to_numpy(bool)
    merit = 2 * np.unique(merit, return_inverse=True)[1] + on_ground
    search = Matching(reach_m, _FURTHER_M, merit, underground, enters=True)
    matcher = Matcher(links, sites, search)
    rows = matcher.points()
    matcher.record(step, "site", sites.site, rows)
    road = road_of(links.iloc[rows.link]).array
    return sites.join(rows[["link", "foot", "moved_m"]]).assign(near=rows.found, road=road)


def _note_unjoined(
    step: Step, places: pd.DataFrame, hubs: pd.DataFrame, off_main: np.ndarray, reach_m: float
) -> None:
    reach = Label("snap_reach", "'snap_within_m' is {metres:g}", metres=reach_m)

    def far(sites: pd.DataFrame) -> Label:
        off = sites[~sites.near]
        return list_of([f"{row.site} ({row.moved_m:,.0f} m)" for row in off.itertuples()], 12)

    for key, sites in (("hubs", hubs), ("places", places)):
        if not sites.near.any():
            message = f"none is near a road that it can enter, and {reach}: {far(sites)}."
            raise InputError(step.problem((key,), message))
    if not places.joined.any():
        message = (
            f"no road leads from any of {list_of(hubs.site)} to any of {list_of(places.site)}, "
            "even in normal times. inputs.road_gaps says where the network is broken."
        )
        raise InputError(step.problem(("hubs",), message))
    stranded, idle = places[places.near & ~places.joined], hubs[hubs.near & ~hubs.joined]
    apart = hubs[hubs.joined & off_main]
    if count := (~places.near).sum():
        said = Label(
            "places_off_network",
            "{count} far from any road that it can enter ({reach}), so the risk there is not "
            "known: {places}.",
            count=how_many(count, "place"),
            reach=reach,
            places=far(places),
        )
        step.note("warning", "places_off_network", said, count, caveat="left_out")
    if count := len(stranded):
        said = Label(
            "places_never_joined",
            "{count} joined to no hub even in normal times, so the risk there is not known "
            "(inputs.road_gaps says where the network is broken): {places}.",
            count=how_many(count, "place"),
            places=list_of(stranded.site, 12),
        )
        step.note("warning", "places_never_joined", said, count, caveat="left_out")
    if count := (~hubs.near).sum():
        said = Label(
            "hubs_off_network",
            "{count} far from any road that it can enter ({reach}), and not used: {hubs}.",
            count=how_many(count, "hub"),
            reach=reach,
            hubs=far(hubs),
        )
        step.note("warning", "hubs_off_network", said, count, caveat="left_out")
    if count := len(idle):
        said = Label(
            "hubs_never_joined",
            "{count} joined to no place even in normal times, and not used: {hubs}.",
            count=how_many(count, "hub"),
            hubs=list_of(idle.site, 12),
        )
        step.note("warning", "hubs_never_joined", said, count, caveat="left_out")
    if len(apart):
        said = Label(
            "hubs_apart",
            "No road joins the main network to {hubs}, even in normal times. Places there "
            "count as reached while they can reach that hub.",
            hubs=list_of(apart.site, 12),
        )
        step.note("warning", "hubs_apart", said, len(apart), caveat="assumed")


def _weights(step: Step, places: pd.DataFrame) -> pd.Series | float:
    people = places.population
    if people.notna().any() and people.isna().any():
        message = Label(
            "no_population",
            "{count} with no population, and so no weight in rankings and works: {places}.",
            count=how_many(people.isna().sum(), "place"),
            places=list_of(places.site[people.isna()], 12),
        )
        step.note("warning", "no_population", message, people.isna().sum(), "left_out")
    return people.fillna(0) if people.notna().any() else 1.0


def _cut(links: pd.DataFrame, sites: pd.DataFrame) -> tuple[Ints, pd.DataFrame]:
    """Cut each site's link at a new node, unless an end is near or the link is a bridge."""
    link = sites.link.to_numpy()
    lines, own = links["geometry"].to_numpy(), links.iloc[link]
    along = shapely.line_locate_point(lines[link], sites.foot.to_numpy()).round(6)
    share = along / shapely.length(lines[link])
    node = np.where(share < 0.5, own.from_node, own.to_node)
    clear = np.minimum(share, 1 - share) * own.length_km.to_numpy() * 1000 > _AT_NODE_M
    clear &= ~is_bridge(own)
    clear &= own.washout_median_m.isna().to_numpy()
    if not clear.any():
        return node, links
    marks, mark = np.unique(link[clear] + 1j * along[clear], return_inverse=True)
    new = max(links.from_node.max(), links.to_node.max()) + 1 + np.arange(len(marks))
    node[clear] = new[mark]
    geometry, whole = split_at(lines, marks.real.astype(int), marks.imag)
    parts = links.iloc[whole].reset_index(drop=True).assign(geometry=geometry)
    later = np.flatnonzero(np.diff(whole, prepend=-1) == 0)
    parts.loc[later, "from_node"] = parts.loc[later - 1, "to_node"] = new
    cut = np.union1d(later, later - 1)
    metres = pd.Series(length_m(geometry[cut]), cut).groupby(whole[cut])
    parts.loc[cut, "length_km"] *= metres.obj / metres.transform("sum")
    parts.loc[cut, "link_id"] += "@" + (metres.cumcount() + 1).astype(str)
    return node, parts
