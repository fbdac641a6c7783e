"""Join a layer's roads into links."""

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.roads.network import ROADS
from ...labels import Label, how_many
from ...models.geometry.earth import length_m
from ...models.roads import overlay, topology
from ...steps.step import Step
from .kinds import Roads


def from_geometry(roads: pd.DataFrame, settings: Roads, step: Step) -> topology.Links:
    shapes = roads["geometry"].to_numpy().copy()
    several = shapely.get_num_geometries(shapes) > 1
    shapes[several] = shapely.line_merge(shapes[several], directed=True)
    lines, road = shapely.get_parts(shapes, return_index=True)
    bridge = roads.bridge.fillna(False).to_numpy(bool)
    level = roads.level.fillna(pd.Series(bridge.astype(int))).to_numpy(int)

    if unnoded := roads.mlit_product.notna().all():
        lines, part = _once(lines, roads.mlit_product.iloc[road], level[road] == 0, step)
        road, level = road[part], 0 * level

    def split_at_vertices() -> topology.Links:
        return topology.split_at_shared_vertices(lines, topology.vertex_ids(lines, level[road]))

    if settings.join_vertices:
        shared = split_at_vertices()
        lines, road = shared.geometry, road[shared.line]
    nodes = topology.join_ends(lines, level[road], settings.join_within_m)

    def split_at_sides(loose_only: bool) -> tuple[np.ndarray, np.ndarray]:
        return topology.split_at_tees(
            lines, nodes, level[road], ~bridge[road], settings.join_within_m, loose_only
        )

    if settings.join_tees:
        parts, whole = split_at_sides(loose_only=not (settings.join_vertices or unnoded))
        if tees := len(parts) - len(lines):
            message = Label(
                "tees_joined",
                "{count} joined to the side of a road.",
                count=how_many(tees, "road end"),
            )
            step.note("assumption", "tees_joined", message, tees)
            lines, road = parts, road[whole]
            nodes = topology.join_ends(lines, level[road], settings.join_within_m)
    missed = max(len(split_at_vertices().line), len(split_at_sides(False)[1])) - len(lines)
    if missed and not unnoded:
        message = Label(
            "crossings_not_joined",
            "In {count} a road has a vertex or an end on another, and is not joined to it, as a "
            "flyover isn't. If these are junctions, set 'join_vertices: true'.",
            count=how_many(missed, "place"),
        )
        step.note("warning", "crossings_not_joined", message, missed)
    return topology.Links(road, nodes[0], nodes[1], lines)


def _once(
    lines: np.ndarray, product: pd.Series, at_grade: np.ndarray, step: Step
) -> tuple[np.ndarray, np.ndarray]:
    rank = pd.Index(ROADS.only("mlit_product")[0].one_of).get_indexer(product)
    kept, line = overlay.overlaid(lines, rank, at_grade)
    if rank.min() < rank.max():
        km = (length_m(lines).sum() - length_m(kept).sum()) / 1000
        message = Label(
            "layers_overlaid",
            "{km:,.0f} km of road lies within {metres:g} m of another of MLIT's layers, and is "
            "read once.",
            km=km,
            metres=overlay.SAME_ROAD_M,
        )
        step.note("assumption", "layers_overlaid", message, km)
    cut, part = overlay.split_at_crossings(kept, at_grade[line])
    return cut, line[part]
