"""Decision diagrams, exact downtime and the simulation, against a list of every state."""

from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

from quakeline.models import draws
from quakeline.models.downtime import plans
from quakeline.models.downtime.bryant_1986 import NOT, XOR
from quakeline.models.downtime.exact import Diagrams, Exact
from quakeline.models.downtime.fault_tree import Diagram, Gate, TooLarge, Tree
from quakeline.models.downtime.simulation import Dependence, Simulation
from quakeline.models.downtime.system import Leaves, Loading, Measure, System

DAYS = np.array([0.0, 3, 20, 60])


def random_tree(random, leaves=7, gates=6, negating=False):
    built = []
    for at in range(gates):
        inputs = {leaves + at - 1, *random.choice(leaves + at, 3).tolist()}
        k = int(random.choice([*range(1, len(inputs) + 1), *[NOT, XOR] * negating]))
        built.append(Gate(k, tuple(inputs)[:1] if k == NOT else tuple(inputs)))
    return Tree(leaves, tuple(built))


def listed(tree, p, forced=None):
    """Each node's probability, for each column of `p`."""
    states = np.array(list(product([False, True], repeat=tree.leaves)))
    weight, values = np.where(states[:, :, None], p, 1 - p).prod(axis=1), []
    for node in range(len(tree)):
        if node < tree.leaves:
            value = states[:, node]
        else:
            k, true = (
                tree.gates[node - tree.leaves].k,
                sum(values[other].astype(int) for other in tree.inputs(node)),
            )
            value = true == 0 if k == NOT else true % 2 == 1 if k == XOR else true >= k
        values.append(np.full(len(states), forced[1]) if forced and forced[0] == node else value)
    return np.array(values) @ weight


@pytest.mark.parametrize("seed", range(30))
def test_probabilities_and_importances_equal_those_from_every_state(seed):
    random = np.random.default_rng(seed)
    tree, p = random_tree(random, negating=True), random.random((7, 40))
    np.testing.assert_allclose(
        Diagram.of(tree, range(len(tree))).probability(p), listed(tree, p), atol=1e-12
    )
    _, birnbaum = Diagram.of(tree, [len(tree) - 1]).with_birnbaum(p)
    slow = [
        listed(tree, p, (leaf, True))[-1] - listed(tree, p, (leaf, False))[-1] for leaf in range(7)
    ]
    np.testing.assert_allclose(birnbaum, slow, atol=1e-12)


def test_a_large_vote_is_binomial_and_too_little_room_is_refused():
    tree = Tree(600, (Gate(200, tuple(range(600))),))
    diagram = Diagram.of(tree, [600])
    assert diagram.probability(np.full((600, 1), 0.3))[0, 0] == pytest.approx(
        stats.binom.sf(199, 600, 0.3)
    )
    with pytest.raises(TooLarge):
        Diagram.of(tree, [600], most_nodes=50_000)


class Plant:
    """Its first leaf is a stock, which the top needs only together with a repair."""

    def __init__(self, seed, measures=()):
        random = np.random.default_rng(seed)
        tree = random_tree(random)
        self.tree = Tree(7, (*tree.gates, Gate(2, (len(tree) - 1, 1))))
        self.median, self.days, self.spread = random.uniform([20, 2, 0.1], [70, 40, 1.2], (7, 3)).T
        kinds, each = np.array(["stock"] + ["repairable"] * 6, object), np.ones(7)
        leaves = Leaves(
            kinds,
            np.zeros(7, int),
            np.full(7, "pgv_cm_s", object),
            self.median,
            0.5 * each,
            each,
            self.days,
            self.spread,
            np.full(7, "shaking", object),
            np.arange(7),
            each,
        )
        self.system, self.loading = (
            System(self.tree, leaves, len(self.tree) - 1, measures),
            Loading(50 * each, 0 * each),
        )
        self.exact = Exact(Diagrams(self.system, 10_000), self.loading, DAYS)

    def stopped(self, days):
        damaged = stats.lognorm(0.5, scale=self.median).cdf(50)[:, None]
        past = stats.lognorm(self.spread[:, None], scale=self.days[:, None]).cdf(days)
        return np.vstack([1 - (1 - damaged[:1]) * (1 - past[:1]), damaged[1:] * (1 - past[1:])])

    def simulate(self, samples, **dependence):
        keys = draws.bits(draws.keys(1, "test", ["draws"]), np.arange(samples))
        simulation = Simulation(
            self.system, list("abcdefg"), ["site"], Dependence(**dependence), keys, seed=1
        )
        return simulation.run(0, self.loading, DAYS)


