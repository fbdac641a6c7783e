import threading
import time

import pytest

from quakeline.engine.scheduler import Job, side_by_side
from support import Study


def overlaps(needs_bytes, workers, memory_bytes, after=None):
    """Each set of jobs that was under way when one began."""
    running, seen, lock = set(), [], threading.Lock()

    def job(name):
        def work():
            with lock:
                running.add(name)
                seen.append("".join(sorted(running)))
            time.sleep(0.05)
            with lock:
                running.remove(name)

        return Job(work, set((after or {}).get(name, "")), lambda: needs_bytes[name])

    side_by_side({name: job(name) for name in needs_bytes}, workers, memory_bytes, list)
    assert set("".join(seen)) == set(needs_bytes)
    return seen


def test_independent_jobs_are_under_way_together():
    meeting = threading.Barrier(2, timeout=60)
    side_by_side({name: Job(meeting.wait, set(), int) for name in "ab"}, 2, 0, list)
    assert not meeting.broken


def test_workers_memory_and_order_are_kept_to():
    assert max(map(len, overlaps(dict.fromkeys("abcde", 1), 2, 9))) <= 2
    needs = {"a": 6, "b": 6, "c": 3, "d": 20}
    for together in overlaps(needs, 4, 10):
        assert together == "d" or sum(map(needs.get, together)) <= 10
    assert overlaps(dict.fromkeys("abc", 1), 3, 9, {"a": "b", "b": "c"}) == ["c", "b", "a"]


def test_an_error_stops_the_others_and_begins_no_more():
    stopped, ended = threading.Event(), []
    jobs = {
        "long": Job(lambda: ended.append(stopped.wait(60)), set(), int),
        "bad": Job(lambda: 1 / 0, set(), int),
        "later": Job(lambda: ended.append("later"), set(), int),
    }
    with pytest.raises(ZeroDivisionError):
        side_by_side(jobs, 2, 0, stopped.set)
    assert ended == [True]


@pytest.mark.slow
def test_steps_side_by_side_give_the_digits_of_steps_in_turn(tmp_path):
    figures = []
    for workers in (1, 4):
        study = Study(tmp_path / str(workers)).with_line_loss()
        analyses = study.content["analyses"]
        analyses |= {"twin": {**analyses["risk"]}, "soft": analyses["risk"] | {"ground": 2.0}}
        figures.append(study.refresh(workers).rows("from results.line_risk order by all"))
    assert figures[0] == figures[1]
    assert {row[0] for row in figures[0]} == {"risk", "twin", "soft"}


@pytest.mark.parametrize("stated", ["plenty", "-1", "nan"])
def test_a_memory_limit_that_is_no_amount_is_named(study, monkeypatch, stated):
    monkeypatch.setenv("QUAKELINE_MEMORY_GB", stated)
    assert "QUAKELINE_MEMORY_GB must be a number above 0" in study.with_loss_model().failure()
