"""A route's maximum flow as its roads reopen, draw by draw (Torisawa 2014, chapter 5).

Roads only reopen, so flow is only ever added. A search for a path with room grows from both ends.
When either end has nowhere left to go, no flow can be added until a road on its border reopens, so
the clock jumps to that day. Most of the network is never looked at.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, cast

import numpy as np
from numba import njit
from scipy import sparse
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from .. import draws
from ..arrays import Bools, Floats, Ints
from ..parallel import SERIAL, Workers
from ..risk.sampling import sampled
from .closures import Closed
from .failure_modes import CAUSE_NAMES, FailureModes
from .isolation import Isolation
from .network import UNITS_PER_VEHICLE, RoadNetwork
from .snapshots import Criticality

# Heading straight for the far end finds paths soonest, but can find very many thin ones.
_PATHS_BEFORE_BREADTH_FIRST = 200
_FEW_CANDIDATES = 6
# For each of Python's True and False, numba would compile a callee again.
_FAR, _NEAR = cast(bool, np.True_), cast(bool, np.False_)


class FlowGraph(NamedTuple):
    """A contracted network, laid out for searches between the two ends of one route."""

    head: Ints
    capacity: Ints
    first_arc: Ints
    arcs: Ints  # for each end, each node's arcs, with those that lead towards the other end last
    ends: Ints
    normal_flow: int


class _Work(NamedTuple):
    room: Ints  # by arc
    used: Bools  # by link: whether flow has changed its room
    changed: Ints  # those links
    mark: Ints  # by node: the search's number × 2, plus the end that reached it
    came_by: Ints
    frontier: Ints  # for each end
    closed_border: Ints  # for each end, the closed arcs that it has met
    state: Ints  # the search's number, the end that was stuck, its border's size, links changed


def route_through(network: RoadNetwork, source: int, sink: int, normal_flow: int) -> FlowGraph:
    """A route laid out for `recover`.

    Each node's arcs are ordered by the count of links to the far end, which changes the speed of a
    search and not its result. The flow is in the network's units.
    """
    size = (network.nodes,) * 2
    joined = coo_array((np.ones(len(network.head)), (network.tail, network.head)), size).tocsr()
    hops = dijkstra(joined, indices=[sink, source], unweighted=True)
    arcs = np.array([np.lexsort((-away[network.head], network.tail)) for away in hops], np.int32)
    return FlowGraph(
        network.head,
        network.capacity,
        network.first_arc,
        arcs,
        np.array([source, sink]),
        normal_flow,
    )


@njit(nogil=True, cache=True)
def recover(
    route: FlowGraph, first: Ints, shut: Ints, closure_days: Floats, days: Floats, needs: Ints
) -> tuple[Ints, Floats]:
    """For each sample, the flow on each day and the day that each need is met.

    `shut` gives each closure's link in the route's network, or −1.

    Flows and needs are in the network's units, with needs from 1 to the normal flow; times are in
    days. Source: augmenting paths, a standard method; carrying the flow on from day to day is ours.
    """
    samples, work, opens = len(first) - 1, _fresh(route), np.zeros(len(route.head) // 2)
    flow_on, met_on = np.zeros((samples, len(days)), np.int64), np.zeros((samples, len(needs)))
    for sample in range(samples):
        closures = [at for at in range(first[sample], first[sample + 1]) if shut[at] >= 0]
        if not len(closures):
            flow_on[sample] = route.normal_flow
            continue
        for at in closures:
            opens[shut[at]] = max(opens[shut[at]], closure_days[at])
        goal = route.normal_flow
        _augment(
            route, work, opens, goal, np.inf, days, flow_on[sample], needs, met_on[sample], _FAR
        )
        _restore(work, route.capacity)
        for at in closures:
            opens[shut[at]] = 0
    return flow_on, met_on


@njit(nogil=True, cache=True)
def criticality(
    route: FlowGraph, needs: Ints, closed: Bools, freed: Ints
) -> tuple[Floats, Floats, Floats]:
    """In each snapshot, whether each need is unmet, and the links on which that turns.

    The arguments and results are those of a `Criterion`, whose figures are the needs. From one
    maximum flow, a closed link is tried by opening it, and an open one by sending its flow some
    other way. Source: augmenting paths, a standard method.
    """
    work, links = _fresh(route), closed.shape[1]
    failed = np.zeros((len(closed), len(needs)))
    room = route.capacity.copy()
    opens = np.zeros(links)
    critical, together = [0.0 for _ in range(0)], [0.0 for _ in range(0)]
    with_open, on_border, row = np.zeros(links, np.int64), np.full(links, -1), 0
    whole_rows = range(-1, -1)
    for snapshot in range(len(closed)):
        whole, before = not closed[snapshot].any(), len(critical)
        if whole and whole_rows.start >= 0:
            for at in whole_rows:
                critical.append(critical[at] if at % 4 else float(snapshot))
            continue
        for link in range(links):
            opens[link] = closed[snapshot, link]
        flow = _more(route, work, opens, route.normal_flow, _FAR)
        for at in range(len(needs)):
            failed[snapshot, at] = needs[at] > flow
        carrying = work.changed[: work.state[3]].copy()
        _copy(work.room, room, carrying)
        _restore(work, room)

        if flow < needs.max():
            stuck, short = work.state[1], needs.max() - flow
            border = work.closed_border[stuck, : work.state[2]].copy()
            on_border[border >> 1], with_open[border >> 1] = snapshot, flow
            border = border[route.capacity[border ^ stuck] >= needs[needs > flow].min() - flow]
            if len(border) > _FEW_CANDIDATES:
                _flood(route, work, opens, 0.5, 1 - stuck)
                border = border[work.mark[route.head[border]] == 2 * work.state[0] + 1 - stuck]
            for arc in border:
                link = arc >> 1
                opens[link] = 0
                with_open[link] += _more(route, work, opens, short, _FAR)
                opens[link] = 1
                _restore(work, room)
                _turns(needs, flow, with_open[link], snapshot, link, critical)
        while row < len(freed) and freed[row, 0] == snapshot:
            start = row
            while (
                row < len(freed) and freed[row, 0] == snapshot and freed[row, 1] == freed[start, 1]
            ):
                row += 1
            if row - start == 1 or flow >= needs.max():
                continue
            opened = freed[start:row, 2]
            alone = with_open[opened[on_border[opened] == snapshot]]
            if len(alone):
                opens[opened] = 0
                with_all = flow + _more(route, work, opens, needs.max() - flow, _FAR)
                opens[opened] = 1
                _restore(work, room)
                for need in np.flatnonzero(needs > flow):
                    beyond = int(with_all >= needs[need]) - (alone >= needs[need]).sum()
                    together.extend(
                        [float(snapshot), float(need), float(freed[start, 1]), beyond * 1.0]
                    )

        if flow >= needs.min():
            spare, ends = flow - needs[needs <= flow].max(), np.empty(2, np.int64)
            around = FlowGraph(route.head, route.capacity, route.first_arc, route.arcs, ends, 0)
            for link in carrying:
                arc = 2 * link + (room[2 * link] > route.capacity[2 * link])
                own = route.capacity[arc] - room[arc]
                if own > spare:
                    ends[0], ends[1], opens[link] = route.head[arc ^ 1], route.head[arc], 1
                    without = flow - own + _more(around, work, opens, own - spare, _NEAR)
                    opens[link] = 0
                    _restore(work, room)
                    _turns(needs, without, flow, snapshot, link, critical)
        _copy(route.capacity, room, carrying)
        _copy(route.capacity, work.room, carrying)
        if whole:
            whole_rows = range(before, len(critical))
    return failed, np.array(critical).reshape(-1, 4), np.array(together).reshape(-1, 4)


@njit(nogil=True, cache=True)
def _turns(needs: Ints, less: int, more: int, snapshot: int, link: int, rows: list[float]) -> None:
    for need in range(len(needs)):
        if less < needs[need] <= more:
            rows.extend([float(snapshot), float(need), float(link), 1.0])


@njit(nogil=True, cache=True)
def _fresh(route: FlowGraph) -> _Work:
    nodes, arcs = len(route.first_arc) - 1, len(route.head)
    return _Work(
        route.capacity.copy(),
        np.zeros(arcs // 2, np.bool_),
        np.empty(arcs // 2, np.int64),
        np.zeros(nodes, np.int64),
        np.empty(nodes, np.int32),
        np.empty((2, nodes), np.int32),
        np.empty((2, arcs), np.int32),
        np.zeros(4, np.int64),
    )


@njit(nogil=True, cache=True)
def _copy(room: Ints, to: Ints, links: Ints) -> None:
    """Apart, since numba drops a store to a tuple's array from a function with a comprehension."""
    for link in links:
        to[2 * link], to[2 * link + 1] = room[2 * link], room[2 * link + 1]


