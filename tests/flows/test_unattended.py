"""`serve`, left alone with a feed and a webhook, while things go wrong around it."""

import random
import signal
import sqlite3
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import count

import psutil
import pytest
from unattended import atom, codes, followed, following, issue, journal_of, of, report, status

from bulletins import telegram
from support import QUAKELINE, background, until

pytestmark = pytest.mark.system

CLASSES = "5-", "5+", "6-", "6+", "7"


@pytest.fixture
def study(tmp_path, agency, hook):
    study = following(tmp_path / "study", agency)
    study.content["notify"] = {"ops": {"webhook": "HOOK", "when": ["earthquake", "failure"]}}
    return study


@contextmanager
def serving(study):
    log = study.folder.with_name(f"{time.time():.1f}.log")
    with background(log, *QUAKELINE, "serve", study.save().folder) as process:
        process.log = log
        yield process


def family(process, *words):
    """Its descendants whose command has these words."""
    found = []
    for child in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.Error):
            found += [child] * set(words).issubset(child.cmdline())
    return found


def have_ended(processes):
    def is_alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    return not any(map(is_alive, processes))


def flow_runs(study, where="true"):
    file = study.folder / ".quakeline/warehouse.duckdb/prefect/prefect.db"
    with closing(sqlite3.connect(file)) as database:
        return [
            state for (state,) in database.execute(f"select state_type from flow_run where {where}")
        ]


def is_refreshing(study, served):
    return "Beginning flow" in served.log.read_text() and "RUNNING" in flow_runs(study)


def is_settled(study):
    found = status(study)
    return found["well"] and not found["queue"] and not found["undelivered"]


def swarm(draws):
    """Six bursts of five telegrams, each as (earthquake, class, magnitude, action)."""
    felt, names = {}, (f"q{number:02}" for number in count())
    for _ in range(6):
        earlier = draws.sample(sorted(felt), min(3, len(felt)))
        new = {next(names): level for level in draws.sample(CLASSES, 5 - len(earlier))}
        felt |= new
        actions = {name: draws.choice(["訂正"] * 3 + ["取消"]) for name in earlier}
        burst = [
            (name, felt[name], draws.randrange(50, 75) / 10, actions.get(name, "発表"))
            for name in (*earlier, *new)
        ]
        felt = {name: felt[name] for name in felt if actions.get(name) != "取消"}
        yield draws.sample(burst, 5)


def test_a_swarm_with_outages_a_dead_webhook_and_kills(study, agency, hook):
    draws, bursts, killed = random.Random(2024), [], []
    study.content["feed"] |= {"catch_up_url": f"{agency.url}/long", "alert_after_s": 0.5}
    study.content["feed"]["set"]["road_network"]["samples"] = 10
    agency.pages["/long"] = atom([])
    journal = journal_of(study)
    faults = [{"outage", "serve"}, {"webhook", "follower"}, {"outage", "webhook"}, {"serve"}]
    faults += [{"serve", "webhook"}, {"follower", "outage"}]
    draws.shuffle(faults)
    with ExitStack() as stack:
        served = stack.enter_context(serving(study))
        for minute, burst, fault in zip(range(40, 46), swarm(draws), faults, strict=True):
            until(lambda served=served: "server:" in served.log.read_text(), served)
            hook.status = 503 if "webhook" in fault else 200
            if "outage" in fault:
                agency.pages |= {"/feed": 503, "/long": draws.choice([500, atom([], 3000)])}
                until(lambda: journal.get("fault", "feed").get("told"), served)
                journal.update("state", "feed", read_at=time.time() - 1800)
            telegrams = [
                telegram({"Town Office": felt}, name, minute, action, size=size)
                for name, felt, size, action in burst
            ]
            issue(agency, *telegrams, listed=False)
            bursts.append(burst)
            # After an outage they have rolled off the short feed, and the long one is slow.
            agency.pages["/feed"] = atom([] if "outage" in fault else agency.links[-5:])
            if "outage" in fault:
                until(lambda: journal.get("state", "feed").get("gaps"), served)
                time.sleep(draws.uniform(0, 2))
            agency.pages["/long"] = atom(agency.links)
            time.sleep(draws.uniform(0, 10))
            if "serve" in fault:
                killed += family(served)
                served.kill(), served.wait()
                served = stack.enter_context(serving(study))
            elif "follower" in fault:
                until(lambda served=served: family(served, "follow"), served)[0].kill()
            until(lambda: {(link, 200) for link in agency.links} <= set(agency.asked), served)
        hook.status = 200
        until(lambda: is_settled(study), served)
        served.send_signal(signal.SIGTERM)
        assert served.wait(120) == 0

    latest = {name: (size, action) for burst in bursts for name, _, size, action in burst}
    messages = list({message["id"]: message for message in hook.heard}.values())
    told = [message for message in messages if message["earthquake"]]
    assert len(agency.links) == 30 and set(followed(study)) == {one["earthquake"] for one in told}
    for name, (size, action) in latest.items():
        own = [message for message in told if message["earthquake"] == name]
        if action == "取消" and name in followed(study):
            assert "JMA has withdrawn" in report(study, name)
            assert own[-1]["code"] == "earthquake_withdrawn"
        elif action != "取消":
            assert of(study, name).value("select magnitude from inputs.bulletin") == size
            assert f"M{size}" in report(study, name) and f"M{size}" in own[-1]["subject"]
            assert own[0]["code"] == "earthquake_new"
    firsts = list(dict.fromkeys(message["earthquake"] for message in told))
    for at, burst in enumerate(bursts):  # none went before a stronger one heard of by then
        heard = {name: felt for one in bursts[: at + 1] for name, felt, *_ in one}
        for name, felt, _, action in burst:
            if action == "発表" and latest[name][1] != "取消":
                later = firsts[firsts.index(name) :]
                assert not [
                    other
                    for other in later
                    if other in heard and latest[other][1] != "取消"
                    if CLASSES.index(heard[other]) > CLASSES.index(felt)
                ]

    said = codes(hook)
    assert hook.refused and all(message in messages for message in hook.heard + hook.refused)
    counts = {code: said.count(code) for code in ("feed_down", "feed_back", "killed", "restarted")}
    assert set(counts.values()) == {3} and said[-1] == "stopped", counts
    assert said.count("follower_down") == said.count("follower_back") > 0
    assert not {"earthquake_failed", "feed_gap_lost"} & set(said)
    assert killed and have_ended(killed) and not {"RUNNING", "PENDING"} & set(flow_runs(study))


