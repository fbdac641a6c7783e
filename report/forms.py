"""Japanese for English that was recorded as plain text, such as a rule, known by its form."""

import re
from collections.abc import Mapping
from functools import cache
from string import Formatter

_MORE = re.compile(r"(.*) and ([\d,]+) more", re.DOTALL)
_BETWEEN_ITEMS = re.compile(r", (?![^()]*\))")
_NUMBER = r"-?\d[\d,.]*(?:e[-+]\d+)?"


def by_form(forms: Mapping[str, str], english: str) -> str:
    """By the first form that fits. With none, it stays as it is."""
    text = english.strip()
    if text in forms:
        return forms[text]
    for form, japanese in forms.items():
        if "{" in form and (found := _pattern(form).fullmatch(text)):
            return "".join(
                words + (_value(forms, found[name], how) if name else "")
                for words, name, how, _ in Formatter().parse(japanese)
            )
    return english


@cache
def _pattern(form: str) -> re.Pattern[str]:
    kinds = {"number": _NUMBER, "word": r"\w+", "": ".+?"}
    parts = (
        re.escape(words) + (f"(?P<{name}>{kinds[kind or '']})" if name else "")
        for words, name, kind, _ in Formatter().parse(form)
    )
    return re.compile("".join(parts), re.DOTALL)


def _value(forms: Mapping[str, str], text: str, how: str | None) -> str:
    if not how:
        return text
    if how == "phrase":
        return by_form(forms, text)
    more = _MORE.fullmatch(text)
    items = _BETWEEN_ITEMS.split(more[1] if more else text)
    shown = "、".join(by_form(forms, item) if how == "phrases" else item for item in items)
    return f"{shown}ほか{more[2]}件" if more else shown
