"""OpenStreetMap ways, as the Overpass API writes them in JSON."""

from dataclasses import dataclass
from typing import Any

from ..problems import counted, listing
from .files import File
from .text import decode, read_json


@dataclass(frozen=True)
class Way:
    id: int
    tags: dict[str, str]
    nodes: list[int]
    points: list[tuple[float, float]]
    barriers: dict[int, dict[str, str]]  # the tags of those of its nodes that are barriers


def read_overpass(file: File) -> list[Way] | None:
    """Every way with a `highway` tag, or None if the file isn't Overpass JSON."""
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
            f"it lacks nodes of {counted(len(broken), 'way')}: {listing(broken)}. End the query "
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
