"""The labels with which a step words its headlines and notes."""

from ..labels import Label, day_of, how_many, joined_by, list_of, money, phrase, term

__all__ = [
    "Label",
    "day_of",
    "how_many",
    "joined_by",
    "list_of",
    "money",
    "phrase",
    "term",
]
