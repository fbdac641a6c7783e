"""Rows of audit.explanations and audit.explained_sources, in words."""

from collections.abc import Iterable

from ..figures import rounded
from .account import Record
from .comparison import Move

_CAUSES = {
    "hazard": "The hazard release in {}",
    "data": "The data of {}",
    "setting": "The setting {}",
    "code": "The code",
    "interaction": "Interaction of the causes",
    "together": "Not told apart: {}",
}


def of_move(rows: Iterable[Record], move: Move) -> list[Record]:
    key = move.name, move.subject, move.figure
    return [row for row in rows if (row["name"], row["subject"], row["figure"]) == key]


def cause_in_words(part: Record) -> str:
    return _CAUSES[part["what"]].format(part["cause"] or "every cause")


def source_in_words(source: Record) -> str:
    rate = f"rate {rounded(source['rate_before'])} → {rounded(source['rate_after'])} a year"
    how = {"rate": rate, "ruptures": "other ruptures", "both": f"other ruptures, {rate}"}
    name = source["source_name"] or source["source_id"]
    return f"{name} ({how.get(source['change'], source['change'])})"
