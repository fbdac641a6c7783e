"""The dataset roads: its links, their capacities, and the gaps in the network."""

from hashlib import sha256

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.names import folded
from ...data_contracts.roads.network import (
    FINER_LANE_CAPACITY_VEH_DAY,
    NAMES,
    ROAD_CLASS,
    ROAD_GAPS,
    ROAD_LINKS,
    ROADS,
    WASHOUT,
)
from ...ingest.dataset import ingest
from ...ingest.geometry import IN_DEGREES, IS_LINE, lines_only
from ...ingest.reading import read_files
from ...labels import Label, how_many, list_of, term
from ...models.geometry.earth import GEOD, METRES_PER_DEGREE, length_m, squeeze_of
from ...models.roads import topology
from ...models.roads import torisawa_2014 as torisawa
from ...problems import InputError, raise_if_any, suggest
from ...readers.cells import booleans
from ...readers.files import File
from ...readers.layout import Table
from ...readers.osm import OSM_SUFFIXES, Way, read_ways
from ...steps.joins import Known
from ...steps.step import Step, Tables
from . import mlit
from .kinds import Roads
from .names import is_expressway
from .osm import barred_nodes, road_table

_LANE_CAPACITY_VEH_DAY = {"national": torisawa.NATIONAL_LANE_VEH_DAY}
_ONEWAY = {
    "true": "yes",
    "1": "yes",
    "false": "no",
    "0": "no",
    "alternating": "no",
    "reversible": "no",
    "_1": "reverse",
}


def compute(settings: Roads, step: Step) -> Tables:
    osm_ways: dict[tuple[str, int], Way] = {}

    def open_street_map(file: File) -> list[Table] | None:
        if (ways := read_ways(file)) is None:
            return None
        osm_ways.update({(file.path, way.id): way for way in ways})
        return [road_table(file, ways, settings, step)]

    def prepare(frame: pd.DataFrame) -> pd.DataFrame:
        frame = lines_only(frame, step)
        unnamed = frame.link_id.isna() & frame["geometry"].notna()
        frame.loc[unnamed, "link_id"] = [
            sha256(line.wkb).hexdigest()[:12] for line in frame["geometry"][unnamed]
        ]
        return frame.assign(oneway=frame.oneway.replace(_ONEWAY))

    tables = read_files(step, settings, open_street_map, also=OSM_SUFFIXES, apart=mlit.product_of)
    tables = [mlit.decoded(table, settings, step) for table in tables]
    if len({table.noun for table in tables}) > 1:
        raise InputError(
            step.problem(("path",), "OpenStreetMap and GIS layers can't be joined in one network.")
        )
    roads = ingest(step, settings, ROADS, tables, prepare, (*IN_DEGREES, IS_LINE))
    ordered = roads.sort_values("link_id", ignore_index=True)
    classes = {*roads.road_class, *roads["_road_class"]}
    settings = _with_classes_of(roads, settings, step)
    raise_if_any(
        [
            step.problem(
                ("lane_capacity_veh_day", name), f"no road has this class.{suggest(name, classes)}"
            )
            for name in sorted(settings.lane_capacity_veh_day.keys() - classes)
        ]
    )
    two_way = ordered[~ordered.oneway.isin(["yes", "reverse"])]
    drawn = pd.Series(
        shapely.to_wkb(shapely.normalize(two_way["geometry"].to_numpy())), two_way.link_id
    )
    if len(twice := drawn.index[drawn.duplicated()]):
        message = Label(
            "roads_repeated",
            "{count} drawn on top of another, whose capacities add up: {links}.",
            count=how_many(len(twice), "two-way road"),
            links=list_of(twice),
        )
        step.note("warning", "roads_repeated", message, len(twice))
    ordered["capacity_veh_day"] = _capacity(ordered, settings, step)
    if osm_ways:
        ways = [osm_ways[key] for key in zip(ordered["_file"], ordered["_row"], strict=True)]
        vertices, barred = np.concatenate([way.nodes for way in ways]), barred_nodes(ways, step)
        links = topology.split_at_shared_vertices(ordered["geometry"].to_numpy(), vertices, barred)
    else:
        links = from_geometry(ordered, settings, step)
    table = _link_table(ordered, links, step)
    return {ROADS: roads, ROAD_LINKS: table, ROAD_GAPS: gaps(table, step, not osm_ways)}


def _with_classes_of(roads: pd.DataFrame, settings: Roads, step: Step) -> Roads:
    """Key `lane_capacity_veh_day` by each class as it is read, or else by all its spellings."""
    key, written = ("lane_capacity_veh_day",), set(roads["_road_class"])
    known = Known(step, ROAD_CLASS, roads.road_class, "the roads")
    given, read = known.keys(settings.lane_capacity_veh_day, key), set(roads.road_class)
    by_class = {
        spelling: value
        for name, value in given.items()
        for spelling in (name not in read and [w for w in written if folded(w) == folded(name)])
        or [name]
    }
    exact = {name: value for name, value in given.items() if name in written}
    return settings.model_copy(update={key[0]: by_class | exact})


