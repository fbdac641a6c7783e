"""Whose turn it is."""

import random

import pytest

from quakeline.flows.journal import STRONG_JMA, Journal, Queue
from quakeline.warehouse.storage import Storage


@pytest.fixture
def queue(tmp_path):
    return Queue(Journal(Storage(tmp_path / "warehouse.duckdb")))


def hear(queue, name, intensity, reported=False):
    queue.add(name)
    queue.note(name, intensity=intensity, reported=reported)


def test_an_interruption_costs_no_turn_but_a_run_that_keeps_killing_goes_last(queue):
    hear(queue, "worst", 6.5), hear(queue, "slight", 4.7)
    for _ in range(5):
        assert queue.begin("worst")
        queue.interrupt()
    assert [queue.begin("worst") for _ in range(4)] == [True, True, True, False]
    assert list(queue.due()) == ["worst", "slight"]
    for _ in range(2):
        queue.failed("worst", 1, "It keeps ending the process.")
        assert list(queue.due()) == ["slight"]
    queue.retry_now()
    assert list(queue.due()) == ["slight", "worst"]


def test_a_bulletin_that_comes_during_a_run_leaves_its_earthquake_due(queue):
    hear(queue, "one", 6)
    queue.begin("one"), queue.add("one"), queue.done("one", 1)
    assert list(queue.due()) == ["one"]
    queue.done("one", 2)
    assert queue.due() == {}


@pytest.mark.parametrize("seed", range(3))
def test_a_strong_earthquake_never_waits_for_two_lesser_runs_in_a_row(queue, seed):
    draws, passed_over, ran_jma = random.Random(seed), [set()], 7
    for turn in range(25):
        hear(queue, f"corrected {turn}", draws.uniform(4.5, 7), reported=True)
        for at in range(draws.choice([0, 0, 1, 2])):
            hear(queue, f"new {turn} {at}", draws.uniform(4.5, 7))
        queue.waited_for(ran_jma)
        (name, ran), *others = queue.due().items()
        assert ran["reported"] or ran["intensity"] >= STRONG_JMA
        ran_jma = 0 if ran["reported"] else ran["intensity"]
        least = max(STRONG_JMA, ran_jma)
        passed_over.append({n for n, one in others if n[:3] == "new" and one["intensity"] > least})
        assert not passed_over[-1] & passed_over[-2]
        queue.done(name, ran["news"])
    assert any(passed_over)