@njit(nogil=True, cache=True)
def _restore(work: _Work, room: Ints) -> None:
    _copy(room, work.room, work.changed[: work.state[3]])
    for at in range(work.state[3]):
        work.used[work.changed[at]] = False
    work.state[3] = 0


@njit(nogil=True, cache=True)
def _more(route: FlowGraph, work: _Work, closed: Floats, goal: int, far: bool) -> int:
    """The flow that can be added, up to about `goal`, on the links that are 0 in `closed`."""
    no_days, no_flows = closed[:0], work.state[:0]
    return _augment(route, work, closed, goal, 0.5, no_days, no_flows, no_flows, no_days, far)


@njit(nogil=True, cache=True)
def _augment(
    route: FlowGraph,
    work: _Work,
    opens: Floats,
    goal: int,
    until: float,
    days: Floats,
    flow_on: Ints,
    needs: Ints,
    met: Floats,
    far: bool,
) -> int:
    """Add flow, up to `goal`, on the roads that open before `until`."""
    head, room, used, changed, state = route.head, work.room, work.used, work.changed, work.state
    flow, day, paths = 0, 0.0, 0
    while flow < goal:
        direct = far and paths < _PATHS_BEFORE_BREADTH_FIRST
        meeting, day = _search(route, work, opens, day, until, direct)
        if meeting < 0:
            break
        amount = room[meeting]
        for sending in (False, True):
            for end in range(2):
                node = head[meeting ^ 1 ^ end]
                while node != route.ends[end]:
                    arc = work.came_by[node] ^ end
                    node = head[work.came_by[node] ^ 1]
                    if sending:
                        _send(room, used, changed, state, arc, amount)
                    else:
                        amount = min(amount, room[arc])
        _send(room, used, changed, state, meeting, amount)
        for at in range(len(needs)):
            if flow < needs[at] <= flow + amount:
                met[at] = day
        flow, paths = flow + amount, paths + 1
        for at in range(len(days)):
            if days[at] >= day:
                flow_on[at] = flow
    return flow