def _capacity(roads: pd.DataFrame, settings: Roads, step: Step) -> pd.Series:
    by_class = roads.road_class.map(_LANE_CAPACITY_VEH_DAY | settings.lane_capacity_veh_day).astype(
        float
    )
    # A Japanese class can say more than ours does, and the study may name either.
    written = roads["_road_class"]
    finer = written.str.normalize("NFKC").map(FINER_LANE_CAPACITY_VEH_DAY).astype(float)
    finer = finer.mask(roads.road_class.isin(settings.lane_capacity_veh_day))
    by_class = (
        written.map(settings.lane_capacity_veh_day).astype(float).fillna(finer).fillna(by_class)
    )
    per_lane = roads.lane_capacity_veh_day.fillna(by_class).fillna(torisawa.OTHER_LANE_VEH_DAY)
    lanes = roads.lanes.fillna(pd.Series(torisawa.lanes_from_width(roads.width_m.to_numpy())))
    derived = roads.capacity_veh_day.isna()
    for (road_class, each), alike in roads[derived].groupby([roads.road_class, per_lane]):
        laneless = alike.lanes.isna().sum()
        from_width = (
            Label(
                "lanes_from_width", ", with the lanes of {count:,} from their width", count=laneless
            )
            if laneless
            else ""
        )
        these = Label.written(
            "roads_of_class",
            how_many(len(alike), f"{road_class} road"),
            road_class=term(road_class),
            count=f"{len(alike):,}",
        )
        message = Label(
            "capacity_from_lanes",
            "Capacity of {roads} is lanes × {each:,.0f} vehicles a day{from_width}.",
            roads=these,
            each=each,
            from_width=from_width,
        )
        step.note("assumption", "capacity_from_lanes", message, len(alike))
    oneway = roads.oneway.isin(["yes", "reverse"])
    if doubled := int((derived & oneway).sum()):
        message = Label(
            "oneway_doubled",
            "{count} given twice the lanes' capacity, which is stated for a road's two "
            "directions together.",
            count=how_many(doubled, "one-way road"),
        )
        step.note("assumption", "oneway_doubled", message, doubled)
    from_lanes = torisawa.capacity_veh_day(lanes.to_numpy(), per_lane.to_numpy(), oneway.to_numpy())
    return roads.capacity_veh_day.fillna(pd.Series(from_lanes, roads.index))


def _says(words: pd.Series) -> pd.Series:
    """A layer may give a tunnel's name or its sort in place of a yes."""
    is_no = ~booleans(words).fillna(True) | words.str.casefold().isin(["f", "none"])
    return (~is_no).astype("boolean").mask(words.isna())


def _link_table(roads: pd.DataFrame, links: topology.Links, step: Step) -> pd.DataFrame:
    kept = ["link_id", "road_class", "capacity_veh_day", "oneway", "bridge", *WASHOUT]
    kept += [*(column.name for column in NAMES), "bridge_structure", "level"]
    by_name = is_expressway(roads.road_name, roads.road_class, roads["_road_class"])
    by_name = by_name.mask(by_name.isna() & roads.road_name.notna(), False)
    kinds = {"tunnel": _says(roads.tunnel), "expressway": _says(roads.expressway).fillna(by_name)}
    table = roads[kept].assign(**kinds).iloc[links.line].reset_index(drop=True)
    reverse = (table.oneway == "reverse").to_numpy()
    ends = np.unique([links.from_node, links.to_node], return_inverse=True)[1].reshape(2, -1)
    part = "#" + (table.groupby("link_id").cumcount() + 1).astype(str)
    table = table.assign(
        road_id=table.link_id,
        link_id=table.link_id + part.where(table.link_id.duplicated(keep=False), ""),
        from_node=np.where(reverse, ends[1], ends[0]),
        to_node=np.where(reverse, ends[0], ends[1]),
        oneway=table.oneway.isin(["yes", "reverse"]),
        length_km=length_m(links.geometry) / 1000,
        geometry=np.where(reverse, shapely.reverse(links.geometry), links.geometry),
    )
    parts = np.bincount(topology.parts_of(*ends))
    message = (
        f"{how_many(len(table), 'link')}, {table.length_km.sum():,.1f} km, between "
        f"{parts.sum():,} nodes"
    )
    apart = f", in {len(parts):,} separate parts of which the largest has {parts.max():,}" * (
        len(parts) > 1
    )
    step.note("info", "network", f"{message}{apart}.", len(table))
    return table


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
    kept, line = topology.overlaid(lines, rank, at_grade)
    if rank.min() < rank.max():
        km = (length_m(lines).sum() - length_m(kept).sum()) / 1000
        message = Label(
            "layers_overlaid",
            "{km:,.0f} km of road lies within {metres:g} m of another of MLIT's layers, and is "
            "read once.",
            km=km,
            metres=topology.SAME_ROAD_M,
        )
        step.note("assumption", "layers_overlaid", message, km)
    cut, part = topology.split_at_crossings(kept, at_grade[line])
    return cut, line[part]


_NEAR_MISS_M, _MOST_NAMED = 50.0, 5


