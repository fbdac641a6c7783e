"""Read numbers as people write them, with or without a unit: 1,234.5, △3, 12k345m or 2億円."""

import re
import unicodedata

import pandas as pd

from . import units
from .cells import is_blank, numbers
from .layout import Table

_POINTED = r"[-+−－]?[0-9０-９,，]*[.．][0-9０-９]+([eE][-+]?[0-9]+)?%?"
_NUMERAL = r"([-+]?)([1-9]\d{0,2}(?:[G '’]\d{3})+|\d*)(?:[D](\d*))?([eE][-+]?\d+)?\s*(%?)"
_SPELLED = {
    mark: re.compile(_NUMERAL.replace("D", mark).replace("G", grouping), re.ASCII)
    for mark, grouping in (".,", ",.")
}
GROUPED_BY_POINTS = r"[-+]?[1-9]\d{0,2}(\.\d{3})+"
_JAPANESE = "[ぁ-ヿ一-鿿]"

_LOOSE_NUMERAL = r"[-+−－‐–△▲]?\s*[\d.．](?:[\d.,．，'’]|\s(?=\d))*+(?:[eE][-+]?\d+)?"
_AFTER = re.compile(rf"({_LOOSE_NUMERAL})\s*(\D.*)")
_BEFORE = re.compile(rf"([-−△▲]?)([¥￥\\$＄€£]|[A-Z]{{3}})\s*({_LOOSE_NUMERAL})\s*(\D*)")
# 12k345m, 12k345m60, 12k5m, 12+345 and 12k. Only with its m can the metres be under three digits.
_KILOMETRE_POST = re.compile(
    r"(?P<km>-?\d+) ?(?:(?:km?|\+) ?(?P<m>\d{3}|\d\d?(?=(?:\.\d+)? ?m))"
    r"(?:\.(?P<part>\d+) ?m?| ?m(?P<cm>\d\d)?)?|(?P<point>\.\d+)? ?k)",
    re.IGNORECASE,
)


def decimal_mark(table: Table) -> tuple[str | None, str]:
    """Decide once for a file what its decimal mark is. Return that, or None, and the reason."""
    texts = [column for name, column in table.cells.items() if name != "geometry"]
    mark, reason = _decimal_mark(texts, table.separator)
    if mark:
        return mark, reason
    # Numbers beside a unit may be remarks, so they count only where nothing else decides.
    bare = [
        split_all(column).numeral.reindex(column.index).fillna(column).rename(column.name)
        for column in texts
    ]
    return _decimal_mark(bare, table.separator)


def _decimal_mark(texts: list[pd.Series], separator: str) -> tuple[str | None, str]:
    if pointed := [hits for column in texts if len(hits := column[column.str.fullmatch(_POINTED)])]:
        both = any(column.str.fullmatch(GROUPED_BY_POINTS + r",\d+").any() for column in texts)
        if both and all(numbers.str.fullmatch(GROUPED_BY_POINTS).all() for numbers in pointed):
            return ",", "the file has numbers such as 1.234,5"
        return ".", "the file has decimal points"
    fits: dict[str, list[bool]] = {".": [], ",": []}
    for column in texts:
        if column.str.contains("[,，]").any():
            words = [_tidy(word) for word in column[~is_blank(column)].unique()]
            if (
                sum(bool(re.fullmatch(r"[-+\d.,\s'’%eE]+", word)) for word in words)
                > len(words) / 2
            ):
                for mark, verdicts in fits.items():
                    verdicts += [
                        bool(_SPELLED[mark].fullmatch(word)) for word in words if "," in word
                    ]
    only = {
        mark: any(a and not b for a, b in zip(fits[mark], fits[other], strict=True))
        for mark, other in (".,", ",.")
    }
    if only["."] != only[","]:
        return ("." if only["."] else ","), "some values can be read no other way"
    if not only["."]:
        if any(re.search(_JAPANESE, " ".join([str(c.name), *c.head(100).dropna()])) for c in texts):
            return ".", "the file is in Japanese"
        if separator in (",", ""):
            return ".", ""
    return None, ""


def read_numbers(cells: pd.Series, mark: str = ".", typed: bool = False) -> pd.Series:
    """`typed` cells may have been numbers in the file, and those are written with a point."""
    values = numbers(
        cells if mark == "." or typed else cells.where(~cells.str.contains(".", regex=False))
    )
    if (odd := values.isna() & cells.notna()).any():
        words = cells[odd].unique()
        plain = numbers(pd.Series([_plain(word, mark) for word in words], words, dtype="str"))
        values[odd] = cells[odd].map(plain).astype(float)
    return values


def _tidy(word: str) -> str:
    """△ and ▲ are the minus signs of Japanese statistics."""
    return re.sub("^[−‐–△▲]\\s*", "-", unicodedata.normalize("NFKC", word).strip())


def _plain(word: str, mark: str) -> str | None:
    if re.search("[²³¹⁰-⁹①-⑳]", word) or not (found := _SPELLED[mark].fullmatch(_tidy(word))):
        return None
    sign, whole, fraction, exponent, percent = found.groups("")
    if not (whole or fraction) or (exponent and percent):
        return None
    return f"{sign}{re.sub('[^0-9]', '', whole) or 0}.{fraction}{'e-2' if percent else exponent}"


def split(word: str, currency: str = "") -> tuple[str, str] | None:
    """Split a number with a unit that we know into its numeral and its unit."""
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
    """Return the `numeral` and `unit` of those cells that have both."""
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
    """Return the cells' units, if every cell that has a value has one."""
    found = set()
    for word in cells[~is_blank(cells)].unique():
        if not (quantity := split(word, currency)):
            return set()
        found.add(quantity[1])
    return found
