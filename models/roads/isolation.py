"""Who is cut off: the places that no open road joins to any hub."""

from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import sparse

from ..arrays import Bools, Floats, Ints, slices
from .closures import Closed
from .network import RoadNetwork
from .snapshots import Criticality


class _Graph(NamedTuple):
    """Node 0 is all the hubs. Arcs are in order of the node that they leave."""

    first_arc: Ints
    head: Ints
    chain: Ints  # by arc
    ends: Ints  # by chain
    people: Floats  # by node
    place: Ints  # each one's node


@dataclass(frozen=True)
class Isolation:
    graph: _Graph
    chain: Ints  # by link
    weight: Floats  # one row, of the people at each place

    @classmethod
    def of(
        cls, core: RoadNetwork, chain: Ints, places: Ints, people: Floats, hubs: Ints
    ) -> "Isolation":
        """Lay out places and hubs at these nodes of a contracted network.

        Every place must be joined to a hub in normal times. One-way roads serve both ways, as they
        would for relief.
        """
        nodes = np.concatenate([hubs[:1], places, core.tail])
        node = np.unique(np.where(np.isin(nodes, hubs), -1, nodes), return_inverse=True)[1]
        place, tail = node[1 : 1 + len(places)], node[1 + len(places) :]
        arcs, count = np.argsort(tail, kind="stable"), node.max() + 1
        first_arc = np.searchsorted(tail[arcs], np.arange(count + 1))
        by_node = np.bincount(place, people, count).astype(float)
        graph = _Graph(first_arc, tail[arcs ^ 1], arcs >> 1, tail.reshape(-1, 2), by_node, place)
        return cls(graph, chain, people[None])

    @cached_property
    def decisive(self) -> sparse.csr_array:
        """By place and chain, 1 if that is its only way to a hub."""
        graph, chains, none = self.graph, len(self.graph.ends), np.zeros((0, 3), int)
        counted = graph._replace(people=np.bincount(graph.place, None, len(graph.people)) * 1.0)
        only = _measure(counted, np.zeros((1, chains), bool), none)[1][:, 2].astype(int)
        found = [np.zeros((0, 2), int)]
        for part in slices(0, len(only), 256):
            failed = _measure(graph, only[part, None] == np.arange(chains), none)[0]
            chain, place = np.nonzero(failed)
            found.append(np.column_stack([place, only[part][chain]]))
        place, chain = np.concatenate(found).T
        return sparse.csr_array((np.ones(len(place)), (place, chain)), (len(graph.place), chains))

    def days(self, closed: Closed) -> sparse.csr_array:
        """By draw and place, the day on which it is reached.

        the least, over paths from a hub, of the latest reopening on the path

        In days, and 0 if it is never cut off. Source: the minimax path (Pollack 1960).
        """
        first, place, days = _reached(
            self.graph, closed.first, self.chain[closed.link], closed.days
        )
        return sparse.csr_array((days, place, first), (len(first) - 1, len(self.graph.place)))

    def measure(self, closed: Bools, freed: Ints) -> Criticality:
        """Whether each place is cut off in each snapshot, and the people who turn on each chain.

        An open chain is critical if it is the only way to some, and a closed one if it would join
        some to a hub. Source: the bridges of a graph, by depth-first search (Tarjan 1974).
        """
        return Criticality(*_measure(self.graph, closed, freed))


@njit(nogil=True, cache=True)
def _reached(graph: _Graph, first: Ints, shut: Ints, days: Floats) -> tuple[Ints, Ints, Floats]:
    first_arc, head, chain, ends, people, place = graph
    opens, reached = np.zeros(len(ends)), np.empty(len(people))
    stack, starts = np.empty(len(people), np.int64), np.zeros(len(first), np.int64)
    places, waits = [0 for _ in range(0)], [0.0 for _ in range(0)]
    for draw in range(len(first) - 1):
        for at in range(first[draw], first[draw + 1]):
            if shut[at] >= 0:
                opens[shut[at]] = max(opens[shut[at]], days[at])
        if first[draw] < first[draw + 1]:
            reached[:] = -1
            border = [(0.0, 0)]
            while len(border):
                day, node = heappop(border)
                if reached[node] >= 0:
                    continue
                reached[node], stack[0], count = day, node, 1
                while count:
                    count -= 1
                    node = stack[count]
                    for arc in range(first_arc[node], first_arc[node + 1]):
                        if reached[head[arc]] >= 0:
                            continue
                        if opens[chain[arc]] > day:
                            heappush(border, (opens[chain[arc]], head[arc]))
                        else:
                            reached[head[arc]], stack[count] = day, head[arc]
                            count += 1
            for at in range(len(place)):
                if reached[place[at]] > 0:
                    places.append(at)
                    waits.append(reached[place[at]])
        starts[draw + 1] = len(places)
        for at in range(first[draw], first[draw + 1]):
            if shut[at] >= 0:
                opens[shut[at]] = 0
    return starts, np.array(places, np.int64), np.array(waits, np.float64)


