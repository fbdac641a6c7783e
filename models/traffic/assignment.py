"""Assign trips to links: travel times, quickest paths, increments and user equilibrium."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit
from scipy.optimize import brentq

from ..arrays import Bools, Floats, Ints


def signal_delay_s(cycle_s: Floats, green_share: Floats, saturation: Floats) -> Floats:
    """The mean wait at a signal, for uniform arrivals.

    C (1 − g)² / (2 (1 − g min(x, 1)))

    In seconds, like the cycle C, for a green share g below 1. It leaves out the queue that grows
    above a saturation x of 1. Source: the standard uniform delay; an assumption, not confirmed in a
    source.
    """
    return cycle_s * (1 - green_share) ** 2 / (2 * (1 - green_share * np.minimum(saturation, 1)))


@dataclass(frozen=True)
class LinkCosts:
    """A link follows the Bureau of Public Roads' curve, or a flow-speed curve, or neither.

    The one that it doesn't follow is neutral: `b` is 0, or both speed ratios are 1.
    """

    free_flow_min: Floats
    capacity_veh_h: Floats
    background_veh_h: Floats  # traffic that is there whatever is assigned
    b: Floats
    power: Floats
    capacity_speed_ratio: Floats  # over the free speed
    jam_speed_ratio: Floats
    signals: Floats
    cycle_s: Floats
    green_share: Floats
    free_until: float = 0.0  # saturations at which speed starts to fall, and stops
    jam_at: float = 1.5

    def minutes(self, assigned_veh_h: Floats) -> Floats:
        """Each link's travel time, in minutes.

        t = t₀ (1 + b x^power) / v(x) + signals × `signal_delay_s` / 60

        x is assigned and background flow over capacity, all in vehicles an hour and 0 or more. The
        speed ratio v is 1 to `free_until`, then linear to its value at capacity, and again to the
        jam's at `jam_at`. Source: the Bureau of Public Roads' curve, a standard one, and Sano,
        table 3.5, for v.
        """
        saturation = (assigned_veh_h + self.background_veh_h) / self.capacity_veh_h
        filling = ((saturation - self.free_until) / (1 - self.free_until)).clip(0, 1)
        jamming = ((saturation - 1) / (self.jam_at - 1)).clip(0, 1)
        speed = 1 + (self.capacity_speed_ratio - 1) * filling
        speed += (self.jam_speed_ratio - self.capacity_speed_ratio) * jamming
        running = self.free_flow_min * (1 + self.b * saturation**self.power) / speed
        waiting_s = self.signals * signal_delay_s(self.cycle_s, self.green_share, saturation)
        return running + waiting_s / 60


@dataclass(frozen=True)
class Trips:
    """A network's open links, and the demand on it in order of origin."""

    tail: Ints
    head: Ints
    is_open: Bools
    through: Bools  # by node: whether a path may pass it, as it may not a zone's centre
    origin: Ints
    destination: Ints
    veh_h: Floats
    followed: tuple[Bools, ...] = ()  # sets of pairs whose own flows are wanted too

    @cached_property
    def _leaving(self) -> tuple[Ints, Ints]:
        links = np.flatnonzero(self.is_open)
        links = links[np.argsort(self.tail[links], kind="stable")]
        return np.searchsorted(self.tail[links], np.arange(len(self.through) + 1)), links

    def all_or_nothing(self, minutes: Floats) -> tuple[Floats, Floats]:
        """Flow by link and minutes by pair, with every trip on its quickest path.

        Flow, in vehicles an hour, has a row for all trips, then one for each set followed. Minutes
        are infinite where there is no path. LinkCosts' times must be 0 or more. Source: Dijkstra's
        search, a standard method.
        """
        network = *self._leaving, self.tail, self.head, self.through
        loads = [
            _load(network, minutes, self.origin, self.destination, veh_h)
            for veh_h in (self.veh_h, *(self.veh_h * chosen for chosen in self.followed))
        ]
        return np.array([flow for flow, _ in loads]), loads[0][1]


