"""Fault trees beside SCRAM (Debian's `scram`), and every plan of 12 measures on a large tree."""

import json
import shutil
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from measure import SHARED, added_mb, command, report

from quakeline.models.downtime.fault_tree import Diagram, numbered
from quakeline.readers.files import File
from quakeline.readers.open_psa import read_fault_tree
from quakeline.tasks.downtime.fault_tree import in_order
from quakeline.warehouse.sql import run
from quakeline.warehouse.storage import Storage

ONE_GATE = """<opsa-mef><define-fault-tree name="t"><define-gate name="g"><basic-event name="e"/>
</define-gate><define-basic-event name="e"><float value="0.1"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


def ours(path: Path) -> float:
    """From the file to the probability and importances."""
    model = read_fault_tree([File(path.name, path.read_bytes())])
    gates = {row["gate"]: (row["operator"], row["k"], []) for row in model.gates}
    for row in model.inputs:
        gates[row["gate"]][2].append(row["input"])
    order = in_order({name: gate[2] for name, gate in gates.items()}, None)
    tree, number = numbered(
        (row["event"] for row in model.events), {n: gates[n] for n in order if n in gates}
    )
    probability = np.array([[row["probability"]] for row in model.events])
    return Diagram.of(tree, [number[order[-1]]]).with_birnbaum(probability)[0][0]


def scram(path: Path, output: Path, *under: object) -> float:
    """Cut sets are held to order 1, since we list none."""
    options = "--bdd", "--probability", "true", "--importance", "true", "--limit-order", "1"
    subprocess.run([*under, "scram", *options, path, "-o", output], check=True)
    return float(ElementTree.parse(output).find(".//sum-of-products").get("probability"))


def scram_mb(path: Path, scratch: Path) -> float:
    """Its peak memory, by GNU time. Started from here, it would be charged with ours."""
    if not shutil.which("time"):
        return float("nan")
    scram(path, scratch / "out.xml", "time", "--format", "%M", "--output", scratch / "peak")
    return int((scratch / "peak").read_text()) / 1000


def timed(work, *arguments) -> tuple[float, float]:
    seconds = []
    for _ in range(25):
        began = time.perf_counter()
        value = work(*arguments)
        seconds.append(time.perf_counter() - began)
    return min(seconds), value


def beside_scram(scratch: Path) -> None:
    if not shutil.which("scram") or not SHARED.is_dir():
        print("Fault trees: skipped, for want of scram or ../shared")
        return
    (scratch / "one.xml").write_text(ONE_GATE)
    start_up = timed(scram, scratch / "one.xml", scratch / "out.xml")[0]
    start_up_mb = scram_mb(scratch / "one.xml", scratch)
    for path in sorted((SHARED / "data/aralia").glob("*.xml")):
        (quakeline_s, probability), (scram_s, wanted) = (
            timed(ours, path),
            timed(scram, path, scratch / "out.xml"),
        )
        assert abs(probability / wanted - 1) < 1e-5
        quakeline_mb, peer_mb = added_mb(partial(ours, path)), scram_mb(path, scratch) - start_up_mb
        report(
            path.stem,
            f"{1000 * quakeline_s:.1f} ms, {quakeline_mb:.0f} MB added",
            f"SCRAM's {1000 * (scram_s - start_up):.1f} ms ({max(peer_mb, 0):.0f} MB)",
        )


def many_plans(folder: Path) -> None:
    """Ten plants of four lines each. Lines share utilities, and each plant has a stock."""
    random, rows, tree, measures = np.random.default_rng(0), [], {}, {}

    def component(name: str, kind: str = "repairable") -> str:
        median, days, spread = random.uniform([500, 3, 0.3], [1500, 40, 0.8])
        rows.append(f"{name},site,{kind},pga_gal,{median:.0f},0.4,{days:.0f},{spread:.2f}")
        return name

    utilities = [component(f"utility{n}") for n in range(4)]
    for plant in range(10):
        shared = [component(f"p{plant}_shared{n}") for n in range(3)]
        for line in range(4):
            machines = [component(f"p{plant}_line{line}_{n}") for n in range(4)]
            tree[f"p{plant}_line{line}"] = {
                "any": [*machines, shared[line % 3], utilities[(plant + line) % 4]]
            }
        tree[f"p{plant}"] = {"at_least": {"k": 3, "of": [f"p{plant}_line{n}" for n in range(4)]}}
    tree["top"] = {"any": [f"p{plant}" for plant in range(10)]}
    for n in range(6):
        measures[f"stock{n}"] = {
            "cost": 20 + n,
            "back_up": {f"p{n}": component(f"store{n}", "stock")},
        }
        measures[f"brace{n}"] = {
            "cost": 9 + n,
            "strengthen": {f"p{4 + n}_shared0": {"median": 3000}},
        }
    header = "component,site,type,measure,median,beta,days_median,days_beta"
    (folder / "c.csv").write_text("\n".join([header, *rows]))
    (folder / "s.csv").write_text("site,pga_gal\nsite,700\n")
    analysis = {"kind": "downtime", "components": "c", "sites": "s", "top": "top", "tree": tree}
    study = {
        "datasets": {
            "c": {"kind": "components", "path": "c.csv"},
            "s": {"kind": "sites", "path": "s.csv"},
        },
        "analyses": {"a": analysis | {"measures": measures, "loss_per_day": 20}},
    }
    (folder / "study.yaml").write_text(json.dumps(study))
    seconds, peak = command("run", folder)
    with Storage(folder / "warehouse.duckdb").reading() as connection:
        [(step, plans)] = run(
            connection,
            "select seconds, (select count(*) from results.plans) from audit.run_steps where "
            "name = 'a'",
        )
    report(
        f"{plans:,} plans on {len(rows)} leaves",
        f"{step:.1f} s of {seconds:.0f} s, {peak:.2f} GB",
        "20 s, 1 GB",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        many_plans(Path(scratch))
        beside_scram(Path(scratch))
