"""Warnings and assumptions in the page's language."""

from markupsafe import Markup

from ..warehouse.account import Caveat, Record
from .words import Words, catalogue

_LONGEST_CAVEAT = 160  # Japanese characters


def note_text(t: Words, note: Record) -> str:
    """Of a row of audit.notes. One from an earlier release has only its gist in Japanese."""
    message, wording = str(note["message"]), note.get("wording")
    if t.language != "ja":
        return message
    if (said := t.recorded(wording, "message", message)) != message:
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
