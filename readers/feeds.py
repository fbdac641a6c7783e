"""Feeds of earthquakes: JMA's Atom feed, and the USGS's GeoJSON summary."""

import json
import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

from .bulletins import TITLE
from .files import File
from .markup import is_xml, read_xml
from .text import decode, read_json

_JMA_HOLDS_S = 600  # all that it promises of its short feed
_USGS_HOLDS_S = {"hour": 3600, "day": 86_400, "week": 7 * 86_400, "month": 30 * 86_400}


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
    """Of JMA's entries, only the telegrams that have readings. A feed's order means nothing."""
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
