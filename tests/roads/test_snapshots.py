"""Isolation, savings, crews and works, against networkx and against every state enumerated."""

from dataclasses import replace
from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy import sparse, stats

from quakeline.models import draws
from quakeline.models.hazard import levels
from quakeline.models.risk.earthquakes import one_earthquake
from quakeline.models.risk.estimates import Estimate, tied_ranks
from quakeline.models.roads.closures import Closures
from quakeline.models.roads.crews import Crewed
from quakeline.models.roads.isolation import Isolation
from quakeline.models.roads.network import RoadNetwork
from quakeline.models.roads.programme import DaysSaved
from quakeline.models.roads.snapshots import Snapshots

DAYS = np.exp(np.arange(-9, 22, 0.1))


def closures(link, units, probability=0.0, log_mean=1.5, log_sd=1.5):
    each = np.ones(len(link))
    keys = draws.keys(1, "test", map(str, range(len(link))))
    values = (each * value for value in (units, probability, log_mean, log_sd))
    return Closures.fixed(np.asarray(link), *values, keys)


class Villages:
    """Random roads with loops and dead ends. Nodes 0 and 1 are hubs."""

    def __init__(self, seed, nodes=12, links=15):
        self.random = random = np.random.default_rng(seed)
        tree = [np.arange(1, nodes), [random.integers(node) for node in range(1, nodes)]]
        self.ends = np.hstack([tree, random.integers(0, nodes, (2, links - nodes + 1))])
        self.places = random.integers(0, nodes, nodes)
        self.people = random.integers(0, 90, nodes).astype(float)
        self.network = RoadNetwork.of_links(*self.ends, np.ones(links), random.random(links) < 0.3)
        self.units = random.uniform(0.05, 0.9, links)
        core, self.chain = self.network.contracted(np.append(self.places, [0, 1]))
        self.criterion = Isolation.of(core, self.chain, self.places, self.people, np.arange(2))

    def cut_off(self, closed):
        graph = nx.MultiGraph([(0, 1), *self.ends.T[~closed].tolist()])
        return ~np.isin(self.places, list(nx.node_connected_component(graph, 0)))

    def harm(self, closed):
        return self.cut_off(closed) @ self.people

    def exact(self):
        """Person-days, as a function of the links' mean numbers of closures."""
        states = np.array(list(product([False, True], repeat=len(self.units))))
        harm, outlasts = (
            [self.harm(s) for s in states],
            stats.lognorm(1.5, scale=np.e**1.5).sf(DAYS),
        )

        def days(units):
            chance = -np.expm1(-outlasts[:, None] * units)[:, None]
            return 0.1 * DAYS @ np.where(states, chance, 1 - chance).prod(axis=2) @ harm

        return days

    def snapshots(self, ways, seed=1):
        return Snapshots(ways, self.chain, [self.criterion], one_earthquake(), np.ones(1), seed)


@pytest.mark.parametrize("seed", range(12))
def test_a_place_is_reached_on_the_first_day_that_a_path_is_open(seed):
    world = Villages(seed, 25, 25 + seed)
    closed = closures(np.arange(len(world.units)), world.units).draw(None, np.arange(5))
    for draw, found in enumerate(world.criterion.days(closed).toarray()):
        opens, own = np.zeros(len(world.units)), slice(*closed.first[draw : draw + 2])
        opens[closed.link[own]] = closed.days[own]
        days = np.unique(np.append(opens, 0))
        first = np.array([world.cut_off(opens > day) for day in days]).argmin(axis=0)
        assert found.tolist() == days[first].tolist()


@pytest.mark.parametrize("seed", range(8))
def test_the_people_who_turn_on_each_link_and_on_each_group(seed):
    world, links = Villages(seed, 16, 18 + seed), 18 + seed
    criterion = Isolation.of(
        world.network, np.arange(links), world.places, world.people, np.arange(2)
    )
    closed = world.random.random((6, links)) < np.array([0.3, 0, 0, 0.15, 0.5, 0.8])[:, None]
    group = np.arange(links) % 2
    freed = np.array(sorted((at, group[link], link) for at, link in np.argwhere(closed)))
    found, turns, beyond = (
        criterion.measure(closed, freed),
        np.zeros((6, 1, links)),
        np.zeros((6, 1, 2)),
    )
    for table, rows in ((turns, found.critical), (beyond, found.together)):
        np.add.at(table, tuple(rows[:, :3].T.astype(int)), rows[:, 3])
    for at, state in enumerate(closed):
        assert found.failed[at].tolist() == world.cut_off(state).tolist()
        each = [world.harm(state | one) - world.harm(state & ~one) for one in np.eye(links) > 0]
        assert turns[at, 0].tolist() == each
        for one in range(2):
            opened = state & (group == one)
            gain = turns[at, 0, opened].sum() + beyond[at, 0, one]
            assert gain == world.harm(state) - world.harm(state & ~opened)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_days_and_savings_match_enumeration_and_their_errors_are_honest(seed):
    world = Villages(seed, 8, 10)
    days, used = world.exact(), np.flatnonzero(world.chain >= 0)
    groups = np.vstack([np.eye(10), np.arange(10) % 2, np.ones(10)])[[*used, 10, 11]]
    expected = [days(world.units) - days(world.units * (1 - group)) for group in groups]
    expected, scores = np.append(expected, days(world.units)), []
    for run in range(30):
        snapshots = world.snapshots(closures(used, world.units[used]), run)
        [tally] = snapshots.tallies(range(1500), sparse.coo_array(groups[:, used]))
        saved, harm = tally.mean(tally.saved[0])[0], tally.mean(tally.loss[0])[0]
        value = np.append(saved.value, harm.value)
        error = np.append(saved.standard_error, harm.standard_error)
        scores.append(((value - expected) / error.clip(min=1e-9))[expected > 1e-6])
    assert np.abs(np.mean(scores, axis=0)).max() < 0.75
    assert 0.8 < np.std(scores) < 1.25


