"""A road network in normal times: its contraction to chains, and a route's maximum flow."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np
from numba import njit

from ..arrays import Bools, Floats, Ints

# Flows are counted in whole thousandths of a vehicle, so that sums and ties are exact.
UNITS_PER_VEHICLE = 1000


@dataclass(frozen=True)
class RoadNetwork:
    """Link k is the arcs 2k, which runs its way, and 2k + 1, which runs back."""

    head: Ints  # by arc, the node that it leads to
    capacity: Ints  # by arc
    nodes: int

    @classmethod
    def of_links(
        cls, from_node: Ints, to_node: Ints, capacity_veh_day: Floats, oneway: Bools
    ) -> "RoadNetwork":
        """The network of one link or more, between nodes numbered from 0.

        Capacity, in vehicles a day, is rounded to thousandths. A two-way link has all of it either
        way, and a one-way link none backwards.
        """
        units = np.rint(capacity_veh_day * UNITS_PER_VEHICLE).astype(np.int64)
        head = np.column_stack([to_node, from_node]).ravel().astype(np.int32)
        return cls(head, np.column_stack([units, units * ~oneway]).ravel(), int(head.max()) + 1)

    @cached_property
    def tail(self) -> Ints:
        """By arc, the node that it leaves."""
        return self.head.reshape(-1, 2)[:, ::-1].ravel()

    @cached_property
    def first_arc(self) -> Ints:
        """Where each node's arcs begin in `arcs_by_tail`, and last the number of arcs."""
        return np.append(0, np.cumsum(np.bincount(self.tail, minlength=self.nodes)))

    @cached_property
    def arcs_by_tail(self) -> Ints:
        """The arcs' numbers, in order of the node that they leave."""
        return np.argsort(self.tail, kind="stable")

    def graph(self) -> nx.DiGraph:
        """Return a graph with an edge for each arc that can be driven."""
        drivable = self.capacity > 0
        return nx.DiGraph(
            zip(self.tail[drivable].tolist(), self.head[drivable].tolist(), strict=True)
        )

    def largest_strong_part(self) -> Ints:
        """Return the nodes of the largest strongly connected part; the lowest breaks a tie."""
        parts = nx.strongly_connected_components(self.graph())
        return np.array(sorted(max(parts, key=lambda part: (len(part), -min(part)))))

    def contracted(self, keep: Ints) -> tuple["RoadNetwork", Ints]:
        """Drop dead ends, and make one link of each chain, sparing the nodes in `keep`.

        Returns the new network, and each old link's link in it, or -1.

        A chain has the least capacity of its links each way, in the same units, so maximum flows
        between the spared nodes don't change. Source: a standard reduction.
        """
        spared = np.zeros(self.nodes, bool)
        spared[keep] = True
        head, capacity, chain = _contract(
            self.head, self.capacity, self.first_arc, self.arcs_by_tail, spared
        )
        return RoadNetwork(head, capacity, self.nodes), chain


@njit(cache=True)
def _contract(
    head: Ints, capacity: Ints, first_arc: Ints, arcs: Ints, spared: Bools
) -> tuple[Ints, Ints, Ints]:
    alive = head[::2] != head[1::2]
    degree = np.zeros(len(spared), np.int64)
    for arc in range(len(head)):
        degree[head[arc]] += alive[arc >> 1]
    for node in range(len(spared)):
        while degree[node] == 1 and not spared[node]:
            arc = _onward(node, -1, first_arc, arcs, alive)
            alive[arc >> 1], degree[node] = False, 0
            node = head[arc]
            degree[node] -= 1

    chain = np.full(len(alive), -1)
    new_head, new_capacity, count = np.empty_like(head), np.empty_like(capacity), 0
    for arc in range(len(head)):
        start = head[arc ^ 1]
        if (
            not alive[arc >> 1]
            or chain[arc >> 1] >= 0
            or (degree[start] == 2 and not spared[start])
        ):
            continue
        forth, back = capacity[arc], capacity[arc ^ 1]
        while True:
            chain[arc >> 1] = count
            forth, back = min(forth, capacity[arc]), min(back, capacity[arc ^ 1])
            if degree[head[arc]] != 2 or spared[head[arc]]:
                break
            arc = _onward(head[arc], arc >> 1, first_arc, arcs, alive)
        new_head[2 * count], new_head[2 * count + 1] = head[arc], start
        new_capacity[2 * count], new_capacity[2 * count + 1] = forth, back
        count += 1
    return new_head[: 2 * count], new_capacity[: 2 * count], chain


@njit(cache=True)
def _onward(node: int, came_by: int, first_arc: Ints, arcs: Ints, alive: Bools) -> int:
    for arc in arcs[first_arc[node] : first_arc[node + 1]]:
        if alive[arc >> 1] and arc >> 1 != came_by:
            return arc
    return -1


@dataclass(frozen=True)
class NormalFlow:
    total: int
    by_link: Ints  # negative against the link's direction
    cut: Ints  # the links of the minimum cut nearest the source


def normal_flow(network: RoadNetwork, length_km: Floats, source: int, sink: int) -> NormalFlow:
    """Of the many maximum flows, the one with the fewest vehicle-kilometres.

    It fills the shortest path that has room, again and again, until there is none. Flows are in
    thousandths of a vehicle a day. Source and sink must differ. Source: successive shortest paths,
    a standard method, for the F₀ of Torisawa (2014), equation 5-1.
    """
    length_mm = np.rint(length_km * 1e6).astype(np.int64).clip(min=1)
    total, flow, reached = _successive_shortest_paths(
        network.head,
        network.capacity,
        network.first_arc,
        network.arcs_by_tail,
        length_mm,
        source,
        sink,
    )
    crossing = reached[network.tail] & ~reached[network.head] & (network.capacity > 0)
    return NormalFlow(int(total), flow[::2], np.flatnonzero(crossing) >> 1)


@njit(nogil=True, cache=True)
def _successive_shortest_paths(
    head: Ints, capacity: Ints, first_arc: Ints, arcs: Ints, length: Ints, source: int, sink: int
) -> tuple[int, Ints, Bools]:
    nodes, far = len(first_arc) - 1, 2**60
    flow, potential, total = np.zeros_like(capacity), np.zeros(nodes, np.int64), 0
    while True:
        distance, came_by = np.full(nodes, far), np.full(nodes, -1)
        distance[source] = 0
        heap = [(np.int64(0), np.int64(source))]
        while heap:
            so_far, node = heapq.heappop(heap)
            if node == sink:
                break
            if so_far > distance[node]:
                continue
            for arc in arcs[first_arc[node] : first_arc[node + 1]]:
                # Turning back traffic that runs the other way saves its distance.
                step = -length[arc >> 1] if flow[arc] < 0 else length[arc >> 1]
                through = so_far + step + potential[node] - potential[head[arc]]
                if flow[arc] < capacity[arc] and through < distance[head[arc]]:
                    distance[head[arc]], came_by[head[arc]] = through, arc
                    heapq.heappush(heap, (through, np.int64(head[arc])))
        if distance[sink] == far:
            return total, flow, distance < far
        potential += np.minimum(distance, distance[sink])
        path, node, amount = [], np.int64(sink), far
        while node != source:
            arc = came_by[node]
            path.append(arc)
            amount = min(amount, -flow[arc] if flow[arc] < 0 else capacity[arc] - flow[arc])
            node = head[arc ^ 1]
        for arc in path:
            flow[arc] += amount
            flow[arc ^ 1] -= amount
        total += amount
