"""When two spellings are one name, and which names a pattern means. It imports nothing heavy."""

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
    """Remove differences of case, width and spacing. A space still separates two numbers."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).translate(_HYPHENS)
    name = " ".join(name.casefold().split())
    return _SPACES.sub("", name) if " " in name else name


@dataclass(frozen=True)
class Naming:
    """The vocabulary for one kind of thing that users name, such as structures.

    Each entry of `same` lists synonyms, our own word first. Each entry of `sorts` is one of our
    words and then its subtypes. A subtype can stand for that word, but not for another subtype.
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
        """Return the general term, which in Japanese ends the name: a 高盛土 is a 盛土."""
        word = folded(name)
        if not self.sorts or word.isascii():
            return self.meaning(word)
        word = _TRAILING.sub("", word)
        endings = (word[at:] for at in range(len(word)))
        known = (end for end in endings if not end.isascii() and end in self._first[0])
        return self.meaning(next(known, word))

    def group(self, name: str) -> str:
        """Return our word for which the name is a listed subtype, or else the name's meaning."""
        word = self.meaning(name)
        return self._first[1].get(word, word)

    def family(self, name: str) -> str:
        return self.group(self.head(name))

    def is_a(self, name: str, other: str) -> bool:
        """Tell whether `name` means `other`, or one of its subtypes."""
        return self.meaning(other) in (self.meaning(name), self.head(name), self.family(name))


class Lookup:
    """An index that finds which of the known names a user's name could mean."""

    def __init__(self, naming: Naming, known: Iterable[str]) -> None:
        self.naming, self.known = naming, set(known)

    @cached_property
    def _by_family(self) -> dict[str, list[str]]:
        families = defaultdict(list)
        for name in sorted(self.known):
            families[self.naming.family(name)].append(name)
        return dict(families)

    def matches(self, name: str) -> list[str]:
        """Return the closest matches: the name itself, else other spellings, else synonyms."""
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


def matching(names: Iterable[str], patterns: Iterable[str], any_case: bool = False) -> list[bool]:
    """Say whether each name fits any pattern, in which only * is special: it is any text."""
    either = "|".join(".*".join(map(re.escape, pattern.split("*"))) for pattern in patterns)
    compiled = re.compile(either, re.DOTALL | re.IGNORECASE * any_case)
    return [bool(compiled.fullmatch(name)) for name in names]
