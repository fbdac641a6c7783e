"""AequilibraE's equilibrium, in its own environment. JSON comes in on stdin and goes to stdout."""

import json
import sys
import time

import numpy as np
import pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass
from measure import peak_mb

given = json.load(sys.stdin)
demand = np.array(given["demand"])
zones = np.arange(1, len(demand) + 1)
graph = Graph()
graph.network = pd.DataFrame(given["links"]).assign(direction=1, link_id=lambda f: f.index + 1)
graph.prepare_graph(zones)
graph.set_graph("minutes")
graph.set_blocked_centroid_flows(False)
matrix = AequilibraeMatrix()
matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
matrix.index[:] = zones
matrix.matrices[:, :, 0] = demand
matrix.computational_view(["trips"])

assignment = TrafficAssignment()
assignment.set_classes([TrafficClass("cars", graph, matrix)])
assignment.set_vdf("BPR")
assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
assignment.set_capacity_field("capacity")
assignment.set_time_field("minutes")
assignment.set_algorithm("bfw")
assignment.max_iter, assignment.rgap_target = 1000, given["gap"]
began = time.perf_counter()
assignment.execute()
seconds = time.perf_counter() - began
flows = assignment.results().sort_index().PCE_tot
print(json.dumps({"seconds": seconds, "veh_h": flows.tolist(), "peak_mb": peak_mb()}))
