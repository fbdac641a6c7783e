"""A feed on a real server, on loopback."""

import hashlib
import json
import signal
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from bulletins import FELT, STRUCK_MS, example_study, telegram, usgs_event
from quakeline.engine.loading import load_study
from quakeline.flows.inbox import Inbox
from support import QUAKELINE, Study, background, in_this_process, until, with_few_draws

EVENT = "20250304053000"


class Agency(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.server.pages.get(self.path, 404)
        tag = f'"{hashlib.sha256(str(body).encode()).hexdigest()}"'
        status = (
            body if isinstance(body, int) else 304 if self.headers["If-None-Match"] == tag else 200
        )
        self.server.asked.append((self.path, status))
        data = body.encode() if status == 200 else b""
        self.send_response(status)
        for header in {
            "ETag": tag,
            "Content-Length": len(data),
            "Retry-After": 90 * (status == 429),
        }.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass


@pytest.fixture
def agency(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = ThreadingHTTPServer(("127.0.0.1", 0), Agency)
    server.pages, server.asked, server.links = {"/feed": atom([])}, [], []
    server.url = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def atom(links):
    entries = (
        f"<entry><title>震源・震度に関する情報</title><id>{at}</id><link href='{link}'/></entry>"
        for at, link in enumerate(links)
    )
    return f"<feed xmlns='http://www.w3.org/2005/Atom'>{''.join(entries)}</feed>"


def issue(agency, content):
    agency.links.append(path := f"/{len(agency.links)}.xml")
    agency.pages |= {path: content, "/feed": atom(agency.links)}
    return path


@pytest.fixture
def study(tmp_path, agency):
    study = example_study(tmp_path / "study")
    study.content["models"]["last_time"]["occurred_at"] = "2019-06-01 14:00"
    feed = {"url": f"{agency.url}/feed", "path": None, "every_s": 0.2, "languages": "en"}
    study.content["feed"] |= feed | {"analyses": "road_network"}
    study.content["feed"]["set"] = {"road_network": {"samples": 50}}
    return study.save()


def poll(study, status=0):
    done = in_this_process("follow", study.save().folder, "--once")
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def of(study, event=EVENT):
    return Study(study.folder / "earthquakes" / event)


def report(study, event=EVENT):
    return (of(study, event).folder / "report.html").read_text("utf-8")


def followed(study):
    return sorted(path.name for path in study.folder.glob("earthquakes/[!.]*"))


@pytest.mark.slow
def test_an_earthquake_is_reported_once_updated_and_withdrawn(study, agency):
    first = issue(agency, telegram())
    issue(agency, telegram(event="drill", status="訓練"))
    issue(agency, telegram({"Town Office": "4"}, event="weak"))
    issue(agency, telegram({"Far away": "7"}, event="far", place="+43.0+145.0-10000/"))
    issue(agency, telegram({"Far away": "3"}, event="deep", place="+32.4+136.9-420000/", size=6.5))
    said = poll(study)
    assert "deep is not run" in said
    assert "is a drill" in said and "weak is not run" in said and "far is not run" in said
    assert followed(study) == [EVENT] and not study.warehouse.exists()
    page = report(study)
    firsts = (
        "never clears a structure",
        "inspect first",
        "stopped",
        "cut off",
        "Likely cost",
        "All the answers</h2>",
    )
    assert sorted(firsts, key=page[page.index("<body>") :].index) == list(firsts)
    assert of(study).value("select name from results.inspections where rank = 1") in page

    issue(agency, telegram())  # the same, under another id
    poll(study)
    assert of(study).statuses() == ["published"] and agency.asked.count((first, 200)) == 1
    count = "select closures from results.closures_by_day where day = 0"
    before = of(study).value(count)
    issue(agency, telegram(dict.fromkeys(FELT, "7"), minute=50, action="訂正"))
    issue(agency, telegram({"Town Office": "5-"}, minute=40))  # late, and already replaced
    poll(study)
    assert of(study).value(count) > 1.5 * before and len(of(study).statuses()) == 2
    issue(agency, telegram(minute=55, action="取消"))
    poll(study)
    assert "JMA has withdrawn" in report(study) and "inspect first" not in report(study)
    assert of(study).rows("from results.inspections") == []
    assert in_this_process("verify", of(study).folder, 1).returncode == 0


@pytest.mark.slow
def test_an_outage_a_broken_telegram_and_a_failed_run_lose_nothing(study, agency):
    path = issue(agency, telegram()[:400])
    assert "Is it cut short?" in poll(study, 1) and followed(study) == []
    agency.pages |= {"/feed": 503, path: telegram()}
    study.content["feed"]["set"]["road_network"]["snap_within_m"] = -1
    said = poll(study, 1)
    assert "503" in said and f"{EVENT} failed" in said and "snap_within_m" in said
    agency.pages["/feed"] = atom([])  # it has rolled off
    del study.content["feed"]["set"]["road_network"]["snap_within_m"]
    poll(study)
    assert of(study).statuses() == ["failed", "published"] and "inspect first" in report(study)
    (study.folder / ".quakeline/warehouse.duckdb/feed/ledger.json").write_text("{")
    agency.pages["/feed"] = atom(agency.links)
    poll(study)
    assert of(study).statuses() == ["failed", "published"]


def test_a_cancellation_that_comes_first_still_stands(study, agency):
    late = issue(agency, 404)
    issue(agency, telegram(minute=55, action="取消"))
    poll(study, 1)
    agency.pages[late] = telegram()
    poll(study)
    assert followed(study) == []


@pytest.mark.slow
def test_an_edited_study_is_kept_when_a_later_telegram_comes(study, agency):
    issue(agency, telegram())
    poll(study)
    own = of(study).folder / "study.yaml"
    own.write_text(own.read_text("utf-8").replace("samples: 50", "samples: 60"), "utf-8")
    issue(agency, telegram({"Town Office": "6+"}, minute=50))
    poll(study)
    assert of(study).value("select count(*) from results.route_samples") == 60
    assert of(study).value("select count(*) from inputs.station_readings") == 1


def test_polls_are_conditional_wait_when_asked_and_stay_on_the_feed_s_host(study, agency, tmp_path):
    study.content["feed"]["catch_up_url"] = f"{agency.url}/long"
    agency.pages |= {
        "/long": atom([f"http://localhost:{agency.server_port}/t.xml"]),
        "/t.xml": telegram(),
    }
    loaded, said = load_study(study.save().folder / "study.yaml"), []
    inbox = Inbox(tmp_path / "inbox", said.append)
    for _ in range(2):
        inbox.poll(loaded, bool)
    assert agency.asked == [("/long", 200), ("/feed", 200), ("/feed", 304)]
    assert len(said) == 1 and "not on the feed's host" in said[0]
    before, agency.pages["/feed"] = inbox.next_poll, 429
    inbox.poll(loaded, bool)
    assert inbox.next_poll > before + 89
    study.content["feed"]["url"] = "https://feeds.invalid/eqvol.xml"
    assert "to be polite" in str(load_study(study.save().folder / "study.yaml").problems)


def grid(*fields, value):
    head = "".join(
        f'<grid_field index="{at}" name="{name}" units="{unit}"/>'
        for at, (name, unit) in enumerate((("LON", "dd"), ("LAT", "dd"), *fields), 1)
    )
    rows = "".join(f"{lon} {lat} {value}\n" for lat in (32.5, 32.1) for lon in (136.7, 137.1))
    return (
        '<shakemap_grid><grid_specification lon_min="136.7" lat_min="32.1" lon_max="137.1" '
        f'lat_max="32.5" nlon="2" nlat="2"/>{head}<grid_data>\n{rows}</grid_data></shakemap_grid>'
    )


@pytest.mark.slow
def test_a_usgs_event_begins_at_its_hypocentre_and_goes_on_to_its_shakemap(study, agency):
    def publish(**facts):
        near = usgs_event(detail=f"{agency.url}/near", **facts)
        far = usgs_event("us2", (0, 0, 10), detail=f"{agency.url}/far")
        agency.pages |= {"/feed": json.dumps({"features": [near, far]}), "/near": json.dumps(near)}
        return poll(study)

    publish()
    assert followed(study) == ["us1"] and of(study, "us1").note("no_readings")
    agency.pages["/grid.xml"] = grid(("PGV", "cm/s"), value=100)
    agency.pages["/uncertainty.xml"] = grid(("STDPGV", "ln(cm/s)"), value=0.46)
    files = {f"download/{n}": {"url": f"{agency.url}/{n}"} for n in ("grid.xml", "uncertainty.xml")}
    for minutes in (9, 10):  # the second says nothing new
        publish(updated=STRUCK_MS + 60_000 * minutes, products={"shakemap": [{"contents": files}]})
    felt = "select distinct jma_intensity, p90_intensity from results.inspections"
    assert of(study, "us1").rows(felt) == [
        pytest.approx((6.12, 6.12 + 1.2816 * 1.72 * 0.46 / 2.3026), 1e-4)
    ]
    asked = [path for path, _ in agency.asked]
    assert (len(of(study, "us1").statuses()), asked.count("/grid.xml"), asked.count("/far")) == (
        2,
        1,
        0,
    )


@pytest.mark.slow
def test_a_download_is_kept_for_when_its_server_is_down(study, agency):
    agency.pages["/s.csv?key=hush-hush-1234"] = (study.folder / "stations.csv").read_text()
    study.content["datasets"]["stations"] |= {"path": None, "retries": 0}
    study.content["datasets"]["stations"]["url"] = f"{agency.url}/s.csv?key=hush-hush-1234"
    poll(study)
    agency.pages["/s.csv?key=hush-hush-1234"] = 503
    issue(agency, telegram())
    poll(study)
    assert of(study).note("map_conditioned")[1] == 3
    kept = (path for path in (study.folder / "earthquakes").rglob("*") if path.is_file())
    assert not any(b"hush-hush" in path.read_bytes() for path in kept)


@pytest.mark.slow
def test_every_subject_of_a_standing_study_is_put_under_the_earthquake(tmp_path):
    study = with_few_draws(example_study(tmp_path / "study", "regional"))
    study.write("stations.csv", "station_code,station,lon,lat\n1,Bay,136.17,32.05\n")
    study.content["datasets"]["listed"] = {"kind": "station_list", "path": "stations.csv"}
    study.content["feed"] = {"path": "in", "ground": "ground", "stations": "listed"}
    poll(study.write("in/t.xml", telegram({"Bay": "6+"}, place="+32.1+136.2-10000/")))
    ran = of(study).rows("select distinct analysis from results.inspections order by 1")
    assert [name for (name,) in ran] == [
        *("rail_quake", "rail_retrofit", "rail_risk", "road_annual", "sewers", "supply_chain"),
        *("trains", "viaducts"),
    ]
    stopped = of(study).rows("select distinct subject_type from results.scenario_stops order by 1")
    assert stopped == [("line",), ("plant",), ("route",)]
    assert "点検の優先順位" in (of(study).folder / "report-ja.html").read_text("utf-8")


def test_a_feed_s_names_are_checked_with_the_study(study):
    study.content["feed"] |= {"ground": "grond", "set": {"cannery": {}}}
    problems = study.problems()
    assert "Did you mean 'ground'?" in problems and "not among the analyses" in problems


@pytest.mark.system
def test_under_serve_a_telegram_ends_in_a_report_and_the_standing_results_stay(
    study, agency, tmp_path
):
    log = tmp_path / "log"
    with background(log, *QUAKELINE, "serve", study.folder) as served:
        until(lambda: "and ready" in log.read_text() and study.statuses(), served)
        assert "already being followed" in poll(study, 1)
        issue(agency, telegram())
        until(lambda: "report.html" in log.read_text(), served)
        served.send_signal(signal.SIGINT)
        served.wait(60)
    assert "could not be told" not in log.read_text() and "inspect first" in report(study)
    assert study.statuses() == of(study).statuses() == ["published"]
    assert "No new earthquake" in poll(study)
