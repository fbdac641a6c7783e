"""The compiled recovery against networkx, solving each day afresh."""

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, stats

from quakeline.models import draws
from quakeline.models.parallel import Workers
from quakeline.models.roads import torisawa_2014 as torisawa
from quakeline.models.roads.closures import Closures
from quakeline.models.roads.network import RoadNetwork, normal_flow
from quakeline.models.roads.recovery import Passage, Recoverer

DAYS, LIMITS = np.array([0.0, 1, 3, 7, 30, 1e9]), np.array([0.0, 0.3, 0.7, 1.0])


class Roads:
    """Random roads, with chains, dead ends, loops, one-way and parallel links."""

    def __init__(self, seed, nodes=14, links=30):
        random = np.random.default_rng(seed)
        self.ends = np.hstack(
            [
                [np.arange(nodes - 1), np.arange(1, nodes)],
                random.integers(0, nodes, (2, links - nodes + 1)),
            ]
        )
        self.capacity = random.integers(1, 9, links) * 1000.0
        self.oneway, self.length = (
            random.random(links) < 0.25,
            random.integers(1, 20, links).astype(float),
        )
        self.network = RoadNetwork.of_links(*self.ends, self.capacity, self.oneway)
        link = np.sort(random.integers(0, links, 2 * links))
        self.closures = closures(
            link, random.uniform(0.05, 0.7, len(link)), random.choice([0, 0.6], len(link)), seed
        )
        self.routes = [
            (s, t, normal_flow(self.network, self.length, s, t).total)
            for s, t in ((0, nodes - 1), (2, nodes - 4))
        ]

    def flow(self, route, is_open):
        graph = nx.DiGraph()
        graph.add_nodes_from(route[:2])
        for (a, b), capacity, oneway in zip(
            self.ends.T[is_open], self.capacity[is_open], self.oneway[is_open], strict=True
        ):
            for arc in [(a, b)] if oneway else [(a, b), (b, a)]:
                graph.add_edge(
                    *arc, capacity=capacity + graph.get_edge_data(*arc, {"capacity": 0})["capacity"]
                )
        return nx.maximum_flow_value(graph, *route[:2])

    def opens(self, samples):
        first, link, days, _ = self.closures.draw(None, np.arange(samples))
        opens = np.zeros((samples, len(self.capacity)))
        np.maximum.at(opens, (np.repeat(np.arange(samples), np.diff(first)), link), days)
        return opens

    def days_met(self, route, opens):
        times = np.unique(np.append(opens, 0))
        flows = np.array([self.flow(route, opens <= time) for time in times])
        return np.array(
            [
                times[np.argmax((flows > 0) & (1 - flows / flows[-1] <= limit + 1e-12))]
                for limit in LIMITS
            ]
        )

    def run(self, samples, **options):
        return recovery(self.network, self.routes, self.closures, samples, **options)


def recovery(network, routes, closures, samples, **options):
    core, chain = network.contracted(np.array([route[:2] for route in routes]).ravel())
    passages = [Passage.of(core, *route, LIMITS) for route in routes]
    every = np.zeros(samples, int), np.arange(samples)
    return Recoverer(closures, chain, passages, DAYS).drawn(*every, **options).routes


def closures(link, units, probability, seed=0):
    each = np.ones(len(link))
    keys = draws.keys(seed, "test", map(str, range(len(link))))
    return Closures.fixed(
        np.asarray(link), units * each, probability * each, 1.5 * each, 1.2 * each, keys
    )


@pytest.mark.parametrize("seed", range(25))
def test_flow_equals_networkxs_on_every_day(seed):
    roads = Roads(seed, links=16 + 2 * seed)
    for route, result in zip(roads.routes, roads.run(4), strict=True):
        for sample, opens in enumerate(roads.opens(4)):
            assert result.flow_veh_day[sample].tolist() == [
                roads.flow(route, opens <= day) for day in DAYS
            ]
            np.testing.assert_array_equal(result.day_met[sample], roads.days_met(route, opens))


