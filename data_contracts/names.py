"""When two spellings are one name. It imports nothing heavy."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

_SPACES = re.compile(r"(?<![\d\s])\s+|\s+(?![\d\s])|^\s+")
_TRAILING = re.compile(r"(?<=.)(?:区間|部)?(?:\(.*\))?$")  # as in 盛土区間 and 高架橋(ラーメン)
_HYPHENS = str.maketrans("‐‑−–", "----")


def folded(name: str) -> str:
    """Without the differences of case, width and spacing. A space still parts two numbers."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).translate(_HYPHENS)
    name = " ".join(name.casefold().split())
    return _SPACES.sub("", name) if " " in name else name


@dataclass(frozen=True)
class Naming:
    """A sort of thing that users name.

    Each of `same` is words for one such thing, ours first. Each of `sorts` is one of ours and then
    its sorts, any of which can stand for it, though not for another.
    """

    noun: str
    same: tuple[str, ...] = ()
    sorts: tuple[str, ...] = ()

    @cached_property
    def _first(self) -> tuple[dict[str, str], dict[str, str]]:
        same, sorts = (
            {folded(word): words.split()[0] for words in rows for word in words.split()}
            for rows in (self.same, self.sorts)
        )
        return same, sorts

    def meaning(self, name: str) -> str:
        word = folded(name)
        return self._first[0].get(word, word)

    def head(self, name: str) -> str:
        """What it is a sort of, which in Japanese is its last word: a 高盛土 is a 盛土."""
        word = folded(name)
        if not self.sorts or word.isascii():
            return self.meaning(word)
        word = _TRAILING.sub("", word)
        endings = (word[at:] for at in range(len(word)))
        known = (end for end in endings if not end.isascii() and end in self._first[0])
        return self.meaning(next(known, word))

    def group(self, name: str) -> str:
        """The one of ours that it is a listed sort of; or else its meaning."""
        word = self.meaning(name)
        return self._first[1].get(word, word)

    def family(self, name: str) -> str:
        return self.group(self.head(name))

    def is_a(self, name: str, other: str) -> bool:
        """Whether it is the other, or one of the other's sorts."""
        return self.meaning(other) in (self.meaning(name), self.head(name), self.family(name))


class Lookup:
    """The names that another could mean."""

    def __init__(self, naming: Naming, known: Iterable[str]) -> None:
        self.naming, self.known = naming, set(known)

    @cached_property
    def _by_family(self) -> dict[str, list[str]]:
        families = defaultdict(list)
        for name in sorted(self.known):
            families[self.naming.family(name)].append(name)
        return dict(families)

    def matches(self, name: str) -> list[str]:
        """Only the closest: the name itself, else its other spellings, else other words for it."""
        if name in self.known:
            return [name]
        meaning, family = self.naming.meaning, self.naming.family(name)
        kin = self._by_family.get(family, [])
        return (
            [other for other in kin if folded(other) == folded(name)]
            or [other for other in kin if meaning(other) == meaning(name)]
            or [other for other in kin if meaning(other) == self.naming.head(name)]
            or [other for other in kin if family in (meaning(other), meaning(name))]
        )

    def doubt(self, name: str, found: Iterable[str]) -> str:
        either = " or ".join(f"'{other}'" for other in found)
        return f"the {self.naming.noun} '{name}' could be {either}. Spell it as one of them."