def gaps(links: pd.DataFrame, step: Step, near_misses: bool) -> pd.DataFrame:
    """`near_misses` are looked for where ends were joined by their places alone."""
    ends = links[["from_node", "to_node"]].to_numpy().T
    part = topology.parts_of(*ends)[ends[0]]
    km = np.bincount(part, links.length_km)
    lines = links["geometry"].to_numpy()
    squeeze = squeeze_of(lines)
    flat = (
        shapely.transform(lines, lambda at: at * squeeze) if len(km) > 1 or near_misses else lines
    )
    tree, size = shapely.STRtree(flat), np.argsort(np.argsort(km, kind="stable"))[part]
    pairs = [
        _nearest_larger(tree, size, own)
        for own in pd.Series(size).groupby(size).indices.values()
        if size[own[0]] < size.max()
    ]
    one, other = np.reshape(pairs, (-1, 2)).astype(int).T
    across, separate_km = shapely.shortest_line(flat[one], flat[other]), km[part[one]]
    if near_misses:
        link, beside, tips = _near_misses(tree, ends, part)
        across = np.append(across, shapely.shortest_line(tips, flat[beside]))
        one, other = np.append(one, link), np.append(other, beside)
        separate_km = np.append(separate_km, np.full(len(link), np.nan))
    across = shapely.transform(across, lambda at: at / squeeze)
    points = shapely.get_coordinates(across).reshape(-1, 4).T
    table = pd.DataFrame(
        {
            "link_id": links.link_id.array[one],
            "road_name": links.road_name.array[one],
            "other_link_id": links.link_id.array[other],
            "other_road_name": links.road_name.array[other],
            "gap_m": GEOD.inv(*points)[2],
            "separate_km": separate_km,
            "lon": points[0],
            "lat": points[1],
            "geometry": across,
        }
    ).sort_values(["separate_km", "gap_m"], ascending=[False, True], kind="stable")
    _announce(step, table)
    return table


def _nearest_larger(tree: shapely.STRtree, size: np.ndarray, own: np.ndarray) -> tuple[int, int]:
    reach = _NEAR_MISS_M / METRES_PER_DEGREE
    while True:
        one, other = tree.query(tree.geometries[own], "dwithin", reach)
        if (larger := size[other] > size[own[0]]).any():
            one, other = own[one[larger]], other[larger]
            at = shapely.distance(tree.geometries[one], tree.geometries[other]).argmin()
            return one[at], other[at]
        # Farther off, the pairs would be too many.
        if (reach := 4 * reach) > 1000 / METRES_PER_DEGREE:
            others = np.flatnonzero(size > size[own[0]])
            found, away = shapely.STRtree(tree.geometries[others]).query_nearest(
                tree.geometries[own], return_distance=True
            )
            return own[found[0, away.argmin()]], others[found[1, away.argmin()]]


def _near_misses(
    tree: shapely.STRtree, ends: np.ndarray, part: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Loose ends beside a link of their own part that their link doesn't touch."""
    side, link = np.nonzero(np.bincount(ends.ravel())[ends] == 1)
    tips = shapely.get_point(tree.geometries[link], -side)
    tip, other = tree.query(tips, "dwithin", _NEAR_MISS_M / METRES_PER_DEGREE)
    apart = (ends[:, other] != ends[1 - side[tip], link[tip]]).all(axis=0)
    apart &= part[other] == part[link[tip]]
    tip, other = tip[apart], other[apart]
    away = shapely.distance(tips[tip], tree.geometries[other])
    nearest = pd.Series(away).groupby(tip).idxmin().to_numpy(int)
    return link[tip[nearest]], other[nearest], tips[tip[nearest]]


def _announce(step: Step, table: pd.DataFrame) -> None:
    def places(rows: pd.DataFrame) -> Label:
        named = rows.road_name.fillna(rows.other_road_name)
        nameless = Label("nameless_road", "a road with no name")
        return list_of(
            (
                Label(
                    "road_gap",
                    "{gap:,.0f} m at ({lon:.5f}, {lat:.5f}) on {road}",
                    gap=row.gap_m,
                    lon=row.lon,
                    lat=row.lat,
                    road=nameless if pd.isna(name) else name,
                )
                for row, name in zip(rows.itertuples(), named, strict=True)
            ),
            _MOST_NAMED,
        )

    advice = Label(
        "see_road_gaps", "inputs.road_gaps has them all. A greater 'join_within_m' may close some."
    )
    if len(parts := table.dropna(subset="separate_km")):
        message = Label(
            "network_broken",
            "The network is broken: {km:,.1f} km in {count} is not joined to the rest. Largest "
            "part first, the gaps are {gaps}. {advice}",
            km=parts.separate_km.sum(),
            count=how_many(len(parts), "part"),
            gaps=places(parts),
            advice=advice,
        )
        step.note("warning", "network_broken", message, len(parts))
    if len(misses := table[table.separate_km.isna()]):
        message = Label(
            "ends_not_joined",
            "{count} within {metres:g} m of another road, and not joined to it: {gaps}. {advice}",
            count=how_many(len(misses), "road end"),
            metres=_NEAR_MISS_M,
            gaps=places(misses),
            advice=advice,
        )
        step.note("warning", "ends_not_joined", message, len(misses))
