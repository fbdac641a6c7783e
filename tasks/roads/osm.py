"""Which OpenStreetMap ways are roads, and what their tags mean."""

import re
from collections import Counter

import pandas as pd
import shapely

from ...problems import counted, listing
from ...readers.files import File
from ...readers.layout import Table
from ...readers.overpass import Way
from ..step import Step
from .kinds import Highway, Roads

# A `_link` is taken as the road that it serves.
_HIGHWAYS = {
    name: Highway(road_class=road_class, lane_capacity_veh_day=capacity)
    for name, road_class, capacity in (
        ("motorway", "national", 18_000),
        ("trunk", "national", 18_000),
        ("primary", "prefectural", 12_000),
        ("secondary", "prefectural", 10_000),
        ("tertiary", "prefectural", 10_000),
    )
}


def road_table(file: File, ways: list[Way], settings: Roads, step: Step) -> Table:
    """The roads among the ways, numbered by their ids, with the tags that options may name."""
    highways = _HIGHWAYS | settings.highways
    named = {*settings.where, *filter(None, settings.columns.values())} & {
        tag for way in ways for tag in way.tags
    }
    rows, left_out, lanes_assumed = {}, Counter[str](), 0
    for way in ways:
        tags, kind = way.tags, way.tags["highway"]
        highway = highways.get(kind, highways.get(kind.removesuffix("_link")))
        if highway is None or tags.get("access") in ("no", "private") or tags.get("area") == "yes":
            left_out[kind if highway is None else "closed to traffic"] += 1
            continue
        implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
        oneway = tags.get("oneway", "yes" if implied else "no")
        lanes = tags.get("lanes")
        if lanes is None:
            lanes, lanes_assumed = (
                "2" if oneway in ("no", "false", "0", "alternating", "reversible") else "1",
                lanes_assumed + 1,
            )
        elif re.fullmatch(
            r"\d+(\s*;\s*\d+)+", lanes
        ):  # it changes along the way; the least governs
            lanes = str(min(map(int, lanes.split(";"))))
        rows[way.id] = {
            **{tag: tags.get(tag) for tag in sorted(named)},
            "link_id": str(way.id),
            "road_class": highway.road_class,
            "lanes": lanes,
            "lane_capacity_veh_day": str(
                settings.lane_capacity_veh_day.get(
                    highway.road_class, highway.lane_capacity_veh_day
                )
            ),
            "oneway": oneway,
            "bridge": "no" if tags.get("bridge", "no") == "no" else "yes",
        }
    if not rows:
        raise file.error(
            f"none of its ways is one of {listing(highways)}. 'highways' can add others."
        )
    if left_out:
        shown = listing(f"{kind} {count:,}" for kind, count in left_out.most_common())
        step.note(
            "assumption",
            "ways_left_out",
            f"{counted(left_out.total(), 'way')} left out: {shown}.",
            left_out.total(),
        )
    if lanes_assumed:
        message = (
            f"{counted(lanes_assumed, 'way')} with no lanes tag given 2 lanes, or 1 if one-way."
        )
        step.note("assumption", "lanes_assumed", message, lanes_assumed)
    cells = pd.DataFrame.from_dict(rows, orient="index", dtype="str")
    shapes = {
        way.id: shapely.LineString(way.points)
        for way in ways
        if way.id in rows and len(way.points) > 1
    }
    cells["geometry"] = pd.Series([shapes.get(key) for key in rows], cells.index, dtype=object)
    return Table(file.path, cells, "way", facts=("OpenStreetMap",))
