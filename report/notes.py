"""Warnings, assumptions and rules in the page's language."""

import re
from functools import partial

from markupsafe import Markup

from ..warehouse.account import Caveat, Record
from .forms import by_form
from .words import Words, catalogue, forms

_LONGEST_CAVEAT = 160  # Japanese characters
_CELL = r"(\w+) is (?:empty|'(.*?)')(?=, \w+ is |\.(?: |$)|$)"
# As steps/violations.py words it. A hint begins with a capital or a quote, and a rule doesn't.
_BREACH = re.compile(
    rf"(?P<rule>.+?); here (?P<cells>(?:{_CELL}(?:, )?)+)\."
    r"(?P<hint> [A-Z'].*?[.?](?= |$))? ?",
    re.DOTALL,
)
_COPY = "It is a copy of an earlier row."


def note_text(t: Words, note: Record) -> str:
    """Of a row of audit.notes. One from an earlier release has only its gist in Japanese."""
    message, wording = str(note["message"]), note.get("wording")
    if t.language != "ja":
        return message
    if isinstance(wording, str) and (said := t.headline(wording, "message", message)) != message:
        return said
    gist = gist_of(note["code"])
    return Markup('<span title="{}">{}</span>').format(message, gist) if gist else message


def gist_of(code: str) -> str:
    """A fixed sentence is its own gist."""
    whole = catalogue().labels.get(code, "")
    return catalogue().gists.get(code, "" if "{" in whole else whole)


def caveat_text(t: Words, caveat: Caveat) -> str:
    """Short enough to stand beside a figure."""
    if t.language != "ja":
        return caveat.brief
    note = {"code": caveat.code, "message": caveat.message, "wording": caveat.wording}
    text = note_text(t, note)
    if isinstance(text, Markup) or len(text) <= _LONGEST_CAVEAT:
        return text
    end = max(text.rfind(mark, _LONGEST_CAVEAT // 2, _LONGEST_CAVEAT) for mark in "。、")
    return text[: end + 1 or _LONGEST_CAVEAT] + "…"


def rule_text(t: Words, rule: str) -> str:
    """Of a contract: a rule that was not met, or the reason why a row was set aside."""
    if t.language != "ja":
        return rule
    japanese = partial(by_form, forms()["rule"])
    parts, rest = [japanese(_COPY)] * rule.startswith(_COPY), rule.removeprefix(_COPY).lstrip()
    while breach := _BREACH.match(rest):
        cells = "、".join(
            f"{name}は「{value}」" if value else f"{name}は空欄"
            for name, value in re.findall(_CELL, breach["cells"], re.DOTALL)
        )
        parts.append(f"{japanese(breach['rule'])}（{cells}）。{japanese(breach['hint'] or '')}")
        rest = rest[breach.end() :]
    return "".join(parts) + japanese(rest)
