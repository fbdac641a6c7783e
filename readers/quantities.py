"""Cells that carry their own unit, such as 75 km, 12k345m, ¥1,000 or 1億2000万円."""

import re
import unicodedata

import pandas as pd

from . import units
from .cells import is_blank

_NUMERAL = r"[-+−－‐–△▲]?\s*[\d.．](?:[\d.,．，'’]|\s(?=\d))*+(?:[eE][-+]?\d+)?"
_AFTER = re.compile(rf"({_NUMERAL})\s*(\D.*)")
_BEFORE = re.compile(rf"([-−△▲]?)([¥￥\\$＄€£]|[A-Z]{{3}})\s*({_NUMERAL})\s*(\D*)")
_MYRIADS = re.compile(r"(?:(\d+)億)?(?:(\d+|\d,\d{3})(千?)万)?(?:(\d{1,4}|\d,\d{3})(千?))?円")
_KILOMETRE_POST = re.compile(
    r"(-?\d+) ?km? ?(\d{3})(?:\.(\d+))? ?m?|(-?\d+) ?km? ?(\d\d?) ?m", re.I
)


def split(word: str, currency: str = "") -> tuple[str, str] | None:
    """Its numeral and its unit, if it is a number with a unit that we know."""
    numeral = unit = ""
    if post := _KILOMETRE_POST.fullmatch(unicodedata.normalize("NFKC", word)):
        return f"{post[1] or post[4]}.{post[2] or post[5]:0>3}{post[3] or ''}", "km"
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
    return _in_myriads(unicodedata.normalize("NFKC", word))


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


def _in_myriads(word: str) -> tuple[str, str] | None:
    if not re.search("[億万]", word) or not (found := _MYRIADS.fullmatch(word)):
        return None
    oku, man, ones = (int((found[at] or "0").replace(",", "")) for at in (1, 2, 4))
    man, ones = man * (1000 if found[3] else 1), ones * (1000 if found[5] else 1)
    return str(oku * 10**8 + man * 10**4 + ones), "円"
