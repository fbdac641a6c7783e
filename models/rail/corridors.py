"""A line's corridors: its track as a graph, with gaps bridged and parallel tracks taken as one."""

from itertools import pairwise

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
        """For each place, the nearer end of its nearest edge."""
        edge, share, _ = self.edges.nearest(places)
        return self.node[edge, share.round().astype(int)]

    def spread(self, nodes: Ints) -> tuple[Floats, Ints, Ints]:
        """By node: its distance in m from these, the next node that way, and the one it reaches."""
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
