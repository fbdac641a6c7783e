"""Feeds of earthquakes: JMA's Atom feed, and the USGS's GeoJSON summary."""

import json
from typing import NamedTuple

from .bulletins import TITLE
from .files import File
from .markup import is_xml, read_xml
from .text import decode, read_json


class Entry(NamedTuple):
    id: str  # which changes if the entry does
    link: str
    summary: str = ""  # the USGS's, which is a bulletin in itself


def read_feed(file: File) -> list[Entry]:
    """Of JMA's entries, only the telegrams that have readings. A feed's order means nothing."""
    if is_xml(file):
        root = read_xml(file)
        if root.tag != "feed":
            raise file.error(f"it holds a <{root.tag}>, and is no Atom feed.")
        entries = []
        for entry in root.iter("entry"):
            link = next((one.get("href", "") for one in entry.iter("link")), "").strip()
            if (entry.findtext("title") or "").strip() == TITLE or "VXSE53" in link:
                named = (entry.findtext(tag, "").strip() for tag in ("id", "updated"))
                entries.append(Entry(" ".join((*named, link)), link))
        return entries
    content = read_json(file, decode(file)[0])
    try:
        return [
            Entry(
                f"{feature['id']} {feature['properties']['updated']}",
                str(feature["properties"].get("detail") or ""),
                json.dumps(feature),
            )
            for feature in content["features"]
        ]
    except (AttributeError, KeyError, TypeError):
        raise file.error("it is neither JMA's Atom feed nor a summary of the USGS's.") from None
