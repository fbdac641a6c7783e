"""What a dataset that is taken from the library rests on."""

from ..library import FACTS
from .contract import Contract, text

LIBRARY_ENTRIES = Contract(
    "inputs",
    "library_entries",
    "One row for each entry of the library that a dataset is read from",
    ("entry",),
    (
        text("entry", "Its name in the library", derived=True),
        *(
            text(name + ending, meaning + language, derived=True)
            for name, meaning in FACTS.items()
            for ending, language in (("", ""), ("_ja", ", in Japanese"))
        ),
    ),
    may_be_empty=True,
)
