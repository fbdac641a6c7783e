"""What it costs to ask what if: a sensitivity beside its run, and a saved change under --watch.

The sensitivity is of tokyo-lines. Name an example, such as `railway`, to take that instead.
"""

import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import duckdb
import yaml
from measure import SHARED, command, report

SAVES = 3


def sensitivity(scratch: Path) -> None:
    study = SHARED / "studies/tokyo-lines"
    if sys.argv[1:] or not study.is_dir():
        study = scratch / (sys.argv[1] if sys.argv[1:] else "railway")
        command("init", study.name, study)
    where = study, "--warehouse", scratch / "warehouse.duckdb"
    run_s, _ = command("run", *where)
    seconds, peak_gb = command("sensitivity", *where)
    with duckdb.connect(where[-1], read_only=True) as warehouse:
        cases = len(warehouse.sql("from audit.sensitivity_cases").fetchall())
    report(f"{study.name}, on a new warehouse", f"{run_s:.0f} s", "none")
    measured = f"{seconds:.0f} s, {peak_gb:.2f} GB; {seconds / run_s:.1f} times"
    report(f"  its sensitivity, in {cases} cases", measured, "none")


def watch(scratch: Path) -> None:
    """One line with two variants, from saving a file to the last of the figures."""
    study = scratch / "what-if"
    command("init", "what-if", study)
    text, table = study / "study.yaml", study / "earthquakes.csv"
    content, rows = yaml.safe_load(text.read_bytes()), table.read_text("utf-8")
    content["variants"] = {
        name: {"set": content["variants"][name]["set"]} for name in ("weaker", "stronger")
    }
    text.write_text(yaml.safe_dump(content))
    command("run", study)

    # Each save has a new value, since a step that was tried before would be reused.
    def setting(save: int) -> None:
        content["analyses"]["works"]["ground"] = 1.7 + save / 10
        text.write_text(yaml.safe_dump(content))

    def rate(save: int) -> None:
        table.write_text(rows.replace(",0.0004,", f",0.0004{save + 1},"), "utf-8")

    words = [sys.executable, "-P", "-m", "quakeline", "run", study, "--watch"]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as ours:

        def until_shown() -> float:
            began, computed = time.perf_counter(), False
            for line in ours.stdout:
                computed |= line.startswith("Steps computed")
                if "Watching the study" in line:
                    break
            if not computed:
                raise SystemExit("quakeline run --watch failed")
            return time.perf_counter() - began

        try:
            until_shown()
            for what, change in (("setting", setting), ("table", rate)):
                times = []
                for save in range(SAVES):
                    change(save)
                    times.append(until_shown())
                measured = f"{median(times):.1f} s ({min(times):.1f} to {max(times):.1f})"
                report(f"run --watch shows a changed {what}", measured, "none")
        finally:
            ours.send_signal(signal.SIGTERM)


if __name__ == "__main__":
    for measure in (sensitivity, watch):
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder))
