"""Warnings and assumptions in the page's language."""

from markupsafe import Markup

from ..warehouse.account import Caveat, Record
from .words import Words, catalogue


def note_text(t: Words, note: Record) -> str:
    """Of a row of audit.notes."""
    gist = t.language == "ja" and catalogue("ja")["notes"].get(note["code"])
    message: str = note["message"]
    return Markup('{}<small lang="en">{}</small>').format(gist, message) if gist else message


def caveat_text(t: Words, caveat: Caveat) -> str:
    """Short enough to stand beside a figure."""
    return note_text(t, {"code": caveat.code, "message": caveat.brief})


def rule_text(t: Words, rule: str) -> str:
    """Of a contract: a rule that was not met, or the reason why a row was set aside."""
    return rule
