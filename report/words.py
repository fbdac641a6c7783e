"""Sentences and numbers in the report's language. The Japanese is in `ja.po`."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any, Literal
from zoneinfo import ZoneInfo

import polib
from markupsafe import Markup

from ..labels import as_data
from ..warehouse.account import Caveat, Record
from .queries import Query, of_cell

Style = Literal["text", "term", "count", "number", "exact", "percent", "money"]
LANGUAGES = ("en", "ja")
JAPAN = "Asia/Tokyo"
_SCALES = {
    "en": ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")),
    "ja": ((1e12, "兆"), (1e8, "億"), (1e4, "万")),
}
_WORTH_A_MENTION = 0.02
_LONGEST_CAVEAT = 160  # Japanese characters


@dataclass
class Catalogue:
    """The entries of `ja.po`, by the kind of their context.

    A warehouse records a message's code and not its template, so codes are looked up alone.
    """

    phrases: dict[str, str] = field(default_factory=dict)  # by their English
    labels: dict[str, str] = field(default_factory=dict)  # by their codes
    gists: dict[str, str] = field(default_factory=dict)  # by the codes of notes
    terms: dict[str, dict[str, str]] = field(default_factory=dict)  # by value, then by language


@cache
def catalogue() -> Catalogue:
    found = Catalogue()
    for entry in polib.pofile(str(Path(__file__).with_name("ja.po"))).translated_entries():
        match (entry.msgctxt or "").split(" ", 1):
            case [""]:
                found.phrases[entry.msgid] = entry.msgstr
            case ["gist"]:
                found.gists[entry.msgid] = entry.msgstr
            case ["term", value]:
                found.terms[value] = {"en": entry.msgid, "ja": entry.msgstr}
            case [code]:
                found.labels[code] = entry.msgstr
    return found


def significant(value: float, digits: int = 3) -> str:
    """Format a number to a few significant digits. No input is known to more than three."""
    value = float(f"{value:.{digits}g}")
    if not value or not math.isfinite(value):
        return f"{abs(value):g}"
    if abs(value) < 1e-6:
        return f"{value:.{digits}g}".replace("-", "−")
    places = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{places}f}".replace("-", "−")
    return text.rstrip("0").rstrip(".") if places else text


class Words:
    def __init__(self, language: str, currency: str, time_zone: str = JAPAN) -> None:
        self.language, self._currency, self._zone = language, currency, ZoneInfo(time_zone)
        self.semicolon = Markup("／" if language == "ja" else "; ")
        self.queries: dict[str, Query] = {}  # that have been linked to, by their anchors
        self._japanese = language == "ja"

    def __call__(self, phrase: str, **values: object) -> str:
        """Translate a phrase and fill it. If any value is markup, the rest is escaped."""
        text = catalogue().phrases.get(phrase, phrase) if self._japanese else phrase
        marked = any(isinstance(value, Markup) for value in values.values())
        return (Markup(text) if marked else str(text)).format(**values)

    def term(self, key: str) -> str:
        """Name one of the tables' fixed values, such as a kind of loss."""
        return catalogue().terms.get(key, {}).get(self.language, key)

    def named(self, name: str) -> str:
        """Translate the fixed values in the name of a work, such as its structures."""
        if not self._japanese:
            return name
        for word in ("(start)", "(end)"):
            name = name.replace(word, self.term(word))
        place, comma, structures = name.rpartition(", ")
        return (
            place + comma + " + ".join(map(self.term, structures.split(" + "))) if comma else name
        )

    def source(self, name: str, wording: object = None) -> str:
        """Name a source of earthquakes. A publisher's name stays, but for the great trenches'."""
        known = catalogue().terms.get(f"source {name}", {})
        return self.recorded(wording, "name", known.get(self.language, name))

    def recorded(self, wording: object, part: str, english: str) -> str:
        """Word one part of a row's `wording`, which is null if its run recorded only English."""
        if self._japanese and isinstance(wording, str):
            return self._translated(json.loads(wording)[part])
        return english

    def label(self, text: str) -> str:
        """Word a `Label`. Plain text stays as it is."""
        return self._translated(as_data(text)) if self._japanese else str(text)

    def _translated(self, label: str | dict[str, Any]) -> str:
        if isinstance(label, str):  # a name from the study
            return label
        key, text = label["key"], str(label["text"])
        values = {name: self._translated(value) for name, value in label["values"].items()}
        if key == text:  # a term, or a name of the user's, which may equal any code
            return self.term(key)
        match key:
            case "(list)":
                return self.listing(values.values())
            case "(phrase)":
                return catalogue().phrases.get(text, text)
            case "(money)":
                return self.quantity(float(text.replace(",", "")), "money")
            case "(day)":
                return self.date(datetime.fromisoformat(values["utc"]))
        template = catalogue().labels.get(key)
        # Another release may have recorded other values under this code.
        if template and all(part[1] in (None, *values) for part in Formatter().parse(template)):
            return template.format(**values)
        return text

    def listing(self, items: Iterable[str]) -> str:
        """Join items by the language's comma. The result is markup if any item is."""
        items, comma = list(items), "、" if self._japanese else ", "
        return (Markup(comma) if any(isinstance(i, Markup) for i in items) else comma).join(items)

    def _local(self, utc: datetime) -> datetime:
        return utc.replace(tzinfo=UTC).astimezone(self._zone)

    def date(self, time: datetime) -> str:
        """Format the date, in the study's zone, of a time in UTC."""
        day = self._local(time)
        return f"{day.year}年{day.month}月{day.day}日" if self._japanese else f"{day:%Y-%m-%d}"

    def time(self, time: datetime) -> str:
        local = self._local(time)
        if self._japanese:
            return f"{self.date(time)} {local:%H:%M}（{local.tzname()}）".replace("JST", "日本時間")
        return f"{self.date(time)} {local:%H:%M %Z}"

    def works(self, works: Sequence[tuple[str, str]], most: int) -> str:
        """List works, each a place and what is done there, by semicolons: names have commas."""
        named = [
            place if place == work else self("{place} ({work})", place=place, work=work)
            for place, work in works
        ]
        if len(named) > most:
            named[most - 1 :] = [self("and {count:,} more", count=len(named) - most + 1)]
        return str(self.semicolon).join(named)

    def unit(self, style: Style, largest: float) -> tuple[float, str]:
        """Return what to divide values of this style by, and the unit that they are then in."""
        if style != "money":
            return (0.01, "%") if style == "percent" else (1, "")
        size = abs(float(f"{largest:.3g}"))
        scale, name = next((pair for pair in _SCALES[self.language] if size >= pair[0]), (1, ""))
        if self._japanese and self._currency in ("JPY", "円"):
            return scale, f"{name}円"
        return scale, f"{name} {self._currency}".strip()

    def quantity(self, value: float, style: Style = "number") -> str:
        scale, unit = self.unit(style, value)
        gap = " " if unit[:1].isalpha() and unit[0].isascii() else ""
        return f"{self.amount(value / scale, style)}{gap}{unit}"

    @staticmethod
    def amount(value: float, style: Style) -> str:
        """Format a value that is in its unit. A near certainty is not rounded up to 100%."""
        if style == "percent" and 99.95 <= value < 100 - 1e-9:
            return significant(value, min(2 - math.floor(math.log10(100 - value)), 12) + 1)
        if style == "count":
            return f"{value:,.0f}"
        return significant(value, 6 if style == "exact" else 3)

    def cell(self, row: Any, column: str, style: Style = "number") -> Markup:
        """Format one figure of a row that a view read, with its error and its query."""
        stored = row.read_from.table.iloc[int(row.read_at)]
        error = stored.get(f"{column}_se")
        return self.figure(stored[column], of_cell(row, column), style, error)

    def figure(
        self, value: float, query: Query, style: Style = "number", error: float | None = None
    ) -> Markup:
        """Format a figure for a sentence, with its query and any notable sampling error."""
        text = self.link(self.quantity(value, style), value, query)
        if not error or not value or not error > _WORTH_A_MENTION * abs(value):
            return text
        spread = self.quantity(float(f"{error:.{1 if error < abs(value) / 10 else 2}g}"), style)
        # In Japanese a bare number's counter follows at once, as in 88±5日.
        form = " (± {})" if not self._japanese else "±{}" if spread[-1].isdigit() else "（±{}）"
        return text + Markup('<span class="error">{}</span>').format(form.format(spread))

    def link(self, text: str, value: float, query: Query) -> Markup:
        return Markup('<a href="#{}"><data value="{}">{}</data></a>').format(
            self.linked(query), repr(float(value)), text
        )

    def linked(self, query: Query) -> str:
        """List the query in the page, and return its anchor."""
        self.queries[query.anchor] = query
        return query.anchor


def note_text(t: Words, note: Record) -> str:
    """Word a row of audit.notes. One that recorded only English has its code's gist in Japanese."""
    message, wording = str(note["message"]), note.get("wording")
    if t.language != "ja":
        return message
    if (said := t.recorded(wording, "message", message)) != message:
        return said
    gist = gist_of(note["code"])
    return Markup('<span title="{}">{}</span>').format(message, gist) if gist else message


def gist_of(code: str) -> str:
    """Return the Japanese gist of a note's code. A fixed sentence is its own gist."""
    whole = catalogue().labels.get(code, "")
    return catalogue().gists.get(code, "" if "{" in whole else whole)


def caveat_text(t: Words, caveat: Caveat) -> str:
    """Word a caveat briefly enough to stand beside a figure."""
    if t.language != "ja":
        return caveat.brief
    note = {"code": caveat.code, "message": caveat.message, "wording": caveat.wording}
    text = note_text(t, note)
    if isinstance(text, Markup) or len(text) <= _LONGEST_CAVEAT:
        return text
    end = max(text.rfind(mark, _LONGEST_CAVEAT // 2, _LONGEST_CAVEAT) for mark in "。、")
    return text[: end + 1 or _LONGEST_CAVEAT] + "…"