def test_a_killed_serve_leaves_nothing_running_and_its_records_can_be_pruned(study, hook):
    study.content["datasets"]["roads"]["settle_s"] = 600  # which keeps the refresh waiting
    with serving(study) as served:
        until(lambda: is_refreshing(study, served), served)
        children = family(served)
        served.kill()
        until(lambda: have_ended(children))
    assert len(children) >= 3 and flow_runs(study) == ["CRASHED"] and codes(hook) == ["killed"]
    assert not status(study)["running"]
    assert "0 flow runs" in study.command("prune", "--keep-prefect-days", 1).stdout
    assert "1 flow run," in study.command("prune", "--keep-prefect-days", 0).stdout
    assert flow_runs(study) == []


def test_a_follower_that_can_t_start_is_told_of_and_the_schedule_goes_on(study, agency, hook):
    study.content["heartbeat"] = {"webhook": "BEAT", "every_s": 0.5}
    study.write("earthquakes", "a file, where its folder should be")
    issue(agency, telegram())
    with serving(study) as served:
        until(lambda: study.statuses() == ["published"] and hook.heard, served)
        assert codes(hook) == ["follower_down"] and "earthquakes" in hook.heard[0]["text"]
        until(lambda: "No heartbeat is sent" in served.log.read_text(), served)
        assert "No earthquake is being run" in status(study)["troubles"][0]["text"]
        hook.beats.clear()
        time.sleep(2)
        assert hook.beats == []
        (study.folder / "earthquakes").unlink()
        until(lambda: "earthquake_new" in codes(hook) and is_settled(study), served)
        beat = until(lambda: [one for one in hook.beats if one["well"]], served)[-1]
        assert beat["last_poll"] and beat["last_refresh"]["status"] == "published"


def test_a_refresh_whose_process_dies_is_told(study, hook):
    study.content["datasets"]["roads"]["settle_s"] = 600
    study.content["schedule"] = {"cron": "0 0 29 2 *"}
    del study.content["feed"]
    with serving(study) as served:
        until(lambda: is_refreshing(study, served), served)
        family(served, "prefect.engine")[-1].kill()
        until(lambda: codes(hook) == ["refresh_failed"], served)
        assert status(study)["last_refresh"]["status"] == "failed"


def test_a_stop_of_every_process_at_once_is_told_as_a_stop(study, hook):
    study.content["datasets"]["roads"]["settle_s"] = 600
    with serving(study) as served:
        until(lambda: is_refreshing(study, served), served)
        assert "0 flow runs" in study.command("prune", "--keep-prefect-days", 0).stdout
        for process in (served, *family(served)):
            process.terminate()
        served.wait(120)
    assert codes(hook) == ["stopped"]