def offered(world, factors, random):
    """Each option multiplies a link's closures."""
    used = np.flatnonzero(world.chain >= 0)
    asset, option = (of.ravel() for of in np.indices((len(used), len(factors))))
    ways = closures(used[asset], world.units[used[asset]] * np.array(factors)[option])
    cost = random.integers(2, 9, (len(used), 1)) * np.arange(len(factors), dtype=float)
    under = option[:, None] == np.arange(len(factors))
    return used, DaysSaved(world.snapshots(ways), asset, under, cost, range(1500))


def test_a_programmes_saving_is_evaluated_whole_even_where_a_work_does_harm():
    world, factors = Villages(1, 8, 10), np.array([1, 0.2, 1.5])
    (used, works), days = offered(world, factors, world.random), world.exact()
    chosen, units = np.arange(len(used)) % 3, world.units.copy()
    units[used] *= factors[chosen]
    [(shares, saved)] = replace(works, numbers=range(20_000)).savings(0 * chosen, chosen)
    assert saved.value == pytest.approx(
        days(world.units) - days(units), abs=4 * saved.standard_error
    )
    assert shares.sum() == pytest.approx(saved.value)
    assert (shares[chosen == 2] <= 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_the_search_comes_near_the_best_programme(seed):
    world = Villages(seed, 8, 9)
    (used, works), days = offered(world, [1, 0.1], world.random), world.exact()

    def saved(chosen):
        units = world.units.copy()
        units[used] *= np.where(chosen, 0.1, 1)
        return days(world.units) - days(units)

    every = np.array(list(product([0, 1], repeat=len(used))))
    budgets, cost = np.array([6.0, 12, 20]), every @ works.cost[:, 1]
    savings = np.array(
        [saved(one) if spent <= 20 else 0 for one, spent in zip(every, cost, strict=True)]
    )
    found = works.choose(budgets, range(1500, 3000)).evaluated
    for budget, chosen in zip(budgets, found.programmes[found.best_within(budgets)], strict=True):
        assert chosen @ works.cost[:, 1] <= budget
        assert saved(chosen) >= 0.97 * savings[cost <= budget].max()


def test_every_closure_is_drawn_and_stronger_shaking_only_adds_to_them():
    count, each = 60_000, np.arange(2)
    laws = levels.PGV_CM_S[None] / 100, np.zeros((1, 4)), np.ones((1, 4))
    roads = Closures.of_roads(
        each, draws.keys(1, "road", "ab"), 0 * each, np.array([0.2, 3]), 0 * each, laws
    )
    flooded = closures([2], 5, 0.4, 0, 1)
    weak, strong = (
        Closures.joined([roads, flooded], np.array([log10])).draw(None, np.arange(count), True)
        for log10 in (1.5, 2.0)
    )
    assert (np.diff(weak.first) <= np.diff(strong.first)).all()
    draw = np.repeat(np.arange(count), np.diff(strong.first))
    for link, law in enumerate([stats.poisson(0.2), stats.poisson(3), stats.binom(5, 0.4)]):
        closed = np.bincount(draw[strong.link == link], minlength=count)
        shares = np.bincount(closed, minlength=9)[:9] / count
        np.testing.assert_allclose(shares, law.pmf(np.arange(9)), atol=0.006)
    assert stats.kstest(np.log(strong.days), "norm").pvalue > 0.001


@pytest.mark.parametrize(
    ("priority", "per_day", "longest_first", "ends"),
    [
        ([0, 0, 0, 0, 0], False, True, [230, 75, 77.5, 80, 80.6]),
        ([0, 0, 0, 0, 0], False, False, [233.1, 77.5, 2.5, 3.1, 0.6]),
        ([1, 1, 0, 0, 2], False, False, [230.6, 75, 77.5, 80, 0.6]),
        ([1000, 1, 0, 0, 2], True, False, [230, 75.6, 78.1, 80.6, 0.6]),
    ],
)
def test_two_crews_take_jobs_in_their_order(priority, per_day, longest_first, ends):
    jobs = closures(np.arange(5), 1, 1, np.log([230, 75, 2.5, 2.5, 0.6]), 0)
    done = Crewed(jobs, 2, np.array(priority), per_day, longest_first).draw(None, np.arange(1))
    np.testing.assert_allclose(done.days[np.argsort(done.link)], ends)


def test_ranks_are_shared_where_the_draws_cannot_tell():
    rank, tied = tied_ranks(
        Estimate(np.array([5, 10, 9, 7.1, 0, 0]), np.array([0.1, 1, 1, 0.1, 0, 0]))
    )
    assert rank.tolist() == [4, 1, 1, 3, 5, 5]
    assert tied.tolist() == [False, True, True, False, True, True]
