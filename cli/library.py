"""quakeline library"""

from .. import library
from ..problems import InputError, Problem
from .tables import print_table


def list_entries() -> None:
    entries = {name: library.facts(library.content(name)) for name in library.names()}
    rows = [(name, facts["kind"], facts["title"]) for name, facts in entries.items()]
    print_table(("library", "kind", "what it is of"), rows, [False] * 3)


def show_entry(name: str) -> None:
    if name not in library.names():
        raise InputError(Problem("quakeline library", "", library.not_found(name)))
    print(library.content(name).decode(), end="")
