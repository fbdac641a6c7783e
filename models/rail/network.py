"""A line as a network: its stretches between stations, and the track that belongs to each."""

from collections.abc import Iterable
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Bools, Floats, Ints
from ..geometry.track import Edges
from .corridors import BESIDE_M, GAP, Graph, bridged, corridors, is_far, traced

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
        self._track, (centre_line, places) = (
            track.take(track.feature != GAP),
            corridors(track, stations),
        )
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
