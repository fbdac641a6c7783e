"""What an uncertain input is: a way to change any step's settings by some amount."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from .settings import Key

Changes = Iterator[tuple[Key, Any]]


class FinishedStep(Protocol):
    """A step that has been run."""

    kind: str
    settings: Mapping[str, Any]  # defaults included

    def kind_named_by(self, setting: str) -> str | None:
        """The kind of the step that one of its settings names."""

    def values(self, column: str, having: str) -> set[Any]:
        """The distinct values of a column of its tables, in the rows that have the other."""


@dataclass(frozen=True)
class Uncertain:
    """With no `amounts`, it is a choice between two, and its one case is the other."""

    name: str
    amounts: tuple[float, float] | None
    changes: Callable[[FinishedStep, float], Changes]
    added: bool = False  # or else an amount is a factor
    digits: int = 3  # in its wording

    def wording(self, amount: float) -> str:
        text = f"{amount:+.{self.digits}g}"
        return text.replace("-", "−") if self.added else text.replace("+", "×", 1)


def found_at(settings: Any, pattern: str) -> Iterator[tuple[Key, float]]:
    """The numbers under a dotted key, in which `*` is any name. One by name stands for each."""
    first, _, rest = pattern.partition(".")
    if isinstance(settings, dict):
        for name in settings if first in ("*", "") else settings.keys() & {first}:
            yield from (((name, *key), value) for key, value in found_at(settings[name], rest))
    elif not pattern and isinstance(settings, int | float):
        yield (), settings


def times(step: FinishedStep, patterns: str, factor: float) -> Changes:
    """Multiply the settings under these keys, which are separated by spaces."""
    for pattern in patterns.split():
        yield from ((key, n * factor) for key, n in found_at(step.settings, pattern) if n)


def scaled(step: FinishedStep, column: str, *factors: dict[str, Any]) -> Changes:
    """Further factors on a dataset's column, beside any that the study has."""
    own = step.settings["scale"].get(column, [])
    own = own if isinstance(own, list) else [own if isinstance(own, dict) else {"factor": own}]
    if factors:
        yield ("scale", column), [*own, *factors]
