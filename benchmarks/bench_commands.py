"""Whole commands, as a user runs them, on the acceptance study tokyo-lines."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

import duckdb
from bench_scale import packed, write_national_study
from measure import SHARED, command, report

from quakeline.flows.server import own_server


def whole_study(scratch: Path) -> None:
    study, title = SHARED / "studies/tokyo-lines", "tokyo-lines"
    if not study.is_dir():
        study, title = scratch / "regional", "regional (../shared is absent)"
        command("init", "regional", study)
    where = study, "--warehouse", scratch / "warehouse.duckdb"
    seconds, peak = command("run", *where)
    report(f"{title}, nothing to reuse", f"{seconds:.0f} s, {peak:.2f} GB", "20 s, 1 GB")
    with duckdb.connect(where[-1], read_only=True) as warehouse:
        steps = warehouse.sql("select name, seconds from audit.run_steps where kind = 'line_loss'")
        for name, seconds in steps.fetchall():
            report(f"  its step {name}", f"{seconds:.1f} s", "7 s" if name == "radial" else "none")
    for work, words, target in (
        ("A run in which nothing changed", ("run", *where), "2 s"),
        ("quakeline --help", ("--help",), "1 s"),
        ("quakeline sql", ("sql", *where, "from results.line_risk"), "1 s"),
    ):
        report(work, f"{median(command(*words)[0] for _ in range(5)):.2f} s", target)
    its_report(title, scratch / "report.html", *where)


def its_report(title: str, page: Path, *where: object) -> None:
    measured = f"{command('report', *where)[0]:.1f} s, {page.stat().st_size / 1e6:.2f} MB"
    if chromium := shutil.which("chromium"):
        began = time.perf_counter()
        options = ["--headless", "--disable-background-networking", "--disable-component-update"]
        options += ["--no-sandbox"] * (os.geteuid() == 0)
        options += [f"--user-data-dir={page.parent}/profile", f"--screenshot={page}.png"]
        subprocess.run([chromium, *options, page.as_uri()], capture_output=True, check=True)
        measured += f", opens in {time.perf_counter() - began:.1f} s"
    report(f"The report of {title}", measured, "15 s, 5 MB")


def tenfold_report(study: Path) -> None:
    study.mkdir()
    write_national_study(study, packed, track_km=800, ruptures=200)
    command("run", study)
    its_report("8,000 segments", study / "report.html", study)


def fixed_cost(study: Path) -> None:
    """A change to a table of four rows, on which a model of a few milliseconds rests."""
    study.mkdir()
    write_national_study(study, packed, track_km=1, ruptures=1)
    (study / "study.yaml").write_text(
        "datasets:\n  states: {kind: damage_states, path: damage_states.csv}\n"
        "  statistics: {kind: structure_statistics, path: structure_statistics.csv}\n"
        "models:\n  loss: {kind: aggregate_loss, damage_states: states, statistics: statistics}\n"
    )

    def changed() -> float:
        with (study / "structure_statistics.csv").open("a") as file:
            file.write("\n")
        return command("run", study)[0]

    checked_s = median(command("check", study)[0] for _ in range(5))
    report("quakeline check on two small tables and a model", f"{checked_s:.1f} s", "4 s")
    changed()  # the first run, which makes the warehouse
    with own_server(study, standing=True) as server:
        server.wait()
        changed_s = median(changed() for _ in range(3))
        report("One small change, with a Prefect server", f"{changed_s:.1f} s", "10 s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        whole_study(Path(scratch))
        tenfold_report(Path(scratch, "long"))
        fixed_cost(Path(scratch, "small"))
