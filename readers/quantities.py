"""Cells that carry their own unit, such as 75 km, 12k345m, ¥1,000 or 1億2000万円."""

import re
import unicodedata

import pandas as pd

from . import units
from .cells import is_blank

_NUMERAL = r"[-+−－‐–△▲]?\s*[\d.．](?:[\d.,．，'’]|\s(?=\d))*+(?:[eE][-+]?\d+)?"
_AFTER = re.compile(rf"({_NUMERAL})\s*(\D.*)")
_BEFORE = re.compile(rf"([-−△▲]?)([¥￥\\$＄€£]|[A-Z]{{3}})\s*({_NUMERAL})\s*(\D*)")
# 12k345m, 12k345m60, 12k5m, 12+345 and 12k. Only with its m can the metres be under three digits.
_KILOMETRE_POST = re.compile(
    r"(?P<km>-?\d+) ?(?:(?:km?|\+) ?(?P<m>\d{3}|\d\d?(?=(?:\.\d+)? ?m))"
    r"(?:\.(?P<part>\d+) ?m?| ?m(?P<cm>\d\d)?)?|(?P<point>\.\d+)? ?k)",
    re.IGNORECASE,
)


def split(word: str, currency: str = "") -> tuple[str, str] | None:
    """Its numeral and its unit, if it is a number with a unit that we know."""
    numeral = unit = ""
    narrow = unicodedata.normalize("NFKC", word)
    if post := _KILOMETRE_POST.fullmatch(re.sub(r"キロ(\d+)(?:メートル)?$", r"k\1m", narrow)):
        km, m, part, cm, point = post.groups("")
        return km + (point or f".{m:0>3}{part}{cm}"), "km"
    if found := _BEFORE.fullmatch(word):
        sign = found[2].replace("\\", "¥")  # Japanese fonts show a backslash as ¥
        times, per, under = found[4].partition("/")
        numeral = found[1] + found[3]
        unit = f"{times}{' ' * (times.isascii() and bool(times))}{sign}{per}{under}"
        if not ((known := units.parse(unit, currency)) and known.currency):
            return None
    elif found := _AFTER.fullmatch(word):
        numeral, unit = found[1], found[2]
    unit = unicodedata.normalize("NFKC", unit)
    # A per cent sign is part of a numeral, and 5/1 or 10² has no unit.
    if unit != "%" and not re.search(r"(^|/)\s*\d", unit) and units.parse(unit, currency):
        return numeral, unit
    amount = units.in_myriads(narrow[:-1])
    return (f"{amount:.0f}", "円") if amount is not None and word.endswith("円") else None


def split_all(cells: pd.Series, currency: str = "") -> pd.DataFrame:
    """The `numeral` and `unit` of those cells that have both."""
    found = {
        word: quantity for word in cells.dropna().unique() if (quantity := split(word, currency))
    }
    cells = cells[cells.isin(found)]
    parts = {
        name: cells.map({word: quantity[at] for word, quantity in found.items()})
        for at, name in enumerate(("numeral", "unit"))
    }
    return pd.DataFrame(parts, dtype="str")


def units_throughout(cells: pd.Series, currency: str = "") -> set[str]:
    """The cells' units, if every cell that has a value has one."""
    found = set()
    for word in cells[~is_blank(cells)].unique():
        if not (quantity := split(word, currency)):
            return set()
        found.add(quantity[1])
    return found
