"""Crews, the knapsack and the search, against plain slow versions."""

from itertools import product

import numpy as np
import pytest

from quakeline.models.parallel import SERIAL
from quakeline.models.repairs import Repairs, Restoration
from quakeline.models.risk.sampling import Draws
from quakeline.models.works import knapsack, paired_draws
from quakeline.models.works.knapsack import total
from quakeline.models.works.net_benefit import NetBenefit
from quakeline.models.works.search import Budget, Search

PART = np.array([0, 0, 1, 2, 2, 3])  # by asset
LINE = np.array([0, 0, 0, 1])  # by part


def restoration(crews=0):
    prices = np.array([1.0, 2, 0, 1]), np.array([5.0, 3])
    return Restoration(PART, LINE, *prices, np.zeros(2, int), np.array([crews]))


def repairs_of(event, number):
    """Option 1 shortens or spares each job, and option 2 may make it worse."""
    options, waits = [[], [], []], []
    for draw, own in enumerate(number):
        random = np.random.default_rng(own)
        asset = random.integers(len(PART), size=random.integers(9))
        days = random.lognormal(1, 1, len(asset))
        waits.append(random.choice([0, 0, 1.5], len(LINE)))
        for found, factors in zip(options, ([1], [0, 0.5], [0, 0, 0.2, 1.5]), strict=True):
            scaled = days * random.choice(factors, len(days))
            found.append([np.full(len(asset), draw), asset, 0 * days, scaled, 1 / (1 + scaled)])
    joined = [list(map(np.concatenate, zip(*found, strict=True))) for found in options]
    return Repairs.of(joined, np.array(waits))


def tried(crews=0, draws=200):
    offered = np.ones((len(PART), 3), bool)
    return paired_draws.PairedDraws(
        repairs_of, Draws(np.ones(1), np.array([draws])), restoration(crews), offered, 2**17, SERIAL
    )


@pytest.mark.parametrize(("longest_first", "end"), [(True, 230), (False, 233.1)])
def test_two_crews_end_as_the_order_of_jobs_has_it(longest_first, end):
    days, zeros = np.array([2.5, 230, 0.6, 75, 2.5]), np.zeros(5, int)
    repairs = Repairs.of(
        [[zeros, zeros, days, days, 1 / days if longest_first else days]], np.zeros((1, 4))
    )
    assert restoration(2).days(repairs, 0 * PART)[0, 0] == pytest.approx(end)


@pytest.mark.parametrize("crews", [1, 2, 3, 5])
def test_crews_follow_a_plain_queue(crews):
    repairs, chosen = repairs_of(None, range(100)), np.array([0, 1, 0, 2, 0, 0])
    expected, free = repairs.wait.copy(), np.zeros((100, crews))
    for draw, asset, option, _, days in zip(*repairs[:5], strict=True):
        if option == chosen[asset] and days:
            crew, part = free[draw].argmin(), PART[asset]
            free[draw, crew] = max(free[draw, crew], repairs.wait[draw, part]) + days
            expected[draw, part] = max(expected[draw, part], free[draw, crew])
    assert restoration(crews).days(repairs, chosen) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(25))
def test_the_knapsack_finds_what_trying_everything_does(seed):
    random = np.random.default_rng(seed)
    cost = np.pad(random.integers(1, 40, (7, 2)) * 1e7, ((0, 0), (1, 0)))
    value = cost * random.uniform(-0.3, 1, cost.shape)
    cost[random.integers(7), 2] = np.inf
    budget = random.integers(120) * 1e7
    every = [x for x in map(np.array, product(range(3), repeat=7)) if total(cost, x) <= budget]
    best = max(total(value, x) for x in every)
    chosen, bound = knapsack.best(value, cost, budget)
    assert total(cost, chosen) <= budget
    assert (total(value, chosen), bound) == pytest.approx((best, best))
    assert knapsack.quick(value, cost, budget).bound >= best * (1 - 1e-9)


def test_a_large_knapsack_matches_dynamic_programming():
    random = np.random.default_rng(1)
    cost = random.integers(20, 200, 1500)
    value, best = cost * random.uniform(0.9, 1.1, 1500), np.zeros(30_001)
    for own_cost, own_value in zip(cost, value, strict=True):
        best[own_cost:] = np.maximum(best[own_cost:], best[:-own_cost] + own_value)
    value, cost = (np.c_[0.0 * of, of] for of in (value, cost))
    assert total(value, knapsack.best(value, cost, 30_000).chosen) == pytest.approx(best[-1], 1e-9)


def test_like_works_fill_the_budget():
    cost = np.tile([0, 3.0], (3000, 1))
    chosen, bound = knapsack.best(2 * cost, cost, 1000)
    assert chosen.sum() == 333 and bound <= 2000.01


