"""The wording of a headline or a note: English for the terminal, and a key for other languages."""

import json
from collections.abc import Iterable
from datetime import datetime
from string import Formatter
from typing import Any, Literal

from ..problems import counted

Level = Literal["warning", "assumption", "info"]
Reason = Literal["left_out", "assumed"]


class Label:
    """`template` is filled with `values`, which are names, numbers or other labels.

    Each is kept only as the template shows it, so no language can say more than the English does.
    """

    def __init__(self, key: str, template: str, /, **values: object) -> None:
        specs = {part[1]: part[2] for part in Formatter().parse(template)} if values else {}
        self.key, self._text = key, template.format(**values) if values else template
        self._values = {
            name: value if isinstance(value, Label) else format(value, specs.get(name) or "")
            for name, value in values.items()
        }

    @classmethod
    def written(cls, key: str, text: str, /, **values: "str | Label") -> "Label":
        """One whose English is no template, and is not made from its values."""
        label = cls(key, text)
        label._values = values
        return label

    def __str__(self) -> str:
        return self._text

    def as_data(self) -> dict[str, Any]:
        values = {name: as_data(value) for name, value in self._values.items()}
        return {"key": self.key, "text": self._text, "values": values}


def term(word: str) -> Label:
    """One of our fixed values, such as a road class, or else a name that stays as it is."""
    return Label(word, word)


def phrase(text: object) -> Label:
    """English that errors use too, such as a reader's doubt. The report knows it by its form."""
    return Label("(phrase)", str(text))


def whereabouts(text: str) -> Label:
    """A `phrase` for a row, a place or a source, whose forms are too loose to try on others."""
    return Label("(whereabouts)", text)


def how_many(count: int, noun: str) -> Label:
    """As `counted`. Japanese takes the number alone, since its sentence has the counter."""
    return Label.written("bare_number", counted(count, noun), number=f"{count:,}")


def joined_by(separator: str, items: Iterable[object]) -> Label:
    parts = [item if isinstance(item, Label) else str(item) for item in items]
    values = {str(at): part for at, part in enumerate(parts)}
    return Label.written("(list)", separator.join(map(str, parts)), **values)


def list_of(items: Iterable[object], most: int = 12) -> Label:
    """As `listing`."""
    every = list(items)
    shown, rest = joined_by(", ", every[:most]), len(every) - most
    if rest <= 0:
        return shown
    return Label("and_more", "{items} and {count:,} more", items=shown, count=rest)


def money(amount: float, spec: str = ",.0f") -> Label:
    """In the study's currency."""
    return Label("(money)", format(amount, spec))


def day_of(utc: datetime) -> Label:
    """Keeps the hour, since the day may be another in Japan."""
    return Label.written("(day)", f"{utc:%Y-%m-%d}", utc=f"{utc:%Y-%m-%dT%H:%M}")


def as_data(wording: str | Label) -> str | dict[str, Any]:
    return wording.as_data() if isinstance(wording, Label) else str(wording)


def as_json(**parts: str | Label) -> str:
    return json.dumps({name: as_data(part) for name, part in parts.items()}, ensure_ascii=False)


def note_row(
    level: Level,
    code: str,
    message: str | Label,
    amount: float | None = None,
    caveat: Reason | None = None,
) -> dict[str, object]:
    """For audit.notes. Plain text is a fixed sentence, whose key is the code."""
    label = message if isinstance(message, Label) else Label(code, message)
    return {
        "level": level,
        "code": code,
        "message": str(message),
        "amount": amount,
        "caveat": caveat,
        "wording": None if level == "info" else as_json(message=label),
    }