@pytest.mark.parametrize("seed", range(8))
def test_downtime_and_the_importance_of_gates_equal_those_from_every_state(seed):
    plant, days = Plant(seed), np.append(0, np.geomspace(1e-3, 1e5, 4000))
    nodes, p = range(len(plant.tree) - 1), plant.stopped(days)
    top = listed(plant.tree, p)[-1]
    np.testing.assert_allclose(
        plant.exact.every_node(0).stopped, listed(plant.tree, plant.stopped(DAYS)), atol=1e-12
    )
    assert plant.exact.top(0).expected_days == pytest.approx(
        integrate.simpson(top, x=days), rel=1e-5
    )
    assert plant.exact.every_node(0).expected_days[0] == np.inf
    birnbaum, saved = plant.exact.importance(0, nodes)
    for node in nodes:
        down, up = (
            listed(plant.tree, plant.stopped(DAYS), (node, state))[-1] for state in (True, False)
        )
        np.testing.assert_allclose(birnbaum[node], down - up, atol=1e-12)
        gain = integrate.simpson(top - listed(plant.tree, p, (node, False))[-1], x=days)
        assert saved[node] == pytest.approx(gain, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_without_dependence_the_simulation_agrees_with_the_exact_method(seed):
    plant = Plant(seed)
    result, exact = plant.simulate(20_000), plant.exact.every_node(0)
    ends = np.isfinite(exact.expected_days)
    total = result.total_days[:, ends]
    assert (
        np.abs(total.mean(axis=0) - exact.expected_days[ends]) <= 4 * stats.sem(total) + 1e-3
    ).all()
    np.testing.assert_allclose(
        1 - result.running.mean(axis=0), exact.stopped[-1], atol=4 * 0.5 / np.sqrt(20_000)
    )


def test_correlated_damage_is_bivariate_normal_and_a_wait_adds_the_other_repair():
    plant = Plant(0)
    damaged = plant.simulate(40_000, damage_correlation=0.6).total_days[:, 1:3] > 0
    scores = np.log(50 / plant.median[1:3]) / 0.5
    np.testing.assert_allclose(damaged.mean(axis=0), stats.norm.cdf(scores), atol=0.01)
    assert damaged.all(axis=1).mean() == pytest.approx(
        stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf(scores), abs=0.01
    )
    alone, queued = (
        plant.simulate(500).total_days,
        plant.simulate(500, waits=[(2, (1,))]).total_days,
    )
    np.testing.assert_allclose(
        queued[:, 2], alone[:, 2] + (alone[:, 2] > 0) * alone[:, 1], rtol=1e-6
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_search_of_half_the_plans_finds_the_frontier(seed):
    costs = np.random.default_rng(seed).integers(1, 50, 10)
    changes = [
        {(1 + at % 6, "median" if at < 6 else "days_median"): 120.0 if at < 6 else 1.5}
        for at in range(10)
    ]
    plant = Plant(
        seed, tuple(Measure(f"m{at}", costs[at], changes[at], (), frozenset()) for at in range(10))
    )

    def evaluate(wanted):
        return {plan: float(plant.exact.top(plan).expected_days) for plan in wanted}

    every, found = evaluate(range(1024)), plans.along_frontier(plant.system, evaluate, 512)
    edge = plans.frontier(plant.system, every)
    assert len(found) <= 512
    assert plans.frontier(plant.system, found) == edge
    for plan in every:
        assert any(
            plant.system.cost(e) <= plant.system.cost(plan) and every[e] <= every[plan] * (1 + 1e-8)
            for e in edge
        )