@njit(nogil=True, cache=True, inline="always")
def _send(room: Ints, used: Bools, changed: Ints, state: Ints, arc: int, amount: int) -> None:
    room[arc] -= amount
    room[arc ^ 1] += amount
    if not used[arc >> 1]:
        used[arc >> 1], changed[state[3]] = True, arc >> 1
        state[3] += 1


@njit(nogil=True, cache=True)
def _search(
    route: FlowGraph, work: _Work, opens: Floats, day: float, until: float, direct: bool
) -> tuple[int, float]:
    """The arc, from the source's side, where the two ends first meet, and on what day; or -1."""
    head, first_arc, arcs = route.head, route.first_arc, route.arcs
    room, _, _, mark, came_by, frontier, border, state = work
    state[0] += 1
    oldest, newest, borders = np.zeros(2, np.int64), np.ones(2, np.int64), np.zeros(2, np.int64)
    for end in range(2):
        frontier[end, 0], mark[route.ends[end]] = route.ends[end], 2 * state[0] + end
    end = 1
    while True:
        end = 1 - end
        ours = 2 * state[0] + end
        if oldest[end] < newest[end]:
            if direct:
                newest[end] -= 1
                node = frontier[end, newest[end]]
            else:
                node = frontier[end, oldest[end]]
                oldest[end] += 1
            tried, start, stop = arcs, first_arc[node], first_arc[node + 1]
        else:
            kept, soonest = 0, np.inf
            for at in range(borders[end]):
                arc = border[end, at]
                if mark[head[arc]] != ours:
                    border[end, kept], kept = arc, kept + 1
                    soonest = min(soonest, opens[arc >> 1])
            if soonest >= until:
                state[1], state[2] = end, kept
                return -1, day
            # Try the border again; what is still closed is put back in it.
            day, borders[end] = max(day, soonest), 0
            tried, start, stop = border, 0, kept
        for at in range(start, stop):
            arc = tried[end, at]
            node = head[arc]
            if mark[node] == ours or room[arc ^ end] == 0:
                continue
            if opens[arc >> 1] > day:
                border[end, borders[end]] = arc
                borders[end] += 1
            elif mark[node] == ours ^ 1:
                return arc ^ end, day
            else:
                mark[node], came_by[node], frontier[end, newest[end]] = ours, arc, node
                newest[end] += 1


