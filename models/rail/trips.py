"""The track and the stations of routes, from where their trips call."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import networkx as nx
import numpy as np
import shapely
from scipy.spatial.distance import cdist
from shapely.ops import substring

from ..arrays import Floats, Objects
from ..geometry.earth import METRES_PER_DEGREE

_STEP_M = 20.0
_ONE_PLACE_M = 100.0  # two routes' platforms of one name
# By whether it is the same route's: how near a shape runs to track that it follows; and how many
# times longer that track may be than a straight line, where there is no shape.
_FOLLOWS_M, _DETOUR = {True: 200.0, False: 15.0}, {True: 3.0, False: 1.5}
_BESIDE_M = {True: 30.0, False: 15.0}  # the same, for a part of a shape
_ON_THE_WAY = (
    1.1  # with no shape, a station is passed if calling there is only so many times as far
)


@dataclass(frozen=True)
class Trip:
    line: str
    stations: tuple[str, ...]
    places: Floats  # of those, in degrees
    shape: Floats  # with no points if it has none


@dataclass(frozen=True)
class TrainRoute:
    stations: list[tuple[str, Floats]]  # in order; a junction comes again before its branch
    track: shapely.Geometry
    is_straight: bool  # some of it is only a line between stations


@dataclass
class _Hop:
    """The track from one station to the next, in metres on a plane."""

    line: str
    ends: tuple[str, str]
    way: shapely.LineString
    is_drawn: bool
    called: set[str]  # by the route's trips that make this hop
    lines: set[str] = field(default_factory=set)  # that run over it, if it is track of its own
    over: list["_Hop"] = field(default_factory=list)  # the track that it runs over
    passes: list[str] = field(default_factory=list)  # the stations from end to end


def routes_of(trips: Sequence[Trip]) -> dict[str, TrainRoute]:
    """Each route has all the track that its trips cover, once. The earlier trips set its order.

    A hop that follows shorter ones, past stations where its trips don't call, is an express's, and
    runs over their track. One that passes a station all the same is parted there. Routes that
    share track get the same points for it. Source: ours.
    """
    scale = np.array([np.cos(np.radians(trips[0].places[0, 1])), 1]) * METRES_PER_DEGREE
    place = _places(trips, scale)
    hops = _hops(trips, place, scale)

    def turn(hop: _Hop) -> tuple[float, bool]:
        a, b = (place[hop.line, name] for name in hop.ends)
        return float(np.hypot(*(a - b))), not hop.is_drawn

    track = nx.Graph()
    for hop in sorted(hops, key=turn):
        _lay(hop, track, {name: at for (line, name), at in place.items() if line == hop.line})
    routes = {}
    for line in dict.fromkeys(hop.line for hop in hops):
        made = [hop for hop in hops if hop.line == line]
        over = list({id(own): own for hop in made for own in hop.over}.values())
        ways = shapely.line_merge(shapely.MultiLineString([own.way for own in over]))
        order = [name for name in _in_order(made) if (line, name) in place]
        routes[line] = TrainRoute(
            [(b, place[line, b] / scale) for a, b in pairwise([None, *order]) if b and a != b],
            shapely.transform(ways, lambda points: (points / scale).round(9)),
            not all(own.is_drawn for own in over),
        )
    return routes


def _places(trips: Sequence[Trip], scale: Floats) -> dict[tuple[str, str], Floats]:
    """Return by route and station its first platform, or another route's that is close by."""
    place: dict[tuple[str, str], Floats] = {}
    by_name = defaultdict(list)
    for trip in trips:
        for name, own in zip(trip.stations, trip.places * scale, strict=True):
            if (trip.line, name) not in place:
                by_name[name].append(own)
                near = (at for at in by_name[name] if np.hypot(*(at - own)) <= _ONE_PLACE_M)
                place[trip.line, name] = next(near)
    return place


def _hops(trips: Sequence[Trip], place: dict[tuple[str, str], Floats], scale: Floats) -> list[_Hop]:
    hops: list[_Hop] = []
    called: dict[tuple[str, frozenset[str]], set[str]] = defaultdict(set)
    seen = set()
    for trip in trips:
        places = np.array([place[trip.line, name] for name in trip.stations])
        ways = _cut(trip.shape * scale, places) if len(trip.shape) > 1 else [None] * len(places)
        for at, ends in enumerate(pairwise(trip.stations)):
            key, way = (trip.line, frozenset(ends)), ways[at]
            called[key] |= set(trip.stations)
            is_drawn = way is not None and way.length > 0
            way = shapely.LineString(way if is_drawn else places[at : at + 2])
            if (key, size := round(way.length)) not in seen:
                seen.add((key, size))
                hops.append(_Hop(trip.line, ends, way, is_drawn, called[key]))
    return hops


