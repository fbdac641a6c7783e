"""Sentences and numbers in the report's language.

Phrases are written in English where they are used, and `ja/phrases.yaml` has the Japanese of each.
"""

import json
import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any, Literal
from zoneinfo import ZoneInfo

import yaml
from markupsafe import Markup

from .forms import by_form
from .queries import Query, of_cell

Style = Literal["text", "term", "count", "number", "exact", "percent", "money"]
LANGUAGES = ("en", "ja")
JAPAN = "Asia/Tokyo"
_SCALES = {
    "en": ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")),
    "ja": ((1e12, "兆"), (1e8, "億"), (1e4, "万")),
}
_WORTH_A_MENTION = 0.02


@cache
def catalogue(name: str) -> dict[str, Any]:
    """A file; or a folder, by the names of its files."""
    path = Path(__file__).parent / name
    if path.is_dir():
        return {file.stem: catalogue(f"{name}/{file.stem}") for file in path.glob("*.yaml")}
    return yaml.load(path.with_suffix(".yaml").read_bytes(), yaml.BaseLoader)


def significant(value: float, digits: int = 3) -> str:
    """No input is known to more than three digits."""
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
        self._japanese = catalogue("ja") if language == "ja" else {}

    def __call__(self, phrase: str, **values: object) -> str:
        """Plain text, which the page escapes; or, if a value is markup, markup with the rest so."""
        text = self._japanese.get("phrases", {}).get(phrase, phrase)
        marked = any(isinstance(value, Markup) for value in values.values())
        return (Markup(text) if marked else str(text)).format(**values)

    def term(self, key: str) -> str:
        """One of the warehouse's fixed values, such as a kind of loss."""
        return str(catalogue("terms").get(key, [key, key])[LANGUAGES.index(self.language)])

    def named(self, name: str) -> str:
        """A name that we made from the user's, with our own words in it in the page's language."""
        if not self._japanese:
            return name
        for word in ("(start)", "(end)"):
            name = name.replace(word, self.term(word))
        place, comma, structures = name.rpartition(", ")
        return (
            place + comma + " + ".join(map(self.term, structures.split(" + "))) if comma else name
        )

    def source(self, name: str) -> str:
        """Of earthquakes. One that the publisher named stays so, but for the great trenches'."""
        return by_form(self._japanese["forms"]["source"], name) if self._japanese else name

    def headline(
        self, wording: str | None, part: Literal["subject", "figure", "message"], text: str
    ) -> str:
        """`text` is its English, which stands if the run recorded no `wording`."""
        return self._label(json.loads(wording)[part]) if wording and self._japanese else text

    def _label(self, label: str | dict[str, Any]) -> str:
        if isinstance(label, str):  # a name from the study
            return label
        key, values = label["key"], {k: self._label(v) for k, v in label["values"].items()}
        text = str(label["text"])
        if key != text:  # or it is a term, which may be any name of the user's
            match key:
                case "(list)":
                    return self.listing(values.values())
                case "(phrase)" | "(whereabouts)":
                    return by_form(self._japanese["forms"][key.strip("()")], text)
                case "(money)":
                    return self.quantity(float(text.replace(",", "")), "money")
                case "(day)":
                    return self.date(datetime.fromisoformat(values["utc"]))
        notes = self._japanese["notes"] if key != text else {}
        template = self._japanese["headlines"].get(key) or notes.get(key)
        # Another release may have recorded other values under this key.
        if template and all(part[1] in (None, *values) for part in Formatter().parse(template)):
            return str(template.format(**values))
        return self.term(key) if key in catalogue("terms") and not values else text

    def listing(self, items: Iterable[str]) -> str:
        """Markup, if any of them is."""
        items, comma = list(items), "、" if self._japanese else ", "
        return (Markup(comma) if any(isinstance(i, Markup) for i in items) else comma).join(items)

    def _local(self, utc: datetime) -> datetime:
        return utc.replace(tzinfo=UTC).astimezone(self._zone)

    def date(self, time: datetime) -> str:
        """Of a time in UTC, in the study's zone."""
        day = self._local(time)
        return f"{day.year}年{day.month}月{day.day}日" if self._japanese else f"{day:%Y-%m-%d}"

    def time(self, time: datetime) -> str:
        local = self._local(time)
        if self._japanese:
            return f"{self.date(time)} {local:%H:%M}（{local.tzname()}）".replace("JST", "日本時間")
        return f"{self.date(time)} {local:%H:%M %Z}"

    def works(self, works: Sequence[tuple[str, str]], most: int) -> str:
        """Each is a place and what is done there. Names have commas of their own."""
        named = [
            place if place == work else self("{place} ({work})", place=place, work=work)
            for place, work in works
        ]
        if len(named) > most:
            named[most - 1 :] = [self("and {count:,} more", count=len(named) - most + 1)]
        return str(self.semicolon).join(named)

    def unit(self, style: Style, largest: float) -> tuple[float, str]:
        """What to divide values of this style by, and the unit that they are then in."""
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
        """Of a value already in its unit. A near certainty is not rounded up to a certainty."""
        if style == "percent" and 99.95 <= value < 100 - 1e-9:
            return significant(value, min(2 - math.floor(math.log10(100 - value)), 12) + 1)
        if style == "count":
            return f"{value:,.0f}"
        return significant(value, 6 if style == "exact" else 3)

    def cell(self, row: Any, column: str, style: Style = "number") -> Markup:
        """A figure of a row that a view read, with its error and its query."""
        stored = row.read_from.table.iloc[int(row.read_at)]
        error = stored.get(f"{column}_se")
        return self.figure(stored[column], of_cell(row, column), style, error)

    def figure(
        self, value: float, query: Query, style: Style = "number", error: float | None = None
    ) -> Markup:
        """For a sentence: the exact value goes with it, and any sampling error worth a mention."""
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
        """Its anchor."""
        self.queries[query.anchor] = query
        return query.anchor
