"""Dates and times as people write them."""

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

_TIME = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)"
    r"(?:[ T]+(\d\d?):([0-5]?\d)(?::([0-5]\d(?:\.\d+)?))?\s*(Z|[+-]\d\d:?\d\d)?)?"
)


def parse_time(text: str, time_zone: str) -> datetime | None:
    """A date, year first with slashes or hyphens, and any time of day, as a plain time in UTC."""
    match = _TIME.fullmatch(text.strip())
    if not match:
        return None
    year, month, day, hours, minutes, seconds = (float(part or 0) for part in match.groups()[:6])
    clock = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if clock > timedelta(days=1):
        return None
    try:
        zone = datetime.strptime(match[7], "%z").tzinfo if match[7] else ZoneInfo(time_zone)
        local = datetime(int(year), int(month), int(day), tzinfo=zone) + clock
        return local.astimezone(UTC).replace(tzinfo=None)
    except (ValueError, OverflowError):
        return None
