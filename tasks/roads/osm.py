"""Which OpenStreetMap ways are roads, and what their tags mean."""

import re
from collections import Counter

import pandas as pd
import shapely

from ...labels import Label, how_many, list_of, phrase
from ...models.roads import torisawa_2014 as torisawa
from ...readers.files import File
from ...readers.layout import Table
from ...readers.osm import Way
from ...steps.step import Step
from .kinds import Highway, Roads

# A `_link` is taken as the road that it serves.
_HIGHWAYS = {
    name: Highway(road_class=road_class, lane_capacity_veh_day=capacity)
    for name, road_class, capacity in (
        ("motorway", "national", torisawa.NATIONAL_LANE_VEH_DAY),
        ("trunk", "national", torisawa.NATIONAL_LANE_VEH_DAY),
        ("primary", "prefectural", torisawa.PRINCIPAL_LANE_VEH_DAY),
        ("secondary", "prefectural", torisawa.OTHER_LANE_VEH_DAY),
        ("tertiary", "prefectural", torisawa.OTHER_LANE_VEH_DAY),
    )
}
_MODES = ("motorcar", "motor_vehicle", "vehicle")  # the most specific first
_CLOSED = {
    *("no", "private", "permit", "agricultural", "forestry"),
    *("emergency", "military", "psv", "bus"),
}
_LOCAL = {"destination", "delivery", "customers"}
# No car passes these unless a tag says so. Any other, such as a gate, opens unless one does.
_BLOCKS = {
    *("block", "bollard", "jersey_barrier", "planter", "chain", "rope", "log", "debris", "ditch"),
    *("wall", "fence", "guard_rail", "bus_trap", "sump_buster", "cycle_barrier"),
    *("motorcycle_barrier", "stile", "turnstile", "full-height_turnstile", "kissing_gate"),
}
_ONEWAY_SIDE = {"yes": "forward", "true": "forward", "1": "forward"}
_ONEWAY_SIDE |= {"-1": "backward", "reverse": "backward"}


def road_table(file: File, ways: list[Way], settings: Roads, step: Step) -> Table:
    """The roads among the ways, numbered by their ids, with the tags that options may name."""
    highways = _HIGHWAYS | settings.highways
    named = {*settings.where, *filter(None, settings.columns.values())} & {
        tag for way in ways for tag in way.tags
    }
    rows, left_out, lanes_assumed, local = {}, Counter[str](), 0, 0
    for way in ways:
        tags, kind = way.tags, way.tags["highway"]
        highway = highways.get(kind, highways.get(kind.removesuffix("_link")))
        access = _access(tags) or {"yes"}
        if highway is None or access <= _CLOSED or tags.get("area") == "yes":
            left_out[kind if highway is None else "closed to traffic"] += 1
            continue
        implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
        oneway = _most_specific(tags, (*(f"oneway:{mode}" for mode in _MODES), "oneway"))
        oneway = oneway or ("yes" if implied else "no")
        side = _ONEWAY_SIDE.get(oneway.lower())
        if (lanes := _lanes(tags, side)) is None:
            lanes, lanes_assumed = "1" if side else "2", lanes_assumed + 1
        local += access <= _LOCAL | _CLOSED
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
            "road_name": tags.get("name") or tags.get("name:ja") or tags.get("official_name"),
            "road_number": tags.get("ref"),
            "bridge_name": tags.get("bridge:name"),
            "level": layer if re.fullmatch(r"-?\d", layer := tags.get("layer", "")) else None,
            "tunnel": tags.get("tunnel", "no").replace("building_passage", "no"),
            "expressway": "yes" if kind.startswith("motorway") else tags.get("motorroad", "no"),
        }
    if not rows:
        raise file.error(
            f"none of its ways is one of {list_of(highways)}. 'highways' can add others."
        )
    if left_out:
        shown = list_of(
            Label("ways_of_kind", "{kind} {count:,}", kind=phrase(kind), count=count)
            for kind, count in left_out.most_common()
        )
        message = Label(
            "ways_left_out",
            "{count} left out: {kinds}.",
            count=how_many(left_out.total(), "way"),
            kinds=shown,
        )
        step.note("assumption", "ways_left_out", message, left_out.total(), caveat="left_out")
    if lanes_assumed:
        message = Label(
            "lanes_assumed",
            "{count} with no lanes tag given 2 lanes, or 1 if one-way.",
            count=how_many(lanes_assumed, "way"),
        )
        step.note("assumption", "lanes_assumed", message, lanes_assumed)
    if local:
        message = Label(
            "local_ways_used",
            "{count} for local traffic only taken as open to all.",
            count=how_many(local, "way"),
        )
        step.note("assumption", "local_ways_used", message, local)
    cells = pd.DataFrame.from_dict(rows, orient="index", dtype="str")
    shapes = {
        way.id: shapely.LineString(way.points)
        for way in ways
        if way.id in rows and len(way.points) > 1
    }
    cells["geometry"] = pd.Series([shapes.get(key) for key in rows], cells.index, dtype=object)
    return Table(file.path, cells, "way", facts=("OpenStreetMap",))


def barred_nodes(ways: list[Way], step: Step) -> list[int]:
    """Return the ways' nodes that no car can pass."""
    barred, gates = {}, set()
    for way in ways:
        for node, tags in way.barriers.items():
            access = _access(tags)
            is_shut = access <= _CLOSED if access else tags["barrier"] in _BLOCKS
            if is_shut or tags.get("locked") == "yes":
                lon, lat = way.points[way.nodes.index(node)]
                barred[node] = f"{way.tags.get('name', way.id)} ({lon:.5f}, {lat:.5f})"
            elif not access and "gate" in tags["barrier"]:
                gates.add(node)
    if barred:
        message = Label(
            "barriers_shut",
            "The roads are cut at {count}, where a gate is locked or a block stands: {places}.",
            count=how_many(len(barred), "place"),
            places=list_of(sorted(barred.values()), 5),
        )
        step.note("assumption", "barriers_shut", message, len(barred))
    if gates:
        message = Label(
            "gates_open",
            "{count} with no tag of access or of a lock taken as open.",
            count=how_many(len(gates), "gate"),
        )
        step.note("assumption", "gates_open", message, len(gates))
    return list(barred)


def _access(tags: dict[str, str]) -> set[str]:
    """Who may drive there; empty if no tag says."""
    return set(re.findall(r"[^;\s]+", _most_specific(tags, (*_MODES, "access")) or ""))


def _most_specific(tags: dict[str, str], keys: tuple[str, ...]) -> str | None:
    return next((tags[key] for key in keys if tags.get(key, "unknown") != "unknown"), None)


def _lanes(tags: dict[str, str], side: str | None) -> str | None:
    """Return the number of lanes for cars. `side` is their direction, on a one-way road."""

    def least(key: str) -> str | None:
        """Where the number changes along the way, the least governs."""
        text = tags.get(key)
        if text and re.fullmatch(r"\d+(\s*;\s*\d+)+", text):
            return str(min(map(int, text.split(";"))))
        return text

    if side:
        return least(f"lanes:{side}") or least("lanes")
    sides = [least("lanes:forward"), least("lanes:backward")]
    if "lanes" in tags or not any(sides):
        return least("lanes")
    unread = [
        lanes for lanes in sides if lanes and not lanes.isdecimal()
    ]  # for the contract to name
    return unread[0] if unread else str(sum(int(lanes or 1) for lanes in sides))
