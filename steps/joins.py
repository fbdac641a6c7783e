"""Join names to those of another file or step, however they are typed."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from ..data_contracts.contract import Column
from ..data_contracts.names import Lookup, Naming, folded, matching
from ..labels import Label, list_of, phrase
from ..problems import InputError, Problem
from .settings import Key
from .step import Step

T = TypeVar("T")
Origin = str | Key  # of a name: its file, or its key among the step's settings


class Known:
    """Gives names the spelling that they have in `source`.

    A name that is not there comes back as it is, for the caller to say what that means.
    """

    def __init__(self, step: Step, of: Column | Naming, names: Iterable[str], source: str) -> None:
        naming = of if isinstance(of, Naming) else of.naming
        assert naming, "the column must declare what it names"
        self._step, self._source = step, source
        self._lookup = Lookup(naming, names.unique() if isinstance(names, pd.Series) else names)

    def name(self, name: str, origin: Origin) -> str:
        return self._respelt([name], origin).get(name, name)

    def each(self, names: Iterable[str], origin: Origin) -> list[str]:
        return [self.name(name, origin) for name in names]

    def column(self, names: pd.Series, origin: Origin) -> pd.Series:
        changed = self._respelt(names.dropna().unique(), origin)
        return names.map(changed).fillna(names).astype("str") if changed else names

    def keys(self, given: Mapping[str, T], origin: Key) -> dict[str, T]:
        first: dict[str, str] = {}
        for name in given:
            matched = self.name(name, (*origin, name))
            if first.setdefault(matched, name) != name:
                message = (
                    f"'{first[matched]}' and '{name}' could both be '{matched}' of {self._source}."
                )
                raise self._error((*origin, name), message)
        return {matched: given[name] for matched, name in first.items()}

    def patterns(self, patterns: Iterable[str], origin: Origin) -> list[str]:
        """Replace each pattern that matches nothing as typed with the names that it means."""
        return [matched for pattern in patterns for matched in self._meant(pattern, origin)]

    def _meant(self, pattern: str, origin: Origin) -> list[str]:
        if "*" not in pattern or pattern == "*":
            return [pattern if pattern == "*" else self.name(pattern, origin)]
        names = np.array(sorted(self._lookup.known), object)
        exact = np.array(matching(names, [pattern]), bool)
        loose = np.array(matching(map(folded, names), [folded(pattern)]), bool)
        if exact.any() and (missed := loose & ~exact).any():
            message = Label(
                "pattern_leaves_out",
                "'{pattern}' leaves out {names}, spelt otherwise.",
                pattern=pattern,
                names=list_of(names[missed]),
            )
            self._step.note("warning", "names_left_out", message, missed.sum())
        if exact.any() or not loose.any():
            return [pattern]
        found = pd.Series(names[loose])
        if (twins := found.map(folded).duplicated(keep=False)).any():
            raise self._error(origin, self._lookup.doubt(pattern, found[twins][:12]))
        self._note(
            [
                Label(
                    "pattern_as", "'{pattern}' as {names}", pattern=pattern, names=list_of(found, 5)
                )
            ]
        )
        return list(found)

    def _respelt(self, names: Iterable[str], origin: Origin) -> dict[str, str]:
        changed = {}
        for name in sorted(set(names) - self._lookup.known):
            found = self._lookup.matches(name)
            if len(found) > 1:
                raise self._error(origin, f"in {self._source}, {self._lookup.doubt(name, found)}")
            if found:
                changed[name] = found[0]
        if changed:
            self._note(
                [
                    Label("name_as", "'{name}' as '{meant}'", name=name, meant=matched)
                    for name, matched in changed.items()
                ]
            )
        return changed

    def _note(self, readings: list[Label]) -> None:
        noun = self._lookup.naming.noun
        message = Label(
            "names_matched",
            "To find each {noun} in {source}, we read {readings}.",
            noun=phrase(noun),
            source=phrase(self._source),
            readings=list_of(readings, 30),
        )
        self._step.note("assumption", "names_matched", message, len(readings))

    def _error(self, origin: Origin, message: str) -> InputError:
        if isinstance(origin, str):
            return InputError(Problem(origin, "", message))
        return InputError(self._step.problem(origin, message))