def test_the_sample_gives_what_whole_programmes_do_and_its_ceiling_is_above_them():
    made, every = tried(), np.array(list(product(range(3), repeat=len(PART))))
    stopped = made.losses(every).outage_cost.astype(float).mean(axis=0)
    sample, saved = made.savings, stopped[0] - stopped
    stops = sample.outages
    sampled = [total(sample.apart, x) + stops.cost(0 * x) - stops.cost(x) for x in every]
    assert sampled == pytest.approx(saved, abs=1e-4)
    for at in np.flatnonzero(np.count_nonzero(every, axis=1) == 1):
        assert total(sample.alone.value, every[at]) == pytest.approx(saved[at], abs=1e-4)
    for near in every[::40]:
        ceiling = sample.apart + stops.by_asset(stops.ceiling(near), len(PART))
        assert (np.array([total(ceiling, x) for x in every]) >= saved - 1e-4).all()


def test_thinning_the_stops_keeps_their_cost(monkeypatch):
    whole, nothing, done = tried(draws=3000).savings.outages, 0 * PART, 0 * PART + 1
    monkeypatch.setattr(paired_draws, "_MOST_ROWS", len(whole.asset) // 5)
    thin = tried(draws=3000).savings.outages
    assert len(thin.asset) <= len(whole.asset) // 5
    assert thin.cost(nothing) - thin.cost(done) == pytest.approx(
        whole.cost(nothing) - whole.cost(done), rel=0.05
    )


@pytest.mark.parametrize("crews", [0, 2])
def test_the_search_is_near_the_best_and_within_its_own_bound(crews):
    made, every = tried(crews), np.array(list(product(range(3), repeat=len(PART))))
    stopped = made.losses(every).outage_cost.astype(float).mean(axis=0)
    for seed in range(12):
        random = np.random.default_rng(seed)
        cost, budget = (
            np.pad(random.uniform(2, 14, (6, 2)), ((0, 0), (1, 0))),
            random.uniform(10, 50),
        )
        spent = np.array([total(cost, x) for x in every])
        net = np.where(spent <= budget, stopped[0] - stopped - spent, -np.inf)
        found, bound = NetBenefit(cost, 0 * cost, 1.0, made.savings).within(budget)
        # With crews, the runners-up are evaluated whole as well.
        own = [net[(every == chosen).all(axis=1)][0] for chosen in found[: None if crews else 1]]
        assert max(own) >= 0.9 * net.max()
        assert bound >= net.max() - 1e-4


@pytest.mark.parametrize("seed", range(25))
def test_a_budget_a_yen_short_gets_the_best_that_fits_in_silence(seed, capfd):
    random = np.random.default_rng(seed)
    cost = np.pad(random.integers(10**8, 10**10, (10, 1)) * 1.0, ((0, 0), (1, 0)))
    value = cost * random.uniform(0.9, 1, cost.shape)
    budget = total(cost, knapsack.best(value, cost, cost.sum() / 2).chosen) - 1
    every = np.array(list(product(range(2), repeat=10)))
    best = (every @ value[:, 1])[every @ cost[:, 1] <= budget].max()
    chosen = knapsack.best(value, cost, budget).chosen
    assert total(cost, chosen) <= budget and total(value, chosen) == pytest.approx(best)
    assert capfd.readouterr() == ("", "")


class Pairs:
    """Each pair of assets is in series, so that the two save most together."""

    def __init__(self, random):
        self.alone, self.together = random.uniform(0, 1, 10), random.uniform(0, 2, 5)

    def benefit(self, chosen):
        return chosen @ self.alone + (chosen[::2] * chosen[1::2]) @ self.together

    def gain(self, before, after):
        return self.benefit(after) - self.benefit(before)

    def margins(self, chosen):
        partner = chosen[np.arange(10) ^ 1]
        return np.c_[np.zeros(10), self.alone + partner * self.together.repeat(2)]


@pytest.mark.parametrize("cheap", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_no_one_change_within_the_budget_betters_what_the_search_finds(seed, cheap):
    random = np.random.default_rng(seed)
    savings, budget = Pairs(random), Budget(np.c_[np.zeros(10), random.uniform(1, 4, 10)], 12)
    search = Search(savings, cheap)
    start = search.grown(np.zeros(10, int), budget, 3)
    found = search.improved([start], budget, 100)
    assert all(total(budget.cost, chosen) <= 12 for chosen in [start, *found])
    near = [x for x in found[0] ^ np.eye(10, dtype=int) if total(budget.cost, x) <= 12]
    assert max(savings.gain(found[0], other) for other in [start, *near, *found]) <= 0


def test_held_works_may_be_bettered_but_not_given_up():
    cost, value = np.tile([0, 2.0, 3], (2, 1)), np.array([[0, 1.0, 2], [0, 9, 9.5]])
    assert Budget(cost, 3).pack(value).chosen.tolist() == [0, 2]
    chosen, bound = Budget(cost, 3).pack(value, held=np.array([1, 0]))
    assert (chosen.tolist(), bound) == ([2, 0], 2)
