"""Read OpenStreetMap ways from XML, PBF or Overpass JSON."""

import re
from dataclasses import dataclass
from typing import Any

from ..labels import how_many, list_of
from .files import File
from .text import decode, read_json, refuse_web_page

OSM_SUFFIXES = (".osm", ".xml", ".pbf")
_DELETED = re.compile(r"<way\s[^<>]*action=['\"]delete['\"][^<>]*?(/>|>.*?</way>)", re.DOTALL)


@dataclass(frozen=True)
class Way:
    id: int
    tags: dict[str, str]
    nodes: list[int]
    points: list[tuple[float, float]]
    barriers: dict[int, dict[str, str]]  # the tags of those of its nodes that are barriers


def read_overpass(file: File) -> list[Way] | None:
    """Read every way with a `highway` tag, or None if the file isn't Overpass JSON."""
    if file.suffix != ".json" or b'"elements"' not in file.data[:4096].replace(b"\0", b""):
        return None
    content = read_json(file, decode(file)[0])
    try:
        # A query that ran out of time or memory still answers, with part of the roads.
        if "error" in str(content.get("remark", "")):
            raise file.error(f"Overpass did not finish: {content['remark']}")
        return _ways(file, content["elements"])
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise file.error(
            f"it is not Overpass JSON of the usual form ({error!r}). Use 'out body'."
        ) from error


def _ways(file: File, elements: list[dict[str, Any]]) -> list[Way]:
    places = {e["id"]: (float(e["lon"]), float(e["lat"])) for e in elements if e["type"] == "node"}
    found = {e["id"]: e for e in elements if e["type"] == "way" and "highway" in e.get("tags", {})}
    barriers = {
        e["id"]: {k: str(v) for k, v in e["tags"].items()}
        for e in elements
        if e["type"] == "node" and "barrier" in e.get("tags", {})
    }
    for way in found.values():
        pairs = zip(way["nodes"], way.get("geometry", []), strict=False)
        places |= {
            node: (float(point["lon"]), float(point["lat"])) for node, point in pairs if point
        }
    if broken := [
        key for key, way in found.items() if not all(node in places for node in way["nodes"])
    ]:
        raise file.error(
            f"it lacks nodes of {how_many(len(broken), 'way')}: {list_of(broken)}. End the query "
            "with '(._;>;); out body;' or 'out geom;'."
        )
    return [
        Way(
            int(key),
            {k: str(v) for k, v in way["tags"].items()},
            list(map(int, way["nodes"])),
            [places[n] for n in way["nodes"]],
            {n: barriers[n] for n in way["nodes"] if n in barriers},
        )
        for key, way in found.items()
    ]


def read_ways(file: File) -> list[Way] | None:
    """Read every way with a `highway` tag, or None if the file isn't OpenStreetMap."""
    if file.suffix not in OSM_SUFFIXES:
        return read_overpass(file)
    import osmium

    data, form = file.data, "pbf" if file.suffix == ".pbf" else "osm"
    if form == "osm":
        text = re.sub(r"^\s*<\?xml.*?>", "", decode(file)[0], count=1)
        refuse_web_page(file, text)
        # A query that ran out of time or memory still answers, with part of the roads.
        if remark := re.search("<remark>([^<]*error[^<]*)", text):
            raise file.error(f"Overpass did not finish: {remark[1].strip()}")
        # JOSM keeps what has been deleted in the file, until it is uploaded.
        data = re.sub(_DELETED, "", text).encode()
    buffer = osmium.io.FileBuffer(data, form)
    try:  # Ways first, since nodes may come in any order and most of them are of no road.
        found = osmium.FileProcessor(buffer, osmium.osm.WAY).with_filter(
            osmium.filter.KeyFilter("highway")
        )
        ways, places = {}, dict[int, tuple[float, float]]()
        for way in found:
            assert isinstance(way, osmium.osm.Way)
            if way.deleted:
                continue
            ways[way.id] = dict(way.tags), [node.ref for node in way.nodes]
            places |= {
                node.ref: (node.lon, node.lat) for node in way.nodes if node.location.valid()
            }
        wanted = {node for _, nodes in ways.values() for node in nodes}
        nodes = osmium.FileProcessor(buffer, osmium.osm.NODE)
        if wanted and min(wanted) > 0:  # an editor's unsaved nodes are negative, which it refuses
            nodes = nodes.with_filter(osmium.filter.IdFilter(wanted))
        barriers = {}
        for node in nodes:
            assert isinstance(node, osmium.osm.Node)
            if node.id in wanted and node.location.valid():
                places[node.id] = node.lon, node.lat
                if "barrier" in node.tags:
                    barriers[node.id] = dict(node.tags)
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise file.error(
            f"it can't be read as OpenStreetMap ({error}). Is it cut short?"
        ) from error
    if broken := [
        key for key, (_, node_ids) in ways.items() if not all(node in places for node in node_ids)
    ]:
        raise file.error(
            f"it lacks nodes of {how_many(len(broken), 'way')}: {list_of(broken)}. Make the "
            "extract with complete ways."
        )
    return [
        Way(
            key,
            tags,
            node_ids,
            [places[n] for n in node_ids],
            {n: barriers[n] for n in node_ids if n in barriers},
        )
        for key, (tags, node_ids) in ways.items()
    ]
