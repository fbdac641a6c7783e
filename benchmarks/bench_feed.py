"""A feed on loopback: the time from Noto's telegram to its report, and what a long watch holds."""

import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil
import yaml
from bench_scores import NOTO_PLANE, noto_datasets, noto_roads
from measure import SHARED, command, report, step_seconds

ENTRY = "<entry><title>震源・震度に関する情報</title><id>1</id><link href='t.xml'/></entry>"
TOWNS = "Wajima,136.8992,37.3906\nSuzu,137.2606,37.4364\nNanao,136.9674,37.0430\n"


class Counted(SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        self.server.polls += self.path == "/feed.xml"


def serve_folder(served: Path) -> ThreadingHTTPServer:
    served.mkdir()
    (served / "feed.xml").write_text("<feed/>")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Counted, directory=str(served)))
    server.polls, server.url = 0, f"http://127.0.0.1:{server.server_port}/feed.xml"
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server


@contextmanager
def serving(folder: Path) -> Iterator[subprocess.Popen]:
    words = [sys.executable, "-P", "-m", "quakeline", "serve", folder]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as ours:
        try:
            yield ours
        finally:
            ours.send_signal(signal.SIGINT)


def cpu_seconds(ours: subprocess.Popen) -> float:
    """Of a process and its children, living or ended."""
    parent = psutil.Process(ours.pid)
    return sum(sum(each.cpu_times()[:4]) for each in (parent, *parent.children(True)))


def the_map(folder: Path) -> None:
    datasets = noto_datasets(SHARED / "data")
    del datasets["roads"]
    felt = {"kind": "scenario", "ground": "ground", "readings": "readings"}
    study = {"datasets": datasets, "models": {"felt": felt | {"stations_within_km": 3000}}}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    seconds, peak_gb = command("run", folder)
    measured = f"{step_seconds(folder, 'felt'):.1f} s; command {seconds:.0f} s, {peak_gb:.2f} GB"
    report("A map from all of Noto's stations", measured, "30 s, 2 GB")


def the_feed(folder: Path, all_causes: bool = False) -> None:
    datasets, served = noto_datasets(SHARED / "data"), folder / "served"
    server = serve_folder(served)
    shutil.copy(datasets.pop("readings")["path"], served / "t.xml")
    for name, rows in (("places", TOWNS), ("hubs", "Kanazawa,136.6486,36.5781\n")):
        (folder / f"{name}.csv").write_text(f"site,lon,lat\n{rows}")
        datasets[name] = {"kind": "sites", "path": f"{name}.csv"}
    study = {
        "feed": {"url": server.url, "stations": "stations", "ground": "ground", "every_s": 1},
        "datasets": datasets,
        "models": {"feared": {"kind": "scenario", "ground": "ground", "rupture": NOTO_PLANE}},
        "analyses": {"noto": noto_roads("feared") | {"places": "places", "hubs": "hubs"}},
    }
    if all_causes:
        kinds = "closure", "landslide", "liquefaction"
        study["models"] |= {kind: {"kind": kind, "terrain": "ground"} for kind in kinds}
        study["analyses"]["noto"] |= {"closure_model": kinds[0], "ground_failure": list(kinds[1:])}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    with serving(folder) as ours:
        began = time.perf_counter()
        next(line for line in ours.stdout if "and ready" in line)
        report(
            "From `serve` to being ready on Noto's roads",
            f"{time.perf_counter() - began:.0f} s",
            "none",
        )
        while not (folder / "warehouse.duckdb").exists():
            time.sleep(1)
        (served / "feed.xml").write_text(f"<feed>{ENTRY}</feed>", "utf-8")
        began, used = time.perf_counter(), cpu_seconds(ours)
        next(line for line in ours.stdout if "report.html" in line)
        measured = f"{time.perf_counter() - began:.0f} s; {cpu_seconds(ours) - used:.0f} s of CPU"
    title = "From Noto's telegram to its reports, in two languages"
    report(title + ", with terrain and ground failure" * all_causes, measured, "60 s")


def a_long_watch(folder: Path) -> None:
    """Of the example morning-after, with its one telegram issued for one event after another."""
    study, server, entries = folder / "study", serve_folder(served := folder / "served"), []
    command("init", "morning-after", study)
    content, text = (
        yaml.safe_load((study / "study.yaml").read_bytes()),
        (study / "telegram.xml").read_text("utf-8"),
    )
    content["feed"] |= {"path": None, "url": server.url, "every_s": 0.2}
    content["models"]["last_time"]["occurred_at"] = "2019-06-01 14:00"
    (study / "study.yaml").write_text(yaml.safe_dump(content))

    def disk_mb(*patterns: str) -> float:
        files = (path for pattern in patterns for path in study.glob(pattern) if path.is_file())
        return sum(path.lstat().st_size for path in files) / 1e6

    def held(when: str, serve: psutil.Process) -> None:
        memory_mb = sum(p.memory_info().rss for p in (serve, *serve.children(True))) / 1e6
        folders_mb = disk_mb("earthquakes/**/*")
        journal_mb, rest_mb = disk_mb("*.journal/**/*"), disk_mb("**/*") - folders_mb
        measured = f"{memory_mb:.0f} MB; on disk {folders_mb:.1f} MB of earthquakes, and "
        measured += f"{rest_mb:.1f} besides, with {journal_mb:.2f} of journal"
        report(f"`serve` {when}", measured, "only what is kept grows")

    def after_polls(count: int) -> None:
        count += server.polls
        while server.polls < count:
            time.sleep(0.2)

    with serving(study) as ours:
        next(line for line in ours.stdout if "and ready" in line)
        after_polls(150)  # by when the first refresh has ended
        held("when ready", serve := psutil.Process(ours.pid))
        after_polls(300)
        held("after 300 more polls", serve)
        for number in range(1, 61):
            (served / f"{number}.xml").write_text(
                text.replace("20250304053000", f"e{number}"), "utf-8"
            )
            entries.append(ENTRY.replace("t.xml", f"{number}.xml"))
            (folder / "next").write_text(f"<feed>{''.join(entries)}</feed>", "utf-8")
            time.sleep(1)  # the server dates a file to the second
            (folder / "next").touch()
            (folder / "next").replace(served / "feed.xml")
            next(line for line in ours.stdout if f"e{number}: " in line)
            if number in (10, 30, 60):
                held(f"after {number} earthquakes", serve)
        command("prune", study, "--keep-earthquake-days", 0, "--keep-prefect-days", 0)
        held("after `prune`", serve)


if __name__ == "__main__":
    of_noto = {"map": the_map, "feed": the_feed, "all_causes": partial(the_feed, all_causes=True)}
    measures = (of_noto if SHARED.is_dir() else {}) | {"watch": a_long_watch}
    for name in sys.argv[1:] or measures:
        with tempfile.TemporaryDirectory() as scratch:
            measures[name](Path(scratch))