@njit(nogil=True, cache=True)
def _parts(graph: _Graph, closed: Bools, part: Ints, held: Floats, only_way: Floats) -> None:
    """Each node's part, named by its first node; the people under each node; and by open chain,
    those to whom it is the only way from the hubs."""
    first_arc, head, chain, _, people, _ = graph
    found, low = np.empty(len(part), np.int32), np.empty(len(part), np.int32)
    path, came_by, onward = np.empty_like(found), np.empty_like(found), np.empty_like(found)
    part[:], only_way[:], clock = -1, 0, 0
    for node in range(len(part)):
        held[node] = people[node]
    for root in range(len(part)):
        if part[root] >= 0:
            continue
        part[root], found[root], low[root], depth = root, clock, clock, 0
        path[0], came_by[0], onward[0] = root, -1, first_arc[root]
        while depth >= 0:
            node, arc = path[depth], onward[depth]
            if arc == first_arc[node + 1]:
                depth -= 1
                if depth >= 0:
                    above = path[depth]
                    held[above] += held[node]
                    low[above] = min(low[above], low[node])
                    if root == 0 and low[node] > found[above]:
                        only_way[came_by[depth + 1]] = held[node]
                continue
            onward[depth] += 1
            if closed[chain[arc]] or chain[arc] == came_by[depth]:
                continue
            other = head[arc]
            if part[other] >= 0:
                low[node] = min(low[node], found[other])
                continue
            clock, depth = clock + 1, depth + 1
            part[other], found[other], low[other] = root, clock, clock
            path[depth], came_by[depth], onward[depth] = other, chain[arc], first_arc[other]


@njit(nogil=True, cache=True)
def _measure(graph: _Graph, closed: Bools, freed: Ints) -> tuple[Floats, Floats, Floats]:
    _, _, _, ends, people, place = graph
    failed, row = np.zeros((len(closed), len(place))), 0
    critical, together = [0.0 for _ in range(0)], [0.0 for _ in range(0)]
    part, held, turns = np.empty(len(people), np.int32), np.empty(len(people)), np.empty(len(ends))
    joined, was_whole = np.full(len(people), -1), False
    for snapshot in range(len(closed)):
        whole = not closed[snapshot].any()
        if not (whole and was_whole):
            _parts(graph, closed[snapshot], part, held, turns)
        was_whole = whole
        for at in range(len(place)):
            failed[snapshot, at] = part[place[at]] != 0
        any_cut_off = failed[snapshot].any()
        for chain in range(len(ends)):
            if closed[snapshot, chain]:
                one, other = part[ends[chain, 0]], part[ends[chain, 1]]
                turns[chain] = held[one + other] if (one == 0) != (other == 0) else 0
            if turns[chain] > 0:
                for value in (float(snapshot), 0.0, float(chain), turns[chain]):
                    critical.append(value)
        while row < len(freed) and freed[row, 0] == snapshot:
            start, gain = row, 0.0
            while (
                row < len(freed) and freed[row, 0] == snapshot and freed[row, 1] == freed[start, 1]
            ):
                gain -= turns[freed[row, 2]]
                row += 1
            joined[0], grew = start, row - start > 1 and any_cut_off
            if not grew:
                continue
            while grew:
                grew = False
                for chain in freed[start:row, 2]:
                    one, other = part[ends[chain, 0]], part[ends[chain, 1]]
                    if (joined[one] == start) != (joined[other] == start):
                        gain += held[other if joined[one] == start else one]
                        joined[one], joined[other], grew = start, start, True
            together.extend([float(snapshot), 0.0, float(freed[start, 1]), gain])
    return failed, np.array(critical).reshape(-1, 4), np.array(together).reshape(-1, 4)
