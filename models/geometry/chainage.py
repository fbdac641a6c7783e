"""Distance along a line from its first station, for track drawn in any pieces and any order."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints, Objects, repeated
from .earth import GEOD, cartesian_km, edges

_SAME_PLACE_M = 0.5  # nearer than this to a vertex, an edge is not cut again
_GAP_M = 30.0  # a loose end is joined to any track as near
_BESIDE_M = 200.0  # track that is as near to the route runs beside it, and is no branch


@dataclass(frozen=True)
class Edges:
    """The straight pieces of some features, in degrees."""

    start: Floats
    end: Floats
    feature: Ints

    @classmethod
    def of(cls, features: Objects) -> "Edges":
        """Those that have any length.

        They are in an order that doesn't rest on the features'.
        """
        start, end, feature = edges(features)
        order = np.lexsort((*end.T, *start.T))
        order = order[(start != end).any(axis=1)[order]]
        return cls(start[order], end[order], feature[order])

    @property
    def length_m(self) -> Floats:
        """Of each.

        It is the geodesic's.
        """
        return np.asarray(GEOD.inv(*self.start.T, *self.end.T)[2])

    def nearest(self, points: Floats) -> tuple[Ints, Floats, Floats]:
        """For each point: the nearest edge, the share of the way along it, and how far off, in m.

        Nearness is judged on a plane with the middle latitude's scale, so for track within a few
        degrees of that. Source: a standard result.
        """
        scale = np.array([np.cos(np.radians(self.start[:, 1].mean())), 1])
        tree = shapely.STRtree(shapely.linestrings(np.stack([self.start, self.end], 1) * scale))
        edge = tree.nearest(shapely.points(points * scale))
        start, step = self.start[edge], (self.end - self.start)[edge]
        share = ((points - start) * step) @ scale**2 / (step**2 @ scale**2)
        foot = start + share.clip(0, 1)[:, None] * step
        return edge, share.clip(0, 1), GEOD.inv(*points.T, *foot.T)[2]

    def split(self, edge: Ints, share: Floats) -> tuple["Edges", Ints, Floats, Floats]:
        """Cut at those shares of those edges; with each piece's old edge, and its two shares of it.

        No piece is made that is shorter than half a metre.
        """
        length_m, every = self.length_m, np.arange(len(self.start))
        edge, share = np.concatenate([every, edge]), np.concatenate([0.0 * every, share])
        order = np.lexsort((share, edge))
        edge, share = edge[order], share[order]
        first = np.diff(edge, prepend=-1) > 0
        room_m = np.minimum(np.diff(share, prepend=0), 1 - share) * length_m[edge]
        kept = first | (room_m > _SAME_PLACE_M)
        edge, low = edge[kept], share[kept]
        high = np.where(np.diff(edge, append=-1) == 0, np.roll(low, -1), 1.0)
        start, end = (
            self.start[edge] * (1 - at[:, None]) + self.end[edge] * at[:, None]
            for at in (low, high)
        )
        return Edges(start, end, self.feature[edge]), edge, low, high


@dataclass(frozen=True)
class Chainage:
    edges: Edges
    km: Floats  # by edge, at its start and at its end
    on_branch: Bools  # by edge: far from the route, so that it has its junction's distance
    station_km: Floats
    station_off_m: Floats  # from the route
    doubles_back: Bools  # by station: the route passes it twice


class Network:
    """A line's track, with its gaps bridged, and its stations."""

    def __init__(self, track: Edges, stations: Floats) -> None:
        self._stations = stations
        self._edges = track.split(*track.nearest(stations)[:2])[0]
        ends = np.concatenate([self._edges.start, self._edges.end]).round(8)
        self._points, node = np.unique(ends, axis=0, return_inverse=True)
        self._node = node.reshape(2, -1).T
        self._graph = self._bridged()
        edge, share, _ = self._edges.nearest(stations)
        self._station_node = self._node[edge, share.round().astype(int)]

    def termini(self) -> tuple[int, int]:
        """The two stations that are farthest apart along the track; first, that nearer station 0.

        They are found by two searches, which is exact for track with no loop. Source: a standard
        result on trees.
        """
        last = int(self._reach_m(0).argmax())
        return int(self._reach_m(last).argmax()), last

    def along(self, stations: list[int]) -> Chainage:
        """Distances along the shortest route by way of these stations, in km from the first.

        Track beside the route takes the distance of the nearest point on it. Track beyond either
        end counts on from there, and a branch has the distance of its junction. Source: ours.
        """
        path = self._path(self._station_node[stations])
        route = Edges(self._points[path[:-1]], self._points[path[1:]], path[1:])
        path_km = np.append(0, route.length_m.cumsum()) / 1000

        def on_route(points: Floats) -> tuple[Floats, Floats]:
            edge, share, off_m = route.nearest(points)
            return path_km[edge] + share * np.diff(path_km)[edge], off_m

        km, off_m = on_route(self._points)
        from_route_m, _, junction = csgraph.dijkstra(
            self._graph, False, np.unique(path), True, min_only=True
        )
        outwards = (junction == path[-1]) * 1.0 - (junction == path[0])
        past_end = (km <= 0) | (km >= path_km[-1])
        apart = (from_route_m > 0) & ((off_m > _BESIDE_M) | (past_end & (outwards != 0)))
        km[apart] = (km[junction] + outwards * from_route_m / 1000)[apart]
        edge_km, (station_km, station_off_m) = km[self._node], on_route(self._stations)
        if path[0] == path[-1]:  # a loop, whose first point is also its last
            closing = (self._node == path[0]) & (edge_km.max(axis=1) > path_km[-1] / 2)[:, None]
            edge_km = np.where(self._node == path[0], closing * path_km[-1], edge_km)
            station_km[[stations[0], stations[-1]]] = 0, path_km[-1]
        # Such a jump is from one rule to another, and no run along the line.
        jumps = np.ptp(edge_km, axis=1) * 1000 > 3 * self._edges.length_m + _BESIDE_M
        edge_km[jumps] = edge_km[jumps, :1]
        turns = path[1:-1][path[:-2] == path[2:]]
        return Chainage(
            self._edges,
            edge_km,
            (apart & (outwards == 0))[self._node].all(axis=1),
            station_km,
            station_off_m,
            np.isin(self._station_node, turns),
        )

    def same_place(self, one: int, other: int) -> bool:
        """Whether two stations are at one point of the track.

        No route then runs between them.
        """
        return bool(self._station_node[one] == self._station_node[other])

    def _reach_m(self, station: int) -> Floats:
        reach_m = csgraph.dijkstra(self._graph, False, self._station_node[station])
        return np.asarray(reach_m[self._station_node])

    def _path(self, nodes: Ints) -> Ints:
        path = [nodes[0]]
        for start, end in pairwise(nodes):
            onwards = csgraph.dijkstra(self._graph, False, end, True)[1]
            while start != end:
                path.append(start := onwards[start])
        return np.array(path)

    def _bridged(self) -> sparse.csr_array:
        places_m, count = 1000 * cartesian_km(*self._points.T), len(self._points)
        loose = np.flatnonzero(np.bincount(self._node.ravel()) == 1)
        near = KDTree(places_m).query_ball_point(places_m[loose], _GAP_M)
        gaps = [(end, other) for end, others in zip(loose, near, strict=True) for other in others]

        def graph() -> sparse.csr_array:
            pairs = np.sort(np.vstack([self._node, np.array(gaps, int).reshape(-1, 2)]))
            pairs, first = np.unique(pairs, axis=0, return_index=True)
            length_m = np.linalg.norm(places_m[pairs[:, 0]] - places_m[pairs[:, 1]], axis=1)
            # A gap counts double, so that it is no short cut.
            length_m *= 1 + (first >= len(self._node))
            return sparse.csr_array((length_m + 1e-9, pairs.T), (count, count))

        while (parts := csgraph.connected_components(graph(), False))[0] > 1:
            inside = parts[1] == np.bincount(parts[1]).argmin()
            gap_m, other = KDTree(places_m[~inside]).query(places_m[inside])
            at = gap_m.argmin()
            gaps.append((np.flatnonzero(inside)[at], np.flatnonzero(~inside)[other[at]]))
        return graph()


def cut_at(track: Edges, km: Floats, marks_km: Floats) -> tuple[Edges, Ints, Floats]:
    """The edges, cut wherever they pass a mark; with each piece's old edge, and its own two km.

    `km` is by edge, at its start and at its end, and the marks must rise. Source: ours, by linear
    interpolation.
    """
    first = np.searchsorted(marks_km, km.min(axis=1), side="right")
    edge, number = repeated((np.searchsorted(marks_km, km.max(axis=1)) - first).clip(min=0))
    rise_km = km[:, 1] - km[:, 0]
    share = (marks_km[first[edge] + number] - km[edge, 0]) / rise_km[edge]
    pieces, old, low, high = track.split(edge, share)
    return pieces, old, km[old, :1] + np.column_stack([low, high]) * rise_km[old, None]
