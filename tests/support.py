"""Small synthetic studies, and ways to run them."""

import io
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest import mock

import pytest
import yaml

import unpublished
from quakeline.cli.main import main
from quakeline.engine.gather import Gatherer
from quakeline.engine.hooks import Listener
from quakeline.engine.loading import load_study
from quakeline.engine.paths import study_path
from quakeline.engine.refresh import refreshing
from quakeline.engine.run import Run
from quakeline.engine.store import Store
from quakeline.models.geometry.earth import GEOD
from quakeline.problems import InputError, raise_if_any
from quakeline.warehouse.sql import run
from quakeline.warehouse.storage import Storage

ROOT = Path(__file__).resolve().parent.parent
QUAKELINE = [sys.executable, "-P", "-m", "quakeline"]
_WITH_PREFECT = ("run", "serve")  # whose settings are read once in a process
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs the files in ../shared")

STATISTICS = (
    "line,length_km,tunnel_m,bridge_m,viaduct_m\nA,10,1000,3000,2000\nB,30,3000,5000,2000\n"
)
STATES = "structure,state,measure,median,beta,loss,per_length_m\n" + "".join(
    f"{structure},minor,pgv_cm_s,{median},0.4,1000000,100\n"
    f"{structure},major,pgv_cm_s,{3 * median},0.5,9000000,100\n"
    for structure, median in [("viaduct", 15), ("bridge", 20), ("tunnel", 50), ("earthwork", 25)]
)
EVENTS = (
    "event_id,annual_rate,mw,type,lon,lat,depth_km\n"
    "near,0.002,7.0,crustal,139.6,35.6,10\n"
    "trench,0.005,8.4,interplate,139.4,35.1,20\n"
    "slab,0.05,6.8,intraplate,140.1,35.6,70\n"
)
WORSE_EVENTS = EVENTS.replace("0.002", "0.020")
TRACK = [(139.70, 35.66), (139.69, 35.65), (139.69, 35.64)]
_REFRESH = """
import pathlib, sys
from quakeline.engine.refresh import Listener, refreshing
with refreshing(pathlib.Path(sys.argv[1]), None, 1, Listener()) as job:
    job.perform()
"""


def feature(coordinates, shape="LineString", **properties):
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def layer(*features):
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


def at(km, east_m=0):
    """The place so far along a line that runs due north."""
    lon, lat, _ = GEOD.fwd(139.7, 35.6, 0, 1000 * km)
    return [round(GEOD.fwd(lon, lat, 90, east_m)[0], 8), round(lat, 8)]


def stations_at(**km):
    rows = ("North,{},{},{}\n".format(name, *at(place)) for name, place in km.items())
    return "line,station,lon,lat\n" + "".join(rows)


