"""Read cells of text as numbers, times and the like. What can't be read comes back missing."""

import re
import unicodedata
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

NO_VALUE = ("-", "na", "n/a", "#n/a", "nan", "null", "none")
_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_TIME = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)"
    r"(?:[ T]+(\d\d?):([0-5]?\d)(?::([0-5]\d(?:\.\d+)?))?\s*(Z|[+-]\d\d:?\d\d)?)?"
)
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def plain(header: str) -> str:
    """A header or a word without the differences of case, width and spacing."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", header).strip().casefold())


def is_blank(cells: pd.Series) -> pd.Series:
    """Empty, or one of the usual marks for no value."""
    return cells.isna() | cells.str.lower().isin(NO_VALUE)


def numbers(cells: pd.Series) -> pd.Series:
    values = cells.where(cells.str.fullmatch(_NUMBER)).astype(float)
    return values.where(np.isfinite(values))


def integers(cells: pd.Series) -> pd.Series:
    values = numbers(cells)
    return values.where((values % 1 == 0) & (values.abs() < 2**53)).astype("Int64")


def booleans(cells: pd.Series) -> pd.Series:
    return cells.str.lower().map(_BOOLEANS).astype("boolean")


def times(cells: pd.Series, time_zone: str) -> pd.Series:
    values = [None if pd.isna(cell) else parse_time(cell, time_zone) for cell in cells]
    return pd.Series(values, cells.index, dtype="datetime64[us]")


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
