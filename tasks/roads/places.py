"""Tie places and hubs to the roads, and name those that can't be."""

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.hazard.sites import SITES
from ...labels import Label, how_many, list_of
from ...models.arrays import Floats, Ints
from ...models.geometry.earth import length_m
from ...models.roads.topology import parts_of, split_at
from ...problems import InputError, Problem, listing
from ...steps.step import Step
from .bridges import is_bridge
from .kinds import RoadRecovery
from .matching import Matcher, Search
from .names import road_of

# A site passes over a nearer road that leads nowhere only by so much, lest it cross a strait.
_FURTHER_M = 250.0
_AT_NODE_M = 50.0


class Access:
    """`links` are cut where sites meet them. Each site has a `status`, and a `node` if joined."""

    def __init__(self, settings: RoadRecovery, step: Step, links: pd.DataFrame) -> None:
        self._settings, self._step, self.links = settings, step, links
        part = parts_of(links.from_node.to_numpy(int), links.to_node.to_numpy(int))[links.from_node]
        part_km = np.bincount(part, links.length_km)
        hubs = self._on_roads(str(settings.hubs), part_km[part])
        served = np.isin(part, part[hubs.link[hubs.near]])
        places = self._on_roads(str(settings.places), served.astype(float))
        places["joined"] = places.near & served[places.link]
        count = np.bincount(part[places.link[places.joined]], minlength=len(part_km))
        hubs["places"] = count[part[hubs.link]] * hubs.near
        hubs["joined"] = hubs.places > 0
        for sites in (places, hubs):
            apart = np.where(sites.near, "never_joined", "off_network")
            sites["status"] = np.where(sites.joined, "joined", apart)
        self.places, self.hubs = places, hubs
        self._name_the_rest(part[hubs.link] != part_km.argmax())
        self._weigh()
        node = self._cut(pd.concat([places[places.joined], hubs[hubs.joined]]))
        places.loc[places.joined, "node"] = node[: places.joined.sum()]
        hubs.loc[hubs.joined, "node"] = node[places.joined.sum() :]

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

    def _on_roads(self, name: str, merit: Floats) -> pd.DataFrame:
        table, path = self._step.table(name, SITES), self._step.path_of(name)
        if len(bare := sorted(set(table.site) - set(table.site[table.lon.notna()]))):
            raise InputError(Problem(path, listing(bare), "a place or hub needs lon and lat."))
        differ = table.groupby("site")[["lon", "lat", "population"]].nunique().max(axis=1) > 1
        if differ.any():
            message = "its rows differ in place or population."
            raise InputError(Problem(path, listing(differ.index[differ]), message))
        kept = ["lon", "lat", "population", "road_name", "road_number"]
        sites, links = table.groupby("site", as_index=False)[kept].first(), self.links
        underground = (links.tunnel.fillna(False) | (links.level.fillna(0) < 0)).to_numpy(bool)
        on_ground = ~is_bridge(links) & (links.level.fillna(0) == 0).to_numpy(bool)
        merit = 2 * np.unique(merit, return_inverse=True)[1] + on_ground
        search = Search(self._settings.snap_within_m, _FURTHER_M, merit, underground, enters=True)
        matcher = Matcher(links, sites, search)
        rows = matcher.points()
        matcher.record(self._step, "site", sites.site, rows)
        road = road_of(links.iloc[rows.link]).array
        return sites.join(rows[["link", "foot", "moved_m"]]).assign(near=rows.found, road=road)

    def _name_the_rest(self, off_main: np.ndarray) -> None:
        settings, step, places, hubs = self._settings, self._step, self.places, self.hubs
        reach = Label("snap_reach", "'snap_within_m' is {metres:g}", metres=settings.snap_within_m)

        def far(sites: pd.DataFrame) -> Label:
            off = sites[~sites.near]
            return list_of([f"{row.site} ({row.moved_m:,.0f} m)" for row in off.itertuples()], 12)

        for key, sites in (("hubs", hubs), ("places", places)):
            if not sites.near.any():
                message = f"none is near a road that it can enter, and {reach}: {far(sites)}."
                raise InputError(step.problem((key,), message))
        if not places.joined.any():
            message = (
                f"no road leads from any of {listing(hubs.site)} to any of {listing(places.site)}, "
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

    def _weigh(self) -> None:
        people = self.places.population
        self.places["weight"] = people.fillna(0) if people.notna().any() else 1.0
        if people.notna().any() and people.isna().any():
            message = Label(
                "no_population",
                "{count} with no population, and so no weight in rankings and works: {places}.",
                count=how_many(people.isna().sum(), "place"),
                places=list_of(self.places.site[people.isna()], 12),
            )
            self._step.note("warning", "no_population", message, people.isna().sum(), "left_out")

    def _cut(self, sites: pd.DataFrame) -> Ints:
        """Each site's node: an end of its link if that is near or is a bridge, else a new one."""
        links, link = self.links, sites.link.to_numpy()
        lines, own = links["geometry"].to_numpy(), links.iloc[link]
        along = shapely.line_locate_point(lines[link], sites.foot.to_numpy()).round(6)
        share = along / shapely.length(lines[link])
        node = np.where(share < 0.5, own.from_node, own.to_node)
        clear = np.minimum(share, 1 - share) * own.length_km.to_numpy() * 1000 > _AT_NODE_M
        clear &= ~is_bridge(own)
        clear &= own.washout_median_m.isna().to_numpy()
        if not clear.any():
            return node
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
        self.links = parts
        return node
