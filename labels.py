"""Messages as codes and values. The report words them in Japanese from `report/ja.po`."""

import json
from collections.abc import Iterable
from datetime import datetime
from string import Formatter
from typing import Any, Literal, Self

Level = Literal["warning", "assumption", "info"]
Reason = Literal["left_out", "assumed"]


class Label(str):
    """A message's English text, which also carries its code and its values.

    `template` is filled with `values`, which are names, numbers or other labels. A value is kept
    only as the template shows it, so no language can say more than the English does. Joining or
    formatting labels as strings gives plain text, which can't be translated: nest them instead.
    """

    key: str
    values: dict[str, str]

    def __new__(cls, key: str, template: str, /, **values: object) -> Self:
        label = super().__new__(cls, template.format(**values) if values else template)
        specs = {part[1]: part[2] for part in Formatter().parse(template)} if values else {}
        label.key = key
        label.values = {
            name: value if isinstance(value, Label) else format(value, specs.get(name) or "")
            for name, value in values.items()
        }
        return label

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.key, str(self)

    @classmethod
    def written(cls, key: str, text: str, /, **values: str) -> Self:
        """Make a label from finished English, with values that only its translation uses."""
        label = cls(key, text)
        label.values = values
        return label


def term(word: str) -> Label:
    """Mark one of the tables' fixed values, such as a road class. A user's name stays as it is."""
    return Label(word, word)


def phrase(text: str) -> Label:
    """Mark fixed English that is its own code, as in gettext: a noun, a rule or a hint."""
    return text if isinstance(text, Label) else Label("(phrase)", text)


def place_in_file(noun: str, number: object) -> Label:
    """Say "row 3" of a table, "line 3" of a text, or "feature 3" of a layer."""
    if noun == "row":
        return Label("row_number", "row {number}", number=number)
    if noun == "line":
        return Label("line_number", "line {number}", number=number)
    return Label("item_number", "{noun} {number}", noun=phrase(noun), number=number)


def how_many(count: int, noun: str) -> Label:
    """Say "3 rows". Japanese takes the number alone, since its sentence has the counter."""
    text = f"{count:,} {noun}" + ("" if count == 1 else "s")
    return Label.written("bare_number", text, number=f"{count:,}")


def joined_by(separator: str, items: Iterable[object]) -> Label:
    parts = [item if isinstance(item, Label) else str(item) for item in items]
    values = {str(at): part for at, part in enumerate(parts)}
    return Label.written("(list)", separator.join(parts), **values)


def list_of(items: Iterable[object], most: int = 12) -> Label:
    """Join items by commas, with a count in place of those past `most`."""
    every = list(items)
    shown, rest = joined_by(", ", every[:most]), len(every) - most
    if rest <= 0:
        return shown
    return Label("and_more", "{items} and {count:,} more", items=shown, count=rest)


def money(amount: float, spec: str = ",.0f") -> Label:
    """Mark an amount of the study's currency."""
    return Label("(money)", format(amount, spec))


def day_of(utc: datetime) -> Label:
    """Mark a date. The hour is kept too, since the day may be another in Japan."""
    return Label.written("(day)", f"{utc:%Y-%m-%d}", utc=f"{utc:%Y-%m-%dT%H:%M}")


def as_data(text: str) -> str | dict[str, Any]:
    if not isinstance(text, Label):
        return str(text)
    values = {name: as_data(value) for name, value in text.values.items()}
    return {"key": text.key, "text": str(text), "values": values}


def as_json(**parts: str) -> str:
    """Return the `wording` column of a row, from the labels in its other columns."""
    return json.dumps({name: as_data(part) for name, part in parts.items()}, ensure_ascii=False)


def note_row(
    level: Level, code: str, message: str, amount: float | None = None, caveat: Reason | None = None
) -> dict[str, object]:
    """Return a row of audit.notes. Plain text is a fixed sentence, translated by `code`."""
    label = message if isinstance(message, Label) else Label(code, message)
    return {
        "level": level,
        "code": code,
        "message": str(message),
        "amount": amount,
        "caveat": caveat,
        "wording": None if level == "info" else as_json(message=label),
    }