@njit(nogil=True, cache=True)
def _load(
    network: tuple[Ints, Ints, Ints, Ints, Bools],
    minutes: Floats,
    origin: Ints,
    destination: Ints,
    veh_h: Floats,
) -> tuple[Floats, Floats]:
    first, leaving, tail, head, through = network
    nodes = len(through)
    flow, pair_minutes = np.zeros(len(minutes)), np.empty(len(origin))
    best, bound = np.empty(nodes), np.empty(nodes)
    entered_by, settled = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    pair = 0
    while pair < len(origin):
        source, count = origin[pair], 0
        best[:], bound[:] = np.inf, 0.0
        best[source] = 0.0
        waiting = [(0.0, source)]
        while waiting:
            reached, node = heapq.heappop(waiting)
            if reached > best[node]:
                continue
            settled[count], count = node, count + 1
            if node == source or through[node]:
                for link in leaving[first[node] : first[node + 1]]:
                    if reached + minutes[link] < best[head[link]]:
                        best[head[link]], entered_by[head[link]] = reached + minutes[link], link
                        heapq.heappush(waiting, (best[head[link]], head[link]))
        while pair < len(origin) and origin[pair] == source:
            pair_minutes[pair] = best[destination[pair]]
            bound[destination[pair]] += veh_h[pair]
            pair += 1
        for node in settled[1:count][::-1]:  # farthest first, each hands its trips back a link
            flow[entered_by[node]] += bound[node]
            bound[tail[entered_by[node]]] += bound[node]
    return flow, pair_minutes


@dataclass(frozen=True)
class Assignment:
    veh_h: Floats  # by link, without its background
    followed_veh_h: Floats  # by set of pairs followed, and link
    minutes: Floats
    pair_minutes: Floats
    gap: float  # the share of all time that would be saved if each trip took its quickest path
    iterations: int


def in_increments(links: LinkCosts, trips: Trips, increments: int = 10) -> Assignment:
    """Load the demand in equal parts, each on the paths that are quickest after the last.

    x ← x + all-or-nothing(t(x)) / n, n times

    Flows are in vehicles an hour and times in minutes. No part is ever moved, so it only nears
    equilibrium; `gap` says how near. Source: Sano, who uses ten increments.
    """
    flow = np.zeros((1 + len(trips.followed), len(trips.tail)))
    for _ in range(increments):
        flow += trips.all_or_nothing(links.minutes(flow[0]))[0] / increments
    return _judged(links, trips, flow, increments)[0]


def equilibrium(links: LinkCosts, trips: Trips, gap: float, most_iterations: int) -> Assignment:
    """User equilibrium, in which no trip has a quicker path, by biconjugate Frank-Wolfe.

    minimise Σ ∫ t(x) dx, until 1 − (time on the quickest paths) / (time spent) ≤ gap

    Flows are in vehicles an hour and times in minutes, which must not fall as flow grows. After
    `most_iterations` it returns what it has. Source: Mitradjieva and Lindberg (2013).
    """
    flow = trips.all_or_nothing(links.minutes(np.zeros(len(trips.tail))))[0]
    aims: list[Floats] = []
    moves: list[Floats] = []
    for iteration in range(1, most_iterations + 1):
        state, quickest = _judged(links, trips, flow, iteration)
        if state.gap <= gap:
            break
        nudge = 1e-6 * links.capacity_veh_h
        slope = (links.minutes(flow[0] + nudge) - state.minutes) / nudge
        aim = _conjugate(flow, quickest, aims, moves, slope)
        if state.minutes @ (aim - flow)[0] >= 1e-3 * (state.minutes @ (quickest - flow)[0]):
            aim, aims, moves = quickest, [], []  # it hardly leads downhill, so start afresh
        step = _step(links, flow[0], (aim - flow)[0])
        aims, moves = ([aim, *aims[:1]], [(aim - flow)[0], *moves[:1]]) if step < 1 else ([], [])
        flow = (1 - step) * flow + step * aim
    return state


def _judged(
    links: LinkCosts, trips: Trips, flow: Floats, iteration: int
) -> tuple[Assignment, Floats]:
    minutes = links.minutes(flow[0])
    quickest, pair_minutes = trips.all_or_nothing(minutes)
    total = minutes @ flow[0]
    gap = max(float(1 - minutes @ quickest[0] / total), 0.0) if total else 0.0
    return Assignment(flow[0], flow[1:], minutes, pair_minutes, gap, iteration), quickest


def _conjugate(
    flow: Floats, quickest: Floats, aims: list[Floats], moves: list[Floats], slope: Floats
) -> Floats:
    """The mix of this loading and the last aims that doesn't undo the last moves."""
    for count in range(len(aims), 0, -1):
        bent, earlier = np.array(moves[:count]) * slope, np.array(aims[:count])
        weights = np.linalg.lstsq(bent @ (earlier - flow)[:, 0].T, bent @ (flow - quickest)[0])[0]
        if (weights >= 0).all():
            return (quickest + np.tensordot(weights, earlier, 1)) / (1 + weights.sum())
    return quickest


def _step(links: LinkCosts, flow: Floats, move: Floats) -> float:
    def incline(step: float) -> float:
        return float(links.minutes((flow + step * move).clip(min=0)) @ move)

    if incline(0) >= 0:
        return 0.0
    return 1.0 if incline(1) <= 0 else float(brentq(incline, 0, 1, xtol=1e-14, rtol=1e-6))
