"""Whether a dataset's values are made up or assumed, as its setting or its own title says."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from ..problems import InputError
from ..readers.files import DELIMITED_SUFFIXES, File
from ..readers.text import decode
from ..steps.datasets import Dataset
from ..steps.labels import note_row

_WORDS = {
    "synthetic": r"(?<!not )(?<!non-)\b(synthetic|made[- ]up|fictional|dummy)\b"
    "|架空|ダミー|合成データ",
    "assumed": r"(?<!not )\bassumed\b|仮定値|仮の値|暫定値",
}
_MESSAGES = {
    "synthetic": "Synthetic data, so the figures that rest on it are only an illustration.",
    "assumed": "Assumed values, which are not from observation or a publication.",
}


def basis_notes(settings: Dataset, files: Sequence[File]) -> list[dict[str, object]]:
    stated = settings.basis or settings.library  # whose entries have notes of their own
    titles = "" if stated else " ".join(line for file in files for line in _comments(file))
    said = (basis for basis, words in _WORDS.items() if re.search(words, titles, re.IGNORECASE))
    basis = settings.basis if settings.basis else str(next(said, "real"))
    if basis == "real":
        return []
    return [note_row("assumption", f"{basis}_data", _MESSAGES[basis], caveat="assumed")]


def _comments(file: File) -> Iterator[str]:
    """Those that a text file begins with."""
    if file.suffix in DELIMITED_SUFFIXES and (
        top := re.match(rb'(\xef\xbb\xbf)?("?#[^\n]*\n)+', file.data[:8192])
    ):
        with suppress(InputError):
            yield decode(File(file.path, top[0]))[0]
