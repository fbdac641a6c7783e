"""Codes as integers, which sort and compare in a fraction of the time and memory of text."""

from typing import Any


def compact(values: Any) -> Any:
    """A series in the same order and with the same repeats. Only digits of one length change."""
    if len(values) < 10_000 or values.dtype != "str" or values.isna().any():
        return values
    digits = values.str.removesuffix("N") if values.str.endswith("N").all() else values
    length = len(digits.iloc[0])
    if not 0 < length <= 18 or not digits.str.fullmatch(f"[0-9]{{{length}}}").all():
        return values
    return digits.astype("int64[pyarrow]").astype("int64")
