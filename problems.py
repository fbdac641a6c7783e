"""What is wrong with a study or its inputs, in words that its author can act on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from .labels import Label, list_of


@dataclass(frozen=True)
class Problem:
    """One thing wrong: the file, the row or key in it, and the value and rule at odds."""

    file: str
    place: str
    message: str
    step: str = ""

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        return f"{where}: {self.message}" if where else self.message


class InputError(Exception):
    """The study or its inputs are wrong. Carries every problem found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = list(problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class OperationError(Exception):
    """The input is sound but the work can't be done. The message is fit for a user."""


def raise_if_any(problems: Sequence[Problem]) -> None:
    if problems:
        raise InputError(*problems)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the closest choice, or nothing if none is close."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.6)
    return (
        Label("did_you_mean", " Did you mean '{name}'?", name=by_folded[close[0]]) if close else ""
    )


def suggest_or_list(word: str, choices: Iterable[str], lead: str = "It has", most: int = 12) -> str:
    """Return a sentence that offers the closest choice, or else lists them all."""
    every = list(choices)
    return suggest(word, every) or f" {lead} {list_of(every, most) or 'none'}."