@njit(nogil=True, cache=True)
def _flood(route: FlowGraph, work: _Work, opens: Floats, until: float, end: int) -> None:
    """Mark all that one end can reach by roads open before `until`."""
    head, first_arc, arcs = route.head, route.first_arc, route.arcs
    room, _, _, mark, _, frontier, _, state = work
    state[0] += 1
    ours, count = 2 * state[0] + end, 1
    frontier[end, 0], mark[route.ends[end]] = route.ends[end], ours
    while count:
        count -= 1
        node = frontier[end, count]
        for at in range(first_arc[node], first_arc[node + 1]):
            arc = arcs[end, at]
            if mark[head[arc]] != ours and room[arc ^ end] > 0 and opens[arc >> 1] < until:
                mark[head[arc]], frontier[end, count] = ours, head[arc]
                count += 1


_COST_OF_A_MODE = 16  # of closing, with its share of the search, in draws of one place's shaking
_TAG = 0xFFF  # the last bits of a day, which carry a closure's cause through the searches


class Sampler(Protocol):
    def __len__(self) -> int: ...

    @property
    def modes(self) -> FailureModes: ...

    def draw(self, event: Ints, number: Ints) -> Closed:
        """Return the closures of these draws, each with the day on which it ends."""


class Recovery(NamedTuple):
    flow_veh_day: Floats  # by draw and day
    day_met: Floats  # by draw and limit: the first day with flow loss at or below it
    cause: Ints  # the same: that of the closure which ends then, if causes were asked for


class Realizations(NamedTuple):
    routes: list[Recovery]
    reached: sparse.csr_array  # by draw and place, the day
    cause: Ints  # by entry of `reached`, as for a route


