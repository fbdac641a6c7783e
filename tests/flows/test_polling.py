"""Polls, and the gaps that outages leave. An outage's length is set in the journal."""

import time

import pytest
from unattended import EVENT, atom, codes, following, issue, journal_of, status

from bulletins import telegram
from quakeline.engine.loading import load_study
from quakeline.flows.feed import Inbox
from quakeline.flows.journal import Queue
from quakeline.flows.notifications import Outbox
from quakeline.warehouse.storage import Storage

MINUTE_S = 60


class Polled:
    def __init__(self, study):
        self.study, self.said, self.journal = study, [], journal_of(study)

    def start(self):
        path = self.study.save().folder / "study.yaml"
        self.outbox = Outbox(path, Storage(self.study.warehouse), self.said.append)
        self.inbox = Inbox(load_study(path), self.outbox)
        return self

    def poll(self):
        time.sleep(self.study.content["feed"]["every_s"])
        wait_s = self.inbox.poll()
        self.outbox.deliver(at_once=True)
        return wait_s

    def was_down_for(self, seconds):
        self.journal.update("state", "feed", read_at=time.time() - seconds)

    def queued(self):
        return list(Queue(self.journal).waiting())

    def troubles(self):
        return " ".join(trouble["text"] for trouble in status(self.study)["troubles"])


@pytest.fixture
def polled(tmp_path, agency, hook):
    study = following(tmp_path / "study", agency)
    study.content["feed"] |= {"catch_up_url": f"{agency.url}/long", "every_s": 0.1}
    study.content["notify"] = {"ops": {"webhook": "HOOK"}}
    agency.pages["/long"] = atom([], built_ago_s=-MINUTE_S)
    return Polled(study).start()


def test_polls_are_conditional_wait_when_asked_and_stay_on_the_feed_s_host(polled, agency):
    elsewhere = f"http://localhost:{agency.server_port}/t.xml"
    agency.pages |= {"/long": atom([elsewhere], built_ago_s=-MINUTE_S), "/t.xml": telegram()}
    polled.poll(), polled.poll()
    assert agency.asked == [("/feed", 200), ("/long", 200), ("/feed", 304)]
    assert len(polled.said) == 1 and "not on the feed's host" in polled.said[0]
    agency.pages["/feed"] = 429
    assert polled.poll() == 90
    polled.study.content["feed"]["url"] = "https://feeds.invalid/eqvol.xml"
    assert "to be polite" in str(load_study(polled.study.save().folder / "study.yaml").problems)


def test_the_long_feed_is_read_until_it_covers_an_outage_even_across_a_restart(
    polled, agency, hook
):
    polled.poll()
    issue(agency, telegram(), listed=False)
    polled.was_down_for(30 * MINUTE_S)
    for long_feed in (503, atom([], built_ago_s=40 * MINUTE_S), atom([], 15 * MINUTE_S)):
        agency.pages["/long"] = long_feed
        polled.poll()
        assert "has not yet covered" in polled.troubles() and polled.queued() == []
    polled.start().poll()
    agency.pages["/long"] = atom(agency.links)
    polled.poll()
    assert polled.queued() == [EVENT] and "has covered the gap" in polled.said[-1]
    assert "gap" not in polled.troubles() and hook.heard == []
    assert "The feed is back." not in polled.said


@pytest.mark.parametrize("long_feed", ["too short", "undated", "none"])
def test_a_gap_that_can_never_be_covered_is_told_once(polled, agency, hook, long_feed):
    if long_feed == "none":
        del polled.study.content["feed"]["catch_up_url"]
    agency.pages["/long"] = atom([], oldest_ago_s=2 * 86_400)
    if long_feed == "undated":
        agency.pages["/long"] = agency.pages["/long"].partition("<entry>")[0] + "</feed>"
    polled.start().was_down_for(3 * 86_400)
    polled.poll(), polled.poll()
    assert [message["code"] for message in hook.heard] == ["feed_gap_lost"]
    assert "may have been missed" in polled.troubles()


def test_a_gap_that_stays_open_for_hours_is_told_and_so_is_its_end(polled, agency, hook):
    gap = {"from_at": time.time() - 200 * MINUTE_S, "to_at": time.time() - 130 * MINUTE_S}
    polled.journal.update("state", "feed", gaps=[gap])
    agency.pages["/long"] = atom([], built_ago_s=210 * MINUTE_S)
    polled.poll(), polled.poll()
    agency.pages["/long"] = atom([])
    polled.poll()
    assert codes(hook) == ["feed_gap_open", "feed_gap_covered"]


def test_a_feed_is_told_of_once_it_has_been_down_for_the_stated_time(polled, agency, hook):
    for page in (503, atom([]), "<html>Maintenance</html>"):
        agency.pages["/feed"] = page
        polled.poll()
    assert hook.heard == [] and "The feed can't be read" in polled.troubles()
    polled.journal.update("fault", "feed", since_at=time.time() - 301)
    polled.start().poll(), polled.poll()
    agency.pages["/feed"] = atom([])
    polled.poll(), polled.poll()
    assert [message["code"] for message in hook.heard] == ["feed_down", "feed_back"]


def test_a_bulletin_that_stays_unreadable_is_told_of_and_still_tried(polled, agency, hook):
    polled.study.content["feed"]["alert_after_s"] = 0
    path = issue(agency, 404)
    polled.start().poll()
    assert codes(hook) == ["bulletin_failed"] and "404" in polled.troubles()
    agency.pages[path] = telegram()
    polled.poll()
    assert polled.queued() == [EVENT] and "404" not in polled.troubles()


def test_a_bulletin_that_asks_for_a_pause_holds_up_no_other(polled, agency):
    busy = issue(agency, 429)
    assert polled.poll() < 1
    issue(agency, telegram())
    polled.poll()
    assert polled.queued() == [EVENT] and agency.asked.count((busy, 429)) == 1


def test_a_feed_that_is_frozen_and_a_long_feed_that_is_dead_are_told(polled, agency, hook):
    agency.pages["/long"] = 404
    polled.poll()
    polled.journal.update("state", "feed", changed_at=time.time() - 25 * 60 * MINUTE_S)
    polled.journal.update("fault", "long_feed", since_at=time.time() - 61 * MINUTE_S)
    polled.poll()
    assert "stopped changing" in polled.troubles() and "longer feed" in polled.troubles()
    agency.pages |= {"/feed": atom([]), "/long": atom([])}
    polled.start().poll()
    assert codes(hook) == ["feed_news_down", "long_feed_down", "feed_news_back", "long_feed_back"]


def test_a_folder_s_telegram_may_have_any_name_or_be_renamed(polled, hook):
    polled.study.content["feed"] = {"path": "in", "ground": "ground", "stations": "stations"}
    polled.study.content["feed"] |= {"every_s": 0.1}
    polled.study.write("in/half.xml", telegram()[:99])
    polled.start().poll()
    (polled.study.folder / "in/half.xml").unlink()
    polled.study.write("in/no #1.xml", telegram())
    polled.poll()
    assert polled.queued() == [EVENT] and "bulletin" not in polled.troubles()
