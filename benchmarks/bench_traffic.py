"""Sioux Falls to a relative gap of 1e-4, beside AequilibraE."""

import json
import subprocess
import time
from pathlib import Path

import numpy as np
from measure import SHARED, peak_mb, report

from quakeline.models.traffic.assignment import LinkCosts, Trips, equilibrium
from quakeline.readers import tntp
from quakeline.readers.files import File

GAP = 1e-4
HERE = Path(__file__).parent
PEER = HERE.parent / ".venv/aequilibrae/bin/python"


def read(part: str) -> File:
    return File(part, (SHARED / f"data/tntp/SiouxFalls_{part}.tntp").read_bytes())


def main() -> None:
    network = tntp.read_network(read("net"), None, "min").cells.drop(columns="from_zone")
    tail, head, capacity, minutes, b, power = network.astype(float).to_numpy().T.copy()
    origin, destination, veh_h = (
        tntp.read_demand(read("trips")).cells.astype(float).to_numpy().T.copy()
    )
    tail, head, origin, destination = (n.astype(int) for n in (tail, head, origin, destination))
    zeros, ones, nodes = np.zeros(len(tail)), np.ones(len(tail)), tail.max()
    links = LinkCosts(minutes, capacity, zeros, b, power, ones, ones, zeros, zeros, zeros)
    trips = Trips(tail, head, ones > 0, np.ones(nodes + 1, bool), origin, destination, veh_h)
    equilibrium(links, trips, 0.5, 10)  # loads the compiled code
    began = time.perf_counter()
    ours = equilibrium(links, trips, GAP, 1000)
    seconds = time.perf_counter() - began

    demand = np.zeros((nodes, nodes))
    demand[origin - 1, destination - 1] = veh_h
    columns = {"a_node": tail, "b_node": head, "capacity": capacity, "minutes": minutes}
    given = {name: column.tolist() for name, column in (columns | {"b": b, "power": power}).items()}
    done = subprocess.run(
        [PEER, HERE / "peer_aequilibrae.py"],
        input=json.dumps({"links": given, "demand": demand.tolist(), "gap": GAP}),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise SystemExit(done.stderr[-2000:])
    theirs = json.loads(done.stdout.splitlines()[-1])
    if ours.gap > GAP or not np.allclose(ours.veh_h, theirs["veh_h"], rtol=0.02):
        raise SystemExit("the two assignments disagree")
    measured = f"{seconds:.2f} s, {ours.iterations} iterations"
    report("Sioux Falls to a gap of 1e-4", measured, f"AequilibraE's {theirs['seconds']:.2f} s")
    ratio = f"{theirs['seconds'] / seconds:.0f} times as fast"
    memory = f"{peak_mb():.0f} and {theirs['peak_mb']:.0f} MB"
    report("  Peak memory, ours and the peer's", f"{memory}; {ratio}", "none")


if __name__ == "__main__":
    main() if SHARED.is_dir() else print("Traffic: skipped, since ../shared is absent")
