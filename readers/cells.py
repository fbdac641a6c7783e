"""Read cells of text as numbers, times and the like. What can't be read comes back missing."""

import re
import unicodedata

import numpy as np
import pandas as pd

from .times import parse_time

NO_VALUE = ("-", "na", "n/a", "#n/a", "nan", "null", "none")
_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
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
