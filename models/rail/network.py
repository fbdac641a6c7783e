"""A line as a network: its corridors, its stretches between stations, and the track of each."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import networkx as nx
import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints
from ..geometry.earth import METRES_PER_DEGREE, cartesian_km
from ..geometry.track import Edges
from ..roads.topology import runs_of

GAP = -1  # the feature of an edge that is not drawn, and only bridges a gap
BESIDE_M = 200.0  # track that is as near to a corridor runs beside it, and is no branch
_PLATFORMS_M = 80.0  # a station is also on a corridor that is only so much farther off
_GAP_M = 30.0  # a loose end is joined to any track as near


class Graph:
    """Track as a graph, in which edges that share an end are joined there."""

    def __init__(self, edges: Edges) -> None:
        self.edges = edges
        ends = np.concatenate([edges.start, edges.end]).round(8)
        self.points, node = np.unique(ends, axis=0, return_inverse=True)
        self.node = node.reshape(2, -1).T
        # A gap counts double, so that it is no short cut.
        self.cost_m = edges.length_m * (1 + (edges.feature == GAP)) + 1e-9
        both_ways = np.vstack([self.node, self.node[:, ::-1]])
        self.arcs, first = np.unique(both_ways, axis=0, return_index=True)
        self.arc_edge = first % len(self.node)
        self._edge = dict(zip(map(tuple, self.arcs.tolist()), self.arc_edge.tolist(), strict=True))
        size = (len(self.points),) * 2
        self.matrix = sparse.csr_array((self.cost_m[self.arc_edge], self.arcs.T), size)

    def node_at(self, places: Floats) -> Ints:
        """Return for each place the nearer end of its nearest edge."""
        edge, share, _ = self.edges.nearest(places)
        return self.node[edge, share.round().astype(int)]

    def spread(self, nodes: Ints) -> tuple[Floats, Ints, Ints]:
        """Return by node its distance in m from these, the next node that way, and the nearest."""
        return csgraph.dijkstra(self.matrix, True, np.unique(nodes), True, min_only=True)

    def edges_along(self, path: Ints) -> Ints:
        """The edges between successive nodes."""
        return np.array([self._edge[arc] for arc in pairwise(path)], int)


def traced(onwards: Ints, node: int) -> Ints:
    """The nodes from this one to the root of a tree of shortest paths."""
    path = [node]
    while onwards[path[-1]] >= 0:
        path.append(onwards[path[-1]])
    return np.array(path)


def bridged(track: Edges) -> Edges:
    """Return the track with edges of the feature `GAP` that make it one network.

    They go from each loose end to any track within 30 m, and across the narrowest gap between parts
    that are still apart. Source: ours, since drawn track seldom meets exactly.
    """

    def loose(graph: Graph) -> Ints:
        return np.flatnonzero(np.bincount(graph.node.ravel()) == 1)

    graph = Graph(track)
    tips, (count, part) = list(loose(graph)), csgraph.connected_components(graph.matrix, False)
    for own in range(count * (count > 1)):  # a part may have no loose end, as a ring has none
        nodes, others = np.flatnonzero(part == own), track.take(part[graph.node[:, 0]] != own)
        tips.append(nodes[others.nearest(graph.points[nodes])[2].argmin()])
    track = track.split_beside(graph.points[tips], BESIDE_M)
    graph = Graph(track)
    places_m, ends = 1000 * cartesian_km(*graph.points.T), loose(graph)
    near = KDTree(places_m).query_ball_point(places_m[ends], _GAP_M)
    gaps = [(end, other) for end, beside in zip(ends, near, strict=True) for other in beside]
    while True:
        pairs = np.vstack([graph.node, np.array(gaps, int).reshape(-1, 2)])
        joined = sparse.coo_array((np.ones(len(pairs)), pairs.T), graph.matrix.shape)
        count, part = csgraph.connected_components(joined, False)
        if count == 1:
            break
        inside = part == np.bincount(part).argmin()
        gap_m, other = KDTree(places_m[~inside]).query(places_m[inside])
        at = gap_m.argmin()
        gaps.append((np.flatnonzero(inside)[at], np.flatnonzero(~inside)[other[at]]))
    drawn = set(map(tuple, np.sort(graph.node).tolist()))
    new = sorted({(min(gap), max(gap)) for gap in gaps if gap[0] != gap[1]} - drawn)
    start, end = graph.points[np.array(new, int).reshape(-1, 2).T]
    return Edges(
        np.vstack([track.start, start]),
        np.vstack([track.end, end]),
        np.append(track.feature, np.full(len(new), GAP)),
    )


def corridors(track: Edges, stations: Floats) -> tuple[Edges, Floats]:
    """Return the edges that pass once along each corridor, and the stations' places on them.

    They begin as the path between the two stations farthest apart. While any track is over 200 m
    from them, the path to its farthest point is added; and if the track goes on from there by
    another corridor, as a loop's does, that too. Source: ours, an ear decomposition.
    """
    graph = Graph(track)
    at = graph.node_at(stations)
    last = at[graph.spread(at[:1])[0][at].argmax()]
    reach_m, onwards, _ = graph.spread(np.array([last]))
    used = np.zeros(len(graph.node), bool)
    used[graph.edges_along(traced(onwards, at[reach_m[at].argmax()]))] = True
    if not used.any():  # the stations are all at one place
        return track, stations
    while (far := is_far(track, used) & (track.feature != GAP)).any():
        reach_m, onwards, _ = graph.spread(graph.node[used])
        edge = np.where(far, reach_m[graph.node].sum(axis=1) + graph.cost_m, -1).argmax()
        halves = [traced(onwards, node) for node in graph.node[edge]]
        if not _are_apart(graph, track.middle[edge], halves):
            halves = [min(halves, key=lambda path: reach_m[path[0]])]
        used[np.concatenate([[edge], *map(graph.edges_along, halves)])] = True
    return _through_stations(track.take(used), stations)


def _through_stations(centre_line: Edges, stations: Floats) -> tuple[Edges, Floats]:
    """Each station becomes a vertex of the nearest corridor, and others that pass it bend to that.

    So a junction is on both its lines, though they part before their platforms.
    """
    starts, ends = Graph(centre_line).node.T
    corridor = runs_of(starts, ends, np.zeros(len(centre_line.feature), int), np.zeros(0, int))
    edges, shares, gaps_m = [], [], []
    for own in np.unique(corridor):
        edge, share, gap_m = centre_line.take(corridor == own).nearest(stations)
        edges.append(np.flatnonzero(corridor == own)[edge])
        shares.append(share)
        gaps_m.append(gap_m)
    edge, share, gap_m = map(np.array, (edges, shares, gaps_m))
    feet = centre_line.start[edge] + share[..., None] * (centre_line.end - centre_line.start)[edge]
    passes = gap_m <= gap_m.min(axis=0) + _PLATFORMS_M
    graph = Graph(centre_line.split(edge[passes], share[passes])[0])
    at = graph.node_at(feet[gap_m.argmin(axis=0), np.arange(len(stations))])
    node, station = graph.node_at(feet[passes]), np.nonzero(passes)[1]
    bends = (np.bincount(graph.node.ravel())[node] == 2) & ~np.isin(node, at)
    target = np.arange(len(graph.points))
    target[node[bends]] = at[station[bends]]
    start, end = (
        np.where((target[nodes] != nodes)[:, None], graph.points[target[nodes]], own)
        for nodes, own in zip(graph.node.T, (graph.edges.start, graph.edges.end), strict=True)
    )
    bent = Edges(start, end, graph.edges.feature)
    return bent.take(bent.length_m > 1e-3), graph.points[at]


def is_far(track: Edges, used: Bools) -> Bools:
    """The edges that stray over 200 m from those that are used."""
    points = np.vstack([track.start, track.middle, track.end])
    off_m = track.take(used).nearest(points)[2].reshape(3, -1).max(axis=0)
    return np.asarray(off_m > BESIDE_M)


def _are_apart(graph: Graph, meeting: Floats, halves: list[Ints]) -> bool:
    """Whether two paths from one point are two sides of a loop, and not one double track."""
    scale = graph.edges.scale * METRES_PER_DEGREE
    one, other = (shapely.LineString(np.vstack([meeting, graph.points[h]]) * scale) for h in halves)
    return bool(one.distance(other.interpolate(0.5, normalized=True)) > BESIDE_M / 2)


TAIL_KM = 0.5  # track that runs no farther past a terminus belongs to its stretch
NO_STATION = -1


@dataclass(frozen=True)
class Stretch:
    start: int  # a station, or NO_STATION where track runs on beyond a terminus
    end: int
    path: Edges  # in order, from the one to the other
    track: Edges  # all that is drawn on it, beside it, or off it to no station
    along_km: Floats  # by edge of the track, at its two ends: the distance along the path
    is_siding: Bools  # by edge of the track: it leaves the path, and has its junction's distance
    is_terminus: list[bool]  # at its start and its end

    @property
    def path_km(self) -> Floats:
        """The distance to each of the path's points."""
        return np.append(0, self.path.length_m.cumsum()) / 1000

    def between(self, from_km: float, to_km: float) -> Floats:
        """The points of that part of the path, in degrees."""
        points, km = np.vstack([self.path.start, self.path.end[-1:]]), self.path_km
        marks_km = [from_km, *km[(km > from_km + 1e-6) & (km < to_km - 1e-6)], to_km]
        return np.column_stack([np.interp(marks_km, km, axis) for axis in points.T])


