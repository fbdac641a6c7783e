"""A feed on a real server, on loopback."""

import json
import runpy
import shutil
import signal

import pytest
from unattended import EVENT, atom, codes, followed, following, issue, of, poll, report

from bulletins import FELT, STRUCK_MS, example_study, telegram, usgs_event
from support import QUAKELINE, ROOT, Study, background, in_this_process, until, with_few_draws


@pytest.fixture
def study(tmp_path, agency):
    return following(tmp_path / "study", agency)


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


@pytest.mark.slow
@pytest.mark.parametrize("state", [".quakeline", "warehouse.duckdb.journal"])
def test_deleting_state_announces_no_old_earthquake_again(study, agency, hook, state):
    study.content["notify"] = {"duty": {"webhook": "HOOK", "when": "earthquake"}}
    issue(agency, telegram())
    poll(study)
    for folder in list(study.folder.rglob(state)):
        shutil.rmtree(folder)
    poll(study)
    assert codes(hook) == ["earthquake_new"] and len(hook.heard) == 1
    assert of(study).statuses() == ["published"]
    issue(agency, telegram(minute=50, size=7.3))
    poll(study)
    assert codes(hook) == ["earthquake_new", "earthquake_updated"]


@pytest.mark.slow
def test_changes_to_reports_come_first_and_then_the_hardest_shaking_at_the_assets(study, agency):
    issue(agency, telegram({"Town Office": "5-"}, event="out"))
    poll(study)
    issue(
        agency,
        telegram({"Town Office": "7"}, event="worst", size=6.5),
        telegram({"Town Office": "5-", "Far away": "7"}, event="great", size=8.0),
        telegram({"Town Office": "5-"}, event="out", minute=50, action="訂正", size=5.9),
        telegram({"Town Office": "5+"}, event="middling"),
    )
    ran = [line.partition(":")[0] for line in poll(study).splitlines()]
    assert ran == ["out", "worst", "middling", "great"] and "M5.9" in report(study, "out")


@pytest.mark.slow
def test_an_old_earthquake_is_trimmed_to_its_reports_and_can_still_be_corrected(study, agency):
    issue(agency, telegram(), telegram(event="kept"), telegram(event="edited"))
    poll(study)
    with (of(study, "edited").folder / "study.yaml").open("a") as own:
        own.write("# ours\n")
    assert "0 earthquakes" in study.command("prune", "--keep-earthquake-days", 1).stdout
    words = "prune", "--keep-earthquake-days", 0, "--keep-earthquake"
    assert "Did you mean 'kept'?" in study.command(*words, "kep").stderr
    assert EVENT in study.command(*words, "kept", "--dry-run").stdout and of(study).statuses()
    assert "edited by you" in study.command(*words, "kept").stdout
    assert [name for name in followed(study) if of(study, name).statuses()] == ["edited", "kept"]
    left = [path for path in of(study).folder.rglob("*") if path.suffix != ".html"]
    assert sum(path.stat().st_size for path in left if path.is_file()) < 20_000
    assert "No new earthquake" in poll(study) and "M7.1" in report(study)
    issue(agency, telegram(minute=50, size=7.3))
    poll(study)
    assert "M7.3" in report(study)


@pytest.mark.parametrize(
    ("felt", "facts"),
    [
        ({"Renamed": "7", "Town Office": "4"}, {"size": 6.5}),
        ({"Renamed": "7"}, {"place": "", "size": "NaN"}),
        ({"Renamed": "6+"}, {"place": "+32.4+136.9-130000/", "size": 8.0}),
    ],
)
@pytest.mark.slow
def test_a_station_that_the_list_lacks_can_t_hide_an_earthquake(study, agency, hook, felt, facts):
    study.content["notify"] = {"duty": {"webhook": "HOOK"}}
    issue(agency, telegram(felt, **facts))
    study.save().command("follow", "--once")
    assert [message["earthquake"] for message in hook.heard] == [EVENT]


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
    issue(agency, telegram({"Town Office": "6+"}, minute=50, size=6.4))
    poll(study)
    assert "M6.4" in report(study) and "M7.1" not in report(study)
    assert of(study).value("select count(*) from results.route_samples") == 60
    assert of(study).value("select count(*) from inputs.station_readings") == 1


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

    study.step("models", "sand", "liquefaction", terrain="terrain")  # which needs a magnitude
    study.content["analyses"]["road_network"]["ground_failure"] = ["sand"]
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


@pytest.mark.slow
def test_ground_fails_by_the_telegram_s_magnitude_and_a_source_s_tsunami_stays_out(tmp_path):
    rail = runpy.run_path(str(ROOT / "tests/rail/test_causes.py"))
    study = rail["annual"](Study(tmp_path / "study"), samples=20, ground_failure=None)
    study.dataset("ground", "site_amplification", "g.csv", "mesh_code,amplification\n533935,1\n")
    listed = "station_code,station,lon,lat\n1,Shore,139.7,35.6\n"
    study.dataset("listed", "station_list", "listed.csv", listed)
    study.content["feed"] = {"path": "in", "ground": "ground", "stations": "listed"}
    study.content["feed"]["set"] = {"risk": {"ground_failure": ["sand", "slopes"]}}
    study.content["feed"]["set"]["risk"]["variability"] = {"sigma_log10": 0}
    poll(study.write("in/t.xml", telegram({"Shore": "5+"}, place="+35.6+139.9-10000/", size=6.6)))
    [(chance, intensity, cause), _] = of(study).rows(
        "select probability, jma_intensity, cause from results.inspections order by rank"
    )
    shaken, sand, *_ = rail["chances"](10 ** ((intensity - 2.68) / 1.72), 6.6)
    assert cause == "liquefaction" and sand > 2 * shaken
    assert chance == pytest.approx(1 - (1 - shaken) * (1 - sand), rel=0.03)
    assert "tsunami" not in {
        cause for (cause,) in of(study).rows("select cause from results.loss_by_cause")
    }
    assert "No tsunami is counted" in report(study) and "Likeliest cause" in report(study)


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
