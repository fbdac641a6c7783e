"""Read units as headers write them, and the classes in which intensity and depth are given."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

from ..models.constants import GAL_PER_G

_LOWER, _UPPER = "弱|-|−|‐|ー|lower|low|weak", r"強|\+|upper|high|strong"
_TOP_CLASS = 6.75  # 7 has no upper end, so it is given the same width as those below it
# JMA writes 震度５弱以上未入電 for a station that is thought to have had 5− or more, and is silent.
NOT_REPORTED = "未入電|欠測"


@dataclass(frozen=True)
class Unit:
    """A unit is `size` times powers of metres and seconds, and perhaps a currency."""

    size: float
    length: int = 0
    time: int = 0
    currency: str = ""
    angle: bool = False

    def over(self, other: "Unit") -> float | None:
        """Return the factor from this unit to the other, if they measure the same thing."""
        same = all(
            getattr(self, k) == getattr(other, k) for k in ("length", "time", "currency", "angle")
        )
        return float(f"{self.size / other.size:.15g}") if same else None


_DAY, _G = 86_400, GAL_PER_G / 100
_NAMES = {
    "m meter meters metre metres メートル": Unit(1, 1),
    "km kilometer kilometers kilometre kilometres キロ キロメートル": Unit(1000, 1),
    "cm": Unit(0.01, 1),
    "mm": Unit(0.001, 1),
    "inch inches": Unit(0.0254, 1),
    "ft feet": Unit(0.3048, 1),
    "mi mile miles": Unit(1609.344, 1),
    "l": Unit(0.001, 3),
    "s sec second seconds 秒": Unit(1, 0, 1),
    "min minute minutes 分": Unit(60, 0, 1),
    "h hr hour hours 時 時間": Unit(3600, 0, 1),
    "d day days 日 日間": Unit(_DAY, 0, 1),
    "week weeks 週 週間": Unit(7 * _DAY, 0, 1),
    "y yr year years 年": Unit(365.25 * _DAY, 0, 1),
    "kine cms カイン": Unit(0.01, 1, -1),
    "gal ガル": Unit(0.01, 1, -2),
    "g": Unit(_G, 1, -2),
    "%g pctg": Unit(_G / 100, 1, -2),
    "deg degree degrees dd ° 度 degrees_east degrees_north": Unit(1, angle=True),
    "rad": Unit(57.29577951308232, angle=True),
    "% percent pct": Unit(0.01),
    "1 ratio 0_to_1 倍 veh vehicles pcu 台 people persons 人 本 両 基 回 件 箇所 車線 列車": Unit(
        1
    ),
    "jpy yen 円 ¥": Unit(1, currency="JPY"),
    "usd $": Unit(1, currency="USD"),
    "eur €": Unit(1, currency="EUR"),
    "gbp £": Unit(1, currency="GBP"),
}
_UNITS = {name: unit for names, unit in _NAMES.items() for name in names.split()}
_MULTIPLES = {"百万": 1e6, "千万": 1e7, "十億": 1e9, "千": 1e3, "万": 1e4, "億": 1e8, "百": 100}
_MULTIPLES |= {"thousand_": 1e3, "1000_": 1e3, "million_": 1e6, "billion_": 1e9}
_NUMERAL = r"(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?"
_GROUP = rf"((?=\d)(?:{_NUMERAL}千)?(?:{_NUMERAL}百)?(?:{_NUMERAL})?)"
_MYRIADS = re.compile(f"(?:{_GROUP}兆)?(?:{_GROUP}億)?(?:{_GROUP}万)?{_GROUP}?")
MEASURE_UNITS = {
    "pgv_cm_s": "cm/s",
    "si_cm_s": "cm/s",
    "pga_gal": "gal",
    "pga_g": "g",
    "depth_m": "m",
    "pgd_cm": "cm",
}
JMA = "JMA scale"
BY_MEASURE = MEASURE_UNITS | {"jma_intensity": JMA}


@cache
def parse(text: str, currency: str = "") -> Unit | None:
    """Read a unit such as km, cm/s², 千円/m or vehicles per day. It may be in `currency` too."""
    text = unicodedata.normalize("NFKC", text).casefold().strip()
    text = re.sub(r"(^|[\s_]+)(per|an?)[\s_]+", "/", re.sub(r"^(単位|units?)\s*:\s*", "", text))
    known = (
        _UNITS | {currency.casefold(): Unit(1, currency=currency.upper())} if currency else _UNITS
    )
    top, *bottom = (re.sub(r"\s+", "_", part.strip()) for part in text.split("/"))
    unit = _term(top or "1" * bool(bottom), known)
    for part in bottom:
        under = _term(part, known)
        if unit is None or under is None or under.currency or under.angle:
            return None
        unit = Unit(
            unit.size / under.size,
            unit.length - under.length,
            unit.time - under.time,
            unit.currency,
            unit.angle,
        )
    return unit


def factor(given: str, wanted: str, currency: str = "") -> float | None:
    """Return the factor between two units, or None if either is unknown or they are unlike."""
    if JMA in (given, wanted):
        return 1.0 if given == wanted else None
    given = re.sub(r" money$", f" {currency}", given)
    given_unit, wanted_unit = parse(given, currency), parse(wanted or "1", currency)
    return given_unit.over(wanted_unit) if given_unit and wanted_unit else None


def in_myriads(text: str) -> float | None:
    """Read a number as Japanese writes it, such as 20億, 1億2,000万 or 5千万, or return None."""
    if not text or not (found := _MYRIADS.fullmatch(text)):
        return None
    total = Decimal(0)
    for group, size in zip(found.groups(""), (10**12, 10**8, 10**4, 1), strict=True):
        for numeral, times in re.findall(r"([\d.]+)([千百]?)", group.replace(",", "")):
            total += Decimal(numeral) * {"千": 1000, "百": 100, "": 1}[times] * size
    return float(total)


def mentioned(text: str) -> list[str]:
    """List the units that a title, a note or a header names. "250 m" is a size, and names none."""
    text = unicodedata.normalize("NFKC", text).casefold()
    found = re.findall("(?<![0-9])(?:百万|千万|十億|千|万|億)円(?:/k?m)?", text)
    found += [f"{many} money" for many in re.findall("thousand|million|billion", text)]
    words = re.findall(
        r"(?<![a-z0-9%/.'’])(?<![0-9] )%?[a-z]+[23]?(?:/[a-z]+[23]?)*(?![a-z0-9])", text
    )
    units = [word for word in words if (unit := parse(word)) and unit.length]
    return found + [word for word in units if word != "l"]


def _term(text: str, known: dict[str, Unit]) -> Unit | None:
    if text in known:
        return known[text]
    for prefix, times in _MULTIPLES.items():
        if text.startswith(prefix) and (unit := known.get(text.removeprefix(prefix))):
            return Unit(unit.size * times, unit.length, unit.time, unit.currency)
    if (raised := re.fullmatch(r"([a-z]+)\^?([23])", text)) and (unit := known.get(raised[1])):
        power = int(raised[2])
        return (
            None
            if unit.currency or unit.angle
            else Unit(unit.size**power, unit.length * power, unit.time * power)
        )
    return None


def intensity_class(word: str) -> tuple[float, float] | None:
    """Return the middle and width of a JMA intensity class. A decimal has no width."""
    text = unicodedata.normalize("NFKC", word).strip().removeprefix("震度")
    if re.fullmatch(r"\d\.\d+", text):
        return float(text), 0.0
    middle = intensity_classes([f"震度{text}"]).get(f"震度{text}")
    return None if middle is None else (middle, 0.5 if middle % 1 else 1.0)


def intensity_classes(words: list[str]) -> dict[str, float]:
    """Map each JMA class to its middle. Bare numbers are left alone, but for a 7 among classes."""
    found = {}
    for word in words:
        text = re.sub(r"\s", "", unicodedata.normalize("NFKC", word).lower())
        if match := re.fullmatch(rf"(?:震度)?([56])-?(?:({_LOWER})|{_UPPER})", text):
            found[word] = int(match[1]) + (-0.25 if match[2] else 0.25)
        elif match := re.fullmatch("震度([0-7])", text):
            found[word] = min(float(match[1]), _TOP_CLASS)
    return found | {word: _TOP_CLASS for word in words if found and word in ("7", "７")}


def depth_classes(words: list[str], unit: str) -> tuple[dict[str, float], list[str]]:
    """Map each range to its middle in metres. Open ones get their lower end, and are listed."""
    found, open_ended = {}, []
    number = r"(\d+(?:\.\d+)?)(cm|m)?"
    over, under = "以上|超|を超え", "未満|以下"
    for word in words:
        text = re.sub(r"\s", "", unicodedata.normalize("NFKC", word).lower())
        forms = (
            rf"{number}(?:(?:{over})[~〜、,-]?|[~〜–-]|to){number}(?:{under})?",
            rf"()()(?:[~〜<≤]=?{number}(?:{under})?|{number}(?:{under}))",
            rf"(?:[>≥]=?{number}|{number}(?:(?:{over})[~〜]?|[~〜+]))",
        )
        match = next(filter(None, (re.fullmatch(form, text) for form in forms)), None)
        if match:
            ends = [
                end
                for end in zip(match.groups()[::2], match.groups()[1::2], strict=True)
                if end[0] is not None
            ]
            last_unit = ends[-1][1] or unit
            metres = [
                float(value or 0) * (factor(end_unit or last_unit, "m") or 0)
                for value, end_unit in ends
            ]
            if len(metres) == 1 or metres[0] < metres[1]:
                found[word] = sum(metres) / len(metres)
                open_ended += [word] * (len(metres) == 1)
    return found, open_ended
