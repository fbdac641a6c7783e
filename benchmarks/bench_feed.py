"""Noto's telegram: a map from its stations, and the time from a feed on loopback to the report."""

import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import yaml
from bench_scores import NOTO_PLANE, noto_datasets, noto_roads
from measure import SHARED, command, report, step_seconds

ENTRY = "<entry><title>震源・震度に関する情報</title><id>1</id><link href='t.xml'/></entry>"
TOWNS = "Wajima,136.8992,37.3906\nSuzu,137.2606,37.4364\nNanao,136.9674,37.0430\n"


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        pass


def the_map(folder: Path) -> None:
    datasets = noto_datasets(SHARED / "data")
    del datasets["roads"]
    felt = {"kind": "scenario", "ground": "ground", "readings": "readings"}
    study = {"datasets": datasets, "models": {"felt": felt | {"stations_within_km": 3000}}}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    seconds, peak_gb = command("run", folder)
    measured = f"{step_seconds(folder, 'felt'):.1f} s; command {seconds:.0f} s, {peak_gb:.2f} GB"
    report("A map from all of Noto's stations", measured, "30 s, 2 GB")


def the_feed(folder: Path) -> None:
    datasets, served = noto_datasets(SHARED / "data"), folder / "served"
    served.mkdir()
    shutil.copy(datasets.pop("readings")["path"], served / "t.xml")
    (served / "feed.xml").write_text("<feed/>")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=str(served)))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    for name, rows in (("places", TOWNS), ("hubs", "Kanazawa,136.6486,36.5781\n")):
        (folder / f"{name}.csv").write_text(f"site,lon,lat\n{rows}")
        datasets[name] = {"kind": "sites", "path": f"{name}.csv"}
    url = f"http://127.0.0.1:{server.server_port}/feed.xml"
    study = {
        "feed": {"url": url, "stations": "stations", "ground": "ground", "every_s": 1},
        "datasets": datasets,
        "models": {"feared": {"kind": "scenario", "ground": "ground", "rupture": NOTO_PLANE}},
        "analyses": {"noto": noto_roads("feared") | {"places": "places", "hubs": "hubs"}},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    words = [sys.executable, "-P", "-m", "quakeline", "serve", folder]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as ours:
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
        began = time.perf_counter()
        next(line for line in ours.stdout if "report.html" in line)
        seconds = time.perf_counter() - began
        ours.send_signal(signal.SIGINT)
    report("From Noto's telegram to its reports, in two languages", f"{seconds:.0f} s", "60 s")


if __name__ == "__main__":
    for measure in (the_map, the_feed) if SHARED.is_dir() else ():
        with tempfile.TemporaryDirectory() as scratch:
            measure(Path(scratch))
