"""Read earthquake bulletins, and the feeds that list them.

A bulletin is JMA's telegram VXSE53, its JSON, or a USGS event. A telegram's elements are those of
JMA's schemas jmx, jmx_ib and jmx_seis. A feed is JMA's Atom feed, or the USGS's GeoJSON summary.
"""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple
from xml.etree.ElementTree import Element

from .files import File
from .markup import is_xml, read_xml
from .text import decode, read_json

BULLETIN_SUFFIXES = (".xml", ".json", ".geojson")
TITLE = "震源・震度に関する情報"
Action = Literal["issued", "corrected", "cancelled"]
_ACTIONS: dict[str, Action] = {"発表": "issued", "訂正": "corrected", "取消": "cancelled"}
_IS_DRILL = {"通常": False, "訓練": True, "試験": True}
# ISO 6709: degrees north, degrees east, and metres up if they are known.
_COORDINATE = re.compile(r"([+-]\d\d?(?:\.\d+)?)([+-]\d{1,3}(?:\.\d+)?)([+-]\d+(?:\.\d+)?)?/")

_JMA_HOLDS_S = 600  # all that it promises of its short feed
_USGS_HOLDS_S = {"hour": 3600, "day": 86_400, "week": 7 * 86_400, "month": 30 * 86_400}


class Station(NamedTuple):
    station: str
    station_code: str
    intensity_class: str
    jma_intensity: str
    lon: str
    lat: str


@dataclass(frozen=True)
class Bulletin:
    """Times are in UTC. A cancellation has none of the earthquake's particulars."""

    file: File
    agency: Literal["JMA", "USGS"]
    earthquake_id: str
    issued_at: datetime
    action: Action
    serial: int | None = None
    drill: bool = False
    occurred_at: datetime | None = None
    region: str | None = None
    lon: float | None = None
    lat: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    over_magnitude_8: bool = False  # which is all that JMA gives at first for the greatest
    stations: tuple[Station, ...] = field(default=(), repr=False)
    other_ids: tuple[str, ...] = ()
    products: Mapping[str, str] = field(default_factory=dict)  # a ShakeMap's files: their addresses


class OtherTelegram(Exception):
    """A sound telegram of JMA's is not about stations' intensities. The text is its title."""


def read_bulletin(file: File) -> Bulletin:
    try:
        if is_xml(file):
            root = read_xml(file)
            content = _as_json(root) if root.tag == "Report" else {}
        else:
            content = read_json(file, decode(file)[0])
        if isinstance(content, dict) and "Control" in content:
            return _of_jma(file, content)
        if isinstance(content, dict) and content.get("type") == "Feature":
            return _of_usgs(file, content)
    except KeyError as error:
        raise file.error(f"it lacks {error}, which such a bulletin must have.") from error
    except (AttributeError, OverflowError, RecursionError, TypeError, ValueError) as error:
        raise file.error(f"it is not laid out as such a bulletin is: {error}.") from error
    raise file.error("it is neither a JMA telegram, as XML or JSON, nor one USGS event.")


def standing(bulletins: Iterable[Bulletin]) -> Bulletin:
    """Return the latest bulletin on an earthquake, which says all that still holds.

    Serial numbers only break ties, since JMA's two offices each count their own.
    """
    return max(
        bulletins, key=lambda b: (b.issued_at, b.serial or 0, b.action != "issued", b.file.sha256)
    )


def _as_json(element: Element) -> Any:
    """Convert XML to the form of JMA's own JSON, in which an element that repeats is a list."""
    if not len(element):
        text = (element.text or "").strip()
        return element.get("description", text) if text == "NaN" else text
    found: dict[str, list[Any]] = {}
    for child in element:
        found.setdefault(child.tag, []).append(_as_json(child))
    return {tag: each[0] if len(each) == 1 else each for tag, each in found.items()}


def _under(content: Any, *path: str) -> Iterator[Any]:
    for item in content if isinstance(content, list) else [content]:
        if not path:
            yield item
        elif item and path[0] in item:
            yield from _under(item[path[0]], *path[1:])


def _of_jma(file: File, content: dict[str, Any]) -> Bulletin:
    control, head, body = content["Control"], content["Head"], content["Body"]
    if control["Title"] != TITLE:
        raise OtherTelegram(control["Title"])
    for name, value, known in (
        ("Status", control["Status"], _IS_DRILL),
        ("InfoType", head["InfoType"], _ACTIONS),
    ):
        if value not in known:
            raise file.error(f"it is '{value}', and must be one of {', '.join(known)}.", name)
    if not head["EventID"]:
        raise KeyError("EventID")
    action = _ACTIONS[head["InfoType"]]
    return Bulletin(
        file,
        "JMA",
        str(head["EventID"]),
        _utc(control["DateTime"]),
        action,
        int(head["Serial"]) if head.get("Serial") else None,
        _IS_DRILL[control["Status"]],
        **({} if action == "cancelled" else _particulars(file, body)),
    )