class Study:
    """A study folder, and two ways to run it by the flow's own loop, without Prefect.

    `compute` is for tests of reading and of science: nothing is published, and Great Expectations
    is asked only of what pandas finds fault with. `refresh` does all that a run does. Queries are
    answered from whichever last ended well.
    """

    def __init__(self, folder, warehouse=None, steps=None):
        self.folder = Path(folder)
        self.warehouse = warehouse or self.folder / "warehouse.duckdb"
        self.content = {"name": "test", "seed": 1, "datasets": {}, "models": {}, "analyses": {}}
        self._steps, self._computed = steps, None

    def write(self, name, content, encoding="utf-8"):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return self

    def dataset(self, name, kind, file, content=None, **options):
        self.content["datasets"][name] = {"kind": kind, "path": str(file), **options}
        return self if content is None else self.write(file, content)

    def step(self, section, name, kind, **settings):
        self.content[section][name] = {"kind": kind, **settings}
        return self

    def with_loss_model(self):
        self.dataset("statistics", "structure_statistics", "statistics.csv", STATISTICS)
        self.dataset("states", "damage_states", "states.csv", STATES)
        return self.step(
            "models", "rail", "aggregate_loss", statistics="statistics", damage_states="states"
        )

    def with_line_loss(self, **settings):
        self.with_loss_model()
        self.dataset("lines", "lines", "lines.geojson", layer(feature(TRACK, line="North")))
        self.dataset("sources", "source_model", "events.csv", EVENTS)
        given = {"lines": "lines", "sources": "sources", "ground": 1.5, "loss_model": "rail"}
        return self.step("analyses", "risk", "line_loss", **{**given, "samples": 50, **settings})

    def save(self):
        if any(self.content[section] for section in ("datasets", "models", "analyses")):
            self.write(
                "study.yaml", yaml.safe_dump(self.content, allow_unicode=True, sort_keys=False)
            )
        return self

    def compute(self, workers=None):
        """With `workers`, nothing is taken from another study's steps."""
        own = self.warehouse.with_name(f".{self.warehouse.stem}-steps")
        store = Store(own if workers else self._steps or own)
        computed = Run(load_study(study_path(self.save().folder)), store, workers)
        computed.screening = True
        computed.plan(Gatherer())
        computed.complete()
        raise_if_any(computed.problems)
        assert {outcome.status for outcome in computed.outcomes.values()} == {"done"}
        self._computed = computed
        return self

    def refresh(self, workers=None, scheduled=False):
        with refreshing(self.save().folder, self.warehouse, workers, Listener(), scheduled) as job:
            job.perform()
        self._computed = None
        return self

    def refresh_with_code(self, additions, scratch):
        """By a copy of the package, with these lines added at the end of these files."""
        copy = scratch / "edited" / "quakeline"
        for top in (path.parent for path in ROOT.glob("*/__init__.py")):
            shutil.copytree(top, copy / top.name)
        for file in ROOT.glob("*.py"):
            shutil.copy(file, copy)
        for path, lines in additions.items():
            with (copy / path).open("a", encoding="utf-8") as file:
                file.write(lines)
        command = [sys.executable, "-P", "-c", _REFRESH, self.save().folder]
        subprocess.run(command, env=environment(PYTHONPATH=str(copy.parent)), check=True)

    def problems(self):
        with pytest.raises(InputError) as caught:
            self.compute()
        return str(caught.value)

    def failure(self, **options):
        """The problems of a run that is recorded as failed."""
        with pytest.raises(InputError) as caught:
            self.refresh(**options)
        return str(caught.value)

    def rows(self, query):
        if self._computed:
            return unpublished.rows(self._computed, query)
        with Storage(self.warehouse).reading() as connection:
            return run(connection, query)

    def value(self, query):
        [(value,)] = self.rows(query)
        return value

    def note(self, code):
        """The latest run's one note of that code, as (message, amount)."""
        latest = "run_id = (select max(run_id) from audit.runs)"
        [row] = self.rows(
            f"select message, amount from audit.notes where code = '{code}' and {latest}"
        )
        return row

    def command(self, name, *words):
        call = quakeline if name in _WITH_PREFECT else in_this_process
        return call(name, self.folder, *words, "--warehouse", self.warehouse)

    def statuses(self):
        if not self.warehouse.exists():
            return []
        return [status for (status,) in self.rows("select status from audit.runs order by run_id")]

    def following_releases(self, **options):
        """Its source model is the newest file in releases/."""
        options = {"glob": "newest", "settle_s": 0, **options}
        self.dataset("sources", "source_model", "releases/v*.csv", **options)
        return self.write("releases/v1.csv", EVENTS)

    def reused(self):
        latest = "run_id = (select max(run_id) from audit.runs)"
        return dict(self.rows(f"select name, reused from audit.run_steps where {latest}"))


# The empty ones override the developer's .env and prefect.toml.
UNCONFIGURED = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_PROFILES_PATH": str(ROOT / "tests" / "no-profiles.toml"),
    **dict.fromkeys(("PREFECT_API_URL", "PREFECT_API_KEY", "PREFECT_API_AUTH_STRING"), ""),
}


def environment(**settings):
    """A setting of None is left out."""
    clean = {
        key: value
        for key, value in os.environ.items()
        if not key.startswith(("PREFECT_", "QUAKELINE_"))
    }
    merged = clean | UNCONFIGURED | settings
    return {key: value for key, value in merged.items() if value is not None}


def quakeline(*words, env=None, cwd=None):
    """Run the real command."""
    return subprocess.run(
        [*QUAKELINE, *map(str, words)],
        capture_output=True,
        encoding="utf-8",
        env=environment(**(env or {})),
        cwd=cwd,
        timeout=900,
    )


def in_this_process(*words):
    """The real command, without the seconds that a new process takes to import its libraries."""
    argv, out, err = ["quakeline", *map(str, words)], io.StringIO(), io.StringIO()
    on_terminate = signal.getsignal(signal.SIGTERM)
    with (
        mock.patch.object(sys, "argv", argv),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ending,
    ):
        main()
    signal.signal(signal.SIGTERM, on_terminate)
    return subprocess.CompletedProcess(argv, ending.value.code, out.getvalue(), err.getvalue())


@contextmanager
def background(log, *command, env=None, cwd=None):
    """A process, in a group of its own, with its output in `log`. The group ends with the block."""
    with log.open("w") as output:
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=output,
            stderr=subprocess.STDOUT,
            env=environment(**(env or {})),
            cwd=cwd,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def until(condition, process=None):
    deadline = time.monotonic() + 240
    while not (found := condition()):
        assert not process or process.poll() is None, "the process ended first"
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)
    return found


def with_few_draws(study):
    """The example regional, for a test that its every step is run and not of what they find."""
    analyses = study.content["analyses"]
    for settings in (*analyses.values(), analyses["supply_chain"]["annual"]):
        if "samples" in settings:
            settings["samples"] = 100
    analyses["supply_chain"]["samples"], analyses["finance"]["years"] = 500, 10_000
    return study


def free_port():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        return ours.getsockname()[1]


def holds(study):
    """Each query of its expected.yaml gives the value there."""
    for case in yaml.safe_load((study.folder / "expected.yaml").read_bytes()):
        expected = pytest.approx(case["value"], abs=case["within"])
        assert study.value(case["sql"]) == expected, case["sql"]
