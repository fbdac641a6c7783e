"""Read cells of text as numbers and the like. What can't be read comes back missing."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa

DASHES = ("-", "--", "‐", "–", "—", "―", "−", "－", "ー", "ｰ", "…", "...", "#N/A")
NO_VALUE = (
    *DASHES,
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "null",
    "none",
    "不明",
    "未定",
    "欠測",
    "なし",
    "該当なし",
)
_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_BOOLEANS = dict.fromkeys(("true", "yes", "y", "1", "1.0", "有", "あり", "○", "〇", "はい"), True)
_BOOLEANS |= dict.fromkeys(("false", "no", "n", "0", "0.0", "無", "なし", "×", "いいえ"), False)


def narrowed(text: str) -> str:
    """Remove the differences of case and width."""
    return unicodedata.normalize("NFKC", text).casefold()


def plain(header: str) -> str:
    """Remove the differences of case, width and spacing from a header or a word."""
    return re.sub(r"[\s_-]+", "_", narrowed(header).strip())


def is_blank(cells: pd.Series) -> pd.Series:
    """Mark the cells that are empty, or have one of the usual signs for no value."""
    return cells.isna() | cells.str.lower().isin(NO_VALUE)


def numbers(cells: pd.Series) -> pd.Series:
    """Read the numbers that are written plainly, as a program would write them."""
    text = pa.array(
        cells.where(cells.str.fullmatch(_NUMBER)).str.removeprefix("+"), pa.large_string()
    )
    values = pd.Series(
        text.cast(pa.float64()).to_numpy(zero_copy_only=False), cells.index, copy=True
    )
    return values.where(np.isfinite(values))


def whole(values: pd.Series) -> pd.Series:
    return values.where((values % 1 == 0) & (values.abs() < 2**53)).astype("Int64")


def booleans(cells: pd.Series) -> pd.Series:
    words = {word: _BOOLEANS.get(plain(word)) for word in cells.dropna().unique()}
    return cells.map(words).astype("boolean")


def as_text(value: object) -> str | None:
    """Write a typed value as a cell would hold it."""
    if isinstance(value, np.ndarray | list | dict):
        return str(value)
    if pd.isna(value):
        return None
    # Whole numbers come as floats in a column that has gaps.
    whole = isinstance(value, float) and value.is_integer()
    return (f"{value:.0f}" if whole else str(value).strip()) or None