@pytest.mark.parametrize(
    ("seed", "nodes", "links"), [(0, 14, 17), (1, 14, 20), (2, 12, 24), (3, 7, 40), (4, 7, 45)]
)
def test_a_link_is_critical_just_where_opening_or_closing_it_decides_a_limit(seed, nodes, links):
    roads, random = Roads(seed, nodes, links), np.random.default_rng(seed)
    route = roads.routes[0]
    passage = Passage.of(roads.network, *route, LIMITS)

    def harm(closed):
        return (1000 * roads.flow(route, ~closed) < passage.needs).astype(int)

    closed = (
        random.random((9, links)) < np.array([0, 0.1, 0, 0.2, 0.2, 0.3, 0.4, 0.5, 0.6])[:, None]
    )
    group = np.arange(links) % 2
    freed = np.array(sorted((at, group[link], link) for at, link in np.argwhere(closed)))
    found = passage.measure(closed, freed)
    turns, beyond = np.zeros((9, 4, links)), np.zeros((9, 4, 2))
    for table, rows in ((turns, found.critical), (beyond, found.together)):
        np.add.at(table, tuple(rows[:, :3].T.astype(int)), rows[:, 3])
    assert turns.any()
    for at, state in enumerate(closed):
        assert found.failed[at].tolist() == harm(state).tolist()
        for link, one in enumerate(np.eye(links, dtype=bool)):
            assert turns[at, :, link].tolist() == (harm(state | one) - harm(state & ~one)).tolist()
        for each in range(2):
            opened = state & (group == each)
            gain = turns[at][:, opened].sum(axis=1) + beyond[at, :, each]
            assert gain.tolist() == (harm(state) - harm(state & ~opened)).tolist()


@pytest.mark.parametrize("seed", range(10))
def test_normal_flow_is_the_shortest_maximum_flow_and_fills_its_cut(seed):
    roads, graph = Roads(seed), nx.MultiDiGraph()
    normal = normal_flow(roads.network, roads.length, 0, 13)
    for (a, b), capacity, oneway, length in zip(
        roads.ends.T.tolist(), roads.capacity, roads.oneway, roads.length, strict=True
    ):
        graph.add_edges_from(
            [(a, b)] if oneway else [(a, b), (b, a)], capacity=int(capacity), weight=int(length)
        )
    total = int(roads.flow((0, 13), roads.capacity > 0))
    nx.set_node_attributes(graph, {0: -total, 13: total}, "demand")
    assert normal.total == 1000 * total == 1000 * roads.capacity[normal.cut].sum()
    assert np.abs(normal.by_link) @ roads.length == 1000 * nx.min_cost_flow_cost(graph)
    assert roads.flow((0, 13), ~np.isin(np.arange(30), normal.cut)) == 0


def test_very_many_thin_paths():
    count = 300
    middle = np.arange(2, count + 2)
    network = RoadNetwork.of_links(
        np.append(0 * middle, middle),
        np.append(middle, 0 * middle + 1),
        np.ones(2 * count),
        np.zeros(2 * count, bool),
    )
    shut = closures(np.arange(count), 0.5, 0.0)
    [result] = recovery(network, [(0, 1, 1000 * count)], shut, samples=2)
    first, _, days, _ = shut.draw(None, np.arange(1))
    assert result.flow_veh_day[0].tolist() == [
        count - (days[: first[1]] > day).sum() for day in DAYS
    ]


def test_workers_change_nothing():
    roads = Roads(0)
    for one, other in zip(roads.run(5000), roads.run(5000, workers=Workers(3)), strict=True):
        np.testing.assert_equal(one, other)


def test_a_links_time_closed_follows_its_closed_form():
    both = closures([0, 0], np.array([0.8, 2.5]), np.array([0, 0.3]))

    def closed(day):
        outlasts = stats.lognorm(1.2, scale=np.exp(1.5)).sf(day)
        return 1 - np.exp(-0.8 * outlasts) * (1 - 0.3 * outlasts) ** 2.5

    chance, days, _ = both.risk(both.modes.link, 2, 365)
    assert chance == pytest.approx([closed(0), 0])
    assert days == pytest.approx([integrate.quad(closed, 0, np.inf)[0], 0], rel=1e-5)
    network = RoadNetwork.of_links(np.array([0]), np.array([1]), np.ones(1), np.zeros(1, bool))
    [result] = recovery(network, [(0, 1, 1000)], both, samples=40_000)
    np.testing.assert_allclose(1 - result.flow_veh_day.mean(axis=0), closed(DAYS), atol=0.008)


def test_the_built_in_rates_and_bands():
    for road_class, rates in (
        ("national", [0.00994, 0.02434]),
        ("prefectural", [0.01612, 0.05504]),
    ):
        ours = torisawa.closures_per_km(np.array([5.5, 6.0]), *torisawa.SHAKING[road_class][:2])
        np.testing.assert_allclose(ours, rates, atol=6e-6)
    assert torisawa.band("shaking", np.array([3, 4.5, 5.0, 5.4, 5.5, 7])).tolist() == [
        0,
        1,
        2,
        2,
        3,
        3,
    ]
    assert torisawa.band("tsunami", np.array([1, 1.1, 4, 8, 8.1])).tolist() == [0, 1, 2, 3, 4]
    assert torisawa.lanes_from_width(np.array([2.9, 3, 5.5, 13])).tolist() == [1, 2, 3, 4]