def _particulars(file: File, body: dict[str, Any]) -> dict[str, Any]:
    earthquake = next(_under(body["Earthquake"]))
    area, magnitude = earthquake["Hypocenter"]["Area"], str(next(_under(earthquake["Magnitude"])))
    found: dict[str, Any] = {
        "occurred_at": _utc(earthquake["OriginTime"]),
        "region": area["Name"],
        "magnitude": float(magnitude) if re.fullmatch(r"-?\d+(\.\d+)?", magnitude) else None,
        "over_magnitude_8": "巨大地震" in magnitude,
    }
    if written := next(_under(area, "Coordinate"), ""):
        if not (place := _COORDINATE.fullmatch(written)):
            raise file.error(
                f"it is '{written}', and not such as +37.5+137.2-10000/.", "Coordinate"
            )
        found |= {"lat": float(place[1]), "lon": float(place[2])}
        found["depth_km"] = place[3] and abs(float(place[3])) / 1000
    path = "Intensity", "Observation", "Pref", "Area", "City", "IntensityStation"
    stations = (
        Station(
            str(station["Name"]),
            str(station["Code"]),
            str(station["Int"]),
            str(station.get("K", "")),
            *(str(station.get("latlon", {}).get(axis, "")) for axis in ("lon", "lat")),
        )
        for station in _under(body, *path)
    )
    return found | {"stations": tuple(stations)}


def _of_usgs(file: File, content: dict[str, Any]) -> Bulletin:
    facts = content["properties"]
    issued_at, occurred_at = (
        datetime.fromtimestamp(facts[name] / 1000, UTC).replace(tzinfo=None)
        for name in ("updated", "time")
    )
    lon, lat, depth_km = content["geometry"]["coordinates"]
    gone = facts.get("status") == "deleted" or facts.get("type", "earthquake") != "earthquake"
    magnitude = math.nan if facts.get("mag") is None else float(facts["mag"])
    # The preferred map comes first.
    shakemap: dict[str, Any] = next(_under(facts, "products", "shakemap"), {})
    files = shakemap.get("contents", {}) if shakemap.get("status") != "DELETE" else {}
    return Bulletin(
        file,
        "USGS",
        str(content["id"]),
        issued_at,
        "cancelled" if gone else "issued",
        occurred_at=occurred_at,
        region=facts.get("place"),
        lon=float(lon),
        lat=float(lat),
        depth_km=None if depth_km is None else max(float(depth_km), 0),
        magnitude=magnitude if math.isfinite(magnitude) else None,
        other_ids=tuple(filter(None, (facts.get("ids") or "").split(","))),
        products={
            name: str(files[f"download/{name}"]["url"])
            for name in ("grid.xml", "uncertainty.xml")
            if f"download/{name}" in files
        },
    )


def _utc(text: str) -> datetime:
    stated = datetime.fromisoformat(text)
    if not stated.tzinfo:
        raise ValueError(f"the time '{text}' has no zone")
    return stated.astimezone(UTC).replace(tzinfo=None)


class Entry(NamedTuple):
    id: str  # which changes if the entry does
    link: str
    summary: str = ""  # the USGS's, which is a bulletin in itself


class Listing(NamedTuple):
    """Times are in seconds since 1970, or None if the feed doesn't give them."""

    entries: list[Entry]
    holds_s: float  # how far back it is sure to reach
    built_at: float | None
    oldest_at: float | None  # of its entries, of whatever sort


def read_feed(file: File) -> Listing:
    """List a feed's entries, in no order. Of JMA's, only telegrams with readings are kept."""
    modified_at = file.modified_at.replace(tzinfo=UTC).timestamp() if file.modified_at else None
    if is_xml(file):
        root = read_xml(file)
        if root.tag != "feed":
            raise file.error(f"it holds a <{root.tag}>, and is no Atom feed.")
        entries, times = [], list[float]()
        for entry in root.iter("entry"):
            link = next((one.get("href", "") for one in entry.iter("link")), "").strip()
            times += filter(None, [_time(entry.findtext("updated", ""))])
            if (entry.findtext("title") or "").strip() == TITLE or "VXSE53" in link:
                named = (entry.findtext(tag, "").strip() for tag in ("id", "updated"))
                entries.append(Entry(" ".join((*named, link)), link))
        built_at = _time(root.findtext("updated", "")) or modified_at or max(times, default=None)
        return Listing(entries, _JMA_HOLDS_S, built_at, min(times, default=None))
    content = read_json(file, decode(file)[0])
    try:
        entries = [
            Entry(
                f"{feature['id']} {feature['properties']['updated']}",
                str(feature["properties"].get("detail") or ""),
                json.dumps(feature),
            )
            for feature in content["features"]
        ]
        about = content.get("metadata") or {}
        span = re.search(r"Past (Hour|Day|Week|Month)", about.get("title", "")) or ["", "Hour"]
        built_at = about.get("generated", 0) / 1000 or modified_at
    except (AttributeError, KeyError, TypeError):
        raise file.error("it is neither JMA's Atom feed nor a summary of the USGS's.") from None
    return Listing(entries, _USGS_HOLDS_S[span[1].lower()], built_at, None)


def _time(text: str) -> float | None:
    with suppress(ValueError):
        stated = datetime.fromisoformat(text.strip())
        return stated.timestamp() if stated.tzinfo else None
    return None