@dataclass(frozen=True)
class Passage:
    """A route, with the flow that each limit of loss needs."""

    route: FlowGraph
    needs: Ints

    @classmethod
    def of(
        cls, core: RoadNetwork, source: int, sink: int, normal_flow: int, flow_loss_limits: Floats
    ) -> "Passage":
        """Make a passage for limits from 0 to 1, and a normal flow in the network's units.

        need = (1 − limit) × normal flow, and more than 0

        Source: Torisawa (2014), equation 5-1, turned about.
        """
        # The allowance keeps rounding from deciding a tie.
        needs = np.ceil((1 - flow_loss_limits) * normal_flow - 1e-4).astype(np.int64).clip(min=1)
        return cls(route_through(core, source, sink, normal_flow), needs)

    @cached_property
    def weight(self) -> Floats:
        """The identity, since each limit is a figure of its own."""
        return np.eye(len(self.needs))

    @cached_property
    def decisive(self) -> sparse.csr_array:
        """By limit and chain, 1 if the limit can't be met without it."""
        shape = len(self.needs), len(self.route.head) // 2
        rows = self.measure(np.zeros((1, shape[1]), bool), np.zeros((0, 3), int)).critical
        return sparse.csr_array((rows[:, 3], tuple(rows[:, 1:3].T.astype(int))), shape)

    def measure(self, closed: Bools, freed: Ints) -> Criticality:
        """Find which limits are unmet in each snapshot, and the chains that decide it."""
        return Criticality(*criticality(self.route, self.needs, closed, freed))


@dataclass(frozen=True)
class Recoverer:
    """Routes and places on a contracted network, ready to meet the closures of any draws."""

    sampler: Sampler
    chain: Ints  # by link
    passages: Sequence[Passage]
    days: Floats  # on which flow is wanted
    isolation: Isolation | None = None
    with_causes: bool = False

    def drawn(self, event: Ints, number: Ints, workers: Workers = SERIAL) -> Realizations:
        """For each route, the flow by day and the day that each limit is met; and so for places.

        day met = the first t with 1 − F(t) / F₀ ≤ limit, and F(t) > 0

        F is the maximum flow on the roads then open, returned in vehicles a day, and F₀ the normal
        one. All share each draw's closures. Source: Torisawa (2014), equation 5-1; the exact day is
        ours.
        """
        cost = _COST_OF_A_MODE * (1 + len(self.sampler))
        reached, *of_routes = sampled(self._chunk, event, number, cost, workers)
        reached, dense = reached.tocsr(), [values.toarray("C") for values in of_routes]
        reached.data, cause = self._untagged(reached.data)
        flows, met = dense[::2], map(self._untagged, dense[1::2])
        routes = [Recovery(flow, *own) for flow, own in zip(flows, met, strict=True)]
        return Realizations(routes, reached, cause)

    def _chunk(self, event: Ints, number: Ints) -> list[Floats | sparse.sparray]:
        closed, days = self.sampler.draw(event, number), self.days
        if self.with_causes:
            closed = closed._replace(days=self._tagged(closed, number))
            days = (days.view(np.int64) | _TAG).view(float)
        closures = closed.first, self.chain[closed.link], closed.days
        found = [self.isolation.days(closed) if self.isolation else np.zeros((len(event), 0))]
        for passage in self.passages:
            flow, met = recover(passage.route, *closures, days, passage.needs)
            found += [flow / UNITS_PER_VEHICLE, met]
        return found

    def _tagged(self, closed: Closed, number: Ints) -> Floats:
        """Return the days with their last bits replaced: a lot that breaks ties, and the cause.

        Every day that the searches give is some closure's own, and so names its cause. Matching
        the days afterwards would not do, since closures far apart may have one fixed time.
        """
        modes, counter = self.sampler.modes, np.repeat(number, np.diff(closed.first))
        lot = (draws.bits(~modes.key[closed.mode], counter) & np.uint64(_TAG)).astype(np.int64)
        tag = lot - lot % len(CAUSE_NAMES) + modes.cause[closed.mode]
        nudged = closed.days.view(np.int64) + 16  # so that exp(ln 70) is cut to 70, and no less
        return (nudged & ~_TAG | tag).view(float)

    def _untagged(self, days: Floats) -> tuple[Floats, Ints]:
        tag = days.view(np.int64) & (_TAG * self.with_causes)
        return (days.view(np.int64) - tag).view(float), tag % len(CAUSE_NAMES)
