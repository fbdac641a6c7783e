"""The recovery of a route on a synthetic lattice of roads, beside solving six days afresh.

A lattice has no chains to contract. With a river, the minimum cut is in the middle, so that a
search must cover half the network to find it: the hardest case.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import networkx as nx
import numpy as np
from measure import added_mb, command, report, step_seconds

from quakeline.models import draws
from quakeline.models.roads.closures import Closures
from quakeline.models.roads.network import RoadNetwork, normal_flow
from quakeline.models.roads.recovery import Passage, Recoverer, Recovery

sys.path.append(str(Path(sys.prefix, "peers")))  # where `make bench` installs OR-Tools
from ortools.graph.python.max_flow import SimpleMaxFlow

SAMPLES, DAYS, LIMITS = 1000, np.array([0.0, 1, 3, 7, 14, 30]), np.array([0.4, 0.6, 0.8])


def lattice(side: int, river: bool) -> tuple[np.ndarray, np.ndarray]:
    node = np.arange(side * side).reshape(side, side)
    east, north = np.stack([node[:, :-1], node[:, 1:]]), np.stack([node[:-1], node[1:]])
    ends = np.hstack([east.reshape(2, -1), north.reshape(2, -1)])
    crosses = (ends[0] % side == side // 2) & (ends[1] == ends[0] + 1)
    if river:
        ends = ends[:, ~crosses | (ends[0] // side % (side // 3) == side // 6)]
    return ends, np.random.default_rng(0).choice([20_000.0, 24_000, 36_000], ends.shape[1])


def world(side: int, river: bool) -> tuple[RoadNetwork, Closures, int, int]:
    """A lattice, its closures, and the ends of a route that crosses the same share of any size."""
    ends, capacity = lattice(side, river)
    links, each = len(capacity), np.ones(len(capacity))
    network = RoadNetwork.of_links(*ends, capacity, np.zeros(links, bool))
    keys = draws.keys(1, "closure", map(str, range(links)))
    closures = Closures.fixed(np.arange(links), 0.05 * each, 0 * each, 2.1 * each, 2.0 * each, keys)
    source, sink = (np.array([[30, 10], [90, 112]]) * side // 123 @ [side, 1]).tolist()
    return network, closures, source, sink


def recover(
    network: RoadNetwork, closures: Closures, source: int, sink: int, samples: int = SAMPLES
) -> Recovery:
    normal = normal_flow(network, np.ones(len(closures)), source, sink).total
    core, chain = network.contracted(np.array([source, sink]))
    recoverer = Recoverer(closures, chain, [Passage.of(core, source, sink, normal, LIMITS)], DAYS)
    return recoverer.drawn(np.zeros(samples, int), np.arange(samples)).routes[0]


def or_tools(tail, head, room, source: int, sink: int) -> Callable[[], int]:
    """Each peer is given its network before the clock starts."""
    solver = SimpleMaxFlow()
    solver.add_arcs_with_capacity(tail, head, room)

    def solve() -> int:
        solver.solve(source, sink)
        return solver.optimal_flow()

    return solve


def networkx(tail, head, room, source: int, sink: int) -> Callable[[], int]:
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(np.column_stack([tail, head, room]).tolist(), "capacity")
    return lambda: nx.maximum_flow_value(graph, source, sink)


PEERS = {"OR-Tools": or_tools, "networkx": networkx}


def beside_peers(title: str, river: bool) -> None:
    network, closures, source, sink = world(123, river)
    links = len(closures)
    for samples in (2, SAMPLES):  # the first compiles
        began = time.perf_counter()
        result = recover(network, closures, source, sink, samples)
        seconds = time.perf_counter() - began

    first, link, days, _ = closures.draw(np.zeros(10, int), np.arange(10))
    solves: dict[str, list[float]] = {name: [] for name in PEERS}
    for sample in range(10):
        of_sample = slice(first[sample], first[sample + 1])
        for at, day in enumerate(DAYS):
            arcs = ~np.isin(np.arange(2 * links) // 2, link[of_sample][days[of_sample] > day])
            open_arcs = network.tail[arcs], network.head[arcs], network.capacity[arcs] // 1000
            for name, peer in PEERS.items():
                if sample == 0 or peer is or_tools:
                    solve = peer(*open_arcs, source, sink)
                    began = time.perf_counter()
                    assert solve() == result.flow_veh_day[sample, at]
                    solves[name].append(time.perf_counter() - began)
    times = [np.mean(solve_s) * len(DAYS) * SAMPLES / seconds for solve_s in solves.values()]
    measured = f"{seconds:.2f} s: {times[0]:,.0f} and {times[1]:,.0f} times"
    report(f"{links:,} links, {title}, curve", measured, "10 times OR-Tools, 1,000 times networkx")
    memory = {"ours": added_mb(lambda: recover(network, closures, source, sink))}
    for name, peer in PEERS.items():
        memory[name] = added_mb(lambda peer=peer: peer(*open_arcs, source, sink)())
    report("  Peak memory added", ", ".join(f"{k} {mb:.0f} MB" for k, mb in memory.items()), "none")


def write_study(folder: Path, side: int, places: int) -> None:
    """With a route, or else with places."""
    ends, capacity = lattice(side, river=False)
    place = np.column_stack(
        [139 + np.arange(side**2) % side / 500, 35 + np.arange(side**2) // side / 600]
    ).round(6)
    features = [
        {
            "type": "Feature",
            "properties": {"link_id": at, "road_class": "prefectural", "capacity_veh_day": room},
            "geometry": {"type": "LineString", "coordinates": place[pair].tolist()},
        }
        for at, (pair, room) in enumerate(zip(ends.T, capacity, strict=True))
    ]
    (folder / "roads.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    cells = (
        f"{138.99 + x / 80},{34.99 + y / 120},{5 + (x + y) % 11 / 10}"
        for x in range(70)
        for y in range(85)
    )
    (folder / "map.csv").write_text("\n".join(["lon,lat,jma_intensity", *cells]))
    ends = np.array([[40, 30], [350, 360]]) * side // 388 @ [side, 1]
    asked = {"routes": {"r": {"from": place[ends[0]].tolist(), "to": place[ends[1]].tolist()}}}
    sites = {}
    if places:
        random, asked = np.random.default_rng(1), {"places": "places", "hubs": "hubs"}
        for name, count in (("places", places), ("hubs", 5)):
            at = random.uniform(place.min(axis=0), place.max(axis=0), (count, 2))
            rows = [f"{name} {n},{x},{y},{10 + n % 500}" for n, (x, y) in enumerate(at)]
            (folder / f"{name}.csv").write_text("\n".join(["site,lon,lat,population", *rows]))
            sites[name] = {"kind": "sites", "path": f"{name}.csv"}
    study = {
        "datasets": {
            "roads": {"kind": "roads", "path": "roads.geojson"},
            "map": {"kind": "hazard_map", "path": "map.csv"},
            **sites,
        },
        "analyses": {
            "a": {
                "kind": "road_recovery",
                "roads": "roads",
                "shaking": "map",
                **asked,
            }
        },
    }
    (folder / "study.yaml").write_text(json.dumps(study))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        write_study(Path(sys.argv[1]), *map(int, sys.argv[2:]))
        sys.exit()
    for title, side, places, target in (
        ("30,000 links and 2,000 places", 123, 2000, "20 s"),
        ("30,000 links and a route", 123, 0, "none"),
        ("300,000 links and a route", 388, 0, "2 GB"),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            # Written by another process, since a child's peak memory starts from its parent's.
            subprocess.run([sys.executable, __file__, scratch, str(side), str(places)], check=True)
            seconds, peak = command("run", scratch)
            report(
                title,
                f"{step_seconds(Path(scratch), 'a'):.0f} s ({seconds:.0f} s in all), {peak:.2f} GB",
                target,
            )
    beside_peers("open country", river=False)
    beside_peers("across a river", river=True)
