"""Read dates and times as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

# The year before each era's first, and the era's last.
_ERAS = {
    "令和R": (2018, 99),
    "平成H": (1988, 31),
    "昭和S": (1925, 64),
    "大正T": (1911, 15),
    "明治M": (1867, 45),
}
_ERA = {name: years for names, years in _ERAS.items() for name in (names[:2], names[0], names[2])}
_DATE = re.compile(
    rf"(?:(?P<era>{'|'.join(_ERA)})\.? ?(?P<nth>\d\d?|元)|(?P<year>\d{{4}}|\d{{3}}(?=年)))"
    r" ?[-/.年] ?(?P<month>\d\d?) ?[-/.月] ?(?P<day>\d\d?)(?!\d) ?日?"
    r"|(?P<packed>[12]\d{7})(?!\d)"
    r"|(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)(?P<last>\d{4})(?!\d)"
)
_CLOCK = re.compile(
    r"(?: ?\([月火水木金土日](?:曜日?)?\))?"
    r"(?:[ T/,_]*(?P<before>午前|午後)? ?(?P<hours>\d\d?)"
    r"(?:(?::|時 ?)(?P<minutes>[0-5]?\d)(?:(?::|分 ?)(?P<seconds>[0-5]?\d(?:\.\d+)?)秒?|分)?|時)"
    r" ?(?P<after>AM|PM)? ?(?:頃|ごろ)? ?\(?(?P<zone>Z|UTC|GMT|JST|[+-]\d\d(?::?\d\d)?)?\)?)?"
)
_ZONES = {"Z": "UTC", "UTC": "UTC", "GMT": "UTC", "JST": "Asia/Tokyo"}
_EXCEL_EPOCH = datetime(1899, 12, 30)


def parse_time(text: str, time_zone: str, order: str | None = None) -> datetime | None:
    """Return a plain time in UTC. With the year last, `order` must be day_first or month_first."""
    text = " ".join(unicodedata.normalize("NFKC", text).upper().split())
    text = re.sub(r"^([12]\d{7})T?(\d\d)(\d\d)(?:00)?$", r"\1 \2:\3", text)
    try:
        if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):  # Excel's count of days: 1954 to 2119
            seconds = round(86_400 * float(text.replace(",", ".")))
            local = _EXCEL_EPOCH.replace(tzinfo=_zone(time_zone)) + timedelta(seconds=seconds)
            return local.astimezone(UTC).replace(tzinfo=None)
        date = _DATE.match(text)
        clock = date and _CLOCK.fullmatch(text[date.end() :])
        if not date or not clock or _may_be_range(date, clock):
            return None
        local = datetime(
            *_day(date, order), tzinfo=_zone(clock["zone"] or time_zone)
        ) + _since_midnight(clock)
        return local.astimezone(UTC).replace(tzinfo=None)
    except (ValueError, OverflowError):
        return None


def date_order(texts: Iterable[str]) -> str | None:
    """Return the order of day and month that dates with the year last show, if they show one."""
    dates = [
        d for text in texts if (d := _DATE.match(unicodedata.normalize("NFKC", text))) and d["last"]
    ]
    orders = {"day_first": "first", "month_first": "second"}
    shown = [order for order, day in orders.items() if any(int(date[day]) > 12 for date in dates)]
    return shown[0] if len(shown) == 1 else None


def _may_be_range(date: re.Match[str], clock: re.Match[str]) -> bool:
    """In '3/11 9:00-11:00' the second time is an end. Only ISO's own form makes it an offset."""
    if not re.fullmatch(r"-\d\d:\d\d", clock["zone"] or ""):
        return False
    iso = re.fullmatch(r"\d{4}-\d\d-\d\d|\d{8}", date[0].strip()) and len(clock["hours"]) == 2
    return int(clock["zone"][1:3]) > 12 or not (iso or clock["seconds"])


def _day(date: re.Match[str], order: str | None) -> tuple[int, int, int]:
    if packed := date["packed"]:
        return int(packed[:4]), int(packed[4:6]), int(packed[6:])
    if date["last"]:
        if order is None:
            raise ValueError("the order of day and month is unknown")
        month, day = (
            int(date[part]) for part in ("first", "second")[:: 1 if order == "month_first" else -1]
        )
        return int(date["last"]), month, day
    year = int(date["year"] or date["nth"].replace("元", "1"))
    if date["era"]:
        start, length = _ERA[date["era"]]
        if not 1 <= year <= length + 1:  # forms printed ahead may run a year past its end
            raise ValueError("the era had no such year")
        year += start
    return year, int(date["month"]), int(date["day"])


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hours, minutes, seconds = (float(clock[part] or 0) for part in ("hours", "minutes", "seconds"))
    if half := clock["after"] or clock["before"]:
        if hours > 12 or (
            clock["before"] and hours == 12
        ):  # 午後12時 is noon to some, midnight to others
            raise ValueError("the hour is unclear")
        hours = hours % 12 + 12 * (half in ("PM", "午後"))
    since = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if since > timedelta(days=1):
        raise ValueError("it is past 24:00")
    return since


def zone_in(header: str) -> str | None:
    """Return the time zone that a header names. Raise ValueError if it is unknown."""
    text = unicodedata.normalize("NFKC", header)
    if offset := re.search(r"(?:UTC|GMT|[(\[]) ?([+-])(\d\d?):?(\d\d)?", text.upper()):
        return f"{offset[1]}{offset[2]:0>2}{offset[3] or '00'}"
    for zone, signs in (("JST", "JST|日本(標準)?時"), ("UTC", r"UTC|GMT|世界時|\(Z\)")):
        if re.search(f"(?<![A-Z])({signs})(?![A-Z])", text.upper()):
            return zone
    if re.search(r"[(\[][A-Z]{2,3}T[)\]]", text):
        raise ValueError(header)
    return None


def _zone(name: str) -> tzinfo | None:
    if name[0] in "+-":
        return datetime.strptime(name.ljust(5, "0"), "%z").tzinfo
    return ZoneInfo(_ZONES.get(name, name))