def _cut(shape: Floats, places: Floats) -> list[shapely.Geometry]:
    """Cut a shape between successive stations, even if it passes them twice or backwards."""
    fits: list[tuple[float, shapely.LineString, Floats]] = []
    for line in (shapely.LineString(shape), shapely.LineString(shape[::-1])):
        along_m = np.linspace(0, line.length, 2 + int(line.length / _STEP_M))
        vertex_m = np.append(0, np.hypot(*np.diff(line.coords, axis=0).T).cumsum())
        points = np.column_stack([np.interp(along_m, vertex_m, axis) for axis in line.xy])
        # The least sum of the stations' distances from it, with none behind the one before.
        cost = cdist(places, points)
        for at in range(1, len(places)):
            cost[at] += np.minimum.accumulate(cost[at - 1])
        steps = [len(along_m) - 1]
        for row in cost[::-1]:
            steps.append(int(row[: steps[-1] + 1].argmin()))
        fits.append(
            (cost[-1].min() + _STEP_M * len(places) * len(fits), line, along_m[steps[:0:-1]])
        )
    _, line, about_m = min(fits, key=lambda fit: fit[0])
    marks_m = [
        start_m + substring(line, start_m, start_m + 2 * _STEP_M).project(shapely.Point(place))
        for start_m, place in zip((about_m - _STEP_M).clip(min=0), places, strict=True)
    ]
    return [substring(line, *ends_m) for ends_m in pairwise(marks_m)]


def _lay(hop: _Hop, track: nx.Graph, place: dict[str, Floats]) -> None:
    """Give it its track, and add what is new to the known track. `place` is by station."""
    if not _follows(hop, track):
        if halves := _parted(hop, place):
            for half in halves:
                _lay(half, track, place)
            hop.over = halves[0].over + halves[1].over
            hop.passes = halves[0].passes + halves[1].passes[1:]
        else:
            known = [own for *_, hops in track.edges(data="hops") for own in hops if own.is_drawn]
            for is_own in (False, True) if hop.is_drawn else ():
                ways = [own.way for own in known if (hop.line in own.lines) == is_own]
                hop.way = _onto(hop.way, np.array(ways, object), _BESIDE_M[is_own])
            track.add_edge(*hop.ends, weight=hop.way.length)
            track.edges[hop.ends].setdefault("hops", []).append(hop)
            hop.over, hop.passes = [hop], list(hop.ends)
    for own in hop.over:
        own.lines.add(hop.line)


def _parted(hop: _Hop, place: dict[str, Floats]) -> list[_Hop]:
    """Return its two halves, if it passes a station of its route without calling there."""
    names = [name for name in place if name not in hop.called]
    spots = shapely.points(np.reshape([place[name] for name in names], (-1, 2)))
    way, tips = hop.way, shapely.get_point(hop.way, [0, -1])
    along_m = shapely.line_locate_point(way, spots)
    if hop.is_drawn:
        excess = shapely.distance(way, spots) - _ONE_PLACE_M
    else:
        excess = sum(shapely.distance(tip, spots) for tip in tips) - _ON_THE_WAY * way.length
    excess[(along_m < _ONE_PLACE_M) | (along_m > way.length - _ONE_PLACE_M)] = np.inf
    if not (excess <= 0).any():
        return []
    at = excess.argmin()
    ways = [shapely.LineString(pair) for pair in pairwise([tips[0], spots[at], tips[1]])]
    if hop.is_drawn:
        ways = [substring(way, *ends_m) for ends_m in pairwise([0, along_m[at], way.length])]
    ends = pairwise([hop.ends[0], names[at], hop.ends[1]])
    return [
        _Hop(hop.line, pair, half, hop.is_drawn, hop.called | {names[at]})
        for pair, half in zip(ends, ways, strict=True)
    ]


def _onto(way: shapely.LineString, known: Objects, within_m: float) -> shapely.LineString:
    """Move the parts that run beside known track onto it, as up to a fork."""
    track = shapely.MultiLineString(list(known[shapely.dwithin(known, way, within_m)]))
    runs = shapely.get_parts(shapely.line_merge(way.intersection(track.buffer(within_m))))
    if not len(runs := runs[shapely.length(runs) > _ONE_PLACE_M]):
        return way
    points = shapely.get_coordinates(way.segmentize(_STEP_M / 4))
    beside = shapely.dwithin(shapely.points(points), shapely.multilinestrings(runs), 1e-3)
    feet = shapely.shortest_line(track, shapely.points(points[beside]))
    points[beside] = shapely.get_coordinates(feet)[::2]
    return shapely.LineString(points).simplify(0.01)


def _follows(hop: _Hop, track: nx.Graph) -> bool:
    """Whether it runs over track that is known; if so, it is given that track."""
    try:
        passes = nx.dijkstra_path(
            nx.restricted_view(track, hop.called - {*hop.ends}, []), *hop.ends
        )
    except (nx.NodeNotFound, nx.NetworkXNoPath):
        return False
    over = [
        min(track.edges[pair]["hops"], key=lambda own: own.way.centroid.distance(hop.way))
        for pair in pairwise(passes)
    ]
    is_own = all(hop.line in own.lines for own in over)
    ways = shapely.MultiLineString([own.way for own in over])
    if hop.is_drawn and all(own.is_drawn for own in over):
        follows = ways.hausdorff_distance(hop.way) <= _FOLLOWS_M[is_own]
    else:
        meets = all(ways.distance(tip) <= _ONE_PLACE_M for tip in hop.way.boundary.geoms)
        follows = (is_own or meets) and ways.length <= _DETOUR[is_own] * hop.way.length
    if follows:
        hop.over, hop.passes = over, passes
    return bool(follows)


def _in_order(hops: list[_Hop]) -> list[str]:
    """Return the two ends of each piece of track, walking from a terminus if there is one."""
    graph = nx.Graph([pair for hop in hops for pair in pairwise(hop.passes)])
    termini = [name for name, degree in graph.degree if degree == 1]
    return [name for pair in nx.edge_dfs(graph, [*termini, *graph]) for name in pair]