class StationGraph:
    """One line's stations, numbered as given, each at the nearest point of a corridor."""

    def __init__(self, track: Edges, stations: Floats) -> None:
        track = bridged(track.split(*track.nearest(stations)[:2])[0])
        self._track = track.take(track.feature != GAP)
        centre_line, places = corridors(track, stations)
        self._graph = graph = Graph(centre_line)
        self.node = graph.node_at(places)
        # Paths leave a station only from a copy of its node, and so never pass through one.
        count, origin = len(graph.points), np.arange(len(graph.points))
        origin[self.node] = count + np.arange(len(stations))
        arcs = origin[graph.arcs[:, 0]], graph.arcs[:, 1]
        matrix = sparse.csr_array(
            (graph.cost_m[graph.arc_edge], arcs), (count + len(stations),) * 2
        )
        reach_m, self._onwards = csgraph.dijkstra(matrix, True, origin[self.node], True)
        self._neighbours = nx.Graph()
        for a, b in zip(*np.nonzero(np.triu(np.isfinite(reach_m[:, self.node]), 1)), strict=True):
            self._neighbours.add_edge(int(a), int(b), weight=reach_m[a, self.node[b]])

    def longest_route(self, first: int) -> list[int]:
        """The stations on the way from this one to the farthest.

        Twice over, that finds the two farthest apart, if the track has no loop. Source: a standard
        result on trees.
        """
        reach_m, routes = nx.single_source_dijkstra(self._neighbours, first)
        return list(routes[max(reach_m, key=reach_m.__getitem__)])

    def stretches(self, wanted: Iterable[tuple[int, int]]) -> nx.Graph:
        """The pairs of stations that have a stretch between them, in the order of their choice.

        A pair has one if no station lies between, and it adds track to those before it. The wanted
        pairs come first, and then the rest, shortest first. Source: ours.
        """
        rest = sorted(
            self._neighbours.edges, key=lambda pair: self._neighbours.edges[pair]["weight"]
        )
        chosen, used = nx.Graph(), np.zeros(len(self._graph.node), bool)
        for a, b in (*wanted, *rest):
            if self._neighbours.has_edge(a, b) and not chosen.has_edge(a, b):
                edges = self._graph.edges_along(self._path(a, b))
                if not used[edges].all() or not {a, b} <= chosen.nodes:
                    chosen.add_edge(a, b)
                    used[edges] = True
        return chosen

    def walked(self, stretches: nx.Graph, first: int) -> list[Stretch]:
        """Each stretch once, from the first station: on along the route, and then each branch.

        Where stretches begin on one track, that belongs to the earlier.
        """
        graph, pairs = self._graph, list(nx.edge_dfs(stretches, first))
        paths = [self._path(a, b) for a, b in pairs]
        reach_m, onwards, junction = graph.spread(np.concatenate(paths))
        termini = [station for station, degree in stretches.degree if degree == 1]
        for station in termini:
            beyond_m = np.where(junction == self.node[station], reach_m, 0)
            if beyond_m.max() > 1000 * TAIL_KM:
                tail = traced(onwards, int(beyond_m.argmax()))
                at = 0 if station == first else 1 + [b for _, b in pairs].index(station)
                pairs.insert(at, (station, NO_STATION) if at else (NO_STATION, station))
                paths.insert(at, tail[::-1] if at else tail)
        owner = np.full(len(graph.node), -1)
        for at in reversed(range(len(paths))):
            owner[graph.edges_along(paths[at])] = at

        ends = {node: bool(stretches.degree[s] == 1) for s, node in enumerate(self.node)}
        track = self._track.split_beside(graph.points[self.node], BESIDE_M)
        # Off each edge's middle, where the line may cross itself.
        inside = track.start + 0.4871 * (track.end - track.start)
        way = graph.edges.nearest(inside)[0]
        reach_m, _, junction = graph.spread(np.concatenate(paths))
        root = junction[graph.node[way, 0]]
        short_tail = np.isin(root, self.node[termini]) & (
            reach_m[graph.node[way, 0]] <= 1000 * TAIL_KM
        )
        is_siding = self._strays(owner >= 0)[way] & ~short_tail
        spot = np.where(is_siding[:, None], graph.points[root], inside)
        stretch = owner[owner >= 0][graph.edges.take(owner >= 0).nearest(spot)[0]]
        found = []
        for at, (pair, nodes) in enumerate(zip(pairs, paths, strict=True)):
            features = graph.edges.feature[graph.edges_along(nodes)]
            path = Edges(graph.points[nodes[:-1]], graph.points[nodes[1:]], features)
            own, siding = track.take(stretch == at), is_siding[stretch == at]
            tips = [np.where(siding[:, None], spot[stretch == at], t) for t in (own.start, own.end)]
            free = [ends.get(nodes[end], True) for end in (0, -1)]
            along_km = _along_km(path, np.vstack(tips), free).reshape(2, -1).T
            found.append(Stretch(pair[0], pair[1], path, own, along_km, siding, free))
        return found

    def _strays(self, owned: Bools) -> Bools:
        """The edges of no stretch, where they lead far from any. The rest only run beside one."""
        graph, node = self._graph, self._graph.node[~owned]
        rest = sparse.coo_array((np.ones(len(node)), node.T), graph.matrix.shape)
        part = csgraph.connected_components(rest, False)[1][graph.node[:, 0]]
        return ~owned & np.isin(part, part[is_far(graph.edges, owned)])

    def _path(self, a: int, b: int) -> Ints:
        nodes = traced(self._onwards[a], self.node[b])[::-1]
        return np.append(self.node[a], nodes[1:])


def _along_km(path: Edges, points: Floats, free: list[bool]) -> Floats:
    """Beyond an end that is `free`, where the line stops, the distance counts on."""
    edge, share, off_m = path.nearest(points)
    along_m = (path.length_m.cumsum() - path.length_m)[edge] + share * path.length_m[edge]
    before, after = edge + share == 0, edge + share == len(path.feature)
    return (along_m + off_m * (1.0 * after * free[1] - before * free[0])) / 1000
